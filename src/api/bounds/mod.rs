//! `bounds`: how far a result moves when parameters are imprecise.

mod analysis;
mod boxes;
mod estimates;
mod guarantee;
mod picture;
mod report;
mod request;
mod subject;

use indexmap::IndexMap;

use super::constants::Item;
use super::export::{Export, Table};
use super::parameters::listed;
use super::plot::PlotFile;
use super::session::Context;
use super::study::Study;
use super::values::{ModelSummary, Value};
use crate::base::{Error, Result};
use crate::model::ModelType;
use analysis::Analysis;
use boxes::Boxes;
pub use report::{BoundVerdict, BoundsReport, BoundsResult, BoxBounds, Guarantee, Sensitivity};
pub use request::BoundsRequest;

pub fn run(request: &BoundsRequest, context: &Context) -> Result<BoundsReport> {
    let export = Export::parse(request.properties.exportresults.as_deref())?;
    let plot = PlotFile::parse(request.properties.plot.as_deref())?;
    let mut study = Study::open(&request.common, &request.properties, context)?;
    study.require_properties()?;
    if study.loaded.kind == ModelType::Mdp && !request.guaranteed {
        let error =
            Error::unsupported("the result of an MDP is not smooth in its parameters, so it has no Taylor bounds");
        return Err(error.hint("--guaranteed proves a range for an MDP"));
    }
    let items = listed("--param", &request.param)?;
    if items.is_empty() {
        return Err(Error::input("`bounds` needs a parameter")
            .hint("name the imprecise constants, as in --param mu=5%,lambda=5%"));
    }
    study.add_factors(&items)?;
    study.refuse_structural(&items, "bounds")?;

    // A constant of the properties, such as a time bound, changes no weight: its values share one pass.
    let (in_model, shared): (Vec<String>, Vec<String>) =
        study.sweep.swept().map(|axis| axis.name.clone()).partition(|name| study.loaded.scope.get(name).is_some());
    let mut model = ModelSummary::unbuilt(study.loaded.kind);
    let mut results: Vec<Option<BoundsResult>> = vec![None; study.selected.len() * study.sweep.len()];
    for (boxes, indices) in group_points(&study, request, &items, &in_model)? {
        let points = indices.iter().map(|&index| study.sweep.point(index)).collect();
        let analysis = Analysis::new(&study, request, boxes, &shared, points)?;
        model = analysis.model();
        for property in 0..study.selected.len() {
            for (index, result) in indices.iter().zip(analysis.results(property)?) {
                results[property * study.sweep.len() + index] = Some(result);
            }
        }
    }
    let results: Vec<BoundsResult> = results.into_iter().flatten().collect();

    let by_property = study.selected.iter().zip(results.chunks(study.sweep.len()));
    let range = |result: &BoundsResult| {
        result
            .bounds
            .guaranteed
            .or(result.bounds.quadratic)
            .map_or(Value::Real(result.value), |[low, high]| Value::Range(low, high))
    };
    let tables: Vec<Table> = by_property
        .map(|(property, results)| Table {
            property,
            rows: results.iter().map(|result| (&result.constants, range(result))).collect(),
        })
        .collect();
    export.map(|export| export.write(&tables)).transpose()?;
    plot.map(|plot| plot.write(&picture::draw(&tables, &results)?)).transpose()?;
    Ok(BoundsReport { model, results, warnings: Vec::new() })
}

/// The points of the sweep, by index, that agree on `constants` and have the same boxes. Even a constant
/// of the properties may move a box: it may be a parameter, or occur in one's value or range.
fn group_points(
    study: &Study,
    request: &BoundsRequest,
    items: &[Item],
    constants: &[String],
) -> Result<Vec<(Boxes, Vec<usize>)>> {
    let mut groups: IndexMap<Vec<u64>, (Boxes, Vec<usize>)> = IndexMap::new();
    for (index, point) in study.sweep.points().enumerate() {
        let boxes = Boxes::at(&point, study, items, &request.imprecision)?;
        let ends = boxes.parameters.iter().flat_map(|parameter| [parameter.range.low, parameter.range.high]);
        let numbers = point.pick(constants).into_iter().chain(boxes.nominal.iter().copied()).chain(ends);
        groups.entry(numbers.map(f64::to_bits).collect()).or_insert((boxes, Vec::new())).1.push(index);
    }
    Ok(groups.into_values().collect())
}

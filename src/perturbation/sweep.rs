//! The bounds of every property at every point of a sweep.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexMap;

use super::analysis::Analysis;
use super::boxes::Boxes;
use super::options::Options;
use super::report::{BoundsReport, BoundsResult};
use crate::base::{Error, Remedy, Result};
use crate::experiment::{Experiment, ModelSummary, Skips, skipped};
use crate::model::ModelType;

/// Bounds each selected property. Factors among the parameters are added to the experiment's model.
pub fn bounds(experiment: &mut Experiment, options: &Options) -> Result<BoundsReport> {
    match experiment.loaded.kind {
        kind @ (ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp) if !options.guaranteed => {
            let kind = kind.to_string().to_uppercase();
            let message =
                format!("the result of an {kind} is not smooth in its parameters, so it has no Taylor bounds");
            return Err(Error::unsupported(message).remedy(Remedy::GuaranteeForMdp));
        }
        ModelType::Dtmc | ModelType::Ctmc | ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp => {}
    }
    if options.parameters.is_empty() {
        return Err(Error::input("`bounds` needs a parameter").remedy(Remedy::NameImpreciseConstants));
    }
    experiment.add_factors(&options.parameters)?;
    experiment.refuse_structural(&options.parameters, "bounds")?;
    analyse_all(experiment, options)
}

fn analyse_all(experiment: &Experiment, options: &Options) -> Result<BoundsReport> {
    // A constant of the properties, such as a time bound, changes no weight: its values share one pass.
    let swept = experiment.sweep.swept().map(|axis| axis.name.clone());
    let (in_model, shared): (Vec<String>, Vec<String>) =
        swept.partition(|name| experiment.loaded.scope.get(name).is_some());
    let mut skips = Skips::default();
    let mut groups = group_points(experiment, options, &in_model, &mut skips)?;
    let mut model = ModelSummary::unbuilt(experiment.loaded.kind);
    // By property, and then by point.
    let mut results: BTreeMap<(usize, usize), BoundsResult> = BTreeMap::new();
    while let Some((boxes, indices)) = groups.pop_front() {
        match analyse(experiment, options, boxes.clone(), &shared, &indices) {
            // The fault may lie in just one of the points that share a pass, so each is tried alone.
            Err(error) if indices.len() > 1 && skipped::is_of_one_point(&error) => {
                groups.extend(indices.into_iter().map(|index| (boxes.clone(), vec![index])));
            }
            outcome => {
                let Some((summary, found)) = skips.tolerate(indices[0], outcome)? else { continue };
                model = summary;
                for (property, at_points) in found.into_iter().enumerate() {
                    results.extend(indices.iter().map(|&index| (property, index)).zip(at_points));
                }
            }
        }
    }
    let skipped = skips.finish(experiment)?;
    Ok(BoundsReport { model, results: results.into_values().collect(), skipped, exported: None, warnings: Vec::new() })
}

/// The model at points that share their weights and boxes, and each property's results there.
fn analyse(
    experiment: &Experiment,
    options: &Options,
    boxes: Boxes,
    shared: &[String],
    indices: &[usize],
) -> Result<(ModelSummary, Vec<Vec<BoundsResult>>)> {
    let points = indices.iter().map(|&index| experiment.sweep.point(index)).collect();
    let analysis = Analysis::new(experiment, options, boxes, shared, points)?;
    let results = (0..experiment.selected.len()).map(|property| analysis.results(property));
    Ok((analysis.model(), results.collect::<Result<_>>()?))
}

/// The points of the sweep, by index, that agree on `constants` and have the same boxes. Even a constant
/// of the properties may move a box: it may be a parameter, or occur in one's value or range.
fn group_points(
    experiment: &Experiment,
    options: &Options,
    constants: &[String],
    skips: &mut Skips,
) -> Result<VecDeque<(Boxes, Vec<usize>)>> {
    let mut groups = IndexMap::new();
    for (index, point) in experiment.sweep.points().enumerate() {
        experiment.context.monitor.check()?;
        let Some(boxes) = skips.tolerate(index, Boxes::at(&point, experiment, options))? else { continue };
        let ends = boxes.parameters.iter().flat_map(|parameter| [parameter.range.low, parameter.range.high]);
        let box_bits: Vec<u64> = boxes.nominal.iter().copied().chain(ends).map(f64::to_bits).collect();
        let (_, indices) = groups.entry((point.select(constants), box_bits)).or_insert((boxes, Vec::new()));
        indices.push(index);
    }
    Ok(groups.into_values().collect())
}

//! CSV and TSV: a square matrix or a list of edges, as R, pandas and spreadsheets save them.

mod cells;
mod edges;
mod matrix;
mod numbers;
mod write;

use std::sync::Arc;

use super::builder::Builder;
use super::rounded_rows::may_be_rounded;
use super::{Job, generator_matrix};
use crate::base::{Error, Names, Remedy, Result, Source, Span, number};
use crate::model::{Demand, Model, ModelType, StateId};
use cells::Row;
pub use write::write;

/// A table's transitions, before their type is settled.
struct Contents {
    builder: Builder,
    /// For each state, the first line about it.
    lines: Vec<Option<Span>>,
    has_percentages: bool,
}

pub fn read(source: &Arc<Source>, job: &Job) -> Result<Model> {
    let rows = &cells::rows(source, job)?;
    let Some(first) = rows.first() else {
        return Err(Error::input(format!("{} has no rows", source.name))
            .at(&source.span(0..0))
            .hint("check that this is the right file"));
    };
    let Contents { mut builder, lines, has_percentages } = contents(rows, job)?;
    let at =
        |state: Option<StateId>| Some(state.and_then(|own| lines[own].clone()).unwrap_or_else(|| first.span.clone()));
    if let Some(miss) = generator_matrix::drop_diagonal(&mut builder, job) {
        let message = format!(
            "the diagonal is negative as a generator's is, but a row misses 0 by {} of its size",
            number::brief(miss, 3)
        );
        let error = Error::input(message)
            .at(&first.span)
            .hint("each diagonal entry must be minus the sum of its row's other entries");
        return Err(if may_be_rounded(1.0 + miss) { error.remedy(Remedy::NormaliseRows) } else { error });
    }
    if builder.kind.or(job.kind).is_none_or(|kind| kind == ModelType::Dtmc) {
        settle_type(&mut builder, has_percentages, job).map_err(|error| error.at(&first.span))?;
    }
    rename_built_in_labels(&mut builder, job);
    builder.label("init").push(StateId::new(0));
    builder.finish(job, &at)
}

fn contents(rows: &[Row], job: &Job) -> Result<Contents> {
    if let Some(columns) = edges::Columns::named(rows, job)? {
        return edges::read(rows, &columns, job);
    }
    let Some(columns) = edges::Columns::by_position(rows) else {
        return matrix::read(&matrix::Layout::of(rows, job)?, job);
    };
    // Three columns of numbers may be a small matrix too.
    let Ok(layout) = matrix::Layout::of(rows, job) else { return edges::read(rows, &columns, job) };
    let contents = matrix::read(&layout, job)?;
    if Sums::of(&contents.builder).rows.iter().all(|&sum| sum == 0.0 || may_be_rounded(sum)) {
        return Ok(contents);
    }
    Err(Error::input("these three columns could be a matrix, or edges with a source, a target and a weight")
        .at(&rows[0].span)
        .hint("put the header `source,target,weight` above edges, or the states' names above a matrix"))
}

struct Sums {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Sums {
    fn of(builder: &Builder) -> Self {
        let (mut rows, mut columns) = (vec![0.0; builder.states], vec![0.0; builder.states]);
        for transition in &builder.transitions {
            let value = builder.table.as_constant(transition.weight).unwrap_or_default();
            rows[transition.source] += value;
            columns[transition.target] += value;
        }
        Self { rows, columns }
    }
}

/// Any numbers are valid rates, so a table of probabilities with a slip in it must not pass for a CTMC.
fn settle_type(builder: &mut Builder, has_percentages: bool, job: &Job) -> Result<()> {
    let Sums { rows, columns } = Sums::of(builder);
    let all_near = |sums: &[f64], total: f64| sums.iter().all(|&sum| sum == 0.0 || may_be_rounded(sum / total));
    let are_ones = |sums: &[f64]| sums.iter().all(|&sum| sum == 0.0 || Demand::SumsToOne.is_met(sum));
    let or_rates = "if they are rates, the model's type is ctmc";
    if !are_ones(&rows) && are_ones(&columns) || !all_near(&rows, 1.0) && all_near(&columns, 1.0) {
        let error = Error::input("the columns sum to 1, but the rows do not");
        return Err(error
            .hint("transpose the table: a row holds the probabilities of leaving its state")
            .hint(or_rates));
    }
    if !all_near(&rows, 1.0) && all_near(&rows, 100.0) {
        return Err(Error::input("the rows sum to 100, not 1")
            .hint("give percentages their sign, as in 80%")
            .hint(or_rates));
    }
    let near_ones = rows.iter().filter(|&&sum| sum == 0.0 || may_be_rounded(sum)).count();
    if job.kind.is_none()
        && (has_percentages
            || !are_ones(&rows) && 2 * near_ones >= rows.len() && rows.iter().any(|&sum| may_be_rounded(sum)))
    {
        builder.kind = Some(ModelType::Dtmc);
    }
    Ok(())
}

fn rename_built_in_labels(builder: &mut Builder, job: &Job) {
    let is_taken = |index: usize, name: &str| name == "deadlock" || name == "init" && index > 0;
    let clashes: Vec<usize> =
        (0..builder.names.len()).filter(|&index| is_taken(index, &builder.names[index])).collect();
    for index in clashes {
        let old = &builder.names[index];
        let new = Names::new(builder.names.iter().map(String::as_str)).fresh(&format!("_{old}"));
        job.warn(format!("the label \"{old}\" is built in, so the state of that name is \"{new}\""));
        builder.names[index] = new;
    }
}

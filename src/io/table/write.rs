//! Writes a small chain as a matrix, and any other model as a list of edges.

use std::io::{self, Write};

use super::cells::needs_apostrophe;
use crate::base::{Result, number};
use crate::io::losses::{Losses, some_of};
use crate::io::{Job, variables};
use crate::model::{Model, StateId};

/// A matrix grows with the square of its states, and beyond this many no one reads it as a table.
const MOST_COLUMNS: usize = 256;

pub fn write(mut model: Model, separator: u8, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let losses = Losses { format: "a table", job };
    fit(&mut model, losses).map_err(io::Error::other)?;
    let has_loops = model.kind.is_continuous_time() && model.state_ids().any(|state| loops(&model, state));
    let is_square = !model.kind.has_choices()
        && model.actions.is_empty()
        && !has_loops
        && (2..=MOST_COLUMNS).contains(&model.states());
    let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(out);
    if is_square {
        matrix(&model, &mut writer)?
    } else {
        edges(&model, &mut writer, job)?
    }
    writer.flush()
}

/// Whether a state has a self-loop that a generator could not hold.
fn loops(model: &Model, state: StateId) -> bool {
    model.graph.chain_row(state).any(|(target, _)| target == state) && model.deadlocks.binary_search(&state).is_err()
}

fn fit(model: &mut Model, losses: Losses) -> Result<()> {
    losses.refuse_intervals(model)?;
    losses.refuse_parameters(model)?;
    if model.valuations.as_ref().is_some_and(variables::are_unique) {
        model.names = model.state_ids().map(|state| model.describe(state)).collect();
    }
    losses.drop_valuations(model);
    let labels: Vec<&str> = model.labels.iter().map(|(name, _)| name.as_str()).collect();
    if !labels.is_empty() {
        losses.warn(&format!("labels ({})", some_of(&labels)), "they were left out");
    }
    if !model.rewards.is_empty() {
        losses.warn("rewards", "they were left out");
    }
    if model.initial != [StateId::new(0)] {
        let initial: Vec<String> = model.initial.iter().map(StateId::to_string).collect();
        losses
            .warn(&format!("other initial states than the first ({})", some_of(&initial)), "name them when it is read");
    }
    Ok(())
}

/// A name that a spreadsheet would run as a formula stays text.
fn text(name: &str) -> String {
    if needs_apostrophe(name) { format!("'{name}") } else { name.to_owned() }
}

fn name(model: &Model, state: StateId) -> String {
    text(&model.describe(state))
}

/// A CTMC's diagonal is that of its generator, which tells its type.
fn matrix(model: &Model, writer: &mut csv::Writer<&mut dyn Write>) -> io::Result<()> {
    let values = model.table.values(&[]);
    writer.write_record([String::new()].into_iter().chain(model.state_ids().map(|state| name(model, state))))?;
    for state in model.state_ids() {
        let mut row = vec![0.0; model.states()];
        model.graph.chain_row(state).for_each(|(target, weight)| row[target] += values[weight]);
        if model.kind.is_continuous_time() {
            row[state] = 0.0;
            row[state] = 0.0 - row.iter().sum::<f64>();
        }
        writer.write_record([name(model, state)].into_iter().chain(row.into_iter().map(number::exact)))?;
    }
    Ok(())
}

fn edges(model: &Model, writer: &mut csv::Writer<&mut dyn Write>, job: &Job) -> io::Result<()> {
    let (graph, values) = (&model.graph, model.table.values(&[]));
    let is_written = [true, model.kind.has_choices(), true, true, !model.actions.is_empty()];
    let mut write =
        |cells: [&str; 5]| writer.write_record(cells.into_iter().zip(is_written).filter(|own| own.1).map(|own| own.0));
    write(["source", "choice", "target", model.kind.weight_word(), "action"])?;
    for state in model.state_ids() {
        if state.index() % (1 << 12) == 0 {
            job.progress("writing states", state.index(), model.states()).map_err(io::Error::other)?;
        }
        let source = name(model, state);
        for (number, choice) in graph.choices(state).enumerate() {
            for branch in graph.branches(choice) {
                let (target, weight) =
                    (name(model, graph.targets[branch]), number::exact(values[graph.weights[branch]]));
                write([
                    &source,
                    &number.to_string(),
                    &target,
                    &weight,
                    &text(&model.action_names[model.action_of(choice, branch)]),
                ])?;
            }
        }
    }
    Ok(())
}

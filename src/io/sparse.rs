//! A model as a sparse matrix in memory, both ways.

use indexmap::IndexMap;
use sprs::{CsMat, CsMatView, TriMat};

use super::builder::{Builder, Transition};
use super::fields::no_such_state;
use super::{Job, all_labels, generator_matrix};
use crate::base::{Error, Result};
use crate::model::{Graph, Model, ModelType, NO_ACTION, Rewards, StateId, WeightId, WeightTable};

/// What messages call a matrix that has no file.
const NAME: &str = "the matrix";

/// A model's parts as the user of the library gives them, not yet checked.
#[derive(Debug, Clone)]
pub struct Parts<'a> {
    pub kind: ModelType,
    /// A row for each choice, and a column for each state.
    pub matrix: CsMatView<'a, f64>,
    /// The first row of each state, and then the number of rows. `None` gives each state one row.
    pub row_starts: Option<Vec<usize>>,
    /// The label `init` gives the initial states.
    pub labels: IndexMap<String, Vec<usize>>,
    pub rewards: IndexMap<String, RewardParts>,
}

#[derive(Debug, Clone, Default)]
pub struct RewardParts {
    pub by_state: Option<Vec<f64>>,
    pub by_row: Option<Vec<f64>>,
}

pub fn read(parts: &Parts, job: &Job) -> Result<Model> {
    let (rows, states) = parts.matrix.shape();
    if rows.max(states) > Graph::CAPACITY {
        return Err(Error::limit(format!("{NAME} has more than {} rows or columns", Graph::CAPACITY)));
    }
    let row_starts = checked_row_starts(parts)?;
    let mut builder = Builder::new(NAME, states, Some(parts.kind));
    for (&value, (row, target)) in parts.matrix.iter().filter(|(value, _)| **value != 0.0) {
        let source = row_starts.partition_point(|&start| start <= row) - 1;
        builder.transitions.push(Transition {
            source: StateId::new(source),
            choice: (row - row_starts[source]) as u32,
            target: StateId::new(target),
            weight: builder.table.constant(value),
            action: NO_ACTION,
        });
    }
    generator_matrix::drop_diagonal(&mut builder, job);
    for (name, labelled) in &parts.labels {
        if let Some(&state) = labelled.iter().find(|&&state| state >= states) {
            return Err(no_such_state(state, states).context(format_args!("for the label \"{name}\"")));
        }
        builder.label(name).extend(labelled.iter().map(|&state| StateId::new(state)));
    }
    for (name, RewardParts { by_state, by_row }) in &parts.rewards {
        let state = reward_weights(by_state.as_deref(), states, name, &mut builder.table)?;
        let by_row = reward_weights(by_row.as_deref(), rows, name, &mut builder.table)?;
        let row_of = |transition: &Transition| row_starts[transition.source] + transition.choice as usize;
        let choice = builder.transitions.iter().map_while(|transition| by_row.get(row_of(transition))).copied();
        builder.rewards.push(Rewards { name: Some(name.clone()), state, choice: choice.collect(), branch: Vec::new() });
    }
    let mut model = builder.finish(job, &|_| None)?;
    model.number_states();
    Ok(model)
}

fn checked_row_starts(parts: &Parts) -> Result<Vec<usize>> {
    let (rows, states) = parts.matrix.shape();
    let starts = parts.row_starts.clone().unwrap_or_else(|| (0..=states).collect());
    let fits = starts.len() == states + 1 && starts[0] == 0 && starts[states] == rows && starts.is_sorted();
    if !fits {
        return Err(Error::input(format!("a matrix of {rows} by {states} does not fit the model's states")).hint(
            "a chain's matrix is square; an MDP's has a row for each choice, and its row starts give the first row \
             of each state and then the number of rows",
        ));
    }
    // A state may have one row without entries, and is then a deadlock. Any other empty row would be lost.
    let is_empty = empty_rows(parts.matrix);
    let mut several = starts.windows(2).filter(|ends| ends[1] - ends[0] > 1).flat_map(|ends| ends[0]..ends[1]);
    match several.find(|&row| is_empty[row]) {
        Some(row) => Err(Error::input(format!("row {row} of {NAME} is a choice without transitions"))
            .hint("give it probabilities that sum to 1, or leave the row out")),
        None => Ok(starts),
    }
}

fn empty_rows(matrix: CsMatView<f64>) -> Vec<bool> {
    let mut is_empty = vec![true; matrix.rows()];
    for (&value, (row, _)) in matrix.iter() {
        is_empty[row] &= value == 0.0;
    }
    is_empty
}

/// A list of `count` rewards as weights. It is empty if none are given.
fn reward_weights(values: Option<&[f64]>, count: usize, name: &str, table: &mut WeightTable) -> Result<Vec<WeightId>> {
    let Some(values) = values else { return Ok(Vec::new()) };
    if values.len() != count {
        let error = Error::input(format!("the rewards \"{name}\" have {} values, not {count}", values.len()));
        return Err(error.hint("give one for each state, or for rewards on transitions one for each row"));
    }
    if let Some(index) = values.iter().position(|value| !value.is_finite()) {
        let error = Error::input(format!("entry {index} of the rewards \"{name}\" is {}", values[index]));
        return Err(error.hint("give finite numbers"));
    }
    Ok(values.iter().map(|&value| table.constant(value)).collect())
}

/// The weights of a model without parameters: a row for each choice and a column for each state.
/// Parallel transitions are added up.
pub fn matrix(model: &Model) -> CsMat<f64> {
    let (graph, values) = (&model.graph, model.table.values(&[]));
    let mut entries = TriMat::with_capacity((graph.choice_count(), graph.states()), graph.branch_count());
    for choice in graph.choice_ids() {
        for (target, weight) in graph.row(choice) {
            entries.add_triplet(choice.index(), target.index(), values[weight]);
        }
    }
    entries.to_csr()
}

/// The first row of each state, and then the number of rows.
pub fn row_starts(model: &Model) -> Vec<usize> {
    let ends = model.state_ids().map(|state| model.graph.choices(state).end.index());
    [0].into_iter().chain(ends).collect()
}

/// Each label with its states, `init` and `deadlock` included.
pub fn labels(model: &Model) -> IndexMap<String, Vec<usize>> {
    let labels = all_labels(model)
        .into_iter()
        .map(|(name, states)| (name.to_owned(), states.ones().map(StateId::index).collect()));
    labels.chain(model.names.iter().zip(0..).map(|(name, state)| (name.clone(), vec![state]))).collect()
}

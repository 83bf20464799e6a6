//! The size of the state space, with its deadlocks, labels and constants.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::Model;
use crate::base::values::{Value, Values};
use crate::base::{Result, Span};
use crate::experiment::{Experiment, ModelSummary};

/// What `build` found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct BuildReport {
    /// The type and size of the model.
    pub model: ModelSummary,
    /// The number of choices; in a chain, one per state.
    pub choices: usize,
    /// The number of initial states.
    pub initial_states: usize,
    /// The number of states that had no transition and were given a self-loop.
    pub deadlocks: usize,
    /// Each label with the number of states that carry it.
    pub labels: IndexMap<String, usize>,
    /// The names of the reward structures, in order; `null` for one that has none.
    pub rewards: Vec<Option<String>>,
    /// Each constant that has a value.
    pub constants: Values,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Model {
    /// Explores the whole state space, and counts what is in it.
    pub fn build(&self) -> Result<BuildReport> {
        self.run(&[], |experiment| {
            let report = run(&experiment)?;
            Ok(BuildReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

pub fn run(experiment: &Experiment) -> Result<BuildReport> {
    let bindings = experiment.sweep.single_point("build")?.bindings(&[]);
    let model = experiment.full_model(&bindings)?;
    let nowhere = Span::of_text("", "");
    let defined = |(name, ty): (&str, _)| {
        Some((name.to_owned(), Value::typed(experiment.value_of(name, &bindings, &nowhere).ok()?.to_f64(), ty)))
    };
    Ok(BuildReport {
        model: ModelSummary::of(&model),
        choices: model.graph.choice_count(),
        initial_states: model.initial.len(),
        deadlocks: model.deadlocks.len(),
        labels: model
            .labels
            .iter()
            .map(|(name, states)| (name.clone(), states.count()))
            .chain(model.names.iter().map(|name| (name.clone(), 1)))
            .collect(),
        rewards: model.rewards.iter().map(|rewards| rewards.name.clone()).collect(),
        constants: experiment.scope.constants().filter_map(defined).collect(),
        warnings: Vec::new(),
    })
}

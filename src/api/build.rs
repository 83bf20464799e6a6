//! `build`: the size of the state space, with its deadlocks, labels and constants.

use std::fmt;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::open;
use super::options::{Common, Properties};
use crate::base::values::{Value, Values, assignments};
use crate::base::{Context, Result, Span};
use crate::experiment::ModelSummary;
use crate::model::ModelType;

/// The options of `build`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(after_help = "Example:\n  refract build models/brp.nm --const N=16,MAX=2")]
#[non_exhaustive]
pub struct BuildRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,
}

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

pub fn run(request: &BuildRequest, context: &Context) -> Result<BuildReport> {
    let experiment = open::experiment(&request.common, &Properties::default(), context)?;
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
        labels: model.labels.iter().map(|(name, states)| (name.clone(), states.count())).collect(),
        rewards: model.rewards.iter().map(|rewards| rewards.name.clone()).collect(),
        constants: experiment.scope.constants().filter_map(defined).collect(),
        warnings: Vec::new(),
    })
}

impl fmt::Display for BuildReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.model)?;
        match self.model.kind {
            ModelType::Mdp => writeln!(f, "Choices: {}", self.choices)?,
            ModelType::Dtmc | ModelType::Ctmc => {}
        }
        writeln!(f, "Initial states: {}\nDeadlocks: {}", self.initial_states, self.deadlocks)?;
        let labels: Vec<String> =
            self.labels.iter().map(|(name, count)| format!("\"{name}\" ({count} states)")).collect();
        let reward = |(name, number): (&Option<String>, usize)| {
            name.as_ref().map_or(number.to_string(), |name| format!("\"{name}\""))
        };
        let rewards: Vec<String> = self.rewards.iter().zip(1..).map(reward).collect();
        let lists = [
            ("Labels", labels.join(", ")),
            ("Rewards", rewards.join(", ")),
            ("Constants", assignments(&self.constants)),
        ];
        lists
            .iter()
            .filter(|(_, list)| !list.is_empty())
            .try_for_each(|(heading, list)| writeln!(f, "{heading}: {list}"))
    }
}

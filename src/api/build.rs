//! `build`: the size of the state space, with its deadlocks, labels and constants.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::open;
use super::options::{Common, Properties};
use crate::base::values::assignments;
use crate::base::{Context, Result};
use crate::library;

pub use crate::library::build::BuildReport;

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

pub fn run(request: &BuildRequest, context: &Context) -> Result<BuildReport> {
    library::build::run(&open::experiment(&request.common, &Properties::default(), context)?)
}

impl fmt::Display for BuildReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.model)?;
        if self.model.kind.has_choices() {
            writeln!(f, "Choices: {}", self.choices)?;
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

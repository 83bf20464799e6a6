//! `check`: the values of properties, over ranges of constants too.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::open;
use super::options::{Common, Properties};
use super::output::{destination, parse_outputs, parse_strategy, write_exported, write_skipped};
use crate::base::values::{Real, Value, assignments};
use crate::base::{Context, Result, number};
use crate::experiment::CheckResult;
use crate::library;
use crate::library::check::StateExports;

pub use crate::experiment::CheckReport;

/// The options of `check`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(
    after_help = "Example:\n  refract check models/brp.nm --const N=16,MAX=2:5 --pf 'Pmin=? [ F \"delivered\" ]'"
)]
#[non_exhaustive]
pub struct CheckRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,
    /// The properties to check.
    #[command(flatten)]
    #[serde(flatten)]
    pub properties: Properties,

    /// Write the value of every state, in PRISM's order, to FILE or stdout
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub exportvector: Option<String>,

    /// Write an optimal strategy of an MDP to FILE or stdout; add :type=actions, induced or dot, and reach=false
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub exportstrat: Option<String>,
}

pub fn run(request: &CheckRequest, context: &Context) -> Result<CheckReport> {
    let outputs = parse_outputs(&request.properties)?;
    let by_state = StateExports {
        vector: request.exportvector.as_deref().map(destination),
        strategy: request.exportstrat.as_deref().map(parse_strategy).transpose()?,
    };
    let experiment = open::with_properties(&request.common, &request.properties, context)?;
    library::check::run(&experiment, request.common.precision()?, &outputs, &by_state)
}

impl fmt::Display for CheckResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.printed.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        match (self.value, self.error) {
            (value, Real(0.0)) => write!(f, "Result: {value}")?,
            (Value::Real(Real(value)), Real(error)) => write!(f, "Result: {}", number::with_error(value, error))?,
            (value, Real(error)) => write!(f, "Result: {value} (+/- {})", number::rounded_up(error))?,
        }
        writeln!(f, "{}", if self.undecided { " (undecided: a comparison is too close to call)" } else { "" })
    }
}

impl fmt::Display for CheckReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.model)?;
        for results in self.results.chunk_by(|a, b| a.property == b.property) {
            writeln!(f, "\nProperty: {}", results[0].property)?;
            for result in results {
                if results.len() + self.skipped.len() > 1 && !result.constants.is_empty() {
                    writeln!(f, "Constants: {}", assignments(&result.constants))?;
                }
                result.fmt(f)?;
            }
        }
        write_skipped(f, &self.skipped)?;
        write_exported(f, self.exported.as_deref())
    }
}

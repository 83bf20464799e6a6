//! The options of `simulate`, and their checks.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::api::options::{Common, Input, Properties};
use crate::base::{Error, Result, number};
use crate::simulate::{Goal, IntervalKind, Options, SimulationMethod};

/// The options of `simulate`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(after_help = "Example:\n  refract simulate models/chemical.sm --pf 'P=? [ F c>=995 ]' --rel-error 0.05")]
#[non_exhaustive]
pub struct SimulateRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,

    /// The properties to estimate.
    #[command(flatten)]
    #[serde(flatten)]
    pub properties: Properties,

    /// How to sample paths
    #[arg(long, value_enum, default_value_t, help_heading = "Simulation")]
    pub method: SimulationMethod,

    /// Stop when the interval's half-width is this share of the estimate [default: 0.02]
    #[arg(long, value_name = "E", help_heading = "Simulation")]
    pub rel_error: Option<f64>,

    /// Stop when the interval's half-width is this
    #[arg(long, value_name = "E", help_heading = "Simulation")]
    pub abs_error: Option<f64>,

    /// Stop after this many paths, not counting those of pilots and training
    #[arg(long, value_name = "N", help_heading = "Simulation")]
    pub samples: Option<u64>,

    /// The probability that the interval holds the true value [default: 0.99]
    #[arg(long, value_name = "C", help_heading = "Simulation")]
    pub confidence: Option<f64>,

    /// The kind of interval for a probability; all but `exact` imply --method mc
    #[arg(long, value_enum, default_value_t, help_heading = "Simulation")]
    pub interval: IntervalKind,

    /// The parameters of the beta prior for --interval bayes [default: 1,1]
    #[arg(long, value_name = "A,B", help_heading = "Simulation")]
    pub prior: Option<String>,

    /// Make the choices of an MDP, and that of the initial state, uniformly at random
    #[arg(long, help_heading = "Simulation")]
    pub uniform: bool,

    /// Cut a path after this many steps [default: 1000000 if the formula is unbounded]
    #[arg(long, value_name = "N", help_heading = "Simulation")]
    pub max_path_length: Option<u64>,

    /// Stop a method after about this many steps in all [default: 10000000000]
    #[arg(long, value_name = "N", help_heading = "Simulation")]
    pub max_steps: Option<u64>,

    /// Use the multipliers in this file instead of finding new ones
    #[arg(long, value_name = "FILE", help_heading = "Simulation")]
    pub multipliers: Option<Input>,

    /// Write the multipliers that importance sampling used to this file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub save_multipliers: Option<PathBuf>,
}

impl SimulateRequest {
    /// The engine's options, still without multipliers.
    pub(super) fn options(&self) -> Result<Options> {
        let default = Goal::default();
        let goal = Goal {
            confidence: below(1.0, "--confidence", self.confidence, "0.99")?.unwrap_or(default.confidence),
            relative: below(1.0, "--rel-error", self.rel_error, "0.01 for 1%")?,
            absolute: below(f64::INFINITY, "--abs-error", self.abs_error, "0.001")?,
            samples: positive("--samples", self.samples)?,
            interval: self.interval,
            prior: self.prior()?.unwrap_or(default.prior),
            steps: positive("--max-steps", self.max_steps)?.unwrap_or(default.steps),
            ..default
        };
        let longest_path = positive("--max-path-length", self.max_path_length)?;
        let (method, seed) = (self.method()?, self.common.seed());
        Ok(Options { method, goal, seed, uniform: self.uniform, longest_path, multipliers: Vec::new() })
    }

    fn method(&self) -> Result<SimulationMethod> {
        let method = match (self.method, self.interval) {
            (method, IntervalKind::Exact) => method,
            (SimulationMethod::Auto | SimulationMethod::Mc, _) => SimulationMethod::Mc,
            (method, _) => {
                return Err(Error::input(format!("--interval is for plain Monte Carlo, not for {method}"))
                    .hint("leave out --interval or --method"));
            }
        };
        let has_multipliers = self.multipliers.is_some() || self.save_multipliers.is_some();
        if has_multipliers && matches!(method, SimulationMethod::Mc | SimulationMethod::Splitting) {
            return Err(Error::input(format!("{method} has no multipliers")).hint("they belong to --method ce"));
        }
        Ok(method)
    }

    fn prior(&self) -> Result<Option<(f64, f64)>> {
        let Some(text) = &self.prior else { return Ok(None) };
        if self.interval != IntervalKind::Bayes {
            return Err(Error::input("--prior is only for Bayesian intervals").hint("add --interval bayes"));
        }
        let parameter = |text: &str| text.trim().parse().ok().filter(|value: &f64| *value > 0.0 && *value <= 1e15);
        let prior = text.split_once(',').and_then(|(a, b)| parameter(a).zip(parameter(b)));
        let wrong = || Error::input(format!("--prior is `{text}`")).hint("give two positive numbers, such as 0.5,0.5");
        prior.map(Some).ok_or_else(wrong)
    }
}

fn below(limit: f64, option: &str, value: Option<f64>, example: &str) -> Result<Option<f64>> {
    match value {
        Some(value) if !(value > 0.0 && value < limit) => {
            let range = if limit.is_finite() { format!("between 0 and {limit}") } else { "above 0".to_owned() };
            Err(Error::input(format!("{option} is {}", number::exact(value)))
                .hint(format!("give a number {range}, such as {example}")))
        }
        _ => Ok(value),
    }
}

fn positive(option: &str, value: Option<u64>) -> Result<Option<u64>> {
    if value == Some(0) { Err(Error::input(format!("{option} is 0")).hint("give at least 1")) } else { Ok(value) }
}

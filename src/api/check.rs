//! `check`: the values of properties, over ranges of constants too.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::constants::parse_times;
use super::open;
use super::options::{Common, OneOrMany, Properties, one_or_many};
use super::output::{destination, parse_outputs, parse_strategy, split_options, write_exported, write_skipped};
use crate::base::values::{Real, Value, assignments};
use crate::base::{Context, Error, Result, number};
use crate::experiment::{CheckResult, DistributionResult, Experiment};
use crate::library;
use crate::library::check::StateExports;
use crate::library::distribution::Distributions;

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

    /// Compute the long-run probability of every state of a DTMC or CTMC
    #[arg(long, alias = "ss", help_heading = "Distributions")]
    pub steadystate: bool,

    /// Compute the probability of every state at time T, or at each of a:b, a:step:b or {a,b,c}
    #[arg(long, alias = "tr", value_name = "T", allow_negative_numbers = true, help_heading = "Distributions")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub transient: Vec<String>,

    /// Compute the steady state, and write it to FILE or stdout
    #[arg(long, alias = "exportss", value_name = "FILE", help_heading = "Distributions")]
    pub exportsteadystate: Option<String>,

    /// Write the transient probabilities to FILE or stdout; with several times, each is added to the file's name
    #[arg(long, alias = "exporttr", value_name = "FILE", help_heading = "Distributions")]
    pub exporttransient: Option<String>,
}

impl CheckRequest {
    fn wants_steady_state(&self) -> bool {
        self.steadystate || self.exportsteadystate.is_some()
    }

    fn needs_property(&self) -> bool {
        let exports = [&self.exportvector, &self.exportstrat, &self.properties.exportresults];
        let is_about_results = exports.iter().any(|export| export.is_some()) || self.properties.plot.is_some();
        is_about_results || !self.wants_steady_state() && self.transient.is_empty()
    }

    /// Fails if one export would overwrite another.
    fn check_destinations(&self) -> Result<()> {
        let exports = [&self.exportvector, &self.exportstrat, &self.exportsteadystate, &self.exporttransient];
        let names = exports.into_iter().chain([&self.properties.exportresults]).flatten();
        let files: Vec<_> = names.filter_map(|name| destination(split_options(name).0)).collect();
        match files.iter().enumerate().find(|&(index, file)| files[..index].contains(file)) {
            Some((_, file)) => {
                Err(Error::input(format!("two exports go to {}", file.display())).hint("give each a file of its own"))
            }
            None => Ok(()),
        }
    }

    fn distributions(&self, experiment: &Experiment) -> Result<Distributions> {
        let wanted = Distributions {
            steady_state: self.wants_steady_state(),
            steady_state_file: self.exportsteadystate.as_deref().and_then(destination),
            times: parse_times("--transient", &self.transient, &experiment.scope, &experiment.sweep)?,
            transient_file: self.exporttransient.as_deref().and_then(destination),
        };
        if !wanted.is_empty() {
            experiment.require_distributions(&wanted.times)?;
        }
        Ok(wanted)
    }
}

pub fn run(request: &CheckRequest, context: &Context) -> Result<CheckReport> {
    request.check_destinations()?;
    let outputs = parse_outputs(&request.properties)?;
    let by_state = StateExports {
        vector: request.exportvector.as_deref().map(destination),
        strategy: request.exportstrat.as_deref().map(parse_strategy).transpose()?,
    };
    if request.exporttransient.is_some() && request.transient.is_empty() {
        return Err(Error::input("--exporttransient has no time to write about").hint("add --transient T"));
    }
    let open = if request.needs_property() { open::with_properties } else { open::experiment };
    let experiment = open(&request.common, &request.properties, context)?;
    let (precision, wanted) = (request.common.precision()?, request.distributions(&experiment)?);
    let check = || library::check::run(&experiment, precision, &outputs, &by_state);
    if wanted.is_empty() {
        return check();
    }
    let properties = (!experiment.selected.is_empty()).then(check).transpose()?;
    library::distribution::run(&experiment, precision, &wanted, properties)
}

/// One line for each distribution, with its error bound. The probabilities themselves are exported.
fn write_distributions(f: &mut fmt::Formatter<'_>, results: &[DistributionResult], has_skipped: bool) -> fmt::Result {
    let Some(first) = results.first() else { return Ok(()) };
    let is_swept = has_skipped || results.iter().any(|result| result.constants != first.constants);
    writeln!(f)?;
    for result in results {
        let [relative, absolute] =
            [result.relative_error, result.absolute_error].map(|Real(error)| number::rounded_up(error));
        write!(f, "{}: relative error at most {relative}, plus {absolute} for underflow", result.title(is_swept))?;
        match &result.file {
            Some(file) => writeln!(f, "; written to {file}")?,
            None => writeln!(f)?,
        }
    }
    Ok(())
}

impl fmt::Display for CheckResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.printed.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        match (self.value, self.error) {
            (value, Real(0.0)) => write!(f, "Result: {value}")?,
            (Value::Real(Real(value)), Real(error)) => write!(f, "Result: {}", number::with_error(value, error))?,
            (value, Real(error)) => write!(f, "Result: {value} (+/- {})", number::rounded_up(error))?,
        }
        writeln!(
            f,
            "{}",
            match (self.undecided, self.value) {
                (false, _) => "",
                (true, Value::Range(..)) => " (undecided: a comparison lies within the error bound)",
                (true, _) => " (undecided: a comparison is too close to call)",
            }
        )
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
        write_distributions(f, &self.distributions, !self.skipped.is_empty())?;
        write_skipped(f, &self.skipped)?;
        write_exported(f, self.exported.as_deref())
    }
}

//! The distribution of a chain over its states, at one point of a sweep.

use schemars::JsonSchema;
use serde::Serialize;

use super::{Experiment, Point};
use crate::base::values::{Real, Values};
use crate::base::{Error, Result, number};
use crate::model::{Model, ModelType};
use crate::solve::{self, Distribution, Setting};

/// The probability of every state, at one time or in the long run.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct DistributionResult {
    /// The time, or a DTMC's number of steps. The steady state has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// The model's constants that were given.
    pub constants: Values,
    /// By state, in PRISM's order. A probability of 0 is exactly 0.
    pub probabilities: Vec<f64>,
    /// Each probability `p` is proved to lie within `relative_error * p + absolute_error` of the truth.
    pub relative_error: Real,
    /// What underflow may add to each error.
    pub absolute_error: Real,
    /// The file that the probabilities were written to, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

impl Experiment<'_> {
    /// Fails unless the model is a chain, and each of `times` is one of its times.
    pub fn require_distributions(&self, times: &[f64]) -> Result<()> {
        self.loaded.kind.refuse_intervals("a distribution")?;
        let counts_steps = match self.loaded.kind {
            ModelType::Dtmc | ModelType::Idtmc => true,
            ModelType::Ctmc => false,
            ModelType::Mdp | ModelType::Imdp => {
                let error = Error::unsupported("an MDP has no one distribution, since that depends on its choices");
                return Err(
                    error.hint("ask for the least and the greatest probability of some states, with Pmin and Pmax")
                );
            }
        };
        for &time in times {
            let shown = number::exact(time);
            if !(0.0..f64::INFINITY).contains(&time) {
                return Err(Error::input(format!("{shown} is not a time")).hint("give a finite number, from 0 on"));
            }
            if counts_steps && time.fract() != 0.0 {
                return Err(
                    Error::input(format!("{shown} is not a time of a DTMC")).hint("give a whole number of steps")
                );
            }
        }
        Ok(())
    }

    /// The model at a point, with its steady state if that is wanted and then its distribution at each of `times`.
    pub fn distributions(
        &self,
        point: &Point,
        steady_state: bool,
        times: &[f64],
        precision: f64,
    ) -> Result<(Model, Vec<DistributionResult>)> {
        self.require_distributions(times)?;
        let model = self.numbered_model(&point.bindings(&[]))?;
        let mut weights = Vec::new();
        model.table.evaluate(&[], &mut weights);
        let setting = &Setting { model: &model, weights: &weights, precision, monitor: &self.context.monitor };
        let mut found = Vec::new();
        if steady_state {
            found.push((None, solve::steady_state(setting)?));
        }
        if !times.is_empty() {
            found.extend(times.iter().copied().map(Some).zip(solve::transient(setting, times)?));
        }
        if found.iter().any(|(_, distribution)| distribution.underflows(precision)) {
            self.context
                .warn("some probabilities are too small for doubles, so they have only an absolute error bound");
        }
        let mut point = point.clone();
        point.retain(|name| self.loaded.scope.get(name).is_some());
        let describe = |(time, distribution): (Option<f64>, Distribution)| DistributionResult {
            time,
            constants: point.values(),
            relative_error: Real(distribution.relative_error()),
            absolute_error: Real(distribution.absolute_error()),
            probabilities: distribution.probabilities,
            file: None,
        };
        Ok((model, found.into_iter().map(describe).collect()))
    }
}

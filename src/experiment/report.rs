//! The values of properties at the points of a sweep.

use schemars::JsonSchema;
use serde::Serialize;

use super::distribution::DistributionResult;
use super::skipped::SkippedPoint;
use super::summary::ModelSummary;
use crate::base::values::{Real, Value, Values};
use crate::check::{Answer, QueryValue};
use crate::solve::Estimate;

/// What `check` found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CheckReport {
    /// The model; in a sweep, the largest. States after which the properties are decided are left out.
    pub model: ModelSummary,
    /// One for each property and point of the sweep, property by property.
    pub results: Vec<CheckResult>,
    /// The steady-state and transient distributions that were asked for, point by point.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(default)]
    pub distributions: Vec<DistributionResult>,
    /// The points of the sweep at which the model is not valid.
    pub skipped: Vec<SkippedPoint>,
    /// What is exported to `stdout`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exported: Option<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl CheckReport {
    pub(crate) fn empty(model: ModelSummary) -> Self {
        Self {
            model,
            results: Vec::new(),
            distributions: Vec::new(),
            skipped: Vec::new(),
            exported: None,
            warnings: Vec::new(),
        }
    }
}

/// One property's value at one point.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CheckResult {
    /// The property, after its name if it has one.
    pub property: String,
    /// The constants that were given.
    pub constants: Values,
    /// The value. A number that differs among several initial states is a range. A truth that the truncation of an
    /// infinite model leaves open is the range from 0 to 1.
    pub value: Value,
    /// A proved bound on the value's absolute error.
    pub error: Real,
    /// A comparison lay within the error bound. Its two sides were taken as equal, unless a truncation left it open.
    pub undecided: bool,
    /// The lines that `print` filters gave.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(default)]
    pub printed: Vec<String>,
}

impl CheckResult {
    pub(super) fn new(property: String, constants: Values, answer: &Answer) -> Self {
        let value = match answer.value {
            QueryValue::Truth(truth) => Value::Bool(truth),
            QueryValue::Number(estimate) => Value::Real(Real(estimate.value)),
            QueryValue::Range(low, high) => Value::Range(Real(low.value), Real(high.value)),
        };
        let error = Real(answer.value.estimates().map(|estimate| estimate.error()).fold(0.0, f64::max));
        Self { property, constants, value, error, undecided: answer.undecided, printed: answer.printed.clone() }
    }
}

/// The [`caveats`] of an answer, or else why a truncation has left it wide.
pub fn caveats_of(answer: &Answer, precision: f64) -> Vec<String> {
    let estimates: Vec<Estimate> = answer.value.estimates().collect();
    match &answer.shortfall {
        Some(shortfall) => vec![shortfall.clone()],
        None => caveats(&estimates, answer.undecided, precision).map(str::to_owned).collect(),
    }
}

/// What the user must know before trusting an answer.
pub fn caveats(estimates: &[Estimate], undecided: bool, precision: f64) -> impl Iterator<Item = &'static str> + use<> {
    let caveats = [
        (undecided, "a comparison lies within the error bound, so its two sides were taken as equal"),
        (
            !estimates.iter().all(|estimate| estimate.is_within(precision)),
            "arithmetic on the results loses precision; see the error bound",
        ),
        (
            estimates.iter().any(|estimate| estimate.underflows(precision)),
            "the value is too small for a double, and only its absolute error is bounded",
        ),
    ];
    caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat))
}

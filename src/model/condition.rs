//! What weights must meet to be probabilities, rates or rewards.

use super::WeightId;
use crate::base::{Error, Result, Span, number};

/// How far probabilities may miss 1, as in PRISM: people write 0.33333. Solvers rescale each row.
pub const SUM_TOLERANCE: f64 = 1e-5;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Demand {
    /// The named kind of weight is finite and not negative.
    NonNegative(&'static str),
    /// A sum of probabilities is 1.
    SumsToOne,
}

impl Demand {
    #[inline]
    pub fn is_met(self, value: f64) -> bool {
        match self {
            Self::NonNegative(_) => (0.0..f64::INFINITY).contains(&value),
            Self::SumsToOne => (value - 1.0).abs() <= SUM_TOLERANCE,
        }
    }

    /// The error for a value that does not meet the demand in the state described.
    pub fn error(self, value: f64, state: &str) -> Error {
        let shown = number::brief(value, 12);
        match self {
            Self::NonNegative(what) => Error::input(format!("a {what} is {shown} in state {state}"))
                .hint(format!("a {what} must be finite and not negative: check the expression and its constants")),
            Self::SumsToOne => Error::input(format!("probabilities sum to {shown}, not 1, in state {state}"))
                .hint("make them sum to 1; if they are rates, the model's type is ctmc"),
        }
    }
}

/// A demand on a weight that depends on parameters, so that only a valuation can settle it.
#[derive(Debug, Clone)]
pub struct Condition {
    pub demand: Demand,
    pub weight: WeightId,
    /// The first state that makes the demand, described for the user.
    pub state: String,
    pub span: Option<Span>,
}

impl Condition {
    /// Checks the condition against the values of the model's table.
    pub fn check(&self, values: &[f64]) -> Result<()> {
        let value = values[self.weight.index()];
        if self.demand.is_met(value) {
            return Ok(());
        }
        Err(self.span.iter().fold(self.demand.error(value, &self.state), Error::at))
    }
}

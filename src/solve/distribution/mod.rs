//! The probability of every state of a chain, at some time or in the long run.
//!
//! Plans run backwards, from a goal to every state's value. A distribution runs forwards from the initial states,
//! which are weighted equally. Each state's probability has a relative error bound, however small it is.

mod steady_state;
mod transient;

use std::borrow::Cow;

use super::{Accuracy, Estimate, Setting};
use crate::base::{Error, Interval, Result};
use crate::model::Graph;
pub use steady_state::steady_state;
pub use transient::transient;

pub struct Distribution {
    /// By state. An entry is 0 only if it is exactly 0.
    pub probabilities: Vec<f64>,
    accuracy: Accuracy,
}

impl Distribution {
    /// Each probability `p` lies within `relative_error·p + absolute_error` of the truth.
    pub fn relative_error(&self) -> f64 {
        self.accuracy.relative / (1.0 - self.accuracy.relative).max(0.0)
    }

    /// What underflow may add to each error.
    pub fn absolute_error(&self) -> f64 {
        self.accuracy.absolute * (1.0 + self.relative_error())
    }

    /// Whether some probability is so small that doubles cannot give it to `precision`.
    pub fn underflows(&self, precision: f64) -> bool {
        self.positive().any(|estimate| estimate.underflows(precision))
    }

    fn positive(&self) -> impl Iterator<Item = Estimate> {
        self.probabilities.iter().filter(|&&value| value != 0.0).map(|&value| {
            let error = self.relative_error() * value + self.absolute_error();
            Estimate { value, range: Interval::new((value - error).max(0.0), value + error) }
        })
    }

    /// Fails unless every probability is within the precision, or too small for doubles.
    fn checked(mut self, precision: f64) -> Result<Self> {
        let is_finite = self.absolute_error().is_finite() && self.probabilities.iter().all(|value| value.is_finite());
        if !(is_finite && self.positive().all(|estimate| estimate.is_within(precision))) {
            let error =
                Error::limit(format!("the distribution could not be proved to a relative error of {precision:e}"));
            return Err(error.hint("allow a larger error, or bring the extreme probabilities or rates closer together"));
        }
        for probability in &mut self.probabilities {
            *probability = probability.min(1.0);
        }
        Ok(self)
    }
}

/// The model's graph without the branches whose weight is 0.
fn possible_graph<'a>(setting: &Setting<'a>) -> Cow<'a, Graph> {
    let (graph, is_possible) = (&setting.model.graph, |id| setting.weights[id] > 0.0);
    if graph.weights.iter().all(|&id| is_possible(id)) {
        Cow::Borrowed(graph)
    } else {
        Cow::Owned(graph.retain(is_possible))
    }
}

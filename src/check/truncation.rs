//! What an operator means on a truncated model: the range between its values with the sink as failure and as success.

use super::evaluation::Evaluation;
use crate::base::{Result, Span};
use crate::graph::Direction;
use crate::logic::{Operator, Quantity, Query, SingleUntil};
use crate::model::StateId;
use crate::solve::{Estimate, Horizon, Problem};

/// The first part of a query that no truncation can answer, if there is one: its kind in words, and its place.
pub fn obstacle_to_truncation(query: &Query) -> Option<(&'static str, &Span)> {
    let filter = query.filters().next().map(|filter| ("filters", &filter.span));
    filter.or_else(|| query.operators().find_map(|operator| Some((obstacle(operator)?, &operator.span))))
}

fn obstacle(operator: &Operator) -> Option<&'static str> {
    let path = match &operator.quantity {
        _ if operator.everywhere => return Some("nested operators"),
        _ if operator.is_condition => return Some("conditional probabilities"),
        Quantity::Probability(path) => path,
        Quantity::SteadyState(_) => return Some("long-run probabilities"),
        Quantity::Reward(..) => return Some("rewards"),
    };
    match SingleUntil::of(path) {
        None => Some("general LTL"),
        Some(until) if until.nexts > 0 => Some("the operator X"),
        Some(until) if !until.reward_bounds.is_empty() => Some("bounds on rewards"),
        Some(until) if until.bounds.to.is_none() => Some("probabilities without an upper time bound"),
        Some(_) => None,
    }
}

impl Evaluation<'_> {
    /// Solves a problem on both sides. Gradients then go back through the lower one.
    pub(super) fn bracket(
        &mut self,
        index: usize,
        operator: &Operator,
        problem: &Problem,
        horizon: Horizon,
        sink: StateId,
    ) -> Result<Vec<Estimate>> {
        let highs = self.solve(index, operator, problem.bounded_from(Direction::Max, sink)?, horizon)?;
        let lows = self.solve(index, operator, problem.bounded_from(Direction::Min, sink)?, horizon)?;
        let mut estimates = Vec::new();
        for (low, high) in lows.into_iter().zip(highs) {
            let estimate = Estimate { value: low.value.midpoint(high.value), range: low.range.hull(high.range) };
            // Where the two ranges overlap, the width may be the solver's, which more states would not cure.
            if low.range.high < high.range.low && estimate.error() > self.setting.precision * estimate.range.low {
                let is_wider = |known: &Estimate| known.range.width() > estimate.range.width();
                self.too_wide = self.too_wide.filter(is_wider).or(Some(estimate));
            }
            estimates.push(estimate);
        }
        Ok(estimates)
    }
}

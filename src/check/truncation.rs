//! What an operator means on a truncated model: the range between its values with the sink as failure and as success.

use super::evaluation::{Evaluation, Gap};
use super::operator::{is_nearly_one, one_minus};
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
        let highs = self.solve_event(index, operator, problem.bounded_from(Direction::Max, sink)?, horizon)?.1;
        let lows = self.solve_event(index, operator, problem.bounded_from(Direction::Min, sink)?, horizon)?.1;
        // Near 1, a leak that is nothing beside the probability may still be all of its distance from 1.
        let mut misses = Vec::new();
        if let Some(opposite) = problem.opposite().filter(|_| lows.iter().any(is_nearly_one)) {
            for side in [Direction::Min, Direction::Max] {
                misses.push(self.solve_opposite(index, operator, opposite.bounded_from(side, sink)?, horizon)?);
            }
        }
        let mut estimates = Vec::new();
        for (position, (low, high)) in lows.into_iter().zip(highs).enumerate() {
            estimates.push(match &misses[..] {
                [least, most] if is_nearly_one(&low) => one_minus(self.between(least[position], most[position], true)),
                _ => self.between(low, high, false),
            });
        }
        Ok(estimates)
    }

    /// The estimate that covers both sides. It is noted if it is too wide.
    fn between(&mut self, low: Estimate, high: Estimate, is_of_opposite: bool) -> Estimate {
        let estimate = Estimate { value: low.value.midpoint(high.value), range: low.range.hull(high.range) };
        // Where the two ranges overlap, the width may be the solver's, which more states would not cure.
        if low.range.high < high.range.low && estimate.error() > self.setting.precision * estimate.range.low {
            let is_wider = |known: &Gap| known.estimate.range.width() > estimate.range.width();
            self.too_wide = self.too_wide.filter(is_wider).or(Some(Gap { estimate, is_of_opposite }));
        }
        estimate
    }
}

//! What weights must meet to be probabilities, rates or rewards.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::expand::Expansion;
use super::{Model, WeightId};
use crate::base::{Error, Interval, Monitor, Result, Span, number};

/// How far probabilities may miss 1, as in PRISM: people write 0.33333. Solvers rescale each row.
pub const SUM_TOLERANCE: f64 = 1e-5;

/// How far an interval's upper end may lie below its lower one. PRISM's exports have such ends, from rounding.
const ORDER_TOLERANCE: f64 = 1e-15;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Demand {
    /// The named kind of weight is finite and not negative.
    NonNegative(&'static str),
    /// A sum of probabilities is 1.
    SumsToOne,
    /// The lower ends of a row's intervals leave room for a distribution.
    SumsToAtMostOne,
    /// So do the upper ends.
    SumsToAtLeastOne,
    /// An interval's width is finite and not negative.
    IsOrdered,
    /// The integer arithmetic in a weight or a reward has a result. The value checked is 1 if so, and otherwise 0.
    IsDefined,
}

impl Demand {
    #[inline]
    pub fn is_met(self, value: f64) -> bool {
        match self {
            Self::NonNegative(_) => (0.0..f64::INFINITY).contains(&value),
            Self::SumsToOne => (value - 1.0).abs() <= SUM_TOLERANCE,
            Self::SumsToAtMostOne => value <= 1.0 + SUM_TOLERANCE,
            Self::SumsToAtLeastOne => value >= 1.0 - SUM_TOLERANCE,
            Self::IsOrdered => (-ORDER_TOLERANCE..f64::INFINITY).contains(&value),
            Self::IsDefined => value != 0.0,
        }
    }

    /// Whether a sum of probabilities may exceed 1 by any amount in this range.
    pub fn is_tolerated(excess: Interval) -> bool {
        -SUM_TOLERANCE <= excess.low && excess.high <= SUM_TOLERANCE
    }

    /// Whether every number of a range meets the demand, or none, if either is so.
    pub fn verdict(self, range: Interval) -> Option<bool> {
        let is_never_met = match self {
            Self::NonNegative(_) => range.high < 0.0,
            Self::SumsToOne => range.low > 1.0 + SUM_TOLERANCE || range.high < 1.0 - SUM_TOLERANCE,
            Self::SumsToAtMostOne => range.low > 1.0 + SUM_TOLERANCE,
            Self::SumsToAtLeastOne => range.high < 1.0 - SUM_TOLERANCE,
            Self::IsOrdered => range.high < -ORDER_TOLERANCE,
            Self::IsDefined => range.high == 0.0,
        };
        if is_never_met { Some(false) } else { (self.is_met(range.low) && self.is_met(range.high)).then_some(true) }
    }

    /// The error for a value that does not meet the demand in the state described.
    pub fn error(self, value: f64, state: &str) -> Error {
        let shown = number::brief(value, 12);
        match self {
            Self::NonNegative(what) => Error::input(format!("a {what} is {shown} in state {state}"))
                .hint(format!("a {what} must be finite and not negative: check the expression and its constants")),
            Self::SumsToOne => Error::input(format!("probabilities sum to {shown}, not 1, in state {state}"))
                .hint("make them sum to 1; if they are rates, the model's type is ctmc"),
            Self::SumsToAtMostOne => {
                Error::input(format!("the intervals' lower ends sum to {shown}, more than 1, in state {state}"))
                    .hint("lower some of them, so that a distribution fits")
            }
            Self::SumsToAtLeastOne => {
                Error::input(format!("the intervals' upper ends sum to {shown}, less than 1, in state {state}"))
                    .hint("raise some of them, so that a distribution fits")
            }
            Self::IsOrdered => Error::input(format!("an interval has the width {shown} in state {state}"))
                .hint("write it as [low,high], with finite ends"),
            Self::IsDefined => Error::input(format!("an operation on integers has no result in state {state}")).hint(
                "integers have 32 bits, no negative exponents and only positive divisors in mod; write 2.0 for 2",
            ),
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
        self.check_value(values[self.weight.index()])
    }

    pub(super) fn check_value(&self, value: f64) -> Result<()> {
        if self.demand.is_met(value) {
            return Ok(());
        }
        Err(self.span.iter().fold(self.demand.error(value, &self.state), Error::at))
    }
}

impl Model {
    /// Whether a box is proved to hold no valid point. `ranges` encloses the table over it.
    pub fn is_invalid_throughout(&self, ranges: &[Interval]) -> bool {
        self.conditions
            .iter()
            .any(|condition| condition.demand.verdict(ranges[condition.weight.index()]) == Some(false))
    }

    /// Whether the model is proved to be valid all over a box, or nowhere in it.
    pub fn validity(&self, ranges: &[Interval]) -> Option<bool> {
        if self.is_invalid_throughout(ranges) {
            return Some(false);
        }
        let open = self.conditions.iter().filter(|own| own.demand.verdict(ranges[own.weight.index()]).is_none());
        // Interval arithmetic cannot see that `p + (1-p)` is 1, but multiplying out can.
        let sums: Option<Vec<WeightId>> =
            open.map(|own| (own.demand == Demand::SumsToOne).then_some(own.weight)).collect();
        let sums = sums?;
        if sums.is_empty() {
            return Some(true);
        }
        let functions = self.table.multiply_out(&sums, Expansion::WithinBox(ranges));
        let excesses: Vec<Interval> = functions.into_iter().map(|sum| sum.excess_over_one(ranges)).collect();
        if excesses.iter().any(|&excess| Demand::SumsToOne.verdict(excess + Interval::point(1.0)) == Some(false)) {
            return Some(false);
        }
        excesses.into_iter().all(Demand::is_tolerated).then_some(true)
    }

    /// Fails at the first condition that these values of the table's entries break.
    pub fn check_conditions(&self, weights: &[f64]) -> Result<()> {
        self.conditions.iter().try_for_each(|condition| condition.check(weights))
    }

    /// Whether a valuation makes the weights probabilities or rates.
    pub fn is_valid_at(&self, parameters: &[f64]) -> bool {
        self.check_conditions(&self.table.values(parameters)).is_ok()
    }

    /// Looks for a point of a box at which the model is invalid, and gives it with its error.
    ///
    /// It tries the corners, or a thousand of them, and then halves the parts of the box in which
    /// interval arithmetic cannot rule out a negative weight.
    pub fn invalid_point(&self, region: &[Interval], monitor: &Monitor) -> Result<Option<(Vec<f64>, Error)>> {
        /// At most `2^TRIED_BITS` corners are tried, and as many parts, which bounds the work in any dimension.
        const TRIED_BITS: usize = 10;
        let fault =
            |point: Vec<f64>| self.check_conditions(&self.table.values(&point)).err().map(|error| (point, error));
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut corner = |bits: usize| -> Vec<f64> {
            let mut is_high = |axis: usize| if axis < TRIED_BITS { bits >> axis & 1 == 1 } else { random.random() };
            region.iter().enumerate().map(|(axis, range)| if is_high(axis) { range.high } else { range.low }).collect()
        };
        for bits in 0..1 << region.len().min(TRIED_BITS) {
            monitor.check()?;
            if let Some(found) = fault(corner(bits)) {
                return Ok(Some(found));
            }
        }
        let mut doubtful = std::collections::VecDeque::from([(region.to_vec(), 0)]);
        for _ in 0..1 << TRIED_BITS {
            monitor.check()?;
            let Some((part, depth)) = doubtful.pop_front() else { break };
            if let Some(found) = fault(part.iter().map(|range| range.middle()).collect()) {
                return Ok(Some(found));
            }
            let ranges = self.table.enclose(&part);
            let is_doubtful = |condition: &Condition| {
                condition.demand != Demand::SumsToOne
                    && condition.demand.verdict(ranges[condition.weight.index()]) != Some(true)
            };
            if self.conditions.iter().any(is_doubtful) && !part.is_empty() {
                let axis = depth % part.len();
                doubtful.extend(
                    part[axis].halves().map(|half| ([&part[..axis], &[half], &part[axis + 1..]].concat(), depth + 1)),
                );
            }
        }
        Ok(None)
    }
}

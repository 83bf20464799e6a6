//! The numerical solvers. A plan is what remains of a property once the graph is analysed and only the weights are
//! unknown.
//!
//! A [`Plan`] is made once and run for each valuation. Every result carries a proved error bound,
//! which covers iteration, truncation and rounding. The weights are taken as the doubles that the
//! model's expressions give, and each row is scaled to sum to 1.
//!
//! A result is 0 only if it is exactly 0.

mod bounded;
mod cancellation;
mod cycles;
mod distribution;
mod expansion;
mod intervals;
mod lanes;
mod linear;
mod long_run;
mod mean_payoff;
mod next;
mod pipeline;
mod plan;
mod plan_cache;
mod planning;
mod problem;
mod reduction;
mod rewards;
mod scheduler;
mod signed;
mod strategy;
mod unbounded;

use serde::{Deserialize, Serialize};

use crate::base::rounding::UNIT as ROUNDING;
use crate::base::{Error, Interval, Monitor};
use crate::model::{Graph, Model, StateId, WeightId};
pub use distribution::{Distribution, steady_state, transient};
pub use intervals::{check_support as check_interval_support, is_uncertain, optimal_orders};
pub use lanes::{LANES, LaneMemory};
pub use plan::{Plan, Workspace};
pub use plan_cache::PlanCache;
pub use problem::{Accumulation, Horizon, LtlGoal, Measure, Path, Problem, RewardLimit};
pub use reduction::Reduction;
pub use scheduler::{choice_values, scheduler_from_values};
pub use strategy::Strategy;

/// Errors are relative down to about this size, and absolute below it.
const TINY: f64 = 1e-300;

/// A bound on the absolute error that underflow leaves in one sum of products.
const UNDERFLOW: f64 = 1e-320;

/// What underflow can add to the error of one row, whose sum is divided by its weights. Where that sum
/// may overflow instead, there is no bound.
fn underflow_floor(weights: &[f64]) -> f64 {
    /// Weights from this size on are so near the largest double that a row's sum may overflow.
    const HUGE: f64 = 1e300;
    let smallest = weights.iter().copied().filter(|&weight| weight > 0.0).fold(1.0, f64::min);
    if weights.iter().any(|weight| (HUGE..f64::INFINITY).contains(weight)) {
        f64::INFINITY
    } else {
        (UNDERFLOW / smallest).max(TINY)
    }
}

/// Replaces `output` by the value of each wanted state, or of all.
fn fill_wanted(output: &mut Vec<f64>, wanted: Option<&[StateId]>, states: usize, value: impl FnMut(StateId) -> f64) {
    output.clear();
    match wanted {
        Some(wanted) => output.extend(wanted.iter().copied().map(value)),
        None => output.extend((0..states).map(StateId::new).map(value)),
    }
}

fn overflow() -> Error {
    Error::limit("a result is finite, but too large for a double").hint("scale the rewards down, or shrink the model")
}

/// A model at one valuation, with the precision and the monitor for solving it.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub model: &'a Model,
    /// The value of each entry of the model's table.
    pub weights: &'a [f64],
    /// The relative error to aim for. A result says what was reached.
    pub precision: f64,
    pub monitor: &'a Monitor,
}

impl Setting<'_> {
    /// Whether an entry of the table depends on parameters, and is 0 here.
    fn vanishes(&self, id: WeightId) -> bool {
        self.weights[id] == 0.0 && self.model.table.as_constant(id).is_none()
    }

    /// A graph over the model's table without the branches that this valuation makes impossible, if there are any.
    fn pruned(&self, graph: &Graph) -> Option<Graph> {
        let is_zero = |id: WeightId| self.weights[id] == 0.0;
        let any_vanish = self.model.table.entries().any(|(id, _)| self.vanishes(id));
        (any_vanish && graph.weights.iter().any(|&id| is_zero(id))).then(|| graph.retain(|id| !is_zero(id)))
    }
}

/// A computed number, and a range that surely holds the true one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: f64,
    pub range: Interval,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { value, range: Interval::point(value) }
    }

    /// A probability that is known to be less than 1. No double lies between the largest one below 1
    /// and 1, so that one stands for all the numbers there, and `P>=1` comes out false.
    pub fn below_one(value: f64, range: Interval) -> Self {
        let ceiling = 1.0_f64.next_down();
        // The range reaches as far down as the truth may lie above, so that the error covers both.
        Self {
            value: value.min(ceiling),
            range: Interval::new(range.low.min(ceiling.next_down()), range.high.min(ceiling)),
        }
    }

    /// The difference of two numbers, at most one of which is infinite.
    fn minus(self, other: Self) -> Self {
        let value = self.value - other.value;
        if value.is_infinite() || other == Self::exact(0.0) && self.range.is_point() {
            return Self::exact(value);
        }
        Self { value, range: self.range - other.range }
    }

    /// A bound on the absolute error.
    pub fn error(self) -> f64 {
        if self.range.is_point() { 0.0 } else { (self.range.high - self.value).max(self.value - self.range.low) }
    }

    /// Whether the error is within `precision`, relatively, or is all down to underflow.
    pub fn is_within(self, precision: f64) -> bool {
        self.error() <= precision * self.range.low.abs().min(self.range.high.abs()) || self.underflows(precision)
    }

    /// Whether the value is so small that doubles cannot give it to `precision`.
    pub fn underflows(self, precision: f64) -> bool {
        /// An absolute error up to this is put down to underflow. It exceeds what that adds to any run with
        /// ordinary weights.
        const NOISE: f64 = 1e-285;
        self.error() <= NOISE && self.error() > precision * self.range.low.abs()
    }
}

/// Each value `v` of a vector is within `relative * v + absolute` of the truth.
#[derive(Debug, Clone, Copy, Default)]
pub struct Accuracy {
    relative: f64,
    absolute: f64,
}

impl Accuracy {
    /// After a further stage, which averages its input and so passes its errors on unchanged.
    fn then(self, next: Self) -> Self {
        let relative = self.relative + next.relative + self.relative * next.relative;
        Self { relative, absolute: (self.absolute + next.absolute) * (1.0 + relative) }
    }
}

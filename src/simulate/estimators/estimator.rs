//! What the driver needs of a way to estimate.

use crate::base::{Interval, Result};
use crate::simulate::importance::multipliers::Multipliers;
use crate::simulate::learning::examples::Shared;
use crate::simulate::learning::harvest::Level;
use crate::simulate::options::SimulationMethod;
use crate::simulate::paths::task::Task;

/// An interruption loses the batch under way, so none takes more than some tenths of a second.
pub const MOST_WORK_PER_BATCH: f64 = 2e7;

/// Estimators steer their work by intervals at this level, whatever confidence was asked for.
pub const STEERING_ALPHA: f64 = 0.01;

/// A batch that aims at the goal draws this factor more than predicted, so that it seldom falls just short.
const OVERSHOOT: f64 = 1.03;

/// A batch adds between these multiples of the samples so far, since early predictions are poor.
const GROWTH: std::ops::RangeInclusive<f64> = 1.0 / 8.0..=1.0;

/// The samples to add to `count`, of `cost` each, for an interval that is `excess` times too wide.
pub fn next_batch(count: u64, cost: f64, excess: f64) -> u64 {
    let growth = (OVERSHOOT * excess * excess - 1.0).min(*GROWTH.end()).max(*GROWTH.start());
    (count as f64 * growth).min(MOST_WORK_PER_BATCH / cost).ceil() as u64
}

/// Why an interval may miss the truth more often than its confidence says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// No path was followed to its end.
    NoSamples,
    /// No path earned anything.
    Unseen,
    /// This witness has too few samples of note to vouch for anything.
    Unconfirmed(SimulationMethod),
    /// The witnesses' intervals are disjoint.
    Disagreement,
    /// An interval lies outside what is known for sure.
    Refuted,
    /// Cycles begin in a sample of states, and not in one to which paths return.
    NoRegeneration,
}

/// What the samples so far say.
#[derive(Debug, Clone, Copy)]
pub struct Assessment {
    pub value: f64,
    pub interval: Interval,
    pub doubt: Option<Doubt>,
    /// Whether any path has earned anything.
    pub is_seen: bool,
    /// The paths that were cut, and the width that this adds to the interval however many more are drawn.
    pub cut: u64,
    pub lost: f64,
}

impl Assessment {
    pub const NOTHING: Self = Self {
        value: 0.0,
        interval: Interval::EVERYTHING,
        doubt: Some(Doubt::NoSamples),
        is_seen: false,
        cut: 0,
        lost: 0.0,
    };

    /// One path that never reaches its goal proves this of the reward until then.
    pub const INFINITE: Self = Self {
        value: f64::INFINITY,
        interval: Interval::point(f64::INFINITY),
        doubt: None,
        is_seen: true,
        ..Self::NOTHING
    };

    /// Narrows it to a range that is known to hold the truth.
    pub fn within(self, known: Interval) -> Self {
        let (interval, value) = (self.interval.meet(known), self.value.max(known.low).min(known.high));
        if interval.low <= interval.high {
            Self { value, interval, ..self }
        } else {
            Self { value, interval: known, doubt: Some(Doubt::Refuted), ..self }
        }
    }
}

/// What one witness says.
#[derive(Debug, Clone, Copy)]
pub struct Testimony {
    pub method: SimulationMethod,
    pub value: f64,
    pub interval: Interval,
    pub paths: u64,
}

/// How an estimate was found.
#[derive(Debug, Clone, Default)]
pub struct Evidence {
    pub method: SimulationMethod,
    /// The paths behind the estimate, and those of them that were cut.
    pub paths: u64,
    pub cut: u64,
    /// The paths that satisfied the formula, where each is a sample.
    pub hits: Option<u64>,
    /// The effective sample size, where the samples are likelihood ratios.
    pub effective_size: Option<f64>,
    /// How many paths of plain Monte Carlo one path is worth.
    pub variance_reduction: Option<f64>,
    pub multipliers: Vec<Multipliers>,
    pub levels: Vec<Level>,
    pub witnesses: Vec<Testimony>,
    /// The state at which paths were cut into cycles.
    pub regeneration: Option<String>,
}

/// The work and the steps so far, in all methods.
#[derive(Debug, Clone, Copy, Default)]
pub struct Effort {
    pub work: u64,
    pub steps: u64,
}

impl std::iter::Sum for Effort {
    fn sum<I: Iterator<Item = Self>>(efforts: I) -> Self {
        efforts.fold(Self::default(), |sum, own| Self { work: sum.work + own.work, steps: sum.steps + own.steps })
    }
}

pub trait Estimator {
    /// Draws a batch towards an interval that is `excess` times narrower. Gives false, and draws nothing, once it has
    /// the number of samples that was asked for.
    fn advance(&mut self, excess: f64) -> Result<bool>;

    /// `alpha` is the probability that the interval may miss.
    fn assess(&self, alpha: f64) -> Assessment;

    fn effort(&self) -> Effort;

    fn evidence(&self, alpha: f64) -> Evidence;

    /// Paths that show how the payoff comes about, with the task that they belong to.
    fn examples(&self) -> Option<(Task<'_>, Vec<Shared<'_>>)> {
        None
    }
}

//! What all paths of one estimate share.

use crate::base::Monitor;
use crate::generator::step::Stepper;
use crate::logic::nnf::Formula;
use crate::model::ModelType;
use crate::simulate::chains::chain::Chain;
use crate::simulate::disjuncts::Stratum;
use crate::simulate::estimand::{Estimand, Quantity};

/// The limit on a path's steps where neither the formula nor the caller sets one. A path of this length
/// takes some milliseconds, so a model whose paths never decide is still answered soon.
pub const LONGEST_UNBOUNDED_PATH: u64 = 1_000_000;

/// Each pause before an instant is this many times nearer to it than the last, until a ten-millionth of the time
/// is left.
const PAUSE_RATIO: f64 = 4.0;
const PAUSES: i32 = 12;

/// What the time of a path is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Clock {
    /// The number of steps: in a DTMC, and in a CTMC whose formula names no time.
    Steps,
    Continuous,
}

/// What a path contributes to the mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Payoff {
    /// 1 if it satisfies the formula.
    Verdict,
    /// Its reward until it ends.
    Reward,
    /// Its time until it ends.
    Duration,
    /// The part of that time in which the formula's only atom holds.
    Occupancy,
    /// Its reward up to a time.
    Cumulative(f64),
    /// The reward of its state at a time.
    Instant(f64),
}

/// What ends a path that is one cycle of a longer one.
#[derive(Debug, Clone, PartialEq)]
pub enum CycleEnd {
    /// A step into this state.
    State(Vec<i32>),
    /// A step on which a coordinate falls from above `level` to at most that.
    Crossing { coordinate: usize, level: f32 },
}

/// How unlikely the event is from a state, as far as exploration has shown.
pub type ExploredCost<'a> = dyn Fn(&[i32]) -> f32 + Sync + 'a;

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub chain: &'a dyn Chain,
    /// The chain's generator, if it is a program. Its commonest step can then be inlined into a walk.
    pub stepper: Option<&'a Stepper<'a>>,
    pub estimand: &'a Estimand,
    pub kind: ModelType,
    /// It has the atoms of the estimand's formula.
    pub formula: &'a Formula,
    pub payoff: Payoff,
    /// The states in which a path may begin, all equally likely.
    pub starts: &'a [Vec<i32>],
    pub cycle_end: Option<&'a CycleEnd>,
    pub clock: Clock,
    /// An instant that the event is tied to, as in `I=t` and `F[t,u]`, if paths are to pause before it. Only what
    /// happens shortly before counts, and a path in a long-lived state would otherwise sleep through that.
    pub instant: Option<f64>,
    pub explored: Option<&'a ExploredCost<'a>>,
    /// The number of steps at which a path is cut.
    pub longest_path: u64,
    pub stratum: Stratum,
    pub progress: &'a Monitor,
}

impl<'a> Task<'a> {
    pub fn new(chain: &'a dyn Chain, kind: ModelType, estimand: &'a Estimand, progress: &'a Monitor) -> Self {
        let formula = &estimand.formula;
        let payoff = match estimand.quantity {
            Quantity::Probability => Payoff::Verdict,
            Quantity::RewardUntil if estimand.rewards.is_none() => Payoff::Duration,
            Quantity::RewardUntil | Quantity::LongRun => Payoff::Reward,
            Quantity::SteadyState => Payoff::Occupancy,
            Quantity::Cumulative(limit) => Payoff::Cumulative(limit),
            Quantity::Instant(limit) => Payoff::Instant(limit),
        };
        let is_timed = kind.is_continuous_time() && formula.horizon().is_some();
        Self {
            chain,
            stepper: None,
            estimand,
            kind,
            formula,
            payoff,
            starts: chain.initial_states(),
            cycle_end: None,
            clock: if is_timed { Clock::Continuous } else { Clock::Steps },
            instant: if let Payoff::Instant(limit) = payoff { Some(limit) } else { formula.latest_opening() },
            explored: None,
            longest_path: if formula.is_bounded() { u64::MAX } else { LONGEST_UNBOUNDED_PATH },
            stratum: Stratum::default(),
            progress,
        }
    }

    /// The time of the pause that follows so many others.
    pub fn pause(&self, passed: i32) -> f64 {
        match self.instant {
            Some(instant) if passed < PAUSES => instant * (1.0 - PAUSE_RATIO.powi(-1 - passed)),
            _ => f64::INFINITY,
        }
    }

    /// The number of pauses up to a time.
    pub fn pauses_until(&self, time: f64) -> i32 {
        (0..PAUSES).find(|&passed| self.pause(passed) > time).unwrap_or(PAUSES)
    }

    pub fn may_pay_negative(&self) -> bool {
        match self.payoff {
            Payoff::Verdict | Payoff::Duration | Payoff::Occupancy => false,
            Payoff::Reward | Payoff::Cumulative(_) | Payoff::Instant(_) => self.chain.may_earn_negative(),
        }
    }
}

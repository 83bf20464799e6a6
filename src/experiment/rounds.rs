//! How far a truncation grows before it is solved again, and when more growth is pointless.

use crate::base::{Error, Monitor, Result};
use crate::explore::{Steering, Truncation};

/// The first threshold is this share of the precision, since what leaves through many states adds up.
const FIRST_SHARE: f64 = 1e-3;

/// Each threshold is this power of the one before. Tails fall at least exponentially, so a truncation then gets
/// at most this many times as wide.
const THRESHOLD_POWER: f64 = 1.5;

/// The first round may expand so many states, and make uniformisation take so many steps. That is solved in a
/// moment, so there is a range to report however soon a limit is reached.
const FIRST_STATES: usize = 512;
const FIRST_STEPS: f64 = 1e4;

/// The last threshold before 0, which every state of the frontier meets. Doubles end soon below it.
const LEAST_THRESHOLD: f64 = 1e-300;

/// A range that is this narrow after the least threshold is held open by underflow, which no truncation cures.
const NARROWEST: f64 = 1e-200;

/// A round is in vain if the range keeps this share of its width while the highest rate grows by this factor.
/// Where the rates stay as they are, the probability is only on its way, and the truncation will catch up.
const STALLED_SHARE: f64 = 0.9;
const RATE_GROWTH: f64 = 1.5;

/// One such round may only have met a fast reaction.
const MOST_VAIN_ROUNDS: usize = 2;

/// After such rounds, growth ends once steps times states exceed this, which is about a second's work, if the rates
/// grow faster than the states. That is how a model explodes.
const EXPLOSIVE_WORK: f64 = 1e8;

/// Otherwise it ends at this, which is about a minute's.
const HOPELESS_WORK: f64 = 1e10;

pub struct Rounds<'a> {
    steering: Steering<'a>,
    latest: Option<Extent>,
    /// That of the round before, with the width of its range.
    earlier: Option<(Extent, f64)>,
    vain_rounds: usize,
}

#[derive(Clone, Copy)]
struct Extent {
    states: usize,
    fastest: f64,
}

impl<'a> Rounds<'a> {
    /// The most by which a round multiplies the states, or the highest rate. The earlier rounds together then cost
    /// about a third of the last.
    pub const GROWTH: usize = 4;

    pub fn new(parameters: &'a [f64], horizon: f64, precision: f64) -> Self {
        let (threshold, most_rate) = (FIRST_SHARE * precision, FIRST_STEPS / horizon);
        let steering = Steering { parameters, horizon, threshold, most_states: FIRST_STATES, most_rate };
        Self { steering, latest: None, earlier: None, vain_rounds: 0 }
    }

    /// Grows the truncation by at least a state, if it can grow. The first round may leave it as it is.
    pub fn grow(&mut self, truncation: &mut Truncation, monitor: &Monitor) -> Result<()> {
        loop {
            let steered = truncation.steer(&self.steering, monitor)?;
            let states = truncation.states();
            if !steered.was_cut_short {
                let last = self.steering.threshold;
                self.steering.threshold =
                    if last > LEAST_THRESHOLD { last.powf(THRESHOLD_POWER).max(LEAST_THRESHOLD) } else { 0.0 };
            }
            self.steering.most_states = self.steering.most_states.max(Self::GROWTH * states);
            self.steering.most_rate = self.steering.most_rate.max(Self::GROWTH as f64 * steered.fastest);
            let has_grown = self.latest.is_none_or(|latest| states > latest.states);
            self.latest = Some(Extent { states, fastest: steered.fastest });
            if has_grown || !truncation.can_grow() {
                return Ok(());
            }
            if self.steering.horizon == 0.0 {
                return truncation.grow_breadth_first(states + 1);
            }
        }
    }

    /// Whether every state has been expanded that gets a probability which a double can hold.
    pub fn has_met_underflow(&self) -> bool {
        self.steering.threshold == 0.0
    }

    /// Takes the width of the range that the last round gave, and fails if another would not narrow it.
    pub fn require_progress(&mut self, width: f64) -> Result<()> {
        if self.has_met_underflow() && width <= NARROWEST {
            return Err(Error::limit("the numbers became too small for a double"));
        }
        let Some(latest) = self.latest else { return Ok(()) };
        let Some((earlier, earlier_width)) = self.earlier.replace((latest, width)) else { return Ok(()) };
        let rate_growth = latest.fastest / earlier.fastest;
        let was_in_vain = width >= STALLED_SHARE * earlier_width && rate_growth >= RATE_GROWTH;
        self.vain_rounds = if was_in_vain { self.vain_rounds + 1 } else { 0 };
        let is_explosive = rate_growth > RATE_GROWTH * latest.states as f64 / earlier.states as f64;
        let work = latest.fastest * self.steering.horizon * latest.states as f64;
        if self.vain_rounds < MOST_VAIN_ROUNDS || work <= if is_explosive { EXPLOSIVE_WORK } else { HOPELESS_WORK } {
            return Ok(());
        }
        Err(Error::limit("the model seems to explode, as its rates keep growing and more states do not help")
            .hint("shorten the time bound, or check the reactions whose rates grow with their own products"))
    }
}

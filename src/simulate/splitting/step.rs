//! The measure of one step of a particle, whose outcome is already settled.

use rand::RngExt;
use rand_distr::Exp1;
use smallvec::SmallVec;

use super::steering::Steering;
use crate::generator::step::{Transition, total_weight};
use crate::simulate::chains::chain::Rng;
use crate::simulate::paths::measure::{Measure, locate};
use crate::simulate::paths::task::Clock;

/// After this many mean holding times, a state is left in all but 1e-16 of cases.
const SURELY_LEFT: f64 = 37.0;

/// A synchronised module's update is light if it would get less than this share of the chance of a rare outcome.
const LIGHT_SHARE: f64 = 0.1;

/// How much weight something has in the model, and under the guiding multipliers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mass {
    pub natural: f64,
    pub guided: f64,
}

impl Mass {
    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        self.times(Self { natural: factor, guided: factor })
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self { natural: self.natural * other.natural, guided: self.guided * other.guided }
    }
}

/// An exponential holding time, given that it ends before the next pause.
#[derive(Debug, Clone, Copy, Default)]
pub struct Holding {
    rate: f64,
    /// The probability that it does.
    pub ends: f64,
}

impl Holding {
    #[inline]
    pub fn new(rate: f64, limit: f64) -> Self {
        Self { rate, ends: if rate * limit < SURELY_LEFT { -(-rate * limit).exp_m1() } else { 1.0 } }
    }

    #[inline]
    fn draw(self, rng: &mut Rng) -> f64 {
        let unit = if self.ends == 1.0 { rng.sample(Exp1) } else { -(-self.ends * rng.random::<f64>()).ln_1p() };
        unit / self.rate
    }

    /// The density of this at a time, over that of the other.
    #[inline]
    fn likelihood_ratio(self, other: Self, time: f64) -> f64 {
        (self.rate / self.ends) / (other.rate / other.ends) * ((other.rate - self.rate) * time).exp()
    }
}

/// The outcomes that a step stands for, where synchronised modules still have to draw their updates.
///
/// They are shared between two children, so that the one that carries nearly all the weight does not gain a random
/// factor at each step. Over a long path such factors would leave most populations with next to nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Updates {
    /// No module takes a light update.
    #[default]
    Heavy,
    /// Some module does. Each takes one with this chance, and if none has, the child counts for nothing.
    AwaitingLight(f64),
    FoundLight(f64),
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Step {
    /// `None` for staying until the pause.
    pub transition: Option<usize>,
    pub natural: Holding,
    pub guided: Holding,
    /// The chance that the holding time is the guided one.
    pub obedience: f64,
    /// The chance that a particle has a child for some rare outcome.
    pub boost: f64,
    pub updates: Updates,
    /// The likelihood ratios of what was left to draw.
    pub ratio: Mass,
}

impl Step {
    /// The factor on the child's mass, once the step is taken.
    #[inline]
    pub fn likelihood_ratio(&self) -> Mass {
        if matches!(self.updates, Updates::AwaitingLight(_)) { Mass::default() } else { self.ratio }
    }

    #[inline]
    fn stay(&mut self, rng: &mut Rng) -> f64 {
        if self.transition.is_none() {
            return f64::INFINITY;
        } else if self.obedience == 0.0 {
            return self.natural.draw(rng);
        }
        let stay = if rng.random::<f64>() < self.obedience { self.guided } else { self.natural }.draw(rng);
        let ratio = self.guided.likelihood_ratio(self.natural, stay);
        let natural = (1.0 - self.obedience + self.obedience * ratio).recip();
        self.ratio = Mass { natural, guided: (self.obedience + (1.0 - self.obedience) / ratio).recip() };
        stay
    }

    /// Draws one module's update. `point` is uniform between 0 and 1.
    #[cold]
    fn update(&mut self, updates: &[Transition], point: f64, steering: &mut Steering) -> usize {
        let tilted = |update: &Transition| {
            if self.obedience > 0.0 { update.weight * steering.multiplier(update.event.index()) } else { 0.0 }
        };
        let guided: SmallVec<[f64; 8]> = updates.iter().map(tilted).collect();
        let totals = Mass { natural: total_weight(updates), guided: guided.iter().sum::<f64>().max(f64::MIN_POSITIVE) };
        let mass = |index: usize| Mass {
            natural: updates[index].weight / totals.natural,
            guided: guided[index] / totals.guided,
        };
        let blended = |index: usize| mass(index).natural + self.obedience * (mass(index).guided - mass(index).natural);
        let is_light = |index: usize| blended(index) < LIGHT_SHARE * self.boost / updates.len() as f64;
        let light_chance = match self.updates {
            Updates::Heavy => 0.0,
            Updates::AwaitingLight(chance) | Updates::FoundLight(chance) => chance,
        };
        let per_light = light_chance / (0..updates.len()).filter(|&index| is_light(index)).count() as f64;
        let proposals =
            (0..updates.len()).map(|index| (index, if is_light(index) { per_light } else { blended(index) }));
        let possible: SmallVec<[(usize, f64); 8]> = proposals.filter(|&(_, proposal)| proposal > 0.0).collect();
        let total: f64 = possible.iter().map(|(_, proposal)| proposal).sum();
        let (index, proposal) = possible[locate(&possible, point * total, |&(_, proposal)| proposal)];
        let has_found_light = is_light(index);
        self.ratio = self.ratio.times(mass(index).scaled(total / proposal));
        if has_found_light {
            self.updates = Updates::FoundLight(light_chance);
        }
        index
    }
}

/// A step as it is taken.
pub struct Taking<'s, 'f> {
    pub step: &'s mut Step,
    pub steering: &'s mut Steering<'f>,
    /// Whether its transition has been picked, so that later draws are of updates.
    pub has_moved: bool,
}

impl Measure for Taking<'_, '_> {
    /// With a total of 1, the point that [`Self::pick`] gets is uniform between 0 and 1.
    #[inline]
    fn total(&mut self, _: &[Transition], _: f64) -> f64 {
        1.0
    }

    #[inline]
    fn stay(&mut self, _: f64, rng: &mut Rng) -> f64 {
        self.step.stay(rng)
    }

    #[inline]
    fn pick(&mut self, updates: &[Transition], point: f64, _: Clock) -> usize {
        if std::mem::replace(&mut self.has_moved, true) {
            self.step.update(updates, point, self.steering)
        } else {
            self.step.transition.unwrap_or(0)
        }
    }
}

//! Divides a particle among the outcomes of its next step.
//!
//! Copying alone never shows a step of probability 1e-8. So each rare outcome has a fair chance of a child of its
//! own, with the small weight that it is due. Multipliers may send more children to some outcomes, but never take
//! that chance from any.

use super::steering::Steering;
use super::step::{Holding, Mass, Step, Updates};
use crate::simulate::paths::task::Clock;
use crate::simulate::paths::walker::Walker;

/// An outcome is rare if it would get less than this share of the chance that rare ones have.
const RARE_SHARE: f64 = 0.5;

/// A step is decisive if it leaves a child less than this share of the weight of a copy.
const DECISIVE_CHANGE: f64 = 0.25;

/// The ways in which a step can go: each transition, and last, staying until the next pause.
#[derive(Default)]
pub struct Outcomes {
    probabilities: Vec<Mass>,
    /// The transitions that leave updates to be drawn, each with the number of modules that take part.
    open: Vec<(usize, usize)>,
    /// What all their steps share.
    step: Step,
}

/// Children with the same outcome.
#[derive(Debug, Clone, Copy)]
pub struct Litter {
    pub transition: Option<usize>,
    updates: Updates,
    pub size: usize,
    /// The share of the parent's mass that they have together.
    pub share: Mass,
    pub is_rare: bool,
}

impl Litter {
    /// Whether its step changes so much that the children should be judged anew at once.
    #[inline]
    pub fn is_decisive(&self, copies: usize) -> bool {
        let change = self.share.natural * copies as f64 / self.size as f64;
        self.is_rare || self.transition.is_none() || change < DECISIVE_CHANGE
    }
}

impl Outcomes {
    pub fn list(&mut self, walker: &Walker, steering: &mut Steering, boost: f64) {
        let (behaviour, obedience) = (&walker.at.behaviour, steering.obedience);
        let mut totals = Mass { natural: behaviour.total, guided: 0.0 };
        self.probabilities.clear();
        for transition in &behaviour.transitions {
            let guided =
                if obedience > 0.0 { transition.weight * steering.multiplier(transition.event.index()) } else { 0.0 };
            totals.guided += guided;
            self.probabilities.push(Mass { natural: transition.weight, guided });
        }
        self.open.clear();
        if let Some(stepper) = walker.at.task.stepper {
            let modules = behaviour.transitions.iter().map(|transition| stepper.events.open_draws(transition));
            self.open.extend(modules.enumerate().filter(|&(_, modules)| modules > 0));
        }
        let least = steering.straying * totals.guided / self.probabilities.len() as f64;
        for probability in self.probabilities.iter_mut().filter(|own| own.guided < least) {
            totals.guided += least - probability.guided;
            probability.guided = least;
        }
        let is_timed = walker.at.task.clock == Clock::Continuous;
        let limit = if is_timed { walker.time_to_pause() } else { f64::INFINITY };
        let (natural, guided) = (Holding::new(totals.natural, limit), Holding::new(totals.guided, limit));
        let per_guided = if totals.guided > 0.0 { guided.ends / totals.guided } else { 0.0 };
        let per_weight = Mass { natural: natural.ends / totals.natural, guided: per_guided };
        for probability in &mut self.probabilities {
            *probability = probability.times(per_weight);
        }
        self.probabilities.push(if behaviour.transitions.is_empty() {
            Mass { natural: 1.0, guided: 1.0 }
        } else if limit.is_finite() && !walker.fails_at_pause() {
            let guided = if obedience > 0.0 { (-totals.guided * limit).exp() } else { 0.0 };
            Mass { natural: (-totals.natural * limit).exp(), guided }
        } else {
            Mass::default()
        });
        let ratio = Mass { natural: 1.0, guided: 1.0 };
        self.step = Step { transition: None, natural, guided, obedience, boost, updates: Updates::Heavy, ratio };
    }

    pub fn step(&self, litter: &Litter) -> Step {
        Step { transition: litter.transition, updates: litter.updates, ..self.step }
    }

    /// Spreads `copies` children over the common outcomes by systematic sampling, and for each copy adds one for a
    /// rare outcome with a chance of up to the boost. Both `offsets` are uniform between 0 and 1.
    pub fn divide(&self, copies: usize, offsets: [f64; 2], litters: &mut Vec<Litter>) {
        let Step { obedience, boost, .. } = self.step;
        let natural: f64 = self.probabilities.iter().map(|own| own.natural).sum();
        let guided: f64 = self.probabilities.iter().map(|own| own.guided).sum();
        let blend = Mass {
            natural: (1.0 - obedience) / natural,
            guided: if guided.is_normal() { obedience / guided } else { 0.0 },
        };
        let proposal = |own: &Mass| own.natural * blend.natural + own.guided * blend.guided;
        let chance = boost / self.probabilities.len() as f64;
        let least_common = RARE_SHARE * chance * proposal(&Mass { natural, guided });
        let common: f64 = self.probabilities.iter().map(proposal).filter(|&own| own >= least_common).sum();
        let (per_proposal, mut positions) = (copies as f64 / common, offsets);
        litters.clear();
        let mut add = |index: usize, updates: Updates| {
            let own = &self.probabilities[index];
            let is_rare = proposal(own) < least_common || updates != Updates::Heavy;
            let expected = if is_rare { chance * copies as f64 } else { proposal(own) * per_proposal };
            let position = &mut positions[usize::from(is_rare)];
            *position += expected;
            if *position >= 1.0 {
                let size = *position as usize;
                *position -= size as f64;
                let transition = Some(index).filter(|index| index + 1 < self.probabilities.len());
                let share = own.scaled(expected.min(1.0).recip());
                litters.push(Litter { transition, updates, size, share, is_rare });
            }
        };
        let is_possible = |index: usize| self.probabilities[index].natural > 0.0;
        for index in (0..self.probabilities.len()).filter(|&index| is_possible(index)) {
            add(index, Updates::Heavy);
        }
        for &(index, modules) in self.open.iter().filter(|&&(index, _)| is_possible(index)) {
            add(index, Updates::AwaitingLight((modules as f64).recip()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_outcome_gets_its_probability_on_average_whatever_the_guide_says() {
        let natural = [0.6, 1e-9, 0.3, 1e-30, 0.1 - 1e-9, 0.0];
        let guided = [1e-50, 0.9, 0.1, 0.0, 0.0, 0.0];
        let probabilities = natural.into_iter().zip(guided).map(|(natural, guided)| Mass { natural, guided }).collect();
        let outcomes =
            Outcomes { probabilities, open: Vec::new(), step: Step { obedience: 0.9, boost: 0.5, ..Step::default() } };
        for copies in [1, 4, 50] {
            let (mut sums, mut litters) = ([0.0; 6], Vec::new());
            for offset in (0..60_000).map(|point| (f64::from(point) + 0.5) / 60_000.0) {
                outcomes.divide(copies, [offset; 2], &mut litters);
                litters.iter().for_each(|litter| sums[litter.transition.unwrap()] += litter.share.natural / 60_000.0);
            }
            assert!(sums.iter().zip(natural).all(|(sum, own)| (sum - own).abs() <= 2e-3 * own), "{sums:?}");
        }
    }
}

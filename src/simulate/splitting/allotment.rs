//! How many copies each particle deserves: for what was learned about it, and for being unusual.

use super::growth::{Particle, Proceeds};
use super::novelty::{self, Leader};
use super::plan::Plan;
use crate::simulate::paths::coordinates::{self, DISTANCE};
use crate::simulate::paths::task::{Payoff, Task};

/// The shares of the population that go by the importance function and by the guiding multipliers, once those are
/// learned. The rest keeps looking for routes that they do not know.
const IMPORTANT_SHARE: f64 = 0.45;
const GUIDED_SHARE: f64 = 0.25;

/// Even a particle that is kept only for what was learned sends no more than this share of its children where the
/// multipliers say.
const MOST_OBEDIENCE: f64 = 0.9;

/// For a smaller share, the multipliers are not worth looking up.
const LEAST_OBEDIENCE: f64 = 0.05;

/// Particles whose weight together is below this share of the scale cannot matter, and are thinned out.
const NEGLIGIBLE_SHARE: f64 = 1e-2;

/// Lighter particles would soon leave the range of doubles.
const LEAST_WEIGHT: f64 = 1e-305;

/// A population that has found nothing new begins to shrink after this many times the steps that it took to its
/// last find, or that an ordinary path takes, and the spare steps.
const PATIENCE: f64 = 3.0;
const SPARE_STEPS: f64 = 30.0;

/// A round's earnings are a find if they add this share to those before.
const FIND_SHARE: f64 = 1e-3;

/// However long it has found nothing, a population keeps this many particles while their weight could still matter.
/// A mode that is rarely entered and rarely left shows its share only if some are followed to its end.
const STRAGGLERS: f64 = 16.0;

/// The number of copies that a particle deserves, and the share of them that is to follow the multipliers.
#[derive(Clone, Copy)]
pub struct Allotment {
    pub copies: f64,
    pub obedience: f64,
}

pub struct Allotter<'p> {
    plan: &'p Plan,
    /// The number of coordinates, and those that are meant to measure progress.
    pub dimension: usize,
    leading: Vec<Leader>,
    scale: f64,
    payoff: Payoff,
    longest_path: u64,
    /// The mean length of the particles' paths, now and at the last find.
    pub depth: f64,
    last_find: f64,
    /// The least distance and the earnings so far.
    closest: f32,
    earned: f64,
    /// The weight below which a particle cannot matter if it goes on for as long as an ordinary path, and if it goes
    /// on for as long as a path may.
    ordinary_weight: f64,
    straggling_weight: f64,
}

impl<'p> Allotter<'p> {
    /// `scale` is that of the [`Expectation`](crate::simulate::learning::harvest::Expectation).
    pub fn new(plan: &'p Plan, task: &Task, scale: f64) -> Self {
        let named = coordinates::names(task).len();
        let explored = task.explored.map(|_| named);
        let importance = coordinates::importance(task).map(|coordinate| Leader { coordinate, sign: -1.0 });
        let falling = [DISTANCE].into_iter().chain(explored).map(|coordinate| Leader { coordinate, sign: 1.0 });
        Self {
            plan,
            dimension: named + explored.iter().len(),
            leading: importance.into_iter().chain(falling).collect(),
            scale,
            payoff: task.payoff,
            longest_path: task.longest_path,
            depth: 0.0,
            last_find: 0.0,
            closest: f32::INFINITY,
            earned: 0.0,
            ordinary_weight: LEAST_WEIGHT,
            straggling_weight: f64::INFINITY,
        }
    }

    /// Takes note of what the last round has brought.
    pub fn observe(&mut self, particles: &[Particle], proceeds: &Proceeds) {
        let lengths: u64 = particles.iter().map(|particle| particle.snapshot.length()).sum();
        let closest = particles.iter().map(|particle| particle.line.closest).fold(self.closest, f32::min);
        let earned = proceeds.earnings.total;
        self.depth = lengths as f64 / particles.len() as f64;
        if closest < self.closest || earned > self.earned * (1.0 + FIND_SHARE) {
            self.last_find = self.depth;
        }
        self.closest = closest;
        self.earned = earned;

        // Until rewards have an estimate, no weight is too small: the largest of them may not have been seen.
        let scale = if self.payoff == Payoff::Verdict { self.scale.max(earned) } else { self.scale };
        self.ordinary_weight = (NEGLIGIBLE_SHARE * scale / self.plan.population as f64).max(LEAST_WEIGHT);
        // Both scales are weights: that with which an ordinary path, or the richest possible, would earn the estimate.
        let richest = proceeds.earnings.peak * self.most_earnings(proceeds);
        let own_scale = if earned > 0.0 { earned / richest } else { self.scale };
        if own_scale > 0.0 {
            self.straggling_weight = (NEGLIGIBLE_SHARE * own_scale / STRAGGLERS).max(LEAST_WEIGHT);
        }
    }

    /// The most states in which a path may earn. A rare path may well outlive all ordinary ones.
    fn most_earnings(&self, proceeds: &Proceeds) -> f64 {
        match self.payoff {
            Payoff::Verdict => 1.0,
            Payoff::Instant(_) => self.plan.cost,
            Payoff::Cumulative(limit) => (limit * proceeds.fastest_earning).max(1.0),
            Payoff::Reward | Payoff::Duration | Payoff::Occupancy => self.longest_path as f64,
        }
    }

    /// A lighter particle deserves less than one copy, however unusual it is.
    pub fn least_weight(&self) -> f64 {
        self.ordinary_weight.min(self.straggling_weight)
    }

    /// Each particle's share of all that has been earned or is expected to be, if an importance function says.
    fn promises(&self, weights: &[f64], points: &[f32]) -> Option<Vec<f64>> {
        let importance = self.plan.importance.as_ref()?;
        let promise = |(point, weight): (&[f32], &f64)| weight * importance.at(point);
        let promises: Vec<f64> = points.chunks_exact(self.dimension).zip(weights).map(promise).collect();
        let total = self.earned + promises.iter().sum::<f64>();
        total.is_normal().then(|| promises.into_iter().map(|promise| promise / total).collect())
    }

    pub fn allot(&self, particles: &[Particle], points: &[f32]) -> Vec<Allotment> {
        let population = self.plan.population as f64;
        let weights: Vec<f64> = particles.iter().map(|particle| particle.line.weight).collect();
        let (novelties, promises) = (novelty::shares(points, &weights, &self.leading), self.promises(&weights, points));
        let important = if promises.is_some() { IMPORTANT_SHARE } else { 0.0 };
        let guided = if self.plan.guide.is_some() { GUIDED_SHARE } else { 0.0 };
        let per_guided = guided / particles.iter().map(|particle| particle.line.guided).sum::<f64>().max(1.0);
        let patience = PATIENCE * self.last_find.max(self.plan.cost) + SPARE_STEPS;
        // Once patience has run out, the share for unusual particles falls off steeply.
        let persistence = (patience / self.depth).min(1.0).powi(4);
        let allot = |(index, particle): (usize, &Particle)| {
            let (weight, novelty) = (weights[index], novelties[index]);
            let promise = promises.as_ref().map_or(0.0, |promises| promises[index]);
            let learned = important * promise + per_guided * particle.line.guided;
            // Patience never runs out for weight that plain Monte Carlo would still follow.
            let share = learned + (1.0 - important - guided) * (novelty * persistence).max(novelty.min(weight));
            let copies = (population * share).min(weight / self.ordinary_weight);
            let straggling = (STRAGGLERS * novelty).min(weight / self.straggling_weight);
            let obedience = Some(learned / share).filter(|&own| own > LEAST_OBEDIENCE).unwrap_or(0.0);
            Allotment { copies: copies.max(straggling), obedience: obedience.min(MOST_OBEDIENCE) }
        };
        particles.iter().enumerate().map(allot).collect()
    }
}

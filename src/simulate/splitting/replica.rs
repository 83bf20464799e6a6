//! One population, from its start until no particle is left.

use std::hash::BuildHasher;

use rand::RngExt;
use rustc_hash::FxBuildHasher;

use super::allotment::{Allotment, Allotter};
use super::growth::{Brood, Grower, Line, Particle};
use super::levels;
use super::plan::Plan;
use super::steering::Steering;
use crate::base::Result;
use crate::simulate::chains::chain::Rng;
use crate::simulate::importance::forest::Forest;
use crate::simulate::learning::harvest::{Expectation, Harvest};
use crate::simulate::paths::coordinates::DISTANCE;
use crate::simulate::paths::task::Clock;
use crate::simulate::paths::walker::Walker;
use crate::simulate::statistics::tally::Samples;

/// A particle that deserves about one copy is left as it is, since roulette adds noise.
const WINDOW: std::ops::RangeInclusive<f64> = 0.7..=1.5;

/// Rounds are made longer or shorter until this share of the particles is lost in each. Shorter ones waste time on
/// the allotment, and in longer ones the particles fall back before they are copied.
const LOSS: std::ops::RangeInclusive<f64> = 0.12..=0.3;
const LONGEST_STRIDE: u32 = 1_024;

/// Where this share of the particles meets others, rounds of one step are best: they add the paths up exactly.
const MERGING_SHARE: f64 = 0.1;

/// Allocating a particle takes as long as this many steps, and branching makes a step this many times as long.
const STEPS_PER_PARTICLE: u64 = 10;
const BRANCHING_FACTOR: u64 = 2;

/// Multiples of these numbers spread evenly over the unit square (Roberts's sequence).
const LATTICE: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];

/// Adds `count` samples.
pub fn draw(
    plan: &Plan,
    count: u64,
    expectation: Expectation,
    walker: &mut Walker,
    rng: &mut Rng,
) -> Result<(Samples, Harvest)> {
    let (mut samples, mut harvest) = (Samples::default(), Harvest::default());
    for _ in 0..count {
        let allotter = Allotter::new(plan, &walker.at.task, expectation.scale);
        let grower = Grower::new(walker, rng, expectation, Steering::new(plan.guide.as_ref()));
        let mut replica = Replica { plan, grower, allotter };
        replica.run()?;
        let Grower { proceeds, genealogy, .. } = replica.grower;
        samples.add_sum(proceeds.value, proceeds.earnings.total);
        samples.note_copies(proceeds.children);
        proceeds.cut.into_iter().for_each(|weight| samples.note_cut(weight));
        harvest.earnings.merge(proceeds.earnings);
        if harvest.levels.is_empty() {
            harvest.levels = levels::summarise(&proceeds.records);
        }
        genealogy.reap(expectation.threshold, &mut harvest, rng);
    }
    walker.overhead += (BRANCHING_FACTOR - 1) * walker.steps;
    Ok((samples, harvest))
}

struct Replica<'w, 'a> {
    plan: &'w Plan,
    grower: Grower<'w, 'a>,
    allotter: Allotter<'w>,
}

impl<'a> Replica<'_, 'a> {
    fn run(&mut self) -> Result<()> {
        let starts = self.grower.walker.at.task.starts.len();
        let seeds = starts.min(self.plan.population);
        for seed in 0..seeds {
            let start = if seeds == starts { seed } else { self.grower.rng.random_range(0..starts) };
            self.grower.seed(start, (seeds as f64).recip())?;
        }
        let work = |walker: &Walker| BRANCHING_FACTOR * walker.steps + walker.overhead;
        let limit = work(self.grower.walker) + self.plan.most_work;
        while !self.grower.brood.particles.is_empty() && self.grower.proceeds.value.is_finite() {
            self.round()?;
            if work(self.grower.walker) > limit {
                self.grower.abandon();
            }
        }
        Ok(())
    }

    fn round(&mut self) -> Result<()> {
        let Brood { mut particles, points } = std::mem::take(&mut self.grower.brood);
        let born = particles.len();
        self.grower.walker.overhead += STEPS_PER_PARTICLE * born as u64;
        self.grower.walker.at.task.progress.check()?;
        self.sort_and_merge(&mut particles, &points);
        let point = |particle: &Particle| &points[particle.point..][..self.allotter.dimension];
        let points: Vec<f32> = particles.iter().flat_map(point).copied().collect();
        self.allotter.observe(&particles, &self.grower.proceeds);
        self.grower.steering.straying = Forest::straying(self.allotter.depth + 1.0);
        self.grower.least_weight = self.allotter.least_weight();
        let allotments = self.allotter.allot(&particles, &points);
        let deserved: Vec<f64> = allotments.iter().map(|own| own.copies).collect();
        self.adapt_stride(&particles, &deserved, 1.0 - particles.len() as f64 / born as f64);
        self.resample_and_grow(&particles, &points, &allotments)
    }

    /// Puts like particles side by side, so that systematic sampling treats them alike, and joins those that have
    /// the same future.
    fn sort_and_merge(&mut self, particles: &mut Vec<Particle<'a>>, points: &[f32]) {
        let key = |particle: &Particle| {
            (points[particle.point + DISTANCE].to_bits(), FxBuildHasher.hash_one(&particle.snapshot.state))
        };
        particles.sort_by_cached_key(key);
        if self.grower.walker.at.task.clock == Clock::Continuous {
            return;
        }
        particles.dedup_by(|later, earlier| {
            let coincides = later.snapshot.coincides_with(&earlier.snapshot);
            if coincides {
                let (first, second) = (earlier.line, later.line);
                let weight = first.weight + second.weight;
                let share = second.weight / weight;
                if self.grower.rng.random::<f64>() < share {
                    std::mem::swap(earlier, later);
                }
                let piece = self.grower.genealogy.merge(first.piece, second.piece, share);
                earlier.line = Line {
                    weight,
                    guided: first.guided + second.guided,
                    piece,
                    age: first.age + share * (second.age - first.age),
                    ..earlier.line
                };
            }
            coincides
        });
    }

    fn adapt_stride(&mut self, particles: &[Particle], deserved: &[f64], merged_share: f64) {
        let ordinary = deserved.iter().zip(particles).filter(|(_, particle)| !particle.line.is_rare);
        let total: f64 = deserved.iter().sum();
        // The loss is that of a population of constant size, whether it is growing or shrinking.
        let mean = total / deserved.len() as f64;
        let losses: Vec<f64> = ordinary.map(|(copies, _)| (1.0 - copies / mean).max(0.0)).collect();
        let loss = losses.iter().sum::<f64>() / losses.len() as f64;
        let stride = &mut self.grower.stride;
        if loss > *LOSS.end() || merged_share > MERGING_SHARE {
            *stride = (*stride * 2 / 3).max(1);
        } else if loss < *LOSS.start() && 2 * particles.len() > total as usize {
            *stride = (*stride + stride.div_ceil(4)).min(LONGEST_STRIDE);
        }
    }

    fn resample_and_grow(
        &mut self,
        particles: &[Particle<'a>],
        points: &[f32],
        allotments: &[Allotment],
    ) -> Result<()> {
        let mut roulette: f64 = self.grower.rng.random();
        let mut offsets: [f64; 2] = self.grower.rng.random();
        for ((particle, point), &Allotment { copies: deserved, obedience }) in
            particles.iter().zip(points.chunks_exact(self.allotter.dimension)).zip(allotments)
        {
            let mut line = particle.line;
            if deserved < *WINDOW.start() {
                roulette += deserved;
                if roulette < 1.0 {
                    continue;
                }
                roulette -= 1.0;
                line.weight /= deserved;
                line.guided /= deserved;
            }
            let copies = if deserved > *WINDOW.end() { deserved.round() as usize } else { 1 };
            offsets = [0, 1].map(|axis| (offsets[axis] + LATTICE[axis]).fract());
            self.grower.genealogy.watch(line.piece, point, line.weight, self.grower.rng);
            self.grower.steering.aim(point, obedience);
            self.grower.grow(&particle.snapshot, line, copies, offsets)?;
        }
        Ok(())
    }
}

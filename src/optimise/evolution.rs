//! A genetic algorithm, for spaces with discrete axes, where no gradient points to a better option.
//!
//! ```text
//! choose a population, with the best point so far
//! repeat
//!     breed children from the winners of tournaments    propose
//!     keep the best distinct points of both             learn
//!     start afresh if the best of them stays the same   learn
//! ```

use rand::RngExt;

use super::driver::Sampler;
use super::{Random, Sample, Space};

const POPULATION: usize = 24;

/// A population whose leader has stood for this many generations has gathered round one local optimum.
const STALE_GENERATIONS: usize = 12;

#[derive(Default)]
pub struct Evolution {
    /// The best first.
    population: Vec<Sample>,
    stale: usize,
    has_restarted: bool,
}

impl Evolution {
    fn parent(&self, random: &mut Random) -> &[f64] {
        let mut entrant = || random.random_range(0..self.population.len());
        &self.population[entrant().min(entrant())].point
    }
}

impl Sampler for Evolution {
    fn propose(&mut self, space: &Space, best: &Sample, random: &mut Random) -> Vec<Vec<f64>> {
        if self.population.is_empty() {
            // The best point would pull a later population back to where the last one ended.
            let founder = (!self.has_restarted).then(|| best.point.clone());
            return founder.into_iter().chain(space.scatter(POPULATION, random)).collect();
        }
        (0..POPULATION).map(|_| space.offspring([self.parent(random), self.parent(random)], random)).collect()
    }

    fn learn(&mut self, children: Vec<Sample>, _: &mut Random) {
        let leader = self.population.first().map(|leader| leader.score.clone());
        // Children stand before parents that score alike, so that the population drifts across plateaus.
        self.population.splice(0..0, children);
        self.population.sort_by(|a, b| a.score.rank(&b.score));
        // Many designs differ only in options that play no part. Keeping one for each score keeps the population varied.
        self.population.dedup_by(|a, b| a.score.rank(&b.score).is_eq());
        self.population.truncate(POPULATION);
        let has_gained = leader.is_none_or(|leader| self.population[0].score.beats(&leader));
        self.stale = if has_gained { 0 } else { self.stale + 1 };
        if self.stale == STALE_GENERATIONS {
            *self = Self { has_restarted: true, ..Self::default() };
        }
    }
}

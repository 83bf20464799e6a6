//! What all replicas share, and how that improves with what they find.

use std::collections::VecDeque;

use crate::simulate::importance::forest::Forest;
use crate::simulate::learning::grid::Grid;
use crate::simulate::learning::harvest::Fate;
use crate::simulate::learning::tree::{self, Counts, Observation, Prior, Tree};

/// The size of the first populations. It is the lower end where paths are long.
const FIRST_POPULATION: std::ops::RangeInclusive<f64> = 32.0..=128.0;
const LARGEST_POPULATION: usize = 16_384;

/// A population grows until a replica takes about this much work. An interval needs some dozen of them.
const WORK_PER_REPLICA: f64 = 4e6;

/// A route that nothing has learned is found only if each bin on it keeps a particle, and that takes a large
/// population however even the replicas are. So it has at least this size, as far as this much work allows.
const SEARCHING_POPULATION: f64 = 2_048.0;
const SEARCHING_WORK: f64 = 1e6;
const FEWEST_REPLICAS_IN_BUDGET: f64 = 500.0;

/// The replicas from which the central limit theorem is relied on. Each is itself a mean over many paths.
pub const FEWEST_REPLICAS: u64 = 16;

/// A larger population is no more efficient once the effective number of replicas is this share of their number.
const EVEN: f64 = 0.7;

/// The latest fates are kept, up to this many coordinates in all.
const MOST_COORDINATES: usize = 2_000_000;

/// A hit counts in the fate of each of its ancestors, so about this many fates of a region repeat each other.
const REPEATS: f64 = 2.0;

pub struct Plan {
    pub population: usize,
    /// The work of a path of the model itself.
    pub cost: f64,
    /// What a particle is expected to earn per unit of its weight.
    pub importance: Option<Tree>,
    /// Multipliers that some of the particles follow.
    pub guide: Option<Forest>,
    /// The work after which a replica's paths are cut. Without it, one replica could outlast the whole budget.
    pub most_work: u64,
    /// The work that a replica may take in order to search well.
    searching_work: f64,
    fates: VecDeque<Fate>,
}

impl Plan {
    /// `budget` is the work that the whole estimate may take.
    pub fn new(cost: f64, budget: u64) -> Self {
        let searching_work = SEARCHING_WORK.min(budget as f64 / FEWEST_REPLICAS_IN_BUDGET);
        let population = (WORK_PER_REPLICA / 4.0 / cost).clamp(*FIRST_POPULATION.start(), *FIRST_POPULATION.end());
        Self {
            population: population as usize,
            cost,
            importance: None,
            guide: None,
            most_work: (budget / FEWEST_REPLICAS).max(2 * WORK_PER_REPLICA as u64),
            searching_work,
            fates: VecDeque::new(),
        }
    }

    pub fn remember(&mut self, fates: Vec<Fate>) {
        self.fates.extend(fates);
        let most = self.fates.front().map_or(0, |fate| MOST_COORDINATES / fate.point.len());
        self.fates.drain(..self.fates.len().saturating_sub(most));
    }

    /// Enlarges the population by what replicas of so much `work` each allow, and further if they are uneven.
    pub fn grow(&mut self, evenness: f64, work: f64) {
        let searching = (self.population as f64 * self.searching_work / work).min(SEARCHING_POPULATION) as usize;
        let factor = if evenness < EVEN && 2.0 * work <= WORK_PER_REPLICA { 2 } else { 1 };
        self.population = (factor * self.population).max(searching).min(LARGEST_POPULATION);
    }

    /// Fits the importance function anew, and gives the work that this took.
    pub fn learn(&mut self) -> u64 {
        // The squares of small probabilities would underflow, so the fit is in units of the largest.
        let unit = self.fates.iter().map(|fate| fate.earned).fold(0.0, f64::max);
        if !unit.is_normal() {
            return 0;
        }
        let points: Vec<f32> = self.fates.iter().flat_map(|fate| &fate.point).copied().collect();
        let grid = Grid::new(&points, self.fates[0].point.len());
        let bins: Vec<u8> = self.fates.iter().flat_map(|fate| grid.bins(&fate.point)).collect();
        let observe = |(fate, point): (&Fate, u32)| {
            let count = fate.earned / unit;
            let counts = Counts { count, exposure: fate.weight / unit, variance: REPEATS * count * count };
            Observation { point, counts }
        };
        let mut observations: Vec<Observation> = self.fates.iter().zip(0..).map(observe).collect();
        let fit = tree::grow(&grid, &bins, &mut observations, Prior { rate: 0.0, grain: f64::INFINITY });
        self.importance = Some(fit.tree);
        fit.work + points.len() as u64
    }
}

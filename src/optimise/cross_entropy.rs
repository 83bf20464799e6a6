//! The cross-entropy method over cells: the paper's Algorithm 2.
//!
//! ```text
//! θ := the uniform distribution over the cells
//! repeat
//!     draw N samples from p_θ                          propose
//!     sort them by O, and keep the best m              learn
//!     γ_i := exp(-β O(x_i)) / p_θ(x_i)                 importances
//!     z_j := Σ {γ_i : x_i in cell j} / Σ γ_i           Partition::tilt
//!     θ   := smoothing θ + (1 - smoothing) z           Partition::tilt
//! ```
//!
//! A full grid would be exponential in the dimension, so θ is a product of one partition for each
//! axis, and each partition moves its cuts to where its mass is. A discrete axis is measured in steps from its first
//! level, so that each level starts with the same mass. If it has few levels, each keeps a cell of its own.

use rand::RngExt;

use super::Random;
use super::driver::Sampler;
use super::{Axis, Sample, Space};
use crate::base::Interval;

/// N in the algorithm above: the points of one round.
const SAMPLES: usize = 64;
/// m: the best of them, from which the next distribution is learnt.
const ELITE: usize = 10;
/// The cells into which each axis is divided.
const CELLS: usize = 10;
/// The smoothing of the algorithm above.
const SMOOTHING: f64 = 0.4;
/// The share of a sample's weight that goes to each neighbour of its cell, so that θ can drift.
const SPILL: f64 = 0.1;
/// β is set so that the best sample of the elite weighs `exp(SELECTION)` times as much as the last.
const SELECTION: f64 = 3.0;
/// Draws that miss the polytope, before one is taken to its boundary instead.
const ATTEMPTS: usize = 20;

pub struct CrossEntropy {
    theta: Vec<Partition>,
}

struct Partition {
    axis: Axis,
    /// In order, each with its probability.
    cells: Vec<(Interval, f64)>,
}

impl CrossEntropy {
    pub fn new(space: &Space) -> Self {
        Self { theta: space.axes.iter().map(Partition::uniform).collect() }
    }

    fn draw(&self, space: &Space, random: &mut Random) -> Vec<f64> {
        let mut draw = || space.onto_hull(&self.theta.iter().map(|axis| axis.draw(random)).collect::<Vec<_>>());
        (0..ATTEMPTS).map(|_| draw()).find(|point| space.encloses(point)).unwrap_or_else(draw)
    }

    /// γ for each of the elite, best first, as shares of the sum.
    fn importances(&self, elite: &[Sample]) -> Vec<f64> {
        let best = &elite[0].score;
        let rise = |sample: &Sample| {
            Some(sample.score.level() - best.level())
                .filter(|rise| sample.score.holds == best.holds && rise.is_finite())
        };
        let spread = elite.iter().filter_map(rise).fold(f64::MIN_POSITIVE, f64::max);
        let log_density = |sample: &Sample| -> f64 {
            self.theta.iter().zip(&sample.point).map(|(axis, &value)| axis.density(value).ln()).sum()
        };
        let typical = elite.iter().map(log_density).sum::<f64>() / elite.len() as f64;
        let gamma = |sample: &Sample| {
            // Truncated, or in many dimensions the least likely sample would take all the weight.
            let log_ratio = (typical - log_density(sample)).clamp(-1.0, 1.0);
            (log_ratio - SELECTION * rise(sample).map_or(1.0, |rise| rise / spread)).exp()
        };
        let total: f64 = elite.iter().map(gamma).sum();
        elite.iter().map(|sample| gamma(sample) / total).collect()
    }
}

impl Sampler for CrossEntropy {
    fn propose(&mut self, space: &Space, _: &Sample, random: &mut Random) -> Vec<Vec<f64>> {
        (0..SAMPLES).map(|_| self.draw(space, random)).collect()
    }

    fn learn(&mut self, mut samples: Vec<Sample>, _: &mut Random) {
        samples.sort_by(|a, b| a.score.rank(&b.score));
        // Samples that tie with the worst say nothing, and tilting towards them would only narrow the search.
        let worst = samples[samples.len() - 1].score.clone();
        samples.retain(|sample| sample.score.beats(&worst));
        samples.truncate(ELITE);
        if samples.is_empty() {
            return;
        }
        let importances = self.importances(&samples);
        for (axis, partition) in self.theta.iter_mut().enumerate() {
            partition.tilt(samples.iter().map(|sample| sample.point[axis]).zip(importances.iter().copied()));
            partition.refine();
        }
    }
}

impl Partition {
    fn uniform(axis: &Axis) -> Self {
        let (range, count) = match axis.is_discrete() {
            true => (Interval::new(-0.5, axis.count() - 0.5), CELLS.min(axis.count() as usize)),
            false => (axis.range, CELLS),
        };
        let cut = |index: usize| range.low + range.width() * index as f64 / count as f64;
        let cells = (0..count).map(|index| (Interval::new(cut(index), cut(index + 1)), 1.0 / count as f64));
        Self { axis: axis.clone(), cells: cells.collect() }
    }

    fn draw(&self, random: &mut Random) -> f64 {
        let mut rest: f64 = random.random();
        let drawn = self.cells.iter().position(|(_, mass)| {
            rest -= mass;
            rest < 0.0
        });
        let (cell, _) = self.cells[drawn.unwrap_or(self.cells.len() - 1)];
        let (place, Axis { range, levels }) = (cell.low + cell.width() * random.random::<f64>(), &self.axis);
        if levels.is_discrete() { levels.shifted(range.low, place.round()) } else { place }
    }

    fn cell_of(&self, value: f64) -> usize {
        let Axis { range, levels } = &self.axis;
        let place = if levels.is_discrete() { levels.steps(range.low, value) } else { value };
        self.cells.partition_point(|(cell, _)| cell.high < place).min(self.cells.len() - 1)
    }

    fn density(&self, value: f64) -> f64 {
        let (cell, mass) = self.cells[self.cell_of(value)];
        if cell.is_point() { 1.0 } else { (mass / cell.width()).max(f64::MIN_POSITIVE) }
    }

    fn tilt(&mut self, elite: impl Iterator<Item = (f64, f64)>) {
        for (_, mass) in &mut self.cells {
            *mass *= SMOOTHING;
        }
        for (value, importance) in elite {
            let (cell, last) = (self.cell_of(value), self.cells.len() - 1);
            let shares = [(cell.saturating_sub(1), SPILL), (cell, 1.0 - 2.0 * SPILL), ((cell + 1).min(last), SPILL)];
            for (cell, share) in shares {
                self.cells[cell].1 += (1.0 - SMOOTHING) * importance * share;
            }
        }
    }

    /// Joins the two lightest neighbours, and halves the heaviest cell.
    fn refine(&mut self) {
        if self.axis.count() <= CELLS as f64 {
            return;
        }
        let cells = &mut self.cells;
        let pair = |index: &usize| cells[*index].1 + cells[index + 1].1;
        let lightest = (0..CELLS - 1).min_by(|a, b| pair(a).total_cmp(&pair(b))).unwrap_or(0);
        let (cell, mass) = cells.remove(lightest + 1);
        cells[lightest] = (cells[lightest].0.hull(cell), cells[lightest].1 + mass);
        let heaviest = (0..CELLS - 1).max_by(|&a, &b| cells[a].1.total_cmp(&cells[b].1)).unwrap_or(0);
        let (cell, mass) = cells[heaviest];
        cells[heaviest] = (Interval::new(cell.low, cell.middle()), mass / 2.0);
        cells.insert(heaviest + 1, (Interval::new(cell.middle(), cell.high), mass / 2.0));
    }
}

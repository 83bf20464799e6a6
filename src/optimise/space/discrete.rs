//! Counting, listing and moving along the axes that take only some values.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::block::Block;
use super::{Axis, Space};
use crate::optimise::Random;

/// After each axis that a hop changes, the chance that it changes another. Some optima are left only by two at once.
const ANOTHER_AXIS: f64 = 0.3;

impl Axis {
    pub fn is_discrete(&self) -> bool {
        self.levels.is_discrete()
    }

    pub fn count(&self) -> f64 {
        self.levels.count(self.range)
    }

    /// The value of the axis that is nearest to a number.
    pub fn nearest(&self, value: f64) -> f64 {
        self.levels.nearest(value).clamp(self.range.low, self.range.high)
    }

    /// Another level: any, as suits options without an order, or one whose distance is even in the logarithm, as suits
    /// sizes. The way back is as likely as the way there.
    fn other_level(&self, from: f64, random: &mut Random) -> f64 {
        let count = self.count();
        let distance = match random.random() {
            true => 1.0 + (random.random::<f64>() * (count - 1.0)).floor(),
            false => count.powf(random.random()).floor().min(count - 1.0),
        };
        let position = self.levels.steps(self.range.low, from) + if random.random() { distance } else { -distance };
        self.levels.shifted(self.range.low, position.rem_euclid(count))
    }
}

impl Space<'_> {
    /// The discrete axes that have several values.
    pub fn discrete_axes(&self) -> Vec<usize> {
        (0..self.axes.len()).filter(|&axis| self.axes[axis].is_discrete() && self.axes[axis].count() > 1.0).collect()
    }

    /// The points of the bounding box. They are infinitely many unless every axis is discrete.
    pub fn count(&self) -> f64 {
        self.axes.iter().map(Axis::count).product()
    }

    /// All points of a finite space.
    pub fn points(&self) -> impl Iterator<Item = Vec<f64>> {
        let numbered = |mut number: u64| -> Vec<f64> {
            let value = |axis: &Axis| {
                let count = axis.count() as u64;
                let steps = number % count;
                number /= count;
                axis.levels.shifted(axis.range.low, steps as f64)
            };
            self.axes.iter().map(value).collect()
        };
        (0..self.count() as u64).map(numbered).filter(|point| self.contains(point))
    }

    /// Gives one discrete axis another value, and sometimes several. The result may need [`Self::admit`].
    pub fn hop(&self, from: &[f64], random: &mut Random) -> Vec<f64> {
        let (axes, mut point) = (self.discrete_axes(), from.to_vec());
        while let Some(&axis) = axes.choose(random) {
            point[axis] = self.axes[axis].other_level(self.axes[axis].nearest(from[axis]), random);
            if !random.random_bool(ANOTHER_AXIS) {
                break;
            }
        }
        point
    }

    /// The share of random moves that should be hops and not walks. A discrete axis that a linear constraint ties to
    /// others needs both.
    pub fn share_of_hops(&self) -> f64 {
        let (mut hops, mut all) = (0.0, 0.0);
        for block in &self.blocks {
            for axis in block.axes.iter().map(|&axis| &self.axes[axis]).filter(|axis| !axis.range.is_point()) {
                hops += f64::from(axis.is_discrete()) * if block.rows.is_empty() { 1.0 } else { 0.5 };
                all += 1.0;
            }
        }
        if hops > 0.0 { hops / all } else { 0.0 }
    }

    /// Takes each group of tied axes from one parent or the other, and then makes a random move.
    pub fn offspring(&self, parents: [&[f64]; 2], random: &mut Random) -> Vec<f64> {
        let mut child = parents[0].to_vec();
        for block in self.blocks.iter().filter(|_| random.random()) {
            block.axes.iter().for_each(|&axis| child[axis] = parents[1][axis]);
        }
        if random.random_bool(self.share_of_hops()) {
            return self.hop(&child, random);
        }
        let walks = |block: &&Block| block.axes.len() > 1 || !self.axes[block.axes[0]].is_discrete();
        if let Some(block) = Vec::from_iter(self.blocks.iter().filter(walks)).choose(random) {
            // Half of the moves go all the way.
            let (aim, share) = (self.aim_for(block, random), (2.0 * random.random::<f64>()).min(1.0));
            for &axis in &block.axes {
                child[axis] = (1.0 - share) * child[axis] + share * aim[axis];
            }
        }
        child
    }

    /// A random point, an extreme one, or one at which a single axis of a group is high, as at the vertex of a simplex.
    fn aim_for(&self, block: &Block, random: &mut Random) -> Vec<f64> {
        match random.random_range(0..4) {
            0 => self.scatter(1, random).remove(0),
            2 | 3 if block.axes.len() > 1 => {
                let mut aim: Vec<f64> = self.axes.iter().map(|axis| axis.range.low).collect();
                let raised = block.axes[random.random_range(0..block.axes.len())];
                aim[raised] = self.axes[raised].range.high;
                aim
            }
            _ => self.extremes(1, random).remove(0),
        }
    }
}

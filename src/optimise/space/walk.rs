//! Random points of the polytope, and moves that stay within it.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;

use super::Space;
use super::block::Block;
use crate::optimise::Random;

/// A ball walk that misses the polytope this many times is probably in a corner. Its next draw is kept, to be
/// projected.
const BALL_ATTEMPTS: usize = 20;

/// An extreme point may lie as close to an end of its range as `10^-ORDERS` of the width.
const ORDERS: f64 = 6.0;

/// A projected direction shorter than this is only rounding error, as in a space of one point.
const LEAST_DIRECTION: f64 = 1e-12;

impl Space<'_> {
    /// Projects a direction onto the affine hull, so that moving along it keeps every equality.
    pub fn flatten(&self, direction: &mut [f64]) {
        for block in &self.blocks {
            block.flatten(&self.axes, direction);
        }
    }

    /// The nearest point of the affine hull.
    pub fn onto_hull(&self, point: &[f64]) -> Vec<f64> {
        moved(&self.centre, 1.0, &self.toward(point))
    }

    /// `from + step`, where each block goes only as far as its boundary.
    pub fn advance(&self, from: &[f64], step: &[f64]) -> Vec<f64> {
        let (mut step, mut point) = (step.to_vec(), from.to_vec());
        self.flatten(&mut step);
        for block in &self.blocks {
            let share = self.reach(block, from, &step).min(1.0);
            for &axis in &block.axes {
                let range = self.axes[axis].range;
                let free = from[axis] + step[axis];
                let stopped = from[axis] + share * step[axis];
                // Rounding must not leave a point just short of the end that stopped it.
                let end = if step[axis] > 0.0 { range.high } else { range.low };
                let is_at_end = !range.contains(free) && (stopped - end).abs() <= 4.0 * f64::EPSILON * range.width();
                point[axis] = if is_at_end { end } else { stopped };
            }
        }
        point
    }

    /// A uniform point of a uniform line through `from`.
    pub fn hit_and_run(&self, from: &[f64], random: &mut Random) -> Vec<f64> {
        let forward = self.direction(random);
        let backward: Vec<f64> = forward.iter().map(|part| -part).collect();
        let reach = |direction: &[f64]| {
            let reach =
                self.blocks.iter().map(|block| self.reach(block, from, direction)).fold(f64::INFINITY, f64::min);
            if reach.is_finite() { reach } else { 0.0 }
        };
        let (ahead, behind) = (reach(&forward), reach(&backward));
        moved(from, random.random::<f64>() * (ahead + behind) - behind, &forward)
    }

    /// A uniform point of the ball around `from`, whose radius is a share of the box.
    pub fn ball_walk(&self, from: &[f64], radius: f64, random: &mut Random) -> Vec<f64> {
        let dimension: usize = self.blocks.iter().map(|block| block.dimension(&self.axes)).sum();
        let mut draw = || {
            let length = radius * random.random::<f64>().powf(1.0 / dimension.max(1) as f64);
            moved(from, length, &self.direction(random))
        };
        (0..BALL_ATTEMPTS).map(|_| draw()).find(|point| self.encloses(point)).unwrap_or_else(draw)
    }

    /// Points that cover the polytope: a Latin hypercube of the box, drawn in where it sticks out.
    pub fn scatter(&self, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
        let mut points = vec![Vec::with_capacity(self.axes.len()); count];
        let mut strata: Vec<usize> = (0..count).collect();
        for axis in &self.axes {
            strata.shuffle(random);
            for (point, &stratum) in points.iter_mut().zip(&strata) {
                point.push(axis.levels.quantile(axis.range, (stratum as f64 + random.random::<f64>()) / count as f64));
            }
        }
        for point in &mut points {
            let step = self.toward(point);
            for block in &self.blocks {
                let reach = self.reach(block, &self.centre, &step);
                let mut depth = || random.random::<f64>().powf(1.0 / block.dimension(&self.axes).max(1) as f64);
                let share = if reach < 1.0 { reach * depth() } else { 1.0 };
                for &axis in &block.axes {
                    point[axis] = self.centre[axis] + share * step[axis];
                }
            }
        }
        points
    }

    /// Points that uniform samples never hit: corners and faces of the box, and values that are orders of magnitude
    /// closer to one end than to the other. They may need [`Self::admit`].
    pub fn extremes(&self, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
        let mut points = self.scatter(count, random);
        for point in &mut points {
            let kind = random.random_range(0..4);
            for (value, axis) in point.iter_mut().zip(&self.axes) {
                let gap = match kind {
                    0 => axis.range.width() * 10.0_f64.powf(-ORDERS * random.random::<f64>()),
                    1 if random.random() => continue,
                    _ => 0.0,
                };
                *value = if random.random() { axis.range.low + gap } else { axis.range.high - gap };
            }
        }
        points
    }

    /// The step from the centre to the point of the affine hull that is nearest to `point`.
    fn toward(&self, point: &[f64]) -> Vec<f64> {
        let mut step = moved(point, -1.0, &self.centre);
        self.flatten(&mut step);
        step
    }

    /// A uniform direction within the affine hull, of length 1 in unit coordinates. It leaves a discrete axis to
    /// [`Self::hop`] where it can, since a value at the end of its range would block most lines.
    fn direction(&self, random: &mut Random) -> Vec<f64> {
        let widths = || self.axes.iter().map(|axis| axis.range.width());
        let mut direction: Vec<f64> = widths().map(|width| width * random.sample::<f64, _>(StandardNormal)).collect();
        for block in self.blocks.iter().filter(|block| block.rows.is_empty() && self.axes[block.axes[0]].is_discrete())
        {
            direction[block.axes[0]] = 0.0;
        }
        self.flatten(&mut direction);
        let shares = direction.iter().zip(widths()).filter(|&(_, width)| width > 0.0).map(|(part, width)| part / width);
        let length = shares.map(|share| share * share).sum::<f64>().sqrt();
        direction.iter().map(|part| if length > LEAST_DIRECTION { part / length } else { 0.0 }).collect()
    }

    /// The ratio test: how many times `step` fits between `from` and the block's boundary.
    fn reach(&self, block: &Block, from: &[f64], step: &[f64]) -> f64 {
        let ends = block.axes.iter().map(|&axis| match self.axes[axis].range {
            range if step[axis] > 0.0 => (range.high - from[axis], step[axis]),
            range => (from[axis] - range.low, -step[axis]),
        });
        let rows = block.rows.iter().map(|&row| &self.rows[row]).filter(|row| !row.equality);
        let gaps = ends.chain(rows.map(|row| (row.bound - row.value(from), row.value(step))));
        gaps.filter(|&(_, speed)| speed > 0.0).map(|(gap, speed)| gap.max(0.0) / speed).fold(f64::INFINITY, f64::min)
    }
}

fn moved(from: &[f64], times: f64, step: &[f64]) -> Vec<f64> {
    from.iter().zip(step).map(|(from, step)| from + times * step).collect()
}

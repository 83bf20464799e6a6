//! The parameter space: a polytope, often of lower dimension because of equalities, cut further by a [`Region`].
//!
//! The polytope is a product of small blocks, such as one simplex for each row of a matrix. All work
//! is done block by block, so it grows with the number of parameters and not with its square.

mod block;
mod discrete;
mod projection;
mod walk;

use rand::SeedableRng;

use super::Random;
use crate::base::{Interval, Levels};
use block::Block;

/// The random points that are tried in search of one that meets the nonlinear constraints.
const ATTEMPTS: usize = 2000;

#[derive(Debug, Clone)]
pub struct Axis {
    pub range: Interval,
    pub levels: Levels,
}

/// `Σ coefficient * point[axis] <= bound`, or `=`.
#[derive(Debug, Clone)]
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub bound: f64,
    pub equality: bool,
}

/// The constraints as they were written, of which the polytope's rows are the linear ones.
pub trait Region: Sync {
    /// Whether a point meets every constraint, rounding included.
    fn admits(&self, point: &[f64]) -> bool;

    /// The curved constraints, each by its tangent at a point; always as many, in one order.
    fn tangents(&self, point: &[f64]) -> Vec<Row>;
}

#[derive(Debug, PartialEq)]
pub enum Emptiness {
    /// No point of the ranges meets these rows, and none of them can be left out.
    Conflict(Vec<usize>),
    /// No point was found that the region admits. This one lies in the polytope.
    Elusive(Vec<f64>),
}

pub struct Space<'a> {
    /// The bounding box, which may be smaller than the ranges given.
    pub axes: Vec<Axis>,
    /// The linear constraints on several axes. Those on one axis are folded into its range.
    pub rows: Vec<Row>,
    pub region: &'a dyn Region,
    blocks: Vec<Block>,
    /// The polytope's Chebyshev centre.
    centre: Vec<f64>,
    /// A point of the space, at or near the centre.
    inside: Vec<f64>,
}

impl Row {
    pub fn value(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|&(axis, coefficient)| coefficient * point[axis]).sum()
    }

    /// The size of the numbers that are added up, to which rounding errors are relative.
    fn magnitude(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|&(axis, coefficient)| (coefficient * point[axis]).abs()).sum::<f64>() + self.bound.abs()
    }
}

impl<'a> Space<'a> {
    pub fn new(axes: &[Axis], rows: &[Row], region: &'a dyn Region) -> Result<Self, Emptiness> {
        let conflict = |among: &[usize]| Emptiness::Conflict(block::conflict(axes, rows, among));
        let (centre, inside) = (vec![0.0; axes.len()], Vec::new());
        let mut space = Self { axes: axes.to_vec(), rows: Vec::new(), region, blocks: Vec::new(), centre, inside };
        for (index, row) in rows.iter().enumerate() {
            match row.terms[..] {
                [] if row.bound < 0.0 || row.equality && row.bound != 0.0 => {
                    return Err(Emptiness::Conflict(vec![index]));
                }
                [] => {}
                [(axis, _)] if !block::propagate(row, &mut space.axes) => return Err(conflict(&[axis])),
                [_] => {}
                _ => space.rows.push(row.clone()),
            }
        }
        for mut block in block::partition(axes.len(), &space.rows) {
            let centre = block.analyse(&mut space.axes, &mut space.rows).ok_or_else(|| conflict(&block.axes))?;
            for (&axis, value) in block.axes.iter().zip(centre) {
                space.centre[axis] = value;
            }
            space.blocks.push(block);
        }
        if let Some(inside) = space.admit(&space.centre) {
            space.inside = inside;
            return Ok(space);
        }
        let mut point = space.centre.clone();
        for block in space.blocks.iter().filter(|block| block.axes.iter().any(|&axis| axes[axis].is_discrete())) {
            let values = block.discrete_point(&space.axes, &space.rows).ok_or_else(|| conflict(&block.axes))?;
            for (&axis, value) in block.axes.iter().zip(values) {
                point[axis] = value;
            }
        }
        // A fixed seed keeps the space the same whichever seed the search has.
        let mut random = Random::seed_from_u64(0);
        let inside = space.admit(&point).or_else(|| {
            (0..ATTEMPTS / 2).find_map(|_| {
                let tries = [space.scatter(1, &mut random), space.extremes(1, &mut random)];
                tries.iter().flatten().find_map(|point| space.admit(point))
            })
        });
        space.inside = inside.ok_or(Emptiness::Elusive(point))?;
        Ok(space)
    }

    pub fn inside(&self) -> &[f64] {
        &self.inside
    }

    /// The groups of axes that no linear constraint ties to another.
    pub fn independent_axes(&self) -> impl Iterator<Item = &[usize]> {
        self.blocks.iter().map(|block| &block.axes[..])
    }

    pub fn contains(&self, point: &[f64]) -> bool {
        let fits = |(axis, &value): (&Axis, &f64)| axis.range.contains(value) && axis.levels.contains(value);
        self.axes.iter().zip(point).all(fits) && self.region.admits(point)
    }

    /// Whether a point of the polytope's affine hull lies in the polytope.
    pub fn encloses(&self, point: &[f64]) -> bool {
        self.axes.iter().zip(point).all(|(axis, &value)| axis.range.contains(value))
            && self.rows.iter().all(|row| row.equality || row.value(point) <= row.bound)
    }

    /// The greatest difference along an axis, as a share of its range.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let shares = self.axes.iter().zip(a.iter().zip(b)).map(|(axis, (a, b))| (a - b).abs() / axis.range.width());
        // An axis of one value gives NaN, which `max` passes over.
        shares.fold(0.0, f64::max)
    }
}

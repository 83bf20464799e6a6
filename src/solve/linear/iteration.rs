//! Iteration, with a proof of how close it came.
//!
//! That two iterates are close proves nothing. But the equations `x = F(x)` have one solution and
//! `F` is monotone, so any `u` with `F(u) <= u` lies above it and any `l` with `F(l) >= l` below, as
//! in optimistic value iteration (Hartmanns and Kaminski, 2020). Solving once more with a small
//! bonus in every state gives such a `u`, and with a penalty such an `l`. How they were found does
//! not matter to the proof.

use super::equations::Block;
use super::local::{Bounds, Local};
use super::pattern::Pattern;
use super::relax::Relaxer;
use super::shape::Shape;
use crate::base::{Error, Monitor, Remedy, Result, limits};
use crate::graph::Direction;
use crate::solve::{ROUNDING, TINY};

/// A guess at the expected number of steps in a block. The error is about that times the residual.
const TYPICAL_STEPS: f64 = 4e3;

/// The bonus in units of the residual. It must exceed the residual, or the candidate would not be a bound.
const BONUS_PER_RESIDUAL: f64 = 3.0;

/// A candidate bound is tested after iterating to each of these residuals, as fractions of the bonus.
const BOUND_TOLERANCES: [f64; 3] = [0.6, 0.3, 0.1];

pub enum Convergence {
    /// The relative error: the one allowed, or else the least that rounding lets us prove.
    Proved(f64),
    OutOfIterations,
    /// More iterations would not help.
    Hopeless,
}

/// Improves `values` and bounds their relative error.
pub fn solve(
    (pattern, block): (&Pattern, &Block),
    local: &mut Local,
    direction: Direction,
    allowed: f64,
    iterations: usize,
    monitor: &Monitor,
    values: &mut [f64],
) -> Result<Convergence> {
    if local.bounds.values.capacity() < values.len() {
        require_room(&pattern.shape)?;
    }
    let Local { iterates, bounds, .. } = local;
    let slices = pattern.slices();
    slices.load(block, &mut iterates.numbers);
    slices.arrange(values, &mut bounds.values);
    let rounding = (3 * pattern.shape.longest_row + 4) as f64 * ROUNDING;
    let outcome =
        bounds.solve_and_prove(&mut Relaxer::new(slices, iterates, direction, iterations, monitor), allowed, rounding);
    slices.restore(&bounds.values, values);
    outcome
}

/// Iteration takes several times the memory of the model, which exploration did not allow for.
fn require_room(shape: &Shape) -> Result<()> {
    // An index and a number for each entry and row, and a dozen vectors of iterates and bounds.
    let bytes = 12 * (shape.columns.len() + shape.leaves.len() + 8 * shape.states());
    if limits::has_room(bytes as u64) {
        return Ok(());
    }
    let (states, megabytes) = (shape.states(), bytes >> 20);
    Err(Error::limit(format!("the model will not fit in memory: a cycle of {states} states needs {megabytes} MB more"))
        .remedy(Remedy::UseLessMemory))
}

impl Bounds {
    pub fn solve_and_prove(&mut self, relaxer: &mut Relaxer, allowed: f64, rounding: f64) -> Result<Convergence> {
        let least_residual = 2.0 * rounding;
        let mut residual = (allowed / TYPICAL_STEPS).max(least_residual);
        self.spread.clear();
        loop {
            if !relaxer.relax(&mut self.values, &[], residual)? {
                return Ok(Convergence::OutOfIterations);
            }
            let bonus = BONUS_PER_RESIDUAL * residual;
            let mut error = 0.0_f64;
            for side in [1.0, -1.0] {
                if !self.find_bound(relaxer, side, bonus, rounding)? {
                    return Ok(if relaxer.iterations_left == 0 {
                        Convergence::OutOfIterations
                    } else {
                        Convergence::Hopeless
                    });
                }
                error = error.max(self.note_distance(bonus));
            }
            if error <= allowed || residual <= least_residual {
                return Ok(Convergence::Proved(error));
            }
            // The error is about proportional to the residual. Aim at half of what is allowed, to be safe.
            residual = (0.5 * residual * allowed / error).max(least_residual);
        }
    }

    /// Looks for a bound above the solution (`side` 1) or below it (-1), and says whether it found one.
    fn find_bound(&mut self, relaxer: &mut Relaxer, side: f64, bonus: f64, rounding: f64) -> Result<bool> {
        let Self { values, bound, bonuses, spread } = self;
        values.clone_into(bound);
        for (bound, spread) in bound.iter_mut().zip(&*spread) {
            *bound = (*bound + side * bonus * spread).max(0.0);
        }
        // With no spread known yet, the values themselves are surely no bound.
        if !spread.is_empty() && relaxer.is_bound(bound, side, rounding) {
            return Ok(true);
        }
        bonuses.clear();
        bonuses.extend(values.iter().map(|value| side * bonus * (value + TINY)));
        for tolerance in BOUND_TOLERANCES {
            if !relaxer.relax(bound, bonuses, tolerance * bonus)? {
                break;
            } else if relaxer.is_bound(bound, side, rounding) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The greatest relative distance of the bound from the values.
    fn note_distance(&mut self, bonus: f64) -> f64 {
        let pairs = self.bound.iter().zip(&self.values);
        self.spread.clear();
        self.spread.extend(pairs.clone().map(|(bound, value)| (bound - value).abs() / bonus));
        pairs.map(|(bound, value)| (bound - value).abs() / (value + TINY)).fold(0.0, f64::max)
    }
}

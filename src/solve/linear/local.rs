//! The memory in which the methods for a block work.

use super::elimination::Eliminator;
use super::equations::Equations;
use super::relax::Iterates;

/// Memory for solving blocks, reused from one to the next.
#[derive(Default)]
pub struct Local {
    pub equations: Equations,
    pub eliminator: Eliminator,
    pub policy: Vec<u32>,
    pub iterates: Iterates,
    pub bounds: Bounds,
}

/// Memory for proving bounds, in the order of [`Slices`](super::slices::Slices).
#[derive(Default)]
pub struct Bounds {
    pub values: Vec<f64>,
    pub bound: Vec<f64>,
    pub bonuses: Vec<f64>,
    /// How far the last bound lay from the values, per unit of bonus. Empty before the first.
    pub spread: Vec<f64>,
}

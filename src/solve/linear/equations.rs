//! The numbers of a block at one valuation.

use std::ops::Range;

use super::System;
use super::shape::Shape;

/// `x[s] = best over rows of constant + Σ coefficient·x[t]`, laid out as a [`Shape`] says.
#[derive(Default)]
pub struct Equations {
    pub coefficients: Vec<f64>,
    pub constants: Vec<f64>,
    /// The probability with which each row leaves the block.
    pub exits: Vec<f64>,
    /// Whether a row that cannot leave may have a constant.
    pub earns: bool,
    /// The longest row, with its entries outside the block.
    pub longest_row: usize,
}

impl Equations {
    pub fn load(&mut self, system: &System, slots: &Range<usize>, weights: &[f64], rewards: &[f64], values: &[f64]) {
        let Self { coefficients, constants, exits, earns, longest_row } = self;
        let rows = system.graph.choices(slots.start).start..system.graph.choices(slots.end - 1).end;
        coefficients.clear();
        constants.resize(rows.len(), 0.0);
        exits.resize(rows.len(), 0.0);
        (*earns, *longest_row) = (!rewards.is_empty(), 0);
        for (row, (own_constant, own_exit)) in rows.zip(constants.iter_mut().zip(exits)) {
            let branches = system.graph.row(row).map(|(target, weight)| (target, weights[weight.index()]));
            let scale = 1.0 / branches.clone().map(|(_, weight)| weight).sum::<f64>();
            let (mut constant, mut exit) = (rewards.get(row).copied().unwrap_or(0.0), 0.0);
            for (target, weight) in branches {
                if target >= slots.start {
                    coefficients.push(weight * scale);
                } else {
                    (constant, exit) = (constant + weight * values[target], exit + weight);
                }
            }
            (*own_constant, *own_exit) = (constant * scale, exit * scale);
            *longest_row = system.graph.branches(row).len().max(*longest_row);
        }
    }

    #[inline(always)]
    pub fn row_value(&self, shape: &Shape, row: usize, values: &[f64]) -> f64 {
        let entries = shape.entries(row);
        let terms = shape.columns[entries.clone()].iter().zip(&self.coefficients[entries]);
        terms.fold(self.constants[row], |sum, (&column, coefficient)| sum + coefficient * values[column as usize])
    }
}

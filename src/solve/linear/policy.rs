//! Policy iteration over elimination, with a proof that the last policy is optimal.
//!
//! That no row looks better is not yet such a proof: in a stiff model, an advantage smaller than
//! rounding may be collected 2^300 times. So each state where rows tie gets a bonus larger than any
//! such advantage. The optimum with bonuses lies beyond the true one, and their gap is the error.

use super::elimination::{self, Chain};
use super::local::Local;
use super::ordering::Ordering;
use super::pattern::Pattern;
use super::shape::Shape;
use crate::base::{Monitor, Result};
use crate::graph::Direction;
use crate::solve::TINY;

/// Policy iteration rarely needs more than a dozen rounds.
const MOST_ROUNDS: usize = 200;

/// The bonus outweighs a hidden advantage only while the values stay near those it was sized by, so a relative gap
/// of this size proves nothing.
const LARGEST_GAP: f64 = 0.5;

/// Solves a block and bounds the relative error, or gives `None` if it cannot.
pub fn solve(
    pattern: &Pattern,
    ordering: &Ordering,
    local: &mut Local,
    direction: Direction,
    monitor: &Monitor,
    values: &mut [f64],
) -> Result<Option<f64>> {
    let rounding = elimination::error_bound(ordering, pattern.shape.longest_row);
    pattern.first_policy().clone_into(&mut local.policy);
    let mut solver = Solver { shape: &pattern.shape, ordering, local, direction, margin: 4.0 * rounding, monitor };
    if !solver.optimise(values)? {
        values.fill(0.0);
        return Ok(None);
    }
    if pattern.shape.is_chain() {
        return Ok(Some(rounding));
    }
    Ok(solver.gap_to_optimum(values)?.map(|gap| gap + 2.0 * rounding))
}

struct Solver<'a> {
    shape: &'a Shape,
    ordering: &'a Ordering,
    local: &'a mut Local,
    direction: Direction,
    /// Rows whose values differ by less than this, relatively, cannot be told apart.
    margin: f64,
    monitor: &'a Monitor,
}

impl Solver<'_> {
    /// Improves the policy until no row is clearly better. Gives false if that fails.
    fn optimise(&mut self, values: &mut [f64]) -> Result<bool> {
        for _ in 0..MOST_ROUNDS {
            let Local { equations, eliminator, policy, .. } = &mut *self.local;
            let chain = Chain { shape: self.shape, ordering: self.ordering, equations, policy };
            let finite = eliminator.solve(chain, self.monitor, values)?;
            if !finite || self.shape.is_chain() {
                return Ok(finite);
            }
            let mut changed = false;
            for (state, chosen) in policy.iter_mut().enumerate() {
                let value = |row: usize| equations.row_value(self.shape, row, values);
                let (best, current) = (self.direction.argbest(self.shape.rows(state), value), *chosen as usize);
                if best != current && (value(best) - value(current)).abs() > self.margin * value(current) + TINY {
                    (*chosen, changed) = (best as u32, true);
                }
            }
            if !changed {
                return Ok(true);
            }
            self.monitor.check()?;
        }
        Ok(false)
    }

    /// Whether some other row of the state may be as good as the chosen one.
    fn is_tied(&self, state: usize, values: &[f64]) -> bool {
        let shape = self.shape;
        let equations = &self.local.equations;
        let chosen = self.local.policy[state] as usize;
        let content = |row: usize| {
            (
                &shape.columns[shape.entries(row)],
                &equations.coefficients[shape.entries(row)],
                equations.constants[row],
                equations.exits[row],
            )
        };
        let value = equations.row_value(shape, chosen, values);
        let is_close =
            |row: usize| (equations.row_value(shape, row, values) - value).abs() <= self.margin * value + TINY;
        shape.rows(state).any(|row| row != chosen && is_close(row) && content(row) != content(chosen))
    }

    /// Bounds how far, relatively, the optimum lies beyond `values`, which are the policy's.
    fn gap_to_optimum(&mut self, values: &[f64]) -> Result<Option<f64>> {
        if !(0..values.len()).any(|state| self.is_tied(state, values)) {
            return Ok(Some(0.0));
        }
        let (constants, exits) = (self.local.equations.constants.clone(), self.local.equations.exits.clone());
        let (mut beyond, mut favoured) = (values.to_vec(), vec![false; values.len()]);
        let mut optimal = true;
        while optimal {
            let tied: Vec<usize> =
                (0..values.len()).filter(|&state| !favoured[state] && self.is_tied(state, &beyond)).collect();
            if tied.is_empty() {
                break;
            }
            for state in tied {
                favoured[state] = true;
                self.favour(state, values[state]);
            }
            optimal = self.optimise(&mut beyond)?;
        }
        (self.local.equations.constants, self.local.equations.exits) = (constants, exits);
        let gap = beyond
            .iter()
            .zip(values)
            .map(|(beyond, value)| (beyond - value).abs() / (value + TINY))
            .fold(0.0, f64::max);
        Ok((optimal && gap < LARGEST_GAP).then_some(gap))
    }

    /// Moves the state's value in the optimiser's favour, without subtracting.
    fn favour(&mut self, state: usize, value: f64) {
        let bonus = 4.0 * self.margin;
        for row in self.shape.rows(state) {
            match self.direction {
                Direction::Max => self.local.equations.constants[row] += bonus * value,
                Direction::Min => self.local.equations.exits[row] += bonus,
            }
        }
    }
}

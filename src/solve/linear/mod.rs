//! Systems of equations `x[s] = best over the rows of s of (reward + Σ w·x[t]) / Σ w`.
//!
//! Dividing by the row's sum makes one form serve DTMCs, MDPs and the jump chains of CTMCs, and lets
//! self-loops be dropped. Nothing is ever subtracted, so rounding errors stay relative, however small
//! the values are.

mod adjoint;
mod block;
mod build;
mod elimination;
mod equations;
mod iteration;
mod local;
mod markowitz;
mod ordering;
mod pattern;
mod policy;
mod relax;
mod shape;
mod slices;
mod visits;
mod wide;

use std::sync::Arc;

use super::{Accuracy, ROUNDING, Setting, TINY, UNDERFLOW};
use crate::base::{IdRange, Result};
use crate::graph::Direction;
use crate::model::{ChoiceId, Graph, StateId};
pub use block::too_stiff;
pub use build::{Layout, UNKNOWN};
use equations::Block;
use local::Local;
use pattern::Pattern;
pub use wide::{Number, Wide};

/// Where a value stands: first those that are given, then the unknowns in the order solved. It is a state of the
/// solver's own graph, not of the model.
pub type Slot = StateId;

/// A choice of that graph.
pub type Row = ChoiceId;

/// The origin of a row that stands for no choice of the model.
pub const NO_CHOICE: ChoiceId = ChoiceId::new(u32::MAX as usize);

pub struct System {
    /// Its states are slots. A given slot has one empty row.
    pub graph: Graph,
    pub given: usize,
    /// The model's choice behind each row.
    pub origins: Vec<ChoiceId>,
    /// The slot of each state of the model. States whose values must be equal share one.
    pub slots: Vec<Slot>,
    direction: Direction,
    /// The runs of unknowns that depend on one another. Any other depends only on earlier slots.
    blocks: Vec<(IdRange<Slot>, Arc<Pattern>)>,
    /// The most roundings, and the most blocks, on any path.
    roundings: f64,
    blocks_in_series: usize,
}

/// The values of a system's slots, and memory to reuse.
#[derive(Default)]
pub struct Solution {
    pub values: Vec<f64>,
    local: Local,
}

impl System {
    /// `rewards` has an entry for each row, or none at all.
    pub fn solve(
        &self,
        setting: &Setting,
        given: &[f64],
        rewards: &[f64],
        solution: &mut Solution,
    ) -> Result<Accuracy> {
        let Solution { values, local } = solution;
        local.eliminator.forget();
        values.resize(self.graph.states(), 0.0);
        values[..self.given].copy_from_slice(given);
        let allowed = setting.precision / self.blocks_in_series.max(1) as f64;
        let mut next = Slot::new(self.given);
        let mut total_error = 0.0;
        let mut worst_error = 0.0_f64;
        for (slots, pattern) in &self.blocks {
            self.substitute(IdRange::new(next, slots.start), setting.weights, rewards, values);
            let (earlier, own) = values[..slots.end.index()].split_at_mut(slots.start.index());
            let block = Block::new(&self.graph, own.len(), setting.weights, rewards, earlier);
            let error = block::solve(pattern, &block, local, self.direction, allowed, setting.monitor, own)?;
            next = slots.end;
            total_error += error;
            worst_error = worst_error.max(error);
        }
        self.substitute(IdRange::new(next, Slot::new(values.len())), setting.weights, rewards, values);
        Ok(self.accuracy(setting.weights, total_error.min(worst_error * self.blocks_in_series as f64)))
    }

    pub fn is_acyclic(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn accuracy(&self, weights: &[f64], error_of_blocks: f64) -> Accuracy {
        let relative = (self.roundings * ROUNDING + error_of_blocks).exp_m1();
        let floor = super::underflow_floor(weights).max(self.scaling_floor(weights));
        Accuracy { relative, absolute: (1.0 + self.roundings) * floor }
    }

    /// What scaling rows to sum to 1 can add to the error. Only extreme weights call for a look at the rows.
    fn scaling_floor(&self, weights: &[f64]) -> f64 {
        let sizes = weights.iter().copied().filter(|&weight| weight > 0.0);
        let (smallest, largest) = sizes.fold((1.0_f64, 1.0_f64), |(low, high), size| (low.min(size), high.max(size)));
        let of_row = |row: Row| self.graph.row(row).map(|(_, weight)| weights[weight]);
        let total = |row: Row| of_row(row).sum::<f64>();
        let reciprocal_overflows = |row: Row| (1.0 / total(row)).is_infinite();
        if smallest < f64::MIN_POSITIVE && self.graph.choice_ids().skip(self.given).any(reciprocal_overflows) {
            return f64::INFINITY;
        }
        if largest / smallest <= TINY / UNDERFLOW {
            return 0.0;
        }
        // A block scales its rows first, and loses to underflow at every visit until its rarest branch is taken.
        let rows = self.blocks.iter().flat_map(|(slots, _)| slots.clone()).flat_map(|slot| self.graph.choices(slot));
        let rarest = rows.map(|row| of_row(row).fold(f64::INFINITY, f64::min) / total(row)).fold(1.0, f64::min);
        if rarest < f64::MIN_POSITIVE { f64::INFINITY } else { UNDERFLOW / rarest }
    }

    /// Solves unknowns that depend only on earlier slots.
    fn substitute(&self, slots: IdRange<Slot>, weights: &[f64], rewards: &[f64], values: &mut [f64]) {
        if self.graph.is_nondeterministic() {
            for slot in slots {
                let options = self.graph.choices(slot).map(|row| self.row_value(row, weights, rewards, values));
                values[slot] = options.fold(self.direction.worst(), |a, b| self.direction.best(a, b));
            }
        } else {
            for slot in slots {
                values[slot] = self.row_value(self.graph.chain_choice(slot), weights, rewards, values);
            }
        }
    }

    #[inline(always)]
    fn row_value(&self, row: Row, weights: &[f64], rewards: &[f64], values: &[f64]) -> f64 {
        let (mut sum, mut total) = (rewards.get(row.index()).copied().unwrap_or(0.0), 0.0);
        for (target, weight) in self.graph.row(row) {
            sum += weights[weight] * values[target];
            total += weights[weight];
        }
        // The processor can compute the reciprocal before earlier values are known, whereas a division would wait
        // for them.
        sum * (1.0 / total)
    }

    /// The row that gives an unknown its value.
    pub fn best_row(&self, slot: Slot, weights: &[f64], rewards: &[f64], values: &[f64]) -> Row {
        self.direction.argbest(self.graph.choices(slot), |row| self.row_value(row, weights, rewards, values))
    }
}

//! Derivatives of a bounded result by all weights, from one pass in each direction.
//!
//! By Horner's rule the result is `y[0]`, where `y[k] = c[k]·x + P·y[k+1]`. Its derivative by an
//! entry of `P` is `Σ π[k][i] · y[k+1][j]`, where `π[k]` is the distribution after `k` steps. The two
//! run in opposite directions, so `y` is kept at checkpoints and recomputed between them.

use super::iterates::Iterates;
use super::matrix::{Matrix, row_total};
use super::{Derivative, FIXED, Memory, StepWeights, Steps};
use crate::base::Result;
use crate::model::StateId;
use crate::solve::Setting;
use crate::solve::linear::{Row, Slot};

/// Up to this many values of `y` are simply all kept.
const KEPT_VALUES: usize = 1 << 22;

impl Steps {
    /// Differentiates `Σ share * result[state]` over `seed` for the last run, which had this `length`.
    ///
    /// Adds to `by_weight`, and gives the derivatives by the start values. Gives `None` if that run
    /// was too long to retrace.
    pub fn backpropagate(
        &self,
        setting: &Setting,
        length: f64,
        memory: &Memory,
        seed: &[(StateId, f64)],
        by_weight: &mut [f64],
    ) -> Result<Option<Vec<(StateId, f64)>>> {
        let iterates = &memory.iterates;
        match memory.derivative {
            Derivative::TooCostly => Ok(None),
            Derivative::Retrace(last) => self.retrace(setting, length, iterates, last, seed, by_weight).map(Some),
            Derivative::Square(squaring) => {
                self.backpropagate_squares(setting, &squaring, iterates, seed, by_weight).map(Some)
            }
        }
    }

    /// Differentiates a walk whose steps up to `last` matter.
    fn retrace(
        &self,
        setting: &Setting,
        length: f64,
        iterates: &Iterates,
        last: usize,
        seed: &[(StateId, f64)],
        by_weight: &mut [f64],
    ) -> Result<Vec<(StateId, f64)>> {
        let slots = self.graph.states();
        let step_weights = self.step_weights(iterates.matrix.rate, length)?;
        let mut pass = Pass {
            steps: self,
            setting,
            iterates,
            step_weights: &step_weights,
            by_row: vec![0.0; Matrix::padded(self.graph.choice_count())],
        };
        let stretch = (KEPT_VALUES / slots).max(last.isqrt() + 1);

        let mut checkpoints = vec![(last + 1, Vec::new())];
        while let Some((step, values)) = checkpoints.last().filter(|(step, _)| *step > stretch + 1) {
            let earlier = pass.descend(*step, values, step - stretch, |_| {})?;
            checkpoints.push((step - stretch, earlier));
        }

        let (mut mass, mut by_start) = (vec![0.0; slots], vec![0.0; slots]);
        for &(state, share) in seed {
            mass[self.slots[state]] += share;
        }
        let mut step = 0;
        let mut next = vec![0.0; slots];
        let mut kept = Vec::new();
        let mut collect = |step: usize, mass: &[f64]| {
            by_start.iter_mut().zip(mass).for_each(|(sum, mass)| *sum += step_weights.weight(step) * mass)
        };
        let mut by_increment = vec![0.0; self.graph.choice_count()];
        for (from, values) in checkpoints.into_iter().rev() {
            kept.clear();
            pass.descend(from, &values, step + 1, |values| kept.extend_from_slice(&values[..slots]))?;
            for later in kept.chunks_exact(slots).rev() {
                collect(step, &mass);
                pass.spread(&mass, later, &mut next, by_weight, &mut by_increment);
                std::mem::swap(&mut mass, &mut next);
                step += 1;
            }
        }
        collect(step, &mass);

        let Some(reward_rates) = &self.reward_rates else {
            return Ok(self.moving.iter().copied().zip(by_start.drain(FIXED..)).collect());
        };
        let by_rate = if iterates.matrix.rate.is_some() { by_start } else { by_increment };
        for (&choice, &derivative) in self.origins.iter().zip(&by_rate).skip(FIXED) {
            reward_rates.backpropagate(setting.model, setting.weights, choice, derivative, by_weight);
        }
        Ok(Vec::new())
    }
}

struct Pass<'a> {
    steps: &'a Steps,
    setting: &'a Setting<'a>,
    iterates: &'a Iterates,
    step_weights: &'a StepWeights,
    by_row: Vec<f64>,
}

impl Pass<'_> {
    /// Computes `y[to]` from `y[from]`, which is empty past the last step, and calls `show` with each `y` on the
    /// way.
    fn descend(&mut self, from: usize, values: &[f64], to: usize, mut show: impl FnMut(&[f64])) -> Result<Vec<f64>> {
        let mut values = values.to_vec();
        for step in (to..from).rev() {
            self.setting.monitor.check()?;
            if values.is_empty() {
                values.resize(self.by_row.len(), 0.0);
            } else {
                Iterates::apply(
                    self.steps,
                    &self.iterates.matrix,
                    &self.iterates.increments,
                    &mut values,
                    &mut self.by_row,
                );
            }
            let weight = self.step_weights.weight(step);
            values.iter_mut().zip(&self.iterates.start).for_each(|(value, start)| *value += weight * start);
            show(&values);
        }
        Ok(values)
    }

    /// Advances the distribution `mass` by one step into `next`, and adds this step's part of each derivative.
    /// `later` is the next `y`.
    fn spread(&self, mass: &[f64], later: &[f64], next: &mut [f64], by_weight: &mut [f64], by_increment: &mut [f64]) {
        let graph = &self.steps.graph;
        let weights = self.setting.weights;
        let rate = self.iterates.matrix.rate;
        let row_value = |slot: Slot, row: Row| {
            let sum: f64 = graph.row(row).map(|(target, weight)| weights[weight] * later[target]).sum();
            sum / row_total(graph, weights, slot, row, false)
                + self.iterates.increments.get(row.index()).copied().unwrap_or(0.0)
        };
        next.fill(0.0);
        for (slot, &here) in graph.state_ids().zip(mass).skip(FIXED).filter(|&(_, &here)| here != 0.0) {
            let row = self.steps.direction.argbest(graph.choices(slot), |row| row_value(slot, row));
            // More weight on a branch takes from staying put in a CTMC, and from the whole row otherwise.
            let (share, displaced) = match rate {
                Some(rate) => (here / rate, later[slot]),
                None => (here / row_total(graph, weights, slot, row, false), row_value(slot, row)),
            };
            let mut moved = 0.0;
            for (target, weight) in graph.row(row) {
                by_weight[weight] += share * (later[target] - displaced);
                if rate.is_none() || target != slot {
                    next[target] += share * weights[weight];
                    moved += share * weights[weight];
                }
            }
            next[slot] += if rate.is_some() { here - moved } else { 0.0 };
            by_increment[row] += share;
        }
    }
}

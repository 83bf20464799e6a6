//! Derivatives by all weights, from one squaring that carries one derivative.
//!
//! The result is `sᵀ·F(M)·x` for a power series `F`. A trace can be rotated, so its derivative by `M[i][j]` is entry
//! `[j][i]` of the derivative of `F` in the one direction `x·sᵀ`.

use super::dense::{Dense, ProductRule};
use super::double_double::DoubleDouble;
use super::powers::{Powers, Squaring};
use crate::base::Result;
use crate::model::StateId;
use crate::solve::Setting;
use crate::solve::bounded::iterates::Iterates;
use crate::solve::bounded::{FIXED, Steps, row_total};
use crate::solve::linear::Slot;
use crate::solve::unbounded::TOP;

impl Steps {
    /// As [`Self::backpropagate`].
    pub(in crate::solve::bounded) fn backpropagate_squares(
        &self,
        setting: &Setting,
        squaring: &Squaring,
        iterates: &Iterates,
        seed: &[(StateId, f64)],
        by_weight: &mut [f64],
    ) -> Result<Vec<(StateId, f64)>> {
        let (rule, slots) = (ProductRule::first_order(1), self.graph.states());
        let mut shares = vec![0.0; slots];
        for &(state, share) in seed {
            shares[self.slots[state]] += share;
        }
        let mut step = self.dense_step(setting, squaring, iterates, &rule);
        for (row, &value) in self.operand(&iterates.start, 1).iter().enumerate() {
            for (column, &share) in shares.iter().enumerate() {
                step[(row, column, 1)] = DoubleDouble::from(value) * share.into();
            }
        }
        let mut powers = Powers::new(step, rule);
        let whole = powers.apply(squaring, Dense::identity(slots, 2), setting.monitor)?;
        for slot in self.graph.state_ids().skip(FIXED) {
            self.backpropagate_row(setting, squaring.tick, slot, &powers.step, &whole, by_weight);
        }
        if self.reward_rates.is_some() {
            return Ok(Vec::new());
        }
        let by_start = |column| (0..slots).map(|row| shares[row] * whole[(row, column, 0)].to_f64()).sum();
        Ok(self.moving.iter().copied().zip((FIXED..slots).map(by_start)).collect())
    }

    /// Turns the derivatives by one row of `step` into those by its weights and its reward.
    fn backpropagate_row(
        &self,
        setting: &Setting,
        tick: Option<f64>,
        slot: Slot,
        step: &Dense,
        whole: &Dense,
        by_weight: &mut [f64],
    ) {
        let row = self.graph.chain_choice(slot);
        let by_entry = |target: Slot| whole[(target.index(), slot.index(), 1)];
        // More weight on a branch takes from staying put in a CTMC, and from the whole row otherwise.
        let (scale, displaced) = match tick {
            Some(tick) => (tick, by_entry(slot)),
            None => {
                let part = |target: Slot| step[(slot.index(), target.index(), 0)] * by_entry(target);
                let total = row_total(&self.graph, setting.weights, slot, row, false);
                (1.0 / total, self.graph.state_ids().map(part).sum())
            }
        };
        for (target, weight) in self.graph.row(row) {
            // The two may agree in as many digits as the number of ticks has, so they are rounded only afterwards.
            by_weight[weight] += scale * (by_entry(target) - displaced).to_f64();
        }
        if let Some(reward_rates) = &self.reward_rates {
            let by_rate = scale * by_entry(TOP).to_f64();
            reward_rates.backpropagate(setting.model, setting.weights, self.origins[row], by_rate, by_weight);
        }
    }
}

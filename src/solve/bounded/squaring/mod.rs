//! Long horizons on chains with few states, by repeated squaring.
//!
//! A walk takes rate times horizon steps. Squaring takes the logarithm of that many products of dense matrices.

mod dense;
mod double_double;
mod gradient;
mod powers;
mod step_matrix;
mod support;

use super::iterates::{Iterates, TOLERATED_ROUNDING};
use super::{FIXED, Steps};
use crate::base::{Monitor, Result};
use crate::model::{Graph, Jet, StateSet};
use crate::solve::unbounded::TOP;
use crate::solve::{Accuracy, Setting};
use dense::Dense;
pub use dense::ProductRule;
pub use double_double::DoubleDouble;
use powers::Powers;
pub use powers::Squaring;
use step_matrix::{add_rewards, step_matrix};

/// A walk of fewer visits to transitions takes under a millisecond, so there is nothing to gain.
const SHORT_WALK: f64 = 1e6;

/// The squares at the last valuation, with its weights.
#[derive(Default)]
pub struct Memory(Option<(Vec<f64>, Powers)>);

impl Squaring {
    /// Gives `None` if a walk is short, or if squaring would take too much memory or lose too many digits.
    pub fn if_possible(
        graph: &Graph,
        rate: Option<f64>,
        length: f64,
        rule: &ProductRule,
        precision: f64,
    ) -> Option<Self> {
        if super::walk_cost(graph, rate.unwrap_or(1.0) * length) < SHORT_WALK {
            return None;
        }
        let is_accurate = |squaring: &Self| squaring.accuracy(1.0).relative <= precision.max(TOLERATED_ROUNDING);
        Self::new(graph, rate, length).filter(|squaring| squaring.fits(rule) && is_accurate(squaring))
    }

    /// The distribution at the end of each time, from that at its start. Underflow may have made some entries 0.
    pub fn distributions(
        squarings: &[Self],
        graph: &Graph,
        weights: &[f64],
        start: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(first) = squarings.first() else { return Ok(Vec::new()) };
        let rule = ProductRule::first_order(0);
        let step = step_matrix(graph, first.tick, &rule, |id| std::slice::from_ref(&weights[id]));
        Powers::new(step.transposed(), rule).apply_each(squarings, &Dense::column(start, 1), monitor)
    }

    /// The states that a DTMC can be in at the end, if it starts in one of `start`.
    pub fn reachable(&self, graph: &Graph, start: StateSet) -> StateSet {
        let mut predecessors = vec![StateSet::with_capacity(graph.states()); graph.states()];
        for state in graph.state_ids() {
            for (target, _) in graph.chain_row(state) {
                predecessors[target].insert(state);
            }
        }
        support::reaching(self, predecessors, start)
    }
}

impl Steps {
    /// The values of the watched slots, for the walk that `iterates` was prepared for.
    pub(super) fn square(
        &self,
        setting: &Setting,
        squaring: &Squaring,
        iterates: &Iterates,
        memory: &mut Memory,
    ) -> Result<(Vec<f64>, Accuracy)> {
        let rule = ProductRule::first_order(0);
        // A result must not depend on what was solved before, so remembered squares count as work too.
        setting.monitor.spend(squaring.cost(&rule) as usize);
        memory.0.take_if(|(weights, _)| weights != setting.weights);
        let (_, powers) = memory.0.get_or_insert_with(|| {
            (setting.weights.to_vec(), Powers::new(self.dense_step(setting, squaring, iterates, &rule), rule))
        });
        let start = self.operand(&iterates.start, 1);
        let mut values = powers.apply(squaring, Dense::column(&start, 1), setting.monitor)?.to_doubles();
        if squaring.tick.is_none() && iterates.watched.iter().any(|&slot| values[slot] == 0.0) {
            for slot in self.positive_slots(squaring, iterates, &start).ones() {
                values[slot] = values[slot].max(f64::MIN_POSITIVE);
            }
        }
        // Values are averages of the first ones, or else they grow with time.
        let ceiling = start.iter().chain(&values).copied().fold(0.0, f64::max);
        let of_rewards = Accuracy { relative: iterates.matrix.rounding, absolute: 0.0 };
        let mut accuracy = of_rewards.then(squaring.accuracy(ceiling));
        if self.reward_rates.is_some() {
            // A reward that underflows was raised to the floor, and is earned all the time.
            accuracy.absolute += (squaring.ticks + 1) as f64 * squaring.tick.unwrap_or(1.0) * iterates.matrix.floor;
        }
        Ok((iterates.watched.iter().map(|&slot| values[slot]).collect(), accuracy))
    }

    /// For each of `squarings`, the lanes of every slot's jet. `given` holds those of each slot's reward where
    /// rewards are accumulated, and otherwise those of its first value.
    pub fn square_jets(
        &self,
        squarings: &[Squaring],
        weights: &[Jet],
        given: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(first) = squarings.first() else { return Ok(Vec::new()) };
        let rule = ProductRule::second_order(weights[0].parameters);
        let mut step = step_matrix(&self.graph, first.tick, &rule, |id| &weights[id].lanes);
        if self.reward_rates.is_some() {
            add_rewards(&mut step, first.tick, given, rule.lanes());
        }
        let start = Dense::column(&self.operand(given, rule.lanes()), rule.lanes());
        Powers::new(step, rule).apply_each(squarings, &start, monitor)
    }

    /// The matrix of one tick in lane 0, and zeros in any other lanes of `rule`.
    fn dense_step(&self, setting: &Setting, squaring: &Squaring, iterates: &Iterates, rule: &ProductRule) -> Dense {
        let mut padded = vec![0.0; setting.weights.len() * rule.lanes()];
        for (lanes, &weight) in padded.chunks_exact_mut(rule.lanes()).zip(setting.weights) {
            lanes[0] = weight;
        }
        let lanes_of = |id: crate::model::WeightId| &padded[id.index() * rule.lanes()..][..rule.lanes()];
        let mut step = step_matrix(&self.graph, squaring.tick, rule, lanes_of);
        if self.reward_rates.is_some() {
            let rewards = if squaring.tick.is_some() { &iterates.start } else { &iterates.increments };
            add_rewards(&mut step, squaring.tick, rewards, 1);
        }
        step
    }

    /// What the powers are applied to: the first values, or the vector that [`add_rewards`] calls for.
    fn operand(&self, start: &[f64], lanes: usize) -> Vec<f64> {
        if self.reward_rates.is_none() {
            return start.to_vec();
        }
        let mut unit = vec![0.0; start.len()];
        unit[TOP.index() * lanes] = 1.0;
        unit
    }

    /// The slots of a DTMC whose true values are not 0.
    fn positive_slots(&self, squaring: &Squaring, iterates: &Iterates, start: &[f64]) -> StateSet {
        let slots = self.graph.states();
        let mut successors = vec![StateSet::with_capacity(slots); slots];
        for slot in self.graph.state_ids() {
            successors[slot].extend(self.graph.chain_row(slot).map(|(target, _)| target));
        }
        for (successors, &reward) in successors.iter_mut().zip(&iterates.increments).skip(FIXED) {
            if reward > 0.0 {
                successors.insert(TOP);
            }
        }
        let mut goal = StateSet::with_capacity(slots);
        goal.extend(self.graph.state_ids().filter(|&slot| start[slot] > 0.0));
        support::reaching(squaring, successors, goal)
    }
}

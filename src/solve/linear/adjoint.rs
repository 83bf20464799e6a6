//! Derivatives of a system's solution by all of its weights, from one transposed solve.
//!
//! A state's expected visits say how much its row matters. On an MDP the visits are those under the
//! optimal scheduler, which a small change of the weights leaves optimal.

use super::block::too_stiff;
use super::elimination::Chain;
use super::equations::{Block, Equations};
use super::local::Local;
use super::pattern::Pattern;
use super::relax::Relaxer;
use super::shape::Shape;
use super::slices::Slices;
use super::{Row, Slot, Solution, System};
use crate::base::{IdRange, Monitor, Result};
use crate::graph::Direction;
use crate::solve::Setting;

/// The residual at which iterating on the expected visits stops. Derivatives only guide searches, so their error is
/// not proved.
const RESIDUAL: f64 = 1e-11;

impl System {
    /// Differentiates `Σ flow[slot] * value[slot]` at the last solution; `flow` must not be negative.
    ///
    /// Adds `sign` times the derivative by each weight to `by_weight`, and tells `by_reward` that by
    /// each row's reward. The first entries of `flow` become the derivatives by the given values.
    pub fn backpropagate(
        &self,
        setting: &Setting,
        rewards: &[f64],
        solution: &mut Solution,
        (flow, sign): (&mut [f64], f64),
        by_weight: &mut [f64],
        mut by_reward: impl FnMut(Row, f64, &mut [f64]),
    ) -> Result<()> {
        let Solution { values, local } = solution;
        let weights = setting.weights;
        local.eliminator.forget();
        let mut blocks = self.blocks.iter().rev().peekable();
        let mut end = Slot::new(self.graph.states());
        while end.index() > self.given {
            let block = blocks.next_if(|(slots, _)| slots.end == end);
            let slots = block.map_or(IdRange::new(Slot::new(end.index() - 1), end), |(slots, _)| slots.clone());
            end = slots.start;
            if flow[slots.clone()].iter().all(|&entering| entering == 0.0) {
                continue;
            }
            if let Some((_, pattern)) = block {
                self.load_policy(&slots, weights, rewards, values, local);
                visits(pattern, local, setting.monitor, &mut flow[slots.clone()])?;
            }
            for slot in slots {
                let row = self.best_row(slot, weights, rewards, values);
                let share = flow[slot] / self.graph.row(row).map(|(_, weight)| weights[weight]).sum::<f64>();
                for (target, weight) in self.graph.row(row) {
                    by_weight[weight] += sign * share * (values[target] - values[slot]);
                    if target < end {
                        flow[target] += share * weights[weight];
                    }
                }
                by_reward(row, sign * share, by_weight);
            }
        }
        Ok(())
    }

    fn load_policy(&self, slots: &IdRange<Slot>, weights: &[f64], rewards: &[f64], values: &[f64], local: &mut Local) {
        local.equations.load(&Block::new(&self.graph, slots.len(), weights, rewards, &values[..slots.start.index()]));
        let first_row = self.graph.choices(slots.start).start;
        local.policy.clear();
        local
            .policy
            .extend(slots.clone().map(|slot| (self.best_row(slot, weights, rewards, values) - first_row) as u32));
    }
}

/// Turns the flow that enters each state of a block into its expected visits.
fn visits(pattern: &Pattern, local: &mut Local, monitor: &Monitor, flow: &mut [f64]) -> Result<()> {
    let mut iterated = None;
    for budgets in pattern.turns(monitor) {
        let (ordering, iterations) = budgets?;
        if let Some(ordering) = ordering {
            let chain = Chain { shape: &pattern.shape, ordering, equations: &local.equations, policy: &local.policy };
            local.eliminator.factorise(chain, monitor)?.0.solve_transposed(ordering, flow, |factor| factor);
            return Ok(());
        }
        let (slices, visits) = iterated.get_or_insert_with(|| {
            let (shape, equations) = transposed(&pattern.shape, local, flow);
            let mut visits = Vec::new();
            let slices = Slices::of(&shape);
            slices.load(&(&shape, &equations), &mut local.iterates.numbers);
            slices.arrange(&equations.constants, &mut visits);
            (slices, visits)
        });
        if Relaxer::new(slices, &mut local.iterates, Direction::Max, iterations, monitor).relax(
            visits,
            &[],
            RESIDUAL,
        )? {
            slices.restore(visits, flow);
            flow.reverse();
            return Ok(());
        }
    }
    Err(too_stiff(flow.len()))
}

/// The equations of the visits, with the states reversed so that Gauss-Seidel passes follow the flow.
pub fn transposed(shape: &Shape, local: &Local, flow: &[f64]) -> (Shape, Equations) {
    let last = shape.states() as u32 - 1;
    let entries = local.policy.iter().zip(0..).flat_map(|(&row, source)| {
        shape
            .entries(row as usize)
            .map(move |entry| (last - shape.columns[entry], last - source, local.equations.coefficients[entry]))
    });
    let mut entries: Vec<(u32, u32, f64)> = entries.collect();
    entries.sort_by_key(|&(target, ..)| target);
    let mut reversed = Shape::new();
    let mut equations = Equations { constants: flow.iter().rev().copied().collect(), ..Equations::default() };
    let mut entries = entries.into_iter().peekable();
    for state in 0..=last {
        while let Some((_, source, coefficient)) = entries.next_if(|&(target, ..)| target == state) {
            reversed.columns.push(source);
            equations.coefficients.push(coefficient);
        }
        // The coefficients are no longer a distribution, so no row is certain.
        reversed.end_row(true);
        reversed.end_state();
    }
    (reversed, equations)
}

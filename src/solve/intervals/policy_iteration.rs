//! Improves nature's policy, or a scheduler, from the values that they have so far.
//!
//! Nothing here needs a proof: any policy gives one side of the result, and a poor one only makes that wide.

use super::policy::{Policy, sort_best_first};
use super::resolved::{Arena, Resolved};
use super::rows::Rows;
use crate::base::Result;
use crate::graph::for_each_scc;
use crate::model::{BranchId, ChoiceId, StateId};
use crate::solve::{Accumulation, Estimate, Measure, ROUNDING};

/// Policy iteration rarely needs more than a dozen rounds.
pub const MOST_ROUNDS: usize = 200;

pub struct PolicyIteration<'a> {
    rows: &'a Rows<'a>,
    pub policy: Policy,
    /// Successors come first, so that one pass settles all that lies on no cycle.
    states: Vec<StateId>,
}

/// The values of the states as a pass changes them, and the errors with which they were computed.
struct Values {
    values: Vec<f64>,
    errors: Vec<f64>,
}

impl Values {
    fn new(estimates: &[Estimate]) -> Self {
        let values = estimates.iter().map(|own| own.value).collect();
        Self { values, errors: estimates.iter().map(|own| own.error()).collect() }
    }
}

/// Whether two values differ by more than their errors, and the rounding of a few operations, can explain.
fn differ(a: f64, b: f64, errors: f64) -> bool {
    (a - b).abs() > errors + 16.0 * ROUNDING * a.min(b)
}

impl<'a> PolicyIteration<'a> {
    pub fn new(rows: &'a Rows<'a>, arena: &Arena, policy: Policy) -> Self {
        let (graph, mut states) = (rows.graph, Vec::new());
        let is_moving = |branch: BranchId| arena.moving.contains(graph.targets[branch]);
        for_each_scc(graph, arena.moving.ones(), is_moving, |members| states.extend_from_slice(members));
        Self { rows, policy, states }
    }

    /// Makes the policy nature's best in the arena, and gives the model and the values that it leaves.
    pub fn optimise(&mut self, arena: &Arena) -> Result<(Resolved, Vec<Estimate>)> {
        for round in 1.. {
            let resolved = Resolved::of_policy(self.rows, arena, &self.policy)?;
            let estimates = resolved.solve(self.rows, arena, arena.problem.direction)?;
            if round == MOST_ROUNDS || !self.improve_policy(arena, &mut Values::new(&estimates)) {
                return Ok((resolved, estimates));
            }
        }
        unreachable!("the last round returns")
    }

    /// Gives whether anything changed.
    fn improve_policy(&mut self, arena: &Arena, values: &mut Values) -> bool {
        let (direction, mut changed) = (arena.problem.direction, false);
        for index in 0..self.states.len() {
            let (state, mut best) = (self.states[index], direction.worst());
            if !arena.moving.contains(state) {
                continue;
            }
            for choice in arena.choices(self.rows.graph, state) {
                changed |= self.improve_row(arena, choice, values);
                best = direction.best(best, self.value(arena, state, choice, &values.values));
            }
            // Until something changes, this would only add rounding to the solver's values.
            if changed {
                values.values[state] = best;
            }
        }
        changed
    }

    /// Lets nature answer every choice, and switches to those that are then clearly better. Gives whether any was.
    pub fn improve_scheduler(&mut self, arena: &Arena, scheduler: &mut [ChoiceId], estimates: &[Estimate]) -> bool {
        let (graph, values, mut changed) = (self.rows.graph, &mut Values::new(estimates), false);
        for index in 0..self.states.len() {
            let state = self.states[index];
            for choice in graph.choices(state) {
                self.improve_row(arena, choice, values);
            }
            let value = |choice: ChoiceId| self.value(arena, state, choice, &values.values);
            let best = arena.problem.direction.argbest(graph.choices(state), value);
            let errors = |choice| graph.successors(choice).iter().map(|&own| values.errors[own]).fold(0.0, f64::max);
            if differ(value(best), value(scheduler[state]), errors(best) + errors(scheduler[state])) {
                (scheduler[state], changed) = (best, true);
            }
            if changed {
                values.values[state] = value(scheduler[state]);
            }
        }
        changed
    }

    /// Fills a row anew if that clearly moves probability to better successors.
    fn improve_row(&mut self, arena: &Arena, choice: ChoiceId, Values { values, errors }: &Values) -> bool {
        let rows = self.rows;
        if !rows.uncertain.contains(choice) {
            return false;
        }
        let worth = |branch: BranchId| rows.worth(branch, values);
        let mut order = smallvec::SmallVec::<[BranchId; 16]>::from_slice(self.policy.row(rows, choice).0);
        if !sort_best_first(&mut order, arena.problem.nature, worth) {
            return false;
        }
        let fill = rows.fill(&order);
        let (pivot, error) = (order[fill.pivot], |branch: BranchId| errors[rows.graph.targets[branch]]);
        // A branch that is better than the new pivot belongs at its upper end, and a worse one at its lower end.
        let is_misplaced = |(branch, mass): (BranchId, f64)| {
            let is_better = arena.problem.nature.best(worth(pivot), worth(branch)) != worth(pivot);
            differ(worth(branch), worth(pivot), error(branch) + error(pivot))
                && mass != if is_better { rows.range(branch).high } else { rows.range(branch).low }
        };
        let improves = self.policy.masses(rows, choice).any(is_misplaced);
        if improves {
            self.policy.set(rows, choice, &order, fill);
        }
        improves
    }

    /// What a choice gives if it is repeated until it leaves its state.
    fn value(&self, arena: &Arena, state: StateId, choice: ChoiceId, values: &[f64]) -> f64 {
        let rows = self.rows;
        let (mut sum, mut leaving) = (0.0, 0.0);
        for (branch, mass) in self.policy.masses(rows, choice).filter(|&(_, mass)| mass > 0.0) {
            sum += mass * (rows.choice_reward(choice) + rows.branch_reward(branch));
            if rows.graph.targets[branch] != state {
                sum += mass * values[rows.graph.targets[branch]];
                leaving += mass;
            }
        }
        match &arena.problem.measure {
            _ if leaving > 0.0 => sum / leaving,
            Measure::Probability(path) => f64::from(path.negated),
            Measure::Reward(_, Accumulation::Total) if sum == 0.0 => 0.0,
            _ => f64::INFINITY,
        }
    }
}

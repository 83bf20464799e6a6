//! A bounded number of steps, or a bounded time by uniformisation.
//!
//! Both are `Σ c[k] · Pᵏ x` for a [`StepWeights`] of coefficients. The sum is cut off relative to the
//! result so far, since results of 1e-15 are normal here, and stops early only with a proof that
//! the iterates will move no more.

mod adjoint;
mod iterates;
mod matrix;
mod step_weights;

use super::linear::{NO_CHOICE, Slot};
use super::rewards::RewardRates;
use super::unbounded::{TOP, ZERO};
use super::{Accuracy, Problem, Setting, fill_wanted};
use crate::base::{Error, Result, limits};
use crate::graph::{Direction, GraphAnalysis};
use crate::model::{ChoiceId, Graph, StateId, StateSet, WeightId};
use iterates::Iterates;
pub use matrix::{row_total, uniformisation_rate};
pub use step_weights::StepWeights;

/// The slots before those of the states that move.
pub const FIXED: usize = 2;

/// The states whose values change from step to step. Every other state keeps the value 0 or 1.
pub struct Steps {
    /// Its states are slots: 0 and 1, which loop, then `moving`.
    pub graph: Graph,
    pub moving: Vec<StateId>,
    pub slots: Vec<Slot>,
    /// The model's choice behind each row.
    pub origins: Vec<ChoiceId>,
    direction: Direction,
    /// Each row's group, in a game; otherwise empty.
    groups: Vec<ChoiceId>,
    /// What is accumulated on the way, if anything.
    pub reward_rates: Option<RewardRates>,
}

/// The value that the wanted states approach from one side as time goes on, if they do.
pub type Limit<'a> = &'a dyn Fn() -> Option<(Vec<f64>, Accuracy)>;

/// One run of [`Steps`].
pub struct Run<'a> {
    /// Each state's value at the end of the time; unused when rewards are accumulated.
    pub start: &'a [f64],
    /// Steps or time.
    pub length: f64,
    pub wanted: Option<&'a [StateId]>,
    pub limit: Limit<'a>,
}

#[derive(Default)]
pub struct Memory {
    iterates: Iterates,
    /// The steps that a derivative of the last run needs, unless those are too many.
    to_retrace: Option<usize>,
}

impl Steps {
    pub fn new(
        model: &Graph,
        moving: &StateSet,
        ones: &StateSet,
        problem: &Problem,
        reward_rates: Option<RewardRates>,
    ) -> Self {
        let mut slots = vec![ZERO; model.states()];
        for state in ones.ones() {
            slots[state] = TOP;
        }
        for (state, slot) in moving.ones().zip(FIXED..) {
            slots[state] = Slot::new(slot);
        }
        let (mut graph, mut origins) = (Graph::new(true), vec![NO_CHOICE; FIXED]);
        for slot in [ZERO, TOP] {
            graph.push_branch(slot, WeightId::ONE);
        }
        graph.end_many(&[1; FIXED], &[1; FIXED]);
        for state in moving.ones() {
            for choice in model.choices(state) {
                for (target, weight) in model.row(choice) {
                    graph.push_branch(slots[target], weight);
                }
                graph.end_choice();
                origins.push(choice);
            }
            graph.end_state();
        }
        graph.simplify();
        let group =
            |&origin: &ChoiceId| Some(problem.opponent.as_ref()?.get(origin.index()).copied().unwrap_or_default());
        let groups = origins.iter().map_while(group).collect();
        let moving = moving.ones().collect();
        Self { graph, moving, slots, origins, direction: problem.direction, groups, reward_rates }
    }

    /// Gives each slot the value of its best row.
    fn optimise(&self, by_row: &[f64], values: &mut [f64]) {
        let direction = self.direction;
        for (slot, value) in self.graph.state_ids().zip(&mut values[..self.graph.states()]) {
            let rows = self.graph.choices(slot);
            *value = match self.groups.is_empty() {
                true => by_row[rows].iter().fold(direction.worst(), |a, &b| direction.best(a, b)),
                false => direction.against_opponent(rows.map(|row| (self.groups[row], by_row[row]))),
            };
        }
    }

    /// The slots' first values, and what each row adds at every step (if anything).
    fn start(&self, setting: &Setting, start: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let Setting { model, weights, .. } = *setting;
        let Some(reward_rates) = &self.reward_rates else {
            return ([0.0, 1.0].into_iter().chain(self.moving.iter().map(|&state| start[state])).collect(), Vec::new());
        };
        let mut rates = vec![0.0; FIXED];
        let (choices, shift) = (self.origins[FIXED..].iter(), reward_rates.shift(model, weights));
        rates.extend(choices.map(|&choice| reward_rates.positive_rate(model, weights, choice, shift)));
        let mut values = vec![0.0; self.graph.states()];
        if model.kind.is_continuous_time() {
            self.optimise(&rates, &mut values);
            return (values, Vec::new());
        }
        for (slot, row) in matrix::rows(&self.graph) {
            rates[row] /= row_total(&self.graph, weights, slot, row, false);
        }
        (values, rates)
    }

    /// The coefficients for a run of `length`, at the uniformisation rate of a CTMC.
    pub fn step_weights(&self, rate: Option<f64>, length: f64) -> Result<StepWeights> {
        /// The table of a Poisson distribution with this mean still fits in memory.
        const LARGEST_MEAN: f64 = 1e11;
        match rate {
            None => Ok(StepWeights::after(length as usize)),
            Some(rate) if rate * length > LARGEST_MEAN => Err(too_long()),
            Some(rate) if self.reward_rates.is_some() => Ok(StepWeights::sojourns(rate, length)),
            Some(rate) => Ok(StepWeights::poisson(rate * length)),
        }
    }

    pub fn solve(&self, setting: &Setting, run: &Run, memory: &mut Memory, output: &mut Vec<f64>) -> Result<Accuracy> {
        let (start, increments) = self.start(setting, run.start);
        let watched: Vec<Slot> = match run.wanted {
            Some(states) => {
                states.iter().map(|&state| self.slots[state]).filter(|&slot| slot.index() >= FIXED).collect()
            }
            None => self.graph.state_ids().skip(FIXED).collect(),
        };
        let iterates = &mut memory.iterates;
        iterates.prepare(self, setting, start, increments, watched);
        let step_weights = self.step_weights(iterates.matrix.rate, run.length)?;
        let limit = || {
            let (values, accuracy) = (run.limit)()?;
            let state_at = |position: usize| run.wanted.map_or(StateId::new(position), |states| states[position]);
            let moves = |&(position, _): &(usize, f64)| self.slots[state_at(position)].index() >= FIXED;
            Some((values.into_iter().enumerate().filter(moves).map(|(_, value)| value).collect(), accuracy))
        };
        let (mut sums, accuracy, to_retrace) = iterates.sum(self, setting, &step_weights, &limit)?;
        memory.to_retrace = to_retrace;
        if iterates.matrix.rate.is_some() && run.length > 0.0 && sums.contains(&0.0) {
            self.mark_positive(iterates, &mut sums);
        }
        if sums.iter().any(|sum| !sum.is_finite()) {
            return Err(super::overflow());
        }
        let mut sums = sums.into_iter();
        fill_wanted(output, run.wanted, self.slots.len(), |state| match self.slots[state] {
            slot @ (ZERO | TOP) => f64::from(slot == TOP),
            _ => sums.next().unwrap_or_default(),
        });
        Ok(accuracy)
    }

    /// In continuous time, whatever can be reached is reached with some probability, even if it lies
    /// more jumps away than the sum went.
    fn mark_positive(&self, iterates: &Iterates, sums: &mut [f64]) {
        let mut support = StateSet::with_capacity(self.graph.states());
        support.extend(self.graph.state_ids().filter(|&slot| iterates.start[slot] > 0.0));
        let positive = GraphAnalysis::new(&self.graph).prob_positive(
            &crate::graph::everything(self.graph.states()),
            &support,
            self.direction,
        );
        for (sum, _) in sums.iter_mut().zip(&iterates.watched).filter(|&(_, &slot)| positive.contains(slot)) {
            *sum = sum.max(f64::MIN_POSITIVE);
        }
    }
}

pub fn too_long() -> Error {
    Error::limit(format!(
        "this bound takes more than {:e} steps, or more than rounding allows at this precision",
        limits::STEPS
    ))
    .hint("shorten the bound, slow the fastest rates, or ask for the unbounded or long-run value")
}

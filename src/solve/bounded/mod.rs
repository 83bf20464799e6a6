//! A bounded number of steps, or a bounded time by uniformisation.
//!
//! Both are `Σ c[k] · Pᵏ x` for a [`StepWeights`] of coefficients. The sum is cut off relative to the
//! result so far, since results of 1e-15 are normal here, and stops early only with a proof that
//! the iterates will move no more. Where that would take long and the states are few, [`squaring`] takes over.

mod adjoint;
mod iterates;
mod matrix;
mod squaring;
mod step_weights;

use super::linear::{NO_CHOICE, Slot};
use super::rewards::RewardRates;
use super::unbounded::{TOP, ZERO};
use super::{Accuracy, Problem, Setting, fill_wanted};
use crate::base::{Error, Result, limits};
use crate::graph::{Direction, GraphAnalysis};
use crate::model::{ChoiceId, Graph, StateId, StateSet, WeightId};
use iterates::{Iterates, Sum};
pub use iterates::{LONG_WALK, LONG_WALK_SHARE, STEPS_PER_CHECK, TRUNCATION_SHARE};
pub use matrix::{Matrix, longest_row, row_total, uniformisation_rate};
pub use squaring::{DoubleDouble, ProductRule, Squaring};
pub use step_weights::{NEGLIGIBLE, StepWeights};

/// The slots before those of the states that move.
pub const FIXED: usize = 2;

/// What a step costs besides its transitions, counted in visits to transitions.
const STEP_OVERHEAD: usize = 30;

/// A walk may settle long before its end, and nothing predicts that. So it gets this share of the cost of squaring
/// first, which is the most that the attempt can waste.
pub const TRIAL_SHARE: f64 = 0.25;

/// The table of a Poisson distribution with this mean still fits in memory.
const LARGEST_MEAN: f64 = 1e11;

/// A walk beyond [`LARGEST_MEAN`] gets so many visits to transitions, some seconds' worth, in which to settle.
pub const ENDLESS_WALK: f64 = 3e9;

/// The visits to transitions in so many steps.
pub fn walk_cost(graph: &Graph, steps: f64) -> f64 {
    steps * (graph.branch_count() + STEP_OVERHEAD) as f64
}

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
    squares: squaring::Memory,
    derivative: Derivative,
}

/// How to differentiate the last run.
#[derive(Default, Clone, Copy)]
enum Derivative {
    #[default]
    TooCostly,
    /// By retracing so many steps.
    Retrace(usize),
    Square(Squaring),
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
        memory.iterates.prepare(self, setting, start, increments, watched);
        let limit = || {
            let (values, accuracy) = (run.limit)()?;
            let state_at = |position: usize| run.wanted.map_or(StateId::new(position), |states| states[position]);
            let moves = |&(position, _): &(usize, f64)| self.slots[state_at(position)].index() >= FIXED;
            Some((values.into_iter().enumerate().filter(moves).map(|(_, value)| value).collect(), accuracy))
        };
        let (mut sums, accuracy) = self.walk_or_square(setting, run.length, &limit, memory)?;
        let iterates = &memory.iterates;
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

    /// The values of the watched slots, by the method that is predicted to cost less.
    fn walk_or_square(
        &self,
        setting: &Setting,
        length: f64,
        limit: Limit,
        memory: &mut Memory,
    ) -> Result<(Vec<f64>, Accuracy)> {
        let (rate, rule) = (memory.iterates.matrix.rate, ProductRule::first_order(0));
        let squaring = Squaring::if_possible(&self.graph, rate, length, &rule, setting.precision);
        let steps = rate.unwrap_or(1.0) * length;
        if steps.is_infinite() {
            return Err(too_long());
        }
        let most_steps = memory.iterates.matrix.most_steps(setting.precision);
        let cost = squaring.map_or(f64::INFINITY, |squaring| squaring.cost(&rule));
        let budget = if cost < walk_cost(&self.graph, steps) {
            TRIAL_SHARE * cost
        } else if rate.is_some() && steps > LARGEST_MEAN {
            ENDLESS_WALK
        } else {
            f64::INFINITY
        };
        let most_steps = most_steps.min(budget / walk_cost(&self.graph, 1.0)) as usize;
        let by_squaring = squaring.filter(|squaring| squaring.fits(&ProductRule::first_order(1)));
        let by_squaring = by_squaring.map_or(Derivative::TooCostly, Derivative::Square);
        if let Some(sum) = self.walk(setting, length, limit, most_steps, &mut memory.iterates)? {
            memory.derivative = match sum.to_retrace {
                Some(last) if walk_cost(&self.graph, last as f64) <= cost => Derivative::Retrace(last),
                _ if cost <= LONG_WALK => by_squaring,
                _ => Derivative::TooCostly,
            };
            return Ok((sum.values, sum.accuracy));
        }
        memory.derivative = by_squaring;
        self.square(setting, &squaring.ok_or_else(too_long)?, &memory.iterates, &mut memory.squares)
    }

    /// Gives `None` if the walk neither ends nor settles within `most_steps`.
    fn walk(
        &self,
        setting: &Setting,
        length: f64,
        limit: Limit,
        most_steps: usize,
        iterates: &mut Iterates,
    ) -> Result<Option<Sum>> {
        let rate = iterates.matrix.rate;
        let Some(rate) = rate.filter(|rate| most_steps < StepWeights::early_steps(rate * length)) else {
            return iterates.sum(self, setting, &self.step_weights(rate, length)?, limit, most_steps);
        };
        let step_weights = match self.reward_rates {
            Some(_) => StepWeights::distant_sojourns(rate, length),
            None => StepWeights::distant_poisson(rate * length),
        };
        let sum = iterates.sum(self, setting, &step_weights, limit, most_steps)?;
        Ok(sum.map(|sum| Sum { to_retrace: None, ..sum }))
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

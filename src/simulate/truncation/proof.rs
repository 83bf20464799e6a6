//! Grows a truncation, and solves it after each round.

use std::sync::Arc;

use super::explorer::{Explorer, Status};
use crate::base::{Interval, Monitor, Result};
use crate::graph::Direction;
use crate::logic::nnf::Atoms;
use crate::model::{Graph, Model, ModelType, RewardSource, Rewards, StateId, StateSet, WeightId, WeightTable};
use crate::simulate::estimand::Quantity;
use crate::simulate::paths::coordinates::FAR;
use crate::simulate::paths::task::{ExploredCost, Task};
use crate::simulate::reachability::Reachability;
use crate::simulate::statistics::goal::Goal;
use crate::solve::{Accumulation, Estimate, Horizon, Measure, Path, Plan, Problem, Setting, Workspace};

/// The states of the first round. Each later one has this many times as many, so that all earlier ones together
/// cost a third of the last.
const FIRST_STATES: usize = 1_024;
const GROWTH: usize = 4;

/// A budget of one state also allows so many branches, and so many visits to branches in solving.
const BRANCHES_PER_STATE: usize = 8;
const VISITS_PER_STATE: u64 = 2_000;

/// The relative error to which a range is solved, and a guide.
const PRECISION: f64 = 1e-7;
const GUIDE_PRECISION: f64 = 0.1;

/// The states that follow the rows: where the formula has failed, where it holds, and all that is not explored.
const FAILED: usize = 0;
const REACHED: usize = 1;
const UNEXPLORED: usize = 2;
const SINKS: usize = 3;

pub struct Proof<'a> {
    task: Task<'a>,
    goal: Reachability<'a>,
    explorer: Explorer<'a>,
    /// What has been proved, if anything.
    pub range: Option<Interval>,
    /// The states that were held when the last range was proved.
    pub states: usize,
    round: usize,
    is_exhausted: bool,
}

impl<'a> Proof<'a> {
    /// `None` if the solvers do not take the property.
    pub fn new(task: Task<'a>) -> Result<Option<Self>> {
        let suits = |goal: &Reachability| task.estimand.quantity != Quantity::RewardUntil || goal.is_eventually();
        let Some(goal) = Reachability::of(task.formula).filter(suits).filter(|_| !task.may_pay_negative()) else {
            return Ok(None);
        };
        let explorer = Explorer::new(task, goal)?;
        Ok(Some(Self { task, goal, explorer, range: None, states: 0, round: FIRST_STATES, is_exhausted: false }))
    }

    /// The value that the range stands for. A wide one says much more about its lower end than about its upper.
    pub fn value(&self, goal: &Goal) -> Option<f64> {
        let range = self.range?;
        let is_narrow = range.width() <= 2.0 * goal.relative_error() * range.low || goal.absolute.is_some();
        Some(if is_narrow && range.width().is_finite() { range.middle() } else { range.low })
    }

    pub fn meets(&self, goal: &Goal) -> bool {
        self.value(goal).zip(self.range).is_some_and(|(value, range)| goal.is_met_by(value, range).is_some())
    }

    /// Goes on until the goal is met, or until it holds `budget` states. Running out of time or work only ends it.
    pub fn extend(&mut self, budget: usize, goal: &Goal, monitor: &Monitor) {
        while !self.is_exhausted && !self.meets(goal) && self.explorer.states.len() < budget {
            let states = self.round.min(budget);
            let Ok(can_grow) = self.explorer.grow(states, BRANCHES_PER_STATE * states, monitor) else { return };
            let limited = || monitor.with_work_limit(VISITS_PER_STATE * budget as u64);
            let solved = self.solve(&limited());
            let has_failed = solved.is_err();
            let range = solved.unwrap_or_else(|_| self.without_time_bound(&limited()));
            if let Some(range) = range {
                self.range = Some(self.range.map_or(range, |earlier| earlier.meet(range)));
                self.states = self.explorer.states.len();
            }
            self.is_exhausted = !can_grow && !has_failed;
            if has_failed || self.round >= budget {
                return;
            }
            self.round *= GROWTH;
        }
    }

    /// How unlikely the event is from each explored state, as the negative logarithm of the lower end there.
    pub fn guide(&self, monitor: &Monitor) -> Option<Box<ExploredCost<'_>>> {
        if self.task.estimand.quantity != Quantity::Probability || self.goal.negated || self.range?.low == 0.0 {
            return None;
        }
        let monitor = monitor.with_work_limit(VISITS_PER_STATE * self.explorer.states.len() as u64);
        let path = Path { nexts: 0, ..self.path(false) };
        let values = self.values(&self.model(), Measure::Probability(path), true, &monitor).ok()?;
        let costs: Vec<f32> = values.iter().map(|own| (-own.value.ln() as f32).min(FAR)).collect();
        Some(Box::new(move |state| self.explorer.row_of(state).map_or(FAR, |row| costs[row])))
    }

    /// `None` if nothing follows from a truncation that is not complete.
    fn solve(&self, monitor: &Monitor) -> Result<Option<Interval>> {
        let is_complete = self.explorer.frontier == 0;
        let quantity = self.task.estimand.quantity;
        let source = self.task.estimand.rewards.map_or(RewardSource::Time, |_| RewardSource::Structure(0));
        let measure = match quantity {
            Quantity::SteadyState | Quantity::LongRun if !is_complete => return Ok(None),
            Quantity::Probability => Measure::Probability(self.path(false)),
            Quantity::SteadyState => Measure::SteadyState(self.set(|atoms| atoms & 1 == 1, &[])),
            Quantity::LongRun => Measure::Reward(source, Accumulation::LongRun),
            Quantity::RewardUntil => {
                Measure::Reward(source, Accumulation::Until(self.set(|_| false, &[REACHED, UNEXPLORED])))
            }
            Quantity::Cumulative(_) => Measure::Reward(source, Accumulation::Cumulative),
            Quantity::Instant(_) => Measure::Reward(source, Accumulation::Instant),
        };
        let model = self.model();
        let range = self.mean(&model, measure, monitor)?;
        Ok(Some(match quantity {
            _ if is_complete => range,
            Quantity::Probability => range.hull(self.mean(&model, Measure::Probability(self.path(true)), monitor)?),
            _ => Interval::new(range.low, f64::INFINITY),
        }))
    }

    /// What is left of a probability whose time bound is too long to solve: no more paths get there in time than ever.
    fn without_time_bound(&self, monitor: &Monitor) -> Option<Interval> {
        let path = self.path(true);
        if self.task.estimand.quantity != Quantity::Probability || !path.bounded || path.delayed {
            return None;
        }
        let ever = self.mean(&self.model(), Measure::Probability(Path { bounded: false, ..path }), monitor).ok()?;
        let range = if self.goal.negated { Interval::new(ever.low, 1.0) } else { Interval::new(0.0, ever.high) };
        Some(range).filter(|range| range.width() < 1.0)
    }

    /// The mean over the task's starts.
    fn mean(&self, model: &Model, measure: Measure, monitor: &Monitor) -> Result<Interval> {
        let values = self.values(model, measure, false, monitor)?;
        let of_start = |start: usize| values[model.initial.partition_point(|&own| own < self.index(start))].range;
        let ranges = (0..self.task.starts.len()).map(of_start);
        let mean = ranges.clone().reduce(|sum, range| sum + range).unwrap_or(Interval::EVERYTHING)
            / Interval::point(self.task.starts.len() as f64);
        Ok(ranges.reduce(Interval::hull).map_or(mean, |hull| hull.meet(mean)))
    }

    fn values(&self, model: &Model, measure: Measure, everywhere: bool, monitor: &Monitor) -> Result<Vec<Estimate>> {
        let precision = if everywhere { GUIDE_PRECISION } else { PRECISION };
        let setting = Setting { model, weights: &model.table.values(&[]), precision, monitor: &monitor.quiet() };
        let problem =
            Problem { measure, direction: Direction::Max, nature: Direction::Max, everywhere, opponent: None };
        let plan = Plan::new(&setting, problem)?;
        let horizon = Horizon { from: self.goal.window.from.unwrap_or(0.0), to: self.goal.window.to };
        let mut values = Vec::new();
        plan.solve(&setting, horizon, &mut Workspace::default(), &mut values)?;
        Ok(values)
    }

    /// The formula, with what is not explored as a target or as a failure.
    fn path(&self, is_hopeful: bool) -> Path {
        let Reachability { nexts, negated, window, .. } = self.goal;
        let path = Path {
            nexts,
            safe: self.set(|atoms| self.goal.is_safe(atoms), &[]),
            target: self.set(|atoms| self.goal.is_target(atoms), &[REACHED]),
            negated,
            delayed: window.from.is_some(),
            bounded: window.to.is_finite(),
        };
        path.with_sink(StateId::new(self.explorer.rows.len() + UNEXPLORED), is_hopeful)
    }

    fn set(&self, holds: impl Fn(Atoms) -> bool, sinks: &[usize]) -> Arc<StateSet> {
        let Explorer { rows, states, .. } = &self.explorer;
        let mut set = StateSet::with_capacity(rows.len() + SINKS);
        set.extend((0..rows.len()).filter(|&row| holds(states[rows[row].state as usize].atoms)).map(StateId::new));
        set.extend(sinks.iter().map(|sink| StateId::new(rows.len() + sink)));
        Arc::new(set)
    }

    /// Where one of the explorer's states stands in the model.
    fn index(&self, state: usize) -> StateId {
        let (found, rows) = (&self.explorer.states[state], self.explorer.rows.len());
        StateId::new(match found.status {
            Status::Expanded(row) => row as usize,
            Status::Decided if self.goal.is_target(found.atoms) => rows + REACHED,
            Status::Decided => rows + FAILED,
            Status::Open | Status::Stuck => rows + UNEXPLORED,
        })
    }

    fn model(&self) -> Model {
        let (mut graph, mut table, mut rewards) = (Graph::new(false), WeightTable::new(Vec::new()), Rewards::default());
        for row in &self.explorer.rows {
            for &(target, weight) in &self.explorer.branches[graph.branch_count()..row.end] {
                graph.push_branch(self.index(target as usize), table.constant(weight));
            }
            graph.end_choice();
            rewards.state.push(table.constant(row.rewards.state));
            rewards.choice.push(table.constant(row.rewards.transitions / row.total));
        }
        for _ in 0..SINKS {
            graph.push_branch(StateId::new(graph.states()), WeightId::ONE);
            graph.end_choice();
            rewards.state.push(WeightId::ZERO);
            rewards.choice.push(WeightId::ZERO);
        }
        let mut initial: Vec<StateId> = (0..self.task.starts.len()).map(|start| self.index(start)).collect();
        initial.sort_unstable();
        initial.dedup();
        // The choices of an MDP are equally likely here, and the solvers scale each row to sum to 1.
        let kind = if self.task.kind.is_continuous_time() { ModelType::Ctmc } else { ModelType::Dtmc };
        Model { rewards: vec![rewards], ..Model::new(kind, graph, table, initial) }
    }
}

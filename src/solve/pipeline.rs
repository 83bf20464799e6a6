//! The stages of a plan, run forwards for values and backwards for derivatives.

use std::sync::OnceLock;

use super::bounded::{self, Run, Steps};
use super::long_run::{self, LongRun};
use super::mean_payoff::MeanPayoff;
use super::rewards::{Part, RewardRates};
use super::signed::Signed;
use super::unbounded::{self, Planner, Unbounded};
use super::{Accumulation, Accuracy, Estimate, Horizon, Measure, Problem, ROUNDING, Setting, fill_wanted, next};
use crate::base::{Interval, Result};
use crate::model::{Graph, Model, StateId, StateSet};

/// Turns a value for each state into another. The first stage of a plan needs no input.
pub enum Stage {
    Indicator(StateSet),
    StateRewards(RewardRates),
    Unbounded(Unbounded),
    LongRun(Box<LongRun>),
    MeanPayoff(Box<MeanPayoff>),
    Signed(Box<Signed>),
    Next,
    Steps(Steps, Length),
}

/// Which part of the horizon a stage covers.
pub enum Length {
    Whole,
    /// Before the window opens.
    Delay,
    /// The window of an until, with the unbounded until that a very long one approaches.
    Window(OnceLock<Box<Unbounded>>),
}

impl Length {
    pub fn of(&self, horizon: Horizon, model: &Model) -> f64 {
        match self {
            Self::Whole => horizon.to,
            Self::Delay => horizon.from - f64::from(!model.kind.is_continuous_time()),
            Self::Window(_) => horizon.to - horizon.from,
        }
    }
}

pub struct Pipeline {
    pub problem: Problem,
    /// The graph without the branches that this valuation makes impossible, if there are any.
    pub(super) pruned: Option<Graph>,
    pub(super) reward_rates: Option<RewardRates>,
    /// See [`super::Plan::is_on_boundary`].
    pub on_boundary: bool,
    pub(super) stages: Vec<Stage>,
}

#[derive(Default)]
pub struct StageMemory {
    pub output: Vec<f64>,
    /// What the stage has added to each output so as to keep its rewards positive, if that differs among them.
    potentials: Vec<f64>,
    pub unbounded: unbounded::Memory,
    pub long_run: long_run::Memory,
    pub bounded: bounded::Memory,
}

impl Pipeline {
    pub(super) fn graph<'a>(&'a self, model: &'a Model) -> &'a Graph {
        self.pruned.as_ref().unwrap_or(&model.graph)
    }

    /// The states that the stage at `index` must give values for, if not all.
    pub(super) fn wanted<'a>(&self, model: &'a Model, index: usize) -> Option<&'a [StateId]> {
        (index + 1 == self.stages.len() && !self.problem.everywhere).then_some(&model.initial)
    }

    /// Replaces `results` by an estimate for each initial state, or for every state.
    pub fn solve(
        &self,
        setting: &Setting,
        horizon: Horizon,
        workspace: &mut Vec<StageMemory>,
        results: &mut Vec<Estimate>,
    ) -> Result<()> {
        self.reward_rates.iter().try_for_each(|reward_rates| reward_rates.check(setting.model, setting.weights))?;
        // The stages share half of the precision. The other half is left for rounding errors, which they cannot
        // control.
        let setting = &Setting { precision: setting.precision / (2 * self.stages.len()) as f64, ..*setting };
        workspace.resize_with(self.stages.len(), StageMemory::default);
        let (mut accuracy, mut input): (Accuracy, &[f64]) = Default::default();
        for (index, memory) in workspace.iter_mut().enumerate() {
            accuracy = accuracy.then(self.run_stage(index, setting, horizon, input, memory)?);
            input = &memory.output;
        }
        results.clear();
        let Some(signed) = self.reward_rates.as_ref().filter(|own| own.part == Part::Both) else {
            results.extend(input.iter().map(|&value| self.estimate(value, accuracy)));
            return Ok(());
        };
        let graph = &setting.model.graph;
        let longest = graph.choice_ids().map(|choice| graph.branches(choice).len()).max().unwrap_or(0);
        let accuracy = accuracy.then(Accuracy { relative: (2 * longest + 8) as f64 * ROUNDING, absolute: 0.0 });
        let (last, shifted) = (&workspace[self.stages.len() - 1], self.shifted_by(signed, setting, horizon));
        for (position, &value) in last.output.iter().enumerate() {
            let added = last.potentials.get(position).map_or(shifted, |&potential| Estimate::exact(potential));
            results.push(self.estimate(value, accuracy).minus(added));
        }
        Ok(())
    }

    /// What the shift of rewards has added to a result over a fixed time.
    fn shifted_by(&self, signed: &RewardRates, setting: &Setting, horizon: Horizon) -> Estimate {
        let is_cumulative = matches!(self.problem.measure, Measure::Reward(_, Accumulation::Cumulative));
        let (shift, time) =
            (signed.shift(setting.model, setting.weights), if is_cumulative { horizon.to } else { 1.0 });
        Estimate { value: shift * time, range: Interval::point(shift) * Interval::point(time) }
    }

    fn run_stage(
        &self,
        index: usize,
        setting: &Setting,
        horizon: Horizon,
        input: &[f64],
        memory: &mut StageMemory,
    ) -> Result<Accuracy> {
        let (model, output) = (setting.model, &mut memory.output);
        let (graph, wanted) = (self.graph(model), self.wanted(model, index));
        match &self.stages[index] {
            Stage::Indicator(states) => {
                fill_wanted(output, wanted, graph.states(), |state| f64::from(states.contains(state)))
            }
            Stage::StateRewards(reward_rates) => {
                let shift = reward_rates.shift(model, setting.weights);
                let reward = |state| reward_rates.value(setting.weights, reward_rates.of_state(model, state)) + shift;
                fill_wanted(output, wanted, graph.states(), reward)
            }
            Stage::MeanPayoff(mean_payoff) => return mean_payoff.solve(setting, graph, wanted, output),
            Stage::Signed(signed) => return signed.solve(setting, wanted, output, &mut memory.potentials),
            Stage::Unbounded(unbounded) => return unbounded.solve(setting, &mut memory.unbounded, wanted, output),
            Stage::LongRun(long_run) => return long_run.solve(setting, graph, &mut memory.long_run, wanted, output),
            Stage::Next => return Ok(next::solve(setting, graph, &self.problem, input, wanted, output)),
            Stage::Steps(steps, length) => {
                let limit = || self.limit(setting, length, wanted);
                let run = Run { start: input, length: length.of(horizon, model), wanted, limit: &limit };
                return steps.solve(setting, &run, &mut memory.bounded, output);
            }
        }
        Ok(Accuracy::default())
    }

    /// What the window of an until would give if it never closed. Any failure only means that the
    /// window is walked to its end.
    fn limit(&self, setting: &Setting, length: &Length, wanted: Option<&[StateId]>) -> Option<(Vec<f64>, Accuracy)> {
        let (Length::Window(unbounded), Measure::Probability(path)) = (length, &self.problem.measure) else {
            return None;
        };
        if self.problem.opponent.is_some() {
            return None;
        }
        if unbounded.get().is_none() {
            let planner = Planner::new(setting, self.graph(setting.model), &self.problem, wanted.is_some());
            unbounded
                .set(Box::new(Unbounded {
                    system: planner.until(&path.safe, &path.target, path.negated).ok()?,
                    reward_rates: None,
                }))
                .ok();
        }
        // The limit's own error counts in the distance of the iterates from it, so it may use only a small part.
        let setting = Setting { precision: setting.precision / 8.0, ..*setting };
        let mut values = Vec::new();
        let accuracy = unbounded.get()?.solve(&setting, &mut unbounded::Memory::default(), wanted, &mut values).ok()?;
        Some((values, accuracy))
    }

    /// Whether a probability comes out as 1 exactly when it is 1.
    pub fn decides_ones(&self) -> bool {
        matches!(
            self.stages[..],
            [Stage::Indicator(_) | Stage::Unbounded(_) | Stage::LongRun(_) | Stage::MeanPayoff(_)]
        )
    }

    /// Whether its derivatives are to be found on the chain of an optimal scheduler, and not by running it backwards.
    pub fn needs_scheduler(&self) -> bool {
        matches!(self.stages[..], [Stage::MeanPayoff(_) | Stage::Signed(_)])
    }

    pub(super) fn estimate(&self, value: f64, accuracy: Accuracy) -> Estimate {
        let is_probability = self.reward_rates.is_none();
        if value == 0.0 || value == f64::INFINITY || is_probability && value == 1.0 && self.decides_ones() {
            return Estimate::exact(value);
        }
        // The bound is relative to the truth on one side and to the value on the other.
        let error = value * accuracy.relative / (1.0 - accuracy.relative).max(0.0) + accuracy.absolute;
        let ceiling = if is_probability { 1.0 } else { f64::INFINITY };
        // The truth is not 0. The least double stands for all the numbers below it, so that `P>0` comes out true.
        let range =
            (Interval::point(value) + Interval::new(-error, error)).meet(Interval::new(0.0_f64.next_up(), ceiling));
        if is_probability && self.decides_ones() {
            Estimate::below_one(value, range)
        } else {
            Estimate { value: value.min(ceiling), range }
        }
    }

    /// See [`super::Plan::backpropagate`].
    pub fn backpropagate(
        &self,
        setting: &Setting,
        horizon: Horizon,
        workspace: &mut [StageMemory],
        mut seed: Vec<(StateId, f64)>,
        by_weight: &mut [f64],
    ) -> Result<bool> {
        let model = setting.model;
        for (index, stage) in self.stages.iter().enumerate().rev() {
            let (earlier, later) = workspace.split_at_mut(index);
            let (input, memory) = (earlier.last().map_or(&[][..], |memory| &memory.output), &mut later[0]);
            match stage {
                Stage::Indicator(_) => {}
                Stage::MeanPayoff(_) | Stage::Signed(_) => return Ok(false),
                Stage::StateRewards(reward_rates) => {
                    for &(state, share) in &seed {
                        let reward = reward_rates.of_state(model, state);
                        by_weight[reward] += share * reward_rates.sign(setting.weights[reward]);
                    }
                }
                Stage::Unbounded(unbounded) => {
                    unbounded.backpropagate(setting, &mut memory.unbounded, &seed, by_weight)?
                }
                Stage::LongRun(long_run) => long_run.backpropagate(setting, &mut memory.long_run, &seed, by_weight)?,
                Stage::Next => {
                    seed = next::backpropagate(
                        setting.weights,
                        &model.graph,
                        self.problem.direction,
                        input,
                        &seed,
                        by_weight,
                    )
                }
                Stage::Steps(steps, length) => {
                    match steps.backpropagate(setting, length.of(horizon, model), &memory.bounded, &seed, by_weight)? {
                        Some(by_start) => seed = by_start,
                        None => return Ok(false),
                    }
                }
            }
        }
        Ok(true)
    }
}

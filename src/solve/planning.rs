//! From a problem to the stages that solve it.

use std::sync::{Arc, OnceLock};

use super::bounded::Steps;
use super::long_run::{Gain, LongRun};
use super::plan::{Length, Plan, Stage};
use super::rewards::RewardRates;
use super::unbounded::{Planner, Unbounded};
use super::{Accumulation, Measure, Path, Problem, Setting};
use crate::base::Result;
use crate::graph::{Direction, GraphAnalysis, complement, everything, without};
use crate::model::{Graph, StateSet};

impl Plan {
    /// Plans for every valuation that makes the same entries of the table 0 as this one does.
    pub fn new(setting: &Setting, problem: Problem) -> Result<Self> {
        let Setting { model, weights, .. } = *setting;
        let is_zero = |id: crate::model::WeightId| weights[id] == 0.0;
        let vanishes = |id| is_zero(id) && model.table.as_constant(id).is_none();
        let any_vanish = model.table.entries().any(|(id, _)| vanishes(id));
        let pruned = (any_vanish && model.graph.weights.iter().any(|&id| is_zero(id)))
            .then(|| model.graph.retain(|id| !is_zero(id)));
        let reward_rates = if let Measure::Reward(structure, _) = problem.measure {
            Some(RewardRates::new(model, structure))
        } else {
            None
        };
        reward_rates.iter().try_for_each(|reward_rates| reward_rates.check(model, weights))?;
        let on_boundary =
            pruned.is_some() || reward_rates.iter().flat_map(|reward_rates| &reward_rates.used).any(|&id| vanishes(id));

        let graph = pruned.as_ref().unwrap_or(&model.graph);
        let stages = match (&problem.measure, &reward_rates) {
            (Measure::Probability(path), _) => path_stages(setting, graph, &problem, path)?,
            (Measure::SteadyState(states), _) => {
                vec![long_run(setting, graph, &problem, Gain::Probability(Arc::clone(states)))?]
            }
            (Measure::Reward(_, accumulation), Some(reward_rates)) => {
                reward_stages(setting, graph, &problem, accumulation, reward_rates.clone())?
            }
            (Measure::Reward(..), None) => unreachable!("a reward has reward_rates"),
        };
        Ok(Self { problem, pruned, reward_rates, on_boundary, stages })
    }
}

fn long_run(setting: &Setting, graph: &Graph, problem: &Problem, gain: Gain) -> Result<Stage> {
    LongRun::new(&Planner::new(setting, graph, problem, true), setting.model, setting.weights, gain)
        .map(|long_run| Stage::LongRun(Box::new(long_run)))
}

fn path_stages(setting: &Setting, graph: &Graph, problem: &Problem, path: &Path) -> Result<Vec<Stage>> {
    let Path { safe, target, negated, .. } = path;
    let nothing = StateSet::with_capacity(graph.states());
    let at_once = Stage::Indicator(if *negated { complement(target) } else { StateSet::clone(target) });
    let mut stages = if safe.is_clear() {
        vec![at_once]
    } else if path.bounded {
        // In a game, every state from which anyone can reach the target must move.
        let direction =
            if problem.opponent.is_some() { Direction::Max } else { problem.direction.flipped_if(*negated) };
        let positive = GraphAnalysis::new(graph).prob_positive(safe, target, direction);
        let ones = if *negated { &complement(&positive) } else { &**target };
        let steps = Steps::new(graph, &without(&positive, target), ones, problem, None);
        vec![at_once, Stage::Steps(steps, Length::Window(OnceLock::new()))]
    } else {
        let planner = Planner::new(setting, graph, problem, !path.delayed && path.nexts == 0);
        vec![Stage::Unbounded(Unbounded { system: planner.until(safe, target, *negated)?, reward_rates: None })]
    };
    if path.delayed {
        // The state at the window's start must be safe in continuous time, having been there just
        // before. In discrete time it need not be, so the step into it is taken apart.
        if !setting.model.kind.is_continuous_time() {
            stages.push(Stage::Next);
        }
        let ones = if *negated { &complement(safe) } else { &nothing };
        stages.push(Stage::Steps(Steps::new(graph, safe, ones, problem, None), Length::Delay));
    }
    stages.extend((0..path.nexts).map(|_| Stage::Next));
    Ok(stages)
}

fn reward_stages(
    setting: &Setting,
    graph: &Graph,
    problem: &Problem,
    accumulation: &Accumulation,
    reward_rates: RewardRates,
) -> Result<Vec<Stage>> {
    let steps = |reward_rates| {
        let (all, nothing) = (everything(graph.states()), StateSet::with_capacity(graph.states()));
        Stage::Steps(Steps::new(graph, &all, &nothing, problem, reward_rates), Length::Whole)
    };
    let rewarded_choices = || reward_rates.rewarded_choices(setting.model, setting.weights);
    let system = match accumulation {
        Accumulation::Until(target) => {
            Planner::new(setting, graph, problem, true).reward_until(target, &rewarded_choices())?
        }
        Accumulation::Total => Planner::new(setting, graph, problem, true).total_reward(&rewarded_choices())?,
        Accumulation::Cumulative => return Ok(vec![steps(Some(reward_rates))]),
        Accumulation::Instant => return Ok(vec![Stage::StateRewards(reward_rates), steps(None)]),
        Accumulation::LongRun => return Ok(vec![long_run(setting, graph, problem, Gain::Reward(reward_rates))?]),
    };
    Ok(vec![Stage::Unbounded(Unbounded { system, reward_rates: Some(reward_rates) })])
}

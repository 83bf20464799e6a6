//! From a problem to the stages that solve it.

use std::sync::{Arc, OnceLock};

use super::bounded::Steps;
use super::long_run::{Gain, LongRun};
use super::mean_payoff::MeanPayoff;
use super::pipeline::{Length, Pipeline, Stage};
use super::rewards::{Part, RewardRates};
use super::signed::Signed;
use super::unbounded::{Planner, Unbounded};
use super::{Accumulation, Measure, Path, Problem, Setting};
use crate::base::Result;
use crate::graph::{Direction, GraphAnalysis, complement, everything, without};
use crate::model::{Graph, StateSet};

/// Why no stages are made for a question that needs memory.
const REDUCED: &str = "a question that needs memory is asked of a product";

impl Pipeline {
    /// The stages for a problem that needs no [reduction](super::Reduction), with all of its rewards.
    pub fn new(setting: &Setting, problem: Problem) -> Result<Self> {
        let Measure::Reward(source, _) = problem.measure else { return Self::with_rewards(setting, problem, None) };
        Self::with_rewards(setting, problem, Some(RewardRates::whole(setting.model, source, setting.weights)))
    }

    /// The same with some part of them.
    pub fn with_rewards(setting: &Setting, problem: Problem, reward_rates: Option<RewardRates>) -> Result<Self> {
        let Setting { model, weights, .. } = *setting;
        let pruned = setting.pruned(&model.graph);
        reward_rates.iter().try_for_each(|reward_rates| reward_rates.check(model, weights))?;
        let mut rewards = reward_rates.iter().flat_map(|reward_rates| &reward_rates.used);
        let on_boundary = pruned.is_some() || rewards.any(|&id| setting.vanishes(id));

        let graph = pruned.as_ref().unwrap_or(&model.graph);
        let stages = match (&problem.measure, &reward_rates) {
            (Measure::Probability(path), _) => path_stages(setting, graph, &problem, path)?,
            (Measure::SteadyState(states), _) => {
                vec![long_run(setting, graph, &problem, Gain::Probability(Arc::clone(states)))?]
            }
            (Measure::Reward(_, accumulation), Some(reward_rates)) => {
                reward_stages(setting, graph, &problem, accumulation, reward_rates.clone())?
            }
            (Measure::Reward(..), None) => unreachable!("a reward has rates"),
            (Measure::RewardBounded(..) | Measure::Ltl(_), _) => unreachable!("{REDUCED}"),
        };
        Ok(Self { problem, pruned, reward_rates, on_boundary, stages })
    }
}

fn long_run(setting: &Setting, graph: &Graph, problem: &Problem, gain: Gain) -> Result<Stage> {
    let planner = Planner::new(setting, graph, problem, true);
    Ok(if graph.is_nondeterministic() {
        Stage::MeanPayoff(Box::new(MeanPayoff::new(&planner, setting, gain)?))
    } else {
        Stage::LongRun(Box::new(LongRun::new(&planner, setting.model, setting.weights, gain)?))
    })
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
    let signed = |target: Option<&StateSet>| {
        let signed = Signed::new(setting, graph, problem.direction, target, reward_rates.clone())?;
        Ok(vec![Stage::Signed(Box::new(signed))])
    };
    let system = match accumulation {
        Accumulation::Until(target) if reward_rates.part == Part::Both => return signed(Some(target)),
        Accumulation::Total if reward_rates.part == Part::Both => return signed(None),
        Accumulation::UntilLtl(_) => unreachable!("{REDUCED}"),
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

//! A memoryless scheduler that aims at an optimum.
//!
//! Nothing is proved of it: it may fall short where choices nearly tie or values are infinite. Use it
//! only where any scheduler would be sound.

use std::collections::VecDeque;

use super::rewards::RewardRates;
use super::{Accumulation, Estimate, Measure, Problem, Setting};
use crate::graph::GraphAnalysis;
use crate::model::{ChoiceId, StateId};

/// Choices whose values differ by less than this, relatively, count as equally good.
const TIE: f64 = 1e-9;

/// A choice for each state, given the optimal value of each.
///
/// A choice that merely keeps the value may circle for ever. So among equally good ones, a search
/// backwards from the goal picks one that makes progress.
pub fn optimal_scheduler(setting: &Setting, problem: &Problem, values: &[Estimate]) -> Vec<ChoiceId> {
    let Setting { model, weights, .. } = *setting;
    let graph = &model.graph;
    let reward_rates = if let Measure::Reward(structure, _) = problem.measure {
        Some(RewardRates::new(model, structure))
    } else {
        None
    };
    let choice_value = |choice: ChoiceId| {
        let branches =
            graph.row(choice).map(|(target, weight)| (target, weights[weight])).filter(|&(_, weight)| weight > 0.0);
        let reward = reward_rates.as_ref().map_or(0.0, |reward_rates| reward_rates.rate(model, weights, choice));
        (reward + branches.clone().map(|(target, weight)| weight * values[target].value).sum::<f64>())
            / branches.map(|(_, weight)| weight).sum::<f64>()
    };
    let best: Vec<ChoiceId> =
        graph.state_ids().map(|state| problem.direction.argbest(graph.choices(state), choice_value)).collect();
    let is_good = |state: StateId, choice: ChoiceId| {
        choice == best[state]
            || (choice_value(choice) - choice_value(best[state])).abs() <= TIE * choice_value(best[state])
                && values[state].value.is_finite()
    };

    let is_goal = |state: StateId| match &problem.measure {
        Measure::Probability(path) => path.target.contains(state),
        Measure::Reward(_, Accumulation::Until(target)) => target.contains(state),
        _ => values[state].value == 0.0,
    };
    let mut scheduler: Vec<Option<ChoiceId>> =
        graph.state_ids().map(|state| is_goal(state).then_some(best[state])).collect();
    let mut queue: VecDeque<StateId> = graph.state_ids().filter(|&state| is_goal(state)).collect();
    let analysis = GraphAnalysis::new(graph);
    while let Some(reached) = queue.pop_front() {
        for choice in analysis.choices_into(reached) {
            let state = analysis.owner(choice);
            if scheduler[state].is_none() && is_good(state, choice) {
                scheduler[state] = Some(choice);
                queue.push_back(state);
            }
        }
    }
    scheduler.into_iter().zip(best).map(|(chosen, best)| chosen.unwrap_or(best)).collect()
}

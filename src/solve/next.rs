//! One step of a DTMC or MDP, or one jump of a CTMC.

use super::{Accuracy, Problem, ROUNDING, Setting, fill_wanted};
use crate::graph::Direction;
use crate::model::{ChoiceId, Graph, StateId};

/// The mean of `values` after a choice, and the sum of its weights.
fn mean(graph: &Graph, weights: &[f64], values: &[f64], choice: ChoiceId) -> (f64, f64) {
    let mut sum = 0.0;
    let mut total = 0.0;
    let mut positive = false;
    for (target, weight) in graph.row(choice) {
        sum += weights[weight] * values[target];
        total += weights[weight];
        positive |= values[target] > 0.0;
    }
    (if positive { (sum / total).max(f64::MIN_POSITIVE) } else { 0.0 }, total)
}

pub fn solve(
    setting: &Setting,
    graph: &Graph,
    problem: &Problem,
    input: &[f64],
    wanted: Option<&[StateId]>,
    output: &mut Vec<f64>,
) -> Accuracy {
    let group = |choice: ChoiceId| problem.opponent.as_ref().map_or(ChoiceId::default(), |groups| groups[choice]);
    fill_wanted(output, wanted, graph.states(), |state| {
        problem.direction.against_opponent(
            graph.choices(state).map(|choice| (group(choice), mean(graph, setting.weights, input, choice).0)),
        )
    });
    let longest = graph.choice_ids().map(|choice| graph.branches(choice).len()).max().unwrap_or(0);
    Accuracy { relative: (2 * longest + 2) as f64 * ROUNDING, absolute: super::underflow_floor(setting.weights) }
}

/// Adds the derivatives by the weights to `by_weight`, and gives those by `input`.
pub fn backpropagate(
    weights: &[f64],
    graph: &Graph,
    direction: Direction,
    input: &[f64],
    seed: &[(StateId, f64)],
    by_weight: &mut [f64],
) -> Vec<(StateId, f64)> {
    let mut by_input = vec![0.0; graph.states()];
    for &(state, share) in seed {
        let choice = direction.argbest(graph.choices(state), |choice| mean(graph, weights, input, choice).0);
        let (value, total) = mean(graph, weights, input, choice);
        for (target, weight) in graph.row(choice) {
            by_weight[weight] += share * (input[target] - value) / total;
            by_input[target] += share * weights[weight] / total;
        }
    }
    graph.state_ids().zip(by_input).filter(|&(_, share)| share != 0.0).collect()
}

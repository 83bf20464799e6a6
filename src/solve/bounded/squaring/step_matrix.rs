//! The dense matrix `M` of one tick, from a chain's weights.

use super::dense::{Dense, ProductRule};
use super::double_double::DoubleDouble;
use crate::model::{Graph, StateId, WeightId};
use crate::solve::unbounded::TOP;

/// `weight` gives the lanes of an entry of the table. A CTMC has a `tick`.
pub fn step_matrix<'w>(
    graph: &Graph,
    tick: Option<f64>,
    rule: &ProductRule,
    weight: impl Fn(WeightId) -> &'w [f64],
) -> Dense {
    let mut matrix = Dense::zero(graph.states(), graph.states(), rule.lanes());
    for state in graph.state_ids() {
        let moves = graph.chain_row(state).filter(|&(target, _)| tick.is_none() || target != state);
        let moves = moves.map(|(target, id)| (target, weight(id)));
        match tick {
            Some(tick) => fill_rates(&mut matrix, state.index(), moves, tick),
            None => fill_probabilities(&mut matrix, state.index(), moves, rule),
        }
    }
    matrix
}

/// A row of `I + tick·Q`.
fn fill_rates<'w>(matrix: &mut Dense, row: usize, moves: impl Iterator<Item = (StateId, &'w [f64])>, tick: f64) {
    matrix[(row, row, 0)] = DoubleDouble::ONE;
    for (target, rate) in moves {
        for (lane, &rate) in rate.iter().enumerate() {
            let (moved, at) = (DoubleDouble::from(rate * tick), (row, target.index(), lane));
            matrix[at] = matrix[at] + moved;
            matrix[(row, row, lane)] = matrix[(row, row, lane)] - moved;
        }
    }
}

/// A row of weights, scaled to sum to 1.
fn fill_probabilities<'w>(
    matrix: &mut Dense,
    row: usize,
    moves: impl Iterator<Item = (StateId, &'w [f64])> + Clone,
    rule: &ProductRule,
) {
    let total_in = |lane: usize| moves.clone().map(|(_, weight)| DoubleDouble::from(weight[lane])).sum();
    let total: Vec<DoubleDouble> = (0..rule.lanes()).map(total_in).collect();
    for (target, weight) in moves {
        let mut probability: Vec<DoubleDouble> = weight.iter().map(|&lane| lane.into()).collect();
        rule.divide(&mut probability, &total);
        for (lane, &probability) in probability.iter().enumerate() {
            let at = (row, target.index(), lane);
            matrix[at] = matrix[at] + probability;
        }
    }
}

/// Makes the matrix accumulate `rewards`, which has `lanes` numbers for each slot, per step or per unit of time.
///
/// No branch leads to [`TOP`] where rewards are accumulated, so its column is free to hold them. Applied to the
/// vector that is 1 there and 0 elsewhere, the matrix then adds a tick's reward at every tick.
pub fn add_rewards(matrix: &mut Dense, tick: Option<f64>, rewards: &[f64], lanes: usize) {
    for (row, reward) in rewards.chunks_exact(lanes).enumerate().skip(TOP.index() + 1) {
        for (lane, &reward) in reward.iter().enumerate() {
            matrix[(row, TOP.index(), lane)] = (reward * tick.unwrap_or(1.0)).into();
        }
    }
}

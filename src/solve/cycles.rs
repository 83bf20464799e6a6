//! Cuts the paths of a chain into cycles, each from a regeneration state back to it.

use super::linear::{Layout, System, UNKNOWN};
use super::unbounded::ZERO;
use crate::graph::{Direction, Partition, everything};
use crate::model::{ChoiceId, Graph, StateId};

/// Iterations spent on finding a state that is visited often. Any state would give the right result, so a few do.
const COUNTING_ITERATIONS: usize = 24;

/// The share of a state's past visits that still counts after an iteration. It smooths the swings of a periodic chain.
const VISIT_DECAY: f64 = 0.7;

/// One state of each of some BSCCs.
pub fn regeneration_states(graph: &Graph, weights: &[f64], bsccs: &Partition) -> Vec<StateId> {
    let mut counter =
        VisitCounter { graph, weights, mass: vec![1.0; graph.states()], visits: vec![0.0; graph.states()] };
    bsccs.iter().map(|members| counter.most_visited(members)).collect()
}

/// The expected reward from each state of `within` until one of `starts`. Its one given slot is 0, and its last slots
/// hold a whole cycle from each start.
pub fn system(graph: &Graph, within: &Partition, starts: &[StateId]) -> System {
    let mut slots = vec![ZERO; graph.states()];
    for &state in within.iter().flatten() {
        slots[state] = UNKNOWN;
    }
    for &state in starts {
        slots[state] = ZERO;
    }
    let all = everything(graph.choice_count());
    let extras: Vec<ChoiceId> = starts.iter().map(|&state| graph.chain_choice(state)).collect();
    Layout { rewarded_choices: Some(&all), extras: &extras, ..Layout::new(graph, Direction::Max, slots, 1) }.build()
}

/// Finds a regeneration state for each BSCC, by letting probability flow through it to see where it gathers.
struct VisitCounter<'a> {
    graph: &'a Graph,
    weights: &'a [f64],
    mass: Vec<f64>,
    visits: Vec<f64>,
}

impl VisitCounter<'_> {
    /// A state that is entered often. Short cycles make iteration converge fast, and cannot overflow.
    fn most_visited(&mut self, members: &[StateId]) -> StateId {
        let Self { graph, weights, mass, visits } = self;
        let mut members = members.to_vec();
        members.sort_unstable();
        for _ in 0..COUNTING_ITERATIONS {
            members.reverse();
            for &state in &members {
                let onward = graph
                    .chain_row(state)
                    .filter(|&(target, _)| target != state)
                    .map(|(target, weight)| (target, weights[weight]));
                let passing = std::mem::take(&mut mass[state]);
                visits[state] = VISIT_DECAY * visits[state] + passing;
                let share = passing / onward.clone().map(|(_, weight)| weight).sum::<f64>();
                for (target, weight) in onward {
                    mass[target] += share * weight;
                }
            }
        }
        members.into_iter().max_by(|&a, &b| f64::total_cmp(&visits[a], &visits[b])).unwrap_or_default()
    }
}

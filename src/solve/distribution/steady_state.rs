//! The share of the time that a chain spends in each state in the long run.
//!
//! Within a BSCC, that is the time spent in the state during one cycle from a regeneration state back to itself, over
//! the cycle's duration. Each BSCC is weighted by the probability of reaching it. Both come from expected visits, so
//! a periodic chain needs no special care.

use super::{Distribution, possible_graph};
use crate::base::Result;
use crate::graph::{Direction, GraphAnalysis, Partition, everything};
use crate::model::Graph;
use crate::solve::cycles;
use crate::solve::linear::{Layout, Number, Slot, UNKNOWN, Wide};
use crate::solve::rewards::duration;
use crate::solve::{Accuracy, ROUNDING, Setting, TINY};

/// Summing in pairs rounds a term at most 32 times, and a few operations more combine the parts.
const FINAL_ROUNDINGS: f64 = 40.0;

/// The model must be a chain.
pub fn steady_state(setting: &Setting) -> Result<Distribution> {
    let graph = &*possible_graph(setting);
    let bsccs = GraphAnalysis::new(graph).mecs(&everything(graph.states()), setting.monitor)?;
    // The times count twice, as they are divided by their sum. A fourth share is left for rounding.
    let part = &Setting { precision: setting.precision / 4.0, ..*setting };
    let (reached, of_reaching) = reaching_probabilities(part, graph, &bsccs)?;
    let (times, of_times) = cycle_times(part, graph, &bsccs)?;
    let mut probabilities = vec![0.0; graph.states()];
    for (members, reached) in bsccs.iter().zip(reached).filter(|&(_, reached)| reached != Wide::default()) {
        let cycle = Wide::sum(&members.iter().map(|&state| times[state]).collect::<Vec<_>>());
        for &state in members {
            probabilities[state] = (reached * times[state] / cycle).to_f64().max(f64::MIN_POSITIVE);
        }
    }
    let relative = (of_reaching + 2.0 * of_times / (1.0 - of_times).max(0.0) + FINAL_ROUNDINGS * ROUNDING).exp_m1();
    Distribution { probabilities, accuracy: Accuracy { relative, absolute: TINY } }.checked(setting.precision)
}

/// The probability of reaching each BSCC, and a bound on the relative error.
fn reaching_probabilities(setting: &Setting, graph: &Graph, bsccs: &Partition) -> Result<(Vec<Wide>, f64)> {
    let (initial, count) = (&setting.model.initial, bsccs.iter().count());
    let mut slots = vec![UNKNOWN; graph.states()];
    for (index, members) in bsccs.iter().enumerate() {
        for &state in members {
            slots[state] = Slot::new(index);
        }
    }
    let system = Layout { roots: Some(initial), ..Layout::new(graph, Direction::Max, slots, count) }.build();
    let mut enters = vec![Wide::default(); system.graph.states()];
    for &state in initial {
        enters[system.slots[state]] = enters[system.slots[state]] + Wide::of(1.0);
    }
    let (visits, error) = system.expected_visits(setting, enters)?;
    Ok((visits[..count].iter().map(|&visits| visits / Wide::of(initial.len() as f64)).collect(), error))
}

/// The expected time in each state of a BSCC during one cycle, and a bound on the relative error.
fn cycle_times(setting: &Setting, graph: &Graph, bsccs: &Partition) -> Result<(Vec<Wide>, f64)> {
    let starts = cycles::regeneration_states(graph, setting.weights, bsccs);
    let system = cycles::system(graph, bsccs, &starts);
    let mut enters = vec![Wide::default(); system.graph.states() - starts.len()];
    enters.resize(system.graph.states(), Wide::of(1.0));
    let (visits, error) = system.expected_visits(setting, enters)?;

    let total = |graph: &Graph, state| graph.chain_row(state).map(|(_, weight)| setting.weights[weight]).sum::<f64>();
    let (mut times, mut longest_row) = (vec![Wide::default(); graph.states()], 0);
    for slot in system.graph.state_ids().skip(system.given) {
        let choice = system.origins[system.graph.chain_choice(slot)];
        let state = graph.chain_state(choice);
        let stay = Wide::of(duration(setting.model, total(graph, state))) / Wide::of(total(&system.graph, slot));
        times[state] = visits[slot] * stay;
        longest_row = longest_row.max(graph.branches(choice).len());
    }
    Ok((times, error + (2 * longest_row + 4) as f64 * ROUNDING))
}

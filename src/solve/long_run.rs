//! Long-run averages of a chain.
//!
//! In a bottom SCC (BSCC) the average is the reward of one cycle from a state back to itself, over
//! that cycle's duration. Both are expected rewards, so they come with proved relative errors, as a
//! stationary distribution found by iteration would not. Any other state mixes those averages.

use std::sync::{Arc, Mutex, PoisonError};

use super::cycles;
use super::linear::{Layout, Slot, Solution, System, UNKNOWN};
use super::rewards::{RewardRates, choice_duration};
use super::unbounded::{Planner, TOP, ZERO, read};
use super::{Accuracy, ROUNDING, Setting, fill_wanted};
use crate::base::{IdRange, Result};
use crate::graph::{Direction, Partition, everything};
use crate::model::{ChoiceId, ChoiceSet, Graph, Model, StateId, StateSet};

/// What is averaged.
pub enum Gain {
    Reward(RewardRates),
    /// The steady-state probability of these states.
    Probability(Arc<StateSet>),
}

pub struct LongRun {
    pub gain: Gain,
    /// The BSCCs whose average is neither 0 nor, for a probability, 1.
    open: Partition,
    /// Weighs the BSCCs' averages by the probability of reaching each. Its given slots are 0, 1, and the average of
    /// each open component.
    pub mixing: System,
    /// The last system of cycles, with the states at which they start.
    cycles: Mutex<Option<(Vec<StateId>, Arc<System>)>>,
}

#[derive(Default)]
pub struct Memory {
    pub cycles: Option<Arc<System>>,
    /// The rewards and the solution for a cycle's gain, then for its duration.
    pub parts: [(Vec<f64>, Solution); 2],
    pub mixed: Solution,
}

impl LongRun {
    pub fn new(planner: &Planner, model: &Model, weights: &[f64], gain: Gain) -> Result<Self> {
        let states = planner.graph.states();
        let rewarded_choices = match &gain {
            Gain::Reward(reward_rates) => reward_rates.rewarded_choices(model, weights),
            Gain::Probability(_) => ChoiceSet::default(),
        };
        let is_gaining = |state: StateId| match &gain {
            Gain::Reward(_) => rewarded_choices.contains(model.graph.chain_choice(state)),
            Gain::Probability(set) => set.contains(state),
        };
        let mut open = Partition::new(states);
        let mut slots = vec![UNKNOWN; states];
        let mut given = TOP.index() + 1;
        for members in planner.analysis.mecs(&everything(states), planner.monitor)?.iter() {
            let slot: Slot = match members.iter().filter(|&&state| is_gaining(state)).count() {
                0 => ZERO,
                count if count == members.len() && matches!(gain, Gain::Probability(_)) => TOP,
                _ => {
                    open.push(members);
                    given += 1;
                    Slot::new(given - 1)
                }
            };
            for &state in members {
                slots[state] = slot;
            }
        }
        let mixing =
            Layout { roots: planner.roots, ..Layout::new(planner.graph, Direction::Max, slots, given) }.build();
        Ok(Self { gain, open, mixing, cycles: Mutex::default() })
    }

    /// The system whose last slots hold one cycle of each open component.
    pub fn cycles(&self, graph: &Graph, weights: &[f64]) -> Arc<System> {
        let starts = cycles::regeneration_states(graph, weights, &self.open);
        let cached = || self.cycles.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, system)) = cached().as_ref().filter(|(known, _)| *known == starts) {
            return Arc::clone(system);
        }
        let system = Arc::new(cycles::system(graph, &self.open, &starts));
        *cached() = Some((starts, Arc::clone(&system)));
        system
    }

    /// The slots of `cycles` that hold whole cycles.
    pub fn cycle_slots(&self, cycles: &System) -> IdRange<Slot> {
        IdRange::from_indices(cycles.graph.states() - (self.mixing.given - 2)..cycles.graph.states())
    }

    /// Whether a state's time counts, in the gain (part 0) or in the duration (part 1).
    pub fn counts_time(&self, part: usize, state: StateId) -> bool {
        part == 1 || matches!(&self.gain, Gain::Probability(set) if set.contains(state))
    }

    fn rate(&self, setting: &Setting, part: usize, choice: ChoiceId) -> f64 {
        let Setting { model, weights, .. } = *setting;
        match &self.gain {
            _ if self.counts_time(part, model.graph.chain_state(choice)) => choice_duration(model, weights, choice),
            Gain::Reward(reward_rates) => reward_rates.rate(model, weights, choice),
            Gain::Probability(_) => 0.0,
        }
    }

    pub fn solve(
        &self,
        setting: &Setting,
        graph: &Graph,
        memory: &mut Memory,
        wanted: Option<&[StateId]>,
        output: &mut Vec<f64>,
    ) -> Result<Accuracy> {
        // Three solves share the error: those of the gains, the durations and the mixture.
        let setting = &Setting { precision: setting.precision / 3.0, ..*setting };
        let cycles = memory.cycles.insert(self.cycles(graph, setting.weights));
        let solve_part = |part: usize, (rewards, solution): &mut (Vec<f64>, Solution)| {
            rewards.clear();
            rewards.push(0.0);
            rewards.extend(cycles.origins[1..].iter().map(|&choice| self.rate(setting, part, choice)));
            cycles.solve(setting, &[0.0], rewards, solution)
        };
        let [gains, durations] = &mut memory.parts;
        let (of_gains, of_durations) = rayon::join(|| solve_part(0, gains), || solve_part(1, durations));
        let (of_gains, of_durations) = (of_gains?, of_durations?);
        let (gains, durations) =
            (&gains.1.values[self.cycle_slots(cycles)], &durations.1.values[self.cycle_slots(cycles)]);
        if gains.iter().chain(durations).any(|value| !value.is_finite()) {
            return Err(super::overflow());
        }
        let given: Vec<f64> =
            [0.0, 1.0].into_iter().chain(gains.iter().zip(durations).map(|(gain, duration)| gain / duration)).collect();
        let of_mixing = self.mixing.solve(setting, &given, &[], &mut memory.mixed)?;
        if memory.mixed.values.iter().any(|value| !value.is_finite()) {
            return Err(super::overflow());
        }
        let is_probability = matches!(self.gain, Gain::Probability(_));
        fill_wanted(output, wanted, graph.states(), |state| {
            read(memory.mixed.values[self.mixing.slots[state]], self.mixing.slots[state], is_probability)
        });
        let of_ratio = Accuracy {
            relative: (of_gains.relative + of_durations.relative) / (1.0 - of_durations.relative).max(0.0) + ROUNDING,
            absolute: of_gains.absolute / durations.iter().copied().fold(1.0, f64::min),
        };
        Ok(of_ratio.then(of_mixing))
    }

    pub fn backpropagate(
        &self,
        setting: &Setting,
        memory: &mut Memory,
        seed: &[(StateId, f64)],
        by_weight: &mut [f64],
    ) -> Result<()> {
        let Setting { model, weights, .. } = *setting;
        let mut reaching = vec![0.0; self.mixing.graph.states()];
        for &(state, share) in seed {
            reaching[self.mixing.slots[state]] += share;
        }
        self.mixing.backpropagate(setting, &[], &mut memory.mixed, (&mut reaching, 1.0), by_weight, |_, _, _| {})?;
        let Some(cycles) = &memory.cycles else { return Ok(()) };
        // The quotient rule: d(gain / duration) = (d gain - average * d duration) / duration.
        for (part, sign) in [(0, 1.0), (1, -1.0)] {
            let mut flow = vec![0.0; cycles.graph.states()];
            for (slot, given) in self.cycle_slots(cycles).zip(2..) {
                let factor = if part == 0 { 1.0 } else { memory.mixed.values[given] };
                flow[slot] = reaching[given] * factor / memory.parts[1].1.values[slot];
            }
            let (rewards, solution) = &mut memory.parts[part];
            cycles.backpropagate(
                setting,
                rewards,
                solution,
                (&mut flow, sign),
                by_weight,
                |row, derivative, by_weight| {
                    let choice = cycles.origins[row];
                    match &self.gain {
                        Gain::Reward(reward_rates) if part == 0 => {
                            reward_rates.backpropagate(model, weights, choice, derivative, by_weight)
                        }
                        _ if self.counts_time(part, model.graph.chain_state(choice))
                            && !model.kind.is_continuous_time() =>
                        {
                            for (_, weight) in model.graph.row(choice) {
                                by_weight[weight] += derivative;
                            }
                        }
                        _ => {}
                    }
                },
            )?;
        }
        Ok(())
    }
}

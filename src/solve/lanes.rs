//! Several valuations in one pass, side by side in SIMD lanes.
//!
//! This serves systems without cycles, where a pass is nothing but the walk over the structure. The
//! operations and their order are those of the scalar path, so the results agree to the last bit.

use multiversion::multiversion;

use super::Estimate;
use super::linear::{NO_CHOICE, System};
use super::pipeline::{Pipeline, Stage};
use super::unbounded::read;
use crate::base::IdRange;
use crate::graph::Direction;
use crate::model::{ChoiceId, Model};

pub const LANES: usize = 4;

type Lanes = [f64; LANES];

/// One thread's memory for such passes.
#[derive(Default)]
pub struct LaneMemory {
    weights: Vec<Lanes>,
    rewards: Vec<Lanes>,
    values: Vec<Lanes>,
}

impl Pipeline {
    /// What [`Self::solve`] gives for the initial states at each of `weights`, which this plan must
    /// suit. Gives `None` where the scalar path is needed, if only to report an error.
    pub fn solve_lanes(
        &self,
        model: &Model,
        weights: [&[f64]; LANES],
        memory: &mut LaneMemory,
    ) -> Option<[Vec<Estimate>; LANES]> {
        let [Stage::Unbounded(unbounded)] = &self.stages[..] else { return None };
        let system = Some(&unbounded.system).filter(|system| system.is_acyclic())?;
        memory.weights.clear();
        memory.weights.extend((0..weights[0].len()).map(|entry| weights.map(|own| own[entry])));
        memory.rewards.clear();
        if let Some(reward_rates) = &unbounded.reward_rates {
            weights.iter().try_for_each(|own| reward_rates.check(model, own)).ok()?;
            let rates = |&choice: &ChoiceId| {
                weights.map(|own| if choice == NO_CHOICE { 0.0 } else { reward_rates.rate(model, own, choice) })
            };
            memory.rewards.extend(system.origins.iter().map(rates));
        }
        memory.values.resize(system.graph.states(), [0.0; LANES]);
        memory.values[..system.given].copy_from_slice(&unbounded.given().map(|value| [value; LANES]));
        substitute(system, self.problem.direction, &memory.weights, &memory.rewards, &mut memory.values);

        if unbounded.reward_rates.is_some()
            && !memory.values[system.given..].as_flattened().iter().all(|value| value.is_finite())
        {
            return None;
        }
        Some(std::array::from_fn(|lane| {
            let accuracy = super::Accuracy::default().then(system.accuracy(weights[lane], 0.0));
            let slots = model.initial.iter().map(|&state| system.slots[state]);
            slots
                .map(|slot| {
                    self.estimate(read(memory.values[slot][lane], slot, unbounded.reward_rates.is_none()), accuracy)
                })
                .collect()
        }))
    }
}

#[multiversion(targets("x86_64+avx2", "aarch64+neon"))]
fn substitute(system: &System, direction: Direction, weights: &[Lanes], rewards: &[Lanes], values: &mut [Lanes]) {
    let graph = &system.graph;
    for slot in IdRange::from_indices(system.given..values.len()) {
        let mut best = [direction.worst(); LANES];
        for row in graph.choices(slot) {
            let (mut sum, mut total) = (rewards.get(row.index()).copied().unwrap_or_default(), [0.0; LANES]);
            for (target, weight) in graph.row(row) {
                let (weight, value) = (weights[weight], values[target]);
                sum = std::array::from_fn(|lane| sum[lane] + weight[lane] * value[lane]);
                total = std::array::from_fn(|lane| total[lane] + weight[lane]);
            }
            let option: Lanes = std::array::from_fn(|lane| sum[lane] * (1.0 / total[lane]));
            best = if graph.is_nondeterministic() {
                std::array::from_fn(|lane| direction.best(best[lane], option[lane]))
            } else {
                option
            };
        }
        values[slot] = best;
    }
}

//! Whether the derivatives of unbounded and long-run values survive rounding.
//!
//! A derivative adds up `x[t] - x[s]` over all steps whose weight moves. In a cycle that is taken 2^60
//! times those differences are lost in the rounding of the values, though the values are right.

use super::linear::{Slot, Solution, System};
use super::pipeline::{Pipeline, Stage};
use super::{ROUNDING, Setting, TINY, long_run, unbounded};
use crate::base::Result;

/// Only the order of magnitude matters.
const PRECISION: f64 = 0.1;

impl Pipeline {
    /// Estimates the relative error that rounding causes in a result's first-order approximation, when each entry
    /// of the table moves by its entry of `spreads`. The model must be a chain.
    pub fn cancellation(&self, setting: &Setting, spreads: &[f64]) -> Result<f64> {
        let (setting, mut worst) = (&Setting { precision: PRECISION, ..*setting }, 0.0_f64);
        for (index, stage) in self.stages.iter().enumerate() {
            let (wanted, output) = (self.wanted(setting.model, index), &mut Vec::new());
            let slots_in = |system: &System| match wanted {
                Some(states) => states.iter().map(|&state| system.slots[state]).collect(),
                None => Vec::from_iter(system.graph.state_ids()),
            };
            let mut include = |system: &System, solution: &Solution, slots: Vec<Slot>| {
                noise(system, &solution.values, &slots, setting, spreads).map(|share| worst = worst.max(share))
            };
            match stage {
                Stage::Unbounded(stage) if !stage.system.is_acyclic() => {
                    let memory = &mut unbounded::Memory::default();
                    stage.solve(setting, memory, wanted, output)?;
                    include(&stage.system, &memory.solution, slots_in(&stage.system))?;
                }
                Stage::LongRun(stage) => {
                    let memory = &mut long_run::Memory::default();
                    stage.solve(setting, self.graph(setting.model), memory, wanted, output)?;
                    include(&stage.mixing, &memory.mixed, slots_in(&stage.mixing))?;
                    let Some(cycles) = &memory.cycles else { continue };
                    for (_, solution) in &memory.parts {
                        include(cycles, solution, stage.cycle_slots(cycles).collect())?;
                    }
                }
                _ => {}
            }
        }
        Ok(worst)
    }
}

/// The greatest such error among `slots`. The rounding of both values at each step is added up as an expected
/// reward.
fn noise(system: &System, values: &[f64], slots: &[Slot], setting: &Setting, spreads: &[f64]) -> Result<f64> {
    if system.is_acyclic() {
        return Ok(0.0);
    }
    let of_row = |slot: Slot| {
        let steps =
            system.graph.chain_row(slot).map(|(target, weight)| (values[target] + values[slot], spreads[weight]));
        steps.map(|(sizes, spread)| ROUNDING * spread * sizes).sum()
    };
    let (rewards, mut noise) = (Vec::from_iter(system.graph.state_ids().map(of_row)), Solution::default());
    system.solve(setting, &vec![0.0; system.given], &rewards, &mut noise)?;
    Ok(slots.iter().map(|&slot| noise.values[slot] / (values[slot] + TINY)).fold(0.0, f64::max))
}

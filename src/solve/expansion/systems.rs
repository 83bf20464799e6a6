//! Jets of unbounded and long-run values.
//!
//! Differentiating `reward + Σ w·(x[t] - x[s]) = 0` leaves the same equations for each derivative,
//! with other rewards, which depend only on derivatives of lower order.

use super::{Expander, Jets};
use crate::base::Result;
use crate::base::arithmetic::Binary;
use crate::model::{Graph, Jet, StateId};
use crate::solve::Setting;
use crate::solve::linear::{Slot, Solution, System};
use crate::solve::long_run::{Gain, LongRun};
use crate::solve::unbounded::Unbounded;

/// Derivatives are differences of values, so those are needed to more digits.
const EXTRA_PRECISION: f64 = 1e-3;

impl Expander<'_> {
    pub(super) fn unbounded(&self, unbounded: &Unbounded) -> Result<Jets> {
        let given = unbounded.given().map(|value| self.constant(value));
        let reward =
            |state: StateId| unbounded.reward_rates.as_ref().map(|reward_rates| self.rate(reward_rates, state));
        self.system(&unbounded.system, &given, reward)
    }

    pub(super) fn long_run(&self, long_run: &LongRun, graph: &Graph) -> Result<Jets> {
        let cycles = long_run.cycles(graph, self.setting.weights);
        let [gains, durations] = [0, 1].map(|part| {
            self.system(&cycles, &[self.constant(0.0)], |state| match &long_run.gain {
                _ if long_run.counts_time(part, state) => Some(self.duration(state)),
                Gain::Reward(reward_rates) => Some(self.rate(reward_rates, state)),
                Gain::Probability(_) => None,
            })
        });
        let (gains, durations) = (gains?, durations?);
        let averages = long_run
            .cycle_slots(&cycles)
            .map(|slot| self.jet(&gains, slot).binary(Binary::Divide, &self.jet(&durations, slot)));
        let given: Vec<Jet> = [0.0, 1.0].into_iter().map(|value| self.constant(value)).chain(averages).collect();
        self.system(&long_run.mixing, &given, |_| None)
    }

    /// The jet of each slot, where `reward` gives that of a state's reward.
    fn system(&self, system: &System, given: &[Jet], reward: impl Fn(StateId) -> Option<Jet>) -> Result<Jets> {
        let (graph, lanes) = (&system.graph, self.lanes);
        // Each lane holds the rewards until it is solved, and the solution from then on.
        let mut jets = Jets(given.iter().flat_map(|jet| jet.lanes.clone()).collect());
        for &choice in &system.origins[system.given..] {
            let state = self.setting.model.graph.chain_state(choice);
            jets.0.extend(reward(state).unwrap_or_else(|| self.constant(0.0)).lanes);
        }
        let setting = Setting { precision: self.setting.precision * EXTRA_PRECISION, ..*self.setting };
        let mut solution = Solution::default();
        for lane in 0..lanes {
            let driving = |slot: Slot| {
                let terms = graph
                    .chain_row(slot)
                    .flat_map(|(target, weight)| self.terms[weight].iter().map(move |term| (target, term)));
                let change = |target: Slot, from: u32| {
                    self.at(&jets, target)[from as usize] - self.at(&jets, slot)[from as usize]
                };
                self.at(&jets, slot)[lane]
                    + terms
                        .filter(|(_, term)| term.to as usize == lane)
                        .map(|(target, term)| term.factor * change(target, term.from))
                        .sum::<f64>()
            };
            let signed: Vec<f64> = graph.state_ids().map(driving).collect();
            for value in jets.0.iter_mut().skip(lane).step_by(lanes) {
                *value = 0.0;
            }
            // The solvers need rewards that are not negative, so the positive and the negative part are solved
            // separately.
            for sign in [1.0, -1.0].into_iter().filter(|sign| signed.iter().any(|value| sign * value > 0.0)) {
                let part: Vec<f64> = signed.iter().map(|value| (sign * value).max(0.0)).collect();
                system.solve(&setting, &part[..system.given], &part, &mut solution)?;
                for (sum, value) in jets.0.iter_mut().skip(lane).step_by(lanes).zip(&solution.values) {
                    *sum += sign * value;
                }
            }
        }
        Ok(jets)
    }
}

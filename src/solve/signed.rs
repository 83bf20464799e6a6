//! Unbounded rewards of both signs on an MDP, made positive by a potential.
//!
//! Adding `u[s] - Σ p·u[t]` to each reward adds `u[s]` to the value of `s` under every scheduler, for any `u` that is 0
//! where paths end. With `u` in proportion to the most steps that a scheduler can take, every step gains more than any
//! loses. Steps inside an end component do not count, since there is no most of them, so those must lose nothing.

use super::linear::{NO_CHOICE, Solution, System};
use super::rewards::{Part, RewardRates};
use super::unbounded::{Planner, TOP, read};
use super::{Accuracy, ROUNDING, Setting, fill_wanted, overflow};
use crate::base::{Error, Result};
use crate::graph::{Direction, GraphAnalysis, complement, everything};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId, StateSet};
use crate::transform::WithExits;

/// A step is worth this many times the largest reward. One covers the loss, and the rest the potential's own error.
const STEP_WORTH: f64 = 3.0;

/// That error must be a small part of one step, however many steps there are.
const POTENTIAL_PRECISION: f64 = 1e-10;

pub struct Signed {
    rewards: RewardRates,
    /// For a total reward, a path that earns no more ends in a sink.
    exits: WithExits,
    /// The choices that count as steps.
    counted: ChoiceSet,
    owners: Vec<StateId>,
    steps: System,
    values: System,
}

impl Signed {
    /// The reward until `target`, or without one the total.
    pub fn new(
        setting: &Setting,
        graph: &Graph,
        direction: Direction,
        target: Option<&StateSet>,
        rewards: RewardRates,
    ) -> Result<Self> {
        let Setting { model, weights, monitor, .. } = *setting;
        let rewarded = rewards.rewarded_choices(model, weights);
        let resting = match target {
            Some(_) => StateSet::with_capacity(graph.states()),
            None => GraphAnalysis::new(graph)
                .restricted(&complement(&rewarded))
                .mecs(&everything(graph.states()), monitor)?
                .states(),
        };
        let exits = WithExits::new(graph, 1, |state| resting.contains(state).then_some(0));
        let planner = Planner::everywhere(&exits.graph, direction, monitor);
        let is_open = |state: StateId| state.index() < graph.states() && target.is_none_or(|own| !own.contains(state));
        let open = StateSet::from_fn(exits.graph.states(), is_open);
        let mecs = planner.analysis.mecs(&open, monitor)?;
        let inside = planner.analysis.choices_inside(&mecs);
        let is_among = |choice: ChoiceId, set: &ChoiceSet| exits.origins[choice].is_some_and(|own| set.contains(own));

        let owners: Vec<StateId> = exits.graph.choice_ids().map(|choice| planner.analysis.owner(choice)).collect();
        let counted =
            ChoiceSet::from_fn(owners.len(), |choice| open.contains(owners[choice]) && !inside.contains(choice));
        let positive = ChoiceSet::from_fn(owners.len(), |choice| {
            counted.contains(choice) || inside.contains(choice) && is_among(choice, &rewarded)
        });
        let values = match (target, direction) {
            (None, Direction::Max) => planner.total_reward(&positive)?,
            _ => planner.reward_until(&complement(&open), &positive)?,
        };
        // Where the target may be missed, the value is infinite whatever the rewards.
        let matters = |choice: ChoiceId| target.is_none() || values.slots[owners[choice]] != TOP;
        let losing = rewards.with_part(Part::Losses).rewarded_choices(model, weights);
        if inside.ones().any(|choice| is_among(choice, &losing) && matters(choice)) {
            return Err(endless_losses(&rewards.name(model)));
        }
        let steps = planner.most_choices(&open, &mecs, &counted);
        Ok(Self { rewards, counted, owners, steps, values, exits })
    }

    /// Gives each wanted state's value with its potential added, and that potential.
    pub fn solve(
        &self,
        setting: &Setting,
        wanted: Option<&[StateId]>,
        output: &mut Vec<f64>,
        potentials: &mut Vec<f64>,
    ) -> Result<Accuracy> {
        let potential = self.potential(setting)?;
        let (mut rewards, mut relative) = (Vec::new(), 0.0_f64);
        for &choice in &self.values.origins {
            let (reward, rounding) =
                if choice == NO_CHOICE { (0.0, 0.0) } else { self.shaped(setting, &potential, choice) };
            if reward < 2.0 * rounding {
                return Err(Error::limit(
                    "a scheduler can take too many steps for rewards of both signs to be added up",
                )
                .hint("add a constant to the rewards that makes them positive, or bound the time"));
            }
            relative = relative.max(if rounding > 0.0 { rounding / (reward - rounding) } else { 0.0 });
            rewards.push(reward);
        }
        let mut solution = Solution::default();
        let accuracy = self.values.solve(setting, &[0.0, f64::INFINITY], &rewards, &mut solution)?;
        if solution.values[self.values.given..].iter().any(|value| !value.is_finite()) {
            return Err(overflow());
        }
        let (slots, states) = (&self.values.slots, setting.model.states());
        fill_wanted(output, wanted, states, |state| read(solution.values[slots[state]], slots[state], false));
        fill_wanted(potentials, wanted, states, |state| potential[state]);
        Ok(accuracy.then(Accuracy { relative, absolute: 0.0 }))
    }

    fn total(&self, weights: &[f64], choice: ChoiceId) -> f64 {
        self.exits.graph.row(choice).map(|(_, weight)| weights[weight]).sum()
    }

    fn magnitude(&self, setting: &Setting, choice: ChoiceId) -> f64 {
        self.exits.origins[choice].map_or(0.0, |own| self.rewards.magnitude(setting.model, setting.weights, own))
    }

    fn potential(&self, setting: &Setting) -> Result<Vec<f64>> {
        let per_step = |choice: ChoiceId| self.magnitude(setting, choice) / self.total(setting.weights, choice);
        let largest = self.counted.ones().map(per_step).fold(0.0, f64::max);
        let worth = STEP_WORTH * if largest > 0.0 { largest } else { 1.0 };
        let of_row = |&choice: &ChoiceId| {
            if choice != NO_CHOICE && self.counted.contains(choice) {
                worth * self.total(setting.weights, choice)
            } else {
                0.0
            }
        };
        let (rewards, mut solution) = (Vec::from_iter(self.steps.origins.iter().map(of_row)), Solution::default());
        self.steps.solve(
            &Setting { precision: POTENTIAL_PRECISION, ..*setting },
            &[0.0; 2],
            &rewards,
            &mut solution,
        )?;
        let potential: Vec<f64> = self.steps.slots.iter().map(|&slot| solution.values[slot]).collect();
        potential.iter().all(|own| own.is_finite()).then_some(potential).ok_or_else(overflow)
    }

    /// A choice's rate with the fall in potential added, and a bound on the rounding error of that.
    fn shaped(&self, setting: &Setting, potential: &[f64], choice: ChoiceId) -> (f64, f64) {
        let rate = self.exits.origins[choice].map_or(0.0, |own| self.rewards.rate(setting.model, setting.weights, own));
        let (mut sum, mut terms) = (rate, self.magnitude(setting, choice));
        for (target, weight) in self.exits.graph.row(choice) {
            let fall = setting.weights[weight] * (potential[self.owners[choice]] - potential[target]);
            sum += fall;
            terms += fall.abs();
        }
        (sum, (3 * self.exits.graph.branches(choice).len() + 6) as f64 * ROUNDING * terms)
    }
}

fn endless_losses(structure: &str) -> Error {
    Error::unsupported(format!("a scheduler can collect a negative reward of {structure} again and again, without end"))
        .hint("bound the time with C<=t, or ask for the long-run average with S")
}

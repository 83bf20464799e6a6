//! Unbounded probabilities and rewards as systems of equations.
//!
//! The graph settles the values 0, 1 and infinity exactly, and leaves equations that have one solution.

use super::linear::{Layout, NO_CHOICE, Slot, Solution, System, UNKNOWN};
use super::rewards::RewardRates;
use super::{Accuracy, Problem, Setting, fill_wanted};
use crate::base::{Monitor, Result};
use crate::graph::{Direction, GraphAnalysis, Partition, complement, everything, without};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId, StateSet};

/// The given slots: the value 0, and the value 1 or infinity.
pub const ZERO: Slot = Slot::new(0);
pub const TOP: Slot = Slot::new(1);

pub struct Unbounded {
    pub system: System,
    /// `None` for a probability.
    pub reward_rates: Option<RewardRates>,
}

#[derive(Default)]
pub struct Memory {
    pub solution: Solution,
    pub rewards: Vec<f64>,
}

/// The graph, its analysis and the question's direction: what every kind of plan is made from.
pub struct Planner<'a> {
    pub graph: &'a Graph,
    pub analysis: GraphAnalysis<'a>,
    pub direction: Direction,
    pub roots: Option<&'a [StateId]>,
    pub monitor: &'a Monitor,
}

impl<'a> Planner<'a> {
    /// `is_last` says that no later stage needs the values of other states.
    pub fn new(setting: &Setting<'a>, graph: &'a Graph, problem: &Problem, is_last: bool) -> Self {
        let roots = (is_last && !problem.everywhere).then_some(&setting.model.initial[..]);
        Self { roots, ..Self::everywhere(graph, problem.direction, setting.monitor) }
    }

    pub fn everywhere(graph: &'a Graph, direction: Direction, monitor: &'a Monitor) -> Self {
        Self { graph, analysis: GraphAnalysis::new(graph), direction, roots: None, monitor }
    }

    /// The layout with `zero` and `top` given; `top` wins where they overlap.
    fn layout(&self, zero: &StateSet, top: &StateSet) -> Layout<'_> {
        let mut slots = vec![UNKNOWN; self.graph.states()];
        for state in zero.ones() {
            slots[state] = ZERO;
        }
        for state in top.ones() {
            slots[state] = TOP;
        }
        Layout { roots: self.roots, ..Layout::new(self.graph, self.direction, slots, 2) }
    }

    fn maximises(&self, direction: Direction) -> bool {
        direction == Direction::Max && self.graph.is_nondeterministic()
    }

    /// The probability of `safe U target`, or of its negation. That is solved for directly, as the
    /// probability of reaching the other side: subtracting from 1 would lose a small result.
    pub fn until(&self, safe: &StateSet, target: &StateSet, negated: bool) -> Result<System> {
        let towards_target = self.direction.flipped_if(negated);
        let positive = self.analysis.prob_positive(safe, target, towards_target);
        let failed = complement(&positive);
        // Prob1 is needed only where a scheduler maximises. Otherwise building the system finds those states.
        let (reached, merged) = if self.maximises(towards_target) {
            let certain = self.analysis.prob1(&positive, target, towards_target, self.monitor)?;
            let merged = self.analysis.mecs(&without(&positive, &certain), self.monitor)?;
            (certain, Some(merged))
        } else {
            (target.clone(), None)
        };
        let layout = if negated { self.layout(&reached, &failed) } else { self.layout(&failed, &reached) };
        Ok(Layout { merged: merged.as_ref(), ..layout }.build())
    }

    /// The reward until `target`. As in PRISM, it is infinite unless the target is surely reached.
    pub fn reward_until(&self, target: &StateSet, rewarded_choices: &ChoiceSet) -> Result<System> {
        let (all, towards_target) = (everything(self.graph.states()), self.direction.flipped_if(true));
        let positive = self.analysis.prob_positive(&all, target, towards_target);
        let finite = self.analysis.prob1(&positive, target, towards_target, self.monitor)?;
        let open = without(&finite, target);
        if !self.maximises(towards_target) {
            let layout =
                self.layout(&complement(&self.may_reach_reward(&open, rewarded_choices)), &complement(&finite));
            return Ok(Layout { rewarded_choices: Some(rewarded_choices), ..layout }.build());
        }
        let mut allowed = ChoiceSet::with_capacity(self.graph.choice_count());
        let stays_finite = |&choice: &ChoiceId| self.graph.successors(choice).iter().all(|&next| finite.contains(next));
        allowed.extend(open.ones().flat_map(|state| self.graph.choices(state)).filter(stays_finite));
        let free_choices = without(&allowed, rewarded_choices);
        let free = self.analysis.restricted(&free_choices);
        let zero =
            free.prob1(&free.prob_positive(&open, target, Direction::Max), target, Direction::Max, self.monitor)?;
        // An end component without rewards is collapsed, or staying in it would seem a free way to the target.
        let merged = free.mecs(&without(&open, &zero), self.monitor)?;
        let layout = self.layout(&zero, &complement(&finite));
        Ok(Layout {
            allowed: Some(&allowed),
            merged: Some(&merged),
            rewarded_choices: Some(rewarded_choices),
            ..layout
        }
        .build())
    }

    /// The reward over all time.
    pub fn total_reward(&self, rewarded_choices: &ChoiceSet) -> Result<System> {
        let all = everything(self.graph.states());
        let mut ends = StateSet::with_capacity(self.graph.states());
        if self.maximises(self.direction.flipped_if(true)) {
            // A minimising scheduler must reach an end component without rewards, or its total is infinite.
            let free_choices = complement(rewarded_choices);
            let resting = self.analysis.restricted(&free_choices).mecs(&all, self.monitor)?;
            ends.extend(resting.iter().flatten().copied());
            return self.reward_until(&ends, rewarded_choices);
        }
        let components = self.analysis.mecs(&all, self.monitor)?;
        let repeats = |&choice: &ChoiceId| {
            components
                .part_of(self.analysis.owner(choice))
                .is_some_and(|part| components.keeps(part, self.graph.successors(choice)))
        };
        ends.extend(rewarded_choices.ones().filter(repeats).map(|choice| self.analysis.owner(choice)));
        let infinite = self.analysis.prob_positive(&all, &ends, Direction::Max);
        let layout = self.layout(&complement(&self.may_reach_reward(&all, rewarded_choices)), &infinite);
        Ok(Layout { merged: Some(&components), rewarded_choices: Some(rewarded_choices), ..layout }.build())
    }

    /// The most `counted` choices that are taken before `within` is left. They must be just those that may leave
    /// one of the `components`, which are its MECs.
    pub fn most_choices(&self, within: &StateSet, components: &Partition, counted: &ChoiceSet) -> System {
        let zero = complement(&self.may_reach_reward(within, counted));
        let layout = self.layout(&zero, &StateSet::default());
        Layout { direction: Direction::Max, merged: Some(components), rewarded_choices: Some(counted), ..layout }
            .build()
    }

    /// The states of `within` from which something can be earned without leaving it.
    fn may_reach_reward(&self, within: &StateSet, rewarded_choices: &ChoiceSet) -> StateSet {
        let mut rewarded = StateSet::with_capacity(self.graph.states());
        let owners = rewarded_choices.ones().map(|choice| self.analysis.owner(choice));
        rewarded.extend(owners.filter(|&state| within.contains(state)));
        self.analysis.prob_positive(within, &rewarded, Direction::Max)
    }
}

/// The value of a slot of a system whose unknowns are all positive and, for a probability, below 1.
/// Rounding must not blur that, since a bound such as `P>=1` depends on it.
pub fn read(value: f64, slot: Slot, is_probability: bool) -> f64 {
    let ceiling = if is_probability { 1.0_f64.next_down() } else { f64::INFINITY };
    if slot <= TOP { value } else { value.clamp(f64::MIN_POSITIVE, ceiling) }
}

impl Unbounded {
    pub fn given(&self) -> [f64; 2] {
        [0.0, if self.reward_rates.is_some() { f64::INFINITY } else { 1.0 }]
    }

    pub fn solve(
        &self,
        setting: &Setting,
        memory: &mut Memory,
        wanted: Option<&[StateId]>,
        output: &mut Vec<f64>,
    ) -> Result<Accuracy> {
        let Self { system, reward_rates } = self;
        memory.rewards.clear();
        if let Some(reward_rates) = reward_rates {
            memory.rewards.resize(system.given, 0.0);
            let rate = |&choice: &ChoiceId| {
                if choice == NO_CHOICE { 0.0 } else { reward_rates.rate(setting.model, setting.weights, choice) }
            };
            memory.rewards.extend(system.origins[system.given..].iter().map(rate));
        }
        let accuracy = system.solve(setting, &self.given(), &memory.rewards, &mut memory.solution)?;
        fill_wanted(output, wanted, system.slots.len(), |state| {
            read(memory.solution.values[system.slots[state]], system.slots[state], reward_rates.is_none())
        });
        let overflowed =
            reward_rates.is_some() && memory.solution.values[system.given..].iter().any(|value| !value.is_finite());
        if overflowed { Err(super::overflow()) } else { Ok(accuracy) }
    }

    pub fn backpropagate(
        &self,
        setting: &Setting,
        memory: &mut Memory,
        seed: &[(StateId, f64)],
        by_weight: &mut [f64],
    ) -> Result<()> {
        let system = &self.system;
        let mut flow = vec![0.0; system.graph.states()];
        for &(state, share) in seed {
            flow[system.slots[state]] += share;
        }
        system.backpropagate(
            setting,
            &memory.rewards,
            &mut memory.solution,
            (&mut flow, 1.0),
            by_weight,
            |row, derivative, by_weight| {
                if let Some(reward_rates) = self.reward_rates.as_ref().filter(|_| system.origins[row] != NO_CHOICE) {
                    reward_rates.backpropagate(
                        setting.model,
                        setting.weights,
                        system.origins[row],
                        derivative,
                        by_weight,
                    );
                }
            },
        )
    }
}

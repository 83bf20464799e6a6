//! A program as a chain. The generator finds its transitions, and its distances are read off the formula's atoms.

use std::borrow::Cow;

use super::chain::Chain;
use super::features;
use crate::base::{Error, Monitor, Result};
use crate::generator::step::{Behaviour, EventId, StateRewards, Stepper, Transition};
use crate::ir::{Expr, Program, RewardStructure};
use crate::logic::distance;
use crate::model::Variable;
use crate::simulate::estimand::Estimand;

/// The initial states are kept in a list to draw from, which takes about 100 MB at this length.
const MOST_INITIAL_STATES: usize = 1_000_000;

/// A distance evaluates all parts of its atom, so it may fail where the atom does not. It is only a
/// guide, and such a state counts as one step away.
const UNKNOWN_DISTANCE: f64 = 1.0;

/// The stepper's lists of expressions: the features, the distances to the atoms, and then those for each disjunct.
const FEATURES: usize = 0;
const ATOMS: usize = 1;
const FIRST_DISJUNCT: usize = 2;

pub struct ProgramChain<'a> {
    pub stepper: Stepper<'a>,
    program: &'a Program,
    initial: Vec<Vec<i32>>,
    rewards: Option<&'a RewardStructure>,
    feature_names: Vec<String>,
}

impl<'a> ProgramChain<'a> {
    pub fn new(program: &'a Program, estimand: &'a Estimand, monitor: &Monitor) -> Result<Self> {
        let mut initial = Vec::new();
        program.for_each_initial(monitor, |state| {
            if initial.len() == MOST_INITIAL_STATES {
                return Err(Error::limit(format!("there are more than {MOST_INITIAL_STATES} initial states"))
                    .hint("narrow the `init` block"));
            }
            initial.push(state.to_vec());
            Ok(())
        })?;
        let (feature_names, features) = features::of(program, estimand).into_iter().unzip();
        let distances = |conditions: &[Expr]| conditions.iter().map(distance::to_truth).collect();
        let mut lists = vec![features, distances(&estimand.formula.atoms)];
        lists.extend(estimand.disjuncts.iter().map(|disjunct| distances(&disjunct.conditions)));
        let rewards = estimand.rewards.map(|index| &program.rewards[index]);
        Ok(Self {
            stepper: Stepper::new(program, &estimand.formula.atoms, lists, rewards),
            program,
            initial,
            rewards,
            feature_names,
        })
    }
}

impl Chain for ProgramChain<'_> {
    fn initial_states(&self) -> &[Vec<i32>] {
        &self.initial
    }

    fn event_count(&self) -> usize {
        self.stepper.events.count
    }

    fn event_name(&self, event: EventId) -> String {
        self.stepper.events.name(event)
    }

    fn event_lines(&self, event: EventId) -> Vec<usize> {
        self.stepper.events.lines(event)
    }

    fn expand(&self, behaviour: &mut Behaviour) -> Result<()> {
        self.stepper.expand(behaviour)
    }

    fn advance(
        &self,
        behaviour: &mut Behaviour,
        index: usize,
        draw: &mut dyn FnMut(&[Transition]) -> usize,
    ) -> Result<bool> {
        self.stepper.advance(behaviour, index, draw)
    }

    fn is_settled(&self, transition: &Transition) -> bool {
        self.stepper.events.open_draws(transition) == 0
    }

    fn distances(&self, disjunct: Option<usize>, state: &[i32], distances: &mut [f64]) {
        let list = disjunct.map_or(ATOMS, |disjunct| FIRST_DISJUNCT + disjunct);
        self.stepper.evaluate(list, state, UNKNOWN_DISTANCE, distances);
        for distance in distances {
            *distance = distance.min(distance::FARTHEST);
        }
    }

    fn variables(&self) -> &[Variable] {
        &self.program.layout.variables
    }

    fn values<'s>(&self, state: &'s [i32]) -> Cow<'s, [i32]> {
        Cow::Borrowed(state)
    }

    fn feature_names(&self) -> &[String] {
        &self.feature_names
    }

    fn features(&self, state: &[i32], values: &mut [f64]) {
        self.stepper.evaluate(FEATURES, state, UNKNOWN_DISTANCE, values);
    }

    fn action_name(&self, transition: &Transition) -> String {
        match self.program.action_names[self.stepper.events.action(transition).index()].as_str() {
            "" => self.stepper.events.module(transition.event).to_owned(),
            action => format!("[{action}]"),
        }
    }

    fn rewards(&self, behaviour: &Behaviour) -> Result<StateRewards> {
        self.stepper.rewards(behaviour)
    }

    fn may_earn_negative(&self) -> bool {
        let Some(RewardStructure { state, by_action, .. }) = self.rewards else { return false };
        let is_signed = |variable: usize| self.program.layout.variables[variable].low < 0;
        by_action.iter().chain([state]).flatten().any(|reward| reward.may_be_negative(&is_signed))
    }
}

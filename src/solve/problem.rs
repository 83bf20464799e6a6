//! The questions that the solvers take.

use std::ops::Bound;
use std::sync::Arc;

use crate::automata::Ltl;
use crate::base::exact::Rational;
use crate::base::{Error, Result};
use crate::graph::Direction;
use crate::model::{ChoiceId, Model, RewardSource, StateId, StateSet};
use crate::transform::Product;

/// Everything about a question that shapes its plan.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    pub measure: Measure,
    pub direction: Direction,
    /// What nature aims for when it picks probabilities from intervals, which it does anew at each step.
    pub nature: Direction,
    /// Whether every state's value is wanted, or only those of the initial states.
    pub everywhere: bool,
    /// Makes a bounded question a two-player game, by giving each choice a group. An opponent, who works
    /// against `direction`, picks one of a state's groups, and only then is a choice of that group picked.
    /// A group is named by a choice of the model from which this one was lifted.
    pub opponent: Option<Arc<[ChoiceId]>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Measure {
    Probability(Path),
    /// The same, where the target counts only while the rewards so far are within limits.
    RewardBounded(Path, Vec<RewardLimit>),
    Ltl(LtlGoal),
    /// The steady-state probability of some states.
    SteadyState(Arc<StateSet>),
    Reward(RewardSource, Accumulation),
}

/// `X ... X (safe U target)` with `nexts` times `X`, or its negation.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Path {
    pub nexts: usize,
    pub safe: Arc<StateSet>,
    pub target: Arc<StateSet>,
    pub negated: bool,
    /// Whether the target counts only from [`Horizon::from`] on.
    pub delayed: bool,
    /// Whether it counts only until [`Horizon::to`].
    pub bounded: bool,
}

/// A formula, with the states in which each of its atoms holds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LtlGoal {
    pub formula: Arc<Ltl>,
    pub atoms: Vec<Arc<StateSet>>,
}

/// The range in which the sum of a reward structure must lie.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RewardLimit {
    pub structure: usize,
    pub range: (Bound<Rational>, Bound<Rational>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Accumulation {
    Until(Arc<StateSet>),
    /// Until a prefix satisfies a co-safe formula.
    UntilLtl(LtlGoal),
    Total,
    /// Up to [`Horizon::to`].
    Cumulative,
    /// At [`Horizon::to`].
    Instant,
    LongRun,
}

/// The steps or times that a bounded question is about, both included.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Horizon {
    pub from: f64,
    pub to: f64,
}

impl Problem {
    /// The same question for the opposite event, if it is about a single until.
    pub fn opposite(&self) -> Option<Self> {
        let (direction, nature) = (self.direction.flipped_if(true), self.nature.flipped_if(true));
        let mut opposite = Self { direction, nature, ..self.clone() };
        let (Measure::Probability(path) | Measure::RewardBounded(path, _)) = &mut opposite.measure else { return None };
        path.negated = !path.negated;
        Some(opposite)
    }

    /// The question on a truncation whose answer lies below (`Min`) or above (`Max`) that on the whole model.
    pub fn bounded_from(&self, side: Direction, sink: StateId) -> Result<Self> {
        let Measure::Probability(path) = &self.measure else {
            return Err(Error::unsupported("a truncated model bounds only the probability of a single until"));
        };
        Ok(Self {
            measure: Measure::Probability(path.with_sink(sink, (side == Direction::Max) != path.negated)),
            ..self.clone()
        })
    }

    /// Renumbers some of the states that are asked about as those of a product that was started from them all.
    pub(super) fn seed_on_product(&self, model: &Model, mut seed: Vec<(StateId, f64)>) -> Vec<(StateId, f64)> {
        for (state, _) in seed.iter_mut().filter(|_| !self.everywhere) {
            *state = StateId::new(model.initial.partition_point(|&initial| initial < *state));
        }
        seed
    }

    /// A question in the same direction about the starts of a product.
    pub(super) fn at_starts(&self, measure: Measure) -> Self {
        Self { measure, direction: self.direction, nature: self.nature, everywhere: false, opponent: None }
    }
}

impl Measure {
    /// The reward structure that is added up, if any.
    pub fn structure(&self) -> Option<usize> {
        if let Self::Reward(source, _) = self { source.structure() } else { None }
    }

    /// The reward structures that are bounded.
    pub fn limited_structures(&self) -> impl Iterator<Item = usize> {
        let limits = if let Self::RewardBounded(_, limits) = self { &limits[..] } else { &[] };
        limits.iter().map(|limit| limit.structure)
    }

    /// The same about a product's states.
    pub(super) fn on(&self, product: &Product) -> Self {
        self.with_states(|states| product.states_in(states))
    }

    /// The same about another model, into whose states `translate` turns a set.
    pub fn with_states(&self, translate: impl Fn(&StateSet) -> StateSet) -> Self {
        let mut measure = self.clone();
        let sets: Vec<&mut Arc<StateSet>> = match &mut measure {
            Self::Probability(path) | Self::RewardBounded(path, _) => vec![&mut path.safe, &mut path.target],
            Self::Ltl(goal) | Self::Reward(_, Accumulation::UntilLtl(goal)) => goal.atoms.iter_mut().collect(),
            Self::SteadyState(states) | Self::Reward(_, Accumulation::Until(states)) => vec![states],
            Self::Reward(..) => Vec::new(),
        };
        for states in sets {
            *states = Arc::new(translate(states));
        }
        measure
    }
}

impl Path {
    /// The path in a truncation, where the until succeeds, or else fails, once it has entered the sink undecided.
    pub fn with_sink(&self, sink: StateId, succeeds: bool) -> Self {
        let settle = |states: &StateSet| {
            let mut states = states.clone();
            if succeeds {
                states.insert(sink)
            } else {
                states.remove(sink)
            }
            Arc::new(states)
        };
        Self { safe: settle(&self.safe), target: settle(&self.target), ..*self }
    }

    /// `F target`, or its negation.
    pub(super) fn eventually(target: StateSet, negated: bool) -> Self {
        let safe = Arc::new(crate::graph::everything(target.capacity()));
        Self { nexts: 0, safe, target: Arc::new(target), negated, delayed: false, bounded: false }
    }
}

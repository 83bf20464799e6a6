//! The tree of a property.
//!
//! Its arithmetic and its Boolean connectives are an ordinary [`Expr`]. Whatever needs a model to be
//! evaluated is a [`Leaf`], which that expression reads as an input.

use super::path::{Path, Predicate};
use super::time::{TimeBound, TimeBounds};
use crate::base::Span;
use crate::frontend::prism::syntax::FilterKind;
use crate::graph::Direction;
use crate::ir::{Expr, Term};
use crate::model::RewardSource;

/// A property with its names resolved and its types checked.
#[derive(Debug)]
pub struct Query {
    /// Its inputs are the parameters, and then the leaves.
    pub expr: Expr,
    /// The number of inputs that are parameters.
    pub parameters: usize,
    /// The labels, operators and filters, each after those that it uses.
    pub leaves: Vec<Leaf>,
}

#[derive(Debug)]
pub enum Leaf {
    /// A label that the model stores as a set of states.
    Label(String),
    Operator(Box<Operator>),
    Filter(Filter),
}

/// The number that a `P`, `R` or `S` operator measures. A bound on it is a comparison in the
/// expression around it.
#[derive(Debug)]
pub struct Operator {
    /// Its position in [`Query::operators`], by which an engine finds what it keeps for it.
    pub id: usize,
    pub quantity: Quantity,
    /// The scheduler that `min`, `max` or a bound asks for. A plain `=?` asks for none.
    pub direction: Option<Direction>,
    /// The second direction of `maxmin` and the like. Without one, nature resolves intervals in the first.
    pub nature: Option<Direction>,
    /// Whether it stands inside another operator or a filter, which needs its value in every state.
    pub everywhere: bool,
    pub has_bound: bool,
    /// Whether it is the condition of a conditional probability, and so must not be 0.
    pub is_condition: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum Quantity {
    Probability(Path),
    /// The long-run probability of being in these states.
    SteadyState(Predicate),
    Reward(RewardSource, Accumulation),
}

/// Over which part of a path a reward is collected.
#[derive(Debug)]
pub enum Accumulation {
    /// Until the formula is satisfied.
    Until(Path),
    Total,
    Cumulative(TimeBound),
    Instant(TimeBound),
    LongRun,
}

#[derive(Debug)]
pub struct Filter {
    /// Its position in [`Query::filters`].
    pub id: usize,
    pub kind: FilterKind,
    pub value: Expr,
    pub states: Predicate,
    pub span: Span,
}

impl Operator {
    pub fn path(&self) -> Option<&Path> {
        match &self.quantity {
            Quantity::Probability(path) | Quantity::Reward(_, Accumulation::Until(path)) => Some(path),
            Quantity::SteadyState(_) | Quantity::Reward(..) => None,
        }
    }

    /// Its bounds on steps, time or rewards.
    pub fn times(&self) -> impl Iterator<Item = &TimeBound> {
        let own = match &self.quantity {
            Quantity::Reward(_, Accumulation::Cumulative(bound) | Accumulation::Instant(bound)) => Some(bound),
            _ => None,
        };
        let ends = self
            .path()
            .into_iter()
            .flat_map(Path::temporals)
            .flat_map(|temporal| temporal.reward_bounds.iter().map(|bound| &bound.ends).chain([&temporal.bounds]));
        ends.flat_map(TimeBounds::iter).chain(own)
    }

    /// Whether a time bound reads one of the parameters that `is_chosen` picks.
    pub fn horizon_depends_on(&self, is_chosen: impl Fn(usize) -> bool) -> bool {
        self.times().flat_map(|bound| bound.value.inputs()).any(is_chosen)
    }

    /// Whether the states that it is about are the same at every valuation.
    pub fn has_fixed_states(&self) -> bool {
        match &self.quantity {
            Quantity::Probability(path) | Quantity::Reward(_, Accumulation::Until(path)) => {
                path.predicates().all(|predicate| predicate.is_fixed)
            }
            Quantity::SteadyState(states) => states.is_fixed,
            Quantity::Reward(..) => true,
        }
    }
}

impl Query {
    /// The leaf that `expr` is, with its index, if it is one.
    pub fn leaf_of(&self, expr: &Expr) -> Option<(usize, &Leaf)> {
        let Term::Input(input) = *expr.term() else { return None };
        input.checked_sub(self.parameters).map(|index| (index, &self.leaves[index]))
    }

    /// The leaves that `expr`, a part of the query, reads.
    pub fn leaves_in(&self, expr: &Expr) -> impl Iterator<Item = &Leaf> {
        expr.inputs().into_iter().filter_map(|input| Some(&self.leaves[input.checked_sub(self.parameters)?]))
    }

    pub fn operators(&self) -> impl Iterator<Item = &Operator> {
        self.leaves.iter().filter_map(|leaf| if let Leaf::Operator(operator) = leaf { Some(&**operator) } else { None })
    }

    pub fn filters(&self) -> impl Iterator<Item = &Filter> {
        self.leaves.iter().filter_map(|leaf| if let Leaf::Filter(filter) = leaf { Some(filter) } else { None })
    }

    /// Whether the result is two numbers, from the filter `range`.
    pub fn is_range(&self) -> bool {
        matches!(self.leaf_of(&self.expr), Some((_, Leaf::Filter(filter))) if filter.kind == FilterKind::Range)
    }

    pub fn uses_rewards(&self, structure: usize) -> bool {
        self.operators().any(|operator| {
            matches!(operator.quantity, Quantity::Reward(source, _) if source.structure() == Some(structure))
                || operator.path().into_iter().flat_map(Path::reward_bounds).any(|bound| bound.structure == structure)
        })
    }

    /// Whether the result depends on which states are reachable or deadlocked, which a weight of 0
    /// may change. Such a query needs the model built for that very valuation.
    pub fn counts_states(&self) -> bool {
        self.leaves.iter().any(|leaf| match leaf {
            Leaf::Filter(_) => true,
            Leaf::Label(name) => name == "deadlock",
            Leaf::Operator(_) => false,
        })
    }
}

//! A Boolean property as a search sees it: not true or false, but met or missed by so much.
//!
//! This is the quantitative semantics known as robustness. A comparison is missed by the difference of
//! its sides on a suitable scale, a conjunction by its worst part, and a disjunction by its best.

use std::sync::Arc;

use super::condition::Condition;
use super::query::{Filter, Leaf, Quantity, Query};
use super::scale::{Accuracy, Bound, Clearance, Metric, Scale, violation_of_truth};
use crate::base::Result;
use crate::base::arithmetic::{Binary, Unary};
use crate::frontend::prism::syntax::FilterKind;
use crate::ir::{Expr, Term, Type};
use crate::model::{StateId, StateSet};

/// Each robustness costs a search a gradient, so with more initial states than this only the worst is kept.
const MOST_STATES: usize = 8;

/// The finest relative precision that solvers in doubles reach reliably.
const FINEST_PRECISION: f64 = 1e-13;

/// The values of a query's parts in one model at one valuation, as an engine has computed them.
pub trait Interpretation {
    fn initial_states(&self) -> impl Iterator<Item = StateId>;

    /// The value of a part of the query in a state, with truth as 1 or 0.
    fn value(&self, expr: &Expr, state: StateId) -> Result<f64>;

    /// The states that a filter ranges over.
    fn filter_states(&self, filter: &Filter) -> Result<Arc<StateSet>>;
}

/// A Boolean query with its negations pushed down to the comparisons.
pub enum Specification<'a> {
    Comparison(Comparison<'a>),
    /// A conjunction if `all`, otherwise a disjunction.
    Junction {
        all: bool,
        parts: Vec<Specification<'a>>,
    },
    /// `body` must hold in all of the filter's states, or unless `all` in any.
    Quantified {
        all: bool,
        filter: &'a Filter,
        body: Box<Specification<'a>>,
    },
    /// An expression that is simply true or false must have the truth `wanted`.
    Atom {
        expr: &'a Expr,
        wanted: bool,
    },
}

/// `smaller <= larger` or `smaller < larger`.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub smaller: &'a Expr,
    pub larger: &'a Expr,
    pub metric: Metric,
}

/// How well a specification is met.
#[derive(Clone, Copy)]
pub struct Robustness<'a> {
    /// By how much it is missed. It is negative where it is met with room to spare.
    pub violation: f64,
    pub clearance: Clearance,
    /// The comparison and the state that the violation comes from, unless it comes from an atom.
    pub source: Option<(Comparison<'a>, StateId)>,
}

impl Robustness<'_> {
    fn of_truth(holds: bool) -> Self {
        Self { violation: violation_of_truth(holds), clearance: Clearance::of_truth(holds), source: None }
    }

    /// That of a conjunction if `all`, which is its worst part's, and otherwise that of a disjunction.
    pub fn combine(all: bool, mut parts: impl Iterator<Item = Result<Self>>) -> Result<Self> {
        let mut chosen = parts.next().unwrap_or(Ok(Self::of_truth(all)))?;
        for part in parts {
            let part = part?;
            let clearance =
                if all { chosen.clearance.and(part.clearance) } else { chosen.clearance.or(part.clearance) };
            let decides = if all { part.violation > chosen.violation } else { part.violation < chosen.violation };
            chosen = Self { clearance, ..if decides { part } else { chosen } };
        }
        Ok(chosen)
    }
}

impl<'a> Specification<'a> {
    /// `signed` are the reward structures that have losses.
    pub fn of(query: &'a Query, signed: &[usize]) -> Self {
        Self::new(query, signed, &query.expr, true)
    }

    fn new(query: &'a Query, signed: &[usize], expr: &'a Expr, wanted: bool) -> Self {
        let compare =
            |smaller, larger, is_strict| Self::Comparison(Comparison::new(query, signed, smaller, larger, is_strict));
        match Condition::of(expr, wanted) {
            Condition::Junction { all, operands, wanted } => Self::Junction {
                all,
                parts: operands.iter().map(|part| Self::new(query, signed, part, wanted)).collect(),
            },
            Condition::Inequality { smaller, larger, is_strict } => compare(smaller, larger, is_strict),
            // `a=b` is `a<=b & b<=a`, and `a!=b` is `a<b | b<a`.
            Condition::Equality { left, right, wanted } if left.ty() != Type::Bool => Self::Junction {
                all: wanted,
                parts: vec![compare(left, right, !wanted), compare(right, left, !wanted)],
            },
            Condition::Equality { .. } => Self::Atom { expr, wanted },
            Condition::Atom { expr, wanted } => match query.leaf_of(expr) {
                Some((_, Leaf::Filter(filter)))
                    if matches!(filter.kind, FilterKind::ForAll | FilterKind::Exists | FilterKind::State) =>
                {
                    let all = (filter.kind == FilterKind::ForAll) == wanted;
                    Self::Quantified { all, filter, body: Box::new(Self::new(query, signed, &filter.value, wanted)) }
                }
                _ => Self::Atom { expr, wanted },
            },
        }
    }

    /// The comparisons and the atoms.
    fn literals(&self) -> Vec<&Self> {
        match self {
            Self::Junction { parts, .. } => parts.iter().flat_map(Self::literals).collect(),
            Self::Quantified { body, .. } => body.literals(),
            Self::Comparison(_) | Self::Atom { .. } => vec![self],
        }
    }

    pub fn is_one_comparison(&self) -> bool {
        matches!(self.literals()[..], [Self::Comparison(_)])
    }

    /// Whether the violation has no jumps, so that its gradient is a guide.
    pub fn is_smooth(&self) -> bool {
        self.literals().iter().all(|literal| match literal {
            Self::Comparison(comparison) => is_continuous(comparison.smaller) && is_continuous(comparison.larger),
            Self::Atom { expr, .. } => !expr.reads_input(),
            Self::Junction { .. } | Self::Quantified { .. } => true,
        })
    }

    /// The precision to ask of the operators. Against a bound of 0.999999, a relative error of 1e-6 in
    /// a probability would leave its odds unknown.
    pub fn precision(&self, wanted: f64) -> f64 {
        let mut factor: f64 = 1.0;
        for literal in self.literals() {
            if let Self::Comparison(comparison) = literal
                && comparison.metric.scale == Scale::LogOdds
                && let Some(bound) = comparison.smaller.as_constant().or(comparison.larger.as_constant())
            {
                // The log odds of p err 1/(1-p) times as much as p does. Up to 4 times is tolerated.
                factor = factor.min(4.0 * (1.0 - bound));
            }
        }
        (wanted * factor).max(FINEST_PRECISION.min(wanted))
    }

    /// The robustness of each conjunct in each initial state, so that a search can weigh them all at once.
    pub fn robustness(&self, values: &impl Interpretation, accuracy: Accuracy) -> Result<Vec<Robustness<'a>>> {
        if let Self::Junction { all: true, parts } = self {
            let each = parts.iter().map(|part| part.robustness(values, accuracy));
            return Ok(each.collect::<Result<Vec<_>>>()?.concat());
        }
        let each = values.initial_states().map(|state| self.robustness_in(state, values, accuracy));
        if values.initial_states().nth(MOST_STATES).is_none() {
            each.collect()
        } else {
            Ok(vec![Robustness::combine(true, each)?])
        }
    }

    fn robustness_in(
        &self,
        state: StateId,
        values: &impl Interpretation,
        accuracy: Accuracy,
    ) -> Result<Robustness<'a>> {
        let value = |expr: &Expr| expr.as_constant().map_or_else(|| values.value(expr, state), Ok);
        match self {
            Self::Comparison(comparison) => {
                let smaller = value(comparison.smaller)?;
                let larger = value(comparison.larger)?;
                Ok(Robustness {
                    violation: comparison.metric.violation(smaller, larger, accuracy),
                    clearance: comparison.metric.clearance(smaller, larger, accuracy.margin),
                    source: Some((*comparison, state)),
                })
            }
            Self::Junction { all, parts } => {
                Robustness::combine(*all, parts.iter().map(|part| part.robustness_in(state, values, accuracy)))
            }
            Self::Quantified { all, filter, body } => {
                let states = values.filter_states(filter)?;
                Robustness::combine(*all, states.ones().map(|state| body.robustness_in(state, values, accuracy)))
            }
            Self::Atom { expr, wanted } => Ok(Robustness::of_truth((value(expr)? != 0.0) == *wanted)),
        }
    }
}

impl<'a> Comparison<'a> {
    fn new(query: &Query, signed: &[usize], smaller: &'a Expr, larger: &'a Expr, is_strict: bool) -> Self {
        let (measured, limit, bound) = match smaller.as_constant() {
            Some(limit) => (larger, Some(limit), Bound::Lower),
            None => (smaller, larger.as_constant(), Bound::Upper),
        };
        let mut metric = match measures_probability(query, signed, measured).zip(limit) {
            Some((is_probability, limit)) => Metric::of_measure(is_probability, limit, bound, is_strict),
            None => Metric::of_number(limit, bound),
        };
        // Integers, and numbers that no solver computes, have no error that a margin would have to cover.
        let is_integer = smaller.ty() == Type::Int && larger.ty() == Type::Int;
        if is_integer || !reads_leaf(query, smaller) && !reads_leaf(query, larger) {
            metric.bound = Bound::Exact { is_strict };
        }
        // An integer may sit right on its bound, unless that is strict.
        metric.has_safety_margin = is_strict || metric.has_safety_margin && !is_integer;
        Self { smaller, larger, metric }
    }

    /// The side that is measured, then the side that is its bound. An operator is measured rather than a
    /// parameter, and a parameter rather than a constant.
    pub fn measured_and_bound(&self, query: &Query) -> (&'a Expr, &'a Expr) {
        let rank = |side: &Expr| (reads_leaf(query, side), side.reads_input());
        if rank(self.larger) > rank(self.smaller) { (self.larger, self.smaller) } else { (self.smaller, self.larger) }
    }
}

/// Whether an expression needs the value of an operator, a filter or a label.
fn reads_leaf(query: &Query, expr: &Expr) -> bool {
    query.leaves_in(expr).next().is_some()
}

/// `Some(true)` if an expression is the value of a `P` or an `S`, `Some(false)` if it is that of an `R` whose
/// structure is not `signed`, and otherwise `None`. A filter that picks or averages values does not change the answer.
pub fn measures_probability(query: &Query, signed: &[usize], expr: &Expr) -> Option<bool> {
    match query.leaf_of(expr)? {
        (_, Leaf::Operator(operator)) => match operator.quantity {
            Quantity::Reward(source, _) => source.structure().is_none_or(|own| !signed.contains(&own)).then_some(false),
            Quantity::Probability(_) | Quantity::SteadyState(_) => Some(true),
        },
        (_, Leaf::Filter(filter)) if matches!(filter.kind, FilterKind::Sum | FilterKind::Count) => None,
        (_, Leaf::Filter(filter)) => measures_probability(query, signed, &filter.value),
        (_, Leaf::Label(_)) => None,
    }
}

/// Whether a number is made without comparisons and rounding, which make it jump.
pub fn is_continuous(expr: &Expr) -> bool {
    match expr.term() {
        _ if !expr.reads_input() => true,
        Term::Input(_) => true,
        Term::Unary(Unary::Negate, inner) => is_continuous(inner),
        Term::Fold(first, rest) => {
            is_continuous(first)
                && rest.iter().all(|(operation, part)| *operation != Binary::Modulo && is_continuous(part))
        }
        _ => false,
    }
}

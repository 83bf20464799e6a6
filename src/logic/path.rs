//! Path formulas: LTL with bounds on time and rewards, over conditions on states.

use std::ops::Bound;

use super::time::{TimeBound, TimeBounds};
use crate::base::exact::{self, Rational};
use crate::base::{Error, Result, Span, number};
use crate::ir::Expr;

/// A condition on states. Its inputs are those of the query: the parameters, then the leaves.
#[derive(Debug, Clone)]
pub struct Predicate {
    pub expr: Expr,
    /// Whether it reads only variables and stored labels, and so has the same states at every valuation.
    pub is_fixed: bool,
}

#[derive(Debug, Clone)]
pub struct Path {
    pub kind: PathKind,
    pub span: Span,
}

/// `F a` is stored as `true U a`, `G a` as `false R a`, and `a => b` as `!a | b`.
#[derive(Debug, Clone)]
pub enum PathKind {
    /// A largest part without temporal operators. It is judged in the path's first state.
    State(Predicate),
    Not(Box<Path>),
    /// A conjunction if `all`, otherwise a disjunction.
    Junction {
        all: bool,
        operands: Vec<Path>,
    },
    Iff(Box<Path>, Box<Path>),
    Next(Box<Path>),
    Binary(Box<Temporal>),
}

/// `left U right`, `left W right` or `left R right`.
#[derive(Debug, Clone)]
pub struct Temporal {
    pub operator: TemporalKind,
    pub left: Path,
    pub right: Path,
    pub bounds: TimeBounds,
    pub reward_bounds: Vec<RewardBound>,
}

/// The range in which the reward so far must lie when a temporal operator looks.
#[derive(Debug, Clone)]
pub struct RewardBound {
    pub structure: usize,
    pub ends: TimeBounds,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TemporalKind {
    Until,
    /// `!((a & !b) U (!a & !b))`
    WeakUntil,
    /// `!(!a U !b)`
    Release,
}

impl Predicate {
    pub fn truth(value: bool, span: &Span) -> Self {
        Self { expr: Expr::truth(value, span), is_fixed: true }
    }

    pub fn negated(&self) -> Self {
        Self { expr: self.expr.negated(), is_fixed: self.is_fixed }
    }

    pub fn and(&self, other: &Self) -> Self {
        let expr = Expr::all([self.expr.clone(), other.expr.clone()], other.expr.span());
        Self { expr, is_fixed: self.is_fixed && other.is_fixed }
    }

    /// Its truth, if that is the same in all states.
    pub fn as_constant(&self) -> Option<bool> {
        self.expr.as_constant().map(|value| value != 0.0)
    }
}

impl Path {
    pub fn as_state(&self) -> Option<&Predicate> {
        if let PathKind::State(predicate) = &self.kind { Some(predicate) } else { None }
    }

    /// The formula and all formulas inside it, each before its operands.
    pub fn subformulas(&self) -> Vec<&Self> {
        let mut found = vec![self];
        let mut next = 0;
        while let Some(&path) = found.get(next) {
            match &path.kind {
                PathKind::State(_) => {}
                PathKind::Not(inner) | PathKind::Next(inner) => found.push(inner),
                PathKind::Junction { operands, .. } => found.extend(operands),
                PathKind::Iff(left, right) => found.extend([&**left, &**right]),
                PathKind::Binary(temporal) => found.extend([&temporal.left, &temporal.right]),
            }
            next += 1;
        }
        found
    }

    pub fn predicates(&self) -> impl Iterator<Item = &Predicate> {
        self.subformulas().into_iter().filter_map(Self::as_state)
    }

    /// Its `U`, `W` and `R` operators.
    pub fn temporals(&self) -> impl Iterator<Item = &Temporal> {
        self.subformulas().into_iter().filter_map(|path| match &path.kind {
            PathKind::Binary(temporal) => Some(&**temporal),
            _ => None,
        })
    }

    pub fn reward_bounds(&self) -> impl Iterator<Item = &RewardBound> {
        self.temporals().flat_map(|temporal| &temporal.reward_bounds)
    }
}

impl RewardBound {
    /// The range at a valuation of the parameters, as exact numbers.
    pub fn at(&self, parameters: &[f64]) -> Result<(Bound<Rational>, Bound<Rational>)> {
        let end = |end: &Option<TimeBound>| {
            let Some(TimeBound { value, is_strict, span }) = end else { return Ok(Bound::Unbounded) };
            let double = value.evaluate(&[], parameters)?;
            let Some(exact) = value.as_fraction().map(|exact| exact.value.clone()).or_else(|| exact::decimal(double))
            else {
                let error = Error::input(format!("this bound on a reward is {}", number::exact(double)));
                return Err(error.at(span).hint("give a finite number"));
            };
            Ok(if *is_strict { Bound::Excluded(exact) } else { Bound::Included(exact) })
        };
        Ok((end(&self.ends.from)?, end(&self.ends.to)?))
    }
}

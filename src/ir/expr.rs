//! Typed expressions with names resolved. Constants are folded as an expression is built.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::unsettled::UnsettledWeights;
use crate::base::Span;
use crate::base::arithmetic::{Binary, Unary};
use crate::base::exact::Exact;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Double,
}

/// Cheap to clone: a formula is stored once, however often it is used.
#[derive(Debug, Clone)]
pub struct Expr(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    term: Term,
    ty: Type,
    span: Span,
    /// Nodes and levels with shared parts written out, which is what evaluation pays for.
    size: usize,
    depth: usize,
    reads_state: bool,
    reads_input: bool,
    /// What a constant means as a weight, where that is not the decimal that its double stands for. The
    /// double of `0.1+0.2` is PRISM's, 0.30000000000000004, and its meaning is 3/10.
    exact: Option<Exact>,
}

#[derive(Debug, Clone)]
pub enum Term {
    Constant(f64),
    Variable(usize),
    /// A value given at evaluation: a parameter or, in a property, an operator's result.
    Input(usize),
    Unary(Unary, Expr),
    Compare(Binary, Expr, Expr),
    /// Operations applied from the left. Each partial result has the type of the whole.
    Fold(Expr, Vec<(Binary, Expr)>),
    /// Stops at the first false operand.
    All(Vec<Expr>),
    /// Stops at the first true operand.
    Any(Vec<Expr>),
    Cases(Vec<(Expr, Expr)>, Expr),
    /// A part of a weight that may cancel. Its value is computed again exactly when it has.
    Guarded(Expr, Guard),
    /// What has no value, such as an element beyond the end of an array.
    Fault(Fault),
}

/// The error that evaluating a [`Term::Fault`] gives.
#[derive(Debug, Clone, Copy)]
pub struct Fault {
    pub message: &'static str,
    pub hint: &'static str,
}

/// When a [`Term::Guarded`] part counts as having cancelled.
#[derive(Debug, Clone)]
pub struct Guard {
    /// A result is trusted if its magnitude is at least this fraction of the sum of its terms' magnitudes, or of 1
    /// if it is not a sum. A smaller one is computed again exactly.
    pub least_share: f64,
    pub(super) unsettled: UnsettledWeights,
}

impl Term {
    pub(super) fn for_each_operand<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Input(_) | Self::Fault(_) => {}
            Self::Unary(_, operand) | Self::Guarded(operand, _) => visit(operand),
            Self::Compare(_, left, right) => [left, right].into_iter().for_each(visit),
            Self::Fold(first, rest) => {
                [first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).for_each(visit)
            }
            Self::All(operands) | Self::Any(operands) => operands.iter().for_each(visit),
            Self::Cases(cases, otherwise) => cases.iter().flat_map(|(a, b)| [a, b]).chain([otherwise]).for_each(visit),
        }
    }
}

impl Expr {
    pub fn new(term: Term, ty: Type, span: &Span) -> Self {
        let (mut size, mut depth) = (1_usize, 1);
        let (mut reads_state, mut reads_input) = (matches!(term, Term::Variable(_)), matches!(term, Term::Input(_)));
        term.for_each_operand(&mut |Self(operand)| {
            size = size.saturating_add(operand.size);
            depth = depth.max(operand.depth + 1);
            reads_state |= operand.reads_state;
            reads_input |= operand.reads_input;
        });
        let expr =
            Self(Arc::new(Inner { term, ty, span: span.clone(), size, depth, reads_state, reads_input, exact: None }));
        // An operation that fails stays as it is: a condition around it may never let it run.
        match (size > 1 && !reads_state && !reads_input).then(|| expr.evaluate(&[], &[])) {
            Some(Ok(value)) if ty == Type::Double => Self::real(value, expr.exact_value(&[]).ok().flatten(), span),
            Some(Ok(value)) => Self::constant(value, ty, span),
            _ => expr,
        }
    }

    pub fn constant(value: f64, ty: Type, span: &Span) -> Self {
        Self::new(Term::Constant(value), ty, span)
    }

    /// A real constant: the double that guards and updates see, and what it means in a weight.
    pub fn real(double: f64, exact: Option<Exact>, span: &Span) -> Self {
        let exact = exact.filter(|exact| Exact::of_double(double).as_ref() != Some(exact));
        let (term, ty, span) = (Term::Constant(double), Type::Double, span.clone());
        Self(Arc::new(Inner { term, ty, span, size: 1, depth: 1, reads_state: false, reads_input: false, exact }))
    }

    /// What a constant means in a weight, if that is not the decimal that its double stands for.
    pub fn as_fraction(&self) -> Option<&Exact> {
        self.0.exact.as_ref()
    }

    pub fn truth(value: bool, span: &Span) -> Self {
        Self::constant(f64::from(value), Type::Bool, span)
    }

    pub fn negated(&self) -> Self {
        match self.term() {
            Term::Unary(Unary::Not, inner) => inner.clone(),
            _ => Self::new(Term::Unary(Unary::Not, self.clone()), Type::Bool, self.span()),
        }
    }

    pub fn all(operands: impl IntoIterator<Item = Self>, span: &Span) -> Self {
        Self::junction(true, operands, span)
    }

    pub fn any(operands: impl IntoIterator<Item = Self>, span: &Span) -> Self {
        Self::junction(false, operands, span)
    }

    /// A conjunction if `neutral` is true, otherwise a disjunction.
    fn junction(neutral: bool, operands: impl IntoIterator<Item = Self>, span: &Span) -> Self {
        /// Longer lists stay shared, or formulas that use one another twice would double in memory.
        const SPLICED: usize = 64;
        let mut kept = Vec::new();
        for operand in operands {
            match (operand.term(), neutral) {
                (&Term::Constant(value), _) if (value != 0.0) == neutral => {}
                (Term::Constant(_), _) => return operand,
                (Term::All(inner), true) | (Term::Any(inner), false) if inner.len() <= SPLICED => {
                    kept.extend_from_slice(inner)
                }
                _ => kept.push(operand),
            }
        }
        match kept.len() {
            0 => Self::truth(neutral, span),
            1 => kept.remove(0),
            _ => Self::new(if neutral { Term::All(kept) } else { Term::Any(kept) }, Type::Bool, span),
        }
    }

    pub fn cases(all_cases: Vec<(Self, Self)>, mut otherwise: Self, ty: Type, span: &Span) -> Self {
        let mut cases = Vec::new();
        for (condition, value) in all_cases {
            match condition.as_constant() {
                None => cases.push((condition, value)),
                Some(0.0) => {}
                Some(_) => {
                    otherwise = value;
                    break;
                }
            }
        }
        if cases.is_empty() { otherwise.with_type(ty) } else { Self::new(Term::Cases(cases, otherwise), ty, span) }
    }

    /// The same value as a double, if that is the type asked for.
    pub fn with_type(self, ty: Type) -> Self {
        if self.ty() == ty { self } else { Self::new(Term::Fold(self.clone(), Vec::new()), ty, self.span()) }
    }

    #[inline]
    pub fn term(&self) -> &Term {
        &self.0.term
    }

    #[inline]
    pub fn ty(&self) -> Type {
        self.0.ty
    }

    pub fn span(&self) -> &Span {
        &self.0.span
    }

    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn depth(&self) -> usize {
        self.0.depth
    }

    pub fn reads_state(&self) -> bool {
        self.0.reads_state
    }

    #[inline]
    pub fn reads_input(&self) -> bool {
        self.0.reads_input
    }

    pub fn as_constant(&self) -> Option<f64> {
        if let Term::Constant(value) = *self.term() { Some(value) } else { None }
    }

    /// The operands of a conjunction, or the expression alone.
    pub fn conjuncts(&self) -> &[Self] {
        if let Term::All(operands) = self.term() { operands } else { std::slice::from_ref(self) }
    }

    /// The variables that occur, ascending.
    pub fn variables(&self) -> Vec<usize> {
        self.leaves(|term| if let Term::Variable(index) = *term { Some(index) } else { None })
    }

    /// The inputs that occur, ascending.
    pub fn inputs(&self) -> Vec<usize> {
        self.leaves(|term| if let Term::Input(index) = *term { Some(index) } else { None })
    }

    fn leaves(&self, index_of: impl Fn(&Term) -> Option<usize>) -> Vec<usize> {
        let (mut found, mut pending) = (std::collections::BTreeSet::new(), vec![self]);
        while let Some(expr) = pending.pop() {
            found.extend(index_of(expr.term()));
            expr.term().for_each_operand(&mut |operand| pending.push(operand));
        }
        found.into_iter().collect()
    }
}

/// By meaning: where the expression was written makes no difference.
impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (std::mem::discriminant(self.term()), self.ty(), self.size()).hash(state);
        match self.term() {
            Term::Constant(value) => (value.to_bits(), self.as_fraction().map(|exact| &exact.value)).hash(state),
            Term::Variable(index) | Term::Input(index) => index.hash(state),
            Term::Unary(operation, _) => operation.hash(state),
            Term::Compare(operation, ..) => operation.hash(state),
            Term::Fold(_, rest) => rest.iter().for_each(|(operation, _)| operation.hash(state)),
            Term::All(_) | Term::Any(_) | Term::Cases(..) | Term::Guarded(..) | Term::Fault(_) => {}
        }
        self.term().for_each_operand(&mut |operand| operand.hash(state));
    }
}

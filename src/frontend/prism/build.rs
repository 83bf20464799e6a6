//! Builds and rewrites syntax trees, for the readers of other languages.

use std::sync::LazyLock;

use super::syntax::{Expr, ExprKind, Infix, Name, Relation};
use super::typing::check_depth;
use crate::base::{Error, Result, Span, limits};
use crate::ir::Fault;

impl Name {
    pub fn new(text: impl Into<String>, span: &Span) -> Self {
        Self { text: text.into(), span: span.clone() }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: &Span) -> Self {
        Self { kind, span: span.clone() }
    }

    pub fn truth(value: bool, span: &Span) -> Self {
        Self::new(ExprKind::Bool(value), span)
    }

    pub fn int(value: i32, span: &Span) -> Self {
        Self::new(ExprKind::Int(value), span)
    }

    /// The number whose text is `span`, with any sign. It is an integer only if it is written as one.
    pub fn number(span: &Span) -> Option<Self> {
        let text = span.text();
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        if let Ok(value) = text.parse() {
            return Some(Self::int(value, span));
        }
        let value = digits.parse().ok().filter(|value: &f64| value.is_finite())?;
        let size = Self::new(ExprKind::Double(value), &span.source().span_of(digits));
        Some(if text.starts_with('-') { Self::new(ExprKind::Negate(Box::new(size)), span) } else { size })
    }

    /// A real number that is written nowhere.
    pub fn real(value: f64) -> Self {
        static NOWHERE: LazyLock<Span> = LazyLock::new(|| Span::of_text("a constant", ""));
        Self::new(ExprKind::Double(value), &NOWHERE)
    }

    pub fn name(name: &str, span: &Span) -> Self {
        Self::new(ExprKind::Name(name.to_owned()), span)
    }

    pub fn call(function: &str, arguments: Vec<Self>, span: &Span) -> Self {
        Self::new(ExprKind::Call(Name::new(function, span), arguments), span)
    }

    pub fn not(self) -> Self {
        Self { span: self.span.clone(), kind: ExprKind::Not(Box::new(self)) }
    }

    pub fn negative(self) -> Self {
        Self { span: self.span.clone(), kind: ExprKind::Negate(Box::new(self)) }
    }

    /// `self infix right`, in the place of `self`.
    pub fn with(self, infix: Infix, right: Self) -> Self {
        let span = self.span.clone();
        Self::chain(self, vec![(infix, right)], &span)
    }

    pub fn compared(self, relation: Relation, right: Self) -> Self {
        self.with(Infix::Compare(relation), right)
    }

    /// The operators must have one precedence.
    pub fn chain(first: Self, rest: Vec<(Infix, Self)>, span: &Span) -> Self {
        if rest.is_empty() { first } else { Self::new(ExprKind::Chain(Box::new(first), rest), span) }
    }

    /// The operands with `infix` between them, if there are any.
    pub fn joined(infix: Infix, operands: impl IntoIterator<Item = Self>, span: &Span) -> Option<Self> {
        let mut operands = operands.into_iter();
        Some(Self::chain(operands.next()?, operands.map(|operand| (infix, operand)).collect(), span))
    }

    pub fn all(operands: impl IntoIterator<Item = Self>, span: &Span) -> Self {
        let needed = operands.into_iter().filter(|operand| !matches!(operand.kind, ExprKind::Bool(true)));
        Self::joined(Infix::And, needed, span).unwrap_or_else(|| Self::truth(true, span))
    }

    pub fn any(operands: impl IntoIterator<Item = Self>, span: &Span) -> Self {
        Self::joined(Infix::Or, operands, span).unwrap_or_else(|| Self::truth(false, span))
    }

    /// The product of weights, in which none stands for 1.
    pub fn product(factors: impl IntoIterator<Item = Option<Self>>, span: &Span) -> Option<Self> {
        let factors = factors.into_iter().flatten().filter(|factor| !matches!(factor.kind, ExprKind::Int(1)));
        Self::joined(Infix::Multiply, factors, span)
    }

    pub fn cases(cases: Vec<(Self, Self)>, otherwise: Self, span: &Span) -> Self {
        if cases.is_empty() { otherwise } else { Self::new(ExprKind::Cases(cases, Box::new(otherwise)), span) }
    }

    /// The same value with exactly this place, which is what is replaced when a constant gets a new value.
    pub fn placed(self, span: &Span) -> Self {
        Self::new(ExprKind::Cases(Vec::new(), Box::new(self)), span)
    }

    pub fn checked(self, condition: Self, fault: Fault, span: &Span) -> Self {
        Self::new(ExprKind::Checked(Box::new([condition, self]), fault), span)
    }

    pub fn absolute(self) -> Self {
        let span = self.span.clone();
        Self::call("max", vec![self.clone(), self.negative()], &span)
    }

    /// Rounds towards 0.
    pub fn truncated(self) -> Self {
        let span = self.span.clone();
        let is_negative = self.clone().compared(Relation::Less, Self::int(0, &span));
        let [up, down] = ["ceil", "floor"].map(|function| Self::call(function, vec![self.clone()], &span));
        Self::cases(vec![(is_negative, up)], down, &span)
    }

    /// The value of a number that is written out.
    pub fn as_number(&self) -> Option<f64> {
        match &self.kind {
            &ExprKind::Int(value) => Some(value.into()),
            &ExprKind::Double(value) => Some(value),
            ExprKind::Negate(inner) => inner.as_number().map(|value| -value),
            ExprKind::Cases(cases, only) if cases.is_empty() => only.as_number(),
            _ => None,
        }
    }

    /// Every expression inside this one and itself, each with its depth.
    pub fn parts(&self) -> impl Iterator<Item = (&Self, usize)> {
        let mut pending = vec![(self, 0)];
        std::iter::from_fn(move || {
            let (expr, depth) = pending.pop()?;
            expr.for_each_child(&mut |child| pending.push((child, depth + 1)));
            Some((expr, depth))
        })
    }

    /// The names that occur, with repeats.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts()
            .filter_map(|(part, _)| if let ExprKind::Name(name) = &part.kind { Some(name.as_str()) } else { None })
    }

    /// Replaces each name for which `meaning` gives an expression. There must be no operator of properties.
    pub fn substitute(&mut self, meaning: &mut dyn FnMut(&str) -> Result<Option<Self>>) -> Result<()> {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            if let ExprKind::Name(name) = &expr.kind {
                meaning(name)?.into_iter().for_each(|replacement| *expr = replacement);
                continue;
            }
            match &mut expr.kind {
                ExprKind::Not(inner) | ExprKind::Negate(inner) => pending.push(inner),
                ExprKind::Chain(first, rest) => {
                    pending.extend(rest.iter_mut().map(|(_, own)| own).chain([&mut **first]))
                }
                ExprKind::Cases(cases, otherwise) => {
                    pending.extend(cases.iter_mut().flat_map(|(a, b)| [a, b]).chain([&mut **otherwise]))
                }
                ExprKind::Call(_, arguments) => pending.extend(arguments),
                ExprKind::Checked(parts, _) => pending.extend(parts.iter_mut()),
                _ => {}
            }
        }
        Ok(())
    }
}

/// Counts the terms that a reader makes, since functions and products of commands can multiply those of a file.
pub struct Allowance(std::cell::Cell<usize>);

impl Allowance {
    pub fn for_text(text: &str) -> Self {
        Self((limits::SPARE_TERMS + text.len()).into())
    }

    pub fn spend(&self, terms: usize, span: &Span) -> Result<()> {
        let error = || {
            Error::limit(format!(
                "written out, the model has over {} terms more than its file has bytes",
                limits::SPARE_TERMS
            ))
            .at(span)
            .hint("look for functions that each use the one before several times, and for large arrays")
        };
        self.0.get().checked_sub(terms).map(|left| self.0.set(left)).ok_or_else(error)
    }

    /// Pays for a copy of an expression, which must not be too deep to make one.
    pub fn charge(&self, expr: &Expr) -> Result<()> {
        let (size, depth) = expr.parts().fold((0, 0), |(size, deepest), (_, depth)| (size + 1, depth.max(deepest)));
        check_depth(depth, &expr.span).and_then(|()| self.spend(size, &expr.span))
    }

    pub fn copy(&self, expr: &Expr) -> Result<Expr> {
        self.charge(expr).map(|()| expr.clone())
    }
}

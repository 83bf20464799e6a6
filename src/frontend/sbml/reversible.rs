//! Splits the law of a reversible reaction into a forward and a backward rate.
//!
//! Not every minus sign stands between the two: `k*A*(A-1)/2` and `k*A*(N-B)` are one rate each. What tells them apart
//! is that a direction's rate depends on the species that it starts from.

use rustc_hash::FxHashMap;

use super::quantities::Quantities;
use crate::frontend::prism::syntax::{Expr, ExprKind, Infix};

/// Something forward, and then its like backward.
type Pair = [Expr; 2];

pub struct Directions<'q> {
    pub quantities: &'q Quantities<'q>,
    /// The reactants, and the products. Each has whether its direction uses it up.
    pub sources: [FxHashMap<&'q str, bool>; 2],
}

impl Directions<'_> {
    /// The law must be a difference, or that times or over other factors.
    pub fn split(&self, law: &Expr) -> Option<Pair> {
        let fits = |direction: usize, part: &Expr, rate: &Expr| {
            let is_stray = |term: &Expr| {
                !self.starts_from_sources(direction, term) && self.starts_from_sources(1 - direction, term)
            };
            (self.starts_from_sources(direction, part) || self.needs_nothing(direction, rate))
                && !any_term(part, &is_stray)
        };
        let (difference, rates) = self.sides(law)?;
        (0..2).all(|direction| fits(direction, &difference[direction], &rates[direction])).then_some(rates)
    }

    fn starts_from_sources(&self, direction: usize, part: &Expr) -> bool {
        self.quantities.names_behind(part).iter().any(|name| self.sources[direction].contains_key(name))
    }

    /// Whether this is an inflow, which uses nothing up and does not depend on what it makes.
    fn needs_nothing(&self, direction: usize, rate: &Expr) -> bool {
        !self.sources[direction].values().any(|&is_used_up| is_used_up)
            && !self
                .quantities
                .names_behind(rate)
                .iter()
                .any(|name| self.sources[1 - direction].get(name) == Some(&true))
    }

    /// The two sides of the difference in a law, and the same with the factors around it.
    fn sides(&self, law: &Expr) -> Option<(Pair, Pair)> {
        let ExprKind::Chain(first, rest) = &law.kind else { return None };
        let operands =
            |start: Infix| [(start, &**first)].into_iter().chain(rest.iter().map(|(infix, own)| (*infix, own)));
        if is_sum(law) {
            let [forward, backward] =
                self.signed_terms(operands(Infix::Add)).map(|own| Expr::joined(Infix::Add, own, &law.span));
            let sides = [forward?, backward?];
            return Some((sides.clone(), sides));
        }
        let mut differences = operands(Infix::Multiply)
            .enumerate()
            .filter(|(_, (infix, _))| *infix == Infix::Multiply)
            .filter_map(|(at, (_, own))| Some((at, self.sides(own)?)));
        let (Some((position, (difference, sides))), None) = (differences.next(), differences.next()) else {
            return None;
        };
        let with_factors = |side| {
            let mut factors: Vec<_> = operands(Infix::Multiply).map(|(infix, own)| (infix, own.clone())).collect();
            factors[position].1 = side;
            Expr::chain(factors.remove(0).1, factors, &law.span)
        };
        Some((difference, sides.map(with_factors)))
    }

    /// The terms of a sum that are added, and those that are taken away.
    fn signed_terms<'e>(&self, terms: impl Iterator<Item = (Infix, &'e Expr)>) -> [Vec<Expr>; 2] {
        let mut sides = [Vec::new(), Vec::new()];
        for (infix, term) in terms {
            let (size, sign) = (negated(term), usize::from(infix == Infix::Subtract));
            let (term, sign) = size.as_ref().map_or((term, sign), |size| (size, 1 - sign));
            let is_opposed = |difference: &Pair| {
                let runs = |forward: usize| (0..2).all(|own| self.starts_from_sources(own, &difference[own ^ forward]));
                is_sum(term) || runs(0) || runs(1)
            };
            match self.sides(term).filter(|(difference, _)| is_opposed(difference)) {
                Some((_, [plus, minus])) => {
                    sides[sign].push(plus);
                    sides[1 - sign].push(minus);
                }
                None => sides[sign].push(term.clone()),
            }
        }
        sides
    }
}

fn any_term(sum: &Expr, test: &dyn Fn(&Expr) -> bool) -> bool {
    match &sum.kind {
        ExprKind::Chain(first, rest) if is_sum(sum) => {
            any_term(first, test) || rest.iter().any(|(_, own)| any_term(own, test))
        }
        _ => test(sum),
    }
}

fn is_sum(term: &Expr) -> bool {
    matches!(&term.kind, ExprKind::Chain(_, rest) if matches!(rest[0].0, Infix::Add | Infix::Subtract))
}

/// What a term is the negative of, if it starts with a minus sign.
fn negated(term: &Expr) -> Option<Expr> {
    match &term.kind {
        ExprKind::Negate(inner) => Some((**inner).clone()),
        &ExprKind::Int(value @ -0x7fff_ffff..0) => Some(Expr::int(-value, &term.span)),
        ExprKind::Chain(first, rest) if matches!(rest[0].0, Infix::Multiply | Infix::Divide) => {
            Some(Expr::chain(negated(first)?, rest.clone(), &term.span))
        }
        _ => None,
    }
}

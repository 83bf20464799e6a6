//! A reaction as one command, or as two if it is reversible. Its kinetic law is its rate.

use indexmap::IndexMap;

use super::math::{Math, literal};
use super::quantities::{Moment, Quantities, with_closing_quote};
use super::unsupported;
use super::xml::Element;
use crate::base::{Error, Names, Result, Span};
use crate::frontend::prism::syntax::{Command, Expr, ExprKind, Infix, Name, Relation, Update};
use crate::ir::is_int;

pub struct Reaction<'m> {
    element: &'m Element,
    pub id: Span,
    /// By how much it changes each species, where that is not 0.
    pub changes: IndexMap<String, i32>,
    /// Those of its kinetic law, each with the name of its constant.
    pub parameters: Vec<(&'m Element, Name)>,
}

/// A reaction's reactants and products, with the sign of their change.
pub fn references(reaction: &Element) -> impl Iterator<Item = (&Element, i32)> {
    reaction.listed("listOfReactants").map(|own| (own, -1)).chain(reaction.listed("listOfProducts").map(|own| (own, 1)))
}

pub fn stoichiometry(reference: &Element, quantities: &Quantities) -> Result<i32> {
    /// More molecules at a time than this are a slip, and sums of such counts could overflow.
    const MOST: f64 = 1e6;
    let math = reference.child("stoichiometryMath").map(Element::math).transpose()?;
    let (count, span) =
        match (math.or(quantities.assigned_stoichiometry(reference)?), reference.attribute("stoichiometry")?) {
            (Some(math), _) if math.name == "cn" => {
                (quantities.math(Moment::Start).expr(math)?.as_number(), math.span.clone())
            }
            (Some(math), _) => {
                return Err(
                    unsupported("stoichiometry that is computed is", &math.span).hint("write the number itself")
                );
            }
            (None, Some(written)) => (literal(&written)?.as_number(), written),
            (None, None) => return Ok(1),
        };
    let fractional = || unsupported("fractional or huge stoichiometry is", &span).hint("a CTMC counts whole molecules");
    count.filter(|&count| is_int(count) && count.abs() <= MOST).map(|count| count as i32).ok_or_else(fractional)
}

impl<'m> Reaction<'m> {
    pub fn new(element: &'m Element, quantities: &Quantities) -> Result<Self> {
        if element.flag("fast")? == Some(true) {
            return Err(
                unsupported("fast reactions are", &element.span).hint("give it a kinetic law, and set `fast` to false")
            );
        }
        let mut changes: IndexMap<String, i32> = IndexMap::new();
        for (reference, sign) in references(element) {
            let (species, count) = (reference.require("species")?, stoichiometry(reference, quantities)?);
            if quantities.is_changed_by_reactions(&species)? {
                let change = changes.entry(species.text().to_owned()).or_default();
                *change = change.saturating_add(sign * count).max(-i32::MAX);
            }
        }
        changes.retain(|_, change| *change != 0);
        let law = element.child("kineticLaw").into_iter();
        let parameters = law.flat_map(|law| law.listed("listOfLocalParameters").chain(law.listed("listOfParameters")));
        let named =
            |own: &'m Element| own.require("id").map(|id| (own, Name::new(id.text(), &with_closing_quote(&id))));
        Ok(Self {
            element,
            id: element.require("id")?,
            changes,
            parameters: parameters.map(named).collect::<Result<_>>()?,
        })
    }

    pub fn law(&self, math: Math) -> Result<Expr> {
        let missing = || {
            Error::input(format!("the reaction `{}` has no kinetic law", self.id.text()))
                .at(&self.id)
                .hint("add its rate")
        };
        let ids: Vec<Span> = self.parameters.iter().map(|(element, _)| element.require("id")).collect::<Result<_>>()?;
        let names = self.parameters.iter().map(|(_, name)| Expr::name(&name.text, &name.span));
        let locals: Vec<(&str, Expr)> = ids.iter().map(Span::text).zip(names).collect();
        Math { locals: &locals, ..math }.expr(self.element.child("kineticLaw").ok_or_else(missing)?.math()?)
    }

    pub fn commands(&self, quantities: &Quantities, actions: &mut Names) -> Result<Vec<Command>> {
        let (law, id) = (self.law(quantities.math(Moment::Always))?, self.id.text());
        // Level 2 takes a reaction that does not say for reversible.
        if self.element.flag("reversible")? == Some(false) {
            return Ok(vec![self.command(quantities, id, law, 1)]);
        }
        let Some([forward, backward]) = split(&law) else {
            let message = format!(
                "the reaction `{id}` is reversible, but its law is not a difference of a forward and a backward rate"
            );
            return Err(Error::unsupported(message)
                .at(&self.id)
                .hint("set reversible=\"false\", and write any way back as a reaction of its own"));
        };
        let reverse = actions.fresh(&format!("{id}_reverse"));
        Ok(vec![self.command(quantities, id, forward, 1), self.command(quantities, &reverse, backward, -1)])
    }

    /// It needs the molecules that it uses up.
    fn command(&self, quantities: &Quantities, action: &str, rate: Expr, direction: i32) -> Command {
        let span = &self.element.span;
        let (mut needs, mut assignments) = (Vec::new(), Vec::new());
        for (species, change) in self.changes.iter().map(|(id, change)| (quantities.name_of(id), direction * change)) {
            let (amount, count) = (Expr::name(species, span), Expr::int(change.abs(), span));
            needs.extend((change < 0).then(|| amount.clone().compared(Relation::AtLeast, count.clone())));
            assignments.push((
                Name::new(species, span),
                amount.with(if change < 0 { Infix::Subtract } else { Infix::Add }, count),
            ));
        }
        let updates = vec![Update { span: rate.span.clone(), weight: Some(rate), least: None, assignments }];
        Command {
            action: Some(Name::new(action, &self.id)),
            guard: Expr::all(needs, span),
            updates,
            span: span.clone(),
        }
    }
}

/// A law as a forward rate less a backward one: a difference, or that times or over other factors.
fn split(law: &Expr) -> Option<[Expr; 2]> {
    let ExprKind::Chain(first, rest) = &law.kind else { return None };
    let is_sum = matches!(rest[0].0, Infix::Add | Infix::Subtract);
    let terms = || {
        [(if is_sum { Infix::Add } else { Infix::Multiply }, &**first)]
            .into_iter()
            .chain(rest.iter().map(|(infix, own)| (*infix, own)))
    };
    if is_sum {
        let mut sides = [Vec::new(), Vec::new()];
        for (infix, term) in terms() {
            let is_subtracted = infix == Infix::Subtract;
            match (negated(term), is_difference(term).then(|| split(term)).flatten()) {
                (Some(size), _) => sides[usize::from(!is_subtracted)].push(size),
                (_, Some([plus, minus])) => {
                    sides[usize::from(is_subtracted)].push(plus);
                    sides[usize::from(!is_subtracted)].push(minus);
                }
                _ => sides[usize::from(is_subtracted)].push(term.clone()),
            }
        }
        let [forward, backward] = sides.map(|terms| Expr::joined(Infix::Add, terms, &law.span));
        return Some([forward?, backward?]);
    }
    let mut differences = terms()
        .enumerate()
        .filter(|(_, (infix, _))| *infix == Infix::Multiply)
        .filter_map(|(at, (_, own))| Some((at, split(own)?)));
    let (Some((position, sides)), None) = (differences.next(), differences.next()) else { return None };
    Some(sides.map(|side| {
        let mut factors: Vec<(Infix, Expr)> = terms().map(|(infix, own)| (infix, own.clone())).collect();
        factors[position].1 = side;
        Expr::chain(factors.remove(0).1, factors, &law.span)
    }))
}

/// Whether it is a sum or a difference itself. A product inside one of its terms, such as `k*(N-X)`, is one rate.
fn is_difference(term: &Expr) -> bool {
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

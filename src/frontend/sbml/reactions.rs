//! A reaction as one command, or as two if it is reversible. Its kinetic law is its rate.

use indexmap::IndexMap;

use super::math::{Math, literal};
use super::quantities::{Moment, Quantities, with_closing_quote};
use super::reversible::Directions;
use super::unsupported;
use super::xml::Element;
use crate::base::{Error, Names, Result, Span};
use crate::frontend::prism::syntax::{Command, Expr, Infix, Name, Relation, Update};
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
        let Some([forward, backward]) = self.directions(quantities)?.split(&law) else {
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

    fn directions<'q>(&self, quantities: &'q Quantities) -> Result<Directions<'q>> {
        let mut directions = Directions { quantities, sources: Default::default() };
        for (reference, sign) in references(self.element) {
            let species = reference.require("species")?;
            let is_used_up = self.changes.get(species.text()).is_some_and(|change| change.signum() == sign);
            directions.sources[usize::from(sign > 0)].insert(quantities.name_of(species.text()), is_used_up);
        }
        Ok(directions)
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

//! What each identifier of a model stands for: a constant, a formula or a variable.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::math::{Math, literal};
use super::reactions::{self, Reaction};
use super::unsupported;
use super::xml::Element;
use crate::base::{Error, Result, Span};
use crate::frontend::Naming;
use crate::frontend::prism::Allowance;
use crate::frontend::prism::syntax::{Constant, Definition, Domain, Expr, Infix, ModelFile, Name, Relation, Variable};
use crate::ir::{Fault, Type, is_int};

const NOT_WHOLE: Fault = Fault {
    message: "this species does not start with a whole number of molecules",
    hint: "a CTMC counts molecules, so give amounts in items and not in moles",
};

/// The relative error by which a concentration times a size may miss a whole number.
const ROUNDING: f64 = 1e-9;

/// When an expression is evaluated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Moment {
    Start,
    Always,
}

/// A compartment, a species, a parameter, a reaction, or a reference to a species.
struct Quantity<'m> {
    element: &'m Element,
    name: Name,
    /// The expression of its assignment rule, and of its initial assignment.
    rule: Option<&'m Element>,
    initial: Option<&'m Element>,
}

pub struct Quantities<'m> {
    pub allowance: Allowance,
    pub naming: Naming,
    pub reactions: Vec<Reaction<'m>>,
    quantities: IndexMap<String, Quantity<'m>>,
    functions: FxHashMap<String, &'m Element>,
    /// The species that some reaction changes.
    changing: FxHashSet<String>,
    /// The names of the constants, with those of the kinetic laws.
    constants: FxHashSet<String>,
    /// For the name of what an assignment rule defines, the names in that rule.
    ruled: FxHashMap<String, Vec<String>>,
}

impl<'m> Quantities<'m> {
    pub fn new(model: &'m Element) -> Result<Self> {
        let (naming, reactions, quantities, functions, changing, constants, ruled) = Default::default();
        let allowance = Allowance::for_text(&model.span.source().text);
        let mut this = Self { allowance, naming, reactions, quantities, functions, changing, constants, ruled };
        for function in model.listed("listOfFunctionDefinitions") {
            this.functions.insert(function.require("id")?.text().to_owned(), function);
        }
        for element in ["listOfCompartments", "listOfSpecies", "listOfParameters", "listOfReactions"]
            .iter()
            .flat_map(|list| model.listed(list))
        {
            this.declare(element)?;
        }
        for reference in model.listed("listOfReactions").flat_map(reactions::references) {
            if reference.0.attribute("id")?.is_some() {
                this.declare(reference.0)?;
            }
        }
        for rule in model.listed("listOfRules") {
            this.get_mut(&rule.require("variable")?)?
                .rule
                .replace(rule.math()?)
                .map_or(Ok(()), |_| Err(set_twice(rule)))?;
        }
        for own in model.listed("listOfInitialAssignments") {
            this.get_mut(&own.require("symbol")?)?
                .initial
                .replace(own.math()?)
                .map_or(Ok(()), |_| Err(set_twice(own)))?;
        }
        this.reactions = model.listed("listOfReactions").map(|own| Reaction::new(own, &this)).collect::<Result<_>>()?;
        this.changing = this.reactions.iter().flat_map(|own| own.changes.keys().cloned()).collect();
        this.give_names();
        let names_in = |rule| this.math(Moment::Always).expr(rule).map(|own| own.names().map(str::to_owned).collect());
        let rules = this.quantities.values().filter_map(|own| Some((&own.name.text, own.rule?)));
        this.ruled = rules.map(|(name, rule)| Ok((name.clone(), names_in(rule)?))).collect::<Result<_>>()?;
        Ok(this)
    }

    fn declare(&mut self, element: &'m Element) -> Result<()> {
        let id = element.require("id")?;
        let quantity =
            Quantity { element, name: Name::new(id.text(), &with_closing_quote(&id)), rule: None, initial: None };
        let twice =
            || Error::input(format!("the id `{}` is declared twice", id.text())).at(&id).hint("rename one of the two");
        self.quantities.insert(id.text().to_owned(), quantity).map_or(Ok(()), |_| Err(twice()))
    }

    /// A kinetic law's parameter keeps its id if nothing else has it, and otherwise gets its reaction's in front.
    fn give_names(&mut self) {
        for (id, quantity) in &mut self.quantities {
            let is_constant =
                quantity.rule.is_none() && !self.changing.contains(id) && quantity.element.name != "reaction";
            quantity.name.text = match quantity.element.name.as_str() {
                "species" => self.naming.variable(id),
                "reaction" => self.naming.invented(id),
                _ if is_constant => self.naming.constant(id),
                _ => self.naming.variable(id),
            };
            self.constants.extend(is_constant.then(|| quantity.name.text.clone()));
        }
        let mut uses: FxHashMap<String, usize> = FxHashMap::default();
        for (_, name) in self.reactions.iter().flat_map(|own| &own.parameters) {
            *uses.entry(name.text.clone()).or_default() += 1;
        }
        for Reaction { id, parameters, .. } in &mut self.reactions {
            for (_, name) in parameters {
                let is_shared = uses[&name.text] > 1 || self.naming.taken.has(&name.text);
                name.text = self.naming.constant(&if is_shared {
                    format!("{}_{}", id.text(), name.text)
                } else {
                    name.text.clone()
                });
                self.constants.insert(name.text.clone());
            }
        }
    }

    fn get(&self, id: &Span) -> Result<&Quantity<'m>> {
        let unknown = || {
            Error::input(format!("nothing has the id `{}`", id.text()))
                .at(id)
                .suggest(id.text(), self.quantities.keys())
        };
        self.quantities.get(id.text()).ok_or_else(unknown)
    }

    fn get_mut(&mut self, id: &Span) -> Result<&mut Quantity<'m>> {
        self.get(id)?;
        Ok(&mut self.quantities[id.text()])
    }

    pub fn function(&self, id: &Span) -> Result<&'m Element> {
        let unknown = || {
            Error::input(format!("there is no function `{}`", id.text()))
                .at(id)
                .suggest(id.text(), self.functions.keys())
        };
        self.functions.get(id.text()).copied().ok_or_else(unknown)
    }

    pub fn is_constant(&self, name: &str) -> bool {
        self.constants.contains(name)
    }

    /// The names that an expression depends on, directly or through rules.
    pub fn names_behind<'e>(&'e self, expr: &'e Expr) -> FxHashSet<&'e str> {
        let (mut found, mut pending) = (FxHashSet::default(), expr.names().collect::<Vec<_>>());
        while let Some(name) = pending.pop() {
            if found.insert(name) {
                pending.extend(self.ruled.get(name).into_iter().flatten().map(String::as_str));
            }
        }
        found
    }

    pub fn name_of(&self, id: &str) -> &str {
        &self.quantities[id].name.text
    }

    /// Whether reactions change this species. One on the boundary is held, or set by a rule.
    pub fn is_changed_by_reactions(&self, id: &Span) -> Result<bool> {
        let Quantity { element, rule, .. } = self.get(id)?;
        let fault =
            |message: &str, hint: &str| Err(Error::input(format!("`{}` {message}", id.text())).at(id).hint(hint));
        match (element.flag("boundaryCondition")?, element.flag("constant")?) {
            _ if element.name != "species" => fault("is not a species", "a reaction can only change species"),
            (Some(true), _) => Ok(false),
            (_, is_constant) if is_constant == Some(true) || rule.is_some() => {
                fault("is constant or has a rule, so no reaction can change it", "set its boundaryCondition to true")
            }
            _ => Ok(true),
        }
    }

    /// The expression that an initial assignment gives a reference to a species. Fails if a rule makes it vary.
    pub fn assigned_stoichiometry(&self, reference: &Element) -> Result<Option<&'m Element>> {
        let Some(id) = reference.attribute("id")? else { return Ok(None) };
        let quantity = self.get(&id)?;
        Ok(quantity.rule.or(quantity.initial))
    }

    /// What an identifier means in an expression. A species is a concentration there, unless it says otherwise.
    pub fn value(&self, id: &Span, math: Math) -> Result<Expr> {
        let quantity = self.get(id)?;
        let own = match quantity.element.name.as_str() {
            "speciesReference" => Expr::int(reactions::stoichiometry(quantity.element, self)?, id),
            "reaction" => self.reactions
                [self.reactions.partition_point(|own| own.id.range().start < quantity.name.span.range().start)]
            .law(math)?,
            _ if math.moment == Moment::Always || self.is_constant(&quantity.name.text) => {
                Expr::name(&quantity.name.text, id)
            }
            _ => self.definition(quantity, math)?.ok_or_else(|| no_amount(quantity))?,
        };
        Ok(match self.size_for(quantity, math)? {
            Some(size) => own.with(Infix::Divide, size),
            None => own,
        })
    }

    /// The size of a species' compartment, if expressions take the species as a concentration.
    fn size_for(&self, quantity: &Quantity, math: Math) -> Result<Option<Expr>> {
        if quantity.element.name != "species" || quantity.element.flag("hasOnlySubstanceUnits")? == Some(true) {
            return Ok(None);
        }
        let compartment = quantity.element.require("compartment")?;
        let dimensions = self.get(&compartment)?.element.attribute("spatialDimensions")?;
        let is_point = dimensions.is_some_and(|own| own.text().parse() == Ok(0.0));
        // Its amount and its concentration cannot both stay as they are, and tools differ on which does.
        if quantity.element.flag("constant")? == Some(true) && self.get(&compartment)?.rule.is_some() {
            let error = unsupported("a constant concentration in a compartment with a rule is", &quantity.element.span);
            return Err(error.hint("give the species a rule of its own, or set its hasOnlySubstanceUnits to true"));
        }
        (!is_point).then(|| self.size(&compartment, math)).transpose()
    }

    fn size(&self, compartment: &Span, math: Math) -> Result<Expr> {
        if self.get(compartment)?.element.name != "compartment" {
            return Err(Error::input(format!("`{}` is not a compartment", compartment.text()))
                .at(compartment)
                .hint("name one"));
        }
        self.value(compartment, math)
    }

    /// The expression of its rule, or else its initial value. For a species, that is an amount.
    fn definition(&self, quantity: &Quantity, math: Math) -> Result<Option<Expr>> {
        let element = quantity.element;
        let (value, size) = match (quantity.rule.or(quantity.initial), element.attribute("initialConcentration")?) {
            (Some(written), _) => (math.expr(written)?.placed(&written.span), self.size_for(quantity, math)?),
            (None, Some(written)) => (literal(&written)?, Some(self.size(&element.require("compartment")?, math)?)),
            (None, None) => return written_value(element),
        };
        Ok(Some(match size {
            Some(size) => math.product(vec![value, size], &element.span),
            None => value,
        }))
    }

    /// Adds the constants and formulas to the file, and gives the variables.
    pub fn declare_all(&self, file: &mut ModelFile) -> Result<Vec<Variable>> {
        let mut variables = Vec::new();
        for (id, quantity) in
            self.quantities.iter().filter(|(_, own)| !matches!(&*own.element.name, "reaction" | "speciesReference"))
        {
            let moment = if quantity.rule.is_some() { Moment::Always } else { Moment::Start };
            let (name, value) = (quantity.name.clone(), self.definition(quantity, self.math(moment))?);
            match value {
                Some(value) if quantity.rule.is_some() => file.formulas.push(Definition { name, value }),
                _ if self.changing.contains(id) => {
                    let init = whole(value.ok_or_else(|| no_amount(quantity))?, &quantity.element.span)?;
                    variables.push(Variable { name, domain: Domain::Int, init: Some(init) });
                }
                // An amount that follows from a concentration stands nowhere in the file, so it cannot be rewritten.
                Some(value) if value.span.range() == quantity.element.span.range() => {
                    file.formulas.push(Definition { name, value })
                }
                value => file.constants.push(Constant { name, ty: Type::Double, value }),
            }
        }
        for (element, name) in self.reactions.iter().flat_map(|own| &own.parameters) {
            file.constants.push(Constant { name: name.clone(), ty: Type::Double, value: written_value(element)? });
        }
        Ok(variables)
    }

    pub fn math(&self, moment: Moment) -> Math<'_> {
        Math { quantities: self, moment, locals: &[], depth: 0 }
    }

    /// Each species' id with its name.
    pub fn species(&self) -> impl Iterator<Item = (&str, &Name)> {
        self.quantities
            .iter()
            .filter(|(_, own)| own.element.name == "species")
            .map(|(id, own)| (id.as_str(), &own.name))
    }
}

/// The attribute that holds the value of an element with this name.
pub fn value_attribute(element: &str) -> &'static str {
    match element {
        "compartment" => "size",
        "species" => "initialAmount",
        _ => "value",
    }
}

fn written_value(element: &Element) -> Result<Option<Expr>> {
    element.attribute(value_attribute(&element.name))?.map(|text| Ok(literal(&text)?.placed(&text))).transpose()
}

/// A new attribute goes right after this.
pub fn with_closing_quote(value: &Span) -> Span {
    let rest = &value.source().text[value.range().end..];
    value.source().span(value.range().start..value.range().end + rest.find(['"', '\'']).map_or(0, |quote| quote + 1))
}

/// An amount as an integer.
fn whole(amount: Expr, span: &Span) -> Result<Expr> {
    let fault = || Error::input(NOT_WHOLE.message).at(&amount.span).hint(NOT_WHOLE.hint);
    match amount.as_number() {
        Some(count) if count >= 0.0 && is_int(count) => return Ok(Expr::int(count as i32, span)),
        Some(_) => return Err(fault()),
        None => {}
    }
    let count = Expr::call("round", vec![amount.clone()], span);
    let tolerance = Expr::real(ROUNDING).with(Infix::Multiply, count.clone());
    let is_whole = amount.with(Infix::Subtract, count.clone()).absolute().compared(Relation::AtMost, tolerance);
    Ok(count.checked(is_whole, NOT_WHOLE, span))
}

fn no_amount(quantity: &Quantity) -> Error {
    Error::input(format!("`{}` has no initial value", quantity.name.text))
        .at(&quantity.element.span)
        .hint("give it an initialAmount")
}

fn set_twice(element: &Element) -> Error {
    Error::input(format!("this is the second <{}> for its target", element.name)).at(&element.span).hint("keep one")
}

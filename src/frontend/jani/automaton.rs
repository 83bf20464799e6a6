//! An automaton of the system, with its location as one more variable.

use std::borrow::Cow;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::assignments::{self, Write};
use super::declarations::{self, Declarations};
use super::expression::{Evaluator, Symbols};
use super::{check_keys, twice, wrapped};
use crate::base::json::Json;
use crate::base::{Error, Names, Result, Span, number};
use crate::frontend::prism::syntax::{Domain, Expr, Infix, Name, Variable};
use crate::model::Demand;

pub struct Automaton<'a> {
    pub name: Name,
    /// By their action. Silent edges have none.
    pub edges: IndexMap<Option<Cow<'a, str>>, Vec<Edge>>,
    /// The test for a location, a transient variable, and the value that it has there.
    pub transient_values: Vec<(Expr, String, Expr)>,
}

#[derive(Clone)]
pub struct Edge {
    /// It includes the test for the location.
    pub guard: Expr,
    pub destinations: Vec<Destination>,
    pub span: Span,
}

#[derive(Clone)]
pub struct Destination {
    /// `None` stands for 1, in both.
    pub probability: Option<Expr>,
    /// The probability, times the edge's rate in a CTMC.
    pub weight: Option<Expr>,
    pub writes: Vec<Write>,
    pub span: Span,
}

/// One for each element of the system, in its order.
pub fn read_all<'a>(
    root: Json<'a>,
    declarations: &mut Declarations<'a>,
    has_rates: bool,
) -> Result<Vec<Automaton<'a>>> {
    let mut definitions = FxHashMap::default();
    for automaton in root.require("automata")?.items()? {
        let keys = ["name", "variables", "functions", "restrict-initial", "locations", "initial-locations", "edges"];
        check_keys(automaton, &keys)?;
        if definitions.insert(automaton.require("name")?.string()?, automaton).is_some() {
            return Err(twice("automaton", automaton.require("name")?));
        }
    }
    let (mut names, mut automata) = (Names::default(), Vec::new());
    let elements = root.require("system")?.require("elements")?;
    for element in elements.items()? {
        check_keys(element, &["automaton", "input-enable"])?;
        let named = element.require("automaton")?;
        let wanted = named.string()?;
        let unknown = || Error::input(format!("there is no automaton `{wanted}`")).at(&named.span());
        let &definition = definitions.get(&wanted).ok_or_else(|| unknown().suggest(&wanted, definitions.keys()))?;
        let name = Name::new(names.fresh(&wanted), &named.span());
        let mut automaton = read(definition, name, automata.len(), declarations, has_rates)?;
        for action in element.list("input-enable")? {
            automaton.enable(action, declarations)?;
        }
        automata.push(automaton);
    }
    let none = || Error::input("the system has no automaton").at(&elements.span()).hint("list at least one");
    if automata.is_empty() { Err(none()) } else { Ok(automata) }
}

fn read<'a>(
    json: Json<'a>,
    name: Name,
    index: usize,
    declarations: &mut Declarations<'a>,
    has_rates: bool,
) -> Result<Automaton<'a>> {
    let mut locals = Symbols { functions: declarations::functions(json)?, ..Symbols::default() };
    for variable in json.list("variables")? {
        let value = declarations.add_variable(variable, Some((index, &name.text, &locals)))?;
        declarations::insert(&mut locals, variable, value)?;
    }
    let locations = Locations::new(json, &name, index, declarations)?;
    let evaluator = Evaluator::new(declarations, Some(&locals));
    let reader = Reader { evaluator, locations, has_rates };
    let mut automaton = Automaton { name, edges: IndexMap::new(), transient_values: reader.transient_values(json)? };
    for edge in json.list("edges")? {
        let action = edge.get("action").map(Json::string).transpose()?;
        automaton.edges.entry(action).or_default().push(reader.edge(edge)?);
    }
    let restriction = wrapped(json, "restrict-initial")?.map(|own| evaluator.scalar(own)).transpose()?;
    declarations.restrictions.extend(restriction);
    Ok(automaton)
}

impl<'a> Automaton<'a> {
    /// Adds a self-loop for wherever no edge with this action can be taken.
    fn enable(&mut self, action: Json<'a>, declarations: &Declarations) -> Result<()> {
        let (edges, span) = (self.edges.entry(Some(action.string()?)).or_default(), action.span());
        let guards: Vec<Expr> =
            edges.iter().map(|edge| declarations.allowance.copy(&edge.guard)).collect::<Result<_>>()?;
        let stay = Destination { probability: None, weight: None, writes: Vec::new(), span: span.clone() };
        edges.push(Edge { guard: Expr::any(guards, &span).not(), destinations: vec![stay], span });
        Ok(())
    }
}

struct Locations<'a> {
    numbers: FxHashMap<Cow<'a, str>, i32>,
    /// An automaton with one location needs none.
    variable: Option<String>,
}

impl<'a> Locations<'a> {
    fn new(automaton: Json<'a>, name: &Name, index: usize, declarations: &mut Declarations) -> Result<Self> {
        let mut numbers = FxHashMap::default();
        for (location, number) in automaton.require("locations")?.items()?.into_iter().zip(0..) {
            check_keys(location, &["name", "transient-values"])?;
            if numbers.insert(location.require("name")?.string()?, number).is_some() {
                return Err(twice("location", location.require("name")?));
            }
        }
        let variable = (numbers.len() > 1).then(|| declarations.naming.invented(&format!("{}_location", name.text)));
        let (locations, initial) = (Self { numbers, variable }, automaton.require("initial-locations")?);
        let (span, starts) = (&initial.span(), initial.items()?);
        let tests: Vec<Expr> = starts.iter().map(|&start| locations.test(start)).collect::<Result<_>>()?;
        let init = if let [only] = starts[..] { Some(Expr::int(locations.number(only)?, span)) } else { None };
        declarations.restrictions.extend(init.is_none().then(|| Expr::any(tests, span)));
        if let Some(variable) = &locations.variable {
            let domain =
                Domain::Range(Expr::int(0, span).into(), Expr::int(locations.numbers.len() as i32 - 1, span).into());
            declarations.add_state(Variable { name: Name::new(variable, span), domain, init }, Some(index));
        }
        Ok(locations)
    }

    fn number(&self, named: Json) -> Result<i32> {
        let name = named.string()?;
        let unknown = || Error::input(format!("this automaton has no location `{name}`")).at(&named.span());
        self.numbers.get(&*name).copied().ok_or_else(|| unknown().suggest(&name, self.numbers.keys()))
    }

    fn test(&self, named: Json) -> Result<Expr> {
        let (number, span) = (self.number(named)?, &named.span());
        let is_there = |variable: &String| Expr::name(variable, span).with(Infix::Equal, Expr::int(number, span));
        Ok(self.variable.as_ref().map_or(Expr::truth(true, span), is_there))
    }
}

struct Reader<'e> {
    evaluator: Evaluator<'e>,
    locations: Locations<'e>,
    has_rates: bool,
}

impl Reader<'_> {
    fn transient_values(&self, automaton: Json) -> Result<Vec<(Expr, String, Expr)>> {
        let (declarations, mut values) = (self.evaluator.declarations, Vec::new());
        for location in automaton.list("locations")? {
            let writes = self.writes(location, "transient-values")?;
            for (key, (name, value)) in assignments::effect(writes, declarations)? {
                if !declarations.transients.contains_key(&key) {
                    let error = Error::input(format!("`{key}` is not transient, so no location can set it"));
                    return Err(error.at(&name.span).hint("assign it on an edge"));
                }
                values.push((self.locations.test(location.require("name")?)?, key, value));
            }
        }
        Ok(values)
    }

    fn writes(&self, owner: Json, key: &str) -> Result<Vec<Write>> {
        let each = owner.list(key)?.into_iter().map(|assignment| assignments::read(assignment, &self.evaluator));
        Ok(each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn edge(&self, json: Json) -> Result<Edge> {
        check_keys(json, &["location", "action", "rate", "guard", "destinations", "assignments"])?;
        let (source, rate) = (json.require("location")?, wrapped(json, "rate")?);
        if let Some(rate) = rate.filter(|_| !self.has_rates) {
            return Err(Error::input("only an edge of a CTMC has a rate")
                .at(&rate.span())
                .hint("correct the model's type"));
        }
        let guard = wrapped(json, "guard")?.map(|own| self.evaluator.scalar(own)).transpose()?;
        let span = guard.as_ref().map_or(json.span(), |own| own.span.clone());
        let guard = Expr::all([self.locations.test(source)?].into_iter().chain(guard), &span);
        let destinations = json.require("destinations")?.items()?.into_iter().map(|own| self.destination(json, own));
        let edge = Edge { guard, destinations: destinations.collect::<Result<_>>()?, span: json.span() };
        // Rates hide the probabilities from the check that exploring makes.
        let written = edge.destinations.iter().map(|own| own.probability.as_ref().map_or(Some(1.0), Expr::as_number));
        match written.sum::<Option<f64>>().filter(|_| self.has_rates || edge.destinations.is_empty()) {
            Some(sum) if !Demand::SumsToOne.is_met(sum) => {
                let error = Error::input(format!("this edge's probabilities sum to {}, not 1", number::brief(sum, 12)));
                Err(error.at(&edge.span).hint("make them sum to 1"))
            }
            _ => Ok(edge),
        }
    }

    fn destination(&self, edge: Json, json: Json) -> Result<Destination> {
        check_keys(json, &["location", "probability", "assignments"])?;
        let (target, span) = (json.require("location")?, json.span());
        let mut writes = self.writes(edge, "assignments")?;
        writes.extend(self.writes(json, "assignments")?);
        let number = self.locations.number(target)?;
        if let Some(variable) =
            self.locations.variable.as_ref().filter(|_| !target.equals(edge.get("location").unwrap_or(json)))
        {
            let (target, value) = (Name::new(variable, &target.span()), Expr::int(number, &span));
            writes.push(Write { level: 0, target, condition: None, value });
        }
        let (rate, written) = (wrapped(edge, "rate")?, wrapped(json, "probability")?);
        let read = |own: Option<Json>| own.map(|own| self.evaluator.scalar(own)).transpose();
        let probability = read(written)?;
        // Exporters write `r/total` under the rate `total`, which is not a number where that is 0.
        let is_share = |own: &Json| {
            own.get("op").is_some_and(|operator| operator.is("/"))
                && own.get("right").zip(rate).is_some_and(|(a, b)| a.equals(b))
        };
        let weight = match written.filter(is_share) {
            Some(share) => read(share.get("left"))?,
            None => Expr::product([read(rate)?, probability.clone()], &span),
        };
        Ok(Destination { probability, weight, writes, span })
    }
}

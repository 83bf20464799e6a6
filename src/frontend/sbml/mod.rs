//! SBML levels 2 and 3, as the CTMC that counts the molecules of each species. `formats/sbml.md` says what of it is
//! supported.

mod math;
mod quantities;
mod reactions;
mod reversible;
mod xml;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Reading;
use super::prism::syntax::{Expr, ModelFile, ModelKeyword, Module, ModuleBody, Name, RewardItem, RewardSite, Rewards};
use crate::base::{Error, Names, Result, Source, Span};
use quantities::Quantities;
use xml::Element;

pub fn read(source: &Arc<Source>) -> Result<Reading> {
    let root = xml::parse(source)?;
    let model = model_of(&root)?;
    refuse_what_is_no_ctmc(model)?;
    let quantities = &Quantities::new(model)?;
    let mut file = ModelFile { keyword: Some((ModelKeyword::Ctmc, model.span.clone())), ..ModelFile::default() };
    let variables = quantities.declare_all(&mut file)?;
    let (mut commands, mut actions) = (Vec::new(), Names::new(quantities.reactions.iter().map(|own| own.id.text())));
    for reaction in &quantities.reactions {
        commands.extend(reaction.commands(quantities, &mut actions)?);
    }
    file.modules
        .push(Module { name: Name::new("reactions", &model.span), body: ModuleBody::Written { variables, commands } });
    for (id, Name { text, span }) in quantities.species() {
        let amount =
            RewardItem { site: RewardSite::State, guard: Expr::truth(true, span), value: Expr::name(text, span) };
        file.rewards.push(Rewards { name: Some(Name::new(id, span)), items: vec![amount], has_means: false });
    }
    drop_idle_constants(&mut file);
    let unchecked =
        model.listed("listOfConstraints").next().map(|_| "the model's constraints are not checked".to_owned());
    let warnings = [quantities.naming.warning(), unchecked, warning_of_moles(model)?];
    Ok(Reading { file, properties: Vec::new(), warnings: warnings.into_iter().flatten().collect() })
}

/// A compartment often has no size because nothing needs one, but other tools want a value for every constant.
fn drop_idle_constants(file: &mut ModelFile) {
    let (variables, commands) = file.modules[0].body.written();
    let updates = commands.iter().flat_map(|command| &command.updates);
    let expressions = (updates.flat_map(|update| &update.weight))
        .chain(variables.iter().flat_map(|variable| &variable.init))
        .chain(file.constants.iter().flat_map(|constant| &constant.value))
        .chain(file.formulas.iter().map(|formula| &formula.value))
        .chain(file.rewards.iter().flat_map(|rewards| &rewards.items).map(|item| &item.value));
    let used: FxHashSet<String> = expressions.flat_map(Expr::names).map(str::to_owned).collect();
    file.constants.retain(|constant| constant.value.is_some() || used.contains(&constant.name.text));
}

fn model_of(root: &Element) -> Result<&Element> {
    if root.name != "sbml" {
        let error = Error::input(format!("this is not SBML: it starts with <{}>", root.name));
        return Err(error.at(&root.span).hint("check that the file's extension names its format"));
    }
    let level = root.require("level")?;
    if !matches!(level.text(), "2" | "3") {
        return Err(
            unsupported(&format!("level {} of SBML is", level.text()), &level).hint("convert it to level 2 or 3")
        );
    }
    for (name, value) in root.attributes().filter(|(_, value)| matches!(value.text(), "true" | "1")) {
        if let Some(package) = name.strip_suffix(":required") {
            return Err(
                unsupported(&format!("the package `{package}` is"), value).hint("flatten the model to core SBML")
            );
        }
    }
    root.child("model")
        .ok_or_else(|| Error::input("this file has no <model>").at(&root.span).hint("check that it is the right one"))
}

fn refuse_what_is_no_ctmc(model: &Element) -> Result<()> {
    let hint = "in a CTMC, only reactions change the amounts";
    if let Some(event) = model.listed("listOfEvents").next() {
        return Err(unsupported("events are", &event.span).hint(hint));
    }
    if let Some(rule) = model.listed("listOfRules").find(|rule| rule.name != "assignmentRule") {
        let what = if rule.name == "rateRule" { "rate rules are" } else { "algebraic rules are" };
        return Err(unsupported(what, &rule.span).hint(hint));
    }
    for element in model.listed("listOfSpecies").chain([model]) {
        if let Some(factor) = element.attribute("conversionFactor")? {
            return Err(unsupported("conversion factors are", &factor).hint("put the factor into the stoichiometry"));
        }
    }
    Ok(())
}

/// Units are not converted, so a model in moles would be read as one of very few molecules.
fn warning_of_moles(model: &Element) -> Result<Option<String>> {
    let is_molar = |unit: &str| {
        let named = |own: &&Element| own.attributes().any(|(name, id)| name == "id" && id.text() == unit);
        let Some(definition) = model.listed("listOfUnitDefinitions").find(named) else {
            return matches!(unit, "mole" | "substance");
        };
        definition
            .listed("listOfUnits")
            .flat_map(Element::attributes)
            .any(|(name, kind)| name == "kind" && kind.text() == "mole")
    };
    let first_species =
        model.listed("listOfSpecies").next().map(|own| own.attribute("substanceUnits")).transpose()?.flatten();
    let unit = first_species.or(model.attribute("substanceUnits")?);
    let warning = "amounts are in moles or parts of one, and each unit was taken as one molecule; if that is not meant, give them in items";
    Ok(is_molar(unit.as_ref().map_or("substance", Span::text)).then(|| warning.to_owned()))
}

/// `what` ends in its verb.
fn unsupported(what: &str, span: &Span) -> Error {
    Error::unsupported(format!("{what} not supported")).at(span)
}

/// What takes the place of a value that is `written` in an attribute, or as MathML with any prefix.
pub fn replacement(written: &Span, number: &str) -> String {
    let Some(tag) = written.text().strip_prefix('<') else { return number.to_owned() };
    let name = tag.split(|c: char| c.is_whitespace() || c == '>' || c == '/').next().unwrap_or_default();
    let prefix = &name[..name.find(':').map_or(0, |colon| colon + 1)];
    format!("<{prefix}cn> {number} </{prefix}cn>")
}

/// The attribute that gives a value to the element in which `id` stands.
pub fn new_attribute(id: &Span, number: &str) -> String {
    let tag = id.source().text[..id.range().start].rsplit('<').next().unwrap_or_default();
    let name = tag.split_whitespace().next().and_then(|name| name.rsplit(':').next()).unwrap_or_default();
    format!(" {}=\"{number}\"", quantities::value_attribute(name))
}

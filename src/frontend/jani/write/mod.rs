//! Writes a model in a language as JANI, with its constants open. Formulas are written out where they are used.

mod automata;
mod expression;
mod properties;
mod text;

use indexmap::IndexSet;

use super::ALIAS;
use crate::base::{Context, Error, ErrorKind, Interval, Names, Result, Span};
use crate::frontend::prism::syntax::{ModelFile, PropertiesFile};
use crate::frontend::prism::{self, Binding, Bindings, Resolver, Scope, Symbol};
use crate::ir::network::{Declaration, Domain, Network};
use crate::ir::{Expr, Type};
use crate::model::ModelType;
use expression::Vocabulary;
pub use expression::quotient;
use properties::PropertyWriter;
use text::{lines, list, object, string, wrapped};

/// A model with its properties.
pub struct Content<'a> {
    pub name: &'a str,
    pub kind: ModelType,
    pub file: &'a ModelFile,
    pub properties: &'a PropertiesFile,
    /// The names of both.
    pub scope: &'a Scope,
    /// The constants that get another value than in the files, or that are to have none.
    pub bindings: &'a Bindings,
}

struct Writer<'n> {
    network: &'n Network,
    vocabulary: Vocabulary,
    /// The transient variable of each label and of each reward structure.
    labels: Vec<String>,
    rewards: Vec<String>,
}

pub fn write(content: &Content, context: &Context) -> Result<String> {
    if content.kind.has_intervals() {
        return Err(Error::unsupported("JANI cannot hold intervals")
            .hint("write a .tra, .pexp, .drn, .umb, .json or .prism file"));
    }
    let constants: Vec<String> = content.scope.constants().map(|(name, _)| name.to_owned()).collect();
    let open = &Bindings::new([], &constants);
    let network = &prism::translate(content.file, content.kind, content.scope, open)?;
    let (mut writer, transients) = Writer::new(network, content.scope);
    let resolver = &mut Resolver::new(content.scope, open);
    let variables = network.variables.iter().map(|variable| writer.variable(variable));
    let variables = lines(variables.collect::<Result<Vec<_>>>()?.into_iter().chain(transients), 1);
    let restriction = network.initial_condition.as_ref().map(|own| writer.vocabulary.text(own)).transpose()?;
    let ([actions, automata, system], functions) =
        (automata::write(&writer)?, writer.functions(content.file, resolver)?);
    let exits = !content.kind.is_continuous_time() && network.rewards.iter().any(|own| own.state.is_some());
    let features = [
        Some("derived-operators"),
        (!functions.is_empty()).then_some("functions"),
        exits.then_some("state-exit-rewards"),
    ];
    let members = [
        ("jani-version", "1".to_owned()),
        ("name", string(content.name)),
        ("type", string(&content.kind.to_string())),
        ("features", list(features.into_iter().flatten().map(string))),
        ("constants", writer.constants(content, resolver)?),
        ("variables", variables),
        ("functions", functions),
        ("restrict-initial", restriction.map(|own| wrapped(&own)).unwrap_or_default()),
        ("actions", actions),
        ("automata", automata),
        ("system", system),
        ("properties", writer.properties(content.properties, resolver, context)?),
    ];
    let present = members.iter().filter(|(_, value)| !value.is_empty());
    Ok(format!(
        "{{\n{}\n}}\n",
        present.map(|(key, value)| format!("  \"{key}\": {value}")).collect::<Vec<_>>().join(",\n")
    ))
}

impl<'n> Writer<'n> {
    /// Also gives the declarations of the transient variables.
    fn new(network: &'n Network, scope: &Scope) -> (Self, Vec<String>) {
        let (mut taken, mut declarations) = (Names::new(scope.names()), Vec::new());
        let mut declare = |name: &str, ty: &str, initial: &str| {
            let own = taken.fresh(name);
            let comment = if own == name { String::new() } else { string(&format!("{ALIAS}{name}")) };
            let (own, ty) = (string(&own), string(ty));
            declarations.push(object(&[
                ("name", &own),
                ("type", &ty),
                ("transient", "true"),
                ("initial-value", initial),
                ("comment", &comment),
            ]));
            own
        };
        let labels = network.labels.iter().map(|(name, _)| declare(name, "bool", "false")).collect();
        let titles =
            network.rewards.iter().zip(1..).map(|(own, number)| own.name.clone().unwrap_or(format!("reward{number}")));
        let rewards = titles.map(|title| declare(&title, "real", "0.0")).collect();
        let variables = network.variables.iter().map(|own| (string(&own.name), known_range(&own.domain))).collect();
        let inputs = network.open_constants.iter().map(|name| string(name)).collect();
        (Self { network, vocabulary: Vocabulary { variables, inputs }, labels, rewards }, declarations)
    }

    fn variable(&self, Declaration { name, domain, initial }: &Declaration) -> Result<String> {
        let (ty, default) = match domain {
            Domain::Bool => (string("bool"), "false".to_owned()),
            Domain::Int => (string("int"), "0".to_owned()),
            Domain::Range(low, high) => {
                let (low, high) = (self.vocabulary.text(&low.expr)?, self.vocabulary.text(&high.expr)?);
                (
                    object(&[
                        ("kind", "\"bounded\""),
                        ("base", "\"int\""),
                        ("lower-bound", &low),
                        ("upper-bound", &high),
                    ]),
                    low,
                )
            }
        };
        let initial = match initial {
            _ if self.network.initial_condition.is_some() => String::new(),
            Some(given) => self.vocabulary.text(&given.expr)?,
            None => default,
        };
        Ok(object(&[("name", &string(name)), ("type", &ty), ("initial-value", &initial)]))
    }

    /// Each comes after those that it uses.
    fn constants(&self, Content { scope, bindings, .. }: &Content, resolver: &mut Resolver) -> Result<String> {
        let (mut values, nowhere) = (Vec::new(), &Span::of_text("a constant", ""));
        for (name, ty) in scope.constants() {
            let written =
                if let Some(Symbol::Constant(_, Some(own))) = scope.get(name) { own.value.as_ref() } else { None };
            values.push(match (bindings.get(name), written) {
                (Some(Binding::Value(_)), _) => Some(Resolver::new(scope, bindings).name(name, nowhere)?),
                (None, Some(written)) => Some(resolver.stateless(written, ty)?),
                (Some(Binding::Parameter(_)), _) | (None, None) => None,
            });
        }
        let types: Vec<Type> = scope.constants().map(|(_, ty)| ty).collect();
        let declaration = |index: usize| {
            let value = values[index].as_ref().map(|own| self.vocabulary.text(own)).transpose()?.unwrap_or_default();
            Ok(object(&[
                ("name", &self.vocabulary.inputs[index]),
                ("type", type_name(types[index])),
                ("value", &value),
            ]))
        };
        Ok(lines(in_order_of_use(&values)?.into_iter().map(declaration).collect::<Result<Vec<_>>>()?, 1))
    }

    /// The formulas keep their names, for properties to use. One that has a fault is used nowhere, and is left out.
    fn functions(&self, file: &ModelFile, resolver: &mut Resolver) -> Result<String> {
        let mut functions = Vec::new();
        for name in file.formulas.iter().map(|formula| &formula.name) {
            let Ok(body) = resolver.name(&name.text, &name.span) else { continue };
            let (name, text) = (string(&name.text), self.vocabulary.text(&body)?);
            functions.push(object(&[
                ("name", &name),
                ("type", type_name(body.ty())),
                ("parameters", "[]"),
                ("body", &text),
            ]));
        }
        Ok(if functions.is_empty() { String::new() } else { lines(functions, 1) })
    }

    fn properties(&mut self, file: &PropertiesFile, resolver: &mut Resolver, context: &Context) -> Result<String> {
        let names = &prism::Vocabulary::of_network(self.network, file);
        let mut taken = Names::new(file.properties.iter().filter_map(|own| Some(own.name.as_ref()?.text.as_str())));
        let (mut writer, mut written) = (PropertyWriter { writer: self, file, names }, Vec::new());
        for (property, number) in file.properties.iter().zip(1..) {
            let name = property
                .name
                .as_ref()
                .map_or_else(|| taken.fresh(&format!("property{number}")), |own| own.text.clone());
            match writer.whole(resolver, &property.expr) {
                Ok(text) => written.push(object(&[("name", &string(&name)), ("expression", &text)])),
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    context.warn(format!("the property \"{name}\" was left out: {}", error.message()))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(lines(written, 1))
    }
}

fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "\"bool\"",
        Type::Int => "\"int\"",
        Type::Double => "\"real\"",
    }
}

fn known_range(domain: &Domain) -> Interval {
    let Domain::Range(low, high) = domain else { return Interval::EVERYTHING };
    Interval {
        low: low.expr.as_constant().unwrap_or(f64::NEG_INFINITY),
        high: high.expr.as_constant().unwrap_or(f64::INFINITY),
    }
}

/// The numbers of the constants that have these values, each after those that it reads.
fn in_order_of_use(values: &[Option<Expr>]) -> Result<IndexSet<usize>> {
    let (mut order, mut is_open) = (IndexSet::new(), vec![false; values.len()]);
    let mut pending: Vec<(usize, bool)> = (0..values.len()).rev().map(|index| (index, false)).collect();
    while let Some((index, is_ready)) = pending.pop() {
        match &values[index] {
            Some(value) if !is_ready && !order.contains(&index) => {
                if std::mem::replace(&mut is_open[index], true) {
                    return Err(Error::input("the constants' definitions form a cycle")
                        .at(value.span())
                        .hint("define one without the others"));
                }
                pending.push((index, true));
                pending.extend(value.inputs().into_iter().map(|used| (used, false)));
            }
            _ => _ = order.insert(index),
        }
    }
    Ok(order)
}

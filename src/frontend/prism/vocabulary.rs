//! The labels, named properties and reward structures that a property may refer to.

use super::Resolver;
use super::syntax::{self, PropertiesFile, RewardChoice};
use crate::base::{Error, Result, Span};
use crate::ir::network::Network;
use crate::ir::{Expr, Program, RewardStructure, Type};
use crate::model::{Model, ModelType};

const STORED_BUILT_IN: [(&str, Option<Expr>); 2] = [("init", None), ("deadlock", None)];

pub struct Vocabulary<'a> {
    pub kind: ModelType,
    file: &'a PropertiesFile,
    /// The model's labels, with their predicates if it is a program.
    labels: Vec<(&'a str, Option<&'a Expr>)>,
    /// The labels that every model has, with their predicates if no state space will store them.
    built_in: [(&'static str, Option<Expr>); 2],
    rewards: Vec<Option<&'a str>>,
    /// The reward structures that keep only expected values.
    pub averaged: Vec<usize>,
}

/// What a name in double quotes stands for.
pub enum Quoted<'a> {
    /// A label that is a condition on the program's variables.
    Predicate(Expr),
    /// A label or a named property of the properties file, still to be resolved.
    Definition(&'a syntax::Expr),
    /// `init`, `deadlock` or a label of an explicit model: see [`Model::label`].
    Stored,
}

impl<'a> Vocabulary<'a> {
    pub fn of_program(program: &'a Program, file: &'a PropertiesFile) -> Self {
        Self::of_parts(program.kind, &program.labels, &program.rewards, file)
    }

    pub fn of_network(network: &'a Network, file: &'a PropertiesFile) -> Self {
        Self::of_parts(network.kind, &network.labels, &network.rewards, file)
    }

    fn of_parts(
        kind: ModelType,
        labels: &'a [(String, Expr)],
        rewards: &'a [RewardStructure],
        file: &'a PropertiesFile,
    ) -> Self {
        let labels = labels.iter().map(|(name, predicate)| (name.as_str(), Some(predicate))).collect();
        let averaged = (0..rewards.len()).filter(|&index| rewards[index].has_means).collect();
        let rewards = rewards.iter().map(|rewards| rewards.name.as_deref()).collect();
        Self { kind, file, labels, built_in: STORED_BUILT_IN, rewards, averaged }
    }

    pub fn of_model(model: &'a Model, file: &'a PropertiesFile) -> Self {
        let labels =
            model.labels.iter().map(|(name, _)| name).chain(&model.names).map(|name| (name.as_str(), None)).collect();
        let rewards = model.rewards.iter().map(|rewards| rewards.name.as_deref()).collect();
        Self { kind: model.kind, file, labels, built_in: STORED_BUILT_IN, rewards, averaged: Vec::new() }
    }

    /// Defines `init` and `deadlock` by conditions, for an engine that builds no state space.
    pub fn with_built_in_labels(self, init: Expr, deadlock: Expr) -> Self {
        Self { built_in: [("init", Some(init)), ("deadlock", Some(deadlock))], ..self }
    }

    /// The model's own labels and the built-in ones.
    fn model_labels(&self) -> impl Iterator<Item = (&str, Option<&Expr>)> {
        let built_in = self.built_in.iter().map(|(name, predicate)| (*name, predicate.as_ref()));
        self.labels.iter().copied().chain(built_in)
    }

    /// The labels and named properties of the properties file.
    fn definitions(&self) -> impl Iterator<Item = (&'a str, &'a syntax::Expr)> {
        let labels = self.file.labels.iter().map(|label| (label.name.text.as_str(), &label.value));
        let properties = self.file.properties.iter();
        labels.chain(properties.filter_map(|property| Some((property.name.as_ref()?.text.as_str(), &property.expr))))
    }

    pub fn quoted(&self, name: &str, span: &Span) -> Result<Quoted<'a>> {
        if let Some((_, predicate)) = self.model_labels().find(|(known, _)| *known == name) {
            return Ok(predicate.cloned().map_or(Quoted::Stored, Quoted::Predicate));
        }
        if let Some((_, body)) = self.definitions().find(|(known, _)| *known == name) {
            return Ok(Quoted::Definition(body));
        }
        let known = self.model_labels().map(|(known, _)| known).chain(self.definitions().map(|(known, _)| known));
        Err(Error::input(format!("there is no label or property \"{name}\"")).at(span).suggest(name, known))
    }

    /// Checks that the properties file gives no label a second meaning.
    pub fn check_labels(&self) -> Result<()> {
        super::modules::check_distinct(self.file.labels.iter().map(|label| &label.name), "label")?;
        super::modules::check_distinct(
            self.file.properties.iter().filter_map(|property| property.name.as_ref()),
            "property name",
        )?;
        let taken = |name: &str| self.model_labels().any(|(own, _)| own == name);
        match self.file.labels.iter().find(|label| taken(&label.name.text)) {
            Some(label) => Err(Error::input(format!("the model already has the label \"{}\"", label.name.text))
                .at(&label.name.span)
                .hint("choose another name")),
            None => Ok(()),
        }
    }

    /// The index of the reward structure that an `R` operator at `span` picks.
    pub fn reward_index(&self, choice: &RewardChoice, resolver: &mut Resolver, span: &Span) -> Result<usize> {
        let count = self.rewards.len();
        let position = match choice {
            _ if count == 0 => {
                return Err(Error::input("the model has no rewards")
                    .at(span)
                    .hint("add a `rewards ... endrewards` block, or the reward files"));
            }
            RewardChoice::First => 1.0,
            RewardChoice::Numbered(index) => resolver.value(index, Type::Int)?,
            RewardChoice::Named(name) => {
                let unknown = || Error::input(format!("there is no reward structure \"{}\"", name.text)).at(&name.span);
                let index = self.rewards.iter().position(|known| *known == Some(&name.text));
                return index.ok_or_else(|| unknown().suggest(&name.text, self.rewards.iter().flatten()));
            }
        };
        if position < 1.0 || position > count as f64 {
            return Err(Error::input(format!("there is no reward structure number {position}"))
                .at(span)
                .hint(format!("they are numbered from 1 to {count}")));
        }
        Ok(position as usize - 1)
    }
}

//! From an experiment to a model that is ready for one valuation after another.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Experiment;
use super::endless::Endless;
use super::loaded::Form;
use super::space::{self, Space};
use super::sweep::{Assignment, Point};
use crate::base::Result;
use crate::base::cache::{Kept, Key};
use crate::check::{Checkable, Checker};
use crate::explore::{self, Explored};
use crate::frontend::prism::{self, Bindings, Vocabulary, syntax};
use crate::ir::Program;
use crate::model::Model;

/// A model with compiled properties, and the plans that they have needed so far.
pub struct Prepared {
    /// Of an endless model, this has only the first few states. Its answers hold, but are wide.
    pub checker: Arc<Checker>,
    pub endless: Option<Endless>,
    /// Changes whenever the model or a property does.
    pub key: Key,
    warnings: Vec<String>,
}

impl Kept for Prepared {
    fn bytes(&self) -> usize {
        // The model, and about as much again for each property's plan and workspace.
        self.checker.model.bytes() * (1 + self.checker.queries.len())
    }
}

/// A model that other properties with the same needs can share.
pub struct Built {
    pub model: Arc<Model>,
    pub warnings: Vec<String>,
}

impl Kept for Built {
    fn bytes(&self) -> usize {
        self.model.bytes()
    }
}

impl Experiment<'_> {
    /// The model at `point` with `parameters` left symbolic, and `properties` as its queries.
    ///
    /// No parameter may be [structural](super::LoadedModel::is_structural). Their values in `point`
    /// are ignored, so a kept model serves for any nominal values.
    pub fn prepare(&self, point: &Point, parameters: &[String], properties: &[&syntax::Expr]) -> Result<Arc<Prepared>> {
        self.context.monitor.check()?;
        let symbolic: FxHashSet<&String> = parameters.iter().collect();
        let mut fixed: Vec<&Assignment> = point.iter().filter(|given| !symbolic.contains(&given.name)).collect();
        fixed.sort_by_key(|given| &given.name);
        let fixed: Vec<_> = fixed.iter().map(|given| (&given.name, &given.value)).collect();
        // A constant of the properties alone changes the queries, but not the model.
        let in_model: Vec<_> = fixed.iter().filter(|(name, _)| self.loaded.scope.get(name).is_some()).collect();
        let model_key = Key::of(&(self.loaded.key, in_model, parameters, self.max_states));
        let texts: Vec<_> = properties
            .iter()
            .map(|property| (&property.span.source().name, property.span.range(), property.span.text()))
            .collect();
        let key = Key::of(&(model_key, self.file_key, &fixed, texts));
        let make = || self.compile_and_build(&point.bindings(parameters), properties, model_key, key);
        let prepared = self.context.cache.get_or_make(key, make)?;
        prepared.warnings.iter().for_each(|warning| self.context.warn(warning));
        Ok(prepared)
    }

    fn compile_and_build(
        &self,
        bindings: &Bindings,
        properties: &[&syntax::Expr],
        model_key: Key,
        key: Key,
    ) -> Result<Prepared> {
        let compile = |vocabulary: &Vocabulary| -> Result<Vec<Checkable>> {
            vocabulary.check_labels()?;
            properties.iter().map(|property| Checkable::compile(property, vocabulary, &self.scope, bindings)).collect()
        };
        let Form::Language { file, .. } = &self.loaded.form else {
            let model = self.full_model(bindings)?;
            let queries = compile(&Vocabulary::of_model(&model, &self.file))?;
            let checker = Arc::new(Checker::new(model, queries));
            return Ok(Prepared { checker, endless: None, key, warnings: Vec::new() });
        };
        let program = prism::compile(file, self.loaded.kind, &self.loaded.scope, bindings)?;
        self.context.monitor.check()?;
        let queries = compile(&Vocabulary::of_program(&program, &self.file))?;
        let absorbing = Checkable::decided_in_all(&queries);
        let rewards: Vec<bool> =
            (0..program.rewards.len()).map(|index| queries.iter().any(|own| own.query.uses_rewards(index))).collect();
        let options = explore::Options { absorbing, max_states: self.max_states, compile_after: None };
        let build = |max_states: Option<usize>| {
            let needs = Key::of(&(model_key, &options.absorbing, &rewards, max_states));
            let options = explore::Options { max_states, ..options.clone() };
            self.context.cache.get_or_make(needs, || self.build(&program, &options, &rewards))
        };
        Ok(match space::survey(&program, &options, &queries, &self.context.monitor, build)? {
            Space::Whole(built) => {
                let checker = Arc::new(Checker::new(Arc::clone(&built.model), queries));
                Prepared { checker, endless: None, key, warnings: built.warnings.clone() }
            }
            Space::Endless { start, is_proved } => {
                let checker = Arc::new(Checker::new(start, queries));
                let endless = Some(Endless::new(program, options, Arc::clone(&checker), is_proved));
                Prepared { checker, endless, key, warnings: Vec::new() }
            }
        })
    }

    fn build(&self, program: &Program, options: &explore::Options, rewards: &[bool]) -> Result<Built> {
        let Explored { mut model, mut warnings } = explore::explore(program, options, &self.context.monitor)?;
        self.context.monitor.check()?;
        explore::add_rewards(program, &mut model, |index| rewards[index])?;
        warnings.extend(program.unsettled.warnings());
        Ok(Built { model: Arc::new(model), warnings })
    }
}

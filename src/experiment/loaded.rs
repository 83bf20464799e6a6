//! A model as it was read from its files.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::base::cache::{Kept, Key};
use crate::base::{Context, Error, Remedy, Result, Source};
use crate::frontend::prism::syntax::{ModelFile, Property};
use crate::frontend::prism::{self, Scope};
use crate::frontend::{Language, Reading};
use crate::model::{Graph, Model, ModelType, StateId, WeightId, WeightTable};

/// A model as it was read, before any constant has a value.
pub struct LoadedModel {
    /// Changes whenever the content, or an option that affects reading it, does.
    pub key: Key,
    pub kind: ModelType,
    pub scope: Scope,
    pub form: Form,
    pub warnings: Vec<String>,
}

pub enum Form {
    Language {
        language: Language,
        source: Arc<Source>,
        file: Box<ModelFile>,
        /// Those that stand in the model's own file.
        properties: Vec<Property>,
        /// The constants that shape the state space.
        structural: FxHashSet<String>,
    },
    Explicit(Arc<Model>),
}

impl Kept for LoadedModel {
    fn bytes(&self) -> usize {
        /// A syntax tree is about this many times the size of its text.
        const TREE_OVERHEAD: usize = 30;
        match &self.form {
            Form::Language { source, .. } => TREE_OVERHEAD * source.text.len(),
            Form::Explicit(model) => model.bytes(),
        }
    }
}

impl LoadedModel {
    /// Reads a model in a language. `kind` is its type, for a file that does not say.
    pub fn from_source(
        source: Arc<Source>,
        language: Language,
        kind: Option<ModelType>,
        context: &Context,
    ) -> Result<Arc<Self>> {
        let key = Key::of(&(&source.name, &source.text, source.encoding, language, kind));
        context.cache.get_or_make(key, || Self::parse(source, language, kind, key, context))
    }

    /// A model that lists its states. `key` stands for all that it was made from.
    pub fn from_explicit(model: Model, scope: Scope, key: Key) -> Self {
        Self { key, kind: model.kind, scope, form: Form::Explicit(Arc::new(model)), warnings: Vec::new() }
    }

    /// The constants and formulas of a file that only another checker can read in full, over a model of one state.
    pub fn from_declarations(source: &Source) -> Result<Self> {
        let declarations = prism::parse_properties(&prism::only_declarations(source))?;
        let mut scope = Scope::default();
        scope.declare_all(&declarations.constants, &declarations.formulas)?;
        let mut graph = Graph::new(false);
        graph.push_branch(StateId::new(0), WeightId::ONE);
        graph.end_choice();
        let model = Model::new(ModelType::Dtmc, graph, WeightTable::default(), vec![StateId::new(0)]);
        Ok(Self::from_explicit(model, scope, Key::of(&("declarations", &source.name, &source.text))))
    }

    fn parse(
        source: Arc<Source>,
        language: Language,
        given: Option<ModelType>,
        key: Key,
        context: &Context,
    ) -> Result<Self> {
        let Reading { file, properties, mut warnings } = language.read(&source)?;
        if file.modules.is_empty() {
            let error = Error::input(format!("{} has no module", source.name)).at(&source.span(0..0));
            return Err(error.hint("a model needs a `module ... endmodule` block; check that this is the right file"));
        }
        let kind = match (prism::declared_type(&file).zip(file.keyword.as_ref()), given) {
            (Some((declared, (_, span))), Some(given)) if declared != given.without_intervals() => {
                return Err(Error::input(format!("the file says {declared}, but the type {given} was given"))
                    .at(span)
                    .remedy(Remedy::DropModelType { declared: declared.to_string(), given: given.to_string() }));
            }
            (Some((kind, _)), _) | (None, Some(kind)) => kind,
            (None, None) => {
                let warning = format!("{} names no model type, so it is an MDP, as in PRISM", source.name);
                warnings.push(context.advised(warning, Remedy::StateModelType));
                ModelType::Mdp
            }
        };
        let kind = prism::full_type(&file, kind)?;
        let scope = prism::scope_of(&file)?;
        let structural = prism::structural_constants(&file);
        let form = Form::Language { language, source, file: Box::new(file), properties, structural };
        Ok(Self { key, kind, scope, form, warnings })
    }

    /// The language of its constants' declarations. Those of a matrix are in properties, and so in PRISM's.
    pub fn language(&self) -> Language {
        if let Form::Language { language, .. } = self.form { language } else { Language::Prism }
    }

    pub fn properties(&self) -> &[Property] {
        if let Form::Language { properties, .. } = &self.form { properties } else { &[] }
    }

    /// The model's text, if it is in a language.
    pub fn source(&self) -> Option<&Arc<Source>> {
        match &self.form {
            Form::Language { source, .. } => Some(source),
            Form::Explicit(_) => None,
        }
    }

    /// Whether the model must be built again for each value of this constant.
    pub fn is_structural(&self, constant: &str) -> bool {
        matches!(&self.form, Form::Language { structural, .. } if structural.contains(constant))
    }
}

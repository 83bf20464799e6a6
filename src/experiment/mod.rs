//! What every engine starts from: a model, the properties chosen, and the values of constants.
//!
//! PRISM calls that an experiment. This module turns one into models that are ready to be solved, and
//! builds as few as it can: a constant that leaves the state space alone stays symbolic.

mod check;
mod cover;
mod distribution;
mod endless;
mod factors;
mod family;
mod implied;
mod loaded;
mod names;
mod parameter;
mod prepare;
mod report;
mod rounds;
mod settings;
pub mod skipped;
mod space;
mod state_wise;
mod states;
mod summary;
mod sweep;
mod table;
mod value_list;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::base::cache::Key;
use crate::base::{ConstantValue, Context, Error, Remedy, Result, Source, Span};
use crate::explore::{self, Explored};
use crate::frontend::Language;
use crate::frontend::jani::Content;
use crate::frontend::prism::syntax::{self, PropertiesFile, Property};
use crate::frontend::prism::{self, Bindings, Resolver, Scope, Symbol};
use crate::io::{self, FileName, Format};
use crate::ir::Program;
use crate::model::{Model, STATE_NUMBER};
use crate::transform;
pub use cover::Cover;
pub use distribution::DistributionResult;
pub use family::{OpenFamily, PreparedFamily};
pub use loaded::{Form, LoadedModel};
pub use parameter::{Amount, Parameter, ParameterSpec, RangeEnd, RangeSpec, ValuesSpec, are_finite};
pub use prepare::Prepared;
pub use report::{CheckReport, CheckResult, caveats_of};
pub use settings::{checked_precision, fresh_seed};
pub use skipped::{SkippedPoint, Skips};
pub use states::StateSelector;
pub use summary::ModelSummary;
pub use sweep::{Assignment, Axis, Point, Sweep};

pub use value_list::ValueReader;

pub use check::{batch_size, check};

#[derive(Clone)]
pub struct Experiment<'a> {
    pub context: &'a Context<'a>,
    pub loaded: Arc<LoadedModel>,
    /// All properties that were added, with their declarations, as one file.
    pub file: PropertiesFile,
    /// Changes whenever `file` does.
    file_key: Key,
    /// The properties to work on. The others may still be referred to by name.
    pub selected: Vec<Property>,
    /// The names of the model and of `file`.
    pub scope: Scope,
    pub sweep: Sweep,
    /// Building a model with more states than this is an error.
    pub max_states: Option<usize>,
}

impl<'a> Experiment<'a> {
    /// An experiment without properties, in which every constant has the value of the model's file.
    pub fn new(loaded: Arc<LoadedModel>, max_states: Option<usize>, context: &'a Context) -> Self {
        for warning in &loaded.warnings {
            context.warn(warning);
        }
        Self {
            context,
            scope: loaded.scope.clone(),
            file: PropertiesFile { properties: loaded.properties().to_vec(), ..PropertiesFile::default() },
            loaded,
            file_key: Key::of(&()),
            selected: Vec::new(),
            sweep: Sweep::default(),
            max_states,
        }
    }

    /// Reads a text of properties and declarations. Gives its properties, for the caller to select from.
    pub fn add_properties(&mut self, source: &Arc<Source>) -> Result<Vec<Property>> {
        self.context.monitor.check()?;
        let part = prism::parse_properties(source)?;
        self.context.monitor.check()?;
        self.scope.declare_all(&part.constants, &part.formulas)?;
        self.file_key = Key::of(&(self.file_key, &source.name, &source.text));
        self.file.constants.extend(part.constants);
        self.file.formulas.extend(part.formulas);
        self.file.labels.extend(part.labels);
        // A property takes the place of one in the model's own file that has its name.
        let names: FxHashSet<&str> =
            part.properties.iter().filter_map(|own| Some(own.name.as_ref()?.text.as_str())).collect();
        let is_replaced = |own: &Property| own.name.as_ref().is_some_and(|name| names.contains(name.text.as_str()));
        self.file.properties.retain(|own| own.translation.is_none() || !is_replaced(own));
        self.file.properties.extend_from_slice(&part.properties);
        Ok(part.properties)
    }

    /// Chooses the properties to work on.
    pub fn select(&mut self, properties: Vec<Property>) {
        // A matrix may have been exported from a model with an `x` of its own, which the user may still mean.
        let is_numbered = matches!(&self.loaded.form, Form::Explicit(model) if model.is_numbered)
            && matches!(self.scope.get(STATE_NUMBER), Some(Symbol::Variable(..)));
        if is_numbered && properties.iter().any(|property| self.names_in(property).contains(STATE_NUMBER)) {
            self.context.warn(format!("the model has no variables, so `{STATE_NUMBER}` is the number of a state"));
        }
        self.selected = properties;
    }

    /// The same experiment under another context's monitor, and with its warnings going there.
    pub fn within(&self, context: &'a Context) -> Self {
        Self { context, ..self.clone() }
    }

    /// The one selected property, for a computation that takes no more.
    pub fn only_property(&self) -> Result<&Property> {
        match &self.selected[..] {
            [property] => Ok(property),
            all => Err(Error::input(format!("{} properties were given where one is needed", all.len()))
                .hint("give them one at a time")),
        }
    }

    /// The expressions of the selected properties.
    pub fn expressions(&self) -> Vec<&syntax::Expr> {
        self.selected.iter().map(|property| &property.expr).collect()
    }

    /// A constant's value in `bindings`, or else the value that the files give it.
    pub fn value_of(&self, constant: &str, bindings: &Bindings, span: &Span) -> Result<ConstantValue> {
        Resolver::new(&self.scope, bindings).name(constant, span)?.constant_value()
    }

    /// The model as a program, if it is written in a language.
    pub fn program(&self, bindings: &Bindings) -> Result<Option<Program>> {
        let Form::Language { file, .. } = &self.loaded.form else { return Ok(None) };
        prism::compile(file, self.loaded.kind, &self.loaded.scope, bindings).map(Some)
    }

    /// A model that was given state by state, whatever the limit on exploring.
    pub fn given_model(&self, bindings: &Bindings) -> Result<Arc<Model>> {
        match &self.loaded.form {
            Form::Explicit(model) => model.bind(bindings.parameters(), |name| bindings.value(name)),
            Form::Language { .. } => self.full_model(bindings),
        }
    }

    /// All reachable states, with every label and reward.
    pub fn full_model(&self, bindings: &Bindings) -> Result<Arc<Model>> {
        let program = match &self.loaded.form {
            Form::Explicit(model) if let Some(limit) = self.max_states.filter(|&limit| model.states() > limit) => {
                let error = Error::limit(format!("the model has more than {limit} states"));
                return Err(error.remedy(Remedy::RaiseStateLimit(model.states())));
            }
            Form::Explicit(_) => return self.given_model(bindings),
            Form::Language { file, .. } => prism::compile(file, self.loaded.kind, &self.loaded.scope, bindings)?,
        };
        let options = explore::Options { max_states: self.max_states, ..Default::default() };
        space::refuse_endless(&program, &options, &self.context.monitor)?;
        let Explored { mut model, warnings } = explore::explore(&program, &options, &self.context.monitor)?;
        explore::add_labels(&program, &mut model)?;
        explore::add_rewards(&program, &mut model, |_| true)?;
        for warning in warnings.into_iter().chain(program.unsettled.warnings()) {
            self.context.warn(warning);
        }
        Ok(Arc::new(model))
    }

    /// Writes the model as a program, unless it is a matrix or the format lists states. PRISM's language is written so
    /// only from another one. Gives the files.
    pub fn save_as_program(&self, bindings: &Bindings, path: &Path, format: Format) -> Result<Option<Vec<PathBuf>>> {
        let (Form::Language { file, language: own, .. }, Some(language)) = (&self.loaded.form, format.language())
        else {
            return Ok(None);
        };
        if (*own, language) == (Language::Prism, Language::Prism) {
            return Ok(None);
        }
        let (name, kind) = (&FileName::new(path).stem(), self.loaded.kind);
        let content = Content { name, kind, file, properties: &self.file, scope: &self.scope, bindings };
        io::program::save(&content, path, language, self.context).map(Some)
    }

    /// No file says that a reward is a mean, so a bound on it is refused here but would be accepted there.
    pub fn warn_of_mean_rewards(&self) {
        let Form::Language { file, .. } = &self.loaded.form else { return };
        for name in file.rewards.iter().filter(|own| own.has_means).flat_map(|own| &own.name) {
            self.context.warn(format!(
                "the reward \"{}\" depends on an edge's destination and is converted to its mean, so expected values \
                 stay the same but bounds on it in a path do not",
                name.text
            ));
        }
    }

    /// The full model with its states numbered as the user knows them: as in its file, or else as PRISM would.
    pub fn numbered_model(&self, bindings: &Bindings) -> Result<Model> {
        let mut model = Arc::unwrap_or_clone(self.full_model(bindings)?);
        if matches!(self.loaded.form, Form::Language { .. }) {
            transform::sort_states(&mut model);
        }
        Ok(model)
    }
}

/// A property as reports show it.
pub fn title(property: &Property) -> String {
    let text = property.translation.clone().unwrap_or_else(|| property.expr.span.tidy_text());
    property.name.as_ref().map_or_else(|| text.clone(), |name| format!("\"{}\": {text}", name.text))
}

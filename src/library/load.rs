//! Reads a model from its file or its text.

use std::sync::Arc;

use super::Model;
use crate::base::cache::Key;
use crate::base::{Context, Error, Monitor, Remedy, Result, Span};
use crate::experiment::{Form, LoadedModel, StateSelector, checked_precision};
use crate::frontend::Language;
use crate::frontend::prism::syntax::PropertiesFile;
use crate::frontend::prism::{Bindings, Scope};
use crate::io::{Format, Input, Job, ModelFiles};
use crate::model::{self, ModelType, StateId};

/// Reads a [`Model`] whose file does not say all that is needed.
#[derive(Debug, Clone)]
#[must_use]
pub struct Loader {
    pub(crate) input: Input,
    pub(crate) format: Option<Format>,
    pub(crate) kind: Option<ModelType>,
    pub(crate) initial: Option<Span>,
    pub(crate) normalises: bool,
    /// For the operators in `initial`.
    pub(crate) precision: Option<f64>,
}

impl Model {
    /// Reads a model in the format that its extension names. [`Loader`] has further options.
    pub fn load(input: impl Into<Input>) -> Result<Self> {
        Loader::new(input).load()
    }

    /// Reads a model from its text in PRISM's language.
    pub fn parse(text: &str) -> Result<Self> {
        Self::load(Input::Text { name: "the model".to_owned(), text: text.to_owned() })
    }
}

impl Loader {
    /// Starts from a path, or from a file's content.
    pub fn new(input: impl Into<Input>) -> Self {
        Self { input: input.into(), format: None, kind: None, initial: None, normalises: false, precision: None }
    }

    /// The format, where the extension does not say.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// The kind of model, where the file does not say.
    pub fn kind(self, kind: ModelType) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// The initial states of a matrix: numbers such as `0,4`, a label, or a condition on variables.
    pub fn initial_states(self, states: &str) -> Self {
        Self { initial: Some(Span::of_text("the initial states", states)), ..self }
    }

    /// Scales the rows of a matrix that miss 1 through rounding. A warning says by how much.
    pub fn normalise(self) -> Self {
        Self { normalises: true, ..self }
    }

    /// Reads the model.
    pub fn load(self) -> Result<Model> {
        self.load_with(&Monitor::default())
    }

    /// The same under a monitor, which hears of the reading and can cancel it.
    pub fn load_with(self, monitor: &Monitor) -> Result<Model> {
        Model::new(monitor.clone(), |context| self.read(context))
    }

    pub(crate) fn read(&self, context: &Context) -> Result<Arc<LoadedModel>> {
        let format = self.format.or_else(|| self.input.format()).unwrap_or(Format::Prism);
        match format.language() {
            Some(language) if self.initial.is_some() => {
                let error =
                    Error::input(format!("initial states are named for matrices, and this model is in {language}"));
                Err(if language == Language::Prism {
                    error.remedy(Remedy::DeclareInitialStates)
                } else {
                    error.hint("give them in the file")
                })
            }
            Some(language) if self.normalises => {
                let error = Error::input(format!(
                    "only the rows of a matrix can be normalised, and this model is in {language}"
                ));
                Err(error.hint("correct its probabilities, or divide them by their sum"))
            }
            Some(language) => LoadedModel::from_source(self.input.source()?, language, self.kind, context),
            None => self.read_explicit(format, context),
        }
    }

    fn read_explicit(&self, format: Format, context: &Context) -> Result<Arc<LoadedModel>> {
        let files = match &self.input {
            Input::Path(path) => ModelFiles::read(path, format, &context.monitor)?,
            Input::Text { name, text } => ModelFiles::of_text(name, text, format),
        };
        let precision = checked_precision(self.precision)?;
        let initial = self.initial.as_ref().map(|states| (states.text(), precision.to_bits()));
        let key = Key::of(&(files.digests(), format, self.kind, initial, self.normalises));
        context.cache.get_or_make(key, || {
            // The warnings are cached with the model, so that each computation that uses it gets them.
            let reading = context.apart(context.monitor.clone());
            let job = Job {
                kind: self.kind,
                has_initial: self.initial.is_some(),
                normalises: self.normalises,
                ..Job::new(&reading)
            };
            let mut model = Arc::new(files.parse(&job)?);
            let scope = Scope::of_explicit(&model);
            if let Some(states) = &self.initial {
                let initial = select(states, &model, &scope, precision, &context.monitor)?;
                Arc::make_mut(&mut model).initial = initial;
            }
            let warnings = reading.take_warnings();
            Ok(LoadedModel { key, kind: model.kind, scope, form: Form::Explicit(model), warnings })
        })
    }
}

/// The states that a text names, in a model whose parameters have no values yet.
fn select(
    states: &Span,
    model: &Arc<model::Model>,
    scope: &Scope,
    precision: f64,
    monitor: &Monitor,
) -> Result<Vec<StateId>> {
    let valuation = || match model.table.parameters.first() {
        None => Ok(Vec::new()),
        Some(name) => {
            Err(Error::unsupported(format!("the initial states cannot depend on a parameter such as `{name}`"))
                .at(states)
                .hint("name them by numbers, labels and variables alone"))
        }
    };
    let selector = StateSelector {
        model,
        file: &PropertiesFile::default(),
        scope,
        bindings: &Bindings::new([], &model.table.parameters),
        valuation: &valuation,
        precision,
        monitor,
    };
    selector.select(states)
}

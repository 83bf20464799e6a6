//! A model as a sparse matrix.

use indexmap::IndexMap;
use sprs::{CsMat, CsMatView};

use super::Model;
use crate::base::cache::Key;
use crate::base::{Error, Monitor, Remedy, Result, Span};
use crate::experiment::{Experiment, Form, LoadedModel};
use crate::frontend::prism::Scope;
use crate::io::{Job, sparse};
use crate::model::{self, ModelType};
use crate::transform;

/// A model's transition matrix. States are numbered as `convert` numbers them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SparseModel {
    /// The kind of model.
    pub kind: ModelType,
    /// Probabilities, or a CTMC's rates, in compressed rows: a row for each choice, a column for each state.
    pub matrix: CsMat<f64>,
    /// State `s` has the rows `row_starts[s]..row_starts[s + 1]`; in a chain, just row `s`.
    pub row_starts: Vec<usize>,
    /// Each label with its states, `init` and `deadlock` included.
    pub labels: IndexMap<String, Vec<usize>>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Makes a [`Model`] from a matrix. [`Model::from_matrix`] starts one.
#[derive(Debug, Clone)]
#[must_use]
pub struct MatrixBuilder<'a>(sparse::Parts<'a>);

impl MatrixBuilder<'_> {
    /// Gives some states a label, which a property names in double quotes.
    pub fn label(mut self, name: &str, states: impl IntoIterator<Item = usize>) -> Self {
        self.0.labels.entry(name.to_owned()).or_default().extend(states);
        self
    }

    /// The initial states. Without any, state 0 is taken, with a warning.
    pub fn initial_states(self, states: impl IntoIterator<Item = usize>) -> Self {
        self.label("init", states)
    }

    /// For an MDP: state `s` has the rows `starts[s]..starts[s + 1]` as its choices.
    pub fn row_starts(mut self, starts: impl IntoIterator<Item = usize>) -> Self {
        self.0.row_starts = Some(starts.into_iter().collect());
        self
    }

    /// What each state earns under a reward structure: per step, or in a CTMC per unit of time.
    pub fn state_rewards(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.0.rewards.entry(name.to_owned()).or_default().by_state = Some(values.into_iter().collect());
        self
    }

    /// What taking any transition of each row earns under a reward structure.
    pub fn row_rewards(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.0.rewards.entry(name.to_owned()).or_default().by_row = Some(values.into_iter().collect());
        self
    }

    /// Checks the matrix, and gives the model.
    pub fn build(self) -> Result<Model> {
        Model::new(Monitor::default(), |context| {
            let model = sparse::read(&self.0, &Job::new(context))?;
            let scope = Scope::of_explicit(&model);
            let loaded = LoadedModel::from_explicit(model, scope, Key::unique());
            Ok(LoadedModel { warnings: context.take_warnings(), ..loaded }.into())
        })
    }
}

impl Model {
    /// Starts a model from its probabilities, or from a CTMC's rates or generator. In a property, `x` is the
    /// number of a state.
    pub fn from_matrix(matrix: CsMatView<'_, f64>, kind: ModelType) -> MatrixBuilder<'_> {
        let (labels, rewards) = Default::default();
        MatrixBuilder(sparse::Parts { kind, matrix, row_starts: None, labels, rewards })
    }

    /// The transition matrix, with the states of a program in PRISM's order.
    pub fn matrix(&self) -> Result<SparseModel> {
        self.run(&[], |experiment| sparse_model(&experiment))
    }
}

pub fn sparse_model(experiment: &Experiment) -> Result<SparseModel> {
    experiment.loaded.kind.refuse_intervals("a matrix")?;
    let model = explicit_model(experiment, &[], "matrix")?;
    if let Some(name) = model.table.parameters.first() {
        let error = Error::input(format!("the constant `{name}` has no value"));
        return Err(error.remedy(Remedy::GiveValue(name.clone())));
    }
    Ok(SparseModel {
        kind: model.kind,
        matrix: sparse::matrix(&model),
        row_starts: sparse::row_starts(&model),
        labels: sparse::labels(&model),
        warnings: experiment.context.take_warnings(),
    })
}

/// The whole model. The constants `kept` stay symbolic, and so do a matrix's parameters that were given no value.
pub fn explicit_model(experiment: &Experiment, kept: &[Span], command: &str) -> Result<model::Model> {
    let point = experiment.sweep.single_point(command)?;
    let mut parameters = match &experiment.loaded.form {
        Form::Explicit(model) => {
            model.table.parameters.iter().filter(|name| point.get(name).is_none()).cloned().collect()
        }
        Form::Language { .. } => Vec::new(),
    };
    for span in kept {
        let name = span.text().to_owned();
        experiment.scope.constant_type(&name).map_err(|error| error.at(span))?;
        if experiment.loaded.is_structural(&name) {
            let error = Error::unsupported(format!("`{name}` shapes the state space, so it cannot stay a parameter"));
            return Err(error.at(span).remedy(Remedy::GiveValue(name)));
        }
        if !parameters.contains(&name) {
            parameters.push(name);
        }
    }
    let mut model = experiment.numbered_model(&point.bindings(&parameters))?;
    transform::merge_branches(&mut model);
    Ok(model)
}

//! A loaded model, with its constants and the settings that all engines share.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::constants::{self, Constants, Given};
use crate::base::runtime::{DEFAULT_CACHE_BYTES, Runtime};
use crate::base::values::Value;
use crate::base::{Context, Error, Monitor, Result, Source};
use crate::experiment::{Experiment, LoadedModel, checked_precision};
use crate::io::Input;
use crate::model::ModelType;

/// A model in any format that Refract reads, with values for its constants.
///
/// The state spaces that properties need are built when they are first needed, and kept. A clone is cheap and shares
/// them, and threads may share a model. The `with_` methods only take note: a wrong name or value is an error of the
/// next computation.
#[derive(Clone)]
#[must_use]
pub struct Model {
    runtime: Arc<Runtime>,
    loaded: Arc<LoadedModel>,
    /// Properties files, for their constants, labels and named properties.
    declarations: Vec<Arc<Source>>,
    constants: Constants,
    precision: Option<f64>,
    max_states: Option<usize>,
    threads: Option<usize>,
    timeout: Option<Duration>,
    monitor: Monitor,
}

impl Model {
    /// The kind of model.
    pub fn kind(&self) -> ModelType {
        self.loaded.kind
    }

    /// Gives a constant a value, in place of any that it had. A double stands for its shortest decimal.
    pub fn with_constant(self, name: &str, value: impl Into<Value>) -> Self {
        self.with_sweep(name, [value])
    }

    /// Gives a constant a value that no decimal has, such as a third. Weights are computed from it exactly.
    pub fn with_fraction(mut self, name: &str, numerator: i64, denominator: i64) -> Self {
        self.constants.insert(name.to_owned(), vec![Given::Fraction { numerator, denominator }]);
        self
    }

    /// Gives a constant several values. [`Self::check_all`], [`Self::bounds`] and [`Self::simulate`] then take
    /// every combination.
    pub fn with_sweep(mut self, name: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        self.constants.insert(name.to_owned(), values.into_iter().map(|value| Given::Value(value.into())).collect());
        self
    }

    /// Reads a properties file, so that properties can refer to its constants, labels and named properties.
    pub fn with_properties(mut self, file: impl Into<Input>) -> Result<Self> {
        self.declarations.push(file.into().source()?);
        self.enter(|context| self.with_declarations(context).map(drop))?;
        Ok(self)
    }

    /// The relative error allowed in numerical results. The default is 1e-6.
    pub fn with_precision(self, precision: f64) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Fails rather than build more states than this. An infinite CTMC is truncated to no more.
    pub fn with_max_states(self, states: usize) -> Self {
        Self { max_states: Some(states), ..self }
    }

    /// The number of threads. The default is one per core, and no result depends on it.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Stops each computation after this long. A search then reports its best point so far.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Reports progress to `monitor`, and stops when that is cancelled.
    pub fn with_monitor(self, monitor: Monitor) -> Self {
        Self { monitor, ..self }
    }
}

impl Model {
    /// A model with a runtime of its own, in which `read` runs.
    pub(super) fn new(
        monitor: Monitor,
        read: impl FnOnce(&Context) -> Result<Arc<LoadedModel>> + Send,
    ) -> Result<Self> {
        let runtime = Arc::new(Runtime::sharing_threads(DEFAULT_CACHE_BYTES, |remedy| remedy.to_string().into()));
        Ok(Self {
            loaded: runtime.run(None, monitor, read)?,
            runtime,
            declarations: Vec::new(),
            constants: Constants::new(),
            precision: None,
            max_states: None,
            threads: None,
            timeout: None,
            monitor: Monitor::default(),
        })
    }

    pub(super) fn precision(&self) -> Result<f64> {
        checked_precision(self.precision)
    }

    /// Runs one computation on the model's threads.
    pub(super) fn enter<T: Send>(&self, work: impl FnOnce(&Context) -> Result<T> + Send) -> Result<T> {
        let monitor = self.timeout.map_or_else(|| self.monitor.clone(), |time| self.monitor.with_timeout(time));
        self.runtime.run(self.threads, monitor, work)
    }

    /// The same for one that works on some properties.
    pub(super) fn run<T: Send>(
        &self,
        properties: &[String],
        work: impl FnOnce(Experiment) -> Result<T> + Send,
    ) -> Result<T> {
        self.enter(|context| work(self.experiment(properties, context)?))
    }

    /// Each text holds one property or several, and may declare what they need.
    pub(super) fn experiment<'a>(&self, texts: &[String], context: &'a Context) -> Result<Experiment<'a>> {
        let mut experiment = self.with_declarations(context)?;
        let mut properties = Vec::new();
        for text in texts {
            let added = experiment.add_properties(&Source::new("the property", text))?;
            if added.is_empty() {
                return Err(Error::input("the text holds no property").hint("write one, as in P=? [ F done ]"));
            }
            properties.extend(added);
        }
        experiment.select(properties);
        experiment.sweep = constants::sweep(&self.constants, &experiment.scope)?;
        Ok(experiment)
    }

    fn with_declarations<'a>(&self, context: &'a Context) -> Result<Experiment<'a>> {
        let mut experiment = Experiment::new(Arc::clone(&self.loaded), self.max_states, context);
        for source in &self.declarations {
            experiment.add_properties(source)?;
        }
        Ok(experiment)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("kind", &self.kind()).field("constants", &self.constants).finish_non_exhaustive()
    }
}

//! Estimates from random paths.

use std::path::PathBuf;

use super::{Model, Outputs, ResultsForm};
use crate::base::{Remedy, Result, Source, files};
use crate::experiment::Experiment;
use crate::frontend::prism;
use crate::io::Input;
use crate::io::results::Export;
use crate::simulate::{Estimates, IntervalKind, Saved, Settings, SimulateReport, SimulationMethod};

/// Estimates properties from random paths, rare events included. [`Model::simulate`] starts it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Simulation {
    model: Model,
    properties: String,
    settings: Settings,
    export: Option<Export>,
    plot: Option<PathBuf>,
}

impl Model {
    /// Starts to simulate a property, or several separated by `;`. The model need not fit in memory.
    pub fn simulate(&self, properties: &str) -> Simulation {
        Simulation {
            model: self.clone(),
            properties: properties.to_owned(),
            settings: Settings::default(),
            export: None,
            plot: None,
        }
    }
}

impl Simulation {
    /// How to sample paths.
    pub fn method(mut self, method: SimulationMethod) -> Self {
        self.settings.method = method;
        self
    }

    /// Stops when the interval's half-width is this share of the estimate. The default is 0.02.
    pub fn rel_error(mut self, error: f64) -> Self {
        self.settings.rel_error = Some(error);
        self
    }

    /// Stops when the interval's half-width is this.
    pub fn abs_error(mut self, error: f64) -> Self {
        self.settings.abs_error = Some(error);
        self
    }

    /// Stops after this many paths, not counting those of pilots and training.
    pub fn samples(mut self, samples: u64) -> Self {
        self.settings.samples = Some(samples);
        self
    }

    /// The probability that the interval holds the true value. The default is 0.99.
    pub fn confidence(mut self, confidence: f64) -> Self {
        self.settings.confidence = Some(confidence);
        self
    }

    /// The kind of interval for a probability. All but the exact one imply plain Monte Carlo.
    pub fn interval(mut self, interval: IntervalKind) -> Self {
        self.settings.interval = interval;
        self
    }

    /// The parameters of the beta prior of a Bayesian interval.
    pub fn prior(mut self, alpha: f64, beta: f64) -> Self {
        self.settings.prior = Some((alpha, beta));
        self
    }

    /// Makes the choices of an MDP, and that of the initial state, uniformly at random.
    pub fn uniform(mut self) -> Self {
        self.settings.uniform = true;
        self
    }

    /// Cuts a path after this many steps.
    pub fn max_path_length(mut self, length: u64) -> Self {
        self.settings.max_path_length = Some(length);
        self
    }

    /// Stops after about this many steps in all.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.settings.max_steps = Some(steps);
        self
    }

    /// The seed of all random choices. One seed gives one answer.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Uses the multipliers in a file instead of finding new ones.
    pub fn multipliers(mut self, file: impl Into<Input>) -> Self {
        self.settings.multipliers = Some(file.into());
        self
    }

    /// Writes the multipliers that importance sampling used.
    pub fn save_multipliers(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.save_multipliers = Some(path.into());
        self
    }

    /// An expression over the variables that is higher the nearer a state is to the event.
    pub fn importance(mut self, expression: &str) -> Self {
        self.settings.importance = Some(expression.to_owned());
        self
    }

    /// Writes a typical path for each route to the event, in the form of PRISM's `-simpath`.
    pub fn export_paths(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.export_paths = Some(path.into());
        self
    }

    /// Writes the results as PRISM exports them.
    pub fn export_results(mut self, path: impl Into<PathBuf>, form: ResultsForm) -> Self {
        self.export = Some(form.export_to(path.into()));
        self
    }

    /// Draws the estimates, or how they were found, as `.svg` or as PRISM's `.gra`.
    pub fn plot(mut self, path: impl Into<PathBuf>) -> Self {
        self.plot = Some(path.into());
        self
    }

    /// Simulates. Look at each result's `trusted` before using its interval.
    pub fn run(&self) -> Result<SimulateReport> {
        let outputs = Outputs::new(self.export.clone(), self.plot.as_deref())?;
        self.model.run(std::slice::from_ref(&self.properties), |experiment| {
            let report = run(&experiment, &self.settings, &outputs)?;
            Ok(SimulateReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

pub fn run(experiment: &Experiment, settings: &Settings, outputs: &Outputs) -> Result<SimulateReport> {
    let options = settings.options()?;
    let given = settings.multipliers.as_ref().map(Saved::read).transpose()?;
    let importance = settings.importance.as_ref().map(|text| {
        let source = Source::new("importance", text);
        prism::parse_expression(&source.span(0..source.text.len()))
    });
    let estimates = Estimates::new(experiment, options, given, importance.transpose()?)?;
    let exported = outputs.export(|| estimates.tables())?;
    outputs.draw(|| estimates.plot())?;
    if let Some(path) = &settings.save_multipliers {
        match estimates.saved() {
            saved if saved.is_empty() => {
                let warning = format!("no multipliers were used, so {} was not written", path.display());
                experiment.context.warn_with(warning, Remedy::AskForMultipliers);
            }
            saved => saved.write(path)?,
        }
    }
    if let Some(path) = &settings.export_paths {
        match estimates.paths() {
            paths if paths.is_empty() => {
                experiment.context.warn(format!("no path reached the event, so {} was not written", path.display()));
            }
            paths => files::write(path, paths.as_bytes())?,
        }
    }
    Ok(SimulateReport { exported, ..estimates.into_report() })
}

//! The values of properties.

use std::path::PathBuf;

use super::{Model, Outputs, ResultsForm};
use crate::base::Result;
use crate::base::values::Value;
use crate::experiment::{self, CheckReport, CheckResult, Experiment};
use crate::io::plot::{self, Plot};
use crate::io::results::Export;

/// A property's value in the initial state.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Answer {
    /// A number or a truth. A number that differs among several initial states is a range.
    pub value: Value,
    /// A proved bound on the value's absolute error.
    pub error: f64,
    /// A comparison lay within the error bound, and its two sides were taken as equal.
    pub undecided: bool,
    /// The lines that `print` filters gave.
    pub printed: Vec<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Checks properties over a sweep, and writes their results to files. [`Model::checks`] starts it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Checks {
    model: Model,
    properties: String,
    export: Option<Export>,
    plot: Option<PathBuf>,
}

impl Model {
    /// Checks one property.
    pub fn check(&self, property: &str) -> Result<Answer> {
        self.run(&[property.to_owned()], |experiment| {
            experiment.only_property()?;
            experiment.sweep.single_point("check")?;
            let CheckResult { value, error, undecided, printed, .. } =
                run(&experiment, self.precision()?, &Outputs::default())?.results.remove(0);
            let warnings = experiment.context.take_warnings();
            Ok(Answer { value, error: error.0, undecided, printed, warnings })
        })
    }

    /// Checks each of some properties, separated by `;`, at each point of the [sweep](Self::with_sweep).
    pub fn check_all(&self, properties: &str) -> Result<CheckReport> {
        self.checks(properties).run()
    }

    /// Starts the same with options.
    pub fn checks(&self, properties: &str) -> Checks {
        Checks { model: self.clone(), properties: properties.to_owned(), export: None, plot: None }
    }
}

impl Checks {
    /// Writes the results as PRISM exports them.
    pub fn export_results(mut self, path: impl Into<PathBuf>, form: ResultsForm) -> Self {
        self.export = Some(form.export_to(path.into()));
        self
    }

    /// Draws the results over the sweep, as `.svg` or as PRISM's `.gra`.
    pub fn plot(mut self, path: impl Into<PathBuf>) -> Self {
        self.plot = Some(path.into());
        self
    }

    /// Checks each property at each point of the sweep.
    pub fn run(&self) -> Result<CheckReport> {
        let outputs = Outputs::new(self.export.clone(), self.plot.as_deref())?;
        self.model.run(std::slice::from_ref(&self.properties), |experiment| {
            let report = run(&experiment, self.model.precision()?, &outputs)?;
            Ok(CheckReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

pub fn run(experiment: &Experiment, precision: f64, outputs: &Outputs) -> Result<CheckReport> {
    if outputs.plot.is_some() && experiment.sweep.len() == 1 {
        return Err(plot::nothing_swept());
    }
    let report = experiment::check(experiment, precision)?;
    let tables = || experiment.tables(&report.results, |result| (&result.constants, result.value), &report.skipped);
    let exported = outputs.export(tables)?;
    outputs.draw(|| Plot::of_sweep(&tables()))?;
    Ok(CheckReport { exported, ..report })
}

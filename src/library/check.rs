//! The values of properties.

use std::path::{Path, PathBuf};

use super::strategy::{StrategyExport, StrategyForm};
use super::{Model, Outputs, ResultsForm};
use crate::base::Result;
use crate::base::values::Value;
use crate::experiment::{self, CheckReport, CheckResult, Experiment, Point, SkippedPoint};
use crate::frontend::prism::syntax;
use crate::io::plot::{self, Plot};
use crate::io::results::Export;
use crate::io::vector;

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
    by_state: StateExports,
}

/// What is written about single states.
#[derive(Debug, Clone, Default)]
pub struct StateExports {
    /// Where each state's value goes. `Some(None)` stands for `stdout`.
    pub vector: Option<Option<PathBuf>>,
    pub strategy: Option<StrategyExport>,
}

impl Model {
    /// Checks one property.
    pub fn check(&self, property: &str) -> Result<Answer> {
        self.run(&[property.to_owned()], |experiment| {
            experiment.only_property()?;
            experiment.sweep.single_point("check")?;
            let CheckResult { value, error, undecided, printed, .. } =
                run(&experiment, self.precision()?, &Outputs::default(), &StateExports::default())?.results.remove(0);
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
        Checks {
            model: self.clone(),
            properties: properties.to_owned(),
            export: None,
            plot: None,
            by_state: StateExports::default(),
        }
    }
}

impl Checks {
    /// Writes the results as PRISM exports them.
    pub fn export_results(mut self, path: impl Into<PathBuf>, form: ResultsForm) -> Self {
        self.export = Some(form.export_to(path.into()));
        self
    }

    /// Writes the last property's value in every state, one on each line and in PRISM's order of states.
    pub fn export_vector(mut self, path: impl Into<PathBuf>) -> Self {
        self.by_state.vector = Some(Some(path.into()));
        self
    }

    /// Writes a strategy of an MDP that has been checked to attain the last property's value.
    pub fn export_strategy(mut self, path: impl Into<PathBuf>, form: StrategyForm) -> Self {
        self.by_state.strategy = Some(StrategyExport::new(Some(path.into()), Some(form)));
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
            let report = run(&experiment, self.model.precision()?, &outputs, &self.by_state)?;
            Ok(CheckReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

pub fn run(experiment: &Experiment, precision: f64, outputs: &Outputs, by_state: &StateExports) -> Result<CheckReport> {
    by_state.strategy.iter().try_for_each(|strategy| strategy.check(experiment.loaded.kind))?;
    if outputs.plot.is_some() && experiment.sweep.len() == 1 {
        return Err(plot::nothing_swept());
    }
    let report = experiment::check(experiment, precision)?;
    let tables = || experiment.tables(&report.results, |result| (&result.constants, result.value), &report.skipped);
    let mut shown = by_state.write(experiment, &report.skipped, precision)?;
    shown.extend(outputs.export(tables)?);
    let exported = (!shown.is_empty()).then(|| shown.join("\n"));
    outputs.draw(|| Plot::of_sweep(&tables()))?;
    Ok(CheckReport { exported, ..report })
}

impl StateExports {
    /// Writes the files, and gives the texts that are meant for standard output.
    fn write(&self, experiment: &Experiment, skipped: &[SkippedPoint], precision: f64) -> Result<Vec<String>> {
        let mut shown = Vec::new();
        if let Some(strategy) = &self.strategy {
            for (property, point) in subjects(experiment, skipped, strategy.path.as_deref()) {
                shown.extend(strategy.write(experiment, property, &point, precision)?);
            }
        }
        if let Some(path) = &self.vector {
            for (property, point) in subjects(experiment, skipped, path.as_deref()) {
                let checker = experiment.whole_checker(property, &point, true)?;
                let (answer, ty) = (experiment.state_answer(&checker, precision)?, checker.queries[0].expr.ty());
                let values = answer.estimates.iter().map(|estimate| Value::typed(estimate.value, ty));
                shown.extend(vector::write(path.as_deref(), &checker.model, values)?);
            }
        }
        Ok(shown)
    }
}

/// The properties and points that are exported: all of them to standard output, and to a file the last, as in PRISM.
fn subjects<'e>(
    experiment: &'e Experiment,
    skipped: &[SkippedPoint],
    path: Option<&Path>,
) -> Vec<(&'e syntax::Expr, Point)> {
    let points = (0..experiment.sweep.len()).map(|index| experiment.sweep.point(index));
    let points: Vec<Point> = points.filter(|point| skipped.iter().all(|own| own.constants != point.values())).collect();
    let with_points = |property| points.iter().map(move |point| (property, point.clone()));
    let mut subjects: Vec<_> = experiment.expressions().into_iter().flat_map(with_points).collect();
    if let Some(path) = path.filter(|_| subjects.len() > 1) {
        experiment.context.warn(format!("{} is about the last of the {} results", path.display(), subjects.len()));
        subjects.drain(..subjects.len() - 1);
    }
    subjects
}

//! Perturbation bounds.

use std::path::PathBuf;

use super::{Model, Outputs, ParameterRange, ResultsForm};
use crate::base::values::Value;
use crate::base::{Error, Result};
use crate::experiment::{Experiment, ParameterSpec};
use crate::io::results::Export;
use crate::perturbation::{self, BoundsReport, BoundsResult, Options};

/// Finds how far a result moves when constants are imprecise. [`Model::bounds`] starts it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Bounds {
    model: Model,
    properties: String,
    parameters: Vec<ParameterSpec>,
    percentages: Vec<f64>,
    guaranteed: bool,
    max_boxes: Option<usize>,
    export: Option<Export>,
    plot: Option<PathBuf>,
}

impl Model {
    /// Starts to bound a property, or several separated by `;`. The model's constants give the nominal values.
    pub fn bounds(&self, properties: &str) -> Bounds {
        let (model, properties) = (self.clone(), properties.to_owned());
        Bounds {
            model,
            properties,
            parameters: Vec::new(),
            percentages: Vec::new(),
            guaranteed: false,
            max_boxes: None,
            export: None,
            plot: None,
        }
    }
}

impl Bounds {
    /// Makes a constant imprecise. In a CTMC's matrix, `action:NAME` and `reward:NAME` are factors on rates.
    pub fn parameter(mut self, name: &str, range: impl Into<ParameterRange>) -> Self {
        self.parameters.push(range.into().of(name));
        self
    }

    /// Adds a further box, in which every parameter is imprecise by so many percent.
    pub fn imprecision(mut self, percent: f64) -> Self {
        self.percentages.push(percent);
        self
    }

    /// Also proves an interval that contains the true range.
    pub fn guaranteed(self) -> Self {
        Self { guaranteed: true, ..self }
    }

    /// The most boxes that the proof examines for one result.
    pub fn max_boxes(mut self, boxes: usize) -> Self {
        self.max_boxes = Some(boxes);
        self
    }

    /// Writes the results as PRISM exports them.
    pub fn export_results(mut self, path: impl Into<PathBuf>, form: ResultsForm) -> Self {
        self.export = Some(form.export_to(path.into()));
        self
    }

    /// Draws the bounds, as `.svg` or as PRISM's `.gra`.
    pub fn plot(mut self, path: impl Into<PathBuf>) -> Self {
        self.plot = Some(path.into());
        self
    }

    /// Computes the bounds.
    pub fn run(&self) -> Result<BoundsReport> {
        let options = Options {
            parameters: self.parameters.clone(),
            imprecisions: self.percentages.iter().map(|&percent| share(percent)).collect::<Result<_>>()?,
            guaranteed: self.guaranteed,
            max_boxes: self.max_boxes,
            precision: self.model.precision()?,
        };
        let outputs = Outputs::new(self.export.clone(), self.plot.as_deref())?;
        self.model.run(std::slice::from_ref(&self.properties), |mut experiment| {
            let report = run(&mut experiment, &options, &outputs)?;
            Ok(BoundsReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

/// The share that an imprecision in percent stands for.
pub fn share(percent: f64) -> Result<f64> {
    if !(0.0..f64::INFINITY).contains(&percent) {
        return Err(Error::invalid_setting("imprecision", percent, "give a percentage of 0 or more"));
    }
    Ok(percent / 100.0)
}

pub fn run(experiment: &mut Experiment, options: &Options, outputs: &Outputs) -> Result<BoundsReport> {
    let options = &Options { parameters: experiment.without_wildcard(&options.parameters)?, ..options.clone() };
    let report = perturbation::bounds(experiment, options)?;
    let tables =
        || experiment.tables(&report.results, |result| (&result.constants, best_range(result)), &report.skipped);
    let exported = outputs.export(tables)?;
    outputs.draw(|| perturbation::plot::draw(&tables(), &report.results, &experiment.context.monitor))?;
    Ok(BoundsReport { exported, ..report })
}

/// What is exported: the guaranteed range, or else the quadratic one.
fn best_range(result: &BoundsResult) -> Value {
    let range = result.bounds.guaranteed.or(result.bounds.quadratic);
    range.map_or(Value::Real(result.value), |[low, high]| Value::Range(low, high))
}

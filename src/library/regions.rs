//! Maps of a parameter space.

use std::path::PathBuf;

use super::{Model, Outputs, ParameterRange, ResultsForm};
use crate::base::values::{Real, Value};
use crate::base::{Error, Remedy, Result, Span};
use crate::experiment::{Experiment, ParameterSpec};
use crate::io::results::Export;
use crate::regions::{self, Options, RegionsReport};

/// Proves which parts of a parameter space meet requirements, and which do not. [`Model::regions`] starts it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Regions {
    model: Model,
    requirements: String,
    parameters: Vec<ParameterSpec>,
    constraints: Vec<Span>,
    coverage: Option<f64>,
    max_boxes: Option<usize>,
    export: Option<Export>,
    plot: Option<PathBuf>,
}

impl Model {
    /// Starts to map where a requirement holds, or all of several that are separated by `;`.
    pub fn regions(&self, requirements: &str) -> Regions {
        Regions {
            model: self.clone(),
            requirements: requirements.to_owned(),
            parameters: Vec::new(),
            constraints: Vec::new(),
            coverage: None,
            max_boxes: None,
            export: None,
            plot: None,
        }
    }
}

impl Regions {
    /// Adds an axis to the space.
    pub fn parameter(mut self, name: &str, range: impl Into<ParameterRange>) -> Self {
        self.parameters.push(range.into().of(name));
        self
    }

    /// Excludes the points at which a condition such as `p+q<=1` fails.
    pub fn constraint(mut self, condition: &str) -> Self {
        self.constraints.push(Span::of_text("the constraint", condition));
        self
    }

    /// The share of the volume to decide. The default is 0.95.
    pub fn coverage(mut self, coverage: f64) -> Self {
        self.coverage = Some(coverage);
        self
    }

    /// The most boxes to examine.
    pub fn max_boxes(mut self, boxes: usize) -> Self {
        self.max_boxes = Some(boxes);
        self
    }

    /// Writes the results as PRISM exports them.
    pub fn export_results(mut self, path: impl Into<PathBuf>, form: ResultsForm) -> Self {
        self.export = Some(form.export_to(path.into()));
        self
    }

    /// Draws the map of one or two parameters, as `.svg` or as PRISM's `.gra`.
    pub fn plot(mut self, path: impl Into<PathBuf>) -> Self {
        self.plot = Some(path.into());
        self
    }

    /// Partitions the space.
    pub fn run(&self) -> Result<RegionsReport> {
        let options = Options {
            parameters: self.parameters.clone(),
            constraints: self.constraints.clone(),
            coverage: self.coverage,
            max_boxes: self.max_boxes,
            precision: self.model.precision()?,
        };
        let outputs = Outputs::new(self.export.clone(), self.plot.as_deref())?;
        self.model.run(std::slice::from_ref(&self.requirements), |mut experiment| {
            let report = run(&mut experiment, &options, &outputs)?;
            Ok(RegionsReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

pub fn run(experiment: &mut Experiment, options: &Options, outputs: &Outputs) -> Result<RegionsReport> {
    let specs = regions::parameter_specs(experiment, &options.parameters)?;
    if specs.len() > 2 && outputs.plot.is_some() {
        let error = Error::input(format!("`regions` got {} parameters", specs.len()));
        return Err(error.remedy(Remedy::PlotTwoParameters));
    }
    let point = experiment.sweep.single_point("regions")?;
    let report = regions::map(experiment, &point, options)?;
    // What is known of the safe share: it lies between these two.
    let row = (&report.results[0].constants, Value::Range(Real(report.safe), Real(report.safe + report.unknown)));
    let exported = outputs.export(|| vec![experiment.table(&experiment.selected[0], [row], &[])])?;
    outputs.draw(|| Ok(report.plot(&experiment.parameters(&specs, &point)?)))?;
    Ok(RegionsReport { exported, ..report })
}

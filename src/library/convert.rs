//! A model in another format.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Serialize;

use super::Model;
use super::matrix::explicit_model;
use crate::base::{Result, Span};
use crate::experiment::{Experiment, ModelSummary};
use crate::io::{self, Format};
use crate::transform;

/// Writes a model's states and transitions. [`Model::convert`] starts it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Conversion {
    model: Model,
    path: PathBuf,
    format: Option<Format>,
    options: Options,
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The constants that stay symbolic.
    pub parameters: Vec<Span>,
    pub discretisation: Option<Discretisation>,
}

/// How a CTMC becomes a DTMC.
#[derive(Debug, Clone, Copy)]
pub enum Discretisation {
    Embedded,
    Uniformised,
}

/// What `convert` wrote.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ConvertReport {
    /// The type and size of the model, before it was fitted to the format.
    pub model: ModelSummary,
    /// The format that was written.
    pub format: Format,
    /// The names that the weights still depend on.
    pub parameters: Vec<String>,
    /// The files that were written.
    pub files: Vec<String>,
    /// With `uniformised`, the steps per unit of time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uniformisation_rate: Option<f64>,
    /// What was assumed, and what the format could not hold.
    pub warnings: Vec<String>,
}

/// The files that [`Model::save`] wrote.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SavedFiles {
    /// Their paths. A `.tra` has siblings.
    pub files: Vec<PathBuf>,
    /// What the format could not hold.
    pub warnings: Vec<String>,
}

impl Model {
    /// Writes the states and transitions, in the format that the extension names.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<SavedFiles> {
        let ConvertReport { files, warnings, .. } = self.convert(path.as_ref()).run()?;
        Ok(SavedFiles { files: files.into_iter().map(PathBuf::from).collect(), warnings })
    }

    /// Starts to write the model to a file. [`Self::save`] is the short form, without options.
    pub fn convert(&self, path: impl Into<PathBuf>) -> Conversion {
        Conversion { model: self.clone(), path: path.into(), format: None, options: Options::default() }
    }
}

impl Conversion {
    /// The format to write, where the extension does not say.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Keeps a constant as a parameter of the weights.
    pub fn parameter(mut self, name: &str) -> Self {
        self.options.parameters.push(Span::of_text("the parameter", name));
        self
    }

    /// Writes a CTMC's embedded DTMC, the chain of its jumps, in place of any other.
    pub fn embedded(mut self) -> Self {
        self.options.discretisation = Some(Discretisation::Embedded);
        self
    }

    /// Writes a CTMC's uniformised DTMC, in place of any other. The report gives its rate.
    pub fn uniformised(mut self) -> Self {
        self.options.discretisation = Some(Discretisation::Uniformised);
        self
    }

    /// Writes the files: all of them, or none.
    pub fn run(&self) -> Result<ConvertReport> {
        let format = io::output_format(&self.path, self.format)?;
        self.model.run(&[], |experiment| {
            let report = run(&experiment, &self.options, &self.path, format)?;
            Ok(ConvertReport { warnings: experiment.context.take_warnings(), ..report })
        })
    }
}

pub fn run(experiment: &Experiment, options: &Options, path: &Path, format: Format) -> Result<ConvertReport> {
    let names = |files: Vec<PathBuf>| files.iter().map(|path| path.display().to_string()).collect();
    experiment.warn_of_mean_rewards();
    if options.discretisation.is_none() {
        let kept = |span: &Span| {
            experiment.scope.constant_type(span.text()).map(|_| span.text().to_owned()).map_err(|error| error.at(span))
        };
        let parameters: Vec<String> = options.parameters.iter().map(kept).collect::<Result<_>>()?;
        let bindings = experiment.sweep.single_point("convert")?.bindings(&parameters);
        if let Some(files) = experiment.save_as_program(&bindings, path, format)? {
            let model = ModelSummary::unbuilt(experiment.loaded.kind);
            return Ok(ConvertReport {
                model,
                format,
                parameters,
                files: names(files),
                uniformisation_rate: None,
                warnings: Vec::new(),
            });
        }
    }
    let mut model = explicit_model(experiment, &options.parameters, "convert")?;
    let uniformisation_rate = match options.discretisation {
        None => None,
        Some(Discretisation::Embedded) => transform::embed(&mut model).map(|()| None)?,
        Some(Discretisation::Uniformised) => Some(transform::uniformise(&mut model)?),
    };
    let (summary, parameters) = (ModelSummary::of(&model), model.table.parameters.clone());
    let files = names(io::save(model, path, format, experiment.context)?);
    Ok(ConvertReport { model: summary, format, parameters, files, uniformisation_rate, warnings: Vec::new() })
}

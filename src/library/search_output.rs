//! What a search writes: the models with the values found, the results, and plots.

use std::path::Path;
use std::sync::Arc;

use super::Outputs;
use crate::base::values::Values;
use crate::base::{Result, Source, Span, files};
use crate::experiment::Experiment;
use crate::frontend::prism::syntax::{Expr, ExprKind, Property};
use crate::io::results::Table;
use crate::io::{self, FileName, compression, output_format};
use crate::synthesis::{Problem, RepairOptions, RequirementResult, Solution, plot};

/// Where a model goes with the values found.
pub struct ModelOutput<'a> {
    path: &'a Path,
    /// The text to rewrite. Without one, the model is written in the file's format.
    text: Option<Arc<Source>>,
}

impl<'a> ModelOutput<'a> {
    /// Keeps the model's text, unless the file's name asks for another format. Fails if it names none.
    pub fn new(path: &'a Path, experiment: &Experiment, repair: Option<&RepairOptions>) -> Result<Self> {
        // The language cannot hold the weights of single transitions.
        let source = experiment.loaded.source().filter(|_| repair.is_none_or(|own| own.controllable.is_none()));
        let keeps_language =
            FileName::new(path).format().is_none_or(|own| own.language() == Some(experiment.loaded.language()));
        match source {
            Some(source) if keeps_language => Ok(Self::of_text(path, Arc::clone(source))),
            _ => output_format(path, None).map(|_| Self { path, text: None }),
        }
    }

    pub fn of_text(path: &'a Path, source: Arc<Source>) -> Self {
        Self { path, text: Some(source) }
    }
}

/// Writes all that was asked for, and notes it in the solution. `models` has an entry for each instance.
pub fn write(
    problem: &Problem,
    solution: &mut Solution,
    models: &[Option<ModelOutput>],
    outputs: &Outputs,
) -> Result<()> {
    if solution.result.status.is_success() {
        solution.result.files = write_models(problem, models, &solution.point)?;
    }
    let mut constants = problem.instances[0].point.values();
    constants.extend(solution.result.valuation.clone());
    solution.result.exported = outputs.export(|| tables(problem, &solution.result.results, &constants))?;
    if let Some(file) = &outputs.plot {
        file.write(plot::convergence(problem, &solution.visits))?;
        if let Some(samples) = plot::samples(problem, solution) {
            file.beside("samples").write(samples)?;
        }
    }
    Ok(())
}

/// Writes the models at a point, even if the search was stopped. Gives the files' names.
pub fn write_models(problem: &Problem, models: &[Option<ModelOutput>], point: &[f64]) -> Result<Vec<String>> {
    problem.context().uninterrupted(|context| write_all(&problem.within(context), models, point))
}

fn write_all(problem: &Problem, models: &[Option<ModelOutput>], point: &[f64]) -> Result<Vec<String>> {
    let (mut texts, mut paths) = (files::Outputs::default(), Vec::new());
    for (instance, output) in problem.instances.iter().zip(models) {
        let Some(ModelOutput { path, text }) = output else { continue };
        if let Some(source) = text {
            let bytes = source.encoding.encode(&instance.rewritten(source, &problem.parameters, point));
            let compression = FileName::new(path).compression;
            texts.add(path, |out| compression::write(compression, out, |out| out.write_all(&bytes)))?;
            paths.push(path.to_path_buf());
        } else {
            let constants = instance.constants_at(&problem.parameters, point);
            let (experiment, bindings, format) =
                (&instance.experiment, &constants.bindings(&[]), output_format(path, None)?);
            paths.extend(match experiment.save_as_program(bindings, path, format)? {
                Some(files) => files,
                None => io::save(experiment.numbered_model(bindings)?, path, format, problem.context())?,
            });
        }
    }
    texts.commit()?;
    Ok(paths.iter().map(|path| path.display().to_string()).collect())
}

/// Each requirement's value, under the values of the constants and parameters.
fn tables<'t>(problem: &'t Problem, results: &[RequirementResult], constants: &'t Values) -> Vec<Table<'t>> {
    let own: Vec<Property> = problem.instances.iter().flat_map(|own| &own.experiment.selected).cloned().collect();
    let properties = if own.is_empty() { results.iter().map(outside_property).collect() } else { own };
    let main = &problem.instances[0].experiment;
    properties
        .iter()
        .zip(results)
        .map(|(property, result)| main.table(property, [(constants, result.value)], &[]))
        .collect()
}

/// An outside oracle's requirement, of which only the text is known.
fn outside_property(result: &RequirementResult) -> Property {
    let span = Span::of_text("the oracle", &result.property);
    Property {
        name: None,
        expr: Expr { kind: ExprKind::Unsupported("an outside oracle's properties"), span },
        translation: None,
        role: None,
    }
}

//! What `synth` and `repair` share: from their options to a task.

mod request;
mod text;

use super::lists::option_lines;
use super::open;
use super::options::{Common, Properties};
use super::output::parse_outputs;
use super::parameters::parse_parameters;
use crate::base::{Context, Result, Span};
use crate::library::{self, ModelOutput};
use crate::synthesis::{Aim, Instance, Objective, Options, Outside, Solutions, Task};

pub use request::{FurtherModel, SearchOptions};
pub use text::{MOST_COLUMNS, write_ending};

/// `gap` is that of `--prove`.
pub fn run(
    (common, properties, search): (&Common, &Properties, &SearchOptions),
    aim: Aim,
    gap: Option<f64>,
    outside: Option<&Outside>,
    context: &Context,
) -> Result<Solutions> {
    let outputs = parse_outputs(properties)?;
    let SearchOptions { method, walk, max_evaluations, margin, .. } = *search;
    let options =
        Options { method, walk, max_evaluations, margin, precision: common.precision()?, seed: common.seed() };

    let objectives = parse_objectives(search.minimize.as_slice(), search.maximize.as_slice())?;
    let (main, output) = if outside.is_some() {
        let source = common.model.source()?;
        let main = open::declarations(&source, properties.props.as_ref(), common, context)?;
        (main, search.output.as_deref().map(|path| ModelOutput::of_text(path, source)))
    } else {
        let main = open::experiment(common, properties, context)?;
        let output = |path| ModelOutput::new(path, &main, aim.repair());
        let output = search.output.as_deref().map(output).transpose()?;
        (main, output)
    };
    let (mut instances, mut model_outputs) = (vec![Instance::new(main, objectives)], vec![output]);
    for model in &search.models {
        let (common, properties) = model.options(common);
        let objectives = parse_objectives(model.minimize.as_slice(), model.maximize.as_slice())?;
        let experiment = open::experiment(&common, &properties, context)?;
        let output = model.output.as_deref().map(|path| ModelOutput::new(path, &experiment, None));
        model_outputs.push(output.transpose()?);
        instances.push(Instance::new(experiment, objectives));
    }

    let parameters = parse_parameters(&search.param)?;
    let constraints = option_lines("--constraint", &search.constraint)?;
    let task = Task { instances, parameters, constraints, outside, aim, gap, options };
    library::search::run(task, &model_outputs, &outputs)
}

/// Those to minimise come first.
pub fn parse_objectives(minimize: &[String], maximize: &[String]) -> Result<Vec<Objective>> {
    let least = minimize.iter().map(|text| Objective::parse(&Span::of_text("--minimize", text), false));
    least.chain(maximize.iter().map(|text| Objective::parse(&Span::of_text("--maximize", text), true))).collect()
}

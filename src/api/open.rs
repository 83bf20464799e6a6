//! From the options that commands share to an experiment.

use std::sync::Arc;

use super::constants::parse_sweep;
use super::lists::split;
use super::options::{Common, Properties};
use crate::base::{Context, Error, Result, Source, Span};
use crate::experiment::{Experiment, LoadedModel};
use crate::frontend::prism;
use crate::frontend::prism::syntax::Property;
use crate::io::Input;
use crate::library::Loader;

/// The model, the properties that are chosen, and the constants.
pub fn experiment<'a>(common: &Common, properties: &Properties, context: &'a Context) -> Result<Experiment<'a>> {
    let mut experiment = Experiment::new(loader(common)?.read(context)?, common.max_states, context);
    context.monitor.check()?;
    let mut selected = Vec::new();
    if let Some(file) = &properties.props {
        selected = select(&experiment.add_properties(&file.source()?)?, &properties.prop)?;
    }
    let picks_the_models = properties.props.is_none() && !experiment.loaded.properties().is_empty();
    if picks_the_models && !properties.prop.is_empty() {
        selected = select(experiment.loaded.properties(), &properties.prop)?;
    }
    for text in &properties.pf {
        selected.extend(experiment.add_properties(&Source::new("--pf", text))?);
    }
    if properties.props.is_none() && !picks_the_models {
        selected = select(&selected, &properties.prop)?;
    }
    experiment.select(selected);
    experiment.sweep = parse_sweep(&common.constants, &experiment.scope, &context.monitor)?;
    Ok(experiment)
}

/// The same for a command that needs a property. If none is given, it takes all those in the model's own file.
pub fn with_properties<'a>(common: &Common, properties: &Properties, context: &'a Context) -> Result<Experiment<'a>> {
    let mut experiment = experiment(common, properties, context)?;
    if properties.props.is_none() && experiment.selected.is_empty() {
        experiment.select(experiment.loaded.properties().to_vec());
    }
    if experiment.selected.is_empty() {
        return Err(Error::input("there is no property to work on")
            .hint("give a properties file, or one property with --pf 'P=? [ F done ]'"));
    }
    Ok(experiment)
}

/// Only the constants and formulas of a model and its properties file, which an outside oracle checks.
pub fn declarations<'a>(
    model: &Source,
    props: Option<&Input>,
    common: &Common,
    context: &'a Context,
) -> Result<Experiment<'a>> {
    let mut experiment = Experiment::new(Arc::new(LoadedModel::from_declarations(model)?), common.max_states, context);
    if let Some(file) = props {
        experiment.add_properties(&prism::only_declarations(&*file.source()?))?;
    }
    experiment.sweep = parse_sweep(&common.constants, &experiment.scope, &context.monitor)?;
    Ok(experiment)
}

fn loader(common: &Common) -> Result<Loader> {
    if common.model == Input::default() {
        return Err(Error::input("the request names no model").hint("give the file's path as `model`"));
    }
    Ok(Loader {
        input: common.model.clone(),
        format: common.from,
        kind: common.model_type()?,
        initial: (!common.init.is_empty()).then(|| Span::of_text("--init", &common.init.join(","))),
        normalises: common.normalise,
        precision: common.precision,
    })
}

/// The properties that `--prop` picks, or all.
fn select(properties: &[Property], choices: &[String]) -> Result<Vec<Property>> {
    if choices.is_empty() {
        return Ok(properties.to_vec());
    }
    let names = || properties.iter().filter_map(|property| Some(&property.name.as_ref()?.text));
    let pick = |choice: Span| {
        let wanted = choice.text().trim_matches('"');
        let by_name = properties.iter().find(|property| property.name.as_ref().is_some_and(|name| name.text == wanted));
        let by_position = || properties.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        by_name.or_else(by_position).cloned().ok_or_else(|| {
            let error = Error::input(format!("there is no property `{wanted}`")).at(&choice).suggest(wanted, names());
            error.hint(format!("give a name, or a position from 1 to {}", properties.len()))
        })
    };
    choices.iter().flat_map(|text| split(&Span::of_text("--prop", text), ',')).map(pick).collect()
}

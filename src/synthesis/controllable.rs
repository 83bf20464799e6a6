//! Adds the transitions of controllable states to a problem's parameters.

use std::sync::Arc;

use super::instance::Instance;
use crate::base::cache::Key;
use crate::base::{ConstantValue, Error, Remedy, Result, Span};
use crate::experiment::{Form, LoadedModel, Parameter, StateSelector};
use crate::ir::Type;
use crate::model::{Model, StateId};
use crate::transform::{self, FreeWeight};

/// Replaces the instance's model by its matrices with the new parameters, which go after the others.
pub fn add(states: &Span, instance: &mut Instance, parameters: &mut Vec<Parameter>, precision: f64) -> Result<()> {
    if let Some(&axis) = instance.structural.first() {
        let Parameter { name, span, .. } = &parameters[axis];
        let error =
            Error::unsupported(format!("`{name}` shapes the state space, so there are no fixed states to control"));
        return Err(error.at(span).remedy(Remedy::FixBeforeControlling(name.clone())));
    }
    let experiment = &instance.experiment;
    let names: Vec<String> = instance.symbolic.iter().map(|&axis| parameters[axis].name.clone()).collect();
    let mut model = experiment.numbered_model(&instance.point.bindings(&names))?;
    if matches!(experiment.loaded.form, Form::Language { .. }) {
        transform::merge_branches(&mut model);
    }
    let model = Arc::new(model);
    let chosen = choose(states, &model, instance, parameters, precision)?;
    let mut model = Arc::unwrap_or_clone(model);
    let freed = transform::make_controllable(&mut model, &chosen).map_err(|error| error.at(states))?;
    if freed.is_empty() {
        return Err(Error::input(format!("{} picks no transition that can change", states.source().name))
            .at(states)
            .hint("pick states that have several successors; a probability that stands alone must stay 1"));
    }
    let given: Vec<_> = instance.point.iter().map(|given| (&given.name, &given.value)).collect();
    let key = Key::of(&(experiment.loaded.key, given, names, chosen));
    instance.experiment.loaded = Arc::new(LoadedModel::from_explicit(model, experiment.loaded.scope.clone(), key));
    for FreeWeight { name, range, nominal } in freed {
        instance.symbolic.push(parameters.len());
        let nominal = Some(ConstantValue::from_f64(nominal));
        parameters.push(Parameter::new(name, Type::Double, range, nominal, states.clone()));
    }
    Ok(())
}

/// The states that a text names, with any condition taken at the nominal values.
fn choose(
    text: &Span,
    model: &Arc<Model>,
    instance: &Instance,
    parameters: &[Parameter],
    precision: f64,
) -> Result<Vec<StateId>> {
    let experiment = &instance.experiment;
    let selector = StateSelector {
        model,
        file: &experiment.file,
        scope: &experiment.scope,
        bindings: &instance.point.bindings(&model.table.parameters),
        valuation: &|| instance.symbolic.iter().map(|&axis| parameters[axis].require_nominal()).collect(),
        precision,
        monitor: &experiment.context.monitor,
    };
    selector.select(text)
}

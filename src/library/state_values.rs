//! A property's value in every state.

use std::sync::Arc;

use indexmap::IndexMap;

use super::Model;
use crate::base::{Error, Result};
use crate::check::{Checkable, Checker};
use crate::experiment::{Experiment, caveats};
use crate::frontend::prism::Vocabulary;
use crate::logic::Query;
use crate::model;

/// A property's value in every state. States are numbered as in [`Model::matrix`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StateValues {
    /// For each state, a number, or 1 for true and 0 for false.
    pub values: Vec<f64>,
    /// For each state, a proved bound on the value's absolute error.
    pub errors: Vec<f64>,
    /// Each variable with its value in each state. A Boolean is 1 or 0.
    pub variables: IndexMap<String, Vec<i32>>,
    /// In some state a comparison lay within the error bound, and its two sides were taken as equal.
    pub undecided: bool,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Model {
    /// Checks one property in every reachable state. That can take longer than [`Self::check`], which explores no
    /// state after the property is decided.
    pub fn state_values(&self, property: &str) -> Result<StateValues> {
        self.run(&[property.to_owned()], |experiment| compute(&experiment, self.precision()?))
    }
}

fn compute(experiment: &Experiment, precision: f64) -> Result<StateValues> {
    let (checker, context) = (checker(experiment)?, experiment.context);
    let answer =
        checker.with_scratch(|scratch| checker.at(&[], scratch, &context.monitor)?.state_answer(0, precision))?;
    for caveat in caveats(&answer.estimates, answer.undecided, precision) {
        context.warn(format!("in some state, {caveat}"));
    }
    Ok(StateValues {
        values: answer.estimates.iter().map(|estimate| estimate.value).collect(),
        errors: answer.estimates.iter().map(|estimate| estimate.error()).collect(),
        variables: variables(&checker.model),
        undecided: answer.undecided,
        warnings: context.take_warnings(),
    })
}

/// The whole model, with the property as its one query.
fn checker(experiment: &Experiment) -> Result<Checker> {
    let property = &experiment.only_property()?.expr;
    let bindings = experiment.sweep.single_point("state_values")?.bindings(&[]);
    let model = experiment.numbered_model(&bindings)?;
    let vocabulary = Vocabulary::of_model(&model, &experiment.file);
    vocabulary.check_labels()?;
    let query = Query::compile_for(true, property, &vocabulary, &experiment.scope, &bindings)?;
    if query.is_range() {
        let error = Error::input("a range is two numbers, so it is not the value of a state");
        return Err(error.at(&property.span).hint("leave out the filter"));
    }
    let query = Checkable::new(query, model.kind)?;
    Ok(Checker::new(Arc::new(model), vec![query]))
}

fn variables(model: &model::Model) -> IndexMap<String, Vec<i32>> {
    let Some(states) = &model.valuations else { return IndexMap::new() };
    let mut columns = IndexMap::new();
    for (variable, field) in states.layout.variables.iter().zip(&states.layout.fields) {
        let column = model.state_ids().map(|state| field.read(states.packed(state)));
        columns.insert(variable.name.clone(), column.collect());
    }
    columns
}

//! A property's value in every state.

use indexmap::IndexMap;

use super::Model;
use crate::base::Result;
use crate::experiment::Experiment;
use crate::model;

/// A property's value in every state, or every state's probability. States are numbered as in [`Model::matrix`].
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
    let (property, point) = (&experiment.only_property()?.expr, experiment.sweep.single_point("state_values")?);
    let checker = experiment.whole_checker(property, &point, true)?;
    let answer = experiment.state_answer(&checker, precision)?;
    Ok(StateValues {
        values: answer.estimates.iter().map(|estimate| estimate.value).collect(),
        errors: answer.estimates.iter().map(|estimate| estimate.error()).collect(),
        variables: variables(&checker.model),
        undecided: answer.undecided,
        warnings: experiment.context.take_warnings(),
    })
}

pub(super) fn variables(model: &model::Model) -> IndexMap<String, Vec<i32>> {
    let Some(states) = &model.valuations else { return IndexMap::new() };
    let mut columns = IndexMap::new();
    for (variable, field) in states.layout.variables.iter().zip(&states.layout.fields) {
        let column = model.state_ids().map(|state| field.read(states.packed(state)));
        columns.insert(variable.name.clone(), column.collect());
    }
    columns
}

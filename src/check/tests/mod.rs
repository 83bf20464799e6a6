//! The checker and the solvers under it, against a dense reference and closed forms.

mod against_reference;
mod gradients;
mod hard_models;
mod intervals;
mod long_horizons;
pub mod random_model;
mod reference;

use std::sync::Arc;

use super::*;
use crate::base::{Monitor, Result, Source};
use crate::explore;
use crate::frontend::prism::{self, Bindings, Vocabulary};
use crate::solve::Estimate;

/// The whole model with `parameters` symbolic, and one query.
pub fn checker(model: &str, parameters: &[&str], property: &str) -> Checker {
    let file = prism::parse_model(&Source::new("model", model)).unwrap();
    let parameters: Vec<String> = parameters.iter().map(|&name| name.to_owned()).collect();
    let (scope, bindings) = (prism::scope_of(&file).unwrap(), Bindings::new([], &parameters));
    let kind = prism::full_type(&file, prism::declared_type(&file).unwrap()).unwrap();
    let program = prism::compile(&file, kind, &scope, &bindings).unwrap();
    let mut model = explore::explore(&program, &Default::default(), &Monitor::default()).unwrap().model;
    explore::add_rewards(&program, &mut model, |_| true).unwrap();
    let properties = prism::parse_properties(&Source::new("property", property)).unwrap();
    let query = Checkable::compile(
        &properties.properties[0].expr,
        &Vocabulary::of_program(&program, &properties),
        &scope,
        &bindings,
    );
    Checker::new(Arc::new(model), vec![query.unwrap()])
}

pub fn answer(checker: &Checker, parameters: &[f64], precision: f64) -> Result<Answer> {
    checker.with_scratch(|scratch| checker.at(parameters, scratch, &Monitor::default())?.answer(0, precision))
}

pub fn number(checker: &Checker, parameters: &[f64], precision: f64) -> Estimate {
    match answer(checker, parameters, precision).unwrap().value {
        QueryValue::Number(estimate) => estimate,
        other => panic!("{other:?} is not a number"),
    }
}

//! A value for each state, as PRISM exports it.

use std::fmt::{Display, Write};
use std::path::Path;

use crate::base::{Result, files};
use crate::model::{Model, StateId};

/// Writes one value on each line of a file. Without a `path`, gives the text for standard output, in which each
/// line also names its state.
pub fn write(path: Option<&Path>, model: &Model, values: impl Iterator<Item = impl Display>) -> Result<Option<String>> {
    let mut text = String::new();
    for (state, value) in model.state_ids().zip(values) {
        match path {
            Some(_) => writeln!(text, "{value}"),
            None => writeln!(text, "{state}:{}={value}", tuple(model, state)),
        }
        .expect("writing to memory does not fail");
    }
    write_or_show(path, text)
}

/// Writes a file, or without a `path` gives the text for standard output.
pub fn write_or_show(path: Option<&Path>, text: String) -> Result<Option<String>> {
    match path {
        Some(path) => files::write(path, text.as_bytes()).map(|()| None),
        None => Ok(Some(text)),
    }
}

/// The values of a state's variables, as in `(1,0,true)`.
pub fn tuple(model: &Model, state: StateId) -> String {
    let Some(valuations) = &model.valuations else { return format!("({state})") };
    let spelled = valuations
        .layout
        .variables
        .iter()
        .zip(valuations.values(state))
        .map(|(variable, value)| if variable.is_bool { (value != 0).to_string() } else { value.to_string() });
    format!("({})", Vec::from_iter(spelled).join(","))
}

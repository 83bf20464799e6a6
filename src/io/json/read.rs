//! Reads a model from JSON.

use std::sync::Arc;

use serde::Deserialize;

use super::document::{Column, Document, NAME, Structure, Transitions, VERSION, Weight};
use crate::base::json::parse;
use crate::base::{Error, Result, Source};
use crate::io::Job;
use crate::io::builder::{Builder, Transition};
use crate::io::variables::{self, Visitor};
use crate::io::weight::WeightReader;
use crate::model::{Model, NO_ACTION, Rewards, StateId, StateVariables, Variable, WeightId, WeightTable};

pub fn read(source: &Arc<Source>, job: &Job) -> Result<Model> {
    check_version(source)?;
    let document: Document = parse(source)?;
    job.monitor.check()?;
    // Columns have no lines, so an error points at the key.
    let key = |key: &str| source.text.find(&format!("\"{key}\"")).map(|at| source.span(at..at + key.len() + 2));
    let at = |name: &'static str| move |error: Error| key(name).iter().fold(error, Error::at);
    let mut builder = Builder::new(&source.name, document.states, Some(document.kind));
    builder.table = WeightTable::new(document.parameters);
    let mut weights = WeightReader::closed(&builder.table);
    add_transitions(&document.transitions, &mut builder, &mut weights).map_err(at("transitions"))?;
    for Structure { name, states, transitions } in document.rewards {
        let mut column = |key, list: &[Weight], count| {
            check_length(key, list, count, true)
                .and_then(|()| ids(list, &mut builder.table, |text, table| weights.parse(text, table)))
        };
        let state = column("states", &states, document.states).map_err(at("rewards"))?;
        let branch = column("transitions", &transitions, document.transitions.source.len()).map_err(at("rewards"))?;
        builder.rewards.push(Rewards { name: name.filter(|name| !name.is_empty()), state, branch, choice: Vec::new() });
    }
    for (name, states) in document.labels {
        builder.labels.insert(name, states.into_iter().map(StateId::from).collect());
    }
    if !document.variables.is_empty() {
        builder.valuations = Some(valuations(&document.variables, document.states).map_err(at("variables"))?);
    }
    builder.finish(job, &|state| key(if state.is_some() { "weight" } else { "states" }))
}

/// Comes first, so that a later version is not reported as unknown keys.
fn check_version(source: &Arc<Source>) -> Result<()> {
    #[derive(Deserialize)]
    struct Head {
        format: Option<String>,
        version: Option<f64>,
    }
    match parse(source)? {
        Head { format, .. } if format.as_deref() != Some(NAME) => {
            Err(Error::input(format!("{} is not a model in Refract's JSON format", source.name))
                .at(&source.span(0..0))
                .hint(format!("a model has \"format\": \"{NAME}\"; a list of requests goes to `refract run`")))
        }
        Head { version: Some(version), .. } if version != f64::from(VERSION) => {
            Err(Error::unsupported(format!("{} has version {version} of the format, not {VERSION}", source.name))
                .hint("read it with a later release of Refract"))
        }
        _ => Ok(()),
    }
}

fn check_length<T>(key: &str, list: &[T], count: usize, is_optional: bool) -> Result<()> {
    if list.len() == count || is_optional && list.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!("the list `{key}` has {} entries, not {count}", list.len()))
        .hint("a list has one entry for each state, or for each transition"))
}

fn ids(
    list: &[Weight],
    table: &mut WeightTable,
    mut parse: impl FnMut(&str, &mut WeightTable) -> Result<WeightId>,
) -> Result<Vec<WeightId>> {
    let id = |weight: &Weight| match weight {
        Weight::Number(value) => Ok(table.constant(*value)),
        Weight::Expression(text) => parse(text, table),
    };
    list.iter().map(id).collect()
}

fn add_transitions(columns: &Transitions, builder: &mut Builder, reader: &mut WeightReader) -> Result<()> {
    let count = columns.source.len();
    check_length("choice", &columns.choice, count, true)?;
    check_length("target", &columns.target, count, false)?;
    check_length("weight", &columns.weight, count, false)?;
    check_length("action", &columns.action, count, true)?;
    let weights = ids(&columns.weight, &mut builder.table, |text, table| reader.parse_transition(text, table))?;
    builder.has_intervals = reader.has_seen_interval;
    for (index, weight) in weights.into_iter().enumerate() {
        let (source, target) = (StateId::from(columns.source[index]), StateId::from(columns.target[index]));
        let choice = columns.choice.get(index).copied().unwrap_or(0);
        let action = columns.action.get(index).map_or(NO_ACTION, |name| builder.action(name));
        builder.transitions.push(Transition { source, choice, target, weight, action });
    }
    Ok(())
}

fn valuations(columns: &[Column], states: usize) -> Result<StateVariables> {
    let variable = |column: &Column| match column {
        Column::Bool { name, values } => {
            check_length(name, values, states, false).map(|()| variables::unbounded(name, true))
        }
        &Column::Int { ref name, low, high, ref values } => {
            check_length(name, values, states, false)?;
            match values.iter().find(|value| !(low..=high).contains(value)) {
                None => Ok(Variable { name: name.clone(), is_bool: false, low, high }),
                Some(value) => Err(Error::input(format!("`{name}` is {value}, outside its range {low} to {high}"))
                    .hint("correct the value, or widen `low` and `high`")),
            }
        }
    };
    let pass = |visit: Visitor| {
        for state in 0..states {
            let value = |column: &Column| match column {
                Column::Bool { values, .. } => i32::from(values[state]),
                Column::Int { values, .. } => values[state],
            };
            visit(StateId::new(state), &columns.iter().map(value).collect::<Vec<_>>());
        }
        Ok(())
    };
    variables::pack(columns.iter().map(variable).collect::<Result<_>>()?, states, pass)
}

//! Refract's own format, which holds all of a model. Its lists are columns, as in a data frame.

use std::io::{self, Write};
use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::builder::{Builder, Transition};
use super::spell::{self, Notation};
use super::variables::{self, Visitor};
use super::weight::WeightReader;
use super::{Job, all_labels, reshape};
use crate::base::{Error, Result, Source};
use crate::model::{Model, ModelType, NO_ACTION, Rewards, StateId, Valuations, Variable, WeightId, WeightTable};

const NAME: &str = "refract-model";
const VERSION: u32 = 1;

/// A Markov chain or decision process, with its states numbered from 0.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Refract model")]
pub struct Document {
    /// What this file is.
    #[schemars(extend("const" = NAME))]
    format: String,
    /// The version of the format.
    #[schemars(extend("const" = VERSION))]
    version: u32,
    #[serde(rename = "type")]
    kind: ModelType,
    /// The number of states.
    states: usize,
    /// The names that weights may use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<String>,
    transitions: Transitions,
    /// Each label with its states. `init` marks the initial states, and `deadlock` those whose self-loop was added.
    #[serde(default)]
    labels: IndexMap<String, Vec<StateId>>,
    /// The reward structures, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rewards: Vec<Structure>,
    /// The variables, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    variables: Vec<Column>,
}

/// Lists with one entry for each transition. Transitions may come in any order.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Transitions {
    source: Vec<StateId>,
    /// In an MDP, the choice, from 0 within each source. Left out if all are 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    choice: Vec<u32>,
    target: Vec<StateId>,
    /// The probability, or in a CTMC the rate.
    weight: Vec<Weight>,
    /// The action's name, or the empty string. Left out if none has an action.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    action: Vec<String>,
}

/// A number, or an expression of PRISM's language over the parameters, such as "1-p" or "1/3".
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a number, or an expression in a string")]
enum Weight {
    Number(f64),
    Expression(Box<str>),
}

/// A reward structure. A list that is left out is all zeros.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Structure {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    /// For each state, the reward per step, or in a CTMC per unit of time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    states: Vec<Weight>,
    /// For each transition, the reward for taking it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    transitions: Vec<Weight>,
}

/// A variable, with its value in each state.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
enum Column {
    Bool { name: String, values: Vec<bool> },
    Int { name: String, low: i32, high: i32, values: Vec<i32> },
}

/// Parses JSON, and gives an error its place.
pub fn parse<T: DeserializeOwned>(source: &Arc<Source>) -> Result<T> {
    serde_json::from_str(&source.text).map_err(|cause| {
        let line_start: usize =
            source.text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
        let at = source.text.floor_char_boundary(line_start + cause.column().saturating_sub(1));
        let message = cause.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
        let hint = if cause.is_eof() { "the file may be cut off" } else { "check the file against its format's page" };
        Error::input(message).at(&source.span(at..at)).hint(hint)
    })
}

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
            check_length(key, list, count, true).and_then(|()| ids(list, &mut weights, &mut builder.table))
        };
        let state = column("states", &states, document.states).map_err(at("rewards"))?;
        let branch = column("transitions", &transitions, document.transitions.source.len()).map_err(at("rewards"))?;
        builder.rewards.push(Rewards { name, state, branch, choice: Vec::new() });
    }
    builder.labels.extend(document.labels);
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
        version: Option<u32>,
    }
    match parse(source)? {
        Head { format, .. } if format.as_deref() != Some(NAME) => {
            Err(Error::input(format!("{} is not a model in Refract's JSON format", source.name))
                .at(&source.span(0..0))
                .hint(format!("a model has \"format\": \"{NAME}\"; a list of requests goes to `refract run`")))
        }
        Head { version: Some(version), .. } if version != VERSION => {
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

fn ids(list: &[Weight], reader: &mut WeightReader, table: &mut WeightTable) -> Result<Vec<WeightId>> {
    let id = |weight: &Weight| match weight {
        Weight::Number(value) => Ok(table.constant(*value)),
        Weight::Expression(text) => reader.parse(text, table),
    };
    list.iter().map(id).collect()
}

fn add_transitions(columns: &Transitions, builder: &mut Builder, reader: &mut WeightReader) -> Result<()> {
    let count = columns.source.len();
    check_length("choice", &columns.choice, count, true)?;
    check_length("target", &columns.target, count, false)?;
    check_length("weight", &columns.weight, count, false)?;
    check_length("action", &columns.action, count, true)?;
    for (index, weight) in ids(&columns.weight, reader, &mut builder.table)?.into_iter().enumerate() {
        let (source, target) = (columns.source[index], columns.target[index]);
        let choice = columns.choice.get(index).copied().unwrap_or(0);
        let action = columns.action.get(index).map_or(NO_ACTION, |name| builder.action(name));
        builder.transitions.push(Transition { source, choice, target, weight, action });
    }
    Ok(())
}

fn valuations(columns: &[Column], states: usize) -> Result<Valuations> {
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
            visit(state, &columns.iter().map(value).collect::<Vec<_>>());
        }
        Ok(())
    };
    variables::pack(columns.iter().map(variable).collect::<Result<_>>()?, states, pass)
}

pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    (0..model.rewards.len()).for_each(|structure| reshape::rewards_to_branches(&mut model, structure));
    let document = document(&model);
    job.monitor.check().map_err(io::Error::other)?;
    let mut out = io::BufWriter::new(out);
    document.serialize(&mut serde_json::Serializer::with_formatter(&mut out, KeyPerLine::default()))?;
    out.write_all(b"\n")?;
    out.flush()
}

fn document(model: &Model) -> Document {
    let (graph, table) = (&model.graph, &model.table);
    let weight = |&id: &WeightId| match table.as_constant(id) {
        Some(value) => Weight::Number(value),
        None => Weight::Expression(spell::weight(table, id, Notation::Prism).into()),
    };
    let weights = |ids: &[WeightId]| ids.iter().map(weight).collect();
    let mut transitions =
        Transitions { target: graph.targets.clone(), weight: weights(&graph.weights), ..Transitions::default() };
    for state in 0..model.states() {
        for (choice, number) in graph.choices(state).zip(0..) {
            for branch in graph.branches(choice) {
                transitions.source.push(state as StateId);
                transitions.choice.extend(graph.is_nondeterministic().then_some(number));
                let action = model.actions.get(if graph.is_nondeterministic() { choice } else { branch });
                transitions.action.extend(action.map(|&action| model.action_names[action as usize].clone()));
            }
        }
    }
    let labels = all_labels(model).into_iter();
    let structure =
        |r: &Rewards| Structure { name: r.name.clone(), states: weights(&r.state), transitions: weights(&r.branch) };
    Document {
        format: NAME.to_owned(),
        version: VERSION,
        kind: model.kind,
        states: model.states(),
        parameters: table.parameters.clone(),
        transitions,
        labels: labels
            .map(|(name, set)| (name.to_owned(), set.ones().map(|state| state as StateId).collect()))
            .collect(),
        rewards: model.rewards.iter().map(structure).collect(),
        variables: model.valuations.iter().flat_map(|valuations| columns(valuations, model.states())).collect(),
    }
}

fn columns(valuations: &Valuations, states: usize) -> impl Iterator<Item = Column> {
    valuations.layout.variables.iter().zip(&valuations.layout.fields).map(move |(variable, field)| {
        let Variable { name, is_bool, low, high } = variable.clone();
        let values = (0..states).map(|state| field.read(valuations.packed(state)));
        match is_bool {
            true => Column::Bool { name, values: values.map(|value| value != 0).collect() },
            false => Column::Int { name, low, high, values: values.collect() },
        }
    })
}

/// Puts each key on a line of its own, and keeps a list of numbers on one.
#[derive(Default)]
struct KeyPerLine {
    depth: usize,
}

impl serde_json::ser::Formatter for KeyPerLine {
    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth += 1;
        out.write_all(b"{")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        write!(out, "{}\n{}", if first { "" } else { "," }, "  ".repeat(self.depth))
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        write!(out, "\n{}}}", "  ".repeat(self.depth))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_published_schema_is_that_of_the_types() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/formats/model.schema.json");
        let schema = serde_json::to_string_pretty(&schemars::schema_for!(super::Document)).unwrap() + "\n";
        if std::env::var_os("UPDATE_SCHEMAS").is_some() {
            std::fs::write(path, &schema).unwrap();
        }
        let published = std::fs::read_to_string(path).unwrap().replace('\r', "");
        assert_eq!(published, schema, "run the test with UPDATE_SCHEMAS=1");
    }
}

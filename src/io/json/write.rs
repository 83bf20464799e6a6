//! Writes a model as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::document::{Column, Document, NAME, Structure, Transitions, VERSION, Weight};
use crate::io::spell::{self, Notation};
use crate::io::{Job, all_labels};
use crate::model::{Model, Rewards, StateId, StateVariables, Variable, WeightId};
use crate::transform;

pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    transform::all_rewards_to_branches(&mut model);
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
    let mut transitions = Transitions {
        target: graph.targets.iter().copied().map(u32::from).collect(),
        weight: weights(&graph.weights),
        ..Transitions::default()
    };
    for state in model.state_ids() {
        for (choice, number) in graph.choices(state).zip(0..) {
            for branch in graph.branches(choice) {
                transitions.source.push(state.into());
                transitions.choice.extend(graph.is_nondeterministic().then_some(number));
                let action =
                    model.actions.get(if graph.is_nondeterministic() { choice.index() } else { branch.index() });
                transitions.action.extend(action.map(|&action| model.action_names[action].clone()));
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
        labels: labels.map(|(name, set)| (name.to_owned(), set.ones().map(u32::from).collect())).collect(),
        rewards: model.rewards.iter().map(structure).collect(),
        variables: model.valuations.iter().flat_map(|valuations| columns(valuations, model.states())).collect(),
    }
}

fn columns(valuations: &StateVariables, states: usize) -> impl Iterator<Item = Column> {
    valuations.layout.variables.iter().zip(&valuations.layout.fields).map(move |(variable, field)| {
        let Variable { name, is_bool, low, high } = variable.clone();
        let values = (0..states).map(StateId::new).map(|state| field.read(valuations.packed(state)));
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

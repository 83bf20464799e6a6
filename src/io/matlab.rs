//! A Matlab script, with the variables that PRISM's Matlab export defines. States count from 1.

use std::io::{self, Write};

use super::losses::Losses;
use super::print::Printer;
use super::text::is_word;
use super::{Job, all_labels};
use crate::model::{Model, ModelType, WeightId};
use crate::transform;

pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let losses = Losses { format: "a Matlab script", job };
    losses.refuse_intervals(&model).and_then(|()| losses.refuse_parameters(&model)).map_err(io::Error::other)?;
    losses.drop_actions(&mut model);
    losses.rename(&mut model, is_word);
    transform::all_rewards_to_branches(&mut model);
    let (model, states) = (&model, model.states());
    let out = &mut Printer::new(out, model, job);
    let name = match model.kind {
        ModelType::Dtmc | ModelType::Idtmc => "P",
        ModelType::Ctmc => "R",
        ModelType::Mdp | ModelType::Imdp => "S",
    };
    matrices(model, name, &model.graph.weights, out)?;
    for (rewards, number) in model.rewards.iter().zip(1..) {
        rewards.name.iter().for_each(|name| _ = out.text(&format!("% Reward structure \"{name}\"\n")));
        let vector = format!("c{number}");
        out.text(&format!("{vector} = sparse({states},1);\n")).each_state(|out, state| {
            if let Some(&reward) = rewards.state.get(state.index()).filter(|&&reward| reward != WeightId::ZERO) {
                out.text(&vector).text("(").id(state + 1).text(")=").weight(reward).text(";\n");
            }
        })?;
        // With a choice's number to follow, `C111` could be of structure 1 or 11.
        let separator = if number > 9 && model.graph.is_nondeterministic() { "_" } else { "" };
        matrices(model, &format!("C{number}{separator}"), &rewards.branch, out)?;
    }
    for (name, set) in all_labels(model) {
        out.text(&format!("l_{name}=sparse({states},1);\n")).each_state(|out, state| {
            if set.contains(state) {
                out.text("l_").text(name).text("(").id(state + 1).text(")=1;\n");
            }
        })?;
    }
    if let Some(valuations) = &model.valuations {
        out.text("% (").list(&valuations.layout.variables, ",", |out, variable| out.text(&variable.name));
        out.text(")\nstates=[\n").each_state(|out, state| _ = out.values(valuations, state).text("\n"))?;
        out.text("];\n");
    }
    out.flush()
}

/// A value for each branch: as one matrix, or in an MDP as one for each position of a choice.
fn matrices(model: &Model, name: &str, values: &[WeightId], out: &mut Printer) -> io::Result<()> {
    let (graph, states) = (&model.graph, model.states());
    let names: Vec<String> = match graph.state_ids().map(|state| graph.choices(state).len()).max() {
        Some(most) if graph.is_nondeterministic() => (1..=most).map(|position| format!("{name}{position}")).collect(),
        _ => vec![name.to_owned()],
    };
    names.iter().for_each(|name| _ = out.text(&format!("{name} = sparse({states},{states});\n")));
    out.each_state(|out, state| {
        for (choice, name) in graph.choices(state).zip(&names) {
            for branch in graph.branches(choice) {
                if let Some(&value) = values.get(branch.index()).filter(|&&value| value != WeightId::ZERO) {
                    out.text(name).text("(").id(state + 1).text(",").id(graph.targets[branch] + 1);
                    out.text(")=").weight(value).text(";\n");
                }
            }
        }
    })
}

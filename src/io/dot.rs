//! Graphviz: a box for each state, and in an MDP a point for each choice.

use std::io::{self, Write};

use super::print::Printer;
use super::{Job, all_labels};
use crate::model::{Model, NO_ACTION, Rewards, WeightId};

pub fn write(model: &Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let (graph, labels, out) = (&model.graph, all_labels(model), &mut Printer::new(out, model, job));
    let actions: Vec<String> = model.action_names.iter().map(|name| escape(name)).collect();
    let reward_names =
        model.rewards.iter().zip(1..).map(|(r, number)| r.name.as_deref().map_or(format!("R{number}"), escape));
    let reward_names: Vec<String> = reward_names.collect();
    let rewards = |out: &mut Printer, reward_in: &dyn Fn(&Rewards) -> WeightId| {
        for (rewards, name) in model.rewards.iter().zip(&reward_names) {
            let reward = reward_in(rewards);
            if reward != WeightId::ZERO {
                out.text("\\n").text(name).text(": +").weight(reward);
            }
        }
    };
    out.text(&format!("digraph {} {{\n  node [shape=box, style=rounded];\n", model.kind));
    out.each_state(|out, state| {
        out.text("  ").id(state).text(" [label=\"").id(state);
        if model.valuations.is_some() {
            out.text("\\n").text(&escape(&model.describe(state)));
        }
        for (name, _) in labels.iter().filter(|(_, states)| states.contains(state)) {
            out.text("\\n").text(&escape(name));
        }
        rewards(out, &|rewards| rewards.of_state(state));
        out.text(if model.initial.binary_search(&state).is_ok() { "\", peripheries=2];\n" } else { "\"];\n" });
        for choice in graph.choices(state) {
            if graph.is_nondeterministic() {
                out.text("  c").id(choice).text(" [shape=point];\n  ").id(state).text(" -> c").id(choice);
                out.text(" [arrowhead=none, label=\"").text(&actions[model.choice_action(choice)]);
                rewards(out, &|rewards| rewards.of_choice(choice));
                out.text("\"];\n");
            }
            for branch in graph.branches(choice) {
                out.text(if graph.is_nondeterministic() { "  c" } else { "  " }).id(choice);
                out.text(" -> ").id(graph.targets[branch]).text(" [label=\"");
                if !graph.is_nondeterministic() && model.branch_action(branch) != NO_ACTION {
                    out.text(&actions[model.branch_action(branch)]).text(": ");
                }
                out.weight(graph.weights[branch]);
                rewards(out, &|rewards| rewards.of_branch(branch));
                out.text("\"];\n");
            }
        }
    })?;
    out.text("}\n").flush()
}

/// Text as it must stand between double quotes. Graphviz also expands entities there.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}

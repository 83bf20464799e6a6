//! Writes a model in PRISM's language: one module, with a command for each choice or action of each state.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::losses::Losses;
use super::print::Printer;
use super::{Job, variables};
use crate::base::Names;
use crate::base::arithmetic::Binary;
use crate::frontend::prism::{integer_literal, is_identifier};
use crate::model::{
    ActionId, BranchId, ChoiceId, Graph, Model, ModelType, NO_ACTION, StateId, StateSet, StateVariables, Variable,
    WeightId,
};
use crate::transform::is_deadlock_loop;

pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let losses = Losses { format: "PRISM's language", job };
    if model.valuations.as_ref().is_some_and(|own| own.layout.variables.is_empty() || !variables::are_unique(own)) {
        model.valuations = None;
        losses.warn("states that their variables do not tell apart", "one variable numbers the states instead");
    }
    if let unreachable @ 1.. = count_unreachable(&model) {
        losses.warn("unreachable states", &format!("{unreachable} will be missing when the model is built"));
    }
    losses.rename(&mut model, is_identifier);
    let variables = model.valuations.iter().flat_map(|valuations| &valuations.layout.variables);
    let mut names =
        Names::new(variables.map(|variable| &variable.name).chain(&model.table.parameters).map(String::as_str));
    let valuations =
        model.valuations.take().unwrap_or_else(|| StateVariables::numbering(&names.fresh("s"), model.states()));
    losses.refuse_mean_rewards(&model).map_err(io::Error::other)?;
    match model.kind {
        ModelType::Dtmc | ModelType::Idtmc => {
            losses.one_action_per_state(&mut model, has_equally_likely_actions);
            split_by_action(&mut model);
        }
        ModelType::Ctmc => split_by_action(&mut model),
        ModelType::Mdp | ModelType::Imdp => {}
    }
    losses.rewards_on_choices(&mut model);
    separate_actions(&mut model, losses);
    // A state without commands gets its self-loop and its label back when the model is built.
    if model.deadlocks.iter().any(|&state| !is_deadlock_loop(&model, state)) {
        losses.warn("the label \"deadlock\" on states that have transitions", "they lost it");
    }
    let (writer, out) = (Writer { model: &model, valuations: &valuations }, &mut Printer::new(out, &model, job));
    writer.module(&names.fresh("model"), out)?;
    writer.labels_and_rewards(out)
}

fn count_unreachable(model: &Model) -> usize {
    let (mut reached, mut pending) = (model.set_of(&model.initial), model.initial.clone());
    while let Some(state) = pending.pop() {
        let targets = &model.graph.targets[model.graph.branches_of_state(state)];
        pending.extend(targets.iter().filter(|&&target| !reached.put(target)));
    }
    model.states() - reached.count()
}

/// A state's branches in a chain, in groups that have the same action.
fn by_action(model: &Model, state: StateId) -> Vec<Vec<BranchId>> {
    let mut branches: Vec<BranchId> = model.graph.branches_of_state(state).collect();
    branches.sort_by_key(|&branch| model.branch_action(branch));
    branches.chunk_by(|&a, &b| model.branch_action(a) == model.branch_action(b)).map(<[_]>::to_vec).collect()
}

/// A DTMC picks among its enabled commands uniformly, so actions can have a command each only if
/// they are equally likely, and if the weights come back to the last bit.
fn has_equally_likely_actions(model: &Model, state: StateId) -> bool {
    /// Allows for the rounding of a long sum, and for no difference that a model means.
    const ROUNDING: f64 = 1e-12;
    let groups = by_action(model, state);
    let count = groups.len() as f64;
    let scaled = |&branch: &BranchId| {
        let weight = model.table.as_constant(model.graph.weights[branch])?;
        (weight * count / count == weight).then_some(weight * count)
    };
    groups
        .iter()
        .all(|group| group.iter().map(scaled).sum::<Option<f64>>().is_some_and(|sum| (sum - 1.0).abs() < ROUNDING))
}

/// Gives a chain's graph a choice for each command that is to be written.
fn split_by_action(model: &mut Model) {
    let (mut graph, mut actions, mut origins) = (Graph::new(true), Vec::new(), Vec::new());
    for state in model.state_ids() {
        let groups = by_action(model, state);
        // Building a DTMC divides the weights by the number of enabled commands, which this factor undoes.
        let factor = model.table.constant(if model.kind.is_continuous_time() { 1.0 } else { groups.len() as f64 });
        for group in groups {
            for &branch in &group {
                let weight = model.table.binary(Binary::Multiply, model.graph.weights[branch], factor);
                graph.push_branch(model.graph.targets[branch], weight);
            }
            graph.end_choice();
            actions.push(model.branch_action(group[0]));
            origins.extend(group);
        }
        graph.end_state();
    }
    for rewards in model.rewards.iter_mut().filter(|rewards| !rewards.branch.is_empty()) {
        rewards.branch = origins.iter().map(|&branch| rewards.branch[branch]).collect();
    }
    (model.graph, model.actions) = (graph, actions);
}

/// A reward goes by state and action, so choices that share both and earn differently need new actions.
fn separate_actions(model: &mut Model, losses: Losses) {
    let mut names = Names::new(model.action_names.iter().map(String::as_str));
    let mut copies: FxHashMap<(ActionId, usize), ActionId> = FxHashMap::default();
    model.actions.resize(model.graph.choice_count(), NO_ACTION);
    for state in model.state_ids() {
        let mut distinct_rewards: FxHashMap<ActionId, indexmap::IndexSet<Vec<WeightId>>> = FxHashMap::default();
        for choice in model.graph.choices(state) {
            let earned = model.rewards.iter().map(|rewards| rewards.of_choice(choice)).collect();
            let action = model.actions[choice];
            let (variant @ 1.., _) = distinct_rewards.entry(action).or_default().insert_full(earned) else { continue };
            model.actions[choice] = *copies.entry((action, variant)).or_insert_with(|| {
                let stem = Some(model.action_names[action].as_str()).filter(|name| !name.is_empty());
                model.action_names.push(names.fresh(stem.unwrap_or("choice")));
                ActionId::new(model.action_names.len() - 1)
            });
        }
    }
    if !copies.is_empty() {
        losses.warn("choices of one state that share an action but not its reward", "they got new actions");
    }
}

struct Writer<'a> {
    model: &'a Model,
    valuations: &'a StateVariables,
}

impl Writer<'_> {
    fn variables(&self) -> impl Iterator<Item = (usize, &Variable)> {
        self.valuations.layout.variables.iter().enumerate()
    }

    fn value<'p, 'q>(&self, state: StateId, variable: usize, out: &'p mut Printer<'q>) -> &'p mut Printer<'q> {
        match self.valuations.layout.fields[variable].read(self.valuations.packed(state)) {
            i32::MIN => out.text(&integer_literal(i32::MIN)),
            _ => out.value(self.valuations, state, variable),
        }
    }

    /// The condition that holds in just this state.
    fn guard<'p, 'q>(&self, state: StateId, out: &'p mut Printer<'q>) -> &'p mut Printer<'q> {
        out.list(self.variables(), " & ", |out, (index, variable)| {
            self.value(state, index, out.text(&variable.name).text("="))
        })
    }

    fn update<'p, 'q>(&self, from: StateId, to: StateId, out: &'p mut Printer<'q>) -> &'p mut Printer<'q> {
        let value = |state, index: usize| self.valuations.layout.fields[index].read(self.valuations.packed(state));
        let changed = self.variables().filter(|&(index, _)| value(from, index) != value(to, index));
        out.text(if from == to { "true" } else { "" }).list(changed, " & ", |out, (index, variable)| {
            self.value(to, index, out.text("(").text(&variable.name).text("'=")).text(")")
        })
    }

    /// The condition that holds in just these states. Brackets keep it shallow for PRISM's parser.
    fn any_of<'p, 'q>(&self, states: &[StateId], out: &'p mut Printer<'q>) -> &'p mut Printer<'q> {
        /// With this many terms in a bracket, a million states need only four levels.
        const WIDTH: usize = 32;
        match states.len() {
            0 => out.text("false"),
            1..=WIDTH => out.list(states, " | ", |out, &state| self.guard(state, out)),
            count => out.list(states.chunks(count.div_ceil(WIDTH).max(WIDTH)), "\n\t| ", |out, chunk| {
                self.any_of(chunk, out.text("(")).text(")")
            }),
        }
    }

    fn action(&self, choice: ChoiceId) -> String {
        format!("\t[{}] ", self.model.action_names[self.model.choice_action(choice)])
    }

    fn module(&self, name: &str, out: &mut Printer) -> io::Result<()> {
        let Model { graph, initial, table, .. } = self.model;
        out.text(&format!("{}\n\n", self.model.kind.without_intervals()));
        table.parameters.iter().for_each(|name| _ = out.text(&format!("const double {name};\n")));
        out.text(if table.parameters.is_empty() { "module " } else { "\nmodule " }).text(name).text("\n");
        for (index, &Variable { ref name, is_bool, low, high }) in self.variables() {
            // PRISM wants a range of at least two values.
            let (low, high) = if low < high { (low, high) } else { (low.min(i32::MAX - 1), high.saturating_add(1)) };
            let low = integer_literal(low);
            out.text(&if is_bool { format!("\t{name} : bool") } else { format!("\t{name} : [{low}..{high}]") });
            if let [state] = initial[..] {
                self.value(state, index, out.text(" init "));
            }
            out.text(";\n");
        }
        let deadlocks: StateSet = self.model.set_of(&self.model.deadlocks);
        out.text("\n").each_state(|out, state| {
            for choice in
                graph.choices(state).filter(|_| !(deadlocks.contains(state) && is_deadlock_loop(self.model, state)))
            {
                self.guard(state, out.text(&self.action(choice))).text(" -> ");
                out.list(graph.row(choice), " + ", |out, (target, weight)| {
                    match table.as_constant(weight) {
                        _ if self.model.kind.has_intervals() => out.transition_weight(weight),
                        Some(_) => out.weight(weight),
                        None => out.text("(").weight(weight).text(")"),
                    };
                    self.update(state, target, out.text(" : "))
                });
                out.text(";\n");
            }
        })?;
        out.text("endmodule\n");
        if initial.len() > 1 {
            self.any_of(initial, out.text("\ninit ")).text(" endinit\n");
        }
        Ok(())
    }

    fn labels_and_rewards(&self, out: &mut Printer) -> io::Result<()> {
        out.text(if self.model.labels.is_empty() { "" } else { "\n" });
        for (name, states) in &self.model.labels {
            self.any_of(&states.ones().collect::<Vec<_>>(), out.text(&format!("label \"{name}\" = "))).text(";\n");
        }
        for rewards in &self.model.rewards {
            out.text(&rewards.name.as_ref().map_or("\nrewards\n".to_owned(), |name| format!("\nrewards \"{name}\"\n")));
            if rewards.state.is_empty() && rewards.choice.is_empty() {
                out.text("\ttrue : 0;\n");
            }
            out.each_state(|out, state| {
                let mut item = |start: &str, reward| {
                    if reward != WeightId::ZERO {
                        self.guard(state, out.text(start)).text(" : ").weight(reward).text(";\n");
                    }
                };
                item("\t", rewards.of_state(state));
                let mut choices: Vec<ChoiceId> = self.model.graph.choices(state).collect();
                choices.sort_by_key(|&choice| self.model.choice_action(choice));
                choices.dedup_by_key(|choice| self.model.choice_action(*choice));
                choices.into_iter().for_each(|choice| item(&self.action(choice), rewards.of_choice(choice)));
            })?;
            out.text("endrewards\n");
        }
        out.flush()
    }
}

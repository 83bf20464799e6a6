//! Writes DRN.

use std::io::{self, Write};

use super::NO_LABEL;
use crate::base::Names;
use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Error, Remedy, Result};
use crate::io::losses::{Losses, some_of};
use crate::io::print::Printer;
use crate::io::spell::{self, Notation};
use crate::io::text::is_word;
use crate::io::{Job, all_labels};
use crate::model::{Model, NO_ACTION, Node, Rewards, WeightId, WeightTable};
use crate::transform::exit_rate;

pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    fit(&mut model, Losses { format: "DRN", job }).map_err(io::Error::other)?;
    let timed_states = if model.kind.is_continuous_time() { model.states() } else { 0 };
    let exit_rates: Vec<WeightId> =
        model.state_ids().take(timed_states).map(|state| exit_rate(&mut model, state)).collect();
    let (model, graph) = (&model, &model.graph);
    let (out, labels) = (&mut Printer::new(out, model, job), all_labels(model));
    out.notation = Notation::Storm;
    header(model, out);
    let rewards = |out: &mut Printer, reward_in: &dyn Fn(&Rewards) -> WeightId| {
        if !model.rewards.is_empty() {
            let entries = model.rewards.iter().map(reward_in);
            out.text(" [").list(entries, ", ", Printer::weight).text("]");
        }
    };
    out.each_state(|out, state| {
        out.text("state ").id(state);
        if let Some(&rate) = exit_rates.get(state.index()) {
            out.text(" !").weight(rate);
        }
        rewards(out, &|rewards| rewards.of_state(state));
        for (name, _) in labels.iter().filter(|(_, states)| states.contains(state)) {
            out.text(" ").text(name);
        }
        for choice in graph.choices(state) {
            out.text("\n\taction ");
            match model.action_of(choice, graph.branches(choice).start) {
                NO_ACTION if model.actions.is_empty() => out.int(choice - graph.choices(state).start),
                NO_ACTION => out.text(NO_LABEL),
                action => out.text(&model.action_names[action]),
            };
            rewards(out, &|rewards| rewards.of_choice(choice));
            for (target, weight) in graph.row(choice) {
                out.text("\n\t\t").id(target).text(" : ").transition_weight(weight);
            }
        }
        out.text("\n");
    })
}

fn header(model: &Model, out: &mut Printer) {
    let parameters = if model.table.is_constant() { &[][..] } else { &model.table.parameters };
    out.text("// Exported by Refract\n@type: ").text(&model.kind.without_intervals().to_string().to_uppercase());
    let numbers = if model.kind.has_intervals() { "double-interval" } else { "double" };
    out.text("\n@value_type: ").text(if parameters.is_empty() { numbers } else { "parametric" });
    out.text("\n@parameters\n").text(&parameters.join(" "));
    out.text("\n@reward_models\n").list(model.rewards.iter().flat_map(|r| &r.name), " ", |out, name| out.text(name));
    out.text("\n@nr_states\n").int(model.states()).text("\n@nr_choices\n").int(model.graph.choice_count());
    out.text("\n@model\n");
}

fn fit(model: &mut Model, losses: Losses) -> Result<()> {
    if model.kind.has_intervals() {
        Losses { format: "DRN with intervals", ..losses }.refuse_parameters(model)?;
        losses.refuse_mean_rewards(model)?;
    }
    require_rational(&model.table)?;
    losses.drop_valuations(model);
    losses.one_action_per_state(model, |_, _| false);
    losses.rewards_on_choices(model);
    losses.rename(model, is_word);
    let unused: Vec<_> = model.labels.iter().filter(|(_, states)| states.is_clear()).map(|(name, _)| name).collect();
    if !unused.is_empty() {
        losses.warn(&format!("labels that no state has ({})", some_of(&unused)), "they were left out");
    }
    if model.rewards.len() > 1 {
        let mut names = Names::new(model.rewards.iter().filter_map(|rewards| rewards.name.as_deref()));
        for (rewards, number) in model.rewards.iter_mut().zip(1..).filter(|(rewards, _)| rewards.name.is_none()) {
            let name = rewards.name.insert(names.fresh(&format!("reward{number}")));
            losses.warn("a reward structure without a name among others", &format!("number {number} became `{name}`"));
        }
    }
    Ok(())
}

fn require_rational(table: &WeightTable) -> Result<()> {
    let is_rational = |node| match node {
        Node::Constant(_) | Node::Parameter(_) | Node::Unary(Unary::Negate, _) | Node::Interval(..) => true,
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..) => true,
        Node::Binary(Binary::Power, _, exponent) => {
            table.as_constant(exponent).is_some_and(|n| n >= 0.0 && n.fract() == 0.0)
        }
        _ => false,
    };
    let Some((id, _)) = table.entries().find(|&(_, node)| !is_rational(node)) else { return Ok(()) };
    let text = spell::weight(table, id, Notation::Prism);
    Err(Error::unsupported(format!("DRN holds only rational functions, and `{text}` is none"))
        .remedy(Remedy::FixOrKeepFunction))
}

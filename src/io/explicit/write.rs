//! Writes a `.tra` and its siblings.

use std::io::{self, Write};

use super::{Content, Dialect, PARALLEL_MARK, Part};
use crate::base::arithmetic::Binary;
use crate::base::{IdRange, Remedy, Result};
use crate::frontend::prism::is_identifier;
use crate::io::builder::first_sum_other_than_one;
use crate::io::losses::{Losses, reward_title};
use crate::io::print::Printer;
use crate::io::text::is_word;
use crate::io::{Job, all_labels};
use crate::model::{BranchId, ChoiceId, Model, ModelType, NO_ACTION, StateId, WeightId};
use crate::transform;

const PRISMS_FORMAT: &str = "PRISM's explicit format";

/// A model that was fitted to a dialect, and is ready to be written file by file.
pub struct Export {
    model: Model,
    dialect: Dialect,
}

impl Export {
    pub fn new(model: Model, dialect: Dialect, job: &Job) -> Result<Self> {
        let export = Self::fitted(model, dialect, job)?;
        if dialect == Dialect::Prism && matches!(export.model.kind, ModelType::Dtmc | ModelType::Ctmc) {
            warn_if_type_is_hidden(&export.model, Losses { format: PRISMS_FORMAT, job });
        }
        Ok(export)
    }

    /// The same for a caller that writes the model's type itself.
    pub(super) fn fitted(mut model: Model, dialect: Dialect, job: &Job) -> Result<Self> {
        let format = if dialect == Dialect::Prism { PRISMS_FORMAT } else { "Storm's explicit format" };
        let losses = Losses { format, job };
        match dialect {
            Dialect::Prism => fit_to_prism(&mut model, losses)?,
            Dialect::Storm => fit_to_storm(&mut model, losses)?,
        }
        transform::all_rewards_to_branches(&mut model);
        if dialect == Dialect::Prism {
            spread_parallel_rewards(&mut model, losses);
            transform::check_rewards(&model)?;
        }
        Ok(Self { model, dialect })
    }

    /// The files that hold all of the model.
    pub fn parts(&self) -> Vec<Part> {
        let mut parts = vec![Content::Transitions.into(), Content::Labels.into()];
        parts.extend(self.model.valuations.as_ref().map(|_| Part::from(Content::States)));
        for (rewards, number) in self.model.rewards.iter().zip(1..) {
            let number = (self.model.rewards.len() > 1).then_some(number);
            // PRISM pairs the files by position, so it needs both; Storm refuses an empty one.
            let wanted = |content: &Content| match content {
                _ if self.dialect == Dialect::Prism => true,
                Content::StateRewards => !rewards.state.is_empty() || rewards.branch.is_empty(),
                _ => !rewards.branch.is_empty(),
            };
            let contents = [Content::StateRewards, Content::TransitionRewards].into_iter().filter(wanted);
            parts.extend(contents.map(|content| Part { content, number }));
        }
        parts
    }

    /// Writes one of [`Self::parts`].
    pub fn write(&self, part: Part, out: &mut dyn Write, job: &Job) -> io::Result<()> {
        let (out, structure) = (&mut Printer::new(out, &self.model, job), part.number.unwrap_or(1) - 1);
        match part.content {
            Content::Transitions => self.transitions(out),
            Content::States => self.states(out),
            Content::Labels => self.labels(out),
            Content::StateRewards => self.state_rewards(structure, out),
            Content::TransitionRewards => self.transition_rewards(structure, out),
        }
    }

    fn counts(&self, entries: usize, out: &mut Printer) {
        out.int(self.model.states()).text(" ");
        if self.model.kind.has_choices() {
            out.int(self.model.graph.choice_count()).text(" ");
        }
        out.int(entries).text("\n");
    }

    /// `source [choice] target `, for a weight to follow.
    fn entry(&self, (state, choice, branch): (StateId, ChoiceId, BranchId), out: &mut Printer) {
        out.id(state).text(" ");
        if self.model.kind.has_choices() {
            out.int(choice - self.model.graph.choices(state).start).text(" ");
        }
        out.id(self.model.graph.targets[branch]).text(" ");
    }

    fn transitions(&self, out: &mut Printer) -> io::Result<()> {
        let Model { graph, kind, action_names, .. } = &self.model;
        match self.dialect {
            Dialect::Prism => self.counts(graph.branch_count(), out),
            Dialect::Storm => _ = out.text(&kind.to_string()).text("\n"),
        }
        out.each_state(|out, state| {
            for choice in graph.choices(state) {
                for branch in graph.branches(choice) {
                    self.entry((state, choice, branch), out);
                    out.transition_weight(graph.weights[branch]);
                    let action = self.model.action_of(choice, branch);
                    if action != NO_ACTION {
                        out.text(" ").text(&action_names[action]);
                    }
                    out.text("\n");
                }
            }
        })
    }

    fn states(&self, out: &mut Printer) -> io::Result<()> {
        let Some(valuations) = &self.model.valuations else { return Ok(()) };
        out.text("(").list(&valuations.layout.variables, ",", |out, variable| out.text(&variable.name)).text(")\n");
        out.each_state(|out, state| _ = out.id(state).text(":(").values(valuations, state).text(")\n"))
    }

    fn labels(&self, out: &mut Printer) -> io::Result<()> {
        let labels = all_labels(&self.model);
        let numbered = || labels.iter().enumerate();
        match self.dialect {
            Dialect::Prism => {
                out.list(numbered(), " ", |out, (n, (name, _))| out.int(n).text("=\"").text(name).text("\""))
            }
            Dialect::Storm => {
                out.text("#DECLARATION\n").list(&labels, " ", |out, (name, _)| out.text(name)).text("\n#END")
            }
        }
        .text("\n");
        out.each_state(|out, state| {
            let mut own = numbered().filter(|(_, (_, states))| states.contains(state)).peekable();
            if own.peek().is_some() {
                match self.dialect {
                    Dialect::Prism => out.id(state).text(": ").list(own, " ", |out, (number, _)| out.int(number)),
                    Dialect::Storm => out.id(state).text(" ").list(own, " ", |out, (_, (name, _))| out.text(name)),
                }
                .text("\n");
            }
        })
    }

    fn reward_comments(&self, structure: usize, kind: &str, out: &mut Printer) {
        let name = self.model.rewards[structure].name.as_ref().map(|name| format!(" \"{name}\""));
        out.text("# Reward structure").text(&name.unwrap_or_default()).text("\n# ").text(kind).text(" rewards\n");
    }

    fn state_rewards(&self, structure: usize, out: &mut Printer) -> io::Result<()> {
        let rewards = &self.model.rewards[structure].state;
        match (self.dialect, rewards.iter().filter(|&&reward| reward != WeightId::ZERO).count()) {
            (Dialect::Prism, count) => {
                self.reward_comments(structure, "State", out);
                out.int(self.model.states()).text(" ").int(count).text("\n");
            }
            (Dialect::Storm, 0) => _ = out.text("0 0\n"),
            (Dialect::Storm, _) => {}
        }
        out.each_state(|out, state| {
            if let Some(&reward) = rewards.get(state.index()).filter(|&&reward| reward != WeightId::ZERO) {
                out.id(state).text(" ").weight(reward).text("\n");
            }
        })
    }

    fn transition_rewards(&self, structure: usize, out: &mut Printer) -> io::Result<()> {
        let (graph, rewards) = (&self.model.graph, &self.model.rewards[structure].branch);
        let earned = |branch: BranchId| rewards.get(branch.index()).copied().filter(|&reward| reward != WeightId::ZERO);
        if self.dialect == Dialect::Prism {
            self.reward_comments(structure, "Transition", out);
            if transform::parallel_groups(graph).flatten().any(|branch| earned(branch).is_some()) {
                out.text(PARALLEL_MARK).text("\n");
            }
            self.counts((0..rewards.len()).map(BranchId::new).filter_map(earned).count(), out);
        }
        out.each_state(|out, state| {
            for choice in graph.choices(state) {
                for (branch, reward) in graph.branches(choice).filter_map(|branch| Some((branch, earned(branch)?))) {
                    self.entry((state, choice, branch), out);
                    out.weight(reward).text("\n");
                }
            }
        })
    }
}

fn fit_to_prism(model: &mut Model, losses: Losses) -> Result<()> {
    // PRISM refuses a keyword as an action or a reward structure, and no property could name any other.
    losses.rename(model, is_identifier);
    losses.warn_of_equal_valuations(model);
    if transform::sort_states(model) {
        losses.job.warn("the states were numbered anew in the order of their valuations, as PRISM numbers them");
    }
    transform::merge_branches(model);
    losses.refuse_needed_means(model)?;
    match model.kind {
        // PRISM refuses a choice whose transitions have different rewards.
        ModelType::Mdp | ModelType::Imdp => losses.rewards_on_choices(model),
        ModelType::Dtmc | ModelType::Ctmc => {}
        // The rewards of parallel transitions are spread by their weights, which intervals leave open.
        ModelType::Idtmc => losses.join_rewarded_parallel(model),
    }
    Ok(())
}

/// The files do not name a chain's type, and a reader takes it for a CTMC only if some row does not sum to 1.
fn warn_if_type_is_hidden(model: &Model, losses: Losses) {
    let rows = model.state_ids().map(|state| model.graph.chain_row(state).map(|(_, weight)| weight));
    if first_sum_other_than_one(&model.table, rows).is_some() != model.kind.is_continuous_time() {
        losses.warn_with("the model's type, which the numbers do not show", Remedy::ReadAsType(model.kind.to_string()));
    }
}

fn fit_to_storm(model: &mut Model, losses: Losses) -> Result<()> {
    losses.refuse_intervals(model)?;
    losses.refuse_parameters(model)?;
    losses.drop_valuations(model);
    losses.drop_actions(model);
    if model.rewards.iter_mut().filter_map(|rewards| rewards.name.take()).count() > 0 {
        losses.warn("the names of reward structures", "they go by their numbers");
    }
    losses.rename(model, is_word);
    Ok(())
}

/// Replaces the rewards of parallel transitions by the two lines that [`PARALLEL_MARK`] describes.
fn spread_parallel_rewards(model: &mut Model, losses: Losses) {
    let groups: Vec<_> = transform::parallel_groups(&model.graph).collect();
    for group in &groups {
        put_heavy_branch_first(model, group.clone());
    }
    for structure in 0..model.rewards.len() {
        let (weights, table, rewards) = (&model.graph.weights, &mut model.table, &mut model.rewards[structure].branch);
        if rewards.is_empty() {
            continue;
        }
        let mut is_affected = false;
        for group in &groups {
            if rewards[group.clone()].iter().all(|&reward| reward == WeightId::ZERO) {
                continue;
            }
            let mean = transform::mean_reward(table, weights, rewards, group.clone());
            let others: Vec<_> = group.clone().skip(1).map(|branch| (weights[branch], rewards[branch])).collect();
            let moved = transform::equivalent_reward(table, &others, weights[group.start]);
            let on_first = table.binary(Binary::Add, rewards[group.start], moved);
            rewards[group.clone()].fill(WeightId::ZERO);
            rewards[group.start] = table.binary(Binary::Subtract, mean, on_first);
            rewards[group.start + 1] = on_first;
            is_affected = true;
        }
        if is_affected {
            let what = format!("which of two parallel transitions earns reward {}", reward_title(model, structure));
            losses.warn(&what, "it was spread so that expected values stay right in all of PRISM's engines");
        }
    }
}

/// Readers that add the two lines lose digits by the ratio of the group's weight to that of its first branch.
/// So a first branch that is very light changes places with the heaviest.
fn put_heavy_branch_first(model: &mut Model, group: IdRange<BranchId>) {
    /// This costs three of a double's sixteen digits, and spares most groups the change of order.
    const HARMLESS_RATIO: f64 = 1e3;
    let value = |branch: BranchId| model.table.as_constant(model.graph.weights[branch]).unwrap_or(1.0);
    let heaviest = group.clone().max_by(|&a, &b| value(a).total_cmp(&value(b))).unwrap_or(group.start);
    if value(heaviest) > HARMLESS_RATIO * value(group.start) {
        let rewards = model.rewards.iter_mut().map(|rewards| &mut rewards.branch).filter(|list| !list.is_empty());
        rewards.chain([&mut model.graph.weights]).for_each(|list| list.swap(group.start.index(), heaviest.index()));
        model.actions.swap(group.start.index(), heaviest.index());
    }
}

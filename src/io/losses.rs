//! Fits a model to what a format can hold, and says what that costs.

use super::{Job, variables};
use crate::base::{Error, IdRange, Names, Remedy, Result};
use crate::model::{BranchId, Model, NO_ACTION, Rewards, STATE_NUMBER, StateId, WeightId};
use crate::transform;

/// Warns about one format's limits.
#[derive(Clone, Copy)]
pub struct Losses<'a> {
    /// The format, as the subject of a sentence.
    pub format: &'static str,
    pub job: &'a Job<'a>,
}

impl Losses<'_> {
    pub fn warn(&self, what: &str, consequence: &str) {
        self.job.warn(format!("{} cannot hold {what}; {consequence}", self.format));
    }

    /// The same where the consequence is that the user must do something.
    pub fn warn_with(&self, what: &str, remedy: Remedy) {
        self.job.warn_with(format!("{} cannot hold {what}", self.format), remedy);
    }

    pub fn refuse_parameters(&self, model: &Model) -> Result<()> {
        if model.table.is_constant() {
            return Ok(());
        }
        let names = &model.table.parameters;
        Err(Error::unsupported(format!("{} cannot hold parameters ({})", self.format, some_of(names)))
            .remedy(Remedy::FixOrKeepParameters(names[0].clone())))
    }

    pub fn refuse_intervals(&self, model: &Model) -> Result<()> {
        if !model.kind.has_intervals() {
            return Ok(());
        }
        Err(Error::unsupported(format!("{} cannot hold intervals", self.format))
            .hint("write a .tra, .pexp, .drn, .umb, .json or .prism file"))
    }

    /// As [`Self::refuse_mean_rewards`], for a format that needs a mean only in an MDP, and where transitions are parallel.
    pub fn refuse_needed_means(&self, model: &Model) -> Result<()> {
        let needs_means = || model.kind.has_choices() || transform::parallel_groups(&model.graph).next().is_some();
        if model.kind.has_intervals() && needs_means() { self.refuse_mean_rewards(model) } else { Ok(()) }
    }

    /// For a format that needs the mean of a choice's rewards, which intervals leave open.
    pub fn refuse_mean_rewards(&self, model: &Model) -> Result<()> {
        let has_no_mean = |rewards: &Rewards, branches: IdRange<BranchId>| {
            transform::common_value(branches.clone().map(|branch| rewards.of_branch(branch))).is_none()
                && model.graph.weights[branches].iter().any(|&weight| model.table.is_interval(weight))
        };
        let is_affected = |rewards: &Rewards| {
            !rewards.branch.is_empty()
                && model.graph.choice_ids().any(|choice| has_no_mean(rewards, model.graph.branches(choice)))
        };
        let Some(structure) = model.rewards.iter().position(is_affected) else { return Ok(()) };
        let (format, title) = (self.format, reward_title(model, structure));
        Err(Error::unsupported(format!(
            "{format} cannot hold a reward for each transition in reward structure {title}, and intervals have no mean"
        ))
        .hint("write a .json file, which holds both"))
    }

    pub fn drop_valuations(&self, model: &mut Model) {
        let Some(valuations) = model.valuations.take() else { return };
        // Without variables, `x` is the state's number. A property about a variable `x` would silently change its meaning.
        let is_reused = valuations.layout.variables.iter().any(|variable| variable.name == STATE_NUMBER);
        let note =
            if is_reused { format!(", and there `{STATE_NUMBER}` will be the state's number") } else { String::new() };
        self.warn("the valuations of variables", &format!("they were left out{note}"));
    }

    /// PRISM's symbolic engines know a state only by its valuation.
    pub fn warn_of_equal_valuations(&self, model: &Model) {
        if model.valuations.as_ref().is_some_and(|valuations| !variables::are_unique(valuations)) {
            self.job
                .warn("some states have the same valuation, and PRISM takes them for one unless it is run with -ex");
        }
    }

    /// Also joins the transitions that only their actions kept apart.
    pub fn drop_actions(&self, model: &mut Model) {
        if std::mem::take(&mut model.actions).iter().any(|&action| action != NO_ACTION) {
            self.warn("actions", "they were left out");
        }
        self.join_parallel(model);
    }

    fn join_parallel(&self, model: &mut Model) {
        if transform::merge_branches(model) {
            self.warn("parallel transitions", "their weights were added and their rewards averaged");
        }
    }

    /// Leaves a chain's actions only in the states where all transitions have the same, or that pass `keep`.
    pub fn one_action_per_state(&self, model: &mut Model, keep: impl Fn(&Model, StateId) -> bool) {
        if model.graph.is_nondeterministic() || model.actions.is_empty() {
            return;
        }
        let mut stripped = 0;
        for state in model.state_ids() {
            let branches = model.graph.branches_of_state(state);
            if transform::common_value(model.actions[branches.clone()].iter()).is_none() && !keep(model, state) {
                model.actions[branches].fill(NO_ACTION);
                stripped += 1;
            }
        }
        if stripped > 0 {
            self.warn("several actions in one state of this chain", &format!("{stripped} state(s) lost their actions"));
        }
        self.join_parallel(model);
    }

    /// Joins the parallel transitions of which any has a reward.
    pub fn join_rewarded_parallel(&self, model: &mut Model) {
        for group in transform::parallel_groups(&model.graph) {
            let mut rewards = model.rewards.iter().filter_map(|rewards| rewards.branch.get(group.indices())).flatten();
            if rewards.any(|&reward| reward != WeightId::ZERO) {
                model.actions[group].fill(NO_ACTION);
            }
        }
        if transform::merge_branches(model) {
            self.warn(
                "a reward on parallel transitions in a way that PRISM and Storm read alike",
                "they were joined and lost their actions, which keeps expected values",
            );
        }
    }

    /// Leaves transition rewards on choices only.
    pub fn rewards_on_choices(&self, model: &mut Model) {
        for structure in 0..model.rewards.len() {
            if transform::depends_on_target(model, structure) {
                let title = reward_title(model, structure);
                let what = format!("a reward for each transition in reward structure {title}");
                self.warn(&what, "their mean was written, which keeps expected values");
            }
            transform::rewards_to_choices(model, structure);
        }
    }

    /// Renames each variable, parameter, action, label and reward structure that is not `allowed`.
    pub fn rename(&self, model: &mut Model, allowed: fn(&str) -> bool) {
        let variables = model.valuations.iter_mut().flat_map(|valuations| &mut valuations.layout.variables);
        let symbols = variables.map(|variable| &mut variable.name).chain(&mut model.table.parameters);
        self.rename_all(symbols.collect(), &[], allowed);
        self.rename_all(model.action_names.iter_mut().skip(1).collect(), &[], allowed);
        self.rename_all(model.labels.iter_mut().map(|(name, _)| name).collect(), &["init", "deadlock"], allowed);
        self.rename_all(model.rewards.iter_mut().filter_map(|rewards| rewards.name.as_mut()).collect(), &[], allowed);
    }

    fn rename_all(&self, names: Vec<&mut String>, reserved: &[&str], allowed: fn(&str) -> bool) {
        let mut taken = Names::new(names.iter().map(|name| name.as_str()).chain(reserved.iter().copied()));
        for name in names.into_iter().filter(|name| !allowed(name)) {
            let new = taken.fresh_allowed(name, allowed);
            self.warn(&format!("the name {name:?}"), &format!("it became `{new}`"));
            *name = new;
        }
    }
}

/// A reward structure's name in quotes, or else its number.
pub fn reward_title(model: &Model, structure: usize) -> String {
    model.rewards[structure].name.as_ref().map_or_else(|| (structure + 1).to_string(), |name| format!("{name:?}"))
}

/// The first few of a list of names.
pub fn some_of(names: &[impl AsRef<str>]) -> String {
    /// Enough to recognise the list, and few enough for a message of one line.
    const SHOWN: usize = 8;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    shown.join(", ") + if names.len() > SHOWN { ", ..." } else { "" }
}

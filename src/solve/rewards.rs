//! The expected reward of each choice at a valuation, from its state's, its own and its branches' rewards.

use crate::base::{Error, IdSet, Result};
use crate::graph::Owners;
use crate::model::{ChoiceId, ChoiceSet, Model, Rewards, StateId, WeightId};

/// One reward structure, ready to be evaluated.
#[derive(Clone)]
pub struct RewardRates {
    structure: usize,
    /// Left empty without state rewards, since every state then earns the same.
    owners: Owners,
    /// The distinct entries of the table that the structure uses.
    pub used: Vec<WeightId>,
}

impl RewardRates {
    pub fn new(model: &Model, structure: usize) -> Self {
        let rewards = &model.rewards[structure];
        let owners = if rewards.state.is_empty() { Owners::default() } else { Owners::new(&model.graph) };
        let mut seen = IdSet::with_capacity(model.table.len());
        let used =
            rewards.state.iter().chain(&rewards.choice).chain(&rewards.branch).copied().filter(|&id| !seen.put(id));
        Self { structure, owners, used: used.collect() }
    }

    pub fn check(&self, model: &Model, weights: &[f64]) -> Result<()> {
        let Some(value) = self.used.iter().map(|&id| weights[id]).find(|value| !(0.0..f64::INFINITY).contains(value))
        else {
            return Ok(());
        };
        let name = model.rewards[self.structure]
            .name
            .as_ref()
            .map_or(format!("number {}", self.structure + 1), |name| format!("\"{name}\""));
        let message = format!("the reward structure {name} has the value {value}");
        Err(match value < 0.0 {
            true => Error::unsupported(message + ", and negative rewards are not supported")
                .hint("split it into gains and losses, and subtract the two results"),
            false => Error::input(message).hint("a reward must be finite: look for a division by 0"),
        })
    }

    pub fn of_state(&self, model: &Model, state: StateId) -> WeightId {
        model.rewards[self.structure].of_state(state)
    }

    /// The entries for what a choice's state earns and what the choice itself does.
    #[inline]
    pub fn of_choice(&self, model: &Model, choice: ChoiceId) -> (WeightId, WeightId) {
        (self.of_state(model, self.owners.of(choice)), model.rewards[self.structure].of_choice(choice))
    }

    /// A choice's branches, as their weight and their reward.
    #[inline]
    pub fn of_branches<'m>(
        &self,
        model: &'m Model,
        choice: ChoiceId,
    ) -> impl Iterator<Item = (WeightId, WeightId)> + use<'m> {
        let rewards = &model.rewards[self.structure].branch;
        model
            .graph
            .branches(choice)
            .map(|branch| (model.graph.weights[branch], Rewards::entry(rewards, branch.index())))
    }

    /// A choice's expected reward for one step, times the sum of its weights. In a CTMC, that is its
    /// reward per unit of time.
    #[inline]
    pub fn rate(&self, model: &Model, weights: &[f64], choice: ChoiceId) -> f64 {
        let (state, own) = self.of_choice(model, choice);
        let (mut total, mut on_branches) = (0.0, 0.0);
        for (weight, reward) in self.of_branches(model, choice) {
            total += weights[weight];
            on_branches += weights[weight] * weights[reward];
        }
        weights[state] * duration(model, total) + weights[own] * total + on_branches
    }

    /// Adds `adjoint` times the derivatives of [`Self::rate`] to `by_weight`.
    pub fn backpropagate(&self, model: &Model, weights: &[f64], choice: ChoiceId, adjoint: f64, by_weight: &mut [f64]) {
        let (state, own) = self.of_choice(model, choice);
        let per_step = weights[own] + if model.kind.is_continuous_time() { 0.0 } else { weights[state] };
        let mut total = 0.0;
        for (weight, reward) in self.of_branches(model, choice) {
            total += weights[weight];
            by_weight[weight] += adjoint * (per_step + weights[reward]);
            by_weight[reward] += adjoint * weights[weight];
        }
        by_weight[state] += adjoint * duration(model, total);
        by_weight[own] += adjoint * total;
    }

    /// The choices that earn something, even if their [rate](Self::rate) underflows.
    pub fn rewarded_choices(&self, model: &Model, weights: &[f64]) -> ChoiceSet {
        let mut rewarded_choices = ChoiceSet::with_capacity(model.graph.choice_count());
        rewarded_choices.extend(model.graph.choice_ids().filter(|&choice| self.has_reward(model, weights, choice)));
        rewarded_choices
    }

    /// The [rate](Self::rate), raised to the least normal double where underflow has made it smaller.
    pub fn positive_rate(&self, model: &Model, weights: &[f64], choice: ChoiceId) -> f64 {
        match self.rate(model, weights, choice) {
            rate if rate < f64::MIN_POSITIVE && self.has_reward(model, weights, choice) => f64::MIN_POSITIVE,
            rate => rate,
        }
    }

    fn has_reward(&self, model: &Model, weights: &[f64], choice: ChoiceId) -> bool {
        let is_positive = |id: WeightId| weights[id] > 0.0;
        let (state, own) = self.of_choice(model, choice);
        let pays = |(weight, reward)| is_positive(weight) && (is_positive(own) || is_positive(reward));
        is_positive(state) || self.of_branches(model, choice).any(pays)
    }
}

/// How long a step takes on average, times `total`, the sum of its weights.
#[inline]
pub fn duration(model: &Model, total: f64) -> f64 {
    if model.kind.is_continuous_time() { 1.0 } else { total }
}

//! The expected reward of each choice at a valuation, from its state's, its own and its branches' rewards.

use crate::base::{Error, IdSet, Result};
use crate::graph::Owners;
use crate::model::{ChoiceId, ChoiceSet, Model, RewardSource, Rewards, StateId, WeightId};

/// Stands in for the structure that the passing of time does not have.
static NO_REWARDS: Rewards = Rewards { name: None, state: Vec::new(), choice: Vec::new(), branch: Vec::new() };

/// Which rewards count. The solvers never subtract, so gains and losses are solved apart where that is possible.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    Gains,
    /// As positive numbers.
    Losses,
    /// Both, since a scheduler weighs them against each other. The solver must [shift](RewardRates::shift) them.
    Both,
}

/// One reward structure, ready to be evaluated.
#[derive(Clone)]
pub struct RewardRates {
    source: RewardSource,
    pub part: Part,
    /// Left empty without state rewards, since every state then earns the same.
    owners: Owners,
    /// The distinct entries of the table that the structure uses.
    pub used: Vec<WeightId>,
}

impl RewardRates {
    pub fn new(model: &Model, source: RewardSource, part: Part) -> Self {
        let rewards = source.structure().map_or(&NO_REWARDS, |index| &model.rewards[index]);
        let owners = if rewards.state.is_empty() { Owners::default() } else { Owners::new(&model.graph) };
        let mut seen = IdSet::with_capacity(model.table.len());
        Self { source, part, owners, used: rewards.entries().filter(|&id| !seen.put(id)).collect() }
    }

    /// The whole structure at a valuation: its gains if it has no losses.
    pub fn whole(model: &Model, source: RewardSource, weights: &[f64]) -> Self {
        let gains = Self::new(model, source, Part::Gains);
        if gains.used.iter().any(|&id| weights[id] < 0.0) { gains.with_part(Part::Both) } else { gains }
    }

    pub fn with_part(&self, part: Part) -> Self {
        Self { part, ..self.clone() }
    }

    #[inline]
    fn rewards<'m>(&self, model: &'m Model) -> &'m Rewards {
        self.source.structure().map_or(&NO_REWARDS, |index| &model.rewards[index])
    }

    pub fn check(&self, model: &Model, weights: &[f64]) -> Result<()> {
        let Some(value) = self.used.iter().map(|&id| weights[id]).find(|value| !value.is_finite()) else {
            return Ok(());
        };
        let error = Error::input(format!("the reward structure {} has the value {value}", self.name(model)));
        Err(error.hint("a reward must be finite: look for a division by 0"))
    }

    pub fn name(&self, model: &Model) -> String {
        let number = || format!("number {}", self.source.structure().map_or(0, |index| index + 1));
        self.rewards(model).name.as_ref().map_or_else(number, |name| format!("\"{name}\""))
    }

    /// The factor with which a reward counts in this part: 1, -1 or 0.
    #[inline]
    pub fn sign(&self, reward: f64) -> f64 {
        match self.part {
            Part::Gains => f64::from(reward >= 0.0),
            Part::Losses => -f64::from(reward < 0.0),
            Part::Both => 1.0,
        }
    }

    /// What an entry of the table counts for in this part.
    #[inline]
    pub fn value(&self, weights: &[f64], id: WeightId) -> f64 {
        match self.part {
            Part::Gains => weights[id].max(0.0),
            Part::Losses => (-weights[id]).max(0.0),
            Part::Both => weights[id],
        }
    }

    #[inline]
    pub fn of_state(&self, model: &Model, state: StateId) -> WeightId {
        match self.source {
            RewardSource::Structure(index) => model.rewards[index].of_state(state),
            RewardSource::Time => WeightId::ONE,
        }
    }

    /// The entries for what a choice's state earns and what the choice itself does.
    #[inline]
    pub fn of_choice(&self, model: &Model, choice: ChoiceId) -> (WeightId, WeightId) {
        (self.of_state(model, self.owners.of(choice)), self.rewards(model).of_choice(choice))
    }

    /// A choice's branches, as their weight and their reward.
    #[inline]
    pub fn of_branches<'m>(
        &self,
        model: &'m Model,
        choice: ChoiceId,
    ) -> impl Iterator<Item = (WeightId, WeightId)> + use<'m> {
        let rewards = &self.rewards(model).branch;
        model
            .graph
            .branches(choice)
            .map(|branch| (model.graph.weights[branch], Rewards::entry(rewards, branch.index())))
    }

    /// A choice's expected reward for one step, times the sum of its weights. In a CTMC, that is its
    /// reward per unit of time.
    #[inline]
    pub fn rate(&self, model: &Model, weights: &[f64], choice: ChoiceId) -> f64 {
        self.weigh(model, weights, choice, |id| self.value(weights, id))
    }

    /// The same as if every reward were positive, which bounds the rounding error of the rate.
    pub fn magnitude(&self, model: &Model, weights: &[f64], choice: ChoiceId) -> f64 {
        self.weigh(model, weights, choice, |id| self.value(weights, id).abs())
    }

    #[inline]
    fn weigh(&self, model: &Model, weights: &[f64], choice: ChoiceId, value: impl Fn(WeightId) -> f64) -> f64 {
        let (state, own) = self.of_choice(model, choice);
        let (mut total, mut on_branches) = (0.0, 0.0);
        for (weight, reward) in self.of_branches(model, choice) {
            total += weights[weight];
            on_branches += weights[weight] * value(reward);
        }
        value(state) * duration(model, total) + value(own) * total + on_branches
    }

    /// A reward per step or unit of time that makes every rate positive, by so much that it loses no digits to
    /// cancellation. It is 0 without losses. Over a fixed time it adds the same under every scheduler.
    pub fn shift(&self, model: &Model, weights: &[f64]) -> f64 {
        if self.part != Part::Both {
            return 0.0;
        }
        let per_time = |choice| self.magnitude(model, weights, choice) / choice_duration(model, weights, choice);
        2.0 * model.graph.choice_ids().map(per_time).fold(0.0, f64::max)
    }

    /// Adds `adjoint` times the derivatives of [`Self::rate`] to `by_weight`.
    pub fn backpropagate(&self, model: &Model, weights: &[f64], choice: ChoiceId, adjoint: f64, by_weight: &mut [f64]) {
        let (state, own) = self.of_choice(model, choice);
        let value = |id: WeightId| self.value(weights, id);
        let per_step = value(own) + if model.kind.is_continuous_time() { 0.0 } else { value(state) };
        let mut total = 0.0;
        for (weight, reward) in self.of_branches(model, choice) {
            total += weights[weight];
            by_weight[weight] += adjoint * (per_step + value(reward));
            by_weight[reward] += adjoint * weights[weight] * self.sign(weights[reward]);
        }
        by_weight[state] += adjoint * duration(model, total) * self.sign(weights[state]);
        by_weight[own] += adjoint * total * self.sign(weights[own]);
    }

    /// The choices that earn something, even if their [rate](Self::rate) underflows.
    pub fn rewarded_choices(&self, model: &Model, weights: &[f64]) -> ChoiceSet {
        let mut rewarded_choices = ChoiceSet::with_capacity(model.graph.choice_count());
        rewarded_choices.extend(model.graph.choice_ids().filter(|&choice| self.has_reward(model, weights, choice)));
        rewarded_choices
    }

    /// The [rate](Self::rate) after a [shift](Self::shift), raised to the least normal double where underflow has
    /// made it smaller.
    pub fn positive_rate(&self, model: &Model, weights: &[f64], choice: ChoiceId, shift: f64) -> f64 {
        let added = if shift > 0.0 { shift * choice_duration(model, weights, choice) } else { 0.0 };
        match self.rate(model, weights, choice) + added {
            rate if rate < f64::MIN_POSITIVE && self.has_reward(model, weights, choice) => f64::MIN_POSITIVE,
            rate => rate,
        }
    }

    fn has_reward(&self, model: &Model, weights: &[f64], choice: ChoiceId) -> bool {
        let counts = |id: WeightId| self.value(weights, id) != 0.0;
        let (state, own) = self.of_choice(model, choice);
        let pays = |(weight, reward): (WeightId, _)| weights[weight] > 0.0 && (counts(own) || counts(reward));
        counts(state) || self.of_branches(model, choice).any(pays)
    }
}

/// How long a step takes on average, times `total`, the sum of its weights.
#[inline]
pub fn duration(model: &Model, total: f64) -> f64 {
    if model.kind.is_continuous_time() { 1.0 } else { total }
}

pub fn choice_duration(model: &Model, weights: &[f64], choice: ChoiceId) -> f64 {
    duration(model, model.graph.row(choice).map(|(_, weight)| weights[weight]).sum())
}

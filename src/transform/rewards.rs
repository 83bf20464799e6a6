//! Moves transition rewards between choices and branches. Expected rewards stay as they are.

use crate::base::arithmetic::Binary;
use crate::model::{BranchId, ChoiceId, Model, Rewards, WeightId, WeightTable};

/// The sum of `weight / total * reward` over the pairs of a weight and a reward in `earned`. A single
/// transition of weight `total` needs this reward to earn as much as all of those.
pub fn equivalent_reward(table: &mut WeightTable, earned: &[(WeightId, WeightId)], total: WeightId) -> WeightId {
    let mut sum = WeightId::ZERO;
    for &(weight, reward) in earned {
        // Dividing first keeps a mean from overflowing.
        let fraction = table.binary(Binary::Divide, weight, total);
        let term = table.binary(Binary::Multiply, fraction, reward);
        sum = table.binary(Binary::Add, sum, term);
    }
    sum
}

/// The mean of `rewards` over some branches, by their `weights`. It is exact if all are the same.
pub fn mean_reward(
    table: &mut WeightTable,
    weights: &[WeightId],
    rewards: &[WeightId],
    branches: impl Iterator<Item = BranchId> + Clone,
) -> WeightId {
    if let Some(reward) = common_value(branches.clone().map(|branch| Rewards::entry(rewards, branch.index()))) {
        return reward;
    }
    let taken = branches.filter(|&branch| weights[branch] != WeightId::ZERO);
    let earned: Vec<_> = taken.map(|branch| (weights[branch], rewards[branch])).collect();
    let total = table.sum(earned.iter().map(|&(weight, _)| weight));
    equivalent_reward(table, &earned, total)
}

/// The value that all items have, if they have the same.
pub fn common_value<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|first| items.all(|item| item == *first))
}

/// Puts transition rewards where exploring does: on a chain's branches, and on an MDP's choices
/// unless they depend on the target. Lists of zeros become empty.
pub fn normalise_rewards(model: &mut Model) {
    for index in 0..model.rewards.len() {
        if model.graph.is_nondeterministic() && !depends_on_target(model, index) {
            rewards_to_choices(model, index);
        } else {
            rewards_to_branches(model, index);
        }
        let Rewards { state, choice, branch, .. } = &mut model.rewards[index];
        for list in [state, choice, branch] {
            if list.iter().all(|&reward| reward == WeightId::ZERO) {
                *list = Vec::new();
            }
        }
    }
}

/// Whether the branches of some choice earn different rewards in a structure.
pub fn depends_on_target(model: &Model, structure: usize) -> bool {
    let rewards = &model.rewards[structure].branch;
    let differs = |choice| common_value(rewards[model.graph.branches(choice)].iter()).is_none();
    !rewards.is_empty() && model.graph.choice_ids().any(differs)
}

/// Replaces a structure's rewards on branches by their mean on each choice.
pub fn rewards_to_choices(model: &mut Model, structure: usize) {
    let Model { graph, table, rewards, .. } = model;
    let Rewards { choice: on_choices, branch: on_branches, .. } = &mut rewards[structure];
    if on_branches.is_empty() {
        return;
    }
    let total = |choice: ChoiceId| {
        let mean = mean_reward(table, &graph.weights, on_branches, graph.branches(choice));
        table.binary(Binary::Add, Rewards::entry(on_choices, choice.index()), mean)
    };
    *on_choices = graph.choice_ids().map(total).collect();
    *on_branches = Vec::new();
}

/// Leaves transition rewards on branches only.
pub fn all_rewards_to_branches(model: &mut Model) {
    for structure in 0..model.rewards.len() {
        rewards_to_branches(model, structure);
    }
}

/// Moves a structure's rewards on choices to each of their branches.
fn rewards_to_branches(model: &mut Model, structure: usize) {
    let rewards = &mut model.rewards[structure];
    for (choice, reward) in model.graph.choice_ids().zip(std::mem::take(&mut rewards.choice)) {
        rewards.branch.resize(model.graph.branch_count(), WeightId::ZERO);
        for own in &mut rewards.branch[model.graph.branches(choice)] {
            *own = model.table.binary(Binary::Add, *own, reward);
        }
    }
}

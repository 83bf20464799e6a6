//! Merges parallel branches, and recognises the self-loops of deadlocks.

use super::rewards::mean_reward;
use crate::base::IdRange;
use crate::model::{BranchId, Graph, Model, NO_ACTION, Rewards, StateId, WeightId};

/// Sorts each choice's branches by target, and merges those that have the same target and action.
/// Intervals have no mean, so those that earn different rewards stay apart. Returns whether any were merged.
pub fn merge_branches(model: &mut Model) -> bool {
    let old = &model.graph;
    if old.choice_ids().all(|choice| old.successors(choice).is_sorted_by(|a, b| a < b)) {
        return false;
    }
    // In an MDP an action belongs to the whole choice, and so keeps no branches apart.
    let actions: &[_] = if old.is_nondeterministic() { &[] } else { &model.actions };
    let key = |branch: BranchId| (old.targets[branch], actions.get(branch.index()).copied());
    let earn_alike = |a: BranchId, b: BranchId| model.rewards.iter().all(|own| own.of_branch(a) == own.of_branch(b));
    let mut graph = Graph::new(old.is_nondeterministic());
    let mut new_actions = Vec::new();
    let mut new_rewards = vec![Vec::new(); model.rewards.len()];
    let mut order = Vec::new();
    for state in old.state_ids() {
        for choice in old.choices(state) {
            order.clear();
            order.extend(old.branches(choice));
            order.sort_by_key(|&branch| key(branch));
            let has_mean = !model.kind.has_intervals() || !old.row(choice).any(|(_, own)| model.table.is_interval(own));
            let are_one = |&a: &BranchId, &b: &BranchId| key(a) == key(b) && (has_mean || earn_alike(a, b));
            let mut groups: smallvec::SmallVec<[_; 16]> = order.chunk_by(are_one).collect();
            // Parallel branches keep their order, by which a .trew file refers to them.
            groups.sort_by_key(|group| (old.targets[group[0]], group[0]));
            for group in groups {
                let weight = model.table.sum(group.iter().map(|&branch| old.weights[branch]));
                graph.push_branch(old.targets[group[0]], weight);
                new_actions.extend(actions.get(group[0].index()));
                for (new, rewards) in new_rewards.iter_mut().zip(&model.rewards).filter(|(_, r)| !r.branch.is_empty()) {
                    new.push(mean_reward(&mut model.table, &old.weights, &rewards.branch, group.iter().copied()));
                }
            }
            graph.end_choice();
        }
        graph.end_state();
    }
    let merged = graph.branch_count() < old.branch_count();
    if !graph.is_nondeterministic() {
        model.actions = new_actions;
    }
    for (rewards, new) in model.rewards.iter_mut().zip(new_rewards) {
        rewards.branch = new;
    }
    model.graph = graph;
    merged
}

/// Each run of two or more branches that have the same choice and target.
pub fn parallel_groups(graph: &Graph) -> impl Iterator<Item = IdRange<BranchId>> {
    graph.choice_ids().flat_map(|choice| {
        let mut end = graph.branches(choice).start;
        graph.successors(choice).chunk_by(|a, b| a == b).filter_map(move |run| {
            let group = IdRange::new(end, end + run.len());
            end = group.end;
            (run.len() > 1).then_some(group)
        })
    })
}

/// Whether a state has just the self-loop that a deadlock gets: weight 1, no action and no reward.
pub fn is_deadlock_loop(model: &Model, state: StateId) -> bool {
    let (choice, branches) = (model.graph.choices(state).start, model.graph.branches_of_state(state));
    let earns_nothing =
        |rewards: &Rewards| [rewards.of_choice(choice), rewards.of_branch(branches.start)] == [WeightId::ZERO; 2];
    branches.len() == 1
        && model.graph.row(choice).eq([(state, WeightId::ONE)])
        && model.action_of(choice, branches.start) == NO_ACTION
        && model.rewards.iter().all(earns_nothing)
}

//! Gives the states of a model other numbers.

use rayon::prelude::*;

use crate::base::Id;
use crate::model::{Graph, Model, StateId};

/// Numbers the states in the order of their valuations, as PRISM does. Returns whether any moved.
pub fn sort_states(model: &mut Model) -> bool {
    let Some(valuations) = &model.valuations else { return false };
    if valuations.words.chunks(valuations.layout.width).is_sorted() {
        return false;
    }
    let mut order: Vec<StateId> = model.state_ids().collect();
    order.par_sort_by_key(|&state| valuations.packed(state));
    let mut new_number = vec![StateId::default(); order.len()];
    for (position, &state) in order.iter().enumerate() {
        new_number[state] = StateId::new(position);
    }
    reorder_lists(model, &order);
    renumber_sets(model, &new_number);
    model.graph = renumbered_graph(&model.graph, &order, &new_number);
    true
}

/// Reorders each list that has an entry for every state, choice or branch. `order` has the old states in the new order.
fn reorder_lists(model: &mut Model, order: &[StateId]) {
    let graph = &model.graph;
    let states = || order.iter().copied();
    let choices = || states().flat_map(|state| graph.choices(state));
    let branches = || states().flat_map(|state| graph.branches_of_state(state));
    if let Some(valuations) = &mut model.valuations {
        valuations.words = states().flat_map(|state| valuations.packed(state)).copied().collect();
    }
    match graph.is_nondeterministic() {
        true => reorder(&mut model.actions, choices()),
        false => reorder(&mut model.actions, branches()),
    }
    for rewards in &mut model.rewards {
        reorder(&mut rewards.state, states());
        reorder(&mut rewards.choice, choices());
        reorder(&mut rewards.branch, branches());
    }
}

/// An empty list stands for no actions or no rewards, and stays empty.
fn reorder<T: Copy>(list: &mut Vec<T>, old_positions: impl Iterator<Item = impl Id>) {
    if !list.is_empty() {
        *list = old_positions.map(|position| list[position.index()]).collect();
    }
}

fn renumber_sets(model: &mut Model, new_number: &[StateId]) {
    for list in [&mut model.initial, &mut model.deadlocks] {
        for state in list.iter_mut() {
            *state = new_number[*state];
        }
        list.sort_unstable();
    }
    for (_, set) in &mut model.labels {
        let old = set.clone();
        set.clear();
        set.extend(old.ones().map(|state| new_number[state]));
    }
}

fn renumbered_graph(old: &Graph, order: &[StateId], new_number: &[StateId]) -> Graph {
    let mut graph = Graph::new(old.is_nondeterministic());
    for &state in order {
        for choice in old.choices(state) {
            for (target, weight) in old.row(choice) {
                graph.push_branch(new_number[target], weight);
            }
            graph.end_choice();
        }
        graph.end_state();
    }
    graph
}

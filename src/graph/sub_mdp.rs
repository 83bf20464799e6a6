//! A sub-MDP: some states and choices, such that each state keeps a choice that cannot leave the part.

use super::GraphAnalysis;
use crate::model::{BranchSet, ChoiceId, ChoiceSet, StateId, StateSet};

/// Choices that only loop are left out: they lead nowhere, and would keep their states in the sub-MDP
/// for one round each.
pub struct SubMdp<'a> {
    analysis: &'a GraphAnalysis<'a>,
    pub states: StateSet,
    pub choices: ChoiceSet,
    /// The branches of `choices`.
    pub branches: BranchSet,
    choices_left: Vec<u32>,
}

impl<'a> SubMdp<'a> {
    /// The largest sub-MDP among `states` whose choices lead only into `safe`, a superset of them.
    pub fn new(analysis: &'a GraphAnalysis<'a>, states: StateSet, safe: &StateSet) -> Self {
        let graph = analysis.graph;
        let (choices, branches) =
            (ChoiceSet::with_capacity(graph.choice_count()), BranchSet::with_capacity(graph.branch_count()));
        let mut sub_mdp = Self { analysis, states, choices, branches, choices_left: vec![0; graph.states()] };
        let stays = |choice: ChoiceId| graph.successors(choice).iter().all(|&target| safe.contains(target));
        let mut stuck = Vec::new();
        for state in sub_mdp.states.ones() {
            for choice in graph
                .choices(state)
                .filter(|&choice| analysis.is_allowed(choice) && stays(choice) && !analysis.only_loops(choice))
            {
                sub_mdp.choices.insert(choice);
                sub_mdp.branches.insert_range(graph.branches(choice));
                sub_mdp.choices_left[state] += 1;
            }
            if sub_mdp.choices_left[state] == 0 {
                stuck.push(state);
            }
        }
        sub_mdp.remove_states(stuck.into_iter());
        sub_mdp
    }

    pub fn remove_states(&mut self, states: impl Iterator<Item = StateId>) {
        let mut removed = Vec::new();
        for state in states {
            self.states.remove(state);
            removed.extend(self.analysis.graph.choices(state).chain(self.analysis.choices_into(state)));
        }
        self.remove_choices(removed);
    }

    /// Also removes the states that this leaves without a choice, and the choices that lead to them.
    pub fn remove_choices(&mut self, mut removed: Vec<ChoiceId>) {
        while let Some(choice) = removed.pop() {
            if !self.choices.contains(choice) {
                continue;
            }
            self.choices.remove(choice);
            self.branches.remove_range(self.analysis.graph.branches(choice));
            let state = self.analysis.owner(choice);
            self.choices_left[state] -= 1;
            if self.choices_left[state] == 0 {
                self.states.remove(state);
                removed.extend(self.analysis.choices_into(state));
            }
        }
    }
}

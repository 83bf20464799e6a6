//! The chain that a strategy induces, with all that its states and transitions had in the MDP.

use super::Product;
use super::renumber::sort_states;
use crate::model::{ChoiceId, Graph, Layout, Model, ModelType, NO_ACTION, StateId, StateVariables, Variable};

/// The variable that tells apart the copies of a state. Underscores are added until the model has no such name.
const MEMORY: &str = "memory";

impl Product {
    /// This product, which has one choice in each state, as a DTMC. Its states are in the order of their variables.
    pub fn induced_chain(&self, original: &Model, has_memory: bool) -> Model {
        let mut chain = self.model(original, |_| true);
        chain.kind = if original.kind.has_intervals() { ModelType::Idtmc } else { ModelType::Dtmc };
        chain.initial.retain(|&start| original.initial.binary_search(&self.pairs[start].0).is_ok());
        chain.deadlocks = self.states_in(&original.set_of(&original.deadlocks)).ones().collect();
        let named = original.names_as_labels().unwrap_or_default();
        chain.labels =
            original.labels.iter().chain(&named).map(|(name, states)| (name.clone(), self.states_in(states))).collect();
        chain.action_names.clone_from(&original.action_names);
        if !original.actions.is_empty() {
            let action =
                |origin: Option<_>| origin.map_or(NO_ACTION, |(choice, branch)| original.action_of(choice, branch));
            chain.actions = self.branch_origins(&original.graph).map(action).collect();
        }
        chain.valuations = original.valuations.as_ref().map(|own| self.valuations(own, has_memory));
        sort_states(&mut chain);
        chain
    }

    fn valuations(&self, original: &StateVariables, has_memory: bool) -> StateVariables {
        let mut variables = original.layout.variables.clone();
        if has_memory {
            let mut name = MEMORY.to_owned();
            while variables.iter().any(|variable| variable.name == name) {
                name.push('_');
            }
            let high = self.pairs.iter().map(|&(_, memory)| memory as i32).max().unwrap_or(0);
            variables.push(Variable { name, is_bool: false, low: 0, high });
        }
        let (layout, mut words) = (Layout::new(variables), Vec::new());
        for &(state, memory) in &self.pairs {
            let mut values = original.values(state);
            values.extend(has_memory.then_some(memory as i32));
            layout.pack(&values, &mut words);
        }
        StateVariables { layout, words }
    }
}

/// Makes a chain whose states each have one action an MDP with that one choice.
pub fn as_mdp(chain: &mut Model) {
    let mut graph = Graph::new(true);
    for state in chain.state_ids() {
        chain.graph.chain_row(state).for_each(|(target, weight): (StateId, _)| graph.push_branch(target, weight));
        graph.end_choice();
        graph.end_state();
    }
    if !chain.actions.is_empty() {
        chain.actions =
            graph.choice_ids().map(|choice: ChoiceId| chain.actions[graph.branches(choice).start]).collect();
    }
    chain.kind = if chain.kind.has_intervals() { ModelType::Imdp } else { ModelType::Mdp };
    chain.graph = graph;
}

//! Qualitative analysis, which depends on the graph and not on the weights: Prob0, Prob1, strongly
//! connected components (SCCs) and maximal end components (MECs).

mod attractor;
mod direction;
mod scc;
mod sub_mdp;

use std::borrow::Cow;

use crate::base::{Id, IdSet, Monitor, Result};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId, StateSet};
pub use attractor::Attractor;
pub use direction::Direction;
pub use scc::{Partition, for_each_scc};
use sub_mdp::SubMdp;

/// The states or choices that are not in `set`.
pub fn complement<I: Id>(set: &IdSet<I>) -> IdSet<I> {
    let mut others = set.clone();
    others.toggle_all();
    others
}

/// The members of `set` that are not in `removed`.
pub fn without<I: Id>(set: &IdSet<I>, removed: &IdSet<I>) -> IdSet<I> {
    let mut rest = set.clone();
    rest.difference_with(removed);
    rest
}

pub fn everything<I: Id>(size: usize) -> IdSet<I> {
    complement(&IdSet::with_capacity(size))
}

/// The state of each choice. The list is empty for a chain, where the two have the same number.
#[derive(Clone, Default)]
pub struct Owners(Vec<StateId>);

impl Owners {
    pub fn new(graph: &Graph) -> Self {
        let owned = graph.state_ids().flat_map(|state| graph.choices(state).map(move |_| state));
        Self(if graph.is_nondeterministic() { owned.collect() } else { Vec::new() })
    }

    #[inline]
    pub fn of(&self, choice: ChoiceId) -> StateId {
        self.0.get(choice.index()).copied().unwrap_or(StateId::new(choice.index()))
    }
}

/// A graph with its predecessors, and the choices that a scheduler may use.
#[derive(Clone)]
pub struct GraphAnalysis<'a> {
    graph: &'a Graph,
    predecessors: Cow<'a, Predecessors>,
    allowed: Option<&'a ChoiceSet>,
}

#[derive(Clone)]
struct Predecessors {
    starts: Vec<u32>,
    /// For each state, the choices with a branch to it.
    choices: Vec<ChoiceId>,
    owners: Owners,
}

impl<'a> GraphAnalysis<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut starts = vec![0_u32; graph.states() + 1];
        for &target in &graph.targets {
            starts[target] += 1;
        }
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        // Each list fills from its end, which leaves `starts` at its start.
        let mut choices = vec![ChoiceId::default(); graph.branch_count()];
        for choice in graph.choice_ids().rev() {
            for &target in graph.successors(choice) {
                starts[target] -= 1;
                choices[starts[target] as usize] = choice;
            }
        }
        let predecessors = Predecessors { starts, choices, owners: Owners::new(graph) };
        Self { graph, predecessors: Cow::Owned(predecessors), allowed: None }
    }

    /// The same graph with only some of its choices.
    pub fn restricted<'b>(&'b self, allowed: &'b ChoiceSet) -> GraphAnalysis<'b> {
        GraphAnalysis { graph: self.graph, predecessors: Cow::Borrowed(&self.predecessors), allowed: Some(allowed) }
    }

    #[inline]
    pub fn owner(&self, choice: ChoiceId) -> StateId {
        self.predecessors.owners.of(choice)
    }

    #[inline]
    fn is_allowed(&self, choice: ChoiceId) -> bool {
        self.allowed.is_none_or(|allowed| allowed.contains(choice))
    }

    #[inline]
    pub fn choices_into(&self, state: StateId) -> impl Iterator<Item = ChoiceId> {
        let Predecessors { starts, choices, .. } = &*self.predecessors;
        choices[starts[state] as usize..starts[state.index() + 1] as usize].iter().copied()
    }

    /// The complement of Prob0: the states where the least (`Min`, Prob0E) or the greatest (`Max`, Prob0A)
    /// probability of `through U target` is above 0.
    pub fn prob_positive(&self, through: &StateSet, target: &StateSet, direction: Direction) -> StateSet {
        // A minimising scheduler avoids the target unless every choice of a state may lead there.
        let needs_all = direction == Direction::Min && self.graph.is_nondeterministic();
        let count = |state: StateId| self.graph.choices(state).filter(|&choice| self.is_allowed(choice)).count() as u32;
        // For each state, its choices that are not yet known to lead towards the target.
        let mut open: Vec<u32> = if needs_all { self.graph.state_ids().map(count).collect() } else { Vec::new() };
        let mut counted = ChoiceSet::with_capacity(if needs_all { self.graph.choice_count() } else { 0 });

        let (mut reached, mut candidates) = (target.clone(), without(through, target));
        let mut queue: Vec<StateId> = target.ones().collect();
        let mut next = 0;
        while let Some(&state) = queue.get(next) {
            next += 1;
            for choice in self.choices_into(state) {
                let source = self.owner(choice);
                if !candidates.contains(source) || !self.is_allowed(choice) {
                    continue;
                }
                if needs_all {
                    open[source] -= u32::from(!counted.put(choice));
                }
                if !needs_all || open[source] == 0 {
                    candidates.remove(source);
                    reached.insert(source);
                    queue.push(source);
                }
            }
        }
        reached
    }

    /// Prob1: the states where the least (`Min`, Prob1A) or the greatest (`Max`, Prob1E) probability of
    /// reaching `target` is 1. `positive` is what [`Self::prob_positive`] gives for the same question.
    pub fn prob1(
        &self,
        positive: &StateSet,
        target: &StateSet,
        direction: Direction,
        monitor: &Monitor,
    ) -> Result<StateSet> {
        let undecided = without(positive, target);
        if direction == Direction::Min || !self.graph.is_nondeterministic() && self.allowed.is_none() {
            return Ok(complement(&self.prob_positive(&undecided, &complement(positive), Direction::Max)));
        }
        // Each round is linear. Only end components inside one another call for more than two.
        let mut sub_mdp = SubMdp::new(self, undecided, positive);
        loop {
            monitor.check()?;
            let reaching = self.restricted(&sub_mdp.choices).prob_positive(&sub_mdp.states, target, Direction::Max);
            let stranded = without(&sub_mdp.states, &reaching);
            if stranded.is_clear() {
                return Ok(reaching);
            }
            sub_mdp.remove_states(stranded.ones());
        }
    }

    /// The maximal end components (MECs) inside `within`: the sets of states that a scheduler can stay in
    /// for ever while it visits them all. In a chain these are the bottom SCCs (BSCCs).
    pub fn mecs(&self, within: &StateSet, monitor: &Monitor) -> Result<Partition> {
        let graph = self.graph;
        let mut sub_mdp = SubMdp::new(self, within.clone(), within);
        let (mut found, mut pending) = (Partition::new(graph.states()), sub_mdp.states.clone());
        while !pending.is_clear() {
            monitor.check()?;
            let mut parts = Partition::new(graph.states());
            for_each_scc(
                graph,
                pending.ones(),
                |branch| sub_mdp.branches.contains(branch),
                |members| parts.push(members),
            );
            let mut leaving = Vec::new();
            for (index, members) in parts.iter().enumerate() {
                let choices = members.iter().flat_map(|&state| graph.choices(state));
                let before = leaving.len();
                leaving.extend(choices.filter(|&choice| {
                    sub_mdp.choices.contains(choice) && !parts.keeps(index, graph.successors(choice))
                }));
                if leaving.len() == before {
                    found.push(members);
                    for &state in members {
                        pending.remove(state);
                    }
                }
            }
            sub_mdp.remove_choices(leaving);
            pending.intersect_with(&sub_mdp.states);
        }
        for state in within.ones() {
            if found.part_of(state).is_none()
                && graph.choices(state).any(|choice| self.is_allowed(choice) && self.only_loops(choice))
            {
                found.push(&[state]);
            }
        }
        Ok(found)
    }

    /// The choices that cannot leave the end component of their state.
    pub fn choices_inside(&self, components: &Partition) -> ChoiceSet {
        let mut inside = ChoiceSet::with_capacity(self.graph.choice_count());
        for (part, members) in components.iter().enumerate() {
            let choices = members.iter().flat_map(|&state| self.graph.choices(state));
            let stays = |&choice: &ChoiceId| components.keeps(part, self.graph.successors(choice));
            inside.extend(choices.filter(|&choice| self.is_allowed(choice)).filter(stays));
        }
        inside
    }

    #[inline]
    fn only_loops(&self, choice: ChoiceId) -> bool {
        let state = self.owner(choice);
        self.graph.successors(choice).iter().all(|&target| target == state)
    }
}

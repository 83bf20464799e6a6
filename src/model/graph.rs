//! States, their choices and the choices' branches, in compressed rows.

use super::{BranchId, ChoiceId, StateId, WeightId};
use crate::base::IdRange;

/// In a chain each state has one choice, which has the state's own index.
#[derive(Debug, Clone)]
pub struct Graph {
    /// Where each state's choices start; `None` in a chain.
    choice_starts: Option<Vec<u32>>,
    /// Where each choice's branches start.
    branch_starts: Vec<u32>,
    pub targets: Vec<StateId>,
    pub weights: Vec<WeightId>,
}

impl Graph {
    /// The most states, choices or branches that a graph can index.
    pub const CAPACITY: usize = u32::MAX as usize - 16;

    /// An empty graph, to be filled in order: branches, then their choice, then its state.
    pub fn new(nondeterministic: bool) -> Self {
        Self {
            choice_starts: nondeterministic.then(|| vec![0]),
            branch_starts: vec![0],
            targets: Vec::new(),
            weights: Vec::new(),
        }
    }

    #[inline]
    pub fn push_branch(&mut self, target: StateId, weight: WeightId) {
        self.targets.push(target);
        self.weights.push(weight);
    }

    #[inline]
    pub fn end_choice(&mut self) {
        self.branch_starts.push(self.targets.len() as u32);
    }

    #[inline]
    pub fn end_state(&mut self) {
        if let Some(starts) = &mut self.choice_starts {
            starts.push(self.branch_starts.len() as u32 - 1);
        }
    }

    /// Appends whole states whose branches were pushed already, from the sizes of their parts.
    pub fn end_many(&mut self, choices_per_state: &[u32], branches_per_choice: &[u32]) {
        fn extend(starts: &mut Vec<u32>, sizes: &[u32]) {
            let mut end = starts[starts.len() - 1];
            starts.extend(sizes.iter().map(|size| {
                end += size;
                end
            }));
        }
        extend(&mut self.branch_starts, branches_per_choice);
        if let Some(starts) = &mut self.choice_starts {
            extend(starts, choices_per_state);
        }
    }

    /// Makes the graph a chain if every state has exactly one choice.
    pub fn simplify(&mut self) {
        self.choice_starts.take_if(|starts| starts.iter().zip(0..).all(|(&start, state)| start == state));
    }

    pub fn is_nondeterministic(&self) -> bool {
        self.choice_starts.is_some()
    }

    #[inline]
    pub fn states(&self) -> usize {
        self.choice_starts.as_ref().unwrap_or(&self.branch_starts).len() - 1
    }

    #[inline]
    pub fn choice_count(&self) -> usize {
        self.branch_starts.len() - 1
    }

    #[inline]
    pub fn branch_count(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub fn state_ids(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + Clone + use<> {
        (0..self.states()).map(StateId::new)
    }

    #[inline]
    pub fn choice_ids(&self) -> impl DoubleEndedIterator<Item = ChoiceId> + ExactSizeIterator + Clone + use<> {
        (0..self.choice_count()).map(ChoiceId::new)
    }

    #[inline]
    pub fn choices(&self, state: StateId) -> IdRange<ChoiceId> {
        match &self.choice_starts {
            Some(starts) => IdRange::new(starts[state].into(), starts[state.index() + 1].into()),
            None => IdRange::single(ChoiceId::new(state.index())),
        }
    }

    /// The one choice of a state of a chain.
    #[inline]
    pub fn chain_choice(&self, state: StateId) -> ChoiceId {
        let choice = ChoiceId::new(state.index());
        debug_assert!(self.choices(state) == IdRange::single(choice), "the graph is not a chain");
        choice
    }

    /// The state that has this choice in a chain.
    #[inline]
    pub fn chain_state(&self, choice: ChoiceId) -> StateId {
        let state = StateId::new(choice.index());
        debug_assert!(self.choices(state) == IdRange::single(choice), "the graph is not a chain");
        state
    }

    #[inline]
    pub fn branches(&self, choice: ChoiceId) -> IdRange<BranchId> {
        IdRange::new(self.branch_starts[choice].into(), self.branch_starts[choice.index() + 1].into())
    }

    /// The branches of a run of choices.
    #[inline]
    pub fn branches_of_choices(&self, choices: IdRange<ChoiceId>) -> IdRange<BranchId> {
        IdRange::new(self.branch_starts[choices.start].into(), self.branch_starts[choices.end].into())
    }

    /// The branches of all of a state's choices.
    #[inline]
    pub fn branches_of_state(&self, state: StateId) -> IdRange<BranchId> {
        self.branches_of_choices(self.choices(state))
    }

    #[inline]
    pub fn successors(&self, choice: ChoiceId) -> &[StateId] {
        &self.targets[self.branches(choice)]
    }

    /// A choice's branches as target and weight.
    #[inline]
    pub fn row(&self, choice: ChoiceId) -> impl Iterator<Item = (StateId, WeightId)> + Clone {
        let branches = self.branches(choice);
        self.targets[branches.clone()].iter().zip(&self.weights[branches]).map(|(&target, &weight)| (target, weight))
    }

    /// The [row](Self::row) of the one choice of a state of a chain.
    #[inline]
    pub fn chain_row(&self, state: StateId) -> impl Iterator<Item = (StateId, WeightId)> + Clone {
        self.row(self.chain_choice(state))
    }

    /// The graph with only the branches whose weight passes `keep`. States and choices keep their
    /// indices: a choice that loses every branch becomes a self-loop.
    pub fn retain(&self, keep: impl Fn(WeightId) -> bool) -> Self {
        let mut kept = Self::new(self.is_nondeterministic());
        for state in self.state_ids() {
            for choice in self.choices(state) {
                let before = kept.branch_count();
                for (target, weight) in self.row(choice).filter(|&(_, weight)| keep(weight)) {
                    kept.push_branch(target, weight);
                }
                if kept.branch_count() == before {
                    kept.push_branch(state, WeightId::ONE);
                }
                kept.end_choice();
            }
            kept.end_state();
        }
        kept
    }

    pub fn bytes(&self) -> usize {
        4 * (self.choice_starts.as_ref().map_or(0, Vec::len) + self.branch_starts.len() + 2 * self.targets.len())
    }
}

//! Builds a memoryless scheduler backwards from its goals, so that it cannot circle short of them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::GraphAnalysis;
use crate::model::{ChoiceId, ChoiceSet};

/// A choice is taken only if it may lead to a state that has its own already. Among those, the one with the least
/// regret comes first, as in Prim's algorithm. So the greatest regret that is accepted is as small as it can be.
pub struct Attractor<'a, R> {
    analysis: &'a GraphAnalysis<'a>,
    /// What a choice loses: 0 or more, or `None` if it must not be taken.
    regret: R,
    pub scheduler: Vec<Option<ChoiceId>>,
    /// Most choices lose nothing, and need no sorting.
    free: VecDeque<ChoiceId>,
    /// Regrets that are not negative sort as their bits do.
    costly: BinaryHeap<Reverse<(u64, ChoiceId)>>,
}

impl<'a, R: Fn(ChoiceId) -> Option<f64>> Attractor<'a, R> {
    pub fn new(analysis: &'a GraphAnalysis<'a>, regret: R) -> Self {
        let scheduler = vec![None; analysis.graph.states()];
        Self { analysis, regret, scheduler, free: VecDeque::new(), costly: BinaryHeap::new() }
    }

    /// Takes a choice, unless its state has one already.
    pub fn take(&mut self, choice: ChoiceId) {
        let state = self.analysis.owner(choice);
        if self.scheduler[state].is_some() {
            return;
        }
        self.scheduler[state] = Some(choice);
        for leading in self.analysis.choices_into(state) {
            if self.scheduler[self.analysis.owner(leading)].is_none() {
                match (self.regret)(leading) {
                    Some(regret) if regret > 0.0 => self.costly.push(Reverse((regret.to_bits(), leading))),
                    Some(_) => self.free.push_back(leading),
                    None => {}
                }
            }
        }
    }

    /// Attracts all states that can be with no more than this regret.
    pub fn grow(&mut self, most: f64) {
        while let Some(choice) = self.free.pop_front().or_else(|| self.cheapest(most)) {
            self.take(choice);
        }
    }

    fn cheapest(&mut self, most: f64) -> Option<ChoiceId> {
        self.costly.peek().filter(|Reverse((regret, _))| f64::from_bits(*regret) <= most)?;
        self.costly.pop().map(|Reverse((_, choice))| choice)
    }
}

impl GraphAnalysis<'_> {
    /// Takes the `goals`, and leads to them by `allowed` choices from every state that can be led there.
    pub fn leading_to(&self, goals: impl IntoIterator<Item = ChoiceId>, allowed: &ChoiceSet) -> Vec<Option<ChoiceId>> {
        let mut attractor = Attractor::new(self, |choice| allowed.contains(choice).then_some(0.0));
        goals.into_iter().for_each(|goal| attractor.take(goal));
        attractor.grow(0.0);
        attractor.scheduler
    }
}

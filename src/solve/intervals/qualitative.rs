//! Prob0 and Prob1 where nature can give some transitions the probability 0, so that the graph alone does not tell.

use super::rows::Rows;
use crate::base::{IdRange, Result};
use crate::graph::{GraphAnalysis, complement, everything, without};
use crate::model::{BranchId, ChoiceId, ChoiceSet, StateId, StateSet};

/// The scheduler and nature, each of which helps a path towards a target or hinders it.
#[derive(Clone, Copy)]
pub struct Game<'a> {
    pub rows: &'a Rows<'a>,
    pub analysis: &'a GraphAnalysis<'a>,
    /// The one choice that each state is held to, if any.
    pub scheduler: Option<&'a [ChoiceId]>,
    pub scheduler_helps: bool,
    pub nature_helps: bool,
}

/// The states from which the helpers win.
pub struct Attraction {
    pub states: StateSet,
    /// The steps by which each of them can come to the target. The others have the largest number.
    pub ranks: Vec<u32>,
    /// For each state, a choice by which the scheduler wins there if it can.
    pub choices: Vec<ChoiceId>,
}

/// Where a branch leads, from the best for the helpers to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Nearer,
    Within,
    Outside,
}

impl Game<'_> {
    /// Where `through U target` has a positive probability.
    pub fn positive(&self, through: &StateSet, target: &StateSet) -> Attraction {
        self.attract(through, target, &everything(self.rows.graph.states()))
    }

    /// Where it has the probability 1.
    pub fn almost_sure(&self, through: &StateSet, target: &StateSet) -> Result<Attraction> {
        let opponents = Self { scheduler_helps: !self.scheduler_helps, nature_helps: !self.nature_helps, ..*self };
        let mut candidates = everything(self.rows.graph.states());
        let mut spoilers: Vec<(StateId, ChoiceId)> = Vec::new();
        loop {
            self.rows.setting.monitor.check()?;
            let mut won = self.attract(&without(through, &complement(&candidates)), target, &candidates);
            if won.states == candidates {
                spoilers.into_iter().for_each(|(state, choice)| won.choices[state] = choice);
                return Ok(won);
            }
            let lost = opponents.positive(&without(&won.states, target), &complement(&won.states));
            for state in candidates.ones().filter(|&state| lost.states.contains(state)) {
                spoilers
                    .push((state, if won.states.contains(state) { lost.choices[state] } else { won.choices[state] }));
            }
            candidates = complement(&lost.states);
        }
    }

    /// Where the target can be reached with a positive probability, by steps that surely stay `within` a set.
    fn attract(&self, through: &StateSet, target: &StateSet, within: &StateSet) -> Attraction {
        let graph = self.rows.graph;
        let mut ranks: Vec<u32> =
            graph.state_ids().map(|own| if target.contains(own) { 0 } else { u32::MAX }).collect();
        let (mut states, mut leading) = (target.clone(), ChoiceSet::with_capacity(graph.choice_count()));
        let mut layer: Vec<StateId> = target.ones().collect();
        for rank in 1.. {
            let is_open = |state: StateId| through.contains(state) && !states.contains(state);
            let mut touched: Vec<ChoiceId> = layer.iter().flat_map(|&own| self.analysis.choices_into(own)).collect();
            touched.retain(|&choice| is_open(self.analysis.owner(choice)) && !leading.contains(choice));
            touched.sort_unstable();
            touched.dedup();
            touched.retain(|&choice| self.leads(choice, &states, within));
            leading.extend(touched.iter().copied());
            layer = touched.into_iter().map(|choice| self.analysis.owner(choice)).collect();
            layer.dedup();
            layer.retain(|&state| match self.scheduler_helps {
                true => self.choices(state).any(|choice| leading.contains(choice)),
                false => self.choices(state).all(|choice| leading.contains(choice)),
            });
            if layer.is_empty() {
                break;
            }
            for &state in &layer {
                states.insert(state);
                ranks[state] = rank;
            }
        }
        let choice = |state: StateId| {
            let wanted = self.choices(state).find(|&choice| leading.contains(choice) == self.scheduler_helps);
            wanted.unwrap_or(self.choices(state).start)
        };
        Attraction { states, ranks, choices: graph.state_ids().map(choice).collect() }
    }

    fn choices(&self, state: StateId) -> IdRange<ChoiceId> {
        self.scheduler.map_or(self.rows.graph.choices(state), |chosen| IdRange::single(chosen[state]))
    }

    /// Whether a choice may lead `nearer` and surely stays `within`, once nature has done its part.
    fn leads(&self, choice: ChoiceId, nearer: &StateSet, within: &StateSet) -> bool {
        let rows = self.rows;
        let place = |branch: BranchId| match rows.graph.targets[branch] {
            target if nearer.contains(target) => Place::Nearer,
            target if within.contains(target) => Place::Within,
            _ => Place::Outside,
        };
        let mut order: Vec<BranchId> = rows.graph.branches(choice).collect();
        order.sort_by_key(|&branch| place(branch));
        if !self.nature_helps {
            order.reverse();
        }
        let fill = rows.fill(&order);
        let goes = |to: Place| rows.masses(&order, fill).any(|(branch, mass)| mass > 0.0 && place(branch) == to);
        goes(Place::Nearer) && !goes(Place::Outside)
    }
}

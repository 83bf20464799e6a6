//! From a graph to a system: components in reverse topological order, without needless unknowns.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::pattern::Pattern;
use super::shape::Shape;
use super::{NO_CHOICE, Slot, System};
use crate::base::IdRange;
use crate::graph::{Direction, Partition, for_each_scc};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId, StateSet};

/// The slot of a state whose value is to be found.
pub const UNKNOWN: Slot = Slot::new(u32::MAX as usize);

/// Marks a state of the current component that has no reward and only one successor besides itself, and so
/// shares that one's slot.
const FORWARDS: Slot = Slot::new(UNKNOWN.index() - 1);

/// What to solve. Under the best scheduler, every unknown must surely reach a given slot.
pub struct Layout<'a> {
    pub graph: &'a Graph,
    pub direction: Direction,
    /// For each state, a slot below `given`, or [`UNKNOWN`].
    pub slots: Vec<Slot>,
    pub given: usize,
    /// The choices that a scheduler may use, if not all.
    pub allowed: Option<&'a ChoiceSet>,
    /// End components to treat as one state each. Staying in one must never be best.
    pub merged: Option<&'a Partition>,
    /// The choices that have a reward.
    pub rewarded_choices: Option<&'a ChoiceSet>,
    /// The states whose values are wanted, if not all.
    pub roots: Option<&'a [StateId]>,
    /// Further unknowns, each defined by one choice. They take the last slots.
    pub extras: &'a [ChoiceId],
}

impl<'a> Layout<'a> {
    pub fn new(graph: &'a Graph, direction: Direction, slots: Vec<Slot>, given: usize) -> Self {
        Self {
            graph,
            direction,
            slots,
            given,
            allowed: None,
            merged: None,
            rewarded_choices: None,
            roots: None,
            extras: &[],
        }
    }

    pub fn build(mut self) -> System {
        let slots = std::mem::take(&mut self.slots);
        self.merged.take_if(|merged| merged.iter().all(|members| members.len() == 1));
        let quotient = (self.allowed.is_some() || self.merged.is_some()).then(|| self.quotient(&slots));
        let (graph, origins) =
            quotient.as_ref().map_or((self.graph, None), |(graph, origins)| (graph, Some(&origins[..])));

        let mut unknown = StateSet::with_capacity(slots.len());
        unknown.extend(self.graph.state_ids().filter(|&state| slots[state] == UNKNOWN));
        let roots: Box<dyn Iterator<Item = StateId>> = match self.roots {
            Some(roots) => Box::new(roots.iter().copied().filter(|&root| unknown.contains(root))),
            // Later states tend to be successors, so the search stays shallow and local.
            None => Box::new(unknown.ones().rev()),
        };
        let mut builder = Builder::new(&self, graph, origins, slots);
        for_each_scc(
            graph,
            roots,
            |branch| unknown.contains(graph.targets[branch]),
            |members| builder.add_component(members),
        );
        for &choice in self.extras {
            builder.add_slot(IdRange::single(choice));
        }
        builder.system.graph.simplify();
        builder.system
    }

    /// The graph with only the allowed choices. The first state of each merged set takes over the
    /// others' choices, and they step to it. Also gives the origin of each choice.
    fn quotient(&self, slots: &[Slot]) -> (Graph, Vec<ChoiceId>) {
        let (mut graph, mut origins) = (Graph::new(true), Vec::new());
        let members_of = |state: StateId| self.merged.and_then(|merged| Some(merged.members(merged.part_of(state)?)));
        let representative = |state: StateId| members_of(state).map_or(state, |members| members[0]);
        for (state, &slot) in self.graph.state_ids().zip(slots) {
            if representative(state) != state {
                graph.push_branch(representative(state), crate::model::WeightId::ONE);
                graph.end_choice();
                origins.push(NO_CHOICE);
            } else if slot == UNKNOWN {
                let alone = [state];
                let choices = members_of(state).unwrap_or(&alone).iter().flat_map(|&member| self.graph.choices(member));
                for choice in choices.filter(|&choice| self.allowed.is_none_or(|allowed| allowed.contains(choice))) {
                    for (target, weight) in self.graph.row(choice) {
                        graph.push_branch(representative(target), weight);
                    }
                    graph.end_choice();
                    origins.push(choice);
                }
            }
            graph.end_state();
        }
        (graph, origins)
    }
}

/// The most roundings and blocks on any path from the given slots to a value. They bound its error.
#[derive(Clone, Copy, Default)]
struct Depth {
    roundings: u32,
    blocks: u32,
}

impl Depth {
    fn max(self, other: Self) -> Self {
        Self { roundings: self.roundings.max(other.roundings), blocks: self.blocks.max(other.blocks) }
    }
}

struct Builder<'a> {
    graph: &'a Graph,
    origins: Option<&'a [ChoiceId]>,
    rewarded_choices: Option<&'a ChoiceSet>,
    system: System,
    depths: Vec<Depth>,
    /// Models repeat their small loops many times over, and an elimination is planned once for each.
    patterns: FxHashSet<Arc<Pattern>>,
}

impl<'a> Builder<'a> {
    fn new(layout: &Layout<'a>, graph: &'a Graph, origins: Option<&'a [ChoiceId]>, slots: Vec<Slot>) -> Self {
        let given = layout.given;
        let mut rows = Graph::new(true);
        rows.end_many(&vec![1; given], &vec![0; given]);
        let system = System {
            graph: rows,
            given,
            origins: vec![NO_CHOICE; given],
            slots,
            direction: layout.direction,
            blocks: Vec::new(),
            roundings: 0.0,
            blocks_in_series: 0,
        };
        Self {
            graph,
            origins,
            rewarded_choices: layout.rewarded_choices,
            system,
            depths: vec![Depth::default(); given],
            patterns: FxHashSet::default(),
        }
    }

    fn origin(&self, choice: ChoiceId) -> ChoiceId {
        self.origins.map_or(choice, |origins| origins[choice])
    }

    #[inline]
    fn has_reward(&self, state: StateId) -> bool {
        self.rewarded_choices.is_some_and(|rewarded_choices| {
            self.graph.choices(state).any(|choice| rewarded_choices.contains(self.origin(choice)))
        })
    }

    #[inline]
    fn successors(&self, state: StateId) -> impl Iterator<Item = StateId> + use<'a> {
        self.graph.targets[self.graph.branches_of_state(state)].iter().copied()
    }

    fn add_component(&mut self, members: &[StateId]) {
        let exits = members.iter().flat_map(|&state| self.successors(state)).map(|target| self.system.slots[target]);
        let shared = sole(exits.filter(|&slot| slot != UNKNOWN))
            .filter(|_| !members.iter().any(|&state| self.has_reward(state)));
        match (shared, members) {
            // All exits lead to one slot and there is no reward, so every state has that slot's value whatever the
            // weights.
            (Some(slot), _) => members.iter().for_each(|&state| self.system.slots[state] = slot),
            (None, &[state]) => {
                self.system.slots[state] = Slot::new(self.depths.len());
                self.add_slot(self.graph.choices(state));
            }
            (None, _) => self.add_block(members),
        }
    }

    fn add_block(&mut self, members: &[StateId]) {
        let first = self.depths.len();
        let forward = |state: StateId| {
            sole(self.successors(state).filter(|&target| target != state)).filter(|_| !self.has_reward(state))
        };
        let (passing, kept): (Vec<StateId>, Vec<StateId>) =
            members.iter().partition(|&&state| forward(state).is_some());
        let mut slots = std::mem::take(&mut self.system.slots);
        for (&state, slot) in kept.iter().zip(first..) {
            slots[state] = Slot::new(slot);
        }
        for &state in &passing {
            slots[state] = FORWARDS;
        }
        let mut chain = Vec::new();
        for mut state in passing {
            while slots[state] == FORWARDS {
                chain.push(state);
                state = self.successors(state).find(|&target| target != state).unwrap_or(state);
            }
            let slot = slots[state];
            for passed in chain.drain(..) {
                slots[passed] = slot;
            }
        }
        self.system.slots = slots;

        for &state in &kept {
            self.add_slot(self.graph.choices(state));
        }
        if kept.len() > 1 {
            let slots = IdRange::from_indices(first..self.depths.len());
            let deepest = self.depths[first..].iter().copied().fold(Depth::default(), Depth::max);
            self.depths[first..].fill(Depth { blocks: deepest.blocks + 1, ..deepest });
            self.system.blocks_in_series = self.system.blocks_in_series.max(deepest.blocks as usize + 1);
            let pattern = Pattern::new(Shape::of(&self.system.graph, &slots));
            let shared = self.patterns.get(&pattern).cloned().unwrap_or_else(|| Arc::new(pattern));
            self.patterns.insert(Arc::clone(&shared));
            self.system.blocks.push((slots, shared));
        }
    }

    /// Adds the next unknown, with a row for each choice that leads anywhere else.
    fn add_slot(&mut self, choices: IdRange<ChoiceId>) {
        let own = Slot::new(self.depths.len());
        let (mut deepest, mut longest) = (Depth::default(), 0);
        for choice in choices {
            let before = self.system.graph.branch_count();
            for (target, weight) in self.graph.row(choice) {
                let slot = self.system.slots[target];
                if slot != own {
                    self.system.graph.push_branch(slot, weight);
                    deepest = deepest.max(self.depths.get(slot.index()).copied().unwrap_or_default());
                }
            }
            if self.system.graph.branch_count() > before {
                self.system.graph.end_choice();
                self.system.origins.push(self.origin(choice));
                longest = longest.max(self.graph.branches(choice).len() as u32);
            }
        }
        self.system.graph.end_state();
        // Two sums over the row, a reciprocal and a product; a reward brings a third sum.
        deepest.roundings = deepest.roundings.saturating_add(3 * longest + 4);
        self.system.roundings = self.system.roundings.max(f64::from(deepest.roundings));
        self.depths.push(deepest);
    }
}

/// The one value that `items` repeats, if there is exactly one.
#[inline]
fn sole<T: Copy + PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|&first| items.all(|item| item == first))
}

//! Strongly connected components, by Pearce's form of Tarjan's algorithm.

use crate::base::IdRange;
use crate::model::{BranchId, Graph, StateId, StateSet};

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

struct Frame {
    state: StateId,
    number: u32,
    /// The least number that the state is known to reach.
    lowest: u32,
    /// The branches that are still to be followed.
    branches: IdRange<BranchId>,
}

/// Calls `found` on each component that `roots` reach along the branches that `follows` accepts.
///
/// A component comes after all that it leads to. Its states come in post-order, in which a
/// Gauss-Seidel pass carries values furthest.
pub fn for_each_scc(
    graph: &Graph,
    roots: impl Iterator<Item = StateId>,
    follows: impl Fn(BranchId) -> bool,
    mut found: impl FnMut(&[StateId]),
) {
    let mut lowest = vec![UNSEEN; graph.states()];
    let mut path: Vec<Frame> = Vec::new();
    // The states that the search has left, but whose component is not complete yet.
    let mut waiting: Vec<StateId> = Vec::new();
    let mut count = 0;
    let mut enter = |state: StateId, lowest: &mut [u32]| {
        count += 1;
        lowest[state] = count;
        Frame { state, number: count, lowest: count, branches: graph.branches_of_state(state) }
    };
    for root in roots {
        if lowest[root] == UNSEEN {
            path.push(enter(root, &mut lowest));
        }
        while let Some(frame) = path.last_mut() {
            if let Some(branch) = frame.branches.next() {
                let target = graph.targets[branch];
                match lowest[target] {
                    _ if !follows(branch) => {}
                    UNSEEN => path.push(enter(target, &mut lowest)),
                    reached => frame.lowest = frame.lowest.min(reached),
                }
                continue;
            }
            let Frame { state, number, lowest: reached, .. } = *frame;
            path.pop();
            lowest[state] = reached;
            waiting.push(state);
            if reached == number {
                let first = waiting.iter().rposition(|&other| lowest[other] < number).map_or(0, |before| before + 1);
                found(&waiting[first..]);
                for member in waiting.drain(first..) {
                    lowest[member] = FINISHED;
                }
            } else if let Some(parent) = path.last_mut() {
                parent.lowest = parent.lowest.min(reached);
            }
        }
    }
}

/// Disjoint sets of states.
pub struct Partition {
    starts: Vec<usize>,
    members: Vec<StateId>,
    /// Each state's set, plus one; 0 for a state in none.
    parts: Vec<u32>,
}

impl Partition {
    pub fn new(states: usize) -> Self {
        Self { starts: vec![0], members: Vec::new(), parts: vec![0; states] }
    }

    pub fn push(&mut self, members: &[StateId]) {
        for &state in members {
            self.parts[state] = self.starts.len() as u32;
        }
        self.members.extend_from_slice(members);
        self.starts.push(self.members.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &[StateId]> {
        self.starts.windows(2).map(|ends| &self.members[ends[0]..ends[1]])
    }

    /// The states that are in some set.
    pub fn states(&self) -> StateSet {
        let mut states = StateSet::with_capacity(self.parts.len());
        states.extend(self.members.iter().copied());
        states
    }

    pub fn members(&self, part: usize) -> &[StateId] {
        &self.members[self.starts[part]..self.starts[part + 1]]
    }

    pub fn part_of(&self, state: StateId) -> Option<usize> {
        (self.parts[state] as usize).checked_sub(1)
    }

    /// Whether all of `states` lie in the set `part`.
    pub fn keeps(&self, part: usize, states: &[StateId]) -> bool {
        states.iter().all(|&state| self.part_of(state) == Some(part))
    }
}

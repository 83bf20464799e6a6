//! The product of a model with a memory that follows its paths: an automaton, a counter or a scheduler.
//!
//! Weights carry over as they are, so gradients and proofs work on a product as on any model.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::budget::Budget;
use crate::base::{Error, Monitor, Result};
use crate::model::{BranchId, ChoiceId, Graph, Model, Rewards, StateId, StateSet, WeightId};

/// The states between two looks at the time and the memory: about a millisecond's worth.
const STATES_PER_CHECK: usize = 4_096;

/// What a state of a product takes besides its transitions, while that is being built.
const BYTES_PER_STATE: usize = 32;

pub trait Memory {
    type State: Copy + Eq + Hash;

    /// Whether one of a state's choices is kept. A state that keeps none gets a self-loop.
    fn allows(&self, memory: Self::State, state: StateId, choice: ChoiceId) -> bool;

    /// The memory after a branch of a choice of a state.
    fn next(&mut self, memory: Self::State, state: StateId, choice: ChoiceId, branch: BranchId) -> Result<Self::State>;
}

/// Its first states are those that it was started from, in their order.
pub struct Product {
    pub graph: Graph,
    /// For each state, the model's state, and the number of the memory in the order in which they first occurred.
    pub pairs: Vec<(StateId, u32)>,
    /// The model's choice behind each choice, with the same branches in the same order. An added self-loop has none.
    pub origins: Vec<Option<ChoiceId>>,
    starts: usize,
}

impl Product {
    /// Also gives the memory that each number stands for. No two `starts` may be the same.
    pub fn new<M: Memory>(
        original: &Graph,
        memory: &mut M,
        starts: impl IntoIterator<Item = (StateId, M::State)>,
        monitor: &Monitor,
    ) -> Result<(Self, Vec<M::State>)> {
        let mut memories: IndexSet<M::State, FxBuildHasher> = IndexSet::default();
        let mut pairs: IndexSet<(StateId, u32), FxBuildHasher> =
            starts.into_iter().map(|(state, own)| (state, memories.insert_full(own).0 as u32)).collect();
        let starts = pairs.len();
        let mut graph = Graph::new(original.is_nondeterministic());
        let (mut origins, mut budget) = (Vec::new(), Budget::default());
        while let Some(&(state, number)) = pairs.get_index(graph.states()) {
            let (own, current, before) = (StateId::new(graph.states()), memories[number as usize], origins.len());
            for choice in original.choices(state) {
                if !memory.allows(current, state, choice) {
                    continue;
                }
                for branch in original.branches(choice) {
                    let next = memory.next(current, state, choice, branch)?;
                    let number = if next == current { number } else { memories.insert_full(next).0 as u32 };
                    let target = pairs.insert_full((original.targets[branch], number)).0;
                    graph.push_branch(StateId::new(target), original.weights[branch]);
                }
                graph.end_choice();
                origins.push(Some(choice));
            }
            if origins.len() == before {
                graph.push_branch(own, WeightId::ONE);
                graph.end_choice();
                origins.push(None);
            }
            graph.end_state();
            if graph.states().is_multiple_of(STATES_PER_CHECK) {
                monitor.report("building the product", graph.states() as u64, None);
                monitor.check()?;
                if !budget.allows(graph.bytes() + BYTES_PER_STATE * pairs.len(), &graph) {
                    return Err(too_large(pairs.len()));
                }
            }
        }
        graph.simplify();
        Ok((Self { graph, pairs: pairs.into_iter().collect(), origins, starts }, memories.into_iter().collect()))
    }

    /// The states whose state of the model and number of memory pass `test`.
    pub fn states_where(&self, test: impl Fn(StateId, usize) -> bool) -> StateSet {
        StateSet::from_fn(self.pairs.len(), |own| test(self.pairs[own].0, self.pairs[own].1 as usize))
    }

    /// The states that stand for those of a set of the model's.
    pub fn states_in(&self, original: &StateSet) -> StateSet {
        self.states_where(|state, _| original.contains(state))
    }

    /// The choice and the branch of the model behind each branch.
    pub fn branch_origins<'a>(&'a self, original: &'a Graph) -> impl Iterator<Item = Option<(ChoiceId, BranchId)>> {
        self.origins.iter().flat_map(|&origin| {
            let branches =
                origin.into_iter().flat_map(|choice| original.branches(choice).map(move |own| (choice, own)));
            branches.map(Some).chain(origin.is_none().then_some(None))
        })
    }

    /// A model whose initial states are the starts. Reward structures that are not `wanted` stay empty.
    pub fn model(&self, original: &Model, wanted: impl Fn(usize) -> bool) -> Model {
        let carried = |(index, rewards): (usize, &Rewards)| {
            if wanted(index) { self.rewards(rewards, &original.graph) } else { Rewards::default() }
        };
        let initial = (0..self.starts).map(StateId::new).collect();
        Model {
            rewards: original.rewards.iter().enumerate().map(carried).collect(),
            ..Model::new(original.kind, self.graph.clone(), original.table.clone(), initial)
        }
    }

    fn rewards(&self, original: &Rewards, graph: &Graph) -> Rewards {
        let mut rewards = Rewards { name: original.name.clone(), ..Rewards::default() };
        if !original.state.is_empty() {
            rewards.state.extend(self.pairs.iter().map(|&(state, _)| original.state[state]));
        }
        if !original.choice.is_empty() {
            let of_choice = |origin: &Option<ChoiceId>| origin.map_or(WeightId::ZERO, |choice| original.choice[choice]);
            rewards.choice.extend(self.origins.iter().map(of_choice));
        }
        if !original.branch.is_empty() {
            let of_branch =
                |origin: Option<(_, BranchId)>| origin.map_or(WeightId::ZERO, |(_, own)| original.branch[own]);
            rewards.branch.extend(self.branch_origins(graph).map(of_branch));
        }
        rewards
    }

    /// The chain that a memoryless scheduler induces, from some states.
    pub fn induced(
        original: &Graph,
        scheduler: &[ChoiceId],
        starts: impl IntoIterator<Item = StateId>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let starts = starts.into_iter().map(|state| (state, ()));
        Ok(Self::new(original, &mut Memoryless(scheduler), starts, monitor)?.0)
    }

    /// Takes a product of this product as one of the model itself.
    pub fn then(&self, further: Self) -> Self {
        let mut memories: IndexSet<(u32, u32), FxBuildHasher> = IndexSet::default();
        // If the further product has no memory, the numbers stay as they are, since they may be counts of steps.
        let adds_memory = further.pairs.iter().any(|&(_, memory)| memory != 0);
        let pair = |&(middle, outer): &(StateId, u32)| {
            let (state, inner) = self.pairs[middle];
            (state, if adds_memory { memories.insert_full((inner, outer)).0 as u32 } else { inner })
        };
        let pairs = further.pairs.iter().map(pair).collect();
        let origins = further.origins.iter().map(|origin| self.origins[(*origin)?]).collect();
        Self { pairs, origins, ..further }
    }
}

struct Memoryless<'a>(&'a [ChoiceId]);

impl Memory for Memoryless<'_> {
    type State = ();

    fn allows(&self, (): (), state: StateId, choice: ChoiceId) -> bool {
        self.0[state] == choice
    }

    fn next(&mut self, (): (), _: StateId, _: ChoiceId, _: BranchId) -> Result<()> {
        Ok(())
    }
}

fn too_large(states: usize) -> Error {
    Error::limit(format!("the model's product with the formula has over {states} states, and will not fit in memory"))
        .hint("use smaller bounds or a simpler formula, or round the rewards that are bounded")
}

//! What all blocks of one shape share at every valuation, and the budgets of the turns that the methods take.

use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

use super::markowitz;
use super::ordering::{Ordering, is_thin};
use super::shape::Shape;
use super::slices::Slices;
use crate::base::{Monitor, Result};

/// The turns that each method gets before a block is given up.
const TURNS: usize = 7;

/// Each turn's budgets are this many times the last one's.
const GROWTH: usize = 6;

/// The Gauss-Seidel iterations of the first turn.
const FIRST_ITERATIONS: usize = 250;

/// The first budget for Markowitz's order is `FEW_OPERATIONS`, plus this many for each entry of the block.
const FIRST_OPERATIONS_PER_ENTRY: usize = 8;
const FEW_OPERATIONS: usize = 100_000;

/// A block with at most this many entries tries Markowitz's order in the first turn.
const SMALL_BLOCK: usize = 4_000;

/// To give both methods similar time, one operation of elimination counts as this many entries visited by
/// iteration.
const VISITS_PER_OPERATION: usize = 2;

/// The rounds of policy iteration that are assumed on an MDP. Each repeats the elimination.
const TYPICAL_POLICY_ROUNDS: usize = 10;

/// The largest budgets: for Markowitz's order, for the minimum-degree order and for iteration. Using them up takes
/// minutes.
const MOST_OPERATIONS: usize = 1_000_000_000;
const MOST_DIRECT_OPERATIONS: usize = 20_000_000_000;
const MOST_ENTRY_VISITS: usize = 200_000_000_000;

/// An SCC of unknowns: its structure, and the orders of elimination and the layout for iterations found so far.
pub struct Pattern {
    pub shape: Shape,
    orderings: [OnceLock<Option<Ordering>>; TURNS],
    first_policy: OnceLock<Vec<u32>>,
    slices: OnceLock<Slices>,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.shape.hash(state);
    }
}

impl Pattern {
    pub fn new(shape: Shape) -> Self {
        Self { shape, orderings: Default::default(), first_policy: OnceLock::new(), slices: OnceLock::new() }
    }

    pub fn slices(&self) -> &Slices {
        self.slices.get_or_init(|| Slices::of(&self.shape))
    }

    pub fn first_policy(&self) -> &[u32] {
        self.first_policy.get_or_init(|| leaving_policy(&self.shape))
    }

    /// Each turn's order of elimination, if one fits its budget, and its budget of iterations.
    pub fn turns<'a>(&'a self, monitor: &'a Monitor) -> impl Iterator<Item = Result<(Option<&'a Ordering>, usize)>> {
        let mut found = None;
        self.orderings.iter().zip(0..).map(move |(ordering, turn)| {
            let iterations =
                (FIRST_ITERATIONS * GROWTH.pow(turn)).min(MOST_ENTRY_VISITS / self.shape.columns.len().max(1));
            if found.is_none() && ordering.get().is_none() {
                // Not `get_or_init`: a search that was cancelled must not pass for one that failed.
                ordering.set(self.find_ordering(turn, iterations, monitor)?).ok();
            }
            found = found.or(ordering.get().and_then(Option::as_ref));
            Ok((found, iterations))
        })
    }

    fn find_ordering(&self, turn: u32, iterations: usize, monitor: &Monitor) -> Result<Option<Ordering>> {
        let (shape, entries) = (&self.shape, self.shape.columns.len());
        let sparse = (FEW_OPERATIONS + FIRST_OPERATIONS_PER_ENTRY * entries) * GROWTH.pow(turn.saturating_sub(1));
        let rounds = if shape.is_chain() { 1 } else { TYPICAL_POLICY_ROUNDS };
        let direct = (iterations * entries / (VISITS_PER_OPERATION * rounds)).min(MOST_DIRECT_OPERATIONS);
        let found =
            if turn == 0 { Ordering::natural(shape, monitor)? } else { Ordering::by_degree(shape, direct, monitor)? };
        // Markowitz's first budget belongs to the first turn, or to the second where the block is large and
        // wide: that is often iterated in less time than the search takes.
        let first_turn = || u32::from(entries > SMALL_BLOCK && !is_thin(shape, sparse));
        if found.is_some() || turn < 2 && turn != first_turn() {
            return Ok(found);
        }
        markowitz::order(shape, sparse.min(MOST_OPERATIONS), monitor)
    }
}

/// A row for each state such that the block is surely left.
fn leaving_policy(shape: &Shape) -> Vec<u32> {
    let mut entering = vec![Vec::new(); shape.states()];
    let mut queue = std::collections::VecDeque::new();
    for state in 0..shape.states() {
        for row in shape.rows(state) {
            for &column in &shape.columns[shape.entries(row)] {
                entering[column as usize].push((state, row));
            }
            queue.extend(shape.leaves[row].then_some((state, row)));
        }
    }
    let mut policy = vec![u32::MAX; shape.states()];
    while let Some((state, row)) = queue.pop_front() {
        if policy[state] == u32::MAX {
            policy[state] = row as u32;
            queue.extend(&entering[state]);
        }
    }
    policy
}

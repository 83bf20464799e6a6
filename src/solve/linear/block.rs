//! Unknowns that depend on one another, and the choice of a method for them.
//!
//! Elimination is exact however stiff the equations are, but may fill in; iteration needs no extra
//! memory, but may crawl. Neither cost is known beforehand, so they take turns with growing budgets.
//! The turns are the same at every call, so a result never depends on what was solved before.

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::OnceLock;

use super::elimination::Factors;
use super::iteration::{self, Outcome};
use super::ordering::Ordering;
use super::{System, policy};
use crate::base::{Error, Monitor, Result};
use crate::model::Graph;
use crate::solve::Direction;

const TURNS: usize = 6;

/// Each turn's budgets are this many times the last one's.
const GROWTH: usize = 6;

/// The first turn's budgets: sweeps, and operations of an elimination per entry of the block.
const FIRST_SWEEPS: usize = 1_500;
const FIRST_OPERATIONS_PER_ENTRY: usize = 8;
const FEW_OPERATIONS: usize = 100_000;

/// Minutes of work, after which a block is given up.
const MOST_OPERATIONS: usize = 1_000_000_000;
const MOST_ENTRY_VISITS: usize = 100_000_000_000;

/// An elimination too large for the first turn proves no better than about this.
const LARGE_ELIMINATION_ERROR: f64 = 1e-9;

/// Which of a block's unknowns each row refers to, numbered from the block's start.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct Shape {
    state_starts: Vec<u32>,
    row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    /// Whether each row also leads out of the block.
    pub leaves: Vec<bool>,
}

impl Shape {
    pub fn new() -> Self {
        Self { state_starts: vec![0], row_starts: vec![0], ..Self::default() }
    }

    pub fn end_row(&mut self, leaves: bool) {
        self.row_starts.push(self.columns.len() as u32);
        self.leaves.push(leaves);
    }

    pub fn end_state(&mut self) {
        self.state_starts.push(self.leaves.len() as u32);
    }

    pub fn states(&self) -> usize {
        self.state_starts.len() - 1
    }

    pub fn is_chain(&self) -> bool {
        self.leaves.len() == self.states()
    }

    #[inline]
    pub fn rows(&self, state: usize) -> Range<usize> {
        self.state_starts[state] as usize..self.state_starts[state + 1] as usize
    }

    /// The columns of all of a state's rows.
    pub fn columns_of(&self, state: usize) -> &[u32] {
        let rows = self.rows(state);
        &self.columns[self.row_starts[rows.start] as usize..self.row_starts[rows.end] as usize]
    }

    #[inline]
    pub fn entries(&self, row: usize) -> Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }
}

/// A shape with what has been worked out about it.
pub struct Pattern {
    pub shape: Shape,
    orderings: [OnceLock<Option<Ordering>>; TURNS],
    first_policy: OnceLock<Vec<u32>>,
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
    pub fn of(graph: &Graph, slots: &Range<usize>) -> Self {
        let mut shape = Shape::new();
        for slot in slots.clone() {
            for row in graph.choices(slot) {
                let before = shape.columns.len();
                shape
                    .columns
                    .extend(graph.successors(row).iter().filter_map(|target| target.checked_sub(slots.start as u32)));
                shape.end_row(shape.columns.len() - before < graph.branches(row).len());
            }
            shape.end_state();
        }
        Self { shape, orderings: Default::default(), first_policy: OnceLock::new() }
    }

    pub fn first_policy(&self) -> &[u32] {
        self.first_policy.get_or_init(|| policy::leaving_policy(&self.shape))
    }

    /// Each turn's order of elimination, if one fits its budget, and its budget of sweeps.
    pub fn turns<'a>(&'a self, monitor: &'a Monitor) -> impl Iterator<Item = Result<(Option<&'a Ordering>, usize)>> {
        let entries = self.shape.columns.len().max(1);
        self.orderings.iter().zip(0..).map(move |(ordering, turn)| {
            let operations = (FEW_OPERATIONS + FIRST_OPERATIONS_PER_ENTRY * entries) * GROWTH.pow(turn);
            if ordering.get().is_none() {
                let found = match Ordering::natural(&self.shape) {
                    None => Ordering::find(&self.shape, operations.min(MOST_OPERATIONS), monitor)?,
                    natural => natural,
                };
                // Not `get_or_init`: a search that was cancelled must not pass for one that failed.
                ordering.set(found).ok();
            }
            Ok((
                ordering.get().and_then(Option::as_ref),
                (FIRST_SWEEPS * GROWTH.pow(turn)).min(MOST_ENTRY_VISITS / entries),
            ))
        })
    }
}

/// A block's equations at one valuation: `x[s] = best over rows of constant + Σ coefficient·x[t]`.
#[derive(Default)]
pub struct Equations {
    pub coefficients: Vec<f64>,
    pub constants: Vec<f64>,
    /// The probability with which each row leaves the block.
    pub exits: Vec<f64>,
}

impl Equations {
    /// Gives `visit` each state in turn, with its right-hand side and its own value to change. Says
    /// whether it returned true for all.
    #[inline]
    pub fn all_states(
        &self,
        shape: &Shape,
        direction: Direction,
        values: &mut [f64],
        visit: impl Fn(usize, f64, &mut f64) -> bool,
    ) -> bool {
        match direction {
            Direction::Min => self.all_states_by::<false>(shape, values, visit),
            Direction::Max => self.all_states_by::<true>(shape, values, visit),
        }
    }

    /// The inner loop of iteration. It stays a function of its own so that all it needs fits in
    /// registers, and its slices are cut to equal lengths so that one check serves both.
    #[inline(never)]
    fn all_states_by<const MAX: bool>(
        &self,
        shape: &Shape,
        values: &mut [f64],
        visit: impl Fn(usize, f64, &mut f64) -> bool,
    ) -> bool {
        let direction = if MAX { Direction::Max } else { Direction::Min };
        let (columns, row_ends) = (&shape.columns[..], &shape.row_starts[1..]);
        let (coefficients, constants) = (&self.coefficients[..columns.len()], &self.constants[..row_ends.len()]);
        let (mut row, mut entry, mut all) = (0, 0, true);
        for (state, &last_row) in shape.state_starts[1..].iter().enumerate() {
            let mut best = direction.worst();
            while row < last_row as usize {
                let mut sum = constants[row];
                while entry < row_ends[row] as usize {
                    sum += coefficients[entry] * values[columns[entry] as usize];
                    entry += 1;
                }
                best = direction.best(best, sum);
                row += 1;
            }
            all &= visit(state, best, &mut values[state]);
        }
        all
    }

    #[inline(always)]
    pub fn row_value(&self, shape: &Shape, row: usize, values: &[f64]) -> f64 {
        let entries = shape.entries(row);
        let terms = shape.columns[entries.clone()].iter().zip(&self.coefficients[entries]);
        terms.fold(self.constants[row], |sum, (&column, coefficient)| sum + coefficient * values[column as usize])
    }
}

/// Memory for solving blocks, reused from one to the next.
#[derive(Default)]
pub struct Local {
    pub equations: Equations,
    pub factors: Factors<f64>,
    pub policy: Vec<u32>,
    /// The longest row, with its entries outside the block.
    pub longest_row: usize,
}

impl Local {
    pub fn load(&mut self, system: &System, slots: &Range<usize>, weights: &[f64], rewards: &[f64], values: &[f64]) {
        let Equations { coefficients, constants, exits } = &mut self.equations;
        [&mut *coefficients, constants, exits].into_iter().for_each(Vec::clear);
        self.longest_row = 0;
        for row in system.graph.choices(slots.start).start..system.graph.choices(slots.end - 1).end {
            let branches = system.graph.row(row).map(|(target, weight)| (target, weights[weight.index()]));
            let scale = 1.0 / branches.clone().map(|(_, weight)| weight).sum::<f64>();
            let (mut constant, mut exit) = (rewards.get(row).copied().unwrap_or(0.0), 0.0);
            for (target, weight) in branches {
                if target >= slots.start {
                    coefficients.push(weight * scale);
                } else {
                    (constant, exit) = (constant + weight * values[target], exit + weight);
                }
            }
            constants.push(constant * scale);
            exits.push(exit * scale);
            self.longest_row = self.longest_row.max(system.graph.branches(row).len());
        }
    }
}

/// Solves a block, and gives a bound on the relative error: within `allowed` if any method can.
pub fn solve(
    pattern: &Pattern,
    local: &mut Local,
    direction: Direction,
    allowed: f64,
    monitor: &Monitor,
    values: &mut [f64],
) -> Result<f64> {
    values.fill(0.0);
    if local.equations.constants.iter().all(|&constant| constant == 0.0) {
        return Ok(0.0);
    }
    let mut best: Option<(f64, Vec<f64>)> = None;
    let (mut eliminated, mut iterated) = (false, false);
    for (turn, budgets) in pattern.turns(monitor).enumerate() {
        let (ordering, sweeps) = budgets?;
        let mut suffices = |error: f64, values: &[f64]| {
            if error > allowed && error < best.as_ref().map_or(1.0, |(least, _)| *least) {
                best = Some((error, values.to_vec()));
            }
            error <= allowed
        };
        if let Some(ordering) = ordering.filter(|_| !eliminated) {
            eliminated = true;
            let error = policy::solve(pattern, ordering, local, direction, monitor, values)?;
            if let Some(error) = error.filter(|&error| suffices(error, values)) {
                return Ok(error);
            }
        }
        if !iterated {
            match iteration::solve(&pattern.shape, local, direction, allowed, sweeps, monitor, values)? {
                Outcome::Proved(error) if suffices(error, values) => return Ok(error),
                Outcome::Proved(_) | Outcome::Hopeless => iterated = true,
                Outcome::OutOfSweeps => {}
            }
        }
        // Starting from an exact solution, iteration has only the proof to find, and soon does or never.
        if eliminated && (iterated || turn >= 2)
            || iterated && best.as_ref().is_some_and(|(error, _)| *error < LARGE_ELIMINATION_ERROR)
        {
            break;
        }
    }
    let (error, best) = best.ok_or_else(|| too_stiff(values.len()))?;
    values.copy_from_slice(&best);
    Ok(error)
}

pub fn too_stiff(states: usize) -> Error {
    Error::limit(format!(
        "no error bound could be proved for a cycle of {states} states: it is left too rarely, or its values overflow"
    ))
    .hint("bring the extreme probabilities or rates closer together, or shrink the model")
}

//! Elimination without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! Where Gauss would take a pivot as 1 minus the probability of returning, this sums the
//! probabilities of going anywhere else. No digits cancel, however stiff the chain.

use super::equations::Equations;
use super::ordering::{Ordering, STATES_PER_CHECK};
use super::shape::Shape;
use super::wide::{Number, Wide};
use crate::base::{Monitor, Result};
use crate::solve::ROUNDING;

/// A block with one row chosen for each state, and the order in which to eliminate them.
#[derive(Clone, Copy)]
pub struct Chain<'a> {
    pub shape: &'a Shape,
    pub ordering: &'a Ordering,
    pub equations: &'a Equations,
    pub policy: &'a [u32],
}

/// The factors of one policy's equations, laid out as an [`Ordering`] says.
#[derive(Default)]
pub struct Factors<N> {
    lower: Vec<N>,
    upper: Vec<N>,
    pivots: Vec<N>,
    /// Each eliminated row's probability of leaving, and its constant, over its pivot.
    exits: Vec<N>,
    constants: Vec<N>,
    /// One row, or the solution, by state.
    dense: Vec<N>,
}

/// A bound on the relative error of [`Eliminator::solve`], for rows that were rounded `longest_row` times.
///
/// By the matrix-tree theorem the solution is a ratio of sums of products that take one entry from
/// each row. So changing one row's entries by a relative δ changes it by at most 2δ, and each step
/// of the elimination does that to the rows that it touches, with the roundings of its pivot and three more.
pub fn error_bound(ordering: &Ordering, longest_row: usize) -> f64 {
    let (lower, upper) = (ordering.lower.items.len(), ordering.upper.items.len());
    let deepest_sum = ordering.upper.longest.next_power_of_two().ilog2() as usize + 2;
    let of_pivots = ordering.operations.min(deepest_sum * lower);
    let roundings = of_pivots + 4 * lower + 2 * upper + (2 * longest_row + 8) * ordering.states.len();
    2.0 * ROUNDING * roundings as f64
}

/// Solves one block after another. Models repeat their small loops with other constants, so a block with the same
/// coefficients and exits as the last one reuses its factors.
#[derive(Default)]
pub struct Eliminator {
    factors: Factors<f64>,
    /// The address of the ordering that `factors` follow, if they may be reused. They were computed from the next
    /// two fields.
    last: Option<usize>,
    coefficients: Vec<f64>,
    exits: Vec<f64>,
}

impl Eliminator {
    /// Reuse is meant for small loops. The numbers of a larger block are not copied for comparison.
    const MOST_REMEMBERED_ENTRIES: usize = 10_000;

    /// Stops reusing the factors. Call it whenever the last ordering may have been freed, as another could get its
    /// address.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// Gives false if the values are not all finite.
    pub fn solve(&mut self, chain: Chain, monitor: &Monitor, values: &mut [f64]) -> Result<bool> {
        let is_safe = self.factorise(chain, monitor)?.1;
        if !(is_safe && self.factors.substitute(chain, values)) {
            let mut wide = Factors::<Wide>::default();
            wide.factorise(chain, monitor)?;
            wide.substitute(chain, values);
        }
        Ok(values.iter().all(|value| value.is_finite()))
    }

    /// The factors, and whether no product in them can have underflowed.
    pub fn factorise(&mut self, chain: Chain, monitor: &Monitor) -> Result<(&Factors<f64>, bool)> {
        let Chain { shape, ordering, equations, .. } = chain;
        let address = Some(std::ptr::from_ref(ordering).addr());
        if self.last == address && self.exits == equations.exits && self.coefficients == equations.coefficients {
            return Ok((&self.factors, true));
        }
        self.forget();
        let is_safe = self.factors.factorise(chain, monitor)?;
        if is_safe && shape.is_chain() && shape.columns.len() <= Self::MOST_REMEMBERED_ENTRIES {
            self.coefficients.clone_from(&equations.coefficients);
            self.exits.clone_from(&equations.exits);
            self.last = address;
        }
        Ok((&self.factors, is_safe))
    }
}

/// No term of this sum is rounded more often than once plus the binary logarithm of their number.
fn sum_in_pairs<N: Number>(columns: &[u32], dense: &[N]) -> N {
    if columns.len() <= 4 {
        return columns.iter().fold(N::default(), |sum, &column| sum + dense[column as usize]);
    }
    let (left, right) = columns.split_at(columns.len() / 2);
    sum_in_pairs(left, dense) + sum_in_pairs(right, dense)
}

impl<N: Number> Factors<N> {
    /// Gives false if some product may have underflowed.
    fn factorise(&mut self, chain: Chain, monitor: &Monitor) -> Result<bool> {
        let Chain { shape, ordering, equations, policy } = chain;
        let Self { lower, upper, pivots, exits, dense, .. } = self;
        [&mut *lower, upper, pivots, exits, dense].into_iter().for_each(Vec::clear);
        dense.resize(shape.states(), N::default());
        monitor.spend(ordering.operations);
        for (position, &state) in ordering.states.iter().enumerate() {
            if position % STATES_PER_CHECK == STATES_PER_CHECK - 1 {
                monitor.check()?;
            }
            let row = policy[state as usize] as usize;
            for entry in shape.entries(row) {
                let cell = &mut dense[shape.columns[entry] as usize];
                *cell = *cell + N::of(equations.coefficients[entry]);
            }
            let mut exit = N::of(equations.exits[row]);
            for &earlier in &ordering.lower.items[ordering.lower.range(position)] {
                let earlier = earlier as usize;
                let factor = std::mem::take(&mut dense[ordering.states[earlier] as usize]);
                lower.push(factor);
                let entries = ordering.upper.range(earlier);
                for (&column, &coefficient) in ordering.upper.items[entries.clone()].iter().zip(&upper[entries]) {
                    dense[column as usize] = dense[column as usize] + factor * coefficient;
                }
                exit = exit + factor * exits[earlier];
            }
            dense[state as usize] = N::default();
            let later = &ordering.upper.items[ordering.upper.range(position)];
            let pivot = exit + sum_in_pairs(later, dense);
            upper.extend(later.iter().map(|&column| std::mem::take(&mut dense[column as usize]) / pivot));
            pivots.push(pivot);
            exits.push(exit / pivot);
        }
        Ok([lower, upper, exits].into_iter().all(|numbers| numbers.iter().all(|number| number.is_safe())))
    }

    /// Carries the constants through the factors. Gives false if some product may have underflowed.
    fn substitute(&mut self, chain: Chain, values: &mut [f64]) -> bool {
        let Chain { ordering, equations, policy, .. } = chain;
        self.constants.clear();
        for (position, &state) in ordering.states.iter().enumerate() {
            let (entries, own) = (ordering.lower.range(position), equations.constants[policy[state as usize] as usize]);
            let terms = ordering.lower.items[entries.clone()].iter().zip(&self.lower[entries]);
            let sum =
                terms.fold(N::of(own), |sum, (&earlier, &factor)| sum + factor * self.constants[earlier as usize]);
            self.constants.push(sum / self.pivots[position]);
        }
        for (position, &state) in ordering.states.iter().enumerate().rev() {
            let entries = ordering.upper.range(position);
            let terms = ordering.upper.items[entries.clone()].iter().zip(&self.upper[entries]);
            let value = terms.fold(self.constants[position], |sum, (&column, &coefficient)| {
                sum + coefficient * self.dense[column as usize]
            });
            self.dense[state as usize] = value;
            values[state as usize] = value.to_f64();
        }
        self.constants.iter().all(|constant| constant.is_safe())
    }

    /// Turns the flow that enters each state from outside into its expected visits. `convert` turns a factor into
    /// the flow's kind of number.
    pub fn solve_transposed<F: Number>(&self, ordering: &Ordering, flow: &mut [F], convert: impl Fn(N) -> F) {
        for (position, &state) in ordering.states.iter().enumerate() {
            for entry in ordering.upper.range(position) {
                let target = ordering.upper.items[entry] as usize;
                flow[target] = flow[target] + convert(self.upper[entry]) * flow[state as usize];
            }
        }
        for (position, &state) in ordering.states.iter().enumerate().rev() {
            flow[state as usize] = flow[state as usize] / convert(self.pivots[position]);
            for entry in ordering.lower.range(position) {
                let target = ordering.states[ordering.lower.items[entry] as usize] as usize;
                flow[target] = flow[target] + convert(self.lower[entry]) * flow[state as usize];
            }
        }
    }
}

/// [`Factors::solve_transposed`] without underflow or overflow.
pub fn visits(chain: Chain, monitor: &Monitor, flow: &mut [Wide]) -> Result<()> {
    let mut narrow = Factors::<f64>::default();
    if narrow.factorise(chain, monitor)? {
        narrow.solve_transposed(chain.ordering, flow, Wide::of);
        return Ok(());
    }
    drop(narrow);
    let mut wide = Factors::<Wide>::default();
    wide.factorise(chain, monitor)?;
    wide.solve_transposed(chain.ordering, flow, |factor| factor);
    Ok(())
}

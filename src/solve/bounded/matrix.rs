//! One step's matrix at one valuation, laid out for speed.
//!
//! Rows of a few entries each would cost a mispredicted branch apiece. So rows are taken eight at a
//! time, padded to one length and interleaved, which also lets the compiler use vector instructions.

use multiversion::multiversion;
use rayon::prelude::*;

use super::Steps;
use super::iterates::TOLERATED_ROUNDING;
use super::squaring::DoubleDouble;
use crate::base::limits;
use crate::model::Graph;
use crate::solve::linear::{Row, Slot};
use crate::solve::unbounded::ZERO;
use crate::solve::{ROUNDING, Setting, UNDERFLOW};

const LANES: usize = 8;

/// Slices that are worth handing to another thread.
const SLICES_PER_TASK: usize = 512;

/// A rate somewhat above the fastest exit keeps every diagonal entry well away from cancellation.
const RATE_MARGIN: f64 = 1.02;

/// The rate where nothing moves. A Hessian needs the probability of three jumps, so its cube must not underflow.
const LEAST_RATE: f64 = 1e-80;

/// The least [floor](Matrix::floor). It is a normal double, as arithmetic on subnormal ones is slow.
const LEAST_FLOOR: f64 = 1e-305;

#[derive(Clone, Copy, Default)]
struct Column {
    coefficients: [f64; LANES],
    slots: [u32; LANES],
}

#[derive(Default)]
pub struct Matrix {
    slice_starts: Vec<usize>,
    columns: Vec<Column>,
    /// The uniformisation rate, in a CTMC.
    pub rate: Option<f64>,
    /// Positive values are kept at least this large, so that underflow never makes one 0.
    pub floor: f64,
    /// A bound on the relative rounding error of one step.
    pub rounding: f64,
}

/// The sum of a row's weights; in a CTMC, of those that leave its slot.
pub fn row_total(graph: &Graph, weights: &[f64], slot: Slot, row: Row, continuous: bool) -> f64 {
    graph.row(row).filter(|&(target, _)| !continuous || target != slot).map(|(_, weight)| weights[weight]).sum()
}

/// Each row with its slot.
pub fn rows(graph: &Graph) -> impl Iterator<Item = (Slot, Row)> {
    graph.state_ids().flat_map(|slot| graph.choices(slot).map(move |row| (slot, row)))
}

/// A rate that exceeds every exit rate.
pub fn uniformisation_rate(graph: &Graph, weights: &[f64]) -> f64 {
    RATE_MARGIN * rows(graph).map(|(slot, row)| row_total(graph, weights, slot, row, true)).fold(LEAST_RATE, f64::max)
}

/// Where one step by a row leads, with what probability. A CTMC has a uniformisation `rate`.
fn probabilities(
    graph: &Graph,
    weights: &[f64],
    rate: Option<f64>,
    slot: Slot,
    row: Row,
) -> impl Iterator<Item = (Slot, f64)> {
    let total = row_total(graph, weights, slot, row, rate.is_some());
    let scale = rate.unwrap_or(total);
    let moves = graph.row(row).filter(move |&(target, _)| rate.is_none() || target != slot);
    moves
        .map(move |(target, weight)| (target, weights[weight] / scale))
        .chain(rate.map(|rate| (slot, 1.0 - total / rate)))
}

/// A diagonal entry of a uniformised CTMC, without the digits that subtracting in doubles would lose.
fn staying(graph: &Graph, weights: &[f64], rate: f64, slot: Slot) -> f64 {
    let moves = graph.chain_row(slot).filter(|&(target, _)| target != slot);
    let leaving: DoubleDouble = moves.map(|(_, weight)| DoubleDouble::from(weights[weight])).sum();
    (DoubleDouble::from(rate) - leaving).to_f64() / rate
}

pub fn longest_row(graph: &Graph) -> usize {
    graph.choice_ids().map(|row| graph.branches(row).len()).max().unwrap_or(0)
}

impl Matrix {
    pub fn load(&mut self, steps: &Steps, setting: &Setting) {
        let (graph, weights) = (&steps.graph, setting.weights);
        self.rate = (setting.model.kind.is_continuous_time()).then(|| uniformisation_rate(graph, weights));
        let rate = self.rate;
        let nonzero =
            |(slot, row)| probabilities(graph, weights, rate, slot, row).filter(|&(target, _)| target != ZERO);
        self.fill(rows(graph).map(nonzero));
        self.rounding = (3 * longest_row(graph) + 6) as f64 * ROUNDING;
    }

    /// The matrix that advances a distribution over the states of a chain.
    pub fn transposed(graph: &Graph, setting: &Setting) -> Self {
        let rate = (setting.model.kind.is_continuous_time()).then(|| uniformisation_rate(graph, setting.weights));
        let mut entering = vec![Vec::new(); graph.states()];
        for (source, row) in rows(graph) {
            for (target, probability) in probabilities(graph, setting.weights, rate, source, row) {
                let staying =
                    rate.filter(|_| target == source).map(|rate| staying(graph, setting.weights, rate, source));
                entering[target].push((source, staying.unwrap_or(probability)));
            }
        }
        let longest_column = entering.iter().map(Vec::len).max().unwrap_or(0);
        let rounding = (longest_row(graph) + longest_column + 6) as f64 * ROUNDING;
        let mut matrix = Self { rate, rounding, ..Self::default() };
        matrix.fill(entering.into_iter().map(Vec::into_iter));
        matrix
    }

    /// Lays out rows of slots and coefficients.
    fn fill(&mut self, rows: impl Iterator<Item = impl Iterator<Item = (Slot, f64)>>) {
        self.columns.clear();
        self.slice_starts.clear();
        let mut smallest = 1.0_f64;
        for (row, entries) in rows.enumerate() {
            let (slice, lane) = (row / LANES, row % LANES);
            if lane == 0 {
                self.slice_starts.push(self.columns.len());
            }
            for ((target, coefficient), at) in entries.zip(self.slice_starts[slice]..) {
                if at == self.columns.len() {
                    self.columns.push(Column::default());
                }
                (self.columns[at].slots[lane], self.columns[at].coefficients[lane]) = (u32::from(target), coefficient);
                smallest = smallest.min(coefficient);
            }
        }
        self.slice_starts.push(self.columns.len());
        self.floor = (UNDERFLOW / smallest).max(LEAST_FLOOR);
    }

    /// The most steps that a walk may take, for its time and for its rounding error.
    pub fn most_steps(&self, precision: f64) -> f64 {
        (precision.max(TOLERATED_ROUNDING) / self.rounding).min(limits::STEPS)
    }

    /// Makes values that no step has produced fit for one: their products with the coefficients are then not 0.
    pub fn raise_to_floor(&self, values: &mut [f64]) {
        for value in values.iter_mut().filter(|value| **value > 0.0) {
            *value = value.max(self.floor);
        }
    }

    /// The length that vectors need: a power of two, so that masking an index replaces checking it.
    pub fn padded(length: usize) -> usize {
        length.max(LANES).next_power_of_two()
    }

    /// Writes each row's product with `values`. Both have a [padded](Self::padded) length.
    pub fn multiply(&self, values: &[f64], products: &mut [f64]) {
        let slices = self.slice_starts.len() - 1;
        let products = &mut products.as_chunks_mut::<LANES>().0[..slices];
        if slices < 2 * SLICES_PER_TASK || rayon::current_num_threads() == 1 {
            return multiply_slices(self, 0, values, products);
        }
        let share = slices.div_ceil(rayon::current_num_threads()).max(SLICES_PER_TASK);
        products
            .par_chunks_mut(share)
            .enumerate()
            .for_each(|(task, products)| multiply_slices(self, task * share, values, products));
    }
}

#[multiversion(targets("x86_64+avx2", "aarch64+neon"))]
fn multiply_slices(matrix: &Matrix, first: usize, values: &[f64], products: &mut [[f64; LANES]]) {
    assert!(!values.is_empty());
    let (mask, floor) = (values.len() - 1, matrix.floor);
    for (product, ends) in products.iter_mut().zip(matrix.slice_starts[first..].windows(2)) {
        let mut sums = [0.0; LANES];
        for Column { coefficients, slots } in &matrix.columns[ends[0]..ends[1]] {
            for lane in 0..LANES {
                sums[lane] += coefficients[lane] * values[slots[lane] as usize & mask];
            }
        }
        *product = sums.map(|sum| if sum > 0.0 && sum < floor { floor } else { sum });
    }
}

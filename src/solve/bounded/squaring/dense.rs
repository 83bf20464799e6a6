//! Dense matrices of double-doubles, which may carry their derivatives in further lanes.

use std::ops::{Index, IndexMut};

use multiversion::multiversion;
use rayon::prelude::*;

use super::double_double::DoubleDouble;
use crate::model::Jet;

/// Products of two entries that are worth handing to another thread: some tenths of a millisecond.
const PRODUCTS_PER_TASK: usize = 1 << 18;

/// The product rule: for each lane of a product, the lanes of the left and the right factor whose products add up
/// to it. Lane 0 is the value, and no lane depends on a later one.
#[derive(Clone)]
pub struct ProductRule(Vec<Vec<(usize, usize)>>);

impl ProductRule {
    /// The value and its first derivatives by so many parameters.
    pub fn first_order(parameters: usize) -> Self {
        let derivatives = (1..=parameters).map(|lane| vec![(0, lane), (lane, 0)]);
        Self([vec![(0, 0)]].into_iter().chain(derivatives).collect())
    }

    /// The lanes of a [`Jet`].
    pub fn second_order(parameters: usize) -> Self {
        let mut rule = Self::first_order(parameters);
        for i in 0..parameters {
            for j in 0..=i {
                let lane = Jet::second_lane(parameters, i, j);
                rule.0.push(vec![(0, lane), (lane, 0), (1 + i, 1 + j), (1 + j, 1 + i)]);
            }
        }
        rule
    }

    pub fn lanes(&self) -> usize {
        self.0.len()
    }

    /// The products of plain numbers in one product of numbers with lanes.
    pub fn terms(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// Divides `number` by `divisor` in place, by solving the product rule for one lane after another.
    pub fn divide(&self, number: &mut [DoubleDouble], divisor: &[DoubleDouble]) {
        for (lane, terms) in self.0.iter().enumerate() {
            let known = terms.iter().filter(|&&(left, _)| left != lane);
            let explained: DoubleDouble = known.map(|&(left, right)| number[left] * divisor[right]).sum();
            number[lane] = (number[lane] - explained) / divisor[0];
        }
    }
}

/// A matrix that is indexed by row, column and lane.
#[derive(Clone)]
pub struct Dense {
    columns: usize,
    lanes: usize,
    /// Row by row, and within a row lane by lane, so that a product runs along whole lines.
    entries: Vec<DoubleDouble>,
}

impl Dense {
    pub fn zero(rows: usize, columns: usize, lanes: usize) -> Self {
        Self { columns, lanes, entries: vec![DoubleDouble::default(); rows * columns * lanes] }
    }

    pub fn identity(size: usize, lanes: usize) -> Self {
        let mut identity = Self::zero(size, size, lanes);
        for index in 0..size {
            identity[(index, index, 0)] = DoubleDouble::ONE;
        }
        identity
    }

    /// One column, from the lanes of one entry after another.
    pub fn column(values: &[f64], lanes: usize) -> Self {
        Self { columns: 1, lanes, entries: values.iter().map(|&value| value.into()).collect() }
    }

    /// The inverse of [`Self::column`].
    pub fn to_doubles(&self) -> Vec<f64> {
        self.entries.iter().map(|entry| entry.to_f64()).collect()
    }

    pub fn rows(&self) -> usize {
        self.entries.len() / (self.columns * self.lanes)
    }

    pub fn transposed(&self) -> Self {
        let mut transposed = Self::zero(self.columns, self.rows(), self.lanes);
        for row in 0..self.rows() {
            for lane in 0..self.lanes {
                for (column, &entry) in self.line(row, lane).iter().enumerate() {
                    transposed[(column, row, lane)] = entry;
                }
            }
        }
        transposed
    }

    /// One lane of one row.
    #[inline(always)]
    fn line(&self, row: usize, lane: usize) -> &[DoubleDouble] {
        &self.entries[(row * self.lanes + lane) * self.columns..][..self.columns]
    }

    pub fn scale(&mut self, factor: DoubleDouble) {
        for entry in &mut self.entries {
            *entry = *entry * factor;
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (entry, &term) in self.entries.iter_mut().zip(&other.entries) {
            *entry = *entry + term;
        }
    }

    /// The product with `right`. Zeros of `self` are skipped, so it is cheap if `self` is sparse.
    pub fn times(&self, right: &Self, rule: &ProductRule) -> Self {
        let mut product = Self::zero(self.rows(), right.columns, self.lanes);
        let row_length = right.columns * self.lanes;
        let rows_per_task = PRODUCTS_PER_TASK.div_ceil(self.columns * right.columns * rule.terms());
        if rows_per_task >= self.rows() {
            multiply_rows(self, right, rule, 0, &mut product.entries);
        } else {
            let tasks = product.entries.par_chunks_mut(rows_per_task * row_length).enumerate();
            tasks.for_each(|(task, rows)| multiply_rows(self, right, rule, task * rows_per_task, rows));
        }
        product
    }
}

/// Adds the rows of the product from `first` on to `rows`.
#[multiversion(targets("x86_64+avx2+fma", "aarch64+neon"))]
fn multiply_rows(left: &Dense, right: &Dense, rule: &ProductRule, first: usize, rows: &mut [DoubleDouble]) {
    for (index, sums) in rows.chunks_exact_mut(right.columns).enumerate() {
        let (row, lane) = (first + index / left.lanes, index % left.lanes);
        for &(left_lane, right_lane) in &rule.0[lane] {
            for (middle, &factor) in left.line(row, left_lane).iter().enumerate() {
                if factor.is_zero() {
                    continue;
                }
                for (sum, &entry) in sums.iter_mut().zip(right.line(middle, right_lane)) {
                    *sum = *sum + factor * entry;
                }
            }
        }
    }
}

impl Index<(usize, usize, usize)> for Dense {
    type Output = DoubleDouble;

    fn index(&self, (row, column, lane): (usize, usize, usize)) -> &DoubleDouble {
        &self.line(row, lane)[column]
    }
}

impl IndexMut<(usize, usize, usize)> for Dense {
    fn index_mut(&mut self, (row, column, lane): (usize, usize, usize)) -> &mut DoubleDouble {
        &mut self.entries[(row * self.lanes + lane) * self.columns + column]
    }
}

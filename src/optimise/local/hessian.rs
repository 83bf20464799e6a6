//! An estimate of the Lagrangian's Hessian, learnt from how its gradient changes along the steps.

use crate::optimise::vector::dot;
use crate::optimise::{CostKind, Goal, Space};

/// Up to this many parameters the estimate is a full matrix. With more it stays diagonal, so that the cost of a
/// step grows about linearly with their number.
const MOST_DENSE: usize = 64;

/// Powell's damping, with his value: an update may lower the curvature along the step to this fraction, but no
/// further.
const DAMPING: f64 = 0.2;

/// An entry that one update lowers to this share of itself has lost half of its digits by cancellation.
const CANCELLED: f64 = 1e-8;

pub struct Hessian {
    /// The exact part, which the cost gives: a diagonal.
    exact: Vec<f64>,
    /// The diagonal `1 / width²` of each axis, which makes the estimate independent of the parameters' units.
    metric: Vec<f64>,
    estimate: Estimate,
}

enum Estimate {
    /// The exact part, and this multiple of the metric.
    Diagonal(f64),
    Dense(Vec<Vec<f64>>),
}

impl Hessian {
    pub fn new(space: &Space, goal: Goal) -> Self {
        let exact = match goal {
            Goal::Cheapest { cost, .. } if cost.kind == CostKind::L2 => cost.weights.iter().map(|w| 2.0 * w).collect(),
            _ => vec![0.0; space.axes.len()],
        };
        let metric =
            space.axes.iter().map(|axis| if axis.range.is_point() { 0.0 } else { axis.range.width().powi(-2) });
        Self { exact, metric: metric.collect(), estimate: Estimate::Diagonal(0.0) }
    }

    /// The upper triangle.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let count = self.exact.len();
        (0..count).flat_map(move |a| {
            let end = if matches!(self.estimate, Estimate::Dense(_)) { count } else { a + 1 };
            (a..end).map(move |b| (a, b, self.entry(a, b)))
        })
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        match &self.estimate {
            Estimate::Dense(rows) => rows.iter().map(|row| dot(row, vector)).collect(),
            Estimate::Diagonal(_) => vector.iter().enumerate().map(|(a, part)| self.entry(a, a) * part).collect(),
        }
    }

    /// Learns from a step, `moved`, and the change in the Lagrangian's gradient along it.
    pub fn update(&mut self, moved: &[f64], change: Vec<f64>) {
        if let Estimate::Diagonal(extra) = &mut self.estimate {
            // Barzilai and Borwein's scalar, for what the exact part leaves unexplained.
            let along =
                |diagonal: &[f64]| moved.iter().zip(diagonal).map(|(part, entry)| entry * part * part).sum::<f64>();
            let measured = (dot(moved, &change) - along(&self.exact)) / along(&self.metric);
            *extra = if measured.is_finite() { measured.max(DAMPING * *extra) } else { *extra };
            let count = moved.len();
            if count > MOST_DENSE || (0..count).any(|a| self.metric[a] > 0.0 && self.entry(a, a) == 0.0) {
                return;
            }
            self.estimate =
                Estimate::Dense((0..count).map(|a| (0..count).map(|b| self.entry(a, b)).collect()).collect());
        }
        self.update_dense(moved, change);
    }

    /// The BFGS update, damped so that the matrix stays positive definite.
    fn update_dense(&mut self, moved: &[f64], mut change: Vec<f64>) {
        let predicted_change = self.times(moved);
        let expected = dot(moved, &predicted_change);
        let measured = dot(moved, &change);
        let Estimate::Dense(rows) = &mut self.estimate else { return };
        if !(expected > 0.0 && measured.is_finite()) {
            return;
        }
        if measured < DAMPING * expected {
            let theta = (1.0 - DAMPING) * expected / (expected - measured);
            for (part, predicted) in change.iter_mut().zip(&predicted_change) {
                *part = theta * *part + (1.0 - theta) * predicted;
            }
        }
        let measured = dot(moved, &change);
        let mut has_cancelled = false;
        for (a, row) in rows.iter_mut().enumerate() {
            let diagonal = row[a];
            for (b, entry) in row.iter_mut().enumerate() {
                *entry += change[a] * change[b] / measured - predicted_change[a] * predicted_change[b] / expected;
            }
            has_cancelled |= row[a] < CANCELLED * diagonal;
        }
        // What is left is rounding error, which need not be positive definite, so learning starts afresh.
        if has_cancelled {
            self.estimate = Estimate::Diagonal(0.0);
        }
    }

    fn entry(&self, a: usize, b: usize) -> f64 {
        match &self.estimate {
            Estimate::Dense(rows) => rows[a][b],
            Estimate::Diagonal(extra) if a == b => self.exact[a] + extra * self.metric[a],
            Estimate::Diagonal(_) => 0.0,
        }
    }
}

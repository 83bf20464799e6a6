//! Projects a point near the space to one that meets every constraint in floating-point arithmetic.

use super::{Axis, Row, Space};
use crate::base::number;

/// The passes over the constraints, each projecting onto those that are violated, before a point is given up.
const PASSES: usize = 200;
/// In this many first passes, a value at the end of its range stays there if another can move instead.
const GENTLE_PASSES: usize = 10;

/// A row is met if it is missed by no more than rounding explains, and tight if it has this little room.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
const TIGHT: f64 = 1e-9;

/// Digits beyond this many may be the rounding error of a sum.
const MOST_DIGITS: usize = 14;

/// The digits of values on a face. Two fewer than a double holds leave room for coefficients such as 0.25.
const GRID_DIGITS: usize = 13;

/// Rounding may leave a projected point just outside. It is then moved these fractions of the way inward, in turn.
const INWARD_STEPS: [f64; 4] = [0.0, 1e-15, 1e-13, 1e-11];

/// Shortening a value may change it by at most one part in this many of its distance to an end of its range.
const GAP_PER_CHANGE: f64 = 100.0;

impl Space<'_> {
    /// A point of the space near `point`: the point itself, if it is one.
    pub fn admit(&self, point: &[f64]) -> Option<Vec<f64>> {
        if self.contains(point) {
            return Some(point.to_vec());
        }
        let mut point = self.project(point)?;
        self.solve_tight_rows(&mut point, TIGHT);
        INWARD_STEPS.into_iter().map(|share| self.inward(&point, share)).find(|point| self.contains(point))
    }

    /// Like [`Self::admit`], but a point that all but touches a face goes onto it, since a weight that
    /// is exactly 0 gives another graph than one that is tiny.
    pub fn settle(&self, point: &[f64]) -> Option<Vec<f64>> {
        let admitted = self.admit(point)?;
        let mut touching = admitted.clone();
        self.solve_tight_rows(&mut touching, TIGHT);
        Some(if self.contains(&touching) { touching } else { admitted })
    }

    /// The point moved onto each face that is within a share of the space. It may need [`Self::admit`].
    pub fn onto_near_faces(&self, point: &[f64], share: f64) -> Vec<f64> {
        let at_end = |(&value, axis): (&f64, &Axis)| {
            let is_near = |end: &f64| !axis.is_discrete() && (value - end).abs() <= share * axis.range.width();
            [axis.range.low, axis.range.high].into_iter().find(is_near).unwrap_or(value)
        };
        let mut point: Vec<f64> = point.iter().zip(&self.axes).map(at_end).collect();
        self.solve_tight_rows(&mut point, share);
        point
    }

    /// The point with its real values moved a share of the way to the inside.
    pub fn inward(&self, point: &[f64], share: f64) -> Vec<f64> {
        let inside = if self.inside.is_empty() { &self.centre } else { &self.inside };
        let moved = |(axis, &value): (usize, &f64)| match self.axes[axis].is_discrete() {
            true => value,
            false => value + share * (inside[axis] - value),
        };
        point.iter().enumerate().map(moved).collect()
    }

    /// The point with so many significant digits, if that is in the space. Values at the ends of their
    /// ranges stay, as do those that `is_kept`, and one value of each tight row takes up the rounding.
    pub fn shorten(&self, point: &[f64], digits: usize, is_kept: impl Fn(usize) -> bool) -> Option<Vec<f64>> {
        let is_free = |axis: usize| self.is_interior(axis, point) && !is_kept(axis);
        let round = |(axis, &value): (usize, &f64)| {
            // A value such as 0.9999999 needs more digits, since its distance to the end of the range is what
            // matters.
            let gap = (value - self.axes[axis].range.low).min(self.axes[axis].range.high - value);
            let mut rounded = (digits..MOST_DIGITS).map(|digits| number::round_to_digits(value, digits));
            if is_free(axis) {
                rounded.find(|own| (own - value).abs() <= gap / GAP_PER_CHANGE).unwrap_or(value)
            } else {
                value
            }
        };
        let mut short: Vec<f64> = point.iter().enumerate().map(round).collect();
        for row in self.rows.iter().filter(|row| row.equality || is_tight(row, point, TIGHT)) {
            let free = row.terms.iter().filter(|&&(axis, _)| is_free(axis));
            if let Some(&pivot) = free.max_by(|a, b| (a.1 * point[a.0]).abs().total_cmp(&(b.1 * point[b.0]).abs())) {
                short[pivot.0] = number::round_to_digits(solved(row, pivot, &short), MOST_DIGITS);
            }
        }
        self.contains(&short).then_some(short)
    }

    /// Whether a value is real and at neither end of its range.
    pub fn is_interior(&self, axis: usize, point: &[f64]) -> bool {
        let range = self.axes[axis].range;
        !self.axes[axis].is_discrete() && range.low < point[axis] && point[axis] < range.high
    }

    /// Kaczmarz's method: projects onto each violated row in turn. On the tangents of nonlinear constraints, that
    /// is Newton's method.
    fn project(&self, point: &[f64]) -> Option<Vec<f64>> {
        let fit = |(&value, axis): (&f64, &Axis)| value.is_finite().then(|| axis.nearest(value));
        let mut point: Vec<f64> = point.iter().zip(&self.axes).map(fit).collect::<Option<_>>()?;
        for pass in 0..PASSES {
            let mut moved = false;
            for row in self.rows.iter().chain(&self.region.tangents(&point)) {
                moved |= self.enforce(row, &mut point, pass);
            }
            if !moved {
                break;
            }
        }
        Some(point)
    }

    /// Moves a point towards a row that it violates, and says whether it did.
    fn enforce(&self, row: &Row, point: &mut [f64], pass: usize) -> bool {
        let excess = row.value(point) - row.bound;
        if !excess.is_finite() || if row.equality { excess.abs() } else { excess } <= ROUNDING * row.magnitude(point) {
            return false;
        }
        let helps = |&(axis, coefficient): &(usize, f64)| match self.axes[axis].range {
            range if coefficient * excess > 0.0 => point[axis] > range.low,
            range => coefficient != 0.0 && point[axis] < range.high,
        };
        let (discrete, mut real): (Vec<_>, Vec<_>) =
            row.terms.iter().copied().filter(helps).partition(|&(axis, _)| self.axes[axis].is_discrete());
        if pass < GENTLE_PASSES && real.iter().any(|&(axis, _)| self.is_interior(axis, point)) {
            real.retain(|&(axis, _)| self.is_interior(axis, point));
        }
        let mut shift = |axis: usize, change: f64| {
            point[axis] = (point[axis] - change).clamp(self.axes[axis].range.low, self.axes[axis].range.high);
        };
        let squared_width = |axis: usize| self.axes[axis].range.width().powi(2);
        let total: f64 = real.iter().map(|&(axis, factor)| factor * factor * squared_width(axis)).sum();
        if total > 0.0 {
            real.iter().for_each(|&(axis, factor)| shift(axis, excess * factor * squared_width(axis) / total));
        } else if let Some(&(axis, factor)) = discrete.get(pass % discrete.len().max(1)) {
            // To the first level that meets the row, and at least to the next one.
            let (own, change) = (&self.axes[axis], -excess / factor);
            let (aim, next) = (point[axis] + change * (1.0 - TIGHT), own.levels.shifted(point[axis], change.signum()));
            let level =
                if change > 0.0 { own.levels.at_least(aim).max(next) } else { own.levels.at_most(aim).min(next) };
            point[axis] = level.clamp(own.range.low, own.range.high);
        }
        total > 0.0 || !discrete.is_empty()
    }

    /// Makes each tight inequality an equality, by rounding its values and solving for the last.
    fn solve_tight_rows(&self, point: &mut [f64], share: f64) {
        for row in self.rows.iter().filter(|row| !row.equality) {
            let free: Vec<_> = row.terms.iter().copied().filter(|&(axis, _)| self.is_interior(axis, point)).collect();
            if let Some((&pivot, others)) = free.split_last().filter(|_| is_tight(row, point, share)) {
                let size = row.magnitude(point);
                for &(axis, factor) in others {
                    let range = self.axes[axis].range;
                    point[axis] =
                        on_decimal_grid(point[axis], size / factor.abs(), GRID_DIGITS).clamp(range.low, range.high);
                }
                let (value, range) = (solved(row, pivot, point), self.axes[pivot.0].range);
                point[pivot.0] =
                    on_decimal_grid(value, size / pivot.1.abs(), MOST_DIGITS + 1).clamp(range.low, range.high);
            }
        }
    }
}

fn is_tight(row: &Row, point: &[f64], share: f64) -> bool {
    (row.value(point) - row.bound).abs() <= share * row.magnitude(point)
}

/// The value of one term's axis that meets the row with equality.
fn solved(row: &Row, (pivot, coefficient): (usize, f64), point: &[f64]) -> f64 {
    let others = row.terms.iter().filter(|&&(axis, _)| axis != pivot);
    others.fold(row.bound, |rest, &(axis, factor)| rest - factor * point[axis]) / coefficient
}

/// A value rounded at the place of the last of so many digits of `size`. A sum of such values is a short
/// decimal too, so that `1-p-q` can be exactly 0. A value that would keep only a few digits stays as it is.
fn on_decimal_grid(value: f64, size: f64, digits: usize) -> f64 {
    const FEWEST_DIGITS: f64 = 5.0;
    let own_digits = digits as f64 - (size.log10().floor() - value.abs().log10().floor());
    if own_digits >= FEWEST_DIGITS { number::round_to_digits(value, (own_digits as usize).min(digits)) } else { value }
}

//! The iterates `Pᵏ x`, and their weighted sum.
//!
//! A *walk* is the sequence of iterates from one start vector. It remembers the values of the few states whose
//! results are wanted (*watched*). A sweep of the time bound then costs one walk: each later bound reuses the
//! remembered values, and computes only the steps beyond them.

use super::matrix::Matrix;
use super::step_weights::{NEGLIGIBLE, StepWeights};
use super::{FIXED, Limit, Steps, walk_cost};
use crate::base::Result;
use crate::solve::linear::Slot;
use crate::solve::{Accuracy, Setting};

/// The most values that are remembered (64 MB), and the most watched states for which any are.
const MEMORY: usize = 1 << 23;
const MOST_REMEMBERED_STATES: usize = 64;

/// The share of the precision that cutting off the sum may use. The tail falls so fast that more
/// digits cost only a few steps.
pub const TRUNCATION_SHARE: f64 = 1e-4;

/// The steps between checks of whether the iterates have converged. A check reads every value.
pub const STEPS_PER_CHECK: usize = 64;

/// A walk that visits more matrix entries than this, some tenths of a second's worth, first solves the unbounded
/// question, so that it can stop once its iterates are close to that limit. A shorter one would not repay that.
pub const LONG_WALK: f64 = 3e8;

/// The share of the precision that a long walk may give up in order to stop early.
pub const LONG_WALK_SHARE: f64 = 0.5;

/// A walk is given up once its rounding error exceeds both the precision and this. So a very fine precision gives
/// a result with a larger error, and not a failure.
pub const TOLERATED_ROUNDING: f64 = 1e-7;

/// The weighted sum of the iterates.
pub struct Sum {
    /// One for each watched slot.
    pub values: Vec<f64>,
    pub accuracy: Accuracy,
    /// The steps that a derivative needs, unless those are too many.
    pub to_retrace: Option<usize>,
}

#[derive(Default)]
pub struct Iterates {
    pub matrix: Matrix,
    weights: Vec<f64>,
    precision: f64,
    pub start: Vec<f64>,
    /// What each row adds at every step; empty for nothing.
    pub increments: Vec<f64>,
    pub watched: Vec<Slot>,
    /// The iterate after `step` steps.
    current: Vec<f64>,
    step: usize,
    /// The watched values of the first iterates, one after another.
    history: Vec<f64>,
    /// Once set, every later iterate lies this close to `current`, relatively, where it is watched.
    settled: Option<f64>,
    /// Whether the iterates so far were for a [long walk](LONG_WALK), which settles by a looser rule.
    is_long: bool,
    by_row: Vec<f64>,
}

impl Iterates {
    /// Starts afresh, unless the same walk is asked for again and all of it is remembered.
    pub fn prepare(
        &mut self,
        steps: &Steps,
        setting: &Setting,
        start: Vec<f64>,
        increments: Vec<f64>,
        watched: Vec<Slot>,
    ) {
        let same = self.weights == setting.weights
            && self.precision == setting.precision
            && self.start == start
            && self.watched == watched;
        if same && self.history.len() == (self.step + 1) * watched.len() {
            return;
        }
        self.matrix.load(steps, setting);
        setting.weights.clone_into(&mut self.weights);
        self.precision = setting.precision;
        self.start = start;
        self.increments = increments;
        self.matrix.raise_to_floor(&mut self.increments);
        self.watched = watched;
        self.rewind(steps);
    }

    fn rewind(&mut self, steps: &Steps) {
        self.current.clone_from(&self.start);
        self.current.resize(Matrix::padded(steps.graph.choice_count()), 0.0);
        self.by_row.clear();
        self.by_row.resize(self.current.len(), 0.0);
        self.history.clear();
        self.history.extend(self.watched.iter().map(|&slot| self.start[slot]));
        (self.step, self.settled) = (0, None);
    }

    /// Replaces `values` by the result of one step. `by_row` is scratch space of the same length.
    pub fn apply(steps: &Steps, matrix: &Matrix, increments: &[f64], values: &mut Vec<f64>, by_row: &mut Vec<f64>) {
        matrix.multiply(values, by_row);
        by_row.iter_mut().zip(increments).for_each(|(value, increment)| *value += increment);
        if steps.graph.is_nondeterministic() {
            steps.optimise(by_row, values);
        } else {
            std::mem::swap(values, by_row);
        }
    }

    fn advance(&mut self, steps: &Steps) {
        if self.step == 0 {
            self.matrix.raise_to_floor(&mut self.current);
        }
        Self::apply(steps, &self.matrix, &self.increments, &mut self.current, &mut self.by_row);
        self.step += 1;
        if self.history.len() == self.step * self.watched.len()
            && self.watched.len() <= MOST_REMEMBERED_STATES
            && self.history.len() < MEMORY
        {
            self.history.extend(self.watched.iter().map(|&slot| self.current[slot]));
        }
    }

    fn add_to(&self, sums: &mut [f64], step: usize, coefficient: f64) {
        if step == self.step {
            for (sum, &slot) in sums.iter_mut().zip(&self.watched) {
                *sum += coefficient * self.current[slot];
            }
        } else {
            for (sum, value) in sums.iter_mut().zip(&self.history[step * self.watched.len()..]) {
                *sum += coefficient * value;
            }
        }
    }

    /// Gives `None` if the sum needs more than `most_steps`.
    pub fn sum(
        &mut self,
        steps: &Steps,
        setting: &Setting,
        step_weights: &StepWeights,
        limit: Limit,
        most_steps: usize,
    ) -> Result<Option<Sum>> {
        let is_long = walk_cost(&steps.graph, step_weights.last() as f64) > LONG_WALK;
        if std::mem::replace(&mut self.is_long, is_long) != is_long && self.step > 0 {
            self.rewind(steps);
        }
        let limit = if is_long { limit() } else { None };
        let leads_to = [0, 1].map(|fixed| steps.graph.targets[FIXED..].contains(&Slot::new(fixed)));
        let ceiling = self.start[FIXED..].iter().copied().fold(f64::from(leads_to[1]), f64::max);
        let mut sums = vec![0.0; self.watched.len()];
        let mut step = 0;
        let (cut, to_retrace) = loop {
            if step > most_steps {
                return Ok(None);
            }
            let (weight, rest) = (step_weights.weight(step), step_weights.rest(step));
            if weight > 0.0 {
                self.add_to(&mut sums, step, weight);
            }
            if rest == 0.0 || sums.is_empty() {
                break (0.0, Some(step));
            }
            if weight > 0.0 && step % 4 == 0 {
                let share = rest * ceiling / sums.iter().copied().fold(f64::INFINITY, f64::min);
                if share <= TRUNCATION_SHARE * setting.precision {
                    // A derivative by a rate uses the Poisson weight of the step before, so it needs one step more.
                    break (share, Some(step + 1));
                }
            }
            if step == self.step {
                if step % STEPS_PER_CHECK == STEPS_PER_CHECK - 1 && self.settled.is_none() {
                    setting.monitor.spend(walk_cost(&steps.graph, STEPS_PER_CHECK as f64) as usize);
                    setting.monitor.report(
                        "taking steps",
                        step as u64,
                        Some(most_steps.min(step_weights.last()) as u64),
                    );
                    setting.monitor.check()?;
                    let share = if is_long { LONG_WALK_SHARE } else { TRUNCATION_SHARE };
                    self.settled =
                        self.drift(leads_to, limit.as_ref()).filter(|&drift| drift <= share * setting.precision);
                }
                if let Some(drift) = self.settled {
                    self.add_to(&mut sums, step, rest);
                    break (drift, (!is_long).then(|| step_weights.last()));
                }
                self.advance(steps);
            }
            step += 1;
        };
        let total = (step_weights.weight(0) + step_weights.rest(0)).max(1.0);
        let relative = cut + (step as f64 * self.matrix.rounding + step_weights.error()).exp_m1();
        let left_out = if self.matrix.rate.is_some() { 1e3 * NEGLIGIBLE * ceiling } else { 0.0 };
        // A step may raise to the floor both what it starts from and what it gives, and reward rates may underflow.
        let underflows = 2 * step + usize::from(steps.reward_rates.is_some());
        let absolute = total * (left_out + underflows as f64 * self.matrix.floor);
        Ok(Some(Sum { values: sums, accuracy: Accuracy { relative, absolute }, to_retrace }))
    }

    /// A bound on how far, relatively, the watched values can still move.
    fn drift(&self, leads_to: [bool; FIXED], limit: Option<&(Vec<f64>, Accuracy)>) -> Option<f64> {
        if !self.increments.is_empty() {
            return None;
        }
        // Each step averages, so no value ever leaves the range of the present ones.
        let fixed = [0.0, 1.0].into_iter().zip(leads_to).filter_map(|(value, reached)| reached.then_some(value));
        let values = self.current[FIXED..self.start.len()].iter().copied().chain(fixed);
        let (least, greatest) =
            values.fold((f64::INFINITY, 0.0_f64), |(least, greatest), value| (least.min(value), greatest.max(value)));
        let by_range = if greatest == 0.0 { 0.0 } else { (greatest - least) / least };
        let by_limit = limit.map(|(limits, accuracy)| {
            let gap = |(&slot, limit): (&Slot, &f64)| {
                let value = self.current[slot];
                ((value - limit).abs() + accuracy.relative * limit + accuracy.absolute) / value.min(*limit)
            };
            self.watched.iter().zip(limits).map(gap).fold(0.0, f64::max)
        });
        Some(by_limit.map_or(by_range, |by_limit| by_limit.min(by_range)))
    }
}

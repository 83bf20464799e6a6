//! Gauss-Seidel with extrapolation, and a proof of how close it came.
//!
//! That two iterates are close proves nothing. But the equations `x = F(x)` have one solution and
//! `F` is monotone, so any `u` with `F(u) <= u` lies above it and any `l` with `F(l) >= l` below, as
//! in optimistic value iteration (Hartmanns and Kaminski, 2020). Solving once more with a small
//! bonus in every state gives such a `u`, and with a penalty such an `l`. How they were found does
//! not matter to the proof, so the search for them may extrapolate freely.

use nalgebra::{SMatrix, SVector};

use super::block::{Equations, Local, Shape};
use crate::base::{Monitor, Result};
use crate::solve::{Direction, ROUNDING, TINY};

/// The number of slow modes that one extrapolation can remove.
const MODES: usize = 6;

/// Sweeps between the iterates that an extrapolation uses, at first and at most.
const FIRST_STRIDE: usize = 3;
const LONGEST_STRIDE: usize = 96;

/// The error is about the residual times the steps spent in the block; this guesses those.
const TYPICAL_STEPS: f64 = 4e3;

pub enum Outcome {
    /// The relative error: the one allowed, or else the least that rounding lets us prove.
    Proved(f64),
    OutOfSweeps,
    /// More sweeps would not help.
    Hopeless,
}

/// Improves `values` and bounds their relative error.
pub fn solve(
    shape: &Shape,
    local: &Local,
    direction: Direction,
    allowed: f64,
    sweeps: usize,
    monitor: &Monitor,
    values: &mut [f64],
) -> Result<Outcome> {
    let rounding = (3 * local.longest_row + 4) as f64 * ROUNDING;
    let least_residual = 2.0 * rounding;
    let mut relaxer = Relaxer::new(shape, &local.equations, direction, sweeps, monitor);
    let mut residual = (allowed / TYPICAL_STEPS).max(least_residual);
    // How far the upper bound lay above the values, per unit of bonus.
    let mut spread = vec![0.0; values.len()];
    loop {
        if !relaxer.relax(values, None, residual)? {
            return Ok(Outcome::OutOfSweeps);
        }
        let bonus = 3.0 * residual;
        let Some(error) = relaxer.prove(values, bonus, rounding, &mut spread)? else {
            return Ok(if relaxer.sweeps == 0 { Outcome::OutOfSweeps } else { Outcome::Hopeless });
        };
        if error <= allowed || residual <= least_residual {
            return Ok(Outcome::Proved(error));
        }
        residual = (0.5 * residual * allowed / error).max(least_residual);
    }
}

pub struct Relaxer<'a> {
    shape: &'a Shape,
    equations: &'a Equations,
    direction: Direction,
    budget: usize,
    /// Sweeps left in the budget.
    sweeps: usize,
    monitor: &'a Monitor,
    /// The changes over the last few strides.
    changes: [Vec<f64>; MODES + 1],
}

impl<'a> Relaxer<'a> {
    pub fn new(
        shape: &'a Shape,
        equations: &'a Equations,
        direction: Direction,
        sweeps: usize,
        monitor: &'a Monitor,
    ) -> Self {
        Self { shape, equations, direction, budget: sweeps, sweeps, monitor, changes: Default::default() }
    }

    /// Heeds a cancellation, and shows progress once the work is long enough to notice.
    fn look_up(&self) -> Result<()> {
        const NOTICEABLE_ENTRY_VISITS: usize = 100_000_000;
        let done = self.budget - self.sweeps;
        if done * self.shape.columns.len() > NOTICEABLE_ENTRY_VISITS {
            self.monitor.report("iterating", done as u64, None);
        }
        self.monitor.check()
    }

    /// One sweep. Says whether no value moved by more than `residual`, relatively.
    fn sweep(&self, values: &mut [f64], bonus: Option<&[f64]>, residual: f64) -> bool {
        let set =
            move |new: f64, value: &mut f64| (new - std::mem::replace(value, new)).abs() <= residual * (new + TINY);
        match bonus {
            None => self.equations.all_states(self.shape, self.direction, values, move |_, new, value| set(new, value)),
            Some(bonus) => self.equations.all_states(self.shape, self.direction, values, move |state, new, value| {
                set((new + bonus[state]).max(0.0), value)
            }),
        }
    }

    /// Sweeps until the values are calm, or gives false when the budget is spent.
    pub fn relax(&mut self, values: &mut [f64], bonus: Option<&[f64]>, residual: f64) -> Result<bool> {
        let (mut stride, mut filled) = (FIRST_STRIDE, 0);
        // The values before the last extrapolation, and how much they were still changing.
        let (mut fallback, mut to_beat) = (Vec::new(), None);
        loop {
            self.look_up()?;
            values.clone_into(&mut self.changes[filled]);
            for _ in 0..stride {
                if self.sweeps == 0 {
                    return Ok(false);
                }
                self.sweeps -= 1;
                if self.sweep(values, bonus, residual) {
                    return Ok(true);
                }
            }
            self.changes[filled].iter_mut().zip(&*values).for_each(|(before, after)| *before = after - *before);
            filled += 1;
            if filled <= MODES {
                continue;
            }
            filled = 0;
            let change = size(&self.changes[MODES], values);
            if let Some(before) = to_beat.take() {
                // Longer strides damp the fast modes that mislead an extrapolation.
                if change > 0.25 * before || change.is_nan() {
                    stride = (2 * stride).min(LONGEST_STRIDE);
                }
                if change > 4.0 * before || change.is_nan() {
                    values.copy_from_slice(&fallback);
                    continue;
                }
            }
            values.clone_into(&mut fallback);
            to_beat = Some(change);
            self.extrapolate(values);
        }
    }

    /// Reduced-rank extrapolation: moves to the mixture of recent iterates that would change least.
    fn extrapolate(&self, values: &mut [f64]) {
        let (mut gram, mut right) = (SMatrix::<f64, MODES, MODES>::zeros(), SVector::<f64, MODES>::zeros());
        for (state, value) in values.iter().enumerate() {
            let relative: [f64; MODES + 1] = std::array::from_fn(|index| self.changes[index][state] / (value + TINY));
            let differences = SVector::<f64, MODES>::from_fn(|index, _| relative[index + 1] - relative[index]);
            gram += differences * differences.transpose();
            right += differences * relative[MODES];
        }
        gram.set_diagonal(&gram.diagonal().map(|entry| entry * (1.0 + 1e-13) + f64::MIN_POSITIVE));
        let Some(shares) =
            gram.cholesky().map(|factors| factors.solve(&right)).filter(|shares| shares.sum().is_finite())
        else {
            return;
        };
        for (state, value) in values.iter_mut().enumerate() {
            let shift: f64 = shares.iter().zip(&self.changes[1..]).map(|(share, change)| share * change[state]).sum();
            *value = (*value - shift).max(0.1 * *value);
        }
    }

    /// Finds bounds on both sides of `values`, and gives their greatest relative distance.
    fn prove(&mut self, values: &[f64], bonus: f64, rounding: f64, spread: &mut [f64]) -> Result<Option<f64>> {
        let mut error = 0.0_f64;
        for side in [1.0, -1.0] {
            let bonuses: Vec<f64> = values.iter().map(|value| side * bonus * (value + TINY)).collect();
            let mut bound: Vec<f64> =
                values.iter().zip(&*spread).map(|(value, spread)| (value + side * bonus * spread).max(0.0)).collect();
            let mut tolerances = [0.6, 0.3, 0.1].into_iter();
            // With no spread known yet, the values themselves are surely no bound.
            let mut is_guess = spread.iter().any(|&spread| spread > 0.0);
            while !(std::mem::replace(&mut is_guess, true) && self.is_bound(&mut bound, side, rounding)) {
                let Some(tolerance) = tolerances.next() else { return Ok(None) };
                if !self.relax(&mut bound, Some(&bonuses), tolerance * bonus)? {
                    return Ok(None);
                }
            }
            for ((spread, bound), value) in spread.iter_mut().zip(&bound).zip(values) {
                *spread = (bound - value).abs() / bonus;
                error = error.max((bound - value).abs() / (value + TINY));
            }
        }
        Ok(Some(error))
    }

    /// Whether `bound` surely lies above the solution (`side` 1) or below it (-1), rounding included.
    fn is_bound(&self, bound: &mut [f64], side: f64, rounding: f64) -> bool {
        self.equations.all_states(self.shape, self.direction, bound, move |_, new, own| {
            own.is_finite() && side * (new * (1.0 + side * rounding) - *own) <= 0.0
        })
    }
}

/// The length of a change, relative to the values.
fn size(change: &[f64], values: &[f64]) -> f64 {
    change.iter().zip(values).map(|(change, value)| (change / (value + TINY)).powi(2)).sum::<f64>().sqrt()
}

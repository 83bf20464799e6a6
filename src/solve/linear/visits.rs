//! A chain's expected visits to each slot, with a proved relative error.
//!
//! Visits solve the transposed equations. Unlike values they are not averages, so what underflows in one state may
//! be multiplied back to an ordinary size in another. They are therefore kept as [`Wide`] numbers.

use super::adjoint::transposed;
use super::block::too_stiff;
use super::elimination::{self, Chain};
use super::equations::Block;
use super::iteration::Convergence;
use super::local::Local;
use super::pattern::Pattern;
use super::relax::Relaxer;
use super::slices::Slices;
use super::wide::{Number, Wide};
use super::{Slot, System};
use crate::base::{IdRange, Monitor, Result};
use crate::graph::Direction;
use crate::solve::{ROUNDING, Setting};

/// Iteration works in doubles, and its errors are relative only well above [`crate::solve::TINY`]. So it proves
/// nothing if a state's visits are less than this share of the flow into its block.
const LEAST_ITERATED: f64 = 1e-280;

/// The visits to each slot so far, and a bound on the logarithm of their ratio to the truth.
struct Flow {
    visits: Vec<Wide>,
    errors: Vec<f64>,
}

impl System {
    /// Turns the exact flow that `enters` each slot into its expected visits, and bounds their relative error. A
    /// given slot is visited once, at the end, and a step from a slot to itself is no visit.
    pub fn expected_visits(&self, setting: &Setting, enters: Vec<Wide>) -> Result<(Vec<Wide>, f64)> {
        if self.accuracy(setting.weights, 0.0).absolute.is_infinite() {
            return Err(too_stiff(self.graph.states() - self.given));
        }
        let mut flow = Flow { errors: vec![0.0; enters.len()], visits: enters };
        let allowed = setting.precision / self.blocks_in_series.max(1) as f64;
        let (mut local, zeros) = (Local::default(), vec![0.0; self.graph.states()]);
        let mut end = Slot::new(self.graph.states());
        for (slots, pattern) in self.blocks.iter().rev() {
            self.pass_on_singly(IdRange::new(slots.end, end), setting.weights, &mut flow);
            end = slots.start;
            let visits = &mut flow.visits[slots.clone()];
            if visits.iter().all(|&entering| entering == Wide::default()) {
                continue;
            }
            local.equations.load(&Block::new(&self.graph, slots.len(), setting.weights, &[], &zeros[..end.index()]));
            pattern.first_policy().clone_into(&mut local.policy);
            let own_error = solve_block(pattern, &mut local, allowed, setting.monitor, visits)?;
            let errors = &mut flow.errors[slots.clone()];
            errors.fill(errors.iter().copied().fold(0.0, f64::max) + own_error);
            for slot in slots.clone() {
                self.pass_on(slot, end, setting.weights, &mut flow);
            }
        }
        self.pass_on_singly(IdRange::new(Slot::new(self.given), end), setting.weights, &mut flow);
        Ok((flow.visits, flow.errors.into_iter().fold(0.0, f64::max).exp_m1()))
    }

    /// For unknowns that lie on no cycle.
    fn pass_on_singly(&self, slots: IdRange<Slot>, weights: &[f64], flow: &mut Flow) {
        for slot in slots.rev() {
            self.pass_on(slot, slot, weights, flow);
        }
    }

    /// Adds what a slot sends to the slots before `end`.
    fn pass_on(&self, slot: Slot, end: Slot, weights: &[f64], flow: &mut Flow) {
        let row = self.graph.chain_choice(slot);
        let share = flow.visits[slot] / Wide::of(self.graph.row(row).map(|(_, weight)| weights[weight]).sum());
        let error = flow.errors[slot] + (self.graph.branches(row).len() + 2) as f64 * ROUNDING;
        for (target, weight) in self.graph.row(row).filter(|&(target, _)| target < end) {
            flow.visits[target] = flow.visits[target] + share * Wide::of(weights[weight]);
            flow.errors[target] = flow.errors[target].max(error) + ROUNDING;
        }
    }
}

/// Turns the flow into a block into its visits, and bounds the error: within `allowed` if any method can. The
/// methods take turns as they do for values.
fn solve_block(
    pattern: &Pattern,
    local: &mut Local,
    allowed: f64,
    monitor: &Monitor,
    flow: &mut [Wide],
) -> Result<f64> {
    let mut best: Option<(f64, Vec<Wide>)> = None;
    let (mut eliminated, mut iterated) = (false, false);
    let mut guess = vec![0.0; flow.len()];
    for budgets in pattern.turns(monitor) {
        let (ordering, iterations) = budgets?;
        let mut found = None;
        if let Some(ordering) = ordering.filter(|_| !eliminated) {
            eliminated = true;
            let chain = Chain { shape: &pattern.shape, ordering, equations: &local.equations, policy: &local.policy };
            let mut visits = flow.to_vec();
            elimination::visits(chain, monitor, &mut visits)?;
            // The factors are as exact as for values, and using them transposed rounds less often than making them.
            found = Some((2.0 * elimination::error_bound(ordering, pattern.shape.longest_row), visits));
        } else if !iterated {
            let (convergence, visits) = iterate(pattern, local, flow, &mut guess, allowed, iterations, monitor)?;
            iterated = !matches!(convergence, Convergence::OutOfIterations);
            if let Convergence::Proved(error) = convergence {
                found = Some((error, visits));
            }
        }
        best = [best, found].into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0));
        if eliminated && iterated || best.as_ref().is_some_and(|(error, _)| *error <= allowed) {
            break;
        }
    }
    let (error, visits) = best.ok_or_else(|| too_stiff(flow.len()))?;
    flow.copy_from_slice(&visits);
    Ok(error)
}

/// Improves `guess`, which is in the order and the scale of the transposed equations, and gives the visits.
///
/// Those equations are monotone and have one solution, which is all that the proof of an iteration needs.
fn iterate(
    pattern: &Pattern,
    local: &mut Local,
    flow: &[Wide],
    guess: &mut [f64],
    allowed: f64,
    iterations: usize,
    monitor: &Monitor,
) -> Result<(Convergence, Vec<Wide>)> {
    let total = Wide::sum(flow);
    let shares: Vec<f64> = flow.iter().map(|&entering| (entering / total).to_f64()).collect();
    let (shape, equations) = transposed(&pattern.shape, local, &shares);
    let longest_column = (0..shape.states()).map(|state| shape.entries(state).len()).max().unwrap_or(0);
    let rounding = (longest_column + pattern.shape.longest_row + 8) as f64 * ROUNDING;
    let slices = Slices::of(&shape);
    let Local { iterates, bounds, .. } = local;
    slices.load(&(&shape, &equations), &mut iterates.numbers);
    slices.arrange(guess, &mut bounds.values);
    let relaxer = &mut Relaxer::new(&slices, iterates, Direction::Max, iterations, monitor);
    let convergence = bounds.solve_and_prove(relaxer, allowed, rounding)?;
    slices.restore(&bounds.values, guess);
    let convergence = match convergence {
        Convergence::Proved(error) if error < 1.0 && guess.iter().all(|&visits| visits >= LEAST_ITERATED) => {
            Convergence::Proved(error / (1.0 - error) + 2.0 * ROUNDING)
        }
        Convergence::Proved(_) => Convergence::Hopeless,
        other => other,
    };
    Ok((convergence, guess.iter().rev().map(|&visits| Wide::of(visits) * total).collect()))
}

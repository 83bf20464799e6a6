//! Unknowns that depend on one another, and the choice of a method for them.
//!
//! Elimination is exact however stiff the equations are, but may fill in; iteration needs no extra
//! memory, but may crawl. Neither cost is known beforehand, so they take turns with growing budgets.
//! The turns are the same at every call, so a result never depends on what was solved before.

use super::equations::Block;
use super::iteration::{self, Convergence};
use super::local::Local;
use super::pattern::Pattern;
use super::policy;
use crate::base::{Error, Monitor, Result};
use crate::graph::Direction;

/// Once elimination has given a solution, iteration only has to prove its error, which it does soon or never. It
/// gets no turn after this one.
const LAST_TURN_FOR_PROOF: usize = 3;

/// An elimination too large for the first two turns proves no smaller error than about this, so it is not tried
/// once iteration has done better.
const LARGE_ELIMINATION_ERROR: f64 = 1e-9;

/// Solves a block, and gives a bound on the relative error: within `allowed` if any method can.
pub fn solve(
    pattern: &Pattern,
    block: &Block,
    local: &mut Local,
    direction: Direction,
    allowed: f64,
    monitor: &Monitor,
    values: &mut [f64],
) -> Result<f64> {
    values.fill(0.0);
    if block.has_zero_solution() {
        return Ok(0.0);
    }
    let mut best: Option<(f64, Vec<f64>)> = None;
    let (mut eliminated, mut iterated) = (false, false);
    for (turn, budgets) in pattern.turns(monitor).enumerate() {
        let (ordering, iterations) = budgets?;
        let mut suffices = |error: f64, values: &[f64]| {
            if error > allowed && error < best.as_ref().map_or(1.0, |(least, _)| *least) {
                best = Some((error, values.to_vec()));
            }
            error <= allowed
        };
        if let Some(ordering) = ordering.filter(|_| !eliminated) {
            eliminated = true;
            local.equations.load(block);
            let error = policy::solve(pattern, ordering, local, direction, monitor, values)?;
            if let Some(error) = error.filter(|&error| suffices(error, values)) {
                return Ok(error);
            }
        }
        if !iterated {
            match iteration::solve((pattern, block), local, direction, allowed, iterations, monitor, values)? {
                Convergence::Proved(error) if suffices(error, values) => return Ok(error),
                Convergence::Proved(_) | Convergence::Hopeless => iterated = true,
                Convergence::OutOfIterations => {}
            }
        }
        let is_exhausted = eliminated && (iterated || turn >= LAST_TURN_FOR_PROOF);
        let beats_elimination =
            iterated && turn >= 1 && best.as_ref().is_some_and(|(error, _)| *error < LARGE_ELIMINATION_ERROR);
        if is_exhausted || beats_elimination {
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

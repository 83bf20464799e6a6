//! A local search over discrete axes that ends a descent, since rounding a step may miss the best levels.

use crate::optimise::Sample;
use crate::optimise::driver::{Driver, Halt};

/// Up to this many discrete axes, moves along two at once are tried too. Their number grows quadratically.
const MOST_PAIRED: usize = 12;

type Move = Vec<(usize, f64)>;

/// Moves to better neighbours until there is none. A move that pays is tried again at twice the length.
pub fn improve(driver: &mut Driver, mut best: Sample) -> Result<Sample, Halt> {
    let axes = driver.space.discrete_axes();
    let singles: Vec<(usize, f64)> = axes.iter().flat_map(|&axis| [(axis, 1.0), (axis, -1.0)]).collect();
    let mut moves: Vec<Move> = singles.iter().map(|&single| vec![single]).collect();
    if axes.len() <= MOST_PAIRED {
        let pairs = singles.iter().flat_map(|&a| singles.iter().filter(move |b| a.0 < b.0).map(move |&b| vec![a, b]));
        moves.extend(pairs);
    }
    let mut failures = 0;
    for direction in moves.iter().cycle() {
        if failures == moves.len() || !best.score.is_valid() {
            break;
        }
        let mut stride = 1.0;
        while let Some(neighbour) = neighbour(driver, &best, direction, stride)?
            && best.keep_better(&neighbour)
        {
            stride *= 2.0;
        }
        failures = if stride > 1.0 { 0 } else { failures + 1 };
    }
    Ok(best)
}

/// The best point found with the levels that a move leads to, if there are such points.
fn neighbour(driver: &mut Driver, from: &Sample, direction: &Move, stride: f64) -> Result<Option<Sample>, Halt> {
    let (space, mut point) = (driver.space, from.point.clone());
    for &(axis, sign) in direction {
        point[axis] = space.axes[axis].levels.shifted(point[axis], sign * stride);
    }
    let has_moved = |admitted: &Vec<f64>| direction.iter().all(|&(axis, _)| admitted[axis] != from.point[axis]);
    let Some(point) = space.admit(&point).filter(has_moved) else { return Ok(None) };
    if space.count().is_finite() {
        return driver.score_one(&point).map(Some);
    }
    super::descend_reals(driver, &point).map(Some)
}

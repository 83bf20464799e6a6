//! Derivatives where the oracle has none: from just inside the space, or by finite differences.

use crate::optimise::driver::{Driver, Halt};
use crate::optimise::{Axis, Goal, Gradients, Sample, Space};

/// For a point on the boundary, the derivatives are taken this fraction of the way to an interior point.
const JUST_INSIDE: f64 = 1e-7;

/// A derivative that is 0 on the boundary is of the order of [`JUST_INSIDE`] at the point where it is taken. One
/// below this fraction of the largest, or of 1 if that is less, is therefore set to 0.
const NEGLIGIBLE_DERIVATIVE: f64 = 100.0 * JUST_INSIDE;

/// At a vertex no axis can move alone, so differences are taken this share of the way to the inside.
const OFF_THE_VERTEX: f64 = 1e-2;

/// The step of a finite difference is relative to the value, which counts as at least this fraction of its range.
const LEAST_SIZE: f64 = 1e-3;

/// The derivatives at a sample, given what the oracle said of them. Those of fixed axes are 0.
pub fn complete(
    driver: &mut Driver,
    sample: &Sample,
    given: Option<Gradients>,
    fixed: &[bool],
) -> Result<Gradients, Halt> {
    let space = driver.space;
    let count = sample.score.margins.len();
    let given = if given.is_some() { given } else { just_inside(driver, &sample.point, fixed)? };
    let unknown = vec![f64::NAN; space.axes.len()];
    let mut gradients = (given.filter(|gradients| gradients.margins.len() == count)).unwrap_or_else(|| Gradients {
        margins: vec![unknown.clone(); count],
        objective: unknown,
        criteria: Vec::new(),
    });
    if !matches!(driver.options.goal, Goal::Least { .. }) {
        gradients.objective.fill(0.0);
    }
    let is_missing = |&axis: &usize| {
        let is_fixed = space.axes[axis].range.is_point() || fixed[axis];
        !is_fixed && gradients.margins.iter().chain([&gradients.objective]).any(|gradient| gradient[axis].is_nan())
    };
    let missing: Vec<usize> = (0..space.axes.len()).filter(is_missing).collect();
    if !missing.is_empty() {
        finite_differences(driver, sample, &missing, &mut gradients)?;
    }
    let all = gradients.margins.iter_mut().chain([&mut gradients.objective]).flatten();
    for derivative in all.filter(|derivative| !derivative.is_finite()) {
        *derivative = 0.0;
    }
    Ok(gradients)
}

/// The oracle's derivatives at a point next to one on the boundary, unless a fixed axis keeps it there.
fn just_inside(driver: &mut Driver, point: &[f64], fixed: &[bool]) -> Result<Option<Gradients>, Halt> {
    let space = driver.space;
    let mut inside = space.inward(point, JUST_INSIDE);
    for axis in (0..point.len()).filter(|&axis| fixed[axis]) {
        inside[axis] = point[axis];
    }
    let Some(inside) = space.admit(&inside).filter(|inside| inside != point) else { return Ok(None) };
    let mut gradients = driver.gradients_at(&inside)?;
    for gradient in gradients.iter_mut().flat_map(|gradients| &mut gradients.margins) {
        let size = |(derivative, axis): (&f64, &Axis)| derivative.abs() * axis.range.width();
        let least = NEGLIGIBLE_DERIVATIVE * gradient.iter().zip(&space.axes).map(size).fold(0.0, f64::max).min(1.0);
        for (derivative, axis) in gradient.iter_mut().zip(&space.axes) {
            if size((derivative, axis)) < least {
                *derivative = 0.0;
            }
        }
    }
    Ok(gradients)
}

/// Fills in the derivatives that are missing along some axes.
fn finite_differences(
    driver: &mut Driver,
    sample: &Sample,
    axes: &[usize],
    gradients: &mut Gradients,
) -> Result<(), Halt> {
    // A step of the square root of the oracle's error balances that error against the truncation error of a forward
    // difference. A tenth of it is taken, since the oracle's error is usually smaller than its bound.
    let relative_step = driver.options.precision.sqrt() / 10.0;
    let space = driver.space;
    let probes = |from: &[f64]| axes.iter().map(|&axis| probe(space, from, axis, relative_step)).collect::<Vec<_>>();
    let mut base = sample.clone();
    let mut found = probes(&sample.point);
    if found.iter().any(Option::is_none) {
        base = driver.score_one(&space.inward(&sample.point, OFF_THE_VERTEX))?;
        found = probes(&base.point);
    }
    let (steps, points): (Vec<_>, Vec<_>) = found.into_iter().flatten().unzip();
    for ((axis, step), Sample { score, .. }) in steps.into_iter().zip(driver.score(&points)?) {
        let fill = |gradient: &mut Vec<f64>, change: f64| {
            if gradient[axis].is_nan() {
                gradient[axis] = change / step;
            }
        };
        fill(&mut gradients.objective, score.objective - base.score.objective);
        if score.margins.len() == gradients.margins.len() && base.score.margins.len() == gradients.margins.len() {
            let changes = score.margins.iter().zip(&base.score.margins).map(|(after, before)| after - before);
            for (gradient, change) in gradients.margins.iter_mut().zip(changes) {
                fill(gradient, change);
            }
        }
    }
    Ok(())
}

/// A small step along an axis, and the point of the space that it leads to. Under equality constraints the step is
/// projected onto the affine hull, so the differences give the projected gradient.
fn probe(space: &Space, from: &[f64], axis: usize, relative_step: f64) -> Option<((usize, f64), Vec<f64>)> {
    let Axis { range, levels } = &space.axes[axis];
    let size = relative_step * from[axis].abs().clamp(LEAST_SIZE * range.width(), range.width());
    [1.0, -1.0].into_iter().find_map(|sign: f64| {
        let step = if levels.is_discrete() { levels.shifted(from[axis], sign) - from[axis] } else { sign * size };
        let mut point = vec![0.0; from.len()];
        point[axis] = step;
        if !levels.is_discrete() {
            space.flatten(&mut point);
        }
        for (value, from) in point.iter_mut().zip(from) {
            *value += from;
        }
        point[axis] = levels.nearest(point[axis]);
        let admitted = space.encloses(&point).then(|| space.admit(&point))??;
        (step != 0.0 && (!levels.is_discrete() || admitted[axis] == point[axis])).then_some(((axis, step), admitted))
    })
}

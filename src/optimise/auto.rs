//! `auto`: the local method from the first point, then from the most promising of a few samples.
//!
//! The first descent comes before any sampling because it settles most problems in a few steps. A small
//! discrete space is enumerated, and in a larger one a genetic algorithm follows the descents.

use super::driver::{Driver, Halt};
use super::evolution::Evolution;
use super::swarm::Swarm;
use super::{Goal, Sample, Space, local};

/// Up to this [effort](super::Oracle::effort), evaluations are cheap enough to sample generously.
const CHEAP: usize = 20_000;
/// From this effort on, evaluations are costly enough to sample as little as possible.
const COSTLY: usize = 2_000_000;

/// In more dimensions a random point says next to nothing about where the optima lie.
const MANY_PARAMETERS: usize = 50;

/// The most samples in one round. Choosing among them is quadratic in their number.
const MOST_SAMPLES: usize = 512;

/// Descents whose violations differ by less than this fraction are taken to have found the same local minimum.
const SAME_LEVEL: f64 = 1e-3;

/// If scores are discontinuous, a particle swarm runs last, until it gains nothing for this many rounds.
const PATIENCE: usize = 20;

/// Once this many descents end at the least violation found, further ones are not expected to do better.
const AGREEING_DESCENTS: usize = 3;

/// Unless a budget is given, a space is enumerated if that takes at most this effort in all: a fraction of a second.
const ENUMERATION_EFFORT: f64 = 2e7;

/// So few points are enumerated however costly they are, since a search would see most of them anyway.
const FEW_POINTS: f64 = 16.0;

/// Unless a budget is given, evolution ends after this many generations without a gain, for each discrete axis.
const GENERATIONS_PER_AXIS: usize = 4;

pub fn search(driver: &mut Driver, start: &[f64]) -> Result<(), Halt> {
    let (count, has_budget) = (driver.space.count(), driver.options.budget.most.is_some());
    let is_affordable =
        has_budget || count <= FEW_POINTS || count * driver.oracle.effort() as f64 <= ENUMERATION_EFFORT;
    if is_affordable && count <= driver.evaluations_left() as f64 {
        // Where any answer will do, a descent mostly finds one far sooner.
        if matches!(driver.options.goal, Goal::Any) && 2.0 * count <= driver.evaluations_left() as f64 {
            local::descend(driver, start, &[])?;
        }
        return driver.enumerate();
    }
    let mut optima = vec![local::descend(driver, start, &[])?];
    loop {
        let before = driver.evaluations();
        descend_from_samples(driver, &mut optima)?;
        let discrete_axes = driver.space.discrete_axes().len();
        if !driver.oracle.is_smooth() && count.is_infinite() {
            driver.iterate(start, Swarm::default(), PATIENCE)?;
        }
        if discrete_axes > 0 {
            let patience =
                if has_budget && count.is_finite() { usize::MAX } else { GENERATIONS_PER_AXIS * discrete_axes };
            driver.iterate(start, Evolution::default(), patience)?;
        }
        if discrete_axes > 0 || !driver.oracle.is_smooth() {
            let best = driver.best().point.clone();
            local::descend(driver, &best, &optima)?;
        }
        if !has_budget || driver.evaluations() == before {
            return Ok(());
        }
    }
}

/// Descends from the most promising of some samples, and of ever more until the requirements hold.
fn descend_from_samples(driver: &mut Driver, optima: &mut Vec<Sample>) -> Result<(), Halt> {
    let dimension = driver.space.axes.len();
    // The samples of the first round, and the descents that start from them.
    let (mut count, starts) = match driver.oracle.effort() {
        _ if dimension > MANY_PARAMETERS => (8, 1),
        ..=CHEAP => ((16 * (dimension + 1)).min(128), 4),
        COSTLY.. => (8, 1),
        _ => (16, 1),
    };
    for round in 0.. {
        let before = driver.evaluations();
        let samples = sample(driver, count, round > 0)?;
        for start in promising(driver.space, &samples, optima).into_iter().take(starts + round) {
            let best = &driver.best().score;
            if dimension <= MANY_PARAMETERS || !best.holds || !best.beats(&start.score) {
                optima.push(local::descend(driver, &start.point, optima)?);
            }
        }
        let is_hopeless = dimension > MANY_PARAMETERS || is_stuck(driver, &samples, optima);
        let may_give_up = round > 0 && is_hopeless && driver.options.budget.most.is_none();
        // Among discrete choices, evolution finds its way to the requirements sooner than more samples do.
        let has_choices = !driver.space.discrete_axes().is_empty();
        if driver.best().score.holds || may_give_up || has_choices || driver.evaluations() == before {
            break;
        }
        count = (2 * count).min(MOST_SAMPLES);
    }
    Ok(())
}

/// Scores `count` points spread over the space, and some at its extremes. There the graph may change,
/// which costs a new analysis, so a large model gets them only when there is a reason to look.
fn sample(driver: &mut Driver, count: usize, is_retry: bool) -> Result<Vec<Sample>, Halt> {
    let points = driver.space.scatter(count, &mut driver.random);
    let mut samples = driver.score(&points)?;
    if is_retry || driver.oracle.effort() <= CHEAP || is_plateau(&samples) {
        let points = driver.space.extremes(count / 2, &mut driver.random);
        samples.extend(driver.score(&points)?);
    }
    samples.retain(|sample| sample.score.is_valid());
    Ok(samples)
}

/// Whether most samples score exactly alike.
fn is_plateau(samples: &[Sample]) -> bool {
    let mut levels: Vec<u64> = samples.iter().map(|sample| sample.score.level().to_bits()).collect();
    levels.sort_unstable();
    levels.is_empty() || levels.chunk_by(|a, b| a == b).any(|alike| 2 * alike.len() > levels.len())
}

/// Whether the scores vary, and yet descents from different points all stop at the same least violation.
fn is_stuck(driver: &Driver, samples: &[Sample], optima: &[Sample]) -> bool {
    let best = driver.best().score.violation();
    let alike = optima.iter().filter(|optimum| optimum.score.violation() <= best * (1.0 + SAME_LEVEL)).count();
    !is_plateau(samples) && alike >= AGREEING_DESCENTS
}

/// The samples, those farthest from any better point first: they are the likeliest to lie in a basin
/// of their own (Preuss's nearest-better clustering).
fn promising<'a>(space: &Space, samples: &'a [Sample], optima: &[Sample]) -> Vec<&'a Sample> {
    let isolation = |(index, sample): (usize, &'a Sample)| {
        // Of equals only the first counts, or every point of a plateau would stand alone.
        let earlier = samples[..index].iter().chain(optima).filter(|other| !sample.score.beats(&other.score));
        let later = samples[index + 1..].iter().filter(|other| other.score.beats(&sample.score));
        let distances = earlier.chain(later).map(|other| space.distance(&other.point, &sample.point));
        (distances.fold(f64::INFINITY, f64::min), sample)
    };
    let mut ranked: Vec<(f64, &Sample)> = samples.iter().enumerate().map(isolation).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().filter(|&(distance, _)| distance > 0.0).map(|(_, sample)| sample).collect()
}

//! How plain Monte Carlo and importance sampling turn a path into a sample.

use rand::RngExt;

use super::estimator::{Estimator, Kind};
use super::tilt::Tilted;
use super::training::Tilt;
use super::walk::{End, Natural};
use super::ways::Aim;
use super::{Task, reward};
use crate::base::{Error, Result};

/// Each way gets at least about this share of the paths, in case training underrated it.
const LEAST_SHARE: f64 = 0.02;

pub fn verdicts() -> Estimator<'static> {
    Estimator::new(Kind::Verdicts, |walker, rng, samples| {
        walker.start(rng)?;
        let end = walker.walk(&mut Natural, rng, |_| Ok(false))?;
        samples.add(f64::from(end == End::Decided(true)));
        if end == End::Cut {
            samples.note_cut(1.0);
        }
        Ok(())
    })
}

pub fn rewards(task: Task) -> Estimator {
    Estimator::new(Kind::Rewards { may_be_negative: task.chain.may_earn_negative() }, move |walker, rng, samples| {
        walker.start(rng)?;
        let (reward, end) = reward::collect(&task, walker, &mut Natural, rng)?;
        samples.add(reward);
        if end == End::Cut {
            samples.note_cut(1.0);
        }
        Ok(())
    })
}

/// Each path is given to one of the ways, by their probabilities, and is drawn under its tilt.
pub fn weights(tilts: &[Tilt]) -> Result<Estimator<'_>> {
    let unit = representable(tilts.iter().map(Tilt::probability).sum())?;
    let shares: Vec<f64> = tilts.iter().map(|tilt| (tilt.probability() / unit).max(LEAST_SHARE)).collect();
    let total: f64 = shares.iter().sum();
    let log_units: Vec<f64> = shares.iter().map(|share| (unit * share / total).ln()).collect();
    let among = Aim::among(0, tilts.iter().map(|tilt| tilt.way)).among;
    Ok(Estimator::new(Kind::Weights { unit }, move |walker, rng, samples| {
        let mut point = total * rng.random::<f64>();
        let is_reached = |share: &f64| {
            point -= share;
            point < 0.0
        };
        let chosen = shares.iter().position(is_reached).unwrap_or(0);
        let mut tilted = Tilted::new(&tilts[chosen].table);
        walker.aim = Aim { way: tilts[chosen].way, among };
        walker.start(rng)?;
        let end = walker.walk(&mut tilted, rng, |_| Ok(false))?;
        let weight = || (tilted.log_likelihood_ratio() - log_units[chosen]).exp();
        samples.add(if end == End::Decided(true) { weight() } else { 0.0 });
        if end == End::Cut {
            samples.note_cut(weight());
        }
        Ok(())
    }))
}

/// Passes the rough value of a probability that is known to be positive, if a double can hold it.
pub fn representable(probability: f64) -> Result<f64> {
    let too_small =
        || Error::limit("the probability is positive but below 1e-300").hint("ask about a less extreme event");
    (probability >= 1e-300).then_some(probability).ok_or_else(too_small)
}

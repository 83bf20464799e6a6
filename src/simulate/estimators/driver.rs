//! Advances an estimator until its goal is met or cannot be.
//!
//! A bound is tested by looking whether the interval lies on one side of it. Look `j` spends the
//! share `1/(j(j+1))` of the error probability, so all looks together err no more often than one interval, and
//! there is no region of indifference.

use super::binomial::FIRST_BATCH;
use super::estimator::{Assessment, Doubt, Estimator};
use crate::base::{Interval, Monitor, Result};
use crate::simulate::statistics::goal::{Goal, SimulationStop as Stop};

/// The search for an event that has not been seen, and that for two witnesses that agree, end at the limit on steps
/// divided by these.
const UNSEEN_DIVISOR: u64 = 50;
const DOUBTED_DIVISOR: u64 = 5;

/// A test looks again when the work has grown by this factor, so that looks stay few.
const WORK_BETWEEN_LOOKS: f64 = 1.5;

pub struct Conclusion {
    pub assessment: Assessment,
    pub stop: Stop,
    /// The error probability of the last look.
    pub alpha: f64,
}

/// `known` surely holds the mean.
pub fn conclude(estimator: &mut dyn Estimator, goal: &Goal, known: Interval, progress: &Monitor) -> Result<Conclusion> {
    let (mut looks, mut next_look) = (1.0, 0.0);
    loop {
        let alpha = goal.alpha() / if goal.is_sequential() { looks * (looks + 1.0) } else { 1.0 };
        let (assessment, work) = (estimator.assess(alpha).within(known), estimator.effort().work);
        let mut stop = None;
        if matches!(assessment.doubt, None | Some(Doubt::NoRegeneration)) && work as f64 >= next_look {
            stop = goal.is_met_by(assessment.value, assessment.interval);
            if goal.is_sequential() {
                looks += 1.0;
                next_look = WORK_BETWEEN_LOOKS * work as f64;
            }
        }
        let excess = assessment.interval.width() / (2.0 * goal.tolerance(assessment.value));
        let excess = if excess.is_nan() { f64::INFINITY } else { excess };
        let expected = (excess > 1.0 && excess.is_finite()).then_some((excess * excess * work as f64) as u64);
        progress.report("sampling paths", work, expected);
        let stop = match stop.or_else(|| reason_to_give_up(&assessment, goal, work)) {
            Some(stop) => stop,
            None => match estimator.advance(if goal.is_sequential() { excess.min(2.0) } else { excess }) {
                Ok(true) => continue,
                Ok(false) => Stop::Samples,
                // The turn may have changed the methods, and the evidence will be that of the changed ones.
                Err(_) if progress.check().is_err() => {
                    let assessment = estimator.assess(alpha).within(known);
                    return Ok(Conclusion { assessment, stop: Stop::Interrupted, alpha });
                }
                Err(error) => return Err(error),
            },
        };
        return Ok(Conclusion { assessment, stop, alpha });
    }
}

/// Why more samples would not help, if so.
fn reason_to_give_up(assessment: &Assessment, goal: &Goal, work: u64) -> Option<Stop> {
    let &Assessment { value, interval, doubt, is_seen, cut, lost } = assessment;
    if goal.samples.is_some() {
        return None;
    }
    // With a bound, the decided paths may still settle it.
    let is_hopeless = lost > 2.0 * goal.tolerance(value) && (goal.bound.is_none() || 2.0 * lost >= interval.width());
    let can_do_without_hits = doubt.is_none() && (goal.absolute.is_some() || goal.bound.is_some_and(|(_, b)| b > 0.0));
    if cut >= FIRST_BATCH && is_hopeless {
        Some(Stop::CutPaths)
    } else if !is_seen && cut == 0 && work >= goal.steps / if can_do_without_hits { 1 } else { UNSEEN_DIVISOR } {
        Some(Stop::NeverSeen)
    } else if work >= goal.steps {
        Some(Stop::StepLimit)
    } else {
        (is_seen && doubt.is_some() && work >= goal.steps / DOUBTED_DIVISOR).then_some(Stop::Unreliable)
    }
}

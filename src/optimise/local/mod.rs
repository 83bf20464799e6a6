//! The gradient method: sequential quadratic programming in a trust region.
//!
//! ```text
//! repeat
//!     approximate the objective and the constraints around x     Model
//!     y := the model's best point within the radius              Model::step
//!     ρ := actual / predicted reduction of f + ν violation       Descent::attempt
//!     if ρ is large enough, x := y
//!     widen or narrow the radius according to ρ
//! until the model predicts no reduction
//! then try the boundary and the neighbouring levels              descend
//! ```
//!
//! The constraints are the parts of the requirements. Their values are the `margins` of a score: positive where
//! one is violated, and 0 or less where it is met.

mod boundary;
mod gradients;
mod hessian;
mod kinks;
mod model;
mod neighbours;
mod program;
mod step;

use super::driver::{Driver, Halt};
use super::vector::difference;
use super::{Axis, Goal, Gradients, Sample};
use hessian::Hessian;
use kinks::Bundle;
use model::Model;
use step::Step;

/// The trust region's radius, in units of [`Model::scales`]: at first, at most, and where a descent gives up.
const FIRST_RADIUS: f64 = 0.5;
const MOST_RADIUS: f64 = 4.0;
const LEAST_RADIUS: f64 = 1e-10;

/// The steps that one descent may attempt, so that one which stalls leaves evaluations for others.
const MOST_STEPS: usize = 300;

/// A rejected step divides the radius by this, as is usual in trust-region methods.
const SHRINK: f64 = 4.0;

/// After an accepted step the radius is at most this many times its length, so that it follows converging steps.
const MOST_RADIUS_PER_STEP: f64 = 16.0;

/// The penalty function is exact only if ν exceeds every Lagrange multiplier, so ν is at least this times the largest.
const PENALTY_PER_MULTIPLIER: f64 = 1.5;

/// One step may divide ν by at most this, so that the merit function does not change abruptly.
const PENALTY_DECAY: f64 = 4.0;

/// A feasible descent ends once the predicted reduction is this many times smaller than the oracle's error bound.
const RESOLUTION: f64 = 10.0;

/// An infeasible descent ends once a step would lower the violation by less than this many times its error bound.
const LEAST_PROGRESS: f64 = 100.0;

/// The ratios of actual to predicted reduction from which a step is accepted, and from which the radius grows.
const ACCEPTABLE_RATIO: f64 = 0.05;
const GOOD_RATIO: f64 = 0.6;

/// A rise of this size in the violation is taken for a discontinuity, across which the local model says nothing.
const JUMP: f64 = 2.0;

/// A descent that comes within this fraction of the space of an earlier one's end is assumed to end there too.
const SAME_BASIN: f64 = 0.02;

/// A rejected step that reveals a new kink has improved the model, so the radius shrinks only by this factor.
const AFTER_KINK: f64 = 0.8;

/// Descends from a point of the space, and gives the best point on the way. `known` are the ends of
/// earlier descents.
pub fn descend(driver: &mut Driver, start: &[f64], known: &[Sample]) -> Result<Sample, Halt> {
    let best = Descent::run(driver, start, known, &vec![false; start.len()])?;
    if known.iter().any(|end| end.point == best.point) {
        return Ok(best);
    }
    let best = boundary::improve(driver, best)?;
    neighbours::improve(driver, best)
}

/// A descent that leaves the discrete axes as they are.
pub fn descend_reals(driver: &mut Driver, start: &[f64]) -> Result<Sample, Halt> {
    let fixed: Vec<bool> = driver.space.axes.iter().map(Axis::is_discrete).collect();
    Descent::run(driver, start, &[], &fixed)
}

struct Descent<'d, 'a> {
    driver: &'d mut Driver<'a>,
    best: Sample,
    radius: f64,
    /// ν, the weight of the violation in the merit function.
    penalty: f64,
    hessian: Hessian,
    /// Empty unless the oracle has kinks.
    bundle: Bundle,
    /// The axes that keep their values.
    fixed: &'d [bool],
}

enum Attempt {
    Accepted(Box<Sample>, Option<Gradients>, Step),
    Rejected,
    Finished,
}

impl<'d, 'a> Descent<'d, 'a> {
    fn run(driver: &'d mut Driver<'a>, start: &[f64], known: &[Sample], fixed: &'d [bool]) -> Result<Sample, Halt> {
        let (first, gradients) = driver.differentiate(start)?;
        if !first.score.is_valid() {
            return Ok(first);
        }
        let hessian = Hessian::new(driver.space, driver.options.goal);
        let best = first.clone();
        let mut descent =
            Self { driver, best, radius: FIRST_RADIUS, penalty: 0.0, hessian, bundle: Bundle::default(), fixed };
        let mut model = descent.model(first, gradients)?;
        for _ in 0..MOST_STEPS {
            match descent.attempt(&mut model)? {
                Attempt::Finished => return Ok(descent.best),
                Attempt::Rejected => {}
                Attempt::Accepted(sample, gradients, step) => {
                    let is_near = |end: &&Sample| descent.driver.space.distance(&end.point, &sample.point) < SAME_BASIN;
                    if let Some(end) = known.iter().filter(is_near).find(|end| end.score.beats(&descent.best.score)) {
                        return Ok(end.clone());
                    }
                    let next = descent.model(*sample, gradients)?;
                    if !descent.is_across_kink(&next, &model.sample, &model.gradients) {
                        learn_curvature(&mut descent.hessian, &model, &next, &step);
                    }
                    model = next;
                }
            }
        }
        descent.driver.note_unfinished(&descent.best);
        Ok(descent.best)
    }

    fn model(&mut self, sample: Sample, gradients: Option<Gradients>) -> Result<Model<'a>, Halt> {
        let gradients = gradients::complete(self.driver, &sample, gradients, self.fixed)?;
        let mut model = Model::new(self.driver.space, self.driver.options.goal, sample, gradients, self.fixed);
        if self.driver.oracle.has_kinks() {
            model.cuts = self.bundle.cuts(&model);
            self.bundle.remember(&model.sample, &model.gradients.margins);
        }
        Ok(model)
    }

    fn is_across_kink(&self, model: &Model, other: &Sample, gradients: &Gradients) -> bool {
        self.driver.oracle.has_kinks() && !kinks::cuts(model, other, &gradients.margins).is_empty()
    }

    fn attempt(&mut self, model: &mut Model) -> Result<Attempt, Halt> {
        self.driver.monitor.check()?;
        let here = &model.sample;
        if self.radius < LEAST_RADIUS {
            return Ok(Attempt::Finished);
        }
        let Some(step) = model.step(&here.score.margins, &self.hessian, self.radius) else {
            self.radius /= SHRINK;
            return Ok(Attempt::Rejected);
        };
        let Some(predicted) = self.predicted_reduction(model, &step) else {
            // Projecting onto a curved constraint or rounding to integers may have spoilt a long step: try a
            // shorter one.
            self.radius = step.length / SHRINK;
            return Ok(if step.was_projected { Attempt::Rejected } else { Attempt::Finished });
        };
        let has_feasible_point = self.best.score.holds;
        let (mut sample, mut gradients) = self.visit(&step.point)?;
        let mut ratio = self.actual_reduction(here, &sample) / predicted;
        // Where the objective is flat the penalty is nearly 0. A step that lowers the violation as predicted is
        // then accepted anyway, or the descent might never become feasible.
        let violation_drop = here.score.violation() - model.violation(&step.point);
        if !has_feasible_point
            && violation_drop > 0.0
            && here.score.violation() - sample.score.violation() > GOOD_RATIO * violation_drop
        {
            ratio = ratio.max(ACCEPTABLE_RATIO);
        }
        if let Some(gradients) = gradients
            .as_ref()
            .filter(|gradients| ratio < ACCEPTABLE_RATIO && self.is_across_kink(model, &sample, gradients))
        {
            let violation = model.violation(&sample.point);
            self.bundle.remember(&sample, &gradients.margins);
            model.cuts = self.bundle.cuts(model);
            let model_improved = self.penalty * (model.violation(&sample.point) - violation) > predicted / 2.0;
            self.radius = if model_improved { AFTER_KINK * self.radius } else { step.length.min(self.radius) / SHRINK };
            return Ok(Attempt::Rejected);
        }
        if ratio < ACCEPTABLE_RATIO
            && let Some(corrected) = model.corrected_step(&sample, &self.hessian, self.radius)
        {
            (sample, gradients) = self.visit(&corrected.point)?;
            ratio = self.actual_reduction(here, &sample) / predicted;
        }
        if ratio < ACCEPTABLE_RATIO {
            self.radius = step.length.min(self.radius) / SHRINK;
            return Ok(Attempt::Rejected);
        }
        self.radius =
            if ratio > GOOD_RATIO { self.radius.max(2.0 * step.length) } else { step.length.max(self.radius / 2.0) };
        self.radius = self.radius.min(MOST_RADIUS_PER_STEP * step.length).min(MOST_RADIUS);
        Ok(Attempt::Accepted(Box::new(sample), gradients, step))
    }

    fn visit(&mut self, point: &[f64]) -> Result<(Sample, Option<Gradients>), Halt> {
        let (sample, gradients) = self.driver.differentiate(point)?;
        self.best.keep_better(&sample);
        Ok((sample, gradients))
    }

    /// Sets the penalty so that the step lowers the merit function, and gives the reduction that the model
    /// predicts, unless that is too small to matter.
    fn predicted_reduction(&mut self, model: &Model, step: &Step) -> Option<f64> {
        let score = &model.sample.score;
        let precision = self.driver.options.precision;
        let objective_rise = model.objective_rise(&step.point, &self.hessian);
        let violation_drop = score.violation() - model.violation(&step.point);
        // With this penalty, a rise of the objective uses up only half of what the lower violation gains.
        let needed = if violation_drop > 0.0 { 2.0 * objective_rise / violation_drop } else { 0.0 };
        let multipliers = step.multipliers.iter().take(score.margins.len());
        let largest_multiplier = multipliers.fold(0.0, |most: f64, &own| most.max(own));
        self.penalty = needed.max(PENALTY_PER_MULTIPLIER * largest_multiplier).max(self.penalty / PENALTY_DECAY);
        if self.penalty == 0.0 {
            self.penalty = if objective_rise == 0.0 { 1.0 } else { objective_rise.abs() };
        }
        let reduction = self.penalty * violation_drop - objective_rise;
        let unit = match self.driver.options.goal {
            Goal::Least { logarithmic: true } => 1.0,
            _ => score.objective.abs(),
        };
        let matters = match score.holds {
            true => reduction > precision * unit / RESOLUTION,
            false => reduction > 0.0 && violation_drop > LEAST_PROGRESS * precision * score.violation(),
        };
        (matters && step.point != model.sample.point).then_some(reduction)
    }

    /// How far the merit falls from one point to another.
    fn actual_reduction(&self, from: &Sample, to: &Sample) -> f64 {
        let violation_drop = from.score.violation() - to.score.violation();
        let reduction = self.penalty * violation_drop + (from.score.objective - to.score.objective);
        if violation_drop > -JUMP && !reduction.is_nan() { reduction } else { f64::NEG_INFINITY }
    }
}

fn learn_curvature(hessian: &mut Hessian, before: &Model, after: &Model, step: &Step) {
    let gradients = after.lagrangian_gradient(&step.multipliers).zip(before.lagrangian_gradient(&step.multipliers));
    let Some((later, earlier)) = gradients.filter(|_| !matches!(before.goal, Goal::Any)) else { return };
    hessian.update(&difference(&after.sample.point, &before.sample.point), difference(&later, &earlier));
}

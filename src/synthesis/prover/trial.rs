//! Tries single points for branch and bound: on the quotient where that has them, and otherwise on models of their own.

use std::sync::PoisonError;

use super::{Bounds, Prover};
use crate::base::{Error, ErrorKind, Interval, Result};
use crate::regions::{Candidate, VISITS_PER_BUILD};
use crate::synthesis::instance::Instance;
use crate::synthesis::problem::Problem;
use crate::synthesis::verify;

/// What is known of one point.
pub enum Trial {
    Holds(Interval),
    /// The requirements that surely fail. There are none if the model is invalid.
    Fails(Vec<usize>),
    /// It is too near a bound to tell, or could not be solved. Its cost lies in this range.
    Undecided(Interval),
}

impl Trial {
    pub fn candidate(&self, point: Vec<f64>) -> Candidate {
        let cost = if let Self::Holds(cost) = self {
            Some(if cost.is_point() { cost.low } else { cost.middle() })
        } else {
            None
        };
        Candidate { point, cost }
    }
}

impl Prover<'_> {
    /// Tries the point of the space at or near a design, unless it cannot beat the best. Gives the requirements that
    /// are known to fail there, or `None` if it says nothing of them.
    pub(super) fn try_design(
        &self,
        design: &[f64],
        best: Option<f64>,
        tried: &mut Vec<Candidate>,
    ) -> Result<Option<Vec<usize>>> {
        let may_win = |point: &Vec<f64>| {
            self.plain_terms.is_none() || best.is_none_or(|best| self.plain_cost_at(point).low < best)
        };
        let is_new = |point: &Vec<f64>| tried.iter().all(|own| own.point != *point);
        let Some(point) = self.admit(design).filter(may_win).filter(is_new) else { return Ok(None) };
        let trial = self.trial(&point, best)?;
        tried.push(trial.candidate(point));
        Ok(match trial {
            Trial::Holds(_) => Some(Vec::new()),
            Trial::Fails(failing) => Some(failing).filter(|failing| !failing.is_empty()),
            Trial::Undecided(_) => None,
        })
    }

    /// A point at or near a design. The space has what two designs demand of the weights, which others may not.
    fn admit(&self, design: &[f64]) -> Option<Vec<f64>> {
        let Problem { instances, parameters, constraints, .. } = self.problem;
        let is_valid = |instance: &Instance| {
            let own: Vec<f64> = instance.symbolic.iter().map(|&axis| design[axis]).collect();
            instance.prepare(parameters, design).is_ok_and(|prepared| prepared.checker.model.is_valid_at(&own))
        };
        let has_designs = instances.iter().any(|instance| !instance.structural.is_empty());
        match self.space.contains(design)
            || has_designs && constraints.allow_as_given(design) && instances.iter().all(is_valid)
        {
            true => Some(design.to_vec()),
            false => self.space.admit(design),
        }
    }

    /// Tries a point, on the quotient if that has it.
    fn trial(&self, point: &[f64], best: Option<f64>) -> Result<Trial> {
        if !self.has_all_designs() {
            return self.check(point);
        }
        let region: Vec<Interval> = point.iter().copied().map(Interval::point).collect();
        let judged = self
            .with_views(&region, |views| self.judge(point, &self.bounds(views, &region, |_| false)?, best).map(Some))?;
        Ok(judged.unwrap_or(Trial::Fails(Vec::new())))
    }

    /// The same from bounds that are those of the point. Where they leave a doubt, the checker decides.
    pub(super) fn judge(&self, point: &[f64], bounds: &Bounds, best: Option<f64>) -> Result<Trial> {
        let truths = || bounds.requirements.iter().map(|(_, own)| own.range.truth());
        let failing: Vec<usize> =
            truths().enumerate().filter(|&(_, own)| own == Some(false)).map(|own| own.0).collect();
        let cost = if self.plain_terms.is_some() { self.plain_cost_at(point) } else { bounds.cost };
        let is_precise = cost.is_point() || cost.width() <= 4.0 * self.problem.options.precision * cost.low.abs();
        match () {
            () if !failing.is_empty() => Ok(Trial::Fails(failing)),
            () if truths().all(|own| own.is_some()) && is_precise && self.problem.margin == 0.0 => {
                Ok(Trial::Holds(cost))
            }
            () if best.is_some_and(|best| cost.low >= best) => Ok(Trial::Undecided(cost)),
            () => self.check(point),
        }
    }

    /// Tries a point on a model of its own.
    pub(super) fn check(&self, point: &[f64]) -> Result<Trial> {
        let checked = match verify::check(self.problem, point) {
            Err(error) if error.kind() == ErrorKind::Input => {
                if self.domain.is_finite() {
                    self.note_invalid(point.to_vec());
                }
                return Ok(Trial::Fails(Vec::new()));
            }
            Err(error) if error.kind() == ErrorKind::Limit => {
                return self.domain.monitor.check().map(|()| Trial::Undecided(Interval::EVERYTHING));
            }
            checked => checked?,
        };
        if self.problem.instances.iter().any(|instance| !instance.structural.is_empty()) {
            let transitions = checked.model.as_ref().and_then(|model| model.transitions);
            self.domain.monitor.spend(VISITS_PER_BUILD * transitions.unwrap_or(0));
        }
        let cost = match self.problem.has_objective() {
            true => self.as_cost(checked.terms.iter().map(|term| term.range)),
            false => Interval::point(self.problem.cost_at(point)),
        };
        let fails = |&index: &usize| !checked.results[index].holds && !checked.results[index].undecided;
        let failing: Vec<usize> = (0..checked.results.len()).filter(fails).collect();
        Ok(match () {
            () if checked.holds => Trial::Holds(cost),
            () if failing.is_empty() => Trial::Undecided(cost),
            () => Trial::Fails(failing),
        })
    }

    pub(super) fn note_invalid(&self, point: Vec<f64>) {
        let mut first = self.invalid.lock().unwrap_or_else(PoisonError::into_inner);
        if first.as_ref().is_none_or(|first| point < *first) {
            *first = Some(point);
        }
    }

    /// What is wrong with a design that was left out, if any was.
    pub fn fault(&self) -> Option<Error> {
        let point = self.invalid.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        verify::as_found(self.problem, &point).err().filter(|error| error.kind() == ErrorKind::Input)
    }
}

//! From a problem to its answer: the search, the final check, the proofs and the margin.

use super::margin::{self, ALLOWANCE, DEFAULT_MARGIN};
use super::oracle::Evaluator;
use super::problem::Problem;
use super::prove::{self, Occasion, Proved};
use super::report::SearchStatus;
use super::task::Options;
use super::verify::{self, CheckedPoint};
use crate::base::{Context, ErrorKind, Result};
use crate::experiment::are_finite;
use crate::logic::scale::SAFETY_MARGIN;
use crate::optimise::{self, Budget, Goal, Sample, Score, SearchMethod, SearchRun, SearchStop, Space};
use crate::regions::Target;

/// The evaluations for finding a point to show, once it is proved that none meets the requirements.
const GLANCE: u64 = 16;

pub struct Answer {
    pub status: SearchStatus,
    /// The valuation to offer, or else the best point that was seen.
    pub checked: CheckedPoint,
    pub search: SearchRun,
    pub proved: Proved,
}

impl Answer {
    /// The answer of a repair that has nothing to do.
    pub fn unchanged(nominal: &CheckedPoint, problem: &Problem) -> Self {
        let best = Sample { point: nominal.point.clone(), score: Score::satisfied() };
        let gap = problem.gap.filter(|_| !problem.has_objective());
        Self {
            status: SearchStatus::AlreadyHolds,
            checked: nominal.clone(),
            search: SearchRun { best, stop: SearchStop::Satisfied, visits: Vec::new() },
            proved: Proved { lower_bound: gap.map(|_| 0.0), gap, ..Proved::default() },
        }
    }
}

pub struct Solver<'a> {
    /// The problem as the search sees it: a timeout or an interrupt stops its work, and its warnings are dropped.
    pub searched: &'a Problem<'a>,
    /// The same problem for the final check, which runs even after the search has been stopped.
    pub verified: &'a Problem<'a>,
    pub space: &'a Space<'a>,
    pub context: &'a Context<'a>,
}

impl Solver<'_> {
    pub fn solve(&self) -> Result<Answer> {
        let (problem, options) = (self.verified, self.verified.options);
        let first = self.prove_first()?;
        let mut search = self.search_after(&first)?;
        let mut checked = self.check(&search.best)?;

        let is_first = first.lower_bound.is_some();
        let mut proved = if is_first { first } else { self.prove_after(&checked, &search)? };
        if let Some(point) = proved.better.take().filter(|_| !is_first)
            && let Some(better) = self.adopt(&point, &mut search)?
        {
            if !checked.is_acceptable(problem) && problem.has_optimum() && problem.gap.is_none() && !self.is_finite() {
                self.context.warn(
                    "the search failed, and this point turned up in the attempt to prove that none exists; \
                     a better one may",
                );
            }
            checked = better;
        }
        if options.margin.is_none() && checked.is_acceptable(problem) && checked.clearance.share < DEFAULT_MARGIN {
            // Between discrete values there is no room to move a little.
            if !self.is_finite() {
                checked = self.with_default_margin(&checked, &mut search)?.unwrap_or(checked);
            }
            margin::warn_if_thin(&checked, self.context);
        }
        let status = match (checked.is_acceptable(problem), &problem.cost) {
            (false, _) if proved.is_infeasible => SearchStatus::Infeasible,
            (false, _) => SearchStatus::NotFound,
            (true, Some(_)) => SearchStatus::Repaired,
            (true, None) => SearchStatus::Found,
        };
        if status.is_success() {
            self.hold_to_answer(&mut proved, &checked);
        }
        self.warn_of_proof(&proved, status);
        Ok(Answer { status, checked, search, proved })
    }

    fn warn_of_proof(&self, proved: &Proved, status: SearchStatus) {
        let problem = self.verified;
        if let Some(fault) = proved.fault.clone() {
            let warning = "some valuations give no valid model, and were left out; in one";
            self.context.warn(format!("{warning}, {}", self.context.worded(fault).message()));
        }
        let was_asked = problem.gap.is_some() && problem.has_optimum() && status.is_success();
        if was_asked && proved.gap.is_none() && proved.lower_bound.is_some() {
            let what = if problem.has_objective() { "bound on the objective" } else { "lower bound on the cost" };
            self.context.warn(format!("the {what} is proved, but the proof ended before it closed the gap"));
        }
    }

    fn is_finite(&self) -> bool {
        are_finite(&self.verified.parameters)
    }

    /// Where a quotient holds all designs, branch and bound is the best search too.
    fn prove_first(&self) -> Result<Proved> {
        let problem = self.searched;
        if !self.is_finite() || problem.options.method != SearchMethod::Auto || problem.outside.is_some() {
            return Ok(Proved::default());
        }
        prove::prove(problem, self.space, Occasion::First, 0.0, &self.context.monitor)
    }

    /// Does what a first proof has left to do.
    fn search_after(&self, first: &Proved) -> Result<SearchRun> {
        let (problem, options) = (self.searched, self.searched.options);
        let cause = self.context.monitor.check().err().map(|cause| SearchStop::of(&cause));
        let is_any_enough = !problem.has_optimum() || problem.max_cost.is_some();
        if let Some(point) =
            first.better.clone().filter(|_| first.is_complete() || problem.gap.is_some() || cause.is_some())
        {
            let stop = match cause {
                _ if is_any_enough => SearchStop::Satisfied,
                _ if first.is_complete() => SearchStop::Converged,
                cause => cause.unwrap_or(SearchStop::Stalled),
            };
            return Ok(SearchRun {
                best: Sample { point, score: Score::satisfied() },
                stop,
                visits: first.visits.clone(),
            });
        }
        let left = options.max_evaluations.map(|most| most.saturating_sub(first.visits.len() as u64).max(1));
        let reserve = left.filter(|_| options.margin.is_none() && !self.is_finite()).map_or(0, margin::reserve);
        let start = first.better.clone().or_else(|| problem.start());
        let mut search = match cause {
            // Time ran out before any point held, and the report still needs one.
            Some(stop) if first.lower_bound.is_some() => {
                let best = Sample { point: self.space.inside().to_vec(), score: Score::invalid() };
                SearchRun { best, stop, visits: Vec::new() }
            }
            _ if first.is_infeasible => {
                let budget = Budget { most: Some(left.map_or(GLANCE, |left| left.min(GLANCE))), reserve };
                SearchRun {
                    stop: SearchStop::Converged,
                    ..self.search(problem, SearchMethod::Gradient, start.as_deref(), budget)?
                }
            }
            _ => self.search(problem, options.method, start.as_deref(), Budget { most: left, reserve })?,
        };
        search.visits.splice(0..0, first.visits.iter().copied());
        Ok(search)
    }

    fn search(
        &self,
        problem: &Problem,
        method: SearchMethod,
        start: Option<&[f64]>,
        budget: Budget,
    ) -> Result<SearchRun> {
        let evaluator = Evaluator::new(problem, &self.context.monitor.quiet());
        let goal = match &problem.cost {
            _ if problem.has_objective() => Goal::Least { logarithmic: evaluator.scale.is_logarithmic() },
            Some(cost) => Goal::Cheapest { cost, enough: problem.max_cost },
            None => Goal::Any,
        };
        let Options { walk, precision, seed, .. } = problem.options;
        let options = optimise::Options { method, walk, goal, start, budget, precision, seed };
        optimise::search(self.space, &evaluator, &options, &self.context.monitor)
    }

    fn check(&self, best: &Sample) -> Result<CheckedPoint> {
        match best.score.holds {
            true => verify::rounded(self.verified, self.space, &best.point, &self.context.monitor),
            false => verify::as_found(self.verified, &best.point),
        }
    }

    /// A proof follows a search if it was asked for, if the search failed, or if the search has seen every point.
    fn prove_after(&self, checked: &CheckedPoint, search: &SearchRun) -> Result<Proved> {
        let problem = self.searched;
        let known = checked.is_acceptable(problem).then(|| checked.cost(problem));
        let is_asked = problem.gap.is_some() && known.is_some();
        let has_seen_all = self.is_finite() && search.stop == SearchStop::Converged && problem.outside.is_none();
        if known.is_some() && !(problem.has_optimum() && (is_asked || has_seen_all)) {
            return Ok(Proved::default());
        }
        let slack = if problem.gap.is_some() && !self.is_finite() { self.allowance() } else { 0.0 };
        match prove::prove(problem, self.space, Occasion::After(known), slack, &self.context.monitor) {
            Err(error) if !is_asked && prove::is_no_fault(error.kind()) => {
                if known.is_none() {
                    let reason = self.context.worded(error);
                    self.context.warn(format!("it was not proved that no valuation will do: {}", reason.message()));
                }
                Ok(Proved::default())
            }
            proved => proved,
        }
    }

    /// Holds a proof to the answer, which was checked on a model of its own.
    fn hold_to_answer(&self, proved: &mut Proved, answer: &CheckedPoint) {
        let Some(bound) = proved.lower_bound else { return };
        let (cost, errors) = (answer.cost(self.verified), SAFETY_MARGIN * self.verified.options.precision);
        let uncertainty: f64 = answer.terms.iter().map(|term| term.error()).sum();
        if proved.is_infeasible || bound > cost + errors * cost.abs() + uncertainty {
            self.context.warn("the proof was withdrawn, since it had left out this valuation as giving no valid model");
            *proved = Proved::default();
        }
        // A margin may have taken the answer beyond the gap.
        proved.gap.take_if(|gap| !Target { gap: *gap + errors, ceiling: f64::INFINITY }.is_met(bound, Some(cost)));
    }

    /// What the default margin may add to the cost. It takes at most a quarter of the gap, and leaves the
    /// rest to the proof.
    fn allowance(&self) -> f64 {
        match self.verified.options.margin {
            Some(_) => 0.0,
            None => self.verified.gap.map_or(ALLOWANCE, |gap| ALLOWANCE.min(gap / 4.0)),
        }
    }

    /// Takes a point that a proof found. Proofs ignore the user's margin, so if the point lacks it, this looks
    /// nearby for one that has it and still beats the search's.
    fn adopt(&self, point: &[f64], search: &mut SearchRun) -> Result<Option<CheckedPoint>> {
        let checked = verify::check(self.verified, point)?;
        if checked.holds {
            // It is the centre of some box, and a descent from there is cheap.
            let nearby = if self.is_finite() || !self.verified.has_objective() {
                None
            } else {
                self.descend(point, self.verified.margin, search)?
            };
            let nearby = nearby.filter(|nearby| nearby.score.holds).map(|nearby| self.check(&nearby)).transpose()?;
            return Ok(nearby
                .filter(|own| own.holds && own.cost(self.verified) < checked.cost(self.verified))
                .or(Some(checked)));
        }
        self.context.warn("points without the margin meet the requirements too, and what is proved includes them");
        let nearby = self.descend(point, self.verified.margin, search)?;
        let better = nearby.filter(|nearby| nearby.score.holds && nearby.score.beats(&search.best.score));
        better.map(|better| self.check(&better)).transpose()
    }

    fn with_default_margin(&self, answer: &CheckedPoint, search: &mut SearchRun) -> Result<Option<CheckedPoint>> {
        let Some(inner) = self.descend(&answer.point, DEFAULT_MARGIN, search)? else { return Ok(None) };
        match margin::move_inside(
            self.verified,
            self.space,
            answer,
            &inner.point,
            self.allowance(),
            &self.context.monitor,
        ) {
            // The answer stands if a point near it cannot be checked.
            Err(error) if error.kind() != ErrorKind::Internal => Ok(None),
            moved => moved,
        }
    }

    /// The best point near `start` for a margin, unless the search has no time or evaluations left.
    fn descend(&self, start: &[f64], margin: f64, search: &mut SearchRun) -> Result<Option<Sample>> {
        let left = self.verified.options.max_evaluations.map(|most| most.saturating_sub(search.visits.len() as u64));
        if left == Some(0) {
            return Ok(None);
        }
        let budget = Budget { most: left, reserve: 0 };
        match self.search(&self.searched.with_margin(margin), SearchMethod::Gradient, Some(start), budget) {
            Ok(descent) => {
                search.visits.extend(descent.visits);
                Ok(self.context.monitor.check().is_ok().then_some(descent.best))
            }
            Err(_) if self.context.monitor.check().is_err() => Ok(None),
            Err(error) => Err(error),
        }
    }
}

//! Solves a problem, and reports the answer with what the user must know about it.

use super::problem::Problem;
use super::report::{RepairReport, RepairRun, SearchResult, SearchStatus, SynthReport, SynthRun};
use super::solver::{Answer, Solver};
use super::verify::{self, CheckedPoint};
use crate::base::values::{Real, Values};
use crate::base::{Context, ErrorKind, Remedy, Result};
use crate::experiment::SkippedPoint;
use crate::logic::scale::SAFETY_MARGIN;
use crate::optimise::{SearchRun, Visit};

/// A search aims past each bound by a safety margin. A point that misses that aim by at most this many
/// safety margins may fail only through the error of the solvers.
const NEAR_MISS: f64 = 3.0;

#[derive(Clone)]
pub struct Solution {
    pub result: SearchResult,
    /// The values of `result`'s valuation, in the order of the problem's parameters.
    pub point: Vec<f64>,
    /// Every point that the search evaluated.
    pub visits: Vec<Visit>,
    /// The nominal values of a repair.
    pub original: Values,
    pub cost: f64,
    pub cost_lower_bound: Option<f64>,
}

/// The solution of a problem, or one for each point of its sweep.
pub struct Solutions {
    /// Of a sweep, the first that failed, or else the last.
    pub main: Solution,
    /// Each with the constants that were given. Empty without a sweep.
    pub runs: Vec<(Values, Solution)>,
    pub skipped: Vec<SkippedPoint>,
}

impl Solutions {
    pub fn of(main: Solution) -> Self {
        Self { main, runs: Vec::new(), skipped: Vec::new() }
    }

    /// There must be a run.
    pub fn of_sweep(runs: Vec<(Values, Solution)>, skipped: Vec<SkippedPoint>) -> Self {
        let (_, main) = runs.iter().find(|(_, run)| !run.result.status.is_success()).unwrap_or(&runs[runs.len() - 1]);
        Self { main: main.clone(), runs, skipped }
    }

    pub fn into_synth_report(self) -> SynthReport {
        let runs = self.runs.into_iter().map(|(constants, run)| SynthRun { constants, search: run.result }).collect();
        SynthReport { search: self.main.result, runs, skipped: self.skipped, warnings: Vec::new() }
    }

    pub fn into_repair_report(self) -> RepairReport {
        let run = |(constants, run): (Values, Solution)| RepairRun {
            constants,
            search: run.result,
            original: run.original,
            cost: Real(run.cost),
            cost_lower_bound: run.cost_lower_bound.map(Real),
        };
        let RepairRun { search, original, cost, cost_lower_bound, .. } = run((Values::default(), self.main));
        let runs = self.runs.into_iter().map(run).collect();
        RepairReport { search, original, cost, cost_lower_bound, runs, skipped: self.skipped, warnings: Vec::new() }
    }
}

pub fn solve(problem: &Problem) -> Result<Solution> {
    let context = problem.context();
    let space = problem.space()?;
    let before = check_nominal(problem, context)?;
    let answer = match &before {
        Some(before) if before.holds && problem.constraints.allow_as_given(&before.point) => {
            Answer::unchanged(before, problem)
        }
        // A search that was stopped still checks what it has.
        _ => context.uninterrupted(|uninterrupted| {
            // The warnings of the many models on the way do not concern the answer, and are dropped.
            let on_the_way = context.with_transient_cache(context.monitor.quiet());
            let (searched, verified) = (&problem.within(&on_the_way), &problem.within(uninterrupted));
            Solver { searched, verified, space: &space, context }.solve()
        })?,
    };
    warn_of_caveats(problem, &answer.search, &answer.checked);
    Ok(report(problem, answer, before))
}

fn report(problem: &Problem, answer: Answer, before: Option<CheckedPoint>) -> Solution {
    let Answer { status, checked, search, proved } = answer;
    // The final check may put the answer a rounding error beyond a bound that is as tight as can be.
    let bound =
        proved.lower_bound.map(|bound| if status.is_success() { bound.min(checked.cost(problem)) } else { bound });
    let is_about_cost = problem.cost.is_some() && !problem.has_objective();
    let cost_lower_bound = bound.filter(|_| is_about_cost && (status != SearchStatus::NotFound));
    let objective_bound =
        bound.filter(|_| problem.has_objective() && status.is_success()).map(|bound| problem.sign() * bound + 0.0);
    let mut results = checked.results;
    let meets_all = results.iter().all(|result| result.holds);
    for (result, before) in results.iter_mut().zip(before.into_iter().flat_map(|before| before.results)) {
        result.before = Some(Box::new(before));
    }
    let result = SearchResult {
        model: checked.model.filter(|_| problem.outside.is_none()),
        status,
        valuation: problem.values(&checked.point),
        objective: checked.objective.map(Real),
        objective_bound: objective_bound.map(Real),
        proved_gap: proved.gap.filter(|&gap| problem.has_optimum() && status.is_success() && gap < 1.0).map(Real),
        boxes: proved.boxes as u64,
        results,
        margin: Some(checked.clearance.share).filter(|share| meets_all && share.is_finite()).map(Real),
        evaluations: search.visits.len() as u64,
        method: problem.options.method,
        stop: search.stop,
        seed: problem.options.seed,
        files: Vec::new(),
        exported: None,
    };
    let original = problem.cost.as_ref().map(|cost| problem.values(&cost.nominal)).unwrap_or_default();
    let cost = problem.cost_at(&checked.point);
    Solution { result, point: checked.point, visits: search.visits, original, cost, cost_lower_bound }
}

/// A repair's requirements at the nominal values, if those give a valid model.
fn check_nominal(problem: &Problem, context: &Context) -> Result<Option<CheckedPoint>> {
    let Some(cost) = &problem.cost else { return Ok(None) };
    match verify::check(problem, &cost.nominal) {
        Err(error) if error.kind() == ErrorKind::Input => {
            context.warn(format!("the nominal values give no valid model: {}", error.message()));
            Ok(None)
        }
        checked => checked.map(Some),
    }
}

pub fn warn_of_invalid_points(context: &Context, invalid: usize, all: usize) {
    if invalid > 0 {
        context.warn(format!(
            "{invalid} of the {all} points evaluated gave no valid model or no result, and were passed over"
        ));
    }
}

fn warn_of_caveats(problem: &Problem, search: &SearchRun, answer: &CheckedPoint) {
    let context = problem.context();
    warn_of_invalid_points(context, search.invalid_visits(), search.visits.len());
    for result in answer.results.iter().filter(|result| result.undecided) {
        let property = &result.property;
        context.warn(format!("{property}: a comparison lies within the error bound, so it does not count as met"));
    }
    let is_near_miss = |&violation: &f64| violation <= NEAR_MISS * SAFETY_MARGIN * problem.options.precision;
    if !answer.holds && answer.results.iter().all(|result| result.holds) && !answer.clearance.suffices {
        context.warn_with("the best point meets the requirements, but not with the margin", Remedy::LowerMargin);
    } else if !answer.holds && search.best.score.margins.iter().all(is_near_miss) {
        context.warn_with("the best point misses by about the precision", Remedy::RefinePrecision);
    }
    for (parameter, &value) in problem.parameters.iter().zip(&answer.point) {
        if !parameter.range.contains(value) || !parameter.levels.contains(value) {
            context.warn(format!("the nominal value of `{}` lies outside its range", parameter.name));
        }
    }
}

//! A Pareto front: finds it, checks each of its points afresh, and reports it.

use schemars::JsonSchema;
use serde::Serialize;

use super::oracle::Evaluator;
use super::problem::Problem;
use super::report::{RequirementResult, SearchStatus};
use super::solution::warn_of_invalid_points;
use super::verify::{self, CheckedPoint};
use crate::base::values::{Real, Values};
use crate::base::{ErrorKind, Result};
use crate::experiment::ModelSummary;
use crate::optimise::pareto::{self, FrontOptions, covers};
use crate::optimise::{SearchStop, Space};

/// What `pareto` found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ParetoReport {
    /// The model at the first point of the front, or without one where the requirements came nearest to hold.
    pub model: Option<ModelSummary>,
    /// `found` if the front has a point.
    pub status: SearchStatus,
    /// What was to be least or greatest.
    pub objectives: Vec<ParetoObjective>,
    /// Valuations that meet the requirements, none of which beats another in every objective. The best in the first
    /// objective comes first.
    pub front: Vec<ParetoPoint>,
    /// Whether every valuation was evaluated, so that the front is the whole and true one.
    pub exact: bool,
    /// The position in `front`, from 1, of the point that was written as a model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen: Option<usize>,
    /// The points that the search evaluated, with or without a gradient.
    pub evaluations: u64,
    /// Why the search ended.
    pub stop: SearchStop,
    /// The seed that repeats this search.
    pub seed: u64,
    /// The model's files that were written.
    pub files: Vec<String>,
    /// What `exportresults` writes, if its file is `stdout`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exported: Option<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// One objective of a front.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ParetoObjective {
    /// As it was written, after its name if it has one.
    pub expression: String,
    /// Which way is better.
    pub direction: ObjectiveDirection,
}

/// Whether an objective is to be least or greatest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ObjectiveDirection {
    /// Least.
    Minimize,
    /// Greatest.
    Maximize,
}

/// One point of a front, checked afresh.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ParetoPoint {
    /// The parameters' values.
    pub valuation: Values,
    /// Each objective's value there, in the order of the report's `objectives`.
    pub objectives: Vec<Real>,
    /// A proved bound on the absolute error of each.
    pub errors: Vec<Real>,
    /// Each requirement there.
    pub results: Vec<RequirementResult>,
}

/// A report, with the values of each of its points in the order of the problem's parameters.
pub struct Front {
    pub report: ParetoReport,
    pub points: Vec<Vec<f64>>,
}

/// `most` is the number of points of a front that is not exact.
pub fn front(problem: &Problem, most: usize) -> Result<Front> {
    let (context, options, space) = (problem.context(), problem.options, problem.space()?);
    let start = problem.start();
    let wanted = FrontOptions {
        points: most,
        max_evaluations: options.max_evaluations,
        start: start.as_deref(),
        precision: options.precision,
        seed: options.seed,
    };
    // The warnings of the many models on the way do not concern the answer, and are dropped.
    let on_the_way = context.with_transient_cache(context.monitor.quiet());
    let searched = problem.within(&on_the_way);
    let found = pareto::front(&space, &Evaluator::new(&searched, &on_the_way.monitor), &wanted, &context.monitor)?;
    warn_of_invalid_points(context, found.invalid, found.evaluations);
    // A search that was stopped still checks what it has.
    let (checked, model) = context.uninterrupted(|uninterrupted| -> Result<_> {
        let silent = uninterrupted.with_transient_cache(uninterrupted.monitor.clone());
        let checked = check_all(&problem.within(&silent), &space, found.points.iter().map(|own| &own.point[..]))?;
        let first = checked.first().map_or(&found.nearest.point, |first| &first.point);
        let model = verify::as_found(&problem.within(uninterrupted), first)?.model;
        Ok((checked, model))
    })?;
    // A point that could not be solved, or that lies within the error of a bound, may belong to the true front.
    let exact = found.is_exact && found.doubtful == 0;
    if found.is_exact && !exact {
        context.warn(format!(
            "{} valuation(s) could not be solved or decided, so the front may lack them",
            found.doubtful
        ));
    }
    let objective = |own: &super::Objective| ParetoObjective {
        expression: own.title.clone(),
        direction: if own.is_maximised { ObjectiveDirection::Maximize } else { ObjectiveDirection::Minimize },
    };
    let point = |own: &CheckedPoint| ParetoPoint {
        valuation: problem.values(&own.point),
        objectives: own.terms.iter().map(|term| Real(term.value)).collect(),
        errors: own.terms.iter().map(|term| Real(term.error())).collect(),
        results: own.results.clone(),
    };
    let report = ParetoReport {
        model,
        status: match (checked.is_empty(), exact) {
            (false, _) => SearchStatus::Found,
            (true, true) => SearchStatus::Infeasible,
            (true, false) => SearchStatus::NotFound,
        },
        objectives: problem.objectives().map(objective).collect(),
        front: checked.iter().map(point).collect(),
        exact,
        chosen: None,
        evaluations: found.evaluations as u64,
        stop: found.stop,
        seed: options.seed,
        files: Vec::new(),
        exported: None,
        warnings: Vec::new(),
    };
    Ok(Front { report, points: checked.into_iter().map(|own| own.point).collect() })
}

/// The points that pass their check and that no other then covers, in order.
fn check_all<'p>(
    problem: &Problem,
    space: &Space,
    points: impl Iterator<Item = &'p [f64]>,
) -> Result<Vec<CheckedPoint>> {
    let mut checked: Vec<(Vec<f64>, CheckedPoint)> = Vec::new();
    for point in points {
        match verify::rounded(problem, space, point, &problem.context().monitor) {
            Ok(own) if own.holds => {
                let signed =
                    problem.objectives().zip(&own.terms).map(|(objective, term)| objective.sign() * term.value);
                checked.push((signed.collect(), own));
            }
            Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
            _ => {}
        }
    }
    checked.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    // In this order, only an earlier point can cover a later one.
    let mut kept: Vec<(Vec<f64>, CheckedPoint)> = Vec::new();
    for (criteria, own) in checked {
        if !kept.iter().any(|(other, _)| covers(other, &criteria, 0.0)) {
            kept.push((criteria, own));
        }
    }
    Ok(kept.into_iter().map(|(_, own)| own).collect())
}

impl ParetoReport {
    /// The index of the point that is nearest to the best of every objective, each measured by its span on the front.
    pub(crate) fn compromise(&self) -> usize {
        let shortfall = |point: &ParetoPoint, (index, objective): (usize, &ParetoObjective)| {
            let values = self.front.iter().map(|own| own.objectives[index].0).filter(|value| value.is_finite());
            let (low, high) =
                values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), own| (low.min(own), high.max(own)));
            let best = if objective.direction == ObjectiveDirection::Maximize { high } else { low };
            if high > low { ((point.objectives[index].0 - best) / (high - low)).powi(2) } else { 0.0 }
        };
        let distance = |&index: &usize| -> f64 {
            self.objectives.iter().enumerate().map(|objective| shortfall(&self.front[index], objective)).sum()
        };
        (0..self.front.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    }
}

//! The final check of a point: a fresh, sound check of exactly the digits that will be written.

use super::instance::Instance;
use super::outside::{Outside, OutsideAnswer};
use super::problem::Problem;
use super::report::RequirementResult;
use crate::base::values::{Real, Value, assignments};
use crate::base::{Interval, Monitor, Result, number};
use crate::check::{Checker, QueryValue, Valuation};
use crate::experiment::{ModelSummary, title};
use crate::logic::scale::{Accuracy, Clearance, SAFETY_MARGIN};
use crate::logic::specification::{Robustness, Specification};
use crate::optimise::Space;
use crate::solve::Estimate;

/// The numbers of significant digits to try, where any valuation will do and where the best is wanted.
const DIGITS_OF_ANY: [usize; 3] = [4, 7, 11];
const DIGITS_OF_BEST: [usize; 3] = [7, 9, 12];

/// A change below this share of the greatest is the search's noise, and is taken back.
const NO_CHANGE: f64 = 1e-7;

#[derive(Clone)]
pub struct CheckedPoint {
    pub point: Vec<f64>,
    /// Whether every requirement surely holds, and has the problem's margin.
    pub holds: bool,
    /// The clearance of the requirement that is nearest to its bound.
    pub clearance: Clearance,
    pub results: Vec<RequirementResult>,
    /// The value of each objective of the models. Unless they are a front's, `objective` is their sum.
    pub terms: Vec<Estimate>,
    pub objective: Option<f64>,
    pub model: Option<ModelSummary>,
}

impl CheckedPoint {
    /// What a proof takes it to cost: the objective with the sign that makes lower better, or else the cost of a repair.
    pub fn cost(&self, problem: &Problem) -> f64 {
        self.objective.map_or_else(|| problem.cost_at(&self.point), |objective| problem.sign() * objective)
    }

    /// Whether it may be offered as the answer.
    pub fn is_acceptable(&self, problem: &Problem) -> bool {
        self.holds && problem.max_cost.is_none_or(|most| problem.cost_at(&self.point) <= most)
    }
}

/// Checks a point that a search found, and names it in an error.
pub fn as_found(problem: &Problem, point: &[f64]) -> Result<CheckedPoint> {
    let at_point = || format!("(at {})", assignments(&problem.values(point).into_iter().take(10).collect()));
    check(problem, point).map_err(|error| error.context(at_point()))
}

/// The size against which a change of the objective counts. For a probability near 1, that is its distance from 1.
pub fn objective_size(objective: f64) -> f64 {
    if (0.5..=1.0).contains(&objective) { (1.0 - objective).max(1e-9) } else { objective.abs() }
}

/// Checks a point that meets the requirements, with as few digits as leave it as good. Once `monitor` has
/// stopped, there is time for one check only, of the point as it is.
pub fn rounded(problem: &Problem, space: &Space, best: &[f64], monitor: &Monitor) -> Result<CheckedPoint> {
    let exact = || as_found(problem, best);
    let slack = SAFETY_MARGIN * problem.options.precision;
    // Only an objective needs the unrounded point's check, to compare with.
    let full = problem.has_objective().then(exact).transpose()?;
    if space.count().is_finite() {
        return full.map_or_else(exact, Ok);
    }
    let keeps = |sign: f64, full: f64, own: f64| own == full || sign * (own - full) <= slack * objective_size(full);
    let is_as_good = |checked: &CheckedPoint| match &full {
        None => true,
        Some(CheckedPoint { objective: Some(full), .. }) => {
            checked.objective.is_none_or(|own| keeps(problem.sign(), *full, own))
        }
        Some(full) => (problem.objectives().zip(full.terms.iter().zip(&checked.terms)))
            .all(|(objective, (full, own))| keeps(objective.sign(), full.value, own.value)),
    };
    let is_as_cheap = |point: &Vec<f64>| {
        let cost = problem.cost.as_ref().filter(|_| full.is_none());
        cost.is_none_or(|cost| {
            cost.of(point) <= (cost.of(best) * (1.0 + slack)).min(problem.max_cost.unwrap_or(f64::INFINITY))
        })
    };
    let restored = without_noise(problem, best);
    let is_nominal = |axis: usize| problem.cost.as_ref().is_some_and(|cost| restored[axis] == cost.nominal[axis]);
    let digits = if full.is_some() || problem.cost.is_some() { DIGITS_OF_BEST } else { DIGITS_OF_ANY };
    for point in
        digits.into_iter().filter_map(|digits| space.shorten(&restored, digits, is_nominal)).filter(is_as_cheap)
    {
        if monitor.check().is_err() {
            break;
        }
        // A rounded point that gives no valid model is passed over, like one that fails.
        if let Some(checked) = check(problem, &point).ok().filter(|checked| checked.holds && is_as_good(checked)) {
            return Ok(checked);
        }
    }
    full.map_or_else(exact, Ok)
}

/// The point with the parameters that have nearly kept their nominal values set back to those.
fn without_noise(problem: &Problem, point: &[f64]) -> Vec<f64> {
    let Some(cost) = &problem.cost else { return point.to_vec() };
    let change = |axis: usize| (point[axis] - cost.nominal[axis]).abs() / problem.parameters[axis].range.width();
    let greatest = (0..point.len()).map(change).filter(|change| change.is_finite()).fold(0.0, f64::max);
    let is_noise = |axis: usize| {
        change(axis) <= NO_CHANGE * greatest
            || number::round_to_digits(point[axis], DIGITS_OF_BEST[0]) == cost.nominal[axis]
    };
    (0..point.len()).map(|axis| if is_noise(axis) { cost.nominal[axis] } else { point[axis] }).collect()
}

pub fn check(problem: &Problem, point: &[f64]) -> Result<CheckedPoint> {
    let mut checked = CheckedPoint {
        point: point.to_vec(),
        holds: true,
        clearance: Clearance::of_truth(true),
        results: Vec::new(),
        terms: Vec::new(),
        objective: None,
        model: None,
    };
    for instance in &problem.instances {
        let monitor = &instance.experiment.context.monitor;
        instance.at(&problem.parameters, point, problem.options.precision, monitor, |checker, valuation, _| {
            checked.model.get_or_insert(ModelSummary::of(&checker.model));
            for index in 0..instance.requirement_count() {
                let (result, clearance) = requirement(instance, checker, valuation, index, problem.accuracy())?;
                checked.results.push(result);
                checked.clearance = checked.clearance.and(clearance);
            }
            for (objective, query) in instance.objectives.iter().zip(instance.requirement_count()..) {
                let answer = valuation.answer(query, problem.options.precision)?;
                let pick = if objective.is_maximised { f64::min } else { f64::max };
                let worse = |a: Estimate, b: Estimate| Estimate {
                    value: pick(a.value, b.value),
                    range: Interval::new(pick(a.range.low, b.range.low), pick(a.range.high, b.range.high)),
                };
                checked.terms.extend(answer.value.estimates().reduce(worse));
                checked.holds &= !answer.undecided;
            }
            Ok(())
        })?;
    }
    checked.objective = checked.terms.iter().map(|term| term.value).reduce(|a, b| a + b).filter(|_| !problem.is_front);
    if let Some(outside) = problem.outside {
        add_outside(problem, outside, &mut checked)?;
    }
    checked.holds &= checked.results.iter().all(|result| result.holds);
    checked.holds &= problem.accuracy().is_met_by(checked.clearance);
    Ok(checked)
}

fn add_outside(problem: &Problem, outside: &Outside, checked: &mut CheckedPoint) -> Result<()> {
    for (question, meaning) in outside.ask(&problem.values(&checked.point))? {
        let (value, holds, shortfall) = match meaning {
            OutsideAnswer::Term(value) => {
                *checked.objective.get_or_insert(0.0) += value;
                continue;
            }
            OutsideAnswer::Truth(holds) => (Value::Bool(holds), holds, None),
            OutsideAnswer::Compared(comparison) => {
                checked.clearance = checked.clearance.and(comparison.clearance(problem.margin));
                let (holds, distance) = (comparison.holds(), (comparison.value - comparison.bound).abs());
                (Value::Real(Real(comparison.value)), holds, (!holds).then_some(Real(distance)))
            }
        };
        checked.results.push(RequirementResult {
            property: question.property.clone(),
            constants: problem.instances[0].point.values(),
            value,
            error: None,
            holds,
            undecided: false,
            shortfall,
            before: None,
        });
    }
    Ok(())
}

fn requirement(
    instance: &Instance,
    checker: &Checker,
    valuation: &mut Valuation,
    index: usize,
    accuracy: Accuracy,
) -> Result<(RequirementResult, Clearance)> {
    let (answer, query) = (valuation.answer(index, accuracy.precision)?, &checker.queries[index]);
    let holds = answer.value == QueryValue::Truth(true) && !answer.undecided;
    let mut result = RequirementResult {
        property: title(&instance.experiment.selected[index]),
        constants: instance.point.values(),
        value: Value::Bool(holds),
        error: Some(Real(0.0)),
        holds,
        undecided: answer.undecided,
        shortfall: None,
        before: None,
    };
    let specification = Specification::of(query, &instance.signed);
    let evaluation = valuation.evaluate(index, specification.precision(accuracy.precision))?;
    let robustness = Robustness::combine(true, specification.robustness(&evaluation, accuracy)?.into_iter().map(Ok))?;
    if let Some((order, state)) = robustness.source.filter(|_| specification.is_one_comparison()) {
        let (measured, bound) = order.measured_and_bound(query);
        let (estimate, bound) = (evaluation.estimate(measured, state)?, evaluation.estimate(bound, state)?.value);
        (result.value, result.error) = (Value::Real(Real(estimate.value)), Some(Real(estimate.error())));
        result.shortfall = (!holds).then_some(Real((estimate.value - bound).abs()));
    }
    Ok((result, robustness.clearance))
}

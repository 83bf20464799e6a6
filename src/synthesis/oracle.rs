//! A problem as the oracle of a search: from points to scores and their derivatives.

use indexmap::IndexMap;

use super::instance::Instance;
use super::outside::{Outside, OutsideAnswer};
use super::problem::Problem;
use crate::base::arithmetic::Binary;
use crate::base::{ErrorKind, Monitor, Result, parallel};
use crate::check::{Ahead, Evaluation};
use crate::ir::Expr;
use crate::logic::Query;
use crate::logic::scale::{Scale, violation_of_truth};
use crate::logic::specification::{Robustness, Specification, is_continuous, measures_probability};
use crate::model::{Node, StateId};
use crate::optimise::{Gradients, Oracle, Score};

/// Points are evaluated in groups of this size, which fills the SIMD lanes and does not depend on the threads.
const CHUNK: usize = 8;

/// A bounded operator walks the model many times where an unbounded one walks it a few.
const BOUNDED_EFFORT: usize = 20;

/// The least effort, in transitions, assumed for a point that needs a model of its own. Building is costly,
/// and the model for another value may be of any size.
const REBUILD_EFFORT: usize = 100_000;

pub struct Evaluator<'a> {
    problem: &'a Problem<'a>,
    /// The scale on which the search sees the objective.
    pub scale: Scale,
    monitor: Monitor,
}

/// The score of one point, while the instances add their parts to it.
struct PartialScore {
    /// Its objective is the plain sum of the terms.
    score: Score,
    /// `None` if they are not wanted, or once some part has none.
    gradients: Option<Gradients>,
    surely_fails: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem<'a>, monitor: &Monitor) -> Self {
        Self { problem, scale: objective_scale(problem), monitor: monitor.clone() }
    }

    fn score_in_chunks(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        let chunks: Vec<&[Vec<f64>]> = points.chunks(CHUNK).collect();
        Ok(parallel::map(chunks.len(), |chunk| self.score_chunk(chunks[chunk]))?.concat())
    }

    /// Gives each state space to one job, so that no two threads build the same.
    fn score_by_state_space(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        let mut groups: IndexMap<Vec<u64>, Vec<usize>> = IndexMap::new();
        for (index, point) in points.iter().enumerate() {
            let structural = self.problem.instances.iter().flat_map(|instance| &instance.structural);
            groups.entry(structural.map(|&axis| point[axis].to_bits()).collect()).or_default().push(index);
        }
        let by_group = parallel::map(groups.len(), |group| {
            let own: Vec<Vec<f64>> = groups[group].iter().map(|&index| points[index].clone()).collect();
            Ok([self.score_chunk(&own[..1])?, self.score_in_chunks(&own[1..])?].concat())
        })?;
        let mut scores = vec![Score::invalid(); points.len()];
        for (&index, score) in groups.values().flatten().zip(by_group.into_iter().flatten()) {
            scores[index] = score;
        }
        Ok(scores)
    }

    /// Scores up to [`CHUNK`] points on one thread. Every population passes through here.
    fn score_chunk(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        let solve_ahead = |instance: &Instance| {
            let own = points.iter().map(|point| instance.symbolic.iter().map(|&axis| point[axis]).collect());
            let own: Vec<Vec<f64>> = if instance.structural.is_empty() { own.collect() } else { Vec::new() };
            instance.representatives[0].checker.solve_ahead(&own, &self.monitor).into_iter()
        };
        let mut by_instance: Vec<_> = self.problem.instances.iter().map(solve_ahead).collect();
        let mut next = || by_instance.iter_mut().map(|ahead| ahead.next().unwrap_or_default()).collect();
        points.iter().map(|point| Ok(self.evaluate(point, false, next())?.0)).collect()
    }

    /// A point at which the model is not valid, or cannot be solved, is merely a bad point.
    fn evaluate(&self, point: &[f64], with_gradients: bool, ahead: Vec<Ahead>) -> Result<(Score, Option<Gradients>)> {
        self.monitor.check()?;
        match self.score_point(point, with_gradients, ahead) {
            Ok(PartialScore { score, gradients, .. })
                if !score.margins.iter().chain([&score.objective]).chain(&score.criteria).any(|x| x.is_nan()) =>
            {
                Ok((score, gradients))
            }
            Err(error) if !matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit) => Err(error),
            failed => {
                let is_doubtful = failed.is_err_and(|error| error.kind() == ErrorKind::Limit);
                self.monitor.check().map(|()| (Score { is_doubtful, ..Score::invalid() }, None))
            }
        }
    }

    fn score_point(&self, point: &[f64], with_gradients: bool, ahead: Vec<Ahead>) -> Result<PartialScore> {
        let problem = self.problem;
        let gradients = with_gradients.then(|| Gradients {
            margins: Vec::new(),
            objective: vec![0.0; point.len()],
            criteria: Vec::new(),
        });
        let mut partial = PartialScore { score: Score::satisfied(), gradients, surely_fails: false };
        let mut ahead = ahead.into_iter();
        for instance in &problem.instances {
            self.add_instance(instance, point, ahead.next().unwrap_or_default(), &mut partial)?;
        }
        if let Some(outside) = problem.outside {
            self.add_outside(outside, point, &mut partial)?;
        }
        partial.score.is_doubtful = !partial.score.holds && !partial.surely_fails && problem.margin == 0.0;
        let sum = partial.score.objective;
        partial.score.objective = match &problem.cost {
            Some(cost) if !problem.has_objective() => cost.of(point),
            _ => problem.sign() * self.scale.apply(sum),
        };
        let by_objective = partial.gradients.iter_mut().flat_map(|gradients| &mut gradients.objective);
        by_objective.for_each(|derivative| *derivative = problem.sign() * self.scale.chain(sum, *derivative));
        Ok(partial)
    }

    fn add_instance(
        &self,
        instance: &Instance,
        point: &[f64],
        mut ahead: Ahead,
        partial: &mut PartialScore,
    ) -> Result<()> {
        let precision = self.problem.options.precision;
        instance.at(&self.problem.parameters, point, precision, &self.monitor, |checker, valuation, is_symbolic| {
            partial.gradients.take_if(|_| !is_symbolic);
            if is_symbolic {
                valuation.adopt(std::mem::take(&mut ahead));
            }
            for (index, query) in checker.queries.iter().enumerate().take(instance.requirement_count()) {
                let specification = Specification::of(query, &instance.signed);
                let mut evaluation = valuation.evaluate(index, specification.precision(precision))?;
                let mut is_true = true;
                for state in evaluation.initial_states() {
                    is_true &= evaluation.estimate(&query.expr, state)?.value != 0.0;
                }
                partial.score.holds &= is_true && !evaluation.is_undecided();
                partial.surely_fails |= !is_true && !evaluation.is_undecided();
                for robustness in specification.robustness(&evaluation, self.problem.accuracy())? {
                    partial.score.holds &= self.problem.accuracy().is_met_by(robustness.clearance);
                    self.add_margin(instance, &mut evaluation, robustness, partial)?;
                }
            }
            for (objective, query) in instance.objectives.iter().zip(instance.requirement_count()..) {
                self.add_objective(instance, objective.sign(), &mut valuation.evaluate(query, precision)?, partial)?;
            }
            Ok(())
        })
    }

    /// An outside oracle gives no derivatives. NaN has the search find them by differences.
    fn add_outside(&self, outside: &Outside, point: &[f64], partial: &mut PartialScore) -> Result<()> {
        let accuracy = self.problem.accuracy();
        for (_, meaning) in outside.ask(&self.problem.values(point))? {
            let (holds, violation, derivative) = match meaning {
                OutsideAnswer::Term(value) => {
                    partial.score.objective += value;
                    if let Some(gradients) = &mut partial.gradients {
                        gradients.objective.fill(f64::NAN);
                    }
                    continue;
                }
                // A truth is a step function, so differences would find nothing.
                OutsideAnswer::Truth(holds) => (holds, violation_of_truth(holds), 0.0),
                OutsideAnswer::Compared(comparison) => {
                    let has_margin = accuracy.is_met_by(comparison.clearance(accuracy.margin));
                    (comparison.holds() && has_margin, comparison.violation(accuracy), f64::NAN)
                }
            };
            partial.score.holds &= holds;
            partial.score.margins.push(violation);
            if let Some(gradients) = &mut partial.gradients {
                gradients.margins.push(vec![derivative; point.len()]);
            }
        }
        Ok(())
    }

    fn add_margin(
        &self,
        instance: &Instance,
        evaluation: &mut Evaluation,
        robustness: Robustness,
        partial: &mut PartialScore,
    ) -> Result<()> {
        partial.score.margins.push(robustness.violation);
        let Some(mut gradients) = partial.gradients.take() else { return Ok(()) };
        let mut sum = vec![0.0; gradients.objective.len()];
        if let Some((order, state)) = robustness.source {
            for (side, sign) in [(order.smaller, 1.0), (order.larger, -1.0)] {
                let value = evaluation.estimate(side, state)?.value;
                if !add_gradient(instance, evaluation, (side, state), &mut sum, |derivative| {
                    sign * order.metric.scale.chain(value, derivative)
                })? {
                    return Ok(());
                }
            }
        }
        mark_unknown(instance, evaluation.query, &mut sum);
        gradients.margins.push(sum);
        partial.gradients = Some(gradients);
        Ok(())
    }

    /// Of several initial states, the worst counts.
    fn add_objective(
        &self,
        instance: &Instance,
        sign: f64,
        evaluation: &mut Evaluation,
        partial: &mut PartialScore,
    ) -> Result<()> {
        let expr = &evaluation.query.expr;
        let mut worst: Option<(f64, StateId)> = None;
        for state in evaluation.initial_states() {
            let value = evaluation.estimate(expr, state)?.value;
            worst = worst.filter(|&(known, _)| sign * known >= sign * value).or(Some((value, state)));
        }
        let Some((value, state)) = worst else { return Ok(()) };
        partial.score.holds &= !evaluation.is_undecided();
        let factor = if self.problem.is_front { sign } else { 1.0 };
        match self.problem.is_front {
            true => partial.score.criteria.push(factor * value),
            false => partial.score.objective += value,
        }
        let Some(mut gradients) = partial.gradients.take() else { return Ok(()) };
        if self.problem.is_front {
            gradients.criteria.push(vec![0.0; gradients.objective.len()]);
        }
        let sum = gradients.criteria.last_mut().unwrap_or(&mut gradients.objective);
        if add_gradient(instance, evaluation, (expr, state), sum, |derivative| factor * derivative)? {
            mark_unknown(instance, evaluation.query, sum);
            partial.gradients = Some(gradients);
        }
        Ok(())
    }
}

/// The scale on which a search sees the objective: logarithmic if that is one probability, or one reward
/// without losses.
pub fn objective_scale(problem: &Problem) -> Scale {
    let instance = problem.instances.iter().find(|own| !own.objectives.is_empty());
    let is_one_term = problem.directions().count() == 1;
    let measure = |own: &Instance| {
        let query = own.queries().last()?;
        measures_probability(query, &own.signed, &query.expr)
    };
    match instance.filter(|_| is_one_term).and_then(measure) {
        Some(true) => Scale::LogOdds,
        Some(false) => Scale::Log,
        None => Scale::Linear(1.0),
    }
}

/// Adds the gradient of a part of the query in a state to `sum`. Gives false if it has none.
fn add_gradient(
    instance: &Instance,
    evaluation: &mut Evaluation,
    (expr, state): (&Expr, StateId),
    sum: &mut [f64],
    scaled: impl Fn(f64) -> f64,
) -> Result<bool> {
    if !expr.reads_input() || instance.symbolic.is_empty() {
        return Ok(true);
    }
    let gradient = match evaluation.gradient(expr, state, |_| false) {
        // The value is still good where the adjoint cannot be had.
        Err(error) if error.kind() == ErrorKind::Limit => None,
        gradient => gradient?,
    };
    instance
        .symbolic
        .iter()
        .zip(gradient.iter().flatten())
        .for_each(|(&axis, &derivative)| sum[axis] += scaled(derivative));
    Ok(gradient.is_some())
}

/// Sets to NaN the derivatives by structural parameters and time bounds. The adjoint does not give them, so
/// the search must take differences.
fn mark_unknown(instance: &Instance, query: &Query, gradients: &mut [f64]) {
    let in_times = query.operators().flat_map(|operator| operator.times()).flat_map(|time| time.value.inputs());
    let axes = in_times.map(|input| instance.symbolic[input]).chain(instance.structural.iter().copied());
    axes.for_each(|axis| gradients[axis] = f64::NAN);
}

impl Oracle for Evaluator<'_> {
    fn score(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        if self.problem.outside.is_some() {
            return self.score_chunk(points);
        }
        if self.problem.instances.iter().all(|instance| instance.structural.is_empty()) {
            self.score_in_chunks(points)
        } else {
            self.score_by_state_space(points)
        }
    }

    fn differentiate(&self, point: &[f64]) -> Result<(Score, Option<Gradients>)> {
        self.evaluate(point, true, Vec::new())
    }

    fn is_smooth(&self) -> bool {
        let is_smooth = |instance: &Instance| {
            let (requirements, objective) = instance.queries().split_at(instance.requirement_count());
            requirements.iter().all(|query| Specification::of(query, &instance.signed).is_smooth())
                && objective.iter().all(|query| is_continuous(&query.expr))
                && instance.queries().iter().flat_map(Query::operators).all(|operator| operator.has_fixed_states())
                && instance.structural.iter().all(|&axis| self.problem.parameters[axis].levels.is_discrete())
        };
        self.problem.instances.iter().all(is_smooth) && self.problem.outside.is_none_or(|outside| outside.is_smooth())
    }

    fn has_kinks(&self) -> bool {
        let has_kinks = |instance: &Instance| {
            let model = &instance.representatives[0].checker.model;
            let is_extreme = |(_, node)| matches!(node, Node::Binary(Binary::Min | Binary::Max, ..) | Node::Select(..));
            model.graph.is_nondeterministic()
                || model.kind.has_intervals()
                || model.initial.len() > 1
                || model.table.entries().any(is_extreme)
                || instance.queries().iter().any(|query| query.counts_states() || query.operators().count() > 1)
        };
        self.problem.outside.is_some() || self.problem.instances.iter().any(has_kinks)
    }

    fn effort(&self) -> usize {
        let effort = |instance: &Instance| {
            let operators = instance.queries().iter().flat_map(Query::operators);
            let walks: usize = operators.map(|own| if own.times().next().is_some() { BOUNDED_EFFORT } else { 1 }).sum();
            let size = instance.representatives[0].checker.model.graph.branch_count();
            if instance.structural.is_empty() { size * walks } else { (size * walks).max(REBUILD_EFFORT) }
        };
        if self.problem.outside.is_some() { usize::MAX } else { self.problem.instances.iter().map(effort).sum() }
    }
}

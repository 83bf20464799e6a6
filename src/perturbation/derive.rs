//! From a query to its expansions.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::expansion::Expansion;
use crate::base::{Error, Interval, Monitor, Remedy, Result, limits};
use crate::check::{Checker, Evaluation, ValueExpression};
use crate::ir::Expr;
use crate::model::{Jet, StateId};
use crate::solve::{Estimate, Horizon, Plan, Setting};

/// Beyond this many parameters, one adjoint pass for each costs less than a lane for each pair.
const MOST_BY_JETS: usize = 20;

/// The step for central differences of gradients, relative to a parameter's size. Their error is then about
/// its square from truncation, and the gradients' precision over it from noise.
const STEP: f64 = 1e-4;

/// A derivative is made of differences between the values of states, so those need more digits than a result.
const GRADIENT_PRECISION: f64 = 1e-10;

/// A number to expand in the first few of a checker's parameters.
pub struct Target<'a> {
    pub checker: &'a Checker,
    pub query: usize,
    /// The query's expression, or a part of it.
    pub expr: &'a Expr,
    /// The range of each parameter that varies. The model is valid all over this box.
    pub region: &'a [Interval],
    pub precision: f64,
    pub monitor: &'a Monitor,
}

pub struct Expanded {
    pub expansion: Expansion,
    /// The value, as the sound solvers give it.
    pub estimate: Estimate,
    /// What is not smooth at the nominal point, if anything.
    pub kink: Option<&'static str>,
    /// Whether the Hessian comes from differences of exact gradients.
    pub by_differences: bool,
}

/// The expansion at each of `points`, which must give the same weights.
pub fn expand(target: &Target, points: &[Vec<f64>]) -> Result<Vec<Expanded>> {
    let (model, count) = (&target.checker.model, target.region.len());
    let expressions: Vec<(Estimate, ValueExpression)> =
        points.iter().map(|point| target.value_expression(point)).collect::<Result<_>>()?;
    target.check_cancellation(&points[0], &expressions[0].1)?;
    // The jets of the table, and a few vectors of them.
    let bytes = 8 * Jet::lane_count(count) as u64 * (model.table.len() + 4 * model.states()) as u64;
    let by_differences = count > MOST_BY_JETS || !limits::has_room(bytes);
    let derivatives = match by_differences {
        true => points.iter().map(|point| target.differences(point)).collect::<Result<_>>()?,
        false => target.by_jets(&points[0], &expressions)?,
    };
    let in_weights = model.table.kink(&model.table.values(&points[0]), |parameter| parameter < count);
    let finish = |((estimate, expression), (gradient, hessian)): ((Estimate, ValueExpression), Derivatives)| {
        if !gradient.iter().chain(&hessian).all(|derivative| derivative.is_finite()) {
            return Err(target.not_differentiable("a derivative is infinite or undefined there"));
        }
        let varies = |input: usize| input < count || input >= points[0].len();
        let kink = in_weights.or_else(|| expression.table.kink(&expression.table.values(&expression.inputs), varies));
        let (parameters, nominal) = (model.table.parameters[..count].to_vec(), expression.inputs[..count].to_vec());
        Ok(Expanded {
            expansion: Expansion { parameters, nominal, value: estimate.value, gradient, hessian },
            estimate,
            kink,
            by_differences,
        })
    };
    expressions.into_iter().zip(derivatives).map(finish).collect()
}

/// A plan, its horizons, and the jets of its states at each.
type Pass<'a> = (&'a Arc<Plan>, Vec<Horizon>, Vec<Vec<Jet>>);

type Derivatives = (DVector<f64>, DMatrix<f64>);

impl Target<'_> {
    fn state(&self) -> StateId {
        self.checker.model.initial[0]
    }

    fn not_differentiable(&self, reason: &str) -> Error {
        Error::unsupported(format!("the result has no expansion at the nominal values: {reason}"))
            .at(self.expr.span())
            .remedy(Remedy::MoveNominalValues)
    }

    /// The sound value at a point.
    pub fn value(&self, point: &[f64]) -> Result<Estimate> {
        self.checker.with_scratch(|scratch| {
            let mut valuation = self.checker.at(point, scratch, self.monitor)?;
            valuation.precise(self.query, self.precision)?.estimate(self.expr, self.state())
        })
    }

    fn value_expression(&self, point: &[f64]) -> Result<(Estimate, ValueExpression)> {
        self.checker.with_scratch(|scratch| {
            let mut valuation = self.checker.at(point, scratch, self.monitor)?;
            let evaluation = valuation.precise(self.query, self.precision)?;
            let estimate = evaluation.estimate(self.expr, self.state())?;
            if !estimate.value.is_finite() {
                return Err(self.not_differentiable("it is infinite there"));
            }
            Ok((estimate, evaluation.value_expression(self.expr, self.state())?))
        })
    }

    /// Fails where rounding would swamp the derivatives.
    fn check_cancellation(&self, point: &[f64], expression: &ValueExpression) -> Result<()> {
        /// The parameters move by this share of their size, over which the weights are as good as linear.
        const NUDGE: f64 = 1e-6;
        /// The most that rounding may add to an elasticity.
        const TOLERANCE: f64 = 1e-4;
        let nudged = |(index, &value): (usize, &f64)| {
            let size =
                self.region.get(index).map_or(0.0, |range| if value == 0.0 { range.width() } else { value.abs() });
            Interval::new(value, value + NUDGE * size)
        };
        let model = &*self.checker.model;
        let ranges = model.table.enclose(&point.iter().enumerate().map(nudged).collect::<Vec<_>>());
        let spreads: Vec<f64> = ranges.iter().map(|range| range.width() / NUDGE).collect();
        let weights = &model.table.values(point);
        let setting = Setting { model, weights, precision: self.precision, monitor: self.monitor };
        let mut plans: Vec<&Arc<Plan>> = expression.operands.iter().map(|operand| &operand.plan).collect();
        plans.dedup_by(|a, b| Arc::ptr_eq(a, b));
        for plan in plans {
            if plan.cancellation(&setting, &spreads)? > TOLERANCE {
                return Err(Error::unsupported("rounding swamps the derivatives: a cycle is taken too many times")
                    .at(self.expr.span())
                    .remedy(Remedy::AvoidDerivatives));
            }
        }
        Ok(())
    }

    /// The parameters that vary as variables, and the others as constants.
    fn jets(&self, values: &[f64]) -> Vec<Jet> {
        let count = self.region.len();
        values
            .iter()
            .enumerate()
            .map(
                |(index, &value)| {
                    if index < count { Jet::variable(count, index, value) } else { Jet::constant(count, value) }
                },
            )
            .collect()
    }

    /// The gradient and the Hessian at each point, from one pass of second-order jets through each plan.
    fn by_jets(&self, point: &[f64], expressions: &[(Estimate, ValueExpression)]) -> Result<Vec<Derivatives>> {
        let (model, count) = (&*self.checker.model, self.region.len());
        let (weights, weight_jets) = (model.table.values(point), model.table.expand(count, &self.jets(point)));
        let setting = Setting { model, weights: &weights, precision: self.precision, monitor: self.monitor };
        let operands = || expressions.iter().flat_map(|(_, expression)| &expression.operands);

        // One pass for each plan, whatever the number of horizons.
        let mut passes: Vec<Pass> = Vec::new();
        for operand in operands() {
            if !passes.iter().any(|(plan, ..)| plan.problem == operand.plan.problem) {
                let mut horizons: Vec<Horizon> = operands()
                    .filter(|other| other.plan.problem == operand.plan.problem)
                    .map(|other| other.horizon)
                    .collect();
                horizons.dedup();
                let jets = self.plan_with_all_transitions(&operand.plan, &setting, point)?.expand(
                    &setting,
                    &weight_jets,
                    &horizons,
                )?;
                passes.push((&operand.plan, horizons, jets));
            }
        }
        let derivatives = |(_, expression): &(Estimate, ValueExpression)| {
            let mut inputs = self.jets(&expression.inputs[..point.len()]);
            inputs.extend(expression.operands.iter().filter_map(|operand| {
                let (plan, horizons, jets) = passes.iter().find(|(plan, ..)| plan.problem == operand.plan.problem)?;
                let by_state = &jets[horizons.iter().position(|&horizon| horizon == operand.horizon)?];
                Some(by_state[if plan.problem.everywhere { operand.state.index() } else { 0 }].clone())
            }));
            let jet = &expression.table.expand(count, &inputs)[expression.root.index()];
            (DVector::from_fn(count, |i, _| jet.first(i)), DMatrix::from_fn(count, count, |i, j| jet.second(i, j)))
        };
        Ok(expressions.iter().map(derivatives).collect())
    }

    /// A plan that keeps the transitions whose weight is 0 only at the nominal point.
    fn plan_with_all_transitions(&self, plan: &Arc<Plan>, setting: &Setting, point: &[f64]) -> Result<Arc<Plan>> {
        if !plan.is_on_boundary {
            return Ok(Arc::clone(plan));
        }
        // Irrational shares, since a weight that vanishes in the middle of a box is not unusual.
        let inside = self.region.iter().zip(1..).map(|(range, axis)| {
            range.low + range.width() * (f64::from(axis) * std::f64::consts::FRAC_1_SQRT_2).fract()
        });
        let weights =
            setting.model.table.values(&inside.chain(point[self.region.len()..].iter().copied()).collect::<Vec<_>>());
        if weights.iter().zip(setting.weights).all(|(&inside, &nominal)| (inside == 0.0) == (nominal == 0.0))
            && self.region.iter().all(|range| !range.is_point())
        {
            return Ok(Arc::clone(plan));
        }
        if !plan.is_bounded() {
            return Err(self.not_differentiable(
                "a weight is 0 there, and an unbounded property may jump where the graph changes",
            ));
        }
        // All other entries keep their nominal values, since the signs of rewards shape a plan too.
        let nonzero = |(&nominal, inside): (&f64, f64)| if nominal == 0.0 { inside } else { nominal };
        let weights: Vec<f64> = setting.weights.iter().zip(weights).map(nonzero).collect();
        Plan::new(&Setting { weights: &weights, ..*setting }, plan.problem.clone()).map(Arc::new)
    }

    /// The derivatives by the parameters that vary, if there are any at this valuation.
    fn adjoint(&self, evaluation: &mut Evaluation) -> Result<Option<Vec<f64>>> {
        let count = self.region.len();
        let gradient = evaluation.gradient(self.expr, self.state(), |parameter| parameter < count)?;
        Ok(gradient.map(|all| all[..count].to_vec()))
    }

    /// The exact gradient, and the Hessian from differences of exact gradients inside the box.
    fn differences(&self, point: &[f64]) -> Result<Derivatives> {
        let count = self.region.len();
        let gradient = |point: &[f64]| {
            let found = self.checker.with_scratch(|scratch| {
                let mut valuation = self.checker.at(point, scratch, self.monitor)?;
                self.adjoint(&mut valuation.evaluate(self.query, self.precision.min(GRADIENT_PRECISION))?)
            })?;
            found.map(DVector::from_vec).ok_or_else(|| self.not_differentiable("a weight is 0 there"))
        };
        let column = |axis: usize| {
            let range = self.region[axis];
            let step = STEP * [point[axis].abs(), range.width()].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0);
            let ends = [-step, step].map(|offset| {
                if range.is_point() {
                    point[axis] + offset
                } else {
                    (point[axis] + offset).clamp(range.low, range.high)
                }
            });
            let [below, above] = ends.map(|end| gradient(&[&point[..axis], &[end], &point[axis + 1..]].concat()));
            Ok(((above? - below?) / (ends[1] - ends[0])).as_slice().to_vec())
        };
        let columns = DMatrix::from_vec(count, count, crate::base::parallel::map(count, column)?.concat());
        Ok((gradient(point)?, (&columns + columns.transpose()) / 2.0))
    }
}

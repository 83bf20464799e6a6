//! `P`, `R` and `S` at one valuation: the problem that each poses, and the plan for it.

use std::sync::Arc;

use super::evaluation::{Evaluation, Values};
use super::query::{Accumulation, Operator, Quantity};
use crate::base::{Interval, Result};
use crate::model::StateSet;
use crate::solve::{self, Estimate, Horizon, Measure, Plan, Problem, Workspace};

/// Above this, a bound on a probability is better judged by the probability of the opposite.
const NEARLY_ONE: f64 = 1.0 - 1e-5;

impl Evaluation<'_> {
    /// What an operator asks of the solvers at this valuation. The leaves inside it must be known.
    pub(super) fn problem(&self, operator: &Operator) -> Result<(Problem, Horizon)> {
        let (model, parameters) = (self.setting.model, self.parameters);
        let mut horizon = Horizon::default();
        let measure = match &operator.quantity {
            Quantity::Share(states) => Measure::Share(self.states(states)?),
            Quantity::Probability(path) => {
                let nothing = || Arc::new(StateSet::with_capacity(model.states()));
                let (safe, target, delayed) = match path.horizon(model.kind, parameters)? {
                    Some((window, delayed)) => {
                        horizon = window;
                        (self.states(&path.safe)?, self.states(&path.target)?, delayed)
                    }
                    None => (nothing(), nothing(), false),
                };
                Measure::Probability(solve::Path {
                    nexts: path.nexts,
                    safe,
                    target,
                    negated: path.negated,
                    delayed,
                    bounded: path.to.is_some(),
                })
            }
            Quantity::Reward(structure, accumulation) => {
                horizon.to = operator.times().next().map_or(Ok(0.0), |time| time.at(model.kind, parameters))?;
                let accumulation = match accumulation {
                    Accumulation::Until(target) => solve::Accumulation::Until(self.states(target)?),
                    Accumulation::Total => solve::Accumulation::Total,
                    Accumulation::Cumulative(_) => solve::Accumulation::Cumulative,
                    Accumulation::Instant(_) => solve::Accumulation::Instant,
                    Accumulation::LongRun => solve::Accumulation::LongRun,
                };
                Measure::Reward(*structure, accumulation)
            }
        };
        Ok((Problem { measure, direction: operator.direction, everywhere: operator.everywhere, rival: None }, horizon))
    }

    pub(super) fn operator(&mut self, index: usize, operator: &Operator) -> Result<Values> {
        let (problem, horizon) = self.problem(operator)?;
        let mut estimates = match std::mem::take(&mut self.leaves[index].values) {
            Values::Numbers { estimates, .. } => estimates,
            _ => Vec::new(),
        };
        let plan = operator.plans.plan(&self.setting, problem)?;
        self.run(index, 0, &plan, horizon, &mut estimates)?;

        let is_blurred = |estimate: &Estimate| estimate.value > NEARLY_ONE && !estimate.range.is_point();
        if let Measure::Probability(path) = &plan.problem.measure
            && operator.has_bound
            && !plan.decides_ones()
            && estimates.iter().any(is_blurred)
        {
            let measure = Measure::Probability(solve::Path { negated: !path.negated, ..path.clone() });
            let opposite = Problem { measure, direction: operator.direction.flipped_if(true), ..plan.problem.clone() };
            let mut misses = Vec::new();
            self.run(index, 1, &operator.plans.plan(&self.setting, opposite)?, horizon, &mut misses)?;
            estimates
                .iter_mut()
                .zip(misses)
                .filter(|(estimate, _)| is_blurred(estimate))
                .for_each(|(estimate, miss)| *estimate = one_minus(miss));
        }
        Ok(Values::Numbers { estimates, everywhere: operator.everywhere })
    }

    fn run(
        &mut self,
        leaf: usize,
        side: usize,
        plan: &Arc<Plan>,
        horizon: Horizon,
        estimates: &mut Vec<Estimate>,
    ) -> Result<()> {
        let run = &mut self.leaves[leaf].runs[side];
        let workspace = run
            .take()
            .filter(|(last, ..)| Arc::ptr_eq(last, plan))
            .map_or_else(Workspace::default, |(_, workspace, _)| workspace);
        let (_, workspace, _) = run.insert((Arc::clone(plan), workspace, horizon));
        plan.solve(&self.setting, horizon, workspace, estimates)
    }
}

/// A probability from that of its opposite. It is 1 only if it is exactly 1.
fn one_minus(miss: Estimate) -> Estimate {
    if miss.value == 0.0 {
        return Estimate::exact(1.0);
    }
    Estimate::below_one(1.0 - miss.value, Interval::point(1.0) - miss.range)
}

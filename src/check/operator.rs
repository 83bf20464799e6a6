//! `P`, `R` and `S` at one valuation: the problem that each poses, and the plan for it.

use std::sync::Arc;

use super::evaluation::{Evaluation, Run, Values};
use super::lower::Objective;
use crate::base::{Interval, Result};
use crate::logic::{Operator, RewardBound};
use crate::model::StateSet;
use crate::solve::{self, Accumulation, Estimate, Horizon, Measure, Plan, Problem, RewardLimit, Setting, Workspace};

/// Errors are relative, so above this the default precision leaves at most one digit of the distance to 1.
/// A bound on such a probability is judged by the probability of the opposite event.
const NEARLY_ONE: f64 = 1.0 - 1e-5;

impl Evaluation<'_> {
    /// What an operator asks of the solvers at this valuation. The leaves inside it must be known.
    pub(super) fn problem(&self, operator: &Operator) -> Result<(Problem, Horizon)> {
        let kind = self.setting.model.kind;
        let lowered = &self.lowered.operators[operator.id];
        let mut horizon = Horizon::default();
        let measure = match &lowered.objective {
            Objective::Until { nexts, safe, target, bounds, reward_bounds, negated } => {
                let window = bounds.at(kind, self.parameters)?;
                let (safe, target) = if let Some(window) = window {
                    horizon = Horizon { from: window.from.unwrap_or(0.0), to: window.to };
                    (self.states(safe)?, self.states(target)?)
                } else {
                    // No path reaches a target within an empty window.
                    let nothing = Arc::new(StateSet::with_capacity(self.setting.model.states()));
                    (Arc::clone(&nothing), nothing)
                };
                let delayed = window.is_some_and(|window| window.from.is_some());
                let bounded = bounds.to.is_some();
                let path = solve::Path { nexts: *nexts, safe, target, negated: *negated, delayed, bounded };
                let limit = |bound: &RewardBound| {
                    Ok(RewardLimit { structure: bound.structure, range: bound.at(self.parameters)? })
                };
                let limits: Vec<RewardLimit> = reward_bounds.iter().map(limit).collect::<Result<_>>()?;
                if limits.is_empty() { Measure::Probability(path) } else { Measure::RewardBounded(path, limits) }
            }
            Objective::Ltl(formula) => Measure::Ltl(self.ltl_goal(formula)?),
            Objective::LtlReward(source, formula) => {
                Measure::Reward(*source, Accumulation::UntilLtl(self.co_safe_goal(formula)?))
            }
            Objective::SteadyState(states) => Measure::SteadyState(self.states(states)?),
            Objective::ReachabilityReward(structure, target) => {
                Measure::Reward(*structure, Accumulation::Until(self.states(target)?))
            }
            Objective::TotalReward(structure) => Measure::Reward(*structure, Accumulation::Total),
            Objective::LongRunReward(structure) => Measure::Reward(*structure, Accumulation::LongRun),
            Objective::CumulativeReward(structure, bound) => {
                horizon.to = bound.at(kind, self.parameters)?;
                Measure::Reward(*structure, Accumulation::Cumulative)
            }
            Objective::InstantaneousReward(structure, bound) => {
                horizon.to = bound.at(kind, self.parameters)?;
                Measure::Reward(*structure, Accumulation::Instant)
            }
        };
        let (direction, nature) = (lowered.direction, lowered.nature);
        Ok((Problem { measure, direction, nature, everywhere: operator.everywhere, opponent: None }, horizon))
    }

    /// Solves the operator that is the leaf with this index, on a model without a sink.
    pub(super) fn solve(
        &mut self,
        index: usize,
        operator: &Operator,
        problem: Problem,
        horizon: Horizon,
    ) -> Result<Vec<Estimate>> {
        let (plan, mut estimates) = self.solve_event(index, operator, problem, horizon)?;
        if operator.has_bound
            && !plan.decides_ones()
            && estimates.iter().any(is_nearly_one)
            && let Some(opposite) = plan.problem.opposite()
        {
            let misses = self.solve_opposite(index, operator, opposite, horizon)?;
            for (estimate, miss) in estimates.iter_mut().zip(misses) {
                if is_nearly_one(estimate) {
                    *estimate = one_minus(miss);
                }
            }
        }
        Ok(estimates)
    }

    /// Gradients go back through the latest such solution.
    pub(super) fn solve_event(
        &mut self,
        index: usize,
        operator: &Operator,
        problem: Problem,
        horizon: Horizon,
    ) -> Result<(Arc<Plan>, Vec<Estimate>)> {
        let memory = &mut self.leaves[index];
        let mut estimates = match std::mem::take(&mut memory.values) {
            Values::Numbers { estimates, .. } => estimates,
            _ => Vec::new(),
        };
        let plan = self.lowered.operators[operator.id].plans.plan(&self.setting, problem)?;
        run(&plan, &self.setting, horizon, &mut memory.run, &mut estimates)?;
        Ok((plan, estimates))
    }

    pub(super) fn solve_opposite(
        &mut self,
        index: usize,
        operator: &Operator,
        opposite: Problem,
        horizon: Horizon,
    ) -> Result<Vec<Estimate>> {
        let plan = self.lowered.operators[operator.id].plans.plan(&self.setting, opposite)?;
        let mut misses = Vec::new();
        run(&plan, &self.setting, horizon, &mut self.leaves[index].complement, &mut misses)?;
        Ok(misses)
    }
}

pub(super) fn is_nearly_one(estimate: &Estimate) -> bool {
    estimate.value > NEARLY_ONE && !estimate.range.is_point()
}

/// Solves a plan, in the workspace of the `latest` run if that had the same plan.
fn run(
    plan: &Arc<Plan>,
    setting: &Setting,
    horizon: Horizon,
    latest: &mut Option<Run>,
    estimates: &mut Vec<Estimate>,
) -> Result<()> {
    let reusable = latest.take().filter(|latest| Arc::ptr_eq(&latest.plan, plan));
    let workspace = reusable.map_or_else(Workspace::default, |latest| latest.workspace);
    let run = latest.insert(Run { plan: Arc::clone(plan), workspace, horizon });
    plan.solve(setting, horizon, &mut run.workspace, estimates)
}

/// A probability from that of its opposite. Its range reaches 1 only if that of the opposite reaches 0.
pub(super) fn one_minus(miss: Estimate) -> Estimate {
    let (value, range) = (1.0 - miss.value, Interval::point(1.0) - miss.range);
    if miss.range.low == 0.0 { Estimate { value, range } } else { Estimate::below_one(value, range) }
}

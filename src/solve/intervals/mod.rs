//! Interval DTMCs and MDPs. At each step, and knowing the scheduler's choice, nature picks a distribution that fits
//! the row's intervals.
//!
//! Its best pick is greedy: every branch gets its lower end, and what is left goes to the successors in the order of
//! their values. A bounded question does that step by step. For an unbounded one, an order for each row is a policy,
//! which leaves an ordinary model for the ordinary solvers.

mod bounded;
mod gradient;
mod policy;
mod policy_iteration;
mod qualitative;
mod relaxation;
mod resolved;
mod rows;
mod unbounded;

use super::rewards::{Part, RewardRates};
use super::{Accumulation, Estimate, Horizon, Measure, Path, Problem, Setting};
use crate::base::{Error, Result};
use crate::model::{BranchId, ChoiceId, Model};
use bounded::Walk;
pub use gradient::backpropagate;
use rows::Rows;
pub use unbounded::Optimum;

/// Whether nature has anything to pick. If each interval is a single number, the ordinary solvers do.
pub fn is_uncertain(model: &Model) -> bool {
    model.kind.has_intervals() && model.table.has_intervals()
}

/// Fails for what no valuation can answer.
pub fn check_support(setting: &Setting, problem: &Problem) -> Result<()> {
    match problem.measure {
        Measure::SteadyState(_) | Measure::Reward(_, Accumulation::LongRun) => {
            Err(Error::unsupported("long-run values of an interval model are not supported")
                .hint("ask for the reward over a long time with C<=k, and divide by k"))
        }
        Measure::Reward(source, _) if RewardRates::whole(setting.model, source, setting.weights).part == Part::Both => {
            Err(Error::unsupported("negative rewards in an interval model are not supported")
                .hint("ask for gains and losses apart, each in a reward structure of its own"))
        }
        _ => Ok(()),
    }
}

/// Fails if nature can give a transition the probability 0, for a question that the graph must help to answer.
pub fn require_fixed_graph(setting: &Setting, question: &str) -> Result<()> {
    if Rows::new(setting, None)?.fix_the_graph() {
        return Ok(());
    }
    Err(Error::unsupported(format!("{question} is not supported where an interval lets a probability be 0"))
        .hint("give each interval a positive lower end"))
}

/// Whether a probability comes out as 1 exactly when it is 1.
pub fn decides_ones(problem: &Problem) -> bool {
    matches!(&problem.measure, Measure::Probability(path) if !path.bounded && !path.delayed && path.nexts == 0)
}

/// An estimate for each initial state, or for every state, and how an unbounded part of the question was solved.
pub fn solve(setting: &Setting, problem: &Problem, horizon: Horizon) -> Result<(Vec<Estimate>, Option<Optimum>)> {
    let rows = &Rows::for_problem(setting, problem)?;
    let (estimates, optimum) = match &problem.measure {
        Measure::Probability(path) => solve_path(rows, problem, path, horizon)?,
        Measure::Reward(_, Accumulation::Cumulative) => (Walk::new(rows, problem).cumulative(horizon.to)?, None),
        &Measure::Reward(source, Accumulation::Instant) => {
            (Walk::new(rows, problem).instant(source, horizon.to)?, None)
        }
        _ => {
            let optimum = Optimum::find(rows, problem)?;
            (optimum.estimates.clone(), Some(optimum))
        }
    };
    if problem.everywhere {
        return Ok((estimates, optimum));
    }
    Ok((setting.model.initial.iter().map(|&state| estimates[state]).collect(), optimum))
}

fn solve_path(
    rows: &Rows,
    problem: &Problem,
    path: &Path,
    horizon: Horizon,
) -> Result<(Vec<Estimate>, Option<Optimum>)> {
    let mut walk = Walk::new(rows, problem);
    if path.bounded {
        let window = walk.window(path, horizon.to - horizon.from)?;
        return Ok((walk.before_window(path, horizon, window)?, None));
    }
    let until = Measure::Probability(Path { nexts: 0, delayed: false, ..path.clone() });
    let optimum = Optimum::find(rows, &Problem { measure: until, ..problem.clone() })?;
    Ok((walk.before_window(path, horizon, optimum.estimates.clone())?, Some(optimum)))
}

/// A choice for each state that attains the value of a question which counts no steps.
pub fn optimal_scheduler(setting: &Setting, problem: &Problem) -> Result<Vec<ChoiceId>> {
    let rows = &Rows::for_problem(setting, problem)?;
    Optimum::find(rows, problem)?.scheduler(rows)
}

/// Nature's optimal policy for such a question: the branches of each row, in the order in which it fills them.
pub fn optimal_orders(setting: &Setting, problem: &Problem) -> Result<Vec<BranchId>> {
    Ok(Optimum::find(&Rows::for_problem(setting, problem)?, problem)?.policy.orders)
}

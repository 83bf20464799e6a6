//! Questions about a number of steps, as unbounded ones about the product with the steps so far.

use std::sync::Arc;

use super::{Reduction, wanted};
use crate::base::Result;
use crate::model::{BranchId, ChoiceId, RewardSource, Rewards, StateId, WeightId};
use crate::solve::{Accumulation, Horizon, Measure, Path, Problem, Setting};
use crate::transform::{Memory, Product};

/// `None` if no steps are counted.
pub fn reduce(setting: &Setting, problem: &Problem, horizon: Horizon) -> Result<Option<Reduction>> {
    Ok(Some(match &problem.measure {
        Measure::Probability(path) if path.nexts > 0 || path.delayed || path.bounded => {
            until(setting, problem, path, horizon)?
        }
        &Measure::Reward(source, Accumulation::Cumulative) => {
            cumulative(setting, problem, source, horizon.to as usize)?
        }
        &Measure::Reward(source, Accumulation::Instant) => {
            let instant = horizon.to as usize;
            let mut reduction = cumulative(setting, problem, source, instant + 1)?;
            let now = reduction.product.states_where(|_, steps| steps == instant);
            for rewards in &mut reduction.model.rewards {
                let earned = |(state, &id): (usize, &WeightId)| {
                    if now.contains(StateId::new(state)) { id } else { WeightId::ZERO }
                };
                *rewards =
                    Rewards { state: rewards.state.iter().enumerate().map(earned).collect(), ..Rewards::default() };
            }
            reduction
        }
        _ => return Ok(None),
    }))
}

fn until(setting: &Setting, problem: &Problem, path: &Path, horizon: Horizon) -> Result<Reduction> {
    let first = path.nexts + horizon.from as usize;
    let last = path.bounded.then(|| path.nexts + horizon.to as usize);
    let is_target = |state: StateId, steps: usize| steps >= first && path.target.contains(state);
    let is_safe = |state: StateId, steps: usize| steps < path.nexts || Some(steps) != last && path.safe.contains(state);
    let product = count(setting, problem, last.unwrap_or(first), |state, steps| {
        is_safe(state, steps) && !is_target(state, steps)
    })?;
    let until = Path {
        safe: Arc::new(product.states_where(is_safe)),
        ..Path::eventually(product.states_where(is_target), path.negated)
    };
    Ok(Reduction::new(setting, problem, product, Measure::Probability(until)))
}

fn cumulative(setting: &Setting, problem: &Problem, source: RewardSource, last: usize) -> Result<Reduction> {
    let product = count(setting, problem, last, |_, steps| steps < last)?;
    let ends = Arc::new(product.states_where(|_, steps| steps == last));
    Ok(Reduction::new(setting, problem, product, Measure::Reward(source, Accumulation::Until(ends))))
}

/// Counts occur in ascending order, so each is its own number in the product.
fn count(
    setting: &Setting,
    problem: &Problem,
    most: usize,
    goes_on: impl Fn(StateId, usize) -> bool,
) -> Result<Product> {
    let starts = wanted(setting.model, problem).into_iter().map(|state| (state, 0));
    Ok(Product::new(&setting.model.graph, &mut Counter { most, goes_on }, starts, setting.monitor)?.0)
}

struct Counter<F> {
    most: usize,
    goes_on: F,
}

impl<F: Fn(StateId, usize) -> bool> Memory for Counter<F> {
    type State = usize;

    fn allows(&self, steps: usize, state: StateId, _: ChoiceId) -> bool {
        (self.goes_on)(state, steps)
    }

    fn next(&mut self, steps: usize, _: StateId, _: ChoiceId, _: BranchId) -> Result<usize> {
        Ok(self.most.min(steps + 1))
    }
}

//! Turns a question that needs memory into one about a product that does not.

mod ltl;
mod reward_bounds;
mod steps;

use super::{Accumulation, Horizon, Measure, Problem, Setting};
use crate::base::Result;
use crate::model::{Model, StateId};
use crate::transform::Product;
pub use ltl::Acceptance;

pub struct Reduction {
    /// Its initial states stand for the states whose values are wanted, in their order.
    pub model: Model,
    pub problem: Problem,
    /// Whether the problem holds only for valuations that make the same weights 0.
    pub depends_on_zeros: bool,
    pub(super) product: Product,
    /// How a path that has reached the problem's target goes on to satisfy a formula that no prefix decides.
    pub(super) acceptances: Vec<Acceptance>,
}

impl Reduction {
    /// `None` if the solvers take the problem as it is.
    pub fn of(setting: &Setting, problem: &Problem) -> Result<Option<Self>> {
        Ok(Some(match &problem.measure {
            Measure::Ltl(goal) => ltl::probability(setting, problem, goal)?,
            Measure::Reward(source, Accumulation::UntilLtl(goal)) => ltl::reward(setting, problem, *source, goal)?,
            Measure::RewardBounded(path, limits) => reward_bounds::reduce(setting, problem, path, limits)?,
            Measure::Probability(_) | Measure::SteadyState(_) | Measure::Reward(..) => return Ok(None),
        }))
    }

    /// The same for a scheduler, which must count steps where a solver need not. Time must be discrete.
    pub(super) fn for_scheduler(setting: &Setting, problem: &Problem, horizon: Horizon) -> Result<Option<Self>> {
        Self::of(setting, problem)?.map_or_else(|| steps::reduce(setting, problem, horizon), |found| Ok(Some(found)))
    }

    /// Asks for `measure` on a product that was started from the [wanted] states.
    fn new(setting: &Setting, problem: &Problem, product: Product, measure: Measure) -> Self {
        let model = product.model(setting.model, |structure| Some(structure) == measure.structure());
        Self { model, problem: problem.at_starts(measure), depends_on_zeros: false, product, acceptances: Vec::new() }
    }
}

/// The states whose values a problem asks for.
pub fn wanted(model: &Model, problem: &Problem) -> Vec<StateId> {
    if problem.everywhere { model.state_ids().collect() } else { model.initial.clone() }
}

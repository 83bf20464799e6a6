//! Turns a question that needs memory into one about a product that does not.

mod ltl;
mod reward_bounds;
mod steps;

use std::borrow::Cow;

use super::{Accumulation, Horizon, Measure, Problem, Setting};
use crate::base::Result;
use crate::graph::Owners;
use crate::model::{Model, StateId, WeightId};
use crate::transform::Product;
pub use ltl::Acceptance;

pub struct Reduction {
    /// Its initial states stand for the states whose values are wanted, in their order.
    pub model: Model,
    pub problem: Problem,
    /// Whether the problem holds only for valuations that make the same weights 0.
    pub depends_on_zeros: bool,
    /// Whether all rates of some state are 0 at this valuation.
    pub(super) has_stuck_states: bool,
    pub(super) product: Product,
    /// How a path that has reached the problem's target goes on to satisfy a formula that no prefix decides.
    pub(super) acceptances: Vec<Acceptance>,
}

impl Reduction {
    /// `None` if the solvers take the problem as it is.
    pub fn of(setting: &Setting, problem: &Problem) -> Result<Option<Self>> {
        Ok(Some(match &problem.measure {
            Measure::Ltl(goal) => with_deadlocks(setting, |own| ltl::probability(own, problem, goal))?,
            Measure::Reward(source, Accumulation::UntilLtl(goal)) => {
                with_deadlocks(setting, |own| ltl::reward(own, problem, *source, goal))?
            }
            Measure::RewardBounded(path, limits) => reward_bounds::reduce(setting, problem, path, limits)?,
            Measure::Probability(_) | Measure::SteadyState(_) | Measure::Reward(..) => return Ok(None),
        }))
    }

    /// The same for a scheduler, which must count steps where a solver need not. Time must be discrete.
    pub fn for_scheduler(setting: &Setting, problem: &Problem, horizon: Horizon) -> Result<Option<Self>> {
        Self::of(setting, problem)?.map_or_else(|| steps::reduce(setting, problem, horizon), |found| Ok(Some(found)))
    }

    /// Asks for `measure` on a product that was started from the [wanted] states.
    fn new(setting: &Setting, problem: &Problem, product: Product, measure: Measure) -> Self {
        let model = product.model(setting.model, |structure| Some(structure) == measure.structure());
        Self {
            model,
            problem: problem.at_starts(measure),
            depends_on_zeros: false,
            has_stuck_states: false,
            product,
            acceptances: Vec::new(),
        }
    }
}

/// In a CTMC, a state whose rates are all 0 at this valuation is a deadlock. It needs its self-loop before the product is
/// built, since an automaton goes on reading there.
fn with_deadlocks(setting: &Setting, reduce: impl FnOnce(&Setting) -> Result<Reduction>) -> Result<Reduction> {
    let Setting { model, weights, .. } = *setting;
    if !model.kind.is_continuous_time() {
        return reduce(setting);
    }
    let (mut looping, owners) = (Cow::Borrowed(model), Owners::new(&model.graph));
    for choice in model.graph.choice_ids().filter(|&own| model.graph.row(own).all(|(_, id)| weights[id] == 0.0)) {
        let (looping, branch) = (looping.to_mut(), model.graph.branches(choice).start);
        looping.graph.targets[branch] = owners.of(choice);
        looping.graph.weights[branch] = WeightId::ONE;
        for rewards in &mut looping.rewards {
            let earned = [rewards.choice.get_mut(choice.index()), rewards.branch.get_mut(branch.index())];
            earned.into_iter().flatten().for_each(|reward| *reward = WeightId::ZERO);
        }
    }
    let reduction = reduce(&Setting { model: &looping, ..*setting })?;
    Ok(Reduction { depends_on_zeros: true, has_stuck_states: matches!(looping, Cow::Owned(_)), ..reduction })
}

/// The states whose values a problem asks for.
pub fn wanted(model: &Model, problem: &Problem) -> Vec<StateId> {
    if problem.everywhere { model.state_ids().collect() } else { model.initial.clone() }
}

//! The two DTMCs of a CTMC. In both, a reward per unit of time becomes one per step, so that the
//! expected reward until a target is reached stays the same.

use super::branches::{is_deadlock_loop, merge_branches};
use super::overflow::{check_exit_rates, check_rewards};
use super::rewards::normalise_rewards;
use crate::base::arithmetic::Binary;
use crate::base::{Error, Remedy, Result};
use crate::model::{Graph, Model, ModelType, NO_ACTION, Rewards, StateId, WeightId};

/// PRISM's factor. Any above 1 gives each state a self-loop, which makes the chain aperiodic.
const RATE_MARGIN: f64 = 1.02;

/// Replaces a CTMC by the chain of its jumps.
pub fn embed(model: &mut Model) -> Result<()> {
    require_ctmc(model, "embedded")?;
    check_exit_rates(model)?;
    for state in model.state_ids() {
        let exit = exit_rate(model, state);
        let rewards = model.rewards.iter_mut().filter_map(|rewards| rewards.state.get_mut(state.index()));
        let branches = model.graph.branches_of_state(state);
        for value in model.graph.weights[branches].iter_mut().chain(rewards) {
            *value = if *value == exit { WeightId::ONE } else { model.table.binary(Binary::Divide, *value, exit) };
        }
    }
    model.kind = ModelType::Dtmc;
    model.drop_zero_branches();
    check_rewards(model)
}

/// Replaces a CTMC by the chain of its states at the ticks of a Poisson clock, and gives its rate.
pub fn uniformise(model: &mut Model) -> Result<f64> {
    require_ctmc(model, "uniformised")?;
    check_exit_rates(model)?;
    normalise_rewards(model);
    let exits = constant_exit_rates(model)?;
    let rate = (RATE_MARGIN * exits.iter().copied().fold(0.0, f64::max)).min(f64::MAX);
    let divisor = model.table.constant(rate);
    let deadlocks = model.set_of(&model.deadlocks);
    let mut graph = Graph::new(false);
    // For each new branch the old one, or none for a tick at which nothing happens.
    let mut origins = Vec::new();
    for (state, exit) in model.state_ids().zip(exits) {
        let is_stuck = deadlocks.contains(state) && is_deadlock_loop(model, state);
        for branch in model.graph.branches_of_state(state).filter(|_| !is_stuck) {
            let probability = model.table.binary(Binary::Divide, model.graph.weights[branch], divisor);
            graph.push_branch(model.graph.targets[branch], probability);
            origins.push(Some(branch));
        }
        graph.push_branch(state, model.table.constant(if is_stuck { 1.0 } else { (rate - exit) / rate }));
        origins.push(None);
        graph.end_choice();
    }
    if !model.actions.is_empty() {
        model.actions = origins.iter().map(|origin| origin.map_or(NO_ACTION, |old| model.actions[old])).collect();
    }
    for Rewards { state, branch, .. } in &mut model.rewards {
        for reward in state {
            *reward = model.table.binary(Binary::Divide, *reward, divisor);
        }
        if !branch.is_empty() {
            *branch = origins.iter().map(|origin| origin.map_or(WeightId::ZERO, |old| branch[old])).collect();
        }
    }
    model.graph = graph;
    model.kind = ModelType::Dtmc;
    model.drop_zero_branches();
    merge_branches(model);
    check_rewards(model).map(|()| rate)
}

fn constant_exit_rates(model: &mut Model) -> Result<Vec<f64>> {
    let exits: Vec<WeightId> = model.state_ids().map(|state| exit_rate(model, state)).collect();
    exits.iter().map(|&exit| model.table.as_constant(exit)).collect::<Option<_>>().ok_or_else(|| {
        Error::unsupported("the uniformisation rate cannot depend on a parameter").remedy(Remedy::FixRates)
    })
}

/// The sum of a state's rates, self-loops included.
pub fn exit_rate(model: &mut Model, state: StateId) -> WeightId {
    let weights = &model.graph.weights[model.graph.branches_of_state(state)];
    // Adding numbers outside the table keeps partial sums out of it.
    match weights.iter().map(|&weight| model.table.as_constant(weight)).sum() {
        Some(sum) => model.table.constant(sum),
        None => model.table.sum(weights.iter().copied()),
    }
}

/// `chain` is the adjective of the DTMC that was asked for.
fn require_ctmc(model: &Model, chain: &str) -> Result<()> {
    match model.kind {
        ModelType::Ctmc => Ok(()),
        kind @ (ModelType::Dtmc | ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp) => {
            let error = Error::input(format!("the {chain} DTMC needs a CTMC, but the model's type is {kind}"));
            Err(error.remedy(Remedy::UseCtmc { chain: chain.to_owned(), kind: kind.to_string() }))
        }
    }
}

//! Makes a parameter of every transition out of some states, for a repair to change.

use rustc_hash::FxHashMap;

use crate::base::{Error, Interval, Remedy, Result};
use crate::model::{ChoiceId, Condition, Demand, Model, ModelType, StateId};

/// A search needs a bounded space, so a rate may rise to this many times its state's exit rate.
const RATE_HEADROOM: f64 = 1000.0;

/// A transition whose weight has become a parameter.
pub struct FreeWeight {
    /// `3->7`, or `3:0->7` for the first choice of state 3 in an MDP.
    pub name: String,
    pub range: Interval,
    /// The weight that the transition had.
    pub nominal: f64,
}

/// Frees the weights of `states`, which must be constant. The new parameters go after the model's own.
pub fn make_controllable(model: &mut Model, states: &[StateId]) -> Result<Vec<FreeWeight>> {
    model.kind.refuse_intervals("making rows controllable")?;
    let deadlocks = model.set_of(&model.deadlocks);
    let mut freed = Vec::new();
    for state in states.iter().copied().filter(|&state| !deadlocks.contains(state)) {
        for choice in model.graph.choices(state) {
            freed.extend(free_row(model, state, choice)?);
        }
    }
    Ok(freed)
}

fn free_row(model: &mut Model, state: StateId, choice: ChoiceId) -> Result<Vec<FreeWeight>> {
    let (source, is_distribution) = match model.kind {
        ModelType::Dtmc | ModelType::Idtmc => (state.to_string(), true),
        ModelType::Ctmc => (state.to_string(), false),
        ModelType::Mdp | ModelType::Imdp => (format!("{state}:{}", choice - model.graph.choices(state).start), true),
    };
    let branches = model.graph.branches(choice);
    // A probability that stands alone must stay 1.
    if is_distribution && branches.len() == 1 {
        return Ok(Vec::new());
    }
    let weights = constant_weights(model, state, choice)?;
    let range = Interval::new(0.0, if is_distribution { 1.0 } else { RATE_HEADROOM * weights.iter().sum::<f64>() });
    let mut freed = Vec::new();
    let mut seen = FxHashMap::<StateId, usize>::default();
    for (branch, nominal) in branches.clone().zip(weights) {
        let target = model.graph.targets[branch];
        // Two transitions may differ only in their actions. Primes tell their names apart.
        let earlier = *seen.entry(target).and_modify(|count| *count += 1).or_default();
        let name = format!("{source}->{target}{}", "'".repeat(earlier));
        model.graph.weights[branch] = model.table.parameter(model.table.parameters.len());
        model.table.parameters.push(name.clone());
        freed.push(FreeWeight { name, range, nominal });
    }
    if is_distribution {
        let weight = model.table.sum(model.graph.weights[branches].iter().copied());
        model.conditions.push(Condition { demand: Demand::SumsToOne, weight, state: state.to_string(), span: None });
    }
    Ok(freed)
}

fn constant_weights(model: &Model, state: StateId, choice: ChoiceId) -> Result<Vec<f64>> {
    let weights: Option<Vec<f64>> =
        model.graph.row(choice).map(|(_, weight)| model.table.as_constant(weight)).collect();
    weights.ok_or_else(|| {
        let state = model.describe(state);
        Error::input(format!("the transitions of state {state} depend on a parameter"))
            .remedy(Remedy::SeparateControl(state))
    })
}

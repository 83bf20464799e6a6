//! Derivatives under nature's optimal policy, which a small change of the intervals leaves optimal.

use super::resolved::Resolved;
use super::rows::Rows;
use super::unbounded::Optimum;
use crate::base::{ErrorKind, Result};
use crate::model::{BranchId, ChoiceId, StateId};
use crate::solve::reduction::Reduction;
use crate::solve::{Horizon, Plan, Problem, Setting, Workspace};

/// As [`Plan::backpropagate`]. `optimum` is what solving the problem gave.
pub fn backpropagate(
    setting: &Setting,
    (problem, horizon): (&Problem, Horizon),
    optimum: Option<&Optimum>,
    seed: Vec<(StateId, f64)>,
    by_weight: &mut [f64],
) -> Result<bool> {
    // Nature's best order may change from step to step, but not in the product with the steps so far.
    match (Reduction::for_scheduler(setting, problem, horizon), optimum) {
        (Ok(Some(reduction)), _) => {
            let seed = problem.seed_on_product(setting.model, seed);
            let rows = &Rows::for_problem(&Setting { model: &reduction.model, ..*setting }, &reduction.problem)?;
            under_policy(rows, &Optimum::find(rows, &reduction.problem)?, seed, by_weight)
        }
        (Ok(None), Some(optimum)) => under_policy(&Rows::for_problem(setting, problem)?, optimum, seed, by_weight),
        (Err(error), _) if error.kind() != ErrorKind::Limit => Err(error),
        _ => setting.monitor.check().map(|()| false),
    }
}

fn under_policy(rows: &Rows, optimum: &Optimum, seed: Vec<(StateId, f64)>, by_weight: &mut [f64]) -> Result<bool> {
    if is_on_boundary(rows) {
        return Ok(false);
    }
    let Optimum { arena, policy, .. } = optimum;
    let mut resolved = Resolved::of_policy(rows, arena, policy)?;
    // Equal probabilities share an entry, but move differently.
    let Resolved { model, weights, .. } = &mut resolved;
    for (index, weight) in model.graph.weights.iter_mut().enumerate() {
        weights.push(weights[*weight]);
        *weight = model.table.parameter(model.table.parameters.len() + index);
    }
    let setting = &Setting { precision: rows.setting.precision, ..resolved.setting(rows) };
    let (plan, mut workspace) = (Plan::new(setting, arena.problem.clone())?, Workspace::default());
    plan.solve(setting, Horizon::default(), &mut workspace, &mut Vec::new())?;
    let mut by_entry = vec![0.0; setting.weights.len()];
    if !plan.backpropagate(setting, Horizon::default(), &mut workspace, seed, &mut by_entry)? {
        return Ok(false);
    }
    // The rewards have kept their entries.
    by_weight.iter_mut().zip(&by_entry).for_each(|(sum, own)| *sum += own);
    let mut by_mass = vec![0.0; rows.graph.branch_count()];
    for (origin, &weight) in resolved.origins.iter().zip(&resolved.model.graph.weights) {
        origin.iter().for_each(|&branch| by_mass[branch] = by_entry[weight]);
    }
    let mut choices = arena.moving.ones().flat_map(|state| rows.graph.choices(state));
    Ok(choices.all(|choice| add_row(rows, optimum, choice, &by_mass, by_weight)))
}

/// From the derivatives by a row's probabilities to those by its ends. What one branch gains, the pivot loses. Gives
/// false if a branch whose end can move has no probability, and so no derivative by it.
fn add_row(rows: &Rows, optimum: &Optimum, choice: ChoiceId, by_mass: &[f64], by_weight: &mut [f64]) -> bool {
    let (table, (order, fill)) = (&rows.setting.model.table, optimum.policy.row(rows, choice));
    let has_pivot = rows.uncertain.contains(choice);
    let by_rest = if has_pivot { by_mass[order[fill.pivot]] } else { 0.0 };
    for (position, (branch, mass)) in rows.masses(order, fill).enumerate() {
        if !has_pivot || position != fill.pivot {
            let [low, high] = table.ends(rows.graph.weights[branch]);
            by_weight[if mass > rows.range(branch).low { high } else { low }] += by_mass[branch] - by_rest;
        }
    }
    fill.rest > 0.0 || !has_pivot || order.iter().all(|&own| is_constant(rows, own))
}

fn is_constant(rows: &Rows, branch: BranchId) -> bool {
    let table = &rows.setting.model.table;
    table.ends(rows.graph.weights[branch]).iter().all(|&end| table.as_constant(end).is_some())
}

/// Whether an end that depends on parameters is 0, or has just met the other end. The order says nothing there about
/// which way the probabilities will move.
fn is_on_boundary(rows: &Rows) -> bool {
    let Setting { model, weights, .. } = rows.setting;
    model.graph.weights.iter().any(|&id| {
        let [low, high] = model.table.ends(id);
        let has_closed = low != high && weights[low] >= weights[high];
        has_closed || rows.setting.vanishes(low) || rows.setting.vanishes(high)
    })
}

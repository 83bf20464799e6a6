//! Multiplies some rates of a CTMC by a new parameter.

use crate::base::arithmetic::Binary;
use crate::base::{Error, Result, Span};
use crate::model::{BranchId, ChoiceId, Condition, Demand, Model, WeightId};

/// Adds the parameter `action:NAME` or `reward:NAME`, a factor on the rates of the transitions that carry
/// that action or earn a reward in that structure.
pub fn add_rate_factor(model: &mut Model, name: &Span) -> Result<()> {
    let picked = picked_branches(model, name)?;
    if picked.is_empty() {
        return Err(Error::input(format!("`{}` picks no transition", name.text()))
            .at(name)
            .hint("name an action, or a structure with transition rewards"));
    }
    let factor = model.table.parameter(model.table.parameters.len());
    model.table.parameters.push(name.text().to_owned());
    for branch in picked {
        model.graph.weights[branch] = model.table.binary(Binary::Multiply, model.graph.weights[branch], factor);
    }
    model.conditions.push(Condition {
        demand: Demand::NonNegative("factor on rates"),
        weight: factor,
        state: format!("with `{}`", name.text()),
        span: Some(name.clone()),
    });
    Ok(())
}

fn picked_branches(model: &Model, span: &Span) -> Result<Vec<BranchId>> {
    let (kind, name) = span.text().split_once(':').unwrap_or_default();
    let unknown = |what: &str| Error::input(format!("there is no {what} `{name}`")).at(span);
    let branches =
        model.graph.choice_ids().flat_map(|choice| model.graph.branches(choice).map(move |branch| (choice, branch)));
    if kind == "action" {
        let action = model
            .action_names
            .iter()
            .position(|known| known == name)
            .ok_or_else(|| unknown("action").suggest(name, &model.action_names[1..]))?;
        return Ok(branches
            .map(|(_, branch)| branch)
            .filter(|&branch| model.branch_action(branch).index() == action)
            .collect());
    }
    let by_name = model.rewards.iter().find(|rewards| rewards.name.as_deref() == Some(name));
    let by_position = || model.rewards.get(name.parse::<usize>().ok()?.checked_sub(1)?);
    let names = model.rewards.iter().filter_map(|rewards| rewards.name.as_ref());
    let rewards = by_name.or_else(by_position).ok_or_else(|| unknown("reward structure").suggest(name, names))?;
    let earns = |&(choice, branch): &(ChoiceId, BranchId)| {
        rewards.of_branch(branch) != WeightId::ZERO || rewards.of_choice(choice) != WeightId::ZERO
    };
    Ok(branches.filter(earns).map(|(_, branch)| branch).collect())
}

//! Parameter lifting (Quatmann, Dehnert, Jansen, Junges and Katoen, 2016).
//!
//! Each state may choose its own corner of the box, at every visit. Any one valuation is then just a
//! randomised scheduler, so the extremes of the lifted model enclose the true range. Under a time
//! bound the choice is made at each step of one uniformisation (Brim, Češka, Dražan and Šafránek,
//! 2013). A corner may make a weight 0, which the lifted model's own graph analysis sees.

mod corners;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::budget::Budget;
use crate::base::{Error, IdRange, IdSet, Interval, Result};
use crate::graph::Direction;
use crate::model::{BranchId, ChoiceId, Graph, Model, Rewards, StateId, WeightId};
use corners::{Corners, End};

/// Built once for a box. A smaller box inside it only changes the values of the weights.
pub struct Lifted {
    pub model: Model,
    /// The original choice of which each choice is a corner.
    pub origins: Arc<[ChoiceId]>,
    inputs: Vec<(WeightId, End)>,
    /// The entries of the lifted table that may be negative.
    signed: IdSet<WeightId>,
}

impl Lifted {
    /// `ranges` encloses the model's table over the box. With a `scheduler`, only its choices are kept.
    pub fn new(
        model: &Model,
        ranges: &[Interval],
        scheduler: Option<&[ChoiceId]>,
        structure: Option<usize>,
    ) -> Result<Self> {
        let original = &model.graph;
        let mut corners = Corners::new(&model.table, ranges);
        let mut known: FxHashMap<&[WeightId], Vec<Vec<WeightId>>> = FxHashMap::default();
        let (mut graph, mut origins, mut budget) = (Graph::new(true), Vec::new(), Budget::default());
        for state in original.state_ids() {
            for choice in scheduler.map_or(original.choices(state), |chosen| IdRange::single(chosen[state])) {
                let weights = &original.weights[original.branches(choice)];
                let rows = match known.entry(weights) {
                    std::collections::hash_map::Entry::Occupied(rows) => rows.into_mut(),
                    std::collections::hash_map::Entry::Vacant(rows) => rows.insert(corners.of_row(weights)?),
                };
                for row in rows.iter() {
                    original
                        .successors(choice)
                        .iter()
                        .zip(row)
                        .for_each(|(&target, &weight): (&StateId, _)| graph.push_branch(target, weight));
                    graph.end_choice();
                    origins.push(choice);
                }
                if !budget.allows(graph.bytes(), &graph) {
                    return Err(Error::limit(
                        "the model, with a copy of each state's transitions for each corner, will not fit in memory",
                    )
                    .hint("use fewer parameters, or smaller constants"));
                }
            }
            graph.end_state();
        }
        graph.simplify();
        let mut rewards = vec![Rewards::default(); model.rewards.len()];
        if let Some(structure) = structure {
            rewards[structure] = lift_rewards(&model.rewards[structure], original, &origins, &mut corners);
        }
        let mut signed = IdSet::with_capacity(corners.table.len());
        if let Some(structure) = structure.filter(|&structure| has_losses(&model.rewards[structure], ranges)) {
            signed.extend(rewards[structure].entries());
        }
        let model = Model { rewards, ..Model::new(model.kind, graph, corners.table, model.initial.clone()) };
        Ok(Self { model, origins: origins.into(), inputs: corners.inputs.into_iter().collect(), signed })
    }

    /// The lifted table's values, from the ranges of the original one. `None` if any is unbounded.
    pub fn weights(&self, ranges: &[Interval], side: Direction) -> Option<Vec<f64>> {
        let value = |&(id, end): &(WeightId, End)| match (end, side) {
            (End::Low, _) | (End::Outer, Direction::Min) => ranges[id].low,
            (End::High, _) | (End::Outer, Direction::Max) => ranges[id].high,
        };
        let values = self.model.table.values(&self.inputs.iter().map(value).collect::<Vec<_>>());
        // No valid point has a negative probability or rate.
        let floor = |entry: usize| if self.signed.contains(WeightId::new(entry)) { f64::NEG_INFINITY } else { 0.0 };
        let values = values.into_iter().enumerate().filter(|(_, value)| !value.is_nan());
        let values: Vec<f64> = values.map(|(entry, value)| value.max(floor(entry))).collect();
        (values.len() == self.model.table.len() && values.iter().all(|value| value.is_finite())).then_some(values)
    }
}

/// Whether some reward may be negative, given the range of each entry of the table.
pub fn has_losses(rewards: &Rewards, ranges: &[Interval]) -> bool {
    rewards.entries().any(|id| ranges[id].low < 0.0)
}

/// A result grows with every reward, so each can simply take the end of its range.
fn lift_rewards(rewards: &Rewards, original: &Graph, origins: &[ChoiceId], corners: &mut Corners) -> Rewards {
    let mut known = FxHashMap::default();
    let mut lift = |list: &[WeightId], indices: &mut dyn Iterator<Item = usize>| -> Vec<WeightId> {
        indices
            .map_while(|index| list.get(index))
            .map(|&id| *known.entry(id).or_insert_with(|| corners.end(id, End::Outer)))
            .collect()
    };
    let branches = origins.iter().flat_map(|&choice| original.branches(choice));
    Rewards {
        name: rewards.name.clone(),
        state: lift(&rewards.state, &mut (0..original.states())),
        choice: lift(&rewards.choice, &mut origins.iter().map(|choice| choice.index())),
        branch: lift(&rewards.branch, &mut branches.map(BranchId::index)),
    }
}

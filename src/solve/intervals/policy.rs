//! A policy of nature: for each row, an order of its branches and the distribution that follows from it.

use super::rows::{Fill, Rows};
use crate::graph::Direction;
use crate::model::{BranchId, ChoiceId};

#[derive(Clone)]
pub struct Policy {
    /// Each row's branches, in the places that the row has in the graph.
    pub orders: Vec<BranchId>,
    /// For each choice.
    fills: Vec<Fill>,
}

impl Policy {
    /// Fills each row in the order in which the model lists it.
    pub fn new(rows: &Rows) -> Self {
        let orders: Vec<BranchId> = (0..rows.graph.branch_count()).map(BranchId::new).collect();
        let fills = rows.graph.choice_ids().map(|choice| rows.fill(&orders[rows.graph.branches(choice)])).collect();
        Self { orders, fills }
    }

    #[inline]
    pub fn row(&self, rows: &Rows, choice: ChoiceId) -> (&[BranchId], Fill) {
        (&self.orders[rows.graph.branches(choice)], self.fills[choice])
    }

    /// Each branch of a row with its probability.
    #[inline]
    pub fn masses(&self, rows: &Rows, choice: ChoiceId) -> impl Iterator<Item = (BranchId, f64)> {
        let (order, fill) = self.row(rows, choice);
        rows.masses(order, fill)
    }

    /// Fills a row from the branch whose `key` is best in this direction.
    #[inline]
    pub fn sort(&mut self, rows: &Rows, choice: ChoiceId, direction: Direction, key: impl Fn(BranchId) -> f64) {
        let order = &mut self.orders[rows.graph.branches(choice)];
        if rows.uncertain.contains(choice) && sort_best_first(order, direction, key) {
            self.fills[choice] = rows.fill(order);
        }
    }

    pub fn set(&mut self, rows: &Rows, choice: ChoiceId, order: &[BranchId], fill: Fill) {
        self.orders[rows.graph.branches(choice)].copy_from_slice(order);
        self.fills[choice] = fill;
    }
}

/// Keeps the order of equals. Gives whether anything moved.
#[inline]
pub fn sort_best_first(order: &mut [BranchId], direction: Direction, key: impl Fn(BranchId) -> f64) -> bool {
    let compare = |&a: &BranchId, &b: &BranchId| match direction {
        Direction::Min => key(a).total_cmp(&key(b)),
        Direction::Max => key(b).total_cmp(&key(a)),
    };
    let moves = !order.is_sorted_by(|a, b| compare(a, b).is_le());
    if moves {
        order.sort_by(compare);
    }
    moves
}

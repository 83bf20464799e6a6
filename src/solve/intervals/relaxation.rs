//! The proof that nature can do no better than a bound.
//!
//! Given a range for each state's value, most branches are surely better or surely worse than their row's pivot, and
//! so belong at one end of their intervals. The rest are *open*, and the relaxed model may give all that is left to any
//! one of them. It is an ordinary MDP. If its own values lie within those ranges, then no distribution that fits the
//! intervals improves on them anywhere, so they bound the optimum. Branches that truly tie cost the bound nothing.

use std::ops::Range;

use super::policy::{Policy, sort_best_first};
use super::resolved::{Arena, Resolved};
use super::rows::Rows;
use crate::base::{Interval, Result};
use crate::graph::Direction;
use crate::model::{BranchId, ChoiceId};
use crate::solve::Estimate;

#[derive(PartialEq)]
struct Relaxation {
    /// In each row, the better branches, then those near the pivot, then the worse ones.
    orders: Vec<BranchId>,
    /// For each choice, the positions of its open branches. It is empty where one distribution is surely the best.
    open: Vec<Range<u32>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Better,
    NearPivot,
    Worse,
}

/// Values that nature cannot beat in an arena whose scheduler is held, or on nature's side.
///
/// `guess` is near them. If `is_attained`, it is what the policy gives in this very arena.
pub fn bound(
    rows: &Rows,
    arena: &Arena,
    policy: &Policy,
    guess: &[Estimate],
    is_attained: bool,
) -> Result<Vec<Estimate>> {
    let mut ranges: Vec<Interval> = guess.iter().map(|own| own.range).collect();
    let mut relaxation = Relaxation::new(rows, arena, policy, &ranges);
    if is_attained && relaxation.orders == policy.orders && relaxation.open.iter().all(Range::is_empty) {
        return Ok(guess.to_vec());
    }
    // The ranges only grow, so each further round opens some branch.
    loop {
        rows.setting.monitor.check()?;
        let estimates = relaxation.model(rows, arena, policy)?.solve(rows, arena, arena.problem.nature)?;
        for (range, own) in ranges.iter_mut().zip(&estimates) {
            *range = range.hull(own.range);
        }
        let wider = Relaxation::new(rows, arena, policy, &ranges);
        if wider == relaxation {
            return Ok(estimates);
        }
        relaxation = wider;
    }
}

impl Relaxation {
    fn new(rows: &Rows, arena: &Arena, policy: &Policy, ranges: &[Interval]) -> Self {
        let mut relaxation = Self { orders: policy.orders.clone(), open: vec![0..0; rows.graph.choice_count()] };
        let choices = arena.moving.ones().flat_map(|state| arena.choices(rows.graph, state));
        for choice in choices.filter(|&choice| rows.uncertain.contains(choice)) {
            relaxation.classify(rows, choice, arena.problem.nature, ranges);
        }
        relaxation
    }

    fn classify(&mut self, rows: &Rows, choice: ChoiceId, nature: Direction, ranges: &[Interval]) {
        let order = &mut self.orders[rows.graph.branches(choice)];
        // More of it is better for nature.
        let merit = |branch: BranchId| {
            let (reward, value) = (rows.branch_reward(branch), ranges[rows.graph.targets[branch]]);
            let worth = if reward == 0.0 || value.low.is_infinite() { value } else { Interval::point(reward) + value };
            if nature == Direction::Max { worth } else { Interval { low: -worth.high, high: -worth.low } }
        };
        // The pivot's merit grows with that of each branch, so the ends of the ranges give its own.
        let mut sorted = smallvec::SmallVec::<[BranchId; 16]>::from_slice(order);
        let mut at_pivot = |end: fn(Interval) -> f64| {
            sort_best_first(&mut sorted, Direction::Max, |branch| end(merit(branch)));
            end(merit(sorted[rows.fill(&sorted).pivot]))
        };
        let pivot = Interval { low: at_pivot(|range| range.low), high: at_pivot(|range| range.high) };
        let standing = |branch: BranchId| match merit(branch) {
            own if own.low > pivot.high => Standing::Better,
            own if own.high < pivot.low => Standing::Worse,
            _ => Standing::NearPivot,
        };
        order.sort_by_key(|&branch| standing(branch));
        let start = order.partition_point(|&branch| standing(branch) == Standing::Better);
        let end = order.partition_point(|&branch| standing(branch) != Standing::Worse);
        let movable = order[start..end].iter().filter(|&&branch| !rows.range(branch).is_point());
        let tie_exactly = pivot.is_point() && movable.clone().all(|&branch| merit(branch) == pivot);
        if movable.count() > 1 && !tie_exactly {
            self.open[choice] = start as u32..end as u32;
        }
    }

    /// The policy's own distribution is always on offer. It reaches the target where no other on offer may.
    fn model(&self, rows: &Rows, arena: &Arena, policy: &Policy) -> Result<Resolved> {
        let mut moved = Vec::new();
        Resolved::new(rows, arena, |builder, choice| {
            let (order, open) = (&self.orders[rows.graph.branches(choice)], &self.open[choice]);
            let (own_order, own_fill) = policy.row(rows, choice);
            builder.add(choice, own_order, own_fill);
            if open.is_empty() && order != own_order {
                builder.add(choice, order, rows.fill(order));
            }
            let first = open.start as usize;
            for position in (first..open.end as usize).filter(|&own| !rows.range(order[own]).is_point()) {
                order.clone_into(&mut moved);
                moved.swap(first, position);
                builder.add(choice, &moved, rows.fill_to(&moved, Some(first)));
            }
        })
    }
}

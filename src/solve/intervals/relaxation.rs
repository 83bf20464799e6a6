//! The proof that nature can do no better than a bound.
//!
//! Given a range for each state's value, most branches are surely better or surely worse than their row's pivot, and
//! so belong at one end of their intervals. The rest are *open*, and the relaxed model offers every corner that they
//! leave. It is an ordinary MDP. If its own values lie within those ranges, then no distribution that fits the intervals
//! improves on them anywhere, so they bound the optimum.
//!
//! Many open branches have too many corners. Any one of them may then take all that is left, even beyond its upper end.
//! Where they truly tie that costs nothing, unless it lets a path stay in a cycle that it would have to leave.

use std::ops::Range;

use super::policy::{Policy, sort_best_first};
use super::resolved::{Arena, Resolved};
use super::rows::{Fill, Rows};
use crate::base::{Interval, Result};
use crate::graph::Direction;
use crate::model::{BranchId, ChoiceId};
use crate::solve::Estimate;

/// The most open branches whose corners are listed, in a first attempt and in a last one. They have up to 12 and up to
/// 1,260 corners.
const LISTED: [usize; 2] = [4, 10];

#[derive(Clone, PartialEq)]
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
    let ranges: Vec<Interval> = guess.iter().map(|own| own.range).collect();
    let relaxation = Relaxation::new(rows, arena, policy, &ranges);
    if is_attained && relaxation.orders == policy.orders && relaxation.open.iter().all(Range::is_empty) {
        return Ok(guess.to_vec());
    }
    let mut estimates = Vec::new();
    for listed in LISTED {
        let mut ranges = ranges.clone();
        let mut relaxation = relaxation.clone();
        // The ranges only grow, so each further round opens some branch.
        loop {
            estimates = relaxation.model(rows, arena, policy, listed)?.solve(rows, arena, arena.problem.nature)?;
            for (range, own) in ranges.iter_mut().zip(&estimates) {
                *range = range.hull(own.range);
            }
            let wider = Relaxation::new(rows, arena, policy, &ranges);
            if wider == relaxation {
                break;
            }
            relaxation = wider;
        }
        let is_close = |(own, &range): (&Estimate, _)| Estimate { range, ..*own }.is_within(rows.setting.precision);
        if guess.iter().zip(&ranges).all(is_close) || relaxation.open.iter().all(|open| open.len() <= listed) {
            break;
        }
    }
    Ok(estimates)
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
        // A branch whose interval is one number has nothing to take.
        order[start..end].sort_by_key(|&branch| rows.range(branch).is_point());
        let end = start + order[start..end].partition_point(|&branch| !rows.range(branch).is_point());
        let tie_exactly = pivot.is_point() && order[start..end].iter().all(|&branch| merit(branch) == pivot);
        if end > start + 1 && !tie_exactly {
            self.open[choice] = start as u32..end as u32;
        }
    }

    /// The policy's own distribution is always on offer. It reaches the target where no other on offer may.
    fn model(&self, rows: &Rows, arena: &Arena, policy: &Policy, listed: usize) -> Result<Resolved> {
        Resolved::new(rows, arena, |builder, choice| {
            let (order, open) = (&self.orders[rows.graph.branches(choice)], &self.open[choice]);
            let (own_order, own_fill) = policy.row(rows, choice);
            builder.add(choice, own_order, own_fill);
            if order != own_order {
                builder.add(choice, order, rows.fill(order));
            }
            let (open, offer) =
                (open.start as usize..open.end as usize, |order: &_, fill| builder.add(choice, order, fill));
            if open.len() <= listed {
                corners(rows, order, open, offer)
            } else {
                concentrations(rows, order, open, offer)
            }
        })
    }
}

/// Each way to give some of the `open` branches their upper ends, and one more what is then left.
fn corners(rows: &Rows, order: &[BranchId], open: Range<usize>, mut offer: impl FnMut(&[BranchId], Fill)) {
    let mut moved = Vec::new();
    for raised in 0..1_u32 << open.len() {
        let is_raised = |index: usize| raised >> index & 1 == 1;
        for pivot in (0..open.len()).filter(|&index| !is_raised(index)) {
            let (first, last): (Vec<usize>, Vec<usize>) =
                (0..open.len()).filter(|&own| own != pivot).partition(|&own| is_raised(own));
            order.clone_into(&mut moved);
            for (place, index) in moved[open.clone()].iter_mut().zip(first.iter().chain([&pivot]).chain(&last)) {
                *place = order[open.start + index];
            }
            let fill = rows.fill(&moved);
            if fill.pivot == open.start + first.len() {
                offer(&moved, fill);
            }
        }
    }
}

/// Each way to give one of the `open` branches all that is left.
fn concentrations(rows: &Rows, order: &[BranchId], open: Range<usize>, mut offer: impl FnMut(&[BranchId], Fill)) {
    for position in open.clone() {
        let mut moved = order.to_vec();
        moved.swap(open.start, position);
        offer(&moved, rows.fill_to(&moved, Some(open.start)));
    }
}

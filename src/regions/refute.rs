//! Branch and bound: finds the point of least cost that meets the requirements, or proves that there is none.
//!
//! The cost may be that of a repair, or an objective with the sign that makes lower better.

use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::domain::{Domain, ProofStop, Queued, Region};
use crate::base::{Interval, Result, parallel};

/// Boxes tried in each round, at first and at most. A long proof has longer rounds, which keep the cores busier but learn
/// of a better point later. They do not depend on the thread count, so the result does not either.
const FIRST_ROUND: usize = 2;
const LONGEST_ROUND: usize = 128;
const ROUNDS_AT_EACH_LENGTH: usize = 16;

/// Once the queue holds so many ranges, which take some hundred megabytes, each box is finished before the next.
const MOST_QUEUED_RANGES: usize = 20_000_000;

pub trait BranchAndBound: Sync {
    /// What every point of the box costs at least, as far as that is known without solving.
    fn least_cost(&self, region: &[Interval]) -> f64;

    /// `best` is the cost to beat. Gives `None` if it is proved that no point of the box meets the requirements.
    fn examine(&self, region: &[Interval], best: Option<f64>, target: Target) -> Result<Option<Examined>>;
}

#[derive(Serialize, Deserialize)]
pub struct Examined {
    /// No point of the box that meets the requirements costs less.
    pub bound: f64,
    /// The points that were evaluated.
    pub tried: Vec<Candidate>,
    /// The boxes to examine in its place, the more promising last. There are none if they could add nothing.
    pub parts: Option<[Region; 2]>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Candidate {
    pub point: Vec<f64>,
    /// `None` unless it is checked to meet the requirements.
    pub cost: Option<f64>,
}

/// When a proof has done enough.
#[derive(Clone, Copy)]
pub struct Target {
    /// The share of the best cost by which the lower bound may stay below it.
    pub gap: f64,
    /// Points that cost more than this do not count.
    pub ceiling: f64,
}

impl Target {
    /// Whether points that cost at least `bound` need no further look.
    pub fn is_met(self, bound: f64, best: Option<f64>) -> bool {
        match best.filter(|&best| best <= self.ceiling) {
            Some(best) => bound >= best || bound >= best - self.gap * best.abs(),
            None => bound > self.ceiling,
        }
    }
}

pub struct Refutation {
    /// No point that meets the requirements costs less. `None` if there is no such point at all.
    pub lower_bound: Option<f64>,
    /// The cheapest point found that meets them, if it beats the one that was known.
    pub witness: Option<Candidate>,
    pub boxes: usize,
    pub stop: ProofStop,
}

/// The boxes that are still to be examined.
struct Frontier<'a> {
    domain: &'a Domain<'a>,
    /// The least bound first. Among equals, a finite space is searched in depth; that would never end along a border
    /// between real values.
    queue: BinaryHeap<Queued>,
    /// The parts of boxes that were taken from a full queue.
    stack: Vec<Queued>,
    turns: u64,
}

impl Frontier<'_> {
    fn push(&mut self, bound: f64, region: Region) {
        self.turns += u64::from(self.domain.is_finite());
        let queued = Queued { turn: self.turns, ..self.domain.queued(-bound, region) };
        if self.queue.len() * queued.region.len() < MOST_QUEUED_RANGES && self.stack.is_empty() {
            self.queue.push(queued);
        } else {
            self.stack.push(queued);
        }
    }

    fn pop(&mut self) -> Option<Queued> {
        self.stack.pop().or_else(|| self.queue.pop())
    }

    fn least_bound(&self) -> Option<f64> {
        self.stack.iter().chain(self.queue.peek()).map(|queued| -queued.priority).reduce(f64::min)
    }
}

fn least(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    a.into_iter().chain(b).reduce(f64::min)
}

/// `known_cost` is that of a point which meets the requirements. `observe` sees each point that is evaluated.
pub fn refute(
    problem: &impl BranchAndBound,
    domain: &Domain,
    known_cost: Option<f64>,
    target: Target,
    mut observe: impl FnMut(&Candidate),
) -> Result<Refutation> {
    let mut frontier = Frontier { domain, queue: BinaryHeap::new(), stack: Vec::new(), turns: 0 };
    frontier.push(problem.least_cost(&domain.root), domain.root.clone());
    let (mut witness, mut best, mut boxes, mut work) = (None, known_cost, 0, 0);
    // The least bound of the boxes that were neither ruled out nor split.
    let mut closed = None;
    loop {
        let open = frontier.least_bound();
        let lower_bound = least(least(open, closed), best);
        let is_met = |bound: Option<f64>| bound.is_none_or(|bound| target.is_met(bound, best));
        let stop = if is_met(lower_bound) {
            Some(ProofStop::Done)
        } else if is_met(open) {
            // Only boxes that are too small to split hold the bound down.
            Some(ProofStop::Resolution)
        } else {
            (boxes >= domain.max_boxes).then_some(ProofStop::MaxBoxes)
        };
        if let Some(stop) = stop {
            return Ok(Refutation { lower_bound, witness, boxes, stop });
        }
        domain.monitor.report("ruling out boxes", boxes as u64, None);
        let length = (boxes / ROUNDS_AT_EACH_LENGTH).clamp(FIRST_ROUND, LONGEST_ROUND).min(domain.max_boxes - boxes);
        let mut round = Vec::new();
        while let Some(next) = (round.len() < length).then(|| frontier.pop()).flatten() {
            match is_met(Some(-next.priority)) {
                true => closed = least(closed, Some(-next.priority)),
                false => round.push(next),
            }
        }
        let examined = parallel::map(round.len(), |index| match problem.examine(&round[index].region, best, target) {
            // The whole round is then discarded below.
            Err(_) if domain.monitor.has_exceeded_work_limit() => Ok((None, domain.monitor.collect_work())),
            found => Ok((found?, domain.monitor.collect_work())),
        });
        let Some(examined) = domain.unless_stopped(examined)? else {
            return Ok(Refutation { lower_bound, witness, boxes, stop: ProofStop::Interrupted });
        };
        work += examined.iter().map(|(_, spent)| spent).sum::<u64>();
        if !domain.monitor.allows_work(work) {
            return Ok(Refutation { lower_bound, witness, boxes, stop: ProofStop::MaxBoxes });
        }
        boxes += round.len();
        // The first of a round was the most promising, so its parts are pushed last.
        for (queued, (examined, _)) in round.into_iter().zip(examined).rev() {
            let Some(Examined { bound, tried, parts }) = examined else { continue };
            for candidate in tried {
                observe(&candidate);
                if candidate.cost.is_some_and(|cost| best.is_none_or(|best| cost < best)) {
                    (best, witness) = (candidate.cost, Some(candidate));
                }
            }
            let bound = bound.max(-queued.priority);
            match parts {
                Some(parts) => {
                    parts.into_iter().for_each(|part| frontier.push(bound.max(problem.least_cost(&part)), part))
                }
                None => closed = least(closed, Some(bound)),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{Levels, Monitor};

    /// Rules out each box of at most this width, for the work of 100 visits.
    struct Narrow<'a>(f64, &'a Monitor);

    impl BranchAndBound for Narrow<'_> {
        fn least_cost(&self, region: &[Interval]) -> f64 {
            region[0].low
        }

        fn examine(&self, region: &[Interval], _: Option<f64>, _: Target) -> Result<Option<Examined>> {
            self.1.spend(100);
            self.1.check()?;
            let parts = Some(region[0].halves().map(|half| vec![half]));
            Ok((region[0].width() > self.0).then(|| Examined { bound: region[0].low, tried: Vec::new(), parts }))
        }
    }

    #[test]
    fn a_limit_on_work_ends_a_proof_at_the_same_box_on_any_threads() {
        let run = |most: u64, threads: usize| {
            let monitor = &Monitor::default().with_work_limit(most);
            let domain = Domain {
                root: vec![Interval::new(0.0, 1.0)],
                levels: vec![Levels::Continuous],
                max_boxes: 1000,
                monitor,
            };
            let prove =
                || refute(&Narrow(1.0 / 64.0, monitor), &domain, None, Target { gap: 0.0, ceiling: 1.0 }, |_| {});
            let found = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(prove).unwrap();
            (found.stop, found.lower_bound)
        };
        // The whole proof examines 127 boxes.
        assert_eq!(run(12_700, 4), (ProofStop::Done, None));
        assert!(matches!(run(12_699, 1), (ProofStop::MaxBoxes, Some(0.0..1.0))));
        assert_eq!(run(8_000, 1), run(8_000, 4));
    }
}

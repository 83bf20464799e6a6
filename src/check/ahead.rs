//! Solves operators for several valuations at once, before each is evaluated.

use super::Checker;
use super::query::{Leaf, Operator};
use crate::base::Monitor;
use crate::solve::{Estimate, LANES, LaneMemory, Setting};

/// Results that are known for one valuation, by query and leaf. See [`super::Valuation::adopt`].
#[derive(Default)]
pub struct Ahead(pub(super) Vec<(usize, usize, Vec<Estimate>)>);

impl Checker {
    /// Whatever can be solved in SIMD lanes, for each of `points`. The rest is left to their
    /// evaluations, and so is every error.
    pub fn solve_ahead(&self, points: &[Vec<f64>], monitor: &Monitor) -> Vec<Ahead> {
        let mut found: Vec<Ahead> = points.iter().map(|_| Ahead::default()).collect();
        for (points, found) in points.chunks(LANES).zip(found.chunks_mut(LANES)).filter(|(points, _)| points.len() > 1)
        {
            let weights: Vec<Vec<f64>> = points.iter().map(|point| self.model.table.values(point)).collect();
            let is_valid = |own: &Vec<f64>| {
                self.model.conditions.iter().all(|condition| condition.demand.is_met(own[condition.weight.index()]))
            };
            let shares_graph = |own: &Vec<f64>| own.iter().zip(&weights[0]).all(|(&a, &b)| (a == 0.0) == (b == 0.0));
            if !weights.iter().all(|own| is_valid(own) && shares_graph(own)) {
                continue;
            }
            let lanes = std::array::from_fn(|lane| &weights[lane.min(points.len() - 1)][..]);
            let leaves =
                self.queries.iter().enumerate().flat_map(|(query, own)| {
                    own.leaves.iter().enumerate().map(move |(index, leaf)| (query, index, leaf))
                });
            for (query, index, leaf) in leaves {
                let Leaf::Operator(operator) = leaf else { continue };
                let solved = self.with_scratch(|scratch| {
                    self.solve_lanes((query, operator), &points[0], lanes, monitor, &mut scratch.lanes)
                });
                found
                    .iter_mut()
                    .zip(solved.into_iter().flatten())
                    .for_each(|(ahead, estimates)| ahead.0.push((query, index, estimates)));
            }
        }
        found
    }

    fn solve_lanes(
        &self,
        (query, operator): (usize, &Operator),
        point: &[f64],
        weights: [&[f64]; LANES],
        monitor: &Monitor,
        memory: &mut LaneMemory,
    ) -> Option<[Vec<Estimate>; LANES]> {
        if operator.everywhere || !operator.has_fixed_states() || operator.times().next().is_some() {
            return None;
        }
        let (problem, _) = self.problem(query, operator, point).ok()?;
        // No cycles means no iteration, so there is no precision to aim for.
        let plan = operator
            .plans
            .plan(&Setting { model: &self.model, weights: weights[0], precision: 0.0, monitor }, problem)
            .ok()?;
        plan.solve_lanes(&self.model, weights, memory)
    }
}

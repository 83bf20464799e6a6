//! Solves operators for several valuations at once, before each is evaluated.

use super::checker::{Ahead, Checker, SolvedLeaf};
use crate::base::Monitor;
use crate::logic::{Leaf, Operator};
use crate::solve::{Estimate, LANES, LaneMemory, Setting};

impl Checker {
    /// Solves the operators that suit SIMD lanes, for each of `points`. Other operators, and the reporting of any
    /// error, are left to the later evaluation of each point.
    pub fn solve_ahead(&self, points: &[Vec<f64>], monitor: &Monitor) -> Vec<Ahead> {
        let mut found: Vec<Ahead> = points.iter().map(|_| Ahead::default()).collect();
        for (points, found) in points.chunks(LANES).zip(found.chunks_mut(LANES)) {
            if points.len() > 1 {
                self.solve_together(points, monitor, found);
            }
        }
        found
    }

    /// Solves up to [`LANES`] points, if they are all valid and give the same graph.
    fn solve_together(&self, points: &[Vec<f64>], monitor: &Monitor, found: &mut [Ahead]) {
        let weights: Vec<Vec<f64>> = points.iter().map(|point| self.model.table.values(point)).collect();
        let is_valid = |own: &Vec<f64>| {
            self.model.conditions.iter().all(|condition| condition.demand.is_met(own[condition.weight]))
        };
        let shares_graph = |own: &Vec<f64>| own.iter().zip(&weights[0]).all(|(&a, &b)| (a == 0.0) == (b == 0.0));
        if !weights.iter().all(|own| is_valid(own) && shares_graph(own)) {
            return;
        }
        // Spare lanes repeat the last point.
        let lanes = std::array::from_fn(|lane| &weights[lane.min(points.len() - 1)][..]);
        for (query, own) in self.queries.iter().enumerate() {
            for (leaf, own) in own.leaves.iter().enumerate() {
                let Leaf::Operator(operator) = own else { continue };
                let solved = self.with_scratch(|scratch| {
                    self.solve_lanes(query, operator, &points[0], lanes, monitor, &mut scratch.lanes)
                });
                for (ahead, estimates) in found.iter_mut().zip(solved.into_iter().flatten()) {
                    ahead.0.push(SolvedLeaf { query, leaf, estimates });
                }
            }
        }
    }

    fn solve_lanes(
        &self,
        query: usize,
        operator: &Operator,
        point: &[f64],
        weights: [&[f64]; LANES],
        monitor: &Monitor,
        memory: &mut LaneMemory,
    ) -> Option<[Vec<Estimate>; LANES]> {
        if operator.everywhere || !operator.has_fixed_states() || operator.times().next().is_some() {
            return None;
        }
        let (problem, _) = self.problem(query, operator, point).ok()?;
        // Lanes take only plans without cycles. Those do not iterate, so there is no precision to aim for.
        let setting = Setting { model: &self.model, weights: weights[0], precision: 0.0, monitor };
        let plan = self.lowered[query].operators[operator.id].plans.plan(&setting, problem).ok()?;
        plan.solve_lanes(&self.model, weights, memory)
    }
}

//! What a box costs, as far as that is known without a model: the cost of a repair, or an objective without queries.

use super::Prover;
use crate::base::Interval;
use crate::frontend::prism::Resolver;
use crate::ir::{Expr, Type};
use crate::regions::{BranchAndBound, FamilyChecker, Guide};
use crate::synthesis::problem::Problem;

impl Prover<'_> {
    /// What is known of the cost without a model.
    pub(super) fn plain_cost(&self, region: &[Interval]) -> Interval {
        match (&self.plain_terms, &self.problem.cost) {
            (None, _) => Interval::EVERYTHING,
            (Some(terms), Some(_)) if terms.is_empty() => {
                // Rounded down, by more than the sum can have been rounded up.
                let least = self.problem.cost_at(&self.cheapest(region));
                Interval::new(least * (1.0 - (4 + region.len()) as f64 * f64::EPSILON), f64::INFINITY)
            }
            (Some(terms), _) => self.as_cost(terms.iter().map(|term| term.enclose_over(region))),
        }
    }

    pub(super) fn plain_cost_at(&self, point: &[f64]) -> Interval {
        match self.problem.has_objective() {
            true => self.plain_cost(&Vec::from_iter(point.iter().copied().map(Interval::point))),
            false => Interval::point(self.problem.cost_at(point)),
        }
    }

    /// The sum of the objective's terms, with the sign that makes lower better.
    pub(super) fn as_cost(&self, terms: impl Iterator<Item = Interval>) -> Interval {
        let sum = terms.reduce(|a, b| a + b).unwrap_or(Interval::point(0.0));
        if self.problem.sign() < 0.0 { Interval::new(-sum.high, -sum.low) } else { sum }
    }

    /// The point of a box that is nearest to the nominal one, or without such a point its centre.
    pub(super) fn cheapest(&self, region: &[Interval]) -> Vec<f64> {
        let Some(cost) = &self.problem.cost else { return self.domain.centre(region) };
        let nearest = |axis: usize| {
            self.domain.levels[axis].nearest(cost.nominal[axis]).clamp(region[axis].low, region[axis].high)
        };
        (0..region.len()).map(nearest).collect()
    }

    /// What each option of each hole adds to the cost, where that needs no model.
    pub(super) fn advise_on_plain_cost(&self, region: &[Interval], best: Option<f64>, guide: &mut Guide) {
        let least = self.least_cost(region);
        let size = [best.unwrap_or(0.0).abs(), least.abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        if !least.is_finite() || !self.problem.has_optimum() {
            return;
        }
        let mut part = region.to_vec();
        for &axis in self.families.iter().flat_map(FamilyChecker::holes).filter(|&&axis| !region[axis].is_point()) {
            let parameter = &self.problem.parameters[axis];
            let (first, last) = parameter.positions(region[axis]);
            let mut loss = |position: usize| {
                part[axis] = Interval::point(parameter.value_at(position));
                (position, (self.least_cost(&part) - least).max(0.0) / size)
            };
            let losses: Vec<(usize, f64)> = (first..=last).map(&mut loss).collect();
            let wanted = losses.iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(first, |&(position, _)| position);
            guide.add(axis, losses.into_iter(), wanted as f64);
            part[axis] = region[axis];
        }
    }
}

/// The objective's terms over all parameters, unless one of them asks something of a model.
pub fn plain_terms(problem: &Problem) -> Option<Vec<Expr>> {
    let names: Vec<String> = problem.parameters.iter().map(|own| own.name.clone()).collect();
    let mut terms = Vec::new();
    for instance in &problem.instances {
        let bindings = instance.point.bindings(&names);
        for objective in &instance.objectives {
            terms.push(
                Resolver::new(&instance.experiment.scope, &bindings).stateless(&objective.expr, Type::Double).ok()?,
            );
        }
    }
    Some(terms)
}

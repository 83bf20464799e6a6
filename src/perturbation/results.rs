//! Puts together one property's result at each point of an analysis.

use super::analysis::Analysis;
use super::derive::{Expanded, Target};
use super::estimates::ranking;
use super::expansion::Expansion;
use super::report::{BoundVerdict, BoundsResult, BoxBounds, ends};
use super::threshold::Comparison;
use crate::base::values::Real;
use crate::base::{ErrorKind, Interval, Result};
use crate::experiment::title;
use crate::solve::Estimate;

impl Analysis<'_> {
    /// One property's result at each point.
    pub fn results(&self, query: usize) -> Result<Vec<BoundsResult>> {
        let (checker, region) = (&self.checker, &self.boxes.regions[0].0);
        let comparison = Comparison::of(&checker.queries[query], region.len())?;
        let (precision, monitor) = (self.options.precision, &self.experiment.context.monitor);
        let target = Target { checker, query, expr: &comparison.number, region, precision, monitor };
        let expansions = match self.expansions(&target) {
            Err(error) if self.options.guaranteed && error.kind() == ErrorKind::Unsupported => {
                self.experiment.context.warn(format!("only the guaranteed range is given: {}", error.message()));
                None
            }
            expansions => Some(expansions?),
        };
        // The many small solves that follow should not each show progress.
        let target = Target { monitor: &monitor.quiet(), ..target };
        let expanded = |point: usize| expansions.as_ref().map(|expansions| &expansions.0[point]);
        let mut results: Vec<BoundsResult> = (0..self.points.len())
            .map(|point| self.nominal_result(&target, &comparison, point, expanded(point)))
            .collect::<Result<_>>()?;
        for (index, (region, share)) in self.boxes.regions.iter().enumerate() {
            let found = self.over_box(&target, &comparison, region, &results)?;
            for (result, bounds) in results.iter_mut().zip(found) {
                let bounds = BoxBounds { imprecision: *share, ..bounds };
                if index == 0 { result.bounds = bounds } else { result.boxes.push(bounds) }
            }
        }
        Ok(results)
    }

    /// The bounds over one box, for the result at each point.
    fn over_box(
        &self,
        target: &Target,
        comparison: &Comparison,
        region: &[Interval],
        results: &[BoundsResult],
    ) -> Result<Vec<BoxBounds>> {
        let corners: Vec<Option<[Vec<f64>; 2]>> =
            results.iter().map(|result| Some(result.expansion.as_ref()?.corners(region))).collect();
        let heuristics = self.heuristics(target, &corners)?;
        let names = self.boxes.parameters.iter().map(|parameter| parameter.name.clone());
        let blank = BoxBounds { ranges: names.zip(region.iter().copied().map(ends)).collect(), ..BoxBounds::default() };
        let at_point = |(point, (result, corners)): (usize, (&BoundsResult, _))| {
            let mut bounds = blank.clone();
            let meets = |range| result.verdict.as_ref().map(|verdict| comparison.holds(range, verdict.bound.0));
            if let (Some(expansion), Some(heuristic)) = (&result.expansion, heuristics[point]) {
                bounds.holds = meets(self.estimate(&mut bounds, expansion, region, heuristic, &result.property)?);
            }
            if self.options.guaranteed {
                let (Real(value), Real(error)) = (result.value, result.error);
                let nominal = Estimate { value, range: Interval::new(value - error, value + error) };
                let range = self.guarantee(&mut bounds, target, region, point, nominal, corners)?;
                bounds.guarantee.iter_mut().for_each(|guarantee| guarantee.proved = meets(range));
            }
            Ok(bounds)
        };
        results.iter().zip(corners).enumerate().map(at_point).collect()
    }

    fn nominal_result(
        &self,
        target: &Target,
        comparison: &Comparison,
        point: usize,
        expanded: Option<&Expanded>,
    ) -> Result<BoundsResult> {
        let estimate = expanded.map_or_else(|| target.value(&self.values[point]), |expanded| Ok(expanded.estimate))?;
        let expansion = expanded.map(|expanded| expanded.expansion.clone());
        let property = title(&self.experiment.selected[target.query]);
        let named = |numbers: &[f64]| {
            self.boxes
                .parameters
                .iter()
                .zip(numbers)
                .map(|(parameter, &number)| (parameter.name.clone(), Real(number)))
                .collect()
        };
        let verdict = |bound: f64| {
            let holds_nominally = comparison.holds(estimate.range, bound);
            if !holds_nominally && estimate.range.contains(bound) && !estimate.range.is_point() {
                let caveat =
                    "at the nominal values a comparison lies within the error bound, so it does not count as met";
                self.experiment.context.warn(format!("{property}: {caveat}"));
            }
            let largest = |expansion: &Expansion| {
                self.largest_imprecision(target, expansion, point, |range| comparison.holds(range, bound))
            };
            let largest_imprecision = expansion.as_ref().filter(|_| holds_nominally).map(largest).transpose()?;
            Ok(BoundVerdict { bound: Real(bound), holds_nominally, largest_imprecision })
        };
        let verdict = comparison.threshold(&self.values[point])?.map(verdict).transpose()?;
        let rows = self.boxes.parameters.iter().zip(expansion.iter().flat_map(Expansion::hessian));
        let hessian =
            rows.map(|(parameter, row)| target.monitor.check().map(|()| (parameter.name.clone(), named(row))));
        Ok(BoundsResult {
            property,
            constants: self.points[point].values(),
            value: Real(estimate.value),
            error: Real(estimate.error()),
            gradient: named(expansion.as_ref().map_or(&[], Expansion::gradient)),
            hessian: hessian.collect::<Result<_>>()?,
            ranking: expansion.as_ref().map(ranking).unwrap_or_default(),
            bounds: BoxBounds::default(),
            boxes: Vec::new(),
            verdict,
            expansion,
        })
    }
}

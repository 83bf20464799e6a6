//! A range that is proved to hold the result all over a box.

use super::analysis::Analysis;
use super::derive::Target;
use super::report::{BoxBounds, Guarantee, ends};
use crate::base::{Interval, Remedy, Result};
use crate::graph::Direction;
use crate::regions::{self, Bounded, Domain, ProofStop, RegionChecker};
use crate::solve::Estimate;

/// Each box costs a solution of the lifted model, so this is seconds on a model of moderate size.
const DEFAULT_MAX_BOXES: usize = 2000;

impl Analysis<'_> {
    /// Fills in the guaranteed range, and gives it. `corners` are likely to be the lowest and the highest.
    pub fn guarantee(
        &self,
        bounds: &mut BoxBounds,
        target: &Target,
        region: &[Interval],
        point: usize,
        nominal: Estimate,
        corners: Option<[Vec<f64>; 2]>,
    ) -> Result<Interval> {
        let (context, root) = (self.experiment.context, self.with_swept_ranges(region, point));
        let region_checker = RegionChecker::new(&self.checker, target.query, &root, target.precision, target.monitor)?;
        let corners = corners.unwrap_or_else(|| {
            [region.iter().map(|range| range.low).collect(), region.iter().map(|range| range.high).collect()]
        });
        let starts = corners.map(|corner| self.with_swept_values(&corner, point));
        let levels = |axis: usize| self.boxes.parameters.get(axis).map(|own| own.levels.clone()).unwrap_or_default();
        let levels = (0..root.len()).map(levels).collect();
        let max_boxes = self.options.max_boxes.unwrap_or(DEFAULT_MAX_BOXES);
        let domain = Domain { root, levels, max_boxes, monitor: &context.monitor };
        let at_nominal = (nominal, self.values[point].clone());
        let found = regions::guarantee(&Enclosed { target, region_checker }, &domain, starts, at_nominal)?;
        if found.stop != ProofStop::Done {
            let warning = "a guaranteed range holds, but is not within 1% of the attained one";
            context.warn_with(warning, Remedy::AllowMoreBoxes);
        }
        bounds.guaranteed = Some(ends(found.range));
        bounds.guarantee =
            Some(Guarantee { attained: ends(found.attained), boxes: found.boxes, stop: found.stop, proved: None });
        Ok(found.range)
    }
}

struct Enclosed<'a> {
    target: &'a Target<'a>,
    region_checker: RegionChecker,
}

impl Bounded for Enclosed<'_> {
    fn bound(&self, region: &[Interval], side: Direction) -> Result<f64> {
        self.region_checker.bound(self.target.expr, region, side)
    }

    fn value(&self, point: &[f64]) -> Result<Estimate> {
        self.target.value(point)
    }
}

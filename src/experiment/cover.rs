//! One model for an engine that needs it to serve a valuation, or a whole box of them.
//!
//! A finite model serves all. An endless one is truncated for the box's corners and centre. That choice affects
//! only how tight the results are, since the checker and the proofs both account for the sink.

use std::sync::Arc;

use super::Prepared;
use crate::base::{ConstantValue, Error, Interval, Monitor, Result};
use crate::check::Checker;

/// With more ranges than this, the corners are too many, and each range's ends are taken on their own.
const MOST_AXES_FOR_CORNERS: usize = 4;

pub struct Cover {
    pub checker: Arc<Checker>,
    /// Why a truncation is less precise than was asked, if it is.
    pub shortfall: Option<Error>,
}

impl Cover {
    /// The checker, for an engine that has no use for wide ranges.
    pub fn precise(self) -> Result<Arc<Checker>> {
        self.shortfall.map_or(Ok(self.checker), Err)
    }
}

impl Prepared {
    /// A checker that gives every operator to `precision` at one valuation.
    pub fn checker_at(&self, values: &[ConstantValue], precision: f64, monitor: &Monitor) -> Result<Arc<Checker>> {
        match &self.endless {
            Some(endless) => endless.cover(&[values.to_vec()], precision, monitor)?.precise(),
            None => Ok(Arc::clone(&self.checker)),
        }
    }

    /// A checker for some boxes, and for some points besides. Where the model is not valid, it needs no states.
    pub fn cover(
        &self,
        boxes: &[Vec<Interval>],
        points: &[Vec<f64>],
        precision: f64,
        monitor: &Monitor,
    ) -> Result<Cover> {
        let Some(endless) = &self.endless else {
            return Ok(Cover { checker: Arc::clone(&self.checker), shortfall: None });
        };
        let is_valid = |point: &Vec<f64>| self.checker.model.is_valid_at(point);
        let mut valuations: Vec<Vec<ConstantValue>> = Vec::new();
        for point in points.iter().cloned().chain(boxes.iter().flat_map(|own| landmarks(own))).filter(is_valid) {
            let values = point.into_iter().map(ConstantValue::from_f64).collect();
            if !valuations.contains(&values) {
                valuations.push(values);
            }
        }
        endless.cover(&valuations, precision, monitor)
    }
}

/// The centre of a box, and points on its boundary at which the probability is likely to spread furthest.
fn landmarks(region: &[Interval]) -> Vec<Vec<f64>> {
    let centre: Vec<f64> = region.iter().map(|range| range.middle()).collect();
    let axes: Vec<usize> = (0..region.len()).filter(|&axis| !region[axis].is_point()).collect();
    let has_few_corners = axes.len() <= MOST_AXES_FOR_CORNERS;
    let mut points = vec![centre.clone()];
    let mut corners = vec![centre.clone()];
    for axis in axes {
        let at_ends = |point: &Vec<f64>| {
            [region[axis].low, region[axis].high].map(|end| [&point[..axis], &[end], &point[axis + 1..]].concat())
        };
        if has_few_corners {
            corners = corners.iter().flat_map(at_ends).collect();
        } else {
            points.extend(at_ends(&centre));
        }
    }
    points.extend(corners);
    points
}

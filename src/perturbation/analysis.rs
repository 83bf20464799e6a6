//! Points of a sweep that share their weights and boxes, and so one model and one pass of the solvers.

use std::sync::Arc;

use super::boxes::{self, Boxes};
use super::derive::Target;
use super::options::Options;
use super::threshold;
use crate::base::cache::Key;
use crate::base::{Interval, Result};
use crate::check::Checker;
use crate::experiment::{Experiment, ModelSummary, Point, Prepared};
use crate::regions::Region;
use crate::solve::Estimate;

/// A truncation gets this share of the precision. What it leaves out is many jumps away, so it weighs more in a
/// derivative than in the value, and it may be larger between the points for which it was grown.
const TRUNCATION_SHARE: f64 = 1e-3;

pub struct Analysis<'a> {
    pub experiment: &'a Experiment<'a>,
    pub options: &'a Options,
    pub boxes: Boxes,
    pub points: Vec<Point>,
    /// At each point: the nominal values of the parameters, then the values of the swept constants.
    pub values: Vec<Vec<f64>>,
    pub checker: Arc<Checker>,
    /// Changes whenever the model, its truncation or a property does.
    pub key: Key,
}

impl<'a> Analysis<'a> {
    /// `swept` are the constants in which the points may differ.
    pub fn new(
        experiment: &'a Experiment,
        options: &'a Options,
        boxes: Boxes,
        swept: &[String],
        points: Vec<Point>,
    ) -> Result<Self> {
        let mut names: Vec<String> = boxes.parameters.iter().map(|parameter| parameter.name.clone()).collect();
        let swept: Vec<String> = swept.iter().filter(|name| !names.contains(name)).cloned().collect();
        names.extend_from_slice(&swept);
        let prepared = experiment.prepare(&points[0], &names, &experiment.expressions())?;
        threshold::require_one_value(&prepared.checker, options.guaranteed)?;
        let values = points.iter().map(|point| [&boxes.nominal[..], &point.valuation(&swept)].concat()).collect();
        let checker = Arc::clone(&prepared.checker);
        let mut analysis = Self { experiment, options, boxes, points, values, checker, key: prepared.key };
        analysis.checker = analysis.covering_checker(&prepared)?;
        analysis.key =
            Key::of(&(prepared.key, analysis.checker.model.sink.map(|_| &analysis.checker.model.graph.targets)));
        for (region, _) in &analysis.boxes.regions {
            boxes::require_valid(
                &analysis.checker.model,
                &analysis.with_swept_ranges(region, 0),
                &experiment.context.monitor,
            )?;
        }
        Ok(analysis)
    }

    /// The checker of a model that has the states for every box at every point.
    fn covering_checker(&self, prepared: &Prepared) -> Result<Arc<Checker>> {
        let at_points = |region| (0..self.points.len()).map(move |point| self.with_swept_ranges(region, point));
        let boxes: Vec<Region> = self.boxes.regions.iter().flat_map(|(region, _)| at_points(region)).collect();
        let precision = TRUNCATION_SHARE * self.options.precision;
        prepared.cover(&boxes, &self.values, precision, &self.experiment.context.monitor)?.precise()
    }

    pub fn model(&self) -> ModelSummary {
        ModelSummary::of(&self.checker.model)
    }

    /// A range for each of the model's parameters: those of the box, then the swept constants' values at a point.
    pub fn with_swept_ranges(&self, region: &[Interval], point: usize) -> Region {
        let swept = self.values[point][region.len()..].iter().map(|&value| Interval::point(value));
        region.iter().copied().chain(swept).collect()
    }

    /// The same for values of the parameters.
    pub fn with_swept_values(&self, parameters: &[f64], point: usize) -> Vec<f64> {
        [parameters, &self.values[point][parameters.len()..]].concat()
    }

    pub fn value(&self, target: &Target, parameters: &[f64], point: usize) -> Result<Estimate> {
        target.value(&self.with_swept_values(parameters, point))
    }
}

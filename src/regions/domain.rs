//! The box that a proof explores, and how branch and bound splits and orders its parts.

use std::cmp::Ordering;

use schemars::JsonSchema;
use serde::Serialize;

use super::guide::Guide;
use crate::base::{Interval, Levels, Monitor, Result};
use crate::experiment::Parameter;

/// A range for each parameter.
pub type Region = Vec<Interval>;

/// Why a proof stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProofStop {
    /// It reached what was asked for.
    Done,
    /// It used up its boxes.
    MaxBoxes,
    /// Its boxes became too small to halve.
    Resolution,
    /// It ran out of time, or was interrupted.
    Interrupted,
}

/// The box to explore, and how far to go.
pub struct Domain<'a> {
    pub root: Region,
    pub levels: Vec<Levels>,
    pub max_boxes: usize,
    pub monitor: &'a Monitor,
}

impl<'a> Domain<'a> {
    pub fn of(parameters: &[Parameter], max_boxes: usize, monitor: &'a Monitor) -> Self {
        let (root, levels) = parameters.iter().map(|own| (own.range, own.levels.clone())).unzip();
        Self { root, levels, max_boxes, monitor }
    }
}

impl Domain<'_> {
    /// A side this much shorter than the root's is not halved again: the solvers could not tell the halves apart.
    const RESOLUTION: f64 = 1e-10;

    /// The length of a side as a share of the root's; for a discrete axis, the share of the values.
    fn share(&self, region: &[Interval], axis: usize) -> f64 {
        let levels = &self.levels[axis];
        let length = |range: Interval| if levels.is_discrete() { levels.count(range) } else { range.width() };
        if self.root[axis].is_point() { 1.0 } else { length(region[axis]) / length(self.root[axis]) }
    }

    pub fn queued(&self, priority: f64, region: Region) -> Queued {
        Queued { priority, turn: 0, volume: (0..region.len()).map(|axis| self.share(&region, axis)).product(), region }
    }

    pub fn middle(&self, region: &[Interval], axis: usize) -> f64 {
        self.levels[axis].middle(region[axis])
    }

    pub fn centre(&self, region: &[Interval]) -> Vec<f64> {
        (0..region.len()).map(|axis| self.middle(region, axis)).collect()
    }

    /// Halves the side that is longest once weighted by `importance`, and says which it was.
    pub fn split(&self, region: &[Interval], importance: impl Fn(usize) -> f64) -> Option<(usize, [Region; 2])> {
        let divisible = (0..region.len()).filter(|&axis| {
            self.share(region, axis) > Self::RESOLUTION && self.middle(region, axis) < region[axis].high
        });
        let length = |axis: usize| importance(axis) * self.share(region, axis);
        let axis = divisible.rev().max_by(|&a, &b| length(a).total_cmp(&length(b)))?;
        Some((axis, self.cut(region, axis, self.middle(region, axis))))
    }

    /// The same, among the axes whose importance is not 0.
    pub fn split_where_it_matters(
        &self,
        region: &[Interval],
        importance: impl Fn(usize) -> f64,
    ) -> Option<[Region; 2]> {
        self.split(region, &importance).filter(|&(axis, _)| importance(axis) > 0.0).map(|(_, halves)| halves)
    }

    /// The part of a box up to a value of one axis, and the rest.
    pub fn cut(&self, region: &[Interval], axis: usize, last: f64) -> [Region; 2] {
        let (range, levels) = (region[axis], &self.levels[axis]);
        let next = levels.shifted(last, f64::from(levels.is_discrete()));
        [Interval::new(range.low, last), Interval::new(next, range.high)]
            .map(|part| [&region[..axis], &[part], &region[axis + 1..]].concat())
    }

    /// Cuts the hole on which a guide finds most conflict. The part with its best option comes last.
    pub fn split_as_advised(
        &self,
        region: &[Interval],
        parameters: &[Parameter],
        guide: &Guide,
    ) -> Option<[Region; 2]> {
        let positions = |axis: usize| parameters[axis].positions(region[axis]);
        let conflicts = (0..region.len()).filter_map(|axis| Some((axis, guide.conflict(axis, positions(axis))?)));
        let (axis, (_, last)) = conflicts.max_by(|(_, (a, _)), (_, (b, _))| a.total_cmp(b))?;
        let mut parts = self.cut(region, axis, parameters[axis].value_at(last));
        if guide.best_option(axis, positions(axis))? <= last {
            parts.reverse();
        }
        Some(parts)
    }

    /// Whether it has finitely many points.
    pub fn is_finite(&self) -> bool {
        self.levels.iter().zip(&self.root).all(|(levels, &range)| levels.count(range).is_finite())
    }

    /// `None` if the work was stopped from outside; what is proved so far then still stands.
    pub fn unless_stopped<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(_) if self.monitor.check().is_err() => Ok(None),
            result => result.map(Some),
        }
    }
}

/// A box in a queue that gives the greatest `priority` first, among equals the latest `turn`, and then the largest box.
pub struct Queued {
    pub priority: f64,
    pub turn: u64,
    pub volume: f64,
    pub region: Region,
}

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority
            .total_cmp(&other.priority)
            .then(self.turn.cmp(&other.turn))
            .then(self.volume.total_cmp(&other.volume))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}

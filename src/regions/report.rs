//! What `regions` found, as data and as a picture.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::domain::ProofStop;
use super::partition::Verdict;
use crate::base::Interval;
use crate::base::values::Values;
use crate::experiment::{ModelSummary, Parameter};
use crate::io::plot::{Colour, Marks, Plot, Series};

/// What `regions` found. The four shares are of the volume of the whole box, and sum to 1.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RegionsReport {
    /// The model.
    pub model: ModelSummary,
    /// The requirements.
    pub results: Vec<RegionRequirement>,
    /// The share in which all requirements are proved to hold.
    pub safe: f64,
    /// The share in which some requirement is proved to fail.
    pub r#unsafe: f64,
    /// The share in which the model is not valid, or a constraint fails.
    pub excluded: f64,
    /// The share about which nothing is proved.
    pub unknown: f64,
    /// `done` if the coverage was reached; otherwise why not.
    pub stop: ProofStop,
    /// The parts, which together make up the whole box.
    pub boxes: Vec<RegionBox>,
    /// What `exportresults` writes, if its file is `stdout`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exported: Option<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// One of the requirements that the verdicts are about.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RegionRequirement {
    /// The property, after its name if it has one.
    pub property: String,
    /// The constants that were given.
    pub constants: Values,
}

/// One part of the parameter space.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RegionBox {
    /// Each parameter's range, both ends included.
    #[serde(rename = "box")]
    pub ranges: IndexMap<String, [f64; 2]>,
    /// What is proved about every point of it.
    pub verdict: Verdict,
    /// Its share of the volume.
    pub share: f64,
}

/// Each verdict with its name and its colour.
pub const VERDICTS: [(Verdict, &str, Colour); 4] = [
    (Verdict::Safe, "safe", Colour::GREEN),
    (Verdict::Unsafe, "unsafe", Colour::RED),
    (Verdict::Excluded, "excluded", Colour::BLACK),
    (Verdict::Unknown, "unknown", Colour::GREY),
];

impl RegionsReport {
    pub(crate) fn with_verdict(&self, verdict: Verdict) -> impl Iterator<Item = &RegionBox> {
        self.boxes.iter().filter(move |part| part.verdict == verdict)
    }

    /// A picture for one or two parameters.
    pub(crate) fn plot(&self, parameters: &[Parameter]) -> Plot {
        let side = |part: &RegionBox, axis: usize| {
            let cell = |(_, [low, high]): (_, &[f64; 2])| {
                // A level is drawn as a cell that reaches halfway to the next, or a box of one would have no width.
                let levels = &parameters[axis].levels;
                let edge = |end: f64, side: f64| match [side, -side].map(|step| (levels.shifted(end, step) - end).abs())
                {
                    _ if !levels.is_discrete() => end,
                    [0.0, 0.0] => end + side / 2.0,
                    [0.0, gap] | [gap, _] => end + side * gap / 2.0,
                };
                Interval::new(edge(*low, -1.0), edge(*high, 1.0))
            };
            part.ranges.get_index(axis).map_or(Interval::new(0.0, 1.0), cell)
        };
        let series = VERDICTS.into_iter().filter(|&(verdict, ..)| self.with_verdict(verdict).next().is_some()).map(
            |(verdict, name, colour)| Series {
                name: name.to_owned(),
                colour,
                marks: Marks::Boxes(self.with_verdict(verdict).map(|part| (side(part, 0), side(part, 1))).collect()),
            },
        );
        let label = |axis: usize| self.boxes[0].ranges.keys().nth(axis).cloned().unwrap_or_default();
        let title =
            self.results.iter().map(|requirement| requirement.property.as_str()).collect::<Vec<_>>().join(" & ");
        Plot { title, x_label: label(0), y_label: label(1), log_y: false, series: series.collect() }
    }
}

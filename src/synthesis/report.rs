//! What `synth` and `repair` report.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::values::{Real, Value, Values};
use crate::experiment::{ModelSummary, SkippedPoint};
use crate::optimise::{SearchMethod, SearchStop};

/// What `synth` found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SynthReport {
    /// The valuation, and how it was found.
    #[serde(flatten)]
    pub search: SearchResult,
    /// The search at each point of a sweep. The other keys then repeat the first that failed, or else the last.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub runs: Vec<SynthRun>,
    /// The points of a sweep that could not be searched.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<SkippedPoint>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// What `synth` found at one point of a sweep.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SynthRun {
    /// The constants that were given.
    pub constants: Values,
    /// The valuation, and how it was found.
    #[serde(flatten)]
    pub search: SearchResult,
}

/// What `repair` found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RepairReport {
    /// The valuation, and how it was found.
    #[serde(flatten)]
    pub search: SearchResult,
    /// The parameters' nominal values.
    pub original: Values,
    /// The cost of going from `original` to `valuation`.
    pub cost: Real,
    /// If a proof was made: no valuation that meets the requirements costs less.
    pub cost_lower_bound: Option<Real>,
    /// The search at each point of a sweep. The other keys then repeat the first that failed, or else the last.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub runs: Vec<RepairRun>,
    /// The points of a sweep that could not be searched.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<SkippedPoint>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// What `repair` found at one point of a sweep.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RepairRun {
    /// The constants that were given.
    pub constants: Values,
    /// The valuation, and how it was found.
    #[serde(flatten)]
    pub search: SearchResult,
    /// The parameters' nominal values.
    pub original: Values,
    /// The cost of going from `original` to `valuation`.
    pub cost: Real,
    /// If a proof was made: no valuation that meets the requirements costs less.
    pub cost_lower_bound: Option<Real>,
}

/// What a search came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SearchStatus {
    /// `synth` has a valuation that meets the requirements.
    Found,
    /// `repair` has one.
    Repaired,
    /// The nominal values meet the requirements.
    AlreadyHolds,
    /// The search failed. A valuation may still exist.
    NotFound,
    /// It is proved that no valuation meets the requirements.
    Infeasible,
}

/// A search's valuation, and how it was found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SearchResult {
    /// The request's own model at `valuation`. There is none under an outside oracle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelSummary>,
    /// Whether `valuation` is an answer.
    pub status: SearchStatus,
    /// The answer, or else the best point that was seen.
    pub valuation: Values,
    /// The value there of what was to be least or greatest.
    pub objective: Option<Real>,
    /// If a proof was made: no valuation that meets the requirements has a better objective.
    pub objective_bound: Option<Real>,
    /// The share of the objective, or of the cost, within which the answer is proved to be the best. There is none if
    /// a better one may exist.
    pub proved_gap: Option<Real>,
    /// The boxes, or families of designs, that a proof examined.
    pub boxes: u64,
    /// Each requirement there, checked afresh.
    pub results: Vec<RequirementResult>,
    /// The least distance from a requirement's value to its bound, as a share of the bound. There is none
    /// if a requirement fails, or if no checker's error could turn one.
    pub margin: Option<Real>,
    /// The points that the search evaluated, with or without a gradient.
    pub evaluations: u64,
    /// The method that was used.
    pub method: SearchMethod,
    /// Why the search ended.
    pub stop: SearchStop,
    /// The seed that repeats this search.
    pub seed: u64,
    /// The models' files that were written.
    pub files: Vec<String>,
    /// What `exportresults` writes, if its file is `stdout`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exported: Option<String>,
}

/// One requirement at one valuation.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RequirementResult {
    /// The requirement, after its name if it has one.
    pub property: String,
    /// The constants of its model that were given and did not vary.
    pub constants: Values,
    /// The number that is compared with the bound, in the initial state where it is worst; or the
    /// truth, if the requirement is not one comparison.
    pub value: Value,
    /// A proved bound on the value's absolute error. An outside oracle gives none.
    pub error: Option<Real>,
    /// Whether the requirement surely holds.
    pub holds: bool,
    /// A comparison lay within the error bound, so `holds` is false.
    pub undecided: bool,
    /// If it does not hold, how far the value lies from the bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<Real>,
    /// In a repair, the same at the nominal values, if those give a valid model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<Box<RequirementResult>>,
}

impl SearchStatus {
    /// Whether there is a valuation to offer.
    pub fn is_success(self) -> bool {
        !matches!(self, Self::NotFound | Self::Infeasible)
    }
}

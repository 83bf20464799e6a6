//! Parameter synthesis, model repair, perturbation bounds and rare-event simulation for models of
//! the PRISM probabilistic model checker.
//!
#![doc = include_str!("../docs/library.md")]

mod api;
mod automata;
mod base;
mod check;
mod experiment;
mod explore;
mod frontend;
mod generator;
mod graph;
mod io;
mod ir;
mod library;
mod logic;
mod model;
mod optimise;
mod perturbation;
mod regions;
mod simulate;
mod solve;
mod synthesis;
mod transform;

pub use api::bounds::BoundsRequest;
pub use api::build::{BuildReport, BuildRequest};
pub use api::check::CheckRequest;
pub use api::convert::{ConvertReport, ConvertRequest};
pub use api::job::JobStep;
pub use api::options::{Common, Properties};
pub use api::pareto::ParetoRequest;
pub use api::regions::RegionsRequest;
pub use api::repair::RepairRequest;
pub use api::search::{FurtherModel, SearchOptions};
pub use api::simulate::SimulateRequest;
pub use api::synth::SynthRequest;
pub use api::{Report, Request, Session};
#[cfg(feature = "mpi")]
pub use base::cluster::Cluster;
pub use base::error::{Error, ErrorKind, Place, Result};
pub use base::monitor::{Monitor, Progress};
pub use base::values::{Real, Value, Values};
pub use experiment::{CheckReport, CheckResult, DistributionResult, ModelSummary, SkippedPoint};
pub use io::{Format, Input};
pub use library::bounds::Bounds;
pub use library::check::{Answer, Checks};
pub use library::convert::{Conversion, SavedFiles};
pub use library::matrix::{MatrixBuilder, SparseModel};
pub use library::pareto::Pareto;
pub use library::regions::Regions;
pub use library::search::Search;
pub use library::simulate::Simulation;
pub use library::strategy::StrategyForm;
pub use library::{Approximation, Function, Loader, Model, ParameterRange, ResultsForm, SearchPart, StateValues};
pub use model::ModelType;
pub use optimise::{CostKind, SearchMethod, SearchStop, Walk};
pub use perturbation::{BoundVerdict, BoundsReport, BoundsResult, BoxBounds, Expansion, Guarantee, Sensitivity};
pub use regions::{ProofStop, RegionBox, RegionRequirement, RegionsReport, Verdict};
pub use simulate::{
    CommandMultiplier, IntervalKind, SimulateReport, SimulationMethod, SimulationResult, SimulationStop,
    SimulationWitness, SplittingLevel, StageAxis, Stages,
};
/// The sparse-matrix crate of [`SparseModel`], in the version that Refract uses.
pub use sprs;
pub use synthesis::{
    ObjectiveDirection, OutsideOracle, ParetoObjective, ParetoPoint, ParetoReport, Question, QuestionKind,
    RepairReport, RepairRun, RequirementResult, SearchResult, SearchStatus, SynthReport, SynthRun,
};

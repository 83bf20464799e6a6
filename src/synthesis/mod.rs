//! Parameter synthesis and model repair: finds a valuation that meets requirements, and checks it.
//!
//! A [`Task`] is resolved into a [`Problem`], which `oracle` presents to the methods of `optimise`.
//! `solver` then has `verify` check the point found, `prove` add what can be proved, and `margin` move the
//! point away from the bounds. `front` does the same for several objectives.

mod constraint;
mod constraints;
mod controllable;
mod front;
mod instance;
mod margin;
mod objective;
mod oracle;
mod outside;
pub mod plot;
mod problem;
mod prove;
mod prover;
mod report;
mod rewrite;
mod solution;
mod solver;
mod task;
mod verify;

pub use front::{Front, ObjectiveDirection, ParetoObjective, ParetoPoint, ParetoReport, front};
pub use instance::Instance;
pub use margin::is_short_of_default;
pub use objective::Objective;
pub use outside::{Outside, OutsideOracle, Question, QuestionKind};
pub use problem::Problem;
pub use report::{RepairReport, RepairRun, RequirementResult, SearchResult, SearchStatus, SynthReport, SynthRun};
pub use solution::{Solution, Solutions, solve};
pub use task::{Aim, Options, RepairOptions, Task};

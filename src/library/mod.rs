//! The typed library: a [`Model`], and a method or a builder for each engine.
//!
//! Each engine's module has one function `run`, from a typed problem to its report and its files. The
//! builders end there, and so do the requests of `api`.

pub mod bounds;
pub mod build;
pub mod check;
mod constants;
pub mod convert;
pub mod distribution;
mod function;
mod load;
pub mod matrix;
mod model;
mod outputs;
pub mod pareto;
mod range;
pub mod regions;
pub mod search;
mod search_output;
mod search_part;
mod search_sweep;
pub mod simulate;
mod state_values;
pub mod strategy;

pub use function::{Approximation, Function};
pub use load::Loader;
pub use model::Model;
pub use outputs::{Outputs, ResultsForm};
pub use range::ParameterRange;
pub use search_output::ModelOutput;
pub use search_part::SearchPart;
pub use state_values::StateValues;

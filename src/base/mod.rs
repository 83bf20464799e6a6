//! What every other module stands on: errors, source text, arithmetic, limits, progress and cancellation.

pub mod arithmetic;
pub mod cache;
#[cfg(feature = "mpi")]
pub mod cluster;
pub mod constant;
pub mod context;
pub mod encoding;
pub mod error;
pub mod exact;
pub mod files;
mod id_set;
mod index;
pub mod interval;
pub mod json;
mod levels;
pub mod limits;
pub mod monitor;
mod names;
pub mod number;
pub mod parallel;
mod pools;
pub mod remedy;
pub mod rounding;
pub mod runtime;
pub mod source;
pub mod values;

pub use constant::ConstantValue;
pub use context::Context;
pub use error::{Error, ErrorKind, Result};
pub use id_set::IdSet;
pub(crate) use index::index_type;
pub use index::{Id, IdRange};
pub use interval::Interval;
pub use levels::Levels;
pub use monitor::Monitor;
pub use names::Names;
pub use remedy::Remedy;
pub use source::{Source, Span};

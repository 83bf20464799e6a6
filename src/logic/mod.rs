//! Properties: their one tree, its normal forms, and how far a property is from being true.
//!
//! [`Query::compile`] settles names, types and bounds for every engine. An engine then lowers the tree
//! to the normal form that it can evaluate, and refuses by name what has no such form. Nothing here
//! depends on a state space, so plans and caches stay with the engines.
//!
//! | part | files |
//! |---|---|
//! | The tree | `query`, `path`, `time`; `compile` builds it from syntax |
//! | Normal forms | `until` for the solvers, `nnf` for the simulator and, through `ltl`, for automata, `condition` for conditions on states |
//! | Distance to truth | `specification` and `scale` for requirements, `distance` for conditions |

mod compile;
mod condition;
pub mod distance;
mod ltl;
pub mod nnf;
mod path;
mod query;
pub mod scale;
pub mod specification;
#[cfg(test)]
mod tests;
mod time;
mod until;

pub use crate::frontend::prism::syntax::{FilterKind, Relation};
pub use condition::Condition;
pub use path::{Path, Predicate, RewardBound};
pub use query::{Accumulation, Filter, Leaf, Operator, Quantity, Query};
pub use time::{TimeBound, TimeBounds, Window};
pub use until::SingleUntil;

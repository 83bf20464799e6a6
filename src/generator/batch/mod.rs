//! All transitions of a batch of packed states, for the explorer.

mod choice;
mod effects;
mod expander;
mod kernel;

pub use effects::{State, masked};
pub use expander::Expander;
pub use kernel::Kernel;

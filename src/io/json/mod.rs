//! Refract's own format, which holds all of a model. Its lists are columns, as in a data frame.

mod document;
mod read;
mod write;

pub use read::read;
pub use write::write;

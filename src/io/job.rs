//! What a reader or writer gets from its caller besides the data.

use crate::base::{Context, Monitor, Remedy, Result};
use crate::model::ModelType;

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub monitor: &'a Monitor,
    /// Takes each assumption that was made, and each thing that was lost.
    pub context: &'a Context<'a>,
    /// The type that the user gave, for files that do not say.
    pub kind: Option<ModelType>,
    /// Whether the caller will set the initial states, so that the file need name none.
    pub has_initial: bool,
    /// Whether rows that miss 1 through rounding are to be scaled.
    pub normalises: bool,
}

impl<'a> Job<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { monitor: &context.monitor, context, kind: None, has_initial: false, normalises: false }
    }

    pub fn warn(&self, warning: impl Into<String>) {
        self.context.warn(warning);
    }

    /// Adds a warning that ends in the front end's advice.
    pub fn warn_with(&self, warning: impl Into<String>, remedy: Remedy) {
        self.context.warn_with(warning, remedy);
    }

    /// Reports progress, and fails if the request should stop.
    pub fn progress(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        self.monitor.report(stage, done as u64, Some(total as u64));
        self.monitor.check()
    }
}

//! One model's share in a search.

use std::path::PathBuf;

use super::{Model, ModelOutput};
use crate::base::{Context, Result, Span};
use crate::synthesis::{Instance, Objective, RepairOptions};

/// A model with its own requirements and objective, for [`Search::further_model`](crate::Search::further_model).
#[derive(Debug, Clone)]
#[must_use]
pub struct SearchPart {
    pub(super) model: Model,
    requirements: Vec<String>,
    /// Its text, and whether it is to be greatest.
    objective: Option<(Span, bool)>,
    output: Option<PathBuf>,
}

impl Model {
    /// Starts this model's share in a search that another model leads. A parameter applies to each model that
    /// declares it.
    pub fn search_part(&self) -> SearchPart {
        SearchPart { model: self.clone(), requirements: Vec::new(), objective: None, output: None }
    }
}

impl SearchPart {
    /// Adds a property that must hold in this model.
    pub fn require(mut self, requirement: &str) -> Self {
        self.requirements.push(requirement.to_owned());
        self
    }

    /// This model's term of the sum to make least.
    pub fn minimize(mut self, objective: &str) -> Self {
        self.objective = Some((Span::of_text("the objective", objective), false));
        self
    }

    /// This model's term of the sum to make greatest.
    pub fn maximize(mut self, objective: &str) -> Self {
        self.objective = Some((Span::of_text("the objective", objective), true));
        self
    }

    /// Writes this model with the values found, if there are any.
    pub fn output(mut self, path: impl Into<PathBuf>) -> Self {
        self.output = Some(path.into());
        self
    }

    pub(super) fn open<'a>(
        &'a self,
        repair: Option<&RepairOptions>,
        context: &'a Context,
    ) -> Result<(Instance<'a>, Option<ModelOutput<'a>>)> {
        let experiment = self.model.experiment(&self.requirements, context)?;
        let output = self.output.as_deref().map(|path| ModelOutput::new(path, &experiment, repair)).transpose()?;
        let objective = self.objective.as_ref().map(|(text, is_maximised)| Objective::parse(text, *is_maximised));
        Ok((Instance::new(experiment, Vec::from_iter(objective.transpose()?)), output))
    }
}

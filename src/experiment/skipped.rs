//! The points of a sweep at which the model is not valid. The other points still get their results.

use schemars::JsonSchema;
use serde::Serialize;

use super::Experiment;
use super::sweep::Sweep;
use crate::base::values::{Values, assignments};
use crate::base::{Error, ErrorKind, Result};

/// A point of a sweep that has no results.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SkippedPoint {
    /// The constants that were given.
    pub constants: Values,
    /// What is wrong there.
    pub message: String,
}

/// Whether an error may lie in the values at one point. A limit or an interruption ends the whole sweep.
pub fn is_of_one_point(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported)
}

/// Names the point in an error, if there are several.
pub fn at_point(error: Error, sweep: &Sweep, index: usize) -> Error {
    match sweep.len() {
        1 => error,
        _ => error.context(format_args!("(at {})", assignments(&sweep.point(index).values()))),
    }
}

/// The errors so far, each with the index of its point.
#[derive(Default)]
pub struct Skips(Vec<(usize, Error)>);

impl Skips {
    /// Gives `None` for an error of this one point, and passes any other on.
    pub fn tolerate<T>(&mut self, index: usize, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if is_of_one_point(&error) => {
                self.0.push((index, error));
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Notes that some points were not reached.
    pub fn give_up(&mut self, indices: std::ops::Range<usize>, cause: &Error) {
        self.0.extend(indices.map(|index| (index, cause.clone())));
    }

    /// Warns of the skipped points and lists them. If no point is left, the first one's error ends the command.
    pub fn finish(mut self, experiment: &Experiment) -> Result<Vec<SkippedPoint>> {
        self.0.sort_by_key(|(index, _)| *index);
        let Some((index, error)) = self.0.first() else { return Ok(Vec::new()) };
        let first = at_point(experiment.context.worded(error.clone()), &experiment.sweep, *index);
        let (count, all) = (self.0.len(), experiment.sweep.len());
        if count == all {
            return Err(first);
        }
        let warning = format!("{count} of the {all} points were skipped; the first because {}", first.message());
        experiment.context.warn_always(warning);
        let describe = |(index, error): &(usize, Error)| SkippedPoint {
            constants: experiment.sweep.point(*index).values(),
            message: experiment.context.worded(error.clone()).message().to_owned(),
        };
        Ok(self.0.iter().map(describe).collect())
    }
}

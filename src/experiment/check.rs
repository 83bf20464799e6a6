//! Answers every property at every point of a sweep, building as few models as it can.

use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

use super::endless::Endless;
use super::prepare::Prepared;
use super::report::{self, CheckReport, CheckResult};
use super::skipped::{self, Skips};
use super::summary::ModelSummary;
use super::{Experiment, title};
use crate::base::{ConstantValue, Error, ErrorKind, Monitor, Result, parallel};
use crate::check::{Ahead, Answer, Checker};
use crate::frontend::prism::syntax;
use crate::model::Node;
use crate::solve::LANES;

/// Models with at most this many transitions are built side by side: a few of them fit in any memory.
const SMALL_MODEL: usize = 1_000_000;

/// About the threads of a workstation. It is fixed, so that the thread count does not change the result.
const FEWEST_BATCHES: usize = 16;

/// A point of a sweep may grow its truncation for this share of the time that is left, so that later ones get a range too.
const POINT_SHARE_OF_TIME: f64 = 0.5;

/// How many of some valuations to solve together. SIMD lanes are filled only once there are enough batches to
/// keep the threads busy.
pub fn batch_size(valuations: usize) -> usize {
    (valuations / FEWEST_BATCHES).clamp(1, LANES)
}

/// Gives every selected property its value at every valid point. The report's warnings are left in the context.
pub fn check(experiment: &Experiment, precision: f64) -> Result<CheckReport> {
    let (mut answers, mut skips, mut largest) = (Vec::new(), Skips::default(), Size::default());
    for (index, found) in answer_all(experiment, precision)? {
        if let Some((found, size)) = skips.tolerate(index, found.map_err(Error::input))? {
            answers.push((index, found));
            largest = if size.states > largest.states { size } else { largest };
        }
    }
    let skipped = skips.finish(experiment)?;
    let mut results = Vec::new();
    for (index, property) in experiment.selected.iter().map(title).enumerate() {
        for (point, answers) in &answers {
            for caveat in report::caveats_of(&answers[index], precision) {
                experiment.context.warn(format!("{property}: {caveat}"));
            }
            answers[index].warnings.iter().for_each(|warning| experiment.context.warn(warning));
            results.push(CheckResult::new(property.clone(), experiment.sweep.point(*point).values(), &answers[index]));
        }
    }
    let Size { states, transitions } = largest;
    let model = ModelSummary { kind: experiment.loaded.kind, states: Some(states), transitions: Some(transitions) };
    Ok(CheckReport { results, skipped, ..CheckReport::empty(model) })
}

/// The answers at each point, in order.
fn answer_all(experiment: &Experiment, precision: f64) -> Result<Vec<Answered>> {
    let Experiment { sweep, context, .. } = experiment;
    let (structural, symbolic): (Vec<String>, Vec<String>) =
        sweep.swept().map(|axis| axis.name.clone()).partition(|name| experiment.loaded.is_structural(name));
    let sweeper = Sweeper {
        experiment,
        properties: &experiment.expressions(),
        symbolic: &symbolic,
        precision,
        monitor: &if sweep.len() > 1 { context.monitor.quiet() } else { context.monitor.clone() },
        done: &AtomicU64::new(0),
    };
    let mut answered = sweeper.answer_structures(&sweep.group(0..sweep.len(), &structural))?;
    answered.sort_by_key(|(index, _)| *index);
    if answered.iter().all(|(_, found)| found.is_err()) {
        // The first point is tried again for its full error, with the place and the hints.
        sweeper.answer_alone(0).map_err(|error| skipped::at_point(error, sweep, 0))?;
    }
    Ok(answered)
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Size {
    states: usize,
    transitions: usize,
}

impl Size {
    fn of(checker: &Checker) -> Self {
        Self { states: checker.model.states(), transitions: checker.model.graph.branch_count() }
    }
}

/// A point's index, and its answers with the size of the model that gave them. Of a point that is skipped,
/// only the message crosses between ranks.
type Answered = (usize, Result<(Vec<Answer>, Size), String>);

#[derive(Clone, Copy)]
struct Sweeper<'a> {
    experiment: &'a Experiment<'a>,
    properties: &'a [&'a syntax::Expr],
    /// The swept constants that leave the state space as it is.
    symbolic: &'a [String],
    precision: f64,
    monitor: &'a Monitor,
    done: &'a AtomicU64,
}

impl Sweeper<'_> {
    /// Takes the points of each state space. The threads share out the state spaces or the points of one,
    /// whichever are more.
    fn answer_structures(&self, structures: &[Vec<usize>]) -> Result<Vec<Answered>> {
        if structures.len() <= structures[0].len() {
            let each = structures.iter().map(|indices| self.answer_structure(indices));
            return Ok(each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        }
        // Warnings travel with the answers, so that their order is the same on any threads and ranks.
        let answer_apart = |structure: usize| {
            let context = &self.experiment.context.with_transient_cache(self.experiment.context.monitor.clone());
            let experiment = &self.experiment.within(context);
            Ok((Sweeper { experiment, ..*self }.answer_structure(&structures[structure])?, context.take_warnings()))
        };
        let was_small = |(answered, _): &(Vec<Answered>, _)| {
            answered.iter().flat_map(|(_, found)| found).all(|(_, size)| size.transitions <= SMALL_MODEL)
        };
        let (answered, warnings): (Vec<_>, Vec<_>) =
            parallel::map_within_memory(structures.len(), answer_apart, was_small)?.into_iter().unzip();
        warnings.into_iter().flatten().for_each(|warning| self.experiment.context.warn(warning));
        Ok(answered.into_iter().flatten().collect())
    }

    /// Answers points that share a state space.
    fn answer_structure(&self, indices: &[usize]) -> Result<Vec<Answered>> {
        let shared =
            match self.experiment.prepare(&self.experiment.sweep.point(indices[0]), self.symbolic, self.properties) {
                Ok(prepared) => Some(prepared),
                // The fault may lie behind a transition that no point of the sweep has.
                Err(error) if !self.symbolic.is_empty() && skipped::is_of_one_point(&error) => None,
                Err(error) => {
                    let message = self.reason_to_skip(error, indices[0])?;
                    return Ok(indices.iter().map(|&index| (index, Err(message.clone()))).collect());
                }
            };
        // Points with the same weights go to one thread in turn, so that time bounds share one pass.
        let is_in_weights = |&(index, _): &(usize, &String)| {
            shared.as_ref().is_none_or(|shared| {
                shared.checker.model.table.entries().any(|(_, node)| node == Node::Parameter(index))
            })
        };
        let in_weights: Vec<String> =
            self.symbolic.iter().enumerate().filter(is_in_weights).map(|(_, name)| name.clone()).collect();
        let jobs = self.experiment.sweep.group(indices.iter().copied(), &in_weights);
        let batches: Vec<&[Vec<usize>]> = jobs.chunks(batch_size(jobs.len())).collect();
        Ok(parallel::map(batches.len(), |batch| self.answer_batch(batches[batch], shared.as_deref()))?
            .into_iter()
            .flatten()
            .collect())
    }

    fn answer_batch(&self, jobs: &[Vec<usize>], shared: Option<&Prepared>) -> Result<Vec<Answered>> {
        let firsts: Vec<Vec<f64>> =
            jobs.iter().map(|job| self.experiment.sweep.point(job[0]).valuation(self.symbolic)).collect();
        let mut ahead = shared.map(|shared| shared.checker.solve_ahead(&firsts, self.monitor)).unwrap_or_default();
        ahead.resize_with(jobs.len(), Ahead::default);
        let mut answered = Vec::new();
        for (job, mut ahead) in jobs.iter().zip(ahead) {
            for &index in job {
                answered.push(self.answer_point(index, shared, std::mem::take(&mut ahead))?);
            }
        }
        Ok(answered)
    }

    fn answer_point(&self, index: usize, shared: Option<&Prepared>, ahead: Ahead) -> Result<Answered> {
        self.monitor.check()?;
        let point = self.experiment.sweep.point(index);
        let on_shared = shared.map(|shared| self.answer_with(shared, &point.select(self.symbolic), ahead));
        let found = match on_shared {
            Some(Ok(Some(answered))) => Ok(answered),
            Some(Err(error)) if error.kind() != ErrorKind::Input || self.symbolic.is_empty() => Err(error),
            // The model built for this very point has the last word on what is reachable and valid.
            _ => self.answer_alone(index),
        };
        let found = match found {
            Ok(found) => Ok(found),
            Err(error) => Err(self.reason_to_skip(error, index)?),
        };
        if self.experiment.sweep.len() > 1 {
            self.experiment.context.monitor.report(
                "checking points",
                1 + self.done.fetch_add(1, Ordering::Relaxed),
                Some(self.experiment.sweep.len() as u64),
            );
        }
        Ok((index, found))
    }

    /// Answers a point on a model of its own.
    fn answer_alone(&self, index: usize) -> Result<(Vec<Answer>, Size)> {
        let own = self.experiment.prepare(&self.experiment.sweep.point(index), &[], self.properties)?;
        Ok(self.answer_with(&own, &[], Ahead::default())?.unwrap_or_default())
    }

    /// Gives `None` if this valuation needs a model of its own.
    fn answer_with(
        &self,
        prepared: &Prepared,
        parameters: &[ConstantValue],
        ahead: Ahead,
    ) -> Result<Option<(Vec<Answer>, Size)>> {
        if let Some(endless) = &prepared.endless {
            return self.answer_by_truncation(endless, parameters);
        }
        let checker = &prepared.checker;
        let answers = checker.try_at(parameters, self.monitor, |valuation| {
            valuation.adopt(ahead);
            let answer =
                |query| valuation.answer(query, self.precision).map_err(|error| self.of_property(error, query));
            (0..checker.queries.len()).map(answer).collect()
        })?;
        Ok(answers.map(|answers| (answers, Size::of(checker))))
    }

    fn answer_by_truncation(
        &self,
        endless: &Endless,
        parameters: &[ConstantValue],
    ) -> Result<Option<(Vec<Answer>, Size)>> {
        let share = if self.experiment.sweep.len() > 1 { POINT_SHARE_OF_TIME } else { 1.0 };
        let grown = endless.answer(parameters, self.precision, &self.monitor.with_share_of_time(share))?;
        let Some(grown) = grown else { return Ok(None) };
        Ok(Some((grown.answers(self.experiment.context)?, Size::of(&grown.model.checker))))
    }

    /// A skipped point keeps only its error's message, which must then say which property failed.
    fn of_property(&self, error: Error, query: usize) -> Error {
        if self.properties.len() == 1 || self.experiment.sweep.len() == 1 {
            return error;
        }
        error.context(format_args!("in {}", title(&self.experiment.selected[query])))
    }

    /// The message with which a point is skipped, unless its error ends the command.
    fn reason_to_skip(&self, error: Error, index: usize) -> Result<String> {
        match self.experiment.sweep.len() > 1 && skipped::is_of_one_point(&error) {
            true => Ok(self.experiment.context.worded(error).message().to_owned()),
            false => Err(skipped::at_point(error, &self.experiment.sweep, index)),
        }
    }
}

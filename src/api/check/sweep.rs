//! Answers every property at every point of a sweep, building as few models as it can.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::api::constants::Point;
use crate::api::prepare::Prepared;
use crate::api::study::Study;
use crate::api::values::{ModelSummary, assignments};
use crate::base::{ErrorKind, Monitor, Result, parallel};
use crate::check::{Ahead, Answer, Checker, Query};
use crate::lang::syntax;
use crate::model::Node;
use crate::solve::LANES;

/// Models with at most this many transitions are built side by side.
const SMALL_MODEL: usize = 1_000_000;

/// The answers at each point, by property, and the largest model that was built.
pub fn answer_all(study: &Study) -> Result<(Vec<Vec<Answer>>, ModelSummary)> {
    let (structural, symbolic): (Vec<String>, Vec<String>) =
        study.sweep.swept().map(|axis| axis.name.clone()).partition(|name| study.loaded.is_structural(name));
    let monitor = if study.sweep.len() > 1 { study.context.monitor.quiet() } else { study.context.monitor.clone() };
    let properties: Vec<_> = study.selected.iter().map(|property| &property.expr).collect();
    let (precision, done) = (study.common.precision()?, &AtomicU64::new(0));
    let sweeper = Sweeper { study, properties: &properties, symbolic: &symbolic, precision, monitor: &monitor, done };

    let structures = study.sweep.group(0..study.sweep.len(), &structural);
    let (mut answers, mut largest) = (vec![Vec::new(); study.sweep.len()], ModelSummary::unbuilt(study.loaded.kind));
    for (index, found, size) in sweeper.answer_structures(&structures)? {
        answers[index] = found;
        if Some(size.0) > largest.states {
            (largest.states, largest.transitions) = (Some(size.0), Some(size.1));
        }
    }
    Ok((answers, largest))
}

/// States and transitions.
type Size = (usize, usize);

/// A point's index, its answers, and the size of the model that gave them.
type Answered = (usize, Vec<Answer>, Size);

#[derive(Clone, Copy)]
struct Sweeper<'a> {
    study: &'a Study<'a>,
    properties: &'a [&'a syntax::Expr],
    /// The swept constants that leave the state space as it is.
    symbolic: &'a [String],
    precision: f64,
    monitor: &'a Monitor,
    done: &'a AtomicU64,
}

impl Sweeper<'_> {
    /// Spreads the state spaces, unless each has more points to spread than there are state spaces.
    fn answer_structures(&self, structures: &[Vec<usize>]) -> Result<Vec<Answered>> {
        if structures.len() <= structures[0].len() {
            let each = structures.iter().map(|indices| self.answer_structure(indices));
            return Ok(each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        }
        // Warnings travel with the answers, so that their order is the same on any threads and ranks.
        let answer_apart = |structure: usize| {
            let context = &self.study.context.apart(self.study.context.monitor.clone());
            let study = &Study { context, ..self.study.clone() };
            Ok((Sweeper { study, ..*self }.answer_structure(&structures[structure])?, context.take_warnings()))
        };
        let was_small = |(answered, _): &(Vec<Answered>, _)| answered.iter().all(|(.., size)| size.1 <= SMALL_MODEL);
        let (answered, warnings): (Vec<_>, Vec<_>) =
            parallel::map_warily(structures.len(), answer_apart, was_small)?.into_iter().unzip();
        warnings.into_iter().flatten().for_each(|warning| self.study.context.warn(warning));
        Ok(answered.into_iter().flatten().collect())
    }

    /// Answers points that share a state space.
    fn answer_structure(&self, indices: &[usize]) -> Result<Vec<Answered>> {
        let shared = match self.study.prepare(&self.study.sweep.point(indices[0]), self.symbolic, self.properties) {
            Ok(prepared) => Some(prepared),
            // The fault may lie behind a transition that no point of the sweep has.
            Err(error)
                if !self.symbolic.is_empty() && matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported) =>
            {
                None
            }
            Err(error) => return Err(self.at_point(error, &self.study.sweep.point(indices[0]))),
        };
        // Points with the same weights go to one thread in turn, so that time bounds share one pass.
        let in_weights = |&(index, _): &(usize, &String)| {
            shared.as_ref().is_none_or(|shared| {
                shared.checker.model.table.entries().any(|(_, node)| node == Node::Parameter(index))
            })
        };
        let weighty: Vec<String> =
            self.symbolic.iter().enumerate().filter(in_weights).map(|(_, name)| name.clone()).collect();
        let jobs = self.study.sweep.group(indices.iter().copied(), &weighty);
        // Few valuations are better spread over threads than over lanes.
        let batches: Vec<&[Vec<usize>]> = jobs.chunks((jobs.len() / 16).clamp(1, LANES)).collect();
        Ok(parallel::map(batches.len(), |batch| self.answer_batch(batches[batch], shared.as_deref()))?
            .into_iter()
            .flatten()
            .collect())
    }

    fn answer_batch(&self, jobs: &[Vec<usize>], shared: Option<&Prepared>) -> Result<Vec<Answered>> {
        let firsts: Vec<Vec<f64>> = jobs.iter().map(|job| self.study.sweep.point(job[0]).pick(self.symbolic)).collect();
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
        let point = self.study.sweep.point(index);
        let on_shared = shared.map(|shared| self.answer_with(&shared.checker, &point.pick(self.symbolic), ahead));
        let (answers, size) = match on_shared {
            Some(Ok(Some(answered))) => Ok(answered),
            Some(Err(error)) if error.kind() != ErrorKind::Input || self.symbolic.is_empty() => Err(error),
            // The model built for this very point has the last word on what is reachable and valid.
            _ => self
                .study
                .prepare(&point, &[], self.properties)
                .and_then(|own| Ok(self.answer_with(&own.checker, &[], Ahead::default())?.unwrap_or_default())),
        }
        .map_err(|error| self.at_point(error, &point))?;
        if self.study.sweep.len() > 1 {
            self.study.context.monitor.report(
                "checking points",
                1 + self.done.fetch_add(1, Ordering::Relaxed),
                Some(self.study.sweep.len() as u64),
            );
        }
        Ok((index, answers, size))
    }

    /// Gives `None` if this valuation needs a model of its own.
    fn answer_with(&self, checker: &Checker, parameters: &[f64], ahead: Ahead) -> Result<Option<(Vec<Answer>, Size)>> {
        checker.with_scratch(|scratch| {
            let mut valuation = checker.at(parameters, scratch, self.monitor)?;
            valuation.adopt(ahead);
            if checker.queries.iter().any(Query::counts_states) && valuation.drops_transitions() {
                return Ok(None);
            }
            let answers = (0..checker.queries.len())
                .map(|query| valuation.answer(query, self.precision))
                .collect::<Result<_>>()?;
            Ok(Some((answers, (checker.model.states(), checker.model.graph.branch_count()))))
        })
    }

    fn at_point(&self, error: crate::Error, point: &Point) -> crate::Error {
        if self.study.sweep.len() > 1 {
            error.context(format_args!("(at {})", assignments(&point.values())))
        } else {
            error
        }
    }
}

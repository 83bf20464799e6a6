//! The one loop around every method: it counts evaluations, keeps the best point, stops and reports.

use rand::SeedableRng;
use rustc_hash::{FxHashMap, FxHashSet};
use schemars::JsonSchema;
use serde::Serialize;
use xxhash_rust::xxh3::xxh3_128;

use super::Random;
use super::{Goal, Gradients, Options, Oracle, Sample, Score, Space};
use crate::base::{Error, ErrorKind, Monitor, Result, limits};

/// The paper's budget, which grows with the dimension up to a point.
const LEAST_BUDGET: u64 = 2000;
const BUDGET_PER_PARAMETER: u64 = 100;
const MOST_BUDGET: u64 = 20_000;

/// A method that proposes nothing new so many times in a row has seen all that it will.
const IDLE_ROUNDS: usize = 100;

/// A best point within this share of the space of a face is also tried on that face.
const NEAR_FACE: f64 = 0.01;

/// A gain of this share of the objective is next to nothing.
const SLIGHT: f64 = 1e-4;

/// The points that an enumeration scores at once.
const BATCH: usize = 64;

/// If so many points have all failed to give a model, the fault is not in the points.
const HOPELESS: usize = 200;

/// Why a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SearchStop {
    /// It reached a valuation that is good enough.
    Satisfied,
    /// Nothing is left to improve: nowhere if the space is finite, and nowhere nearby if it is continuous.
    Converged,
    /// It used all the evaluations allowed.
    Evaluations,
    /// It ran out of time.
    Timeout,
    /// The caller cancelled it.
    Interrupted,
    /// The method had stopped gaining, though a better point may exist.
    Stalled,
}

impl SearchStop {
    /// For the error with which a monitor has stopped the work.
    pub(crate) fn of(cause: &Error) -> Self {
        if cause.kind() == ErrorKind::Cancelled { Self::Interrupted } else { Self::Timeout }
    }
}

/// What ends a method early.
pub enum Halt {
    Stop(SearchStop),
    Failure(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failure(error)
    }
}

/// One evaluation, as much of it as a plot shows.
#[derive(Debug, Clone, Copy)]
pub struct Visit {
    /// The first two coordinates.
    pub place: (f64, f64),
    pub holds: bool,
    /// See [`Score::level`].
    pub level: f64,
}

pub struct SearchRun {
    pub best: Sample,
    pub stop: SearchStop,
    pub visits: Vec<Visit>,
}

impl SearchRun {
    /// The points that gave no valid model, or no result.
    pub fn invalid_visits(&self) -> usize {
        self.visits.iter().filter(|visit| !visit.holds && visit.level == f64::INFINITY).count()
    }
}

impl Visit {
    pub fn new(point: &[f64], holds: bool, level: f64) -> Self {
        Self { place: (point[0], point.get(1).copied().unwrap_or(0.0)), holds, level }
    }
}

/// A method that works by populations.
pub trait Sampler {
    /// The next points to score; none once the method has converged.
    fn propose(&mut self, space: &Space, best: &Sample, random: &mut Random) -> Vec<Vec<f64>>;

    /// Takes in the scores of the points last proposed.
    fn learn(&mut self, samples: Vec<Sample>, random: &mut Random);
}

pub struct Driver<'a> {
    pub space: &'a Space<'a>,
    pub oracle: &'a dyn Oracle,
    pub options: &'a Options<'a>,
    pub monitor: &'a Monitor,
    pub random: Random,
    budget: u64,
    best: Option<Sample>,
    visits: Vec<Visit>,
    /// By a digest of the point. Searches over integers come back to a point often.
    known: FxHashMap<u128, Score>,
    /// The most entries of `known` for which there was seen to be room to grow.
    room_checked_at: usize,
    /// Whether every point of the space is being scored, or has been.
    is_exhaustive: bool,
    /// The end of a descent that ran out of steps, if that was the best point.
    unfinished: Option<Vec<f64>>,
}

impl<'a> Driver<'a> {
    pub fn new(space: &'a Space, oracle: &'a dyn Oracle, options: &'a Options, monitor: &'a Monitor) -> Self {
        let usual = (BUDGET_PER_PARAMETER * space.axes.len() as u64).clamp(LEAST_BUDGET, MOST_BUDGET);
        let (random, budget) = (Random::seed_from_u64(options.seed), options.budget.most.unwrap_or(usual));
        Self {
            space,
            oracle,
            options,
            monitor,
            random,
            budget,
            best: None,
            visits: Vec::new(),
            known: <_>::default(),
            room_checked_at: 0,
            is_exhaustive: false,
            unfinished: None,
        }
    }

    /// Runs a method to its end. Running out of time is an error only if no point has been scored.
    pub fn run(mut self, method: impl FnOnce(&mut Self) -> Result<(), Halt>) -> Result<SearchRun> {
        let stop = match (method(&mut self), self.monitor.check()) {
            (Ok(()), _) if self.has_converged() => SearchStop::Converged,
            (Ok(()), _) => SearchStop::Stalled,
            (Err(Halt::Stop(stop)), _) => stop,
            (Err(Halt::Failure(_)), Err(cause)) if self.best.is_some() => SearchStop::of(&cause),
            (Err(Halt::Failure(error)), _) => return Err(error),
        };
        let best = self.best.ok_or_else(|| Error::new(ErrorKind::Internal, "the search scored no point"))?;
        Ok(SearchRun { best, stop, visits: self.visits })
    }

    /// A method's own end says something about real axes only.
    fn has_converged(&self) -> bool {
        let is_at_rest = self.best.as_ref().is_some_and(|best| self.unfinished.as_ref() != Some(&best.point));
        let has_seen_all = self.is_exhaustive || self.known.len() as f64 >= self.space.count();
        has_seen_all || is_at_rest && self.space.discrete_axes().is_empty()
    }

    pub fn note_unfinished(&mut self, end: &Sample) {
        if self.best().point == end.point {
            self.unfinished = Some(end.point.clone());
        }
    }

    /// Runs a method for another oracle and goal on the same space. Its evaluations count as this driver's.
    pub fn pose<T>(
        &mut self,
        oracle: &dyn Oracle,
        goal: Goal,
        method: impl FnOnce(&mut Driver) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let options = Options { goal, ..*self.options };
        let mut inner = Driver::new(self.space, oracle, &options, self.monitor);
        (inner.budget, inner.visits) = (self.budget, std::mem::take(&mut self.visits));
        let outcome = method(&mut inner);
        self.visits = inner.visits;
        outcome
    }

    /// Scores all of a finite space. For a repair, the cheapest points come first and the first that holds ends it.
    pub fn enumerate(&mut self) -> Result<(), Halt> {
        let mut points: Vec<Vec<f64>> = self.space.points().collect();
        let cost = if let Goal::Cheapest { cost, .. } = self.options.goal { Some(cost) } else { None };
        if let Some(cost) = cost {
            points.sort_by(|a, b| cost.of(a).total_cmp(&cost.of(b)));
        }
        self.is_exhaustive = true;
        for batch in points.chunks(BATCH) {
            let best = self.best.as_ref().map(|best| &best.score).filter(|best| best.holds);
            if cost.zip(best).is_some_and(|(cost, best)| best.objective <= cost.of(&batch[0])) {
                break;
            }
            match self.score(batch) {
                // The last evaluation allowed may be the last that was needed.
                Err(Halt::Stop(SearchStop::Evaluations)) if points.iter().all(|own| self.is_known(own)) => break,
                scored => drop(scored?),
            }
        }
        Ok(())
    }

    fn is_known(&self, point: &[f64]) -> bool {
        self.known.contains_key(&digest(point))
    }

    pub fn evaluations(&self) -> usize {
        self.visits.len()
    }

    pub fn evaluations_left(&self) -> u64 {
        let has_answer = self.best.as_ref().is_some_and(|best| best.score.holds);
        let reserve = if has_answer { self.options.budget.reserve } else { 0 };
        self.budget.saturating_sub(self.evaluations() as u64 + reserve)
    }

    /// The best point so far. Every method begins by scoring one.
    pub fn best(&self) -> &Sample {
        self.best.as_ref().expect("a point has been scored")
    }

    /// Lets a sampler propose and learn until it converges, or until the requirements hold and
    /// `patience` rounds in a row have gained next to nothing.
    pub fn iterate(&mut self, start: &[f64], mut sampler: impl Sampler, patience: usize) -> Result<(), Halt> {
        // Alone, so that one thread does the work that all later points share.
        self.score_one(start)?;
        let (mut idle, mut stagnant) = (0, 0);
        while idle < IDLE_ROUNDS && stagnant < patience {
            let best = self.best.as_ref().expect("the start has been scored");
            let (points, before) = (sampler.propose(self.space, best, &mut self.random), self.evaluations());
            if points.is_empty() {
                break;
            }
            let earlier = best.score.clone();
            let samples = self.score(&points)?;
            sampler.learn(samples, &mut self.random);
            let Sample { point, score } = self.best().clone();
            if score.beats(&earlier) {
                // No random draw lands on a face, and the answer may lie nowhere else.
                self.score_one(&self.space.onto_near_faces(&point, NEAR_FACE))?;
            }
            let is_slight = earlier.holds && earlier.objective - score.objective <= SLIGHT * score.objective.abs();
            stagnant = if is_slight { stagnant + 1 } else { 0 };
            idle = if self.evaluations() == before { idle + 1 } else { 0 };
        }
        Ok(())
    }

    pub fn score_one(&mut self, point: &[f64]) -> Result<Sample, Halt> {
        Ok(self.score(&[point.to_vec()])?.remove(0))
    }

    /// Scores the point of the space that each proposal stands for. The oracle sees no point outside
    /// the space and none twice; a proposal that stands for none is invalid.
    pub fn score(&mut self, proposals: &[Vec<f64>]) -> Result<Vec<Sample>, Halt> {
        self.monitor.check()?;
        self.forget_if_memory_is_short();
        let admitted: Vec<Option<Vec<f64>>> = proposals.iter().map(|point| self.space.admit(point)).collect();
        let mut asked = FxHashSet::default();
        let is_new = |point: &&Vec<f64>| !self.is_known(point) && asked.insert(digest(point));
        let room = usize::try_from(self.evaluations_left()).unwrap_or(usize::MAX);
        let fresh: Vec<Vec<f64>> = admitted.iter().flatten().filter(is_new).take(room).cloned().collect();
        for (score, point) in self.oracle.score(&fresh)?.into_iter().zip(fresh) {
            self.record(&Sample { point, score });
        }
        self.check()?;
        let sample = |(admitted, proposal): (Option<Vec<f64>>, &Vec<f64>)| match admitted {
            Some(point) => Sample { score: self.known[&digest(&point)].clone(), point },
            None => Sample { point: proposal.clone(), score: Score::invalid() },
        };
        Ok(admitted.into_iter().zip(proposals).map(sample).collect())
    }

    /// Scores a point of the space with its derivatives, which counts as one evaluation.
    pub fn differentiate(&mut self, point: &[f64]) -> Result<(Sample, Option<Gradients>), Halt> {
        self.monitor.check()?;
        let (score, slopes) = self.oracle.differentiate(point)?;
        let sample = Sample { point: point.to_vec(), score };
        self.record(&sample);
        self.check()?;
        Ok((sample, slopes))
    }

    /// The derivatives at a point that serves only to give them. It is no rival to a point that meets the
    /// requirements, which it could beat only by a hair and with ugly digits.
    pub fn gradients_at(&mut self, point: &[f64]) -> Result<Option<Gradients>, Halt> {
        let standing = self.best.clone().filter(|best| best.score.holds);
        let found = self.differentiate(point)?;
        self.best = standing.or(self.best.take());
        Ok(found.1)
    }

    /// A point that is forgotten is only evaluated again.
    fn forget_if_memory_is_short(&mut self) {
        // The table doubles when it is full, so the system is asked only each time that it has.
        if self.known.len() <= self.room_checked_at {
            return;
        }
        let margins = self.best.as_ref().map_or(0, |best| best.score.margins.len());
        let bytes = self.known.capacity() * (size_of::<(u128, Score)>() + margins * size_of::<f64>());
        if limits::has_room(2 * bytes as u64) {
            self.room_checked_at = self.known.capacity();
        } else {
            self.known.clear();
        }
    }

    fn record(&mut self, sample: &Sample) {
        let Sample { point, score } = sample;
        self.visits.push(Visit::new(point, score.holds, score.level()));
        self.known.insert(digest(point), score.clone());
        self.best.get_or_insert_with(|| sample.clone()).keep_better(sample);
        self.monitor.report("evaluating points", self.evaluations() as u64, Some(self.budget));
    }

    fn check(&self) -> Result<(), Halt> {
        let Some(Sample { score, .. }) = &self.best else { return Ok(()) };
        let is_enough = match self.options.goal {
            Goal::Any => true,
            Goal::Least { .. } => false,
            Goal::Cheapest { enough, .. } => score.objective <= enough.unwrap_or(0.0),
        };
        if score.holds && is_enough {
            Err(Halt::Stop(SearchStop::Satisfied))
        } else if self.evaluations_left() == 0 {
            Err(Halt::Stop(SearchStop::Evaluations))
        } else if !score.is_valid() && self.evaluations() >= HOPELESS && !self.is_exhaustive {
            Err(Halt::Stop(SearchStop::Stalled))
        } else {
            Ok(())
        }
    }
}

pub fn digest(point: &[f64]) -> u128 {
    xxh3_128(&point.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
}

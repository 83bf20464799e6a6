//! Importance splitting with a fixed effort at each level.
//!
//! Paths that reach a level are copied, and the copies go on from there; the product of the shares
//! that succeed is unbiased. A pilot places the levels. The copies of one run are not independent,
//! so the interval comes from whole independent runs.
//!
//! Most of the work would go into following failures to their end. So a path that falls back farther
//! than any success of the pilot did plays Russian roulette, and a survivor counts for the others.

use rand::RngExt;

use super::Task;
use super::chain::Rng;
use super::estimator::{Estimator, Kind};
use super::levels::{self, SATISFIED};
use super::methods::representable;
use super::run::{Run, Streams};
use super::tally::Samples;
use super::walk::{End, Measure, Natural, Snapshot, Walker};
use super::ways::{Aim, NEGLIGIBLE};
use crate::base::Result;

/// Near the share at which a level gives most for its cost.
const SHARE: f64 = 0.2;

const FEWEST_PILOT_PATHS: u64 = 400;
const MOST_PILOT_PATHS: u64 = 2_000_000;
const FEWEST_ARRIVALS: usize = 30;
const MOST_LEVELS: usize = 1_000;

/// A run aims at this many arrivals at each level for each level that there is, which keeps its
/// result from being skewed; but within these limits.
const ARRIVALS_PER_LEVEL: usize = 10;
const ARRIVALS: std::ops::RangeInclusive<usize> = 50..=2_000;

/// One in this many survives the roulette.
const ODDS: u32 = 16;

#[derive(Debug, Clone, Copy)]
pub struct Level {
    distance: f64,
    /// The share of the pilot's paths that got here from the level before.
    pub share: f64,
    /// The farthest that any of those fell back from its closest approach on the way.
    retreat: f64,
}

impl Level {
    /// `None` for the formula itself.
    pub fn distance(&self) -> Option<f64> {
        (self.distance != SATISFIED).then_some(self.distance)
    }

    /// Walks to this level, and gives the end with the number of paths that this one stands for.
    fn attempt(&self, walker: &mut Walker, measure: &mut impl Measure, rng: &mut Rng) -> Result<(End, u32)> {
        let (mut distance, mut closest) = (0.0, f64::MAX);
        let end = walker.walk(measure, rng, |walker| {
            distance = walker.distance();
            closest = closest.min(distance);
            Ok(distance <= self.distance || distance - closest > self.retreat)
        })?;
        if end != End::Stopped || distance <= self.distance {
            Ok((end, 1))
        } else if rng.random_ratio(1, ODDS) {
            Ok((levels::walk_to(self.distance, walker, measure, rng)?, ODDS))
        } else {
            Ok((End::Decided(false), 0))
        }
    }
}

/// The levels of one way.
#[derive(Debug, Clone)]
pub struct Ladder {
    way: usize,
    pub name: Option<String>,
    pub levels: Vec<Level>,
    /// The work that one arrival at each level took the pilot, which plays no roulette.
    work_per_arrival: f64,
}

pub struct Plan {
    /// For each way that matters.
    pub ladders: Vec<Ladder>,
    /// The ways that the pilot gave up on while they might still matter.
    pub unreached: Vec<usize>,
}

impl Plan {
    /// Places levels for some of the ways, within about `budget` work.
    pub fn make(run: &mut Run, ways: &[usize], budget: u64) -> Result<Self> {
        let ladder =
            |&way: &usize| Ladder::make(run, Aim::among(way, ways.iter().copied()), budget / ways.len() as u64);
        let ladders = ways.iter().map(ladder).collect::<Result<Vec<_>>>()?;
        let total: f64 = ladders.iter().filter(|ladder| ladder.is_complete()).map(Ladder::probability).sum();
        let (ladders, unfinished) = ladders
            .into_iter()
            .filter(|ladder| ladder.probability() >= NEGLIGIBLE * total)
            .partition(Ladder::is_complete);
        Ok(Self { ladders, unreached: unfinished.iter().map(|ladder| ladder.way).collect() })
    }

    pub fn work_per_run(&self) -> f64 {
        self.ladders.iter().map(|ladder| ladder.arrivals() * ladder.work_per_arrival).sum()
    }

    pub fn estimator(&self) -> Result<Estimator<'_>> {
        self.estimator_of(Natural, |_| 1.0)
    }

    /// Draws each path by a copy of `witness`, which goes along with it, and counts it as `weight` says.
    pub fn estimator_of<'a, M: Measure + Clone + Sync + 'a>(
        &'a self,
        witness: M,
        weight: impl Fn(&M) -> f64 + Sync + 'a,
    ) -> Result<Estimator<'a>> {
        let unit = representable(self.ladders.iter().map(Ladder::probability).sum())?;
        let efforts = self.ladders.iter().flat_map(|ladder| ladder.levels.iter().map(|level| ladder.effort(level)));
        let kind = Kind::Replicas { unit, paths: efforts.sum::<usize>() as u64 };
        Ok(Estimator::new(kind, move |walker, rng, samples| {
            let mut sum = 0.0;
            walker.is_splitting = true;
            for ladder in &self.ladders {
                walker.aim = Aim::among(ladder.way, self.ladders.iter().map(|ladder| ladder.way));
                let (result, witnesses) = ladder.climb(ladder.probability() / unit, &witness, walker, rng, samples)?;
                let counted = witnesses.iter().map(&weight).sum::<f64>();
                sum += result * (counted / witnesses.len().max(1) as f64);
            }
            samples.add(sum);
            Ok(())
        }))
    }
}

impl Ladder {
    /// Goes as far as the pilot gets.
    fn make(run: &mut Run, aim: Aim, budget: u64) -> Result<Self> {
        let mut pilot = Pilot { walker: Walker::new(Task { aim, ..run.task }), entries: Vec::new(), budget };
        pilot.walker.is_splitting = true;
        let name = run.task.query.ways[aim.way].name.clone();
        let mut ladder = Self { way: aim.way, name, levels: Vec::new(), work_per_arrival: 0.0 };
        while !ladder.is_complete() && ladder.levels.len() < MOST_LEVELS {
            run.task.monitor.report("placing levels", ladder.levels.len() as u64, None);
            let (before, current) =
                (pilot.walker.work(), ladder.levels.last().map_or(f64::MAX, |level| level.distance));
            let Some(level) = pilot.next_level(run.next_streams(), current)? else { break };
            ladder.work_per_arrival += (pilot.walker.work() - before) as f64 / pilot.entries.len() as f64;
            ladder.levels.push(level);
        }
        run.paths += pilot.walker.paths;
        run.steps += pilot.walker.steps;
        Ok(ladder)
    }

    fn is_complete(&self) -> bool {
        self.levels.last().is_some_and(|level| level.distance == SATISFIED)
    }

    /// The pilot's probability of reaching the last level.
    fn probability(&self) -> f64 {
        self.levels.iter().map(|level| level.share).product()
    }

    fn arrivals(&self) -> f64 {
        (ARRIVALS_PER_LEVEL * self.levels.len()).clamp(*ARRIVALS.start(), *ARRIVALS.end()) as f64
    }

    fn effort(&self, level: &Level) -> usize {
        (self.arrivals() / level.share).ceil() as usize
    }

    /// The result of one run, on a scale where the pilot's is `expected`, and the witness of each
    /// path that got to the end.
    fn climb<M: Measure + Clone>(
        &self,
        expected: f64,
        first: &M,
        walker: &mut Walker,
        rng: &mut Rng,
        samples: &mut Samples,
    ) -> Result<(f64, Vec<M>)> {
        let (mut entries, mut witnesses, mut result) = (Vec::new(), vec![first.clone()], expected);
        for (position, level) in self.levels.iter().enumerate() {
            let (effort, mut reached, mut arrived) = (self.effort(level), Vec::new(), Vec::new());
            // Evenly spaced from a random start, so that each entry has the same expected number of copies.
            let (count, offset) = (entries.len().max(1), rng.random_range(0..entries.len().max(1)));
            for path in 0..effort {
                let turn = (path * count + offset) / effort;
                set_out(walker, &entries, turn, rng)?;
                let mut witness = witnesses[turn % count].clone();
                let (end, copies) = level.attempt(walker, &mut witness, rng)?;
                if levels::has_arrived(end) {
                    reached.extend(std::iter::repeat_n(walker.snapshot(), copies as usize));
                    arrived.extend(std::iter::repeat_n(witness, copies as usize));
                } else if end == End::Cut {
                    let rest: f64 = self.levels[position..].iter().map(|level| level.share).product();
                    samples.note_cut(f64::from(copies) * result / (effort as f64 * rest));
                }
            }
            result *= reached.len() as f64 / (effort as f64 * level.share);
            (entries, witnesses) = (reached, arrived);
            if entries.is_empty() {
                break;
            }
        }
        Ok((result, witnesses))
    }
}

struct Pilot<'a> {
    walker: Walker<'a>,
    /// The paths that reached the latest level.
    entries: Vec<Snapshot<'a>>,
    budget: u64,
}

impl Pilot<'_> {
    /// Places a level below `current`, and moves the entries to it.
    fn next_level(&mut self, streams: Streams, current: f64) -> Result<Option<Level>> {
        let mut approaches = Vec::new();
        let next = loop {
            for path in approaches.len() as u64..FEWEST_PILOT_PATHS.max(2 * approaches.len() as u64) {
                if self.walker.work() > self.budget {
                    return Ok(None);
                }
                let mut rng = self.set_out(streams, path)?;
                approaches.push(levels::closest_approach(&mut self.walker, &mut Natural, &mut rng)?);
            }
            // A level that all paths reach is no level.
            let farthest = approaches.iter().copied().fold(0.0, f64::max);
            let next = levels::next_level(&approaches, SHARE, current.min(farthest));
            let has_enough = next.as_ref().is_some_and(|(_, arrivals)| arrivals.len() >= FEWEST_ARRIVALS);
            if has_enough || approaches.len() as u64 >= MOST_PILOT_PATHS {
                break next;
            }
        };
        let Some((distance, arrivals)) = next else { return Ok(None) };
        let mut level = Level { distance, share: arrivals.len() as f64 / approaches.len() as f64, retreat: 0.0 };
        // The same seeds give the same paths again, now with a known place to stop.
        let mut reached = Vec::new();
        for path in arrivals {
            let (mut rng, mut closest) = (self.set_out(streams, path)?, f64::MAX);
            let end = self.walker.walk(&mut Natural, &mut rng, |walker| {
                let distance = walker.distance();
                closest = closest.min(distance);
                level.retreat = level.retreat.max(distance - closest);
                Ok(distance <= level.distance)
            })?;
            reached.extend(levels::has_arrived(end).then(|| self.walker.snapshot()));
        }
        self.entries = reached;
        Ok((!self.entries.is_empty()).then_some(level))
    }

    fn set_out(&mut self, streams: Streams, path: u64) -> Result<Rng> {
        let mut rng = streams.rng(path);
        set_out(&mut self.walker, &self.entries, path as usize, &mut rng).map(|()| rng)
    }
}

/// Resumes the entry whose turn it is, or starts afresh at the first level.
fn set_out<'a>(walker: &mut Walker<'a>, entries: &[Snapshot<'a>], turn: usize, rng: &mut Rng) -> Result<()> {
    if entries.is_empty() { walker.start(rng) } else { walker.restore(&entries[turn % entries.len()]) }
}

//! Importance splitting with a fixed effort at each level.
//!
//! Paths that reach a level are copied, and the copies go on from there; the product of the shares
//! that succeed is unbiased. A pilot places the levels. The copies of one run are not independent,
//! so the interval comes from whole independent runs.

use rand::RngExt;

use super::chain::Rng;
use super::estimator::{Estimator, Kind};
use super::levels::{self, SATISFIED};
use super::run::{Run, STEPS_PER_START};
use super::tally::Samples;
use super::walk::{End, Natural, Snapshot, Walker};
use crate::base::Result;

/// Near the share at which a level gives most for its cost.
const SHARE: f64 = 0.2;

const FEWEST_PILOT_PATHS: u64 = 400;
const MOST_PILOT_PATHS: u64 = 2_000_000;
const FEWEST_ARRIVALS: usize = 20;
const MOST_LEVELS: usize = 1_000;

/// A run aims at this many arrivals at each level for each level that there is, which keeps its
/// result from being skewed; but within these limits.
const ARRIVALS_PER_LEVEL: usize = 10;
const ARRIVALS: std::ops::RangeInclusive<usize> = 50..=2_000;

#[derive(Debug, Clone, Copy)]
pub struct Level {
    /// `None` for the formula itself.
    pub distance: Option<f64>,
    /// The share of the pilot's paths that got here from the level before.
    pub share: f64,
}

pub struct Plan {
    pub levels: Vec<Level>,
    /// The work that one arrival at each level takes.
    work_per_arrival: f64,
}

impl Plan {
    /// `None` if the pilot does not reach the event within about `budget` work.
    pub fn make(run: &mut Run, budget: u64) -> Result<Option<Self>> {
        let mut walker = Walker::new(run.task);
        let plan = Self::explore(run, &mut walker, budget);
        run.paths += walker.paths;
        run.steps += walker.steps;
        plan
    }

    fn explore(run: &mut Run, walker: &mut Walker, budget: u64) -> Result<Option<Self>> {
        let work = |walker: &Walker| walker.steps + STEPS_PER_START * walker.paths;
        let (mut plan, mut entries) = (Self { levels: Vec::new(), work_per_arrival: 0.0 }, Vec::new());
        let mut current = f64::MAX;
        while current != SATISFIED && plan.levels.len() < MOST_LEVELS {
            run.task.monitor.report("placing levels", plan.levels.len() as u64, None);
            let (stage, before, mut approaches) = (run.next_stage(), work(walker), Vec::new());
            let next = loop {
                for path in approaches.len() as u64..FEWEST_PILOT_PATHS.max(2 * approaches.len() as u64) {
                    if work(walker) > budget {
                        return Ok(None);
                    }
                    let mut rng = stage.rng(path);
                    set_out(walker, &entries, path as usize, &mut rng)?;
                    approaches.push(levels::closest_approach(walker, &mut Natural, &mut rng)?);
                }
                run.task.monitor.check()?;
                // A level that all paths reach is no level.
                let farthest = approaches.iter().copied().fold(0.0, f64::max);
                let next = levels::next_level(&approaches, SHARE, current.min(farthest));
                let has_enough = next.as_ref().is_some_and(|(_, arrivals)| arrivals.len() >= FEWEST_ARRIVALS);
                if has_enough || approaches.len() as u64 >= MOST_PILOT_PATHS {
                    break next;
                }
            };
            let Some((level, arrivals)) = next else { return Ok(None) };
            plan.work_per_arrival += (work(walker) - before) as f64 / arrivals.len() as f64;
            let share = arrivals.len() as f64 / approaches.len() as f64;
            plan.levels.push(Level { distance: (level != SATISFIED).then_some(level), share });
            let mut reached = Vec::new();
            for path in arrivals {
                let mut rng = stage.rng(path);
                set_out(walker, &entries, path as usize, &mut rng)?;
                if levels::has_arrived(levels::walk_to(level, walker, &mut Natural, &mut rng)?) {
                    reached.push(walker.snapshot());
                }
            }
            (entries, current) = (reached, level);
        }
        Ok((current == SATISFIED).then_some(plan))
    }

    fn arrivals(&self) -> f64 {
        (ARRIVALS_PER_LEVEL * self.levels.len()).clamp(*ARRIVALS.start(), *ARRIVALS.end()) as f64
    }

    pub fn work_per_run(&self) -> f64 {
        self.arrivals() * self.work_per_arrival
    }

    fn effort(&self, level: &Level) -> usize {
        (self.arrivals() / level.share).ceil() as usize
    }

    pub fn estimator(&self) -> Estimator<'_> {
        let unit = self.levels.iter().map(|level| level.share).product();
        let paths = self.levels.iter().map(|level| self.effort(level) as u64).sum();
        Estimator::new(Kind::Replicas { unit, paths }, |walker, rng, samples| self.run_once(walker, rng, samples))
    }

    /// Adds the result of one run, as a multiple of the pilot's.
    fn run_once(&self, walker: &mut Walker, rng: &mut Rng, samples: &mut Samples) -> Result<()> {
        let (mut entries, mut result) = (Vec::new(), 1.0);
        for (position, level) in self.levels.iter().enumerate() {
            // Entries take turns from a random one on, so each has the same expected number of copies.
            let (effort, first) = (self.effort(level), rng.random_range(0..entries.len().max(1)));
            let mut reached = Vec::new();
            for path in first..first + effort {
                set_out(walker, &entries, path, rng)?;
                match levels::walk_to(level.distance.unwrap_or(SATISFIED), walker, &mut Natural, rng)? {
                    End::Stopped | End::Decided(true) => reached.push(walker.snapshot()),
                    End::Decided(false) => {}
                    End::Cut => {
                        let rest: f64 = self.levels[position..].iter().map(|level| level.share).product();
                        samples.note_cut(result / (effort as f64 * rest));
                    }
                }
            }
            result *= reached.len() as f64 / (effort as f64 * level.share);
            if reached.is_empty() {
                break;
            }
            entries = reached;
        }
        samples.add(result);
        Ok(())
    }
}

/// Resumes the entry whose turn it is, or starts afresh at the first level.
fn set_out<'a>(walker: &mut Walker<'a>, entries: &[Snapshot<'a>], turn: usize, rng: &mut Rng) -> Result<()> {
    if entries.is_empty() { walker.start(rng) } else { walker.restore(&entries[turn % entries.len()]) }
}

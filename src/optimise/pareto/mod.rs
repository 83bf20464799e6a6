//! Pareto fronts: the points at which no criterion can be lowered without raising another.
//!
//! ```text
//! if the space is small, score all of it, and stop                      enumerate
//! breed an archive of points that no other beats in every criterion     breed
//! descend to the least of each criterion                                Tracer::find_ends
//! repeat: descend onto the front where it is farthest from the rest     Tracer::fill_gaps
//! choose points that lie far apart                                      Tracer::into_front
//! ```
//!
//! Each descent lowers one criterion under limits on the others. Unlike weighted sums, that reaches concave parts.

mod archive;
mod limited;
mod tracer;

use rand::RngExt;

use super::driver::{Driver, Halt};
use super::{Budget, Goal, Options, Oracle, Sample, SearchMethod, SearchStop, Space, Walk};
use crate::base::{Monitor, Result};
use archive::Archive;
pub use archive::covers;
use tracer::Tracer;

/// The default budget for each point of the front. A descent takes about five, and the rest find where to start.
const EVALUATIONS_PER_POINT: u64 = 100;

/// Even a front of few points needs the space to be searched.
const LEAST_BUDGET: u64 = 10_000;

/// The share of the budget for breeding. Descents cannot change a discrete choice, so with those it is most.
const BREEDING_WITH_CHOICES: f64 = 0.8;
const BREEDING_WITHOUT: f64 = 0.04;

/// The share of children that have two parents. The others only vary one.
const MATING: f64 = 0.8;

const FOUNDERS: usize = 64;
const GENERATION: usize = 32;

/// After so many generations without a new point, breeding has seen all that it will.
const IDLE_GENERATIONS: usize = 100;

#[derive(Debug, Clone, Copy)]
pub struct FrontOptions<'a> {
    /// The most points of a front that is not exact.
    pub points: usize,
    pub max_evaluations: Option<u64>,
    pub start: Option<&'a [f64]>,
    pub precision: f64,
    pub seed: u64,
}

pub struct Front {
    pub points: Vec<Sample>,
    /// Whether every point of the space was scored.
    pub is_exact: bool,
    /// The best point by the ranking of a search, which says how near the requirements came to hold.
    pub nearest: Sample,
    pub evaluations: usize,
    pub invalid: usize,
    /// See [`super::Score::is_doubtful`].
    pub doubtful: usize,
    pub stop: SearchStop,
}

/// The oracle gives the [criteria](super::Score::criteria).
pub fn front(space: &Space, oracle: &dyn Oracle, wanted: &FrontOptions, monitor: &Monitor) -> Result<Front> {
    let most = wanted.max_evaluations.unwrap_or(LEAST_BUDGET.max(EVALUATIONS_PER_POINT * wanted.points as u64));
    let options = Options {
        method: SearchMethod::Auto,
        walk: Walk::default(),
        goal: Goal::Least { logarithmic: false },
        start: wanted.start,
        budget: Budget { most: Some(most), reserve: 0 },
        precision: wanted.precision,
        seed: wanted.seed,
    };
    let archive = Archive::new(oracle, wanted.precision);
    let mut tracer = Tracer::new(&archive, wanted.points);
    let is_small = space.count() <= most as f64;
    let run = Driver::new(space, &archive, &options, monitor).run(|driver| {
        if is_small {
            return driver.enumerate();
        }
        let has_choices = !space.discrete_axes().is_empty() || !oracle.is_smooth();
        if space.count().is_infinite() {
            let share = if has_choices { BREEDING_WITH_CHOICES } else { BREEDING_WITHOUT };
            breed(driver, &archive, share * most as f64)?;
            tracer.find_ends(driver)?;
            tracer.fill_gaps(driver)?;
        }
        if has_choices || archive.is_empty() { breed(driver, &archive, f64::INFINITY) } else { Ok(()) }
    })?;
    let is_exact = is_small && run.stop == SearchStop::Converged;
    let invalid = run.invalid_visits();
    let points = if is_exact { archive.members() } else { tracer.into_front() };
    Ok(Front {
        points,
        is_exact,
        nearest: run.best,
        evaluations: run.visits.len(),
        invalid,
        doubtful: archive.doubtful.get(),
        stop: run.stop,
    })
}

/// Breeds from the archive until so many evaluations have been made in all. While it is empty, breeds from the point
/// that misses the requirements least.
fn breed(driver: &mut Driver, archive: &Archive, until: f64) -> Result<(), Halt> {
    let space = driver.space;
    if driver.evaluations() == 0 {
        driver.score_one(&driver.options.first_point(space))?;
        let founders = [space.scatter(FOUNDERS, &mut driver.random), space.extremes(FOUNDERS / 2, &mut driver.random)];
        driver.score(&founders.concat())?;
    }
    let mut idle = 0;
    while (driver.evaluations() as f64) < until && idle < IDLE_GENERATIONS {
        // Parents that lie far apart keep a crowded part of the front from taking all the effort.
        let mut parents = archive.spread(GENERATION);
        if parents.is_empty() {
            parents = [vec![driver.best().point.clone(); GENERATION], space.scatter(1, &mut driver.random)].concat();
        }
        let random = &mut driver.random;
        let child = |_| {
            let [first, second] = [(); 2].map(|()| &parents[random.random_range(0..parents.len())][..]);
            space.offspring([first, if random.random_bool(MATING) { second } else { first }], random)
        };
        let (children, before) = (Vec::from_iter((0..GENERATION).map(child)), driver.evaluations());
        driver.score(&children)?;
        idle = if driver.evaluations() == before { idle + 1 } else { 0 };
    }
    Ok(())
}

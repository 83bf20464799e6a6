//! Searches a parameter space for a point that meets requirements, or for the best such point.
//!
//! The three sampling methods follow the paper that docs/synthesis.md cites. This module knows no
//! models: it sees only an [`Oracle`].

mod auto;
mod cost;
mod cross_entropy;
mod driver;
mod evolution;
mod local;
mod mcmc;
mod oracle;
pub mod pareto;
mod space;
mod swarm;
#[cfg(test)]
mod tests;
mod vector;

use rand_xoshiro::Xoshiro256PlusPlus;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::{Monitor, Result};
pub use cost::{Cost, CostKind};
use driver::Driver;
pub use driver::{SearchRun, SearchStop, Visit, digest};
pub use mcmc::Walk;
pub use oracle::{Gradients, Oracle, Sample, Score};
pub use space::{Axis, Emptiness, Region, Row, Space};

type Random = Xoshiro256PlusPlus;

/// How a parameter space is searched.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SearchMethod {
    /// The gradient method from several points; for discrete choices, branch and bound or a genetic algorithm
    #[default]
    Auto,
    /// Markov chain Monte Carlo (Metropolis-Hastings)
    Mcmc,
    /// The cross-entropy method
    Ce,
    /// Particle swarm optimisation
    Pso,
    /// A local method on exact gradients, from one point
    Gradient,
}

/// What makes one point that meets the requirements better than another.
#[derive(Clone, Copy)]
pub enum Goal<'a> {
    /// Nothing: the first will do.
    Any,
    /// A lower [`Score::objective`]. One that is a logarithm has converged when it changes little
    /// absolutely, not relatively.
    Least { logarithmic: bool },
    /// A lower cost, which the oracle gives as the objective. A cost of `enough` ends the search.
    Cheapest { cost: &'a Cost, enough: Option<f64> },
}

/// The evaluations that a search may make.
#[derive(Debug, Clone, Copy, Default)]
pub struct Budget {
    /// If given, `auto` uses all of them, unless nothing is left to find.
    pub most: Option<u64>,
    /// Those that are left to the caller, once some point meets the requirements.
    pub reserve: u64,
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub method: SearchMethod,
    pub walk: Walk,
    pub goal: Goal<'a>,
    /// Where to begin. The nearby point of the space is taken, or else its centre.
    pub start: Option<&'a [f64]>,
    pub budget: Budget,
    /// The relative error of the oracle's numbers.
    pub precision: f64,
    pub seed: u64,
}

impl Options<'_> {
    fn first_point(&self, space: &Space) -> Vec<f64> {
        self.start.and_then(|start| space.admit(start)).unwrap_or_else(|| space.inside().to_vec())
    }
}

pub fn search(space: &Space, oracle: &dyn Oracle, options: &Options, monitor: &Monitor) -> Result<SearchRun> {
    let start = options.first_point(space);
    Driver::new(space, oracle, options, monitor).run(|driver| match options.method {
        SearchMethod::Auto => auto::search(driver, &start),
        SearchMethod::Gradient => local::descend(driver, &start, &[]).map(drop),
        SearchMethod::Mcmc => driver.iterate(&start, mcmc::Chains::new(options.walk), usize::MAX),
        SearchMethod::Ce => driver.iterate(&start, cross_entropy::CrossEntropy::new(space), usize::MAX),
        SearchMethod::Pso => driver.iterate(&start, swarm::Swarm::default(), usize::MAX),
    })
}

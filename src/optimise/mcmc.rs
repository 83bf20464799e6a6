//! Markov chain Monte Carlo: the paper's Algorithm 1, for several chains that share β.
//!
//! ```text
//! choose some x in the space
//! repeat
//!     x' := Generate(x)                         propose
//!     α  := exp(-β (O(x') - O(x)))              acceptance_ratio
//!     if α ≥ U[0,1] then x := x'                learn
//!     adapt β so that half the moves are taken  learn
//! ```
//!
//! The paper lowers β when too many moves are taken. A higher β takes fewer, so here it rises.

use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Random;
use super::driver::Sampler;
use super::{Sample, Score, Space};

/// Several chains give a population that can be scored in parallel.
const CHAINS: usize = 8;
/// The acceptance rate that β is adapted to.
const ACCEPTED_SHARE: f64 = 0.5;
/// How far one move changes the logarithm of β.
const ADAPTATION: f64 = 0.1;

/// No one radius suits a ball walk, so each move draws its own, evenly in the logarithm, between
/// these shares of the space. The proposal stays symmetric.
const RADII: (f64, f64) = (1e-3, 0.5);

/// How Markov chain Monte Carlo proposes its next point.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Walk {
    /// Either of the others, by the toss of a coin
    #[default]
    Mixed,
    /// Anywhere on a random line through the current point
    HitAndRun,
    /// Anywhere in a ball around the current point
    Ball,
}

pub struct Chains {
    walk: Walk,
    current: Vec<Sample>,
    /// For the violation and for the objective, whose units differ. The first rise sets each.
    beta: [Option<f64>; 2],
}

impl Chains {
    pub fn new(walk: Walk) -> Self {
        Self { walk, current: Vec::new(), beta: [None; 2] }
    }

    fn generate(&self, space: &Space, from: &[f64], random: &mut Random) -> Vec<f64> {
        if space.share_of_hops() > 0.0 && random.random_bool(space.share_of_hops()) {
            return space.hop(from, random);
        }
        if self.walk == Walk::HitAndRun || self.walk == Walk::Mixed && random.random() {
            return space.hit_and_run(from, random);
        }
        let radius = RADII.0 * (RADII.1 / RADII.0).powf(random.random());
        space.ball_walk(from, radius, random)
    }

    /// α for a move between two points on the same side of the requirements.
    fn acceptance_ratio(&mut self, from: &Score, to: &Score) -> f64 {
        let rise = to.level() - from.level();
        if rise <= 0.0 {
            return 1.0;
        }
        (-*self.beta[usize::from(from.holds)].get_or_insert(1.0 / rise) * rise).exp()
    }
}

impl Sampler for Chains {
    fn propose(&mut self, space: &Space, best: &Sample, random: &mut Random) -> Vec<Vec<f64>> {
        if self.current.is_empty() {
            return [best.point.clone()].into_iter().chain(space.scatter(CHAINS - 1, random)).collect();
        }
        self.current.iter().map(|sample| self.generate(space, &sample.point, random)).collect()
    }

    fn learn(&mut self, proposals: Vec<Sample>, random: &mut Random) {
        if self.current.is_empty() {
            self.current = proposals;
            return;
        }
        for (chain, proposal) in proposals.into_iter().enumerate() {
            let (from, to) = (self.current[chain].score.clone(), &proposal.score);
            let accepted = if from.holds == to.holds && (to.level() - from.level()).is_normal() {
                let accepted = self.acceptance_ratio(&from, to) >= random.random();
                if let Some(beta) = &mut self.beta[usize::from(from.holds)] {
                    *beta *= (ADAPTATION * (f64::from(accepted) - ACCEPTED_SHARE)).exp();
                }
                accepted
            } else {
                // The difference is 0 or infinite, or only one point is feasible, so the ranking decides without β.
                !from.beats(to)
            };
            if accepted {
                self.current[chain] = proposal;
            }
        }
    }
}

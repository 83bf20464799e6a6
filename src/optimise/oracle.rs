//! What a search asks about a point, and what it is told.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::base::Result;

pub trait Oracle {
    /// Scores a population.
    fn score(&self, points: &[Vec<f64>]) -> Result<Vec<Score>>;

    /// Scores one point, with derivatives if it has any.
    fn differentiate(&self, point: &[f64]) -> Result<(Score, Option<Gradients>)>;

    /// False if scores jump, so that derivatives may miss what lies next to a point.
    fn is_smooth(&self) -> bool;

    /// Whether a constraint's value may be the maximum of several smooth functions.
    fn has_kinks(&self) -> bool;

    /// Roughly the work of one score, in transitions visited. `auto` samples less if that is much.
    fn effort(&self) -> usize;
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Score {
    /// Whether every requirement surely holds.
    pub holds: bool,
    /// Whether they may hold all the same: the point lies within the error of a bound, or could not be solved.
    pub is_doubtful: bool,
    /// The constraint violations: by how much each part of the requirements is missed. A search aims for 0 or less.
    pub margins: Vec<f64>,
    /// Lower is better.
    pub objective: f64,
    /// The objectives of a Pareto front, each better when lower. Any other search has none.
    pub criteria: Vec<f64>,
}

/// Derivatives by each parameter. One that the oracle cannot give is NaN.
#[derive(Debug, Clone)]
pub struct Gradients {
    /// The gradient of each of [`Score::margins`].
    pub margins: Vec<Vec<f64>>,
    /// Zero for a [`Cost`](super::Cost), whose form the search knows.
    pub objective: Vec<f64>,
    pub criteria: Vec<Vec<f64>>,
}

#[derive(Debug, Clone)]
pub struct Sample {
    pub point: Vec<f64>,
    pub score: Score,
}

impl Score {
    /// The score of a point of which nothing is asked.
    pub fn satisfied() -> Self {
        Self { holds: true, is_doubtful: false, margins: Vec::new(), objective: 0.0, criteria: Vec::new() }
    }

    /// The score of a point at which there is no model to check.
    pub fn invalid() -> Self {
        Self {
            holds: false,
            is_doubtful: false,
            margins: vec![f64::INFINITY],
            objective: f64::INFINITY,
            criteria: Vec::new(),
        }
    }

    pub fn is_valid(&self) -> bool {
        self.violation() < f64::INFINITY
    }

    pub fn violation(&self) -> f64 {
        self.margins.iter().map(|margin| margin.max(0.0)).sum()
    }

    /// What is left to lower: the violation until the requirements hold, then the objective.
    pub fn level(&self) -> f64 {
        if self.holds { self.objective } else { self.violation() }
    }

    /// The better score comes first. Unlike a constant penalty, this leads towards the requirements.
    pub fn rank(&self, other: &Self) -> Ordering {
        (other.holds.cmp(&self.holds))
            .then(self.level().total_cmp(&other.level()))
            .then(self.objective.total_cmp(&other.objective))
    }

    pub fn beats(&self, other: &Self) -> bool {
        self.rank(other).is_lt()
    }
}

impl Sample {
    /// Becomes `other` if that is better, and says whether it was.
    pub fn keep_better(&mut self, other: &Self) -> bool {
        let is_better = other.score.beats(&self.score);
        if is_better {
            self.clone_from(other);
        }
        is_better
    }
}

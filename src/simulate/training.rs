//! Finds multipliers by cross-entropy, with no hint from the user.
//!
//! The paper leaves the first distribution to trial and error. Here two are tried: one that makes
//! all enabled events about equally likely, which suits rare failures, and the model's own. If the
//! weights are then still uneven, paths are divided into stages, by time and by distance.

use super::Task;
use super::multipliers::{Cell, Multipliers, STAGES, StageAxis, Stages, Table};
use super::run::Run;
use super::trainer::Trainer;
use super::walk::Walker;
use super::ways::{Aim, NEGLIGIBLE};
use crate::base::Result;

/// Weights are even enough if their effective sample size is this share of their number.
const EVEN: f64 = 0.4;

/// What the balanced start may take at first. Where it suits the model, it needs little.
const LITTLE_WORK: u64 = 5_000_000;

/// The result of training for one way.
#[derive(Clone)]
pub struct Tilt {
    pub way: usize,
    pub table: Table,
    /// The multipliers before any division into stages, and what each round until then replaced.
    pub flat: Vec<f64>,
    pub rounds: Vec<Vec<(Cell, f64)>>,
    pub quality: Quality,
    /// The multipliers as the user gave them, if they were not trained.
    given: Option<Multipliers>,
}

/// What the latest round on the event itself found.
#[derive(Clone, Copy, Default)]
pub struct Quality {
    pub log_estimate: f64,
    pub hits: f64,
    /// The effective sample size.
    pub size: f64,
    pub work: f64,
    /// The time by which nearly all hits had come.
    pub time: f64,
}

impl Tilt {
    fn of(way: usize, table: Table) -> Self {
        Self { way, flat: table.values.clone(), table, rounds: Vec::new(), quality: Quality::default(), given: None }
    }

    /// Roughly the probability of its way.
    pub fn probability(&self) -> f64 {
        self.quality.log_estimate.exp()
    }

    pub fn named(&self, task: &Task) -> Multipliers {
        let named =
            self.given.clone().unwrap_or_else(|| Multipliers::trained(task, &self.table, &self.flat, &self.rounds));
        Multipliers { way: task.query.ways[self.way].name.clone(), ..named }
    }

    fn is_even(&self) -> bool {
        self.quality.size >= EVEN * self.quality.hits
    }

    /// A tilt that overlooks paths to the event finds too little, so clearly more is better.
    fn or_better(self, other: Self) -> Self {
        let (a, b) = (self.quality, other.quality);
        let (gain, noise) = (b.log_estimate - a.log_estimate, 4.0 * (1.0 / a.size + 1.0 / b.size).sqrt());
        let is_better = if gain.abs() > noise { gain > 0.0 } else { b.size / b.work > a.size / a.work };
        if is_better { other } else { self }
    }
}

/// A tilt for each way that matters, and the ways that were not reached. `cost` is the work of a
/// path of the model itself, and `budget` about that of each attempt.
pub fn train(run: &mut Run, given: &[Multipliers], cost: f64, budget: u64) -> Result<(Vec<Tilt>, Vec<usize>)> {
    let task = run.task;
    // A poor tilt can make paths endless.
    run.task.longest_path = task.longest_path.min((50.0 * cost) as u64 + 20_000);
    let found = Training { run, cost, budget: budget / task.query.ways.len() as u64 }.all_ways(given);
    run.task = task;
    found
}

struct Training<'r, 'a> {
    run: &'r mut Run<'a>,
    cost: f64,
    budget: u64,
}

impl<'a> Training<'_, 'a> {
    fn trainer(&mut self, tilt: Tilt, budget: u64) -> Trainer<'_, 'a> {
        Trainer::new(self.run, tilt, self.cost, budget)
    }

    fn all_ways(&mut self, given: &[Multipliers]) -> Result<(Vec<Tilt>, Vec<usize>)> {
        let (ways, mut tilts, mut unreached) = (&self.run.task.query.ways, Vec::new(), Vec::new());
        for (index, way) in ways.iter().enumerate() {
            self.run.task.aim = Aim::among(index, 0..ways.len());
            // Training for a way that the file leaves out shows whether it has come to matter.
            let tilt = match given.iter().find(|set| set.way == way.name || set.way.is_none() || ways.len() == 1) {
                Some(set) => self.take(index, set)?,
                None => self.train(index)?,
            };
            match tilt {
                Some(tilt) => tilts.push(tilt),
                None => unreached.push(index),
            }
        }
        let total: f64 = tilts.iter().map(Tilt::probability).sum();
        tilts.retain(|tilt| tilt.probability() >= NEGLIGIBLE * total);
        let kept: Vec<usize> = tilts.iter().map(|tilt| tilt.way).collect();
        let divided = tilts.into_iter().map(|tilt| {
            self.run.task.aim = Aim::among(tilt.way, kept.iter().copied());
            if tilt.given.is_some() { Ok(tilt) } else { self.divide(tilt) }
        });
        Ok((divided.collect::<Result<_>>()?, unreached))
    }

    fn take(&mut self, way: usize, multipliers: &Multipliers) -> Result<Option<Tilt>> {
        let (table, placed) = multipliers.applied_to(self.run.task.chain)?;
        self.trainer(Tilt { given: Some(placed), ..Tilt::of(way, table) }, self.budget).appraise()
    }

    fn train(&mut self, way: usize) -> Result<Option<Tilt>> {
        let neutral = Tilt::of(way, Table::flat(vec![1.0; self.run.task.chain.event_count()]));
        let balanced = self.trainer(neutral.clone(), self.budget.min(LITTLE_WORK)).balance()?.finish()?;
        if balanced.as_ref().is_some_and(|tilt| tilt.is_even() && tilt.quality.size > 100.0) {
            return Ok(balanced);
        }
        let natural = self.trainer(neutral.clone(), self.budget).finish()?;
        match natural.into_iter().chain(balanced).reduce(Tilt::or_better) {
            None if self.budget > LITTLE_WORK => self.trainer(neutral, self.budget).balance()?.finish(),
            found => Ok(found),
        }
    }

    fn divide(&mut self, flat: Tilt) -> Result<Tilt> {
        let mut walker = Walker::new(self.run.task);
        walker.start(&mut self.run.next_streams().rng(0))?;
        let mut best = flat.clone();
        for (by, extent) in [(StageAxis::Time, flat.quality.time), (StageAxis::Distance, walker.distance())] {
            if !best.is_even() && extent.is_normal() {
                // The far end of the extent falls in the middle of the last stage.
                let table = flat.table.divided(Stages { by, width: extent / (STAGES as f64 - 0.5) });
                let mut trainer = self.trainer(Tilt { table, ..flat.clone() }, self.budget);
                if trainer.settle()? {
                    best = best.or_better(trainer.tilt);
                }
            }
        }
        Ok(best)
    }
}

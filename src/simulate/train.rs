//! Finds multipliers by cross-entropy, after Jegourel, Legay and Sedwards, *Cross-entropy
//! optimisation of importance sampling parameters for statistical model checking*.
//!
//! The paper leaves the first distribution to trial and error. Here two are tried: the model's own,
//! and one that makes all enabled events about equally likely. From each, rounds on ever nearer
//! levels of distance lead to the event, and rounds on the event itself settle the multipliers.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Task;
use super::chain::EventId;
use super::levels::{self, SATISFIED};
use super::run::{Run, Stage};
use super::tilt::{Multiplier, Multipliers, Recorder, Tilted, Usage};
use super::walk::Clock;
use crate::base::Result;

const FEWEST_PATHS: u64 = 1_000;
const MOST_PATHS: u64 = 64_000;

/// The share of the paths that sets the next level, and the fewest that may.
const ELITE_SHARE: f64 = 0.1;
const SMALLEST_ELITE: usize = 10;

const MOST_LEVELS: usize = 300;
const BALANCING_ROUNDS: usize = 6;
const MOST_FINAL_ROUNDS: usize = 25;

/// The effective sample size below which weights are flattened, and that at which training may end.
const SIZE_TO_LEARN: f64 = 20.0;
const SIZE_TO_FINISH: f64 = 400.0;

/// Every event keeps a chance of about this to fire on a path that offers it, or a share of the
/// second figure if there are many. A path that training never saw is then not lost for good.
const LEAST_FIRINGS: f64 = 0.03;
const LEAST_FIRINGS_IN_ALL: f64 = 0.3;

/// The result of training.
pub struct Tilt {
    pub multipliers: Vec<f64>,
    /// For each round, the events that it changed with their values before.
    rounds: Vec<Vec<(EventId, f64)>>,
    /// What the last round found: the logarithm of the probability, its effective sample size, and its work.
    pub log_estimate: f64,
    size: f64,
    work: f64,
}

#[derive(Serialize, Deserialize)]
struct Trace {
    log_weight: f64,
    usages: Vec<Usage>,
}

/// The better tilt from the two starts, if either reaches the event within about `budget` work.
/// `cost` is the work of a path of the model itself.
pub fn train(run: &mut Run, cost: f64, budget: u64) -> Result<Option<Tilt>> {
    // A poor tilt can make paths endless.
    let task = run.task;
    run.task.longest_path = task.longest_path.min((50.0 * cost) as u64 + 20_000);
    let tilt = from_both_starts(run, cost, budget);
    run.task = task;
    tilt
}

fn from_both_starts(run: &mut Run, cost: f64, budget: u64) -> Result<Option<Tilt>> {
    /// A second opinion may always take this much.
    const LITTLE_WORK: u64 = 5_000_000;
    let before = run.work();
    let natural = Trainer::new(run, cost, budget).finish()?;
    let is_good = natural.as_ref().is_some_and(|tilt| tilt.size >= SIZE_TO_FINISH);
    let budget = if is_good { budget.min((run.work() - before).max(LITTLE_WORK)) } else { budget };
    let balanced = Trainer::new(run, cost, budget).balance()?.finish()?;
    Ok(natural.into_iter().chain(balanced).reduce(|a, b| if b.is_better_than(&a) { b } else { a }))
}

impl Tilt {
    /// Takes multipliers as they are, and looks how large their weights come out.
    pub fn given(run: &mut Run, multipliers: Vec<f64>, cost: f64) -> Result<Self> {
        let mut trainer = Trainer::new(run, cost, 0);
        trainer.tilt.multipliers = multipliers;
        trainer.measure()?;
        Ok(trainer.tilt)
    }

    /// A tilt that overlooks a way to the event finds too little, so clearly more is better.
    fn is_better_than(&self, other: &Self) -> bool {
        let noise = 4.0 * (1.0 / self.size + 1.0 / other.size).sqrt();
        match self.log_estimate - other.log_estimate {
            gain if gain.abs() > noise => gain > 0.0,
            _ => self.size / self.work > other.size / other.work,
        }
    }

    /// The multipliers that were trained or are not 1. Where only their ratios matter, they are
    /// scaled to a mean of 1, as in the paper.
    pub fn describe(&self, task: &Task) -> Multipliers {
        let mut events: Vec<EventId> = self.rounds.iter().flatten().map(|&(event, _)| event).collect();
        events.extend((0..).zip(&self.multipliers).filter(|&(_, &value)| value != 1.0).map(|(event, _)| event));
        events.sort_unstable();
        events.dedup();
        let normalised = |all: &[f64]| {
            let sum: f64 = events.iter().map(|&event| all[event as usize]).sum();
            let scale = if task.clock == Clock::Steps && sum > 0.0 { events.len() as f64 / sum } else { 1.0 };
            (events.iter().map(|&event| limited(scale * all[event as usize])).collect::<Vec<_>>(), limited(scale))
        };
        let (values, otherwise) = normalised(&self.multipliers);
        let mut earlier = self.multipliers.clone();
        let undo = |round: &Vec<(EventId, f64)>| {
            round.iter().for_each(|&(event, before)| earlier[event as usize] = before);
            normalised(&earlier).0
        };
        let backwards: Vec<Vec<f64>> = self.rounds.iter().rev().map(undo).collect();
        let named = events.iter().enumerate().map(|(position, &event)| {
            let history = backwards.iter().rev().map(|values| values[position]).collect();
            let multiplier = Multiplier { value: values[position], lines: task.chain.event_lines(event), history };
            (task.chain.event_name(event), multiplier)
        });
        Multipliers { named: named.collect(), otherwise }
    }
}

fn limited(multiplier: f64) -> f64 {
    multiplier.clamp(*Multipliers::RANGE.start(), *Multipliers::RANGE.end())
}

struct Trainer<'r, 'a> {
    run: &'r mut Run<'a>,
    tilt: Tilt,
    paths: u64,
    /// The work per path in the latest round.
    cost: f64,
    /// The value of [`Run::work`] at which to give up.
    deadline: u64,
}

impl<'r, 'a> Trainer<'r, 'a> {
    fn new(run: &'r mut Run<'a>, cost: f64, budget: u64) -> Self {
        let multipliers = vec![1.0; run.task.chain.event_count()];
        let tilt = Tilt { multipliers, rounds: Vec::new(), log_estimate: 0.0, size: 0.0, work: 1.0 };
        let deadline = run.work().saturating_add(budget);
        Self { run, tilt, paths: FEWEST_PATHS, cost, deadline }
    }

    fn can_afford(&self, paths: u64) -> bool {
        self.run.work() as f64 + paths as f64 * self.cost <= self.deadline as f64
    }

    /// Takes more paths per round from now on, if that is possible.
    fn grow(&mut self, factor: u64) -> bool {
        let grows = self.paths * factor <= MOST_PATHS && self.can_afford(2 * factor * self.paths);
        self.paths *= if grows { factor } else { 1 };
        grows
    }

    /// Runs the given paths of a stage as far as `level`, and records those that arrive, or all.
    fn record(&mut self, stage: Stage, paths: &[u64], level: f64, keep_all: bool) -> Result<Vec<Trace>> {
        let multipliers = &self.tilt.multipliers;
        let blocks = self.run.blocks(paths.len() as u64, self.cost, |walker, range| {
            let (mut recorder, mut traces) = (Recorder::new(multipliers), Vec::new());
            for position in range {
                let mut rng = stage.rng(paths[position as usize]);
                recorder.reset();
                walker.start(&mut rng)?;
                if levels::has_arrived(levels::walk_to(level, walker, &mut recorder, &mut rng)?) || keep_all {
                    let log_weight = recorder.tilted.log_likelihood_ratio();
                    traces.push(Trace { log_weight, usages: recorder.usages().to_vec() });
                }
            }
            Ok(traces)
        })?;
        Ok(blocks.into_iter().flatten().collect())
    }

    /// Records fresh paths to their end.
    fn fresh(&mut self, count: u64, keep_all: bool) -> Result<Vec<Trace>> {
        let (stage, before) = (self.run.next_stage(), self.run.work());
        let traces = self.record(stage, &Vec::from_iter(0..count), SATISFIED, keep_all)?;
        self.cost = (self.run.work() - before) as f64 / count as f64;
        Ok(traces)
    }

    fn set(&mut self, values: impl IntoIterator<Item = (EventId, f64)>) {
        let multipliers = &mut self.tilt.multipliers;
        let replace = |(event, value): (EventId, f64)| {
            (event, std::mem::replace(&mut multipliers[event as usize], limited(value)))
        };
        self.tilt.rounds.push(values.into_iter().map(replace).collect());
        self.run.task.monitor.report("training multipliers", self.tilt.rounds.len() as u64, None);
    }

    /// Gives all events the mean weight of the heaviest, or more if time would run out at that.
    /// Each round may uncover further events.
    fn balance(mut self) -> Result<Self> {
        const PATHS: u64 = 64;
        let task = self.run.task;
        let slowest = task.query.formula.horizon().filter(|&time| task.clock == Clock::Continuous && time > 0.0);
        let mut sums: BTreeMap<EventId, (f64, f64)> = BTreeMap::new();
        for _ in 0..BALANCING_ROUNDS {
            let known = sums.len();
            for usage in self.fresh(PATHS, true)?.iter().flat_map(|trace| &trace.usages) {
                let (weight, offered) = sums.entry(usage.event).or_default();
                (*weight, *offered) = (*weight + usage.weight, *offered + usage.offered);
            }
            if sums.len() == known {
                break;
            }
            let means = sums.iter().map(|(&event, (weight, offered))| (event, weight / offered));
            let common = means.clone().map(|(_, mean)| mean).fold(slowest.map_or(0.0, |time| 2.0 / time), f64::max);
            self.set(means.map(|(event, mean)| (event, common / mean)));
        }
        Ok(self)
    }

    fn finish(mut self) -> Result<Option<Tilt>> {
        Ok((self.climb()? && self.settle()?).then_some(self.tilt))
    }

    /// Multi-level cross-entropy: learns from the paths that come nearest. Gives whether they arrive.
    fn climb(&mut self) -> Result<bool> {
        let mut current = f64::MAX;
        for _ in 0..MOST_LEVELS {
            if !self.can_afford(self.paths) && current < f64::MAX {
                break;
            }
            let stage = self.run.next_stage();
            let approaches = self.approaches(stage)?;
            let hits = approaches.iter().filter(|&&approach| approach == SATISFIED).count();
            let share = if hits >= 3 * SMALLEST_ELITE { 0.0 } else { ELITE_SHARE };
            let next = levels::next_level(&approaches, share, current);
            if next.as_ref().is_none_or(|(_, elite)| elite.len() < SMALLEST_ELITE) && self.grow(4) {
                continue;
            }
            let Some((level, mut elite)) = next else { break };
            // The same seeds give the same paths again, now with a known place to stop.
            elite.truncate(FEWEST_PATHS as usize);
            let traces = self.record(stage, &elite, level, false)?;
            self.learn(&traces);
            if level == SATISFIED {
                return Ok(true);
            } else if elite.len() > 20 * SMALLEST_ELITE {
                self.paths = FEWEST_PATHS.max(self.paths / 4);
            }
            current = level;
        }
        Ok(false)
    }

    fn approaches(&mut self, stage: Stage) -> Result<Vec<f64>> {
        let (multipliers, before) = (&self.tilt.multipliers, self.run.work());
        let blocks = self.run.blocks(self.paths, self.cost, |walker, range| {
            let approach = |path| {
                let mut rng = stage.rng(path);
                walker.start(&mut rng)?;
                levels::closest_approach(walker, &mut Tilted::new(multipliers), &mut rng)
            };
            range.map(approach).collect::<Result<Vec<f64>>>()
        })?;
        self.cost = (self.run.work() - before) as f64 / self.paths as f64;
        Ok(blocks.concat())
    }

    /// Runs a round on the event itself, and notes how good the multipliers are.
    fn measure(&mut self) -> Result<Vec<Trace>> {
        let traces = self.fresh(self.paths, false)?;
        if let Some(largest) = traces.iter().map(|trace| trace.log_weight).reduce(f64::max) {
            let weights = weights(&traces, 1.0);
            self.tilt.log_estimate = largest + (weights.iter().sum::<f64>() / self.paths as f64).ln();
            (self.tilt.size, self.tilt.work) = (effective_size(&weights), self.cost * self.paths as f64);
        }
        Ok(traces)
    }

    /// The paper's iteration, until it changes the multipliers by no more than noise.
    fn settle(&mut self) -> Result<bool> {
        self.paths = FEWEST_PATHS;
        for _ in 0..MOST_FINAL_ROUNDS {
            let traces = self.measure()?;
            if traces.len() < SMALLEST_ELITE && self.grow(4) {
                continue;
            } else if traces.is_empty() {
                return Ok(false);
            }
            let is_steady = self.learn(&traces);
            if is_steady && self.tilt.size >= SIZE_TO_FINISH || !self.can_afford(self.paths) {
                break;
            } else if self.tilt.size < SIZE_TO_FINISH {
                self.grow(2);
            }
        }
        Ok(self.tilt.size > 0.0)
    }

    /// The paper's equation (12): each multiplier is scaled by how often its event fired over how
    /// often it was expected to, in the weighted paths. Gives whether that changed little.
    fn learn(&mut self, traces: &[Trace]) -> bool {
        let weights = tempered_weights(traces);
        // For each event: the weight of the paths that offered it, its firings, and those expected.
        let mut sums: BTreeMap<EventId, [f64; 3]> = BTreeMap::new();
        for (trace, weight) in traces.iter().zip(&weights) {
            for usage in &trace.usages {
                let terms = [1.0, usage.fired, usage.expected];
                sums.entry(usage.event)
                    .or_default()
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += weight * term);
            }
        }
        sums.retain(|_, [_, _, expected]| expected.is_normal());
        let least = LEAST_FIRINGS.min(LEAST_FIRINGS_IN_ALL / sums.len() as f64);
        let (mut divergence, mut values) = (0.0, Vec::new());
        for (&event, &[offered, fired, expected]) in &sums {
            // The paper's smoothing halves the multiplier of an event that did not fire.
            let wanted = if fired > 0.0 { fired } else { expected / 2.0 }.max(least * offered);
            divergence += wanted * (wanted / expected).ln() - wanted + expected;
            values.push((event, self.tilt.multipliers[event as usize] * wanted / expected));
        }
        self.set(values);
        divergence / weights.iter().sum::<f64>() <= 0.01 + 2.0 * sums.len() as f64 / effective_size(&weights)
    }
}

/// The likelihood ratios to a power, relative to the largest.
fn weights(traces: &[Trace], power: f64) -> Vec<f64> {
    let largest = traces.iter().map(|trace| trace.log_weight).fold(f64::NEG_INFINITY, f64::max);
    traces.iter().map(|trace| (power * (trace.log_weight - largest)).exp()).collect()
}

/// Flattens weights of which a few outweigh all others: those would teach only their own accidents.
fn tempered_weights(traces: &[Trace]) -> Vec<f64> {
    let wanted = SIZE_TO_LEARN.min(traces.len() as f64 / 2.0);
    let mut candidates = (0..100).map(|step| weights(traces, 0.8_f64.powi(step)));
    candidates.find(|weights| effective_size(weights) >= wanted).unwrap_or_else(|| vec![1.0; traces.len()])
}

fn effective_size(weights: &[f64]) -> f64 {
    weights.iter().sum::<f64>().powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>()
}

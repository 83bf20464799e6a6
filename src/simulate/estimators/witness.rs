//! One method, with the samples that it has drawn since it last learned.

use super::estimator::{Effort, Evidence, MOST_WORK_PER_BATCH, Testimony, next_batch};
use crate::base::{Interval, Result};
use crate::simulate::importance::forest::Forest;
use crate::simulate::importance::mixture::Mixture;
use crate::simulate::importance::sampling;
use crate::simulate::learning::examples::{Sample, pool};
use crate::simulate::learning::harvest::{Earnings, Expectation, Level};
use crate::simulate::options::SimulationMethod;
use crate::simulate::paths::run::Run;
use crate::simulate::paths::task::Payoff;
use crate::simulate::splitting::plan::{self, Plan};
use crate::simulate::splitting::replica;
use crate::simulate::statistics::interval;
use crate::simulate::statistics::tally::Tally;

/// The samples, and their effective number, from which the central limit theorem is relied on.
const FEWEST_PATHS: (u64, f64) = (1_000, 100.0);
const FEWEST_REPLICAS: (u64, f64) = (plan::FEWEST_REPLICAS, 8.0);

/// The first batch after learning.
const FIRST_PATHS: u64 = 64;
const FIRST_REPLICAS: u64 = 4;

/// Fitting a forest may take as much work as was spent until then, within these limits.
const LEARNING_WORK: std::ops::RangeInclusive<u64> = 4_000_000..=100_000_000;

/// Samples are set aside only when they have taken this share of the work before them. So epochs grow
/// geometrically, and each learns from more than the last.
const LEAST_EPOCH_SHARE: f64 = 0.5;

/// Ordinary paths serve a reward well if their effective number is this share of their number. Multipliers would
/// gain less than they cost.
const EVEN_ENOUGH: f64 = 0.1;

pub enum Method {
    Weighted(Mixture),
    Splitting(Plan),
}

/// The samples under one mixture or plan.
#[derive(Default)]
struct Epoch {
    tally: Tally,
    earnings: Earnings,
    examples: Sample,
    work: u64,
}

pub struct Witness<'a> {
    pub run: Run<'a>,
    pub method: Method,
    current: Epoch,
    earlier: Epoch,
    /// What all epochs have shown: the most that a state earns, and whether a path earns without end.
    peak: f64,
    is_infinite: bool,
    levels: Vec<Level>,
    /// The work of a path of the model itself.
    cost: f64,
    /// Stands in for its own scale until it has one.
    pub borrowed_scale: f64,
}

impl<'a> Witness<'a> {
    pub fn new(run: Run<'a>, method: Method, cost: f64) -> Self {
        let (current, earlier, levels) = Default::default();
        Self { run, method, current, earlier, peak: 0.0, is_infinite: false, levels, cost, borrowed_scale: 0.0 }
    }

    pub fn name(&self) -> SimulationMethod {
        match &self.method {
            Method::Weighted(mixture) if mixture.is_natural() => SimulationMethod::Mc,
            Method::Weighted(_) => SimulationMethod::Ce,
            Method::Splitting(_) => SimulationMethod::Splitting,
        }
    }

    pub fn effort(&self) -> Effort {
        Effort { work: self.run.work(), steps: self.run.steps }
    }

    /// The samples since it last learned, and the work that they took.
    pub fn tally(&self) -> &Tally {
        &self.current.tally
    }

    pub fn recent_work(&self) -> u64 {
        self.current.work
    }

    pub fn examples(&self) -> [&Sample; 2] {
        [&self.current.examples, &self.earlier.examples]
    }

    /// The epoch that says most: the current one, unless that has only just begun.
    fn best(&self) -> &Epoch {
        let is_fresh = self.current.tally.effective_size() < self.earlier.tally.effective_size() && !self.can_vouch();
        if is_fresh || self.current.tally.count == 0 { &self.earlier } else { &self.current }
    }

    pub fn is_seen(&self) -> bool {
        self.is_infinite || self.best().tally.hits > 0
    }

    /// Whether it is splitting that has drawn samples, but has no multipliers to follow yet.
    pub fn is_unguided(&self) -> bool {
        matches!(&self.method, Method::Splitting(plan) if plan.guide.is_none() && self.tally().count > 0)
    }

    pub fn is_infinite(&self) -> bool {
        self.is_infinite
    }

    /// The mean of all that a sample earns, whatever the signs.
    pub fn magnitude(&self) -> f64 {
        let Epoch { tally, earnings, .. } = self.best();
        earnings.total / tally.count as f64
    }

    pub fn mean_age(&self) -> f64 {
        self.best().earnings.mean_age()
    }

    /// The paths that were cut, and their weight per sample.
    pub fn cut(&self) -> (u64, f64) {
        let tally = &self.best().tally;
        (tally.cut, if tally.cut == 0 { 0.0 } else { tally.cut_weight / tally.count as f64 })
    }

    fn fewest(&self) -> (u64, f64) {
        if matches!(self.method, Method::Weighted(_)) { FEWEST_PATHS } else { FEWEST_REPLICAS }
    }

    /// Whether its samples are too few to vouch, but even enough that the least number of them will do.
    pub fn lacks_only_samples(&self) -> bool {
        let ((count, size), tally) = (self.fewest(), self.tally());
        tally.count < count && tally.effective_size() * count as f64 >= size * tally.count as f64
    }

    /// The factor by which its samples must grow before it can vouch for an interval.
    pub fn shortfall(&self) -> f64 {
        let (count, size) = self.fewest();
        (count as f64 / self.tally().count as f64).max(size / self.tally().effective_size())
    }

    pub fn can_vouch(&self) -> bool {
        self.shortfall() <= 1.0
    }

    pub fn testimony(&self, alpha: f64) -> Testimony {
        let tally = &self.best().tally;
        let interval = if tally.hits == 0 { Interval::EVERYTHING } else { interval::of_mean(tally, alpha) };
        Testimony { method: self.name(), value: tally.mean(), interval, paths: tally.paths }
    }

    /// See [`Expectation::scale`].
    pub fn scale(&self) -> f64 {
        if self.best().earnings.total == 0.0 {
            return self.borrowed_scale;
        }
        let states = if self.run.task.payoff == Payoff::Verdict { 1.0 } else { self.cost };
        (self.magnitude() / (self.peak * states)).min(1.0)
    }

    /// The size of a batch towards an interval that is `excess` times narrower.
    pub fn batch(&self, excess: f64) -> u64 {
        let count = self.tally().count;
        match self.method {
            Method::Weighted(_) if count == 0 => {
                (MOST_WORK_PER_BATCH / self.cost).clamp(2.0, FIRST_PATHS as f64) as u64
            }
            Method::Splitting(_) if count == 0 => FIRST_REPLICAS,
            _ => {
                let excess = excess.max(self.shortfall().sqrt());
                next_batch(count, self.current.work as f64 / count as f64, excess).next_multiple_of(2)
            }
        }
    }

    pub fn sample(&mut self, count: u64) -> Result<()> {
        let (streams, before) = (self.run.next_streams(), self.run.work());
        let expectation = Expectation { scale: self.scale(), threshold: self.current.examples.threshold };
        let cost =
            if self.tally().count == 0 { f64::INFINITY } else { self.current.work as f64 / self.tally().count as f64 };
        let method = &self.method;
        let blocks = self.run.blocks(count, cost, |walker, range| {
            let (mut rng, count) = (streams.rng(range.start), range.end - range.start);
            let (samples, harvest) = match method {
                Method::Weighted(mixture) => sampling::draw(mixture, count, expectation, walker, &mut rng)?,
                Method::Splitting(plan) => replica::draw(plan, count, expectation, walker, &mut rng)?,
            };
            Ok((samples.finish(), harvest))
        })?;
        let mut rng = streams.rng(u64::MAX);
        for (tally, harvest) in blocks {
            self.current.tally.merge(tally);
            self.current.earnings.merge(harvest.earnings);
            self.current.examples.extend(harvest.examples, &mut rng);
            if let Method::Splitting(plan) = &mut self.method {
                plan.remember(harvest.fates);
            }
            if !harvest.levels.is_empty() {
                self.levels = harvest.levels;
            }
        }
        self.current.work += self.run.work() - before;
        self.peak = self.peak.max(self.current.earnings.peak);
        self.is_infinite |= self.current.tally.infinite > 0;
        Ok(())
    }

    /// Whether it draws the model's own paths, and most of the payoff is common on those.
    pub fn needs_no_guidance(&self) -> bool {
        let tally = self.tally();
        self.name() == SimulationMethod::Mc
            && tally.hits > 0
            && tally.effective_size() >= EVEN_ENOUGH * tally.count as f64
    }

    /// Whether its samples may be set aside in order to learn.
    pub fn is_ripe(&self) -> bool {
        let recent = self.current.work as f64;
        recent > 0.0 && recent >= LEAST_EPOCH_SHARE * (self.run.work() as f64 - recent)
    }

    /// From now on, only new samples count.
    pub fn start_afresh(&mut self) {
        self.borrowed_scale = self.scale();
        self.begin_epoch();
        self.earlier = Epoch { examples: std::mem::take(&mut self.earlier.examples), ..Epoch::default() };
    }

    /// Sets the samples so far aside.
    fn begin_epoch(&mut self) {
        let ended = std::mem::take(&mut self.current);
        if ended.tally.hits > 0 || self.earlier.tally.hits == 0 {
            self.earlier = ended;
        }
    }

    /// Improves the method, from its own findings and the other witness's.
    pub fn learn(&mut self, other: &Self) -> Result<()> {
        let samples = [&self.current.examples, &self.earlier.examples, other.examples()[0], other.examples()[1]];
        let examples = pool(&samples);
        let budget = (self.run.work() + other.run.work()).clamp(*LEARNING_WORK.start(), *LEARNING_WORK.end());
        match &mut self.method {
            Method::Weighted(_) if examples.is_empty() => return Ok(()),
            Method::Weighted(mixture) => mixture.learn(&mut self.run, &examples, budget)?,
            Method::Splitting(plan) => {
                let Epoch { tally, work, .. } = &self.current;
                plan.grow(tally.effective_size() / tally.count as f64, *work as f64 / tally.count as f64);
                self.run.overhead += plan.learn();
                plan.guide = match &other.method {
                    Method::Weighted(mixture) if let Some(guide) = mixture.guide() => Some(guide),
                    _ if other.needs_no_guidance() => Some(Forest::flat(&vec![1.0; self.run.task.chain.event_count()])),
                    _ if examples.is_empty() => None,
                    _ => Some(Forest::fit(&mut self.run, &examples, None, budget)?),
                };
            }
        }
        self.begin_epoch();
        Ok(())
    }

    pub fn evidence(&self) -> Evidence {
        let (tally, task) = (&self.best().tally, &self.run.task);
        let mut evidence = Evidence { method: self.name(), paths: tally.paths, cut: tally.cut, ..Evidence::default() };
        if task.payoff == Payoff::Verdict && tally.hits > 0 {
            // The variance of one verdict, p(1-p), over the variance that one path leaves here.
            let (mean, error) = (tally.mean(), tally.standard_error());
            let reduction = (mean / error) * ((1.0 - mean) / error) / tally.paths as f64;
            evidence.variance_reduction = Some(reduction).filter(|reduction| reduction.is_normal() && *reduction > 0.0);
        }
        match &self.method {
            Method::Weighted(mixture) if mixture.is_natural() => {}
            Method::Weighted(mixture) => {
                evidence.hits = Some(tally.hits).filter(|_| task.payoff == Payoff::Verdict);
                evidence.effective_size = Some(tally.effective_size());
                evidence.multipliers = mixture.named(task);
            }
            Method::Splitting(_) => evidence.levels.clone_from(&self.levels),
        }
        evidence
    }
}

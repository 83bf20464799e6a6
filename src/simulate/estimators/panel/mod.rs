//! Two witnesses of one mean.
//!
//! Importance sampling overlooks a route that its multipliers starve, and splitting one that no coordinate shows.
//! Both then find too little, be it gain or loss. So where they disagree, the one that has found less is wrong and
//! learns again. The interval holds both of theirs, and so is right if either is.

mod turns;

use super::binomial::Binomial;
use super::estimator::{Assessment, Doubt, Effort, Estimator, Evidence, STEERING_ALPHA, Testimony};
use super::witness::{Method, Witness};
use crate::base::{Interval, Result};
use crate::simulate::importance::mixture::Mixture;
use crate::simulate::learning::examples::{Shared, pool};
use crate::simulate::options::{Options, SimulationMethod};
use crate::simulate::paths::run::Run;
use crate::simulate::paths::task::{Payoff, Task};
use crate::simulate::splitting::plan::Plan;

/// Plain Monte Carlo refutes a witness at this level, so that chance all but never does.
const REFUTING_ALPHA: f64 = 1e-6;

const WEIGHTED: usize = 0;
const SPLITTING: usize = 1;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Fresh,
    Untrained,
    Learning,
    /// This witness is drawing the number of samples that was asked for.
    Counting(usize),
}

pub struct Panel<'a> {
    witnesses: [Witness<'a>; 2],
    /// For a probability. It gives an upper bound while nothing is seen.
    plain: Option<Binomial<'a>>,
    /// What `plain` had done beforehand. It does not count against the limits, or nothing else might be tried.
    pilot_work: u64,
    options: &'a Options,
    /// Surely holds the mean.
    known: Interval,
    phase: Phase,
}

impl<'a> Panel<'a> {
    /// `pilot` has drawn some ordinary paths of the task.
    pub fn new(task: Task<'a>, pilot: Binomial<'a>, options: &'a Options, known: Interval, seed: u64) -> Result<Self> {
        let cost = pilot.cost();
        let mut mixture = Mixture::natural(cost);
        if task.payoff == Payoff::Verdict {
            mixture.adopt(&task, &options.multipliers)?;
        }
        let mut seeds = Run::new(task, seed);
        let witnesses = [Method::Weighted(mixture), Method::Splitting(Plan::new(cost, options.goal.steps))]
            .map(|method| Witness::new(seeds.fork(), method, cost));
        let plain = Some(pilot).filter(|_| task.payoff == Payoff::Verdict);
        let pilot_work = plain.as_ref().map_or(0, |plain| plain.effort().work);
        Ok(Self { witnesses, plain, pilot_work, options, known, phase: Phase::Fresh })
    }

    /// How long after the start of a path its payoff comes, on average.
    pub fn mean_age(&self) -> f64 {
        self.witnesses.iter().map(Witness::mean_age).fold(0.0, f64::max)
    }

    /// The witness that gives the estimate: the one that was asked for, or else the more precise.
    fn primary(&self) -> usize {
        if let Phase::Counting(index) = self.phase {
            return index;
        }
        let [weighted, splitting] = &self.witnesses;
        let width = |witness: &Witness| witness.testimony(STEERING_ALPHA).interval.width();
        let prefers_splitting = match self.options.method {
            SimulationMethod::Splitting => splitting.is_seen() || !weighted.is_seen(),
            SimulationMethod::Mc => false,
            _ if !weighted.is_seen() => splitting.is_seen(),
            SimulationMethod::Ce => false,
            _ if self.options.goal.samples.is_some() || self.options.concerns_multipliers() => false,
            _ if weighted.can_vouch() != splitting.can_vouch() => splitting.can_vouch(),
            _ => width(splitting) < width(weighted),
        };
        usize::from(prefers_splitting)
    }

    /// Whether a witness finds clearly less than another source, or more than is possible.
    fn is_refuted(&self, index: usize) -> bool {
        let own = self.witnesses[index].testimony(STEERING_ALPHA).interval;
        let other = self.witnesses[1 - index].testimony(STEERING_ALPHA).interval;
        let finds_less = self.witnesses[index].magnitude() < self.witnesses[1 - index].magnitude();
        (own.high < other.low || other.high < own.low) && finds_less || self.contradicts_facts(own)
    }

    fn contradicts_facts(&self, interval: Interval) -> bool {
        let seen = self.plain.as_ref().map_or(Interval::EVERYTHING, |plain| plain.assess(REFUTING_ALPHA).interval);
        [self.known, seen].iter().any(|fact| interval.high < fact.low || fact.high < interval.low)
    }

    fn testimonies(&self, alpha: f64) -> [Testimony; 2] {
        self.witnesses.each_ref().map(|witness| witness.testimony(alpha))
    }

    /// What the two witnesses say together.
    fn compare(&self, alpha: f64) -> Assessment {
        let testimonies = self.testimonies(alpha);
        let [first, second] = testimonies.map(|own| own.interval);
        let unconfirmed = self.witnesses.iter().find(|witness| !witness.can_vouch());
        let doubt = if let Some(witness) = unconfirmed {
            Some(Doubt::Unconfirmed(witness.name()))
        } else if first.high < second.low || second.high < first.low {
            Some(Doubt::Disagreement)
        } else {
            (self.contradicts_facts(first) || self.contradicts_facts(second)).then_some(Doubt::Refuted)
        };
        let finite = [first, second].into_iter().filter(|own| own.width().is_finite());
        let mut interval = finite.reduce(Interval::hull).unwrap_or(Interval::EVERYTHING);

        let [(cut, weight), (other_cut, other_weight)] = self.witnesses.each_ref().map(Witness::cut);
        let task = &self.witnesses[WEIGHTED].run.task;
        let lost = match task.payoff {
            Payoff::Verdict => weight.max(other_weight),
            _ if cut + other_cut > 0 => f64::INFINITY,
            _ => 0.0,
        };
        interval.high += lost;
        interval.low -= if task.may_pay_negative() { lost } else { 0.0 };
        let speaker = if self.witnesses[self.primary()].is_seen() { self.primary() } else { 1 - self.primary() };
        let value = testimonies[speaker].value;
        Assessment { value, interval, doubt, is_seen: true, cut: cut + other_cut, lost }
    }
}

impl Estimator for Panel<'_> {
    fn advance(&mut self, excess: f64) -> Result<bool> {
        self.take_turn(excess)
    }

    fn assess(&self, alpha: f64) -> Assessment {
        let plain = self.plain.as_ref().map(|plain| plain.assess(alpha));
        if self.witnesses.iter().any(Witness::is_infinite) {
            return Assessment::INFINITE;
        }
        let mut compared = self.compare(alpha);
        if self.options.goal.samples.is_some() && !matches!(self.phase, Phase::Counting(_)) {
            // The paths so far are training, and must not end the run with more than were asked for.
            compared.doubt = compared.doubt.or(Some(Doubt::Unconfirmed(self.witnesses[self.primary()].name())));
        }
        match plain {
            // The pilot alone must not end a run that was to use other methods.
            Some(plain) if self.phase == Phase::Fresh && self.options.names_a_method() => {
                Assessment { doubt: compared.doubt, ..plain }
            }
            Some(plain) if !self.witnesses.iter().any(Witness::is_seen) => plain,
            None if !self.witnesses.iter().any(Witness::is_seen) => {
                let doubt = Some(if self.phase == Phase::Fresh { Doubt::NoSamples } else { Doubt::Unseen });
                Assessment { doubt, is_seen: false, ..compared }
            }
            Some(plain) if compared.doubt.is_some() => {
                Assessment { doubt: compared.doubt, ..compared.within(plain.interval) }
            }
            _ => compared,
        }
    }

    fn effort(&self) -> Effort {
        let all: Effort =
            self.witnesses.iter().map(Witness::effort).chain(self.plain.iter().map(Binomial::effort)).sum();
        Effort { work: all.work - self.pilot_work, ..all }
    }

    fn evidence(&self, alpha: f64) -> Evidence {
        match &self.plain {
            Some(plain) if !self.witnesses.iter().any(Witness::is_seen) => plain.evidence(alpha),
            _ => {
                let witnesses = self.testimonies(alpha).into_iter().filter(|own| own.paths > 0).collect();
                let multipliers = self.witnesses[WEIGHTED].evidence().multipliers;
                Evidence { witnesses, multipliers, ..self.witnesses[self.primary()].evidence() }
            }
        }
    }

    fn examples(&self) -> Option<(Task<'_>, Vec<Shared<'_>>)> {
        let samples: Vec<_> = self.witnesses.iter().flat_map(Witness::examples).collect();
        Some((self.witnesses[WEIGHTED].run.task, pool(&samples)))
    }
}

//! Paths under multipliers, and their likelihood ratios.
//!
//! Event `k` of weight `K_k` is drawn in proportion to `λ_k K_k`. With a continuous clock that is
//! its rate, so the holding times are tilted too.

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::chain::{Chain, EventId, Offer};
use super::walk::{Clock, Measure, locate};
use crate::base::{Error, Result};

/// A product that leaves this range moves into a logarithm, long before it could underflow.
const SAFE: std::ops::Range<f64> = 1e-50..1e50;

pub struct Tilted<'a> {
    multipliers: &'a [f64],
    /// The total weight of the current offers, as the model has it and under the multipliers.
    natural: f64,
    tilted: f64,
    /// The likelihood ratio is `factor * exp(exponent)`.
    factor: f64,
    exponent: f64,
}

impl<'a> Tilted<'a> {
    /// For one path.
    pub fn new(multipliers: &'a [f64]) -> Self {
        Self { multipliers, natural: 0.0, tilted: 0.0, factor: 1.0, exponent: 0.0 }
    }

    pub fn log_likelihood_ratio(&self) -> f64 {
        self.factor.ln() + self.exponent
    }

    #[inline]
    fn weight(&self, offer: &Offer) -> f64 {
        self.multipliers[offer.event as usize] * offer.weight
    }
}

impl Measure for Tilted<'_> {
    #[inline]
    fn total(&mut self, offers: &[Offer]) -> f64 {
        let add = |(natural, tilted), offer: &Offer| (natural + offer.weight, tilted + self.weight(offer));
        (self.natural, self.tilted) = offers.iter().fold((0.0, 0.0), add);
        self.tilted
    }

    #[inline]
    fn hold(&mut self, _: &[Offer], time: f64) {
        self.exponent += (self.tilted - self.natural) * time;
    }

    #[inline]
    fn pick(&mut self, offers: &[Offer], point: f64, clock: Clock) -> usize {
        let index = locate(offers, point, |offer| self.weight(offer));
        let multiplier = self.multipliers[offers[index].event as usize];
        self.factor *= match clock {
            Clock::Steps => self.tilted / (multiplier * self.natural),
            Clock::Continuous => 1.0 / multiplier,
        };
        if !SAFE.contains(&self.factor) {
            (self.factor, self.exponent) = (1.0, self.log_likelihood_ratio());
        }
        index
    }
}

/// What one path did with one event.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Usage {
    pub event: EventId,
    pub fired: f64,
    /// How often the multipliers would make it fire in the states that the path went through.
    pub expected: f64,
    /// The number of draws that offered it, and the sum of its own weights in those.
    pub offered: f64,
    pub weight: f64,
}

/// A tilted measure that also notes the usage of each event, for training.
pub struct Recorder<'a> {
    pub tilted: Tilted<'a>,
    usages: Vec<Usage>,
    /// Where each event stands in `usages`, if it does.
    positions: Vec<u32>,
}

impl<'a> Recorder<'a> {
    pub fn new(multipliers: &'a [f64]) -> Self {
        Self { tilted: Tilted::new(multipliers), usages: Vec::new(), positions: vec![0; multipliers.len()] }
    }

    /// Begins a new path.
    pub fn reset(&mut self) {
        self.tilted = Tilted::new(self.tilted.multipliers);
        self.usages.clear();
    }

    pub fn usages(&self) -> &[Usage] {
        &self.usages
    }

    #[inline]
    fn usage(&mut self, event: EventId) -> &mut Usage {
        let position = &mut self.positions[event as usize];
        if self.usages.get(*position as usize).is_none_or(|usage| usage.event != event) {
            *position = self.usages.len() as u32;
            self.usages.push(Usage { event, ..Usage::default() });
        }
        &mut self.usages[*position as usize]
    }

    #[inline]
    fn expose(&mut self, offers: &[Offer], exposure: f64) {
        for offer in offers {
            let expected = self.tilted.weight(offer) * exposure;
            let usage = self.usage(offer.event);
            usage.expected += expected;
            usage.offered += 1.0;
            usage.weight += offer.weight;
        }
    }
}

impl Measure for Recorder<'_> {
    #[inline]
    fn total(&mut self, offers: &[Offer]) -> f64 {
        self.tilted.total(offers)
    }

    #[inline]
    fn hold(&mut self, offers: &[Offer], time: f64) {
        self.expose(offers, time);
        self.tilted.hold(offers, time);
    }

    #[inline]
    fn pick(&mut self, offers: &[Offer], point: f64, clock: Clock) -> usize {
        let index = self.tilted.pick(offers, point, clock);
        // A draw from one offer says nothing about its multiplier.
        if clock == Clock::Continuous || offers.len() > 1 {
            if clock == Clock::Steps {
                self.expose(offers, 1.0 / self.tilted.tilted);
            }
            self.usage(offers[index].event).fired += 1.0;
        }
        index
    }
}

/// One event's multiplier.
#[derive(Debug, Clone)]
pub struct Multiplier {
    pub value: f64,
    pub lines: Vec<usize>,
    /// Its value before each round of training.
    pub history: Vec<f64>,
}

/// Multipliers by the names of their events.
#[derive(Debug, Clone)]
pub struct Multipliers {
    pub named: IndexMap<String, Multiplier>,
    /// The multiplier of every other event.
    pub otherwise: f64,
}

impl Multipliers {
    /// Positive multipliers within this range keep every likelihood ratio a number.
    pub const RANGE: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

    /// The multiplier of each event of a chain.
    pub(super) fn by_event(&self, chain: &dyn Chain) -> Result<Vec<f64>> {
        let names: Vec<String> = (0..chain.event_count()).map(|event| chain.event_name(event as EventId)).collect();
        let known: IndexSet<&String> = names.iter().collect();
        if let Some(unknown) = self.named.keys().find(|name| !known.contains(name)) {
            return Err(Error::input(format!("the multipliers name `{unknown}`, which this model does not have"))
                .hint("they belong to another model: leave out --multipliers to find new ones"));
        }
        Ok(names.iter().map(|name| self.named.get(name).map_or(self.otherwise, |named| named.value)).collect())
    }
}

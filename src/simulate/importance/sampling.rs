//! Turns paths that are drawn from a mixture into samples.

use rand::RngExt;

use super::mixture::{Mixture, Weighted};
use crate::base::Result;
use crate::simulate::chains::chain::Rng;
use crate::simulate::learning::examples::{Example, passes};
use crate::simulate::learning::harvest::{Expectation, Harvest};
use crate::simulate::paths::measure::Natural;
use crate::simulate::paths::trace::{Draw, Logged, Trace};
use crate::simulate::paths::walker::{End, Walker};
use crate::simulate::statistics::tally::Samples;

/// A tilt may lead a path on for ever. Once its weight is below this share of the scale, it goes on only by
/// chance, and then with that weight (Russian roulette).
const ROULETTE_SHARE: f64 = 1e-2;
const STEPS_PER_ROULETTE: u64 = 8;

/// A longer path is not kept as an example, so that memory stays bounded.
const MOST_DRAWS: usize = 2_000_000;

impl Weighted for Natural {}

/// Adds `count` samples.
pub fn draw(
    mixture: &Mixture,
    count: u64,
    expectation: Expectation,
    walker: &mut Walker,
    rng: &mut Rng,
) -> Result<(Samples, Harvest)> {
    let task = walker.at.task;
    let (samples, harvest, draws) = Default::default();
    let mut sampler = Sampler { walker, rng, expectation, samples, harvest, draws };
    if mixture.is_natural() {
        (0..count).try_for_each(|_| sampler.sample(&mut Natural))?;
    } else {
        let mut mixed = mixture.measure(&task);
        (0..count).try_for_each(|_| sampler.sample(&mut mixed))?;
    }
    let Sampler { samples, harvest, .. } = sampler;
    walker.overhead += walker.steps * (1 + mixture.overhead());
    Ok((samples, harvest))
}

struct Sampler<'w, 'a> {
    walker: &'w mut Walker<'a>,
    rng: &'w mut Rng,
    expectation: Expectation,
    samples: Samples,
    harvest: Harvest,
    draws: Vec<Draw>,
}

/// What one path has earned.
#[derive(Default)]
struct Account {
    value: f64,
    magnitude: f64,
    /// The draws up to one of its earnings, which is chosen in proportion to their magnitudes.
    shown: usize,
    /// The product of the chances with which it survived roulette.
    luck: f64,
}

impl Sampler<'_, '_> {
    fn sample(&mut self, measure: &mut impl Weighted) -> Result<()> {
        measure.begin(self.rng);
        self.draws.clear();
        let start = self.walker.start(self.rng)?;
        let mut account = Account { luck: 1.0, ..Account::default() };
        if let Err(error) = self.walk(measure, &mut account) {
            // A path of the model itself is never excused.
            let weight = measure.weight() / account.luck;
            let expectation =
                if weight == 1.0 { Expectation { scale: 1.0, ..self.expectation } } else { self.expectation };
            expectation.excuse(error, weight, &self.walker.at.task)?;
        }
        self.samples.add_sum(account.value, account.magnitude);
        if account.magnitude > 0.0
            && account.shown < MOST_DRAWS
            && let Some(weight) = passes(account.magnitude, self.expectation.threshold, self.rng)
        {
            let trace = Trace { start, draws: self.draws[..account.shown].to_vec() };
            self.harvest.examples.push(Example { trace, weight, kin: weight });
        }
        Ok(())
    }

    fn walk(&mut self, measure: &mut impl Weighted, account: &mut Account) -> Result<()> {
        let mut age = 0.0;
        for steps in 1_u64.. {
            let end = self.walker.end()?;
            age += if end.is_none() { self.walker.holding_time() } else { 0.0 };
            let earning = self.walker.earning(end)?;
            if earning != 0.0 {
                self.earn(earning, measure.weight() / account.luck, age, account);
            }
            if end == Some(End::Cut) {
                self.samples.note_cut(measure.weight() / account.luck);
            }
            if end.is_some() || steps.is_multiple_of(STEPS_PER_ROULETTE) && !self.survives(measure.weight(), account) {
                break;
            }
            self.draws.truncate(MOST_DRAWS);
            self.walker.transit(&mut Logged { measure, draws: &mut self.draws }, self.rng)?;
        }
        Ok(())
    }

    fn earn(&mut self, earning: f64, weight: f64, age: f64, account: &mut Account) {
        account.value += if earning.is_infinite() { earning } else { earning * weight };
        let gain = self.harvest.earnings.note(earning, weight, age);
        account.magnitude += gain;
        if self.rng.random::<f64>() * account.magnitude <= gain {
            account.shown = self.draws.len();
        }
    }

    fn survives(&mut self, likelihood_ratio: f64, account: &mut Account) -> bool {
        let weight = likelihood_ratio / account.luck;
        let least = (ROULETTE_SHARE * self.expectation.scale).max(f64::MIN_POSITIVE);
        passes(weight, least, self.rng).inspect(|raised| account.luck *= weight / raised).is_some()
    }
}

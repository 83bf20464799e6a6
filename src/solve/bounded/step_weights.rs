//! The coefficients `c[k]` in a result `Σ c[k] · Pᵏ x`: Poisson weights for a time bound, their tail sums
//! for a cumulative reward, or a single 1 for a number of steps.

use crate::solve::ROUNDING;

/// Poisson probabilities below this, relative to the largest, are left out.
pub const NEGLIGIBLE: f64 = 1e-300;

pub struct StepWeights {
    /// The first step that `weights` covers. Every earlier one has the coefficient `before`.
    first: usize,
    before: f64,
    weights: Vec<f64>,
    /// The sum of the coefficients after each of `weights`.
    rests: Vec<f64>,
}

impl StepWeights {
    fn new(first: usize, before: f64, weights: Vec<f64>) -> Self {
        // Summed from the small end, so that tails keep their relative accuracy.
        let mut rests = vec![0.0; weights.len()];
        for index in (1..weights.len()).rev() {
            rests[index - 1] = rests[index] + weights[index];
        }
        Self { first, before, weights, rests }
    }

    /// Exactly `steps` steps.
    pub fn after(steps: usize) -> Self {
        Self::new(steps, 0.0, vec![1.0])
    }

    /// The number of jumps by some time, of which `mean` are expected.
    ///
    /// As in Fox and Glynn (1988), the weights spread from the mode and are scaled afterwards, so
    /// none underflows. They reach as far as doubles do, because the result may be tiny too.
    pub fn poisson(mean: f64) -> Self {
        let mode = mean as usize;
        let spread = |ratios: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let weights = ratios.scan(1.0, |weight, ratio| {
                *weight *= ratio;
                Some(*weight)
            });
            weights.take_while(|&weight| weight >= NEGLIGIBLE).collect()
        };
        let mut weights = spread(&mut (1..=mode).rev().map(|jumps| jumps as f64 / mean));
        let first = mode - weights.len();
        weights.reverse();
        weights.push(1.0);
        weights.extend(spread(&mut (mode + 1..).map(|jumps| mean / jumps as f64)));
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self::new(first, 0.0, weights)
    }

    /// About the memory that [`Self::poisson`] takes. Its weights reach some 37 standard deviations to each side.
    pub fn poisson_bytes(mean: f64) -> f64 {
        (2 * size_of::<f64>()) as f64 * (200.0 + 75.0 * mean.sqrt())
    }

    /// The expected time spent between jump `k` and the next, up to `time`, at `rate` jumps per unit.
    pub fn sojourns(rate: f64, time: f64) -> Self {
        let jumps = Self::poisson(rate * time);
        let mut weights: Vec<f64> = jumps.rests.iter().map(|more| more / rate).collect();
        if rate * time < NEGLIGIBLE {
            weights[0] = time;
        }
        Self::new(jumps.first, 1.0 / rate, weights)
    }

    /// Stands for [`Self::poisson`] in a walk that can only end by settling. It is right for the first
    /// [`Self::early_steps`], and lumps all later coefficients together, so it needs no table.
    pub fn distant_poisson(mean: f64) -> Self {
        Self::after(Self::early_steps(mean))
    }

    /// The same for [`Self::sojourns`].
    pub fn distant_sojourns(rate: f64, time: f64) -> Self {
        let first = Self::early_steps(rate * time);
        Self::new(first, 1.0 / rate, vec![time - first as f64 / rate])
    }

    /// A number of jumps that is exceeded with all but [negligible](NEGLIGIBLE) probability.
    pub fn early_steps(mean: f64) -> usize {
        /// By Chernoff's bound, at most half of the mean has a probability below `exp(-0.15·mean)`.
        const LEAST_MEAN: f64 = 5e3;
        if mean < LEAST_MEAN { 0 } else { ((mean / 2.0) as usize).min(usize::MAX / 2) }
    }

    pub fn last(&self) -> usize {
        self.first + (self.weights.len() - 1)
    }

    #[inline]
    pub fn weight(&self, step: usize) -> f64 {
        step.checked_sub(self.first).map_or(self.before, |index| self.weights[index])
    }

    /// The sum of the coefficients after `step`.
    #[inline]
    pub fn rest(&self, step: usize) -> f64 {
        match step.checked_sub(self.first) {
            Some(index) => self.rests[index],
            None => (self.first - 1 - step) as f64 * self.before + self.weights[0] + self.rests[0],
        }
    }

    /// A bound on the relative rounding error of any coefficient.
    pub fn error(&self) -> f64 {
        6.0 * (self.weights.len() - usize::from(self.before == 0.0)) as f64 * ROUNDING
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Discrete, Poisson};

    use super::*;

    #[test]
    fn weights_are_those_of_the_poisson_distribution_far_into_the_tails() {
        for (mean, jumps) in [(0.001, 40), (3.5, 0), (1000.0, 400), (1000.0, 1900)] {
            let expected = Poisson::new(mean).unwrap().pmf(jumps as u64);
            assert!((StepWeights::poisson(mean).weight(jumps) / expected - 1.0).abs() < 1e-9, "{mean} {jumps}");
        }
    }

    #[test]
    fn sojourns_add_up_to_the_time() {
        for (rate, time) in [(2.0, 0.0), (1e-3, 1.0), (50.0, 700.0)] {
            let step_weights = StepWeights::sojourns(rate, time);
            assert!((step_weights.weight(0) + step_weights.rest(0) - time).abs() <= 1e-12 * time);
        }
    }
}

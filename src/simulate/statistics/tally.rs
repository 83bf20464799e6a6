//! What is kept of any number of samples: counts and three moments.

use serde::{Deserialize, Serialize};

/// The samples of one block, as they are drawn.
#[derive(Debug, Default)]
pub struct Samples {
    /// The samples that earned something: the value of each, and the magnitude of its terms.
    hits: Vec<(f64, f64)>,
    tally: Tally,
}

impl Samples {
    #[cfg(test)]
    pub fn add(&mut self, value: f64) {
        self.add_sum(value, value.abs());
    }

    /// Adds a sample whose terms have this `magnitude` together. Gains and losses that cancel are still a hit.
    #[inline]
    pub fn add_sum(&mut self, value: f64, magnitude: f64) {
        self.tally.count += 1;
        if value.is_infinite() {
            self.tally.infinite += 1;
        } else if magnitude != 0.0 {
            self.hits.push((value, magnitude));
        }
    }

    /// Notes that a path of the latest sample was cut, with the weight that it had by then.
    pub fn note_cut(&mut self, weight: f64) {
        self.tally.cut += 1;
        self.tally.cut_weight = (self.tally.cut_weight + weight).min(f64::MAX);
    }

    /// Counts paths beyond the one that each sample has.
    pub fn note_copies(&mut self, copies: u64) {
        self.tally.paths += copies;
    }

    pub fn finish(self) -> Tally {
        let Self { hits, mut tally } = self;
        tally.paths += tally.count;
        tally.hits = hits.len() as u64;
        tally.unit = hits.iter().fold(0.0, |largest, &(_, magnitude)| magnitude.max(largest));
        for &(_, magnitude) in &hits {
            tally.magnitudes += magnitude / tally.unit;
            tally.squares += (magnitude / tally.unit).powi(2);
        }
        let scaled = hits.iter().map(|(value, _)| value / tally.unit);
        tally.mean = scaled.clone().sum::<f64>() / tally.count as f64;
        let zeros = (tally.count - tally.hits) as f64;
        let moment = |power| {
            zeros * (-tally.mean).powi(power)
                + scaled.clone().map(|value| (value - tally.mean).powi(power)).sum::<f64>()
        };
        Tally { second: moment(2), third: moment(3), ..tally }
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Tally {
    pub count: u64,
    /// The paths behind the samples.
    pub paths: u64,
    /// The samples that are finite and earned something.
    pub hits: u64,
    /// The samples that are infinite. The moments have 0 in their place.
    pub infinite: u64,
    /// The paths that were cut, and the sum of their weights.
    pub cut: u64,
    pub cut_weight: f64,
    /// The largest magnitude. The moments are in this unit, since the cube of a rare event's weight may underflow.
    unit: f64,
    mean: f64,
    /// The sums of the second and third powers of the deviations from the mean.
    second: f64,
    third: f64,
    /// The sums of the samples' magnitudes and of their squares.
    magnitudes: f64,
    squares: f64,
}

impl Tally {
    fn in_unit(self, unit: f64) -> Self {
        let factor = if unit > 0.0 { self.unit / unit } else { 0.0 };
        let (mean, second, third) = (self.mean * factor, self.second * factor.powi(2), self.third * factor.powi(3));
        let (magnitudes, squares) = (self.magnitudes * factor, self.squares * factor.powi(2));
        Self { unit, mean, second, third, magnitudes, squares, ..self }
    }

    /// Combines the moments as in Pébay, *Formulas for robust, one-pass parallel computation of
    /// covariances and arbitrary-order statistical moments*.
    pub fn merge(&mut self, other: Self) {
        let unit = self.unit.max(other.unit);
        let (own, other) = (self.in_unit(unit), other.in_unit(unit));
        let (a, b) = (own.count as f64, other.count as f64);
        let (n, shift) = (a + b, other.mean - own.mean);
        let skew = shift.powi(3) * a * b * (a - b) / n.powi(2) + 3.0 * shift * (a * other.second - b * own.second) / n;
        *self = Self {
            count: own.count + other.count,
            paths: own.paths + other.paths,
            hits: own.hits + other.hits,
            infinite: own.infinite + other.infinite,
            cut: own.cut + other.cut,
            cut_weight: own.cut_weight + other.cut_weight,
            unit,
            mean: own.mean + shift * (b / n),
            second: own.second + other.second + shift.powi(2) * a * b / n,
            third: own.third + other.third + skew,
            magnitudes: own.magnitudes + other.magnitudes,
            squares: own.squares + other.squares,
        };
    }

    pub fn mean(&self) -> f64 {
        self.mean * self.unit
    }

    /// The standard error of the mean.
    pub fn standard_error(&self) -> f64 {
        let count = self.count as f64;
        (self.second / (count * (count - 1.0))).sqrt() * self.unit
    }

    /// The skewness of the mean, which is that of the samples over the root of their number.
    pub fn skewness_of_mean(&self) -> f64 {
        let differ_only_by_rounding = self.second <= self.count as f64 * (1e-12 * self.mean).powi(2);
        if differ_only_by_rounding { 0.0 } else { self.third / self.second.powf(1.5) }
    }

    /// Kish's effective sample size: how many equal weights would be worth as much.
    pub fn effective_size(&self) -> f64 {
        if self.hits == 0 { 0.0 } else { self.magnitudes.powi(2) / self.squares }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn tally(values: impl IntoIterator<Item = f64>) -> Tally {
        let mut samples = Samples::default();
        values.into_iter().for_each(|value| samples.add(value));
        samples.finish()
    }

    proptest! {
        #[test]
        fn merged_blocks_have_the_moments_of_the_whole(blocks in prop::collection::vec(prop::collection::vec(-3..9, 1..20), 1..6)) {
            let mut merged = Tally::default();
            blocks.iter().for_each(|block| merged.merge(tally(block.iter().map(|&value| f64::from(value)))));
            let values: Vec<f64> = blocks.concat().into_iter().map(f64::from).collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            prop_assert!((merged.mean() - mean).abs() < 1e-12);
            for (power, sum) in [(2, merged.in_unit(1.0).second), (3, merged.in_unit(1.0).third)] {
                let expected: f64 = values.iter().map(|value| (value - mean).powi(power)).sum();
                prop_assert!((sum - expected).abs() < 1e-7, "power {power}: {sum} for {expected}");
            }
        }
    }

    #[test]
    fn the_moments_of_tiny_weights_do_not_underflow() {
        let tally = tally([1e-290, 3e-290]);
        assert!((tally.standard_error() / 1e-290 - 1.0).abs() < 1e-12 && (tally.effective_size() - 1.6).abs() < 1e-12);
    }
}

//! Which numbers of its range a parameter may take.

use std::sync::Arc;

use super::Interval;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Levels {
    #[default]
    Continuous,
    Integers,
    /// Ascending, and not empty.
    Listed(Arc<[f64]>),
}

impl Levels {
    pub fn is_discrete(&self) -> bool {
        *self != Self::Continuous
    }

    pub fn contains(&self, value: f64) -> bool {
        self.nearest(value) == value
    }

    pub fn nearest(&self, value: f64) -> f64 {
        match self {
            Self::Continuous => value,
            // Adding 0 turns -0 into 0, which is the only zero that an integer has.
            Self::Integers => value.round() + 0.0,
            Self::Listed(_) => {
                let (below, above) = (self.at_most(value), self.at_least(value));
                if value - below < above - value { below } else { above }
            }
        }
    }

    /// The greatest level that does not exceed `value`, or minus infinity.
    pub fn at_most(&self, value: f64) -> f64 {
        match self {
            Self::Continuous => value,
            Self::Integers => value.floor() + 0.0,
            Self::Listed(levels) => {
                levels[..levels.partition_point(|&level| level <= value)].last().copied().unwrap_or(f64::NEG_INFINITY)
            }
        }
    }

    /// The least level that is not below `value`, or infinity.
    pub fn at_least(&self, value: f64) -> f64 {
        match self {
            Self::Continuous => value,
            Self::Integers => value.ceil() + 0.0,
            Self::Listed(levels) => {
                levels.get(levels.partition_point(|&level| level < value)).copied().unwrap_or(f64::INFINITY)
            }
        }
    }

    /// The part of a range from its first level to its last. Its ends are in the wrong order if it has none.
    pub fn within(&self, range: Interval) -> Interval {
        Interval::new(self.at_least(range.low), self.at_most(range.high))
    }

    /// The steps from one level up to another. Without levels, that is their difference.
    pub fn steps(&self, from: f64, to: f64) -> f64 {
        match self {
            Self::Continuous | Self::Integers => to - from,
            Self::Listed(levels) => rank(levels, to) - rank(levels, from),
        }
    }

    /// The level so many steps above another. A list ends at its first and its last.
    pub fn shifted(&self, from: f64, steps: f64) -> f64 {
        match self {
            Self::Continuous | Self::Integers => from + steps,
            Self::Listed(levels) => levels[((rank(levels, from) + steps) as usize).min(levels.len() - 1)],
        }
    }

    /// How many values a range has whose ends are levels.
    pub fn count(&self, range: Interval) -> f64 {
        if self.is_discrete() || range.is_point() { self.steps(range.low, range.high) + 1.0 } else { f64::INFINITY }
    }

    /// Those values, ascending. They must be finitely many.
    pub fn values(&self, range: Interval) -> impl Iterator<Item = f64> {
        (0..self.count(range) as u64).map(move |steps| self.shifted(range.low, steps as f64))
    }

    /// The value that lies a share of the way through a range. Each level has an equal part of the way.
    pub fn quantile(&self, range: Interval, share: f64) -> f64 {
        if !self.is_discrete() {
            return range.low + range.width() * share;
        }
        let count = self.count(range);
        self.shifted(range.low, (share * count).floor().min(count - 1.0))
    }

    /// The middle of a range, or the lower of its two middle levels.
    pub fn middle(&self, range: Interval) -> f64 {
        match self {
            Self::Continuous => range.middle(),
            Self::Integers | Self::Listed(_) => self.shifted(range.low, ((self.count(range) - 1.0) / 2.0).floor()),
        }
    }
}

fn rank(levels: &[f64], value: f64) -> f64 {
    levels.partition_point(|&level| level < value) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_counted_and_walked_by_its_members() {
        let (levels, all) = (Levels::Listed([1.0, 10.0, 1000.0].into()), Interval::new(1.0, 1000.0));
        assert_eq!(Vec::from_iter(levels.values(all)), [1.0, 10.0, 1000.0]);
        assert_eq!([-5.0, 5.0, 500.0, 1e9].map(|value| levels.nearest(value)), [1.0, 1.0, 10.0, 1000.0]);
        assert_eq!([0.0, 0.34, 1.0].map(|share| levels.quantile(all, share)), [1.0, 10.0, 1000.0]);
        assert_eq!([-7.0, 1.0, 7.0].map(|steps| levels.shifted(10.0, steps)), [1.0, 1000.0, 1000.0]);
        assert_eq!(levels.within(Interval::new(2.0, 999.0)), Interval::point(10.0));
        assert_eq!(levels.middle(all), 10.0);
    }
}

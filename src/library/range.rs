//! The range of a parameter.

use std::ops::RangeInclusive;

use crate::base::Span;
use crate::experiment::{Amount, ParameterSpec, RangeEnd, RangeSpec};

/// The values that a parameter may take: `0.7..=1.0`, `1..=20`, or [`ParameterRange::percent`].
#[derive(Debug, Clone)]
pub struct ParameterRange {
    low: RangeEnd,
    high: RangeEnd,
}

impl ParameterRange {
    /// Within so many percent of the nominal value, either way.
    pub fn percent(percent: f64) -> Self {
        Self { low: RangeEnd::Below(Amount::Number(percent)), high: RangeEnd::Above(Amount::Number(percent)) }
    }

    /// From one signed percentage of the nominal value to another, such as from -2 to 5.
    pub fn percent_between(low: f64, high: f64) -> Self {
        Self { low: RangeEnd::Above(Amount::Number(low)), high: RangeEnd::Above(Amount::Number(high)) }
    }

    pub(super) fn of(self, parameter: &str) -> ParameterSpec {
        let name = Span::of_text("the parameter", parameter);
        ParameterSpec { range: Some(RangeSpec { low: self.low, high: self.high, span: name.clone() }), name }
    }
}

impl From<RangeInclusive<f64>> for ParameterRange {
    fn from(range: RangeInclusive<f64>) -> Self {
        let (low, high) = range.into_inner();
        Self { low: RangeEnd::At(Amount::Number(low)), high: RangeEnd::At(Amount::Number(high)) }
    }
}

impl From<RangeInclusive<i32>> for ParameterRange {
    fn from(range: RangeInclusive<i32>) -> Self {
        Self::from(f64::from(*range.start())..=f64::from(*range.end()))
    }
}

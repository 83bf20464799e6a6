//! The range of a parameter.

use std::ops::RangeInclusive;

use crate::base::Span;
use crate::experiment::{Amount, ParameterSpec, RangeEnd, RangeSpec, ValuesSpec};

/// The values that a parameter may take: `0.7..=1.0`, `1..=20`, [`ParameterRange::percent`] or
/// [`ParameterRange::one_of`].
#[derive(Debug, Clone)]
pub struct ParameterRange(Values);

#[derive(Debug, Clone)]
enum Values {
    Between(RangeEnd, RangeEnd),
    Set(Vec<f64>),
}

impl ParameterRange {
    /// Within so many percent of the nominal value, either way.
    pub fn percent(percent: f64) -> Self {
        Self(Values::Between(RangeEnd::Below(Amount::Number(percent)), RangeEnd::Above(Amount::Number(percent))))
    }

    /// From one signed percentage of the nominal value to another, such as from -2 to 5.
    pub fn percent_between(low: f64, high: f64) -> Self {
        Self(Values::Between(RangeEnd::Above(Amount::Number(low)), RangeEnd::Above(Amount::Number(high))))
    }

    /// Only these values, such as `[1, 5, 9]` or `[0.25, 0.5]`.
    pub fn one_of(values: impl IntoIterator<Item = impl Into<f64>>) -> Self {
        Self(Values::Set(values.into_iter().map(Into::into).collect()))
    }

    pub(super) fn of(self, parameter: &str) -> ParameterSpec {
        let name = Span::of_text("the parameter", parameter);
        let item = |value: f64| vec![Amount::Number(value)];
        let values = match self.0 {
            Values::Between(low, high) => ValuesSpec::Range(RangeSpec { low, high, span: name.clone() }),
            Values::Set(values) => ValuesSpec::Set(values.into_iter().map(item).collect(), name.clone()),
        };
        ParameterSpec { values: Some(values), name }
    }
}

impl From<RangeInclusive<f64>> for ParameterRange {
    fn from(range: RangeInclusive<f64>) -> Self {
        let (low, high) = range.into_inner();
        Self(Values::Between(RangeEnd::At(Amount::Number(low)), RangeEnd::At(Amount::Number(high))))
    }
}

impl From<RangeInclusive<i32>> for ParameterRange {
    fn from(range: RangeInclusive<i32>) -> Self {
        Self::from(f64::from(*range.start())..=f64::from(*range.end()))
    }
}

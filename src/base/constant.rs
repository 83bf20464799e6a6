//! The value of a constant, which keeps its [exact](super::exact) meaning: `1/3` is a third.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::arithmetic::Binary;
use super::exact::Exact;
use super::{Error, Result, limits, rounding};

/// The value of a constant of any type: a Boolean is 0 or 1. Two are equal if they give the same model.
#[derive(Debug, Clone)]
pub struct ConstantValue {
    /// What guards, updates and reports see.
    double: f64,
    /// What weights see, where that is not the decimal that `double` stands for.
    fraction: Option<Arc<Exact>>,
}

impl ConstantValue {
    pub fn new(double: f64, fraction: Option<Exact>) -> Self {
        Self { double, fraction: fraction.map(Arc::new) }
    }

    pub fn from_f64(value: f64) -> Self {
        Self::new(value, None)
    }

    pub fn from_exact(exact: Exact) -> Self {
        Self::new(exact.to_double(), (!exact.is_decimal()).then_some(exact))
    }

    pub fn to_f64(&self) -> f64 {
        self.double
    }

    /// A fraction as a numerator and a denominator, if their quotient in doubles is its own double. It then means the
    /// same in guards as in weights.
    pub fn as_quotient(&self) -> Option<(i64, i64)> {
        let fraction = &self.as_fraction().filter(|exact| exact.error == 0.0)?.value;
        let (numerator, denominator) =
            (i64::try_from(fraction.numerator()).ok()?, i64::try_from(fraction.denominator()).ok()?);
        (numerator as f64 / denominator as f64 == self.to_f64()).then_some((numerator, denominator))
    }

    pub fn as_fraction(&self) -> Option<&Exact> {
        self.fraction.as_deref()
    }

    /// What the constant means in a weight, unless it is not finite.
    pub fn to_exact(&self) -> Option<Exact> {
        self.as_fraction().cloned().or_else(|| Exact::of_double(self.double))
    }

    /// Whether the running error bound that starts from the double also covers the exact value.
    pub fn is_within_rounding(&self) -> bool {
        let covers = |exact: &Exact| exact.error == 0.0 && exact.to_double() == self.double;
        self.as_fraction().is_none_or(|exact| covers(exact) && !rounding::is_own_decimal(self.double))
    }

    /// The values from `from` to `to` in steps of `step`, of which there may be `most`.
    pub fn range(from: &Self, step: &Self, to: &Self, most: usize) -> Result<Vec<Self>> {
        /// As a share of the step: by how much the last point may pass the end. It keeps the end of
        /// 0:0.3333333334:1, as PRISM does.
        const SLACK: f64 = 1e-9;
        let (low, stride, high) = (from.double, step.double, to.double);
        if stride <= 0.0 || low > high {
            let message = format!("the range from {low} to {high} in steps of {stride} is empty");
            return Err(Error::input(message).hint("write a:step:b, with a positive step and the lower end first"));
        }
        let width = to.to_exact().zip(from.to_exact()).and_then(|(to, from)| to.binary(Binary::Subtract, &from));
        let count = (width.map_or(f64::INFINITY, |width| width.to_double()) / stride + SLACK).floor() + 1.0;
        if count > most as f64 {
            return Err(Self::too_many().hint("take larger steps"));
        }
        let step = step.to_exact();
        let points = std::iter::successors(from.to_exact(), |point| point.binary(Binary::Add, step.as_ref()?));
        let at_most_end = |point: Self| if point.double > high { to.clone() } else { point };
        Ok(points.take(count as usize).map(Self::from_exact).map(at_most_end).collect())
    }

    pub fn too_many() -> Error {
        Error::limit(format!("the sweep has more than {} points", limits::SWEEP_POINTS))
    }
}

impl PartialEq for ConstantValue {
    fn eq(&self, other: &Self) -> bool {
        self.double.to_bits() == other.double.to_bits() && self.fraction == other.fraction
    }
}

impl Eq for ConstantValue {}

impl Hash for ConstantValue {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.double.to_bits(), &self.fraction).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::exact::Rational;

    fn range(parts: [f64; 3]) -> Vec<f64> {
        let [from, step, to] = parts.map(ConstantValue::from_f64);
        ConstantValue::range(&from, &step, &to, 2000).unwrap().iter().map(ConstantValue::to_f64).collect()
    }

    #[test]
    fn a_range_holds_the_decimals_that_the_user_means() {
        assert_eq!(range([0.1, 0.1, 0.3]), [0.1, 0.2, 0.3]);
        assert_eq!(range([-0.3, 0.1, 0.0]), [-0.3, -0.2, -0.1, 0.0]);
        assert_eq!(range([2.0, 1.0, 4.5]), [2.0, 3.0, 4.0]);
        assert_eq!(range([-1.0, 0.001, 0.0])[999], -0.001);
        assert_eq!(range([0.9999999, 0.00000001, 1.0]).last(), Some(&1.0));
    }

    #[test]
    fn a_range_in_steps_of_a_fraction_holds_its_multiples() {
        let thirds = |count: u8| ConstantValue::from_exact((Rational::from(count) / Rational::from(3)).into());
        assert_eq!(ConstantValue::range(&thirds(0), &thirds(1), &thirds(3), 10).unwrap(), [0, 1, 2, 3].map(thirds));
    }
}

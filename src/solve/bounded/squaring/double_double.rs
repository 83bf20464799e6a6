//! Numbers of about 32 digits, each the unevaluated sum of two doubles.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub};

use crate::solve::ROUNDING;

/// A bound on the error of one operation, apart from underflow. It is relative to the result for a product or a
/// quotient, and to the sum of the operands' sizes for a sum or a difference.
///
/// With `u` for [`ROUNDING`], only terms of order `u` are rounded and only terms of order `u²` are dropped. That
/// adds up to at most `3u²` for a sum, `6u²` for a product and `24u²` for a quotient, plus terms of order `u³`.
pub const ERROR: f64 = 32.0 * ROUNDING * ROUNDING;

/// `high + low`, where `high` is that sum rounded to a double.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    pub const ONE: Self = Self { high: 1.0, low: 0.0 };

    pub fn to_f64(self) -> f64 {
        self.high
    }

    pub fn is_zero(self) -> bool {
        self.high == 0.0
    }

    /// The exact sum of two doubles, by Knuth's TwoSum.
    #[inline(always)]
    fn two_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// The same by Dekker's FastTwoSum, which is exact if `large` is the larger in size.
    #[inline(always)]
    fn fast_two_sum(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }
}

impl From<f64> for DoubleDouble {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let leading = Self::two_sum(self.high, other.high);
        Self::fast_two_sum(leading.high, leading.low + (self.low + other.low))
    }
}

impl Sub for DoubleDouble {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { high: -other.high, low: -other.low }
    }
}

impl Mul for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let rounded_off = self.high.mul_add(other.high, -high);
        let crossed = self.high.mul_add(other.low, self.low * other.high);
        Self::fast_two_sum(high, rounded_off + crossed)
    }
}

impl Div for DoubleDouble {
    type Output = Self;

    /// Long division with two digits, each a double.
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let remainder = self - other * Self::from(first);
        Self::fast_two_sum(first, remainder.high / other.high)
    }
}

impl Sum for DoubleDouble {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::exact::{Rational, to_double};

    fn exact(x: DoubleDouble) -> Rational {
        Rational::try_from(x.high).unwrap() + Rational::try_from(x.low).unwrap()
    }

    fn numbers() -> impl Strategy<Value = DoubleDouble> {
        (1.0..2.0, -1.0..1.0, -60..60).prop_map(|(high, low, exponent): (f64, f64, i32)| {
            let scale = 2.0_f64.powi(exponent / 8 * exponent.abs() / 8);
            DoubleDouble::two_sum(high * scale, low * ROUNDING * scale)
        })
    }

    proptest! {
        #[test]
        fn each_operation_is_within_the_bound_of_rational_arithmetic(a in numbers(), b in numbers()) {
            let (x, y) = (exact(a), exact(b));
            for (computed, truth, size) in [
                (a + b, &x + &y, a.high + b.high),
                (a - b, &x - &y, a.high + b.high),
                (a * b, &x * &y, a.high * b.high),
                (a / b, &x / &y, a.high / b.high),
            ] {
                prop_assert!(to_double(&(exact(computed) - truth)).abs() <= ERROR * size);
            }
        }
    }
}

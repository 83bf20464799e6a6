//! Non-negative numbers with an exponent that cannot underflow.
//!
//! A long chain is left with a probability such as 2^-2000, yet its results are of ordinary size.

use std::ops::{Add, Div, Mul};

/// What elimination computes with.
pub trait Number: Copy + Default + PartialEq + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn of(x: f64) -> Self;

    fn to_f64(self) -> f64;

    /// Whether the product of two such numbers is sure not to underflow.
    fn is_safe(self) -> bool;
}

/// The square of this is still a normal double.
const LEAST_SAFE: f64 = 1e-150;

impl Number for f64 {
    fn of(x: f64) -> Self {
        x
    }

    fn to_f64(self) -> f64 {
        self
    }

    fn is_safe(self) -> bool {
        self == 0.0 || self >= LEAST_SAFE
    }
}

/// 2^256. Scaling by it is exact.
const BASE: f64 = f64::from_bits((1023 + 256) << 52);

/// `mantissa * BASE^exponent`, with the mantissa 0 or in `1..BASE`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Wide {
    mantissa: f64,
    exponent: i64,
}

impl Wide {
    fn new(mut mantissa: f64, mut exponent: i64) -> Self {
        if mantissa == 0.0 || !mantissa.is_finite() {
            return Self { mantissa, exponent: 0 };
        }
        while mantissa >= BASE {
            (mantissa, exponent) = (mantissa / BASE, exponent + 1);
        }
        while mantissa < 1.0 {
            (mantissa, exponent) = (mantissa * BASE, exponent - 1);
        }
        Self { mantissa, exponent }
    }

    /// Adds in pairs, so that no term is rounded more often than the binary logarithm of their number.
    pub fn sum(terms: &[Self]) -> Self {
        match terms {
            [] => Self::default(),
            [term] => *term,
            _ => Self::sum(&terms[..terms.len() / 2]) + Self::sum(&terms[terms.len() / 2..]),
        }
    }
}

impl Number for Wide {
    fn of(x: f64) -> Self {
        Self::new(x, 0)
    }

    fn to_f64(self) -> f64 {
        let step = if self.exponent < 0 { 1.0 / BASE } else { BASE };
        // Eight steps take any mantissa beyond the range of doubles, so more would change nothing.
        (0..self.exponent.abs().min(8)).fold(self.mantissa, |x, _| x * step)
    }

    fn is_safe(self) -> bool {
        true
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let self_leads = other.mantissa == 0.0 || self.mantissa != 0.0 && self.exponent >= other.exponent;
        let (large, small) = if self_leads { (self, other) } else { (other, self) };
        match large.exponent - small.exponent {
            0 => Self::new(large.mantissa + small.mantissa, large.exponent),
            1 => Self::new(large.mantissa + small.mantissa / BASE, large.exponent),
            _ => large,
        }
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

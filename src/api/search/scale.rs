//! The scales on which a search sees numbers. Probabilities span hundreds of orders of magnitude, and
//! only their logarithms say which way is up.

/// Beyond the logarithm of any positive double, and what stands for that of 0.
const SATURATED: f64 = 750.0;

/// A search aims past a bound by this many times the precision, so that any tool of that precision
/// will agree, and so that the answer's digits can be cut short.
pub const CUSHION: f64 = 10.0;

/// The margin of what is simply true or false.
const STEP: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// In multiples of this unit.
    Linear(f64),
    Log,
    LogOdds,
}

/// How one number is held against another.
#[derive(Debug, Clone, Copy)]
pub struct Gauge {
    pub scale: Scale,
    /// False if the bound is the end of what is possible, as in `P>=1`, so that nothing lies past it.
    pub has_cushion: bool,
}

impl Scale {
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear(unit) => (value / unit).clamp(-1e150, 1e150),
            Self::Log => value.max(0.0).ln().clamp(-SATURATED, SATURATED),
            Self::LogOdds => (value.max(0.0).ln() - (-value.min(1.0)).ln_1p()).clamp(-SATURATED, SATURATED),
        }
    }

    pub fn invert(self, scaled: f64) -> f64 {
        match self {
            Self::Linear(unit) => scaled * unit,
            Self::Log => scaled.exp(),
            Self::LogOdds => 1.0 / (1.0 + (-scaled).exp()),
        }
    }

    /// The derivative of `apply` at a value whose own derivative is `slope`.
    pub fn chain(self, value: f64, slope: f64) -> f64 {
        let inner = match self {
            Self::Linear(unit) => unit,
            Self::Log => value,
            Self::LogOdds => value * (1.0 - value),
        };
        if inner > 0.0 { slope / inner } else { 0.0 }
    }

    pub fn is_logarithmic(self) -> bool {
        !matches!(self, Self::Linear(_))
    }
}

impl Gauge {
    /// For a probability or a reward against a constant.
    pub fn of_measure(is_probability: bool, bound: f64) -> Self {
        let scale = match bound {
            _ if bound <= 0.0 || bound.is_infinite() => Scale::Linear(1.0),
            _ if is_probability && bound < 1.0 => Scale::LogOdds,
            _ => Scale::Log,
        };
        Self { scale, has_cushion: bound > 0.0 && !(is_probability && bound >= 1.0) }
    }

    /// For any other number, against a constant if there is one.
    pub fn of_number(bound: Option<f64>) -> Self {
        Self {
            scale: Scale::Linear(bound.map(f64::abs).filter(|size| size.is_normal()).unwrap_or(1.0)),
            has_cushion: true,
        }
    }

    /// By how much `smaller <= larger` is missed.
    pub fn margin(self, smaller: f64, larger: f64, precision: f64) -> f64 {
        let cushion = match self.scale {
            _ if !self.has_cushion => 0.0,
            // Against 0 or against a variable, only the numbers themselves say what is small.
            Scale::Linear(unit) => CUSHION * precision * (smaller.abs().max(larger.abs()) / unit).clamp(1e-6, 1e150),
            _ => CUSHION * precision,
        };
        self.scale.apply(smaller) - self.scale.apply(larger) + cushion.min(1e-2)
    }
}

pub fn margin_of_truth(holds: bool) -> f64 {
    if holds { -STEP } else { STEP }
}

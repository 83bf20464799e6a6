//! The scales on which a search sees numbers. Probabilities span hundreds of orders of magnitude, and
//! only their logarithms say which way is up.

/// Logarithms are clamped to this size, so that the logarithm of 0 is finite. That of the least positive
/// double is -744.4.
const SATURATED: f64 = 750.0;

/// A search aims past a bound by this many times the precision, so that any tool of that precision
/// will agree, and so that the answer's digits can be cut short.
pub const SAFETY_MARGIN: f64 = 10.0;

/// The safety margin on a scale never exceeds this, however coarse the precision.
const LARGEST_SAFETY_MARGIN: f64 = 1e-2;

/// On a linear scale the safety margin shrinks with the numbers compared, down to this share of the unit.
/// That keeps a strict comparison of two zeros violated.
const SMALLEST_SIZE: f64 = 1e-6;

/// Linear values are clamped to this size, so that their squares are finite.
const LARGEST_SIZE: f64 = 1e150;

/// The violation of something that is simply false. On a logarithmic scale it is a miss by a factor of
/// 22,000, so a search attends to it before it refines a near miss.
const STEP: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// In multiples of this unit.
    Linear(f64),
    Log,
    LogOdds,
}

/// How the distance between the two sides of a comparison is measured.
#[derive(Debug, Clone, Copy)]
pub struct Metric {
    pub scale: Scale,
    /// False if the bound is the end of what is possible, as in `P>=1`, so that nothing lies past it.
    pub has_safety_margin: bool,
    pub bound: Bound,
}

/// The side of a comparison that a margin is relative to.
#[derive(Debug, Clone, Copy)]
pub enum Bound {
    /// The smaller side is a constant.
    Lower,
    /// The larger side is a constant.
    Upper,
    /// Neither is, so the greater in size counts.
    Variable,
    /// No checker's error can turn the comparison, as in `P>0` or `N<=3`, so it needs no margin.
    Exact { is_strict: bool },
}

/// How far past a bound a search aims.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The relative error of the values that are compared.
    pub precision: f64,
    /// The share of its bound by which a value must clear it.
    pub margin: f64,
}

/// How well a comparison holds.
#[derive(Debug, Clone, Copy)]
pub struct Clearance {
    /// The distance to the bound as a share of the bound. It is negative on the wrong side.
    pub share: f64,
    /// Whether that is as much as the margin asks.
    pub suffices: bool,
}

impl Accuracy {
    /// Whether a requirement that holds has its margin too.
    pub fn is_met_by(self, clearance: Clearance) -> bool {
        self.margin == 0.0 || clearance.suffices
    }
}

impl Clearance {
    /// That of something that is simply true or false.
    pub fn of_truth(holds: bool) -> Self {
        Self { share: if holds { f64::INFINITY } else { f64::NEG_INFINITY }, suffices: holds }
    }

    pub fn and(self, other: Self) -> Self {
        Self { share: self.share.min(other.share), suffices: self.suffices && other.suffices }
    }

    pub fn or(self, other: Self) -> Self {
        Self { share: self.share.max(other.share), suffices: self.suffices || other.suffices }
    }
}

impl Scale {
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear(unit) => (value / unit).clamp(-LARGEST_SIZE, LARGEST_SIZE),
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

impl Metric {
    /// For a probability or a reward without losses against the constant `limit`.
    pub fn of_measure(is_probability: bool, limit: f64, bound: Bound, is_strict: bool) -> Self {
        let scale = match limit {
            _ if limit <= 0.0 || limit.is_infinite() => Scale::Linear(1.0),
            _ if is_probability && limit < 1.0 => Scale::LogOdds,
            _ => Scale::Log,
        };
        let has_room = limit > 0.0 && !(is_probability && limit >= 1.0);
        let bound = if has_room && limit.is_finite() { bound } else { Bound::Exact { is_strict } };
        Self { scale, has_safety_margin: has_room || is_strict, bound }
    }

    /// For any other number, against the constant `limit` if there is one.
    pub fn of_number(limit: Option<f64>, bound: Bound) -> Self {
        let unit = limit.map(f64::abs).filter(|size| size.is_normal());
        let bound = if unit.is_some() { bound } else { Bound::Variable };
        Self { scale: Scale::Linear(unit.unwrap_or(1.0)), has_safety_margin: true, bound }
    }

    /// By how much `smaller <= larger` is missed, once the bound has been moved by the margin.
    pub fn violation(self, smaller: f64, larger: f64, accuracy: Accuracy) -> f64 {
        let (smaller, larger) = self.tightened(smaller, larger, accuracy.margin);
        let relative = SAFETY_MARGIN * accuracy.precision;
        let safety_margin = match self.scale {
            _ if !self.has_safety_margin => 0.0,
            // A relative error is a difference on a logarithmic scale. Here it must be scaled by the numbers' size.
            Scale::Linear(unit) => {
                relative * (smaller.abs().max(larger.abs()) / unit).clamp(SMALLEST_SIZE, LARGEST_SIZE)
            }
            Scale::Log | Scale::LogOdds => relative,
        };
        self.scale.apply(smaller) - self.scale.apply(larger) + safety_margin.min(LARGEST_SAFETY_MARGIN)
    }

    /// How well `smaller <= larger` holds, and whether it does so with `margin` to spare.
    pub fn clearance(self, smaller: f64, larger: f64, margin: f64) -> Clearance {
        let size = match self.bound {
            Bound::Exact { is_strict } => {
                return Clearance::of_truth(smaller < larger || smaller == larger && !is_strict);
            }
            _ => self.size(smaller, larger),
        };
        if !size.is_normal() {
            return Clearance::of_truth(smaller <= larger);
        }
        let (low, high) = self.tightened(smaller, larger, margin);
        Clearance { share: (larger - smaller) / size, suffices: low <= high }
    }

    /// What a margin is a share of.
    fn size(self, smaller: f64, larger: f64) -> f64 {
        match self.bound {
            Bound::Lower => smaller.abs(),
            Bound::Upper => larger.abs(),
            Bound::Variable => smaller.abs().max(larger.abs()),
            Bound::Exact { .. } => 0.0,
        }
    }

    /// The two sides, with the bound moved towards the value by the margin.
    fn tightened(self, smaller: f64, larger: f64, margin: f64) -> (f64, f64) {
        let distance = margin * self.size(smaller, larger);
        match self.bound {
            _ if !distance.is_finite() => (smaller, larger),
            // A bound such as 0.99999 must stay below 1.
            Bound::Lower if self.scale == Scale::LogOdds => (smaller + distance.min((1.0 - smaller) / 2.0), larger),
            Bound::Upper => (smaller, larger - distance),
            _ => (smaller + distance, larger),
        }
    }
}

pub fn violation_of_truth(holds: bool) -> f64 {
    if holds { -STEP } else { STEP }
}

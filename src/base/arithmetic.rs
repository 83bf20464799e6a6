//! The operations of PRISM's expressions, on doubles. Truth is 1 or 0, and every 32-bit integer is
//! exact as a double, so one definition serves all three types.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Not,
    Floor,
    Ceil,
    Round,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// The logarithm of the left operand to the base on the right.
    Log,
    Modulo,
    /// Also `and`.
    Min,
    /// Also `or`.
    Max,
    Less,
    AtMost,
    Equal,
}

impl Unary {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Not => 1.0 - x,
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            // Halves go up, as in PRISM: -1.5 becomes -1.
            Self::Round => x.floor() + f64::from(x - x.floor() >= 0.5),
        }
    }

    /// The function's name, if it jumps at `x`.
    pub fn jump_at(self, x: f64) -> Option<&'static str> {
        match self {
            Self::Floor if are_close(x, x.round()) => Some("floor"),
            Self::Ceil if are_close(x, x.round()) => Some("ceil"),
            Self::Round if are_close(x, x.floor() + 0.5) => Some("round"),
            _ => None,
        }
    }

    /// The derivative, wherever there is one.
    pub fn derivative(self) -> f64 {
        if self == Self::Negate { -1.0 } else { 0.0 }
    }
}

/// The quotient of two logarithms can just miss a whole number, and `floor(log(1000, 10))` would then be 2.
fn logarithm(number: f64, base: f64) -> f64 {
    let quotient = number.ln() / base.ln();
    let whole = quotient.round();
    if base.powf(whole) == number && (quotient - whole).abs() <= 4.0 * f64::EPSILON * whole.abs() {
        whole
    } else {
        quotient
    }
}

impl Binary {
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Log => logarithm(a, b),
            Self::Modulo if b > 0.0 => a.rem_euclid(b),
            Self::Modulo => f64::NAN,
            // Rust's min and max would hide a NaN.
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }

    /// Whether the result is a real number, and not a truth or a remainder.
    pub fn is_real(self) -> bool {
        !matches!(self, Self::Modulo | Self::Less | Self::AtMost | Self::Equal)
    }

    /// The partial derivatives by `a` and by `b`. At a kink they are those of one side.
    pub fn gradient(self, a: f64, b: f64) -> (f64, f64) {
        match self {
            Self::Add => (1.0, 1.0),
            Self::Subtract => (1.0, -1.0),
            Self::Multiply => (b, a),
            Self::Divide => (1.0 / b, -a / (b * b)),
            Self::Power => {
                let by_base = if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) };
                (by_base, if a > 0.0 { a.powf(b) * a.ln() } else { 0.0 })
            }
            Self::Log => (1.0 / (a * b.ln()), -a.ln() / (b * b.ln().powi(2))),
            Self::Modulo => (1.0, -(a / b).floor()),
            Self::Min => (f64::from(a <= b), f64::from(a > b)),
            Self::Max => (f64::from(a >= b), f64::from(a < b)),
            Self::Less | Self::AtMost | Self::Equal => (0.0, 0.0),
        }
    }

    /// The second derivatives: by `a` twice, by both, and by `b` twice.
    pub fn hessian(self, a: f64, b: f64) -> [f64; 3] {
        match self {
            Self::Multiply => [0.0, 1.0, 0.0],
            Self::Divide => [0.0, -1.0 / (b * b), 2.0 * a / (b * b * b)],
            Self::Power => {
                let by_base = if b == 0.0 || b == 1.0 { 0.0 } else { b * (b - 1.0) * a.powf(b - 2.0) };
                // As the base tends to 0, a positive power of it times its logarithm tends to 0, but doubles would
                // give NaN.
                let times_log = |power: f64, log: f64| if power == 0.0 { 0.0 } else { power * log };
                [by_base, times_log(a.powf(b - 1.0), 1.0 + b * a.ln()), times_log(a.powf(b), a.ln().powi(2))]
            }
            Self::Log => [
                -1.0 / (a * a * b.ln()),
                -1.0 / (a * b * b.ln().powi(2)),
                a.ln() * (b.ln() + 2.0) / (b * b * b.ln().powi(3)),
            ],
            _ => [0.0; 3],
        }
    }

    /// What to call the operation, if it has a kink or a jump at these operands.
    pub fn kink_at(self, a: f64, b: f64) -> Option<&'static str> {
        match self {
            Self::Min if are_close(a, b) => Some("min"),
            Self::Max if are_close(a, b) => Some("max"),
            Self::Less | Self::AtMost | Self::Equal if are_close(a, b) => Some("a comparison"),
            Self::Modulo if are_close(a / b, (a / b).round()) => Some("mod"),
            _ => None,
        }
    }
}

/// Equal but for rounding: 0.1 * 30 is meant to be 3.
fn are_close(a: f64, b: f64) -> bool {
    /// Room for some thousands of roundings, each of about 1e-16.
    const RELATIVE_TOLERANCE: f64 = 1e-12;
    (a - b).abs() <= RELATIVE_TOLERANCE * a.abs().max(b.abs())
}

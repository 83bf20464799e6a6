//! Numbers as text.

/// The shortest text that reads back as exactly `x`, with whole numbers written as such.
pub fn exact(x: f64) -> String {
    if x.is_infinite() {
        return if x > 0.0 { "Infinity" } else { "-Infinity" }.to_owned();
    }
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format(x);
    text.strip_suffix(".0").unwrap_or(text).to_owned()
}

/// The number nearest to `x` that has at most `digits` significant decimal digits.
pub fn round_to_digits(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits.saturating_sub(1)).parse().unwrap_or(x)
}

/// `x` to `digits` significant digits, for people.
pub fn brief(x: f64, digits: usize) -> String {
    exact(round_to_digits(x, digits))
}

/// `x` to `digits` significant digits, rounded up if `side` is 1 and down if it is -1.
pub fn outward(x: f64, digits: usize, side: f64) -> String {
    let nearest = round_to_digits(x, digits);
    if side * nearest >= side * x {
        return exact(nearest);
    }
    brief(nearest + side * 10_f64.powf(x.abs().log10().floor() + 1.0 - digits as f64), digits)
}

/// An error bound to two digits, never less than it is.
pub fn rounded_up(error: f64) -> String {
    // Rounding to two digits takes off at most 5%.
    let nearest = round_to_digits(error, 2);
    format!("{:.1e}", if nearest >= error { nearest } else { error * 1.1 }).replace("inf", "Infinity")
}

/// `value (+/- error)`, with only the digits that the error leaves meaning to.
pub fn with_error(value: f64, error: f64) -> String {
    let digits = (value.abs().log10().floor() - error.log10().floor()).clamp(0.0, 17.0) as usize;
    let shown = if digits == 0 && value.is_finite() && error >= value.abs() && error.is_finite() {
        0.0
    } else {
        round_to_digits(value, digits.max(1))
    };
    format!("{} (+/- {})", exact(shown), rounded_up(error + (shown - value).abs()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_briefly_and_exactly() {
        assert_eq!(exact(0.1 + 0.2), "0.30000000000000004");
        assert_eq!(exact(3.0), "3");
        assert_eq!([-1.0, 1.0].map(|side| outward(0.99951, 3, side)), ["0.999", "1"]);
        assert_eq!([-1.0, 1.0].map(|side| outward(-1.2341, 3, side)), ["-1.24", "-1.23"]);
        assert_eq!(brief(1.0 / 3e20, 3), "3.33e-21");
        assert_eq!(brief(f64::INFINITY, 3), "Infinity");
    }

    #[test]
    fn the_printed_error_covers_the_digits_left_out() {
        assert_eq!(with_error(0.1 + 0.2, 2e-16), "0.3 (+/- 2.6e-16)");
        assert_eq!(with_error(0.123_456_789, 1e-6), "0.12346 (+/- 4.6e-6)");
        assert_eq!(with_error(1e-17, 2e-16), "0 (+/- 2.1e-16)");
    }
}

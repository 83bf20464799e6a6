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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_briefly_and_exactly() {
        assert_eq!(exact(0.1 + 0.2), "0.30000000000000004");
        assert_eq!(exact(3.0), "3");
        assert_eq!(brief(1.0 / 3e20, 3), "3.33e-21");
        assert_eq!(brief(f64::INFINITY, 3), "Infinity");
    }
}

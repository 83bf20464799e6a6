//! The limit on what `run` and `serve` keep between requests.

use refract::Session;

#[derive(clap::Args)]
pub struct Memory {
    /// Keep about this much of models and plans between requests, as in 500M or 8G; 0 keeps nothing
    #[arg(long, value_name = "SIZE", default_value = "2G", value_parser = bytes)]
    memory_limit: usize,
}

impl Memory {
    pub fn session(&self) -> Session {
        Session::with_memory_limit(self.memory_limit)
    }
}

/// A number needs its unit, because some tools count in bytes and others in megabytes.
fn bytes(size: &str) -> Result<usize, &'static str> {
    let lower = size.to_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let power =
        ['k', 'm', 'g', 't'].iter().position(|&prefix| matches!(unit.strip_prefix(prefix), Some("" | "b" | "ib")));
    match (number.trim().parse::<f64>(), power) {
        (Ok(0.0), _) => Ok(0),
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024_f64.powi(power as i32 + 1)) as usize),
        _ => Err("give a size with its unit, such as 500M or 8G"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_need_a_unit() {
        assert_eq!(["0", "2k", "1.5 GiB", "500MB"].map(bytes), [0, 2048, 3 << 29, 500 << 20].map(Ok));
        assert!(["500", "-1G", "G", "1X", "1Gx", ""].iter().all(|size| bytes(size).is_err()));
    }
}

//! A probability for each state, as PRISM exports it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::vector::tuple;
use crate::base::number;
use crate::model::Model;

/// The lines for standard output: each state that has a positive probability, with its number and its variables.
pub fn listing(model: &Model, probabilities: &[f64]) -> String {
    let positive = model.state_ids().zip(probabilities).filter(|&(_, &probability)| probability > 0.0);
    positive.map(|(state, &value)| format!("{state}:{}={}\n", tuple(model, state), number::exact(value))).collect()
}

/// One line for each state. PRISM numbers those of a transient distribution, and not those of a steady state.
pub fn write(file: &mut dyn Write, probabilities: &[f64], is_transient: bool) -> io::Result<()> {
    for (state, &probability) in probabilities.iter().enumerate() {
        if is_transient {
            write!(file, "{state}=")?;
        }
        writeln!(file, "{}", number::exact(probability))?;
    }
    Ok(())
}

/// The file for one of several times, which stands before the extension.
pub fn path_at(path: &Path, time: f64, is_continuous_time: bool) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(if is_continuous_time { as_java_prints(time) } else { time.to_string() });
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// Scripts look for the names that PRISM gives, such as `2.0` and `1.0E7`.
fn as_java_prints(x: f64) -> String {
    const WITHOUT_EXPONENT: std::ops::Range<f64> = 1e-3..1e7;
    if x == 0.0 || WITHOUT_EXPONENT.contains(&x) {
        return format!("{x:?}");
    }
    let text = format!("{x:E}");
    if text.contains('.') { text } else { text.replace('E', ".0E") }
}

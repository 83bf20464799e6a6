//! A CTMC is often saved as its generator matrix, whose diagonal makes each row sum to 0.

use super::Job;
use super::builder::{Builder, Transition};
use super::rounded_rows::MOST_ROUNDING;
use crate::base::number;
use crate::model::{ModelType, SUM_TOLERANCE};

/// Leaves the rates, if the matrix is a generator. Otherwise gives by what share its rows miss being one, if it has a
/// negative diagonal at all.
pub fn drop_diagonal(builder: &mut Builder, job: &Job) -> Option<f64> {
    let value = |transition: &Transition| builder.table.as_constant(transition.weight).unwrap_or(f64::NAN);
    let is_exit_rate = |transition: &Transition| transition.source == transition.target && value(transition) < 0.0;
    if builder.kind.is_some_and(|kind| !kind.is_continuous_time()) || !builder.transitions.iter().any(is_exit_rate) {
        return None;
    }
    let mut rows = builder.transitions.clone();
    rows.sort_by_key(|transition| transition.source);
    let share = |row: &[Transition]| match row.iter().map(|own| value(own).abs()).sum::<f64>() {
        0.0 => 0.0,
        size if size.is_nan() => f64::INFINITY,
        size => row.iter().map(value).sum::<f64>().abs() / size,
    };
    let miss = rows.chunk_by(|a, b| a.source == b.source).map(share).fold(0.0, f64::max);
    if miss > if job.normalises { MOST_ROUNDING } else { SUM_TOLERANCE } {
        return Some(miss);
    }
    let name = &builder.name;
    job.warn(match miss <= SUM_TOLERANCE {
        true => format!("every row of {name} sums to 0, so it was read as the generator of a CTMC"),
        false => format!(
            "{name} was read as a generator, without its diagonal; a row missed 0 by {} of its size",
            number::brief(miss, 3)
        ),
    });
    rows.retain(|transition| !is_exit_rate(transition));
    (builder.transitions, builder.kind) = (rows, Some(ModelType::Ctmc));
    None
}

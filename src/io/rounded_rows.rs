//! Rows of probabilities that miss 1 because their numbers were rounded.

use super::Job;
use super::builder::Builder;
use crate::base::number;
use crate::model::Demand;

/// Twenty numbers with two decimals can miss 1 by this much. A row that misses it by more has another fault.
pub const MOST_ROUNDING: f64 = 0.1;

pub fn may_be_rounded(sum: f64) -> bool {
    (sum - 1.0).abs() <= MOST_ROUNDING
}

/// Scales those rows, whose transitions must stand together, and says by how much.
pub fn normalise(builder: &mut Builder, job: &Job) {
    let (mut count, mut worst) = (0, (1.0_f64, String::new()));
    let Builder { transitions, table, names, name, .. } = builder;
    for row in transitions.chunk_by_mut(|a, b| (a.source, a.choice) == (b.source, b.choice)) {
        let values: Option<Vec<f64>> = row.iter().map(|own| table.as_constant(own.weight)).collect();
        let sum: f64 = values.iter().flatten().sum();
        let Some(values) = values.filter(|_| may_be_rounded(sum) && !Demand::SumsToOne.is_met(sum)) else { continue };
        row.iter_mut().zip(values).for_each(|(own, value)| own.weight = table.constant(value / sum));
        count += 1;
        if (sum - 1.0).abs() > (worst.0 - 1.0).abs() {
            worst = (sum, names.get(row[0].source.index()).cloned().unwrap_or_else(|| row[0].source.to_string()));
        }
    }
    if count > 0 {
        let (miss, state) = (number::brief((worst.0 - 1.0).abs(), 3), worst.1);
        job.warn(format!(
            "{count} row(s) of {name} were scaled to sum to 1; that of state {state} missed it most, by {miss}"
        ));
    }
}

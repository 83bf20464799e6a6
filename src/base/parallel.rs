//! Independent jobs on all cores, with results that do not depend on how many there are.

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Result;

/// Runs `job` for each index below `count`. Gives the results in order, or the first error in order.
///
/// Results are serialisable so that they can cross between the ranks of a cluster.
pub fn map<T: Send + Serialize + DeserializeOwned>(
    count: usize,
    job: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let results: Vec<Result<T>> = (0..count).into_par_iter().with_max_len(1).map(&job).collect();
    results.into_iter().collect()
}

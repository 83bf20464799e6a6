//! Independent jobs on all cores and ranks, with results that do not depend on how many there are.

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Result;

/// Runs `job` for each index below `count`. Gives the results in order, or the first error in order.
///
/// Results are serialisable so that they can cross between the ranks of a cluster. For the ranks to
/// stay in step, calls that are not inside one another must come in one order, not from several
/// threads at once.
#[track_caller]
pub fn map<T: Send + Serialize + DeserializeOwned>(
    count: usize,
    job: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let locally =
        |indices: &[usize]| -> Vec<Result<T>> { indices.par_iter().with_max_len(1).map(|&index| job(index)).collect() };
    #[cfg(feature = "mpi")]
    if let Some(results) = super::cluster::share(&std::panic::Location::caller().to_string(), count, locally) {
        return results;
    }
    locally(&Vec::from_iter(0..count)).into_iter().collect()
}

//! Divides a box into parts that are proved to meet the requirements, and parts proved not to.

use std::collections::BinaryHeap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::domain::{Domain, ProofStop, Queued, Region};
use crate::base::{Interval, Result, parallel};

/// Boxes judged in each round. It is fixed, so that the thread count does not change the result.
const ROUND: usize = 32;

/// What is proved about every point of a box.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// All requirements hold.
    Safe,
    /// Some requirement fails.
    Unsafe,
    /// The model is not valid there, or a constraint fails.
    Excluded,
    /// Nothing is proved.
    Unknown,
}

pub struct Partition {
    /// The parts, with their shares of the volume. Together they make up the whole box.
    pub parts: Vec<(Region, Verdict, f64)>,
    pub stop: ProofStop,
}

/// Judges the largest unknown boxes first, until `coverage` of the volume is decided. With an unknown verdict, `judge`
/// gives the parts to judge in its place, if smaller ones could be decided.
pub fn partition(
    domain: &Domain,
    coverage: f64,
    judge: impl Fn(&[Interval]) -> Result<(Verdict, Option<[Region; 2]>)> + Sync,
) -> Result<Partition> {
    const PER_MILLE: f64 = 1000.0;
    let queued = |region: Region| domain.queued(0.0, region);
    let mut queue = BinaryHeap::from([queued(domain.root.clone())]);
    let (mut parts, mut decided, mut judged) = (Vec::new(), 0.0, 0);
    let stop = loop {
        if decided >= coverage || queue.is_empty() && parts.iter().all(|&(_, verdict, _)| verdict != Verdict::Unknown) {
            break ProofStop::Done;
        }
        if queue.is_empty() || judged >= domain.max_boxes {
            break if queue.is_empty() { ProofStop::Resolution } else { ProofStop::MaxBoxes };
        }
        domain.monitor.report(
            "proving regions (per mille)",
            (PER_MILLE * decided) as u64,
            Some((PER_MILLE * coverage) as u64),
        );
        let round: Vec<Queued> =
            std::iter::from_fn(|| queue.pop()).take(ROUND.min(domain.max_boxes - judged)).collect();
        let Some(verdicts) = domain.unless_stopped(parallel::map(round.len(), |index| judge(&round[index].region)))?
        else {
            queue.extend(round);
            break ProofStop::Interrupted;
        };
        judged += round.len();
        for (Queued { volume, region, .. }, (verdict, halves)) in round.into_iter().zip(verdicts) {
            match halves {
                Some(halves) => queue.extend(halves.map(queued)),
                None => {
                    decided += if verdict == Verdict::Unknown { 0.0 } else { volume };
                    parts.push((region, verdict, volume));
                }
            }
        }
    };
    parts.extend(queue.into_iter().map(|Queued { volume, region, .. }| (region, Verdict::Unknown, volume)));
    Ok(Partition { parts, stop })
}

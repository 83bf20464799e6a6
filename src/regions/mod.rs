//! Proofs about whole boxes of parameters: one sound enclosure, and branch and bound over it.
//!
//! A false proof is worse than none. Solver errors go on the safe side, a box that cannot be
//! enclosed gets the trivial bound, and what the method does not cover is refused.

mod designs;
mod domain;
mod enclose;
mod family;
mod guide;
mod map;
mod operator;
mod partition;
mod range;
mod refute;
mod report;
#[cfg(test)]
mod tests;

use crate::base::{Error, Interval};
use crate::model::{Model, Rewards};
pub use designs::Enclosure;
pub use enclose::RegionChecker;
pub use family::{FamilyChecker, Held, Subject, VISITS_PER_BUILD, View};
pub use guide::Guide;
pub use map::{Options, map, parameter_specs};
pub use partition::Verdict;
pub use range::{Bounded, guarantee};
pub use refute::{BranchAndBound, Candidate, Examined, Refutation, Target, refute};
pub use report::{RegionBox, RegionRequirement, RegionsReport, VERDICTS};

pub use domain::{Domain, ProofStop, Region};

/// Whether all of a box, or none of it, is proved to keep a model's weights valid and its rewards finite.
fn validity(model: &Model, region: &[Interval]) -> Option<bool> {
    let ranges = model.table.enclose(region);
    let is_bounded = |range: &Interval| range.width().is_finite();
    let has_finite_rewards = || model.rewards.iter().flat_map(Rewards::entries).all(|id| is_bounded(&ranges[id]));
    model.validity(&ranges).filter(|&is_valid| !is_valid || ranges.iter().all(is_bounded) || has_finite_rewards())
}

fn not_covered(what: &str) -> Error {
    Error::unsupported(format!("proofs do not cover {what}"))
        .hint("they cover P, R and S operators that are not nested, and arithmetic on those")
}

//! Proofs about whole boxes of parameters: one sound enclosure, and branch and bound over it.
//!
//! A false proof is worse than none. Solver errors go on the safe side, a box that cannot be
//! enclosed gets the trivial bound, and what the method does not cover is refused.

mod domain;
mod enclose;
mod map;
mod operator;
mod partition;
mod range;
mod refute;
mod report;
#[cfg(test)]
mod tests;

use crate::base::{Error, Interval};
use crate::ir::{Expr, Term};
use crate::model::Model;
pub use enclose::RegionChecker;
pub use map::{Options, map};
pub use partition::Verdict;
pub use range::{Bounded, guarantee};
pub use refute::{BranchAndBound, Refutation, refute};
pub use report::{RegionBox, RegionRequirement, RegionsReport, VERDICTS};

pub use domain::{Domain, ProofStop, Region};

/// Whether all of a box, or none of it, is proved to keep the weights valid and meet `constraints`.
pub fn membership(model: &Model, constraints: &[Expr], region: &[Interval]) -> Option<bool> {
    let of_constraint = |constraint: &Expr| {
        constraint
            .enclose(&|part| if let Term::Input(input) = *part.term() { Some(region[input]) } else { None })
            .truth()
    };
    let verdicts: Vec<Option<bool>> =
        constraints.iter().map(of_constraint).chain([model.validity(&model.table.enclose(region))]).collect();
    if verdicts.contains(&Some(false)) { Some(false) } else { (!verdicts.contains(&None)).then_some(true) }
}

fn not_covered(what: &str) -> Error {
    Error::unsupported(format!("proofs do not cover {what}"))
        .hint("they cover P, R and S operators that are not nested, and arithmetic on those")
}

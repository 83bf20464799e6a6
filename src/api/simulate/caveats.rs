//! What the user must know about an estimate, in words.

use crate::base::number::brief;
use crate::simulate::{Doubt, Outcome, SimulationMethod, SimulationStop};

pub fn of(outcome: &Outcome, has_bound: bool) -> Vec<String> {
    let estimate = &outcome.estimate;
    let tried: Vec<String> = outcome.fruitless.iter().map(SimulationMethod::to_string).collect();
    let is_unseen = estimate.hits == Some(0) && estimate.cut < estimate.paths && estimate.holds.is_none();
    let caveats = [
        (!tried.is_empty() && outcome.method == SimulationMethod::Mc)
            .then(|| format!("{} found no way to satisfy the formula", tried.join(" and "))),
        (!outcome.unreached.is_empty()).then(|| {
            format!(
                "no path was found that ends in {}, so the estimate takes that to add nothing",
                outcome.unreached.join(", or in ")
            )
        }),
        is_unseen.then(|| {
            let bound = brief(estimate.interval[1], 3);
            format!(
                "none of {} paths satisfied the formula: the probability may be 0, or anything up to {bound}",
                estimate.paths
            )
        }),
        (estimate.cut > 0).then(|| {
            format!(
                "{} of {} paths were cut before their verdict was known, and the interval allows for that; \
                 raise --max-path-length, or bound the formula",
                estimate.cut, estimate.paths
            )
        }),
        estimate.doubt.map(|doubt| format!("the interval is not to be trusted: {}", reason(doubt))),
        match estimate.stop {
            SimulationStop::StepLimit => {
                Some("the accuracy was not reached within the steps allowed; raise --max-steps")
            }
            SimulationStop::Interrupted => Some("sampling was stopped early, and this is the estimate so far"),
            SimulationStop::Accuracy | SimulationStop::Samples if has_bound && estimate.holds.is_none() => {
                Some("the bound is undecided; ask for a smaller error or more samples")
            }
            _ => None,
        }
        .map(str::to_owned),
    ];
    caveats.into_iter().flatten().collect()
}

fn reason(doubt: Doubt) -> String {
    match doubt {
        Doubt::FewSamples(size) => format!("the effective sample size is only {size:.0}"),
        Doubt::UnsteadyVariance => "a few samples account for most of the variance".to_owned(),
        Doubt::HeavyTail(index) => {
            format!("the samples have a heavy tail (index {index:.2}), so the true value may well be larger")
        }
        Doubt::NoVariation => {
            "every path earned the same, so a rare path that earns more or less would not show".to_owned()
        }
        Doubt::CutPaths => {
            "some paths of the model are cut before their verdict, and weights cannot stand in for them".to_owned()
        }
        Doubt::UnreachedWay => "the formula may also be satisfied in a way that splitting could not follow".to_owned(),
        Doubt::Overlooked(amount) => {
            format!(
                "an audit found paths that the samples lack, and that move the result by about {}",
                brief(amount, 2)
            )
        }
        Doubt::Contradicted(value) => format!("another method finds clearly more, about {}", brief(value, 2)),
    }
}

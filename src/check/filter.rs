//! Filters: from a value in each of some states to one result.

use std::sync::Arc;

use super::evaluation::{Evaluation, Values};
use crate::base::arithmetic::Binary;
use crate::base::{Error, Interval, Result, number};
use crate::ir::Type;
use crate::logic::{Filter, FilterKind};
use crate::model::{StateId, StateSet};
use crate::solve::Estimate;

/// Folds estimates with an operation that has no effect on `neutral`.
fn combine(estimates: &[Estimate], operation: Binary, neutral: f64) -> Estimate {
    let step = |a: Estimate, b: &Estimate| Estimate {
        value: operation.apply(a.value, b.value),
        range: a.range.binary(operation, b.range),
    };
    estimates.iter().fold(Estimate::exact(neutral), step)
}

pub fn least(estimates: &[Estimate]) -> Estimate {
    combine(estimates, Binary::Min, f64::INFINITY)
}

pub fn greatest(estimates: &[Estimate]) -> Estimate {
    combine(estimates, Binary::Max, f64::NEG_INFINITY)
}

impl Evaluation<'_> {
    pub(super) fn filter(&mut self, filter: &Filter) -> Result<Values> {
        use FilterKind::*;
        let states = self.filtered_states(filter)?;
        let estimates = self.estimates(&filter.value, states.iter().copied())?;
        let count = states.len() as f64;
        let one_of = |estimate: Estimate| {
            let source = states.iter().zip(&estimates).find(|(_, own)| own.value == estimate.value);
            Values::Uniform { estimate, sources: source.map(|(&state, _)| (state, 1.0)).into_iter().collect() }
        };
        let all_of = |estimate: Estimate, share: f64| Values::Uniform {
            estimate,
            sources: states.iter().map(|&state| (state, share)).collect(),
        };
        Ok(match filter.kind {
            Min | ForAll => one_of(least(&estimates)),
            Max | Exists => one_of(greatest(&estimates)),
            First | State => one_of(estimates[0]),
            Range => Values::Range(least(&estimates), greatest(&estimates)),
            Sum | Count => all_of(combine(&estimates, Binary::Add, 0.0), 1.0),
            Average => {
                let sum = combine(&estimates, Binary::Add, 0.0);
                all_of(Estimate { value: sum.value / count, range: sum.range / Interval::point(count) }, 1.0 / count)
            }
            ArgMin => self.attaining(least(&estimates), &states, &estimates),
            ArgMax => self.attaining(greatest(&estimates), &states, &estimates),
            Print | PrintAll | Store => {
                self.print(filter, &states, &estimates);
                Values::Numbers {
                    estimates: self.estimates(&filter.value, self.setting.model.state_ids())?,
                    everywhere: true,
                }
            }
        })
    }

    /// The states that a filter looks at, in PRISM's order where that matters.
    fn filtered_states(&self, filter: &Filter) -> Result<Vec<StateId>> {
        let mut states: Vec<StateId> = self.filter_states(filter)?.ones().collect();
        if states.is_empty() {
            return Err(Error::input("no reachable state satisfies this filter")
                .at(&filter.span)
                .hint("check the condition that selects its states"));
        }
        if filter.kind == FilterKind::State && states.len() > 1 {
            let error = Error::input(format!("this filter needs exactly one state, but {} satisfy it", states.len()));
            return Err(error.at(&filter.span).hint("narrow the condition, or use the filter min, max or first"));
        }
        let is_ordered = matches!(filter.kind, FilterKind::First | FilterKind::Print | FilterKind::PrintAll);
        if let Some(valuations) = self.setting.model.valuations.as_ref().filter(|_| is_ordered) {
            states.sort_by_key(|&state| valuations.packed(state));
        }
        Ok(states)
    }

    /// The states whose value may be the extreme one.
    fn attaining(&self, extreme: Estimate, states: &[StateId], estimates: &[Estimate]) -> Values {
        let may_attain = |estimate: &Estimate| estimate.range.binary(Binary::Equal, extreme.range).high != 0.0;
        let mut candidates = states.iter().zip(estimates).filter(|(_, estimate)| may_attain(estimate));
        let mut attaining = StateSet::with_capacity(self.setting.model.states());
        attaining.extend(candidates.clone().map(|(&state, _)| state));
        // Even an exact extreme leaves it open whether an inexact value reaches it.
        if attaining.count() > 1 && candidates.any(|(_, estimate)| !estimate.range.is_point()) {
            self.undecided.set(true);
        }
        Values::Set(Arc::new(attaining))
    }

    fn print(&mut self, filter: &Filter, states: &[StateId], estimates: &[Estimate]) {
        let is_shown = |estimate: &Estimate| {
            filter.kind == FilterKind::PrintAll || filter.kind == FilterKind::Print && estimate.value != 0.0
        };
        for (&state, estimate) in states.iter().zip(estimates).filter(|(_, estimate)| is_shown(estimate)) {
            let value = if filter.value.ty() == Type::Bool {
                (estimate.value != 0.0).to_string()
            } else {
                number::exact(estimate.value)
            };
            self.printed.push(format!("{}={value}", self.setting.model.describe(state)));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::check::tests::{answer, checker};

    /// From s=0 the probability is 1/(2 + 1e-20), which doubles cannot tell from the cap that s=1 attains.
    #[test]
    fn a_near_tie_with_an_exact_extreme_is_undecided() {
        let model = "ctmc module m s : [0..3]; [] s=0 -> 1 : (s'=1) + 1 : (s'=2) + 1e-20 : (s'=3); endmodule";
        for (cap, undecided) in [(0.5, true), (0.25, false), (0.75, false)] {
            let property = format!("filter(count, filter(argmax, min({cap}, P=? [ F s=1 ])))");
            assert_eq!(answer(&checker(model, &[], &property), &[], 1e-6).unwrap().undecided, undecided, "{cap}");
        }
    }
}

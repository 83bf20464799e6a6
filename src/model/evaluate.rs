//! The values of a table's entries at a valuation, and their ranges over a box.
//!
//! Entries are computed in doubles with a running error bound. Where that bound does not settle an
//! entry's sign and first nine digits, as for `1-a-b` at 0.7 and 0.3, the entry is computed again exactly.

use rustc_hash::FxHashMap;

use super::{Node, WeightId, WeightTable};
use crate::base::Interval;
use crate::base::arithmetic::Unary;
use crate::base::exact::Exact;
use crate::base::rounding::{Rounded, TOLERANCE, UNIT};

/// What it took to evaluate a table, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Settled {
    ByDoubles,
    /// Some entry was computed exactly, with each parameter taken as the decimal that it stands for.
    Exactly,
    /// Some entry has no exact value, and cancels so far that its sign or its first nine digits are not known.
    NotAtAll,
}

impl WeightTable {
    /// Fills `values` with every entry's value.
    pub fn evaluate(&self, parameters: &[f64], values: &mut Vec<f64>) -> Settled {
        values.clear();
        if parameters.is_empty() {
            // An explicit matrix may have millions of numbers, which need no bounds.
            values.extend(self.entries().map_while(|(id, _)| self.as_constant(id)));
            if values.len() == self.len() {
                return Settled::ByDoubles;
            }
            values.clear();
        }
        let rounded = self.rounded(parameters);
        values.extend(rounded.iter().map(|entry| entry.value));
        if rounded.iter().all(|entry| entry.is_settled()) {
            return Settled::ByDoubles;
        }
        let unsettled = self.entries().map(|(id, _)| id).filter(|id| !rounded[id.index()].is_settled());
        let exact = self.exact_values(values, unsettled.clone());
        let mut settled = Settled::Exactly;
        for (id, exact) in unsettled.filter_map(|id| Some((id, exact.get(&id)?))) {
            values[id.index()] = exact.to_double();
            if !exact.is_settled() {
                settled = Settled::NotAtAll;
            }
        }
        settled
    }

    pub fn values(&self, parameters: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        self.evaluate(parameters, &mut values);
        values
    }

    /// One entry's value, correctly rounded.
    pub fn precise_value(&self, parameters: &[f64], id: WeightId) -> f64 {
        let doubles = self.doubles(parameters);
        self.exact_values(&doubles, [id]).get(&id).map_or(doubles[id.index()], Exact::to_double)
    }

    /// One entry's exact value if it is finite, given the `values` of all entries.
    pub fn exact_value(&self, values: &[f64], id: WeightId) -> Option<Exact> {
        self.exact_values(values, [id]).remove(&id)
    }

    /// The size of the numbers whose rounding reaches an entry, each weighted by how much of it does. `values` are
    /// those of all entries.
    pub fn conditioning(&self, values: &[f64], id: WeightId) -> f64 {
        let mut parameters = vec![0.0; self.parameters.len()];
        for (entry, node) in self.entries() {
            if let Node::Parameter(index) = node {
                parameters[index] = values[entry.index()];
            }
        }
        self.rounded(&parameters)[id.index()].error / UNIT
    }

    /// Every entry as doubles give it.
    pub(super) fn doubles(&self, parameters: &[f64]) -> Vec<f64> {
        self.rounded(parameters).iter().map(|entry| entry.value).collect()
    }

    pub(super) fn rounded(&self, parameters: &[f64]) -> Vec<Rounded> {
        let mut entries = Vec::with_capacity(self.len());
        self.extend_rounded(parameters, &mut entries);
        entries
    }

    /// Extends `entries`, which holds the first entries as doubles give them, to all.
    pub fn extend_rounded(&self, parameters: &[f64], entries: &mut Vec<Rounded>) {
        for id in (entries.len()..self.len()).map(WeightId::new) {
            let of = |operand: WeightId| entries[operand.index()];
            entries.push(match self[id] {
                Node::Constant(value) if self.is_fraction(id) => {
                    let own = self.as_exact(id).map_or(0.0, |exact| exact.error);
                    Rounded { value, error: own + UNIT * value.abs() }
                }
                Node::Constant(value) => Rounded::of_decimal(value),
                Node::Parameter(index) => Rounded::of_decimal(parameters[index]),
                Node::Unary(operation, a) => of(a).unary(operation),
                Node::Binary(operation, a, b) => of(a).binary(operation, of(b)),
                Node::Select(condition, yes, no) => of(if of(condition).value != 0.0 { yes } else { no }),
                Node::Interval(_, high) => of(high),
            });
        }
    }

    /// The exact values of some entries and of their operands, but for those that are not finite. Truths
    /// and integers are taken from `doubles`.
    pub fn exact_values(
        &self,
        doubles: &[f64],
        wanted: impl IntoIterator<Item = WeightId>,
    ) -> FxHashMap<WeightId, Exact> {
        self.exact_values_given(FxHashMap::default(), doubles, wanted)
    }

    /// The same, starting from some parameters' entries whose exact values are `known`.
    pub(super) fn exact_values_given(
        &self,
        mut known: FxHashMap<WeightId, Exact>,
        doubles: &[f64],
        wanted: impl IntoIterator<Item = WeightId>,
    ) -> FxHashMap<WeightId, Exact> {
        let is_needed = self.cone(wanted);
        for (id, node) in self.entries().filter(|(id, _)| is_needed[id.index()]) {
            let exact = match node {
                _ if known.contains_key(&id) => continue,
                Node::Constant(_) => self.as_exact(id),
                Node::Unary(Unary::Negate, a) => known.get(&a).map(Exact::negated),
                Node::Binary(operation, a, b) if operation.is_real() => {
                    known.get(&a).zip(known.get(&b)).and_then(|(a, b)| a.binary(operation, b))
                }
                Node::Select(condition, yes, no) => {
                    known.get(if doubles[condition.index()] != 0.0 { &yes } else { &no }).cloned()
                }
                Node::Interval(_, high) => known.get(&high).cloned(),
                Node::Parameter(_) | Node::Unary(..) | Node::Binary(..) => Exact::of_double(doubles[id.index()]),
            };
            known.extend(exact.map(|exact| (id, exact)));
        }
        known
    }

    /// Encloses every entry's range over a box of parameters. A constant, a parameter and any other
    /// entry that does not vary are given by the doubles that stand for them.
    pub fn enclose(&self, parameters: &[Interval]) -> Vec<Interval> {
        // Conditions are decided on the ranges of doubles, and weights on those of the exact values.
        let (mut in_doubles, mut exact): (Vec<Interval>, Vec<Interval>) = Default::default();
        let mut ranges = Vec::with_capacity(self.len());
        for (id, node) in self.entries() {
            let apply = |known: &[Interval]| match node {
                Node::Constant(x) => Interval::point(x),
                Node::Parameter(index) => parameters[index],
                Node::Unary(operation, a) => known[a.index()].unary(operation),
                Node::Binary(operation, a, b) => known[a.index()].binary(operation, known[b.index()]),
                Node::Select(condition, yes, no) => {
                    Interval::select(in_doubles[condition.index()], known[yes.index()], known[no.index()])
                }
                Node::Interval(low, high) => known[low.index()].hull(known[high.index()]),
            };
            let plain = apply(&in_doubles);
            let wide = match node {
                Node::Constant(x) if self.is_fraction(id) => Interval::new(x.next_down(), x.next_up()),
                Node::Constant(_) | Node::Parameter(_) => plain.around_decimals(),
                Node::Unary(Unary::Negate, _) | Node::Select(..) | Node::Interval(..) => apply(&exact),
                Node::Binary(operation, ..) if operation.is_real() => apply(&exact),
                Node::Unary(..) | Node::Binary(..) => plain,
            };
            let is_fixed = plain.is_point() && wide.width() <= TOLERANCE * plain.low.abs();
            ranges.push(if is_fixed || node.operands().next().is_none() { plain } else { wide });
            in_doubles.push(plain);
            exact.push(wide);
        }
        ranges
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::arithmetic::Binary;

    /// `1 - a - b`
    fn remainder() -> (WeightTable, WeightId) {
        let mut table = WeightTable::new(vec!["a".into(), "b".into()]);
        let terms = [table.parameter(0), table.parameter(1)];
        let root = terms.into_iter().fold(WeightId::ONE, |rest, term| table.binary(Binary::Subtract, rest, term));
        (table, root)
    }

    #[test]
    fn what_two_decimals_leave_of_1_is_exact_and_enclosed() {
        let (table, root) = remainder();
        for hundredths in 1..100 {
            let point = [hundredths, 100 - hundredths].map(|share| f64::from(share) / 100.0);
            assert_eq!(table.values(&point)[root.index()], 0.0, "{point:?}");
            for region in [point.map(Interval::point), point.map(|end| Interval::new(0.0, end))] {
                assert!(table.enclose(&region)[root.index()].contains(0.0), "{region:?}");
            }
        }
        assert_eq!(table.values(&[0.7, 0.299999999999999])[root.index()], 1e-15);
        assert_eq!(table.evaluate(&[0.7, 0.2], &mut Vec::new()), Settled::ByDoubles);
    }

    #[test]
    fn a_fraction_stays_exact_when_it_is_imported() {
        let mut own = WeightTable::new(vec!["p".into()]);
        let (p, three) = (own.parameter(0), own.constant(3.0));
        let third = own.exact_binary(Binary::Divide, WeightId::ONE, three);
        let share = own.binary(Binary::Multiply, p, third);
        let tenth = own.constant(0.1);
        let root = own.binary(Binary::Subtract, share, tenth);
        let (mut table, mut ids) = (WeightTable::default(), Vec::new());
        table.import(&own, &mut ids);
        assert_eq!(table.values(&[0.3])[ids[root.index()].index()], 0.0);
    }

    #[test]
    fn an_irrational_entry_whose_sign_is_unknown_is_reported() {
        let mut table = WeightTable::new(vec!["p".into()]);
        let (p, half) = (table.parameter(0), table.constant(0.5));
        let root = table.binary(Binary::Power, p, half);
        let square = table.binary(Binary::Multiply, root, root);
        table.binary(Binary::Subtract, square, p);
        let settled = [0.09, 2.0].map(|p| table.evaluate(&[p], &mut Vec::new()));
        assert_eq!(settled, [Settled::Exactly, Settled::NotAtAll]);
    }
}

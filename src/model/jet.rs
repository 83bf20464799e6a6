//! Numbers that carry their first and second derivatives, and the table of weights evaluated on them.

use smallvec::{SmallVec, smallvec};

use super::{Node, WeightTable};
use crate::base::arithmetic::{Binary, Unary};

/// A value, then its derivative by each of `m` parameters, then the lower triangle of its Hessian by
/// rows: `1 + m + m(m+1)/2` lanes.
#[derive(Debug, Clone, PartialEq)]
pub struct Jet {
    pub parameters: usize,
    pub lanes: SmallVec<[f64; 15]>,
}

impl Jet {
    pub fn lane_count(parameters: usize) -> usize {
        1 + parameters + parameters * (parameters + 1) / 2
    }

    /// The lane of the second derivative by parameters `i` and `j`.
    pub fn second_lane(parameters: usize, i: usize, j: usize) -> usize {
        1 + parameters + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
    }

    pub fn constant(parameters: usize, value: f64) -> Self {
        let mut lanes = smallvec![0.0; Self::lane_count(parameters)];
        lanes[0] = value;
        Self { parameters, lanes }
    }

    pub fn variable(parameters: usize, index: usize, value: f64) -> Self {
        let mut jet = Self::constant(parameters, value);
        jet.lanes[1 + index] = 1.0;
        jet
    }

    pub fn from_lanes(parameters: usize, lanes: &[f64]) -> Self {
        Self { parameters, lanes: lanes[..Self::lane_count(parameters)].into() }
    }

    pub fn value(&self) -> f64 {
        self.lanes[0]
    }

    pub fn first(&self, i: usize) -> f64 {
        self.lanes[1 + i]
    }

    pub fn second(&self, i: usize, j: usize) -> f64 {
        self.lanes[Self::second_lane(self.parameters, i, j)]
    }

    pub fn unary(&self, operation: Unary) -> Self {
        let mut result = Self {
            parameters: self.parameters,
            lanes: self.lanes.iter().map(|lane| lane * operation.derivative()).collect(),
        };
        result.lanes[0] = operation.apply(self.value());
        result
    }

    /// The chain rule, to second order.
    pub fn binary(&self, operation: Binary, other: &Self) -> Self {
        // A derivative may be infinite where the operand does not vary at all, as for a constant exponent.
        let times = |derivative: f64, change: f64| if change == 0.0 { 0.0 } else { derivative * change };
        let (by_a, by_b) = operation.gradient(self.value(), other.value());
        let [by_aa, by_ab, by_bb] = operation.hessian(self.value(), other.value());
        let lanes = self.lanes.iter().zip(&other.lanes).map(|(&a, &b)| times(by_a, a) + times(by_b, b));
        let mut result = Self { parameters: self.parameters, lanes: lanes.collect() };
        result.lanes[0] = operation.apply(self.value(), other.value());
        for (i, j) in (0..self.parameters).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let (ai, aj) = (self.first(i), self.first(j));
            let (bi, bj) = (other.first(i), other.first(j));
            result.lanes[Self::second_lane(self.parameters, i, j)] +=
                times(by_aa, ai * aj) + times(by_ab, ai * bj + aj * bi) + times(by_bb, bi * bj);
        }
        result
    }
}

impl WeightTable {
    /// Every entry's jet, from those of the table's parameters, which vary in `count` directions.
    pub fn expand(&self, count: usize, parameters: &[Jet]) -> Vec<Jet> {
        let mut jets: Vec<Jet> = Vec::with_capacity(self.len());
        for (_, node) in self.entries() {
            jets.push(match node {
                Node::Constant(x) => Jet::constant(count, x),
                Node::Parameter(index) => parameters[index].clone(),
                Node::Unary(operation, a) => jets[a.index()].unary(operation),
                Node::Binary(operation, a, b) => jets[a.index()].binary(operation, &jets[b.index()]),
                Node::Interval(_, high) => jets[high.index()].clone(),
                Node::Select(condition, yes, no) => {
                    jets[if jets[condition.index()].value() != 0.0 { yes } else { no }.index()].clone()
                }
            });
        }
        jets
    }

    /// The name of an operation that is not smooth at these `values`, if there is one whose operands
    /// depend on a parameter that `varies`.
    pub fn kink(&self, values: &[f64], varies: impl Fn(usize) -> bool) -> Option<&'static str> {
        let mut moves = Vec::with_capacity(self.len());
        self.entries().find_map(|(_, node)| {
            let own = if let Node::Parameter(index) = node {
                varies(index)
            } else {
                node.operands().any(|id| moves[id.index()])
            };
            moves.push(own);
            let name = match node {
                Node::Unary(operation, a) => operation.jump_at(values[a.index()]),
                Node::Binary(operation, a, b) => operation.kink_at(values[a.index()], values[b.index()]),
                _ => None,
            };
            name.filter(|_| own)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_of_0_is_constant_in_its_exponent() {
        for exponent in [0.5, 1.0, 2.8] {
            let jet = Jet::constant(1, 0.0).binary(Binary::Power, &Jet::variable(1, 0, exponent));
            assert_eq!([jet.value(), jet.first(0), jet.second(0, 0)], [0.0; 3], "{exponent}");
        }
        let in_both = Jet::variable(2, 0, 0.0).binary(Binary::Power, &Jet::variable(2, 1, 2.0));
        assert_eq!([in_both.second(0, 0), in_both.second(0, 1), in_both.second(1, 1)], [2.0, 0.0, 0.0]);
    }

    #[test]
    fn second_derivatives_match_differences_for_every_smooth_operation() {
        const STEP: f64 = 1e-4;
        let (a, b) = (1.7, 2.3);
        for operation in [Binary::Subtract, Binary::Multiply, Binary::Divide, Binary::Power, Binary::Log] {
            let jet = Jet::variable(2, 0, a).binary(operation, &Jet::variable(2, 1, b));
            let at = |da: f64, db: f64| operation.apply(a + da * STEP, b + db * STEP);
            let differences = [
                at(1.0, 0.0) - 2.0 * at(0.0, 0.0) + at(-1.0, 0.0),
                (at(1.0, 1.0) - at(1.0, -1.0) - at(-1.0, 1.0) + at(-1.0, -1.0)) / 4.0,
                at(0.0, 1.0) - 2.0 * at(0.0, 0.0) + at(0.0, -1.0),
            ];
            for (lane, difference) in jet.lanes[3..].iter().zip(differences) {
                assert!((lane - difference / (STEP * STEP)).abs() < 1e-5, "{operation:?}");
            }
        }
    }
}

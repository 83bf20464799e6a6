//! Probabilities that are intervals. Each is one entry of the table, so products and other transforms carry it along.

use super::{Demand, Model, Node, WeightId, WeightTable};
use crate::base::arithmetic::Binary;
use crate::base::exact;

impl WeightTable {
    /// An interval whose ends are the same entry is that entry.
    pub fn interval(&mut self, low: WeightId, high: WeightId) -> WeightId {
        if low == high { low } else { self.intern(Node::Interval(low, high)) }
    }

    #[inline]
    pub fn is_interval(&self, id: WeightId) -> bool {
        matches!(self[id], Node::Interval(..))
    }

    pub fn has_intervals(&self) -> bool {
        self.entries().any(|(_, node)| matches!(node, Node::Interval(..)))
    }

    /// The lower and the upper end. An entry that is no interval is both.
    #[inline]
    pub fn ends(&self, id: WeightId) -> [WeightId; 2] {
        if let Node::Interval(low, high) = self[id] { [low, high] } else { [id, id] }
    }

    /// The sum or product of two probabilities, or one divided by a number. The ends are combined exactly, since
    /// whether some of them add up to just 1 decides whether the other branches can be avoided.
    pub fn combine_ends(&mut self, operation: Binary, a: WeightId, b: WeightId) -> WeightId {
        debug_assert!(matches!(operation, Binary::Add | Binary::Multiply) || !self.is_interval(b));
        let (a, b) = (self.ends(a), self.ends(b));
        let [low, high] = [0, 1].map(|end| self.exact_binary(operation, a[end], b[end]));
        self.interval(low, high)
    }

    /// What a row with intervals must meet to allow some distribution.
    pub fn interval_demands(&mut self, row: &[WeightId]) -> Vec<(Demand, WeightId)> {
        let ends: Vec<[WeightId; 2]> = row.iter().map(|&id| self.ends(id)).collect();
        let mut demands = Vec::new();
        for &[low, high] in &ends {
            demands.push((Demand::NonNegative("probability"), low));
            if low != high {
                demands.push((Demand::IsOrdered, self.binary(Binary::Subtract, high, low)));
            }
        }
        demands.push((Demand::SumsToAtMostOne, self.sum(ends.iter().map(|&[low, _]| low))));
        demands.push((Demand::SumsToAtLeastOne, self.sum(ends.iter().map(|&[_, high]| high))));
        demands
    }
}

impl Model {
    /// Replaces each end that is a fraction such as 1/3 by the next decimal above, for a format that holds doubles. Ends
    /// that add up to 1 then add up to no less, so the same branches can be avoided, and the same can be taken.
    pub fn round_ends_up(&mut self) {
        let table = &mut self.table;
        for weight in &mut self.graph.weights {
            let [low, high] = table.ends(*weight).map(|end| match table.as_constant(end) {
                Some(nearest) if table.is_fraction(end) => {
                    let is_below = exact::decimal(nearest) < table.as_exact(end).map(|own| own.value);
                    table.constant(if is_below { nearest.next_up() } else { nearest })
                }
                _ => end,
            });
            *weight = table.interval(low, high);
        }
    }
}

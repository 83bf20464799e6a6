//! The table of distinct weight functions.
//!
//! The table is a tape: each entry is one operation on earlier entries, and equal entries are
//! stored once. One forward pass evaluates every function, and one backward pass turns derivatives
//! by the weights into derivatives by the parameters.

use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;
use std::ops::Index;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::arithmetic::{Binary, Unary};
use crate::base::exact::Exact;
use crate::base::index_type;

index_type! {
    /// An entry of a [`WeightTable`]. It indexes the slices that the table evaluates to.
    pub struct WeightId;
}

impl WeightId {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
}

#[derive(Debug, Clone, Copy)]
pub enum Node {
    Constant(f64),
    Parameter(usize),
    Unary(Unary, WeightId),
    Binary(Binary, WeightId, WeightId),
    /// A condition, the value if it holds, and the value if not.
    Select(WeightId, WeightId, WeightId),
    /// A probability between two ends. It is no operand of another entry. It evaluates to its upper end, so that it
    /// is 0 just where its branch is impossible.
    Interval(WeightId, WeightId),
}

impl Node {
    /// Identifies the node, with constants compared by their bits.
    fn key(&self) -> (u64, u64) {
        let pair = |a: WeightId, b: WeightId| u64::from(a.0) << 32 | u64::from(b.0);
        match *self {
            Self::Constant(x) => (0, x.to_bits()),
            Self::Parameter(index) => (1, index as u64),
            Self::Unary(operation, a) => (2 | (operation as u64) << 8, u64::from(a.0)),
            Self::Binary(operation, a, b) => (3 | (operation as u64) << 8, pair(a, b)),
            Self::Select(condition, a, b) => (4 | u64::from(condition.0) << 8, pair(a, b)),
            Self::Interval(low, high) => (5, pair(low, high)),
        }
    }

    /// Whether its result is a truth or an integer, which is what doubles give and has no more exact meaning.
    pub fn is_discrete(&self) -> bool {
        match *self {
            Self::Unary(operation, _) => operation != Unary::Negate,
            Self::Binary(operation, ..) => !operation.is_real(),
            Self::Constant(_) | Self::Parameter(_) | Self::Select(..) | Self::Interval(..) => false,
        }
    }

    /// The entries that this one is computed from.
    pub fn operands(&self) -> impl Iterator<Item = WeightId> + use<> {
        let operands = match *self {
            Self::Constant(_) | Self::Parameter(_) => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) | Self::Interval(a, b) => [Some(a), Some(b), None],
            Self::Select(condition, a, b) => [Some(condition), Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let (tag, bits) = self.key();
        // Round numbers differ only in their high bits, which a multiplicative hash would lose.
        (tag, bits ^ bits >> 32).hash(state);
    }
}

/// A node, and for a constant that is not the decimal which its double stands for, the place of its exact value,
/// counted from 1. So 1/3 and 0.3333333333333333 are two entries.
type Entry = (Node, Option<NonZeroU32>);

/// Operations on constants are folded as they are added, so any other entry depends on a parameter or is an interval.
#[derive(Debug, Clone)]
pub struct WeightTable {
    nodes: IndexSet<Entry, FxBuildHasher>,
    fractions: IndexSet<Exact, FxBuildHasher>,
    /// The names that [`Node::Parameter`] indexes.
    pub parameters: Vec<String>,
}

impl Default for WeightTable {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Index<WeightId> for WeightTable {
    type Output = Node;

    fn index(&self, id: WeightId) -> &Node {
        &self.nodes[id.index()].0
    }
}

impl WeightTable {
    pub fn new(parameters: Vec<String>) -> Self {
        Self {
            nodes: [(Node::Constant(0.0), None), (Node::Constant(1.0), None)].into_iter().collect(),
            fractions: IndexSet::default(),
            parameters,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Every entry, each after its operands.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (WeightId, Node)> + Clone {
        self.nodes.iter().enumerate().map(|(index, &(node, _))| (WeightId::new(index), node))
    }

    pub fn as_constant(&self, id: WeightId) -> Option<f64> {
        if let Node::Constant(x) = self[id] { Some(x) } else { None }
    }

    /// Whether no entry depends on a parameter.
    pub fn is_constant(&self) -> bool {
        self.nodes.iter().all(|(node, _)| matches!(node, Node::Constant(_) | Node::Interval(..)))
    }

    pub(super) fn intern(&mut self, node: Node) -> WeightId {
        WeightId::new(self.nodes.insert_full((node, None)).0)
    }

    #[inline]
    pub fn constant(&mut self, x: f64) -> WeightId {
        match x {
            0.0 => WeightId::ZERO,
            1.0 => WeightId::ONE,
            _ => self.intern(Node::Constant(x)),
        }
    }

    /// Adds a constant and keeps its exact value, in case a later subtraction cancels. One that is too small for a
    /// double is 0.
    pub fn exact_constant(&mut self, exact: &Exact) -> WeightId {
        let nearest = exact.to_double();
        if nearest == 0.0 || exact.is_decimal() {
            return self.constant(nearest);
        }
        let place = NonZeroU32::new(1 + self.fractions.insert_full(exact.clone()).0 as u32);
        WeightId::new(self.nodes.insert_full((Node::Constant(nearest), place)).0)
    }

    /// What a constant entry stands for, if it is finite.
    pub fn as_exact(&self, id: WeightId) -> Option<Exact> {
        self.as_fraction(id).cloned().or_else(|| Exact::of_double(self.as_constant(id)?))
    }

    fn as_fraction(&self, id: WeightId) -> Option<&Exact> {
        self.nodes[id.index()].1.map(|place| &self.fractions[place.get() as usize - 1])
    }

    pub(super) fn is_fraction(&self, id: WeightId) -> bool {
        self.as_fraction(id).is_some()
    }

    pub fn parameter(&mut self, index: usize) -> WeightId {
        self.intern(Node::Parameter(index))
    }

    pub fn unary(&mut self, operation: Unary, a: WeightId) -> WeightId {
        match self.as_constant(a) {
            Some(x) => self.constant(operation.apply(x)),
            None => self.intern(Node::Unary(operation, a)),
        }
    }

    pub fn binary(&mut self, operation: Binary, a: WeightId, b: WeightId) -> WeightId {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        if let (Some(x), Some(y)) = (self.as_constant(a), self.as_constant(b)) {
            return self.constant(operation.apply(x, y));
        }
        match (operation, a, b) {
            _ if self.is_interval(a) || self.is_interval(b) => self.combine_ends(operation, a, b),
            (Multiply | Divide, WeightId::ZERO, _) | (Multiply, _, WeightId::ZERO) => WeightId::ZERO,
            (Power, _, WeightId::ZERO) => WeightId::ONE,
            (Add, WeightId::ZERO, _) | (Multiply, WeightId::ONE, _) => b,
            (Add | Subtract, _, WeightId::ZERO) | (Multiply | Divide | Power, _, WeightId::ONE) => a,
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    /// As [`Self::binary`], but two constants are combined exactly. It is for the arithmetic that a
    /// user wrote, which may cancel; sums and products of finished weights cannot.
    pub fn exact_binary(&mut self, operation: Binary, a: WeightId, b: WeightId) -> WeightId {
        let are_constants = self.as_constant(a).is_some() && self.as_constant(b).is_some();
        match are_constants.then(|| self.as_exact(a)?.binary(operation, &self.as_exact(b)?)).flatten() {
            Some(exact) => self.exact_constant(&exact),
            None => self.binary(operation, a, b),
        }
    }

    pub fn select(&mut self, condition: WeightId, yes: WeightId, no: WeightId) -> WeightId {
        match self.as_constant(condition) {
            Some(0.0) => no,
            None if yes != no => self.intern(Node::Select(condition, yes, no)),
            _ => yes,
        }
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = WeightId>) -> WeightId {
        terms.into_iter().fold(WeightId::ZERO, |sum, term| self.binary(Binary::Add, sum, term))
    }

    /// Adds an entry of another table, whose operands stand here where `place_of` says.
    pub fn adopt(&mut self, other: &Self, id: WeightId, place_of: impl Fn(WeightId) -> WeightId) -> WeightId {
        match other[id] {
            Node::Constant(_) if let Some(fraction) = other.as_fraction(id) => self.exact_constant(fraction),
            Node::Constant(x) => self.constant(x),
            Node::Parameter(index) => self.parameter(index),
            Node::Unary(operation, a) => self.unary(operation, place_of(a)),
            Node::Binary(operation, a, b) => self.binary(operation, place_of(a), place_of(b)),
            Node::Select(condition, a, b) => self.select(place_of(condition), place_of(a), place_of(b)),
            Node::Interval(low, high) => self.interval(place_of(low), place_of(high)),
        }
    }

    /// Extends `ids`, which says where the first entries of `other` stand here, to all of them.
    pub fn import(&mut self, other: &Self, ids: &mut Vec<WeightId>) {
        for index in ids.len()..other.len() {
            let id = self.adopt(other, WeightId::new(index), |operand| ids[operand.index()]);
            ids.push(id);
        }
    }

    /// Marks the entries that are given, and all that they are computed from.
    pub fn cone(&self, roots: impl IntoIterator<Item = WeightId>) -> Vec<bool> {
        let mut is_needed = vec![false; self.len()];
        for root in roots {
            is_needed[root.index()] = true;
        }
        for (id, node) in self.entries().rev() {
            if is_needed[id.index()] {
                for operand in node.operands() {
                    is_needed[operand.index()] = true;
                }
            }
        }
        is_needed
    }

    /// The chain rule: given a result's derivative by each entry in `by_entry`, which is used up,
    /// adds its derivative by each parameter to `gradient`.
    pub fn backpropagate(&self, values: &[f64], by_entry: &mut [f64], gradient: &mut [f64]) {
        for (id, node) in self.entries().rev() {
            let adjoint = std::mem::take(&mut by_entry[id.index()]);
            match node {
                _ if adjoint == 0.0 => {}
                Node::Constant(_) => {}
                Node::Parameter(index) => gradient[index] += adjoint,
                Node::Unary(operation, a) => by_entry[a.index()] += adjoint * operation.derivative(),
                Node::Binary(operation, a, b) => {
                    let (by_a, by_b) = operation.gradient(values[a.index()], values[b.index()]);
                    by_entry[a.index()] += adjoint * by_a;
                    by_entry[b.index()] += adjoint * by_b;
                }
                Node::Interval(_, high) => by_entry[high.index()] += adjoint,
                Node::Select(condition, yes, no) => {
                    by_entry[if values[condition.index()] != 0.0 { yes } else { no }.index()] += adjoint;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Interval;

    /// `p * (1 - q)^2`
    fn example() -> (WeightTable, WeightId) {
        let mut table = WeightTable::new(vec!["p".into(), "q".into()]);
        let (p, q, two) = (table.parameter(0), table.parameter(1), table.constant(2.0));
        let miss = table.binary(Binary::Subtract, WeightId::ONE, q);
        let square = table.binary(Binary::Power, miss, two);
        let root = table.binary(Binary::Multiply, p, square);
        (table, root)
    }

    #[test]
    fn equal_functions_are_stored_once() {
        let (mut table, root) = example();
        let (size, mut ids) = (table.len(), Vec::new());
        table.import(&example().0, &mut ids);
        assert_eq!((table.len(), ids[root.index()]), (size, root));
    }

    #[test]
    fn values_ranges_and_gradients_match_the_closed_form() {
        let (table, root) = example();
        let values = table.values(&[0.5, 0.25]);
        assert_eq!(values[root.index()], 0.28125);
        assert!(table.enclose(&[Interval::new(0.0, 0.5), Interval::new(0.25, 1.0)])[root.index()].contains(0.28125));
        let (mut by_entry, mut gradient) = (vec![0.0; table.len()], [0.0; 2]);
        by_entry[root.index()] = 1.0;
        table.backpropagate(&values, &mut by_entry, &mut gradient);
        assert_eq!(gradient, [0.5625, -0.75]);
    }
}

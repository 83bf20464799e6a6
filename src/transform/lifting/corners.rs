//! The corners of one row of weights.
//!
//! A weight that is affine in each parameter is a mixture of its values at the corners of a box, and
//! the same mixture serves for a whole row. Any part of a weight that is not affine becomes an atom:
//! a quantity of its own, whose range comes from interval arithmetic. So `f` and `1-f` keep their
//! link, whatever `f` is.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Error, Interval, Result};
use crate::model::{Node, WeightId, WeightTable};

/// A row has two to the power of this many corners at most.
const MOST_ATOMS: usize = 10;

/// Rounding may leave a weight that is 0 at a corner this far below it.
const ROUNDING_SLACK: f64 = 1e-14;

type Atoms = SmallVec<[WeightId; 4]>;

/// Which end of an entry's range an input of the lifted table stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum End {
    Low,
    High,
    /// The one on the side that is being bounded.
    Outer,
}

pub struct Corners<'a> {
    original: &'a WeightTable,
    /// Each entry's range over the whole box, and the atoms that it is affine in.
    ranges: &'a [Interval],
    atoms: Vec<Atoms>,
    pub table: WeightTable,
    pub inputs: IndexSet<(WeightId, End)>,
    /// The value of each entry of `table` over the whole box.
    values: Vec<f64>,
}

impl<'a> Corners<'a> {
    pub fn new(original: &'a WeightTable, ranges: &'a [Interval]) -> Self {
        let mut atoms: Vec<Atoms> = Vec::with_capacity(original.len());
        for (id, node) in original.entries() {
            let of = |operand: WeightId| &atoms[operand.index()];
            let affine = match node {
                _ if ranges[id.index()].is_point() => Some(Atoms::new()),
                Node::Unary(Unary::Negate, a) => Some(of(a).clone()),
                Node::Binary(Binary::Add | Binary::Subtract, a, b) => Some(union([of(a), of(b)])),
                Node::Binary(Binary::Multiply, a, b) => {
                    Some(union([of(a), of(b)])).filter(|both| both.len() == of(a).len() + of(b).len())
                }
                Node::Binary(Binary::Divide, a, b) if of(b).is_empty() => Some(of(a).clone()),
                _ => None,
            };
            atoms.push(affine.filter(|atoms| atoms.len() <= MOST_ATOMS).unwrap_or(smallvec![id]));
        }
        Self { original, ranges, atoms, table: WeightTable::default(), inputs: IndexSet::new(), values: vec![0.0, 1.0] }
    }

    /// An entry of the lifted table for one end of an original entry's range.
    pub fn end(&mut self, id: WeightId, end: End) -> WeightId {
        let range = self.ranges[id.index()];
        let lifted = match self.original.as_constant(id) {
            Some(_) => self.table.adopt(self.original, id, |operand| operand),
            None => self.table.parameter(self.inputs.insert_full((id, end)).0),
        };
        self.record(lifted, if end == End::High { range.high } else { range.low })
    }

    fn record(&mut self, lifted: WeightId, value: f64) -> WeightId {
        self.values.resize(self.table.len(), f64::NAN);
        self.values[lifted.index()] = value;
        lifted
    }

    /// The weights of a row at each of its corners.
    pub fn of_row(&mut self, weights: &[WeightId]) -> Result<Vec<Vec<WeightId>>> {
        let atoms = union(weights.iter().map(|id| &self.atoms[id.index()]));
        if atoms.len() <= MOST_ATOMS {
            let corners = self.enumerate(weights, &atoms);
            if corners.iter().flatten().all(|id| (-ROUNDING_SLACK..f64::INFINITY).contains(&self.values[id.index()])) {
                return Ok(corners);
            }
        }
        // Where some corner is no valid row, each weight varies by itself, and can be cut off at 0.
        let varying: IndexSet<WeightId> =
            weights.iter().copied().filter(|id| !self.ranges[id.index()].is_point()).collect();
        if varying.len() > MOST_ATOMS {
            let message = format!(
                "proofs do not cover a state with more than {MOST_ATOMS} different weights that depend on parameters"
            );
            return Err(Error::unsupported(message).hint("give some of the parameters fixed values"));
        }
        Ok(self.enumerate(weights, &Vec::from_iter(varying)))
    }

    fn enumerate(&mut self, weights: &[WeightId], atoms: &[WeightId]) -> Vec<Vec<WeightId>> {
        let corner = |bits: usize| {
            let ends = atoms
                .iter()
                .enumerate()
                .map(|(position, &atom)| (atom, if bits >> position & 1 == 1 { End::High } else { End::Low }));
            let mut known = ends.map(|(atom, end)| (atom, self.end(atom, end))).collect();
            weights.iter().map(|&weight| self.at_corner(weight, &mut known)).collect()
        };
        (0..1 << atoms.len()).map(corner).collect()
    }

    /// An entry's value once its atoms are `known`. A sum may have 20,000 terms, so this does not recurse.
    fn at_corner(&mut self, weight: WeightId, known: &mut FxHashMap<WeightId, WeightId>) -> WeightId {
        let mut pending = vec![weight];
        while let Some(&id) = pending.last() {
            let node = self.original[id];
            let is_fixed = self.atoms[id.index()].is_empty();
            if known.contains_key(&id) {
                pending.pop();
            } else if let Some(operand) = node.operands().find(|operand| !is_fixed && !known.contains_key(operand)) {
                pending.push(operand);
            } else {
                let value = |operand: WeightId| self.values[known[&operand].index()];
                let (number, lifted) = match node {
                    Node::Unary(operation, a) if !is_fixed => {
                        (operation.apply(value(a)), self.table.unary(operation, known[&a]))
                    }
                    Node::Binary(operation, a, b) if !is_fixed => {
                        (operation.apply(value(a), value(b)), self.table.binary(operation, known[&a], known[&b]))
                    }
                    _ => (self.ranges[id.index()].low, self.end(id, End::Low)),
                };
                known.insert(id, self.record(lifted, number));
            }
        }
        known[&weight]
    }
}

fn union<'s>(sets: impl IntoIterator<Item = &'s Atoms>) -> Atoms {
    let mut all: Atoms = sets.into_iter().flatten().copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}

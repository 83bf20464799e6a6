//! From the negation normal form to the formulas that automata are made for.

use super::nnf::{Formula, Node};
use crate::automata::{FormulaId, Formulas, Ltl};

impl Formula {
    /// The formula for a path in discrete time. `literal` gives the atom that stands for each of its own, and whether
    /// that must hold or fail.
    pub fn to_ltl(&self, literal: impl Fn(usize) -> (usize, bool)) -> Ltl {
        let (mut formulas, mut ids) = (Formulas::default(), Vec::<FormulaId>::new());
        for node in &self.nodes {
            ids.push(match node {
                Node::Constant(truth) => formulas.constant(*truth),
                Node::Atom(own) => {
                    let (atom, holds) = literal(*own);
                    formulas.atom(atom, holds)
                }
                Node::Junction { all, operands } => {
                    formulas.junction(*all, operands.iter().map(|&own| ids[own]).collect())
                }
                Node::Next(inner) => formulas.next(1, ids[*inner]),
                Node::Until { release, left, right, window } => {
                    let (first, last) = (window.from.unwrap_or(0.0), window.to.is_finite().then_some(window.to as u64));
                    formulas.until(*release, [ids[*left], ids[*right]], first as u64, last)
                }
            });
        }
        Ltl { root: ids[self.root], formulas }
    }
}

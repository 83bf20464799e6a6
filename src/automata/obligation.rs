//! Boolean combinations of formulas, in a disjunctive normal form from which what is implied has been dropped.

use super::formula::{FormulaId, Formulas, Node, Until};
use crate::base::{Error, Result};

/// Simplifying compares all pairs of clauses, which takes about a second at this many.
const MOST_CLAUSES: usize = 4_096;

/// A conjunction of atoms and temporal formulas, in ascending order.
type Clause = Vec<FormulaId>;

/// What a word must satisfy: any one of its clauses, which stand in ascending order.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Obligation(Vec<Clause>);

impl Obligation {
    pub fn constant(truth: bool) -> Self {
        Self(if truth { vec![Clause::new()] } else { Vec::new() })
    }

    pub fn of(id: FormulaId, formulas: &Formulas) -> Result<Self> {
        match formulas.node(id) {
            Node::Constant(truth) => Ok(Self::constant(*truth)),
            Node::Junction { all, operands } => operands
                .iter()
                .try_fold(Self::constant(*all), |so_far, &own| so_far.join(*all, &Self::of(own, formulas)?, formulas)),
            Node::Atom { .. } | Node::Next { .. } | Node::Until(_) => Ok(Self(vec![vec![id]])),
        }
    }

    /// The same for the operand of an `X`. Even `true` is then met only once the next letter has been read.
    pub fn from_next_letter(id: FormulaId, formulas: &Formulas) -> Result<Self> {
        if formulas.as_constant(id) == Some(true) { Ok(Self(vec![vec![id]])) } else { Self::of(id, formulas) }
    }

    pub fn as_constant(&self) -> Option<bool> {
        self.0.first().map_or(Some(false), |clause| clause.is_empty().then_some(true))
    }

    pub fn clauses(&self) -> &[Clause] {
        &self.0
    }

    /// The conjunction of the two if `all`, otherwise their disjunction.
    pub fn join(self, all: bool, other: &Self, formulas: &Formulas) -> Result<Self> {
        let count = if all { self.0.len() * other.0.len() } else { self.0.len() + other.0.len() };
        if count > MOST_CLAUSES {
            return Err(Error::limit(format!("the formula can be satisfied in more than {MOST_CLAUSES} ways at once"))
                .hint("split it into smaller ones, or shorten its nested bounds"));
        }
        let clauses = if all {
            let pairs = self.0.iter().flat_map(|own| other.0.iter().map(move |more| [&own[..], more].concat()));
            pairs.map(|both| without_redundant(both, |&kept, &other| implies(kept, other, formulas))).collect()
        } else {
            [self.0, other.0.clone()].concat()
        };
        let is_weaker = |kept: &Clause, other: &Clause| {
            kept.iter().all(|&needed| other.iter().any(|&given| implies(given, needed, formulas)))
        };
        Ok(Self(without_redundant(clauses, is_weaker)))
    }
}

/// The items in ascending order, without those that one of the rest `covers`.
fn without_redundant<T: Ord>(mut items: Vec<T>, covers: impl Fn(&T, &T) -> bool) -> Vec<T> {
    items.sort_unstable();
    let mut kept: Vec<T> = Vec::new();
    for item in items {
        if !kept.iter().any(|earlier| covers(earlier, &item)) {
            kept.retain(|earlier| !covers(&item, earlier));
            kept.push(item);
        }
    }
    kept
}

/// Whether one formula implies another by its very form: `a R b` implies `b`, which implies `a U b`, and a bound
/// implies a more lenient one. Without this, `G F a` would need two states and `G (a => F<=k b)` two to the `k`.
fn implies(stronger: FormulaId, weaker: FormulaId, formulas: &Formulas) -> bool {
    let right_operands = |outermost: FormulaId, release: bool| {
        std::iter::successors(Some(outermost), move |&id| match formulas.node(id) {
            Node::Until(until) if until.release == release => Some(until.right),
            _ => None,
        })
    };
    let is_stricter = |given: FormulaId, needed: FormulaId| match (formulas.node(given), formulas.node(needed)) {
        (
            &Node::Until(given @ Until { last: Some(own), .. }),
            &Node::Until(needed @ Until { last: Some(other), .. }),
        ) => given == Until { last: given.last, ..needed } && if given.release { own >= other } else { own <= other },
        _ => given == needed,
    };
    right_operands(stronger, true).any(|given| right_operands(weaker, false).any(|needed| is_stricter(given, needed)))
}

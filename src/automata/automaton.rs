//! The deterministic automaton whose states are the derivatives of a formula.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::formula::{FormulaId, Formulas, Letter, Ltl, Node, Until};
use super::obligation::Obligation;
use crate::base::{Result, index_type};

index_type! {
    /// A state of an [`Automaton`].
    pub struct ObligationId;
}

pub struct Automaton {
    pub(super) formulas: Formulas,
    states: IndexSet<Obligation, FxBuildHasher>,
    transitions: FxHashMap<(ObligationId, Letter), ObligationId>,
    /// The state before the first letter.
    pub initial: ObligationId,
}

impl Automaton {
    pub fn new(ltl: &Ltl) -> Result<Self> {
        let (states, transitions, initial) = Default::default();
        let mut automaton = Self { formulas: ltl.formulas.clone(), states, transitions, initial };
        automaton.initial = automaton.state_for(ltl.root)?;
        Ok(automaton)
    }

    /// Whether the formula holds, if the letters so far have decided that.
    pub fn verdict(&self, state: ObligationId) -> Option<bool> {
        self.states[state.index()].as_constant()
    }

    pub fn next(&mut self, state: ObligationId, letter: Letter) -> Result<ObligationId> {
        if let Some(&known) = self.transitions.get(&(state, letter)) {
            return Ok(known);
        }
        let formula = self.formula_of(state);
        let derivative = self.derivative(formula, letter)?;
        let next = self.add(derivative);
        self.transitions.insert((state, letter), next);
        Ok(next)
    }

    /// The state from which just the words that satisfy `formula` are accepted.
    pub(super) fn state_for(&mut self, formula: FormulaId) -> Result<ObligationId> {
        Ok(self.add(Obligation::of(formula, &self.formulas)?))
    }

    pub(super) fn formula_of(&mut self, state: ObligationId) -> FormulaId {
        let clauses = self.states[state.index()].clauses().iter();
        let clauses = clauses.map(|clause| self.formulas.junction(true, clause.clone())).collect();
        self.formulas.junction(false, clauses)
    }

    fn add(&mut self, obligation: Obligation) -> ObligationId {
        ObligationId::new(self.states.insert_full(obligation).0)
    }

    /// What the rest of a word must satisfy, if it begins with `letter` and is to satisfy `formula`.
    fn derivative(&mut self, formula: FormulaId, letter: Letter) -> Result<Obligation> {
        let mut known: FxHashMap<FormulaId, Obligation> = FxHashMap::default();
        for id in self.due_now(formula) {
            let formulas = &mut self.formulas;
            let derivative = match formulas.node(id).clone() {
                Node::Constant(truth) => Obligation::constant(truth),
                Node::Atom { atom, holds } => Obligation::constant((letter >> atom & 1 == 1) == holds),
                Node::Junction { all, operands } => operands
                    .iter()
                    .try_fold(Obligation::constant(all), |so_far, own| so_far.join(all, &known[own], formulas))?,
                Node::Next { steps, inner } => Obligation::from_next_letter(formulas.next(steps - 1, inner), formulas)?,
                // `a U b` is `b | (a & X (a U b))`, and `a R b` is `b & (a | X (a R b))`.
                Node::Until(until @ Until { release, left, right, last }) => {
                    let again = formulas.add_until(Until { last: last.map(|last| last - 1), ..until });
                    let later = Obligation::of(again, formulas)?.join(!release, &known[&left], formulas)?;
                    later.join(release, &known[&right], formulas)?
                }
            };
            known.insert(id, derivative);
        }
        Ok(known.remove(&formula).expect("a formula is among its own subformulas"))
    }

    /// The subformulas that are judged at the first letter, since no `X` stands above them, each after its operands.
    fn due_now(&self, formula: FormulaId) -> Vec<FormulaId> {
        self.formulas.subformulas_through([formula], |node| !matches!(node, Node::Next { .. }))
    }
}

//! An LTL formula at one valuation: its bounds as numbers, and its atoms as sets of states.

use std::sync::Arc;

use super::evaluation::Evaluation;
use super::lower::{CachedPredicate, LtlFormula};
use crate::base::{Error, Result};
use crate::graph::complement;
use crate::ir::Expr;
use crate::logic::nnf::Formula;
use crate::model::StateSet;
use crate::solve::LtlGoal;

impl Evaluation<'_> {
    pub(super) fn ltl_goal(&self, formula: &LtlFormula) -> Result<LtlGoal> {
        let normal = Formula::new(&formula.path, self.setting.model.kind, self.parameters)?;
        let sets = self.atom_states(formula, &normal.atoms)?;
        // Atoms with the same states, or with all the others, are made one, so that equal subformulas are seen to be.
        let (mut atoms, mut literals) = (Vec::<Arc<StateSet>>::new(), Vec::new());
        for states in sets {
            let others = complement(&states);
            let known = atoms.iter().position(|atom| *atom == states || **atom == others);
            literals.push(known.map_or((atoms.len(), true), |atom| (atom, atoms[atom] == states)));
            atoms.extend(known.is_none().then_some(states));
        }
        Ok(LtlGoal { formula: Arc::new(normal.to_ltl(|atom| literals[atom])), atoms })
    }

    pub(super) fn co_safe_goal(&self, formula: &LtlFormula) -> Result<LtlGoal> {
        let goal = self.ltl_goal(formula)?;
        if !goal.formula.is_co_safe() {
            return Err(Error::unsupported(
                "a reward is collected until a co-safe formula is satisfied, and this is none",
            )
            .at(&formula.path.span)
            .hint("use only X, F and U, with negations only on conditions"));
        }
        Ok(goal)
    }

    fn atom_states(&self, formula: &LtlFormula, atoms: &[Expr]) -> Result<Vec<Arc<StateSet>>> {
        if let Some(known) = formula.fixed.as_ref().and_then(|fixed| fixed.get()) {
            return Ok(known.clone());
        }
        let states = |atom: &Expr| self.states(&CachedPredicate { expr: atom.clone(), fixed: None });
        let sets: Vec<Arc<StateSet>> = atoms.iter().map(states).collect::<Result<_>>()?;
        Ok(formula.fixed.as_ref().map_or(&sets, |fixed| fixed.get_or_init(|| sets.clone())).clone())
    }
}

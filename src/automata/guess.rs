//! The master theorem. A word satisfies a formula if and only if, from some point on and for some guess of the untils
//! that hold again and again and of the releases that hold for ever:
//!
//! 1. the rest of the word satisfies the formula's derivative, with the guessed untils made weak;
//! 2. each guessed release, changed in the same way, holds at every step;
//! 3. each guessed until, with the guessed releases taken as true and the others made strong, holds again and again.
//!
//! The first two are safety conditions, and the third is a round of co-safe ones. So a guess is checked by a
//! deterministic Büchi automaton.

use super::automaton::{Automaton, ObligationId};
use super::formula::{FormulaId, Formulas, Letter, Node, Until};
use crate::base::{Error, Result};

/// Each guess costs a pass over the end components that no earlier one has settled.
const MOST_GUESSES: usize = 1 << 16;

#[derive(Debug, Clone)]
pub struct Guess {
    recurring: Vec<FormulaId>,
    /// The second condition.
    invariant: FormulaId,
    /// The third condition: the states from which each guessed until is found to hold once more.
    round: Vec<ObligationId>,
}

/// A state of the automaton that checks a guess.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Progress {
    safety: ObligationId,
    /// The position in the round, and what is left to do there. `None` between two rounds.
    awaited: Option<(usize, ObligationId)>,
}

impl Progress {
    /// The guess comes true on a word that passes such states infinitely often.
    pub fn is_accepting(self) -> bool {
        self.awaited.is_none()
    }
}

impl Automaton {
    /// The guesses that may help from `states`, the simplest first.
    ///
    /// An until that stands inside no release is demanded only finitely often, so it is enough to wait until it is
    /// met. A release matters only inside a guessed until.
    pub fn guesses(&mut self, states: &[ObligationId]) -> Result<Vec<Guess>> {
        let roots: Vec<FormulaId> = states.iter().map(|&state| self.formula_of(state)).collect();
        let untils = unbounded(&self.formulas, &unbounded(&self.formulas, &roots, true), false);
        let (mut guesses, mut count) = (Vec::new(), 0);
        for recurring in subsets(&untils, &mut count)? {
            for persistent in subsets(&unbounded(&self.formulas, &recurring, true), &mut count)? {
                guesses.extend(self.guess(&recurring, &persistent)?);
            }
        }
        Ok(guesses)
    }

    /// `None` if no word bears the guess out.
    fn guess(&mut self, recurring: &[FormulaId], persistent: &[FormulaId]) -> Result<Option<Guess>> {
        let mut round = Vec::new();
        for &until in recurring {
            let strong = strengthened(&mut self.formulas, until, persistent);
            let once_more = self.formulas.always_or_eventually(false, strong);
            round.push(self.state_for(once_more)?);
        }
        let releases = self.formulas.junction(true, persistent.to_vec());
        let weak = weakened(&mut self.formulas, releases, recurring);
        let invariant = self.formulas.always_or_eventually(true, weak);
        let is_hopeless = self.formulas.as_constant(invariant) == Some(false)
            || round.iter().any(|&state| self.verdict(state) == Some(false));
        Ok((!is_hopeless).then(|| Guess { recurring: recurring.to_vec(), invariant, round }))
    }

    /// Starts to check a guess in a state. `None` if it fails at once.
    pub fn start_guess(&mut self, guess: &Guess, state: ObligationId) -> Result<Option<Progress>> {
        let formula = self.formula_of(state);
        let weak = weakened(&mut self.formulas, formula, &guess.recurring);
        let both = self.formulas.junction(true, vec![weak, guess.invariant]);
        let safety = self.state_for(both)?;
        Ok((self.verdict(safety) != Some(false)).then_some(Progress { safety, awaited: None }))
    }

    /// Reads a letter. `None` if that refutes the guess.
    pub fn follow_guess(&mut self, guess: &Guess, progress: Progress, letter: Letter) -> Result<Option<Progress>> {
        let safety = self.next(progress.safety, letter)?;
        let start_of = |position: usize| guess.round.get(position).map(|&state| (position, state));
        let mut awaited = progress.awaited.or_else(|| start_of(0));
        if let Some((position, state)) = awaited {
            let left = self.next(state, letter)?;
            awaited = if self.verdict(left) == Some(true) { start_of(position + 1) } else { Some((position, left)) };
        }
        Ok((self.verdict(safety) != Some(false)).then_some(Progress { safety, awaited }))
    }
}

/// The releases without a bound that stand in `roots`, or with `release` false the untils.
fn unbounded(formulas: &Formulas, roots: &[FormulaId], release: bool) -> Vec<FormulaId> {
    let inside = formulas.subformulas(roots.iter().copied());
    inside.into_iter().filter(|&id| formulas.node(id).is_unbounded(release)).collect()
}

/// All subsets, which are added to `count`.
fn subsets(items: &[FormulaId], count: &mut usize) -> Result<Vec<Vec<FormulaId>>> {
    let subsets = 2_usize.saturating_pow(items.len() as u32);
    *count = count.saturating_add(subsets);
    if *count > MOST_GUESSES {
        return Err(Error::limit("the formula has too many F and U inside G, W and R")
            .hint("split it into smaller ones, with at most about 14 such operators"));
    }
    let subset = |bits: usize| (0..items.len()).filter(|bit| bits >> bit & 1 == 1).map(|bit| items[bit]).collect();
    Ok((0..subsets).map(subset).collect())
}

/// A safety formula that implies the given one, if the `recurring` untils hold again and again. Those need not be
/// met, and any other must be met at once.
fn weakened(formulas: &mut Formulas, root: FormulaId, recurring: &[FormulaId]) -> FormulaId {
    formulas.rewrite(root, |formulas, id, node| match node {
        Node::Until(until @ Until { release: false, last: None, .. }) => {
            if recurring.contains(&id) {
                of_other_strength(formulas, until)
            } else {
                until.right
            }
        }
        _ => formulas.build(node),
    })
}

/// A co-safe formula that implies the given one, if the `persistent` releases hold for ever. Any other must end.
fn strengthened(formulas: &mut Formulas, root: FormulaId, persistent: &[FormulaId]) -> FormulaId {
    formulas.rewrite(root, |formulas, id, node| match node {
        Node::Until(until @ Until { release: true, last: None, .. }) => {
            if persistent.contains(&id) {
                formulas.constant(true)
            } else {
                of_other_strength(formulas, until)
            }
        }
        _ => formulas.build(node),
    })
}

/// The weak form of `a U b` is `b R (a | b)`, and the strong form of `a R b` is `b U (a & b)`.
fn of_other_strength(formulas: &mut Formulas, until: Until) -> FormulaId {
    let both = formulas.junction(until.release, vec![until.left, until.right]);
    formulas.until(!until.release, [until.right, both], 0, None)
}

//! The automata against the semantics of LTL, on random formulas and random words of the form `u v v v ...`.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use rustc_hash::FxHashMap;

use super::{Automaton, FormulaId, Formulas, Guess, Letter, Ltl, ObligationId};

/// A formula as it is written, with no normal form.
#[derive(Debug)]
pub enum Written {
    True,
    Atom(usize),
    Not(Box<Written>),
    And(Box<Written>, Box<Written>),
    Next(Box<Written>),
    Until(Box<Written>, Box<Written>, u64, Option<u64>),
}

/// A word that goes back to position `repeats_from` after its last letter.
#[derive(Debug)]
struct Lasso {
    letters: Vec<Letter>,
    repeats_from: usize,
}

impl Lasso {
    fn random(rng: &mut Rng) -> Self {
        let letters: Vec<Letter> = (0..rng.random_range(1..8)).map(|_| rng.random_range(0..8)).collect();
        Self { repeats_from: rng.random_range(0..letters.len()), letters }
    }

    fn after(&self, position: usize) -> usize {
        if position + 1 < self.letters.len() { position + 1 } else { self.repeats_from }
    }

    fn satisfies(&self, formula: &Written, position: usize) -> bool {
        match formula {
            Written::True => true,
            Written::Atom(atom) => self.letters[position] >> atom & 1 == 1,
            Written::Not(inner) => !self.satisfies(inner, position),
            Written::And(left, right) => self.satisfies(left, position) && self.satisfies(right, position),
            Written::Next(inner) => self.satisfies(inner, self.after(position)),
            Written::Until(left, right, first, last) => {
                let mut at = position;
                for step in 0..=last.unwrap_or(first + self.letters.len() as u64) {
                    if step >= *first && self.satisfies(right, at) {
                        return true;
                    }
                    if !self.satisfies(left, at) {
                        return false;
                    }
                    at = self.after(at);
                }
                false
            }
        }
    }
}

impl Written {
    pub fn random(depth: u32, atoms: usize, rng: &mut Rng) -> Self {
        let kind = if depth == 0 { 0 } else { rng.random_range(0..10) };
        let first = if rng.random_bool(0.15) { rng.random_range(1..3) } else { 0 };
        let last = rng.random_bool(0.15).then(|| first + rng.random_range(0..3));
        let is_negated = rng.random_bool(0.5);
        let mut operand = || Box::new(Self::random(depth - 1, atoms, rng));
        let formula = match kind {
            0 => Self::Atom(rng.random_range(0..atoms)),
            1..=3 => Self::And(operand(), operand()),
            4 => Self::Next(operand()),
            5..=7 => Self::Until(Box::new(Self::True), operand(), first, last),
            _ => Self::Until(operand(), operand(), first, last),
        };
        if is_negated { Self::Not(Box::new(formula)) } else { formula }
    }

    pub fn ltl(&self) -> Ltl {
        let mut formulas = Formulas::default();
        let root = self.add_to(&mut formulas, true);
        Ltl { formulas, root }
    }

    fn add_to(&self, formulas: &mut Formulas, holds: bool) -> FormulaId {
        match self {
            Self::True => formulas.constant(holds),
            Self::Atom(atom) => formulas.atom(*atom, holds),
            Self::Not(inner) => inner.add_to(formulas, !holds),
            Self::And(left, right) => {
                let operands = vec![left.add_to(formulas, holds), right.add_to(formulas, holds)];
                formulas.junction(holds, operands)
            }
            Self::Next(inner) => {
                let inner = inner.add_to(formulas, holds);
                formulas.next(1, inner)
            }
            Self::Until(left, right, first, last) => {
                let operands = [left.add_to(formulas, holds), right.add_to(formulas, holds)];
                formulas.until(!holds, operands, *first, *last)
            }
        }
    }
}

/// The part that repeats of a run that begins with `start`. It is empty if the run ends.
fn cycle<T: Copy + Eq + std::hash::Hash>(start: Option<T>, mut next: impl FnMut(T) -> Option<T>) -> Vec<T> {
    let (mut run, mut seen, mut current) = (Vec::new(), FxHashMap::default(), start);
    while let Some(state) = current {
        if let Some(earlier) = seen.insert(state, run.len()) {
            return run.split_off(earlier);
        }
        run.push(state);
        current = next(state);
    }
    Vec::new()
}

fn comes_true(automaton: &mut Automaton, guess: &Guess, word: &Lasso, (at, state): (usize, ObligationId)) -> bool {
    let start = automaton.start_guess(guess, state).unwrap().map(|progress| (at, progress));
    let repeated = cycle(start, |(at, progress)| {
        Some((word.after(at), automaton.follow_guess(guess, progress, word.letters[at]).unwrap()?))
    });
    repeated.iter().any(|(_, progress)| progress.is_accepting())
}

fn accepts(ltl: &Ltl, automaton: &mut Automaton, word: &Lasso) -> bool {
    let repeated = cycle(Some((0, automaton.initial)), |(at, state)| {
        Some((word.after(at), automaton.next(state, word.letters[at]).unwrap()))
    });
    if ltl.is_co_safe() {
        return automaton.verdict(repeated[0].1) == Some(true);
    }
    let states: Vec<ObligationId> = repeated.iter().map(|&(_, state)| state).collect();
    let guesses = automaton.guesses(&states).unwrap();
    guesses.iter().any(|guess| repeated.iter().any(|&start| comes_true(automaton, guess, word, start)))
}

#[test]
fn the_automata_accept_just_the_words_that_satisfy_their_formulas() {
    let mut rng = Rng::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..4_000 {
        let written = Written::random(rng.random_range(1..=4), 3, &mut rng);
        let (ltl, negation) = (written.ltl(), written.ltl().negated());
        let (mut own, mut opposite) = (Automaton::new(&ltl).unwrap(), Automaton::new(&negation).unwrap());
        for _ in 0..12 {
            let word = Lasso::random(&mut rng);
            let holds = word.satisfies(&written, 0);
            assert_eq!(accepts(&ltl, &mut own, &word), holds, "{written:?} on {word:?}");
            assert_eq!(accepts(&negation, &mut opposite, &word), !holds, "not {written:?} on {word:?}");
            accepted += usize::from(holds);
        }
    }
    assert!((12_000..36_000).contains(&accepted), "{accepted}");
}

#[test]
fn a_bounded_response_needs_one_state_for_each_step_left() {
    let mut formulas = Formulas::default();
    let (truth, no_request, answer) = (formulas.constant(true), formulas.atom(0, false), formulas.atom(1, true));
    let soon = formulas.until(false, [truth, answer], 0, Some(30));
    let response = formulas.junction(false, vec![no_request, soon]);
    let root = formulas.always_or_eventually(true, response);
    let mut automaton = Automaton::new(&Ltl { formulas, root }).unwrap();
    let mut states = indexmap::IndexSet::from([automaton.initial]);
    let mut next = 0;
    while let Some(&state) = states.get_index(next) {
        states.extend((0..4).map(|letter| automaton.next(state, letter).unwrap()));
        next += 1;
    }
    // With one step left, the bound gives way to the answer itself, which may stand beside the bound before.
    assert!((32..=33).contains(&states.len()), "{}", states.len());
}

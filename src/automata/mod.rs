//! From LTL to automata, whose states are made only as a model calls for them.
//!
//! The method is that of Esparza, Křetínský and Sickert, *A Unified Translation of Linear Temporal Logic to
//! ω-Automata* (2020). A state of the [`Automaton`] is what the rest of the word must still satisfy: the derivative of
//! the formula by the letters so far. That decides a co-safe formula and its negation. Any other formula holds if, from
//! some point on, one [`Guess`] about its subformulas comes true. So the product with a model stays deterministic and
//! small, and guesses are tried only inside its end components.

mod automaton;
mod formula;
mod guess;
mod obligation;
#[cfg(test)]
pub mod tests;

pub use automaton::{Automaton, ObligationId};
pub use formula::{FormulaId, Formulas, Letter, Ltl};
pub use guess::{Guess, Progress};

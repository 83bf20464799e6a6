//! What each operator of the property language means, in terms of `solve`.
//!
//! A [`Checker`] is a model with compiled properties, and keeps their plans. Each thread evaluates it
//! at one valuation after another, with scratch memory of its own. A [`Valuation`] gives each query's
//! [`Evaluation`], which knows every part's value and gradient, or just its final [`Answer`].

mod ahead;
mod answer;
mod checker;
mod evaluation;
mod expression;
mod filter;
mod gradient;
mod leaves;
mod lower;
mod ltl;
mod operator;
mod strategy;
#[cfg(test)]
pub mod tests;
mod truncation;

pub use answer::{Answer, QueryValue, StateAnswer};
pub use checker::{Ahead, Checker, Valuation};
pub use evaluation::{Evaluation, Gap};
pub use expression::ValueExpression;
pub use lower::Checkable;
pub use truncation::obstacle_to_truncation;

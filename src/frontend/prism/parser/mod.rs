//! The grammars of PRISM's modelling and property languages, written with nom's combinators.
//!
//! [`lexer`] finds tokens, and [`rule`] has the terminals and the convention for errors. The other
//! files are the grammar: a function for each rule, under a comment that shows its syntax. There,
//! `x?` is optional, `x*` repeats, and `x,+` is a list with commas.
//!
//! The trees keep their spans. Parsing knows nothing of names or types; [`Resolver`](super::Resolver) does.

mod errors;
mod expression;
mod input;
mod lexer;
mod model;
mod operator;
mod path;
mod properties;
mod rule;
mod sketch;
mod system;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use nom::Parser as _;
use nom::branch::alt;
use nom::sequence::terminated;

use crate::base::{Result, Source, Span};
use crate::frontend::prism::syntax::{Expr, ModelFile, PropertiesFile};
use expression::state_formula;
pub use expression::{FUNCTIONS, integer_literal};
use input::Input;
pub use lexer::is_identifier;
pub use operator::FILTERS;
use rule::{Rule, Stop, comma_list, end, expected};

pub fn parse_model(source: &Arc<Source>) -> Result<ModelFile> {
    parse_all(&source.span(0..source.text.len()), model::file)
}

pub fn parse_properties(source: &Arc<Source>) -> Result<PropertiesFile> {
    parse_all(&source.span(0..source.text.len()), properties::file)
}

/// Parses one or more expressions with commas between them.
pub fn parse_expressions(span: &Span) -> Result<Vec<Expr>> {
    parse_all(span, comma_list(state_formula))
}

/// Parses the text under `span` as one expression, which may hold labels and operators such as `P`.
pub fn parse_expression(span: &Span) -> Result<Expr> {
    parse_all(span, state_formula)
}

/// Runs `rule` on the text under `span`, all of which it must read.
fn parse_all<'a, T>(span: &'a Span, rule: impl Rule<'a, T>) -> Result<T> {
    let input = Input::new(span);
    match terminated(rule, alt((end(), expected("an operator or the end")))).parse(input) {
        Ok((_, value)) => Ok(value),
        Err(nom::Err::Failure(Stop::Failed(error))) => Err(error),
        Err(_) => Err(errors::expected(input, "text in PRISM's language")),
    }
}

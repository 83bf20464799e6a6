//! PRISM's modelling and property languages: text to syntax trees, and those to typed programs.

mod alternatives;
mod build;
mod compile;
mod declarations;
mod division;
mod modules;
mod parser;
pub mod print;
mod resolve;
mod scope;
pub mod sketch;
mod structural;
pub mod syntax;
mod system;
#[cfg(test)]
pub mod tests;
pub mod typing;
mod vocabulary;

pub use build::Allowance;
pub use compile::{compile, declared_type, full_type, scope_of, translate};
pub use declarations::only_declarations;
pub use parser::{
    FUNCTIONS, integer_literal, is_identifier, parse_expression, parse_expressions, parse_model, parse_properties,
};
pub use resolve::{Extension, Resolver};
pub use scope::{Binding, Bindings, Scope, Symbol};
pub use structural::structural_constants;
pub use vocabulary::{Quoted, Vocabulary};

//! One folder for each modelling language.
//!
//! Properties and options are in PRISM's language, and refer to a model's constants and formulas by name. So every
//! language is read into PRISM's syntax tree, with places in its own file, and that tree is compiled to [`ir`](crate::ir).

pub mod jani;
pub mod prism;
pub mod sbml;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::base::values::Value;
use crate::base::{ConstantValue, Names, Result, Source};
use prism::syntax::{Constant, ModelFile, Property};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Language {
    Prism,
    Jani,
    Sbml,
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Prism => "PRISM's language",
            Self::Jani => "JANI",
            Self::Sbml => "SBML",
        })
    }
}

/// What a file holds.
pub struct Reading {
    pub file: ModelFile,
    pub properties: Vec<Property>,
    pub warnings: Vec<String>,
}

impl Language {
    pub fn read(self, source: &Arc<Source>) -> Result<Reading> {
        match self {
            Self::Prism => {
                Ok(Reading { file: prism::parse_model(source)?, properties: Vec::new(), warnings: Vec::new() })
            }
            Self::Jani => jani::read(source),
            Self::Sbml => sbml::read(source),
        }
    }

    /// The stretch of the file to replace, and its new text, that gives a constant this value. Also whether that text
    /// means the value exactly.
    pub fn assignment(self, constant: &Constant, value: &ConstantValue) -> (Range<usize>, String, bool) {
        let quotient = value.as_quotient().filter(|_| self != Self::Sbml);
        let text = match (self, quotient) {
            (Self::Jani, Some((numerator, denominator))) => jani::quotient(numerator, denominator),
            (Self::Prism, _) => prism::print::literal(value, constant.ty),
            _ => Value::typed(value.to_f64(), constant.ty).to_string(),
        };
        let after_name = constant.name.span.range().end;
        let (range, text) = match (&constant.value, self) {
            (Some(written), Self::Sbml) => (written.span.range(), sbml::replacement(&written.span, &text)),
            (Some(written), Self::Prism | Self::Jani) => (written.span.range(), text),
            (None, Self::Prism) => (after_name..after_name, format!(" = {text}")),
            (None, Self::Jani) => (after_name..after_name, format!(", \"value\": {text}")),
            (None, Self::Sbml) => (after_name..after_name, sbml::new_attribute(&constant.name.span, &text)),
        };
        (range, text, value.as_fraction().is_none() || quotient.is_some())
    }
}

/// Gives the variables, constants and formulas of another language distinct names.
#[derive(Default)]
struct Naming {
    taken: Names,
    /// The old and the new name of each that a property in PRISM's language could not have mentioned.
    changed: Vec<(String, String)>,
}

impl Naming {
    /// A constant keeps even a name that is a keyword, since options name it as its file does.
    fn constant(&mut self, name: &str) -> String {
        self.taken.fresh(name)
    }

    fn variable(&mut self, name: &str) -> String {
        let new = self.taken.fresh_allowed(name, prism::is_identifier);
        if new != name {
            self.changed.push((name.to_owned(), new.clone()));
        }
        new
    }

    /// For something that has no name of its own in the file.
    fn invented(&mut self, stem: &str) -> String {
        self.taken.fresh_allowed(stem, prism::is_identifier)
    }

    fn warning(&self) -> Option<String> {
        /// Enough to show the rule, and few enough for one line.
        const SHOWN: usize = 6;
        let shown: Vec<String> =
            self.changed.iter().take(SHOWN).map(|(old, new)| format!("`{old}` is `{new}`")).collect();
        let more = if self.changed.len() > SHOWN { ", and so on" } else { "" };
        (!shown.is_empty()).then(|| format!("in properties in PRISM's language, {}{more}", shown.join(", ")))
    }
}

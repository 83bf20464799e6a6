//! Reads weights: decimals, fractions, intervals, and expressions whose names are parameters.

use rustc_hash::FxHashMap;

use super::scan::Line;
use super::text::{shorten, trim};
use crate::base::exact::Rational;
use crate::base::{Error, Result, Source};
use crate::frontend::prism::syntax::{Expr, ExprKind, Name};
use crate::frontend::prism::{self, Bindings, Resolver, Scope, Symbol};
use crate::ir::Type;
use crate::model::{Node, WeightId, WeightTable};

/// Most files repeat a few numbers, and looking one up is faster than parsing it.
const REMEMBERED_NUMBERS: usize = 1024;

/// Reads the weights of one table, and parses each distinct expression once.
#[derive(Default)]
pub struct WeightReader {
    known: FxHashMap<Box<str>, WeightId>,
    /// The parameters.
    scope: Scope,
    bindings: Bindings,
    /// Whether the file has declared its parameters, so that any other name is a slip.
    closed: bool,
    /// Whether a probability was written as an interval, even if its ends are the same.
    pub has_seen_interval: bool,
}

impl WeightReader {
    /// A reader that accepts only the parameters that `table` has already.
    pub fn closed(table: &WeightTable) -> Self {
        Self { closed: true, ..Self::open(table) }
    }

    /// A reader that takes each new name for a further parameter of `table`.
    pub fn open(table: &WeightTable) -> Self {
        let (scope, bindings) = (Scope::of_parameters(&table.parameters), Bindings::new([], &table.parameters));
        Self { scope, bindings, ..Self::default() }
    }

    /// Reads `part` of a line.
    #[inline]
    pub fn read(&mut self, line: &Line, part: &str, table: &mut WeightTable) -> Result<WeightId> {
        self.parse(part, table).map_err(|error| error.at(&line.source.span_of(part)))
    }

    /// Errors have no place: the caller knows it.
    #[inline]
    pub fn parse(&mut self, text: &str, table: &mut WeightTable) -> Result<WeightId> {
        self.known.get(text).copied().map_or_else(|| self.parse_new(text, table), Ok)
    }

    /// The same for the weight of a transition, which may be an interval.
    #[inline]
    pub fn parse_transition(&mut self, text: &str, table: &mut WeightTable) -> Result<WeightId> {
        if !text.starts_with('[') {
            return self.parse(text, table);
        }
        self.has_seen_interval = true;
        let [low, high] = self.ends(text, table)?;
        Ok(table.interval(low, high))
    }

    #[inline]
    pub fn read_transition(&mut self, line: &Line, part: &str, table: &mut WeightTable) -> Result<WeightId> {
        self.parse_transition(part, table).map_err(|error| error.at(&line.source.span_of(part)))
    }

    /// `[low,high]`
    fn ends(&mut self, text: &str, table: &mut WeightTable) -> Result<[WeightId; 2]> {
        let inside = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).filter(|own| !own.contains('['));
        let mut ends = split_list(inside.unwrap_or_default());
        let (Some(low), Some(high), None) = (ends.next(), ends.next(), ends.next()) else {
            return Err(Error::input(format!("expected an interval, found `{}`", shorten(text)))
                .hint("write it as [0.1,0.3], with decimal points, and in a .tra file without a space"));
        };
        // Whether some ends add up to just 1 decides the graph, so a fraction keeps its exact value.
        let mut end = |text: &str| match fraction(text)
            .filter(|value| value.is_finite())
            .and_then(|_| text.parse::<Rational>().ok())
        {
            Some(exact) => Ok(table.exact_constant(&exact.into())),
            None => self.parse(text, table),
        };
        Ok([end(low)?, end(high)?])
    }

    fn parse_new(&mut self, text: &str, table: &mut WeightTable) -> Result<WeightId> {
        let value = match fast_float2::parse::<f64, _>(text) {
            Ok(0.0) if has_vanished(text) => {
                return Err(Error::input(format!("{} is too small for a double", shorten(text)))
                    .hint("a number other than 0 must be at least 5e-324"));
            }
            Ok(value) => value,
            Err(_) if let Some(value) = fraction(text) => value,
            // Storm writes the rewards of an interval model as intervals too.
            Err(_) if text.starts_with('[') => {
                let [low, high] = self.ends(text, table)?;
                return if low == high { Ok(low) } else { Err(interval_out_of_place(&shorten(text))) };
            }
            Err(_) => return self.expression(text, table),
        };
        let id = table.constant(finite(value, text)?);
        if self.known.len() < REMEMBERED_NUMBERS {
            self.known.insert(text.into(), id);
        }
        Ok(id)
    }

    fn expression(&mut self, text: &str, table: &mut WeightTable) -> Result<WeightId> {
        let source = Source::new("", with_large_integers_as_doubles(text));
        let expr = prism::parse_expression(&source.span(0..source.text.len())).map_err(|_| unreadable(text))?;
        self.declare_names(&expr, table)?;
        let size = table.len();
        let typed = Resolver::new(&self.scope, &self.bindings).with_unbounded_integers().typed(&expr, Type::Double);
        // The place of such an error would lie in the copy of the text.
        let id = typed.and_then(|weight| weight.lower(&[], table)).map_err(|_| unreadable(text))?;
        // Any part may overflow, not only the whole.
        for (_, node) in table.entries().rev().take(table.len() - size) {
            if let Node::Constant(value) = node {
                finite(value, text)?;
            }
        }
        self.known.insert(text.into(), id);
        Ok(id)
    }

    /// Makes a parameter of each new name in an expression, in the order written.
    fn declare_names(&mut self, expr: &Expr, table: &mut WeightTable) -> Result<()> {
        if let ExprKind::Name(name) = &expr.kind
            && self.scope.get(name).is_none()
        {
            if self.closed {
                let error = Error::input(format!("`{}` is neither a number nor a declared parameter", shorten(name)));
                return Err(error.suggest(name, &table.parameters).hint("write a number, or declare the parameter"));
            }
            self.scope
                .declare(&Name { text: name.clone(), span: expr.span.clone() }, Symbol::Constant(Type::Double, None))?;
            self.bindings.add_parameter(name);
            table.parameters.push(name.clone());
        }
        let mut declared = Ok(());
        expr.for_each_child(&mut |child| {
            if declared.is_ok() {
                declared = self.declare_names(child, table);
            }
        });
        declared
    }
}

/// The items between those commas that stand in no bracket.
pub fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_i64;
    let is_separator = move |c: char| {
        depth += i64::from(matches!(c, '(' | '[')) - i64::from(matches!(c, ')' | ']'));
        depth == 0 && c == ','
    };
    text.split(is_separator).map(trim)
}

pub fn interval_out_of_place(shown: &str) -> Error {
    Error::unsupported(format!("`{shown}` is an interval, and only probabilities may be intervals"))
        .hint("give a reward its lower end for the least result, and its upper end for the greatest")
}

/// Whether a decimal that was read as 0 has a digit other than 0.
fn has_vanished(text: &str) -> bool {
    text.bytes().take_while(|byte| !matches!(byte, b'e' | b'E')).any(|byte| matches!(byte, b'1'..=b'9'))
}

fn finite(value: f64, text: &str) -> Result<f64> {
    match value.is_finite() {
        true => Ok(value),
        false => Err(Error::input(format!("`{}` is not a finite number", shorten(text)))
            .hint("probabilities, rates and rewards must be finite")),
    }
}

/// The value of `n/d`. Exact engines write integers with more digits than a double has range for.
fn fraction(text: &str) -> Option<f64> {
    const SAFE_DIGITS: usize = 300;
    let (numerator, denominator) = text.split_once('/')?;
    let is_integer = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_integer(numerator.strip_prefix('-').unwrap_or(numerator)) || !is_integer(denominator) {
        return None;
    }
    let value = |part: &str| match numerator.len().max(denominator.len()).saturating_sub(SAFE_DIGITS) {
        0 => part.parse::<f64>().ok(),
        excess => format!("{part}e-{excess}").parse().ok(),
    };
    Some(value(numerator)? / value(denominator)?)
}

/// The integers of PRISM's language have 32 bits, but those of a rational function have any size.
fn with_large_integers_as_doubles(text: &str) -> String {
    let is_part = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    let mut widened = String::with_capacity(text.len());
    for piece in text.split_inclusive(|c| !is_part(c)) {
        let token = piece.trim_end_matches(|c| !is_part(c));
        let is_large = token.len() >= 10 && token.bytes().all(|byte| byte.is_ascii_digit());
        widened.extend([token, if is_large { ".0" } else { "" }, &piece[token.len()..]]);
    }
    widened
}

fn unreadable(text: &str) -> Error {
    let shown = shorten(text);
    if text.contains(',') && text.replace(',', ".").parse::<f64>().is_ok() {
        return Error::input(format!("`{shown}` has a decimal comma"))
            .hint(format!("write a decimal point and no thousands separator, as in {}", shown.replace(',', ".")));
    }
    Error::input(format!("expected a number, found `{shown}`"))
        .hint("write a decimal such as 0.25, a fraction such as 1/4, or an expression such as 1-p")
}

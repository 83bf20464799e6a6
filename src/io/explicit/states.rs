//! Reads a `.sta` file: `(x,done)`, then a line such as `0:(3,false)` for each state.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::{eof, not};
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use crate::base::{Error, Result, Span};
use crate::io::Job;
use crate::io::fields::{
    Parsed, Rule, before, blanks, converted, digits, fail, remainder, state_and_colon, symbol, until,
};
use crate::io::scan::{Line, Lines};
use crate::io::text::{is_word, shorten, trim};
use crate::io::variables::{self, Visitor};
use crate::model::{StateId, StateSet, StateVariables, Variable};

pub fn read(source: &Span, states: usize, job: &Job) -> Result<StateVariables> {
    let mut lines = Lines::within(source);
    lines.comments("#");
    let header = lines.expect("the names of its variables")?;
    let variables = read_variables(header, lines.clone().find(|line| !line.text.starts_with('#')))?;
    let pass = |visit: Visitor| {
        // A state takes several bytes, so the text bounds this set whatever the header says.
        let mut seen = StateSet::with_capacity(states.min(source.text().len()));
        let mut values = vec![0; variables.len()];
        let mut count = 0;
        lines.visit("#", "reading states", job, |mut line| {
            let state = line.parse(state_and_colon(states))?;
            if state.index() < seen.capacity() && seen.put(state) {
                return Err(listed_twice(line, state));
            }
            line.parse(bracketed.and_then(|list| valuation(list, &variables, &mut values)))?;
            visit(state, &values);
            count += 1;
            Ok(())
        })?;
        if count == states {
            return Ok(());
        }
        let message = format!("{} lists {count} states, but the transitions are among {states}", source.source().name);
        Err(lines.cut_off(message).hint("check also that both files come from the same export"))
    };
    variables::pack(variables.clone(), states, pass)
}

/// The header names the variables, and the values of the first state give their types.
fn read_variables(mut header: Line, first_state: Option<Line>) -> Result<Vec<Variable>> {
    let names = header.parse(bracketed.and_then(items))?;
    if let Some(name) = names.iter().find(|name| !is_word(name)) {
        let error = header.error(name, format!("expected a variable's name, found `{}`", shorten(name)));
        return Err(error.hint("the first line lists the variables, as in `(x,done)`"));
    }
    variables::check_distinct(names.iter().copied(), "variables").map_err(|error| error.at(&header.span()))?;
    // A mistake in this line is reported when it is read as a state.
    let values = first_state.and_then(|mut line| line.parse(preceded(until(b':'), bracketed.and_then(items))).ok());
    let is_bool = |position: usize| values.as_ref().and_then(|values| boolean(values.get(position)?)).is_some();
    Ok(names.iter().enumerate().map(|(position, name)| variables::unbounded(name, is_bool(position))).collect())
}

/// What stands between the round brackets that make up the rest of a line.
#[inline]
fn bracketed(text: &str) -> Parsed<'_, &str> {
    converted(remainder, |list| {
        list.strip_prefix('(').and_then(|list| list.strip_suffix(')')).ok_or_else(|| {
            Error::input("expected a list in round brackets")
                .hint("the form is `(x,done)`, then lines like `0:(3,false)`")
        })
    })
    .parse(text)
}

/// `(item ("," item)*)?`
fn items(list: &str) -> Parsed<'_, Vec<&str>> {
    alt(((blanks, eof).map(|_| Vec::new()), separated_list1(symbol(b','), item))).parse(list)
}

/// The text up to the next comma or the end, trimmed.
#[inline]
fn item(text: &str) -> Parsed<'_, &str> {
    let (item, rest) = text.split_at(text.bytes().position(|byte| byte == b',').unwrap_or(text.len()));
    Ok((rest, trim(item)))
}

/// `value ("," value)*`, with one for each variable. The values go into `values`, so that no row allocates.
#[inline]
fn valuation<'a>(list: &'a str, variables: &[Variable], values: &mut [i32]) -> Parsed<'a, ()> {
    let mut read = || {
        let mut rest = list;
        for (position, (variable, slot)) in variables.iter().zip(&mut *values).enumerate() {
            (rest, ()) = if position == 0 { not((blanks, eof)).parse(rest) } else { symbol(b',').parse(rest) }?;
            (rest, *slot) = value(variable).parse(rest)?;
        }
        (blanks, eof).map(drop).parse(rest)
    };
    match read() {
        Err(nom::Err::Error(_)) => miscounted(list, variables.len()),
        other => other,
    }
}

/// The first alternative reads the usual spelling of an integer in one pass. The second takes any value.
#[inline]
fn value<'a>(variable: &Variable) -> impl Rule<'a, i32> {
    let usual = terminated(digits, before(b',')).map_opt(|number| (!variable.is_bool).then_some(number as i32));
    let any_value = converted(item, |text| {
        let value = if variable.is_bool { boolean(text) } else { text.parse().ok() };
        value.ok_or_else(|| bad_value(text, variable))
    });
    alt((usual, any_value))
}

fn boolean(text: &str) -> Option<i32> {
    [("false", 0), ("true", 1)].into_iter().find(|(word, _)| text.eq_ignore_ascii_case(word)).map(|(_, value)| value)
}

#[cold]
fn listed_twice(line: Line, state: StateId) -> Error {
    let number = trim(line.text.split(':').next().unwrap_or(line.text));
    line.error(number, format!("state {state} is listed twice")).hint("remove one of the lines")
}

#[cold]
fn miscounted(list: &str, variables: usize) -> Parsed<'_, ()> {
    let (_, found) = items(list)?;
    let error = Error::input(format!("expected {variables} values, found {}", found.len()));
    fail(list, error.hint("give one value for each variable of the first line"))
}

#[cold]
fn bad_value(text: &str, variable: &Variable) -> Error {
    let expected = if variable.is_bool { "true or false" } else { "a 32-bit integer" };
    Error::input(format!("expected {expected} for `{}`, found `{}`", variable.name, shorten(text)))
        .hint("a variable is an integer or a Boolean, and has the same type in every state")
}

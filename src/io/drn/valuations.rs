//! Reads the comments in which Storm gives a state's valuation, such as `//[!late & at=0]`.
//!
//! Storm 2 writes nothing at all for a Boolean that is true, as in `//[ & at=1]`. So variables go
//! by their positions, and a name comes from any state that gives it.

use crate::io::Job;
use crate::io::text::{is_word, trim};
use crate::io::variables::{self, Visitor};
use crate::model::{StateId, StateVariables};

/// The valuations in one comment for each state. Being comments, they never make a file wrong:
/// what is not an integer or a Boolean with one name throughout is left out, with a warning.
pub fn read(comments: &[&str], states: usize, file: &str, job: &Job) -> Option<StateVariables> {
    if comments.is_empty() {
        return None;
    }
    let Some(columns) = columns(comments).filter(|_| comments.len() == states) else {
        job.warn(format!("the valuations in the comments of {file} are incomplete; they were left out"));
        return Some(StateVariables::without_variables(states));
    };
    let kept = columns.iter().filter(|column| column.is_usable());
    let variables: Vec<_> = kept.map(|column| variables::unbounded(column.name, column.is_bool)).collect();
    if let lost @ 1.. = columns.len() - variables.len() {
        job.warn(format!(
            "{lost} variable(s) in the comments of {file} were left out: they are neither integers nor Booleans, \
             or they are always true, and Storm then writes no name"
        ));
    }
    let pass = |visit: Visitor| {
        let mut values = Vec::new();
        for (state, comment) in comments.iter().enumerate() {
            let kept = assignments(comment).zip(&columns).filter(|(_, column)| column.is_usable());
            values.clear();
            values.extend(kept.filter_map(|(assignment, _)| assignment.value));
            visit(StateId::new(state), &values);
        }
        Ok(())
    };
    variables::pack(variables, states, pass).ok()
}

/// What one state says at one position, or what all states together say there.
#[derive(Clone, Copy)]
struct Assignment<'a> {
    /// Empty for a true Boolean that goes without its name.
    name: &'a str,
    is_bool: bool,
    /// `None` for anything but a Boolean or a 32-bit integer.
    value: Option<i32>,
}

impl Assignment<'_> {
    fn is_usable(&self) -> bool {
        !self.name.is_empty() && self.value.is_some()
    }
}

/// The variable at each position, unless the states disagree on that.
fn columns<'a>(comments: &[&'a str]) -> Option<Vec<Assignment<'a>>> {
    let mut columns: Vec<_> = assignments(comments.first()?).collect();
    for comment in comments {
        let mut assignments = assignments(comment);
        for column in &mut columns {
            let own = assignments.next()?;
            if column.name.is_empty() {
                column.name = own.name;
            }
            if own.is_bool != column.is_bool || !(own.name.is_empty() || own.name == column.name) {
                return None;
            }
            column.value = column.value.and(own.value);
        }
        if assignments.next().is_some() {
            return None;
        }
    }
    let names = columns.iter().map(|column| column.name).filter(|name| !name.is_empty());
    let are_sound = names.clone().all(is_word) && variables::check_distinct(names, "variables").is_ok();
    are_sound.then_some(columns)
}

fn assignments(comment: &str) -> impl Iterator<Item = Assignment<'_>> {
    trim(comment).trim_start_matches("//[").trim_end_matches(']').split('&').map(trim).map(|text| {
        match (text.split_once('='), text.strip_prefix('!')) {
            (Some((name, value)), _) => {
                let value = trim(value).parse().ok().filter(|_| !name.is_empty());
                Assignment { name: trim(name), is_bool: false, value }
            }
            (None, Some(name)) => Assignment { name, is_bool: true, value: Some(0) },
            (None, None) => Assignment { name: text, is_bool: true, value: Some(1) },
        }
    })
}

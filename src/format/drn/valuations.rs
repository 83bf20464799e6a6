//! Reads the comments in which Storm gives a state's valuation, such as `//[!late & at=0]`.

use crate::base::Error;
use crate::format::scan::{is_word, trim};
use crate::format::variables::{self, Visitor};
use crate::model::Valuations;

/// The valuations in one comment for each state, unless they are anything but the same integers
/// and Booleans throughout. Being comments, they never make a file wrong.
pub fn read(comments: &[&str]) -> Option<Valuations> {
    let first: Vec<_> = assignments(comments.first()?).collect::<Option<_>>()?;
    variables::check_distinct(first.iter().map(|&(name, ..)| name), "variables").ok()?;
    let pass = |visit: Visitor| {
        let mut values = Vec::new();
        for (state, comment) in comments.iter().enumerate() {
            values.clear();
            for (index, assignment) in assignments(comment).enumerate() {
                match (assignment, first.get(index)) {
                    (Some((name, is_bool, value)), Some(own)) if (name, is_bool) == (own.0, own.1) => {
                        values.push(value)
                    }
                    _ => return Err(Error::input("the variables differ")),
                }
            }
            if values.len() < first.len() {
                return Err(Error::input("a variable is missing"));
            }
            visit(state, &values);
        }
        Ok(())
    };
    let variables = first.iter().map(|&(name, is_bool, _)| variables::unbounded(name, is_bool)).collect();
    variables::pack(variables, comments.len(), pass).ok()
}

/// Each variable's name, whether it is a Boolean, and its value.
fn assignments(comment: &str) -> impl Iterator<Item = Option<(&str, bool, i32)>> {
    trim(comment).trim_start_matches("//[").trim_end_matches(']').split('&').map(|text| {
        let assignment = match (trim(text).split_once('='), trim(text).strip_prefix('!')) {
            (Some((name, value)), _) => (name, false, value.parse().ok()?),
            (None, Some(name)) => (name, true, 0),
            (None, None) => (trim(text), true, 1),
        };
        is_word(assignment.0).then_some(assignment)
    })
}

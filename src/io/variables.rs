//! Packs the values of variables whose ranges a file does not give.

use rustc_hash::FxHashSet;

use crate::base::{Error, Result};
use crate::model::{Layout, StateId, StateVariables, Variable};

/// Takes a state and the values of its variables.
pub type Visitor<'a> = &'a mut dyn FnMut(StateId, &[i32]);

/// A variable whose range is still to be found.
pub fn unbounded(name: &str, is_bool: bool) -> Variable {
    let (low, high) = if is_bool { (0, 1) } else { (i32::MAX, i32::MIN) };
    Variable { name: name.to_owned(), is_bool, low, high }
}

/// Calls `pass` twice, to find the ranges and then to pack, so that no unpacked copy is ever held.
/// A pass must visit each of the states, or fail.
pub fn pack(
    mut variables: Vec<Variable>,
    states: usize,
    pass: impl Fn(Visitor) -> Result<()>,
) -> Result<StateVariables> {
    pass(&mut |_, values| {
        for (variable, &value) in variables.iter_mut().zip(values) {
            (variable.low, variable.high) = (variable.low.min(value), variable.high.max(value));
        }
    })?;
    let layout = Layout::new(variables);
    let mut words = vec![0; states * layout.width];
    pass(&mut |state, values| {
        for (field, &value) in layout.fields.iter().zip(values) {
            words[state.index() * layout.width + field.word] |= field.bits(value);
        }
    })?;
    Ok(StateVariables { layout, words })
}

/// Fails if two of `names`, which are those of `what`, are the same.
pub fn check_distinct<'a>(names: impl IntoIterator<Item = &'a str>, what: &str) -> Result<()> {
    let mut seen = FxHashSet::default();
    match names.into_iter().find(|name| !seen.insert(*name)) {
        Some(name) => Err(Error::input(format!("two {what} are named `{name}`")).hint("rename one of them")),
        None => Ok(()),
    }
}

/// Whether no two states have the same values.
pub fn are_unique(valuations: &StateVariables) -> bool {
    let states = valuations.words.chunks(valuations.layout.width);
    let mut seen = FxHashSet::default();
    states.clone().is_sorted_by(|a, b| a < b) || states.into_iter().all(|state| seen.insert(state))
}

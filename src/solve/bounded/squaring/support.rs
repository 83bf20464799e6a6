//! Which values of a DTMC are positive after very many steps. Underflow makes the numbers no guide to that.

use super::powers::Squaring;
use crate::model::{StateId, StateSet};

/// The states from which a path of exactly so many steps ends in `goal`. Each state has a set of `successors`.
pub fn reaching(squaring: &Squaring, mut successors: Vec<StateSet>, mut goal: StateSet) -> StateSet {
    let states = successors.len();
    for level in 0..squaring.levels() {
        if squaring.ticks >> level & 1 == 1 {
            let reaches = |&state: &StateId| successors[state].ones().any(|target| goal.contains(target));
            let mut earlier = StateSet::with_capacity(states);
            earlier.extend((0..states).map(StateId::new).filter(reaches));
            goal = earlier;
        }
        let two_steps = |first: &StateSet| {
            let mut second = StateSet::with_capacity(states);
            for middle in first.ones() {
                second.union_with(&successors[middle]);
            }
            second
        };
        successors = successors.iter().map(two_steps).collect();
    }
    goal
}

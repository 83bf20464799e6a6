//! One model for a whole family of designs (Češka, Jansen, Junges and Katoen, 2019).
//!
//! A *hole* is a parameter with a few options. A state behaves in several ways, its *variants*, and each is coloured
//! with the options under which it applies. The quotient offers all of them as choices. Every design is then a
//! scheduler, so the quotient's extremes bound the family, and a smaller family is a sub-model.

mod build;
mod dependence;
mod program;
mod restrict;

use std::sync::Arc;

use smallvec::SmallVec;

use crate::base::ConstantValue;
use crate::ir::Type;
use crate::model::{ChoiceId, Model, StateId};
pub use build::{Request, build};
pub use program::inputs_of_initial_states;
pub use restrict::SubModel;

/// A set of a hole's options, by their positions.
pub type Options = u64;

/// A parameter with more values than this is no hole. Halving its range is then quicker than a variant for each.
pub const MOST_OPTIONS: usize = Options::BITS as usize;

#[derive(Clone)]
pub struct Hole {
    pub ty: Type,
    /// Ascending.
    pub options: Vec<ConstantValue>,
}

pub struct Quotient {
    /// Each state's choices are those of its variants, in order. Whatever its type, its graph has choices.
    pub model: Arc<Model>,
    /// The variant of each choice, numbered within its state.
    variants: Vec<Variant>,
    /// For each state, an index into `colourings`. Many states have the same.
    colouring_of: Vec<u32>,
    colourings: Vec<Colouring>,
}

pub type Variant = u32;

/// Stands for the designs in which a state is at fault, so that no valid one reaches it.
pub const INVALID: Variant = Variant::MAX;

/// Which variant a state has in each design. Every design lies in exactly one of the colours.
#[derive(PartialEq, Eq, Hash)]
pub struct Colouring {
    pub colours: Vec<Colour>,
    /// The holes that some colour names, ascending.
    pub holes: Vec<usize>,
}

/// The designs that give each of some holes one of certain options, and their variant.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Colour {
    pub variant: Variant,
    pub needs: SmallVec<[(usize, Options); 4]>,
}

impl Colour {
    /// Whether it applies to some design of a family, which has a set of options for each hole.
    pub fn meets(&self, family: &[Options]) -> bool {
        self.needs.iter().all(|&(hole, options)| options & family[hole] != 0)
    }

    /// The options of a hole that it goes with.
    pub fn options(&self, hole: usize) -> Options {
        self.needs.iter().find(|(own, _)| *own == hole).map_or(Options::MAX, |&(_, options)| options)
    }
}

impl Quotient {
    fn colouring(&self, state: StateId) -> usize {
        self.colouring_of[state] as usize
    }

    fn variant(&self, choice: ChoiceId) -> Variant {
        self.variants[choice]
    }
}

/// The options from one position to another, both included.
pub fn options_between(first: usize, last: usize) -> Options {
    Options::MAX >> (MOST_OPTIONS - 1 - last) & Options::MAX << first
}

/// The positions in a set of options, ascending.
pub fn positions(mut options: Options) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (options != 0).then(|| options.trailing_zeros() as usize)?;
        options &= options - 1;
        Some(position)
    })
}

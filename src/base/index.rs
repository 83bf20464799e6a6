//! Typed indices, so that the compiler tells the number of a state from that of an action or a command.

use std::ops::{Index, IndexMut, Range};

/// What ranges and sets need of an index type.
pub trait Id: Copy + Ord {
    fn new(index: usize) -> Self;

    fn index(self) -> usize;
}

/// Defines an index type that has the memory layout of a `u32`, on which compiled kernels rely.
///
/// It indexes slices and vectors. Adding a count gives a later id, and subtracting an earlier id gives a count.
macro_rules! index_type {
    ($(#[$attribute:meta])* $visibility:vis struct $name:ident;) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(transparent)]
        $visibility struct $name(u32);

        impl $name {
            /// `index` must fit in 32 bits, which whoever builds the collection has checked.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl $crate::base::Id for $name {
            #[inline]
            fn new(index: usize) -> Self {
                Self::new(index)
            }

            #[inline]
            fn index(self) -> usize {
                self.index()
            }
        }

        impl std::ops::Add<usize> for $name {
            type Output = Self;

            #[inline]
            fn add(self, count: usize) -> Self {
                Self::new(self.index() + count)
            }
        }

        impl std::ops::Sub for $name {
            type Output = usize;

            #[inline]
            fn sub(self, earlier: Self) -> usize {
                self.index() - earlier.index()
            }
        }

        $crate::base::index_type!(@index [T], $name);
        $crate::base::index_type!(@index Vec<T>, $name);

        impl From<u32> for $name {
            #[inline]
            fn from(number: u32) -> Self {
                Self(number)
            }
        }

        impl From<$name> for u32 {
            #[inline]
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&self.0, f)
            }
        }
    };
    (@index $list:ty, $name:ident) => {
        impl<T> std::ops::Index<$name> for $list {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $list {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

pub(crate) use index_type;

/// The ids from `start` up to, but not including, `end`. It gives a slice of a slice or vector.
///
/// A [`Range`] would do, but stable Rust lets it iterate only over the standard library's own types.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IdRange<I> {
    pub start: I,
    pub end: I,
}

impl<I: Id> IdRange<I> {
    #[inline]
    pub fn new(start: I, end: I) -> Self {
        Self { start, end }
    }

    #[inline]
    pub fn single(id: I) -> Self {
        Self::new(id, I::new(id.index() + 1))
    }

    #[inline]
    pub fn from_indices(indices: Range<usize>) -> Self {
        Self::new(I::new(indices.start), I::new(indices.end))
    }

    #[inline]
    pub fn indices(&self) -> Range<usize> {
        self.start.index()..self.end.index()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.start >= self.end
    }
}

impl<I: Id> Iterator for IdRange<I> {
    type Item = I;

    #[inline]
    fn next(&mut self) -> Option<I> {
        if self.start >= self.end {
            return None;
        }
        let first = self.start;
        self.start = I::new(first.index() + 1);
        Some(first)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices().size_hint()
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<I> {
        self.start = I::new(self.start.index() + skipped.min(self.len()));
        self.next()
    }
}

impl<I: Id> DoubleEndedIterator for IdRange<I> {
    #[inline]
    fn next_back(&mut self) -> Option<I> {
        if self.start >= self.end {
            return None;
        }
        self.end = I::new(self.end.index() - 1);
        Some(self.end)
    }
}

impl<I: Id> ExactSizeIterator for IdRange<I> {}

impl<T, I: Id> Index<IdRange<I>> for [T] {
    type Output = [T];

    #[inline]
    fn index(&self, ids: IdRange<I>) -> &[T] {
        &self[ids.indices()]
    }
}

impl<T, I: Id> IndexMut<IdRange<I>> for [T] {
    #[inline]
    fn index_mut(&mut self, ids: IdRange<I>) -> &mut [T] {
        &mut self[ids.indices()]
    }
}

impl<T, I: Id> Index<IdRange<I>> for Vec<T> {
    type Output = [T];

    #[inline]
    fn index(&self, ids: IdRange<I>) -> &[T] {
        &self[ids.indices()]
    }
}

impl<T, I: Id> IndexMut<IdRange<I>> for Vec<T> {
    #[inline]
    fn index_mut(&mut self, ids: IdRange<I>) -> &mut [T] {
        &mut self[ids.indices()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::StateId;

    #[test]
    fn a_range_of_ids_behaves_as_the_range_of_their_indices() {
        for (start, end) in [(0, 0), (2, 3), (1, 5), (4, 2)] {
            let ids = IdRange::<StateId>::from_indices(start..end);
            assert!(ids.clone().map(StateId::index).eq(start..end));
            assert!(ids.clone().rev().map(StateId::index).eq((start..end).rev()));
            for skipped in [0, 1, 3, 4, usize::MAX] {
                let (mut ids, mut indices) = (ids.clone(), start..end);
                assert_eq!(ids.nth(skipped).map(StateId::index), indices.nth(skipped));
                assert_eq!(ids.len(), indices.len());
            }
        }
    }
}

//! Sets of ids, so that the compiler tells a set of states from a set of choices.

use std::marker::PhantomData;

use fixedbitset::FixedBitSet;

use super::index::{Id, IdRange};

/// One bit for each id below a fixed capacity.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct IdSet<I> {
    bits: FixedBitSet,
    ids: PhantomData<I>,
}

impl<I: Id> IdSet<I> {
    /// The empty set.
    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        Self { bits: FixedBitSet::with_capacity(capacity), ids: PhantomData }
    }

    /// The set with these words of bits. The lowest bit of the first stands for the first id.
    #[inline]
    pub fn with_capacity_and_blocks(capacity: usize, blocks: impl IntoIterator<Item = usize>) -> Self {
        Self { bits: FixedBitSet::with_capacity_and_blocks(capacity, blocks), ids: PhantomData }
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        self.bits.len()
    }

    /// The number of members.
    #[inline]
    pub fn count(&self) -> usize {
        self.bits.count_ones(..)
    }

    #[inline]
    pub fn is_clear(&self) -> bool {
        self.bits.is_clear()
    }

    /// An id beyond the capacity is no member.
    #[inline]
    pub fn contains(&self, id: I) -> bool {
        self.bits.contains(id.index())
    }

    /// The members, ascending.
    #[inline]
    pub fn ones(&self) -> impl DoubleEndedIterator<Item = I> {
        self.bits.ones().map(I::new)
    }

    #[inline]
    pub fn insert(&mut self, id: I) {
        self.bits.insert(id.index());
    }

    /// Inserts `id`, and says whether it was a member already.
    #[inline]
    pub fn put(&mut self, id: I) -> bool {
        self.bits.put(id.index())
    }

    #[inline]
    pub fn remove(&mut self, id: I) {
        self.bits.remove(id.index());
    }

    #[inline]
    pub fn insert_range(&mut self, ids: IdRange<I>) {
        self.bits.insert_range(ids.indices());
    }

    #[inline]
    pub fn remove_range(&mut self, ids: IdRange<I>) {
        self.bits.remove_range(ids.indices());
    }

    #[inline]
    pub fn clear(&mut self) {
        self.bits.clear();
    }

    #[inline]
    pub fn toggle_all(&mut self) {
        self.bits.toggle_range(..);
    }

    #[inline]
    pub fn union_with(&mut self, other: &Self) {
        self.bits.union_with(&other.bits);
    }

    #[inline]
    pub fn intersect_with(&mut self, other: &Self) {
        self.bits.intersect_with(&other.bits);
    }

    #[inline]
    pub fn difference_with(&mut self, other: &Self) {
        self.bits.difference_with(&other.bits);
    }
}

impl<I: Id> IdSet<I> {
    /// The ids below `capacity` that pass `test`.
    pub fn from_fn(capacity: usize, test: impl Fn(I) -> bool) -> Self {
        let mut set = Self::with_capacity(capacity);
        set.extend((0..capacity).map(I::new).filter(|&id| test(id)));
        set
    }
}

impl<I: Id> Extend<I> for IdSet<I> {
    #[inline]
    fn extend<T: IntoIterator<Item = I>>(&mut self, ids: T) {
        self.bits.extend(ids.into_iter().map(I::index));
    }
}

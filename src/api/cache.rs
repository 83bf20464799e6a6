//! Values that are dear to make, kept within a memory limit.

use std::any::{Any, TypeId};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

use crate::base::Result;

/// A digest of everything that a value was made from. It is wide enough never to collide by chance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key([u64; 2]);

impl Key {
    pub fn of(ingredients: &impl Hash) -> Self {
        Self([0_u8, 1].map(|salt| {
            let mut hasher = DefaultHasher::new();
            (salt, ingredients).hash(&mut hasher);
            hasher.finish()
        }))
    }
}

/// What can be kept.
pub trait Kept: Any + Send + Sync {
    /// Roughly the memory that the value holds, or will hold once it has been used.
    fn bytes(&self) -> usize;
}

struct Entry {
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
}

pub struct Cache {
    limit: usize,
    /// The entry used longest ago comes first.
    entries: Mutex<IndexMap<(TypeId, Key), Entry>>,
}

impl Cache {
    /// Keeps the bookkeeping cheap when a sweep makes a great many small models.
    const MOST_ENTRIES: usize = 1024;

    pub fn new(limit: usize) -> Self {
        Self { limit, entries: Mutex::default() }
    }

    fn entries(&self) -> MutexGuard<'_, IndexMap<(TypeId, Key), Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get_or_make<T: Kept>(&self, key: Key, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let key = (TypeId::of::<T>(), key);
        // No lock is held while making: that may take minutes, and may itself use the cache.
        let kept = self.entries().shift_remove(&key).and_then(|entry| entry.value.downcast().ok());
        let value: Arc<T> = kept.map_or_else(|| make().map(Arc::new), Ok)?;
        let mut entries = self.entries();
        entries.insert(key, Entry { value: value.clone(), bytes: value.bytes() });
        while entries.len() > Self::MOST_ENTRIES
            || entries.values().map(|entry| entry.bytes).sum::<usize>() > self.limit
        {
            entries.shift_remove_index(0);
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Blob(&'static str);

    impl Kept for Blob {
        fn bytes(&self) -> usize {
            10
        }
    }

    #[test]
    fn the_entry_used_longest_ago_goes_first() {
        let cache = Cache::new(25);
        let get = |key: u8, fresh| cache.get_or_make(Key::of(&key), || Ok(Blob(fresh))).unwrap().0;
        assert_eq!([get(1, "old"), get(2, "old"), get(1, "new"), get(3, "old")], ["old"; 4]);
        assert_eq!([get(1, "new"), get(2, "new")], ["old", "new"]);
    }
}

//! Values that Java refers to by number.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// No number is given twice, and none is 0. A value that is removed lives until its last user is done.
pub struct Handles<T> {
    next: AtomicI64,
    values: Mutex<BTreeMap<i64, Arc<T>>>,
}

impl<T> Handles<T> {
    pub const fn new() -> Self {
        Self { next: AtomicI64::new(1), values: Mutex::new(BTreeMap::new()) }
    }

    pub fn add(&self, value: T) -> i64 {
        let handle = self.next.fetch_add(1, Ordering::Relaxed);
        lock(&self.values).insert(handle, Arc::new(value));
        handle
    }

    pub fn get(&self, handle: i64) -> Option<Arc<T>> {
        lock(&self.values).get(&handle).cloned()
    }

    pub fn remove(&self, handle: i64) -> Option<Arc<T>> {
        lock(&self.values).remove(&handle)
    }
}

/// A panic leaves none of this crate's values half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Values that are costly to make, kept within a limit that follows the memory there is.

use std::any::{Any, TypeId};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Monitor, Result, limits};

/// Keeps the bookkeeping cheap when a sweep makes a great many small models.
const MOST_ENTRIES: usize = 1024;

/// The bytes kept of what a search or a sweep has made on its way and not yet used again. Most of it
/// never is.
const PROBATION_BYTES: usize = 128 << 20;

/// However large they are, so many of the latest such entries stay for each thread: two models with their plans.
const PROBATION_ENTRIES_PER_THREAD: usize = 4;

/// How often a request that waits for another one looks whether it should stop.
const POLL: Duration = Duration::from_millis(20);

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

    /// A key that equals no other, for a value that is too large to digest and is never made twice.
    pub fn unique() -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self::of(&("unique", MADE.fetch_add(1, Ordering::Relaxed)))
    }
}

/// What can be kept.
pub trait Kept: Any + Send + Sync {
    /// Roughly the memory that the value holds, or will hold once it has been used.
    fn bytes(&self) -> usize;
}

type TypedKey = (TypeId, Key);
type Shared = Arc<dyn Any + Send + Sync>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct RequestId(u64);

struct Entry {
    value: Shared,
    bytes: usize,
    is_on_probation: bool,
}

/// A value that is being made. Its result is `None` if that failed.
struct Pending {
    maker: RequestId,
    result: OnceLock<Option<Shared>>,
}

#[derive(Default)]
struct Contents {
    /// The entry used longest ago comes first.
    entries: IndexMap<TypedKey, Entry>,
    pending: FxHashMap<TypedKey, Arc<Pending>>,
    /// For each thread that waits: its request, and the request that it waits for.
    waits: Vec<(RequestId, RequestId)>,
}

/// What a session keeps.
pub struct Store {
    limit: usize,
    contents: Mutex<Contents>,
    finished: Condvar,
    requests: AtomicU64,
}

/// One request's access to the store.
#[derive(Clone)]
pub struct Cache<'a> {
    store: &'a Store,
    request: RequestId,
    monitor: Monitor,
    makes_on_probation: bool,
}

enum Lookup<'a> {
    Found(Shared),
    /// The caller makes the value. Others wait for it until the ticket, if there is one, is dropped.
    Missing(Option<Ticket<'a>>),
}

/// The right to make a value. Dropping it wakes those that wait, whether or not the value was made.
struct Ticket<'a> {
    store: &'a Store,
    key: TypedKey,
    pending: Arc<Pending>,
}

impl Store {
    pub fn new(limit: usize) -> Self {
        Self { limit, contents: Mutex::default(), finished: Condvar::new(), requests: AtomicU64::new(0) }
    }

    /// Access for a new request, which must share no thread with another.
    pub fn open(&self, monitor: &Monitor) -> Cache<'_> {
        let request = RequestId(self.requests.fetch_add(1, Ordering::Relaxed));
        Cache { store: self, request, monitor: monitor.clone(), makes_on_probation: false }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> Cache<'a> {
    pub fn watched_by(&self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self.clone() }
    }

    /// Access for work that makes one model after another, of which few are worth keeping.
    pub fn transient(self) -> Self {
        Self { makes_on_probation: true, ..self }
    }

    pub fn get_or_make<T: Kept>(&self, key: Key, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let key = (TypeId::of::<T>(), key);
        let ticket = match self.look_up(key)? {
            Lookup::Found(value) => return Ok(value.downcast().expect("the key holds the type")),
            Lookup::Missing(ticket) => ticket,
        };
        // No lock is held while making: that may take minutes, and may itself use the cache.
        let value = Arc::new(make()?);
        if let Some(ticket) = &ticket {
            ticket.pending.result.get_or_init(|| Some(value.clone()));
        }
        let entry = Entry { value: value.clone(), bytes: value.bytes(), is_on_probation: self.makes_on_probation };
        self.store.contents().insert(key, entry, self.store.limit);
        Ok(value)
    }

    fn look_up(&self, key: TypedKey) -> Result<Lookup<'a>> {
        let mut contents = self.store.contents();
        loop {
            if let Some(value) = contents.touch(key) {
                return Ok(Lookup::Found(value));
            }
            let Some(pending) = contents.pending.get(&key).cloned() else {
                let pending = Arc::new(Pending { maker: self.request, result: OnceLock::new() });
                contents.pending.insert(key, Arc::clone(&pending));
                return Ok(Lookup::Missing(Some(Ticket { store: self.store, key, pending })));
            };
            // While it makes a value, a thread may steal another job of the same request. If that job waited
            // for its own request, directly or through others, the thread could wait for itself.
            if contents.depends_on(pending.maker, self.request) {
                return Ok(Lookup::Missing(None));
            }
            let wait = (self.request, pending.maker);
            contents.waits.push(wait);
            contents = self.store.finished.wait_timeout(contents, POLL).unwrap_or_else(PoisonError::into_inner).0;
            let position = contents.waits.iter().position(|&other| other == wait).expect("it was added above");
            contents.waits.swap_remove(position);
            if let Some(Some(value)) = pending.result.get() {
                return Ok(Lookup::Found(Arc::clone(value)));
            }
            self.monitor.check()?;
        }
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.pending.result.get_or_init(|| None);
        self.store.contents().pending.remove(&self.key);
        self.store.finished.notify_all();
    }
}

impl Contents {
    /// Gives a kept value, and marks it as the one used last.
    fn touch(&mut self, key: TypedKey) -> Option<Shared> {
        let (index, _, entry) = self.entries.get_full_mut(&key)?;
        entry.is_on_probation = false;
        let value = Arc::clone(&entry.value);
        self.entries.move_index(index, self.entries.len() - 1);
        Some(value)
    }

    /// Whether `request` is `other`, or waits for it directly or by way of further requests.
    fn depends_on(&self, request: RequestId, other: RequestId) -> bool {
        request == other || self.waits.iter().any(|&(waiter, maker)| waiter == request && self.depends_on(maker, other))
    }

    fn insert(&mut self, key: TypedKey, entry: Entry, limit: usize) {
        self.entries.insert(key, entry);
        let latest = PROBATION_ENTRIES_PER_THREAD * rayon::current_num_threads();
        self.shrink(|entry| entry.is_on_probation, PROBATION_BYTES, latest);
        let held = self.entries.values().map(|entry| entry.bytes).sum();
        self.shrink(|_| true, limit.min(limits::keepable(held)), 0);
        if self.entries.len() > MOST_ENTRIES {
            self.entries.shift_remove_index(0);
        }
    }

    /// Drops the oldest entries of a kind until they take at most `bytes`, or only `spared` of them are left.
    fn shrink(&mut self, is_of_kind: impl Fn(&Entry) -> bool, bytes: usize, spared: usize) {
        let of_kind = || self.entries.values().filter(|entry| is_of_kind(entry));
        let (mut count, mut held) = (of_kind().count(), of_kind().map(|entry| entry.bytes).sum::<usize>());
        self.entries.retain(|_, entry| {
            let goes = held > bytes && count > spared && is_of_kind(entry);
            if goes {
                count -= 1;
                held -= entry.bytes;
            }
            !goes
        });
    }
}

#[cfg(test)]
mod tests;

//! A small cache of recent results, shared between threads.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) struct Memo<K, V> {
    /// The most recently used comes last.
    entries: Mutex<Vec<(K, Arc<V>)>>,
    capacity: usize,
}

impl<K: PartialEq, V> Memo<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: Mutex::new(Vec::new()), capacity }
    }

    pub fn get(&self, key: &K) -> Option<Arc<V>> {
        lock(&self.entries).iter().find(|entry| entry.0 == *key).map(|entry| entry.1.clone())
    }

    pub fn get_or(&self, key: K, compute: impl FnOnce() -> V) -> Arc<V> {
        let Ok(value) = self.get_or_try(key, || Ok::<_, Infallible>(compute()));
        value
    }

    /// Computes outside the lock: waiting for another rayon task could deadlock, whereas two
    /// threads that compute the same value only lose time.
    pub fn get_or_try<E>(&self, key: K, compute: impl FnOnce() -> Result<V, E>) -> Result<Arc<V>, E> {
        let value = match self.get(&key) {
            Some(value) => value,
            None => Arc::new(compute()?),
        };
        self.put(key, value.clone());
        Ok(value)
    }

    pub fn clear(&self) {
        lock(&self.entries).clear();
    }

    pub fn put(&self, key: K, value: Arc<V>) {
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.0 != key);
        if entries.len() == self.capacity {
            entries.remove(0);
        }
        entries.push((key, value));
    }
}

/// Nothing in this crate leaves guarded data half-changed, so a poisoned lock is still good.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

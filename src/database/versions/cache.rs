//! Projections and closures, kept between queries.
//!
//! Each version of the data has a cache of its own, which starts with the entries of the previous
//! one that the write did not affect. So nothing is ever invalidated, and nothing can be stale.

use std::sync::Arc;
use std::time::Instant;

use oxrdf::{GraphNameRef, NamedNodeRef};
use parking_lot::Mutex;

use crate::budget::Budget;
use crate::database::Error;
use crate::database::path_index::PathIndex;
use crate::database::versions::Change;
use crate::grammar::NormalForm;
use crate::projection::{Needs, Projection};
use crate::sparql::ActiveGraph;

/// Keys are searched in turn and charged to no budget, so a map keeps only so many.
const MAX_ENTRIES: usize = 256;

#[derive(Default)]
pub(in crate::database) struct Cache {
    pub(in crate::database) projections: LruMap<Projection>,
    pub(in crate::database) indexes: LruMap<PathIndex>,
}

#[derive(Clone, PartialEq)]
pub(in crate::database) struct Key {
    pub(in crate::database) graph: ActiveGraph,
    pub(in crate::database) needs: Needs,
    /// `None` for a projection, which all grammars with the same needs share.
    pub(in crate::database) grammar: Option<Arc<NormalForm>>,
}

/// Values that are made at most once at a time, and dropped least recently used first.
pub(in crate::database) struct LruMap<T>(Mutex<Vec<Arc<Entry<T>>>>);

struct Entry<T> {
    key: Key,
    last_used: Mutex<Instant>,
    /// Locked while the value is made, so that concurrent queries make it once.
    value: Mutex<Option<Arc<T>>>,
}

impl Cache {
    /// The cache of the version that `change` leads to.
    pub(in crate::database) fn after(&self, change: &Change) -> Arc<Self> {
        if self.projections.0.lock().is_empty() {
            return Arc::default();
        }
        let Some(touched) = change.predicates() else {
            return Arc::default();
        };
        let unaffected = |key: &Key| !(touched.iter()).any(|&(graph, edge)| key.reads(graph, edge));
        Arc::new(Self {
            projections: self.projections.filter(unaffected),
            indexes: self.indexes.filter(unaffected),
        })
    }

    /// Drops the value that no query has used for longest, and says whether there was one.
    /// A projection becomes idle only after the closures on it, which cost less to make again.
    pub(in crate::database) fn evict(&self) -> bool {
        match (
            self.indexes.least_recently_used(),
            self.projections.least_recently_used(),
        ) {
            (Some(indexes), Some(projection)) if projection.last_used() < indexes.last_used() => {
                projection.empty();
            }
            (Some(indexes), _) => indexes.empty(),
            (None, Some(projection)) => projection.empty(),
            (None, None) => return false,
        }
        true
    }
}

impl Key {
    fn reads(&self, graph: GraphNameRef<'_>, predicate: NamedNodeRef<'_>) -> bool {
        let is_active = match &self.graph {
            ActiveGraph::Merge(graphs) => graphs.iter().any(|active| active.as_ref() == graph),
            ActiveGraph::All => true,
        };
        is_active && self.needs.is_affected_by(predicate)
    }
}

impl<T> Default for LruMap<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> LruMap<T> {
    pub(in crate::database) fn get_or_make(
        &self,
        key: Key,
        budget: &Budget,
        make: impl FnOnce() -> Result<T, Error>,
    ) -> Result<Arc<T>, Error> {
        let entry = self.entry(key);
        let mut value = budget.lock(&entry.value)?;
        *entry.last_used.lock() = Instant::now();
        Ok(Arc::clone(match &mut *value {
            Some(value) => value,
            None => value.insert(Arc::new(make()?)),
        }))
    }

    /// The value, unless it is missing or still being made.
    pub(in crate::database) fn get(&self, key: &Key) -> Option<Arc<T>> {
        let entries = self.0.lock();
        let entry = entries.iter().find(|entry| entry.key == *key)?;
        entry.value.try_lock()?.clone()
    }

    /// Forgets every value. Queries that use one keep it until they end.
    pub(in crate::database) fn clear(&self) {
        let entries = self.0.lock().clone();
        entries.iter().for_each(|entry| entry.empty());
    }

    fn entry(&self, key: Key) -> Arc<Entry<T>> {
        let mut entries = self.0.lock();
        if let Some(entry) = entries.iter().find(|entry| entry.key == key) {
            return Arc::clone(entry);
        }
        if entries.len() == MAX_ENTRIES {
            entries.sort_by_cached_key(|entry| entry.last_used());
            entries.remove(0);
        }
        let entry = Arc::new(Entry {
            key,
            last_used: Mutex::new(Instant::now()),
            value: Mutex::new(None),
        });
        entries.push(Arc::clone(&entry));
        entry
    }

    fn filter(&self, keep: impl Fn(&Key) -> bool) -> Self {
        let mut entries = self.0.lock().clone();
        entries.retain(|entry| keep(&entry.key));
        Self(Mutex::new(entries))
    }

    fn least_recently_used(&self) -> Option<Arc<Entry<T>>> {
        let entries = self.0.lock();
        let idle = entries.iter().filter(|entry| entry.is_idle());
        idle.min_by_key(|entry| entry.last_used()).cloned()
    }
}

impl<T> Entry<T> {
    fn last_used(&self) -> Instant {
        *self.last_used.lock()
    }

    fn is_idle(&self) -> bool {
        let value = self.value.try_lock();
        value.is_some_and(|value| value.as_ref().is_some_and(|v| Arc::strong_count(v) == 1))
    }

    fn empty(&self) {
        let value = self.value.try_lock().and_then(|mut value| value.take());
        drop(value);
    }
}

//! Projections and closures, kept between queries and through writes.
//!
//! Each version of the data has a cache of its own, so nothing is ever invalidated. It shares the
//! entries of the previous one that the write did not affect. In place of each other entry it has an
//! empty one, which remembers the [`Outdated`] value and the quads that were touched since. A write
//! therefore does no work on matrices: the next query that needs them patches them.

use std::sync::Arc;
use std::time::Instant;

use oxrdf::{GraphName, GraphNameRef, NamedNodeRef, Quad};
use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Interrupt};
use crate::database::Error;
use crate::database::names::NameIndex;
use crate::database::path_index::PathIndex;
use crate::grammar::{Grammar, NormalForm};
use crate::projection::{EdgeLists, Needs, Projection};
use crate::sparql::ActiveGraph;

/// Keys are searched in turn and charged to no budget, so a map keeps only so many.
const MAX_ENTRIES: usize = 256;

/// Each has a dictionary of its own, and a file if the database is on disk.
const MAX_EDGE_LISTS: usize = 16;

/// A value that is further behind is dropped, which bounds the quads that are kept for it.
const MAX_TOUCHED_QUADS: usize = 100_000;

#[derive(Default)]
pub(in crate::database) struct Cache {
    pub(in crate::database) projections: LruMap<Projection>,
    pub(in crate::database) indexes: LruMap<PathIndex>,
    /// The newest is last.
    edge_lists: Mutex<Vec<Arc<CachedLists>>>,
    /// What bound questions have read in this version for want of each projection.
    pub(in crate::database) reads: Mutex<FxHashMap<Key, Reads>>,
    /// Any write may add a name, so no later version inherits it.
    pub(in crate::database) names: Slot<NameIndex>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::database) struct Key {
    pub(in crate::database) graph: ActiveGraph,
    pub(in crate::database) needs: Needs,
    /// `None` for a projection, which all grammars with the same needs share.
    pub(in crate::database) grammar: Option<Arc<NormalForm>>,
    /// Set for the index that stands in for one whose numbers are not canonical.
    pub(in crate::database) renumbered: bool,
}

/// Counts of triples and look-ups.
#[derive(Clone, Copy, Default)]
pub(in crate::database) struct Reads {
    pub(in crate::database) done: usize,
    /// So many are known to cost less than the projection.
    pub(in crate::database) allowed: usize,
}

/// A place for a value. It is locked while the value is made, so that concurrent queries make it once.
pub(in crate::database) type Slot<T> = Arc<Mutex<Option<Arc<T>>>>;

/// The quads that were written since some value was made.
///
/// Successive versions share one set, which only grows. An older version thus finds quads in it that
/// it never saw written, and that is harmless: a patch looks each one up.
#[derive(Clone, Default)]
pub(in crate::database) struct Touched(Arc<Mutex<FxHashSet<Arc<Quad>>>>);

/// The value of an earlier version.
pub(in crate::database) struct Outdated<T> {
    value: Slot<T>,
    pub(in crate::database) touched: Touched,
}

/// Edge lists as they were once loaded or read. They never change: what is projected from them is
/// patched.
pub(in crate::database) struct CachedLists {
    /// The graphs and the predicates that they hold.
    pub(in crate::database) scope: Key,
    pub(in crate::database) lists: Slot<EdgeLists>,
    /// Where they can be read again, if the database is on disk.
    pub(in crate::database) file: Mutex<Option<ListsFile>>,
    pub(in crate::database) touched: Touched,
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(in crate::database) struct ListsFile {
    pub(in crate::database) name: String,
    pub(in crate::database) bytes: u64,
    pub(in crate::database) checksum: u32,
}

/// Values that are made at most once at a time, and dropped least recently used first.
pub(in crate::database) struct LruMap<T>(Mutex<Vec<Arc<Entry<T>>>>);

struct Entry<T> {
    key: Key,
    last_used: Mutex<Instant>,
    value: Slot<T>,
    /// Kept until `value` is made.
    outdated: Mutex<Option<Outdated<T>>>,
}

/// The quads of one write, by graph and predicate.
struct Written<'a>(FxHashMap<(GraphNameRef<'a>, NamedNodeRef<'a>), Vec<Arc<Quad>>>);

impl Cache {
    /// The cache of the version in which `quads` were inserted or removed.
    pub(in crate::database) fn after(&self, quads: &[Quad]) -> Arc<Self> {
        let mut edge_lists = self.edge_lists.lock().clone();
        if edge_lists.is_empty() && self.projections.0.lock().is_empty() {
            return Arc::default();
        }
        let mut written = Written(FxHashMap::default());
        for quad in quads {
            let group = (quad.graph_name.as_ref(), quad.predicate.as_ref());
            (written.0.entry(group).or_default()).push(Arc::new(quad.clone()));
        }
        edge_lists.retain(|it| it.is_alive() && it.touched.extend(written.affecting(&it.scope)));
        Arc::new(Self {
            projections: self.projections.after(&written),
            indexes: self.indexes.after(&written),
            edge_lists: Mutex::new(edge_lists),
            reads: Mutex::default(),
            names: Slot::default(),
        })
    }

    /// All that can still be had, the newest first.
    pub(in crate::database) fn edge_lists(&self) -> Vec<Arc<CachedLists>> {
        let mut all = self.edge_lists.lock();
        all.retain(|lists| lists.is_alive());
        all.iter().rev().cloned().collect()
    }

    pub(in crate::database) fn add_edge_lists(&self, lists: Arc<CachedLists>) {
        let mut all = self.edge_lists.lock();
        all.retain(|lists| lists.is_alive());
        if all.len() >= MAX_EDGE_LISTS {
            // The first is that of the load, if there was one, and serves every grammar.
            all.remove(1);
        }
        all.push(lists);
    }

    /// Drops a value that no query is using, and says whether there was one.
    ///
    /// Edge lists go first, since they only repeat the store. Of the rest it is the one that has gone
    /// unused for longest. A projection becomes idle only after the closures on it.
    pub(in crate::database) fn evict(&self) -> bool {
        let edge_lists = self.edge_lists.lock().clone();
        if let Some(idle) = edge_lists.iter().find(|it| is_idle(&it.lists)) {
            empty(&idle.lists);
            return true;
        }
        match (self.indexes.oldest_idle(), self.projections.oldest_idle()) {
            (Some((used, _)), Some((earlier, projection))) if earlier < used => empty(&projection),
            (Some((_, index)), _) => empty(&index),
            (None, Some((_, projection))) => empty(&projection),
            (None, None) if is_idle(&self.names) => empty(&self.names),
            (None, None) => return false,
        }
        true
    }
}

impl Key {
    /// The key of a projection.
    pub(in crate::database) fn new(graph: ActiveGraph, needs: Needs) -> Self {
        Self {
            graph,
            needs,
            grammar: None,
            renumbered: false,
        }
    }

    /// The key of `grammar`'s index on this projection.
    pub(in crate::database) fn with(&self, grammar: &Grammar) -> Self {
        Self {
            grammar: Some(Arc::clone(grammar.normal_form())),
            ..self.clone()
        }
    }

    /// `None` for all.
    pub(in crate::database) fn graphs(&self) -> Option<&[GraphName]> {
        match &self.graph {
            ActiveGraph::Merge(graphs) => Some(graphs),
            ActiveGraph::All => None,
        }
    }

    fn has_graph(&self, graph: GraphNameRef<'_>) -> bool {
        (self.graphs()).is_none_or(|graphs| graphs.iter().any(|it| it.as_ref() == graph))
    }

    fn reads(&self, graph: GraphNameRef<'_>, predicate: NamedNodeRef<'_>) -> bool {
        self.has_graph(graph) && self.needs.is_affected_by(predicate)
    }

    /// Whether this reads every quad that `other` does.
    pub(in crate::database) fn covers(&self, other: &Self) -> bool {
        let has_graphs = match other.graphs() {
            Some(graphs) => graphs.iter().all(|graph| self.has_graph(graph.as_ref())),
            None => self.graphs().is_none(),
        };
        has_graphs && self.needs.covers(&other.needs)
    }
}

impl Written<'_> {
    fn affecting(&self, key: &Key) -> Vec<Arc<Quad>> {
        let groups = self.0.iter();
        let groups = groups.filter(|((graph, predicate), _)| key.reads(*graph, *predicate));
        groups.flat_map(|(_, quads)| quads).cloned().collect()
    }
}

impl Touched {
    /// Adds nothing and gives `false` if that would be too many.
    #[must_use]
    pub(in crate::database) fn extend(&self, quads: Vec<Arc<Quad>>) -> bool {
        let mut touched = self.0.lock();
        let fits = touched.len() + quads.len() <= MAX_TOUCHED_QUADS;
        if fits {
            touched.extend(quads);
        }
        fits
    }

    pub(in crate::database) fn affecting(&self, key: &Key) -> Vec<Arc<Quad>> {
        let touched = self.0.lock();
        let is_read =
            |quad: &&Arc<Quad>| key.reads(quad.graph_name.as_ref(), quad.predicate.as_ref());
        touched.iter().filter(is_read).cloned().collect()
    }
}

impl<T> Outdated<T> {
    /// The value, unless it was evicted. If an older query is still making it, this waits.
    pub(in crate::database) fn value(&self, budget: &Budget) -> Result<Option<Arc<T>>, Interrupt> {
        Ok(budget.lock(&self.value)?.clone())
    }
}

impl<T> Clone for Outdated<T> {
    fn clone(&self) -> Self {
        Self {
            value: Arc::clone(&self.value),
            touched: self.touched.clone(),
        }
    }
}

impl CachedLists {
    /// An empty place for lists, which behind `touched` quads will hold `scope`.
    pub(in crate::database) fn new(scope: Key, touched: Touched) -> Arc<Self> {
        Arc::new(Self {
            scope,
            lists: Slot::default(),
            file: Mutex::default(),
            touched,
        })
    }

    fn is_alive(&self) -> bool {
        is_filled_or_filling(&self.lists) || self.file.lock().is_some()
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
        make: impl FnOnce(Option<Outdated<T>>) -> Result<Arc<T>, Error>,
    ) -> Result<Arc<T>, Error> {
        let entry = self.entry(key);
        let mut value = budget.lock(&entry.value)?;
        *entry.last_used.lock() = Instant::now();
        if let Some(value) = &*value {
            return Ok(Arc::clone(value));
        }
        let outdated = entry.outdated.lock().clone();
        let made = Arc::clone(value.insert(make(outdated)?));
        drop(value);
        *entry.outdated.lock() = None;
        Ok(made)
    }

    /// The value, unless it is missing or still being made.
    pub(in crate::database) fn get(&self, key: &Key) -> Option<Arc<T>> {
        self.find(key)?.value.try_lock()?.clone()
    }

    /// The same for the value of an earlier version.
    pub(in crate::database) fn get_outdated(&self, key: &Key) -> Option<Arc<T>> {
        let outdated = self.find(key)?.outdated.lock().clone()?;
        outdated.value.try_lock()?.clone()
    }

    /// Forgets every value. Queries that use one keep it until they end.
    pub(in crate::database) fn clear(&self) {
        self.slots().iter().for_each(|(_, slot)| empty(slot));
    }

    fn find(&self, key: &Key) -> Option<Arc<Entry<T>>> {
        let entries = self.0.lock();
        entries.iter().find(|entry| entry.key == *key).cloned()
    }

    fn entry(&self, key: Key) -> Arc<Entry<T>> {
        let mut entries = self.0.lock();
        if let Some(entry) = entries.iter().find(|entry| entry.key == key) {
            return Arc::clone(entry);
        }
        if entries.len() == MAX_ENTRIES {
            entries.sort_by_cached_key(|entry| *entry.last_used.lock());
            entries.remove(0);
        }
        let entry = Entry::new(key, Instant::now(), None);
        entries.push(Arc::clone(&entry));
        entry
    }

    fn after(&self, written: &Written<'_>) -> Self {
        let entries = self.0.lock().clone();
        let entries = entries.into_iter().filter_map(|entry| {
            let quads = written.affecting(&entry.key);
            if quads.is_empty() {
                return Some(entry);
            }
            let own = Outdated {
                value: Arc::clone(&entry.value),
                touched: Touched::default(),
            };
            let mut candidates = entry.outdated.lock().clone().into_iter().chain([own]);
            let outdated = candidates.find(|it| is_filled_or_filling(&it.value))?;
            let last_used = *entry.last_used.lock();
            (outdated.touched.extend(quads))
                .then(|| Entry::new(entry.key.clone(), last_used, Some(outdated)))
        });
        Self(Mutex::new(entries.collect()))
    }

    /// Every slot, with the time of its entry's last use.
    fn slots(&self) -> Vec<(Instant, Slot<T>)> {
        let mut slots = Vec::new();
        for entry in self.0.lock().iter() {
            let (used, outdated) = (*entry.last_used.lock(), entry.outdated.lock());
            let both = outdated.iter().map(|it| &it.value).chain([&entry.value]);
            slots.extend(both.map(|slot| (used, Arc::clone(slot))));
        }
        slots
    }

    fn oldest_idle(&self) -> Option<(Instant, Slot<T>)> {
        let idle = self.slots().into_iter().filter(|(_, slot)| is_idle(slot));
        idle.min_by_key(|&(used, _)| used)
    }
}

impl<T> Entry<T> {
    fn new(key: Key, last_used: Instant, outdated: Option<Outdated<T>>) -> Arc<Self> {
        Arc::new(Self {
            key,
            last_used: Mutex::new(last_used),
            value: Slot::default(),
            outdated: Mutex::new(outdated),
        })
    }
}

fn is_filled_or_filling<T>(slot: &Slot<T>) -> bool {
    slot.try_lock().is_none_or(|value| value.is_some())
}

fn is_idle<T>(slot: &Slot<T>) -> bool {
    let value = slot.try_lock();
    value.is_some_and(|value| value.as_ref().is_some_and(|v| Arc::strong_count(v) == 1))
}

fn empty<T>(slot: &Slot<T>) {
    let value = slot.try_lock().and_then(|mut value| value.take());
    drop(value);
}

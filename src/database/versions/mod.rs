//! One version of the data for each query, without a lock that a slow reader could hold.
//!
//! Oxigraph takes a new snapshot for every pattern and lends none out, so a query that read the
//! store directly would see writes halfway through. Instead a query holds a [`Version`]. Before a
//! write commits, it records the old state of each quad of its [`Change`] in the undo log of every
//! version that is still being read.
//!
//! **Invariant.** A version is the store as it is now, except for the quads in its log, which are
//! present or absent as the log says. An entry is made before the store changes, and never changes.
//!
//! **Example.** The store holds `{a, b}`, and a query starts on version 1. A write deletes `a` and
//! inserts `c`: it logs "`a` present, `c` absent" in version 1, commits, and begins version 2 with an
//! empty log. A second write inserts `a` again, and version 1 keeps the entry that it has. The query
//! now scans: it takes `a` from the log, and then reads `{a, b, c}` from the store and skips the
//! logged `a` and `c`. It sees `{a, b}`.
//!
//! A bulk write is too large to log. It waits a moment for readers, and then gives their versions
//! up: their next read fails with [`Error::Outdated`]. Each version also has a [`Cache`].

mod cache;
mod change;

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use oxigraph::store::{StorageError, Store};
use oxrdf::{
    Dataset, GraphName, GraphNameRef, NamedNodeRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad,
    TermRef,
};
use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use cache::{Cache, CachedLists, Key, ListsFile, Touched};
pub(super) use change::Change;

use super::Error;
use crate::budget::{Budget, Interrupt};
use crate::projection::canonical;

/// A version that falls this many quads behind is given up, which bounds what a stalled reader keeps.
pub(super) const MAX_LAG_QUADS: usize = 1_000_000;

/// A bulk write leaves no undo log, so it waits this long for readers, and then outdates them.
const BULK_WRITE_WAIT: Duration = Duration::from_secs(3);

pub(super) type Stream<'a, T> = Box<dyn Iterator<Item = Result<T, Error>> + 'a>;

/// The versions of one store.
pub(super) struct Versions {
    store: Store,
    writing: Mutex<()>,
    /// Locked while a write commits, so that no reader starts in the middle.
    latest: Mutex<Arc<Version>>,
    alive: Mutex<Vec<Weak<Version>>>,
}

/// The right to write, which one writer has at a time.
pub(super) struct WriteLock<'a> {
    versions: &'a Versions,
    _writing: MutexGuard<'a, ()>,
}

/// The data between two writes, with what was computed from it.
pub(super) struct Version {
    store: Store,
    pub(super) cache: Arc<Cache>,
    /// Set before a later write commits. A snapshot taken while it is unset is this version.
    superseded: AtomicBool,
    /// `None` once the version is given up.
    undo: RwLock<Option<UndoLog>>,
}

/// Holds writers off, so that a snapshot of the store shows the pinned version. Drop it at once.
#[derive(Default)]
pub(super) struct SnapshotGuard<'a> {
    _log: Option<RwLockReadGuard<'a, Option<UndoLog>>>,
}

/// What later writes touched, as it was in one version. An entry never changes.
#[derive(Default)]
struct UndoLog {
    present: Dataset,
    absent: FxHashSet<Quad>,
    graphs: FxHashMap<NamedOrBlankNode, bool>,
}

impl Versions {
    pub(super) fn new(store: Store) -> Self {
        let first = Version::new(store.clone(), Arc::default());
        Self {
            store,
            writing: Mutex::default(),
            alive: Mutex::new(vec![Arc::downgrade(&first)]),
            latest: Mutex::new(first),
        }
    }

    pub(super) fn store(&self) -> &Store {
        &self.store
    }

    pub(super) fn latest(&self, budget: &Budget) -> Result<Arc<Version>, Interrupt> {
        Ok(Arc::clone(&*budget.lock(&self.latest)?))
    }

    pub(super) fn latest_cache(&self) -> Arc<Cache> {
        Arc::clone(&self.latest.lock().cache)
    }

    /// The latest version, and the older ones that are still being read.
    pub(super) fn alive(&self) -> Vec<Arc<Version>> {
        let mut alive = self.alive.lock();
        alive.retain(|version| version.strong_count() > 0);
        alive.iter().filter_map(Weak::upgrade).collect()
    }

    pub(super) fn write_lock(&self, budget: &Budget) -> Result<WriteLock<'_>, Interrupt> {
        Ok(WriteLock {
            versions: self,
            _writing: budget.lock(&self.writing)?,
        })
    }
}

impl WriteLock<'_> {
    /// Starts a new version with `commit`, which makes `change` visible in the store.
    pub(super) fn commit<T>(
        &self,
        change: &Change,
        commit: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        let versions = self.versions;
        let mut latest = versions.latest.lock();
        let is_read = |version: &Arc<Version>| {
            let own_references = 1 + usize::from(Arc::ptr_eq(version, &latest));
            Arc::strong_count(version) > own_references && version.undo.read().is_some()
        };
        let mut read = versions.alive();
        read.retain(is_read);
        match change {
            _ if read.is_empty() => {}
            Change::Listed { quads, graphs } => {
                let before = OldState::look_up(&versions.store, quads, graphs)?;
                read.iter().for_each(|version| version.log(&before));
            }
            Change::Bulk => {
                let started = Instant::now();
                while read.iter().any(is_read) && started.elapsed() < BULK_WRITE_WAIT {
                    thread::sleep(Duration::from_millis(5));
                }
                read.iter().for_each(|version| version.give_up());
            }
        }
        let next = Version::new(versions.store.clone(), change.applied_to(&latest.cache, 0));
        versions.alive.lock().push(Arc::downgrade(&next));
        *latest = next;
        Ok(commit())
    }
}

/// Whether each quad and graph of a change is in the store.
struct OldState {
    quads: Vec<(Quad, bool)>,
    graphs: FxHashMap<NamedOrBlankNode, bool>,
}

impl OldState {
    fn look_up(
        store: &Store,
        quads: &[Quad],
        graphs: &FxHashSet<NamedOrBlankNode>,
    ) -> Result<Self, StorageError> {
        let mut graphs = graphs.clone();
        graphs.extend(quads.iter().filter_map(|quad| match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.clone().into()),
            GraphName::BlankNode(name) => Some(name.clone().into()),
            GraphName::DefaultGraph => None,
        }));
        let graphs = (graphs.into_iter())
            .map(|graph| store.contains_named_graph(&graph).map(|is| (graph, is)));
        let quads = quads.iter().map(|quad| {
            let stored = Quad {
                object: canonical(quad.object.as_ref()),
                ..quad.clone()
            };
            store.contains(quad).map(|is| (stored, is))
        });
        Ok(Self {
            quads: quads.collect::<Result<_, _>>()?,
            graphs: graphs.collect::<Result<_, _>>()?,
        })
    }
}

impl Version {
    fn new(store: Store, cache: Arc<Cache>) -> Arc<Self> {
        Arc::new(Self {
            store,
            cache,
            superseded: AtomicBool::new(false),
            undo: RwLock::new(Some(UndoLog::default())),
        })
    }

    fn log(&self, before: &OldState) {
        let mut log = self.undo.write();
        self.superseded.store(true, SeqCst);
        let Some(undo) = &mut *log else { return };
        for (quad, is_present) in &before.quads {
            if undo.absent.contains(quad) || undo.present.contains(quad) {
                continue;
            } else if *is_present {
                undo.present.insert(quad);
            } else {
                undo.absent.insert(quad.clone());
            }
        }
        for (graph, is_present) in &before.graphs {
            undo.graphs.entry(graph.clone()).or_insert(*is_present);
        }
        if undo.present.len() + undo.absent.len() + undo.graphs.len() > MAX_LAG_QUADS {
            *log = None;
        }
    }

    fn give_up(&self) {
        let mut log = self.undo.write();
        self.superseded.store(true, SeqCst);
        *log = None;
    }

    /// `None` if the store has moved on.
    pub(super) fn pin(&self) -> Option<SnapshotGuard<'_>> {
        let log = self.undo.read();
        self.is_current()
            .then_some(SnapshotGuard { _log: Some(log) })
    }

    /// Whether every snapshot of the store that was taken before this call shows this version.
    pub(super) fn is_current(&self) -> bool {
        !self.superseded.load(SeqCst)
    }

    fn undo(&self) -> Result<impl std::ops::Deref<Target = UndoLog>, Error> {
        RwLockReadGuard::try_map(self.undo.read(), Option::as_ref).map_err(|_| Error::Outdated)
    }

    pub(super) fn quads(
        self: &Arc<Self>,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: Option<GraphNameRef<'_>>,
    ) -> Stream<'static, Quad> {
        // The snapshot comes first: the log then covers every write that it shows.
        let stored = (self.store).quads_for_pattern(subject, predicate, object, graph);
        if self.is_current() {
            return Box::new(stored.map(|quad| Ok(quad?)));
        }
        let object = object.map(canonical);
        let object = object.as_ref().map(TermRef::from);
        let restored: FxHashSet<Quad> = match self.undo() {
            Ok(undo) => (undo.present)
                .quads_for_pattern(subject, predicate, object, graph)
                .map(Quad::from)
                .collect(),
            Err(error) => return Box::new([Err(error)].into_iter()),
        };
        let first: Vec<_> = restored.iter().cloned().map(Ok).collect();
        let version = Arc::clone(self);
        let untouched = move |quad: Quad| {
            let touched = restored.contains(&quad) || version.undo()?.absent.contains(&quad);
            Ok((!touched).then_some(quad))
        };
        let rest = stored.map(move |quad| untouched(quad?));
        Box::new(first.into_iter().chain(rest.filter_map(Result::transpose)))
    }

    /// Collected at once, because in memory an open listing blocks the creation of graphs.
    pub(super) fn named_graphs(&self) -> Result<Vec<NamedOrBlankNode>, Error> {
        let mut graphs: Vec<_> = self.store.named_graphs().collect::<Result<_, _>>()?;
        let undo = self.undo()?;
        graphs.retain(|graph| !undo.graphs.contains_key(graph));
        let restored = undo.graphs.iter().filter(|(_, is_present)| **is_present);
        graphs.extend(restored.map(|(graph, _)| graph.clone()));
        Ok(graphs)
    }

    pub(super) fn contains_named_graph(
        &self,
        graph: NamedOrBlankNodeRef<'_>,
    ) -> Result<bool, Error> {
        let is_stored = self.store.contains_named_graph(graph)?;
        let logged = self.undo()?.graphs.get(&graph.into_owned()).copied();
        Ok(logged.unwrap_or(is_stored))
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::BlankNode;

    use super::*;

    fn graphs(numbers: std::ops::Range<usize>) -> OldState {
        let graph = |number| (BlankNode::new_from_unique_id(number as u128).into(), false);
        OldState {
            quads: Vec::new(),
            graphs: numbers.map(graph).collect(),
        }
    }

    #[test]
    fn a_version_is_given_up_just_past_the_limit() {
        let version = Version::new(Store::new().unwrap(), Arc::default());
        version.log(&graphs(0..MAX_LAG_QUADS));
        assert!(version.quads(None, None, None, None).next().is_none());
        version.log(&graphs(0..1));
        assert!(version.undo().is_ok(), "a second touch adds nothing");
        version.log(&graphs(MAX_LAG_QUADS..MAX_LAG_QUADS + 1));
        let first = version.quads(None, None, None, None).next();
        assert!(matches!(first, Some(Err(Error::Outdated))));
    }

    #[test]
    fn a_pin_holds_writers_off_and_a_superseded_version_gives_none() {
        let version = Version::new(Store::new().unwrap(), Arc::default());
        let pin = version.pin().unwrap();
        assert!(version.undo.try_write().is_none());
        drop(pin);
        version.log(&graphs(0..1));
        assert!(version.pin().is_none());
    }
}

//! How a session gets a projection: from the cheapest source that it has.
//!
//! 1. The cache has it, or has an outdated one to patch.
//! 2. Edge lists hold its quads: from the load, from an earlier projection, or from a file.
//! 3. It is read from the store, into edge lists.
//!
//! A bound question can do without, and read only the neighbourhood of its ends. That is cheaper once
//! and dearer in the long run. So such reads are added up, and when they have cost about as much as
//! the projection would, it is made.

use std::sync::Arc;
use std::time::{Duration, Instant};

use oxrdf::{NamedNodeRef, NamedOrBlankNodeRef, Quad, TermRef, Triple};

use super::session::{Session, View};
use super::versions::{CachedLists, Key, Stream, Touched};
use super::{Error, Request};
use crate::grammar::Grammar;
use crate::projection::{BoundEnds, EdgeLists, Graph, Projection};
use crate::sparql::Host;

/// Fewer edges are projected in a few milliseconds. Nothing is done to spare that.
pub(super) const SMALL_GRAPH_EDGES: usize = 4096;

/// What one read around a bound end costs, in edges projected from the store. It is rounded up, to
/// bound the reads that are in vain when the neighbourhood is the whole graph.
const STORE_EDGES_PER_READ: usize = 4;

/// The same in edges that are patched, or projected from edge lists.
const LISTED_EDGES_PER_READ: usize = 64;

/// Setting a closure up on a neighbourhood costs as much as this many reads.
const READS_PER_NEIGHBOURHOOD: usize = 32;

/// A file of edge lists has about this many bytes for an edge.
const FILE_BYTES_PER_EDGE: u64 = 64;

/// Reading one edge from a store on disk takes as long as reading this many from a file of lists.
const FILE_EDGES_PER_STORE_EDGE: usize = 64;

/// The graphs of a key, as a session sees them.
struct Merged<'s, 'a> {
    session: &'s Session<'a>,
    key: &'s Key,
}

impl<'a> Merged<'_, 'a> {
    fn quads(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Stream<'a, Quad> {
        let read = |graph| self.session.read(subject, predicate, object, graph);
        let Some(graphs) = self.key.graphs() else {
            return read(None);
        };
        let scans: Vec<_> = graphs.iter().map(|it| read(Some(it.as_ref()))).collect();
        Box::new(scans.into_iter().flatten())
    }
}

impl Graph for Merged<'_, '_> {
    type Error = Error;

    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Box<dyn Iterator<Item = Result<Triple, Error>> + '_> {
        let subject = match subject {
            Some(TermRef::NamedNode(node)) => Some(node.into()),
            Some(TermRef::BlankNode(node)) => Some(node.into()),
            Some(TermRef::Literal(_) | TermRef::Triple(_)) => return Box::new(std::iter::empty()),
            None => None,
        };
        let quads = self.quads(subject, predicate, object);
        Box::new(quads.map(|quad| quad.map(Triple::from)))
    }
}

impl Session<'_> {
    /// The projection of `key`, and the time that it took unless it was cached.
    pub(super) fn project(&self, key: &Key) -> Result<(Arc<Projection>, Option<Duration>), Error> {
        if let Some((projection, time)) = &self.request.projection {
            return Ok((Arc::clone(projection), Some(*time)));
        }
        let (budget, mut started) = (&self.request.budget, None);
        let projections = &self.cache.projections;
        let projection = projections.get_or_make(key.clone(), budget, |outdated| {
            started = Some(Instant::now());
            if let Some(outdated) = outdated
                && let Some(old) = outdated.value(budget)?
                && let touched = outdated.touched.affecting(key)
                && old.is_worth_patching(touched.len())
            {
                return self.patch(old, &touched, key);
            }
            let (lists, touched) = match self.cached_lists(key)? {
                Some(found) => found,
                None => (self.read_lists(key)?, Vec::new()),
            };
            let projection = lists.project(&key.needs, key.graphs(), budget)?;
            drop(lists);
            self.patch(Arc::new(projection), &touched, key)
        })?;
        Ok((projection, started.map(|started| started.elapsed())))
    }

    fn patch(
        &self,
        old: Arc<Projection>,
        touched: &[Arc<Quad>],
        key: &Key,
    ) -> Result<Arc<Projection>, Error> {
        let triples = touched.iter().map(|quad| Quad::as_ref(quad).into());
        let graph = Merged { session: self, key };
        let patched = old.patched(triples, &graph, &self.request.budget)?;
        Ok(patched.map_or(old, Arc::new))
    }

    /// Edge lists that hold what `key` needs, and the quads that were written since.
    #[expect(clippy::type_complexity, reason = "a pair that is used once")]
    fn cached_lists(&self, key: &Key) -> Result<Option<(Arc<EdgeLists>, Vec<Arc<Quad>>)>, Error> {
        for cached in self.cache.edge_lists() {
            let is_file_quicker =
                |edges| !self.has_fewer_edges(key, edges / FILE_EDGES_PER_STORE_EDGE);
            if cached.scope.covers(key)
                && let Some(lists) = self.request.fetch_lists(&cached, is_file_quicker)?
                && let touched = cached.touched.affecting(key)
                && touched.len() <= lists.count(&key.needs, key.graphs()) / 2
            {
                return Ok(Some((lists, touched)));
            }
        }
        Ok(None)
    }

    fn read_lists(&self, key: &Key) -> Result<Arc<EdgeLists>, Error> {
        // It is in the cache while it is read, so that writes meanwhile hand it on to later versions.
        let cached = CachedLists::new(key.clone(), Touched::default());
        let mut slot = cached.lists.lock();
        self.cache.add_edge_lists(Arc::clone(&cached));
        let graph = Merged { session: self, key };
        let scan = |predicate: Option<NamedNodeRef<'_>>| graph.quads(None, predicate, None);
        let lists = Arc::new(EdgeLists::read(&key.needs, scan, &self.request.budget)?);
        if lists.count(&key.needs, None) >= SMALL_GRAPH_EDGES {
            *slot = Some(Arc::clone(&lists));
            drop(slot);
            if matches!(self.view, View::Committed(_)) {
                self.request.database.save_lists(&cached, &lists);
            }
        }
        Ok(lists)
    }

    /// The neighbourhood of `ends`, unless the projection of `key` is the better buy.
    pub(super) fn project_around(
        &self,
        grammar: &Grammar,
        ends: &BoundEnds,
        key: &Key,
    ) -> Result<Option<Projection>, Error> {
        if self.request.projection.is_some() || self.cache.projections.get(key).is_some() {
            return Ok(None);
        }
        let listed = self.listed_edges(key);
        let costs_less_than = |reads: usize| match listed {
            Some(edges) => edges < SMALL_GRAPH_EDGES.max(reads * LISTED_EDGES_PER_READ),
            None => self.has_fewer_edges(key, SMALL_GRAPH_EDGES.max(reads * STORE_EDGES_PER_READ)),
        };
        let mut reads = self.cache.reads.lock().remove(key).unwrap_or_default();
        reads.done += READS_PER_NEIGHBOURHOOD;
        let mut may_read = || {
            reads.done += 1;
            if reads.done > reads.allowed {
                // Doubling keeps the cost of counting in proportion.
                reads.allowed = (2 * reads.done).max(SMALL_GRAPH_EDGES / STORE_EDGES_PER_READ);
                return !costs_less_than(reads.done);
            }
            true
        };
        let graph = Merged { session: self, key };
        let found = Projection::around(grammar, ends, &graph, &mut may_read, &self.request.budget)?;
        if found.is_some() {
            let mut all = self.cache.reads.lock();
            if all.len() >= 256 {
                all.clear();
            }
            all.insert(key.clone(), reads);
        }
        Ok(found)
    }

    /// About how many edges the projection has, if it can be made without the store.
    fn listed_edges(&self, key: &Key) -> Option<usize> {
        if let Some(outdated) = self.cache.projections.get_outdated(key) {
            return Some(outdated.edge_count());
        }
        let all = self.cache.edge_lists();
        let cached = all.iter().find(|cached| cached.scope.covers(key))?;
        match cached.lists.try_lock().and_then(|lists| lists.clone()) {
            Some(lists) => Some(lists.count(&key.needs, key.graphs())),
            None => cached.file_edges(),
        }
    }

    /// Whether projecting would read fewer than `edges` triples from the store. It counts no further.
    fn has_fewer_edges(&self, key: &Key, edges: usize) -> bool {
        let host: &dyn Host<'_> = self;
        let counted = host.count_triples(key.needs.scans(), &key.graph, edges);
        let count_decoded = || {
            let graph = Merged { session: self, key };
            let quads = (key.needs.scans()).flat_map(|it| graph.quads(None, it, None));
            quads.take(edges).count()
        };
        counted.unwrap_or_else(count_decoded) < edges
    }
}

impl Request {
    /// The lists of `cached`. If they are only in a file, it is read if `is_worth` so many edges.
    pub(super) fn fetch_lists(
        &self,
        cached: &CachedLists,
        is_worth: impl FnOnce(usize) -> bool,
    ) -> Result<Option<Arc<EdgeLists>>, Error> {
        let mut slot = self.budget.lock(&cached.lists)?;
        let file = cached.file.lock().clone();
        // Lists that take most of the memory would leave none for the closure.
        let room = self.budget.memory().limit() as u64 / 3;
        if let (None, Some(file)) = (&*slot, file.filter(|file| file.bytes < room))
            && cached.file_edges().is_some_and(is_worth)
        {
            *slot = self.database.read_lists(&file, &self.budget).map(Arc::new);
            self.budget.check()?;
            if slot.is_none() {
                *cached.file.lock() = None;
            }
        }
        Ok(slot.clone())
    }
}

impl CachedLists {
    /// About how many edges their file holds.
    fn file_edges(&self) -> Option<usize> {
        usize::try_from(self.file.lock().as_ref()?.bytes / FILE_BYTES_PER_EDGE).ok()
    }
}

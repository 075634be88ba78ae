//! Changing the data: SPARQL updates (`update`, with its `template`s) and files (`loading`).
//!
//! Both go through a [`Writer`]: an Oxigraph transaction that lists what it touches, so that the
//! commit can tell running queries and the caches.

mod loading;
mod recorder;
mod template;
mod update;

use std::cell::RefCell;
use std::sync::Arc;

use oxigraph::store::Transaction;
use oxrdf::{GraphNameRef, NamedOrBlankNode, NamedOrBlankNodeRef, QuadRef};

pub(crate) use loading::Atomicity;

use self::recorder::Recorder;
use super::session::{Session, View};
use super::versions::{Cache, Change, WriteLock};
use super::{Error, Request};

pub(crate) struct Writer<'a> {
    pub(super) request: &'a Request,
    pub(super) transaction: Transaction<'a>,
    pub(super) change: Change,
    /// The cache of the last [`session`](Self::session), and how many quads of `change` it has seen.
    cache: RefCell<(Arc<Cache>, usize)>,
    recorder: Recorder,
    /// Whether no quad was removed so far. Edge lists can record nothing else.
    only_inserts: bool,
    /// Declared by loaded files, and of no use unless they are committed.
    pub(super) prefixes: Vec<(String, String)>,
}

impl Request {
    /// Commits all that `write` does if it succeeds, and else nothing.
    pub(crate) fn write<T>(
        &self,
        write: impl FnOnce(&mut Writer<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.ensure_writable()?;
        self.initialise(write)
    }

    /// Like [`write`](Self::write), for the first data of a database that may be read-only.
    pub(crate) fn initialise<T>(
        &self,
        write: impl FnOnce(&mut Writer<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let lock = self.database.0.versions.write_lock(&self.budget)?;
        let mut writer = Writer {
            request: self,
            transaction: self.database.store().start_transaction()?,
            change: Change::none(),
            cache: RefCell::new((self.database.0.versions.latest_cache(), 0)),
            recorder: Recorder::default(),
            only_inserts: true,
            prefixes: Vec::new(),
        };
        let value = self.guard(|| write(&mut writer))?;
        lock.commit(&writer.change, || writer.transaction.commit())??;
        writer.recorder.finish(self);
        self.database.add_prefixes(writer.prefixes);
        Ok(value)
    }

    pub(super) fn write_lock(&self) -> Result<WriteLock<'_>, Error> {
        self.ensure_writable()?;
        Ok(self.database.0.versions.write_lock(&self.budget)?)
    }

    fn ensure_writable(&self) -> Result<(), Error> {
        if self.database.options().read_only {
            return Err(Error::ReadOnly);
        }
        Ok(())
    }
}

impl Writer<'_> {
    /// A session that sees what was written so far.
    pub(super) fn session(&self) -> Session<'_> {
        let (cache, applied) = &mut *self.cache.borrow_mut();
        if self.change.is_bulk() || *applied < self.change.len() {
            (*cache, *applied) = (self.change.applied_to(cache, *applied), self.change.len());
        }
        let view = View::Pending(&self.transaction);
        Session::new(self.request, view, Arc::clone(cache))
    }

    #[inline]
    pub(crate) fn insert(&mut self, quad: QuadRef<'_>) {
        self.request.budget.checkpoint();
        self.change.add_quad(quad);
        self.recorder.push(quad);
        self.transaction.insert(quad);
    }

    pub(super) fn remove(&mut self, quad: QuadRef<'_>) {
        self.request.budget.checkpoint();
        self.change.add_quad(quad);
        (self.recorder, self.only_inserts) = (Recorder::default(), false);
        self.transaction.remove(quad);
    }

    pub(super) fn is_empty(&self) -> Result<bool, Error> {
        Ok(self.transaction.is_empty()?)
    }

    pub(super) fn graphs(&self) -> Result<Vec<NamedOrBlankNode>, Error> {
        Ok(self.transaction.named_graphs().collect::<Result<_, _>>()?)
    }

    pub(crate) fn contains_graph(&self, graph: NamedOrBlankNodeRef<'_>) -> Result<bool, Error> {
        Ok(self.transaction.contains_named_graph(graph)?)
    }

    pub(crate) fn create_graph(&mut self, graph: NamedOrBlankNodeRef<'_>) {
        self.change.add_graph(graph);
        self.transaction.insert_named_graph(graph);
    }

    pub(crate) fn clear_graph(&mut self, graph: GraphNameRef<'_>) -> Result<(), Error> {
        self.list(Some(graph))?;
        Ok(self.transaction.clear_graph(graph)?)
    }

    pub(crate) fn drop_graph(&mut self, graph: NamedOrBlankNodeRef<'_>) -> Result<(), Error> {
        self.list(Some(graph.into()))?;
        self.change.add_graph(graph);
        Ok(self.transaction.remove_named_graph(graph)?)
    }

    /// Removes every quad and every named graph.
    pub(crate) fn clear(&mut self) -> Result<(), Error> {
        self.list(None)?;
        for graph in self.graphs()? {
            self.change.add_graph(graph.as_ref());
        }
        Ok(self.transaction.clear()?)
    }

    /// Lists the quads that are about to be removed.
    fn list(&mut self, graph: Option<GraphNameRef<'_>>) -> Result<(), Error> {
        self.request.budget.check()?;
        for quad in self.transaction.quads_for_pattern(None, None, None, graph) {
            self.change.add_quad(quad?.as_ref());
            (self.recorder, self.only_inserts) = (Recorder::default(), false);
            if self.change.is_bulk() {
                break;
            }
        }
        Ok(())
    }
}

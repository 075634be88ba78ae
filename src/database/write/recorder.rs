//! Making edge lists from the quads of a load as they pass, so that no query has to read them back.
//!
//! The thread that parses has time for this, since the one that inserts is the slower.

use std::sync::Arc;

use oxrdf::QuadRef;

use crate::database::projecting::SMALL_GRAPH_EDGES;
use crate::database::versions::{CachedLists, Key, Touched};
use crate::database::{Error, Request};
use crate::projection::{Builder, Needs};
use crate::sparql::ActiveGraph;

/// The lists are given up when they pass the memory limit divided by this.
const MEMORY_DIVISOR: usize = 4;

/// Has every quad of the store, or has given up.
#[derive(Default)]
pub(in crate::database) struct Recorder(Option<Recording>);

struct Recording {
    builder: Builder,
    /// The quads that were written between the making of the lists that this extends, and now.
    touched: Touched,
    max_bytes: usize,
}

fn whole_store() -> Key {
    Key::new(ActiveGraph::All, Needs::everything())
}

impl Recorder {
    /// For a store that is empty.
    pub(super) fn new(request: &Request) -> Self {
        let builder = Builder::new(&Needs::everything(), &request.budget);
        Self::with(builder.ok(), Touched::default(), request)
    }

    /// For any store. It records nothing unless that is empty, or has lists of all its quads.
    pub(super) fn resume(request: &Request) -> Result<Self, Error> {
        if request.database.store().is_empty()? {
            return Ok(Self::new(request));
        }
        for cached in request.database.0.versions.latest_cache().edge_lists() {
            if cached.scope.covers(&whole_store())
                && let Some(lists) = request.fetch_lists(&cached, |_| true)?
            {
                let builder = lists.to_builder(&request.budget);
                return Ok(Self::with(builder.ok(), cached.touched.clone(), request));
            }
        }
        Ok(Self::default())
    }

    fn with(builder: Option<Builder>, touched: Touched, request: &Request) -> Self {
        Self(builder.map(|builder| Recording {
            builder,
            touched,
            max_bytes: request.budget.memory().limit() / MEMORY_DIVISOR,
        }))
    }

    #[inline]
    pub(super) fn push(&mut self, quad: QuadRef<'_>) {
        self.0
            .take_if(|it| it.builder.push_quad(quad).is_err() || it.builder.bytes() > it.max_bytes);
    }

    /// Hands the lists to the cache. Call it after the commit, with the write lock still held.
    pub(super) fn finish(self, request: &Request) {
        let Some(recording) = self.0 else { return };
        let (lists, scope) = (recording.builder.into_lists(), whole_store());
        if lists.count(&scope.needs, None) >= SMALL_GRAPH_EDGES {
            let cached = CachedLists::new(scope, recording.touched);
            request.database.save_lists(&cached, &lists);
            *cached.lists.lock() = Some(Arc::new(lists));
            (request.database.0.versions.latest_cache()).add_edge_lists(cached);
        }
    }
}

//! Making edge lists from the quads of a load as they pass, so that no query has to read them back.
//!
//! The thread that parses has time for this, since the one that inserts is the slower.

use std::sync::Arc;

use oxrdf::{Quad, QuadRef};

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
    /// Starts with what the store holds, and with the `inserted` quads that are not yet committed.
    ///
    /// A small store is read. Of a large one it needs the lists, and copies them only if the load
    /// `is_bulk`: a smaller load costs less as a patch.
    pub(super) fn start(
        request: &Request,
        inserted: &[Quad],
        is_bulk: bool,
    ) -> Result<Self, Error> {
        let all = request.database.0.versions.latest_cache().edge_lists();
        let mut recorder = match all.iter().find(|it| it.scope.covers(&whole_store())) {
            Some(_) if !is_bulk => Self::default(),
            Some(cached) => {
                let lists = request.fetch_lists(cached, |_| true)?;
                let builder = lists.and_then(|lists| lists.to_builder(&request.budget).ok());
                Self::with(builder, cached.touched.clone(), request)
            }
            None => {
                let builder = Builder::new(&Needs::everything(), &request.budget).ok();
                let mut recorder = Self::with(builder, Touched::default(), request);
                for (count, quad) in request.database.store().iter().enumerate() {
                    if count == SMALL_GRAPH_EDGES {
                        return Ok(Self::default());
                    }
                    recorder.push(quad?.as_ref());
                }
                recorder
            }
        };
        inserted
            .iter()
            .for_each(|quad| recorder.push(quad.as_ref()));
        Ok(recorder)
    }

    pub(super) fn is_recording(&self) -> bool {
        self.0.is_some()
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

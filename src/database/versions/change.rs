//! What a write has touched.

use std::sync::Arc;

use oxrdf::{NamedOrBlankNode, NamedOrBlankNodeRef, Quad, QuadRef};
use rustc_hash::FxHashSet;

use super::Cache;

/// The largest write that does not wait for running queries, in quads. Listing more would slow the
/// write down and double its memory.
const MAX_LISTED_QUADS: usize = 100_000;

/// The quads and graphs that a write inserts or removes. Listing one in vain is harmless.
pub(in crate::database) enum Change {
    Listed {
        quads: Vec<Quad>,
        graphs: FxHashSet<NamedOrBlankNode>,
    },
    /// Anything may have changed.
    Bulk,
}

impl Change {
    pub(in crate::database) fn none() -> Self {
        Self::Listed {
            quads: Vec::new(),
            graphs: FxHashSet::default(),
        }
    }

    pub(in crate::database) fn is_bulk(&self) -> bool {
        matches!(self, Self::Bulk)
    }

    #[inline]
    pub(in crate::database) fn add_quad(&mut self, quad: QuadRef<'_>) {
        match self {
            Self::Listed { quads, .. } if quads.len() < MAX_LISTED_QUADS => quads.push(quad.into()),
            Self::Listed { .. } => *self = Self::Bulk,
            Self::Bulk => {}
        }
    }

    pub(in crate::database) fn add_graph(&mut self, graph: NamedOrBlankNodeRef<'_>) {
        if let Self::Listed { graphs, .. } = self {
            graphs.insert(graph.into());
        }
    }

    /// Whether one more quad makes it a bulk write.
    pub(in crate::database) fn is_full(&self) -> bool {
        self.len() == MAX_LISTED_QUADS
    }

    /// How many quads are listed.
    pub(in crate::database) fn len(&self) -> usize {
        match self {
            Self::Listed { quads, .. } => quads.len(),
            Self::Bulk => 0,
        }
    }

    /// What `cache` becomes, which has seen the first `applied` quads already.
    pub(in crate::database) fn applied_to(&self, cache: &Cache, applied: usize) -> Arc<Cache> {
        match self {
            Self::Listed { quads, .. } => cache.after(&quads[applied..]),
            Self::Bulk => Arc::default(),
        }
    }
}

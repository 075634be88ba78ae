//! What a write has touched.

use oxrdf::{GraphNameRef, NamedNodeRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, QuadRef};
use rustc_hash::FxHashSet;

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

    /// Each predicate that was touched, with its graph. `None` for a bulk write.
    pub(in crate::database) fn predicates(
        &self,
    ) -> Option<FxHashSet<(GraphNameRef<'_>, NamedNodeRef<'_>)>> {
        let Self::Listed { quads, .. } = self else {
            return None;
        };
        let quads = quads.iter().map(Quad::as_ref);
        Some((quads.map(|quad| (quad.graph_name, quad.predicate))).collect())
    }
}

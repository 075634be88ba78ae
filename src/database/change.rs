//! What a write has touched.

use oxrdf::{GraphNameRef, NamedNodeRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, QuadRef};
use rustc_hash::FxHashSet;

/// A write of more quads is a bulk write. Listing them would slow it down and double its memory.
const MAX_LISTED_QUADS: usize = 100_000;

/// The quads and graphs that a write inserts or removes. Listing one in vain is harmless.
pub(super) enum Change {
    Listed {
        quads: Vec<Quad>,
        graphs: FxHashSet<NamedOrBlankNode>,
    },
    /// Anything may have changed.
    Bulk,
}

impl Change {
    pub(super) fn none() -> Self {
        Self::Listed {
            quads: Vec::new(),
            graphs: FxHashSet::default(),
        }
    }

    pub(super) fn is_bulk(&self) -> bool {
        matches!(self, Self::Bulk)
    }

    #[inline]
    pub(super) fn add_quad(&mut self, quad: QuadRef<'_>) {
        match self {
            Self::Listed { quads, .. } if quads.len() < MAX_LISTED_QUADS => quads.push(quad.into()),
            Self::Listed { .. } => *self = Self::Bulk,
            Self::Bulk => {}
        }
    }

    pub(super) fn add_graph(&mut self, graph: NamedOrBlankNodeRef<'_>) {
        if let Self::Listed { graphs, .. } = self {
            graphs.insert(graph.into());
        }
    }

    /// Each predicate that was touched, with its graph. `None` for a bulk write.
    pub(super) fn predicates(&self) -> Option<FxHashSet<(GraphNameRef<'_>, NamedNodeRef<'_>)>> {
        let Self::Listed { quads, .. } = self else {
            return None;
        };
        let quads = quads.iter().map(Quad::as_ref);
        Some((quads.map(|quad| (quad.graph_name, quad.predicate))).collect())
    }
}

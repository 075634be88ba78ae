//! The pairs that a question asks for, as rows of node numbers.

use std::iter;
use std::ops::Range;
use std::sync::Arc;

use oxrdf::Term;

use crate::budget::Budget;
use crate::closure::{Closure, ClosureError, Direction};
use crate::index::narrow;
use crate::matrix::{Node, Relation, Row};
use crate::projection::Projection;

/// Computed pairs. They need neither the store nor their request any more.
pub(crate) struct PairRows {
    pub(in crate::database) projection: Arc<Projection>,
    /// `Backward` where each row holds the sources of one target.
    pub(in crate::database) direction: Direction,
    pub(in crate::database) rows: Rows,
    /// Ends without an edge that the empty path relates to themselves. Their numbers follow those of
    /// the graph's nodes.
    pub(in crate::database) loops: Vec<Term>,
}

#[derive(Clone)]
pub(in crate::database) enum Rows {
    All(Arc<Relation>),
    Given(Arc<[(Node, Row)]>),
}

impl PairRows {
    /// All node numbers are below this.
    pub(super) fn nodes(&self) -> usize {
        self.projection.graph_nodes() + self.loops.len()
    }

    pub(super) fn term(&self, node: Node) -> Term {
        match (node as usize).checked_sub(self.projection.graph_nodes()) {
            Some(place) => self.loops[place].clone(),
            None => self.projection.term(node),
        }
    }

    /// The origins that have a pair, in runs of neighbours that have the same row.
    pub(super) fn runs(&self) -> impl Iterator<Item = (Range<Node>, Row)> + Send + use<> {
        let (rows, graph_nodes) = (self.rows.clone(), narrow(self.projection.graph_nodes()));
        let mut next = 0;
        let runs = iter::from_fn(move || match &rows {
            Rows::All(relation) => (next < graph_nodes).then(|| {
                let first = next;
                next = relation.end_of_run(first).min(graph_nodes);
                (first..next, relation.row(first))
            }),
            Rows::Given(given) => given.get(next as usize).map(|(origin, row)| {
                next += 1;
                (*origin..origin + 1, row.clone())
            }),
        });
        let loops = graph_nodes..narrow(self.nodes());
        let loops = loops.map(|it| (it..it + 1, Row::from_sorted(&[it])));
        loops.chain(runs.filter(|(_, row)| !row.is_empty()))
    }

    /// Each origin that has a pair, with its row.
    pub(super) fn rows(&self) -> impl Iterator<Item = (Node, Row)> + Send + use<> {
        (self.runs()).flat_map(|(origins, row)| origins.zip(iter::repeat(row)))
    }

    /// Each pair as source and target.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (Node, Node)> + Send + use<> {
        let direction = self.direction;
        let pairs = (self.rows()).flat_map(|(origin, row)| iter::repeat(origin).zip(row.iter()));
        pairs.map(move |(origin, other)| match direction {
            Direction::Forward => (origin, other),
            Direction::Backward => (other, origin),
        })
    }

    pub(super) fn len(&self) -> u64 {
        let in_rows: u64 = match &self.rows {
            Rows::All(relation) => relation.count_from_first(self.projection.graph_nodes()),
            Rows::Given(given) => given.iter().map(|(_, row)| row.len() as u64).sum(),
        };
        in_rows + self.loops.len() as u64
    }
}

/// Computed pairs, which may still lie on the workers of a cluster. Reading those can fail.
pub(super) struct PairSource {
    /// It has no rows if there are `remote` ones.
    pub(super) local: PairRows,
    /// A closure of which every row is wanted, with the number of its pairs.
    pub(super) remote: Option<(Arc<Closure>, u64)>,
}

impl PairSource {
    pub(super) fn len(&self) -> u64 {
        self.local.len() + self.remote.as_ref().map_or(0, |&(_, pairs)| pairs)
    }

    /// Origins with their rows. They end after an error.
    pub(super) fn rows(
        &self,
        budget: &Budget,
    ) -> Result<impl Iterator<Item = Result<(Node, Row), ClosureError>> + use<>, ClosureError> {
        let nodes = 0..narrow(self.local.projection.graph_nodes());
        let scan = (self.remote.as_ref()).map(|(closure, _)| closure.scan(nodes, budget));
        let remote = scan.transpose()?.into_iter().flatten();
        let filled = remote.filter(|row| !row.as_ref().is_ok_and(|(_, row)| row.is_empty()));
        Ok(self.local.rows().map(Ok).chain(filled))
    }
}

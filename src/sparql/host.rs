//! What a query needs from the database that runs it.

use std::fmt;
use std::sync::Arc;

use oxrdf::{
    GraphName, GraphNameRef, NamedNodeRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, Term,
    TermRef, Variable,
};
use spareval::{QueryDatasetSpecification, QuerySolutionIter};
use spargebra::Query;
use spargebra::term::NamedNodePattern;

use super::algebra::{as_count, count, select, slice, triple, union};
use super::{PairProgress, SparqlError, Walks};
use crate::budget::Budget;
use crate::closure::{Closure, Direction, Reachability, Witnesses};
use crate::grammar::Grammar;
use crate::projection::{Ends, Grounded, Needs, Projection};

pub(crate) type Stream<'a, T> = Box<dyn Iterator<Item = Result<T, SparqlError>> + 'a>;

/// The graph whose edges a pattern sees.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ActiveGraph {
    /// Usually of one graph, and perhaps of none.
    Merge(Vec<GraphName>),
    /// Oxigraph's union default graph, which takes in the store's default graph too.
    All,
}

impl ActiveGraph {
    pub(crate) fn default_of(dataset: &QueryDatasetSpecification) -> Self {
        dataset
            .default_graph_graphs()
            .map_or(Self::All, |graphs| Self::Merge(graphs.to_vec()))
    }

    pub(super) fn is_of_several(&self) -> bool {
        !matches!(self, Self::Merge(graphs) if graphs.len() < 2)
    }

    /// The dataset whose default graph this is.
    pub(super) fn as_dataset(&self) -> QueryDatasetSpecification {
        let mut dataset = QueryDatasetSpecification::new();
        match self {
            Self::Merge(graphs) => dataset.set_default_graph(graphs.clone()),
            Self::All => dataset.set_default_graph_as_union(),
        }
        dataset
    }
}

/// One version of the data, with the named grammars, the caches and the budget of one request.
pub(crate) trait Host<'a> {
    /// With no `graph`, the quads of every graph, the default one too.
    fn quads(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: Option<GraphNameRef<'_>>,
    ) -> Stream<'a, Quad>;

    fn named_graphs(&self) -> Stream<'a, NamedOrBlankNode>;

    fn contains_named_graph(&self, graph: NamedOrBlankNodeRef<'_>) -> Result<bool, SparqlError>;

    /// Oxigraph's own evaluation of a plain `SELECT`, unless it cannot see this version of the data.
    fn select(
        &self,
        query: Query,
        dataset: QueryDatasetSpecification,
        bindings: Vec<(Variable, Term)>,
    ) -> Option<QuerySolutionIter<'a>>;

    /// The grammar `grammar:NAME`.
    fn grammar(&self, name: &str) -> Result<Grammar, SparqlError>;

    /// Ties a grammar to a graph. `label` names it in warnings; a property path has none and gets none.
    fn paths(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: Ends,
    ) -> Result<Arc<dyn Paths>, SparqlError>;

    /// Like [`paths`](Self::paths), where the choice among several shortest paths will be seen.
    fn paths_for_witnesses(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: Ends,
    ) -> Result<Arc<dyn Paths>, SparqlError>;

    /// Like [`paths`](Self::paths), but good for the row of `origin` alone, and with node numbers of
    /// its own. `None` where the whole graph is the cheaper.
    fn paths_around(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        direction: Direction,
        origin: &Term,
    ) -> Result<Option<Arc<dyn Paths>>, SparqlError>;

    fn cached_projection(&self, needs: Needs, graph: &ActiveGraph) -> Option<Arc<Projection>>;

    fn walks(&self) -> &Arc<Walks>;

    fn budget(&self) -> &Budget;

    /// Whether the rows of closures lie in other processes, and may not all fit into this one.
    fn has_remote_rows(&self) -> bool;

    /// Ends the query. An error returned to Oxigraph would be lost in `EXISTS`, `MINUS` or `OFFSET`.
    fn fail(&self, error: SparqlError) -> !;

    /// Adds a line to the query's explanation.
    fn explain(&self, note: fmt::Arguments<'_>);

    fn pair_progress(&self) -> Arc<PairProgress>;
}

impl<'a> dyn Host<'a> + '_ {
    pub(super) fn ok<T>(&self, result: Result<T, impl Into<SparqlError>>) -> T {
        result.unwrap_or_else(|error| self.fail(error.into()))
    }

    /// Whether `term` is the subject or the object of some triple of `graph`.
    pub(crate) fn has_node(&self, term: TermRef<'_>, graph: &ActiveGraph) -> bool {
        let occurs = |subject, object| {
            let first = self.triples(subject, None, object, graph).next();
            self.ok(first.transpose()).is_some()
        };
        as_subject(term).is_some_and(|subject| occurs(Some(subject), None))
            || occurs(None, Some(term))
    }

    /// How many triples of `graph` have one of `predicates`, where `None` is any, up to `limit`. No term
    /// is decoded. `None` if [`select`](Host::select) cannot tell.
    pub(crate) fn count_triples<'p>(
        &self,
        predicates: impl Iterator<Item = Option<NamedNodeRef<'p>>>,
        graph: &ActiveGraph,
        limit: usize,
    ) -> Option<usize> {
        let [subject, any, object, size] = ["s", "p", "o", "size"].map(Variable::new_unchecked);
        let scans = predicates.map(|predicate| {
            let predicate: NamedNodePattern =
                predicate.map_or(any.clone().into(), |iri| iri.into_owned().into());
            triple(subject.clone(), predicate, object.clone())
        });
        let counted = count(slice(union(scans.collect()), limit), size.clone());
        let mut rows = self.select(select(counted, vec![size]), graph.as_dataset(), Vec::new())?;
        self.ok(rows.next()?).get(0).map(as_count)
    }

    /// The matching triples of `graph`, each as often as it is stored.
    pub(super) fn triples(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: &ActiveGraph,
    ) -> Stream<'a, Quad> {
        let quads = |graph| self.quads(subject, predicate, object, graph);
        match graph {
            ActiveGraph::All => quads(None),
            ActiveGraph::Merge(graphs) if graphs.len() == 1 => quads(Some(graphs[0].as_ref())),
            ActiveGraph::Merge(graphs) => {
                let parts = graphs.iter().map(|graph| quads(Some(graph.as_ref())));
                Box::new(parts.collect::<Vec<_>>().into_iter().flatten())
            }
        }
    }
}

/// One grammar on one graph.
pub(crate) trait Paths {
    fn projection(&self) -> &Projection;

    fn closure(&self, direction: Direction) -> &Arc<Closure>;

    /// For a question about one pair of that closure.
    fn reachability(&self, direction: Direction) -> &Reachability;

    /// With the problem that names the terminals of their paths.
    fn witnesses(&self, budget: &Budget) -> Result<(Arc<Witnesses>, Arc<Grounded>), SparqlError>;
}

/// The term as the subject of a triple, if it can be one.
pub(super) fn as_subject(term: TermRef<'_>) -> Option<NamedOrBlankNodeRef<'_>> {
    match term {
        TermRef::NamedNode(node) => Some(node.into()),
        TermRef::BlankNode(node) => Some(node.into()),
        TermRef::Literal(_) | TermRef::Triple(_) => None,
    }
}

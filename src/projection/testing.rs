//! Running a grammar on a small graph, and holding a back end to the naive evaluator.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use oxrdf::{NamedNodeRef, Term, TermRef, Triple};

use super::{Builder, Ends, Graph, Grounded, Needs, Projection, ProjectionError};
use crate::budget::Budget;
use crate::closure::{Backend, Closure, Problem, Settings};
use crate::grammar::Grammar;
use crate::grammar::testing::{Features, naive_pairs, random_graph, random_syntax};
use crate::index::narrow;

impl Graph for Vec<Triple> {
    type Error = ProjectionError;

    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Box<dyn Iterator<Item = Result<Triple, ProjectionError>> + '_> {
        let mut found = self.clone();
        found.retain(|triple| {
            subject.is_none_or(|it| it == triple.subject.as_ref().into())
                && predicate.is_none_or(|it| it == triple.predicate)
                && object.is_none_or(|it| it == triple.object.as_ref())
        });
        Box::new(found.into_iter().map(Ok))
    }
}

/// The graph's nodes in their order, and the edges as text.
pub(super) fn contents(projection: &Projection) -> (Vec<Term>, HashSet<String>) {
    let nodes = (0..narrow(projection.graph_nodes())).map(|node| projection.term(node));
    let nodes: Vec<Term> = nodes.collect();
    let mut edges = HashSet::new();
    for (predicate, matrix) in projection.predicates() {
        let edge = |(from, to)| {
            format!(
                "{} {predicate} {}",
                nodes[from as usize], nodes[to as usize]
            )
        };
        edges.extend(matrix.forward().pairs().map(edge));
    }
    (nodes, edges)
}

pub(super) fn project(grammar: &Grammar, graph: &[Triple], ends: Ends) -> (Projection, Grounded) {
    let budget = Budget::unlimited();
    let mut builder = Builder::new(&Needs::new(grammar, ends), &budget).unwrap();
    for triple in graph {
        builder.push(triple.as_ref()).unwrap();
    }
    let projection = builder.finish().unwrap();
    let grounded = projection.ground(grammar, &budget).unwrap();
    (projection, grounded)
}

/// The pairs of the graph's nodes that solve `problem`.
pub(super) fn solve(
    projection: &Projection,
    problem: &Arc<Problem>,
    settings: &Settings,
) -> HashSet<(Term, Term)> {
    let closure = Closure::new(Arc::clone(problem), settings.clone());
    let relation = closure.all(&Budget::unlimited()).unwrap();
    let mut pairs = HashSet::new();
    for source in 0..narrow(projection.graph_nodes()) {
        let row = relation.row(source);
        pairs.extend(
            row.iter()
                .map(|target| (projection.term(source), projection.term(target))),
        );
    }
    pairs
}

pub(super) fn on(backend: Backend) -> Settings {
    Settings {
        backend,
        ..Settings::default()
    }
}

/// A grammar of any syntax, and a graph for it.
pub(super) fn random_case(seed: u64) -> (Grammar, Vec<Triple>) {
    let rng = &mut Rng::with_seed(seed);
    let grammar = Grammar::from_syntax(random_syntax(rng, Features::ALL)).unwrap();
    (grammar, random_graph(rng))
}

/// Holds all pairs on `backend` equal to those of the naive evaluator.
pub(super) fn check_random(backend: Backend, seeds: Range<u64>) {
    for seed in seeds {
        let (grammar, graph) = random_case(seed);
        let (projection, grounded) = project(&grammar, &graph, Ends::Free);
        assert_eq!(
            solve(&projection, &grounded.problem, &on(backend)),
            naive_pairs(grammar.syntax(), &graph, &[]),
            "seed {seed} on {backend:?}:\n{}",
            grammar.syntax()
        );
    }
}

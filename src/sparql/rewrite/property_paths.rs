//! Property paths with the specification's meaning, on the closure or on Oxigraph.
//!
//! Sequences and alternatives keep duplicates, so they become joins and unions. What is left is a
//! repetition, which relates each pair once, just as a grammar does.

use std::ops::ControlFlow::{Break, Continue};

use oxrdf::NamedNode;
use spargebra::algebra::GraphPattern;
use spargebra::algebra::PropertyPathExpression::{self as Path, *};
use spargebra::term::{NamedNodePattern, TermPattern};

use super::Rewriter;
use super::analysis::features::Recursion;
use super::arguments::misuse;
use crate::closure::Direction;
use crate::grammar::{BUILT_IN, GRAMMAR_NAMESPACE, Grammar};
use crate::sparql::algebra::{
    GraphScope, as_variable, balanced, constant, flatten, is_constant, is_recursive, join,
    named_predicates, path_parts, path_pattern, triple, union, unit,
};
use crate::sparql::oxigraph::{checkpoints, path_fixes};
use crate::sparql::plan::{Relation, is_grammar, is_reserved};
use crate::sparql::walks::Walk;
use crate::sparql::{ActiveGraph, PropertyPaths, SparqlError, Tally};

impl Rewriter<'_, '_> {
    pub(super) fn lower_path(
        &mut self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        graph: GraphScope<'_>,
    ) -> Result<GraphPattern, SparqlError> {
        for part in path_parts(&path) {
            match part {
                NamedNode(iri) if is_reserved(iri) && !is_grammar(iri) => {
                    return Err(misuse(iri, "cannot be part of a property path").into());
                }
                NegatedPropertySet(iris) => {
                    if let Some(iri) = iris.iter().find(|iri| is_reserved(iri)) {
                        return Err(misuse(iri, "cannot stand under `!`").into());
                    }
                }
                _ => {}
            }
        }
        if self.mode == PropertyPaths::Oxigraph && !named_predicates(&path).any(is_grammar) {
            self.explain_on_oxigraph(&path);
            return Ok(path_pattern(subject, shallow(path), object));
        }
        self.unfold(subject, path, object, graph)
    }

    fn unfold(
        &mut self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        graph: GraphScope<'_>,
    ) -> Result<GraphPattern, SparqlError> {
        Ok(match path {
            NamedNode(iri) if is_grammar(&iri) => {
                let relation = Relation::new(self.named_grammar(&iri)?, &subject, &object);
                self.plan.relation_site(relation, vec![subject, object])
            }
            // A triple pattern would match once for each of the merged graphs that has the triple.
            NamedNode(_)
                if self
                    .known_graph(graph)
                    .is_some_and(ActiveGraph::is_of_several) =>
            {
                path_pattern(subject, path_fixes::distinct(&self.plan, path), object)
            }
            NamedNode(predicate) => triple(subject, predicate, object),
            NegatedPropertySet(_) => path_pattern(subject, path, object),
            Reverse(path) => self.unfold(object, *path, subject, graph)?,
            Sequence(..) => {
                let links = links(path);
                let mut ends = vec![subject];
                ends.extend((1..links.len()).map(|_| TermPattern::from(self.plan.fresh())));
                ends.push(object);
                // Oxigraph would fix the direction of this join without a look at which end is bound.
                let mut operands = vec![unit()];
                for (link, ends) in links.into_iter().zip(ends.windows(2)) {
                    operands.push(self.unfold(ends[0].clone(), link, ends[1].clone(), graph)?);
                }
                join(operands)
            }
            Alternative(..) => {
                let branches = flatten(path, |path| match path {
                    Alternative(left, right) => Continue((*left, *right)),
                    other => Break(other),
                });
                let unfold = |branch| self.unfold(subject.clone(), branch, object.clone(), graph);
                union(branches.into_iter().map(unfold).collect::<Result<_, _>>()?)
            }
            ZeroOrMore(_) | OneOrMore(_) | ZeroOrOne(_) => {
                self.repetition(subject, path, object, graph)?
            }
        })
    }

    fn repetition(
        &mut self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        graph: GraphScope<'_>,
    ) -> Result<GraphPattern, SparqlError> {
        let mut named: Vec<(NamedNode, Grammar)> = Vec::new();
        for iri in named_predicates(&path).filter(|iri| is_grammar(iri)) {
            if named.iter().all(|(other, _)| other != iri) {
                named.push((iri.clone(), self.named_grammar(iri)?.0));
            }
        }
        let path = shallow(path);
        let matches_itself =
            (is_constant(&subject) || is_constant(&object)) && matches_absent_term(&path);
        let is_triple = |end| matches!(end, &TermPattern::Triple(_));
        if named.is_empty() && !(matches_itself && (is_triple(&subject) || is_triple(&object))) {
            // Under `GRAPH ?g`, one walk serves all graphs, where the closure needs a projection of each.
            let in_every_graph = matches!(graph, Some(NamedNodePattern::Variable(_)));
            if self.recursion == Recursion::Oxigraph
                || !is_recursive(&path)
                || in_every_graph && self.mode == PropertyPaths::Auto
            {
                return Ok(self.on_oxigraph([subject, object], path, matches_itself, graph));
            }
            if let Some(tally) = self.single_walk(&subject, &path, &object, graph) {
                let walk = self.on_oxigraph([subject, object], path, matches_itself, graph);
                let place = self.rewritten.tallies.len();
                self.rewritten.tallies.push(tally);
                return Ok(checkpoints::wrap(
                    walk,
                    Tally::checkpoint(place),
                    &format!("walk-{place}"),
                ));
            }
        }
        let grammar = Grammar::from_path_over(&path, &named)?;
        let is_built_in = |iri: &NamedNode| {
            let name = iri.as_str().strip_prefix(GRAMMAR_NAMESPACE);
            BUILT_IN.iter().any(|(other, _)| Some(*other) == name)
        };
        let relation = Relation {
            warns: !named.iter().all(|(iri, _)| is_built_in(iri)),
            takes_any_term: matches_itself,
            ..Relation::new((grammar, path.to_string()), &subject, &object)
        };
        let may_walk = self.mode == PropertyPaths::Auto && named.is_empty();
        let walk = may_walk.then_some(path);
        Ok(self
            .plan
            .relation_site(Relation { walk, ..relation }, vec![subject, object]))
    }

    /// `Some` if the repetition is one walk from a known node, and Oxigraph is the faster on it.
    fn single_walk(
        &self,
        subject: &TermPattern,
        path: &Path,
        object: &TermPattern,
        graph: GraphScope<'_>,
    ) -> Option<Tally> {
        if self.recursion != Recursion::ByWalk {
            return None;
        }
        let node = |end: &TermPattern| match &self.parameter {
            Some((variable, iri)) if as_variable(end) == Some(variable) => Some(iri.clone().into()),
            _ => constant(end),
        };
        let (direction, origin, other) = match (node(subject), node(object)) {
            (Some(source), target) => (Direction::Forward, source, target),
            (None, target) => (Direction::Backward, target?, None),
        };
        let walk = Walk {
            host: self.host,
            path,
            graph: self.known_graph(graph)?,
            direction,
            origin: &origin,
            other: other.as_ref(),
        };
        (!walk.favours_closure()).then(|| walk.tally())
    }

    /// Leaves a repetition to Oxigraph. With `matches_itself`, a constant end matches itself even
    /// if the graph lacks it.
    fn on_oxigraph(
        &mut self,
        ends: [TermPattern; 2],
        path: Path,
        matches_itself: bool,
        graph: GraphScope<'_>,
    ) -> GraphPattern {
        self.explain_on_oxigraph(&path);
        // A look at the data spares most queries a union, which would change Oxigraph's plan.
        let is_in_graph = matches_itself
            && (ends.iter().find_map(constant).zip(self.known_graph(graph)))
                .is_some_and(|(node, graph)| self.host.has_node(node.as_ref(), graph));
        self.rewritten.relies_on_data |= is_in_graph;
        let walk =
            path_fixes::repetition(&mut self.plan, ends.clone(), path, graph, &self.compared);
        match matches_itself && !is_in_graph {
            true => path_fixes::with_empty_path(walk, ends),
            false => walk,
        }
    }

    /// The active graph, if it is known now. Only evaluation tells whether the dataset has a named one.
    fn known_graph(&self, graph: GraphScope<'_>) -> Option<&ActiveGraph> {
        graph.is_none().then_some(&self.default_graph)
    }

    fn explain_on_oxigraph(&self, path: &Path) {
        if is_recursive(path) {
            (self.host).explain(format_args!("{path}: evaluated by Oxigraph"));
        }
    }
}

/// Whether the path may lead from a term that the graph lacks to itself. A sequence cannot: the
/// specification joins its halves on a variable, which ranges over the graph's nodes.
fn matches_absent_term(path: &Path) -> bool {
    match path {
        ZeroOrMore(_) | ZeroOrOne(_) => true,
        NamedNode(iri) => is_grammar(iri),
        OneOrMore(inner) | Reverse(inner) => matches_absent_term(inner),
        Alternative(left, right) => matches_absent_term(left) || matches_absent_term(right),
        Sequence(..) | NegatedPropertySet(_) => false,
    }
}

fn links(path: Path) -> Vec<Path> {
    flatten(path, |path| match path {
        Sequence(left, right) => Continue((*left, *right)),
        other => Break(other),
    })
}

/// The same path with its long sequences balanced.
fn shallow(path: Path) -> Path {
    let inner = |path: Box<Path>| Box::new(shallow(*path));
    match path {
        NamedNode(_) | NegatedPropertySet(_) => path,
        Reverse(path) => Reverse(inner(path)),
        ZeroOrMore(path) => ZeroOrMore(inner(path)),
        OneOrMore(path) => OneOrMore(inner(path)),
        ZeroOrOne(path) => ZeroOrOne(inner(path)),
        Alternative(left, right) => Alternative(inner(left), inner(right)),
        Sequence(..) => balanced(links(path).into_iter().map(shallow).collect(), Sequence)
            .unwrap_or(NegatedPropertySet(Vec::new())),
    }
}

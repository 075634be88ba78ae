//! Property paths with the specification's meaning, on the closure or on Oxigraph.
//!
//! Sequences and alternatives keep duplicates, so they become joins and unions. What is left is a
//! repetition, which relates each pair once, just as a grammar does.

use std::ops::ControlFlow::{Break, Continue};

use oxrdf::NamedNode;
use spargebra::algebra::PropertyPathExpression::{self as Path, *};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::arguments::{is_grammar, is_reserved, misuse};
use super::lower::Graph;
use super::{Rewriter, as_variable, is_constant, order_mark};
use crate::grammar::{BUILT_IN, GRAMMAR_NAMESPACE, Grammar};
use crate::projection::canonical;
use crate::sparql::algebra::{balanced, filter, flatten, join, lateral, path_parts, triple, union};
use crate::sparql::plan::Relation;
use crate::sparql::{PropertyPaths, SparqlError};

/// Oxigraph's optimiser takes time exponential in the depth of a sequence. We balance longer ones.
pub(super) const LONG_SEQUENCE: usize = 8;

pub(super) fn named_predicates(path: &Path) -> impl Iterator<Item = &NamedNode> {
    path_parts(path).flat_map(|part| match part {
        NamedNode(predicate) => std::slice::from_ref(predicate),
        NegatedPropertySet(predicates) => predicates,
        _ => &[],
    })
}

pub(super) fn is_recursive(path: &Path) -> bool {
    path_parts(path).any(|part| matches!(part, ZeroOrMore(_) | OneOrMore(_)))
}

impl Rewriter<'_, '_> {
    pub(super) fn lower_path(
        &mut self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        graph: Graph<'_>,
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
            return Ok(self.on_oxigraph(subject, path, object));
        }
        self.unfold(subject, path, object, graph)
    }

    fn unfold(
        &mut self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        graph: Graph<'_>,
    ) -> Result<GraphPattern, SparqlError> {
        Ok(match path {
            NamedNode(iri) if is_grammar(&iri) => {
                let relation = Relation::new(self.named_grammar(&iri)?, &subject, &object);
                self.relation_site(relation, vec![subject, object])
            }
            NamedNode(predicate) => triple(subject, predicate, object),
            NegatedPropertySet(_) => self.on_oxigraph(subject, path, object),
            Reverse(path) => self.unfold(object, *path, subject, graph)?,
            Sequence(..) => {
                let links = links(path);
                let mut ends = vec![subject];
                ends.extend((1..links.len()).map(|_| TermPattern::from(self.fresh())));
                ends.push(object);
                // Oxigraph would fix the direction of this join without a look at which end is bound.
                let mut operands = vec![order_mark()];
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
        graph: Graph<'_>,
    ) -> Result<GraphPattern, SparqlError> {
        let mut named: Vec<(NamedNode, Grammar)> = Vec::new();
        for iri in named_predicates(&path).filter(|iri| is_grammar(iri)) {
            if named.iter().all(|(other, _)| other != iri) {
                named.push((iri.clone(), self.named_grammar(iri)?.0));
            }
        }
        let matches_itself =
            (is_constant(&subject) || is_constant(&object)) && matches_absent_term(&path);
        let is_triple = |end| matches!(end, &TermPattern::Triple(_));
        // Under `GRAPH ?g`, one walk serves all graphs, where the closure needs a projection of each.
        let in_every_graph = matches!(graph, Some(NamedNodePattern::Variable(_)));
        let on_closure = !named.is_empty()
            || matches_itself && (is_triple(&subject) || is_triple(&object))
            || self.uses_closure
                && is_recursive(&path)
                && (self.mode == PropertyPaths::Matrix || !in_every_graph);
        if !on_closure {
            return Ok(self.mended(subject, path, object, matches_itself, graph));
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
        let walk = may_walk.then(|| shallow(path));
        Ok(self.relation_site(Relation { walk, ..relation }, vec![subject, object]))
    }

    fn on_oxigraph(&self, subject: TermPattern, path: Path, object: TermPattern) -> GraphPattern {
        if is_recursive(&path) {
            self.host.explain(format!("{path}: evaluated by Oxigraph"));
        }
        GraphPattern::Path {
            subject,
            path: shallow(path),
            object,
        }
    }

    /// A repetition for Oxigraph to evaluate, with its departures from the specification made up for.
    fn mended(
        &self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        matches_itself: bool,
        graph: Graph<'_>,
    ) -> GraphPattern {
        let ends = [subject.clone(), object.clone()];
        // Oxigraph's optimiser takes a subject for no literal, which matters where it is compared.
        let is_compared =
            |end: &TermPattern| as_variable(end).is_some_and(|end| self.compared.contains(end));
        let is_open = as_variable(&object).is_some();
        let turns = is_open && is_compared(&subject) && !is_compared(&object);
        let mut walk = self.on_oxigraph(subject, path, object);
        // With both ends bound, `p+` gives a graph once for each first edge. `|` removes duplicates.
        if let GraphPattern::Path { path, .. } = &mut walk
            && matches!(path, OneOrMore(_))
            && matches!(graph, Some(NamedNodePattern::Variable(_)))
        {
            *path = Alternative(path.clone().into(), NamedNode(self.plan.nothing()).into());
        }
        if let (
            GraphPattern::Path {
                subject,
                path,
                object,
            },
            true,
        ) = (&mut walk, turns)
        {
            std::mem::swap(subject, object);
            *path = Reverse(path.clone().into());
        }
        // A constant matches itself even if the graph lacks it.
        let (variable, constant) = match ends.map(|end| (ground(&end), end)) {
            _ if !matches_itself => return walk,
            [(Some(a), _), (Some(b), _)] => {
                let [a, b] = [a, b].map(|end| canonical(oxrdf::Term::from(end).as_ref()));
                return if a == b {
                    GraphPattern::default()
                } else {
                    walk
                };
            }
            [(Some(constant), _), (_, TermPattern::Variable(variable))]
            | [(_, TermPattern::Variable(variable)), (Some(constant), _)] => (variable, constant),
            _ => return walk,
        };
        let value = match &constant {
            GroundTerm::NamedNode(iri) => Expression::NamedNode(iri.clone()),
            GroundTerm::Literal(literal) => Expression::Literal(literal.clone()),
            GroundTerm::Triple(_) => return walk,
        };
        let same =
            Expression::SameTerm(Expression::Variable(variable.clone()).into(), value.into());
        let itself = GraphPattern::Values {
            variables: vec![variable],
            bindings: vec![vec![Some(constant)]],
        };
        union(vec![
            lateral(GraphPattern::default(), itself),
            filter(walk, vec![Expression::Not(same.into())]),
        ])
    }
}

fn ground(term: &TermPattern) -> Option<GroundTerm> {
    match term {
        TermPattern::NamedNode(iri) => Some(iri.clone().into()),
        TermPattern::Literal(literal) => Some(literal.clone().into()),
        _ => None,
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

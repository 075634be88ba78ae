//! A default graph that merges several graphs is a set of triples, but Oxigraph 0.5 (spareval 0.2)
//! gives a triple once for each graph that has it.
//!
//! Its view of the store cannot be wrapped. So a query whose answer could tell runs on our own
//! [`Dataset`](crate::sparql::Dataset), which passes the triples through [`without_repeats`]. This can go
//! when Oxigraph does the same.

use std::hash::Hash;
use std::rc::Rc;

use oxrdf::{Quad, TripleRef};
use rustc_hash::FxHashSet;
use siphasher::sip128::{Hasher128, SipHasher13};
use spareval::QueryDatasetSpecification;
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression};

use crate::sparql::algebra::{Part, pattern};
use crate::sparql::host::{Host, Stream};

/// So many triples of one scan are remembered, in about 17 MB. For the rest the store is asked.
const REMEMBERED_TRIPLES: usize = 1 << 19;

/// Oxigraph visits a graph as often as `FROM` or `FROM NAMED` lists it.
pub(super) fn list_each_graph_once(dataset: &mut QueryDatasetSpecification) {
    fn distinct<T: Clone + Eq + Hash>(names: &[T]) -> Vec<T> {
        let mut seen = FxHashSet::default();
        (names.iter().filter(|name| seen.insert(*name)).cloned()).collect()
    }
    if let Some(names @ [_, _, ..]) = dataset.default_graph_graphs() {
        dataset.set_default_graph(distinct(names));
    }
    if let Some(names @ [_, _, ..]) = dataset.available_named_graphs() {
        dataset.set_available_named_graphs(distinct(names));
    }
}

/// Whether the answer could change if the default graph gave a triple twice.
pub(super) fn notices_repeats(query: &Query) -> bool {
    use GraphPattern::*;
    let (is_set, body) = match (query, pattern(query)) {
        (Query::Describe { .. }, _) => return true,
        (Query::Select { .. }, Distinct { inner }) => (true, &**inner),
        (Query::Select { .. }, Slice { inner, .. }) => {
            (matches!(**inner, Distinct { .. }), &**inner)
        }
        (query, whole) => (matches!(query, Query::Ask { .. }), whole),
    };
    let counts_solutions = |part: Part<'_>| match part {
        Part::Pattern(pattern) => matches!(pattern, Group { .. } | Slice { .. }),
        Part::Expression(expression) => matches!(
            expression,
            Expression::FunctionCall(
                Function::BNode | Function::Rand | Function::Uuid | Function::StrUuid,
                _
            )
        ),
    };
    let body = Part::Pattern(body);
    (!is_set || body.parts().any(counts_solutions)) && matches_each_triple(body)
}

/// Whether some pattern has a solution for each matching triple of the default graph.
fn matches_each_triple(part: Part<'_>) -> bool {
    use PropertyPathExpression::{OneOrMore, ZeroOrMore, ZeroOrOne};
    match part {
        Part::Pattern(GraphPattern::Graph { .. }) => false,
        Part::Pattern(GraphPattern::Bgp { patterns }) => !patterns.is_empty(),
        Part::Pattern(GraphPattern::Path { path, .. }) => {
            !matches!(path, ZeroOrMore(_) | OneOrMore(_) | ZeroOrOne(_))
        }
        other => other.below().into_iter().any(matches_each_triple),
    }
}

/// The `quads` of one scan of several graphs, with one for each triple.
pub(in crate::sparql) fn without_repeats<'a>(
    host: Rc<dyn Host<'a> + 'a>,
    quads: Stream<'a, Quad>,
) -> Stream<'a, Quad> {
    let mut repeats = Repeats::new();
    Box::new(quads.filter(move |quad| {
        let Ok(triple) = quad.as_ref().map(|quad| TripleRef::from(quad.as_ref())) else {
            return true;
        };
        let (subject, predicate) = (Some(triple.subject), Some(triple.predicate));
        let copies = || host.quads(subject, predicate, Some(triple.object), None);
        repeats.is_new(triple, || copies().nth(1).is_some())
    }))
}

/// Finds the repeated triples of one scan. Like the store, it knows terms by a hash of 128 bits.
struct Repeats {
    seen: FxHashSet<u128>,
    capacity: usize,
}

impl Repeats {
    fn new() -> Self {
        Self {
            seen: FxHashSet::default(),
            capacity: REMEMBERED_TRIPLES,
        }
    }

    /// Whether the scan has not given `triple` before. A long scan remembers only the triples for
    /// which `is_stored_twice`, since no other can come again.
    fn is_new(&mut self, triple: TripleRef<'_>, is_stored_twice: impl FnOnce() -> bool) -> bool {
        if self.seen.len() >= self.capacity && !is_stored_twice() {
            return true;
        }
        let mut hasher = SipHasher13::new();
        triple.hash(&mut hasher);
        self.seen.insert(hasher.finish128().as_u128())
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::Literal;
    use oxrdf::vocab::rdf;

    use super::*;

    #[test]
    fn a_scan_of_any_length_gives_each_triple_once() {
        let scan = [1, 2, 1, 3, 4, 5, 4, 2, 6, 4];
        for capacity in 0..8 {
            let mut repeats = Repeats {
                capacity,
                ..Repeats::new()
            };
            let kept = scan.into_iter().filter(|&value| {
                let object = Literal::from(value);
                let is_stored_twice = || scan.iter().filter(|it| **it == value).count() > 1;
                repeats.is_new(
                    TripleRef::new(rdf::NIL, rdf::VALUE, &object),
                    is_stored_twice,
                )
            });
            assert_eq!(kept.collect::<Vec<_>>(), [1, 2, 3, 4, 5, 6]);
            assert!(repeats.seen.len() <= capacity + 3);
        }
    }
}

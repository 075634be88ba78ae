//! What the surroundings of a pattern say about factorizing it.

use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TriplePattern};

use crate::sparql::ActiveGraph;
use crate::sparql::algebra::{Variables, children, conjuncts, constant};
use crate::sparql::factorization::SortKey;
use crate::sparql::host::as_subject;
use crate::sparql::rewrite::Rewriter;
use crate::sparql::rewrite::analysis::cost::enumerated;
use crate::sparql::scope::certain;

/// An end with at most this many values is bound first and its rows are read pair by pair, which
/// may spare the query a projection of the whole graph.
const FEW_VALUES: usize = 4;

#[derive(Clone)]
pub(in crate::sparql::rewrite) struct Place {
    /// False where the pattern is evaluated again and again: under `EXISTS`, `LATERAL` or `GRAPH ?g`.
    pub(super) runs_once: bool,
    /// Whether the query may stop before it has all solutions, as with `LIMIT` or `ASK`.
    pub(super) stops_early: bool,
    pub(super) graph: Option<NamedNode>,
    /// The variables to which the surroundings give [few](FEW_VALUES) values.
    pub(super) few_valued: Variables,
    /// Why a relation that is not factorized here has to give every pair.
    pub(super) reason: &'static str,
    pub(super) modifiers: Modifiers,
}

/// The solution modifiers of the nearest `SELECT`, as far as they have been passed on the way down.
#[derive(Clone, Default)]
pub(super) struct Modifiers {
    /// `OFFSET` plus `LIMIT`.
    pub(super) length: Option<usize>,
    pub(super) distinct: bool,
    /// The first keys of `ORDER BY`, up to one that is not a variable.
    pub(super) order: Vec<SortKey<Variable>>,
}

pub(super) const LISTED: &str = "the query lists them";

impl Place {
    pub(super) fn root(stops_early: bool) -> Self {
        Self {
            runs_once: true,
            stops_early,
            graph: None,
            few_valued: Variables::default(),
            reason: LISTED,
            modifiers: Modifiers::default(),
        }
    }

    /// The place of the steps on one end of a relation that stands here.
    pub(super) fn of_side(&self) -> Self {
        Self {
            graph: self.graph.clone(),
            reason: "both of its ends are read beside another relation",
            ..Self::root(false)
        }
    }

    pub(super) fn enter_graph(&mut self, name: &NamedNodePattern) {
        match name {
            NamedNodePattern::NamedNode(name) => self.graph = Some(name.clone()),
            NamedNodePattern::Variable(_) => {
                (self.runs_once, self.reason) = (false, "it stands under GRAPH with a variable");
            }
        }
    }

    pub(super) fn in_graph(&self, inner: GraphPattern) -> GraphPattern {
        match self.graph.clone() {
            Some(name) => GraphPattern::Graph {
                name: name.into(),
                inner: inner.into(),
            },
            None => inner,
        }
    }
}

impl Rewriter<'_, '_> {
    /// The variables that have few values in the solutions of `pattern`. This only guides the plan.
    pub(super) fn few_valued(&self, pattern: &GraphPattern, place: &Place) -> Variables {
        use GraphPattern::*;
        let (mut few, mut pending) = (place.few_valued.clone(), vec![pattern]);
        while let Some(part) = pending.pop() {
            let is_small = match part {
                Bgp { patterns } => {
                    matches!(patterns.as_slice(), [triple] if self.has_few_matches(triple, place))
                }
                Values { bindings, .. } => bindings.len() <= FEW_VALUES,
                Slice { length, .. } => length.is_some_and(|length| length <= FEW_VALUES),
                _ => false,
            };
            match part {
                _ if is_small => few.extend(certain(part)),
                Filter { expr, .. } => {
                    let conditions = conjuncts(expr.clone());
                    let lists = conditions.iter().filter_map(enumerated);
                    let short = lists.filter(|(_, values)| values.len() <= FEW_VALUES);
                    few.extend(short.map(|(name, _)| name.clone()));
                }
                Extend {
                    variable,
                    expression: Expression::NamedNode(_) | Expression::Literal(_),
                    ..
                } => _ = few.insert(variable.clone()),
                _ => {}
            }
            match part {
                Join { .. } => pending.extend(children(part)),
                Filter { .. } | Extend { .. } | LeftJoin { .. } | Minus { .. } | Lateral { .. } => {
                    pending.push(children(part)[0]);
                }
                _ => {}
            }
        }
        few
    }

    /// Looks at the data, since `?x :name "Tom"` and `?x :rank "species"` have the same shape.
    fn has_few_matches(&self, triple: &TriplePattern, place: &Place) -> bool {
        let (subject, object) = (constant(&triple.subject), constant(&triple.object));
        let predicate = match &triple.predicate {
            NamedNodePattern::NamedNode(iri) if self.plan.operation(iri).is_some() => return false,
            _ if subject.is_none() && object.is_none() => return false,
            NamedNodePattern::NamedNode(iri) => Some(iri.as_ref()),
            NamedNodePattern::Variable(_) => None,
        };
        let named = (place.graph.clone()).map(|name| ActiveGraph::Merge(vec![name.into()]));
        let subject = subject.as_ref().and_then(|term| as_subject(term.as_ref()));
        let (object, graph) = (object.as_ref().map(Term::as_ref), named.as_ref());
        let graph = graph.unwrap_or(&self.default_graph);
        let mut matches = self.host.triples(subject, predicate, object, graph);
        matches.nth(FEW_VALUES).is_none()
    }
}

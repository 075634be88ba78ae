//! Guesses at how many solutions a pattern has. Oxigraph keeps no statistics, so they go by shape.

use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use crate::sparql::algebra::{Part, Variables, children, is_bound, is_unit};
use crate::sparql::plan::{Answer, Plan};

/// A look-up of something nearly unique, such as a label.
pub(crate) const LOOK_UP: f64 = 100.;
/// A row of a closure. It is never longer than the graph, so it goes before any scan.
const ROW: f64 = 500.;
/// The triples that point at one node.
const REFERRERS: f64 = 1e3;
/// The instances of a class.
pub(crate) const INSTANCES: f64 = 1e4;
/// The triples of one predicate.
const SCAN: f64 = 1e6;
/// The share of a scan that passes a selective filter.
pub(crate) const SELECTIVITY: f64 = 1e-3;

impl Plan {
    /// The solutions that `pattern` gives for one that binds `bound`.
    pub(crate) fn fan_out(&self, pattern: &GraphPattern, bound: &Variables) -> f64 {
        use GraphPattern::*;
        if let Some((_, relation, ends)) = self.as_relation(pattern) {
            let [first, second] = ends.map(|end| usize::from(!is_bound(end, bound)));
            return match relation.answer {
                Answer::Pairs | Answer::Shortest => [2., ROW, SCAN * SCAN][first + second],
                // The paths from one end multiply with each edge, so binding both is worth a product.
                Answer::AllPaths { .. } => [LOOK_UP, SCAN / 10., SCAN * SCAN * 2.][first + second],
                Answer::RowSizes(_) | Answer::LengthCounts(Some(_)) | Answer::Nodes => {
                    [LOOK_UP / 5., SCAN / 2.][first]
                }
                Answer::Total | Answer::LengthCounts(None) => 1.,
            };
        } else if let Some((_, columns)) = self.as_site(pattern) {
            // Building a path is worth putting off until the checks on its pair have passed.
            let has_input = is_bound(&columns[0].subject, bound);
            return if has_input {
                LOOK_UP / 2.
            } else {
                SCAN.powi(3)
            };
        }
        let by_ends = |a, b, costs: [f64; 3]| {
            costs[usize::from(!is_bound(a, bound)) + usize::from(!is_bound(b, bound))]
        };
        match pattern {
            Bgp { patterns } => (patterns.iter().map(|triple| triple_fan_out(triple, bound)))
                // An empty group ranges over the graphs, unless something else has chosen one.
                .fold(f64::MAX.sqrt(), f64::min),
            Path {
                subject, object, ..
            } => by_ends(subject, object, [2., ROW, SCAN * REFERRERS]),
            Values { .. } if is_unit(pattern) => f64::MAX.sqrt(),
            Values { variables, .. } if variables.iter().any(|name| bound.contains(name)) => 1.,
            Values { bindings, .. } => bindings.len() as f64,
            Join { left, right } | Lateral { left, right } => {
                self.fan_out(left, bound).min(self.fan_out(right, bound))
            }
            Union { left, right } => self.fan_out(left, bound) + self.fan_out(right, bound),
            Filter { expr, inner } if is_selective(expr) && !self.needs_order(inner) => {
                filtered(self.fan_out(inner, bound))
            }
            Extend { inner, .. } if **inner == GraphPattern::default() => 1.,
            Group { variables, .. } if variables.is_empty() => 1.,
            Slice {
                length: Some(length),
                ..
            } => *length as f64,
            _ => (children(pattern).first()).map_or(INSTANCES, |first| self.fan_out(first, bound)),
        }
    }
}

/// What is left of `fan_out` solutions after a selective filter.
pub(crate) fn filtered(fan_out: f64) -> f64 {
    (fan_out * SELECTIVITY).max(fan_out.min(LOOK_UP))
}

fn triple_fan_out(triple: &TriplePattern, bound: &Variables) -> f64 {
    let predicate = is_bound(&triple.predicate.clone().into(), bound);
    let is_class =
        matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if *iri == rdf::TYPE);
    match (
        is_bound(&triple.subject, bound),
        is_bound(&triple.object, bound),
    ) {
        (true, true) => 1.,
        (true, false) if predicate => 10.,
        (true, false) => LOOK_UP,
        (false, true) if matches!(triple.object, TermPattern::Literal(_)) => LOOK_UP,
        (false, true) if predicate && !is_class => REFERRERS,
        (false, true) => INSTANCES,
        (false, false) if predicate => SCAN,
        (false, false) => SCAN * REFERRERS,
    }
}

/// Whether a condition looks for particular values, as `STRSTARTS` does and `isIRI` does not.
pub(crate) fn is_selective(condition: &Expression) -> bool {
    use Expression::*;
    use Function::{Contains, Datatype, Lang, Regex, StrEnds, StrStarts};
    let is_constant = |side: &Expression| matches!(side, NamedNode(_) | Literal(_));
    let is_kind = |side: &Expression| matches!(side, FunctionCall(Lang | Datatype, _));
    match condition {
        And(a, b) => is_selective(a) || is_selective(b),
        Or(a, b) => is_selective(a) && is_selective(b),
        Equal(a, b) | SameTerm(a, b) => {
            (is_constant(a) || is_constant(b)) && !is_kind(a) && !is_kind(b)
        }
        In(a, _) => !is_kind(a),
        FunctionCall(StrStarts | StrEnds | Contains | Regex, _) => true,
        _ => false,
    }
}

/// The variable that a condition confines to a list of IRIs, and that list.
pub(crate) fn enumerated(condition: &Expression) -> Option<(&Variable, Vec<&NamedNode>)> {
    use Expression::*;
    match condition {
        Equal(a, b) | SameTerm(a, b) => match (&**a, &**b) {
            (Variable(name), NamedNode(iri)) | (NamedNode(iri), Variable(name)) => {
                Some((name, vec![iri]))
            }
            _ => None,
        },
        In(a, list) => {
            let Variable(name) = &**a else { return None };
            let iris = list.iter().map(|item| match item {
                NamedNode(iri) => Some(iri),
                _ => None,
            });
            Some((name, iris.collect::<Option<_>>()?))
        }
        Or(a, b) => {
            let ((name, mut iris), (other, more)) = (enumerated(a)?, enumerated(b)?);
            iris.extend(more);
            (name == other).then_some((name, iris))
        }
        _ => None,
    }
}

/// Whether evaluating `part` more or less often, or in a query of its own, could change its value.
pub(crate) fn is_volatile(part: Part<'_>) -> bool {
    use Function::{BNode, Custom, Iri, Now, Rand, StrUuid, Uuid};
    part.parts().any(|part| match part {
        // A cast is the one kind of extension function that needs no registering.
        Part::Expression(Expression::FunctionCall(Custom(name), _)) => !name
            .as_str()
            .starts_with("http://www.w3.org/2001/XMLSchema#"),
        Part::Expression(Expression::FunctionCall(function, _)) => {
            matches!(function, Rand | Uuid | StrUuid | BNode | Now | Iri)
        }
        _ => false,
    })
}

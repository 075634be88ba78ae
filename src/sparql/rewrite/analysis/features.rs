//! What one pass over a query finds: what there is to rewrite, and whether the closure suits its property paths.

use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::cost::is_selective;
use crate::grammar::NAMESPACE;
use crate::sparql::algebra::{
    Part, Variables, as_variable, children, constant, is_constant, is_recursive, named_predicates,
    operands, path_parts,
};
use crate::sparql::oxigraph::optimizer_cost::{
    LONG_CHAIN, LONG_SEQUENCE, MANY_JOINS, NESTED_OPTIONALS, WIDE_JOIN,
};
use crate::sparql::plan::is_reserved;
use crate::sparql::{ActiveGraph, Host, PropertyPaths, SparqlError};

/// A triple pattern with fewer matches leaves a property path too little work to pay for a projection.
const FEW_MATCHES: usize = 4096;

/// What evaluates the recursive property paths of a query.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recursion {
    Oxigraph,
    /// Each is one walk from a known node, and is weighed on its own.
    ByWalk,
    /// Each becomes a call, which may still let Oxigraph walk from bound ends.
    Calls,
}

#[derive(Default)]
pub(crate) struct Features<'q> {
    /// Something names an IRI of ours as a predicate or a function.
    functions: bool,
    /// Something would take Oxigraph's optimiser too long as it is written.
    slow_to_optimize: bool,
    joins: usize,
    nested_optionals: usize,
    /// The patterns that are neither triples nor a repetition of a path, `p+` or `p*`.
    other_paths: usize,
    repetitions: usize,
    /// The ends of the repetitions that have a variable at both.
    open_repetitions: Vec<[&'q TermPattern; 2]>,
    pub(crate) has_recursion: bool,
    /// Something that every solution has to match may confine the query to a small part of the data.
    anchored: bool,
    /// A selective filter or a `LIMIT` may spare the query most of its work.
    is_cut_short: bool,
    /// There is a group or a sort, which takes all the solutions below it.
    takes_all: bool,
    /// The triple patterns that every solution has to match.
    required: Vec<&'q TriplePattern>,
    /// `VALUES` may make a walk from a constant check any number of other ends.
    has_list: bool,
    /// A variable that is given one IRI, right beside a path that it is an end of.
    pub(crate) parameter: Option<(Variable, NamedNode)>,
    triples: Vec<&'q TriplePattern>,
    /// Oxigraph's optimiser simplifies some expressions of these variables, on the belief that the
    /// subject of a triple pattern is never a literal. The source of a path can be one.
    pub(crate) compared: Variables,
}

impl<'q> Features<'q> {
    pub(crate) fn of(pattern: &'q GraphPattern) -> Self {
        let mut features = Self::default();
        let mut links = 0;
        for part in Part::Pattern(pattern).parts() {
            match part {
                Part::Pattern(pattern) => features.pattern(pattern),
                Part::Expression(expression) => features.expression(expression),
            }
            links += usize::from(matches!(
                part,
                Part::Pattern(GraphPattern::Union { .. })
                    | Part::Expression(Expression::And(..) | Expression::Or(..))
            ));
        }
        features.slow_to_optimize |=
            features.joins + features.triples.len() > WIDE_JOIN || links > LONG_CHAIN;
        if !features.open_repetitions.is_empty() {
            features.find_required(pattern);
        }
        features
    }

    fn find_required(&mut self, pattern: &'q GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => self.required.extend(patterns),
            GraphPattern::LeftJoin { left, .. } | GraphPattern::Minus { left, .. } => {
                return self.find_required(left);
            }
            // Its triples are not those of the default graph.
            GraphPattern::Graph { name, .. } => {
                self.anchored |= !self.takes_all || matches!(name, NamedNodePattern::Variable(_));
                return;
            }
            GraphPattern::Path {
                subject, object, ..
            } => self.anchored |= is_constant(subject) || is_constant(object),
            GraphPattern::Extend {
                expression: Expression::NamedNode(_),
                ..
            }
            | GraphPattern::Values { .. }
            | GraphPattern::Service { .. } => self.anchored = true,
            _ => {}
        }
        (children(pattern).into_iter()).for_each(|child| self.find_required(child));
    }

    fn pattern(&mut self, pattern: &'q GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                self.triples.extend(patterns);
                self.functions |= patterns.iter().any(|triple| {
                    matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if is_reserved(iri))
                });
            }
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                use PropertyPathExpression::{OneOrMore, Sequence, ZeroOrMore};
                let open = !is_constant(subject) && !is_constant(object);
                self.functions |= named_predicates(path).any(is_reserved);
                self.has_recursion |= is_recursive(path);
                let links = path_parts(path).filter(|part| matches!(part, Sequence(..)));
                self.slow_to_optimize |= links.count() >= LONG_SEQUENCE;
                if matches!(path, ZeroOrMore(_) | OneOrMore(_)) {
                    self.repetitions += 1;
                    self.open_repetitions
                        .extend(open.then_some([subject, object]));
                } else {
                    self.other_paths += 1;
                }
            }
            GraphPattern::Join { left, right } => {
                self.joins += 1;
                self.parameter = parameter(left, right).or_else(|| parameter(right, left));
            }
            GraphPattern::LeftJoin { right, .. } => {
                self.joins += 1;
                let mut inside = Part::Pattern(right).patterns();
                self.nested_optionals +=
                    usize::from(inside.any(|part| matches!(part, GraphPattern::LeftJoin { .. })));
            }
            GraphPattern::Filter { expr, .. } => self.is_cut_short |= is_selective(expr),
            GraphPattern::Slice { .. } => self.is_cut_short = true,
            GraphPattern::Group { .. } | GraphPattern::OrderBy { .. } => self.takes_all = true,
            GraphPattern::Extend { expression, .. } => {
                self.compare(expression);
            }
            GraphPattern::Values { bindings, .. } => {
                self.has_list |= bindings.len() > 1;
            }
            _ => {}
        }
    }

    fn expression(&mut self, expression: &Expression) {
        match expression {
            Expression::FunctionCall(Function::Custom(iri), _) => {
                self.functions |= iri.as_str().starts_with(NAMESPACE);
            }
            Expression::FunctionCall(..) => {}
            Expression::Bound(variable) => _ = self.compared.insert(variable.clone()),
            other => (operands(other).into_iter()).for_each(|operand| self.compare(operand)),
        }
    }

    fn compare(&mut self, operand: &Expression) {
        if let Expression::Variable(variable) = operand {
            self.compared.insert(variable.clone());
        }
    }

    pub(crate) fn needs_rewriting(&self, mode: PropertyPaths) -> bool {
        let paths = self.repetitions + self.other_paths > 0;
        self.functions
            || self.slow_to_optimize
            || self.has_many_joins()
            || paths && mode != PropertyPaths::Oxigraph
    }

    pub(crate) fn has_many_joins(&self) -> bool {
        self.joins > MANY_JOINS || self.nested_optionals > NESTED_OPTIONALS
    }

    /// Calls take the whole query off Oxigraph's own dataset, where triple patterns are faster. So
    /// `auto` makes them if the query is off it anyway, has no triple patterns, or is sure to be large.
    pub(crate) fn recursion(
        &self,
        mode: PropertyPaths,
        host: &dyn Host<'_>,
        graph: &ActiveGraph,
    ) -> Result<Recursion, SparqlError> {
        let only_repetitions = self.triples.is_empty() && self.other_paths == 0;
        let is_one_walk = self.repetitions == 1 && self.parameter.is_some();
        let has_fixed_walks = !self.has_list && (self.open_repetitions.is_empty() || is_one_walk);
        Ok(match mode {
            PropertyPaths::Oxigraph => Recursion::Oxigraph,
            PropertyPaths::Matrix => Recursion::Calls,
            PropertyPaths::Auto if self.functions => Recursion::Calls,
            PropertyPaths::Auto if only_repetitions && has_fixed_walks => Recursion::ByWalk,
            PropertyPaths::Auto if only_repetitions || self.is_large(host, graph)? => {
                Recursion::Calls
            }
            PropertyPaths::Auto => Recursion::Oxigraph,
        })
    }

    /// Whether its triple patterns are sure to leave its repetitions much work.
    fn is_large(&self, host: &dyn Host<'_>, graph: &ActiveGraph) -> Result<bool, SparqlError> {
        // A walk between two bound ends stops at the target, long before a row is complete.
        let is_check = |ends: &[&TermPattern; 2]| {
            let binds = |triple: &TriplePattern, end: &TermPattern| {
                triple.subject == *end || triple.object == *end
            };
            (self.required.iter()).any(|triple| ends.iter().all(|end| binds(triple, end)))
        };
        if self.anchored
            || self.is_cut_short && !self.takes_all
            || self.open_repetitions.iter().all(is_check)
        {
            return Ok(false);
        }
        let mut scans = Vec::new();
        for triple in &self.required {
            let predicate = match &triple.predicate {
                NamedNodePattern::NamedNode(predicate) => Some(NamedNode::as_ref(predicate)),
                NamedNodePattern::Variable(_) => None,
            };
            let object = constant(&triple.object);
            if is_constant(&triple.subject) || matches!(triple.object, TermPattern::Triple(_)) {
                return Ok(false);
            }
            scans.push(host.triples(None, predicate, object.as_ref().map(Term::as_ref), graph));
        }
        // In step, so that a small pattern ends the probe early.
        for _ in 0..FEW_MATCHES {
            for scan in &mut scans {
                if scan.next().transpose()?.is_none() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

fn parameter(binding: &GraphPattern, path: &GraphPattern) -> Option<(Variable, NamedNode)> {
    let GraphPattern::Path {
        subject, object, ..
    } = path
    else {
        return None;
    };
    let (variable, iri) = match binding {
        GraphPattern::Values {
            variables,
            bindings,
        } => match (&variables[..], bindings.first()?.as_slice()) {
            ([variable], [Some(GroundTerm::NamedNode(iri))]) => (variable, iri),
            _ => return None,
        },
        GraphPattern::Extend {
            variable,
            expression: Expression::NamedNode(iri),
            ..
        } => (variable, iri),
        _ => return None,
    };
    let is_end = [subject, object].map(as_variable).contains(&Some(variable));
    is_end.then(|| (variable.clone(), iri.clone()))
}

//! The path functions of a rewritten query, and the private predicates that stand for them.
//!
//! A *call* is one use of a path function: a table whose first two columns may be given as inputs.
//! While a query is planned, a call stands in it as a *site*: a basic graph pattern
//! `?row <call> column, column, …` with one triple for each column.
//!
//! In the finished query, a call of two columns can be one triple pattern, `a <direct> b`. Any call
//! can be the chain
//!
//! ```sparql
//! a <pack> ?packed .  b ?packed ?row .  ?row <field 0> a .  ?row <field 1> b .  ?row <field 2> …
//! ```
//!
//! in which `?packed` carries the call and its first input, and `?row` one row of its answer.

use std::cell::OnceCell;

use oxrdf::{BlankNode, NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::algebra::{Part, is_unit};
use super::factorization::{Factorization, Top};
use crate::closure::Direction;
use crate::grammar::{GRAMMAR_NAMESPACE, Grammar, NAMESPACE};

/// The column of a row that holds its path, which is built only when that field is read.
pub(super) const PATH_COLUMN: usize = 3;

#[derive(Default)]
pub(crate) struct Plan {
    /// Random, so that no query can name a private predicate. Most plans end up without any.
    namespace: OnceCell<String>,
    pub(super) calls: Vec<Call>,
    fresh_variables: usize,
}

pub(super) enum Call {
    Relation(Box<Relation>),
    /// `cfpq:step`: path, index, subject, predicate, object, inverse.
    Step,
    Table(Box<Factorization>),
    /// The table of the first solutions of a `SELECT`.
    First(Box<Query>, Top),
}

/// One use of a grammar or of a recursive property path.
#[derive(Clone)]
pub(super) struct Relation {
    pub(super) grammar: Grammar,
    /// How messages name it.
    pub(super) label: String,
    /// Whether a predicate that the data lacks deserves a warning.
    pub(super) warns: bool,
    pub(super) answer: Answer,
    /// Whether a term that the graph lacks acts as a node without edges, as a constant does.
    pub(super) takes_any_term: bool,
    /// Whether both ends are the same variable.
    pub(super) diagonal: bool,
    /// The same relation as a property path, if Oxigraph may walk it from a bound end.
    pub(super) walk: Option<PropertyPathExpression>,
    /// Lists every value that the rest of the query will accept at the far end of that direction.
    pub(super) candidates: Option<(Direction, Query)>,
    /// Why the query needs every pair if neither end is bound. `None` if it may stop early.
    pub(super) every_pair: Option<&'static str>,
}

/// The columns of a relation's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    /// Source, target.
    Pairs,
    /// Source, target, length, path.
    Shortest,
    /// Source, target, length, path.
    AllPaths { max_edges: u64 },
    /// One end and its pair count; no row for an end without pairs.
    RowSizes(Direction),
    /// One row with the pair count in both columns; no row if it is zero.
    Total,
    /// One end, a pair count, and the length that so many of its shortest paths have. Without a
    /// direction, the count is of all pairs and stands in the end's column too.
    LengthCounts(Option<Direction>),
    /// One row for each node that could be an end, with the node in both columns.
    Nodes,
}

/// What a private predicate does. Calls are indices into [`Plan::calls`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Direct(usize),
    Pack(usize),
    Field(usize),
    /// Binds its object to each tuple of a call's table, for [`Field`](Self::Field) to read.
    Table(usize),
    /// Binds its object to each node of the side of a factorization that the query is evaluated for.
    Nodes,
}

impl Plan {
    fn namespace(&self) -> &str {
        (self.namespace).get_or_init(|| format!("{NAMESPACE}{}:", BlankNode::default().as_str()))
    }

    pub(super) fn predicate(&self, operation: Operation) -> NamedNode {
        let (kind, index) = match operation {
            Operation::Direct(call) => ("direct", call),
            Operation::Pack(call) => ("pack", call),
            Operation::Field(column) => ("field", column),
            Operation::Table(call) => ("table", call),
            Operation::Nodes => ("nodes", 0),
        };
        NamedNode::new_unchecked(format!("{}{kind}:{index}", self.namespace()))
    }

    /// A variable that no query can name.
    pub(super) fn fresh(&mut self) -> Variable {
        self.fresh_variables += 1;
        Variable::new_unchecked(format!("#{}", self.fresh_variables))
    }

    /// Adds `call`, and gives the site that stands for it.
    pub(super) fn site(
        &mut self,
        call: Call,
        row: TermPattern,
        columns: Vec<TermPattern>,
    ) -> GraphPattern {
        let predicate = self.predicate(Operation::Direct(self.calls.len()));
        self.calls.push(call);
        let column = |object| TriplePattern {
            subject: row.clone(),
            predicate: predicate.clone().into(),
            object,
        };
        let patterns = columns.into_iter().map(column).collect();
        GraphPattern::Bgp { patterns }
    }

    pub(super) fn relation_site(
        &mut self,
        relation: Relation,
        ends: Vec<TermPattern>,
    ) -> GraphPattern {
        let row = self.fresh().into();
        self.site(Call::Relation(Box::new(relation)), row, ends)
    }

    /// The private predicate of a site or of a field, with its triples.
    pub(super) fn as_site<'p>(
        &self,
        pattern: &'p GraphPattern,
    ) -> Option<(Operation, &'p [TriplePattern])> {
        let GraphPattern::Bgp { patterns } = pattern else {
            return None;
        };
        let NamedNodePattern::NamedNode(predicate) = &patterns.first()?.predicate else {
            return None;
        };
        Some((self.operation(predicate)?, patterns))
    }

    /// The call of a site that stands for a relation, with that relation and its first two columns.
    pub(super) fn as_relation<'p>(
        &self,
        site: &'p GraphPattern,
    ) -> Option<(usize, &Relation, [&'p TermPattern; 2])> {
        let (Operation::Direct(call), [source, target, ..]) = self.as_site(site)? else {
            return None;
        };
        Some((call, self.relation(call)?, [&source.object, &target.object]))
    }

    /// Whether we order the joins of `pattern`, and not Oxigraph: it has a site, or a
    /// [`unit`](super::algebra::unit), which changes no answer and is added to ask for that.
    pub(super) fn needs_order(&self, pattern: &GraphPattern) -> bool {
        let mut parts = Part::Pattern(pattern).patterns();
        parts.any(|part| is_unit(part) || self.as_site(part).is_some())
    }

    pub(super) fn operation(&self, predicate: &NamedNode) -> Option<Operation> {
        let rest = predicate.as_str().strip_prefix(self.namespace.get()?)?;
        let (kind, index) = rest.split_once(':')?;
        let index = index.parse().ok()?;
        match kind {
            "direct" => Some(Operation::Direct(index)),
            "pack" => Some(Operation::Pack(index)),
            "field" => Some(Operation::Field(index)),
            "table" => Some(Operation::Table(index)),
            "nodes" => Some(Operation::Nodes),
            _ => None,
        }
    }

    /// A predicate that no triple has.
    pub(super) fn nothing(&self) -> NamedNode {
        NamedNode::new_unchecked(self.namespace())
    }

    pub(super) fn relation(&self, call: usize) -> Option<&Relation> {
        match &self.calls[call] {
            Call::Relation(relation) => Some(relation),
            Call::Step | Call::Table(_) | Call::First(..) => None,
        }
    }

    pub(super) fn relation_mut(&mut self, call: usize) -> Option<&mut Relation> {
        match &mut self.calls[call] {
            Call::Relation(relation) => Some(relation),
            Call::Step | Call::Table(_) | Call::First(..) => None,
        }
    }
}

/// Whether a predicate is ours, and so not one of the data. `cfpq:text` stores grammars.
pub(super) fn is_reserved(predicate: &NamedNode) -> bool {
    (predicate.as_str().strip_prefix(NAMESPACE)).is_some_and(|name| name != "text")
}

pub(super) fn is_grammar(iri: &NamedNode) -> bool {
    iri.as_str().starts_with(GRAMMAR_NAMESPACE)
}

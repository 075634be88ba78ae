//! The path functions of a rewritten query, and the private predicates that stand for them.
//!
//! A call is a table with up to two input columns. One of just two columns can be a single triple
//! pattern, `a <direct> b`. Any call can be the chain
//!
//! ```sparql
//! a <pack> ?packed .  b ?packed ?row .  ?row <field 0> a .  ?row <field 1> b .  ?row <field 2> …
//! ```
//!
//! in which `?packed` carries the call and its first input, and `?row` one row of its answer.

use std::cell::OnceCell;

use oxrdf::{BlankNode, NamedNode};
use spargebra::Query;
use spargebra::algebra::PropertyPathExpression;

use crate::closure::Direction;
use crate::grammar::{Grammar, NAMESPACE};

/// The column of a row that holds its path, which is built only when that field is read.
pub(super) const PATH_COLUMN: usize = 3;

#[derive(Default)]
pub(crate) struct Plan {
    /// Random, so that no query can name a private predicate. Most plans end up without any.
    namespace: OnceCell<String>,
    pub(super) calls: Vec<Call>,
}

pub(super) enum Call {
    Relation(Box<Relation>),
    /// `cfpq:step`: path, index, subject, predicate, object, inverse.
    Step,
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
    /// One end, and how many pairs it has, unless that is none.
    RowSizes(Direction),
    /// The number of pairs, twice, unless that is none.
    Total,
    /// Each node that could be an end, twice.
    Nodes,
}

/// What a private predicate does. Calls are indices into [`Plan::calls`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Direct(usize),
    Pack(usize),
    Field(usize),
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
        };
        NamedNode::new_unchecked(format!("{}{kind}:{index}", self.namespace()))
    }

    pub(super) fn operation(&self, predicate: &NamedNode) -> Option<Operation> {
        let rest = predicate.as_str().strip_prefix(self.namespace.get()?)?;
        let (kind, index) = rest.split_once(':')?;
        let index = index.parse().ok()?;
        match kind {
            "direct" => Some(Operation::Direct(index)),
            "pack" => Some(Operation::Pack(index)),
            "field" => Some(Operation::Field(index)),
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
            Call::Step => None,
        }
    }

    pub(super) fn relation_mut(&mut self, call: usize) -> Option<&mut Relation> {
        match &mut self.calls[call] {
            Call::Relation(relation) => Some(relation),
            Call::Step => None,
        }
    }
}

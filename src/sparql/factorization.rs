//! The plan of a pattern that is evaluated on a relation's shared rows, and not pair by pair.
//!
//! Around a relation `R` between two variables, a pattern falls into three parts:
//!
//! ```text
//! ?x R ?y . ?x :name ?a . ?y :name ?b FILTER(isIRI(?y) && ?a < ?b)
//!
//! source side   ?x :name ?a                       a table of (?x, ?a)
//! target side   ?y :name ?b FILTER(isIRI(?y))     a table of (?y, ?b)
//! pair test     ?a < ?b
//! ```
//!
//! Each side is evaluated once. A solution is then a source tuple and a target tuple that `R`
//! relates and that pass the tests. `rewrite::factorize` makes these plans, and
//! `evaluate::factorized` runs them.

use oxrdf::{NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::Expression;

use crate::grammar::NodeKind;

/// Index into anything that exists once for each end.
pub(super) const SOURCE: usize = 0;
pub(super) const TARGET: usize = 1;

/// Gives a table whose columns are the `keys`, and then those that the `shape` adds.
pub(super) struct Factorization {
    pub(super) link: Link,
    pub(super) sides: [Side; 2],
    /// The side that is likely to keep fewer nodes. It is evaluated first.
    pub(super) first: usize,
    /// A solution passes all of them.
    pub(super) tests: Vec<PairTest>,
    /// The relations that [`PairTest::Related`] refers to.
    pub(super) other_links: Vec<Link>,
    pub(super) keys: Vec<Column>,
    pub(super) shape: Shape,
    pub(super) top: Option<Top>,
    /// Why the table has a tuple for every pair that passes, if it has.
    pub(super) every_pair: Option<&'static str>,
}

/// A set of pairs.
#[derive(Clone)]
pub(super) enum Link {
    /// Those of the plan's call with this index.
    Closure(usize),
    Edges(NamedNode),
    /// The two columns of a query's answer.
    Listed(Box<Query>),
}

/// All that depends on one end alone, as a table with a weight for each tuple: the number of
/// solutions that it stands for. Column 0 is the end.
pub(super) struct Side {
    /// Each multiplies the weight of a node.
    pub(super) factors: Vec<Factor>,
    /// Gives the other columns. Without it, the side has one tuple for each node.
    pub(super) values: Option<Table>,
    /// Whether `values` starts from a list of nodes, through `Operation::Nodes`. Only the nodes that
    /// the other side reaches need be in it.
    pub(super) lists_nodes: bool,
}

/// A number for each node. A table counts its solutions whose first column is that node.
pub(super) enum Factor {
    /// 1 if "the node is of this kind" has this truth value, else 0.
    Is(NodeKind, bool),
    /// The count.
    Join(Table),
    /// The count, but at least 1.
    Optional(Table),
    /// 1 if "the count is positive" has this truth value, else 0.
    Exists(Table, bool),
}

pub(super) enum Table {
    Nested(Box<Factorization>),
    /// Oxigraph evaluates it.
    Query(Box<Query>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Column {
    pub(super) side: usize,
    pub(super) index: usize,
}

/// A condition on a source tuple and a target tuple. It holds or not; there is no error value.
#[derive(Clone)]
pub(super) enum PairTest {
    /// The column is `true`.
    Flag(Column),
    /// These columns of the source side and of the target side hold the same term.
    SameTerm([usize; 2]),
    /// The expression is true, with these columns as its two [`compared_variables`]. It is a comparison, or
    /// the negation of one.
    Compare([usize; 2], Expression),
    /// One of the `other_links` relates the first column to the second, which is of the other side.
    Related(usize, [Column; 2]),
    Not(Box<PairTest>),
    All(Vec<PairTest>),
}

/// The variables of a [`PairTest::Compare`].
pub(super) fn compared_variables() -> [Variable; 2] {
    ["source", "target"].map(Variable::new_unchecked)
}

pub(super) enum Shape {
    /// One tuple for each key, with a column for each aggregate.
    Groups(Vec<Aggregate>),
    /// One more column, the weight. A key may come several times; its weights then add up.
    Weighted,
    /// One tuple for each solution.
    Solutions,
}

#[derive(Clone, Copy)]
pub(super) enum Aggregate {
    CountSolutions,
    Of(Statistic, Column),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Statistic {
    Count,
    CountDistinct,
    Sum,
    Average,
    Min,
    Max,
    Sample,
}

/// Only the first `length` tuples in this order are needed. The table may have more, in any order.
pub(super) struct Top {
    pub(super) order: Vec<SortKey<usize>>,
    pub(super) length: usize,
}

#[derive(Clone)]
pub(super) struct SortKey<T> {
    pub(super) column: T,
    pub(super) descending: bool,
}

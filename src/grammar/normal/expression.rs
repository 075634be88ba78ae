//! Binary expressions, of which equal ones are stored once.

use std::sync::Arc;

use oxrdf::Term;

use super::{Label, Name};
use crate::grammar::NodeKind;
use crate::index::Interner;

/// An index into [`Expressions`].
pub(super) type Id = u32;

/// A path with `^` pushed down to its edges and its counted repetitions written out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Expression {
    Empty,
    Edge(Arc<Label>),
    /// An index into [`System::definitions`].
    Rule(u32),
    Sequence(Id, Id),
    /// Two or more, in order.
    Choice(Vec<Id>),
    Both(Id, Id),
    /// `X & not Y`
    Difference(Id, Id),
    Kind(NodeKind),
    /// Once or more.
    Plus(Id),
    Test {
        path: Id,
        target: Option<Arc<Term>>,
        negated: bool,
    },
    /// The union over all values of a name.
    Each(Name, Id),
}

/// An expression comes after its operands, so that a loop can do the work of a recursion.
#[derive(Default)]
pub(super) struct Expressions(Interner<Expression>);

/// A grammar as equations between expressions.
pub(super) struct System {
    pub(super) expressions: Expressions,
    /// The body of each of the user's rules, and then of each rule that is walked backwards.
    pub(super) definitions: Vec<Id>,
    /// How many of them are the user's.
    pub(super) user_rules: usize,
}

impl Expressions {
    pub(super) fn list(&self) -> &[Expression] {
        self.0.list()
    }

    /// The id of `expression`, or of a simpler one that is equal to it.
    pub(super) fn add(&mut self, mut expression: Expression) -> Id {
        let is_empty = |id: Id| self.list()[id as usize] == Expression::Empty;
        match &mut expression {
            &mut Expression::Sequence(empty, other) | &mut Expression::Sequence(other, empty)
                if is_empty(empty) =>
            {
                return other;
            }
            Expression::Choice(items) => {
                items.sort_unstable();
                items.dedup();
                if let [only] = items[..] {
                    return only;
                }
            }
            &mut Expression::Both(left, right) if left == right => return left,
            Expression::Both(left, right) if *left > *right => std::mem::swap(left, right),
            _ => {}
        }
        self.0.number(expression)
    }
}

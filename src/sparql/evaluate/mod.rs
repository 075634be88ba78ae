//! The solutions of each call of a plan, given the ends that are bound.
//!
//! A [`Traversal`] is one call on one graph. It picks the end to start from, and hands over to
//! [`pairs`] for pairs and counts, [`witnesses`] for lengths and paths, or [`walk`] where Oxigraph
//! follows a property path faster. [`candidates`] skips far ends that the query would reject, and
//! [`steps`] answers `cfpq:step`. [`length_counts`] sums lengths up.
//!
//! [`factorized`] evaluates a whole pattern around a relation.

mod candidates;
pub(super) mod factorized;
mod length_counts;
mod pairs;
mod steps;
mod walk;
mod witnesses;

use std::cell::{OnceCell, RefCell};
use std::iter::empty;
use std::rc::Rc;
use std::sync::Arc;

use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term};
use smallvec::SmallVec;

use self::candidates::Candidates;
pub(super) use self::steps::Steps;
use self::walk::Walker;
use super::plan::{Answer, Relation};
use super::{ActiveGraph, Host, Paths, SparqlError};
use crate::closure::{Direction, Turns};
use crate::matrix::Node;
use crate::projection::Ends;

/// With both ends bound, how often a target must recur before its row answers in place of the sources'.
const RECURRENCES: usize = 16;

pub(super) type Iter<'a, T> = Box<dyn Iterator<Item = T> + 'a>;
pub(super) type Solutions<'a> = Iter<'a, Solution<'a>>;

/// One row of a call's answer.
pub(super) struct Solution<'a> {
    fields: SmallVec<[Rc<Term>; 3]>,
    /// The field after the others, which is costly and often filtered out before it is read.
    path: Option<Box<dyn Fn() -> Term + 'a>>,
}

impl Solution<'_> {
    fn new(fields: impl IntoIterator<Item = Rc<Term>>) -> Self {
        Self {
            fields: fields.into_iter().collect(),
            path: None,
        }
    }

    fn pair(direction: Direction, origin: Rc<Term>, other: Rc<Term>) -> Self {
        match direction {
            Direction::Forward => Self::new([origin, other]),
            Direction::Backward => Self::new([other, origin]),
        }
    }

    pub(super) fn field(&self, column: usize) -> Rc<Term> {
        match &self.path {
            Some(path) if column == self.fields.len() => Rc::new(path()),
            _ => Rc::clone(&self.fields[column]),
        }
    }
}

fn integer(value: impl ToString) -> Rc<Term> {
    Rc::new(Literal::new_typed_literal(value.to_string(), xsd::INTEGER).into())
}

/// One relation on one graph, for the length of a query.
pub(super) struct Traversal<'a> {
    host: Rc<dyn Host<'a> + 'a>,
    relation: Relation,
    graph: ActiveGraph,
    bound: OnceCell<Arc<dyn Paths>>,
    free: OnceCell<Arc<dyn Paths>>,
    walker: Walker,
    turns: Turns,
    candidates: RefCell<Candidates<'a>>,
    /// The last target that was bound together with a source, and how often in a row.
    recurring: RefCell<(Option<Rc<Term>>, usize)>,
}

/// The end from which a row is read.
#[derive(Clone)]
struct Origin {
    paths: Arc<dyn Paths>,
    direction: Direction,
    node: Node,
    term: Rc<Term>,
    /// The only node that is wanted at the other end.
    other: Option<Node>,
}

impl Origin {
    /// `None` if `other` is another term and has no edge.
    fn new(
        paths: &Arc<dyn Paths>,
        direction: Direction,
        term: &Rc<Term>,
        other: Option<&Rc<Term>>,
    ) -> Option<Self> {
        let projection = paths.projection();
        let node = projection.node(Term::as_ref(term));
        let other = match other.map(|other| (other, projection.node(Term::as_ref(other)))) {
            Some((other, node)) if other != term && node as usize >= projection.graph_nodes() => {
                return None;
            }
            other => other.map(|(_, node)| node),
        };
        Some(Self {
            paths: Arc::clone(paths),
            direction,
            node,
            term: Rc::clone(term),
            other,
        })
    }

    /// A node of the origin's row as a term. A stand-in's row holds only itself.
    fn term_of(&self, node: Node) -> Rc<Term> {
        if node == self.node {
            Rc::clone(&self.term)
        } else {
            Rc::new(self.paths.projection().term(node))
        }
    }

    fn pair<'a>(&self, other: Node) -> Solution<'a> {
        Solution::pair(self.direction, Rc::clone(&self.term), self.term_of(other))
    }
}

impl<'a> Traversal<'a> {
    pub(super) fn new(
        host: Rc<dyn Host<'a> + 'a>,
        relation: &Relation,
        graph: ActiveGraph,
    ) -> Rc<Self> {
        Rc::new(Self {
            host,
            relation: relation.clone(),
            graph,
            bound: OnceCell::new(),
            free: OnceCell::new(),
            walker: Walker::default(),
            turns: Turns::default(),
            candidates: RefCell::default(),
            recurring: RefCell::default(),
        })
    }

    /// The rows whose first two columns are `first` and `second`, where those are bound.
    pub(super) fn solutions(
        self: &Rc<Self>,
        first: Option<Rc<Term>>,
        second: Option<Rc<Term>>,
    ) -> Solutions<'a> {
        let (direction, origin, other) = match (self.relation.answer, first, second) {
            (Answer::Total, ..) => return self.total(),
            (Answer::Nodes, node, _) => return self.nodes(node),
            (
                Answer::RowSizes(direction) | Answer::LengthCounts(Some(direction)),
                Some(origin),
                _,
            ) => (direction, origin, None),
            (Answer::RowSizes(direction), None, _) => return self.all_rows(direction),
            (Answer::LengthCounts(direction), ..) => return self.all_length_counts(direction),
            (Answer::Pairs, None, None) => return self.all_rows(Direction::Forward),
            (_, None, None) => return self.all_witnesses(),
            (_, Some(source), Some(target)) if self.recurs(&target) => {
                (Direction::Backward, target, Some(source))
            }
            (_, Some(source), target) => (Direction::Forward, source, target),
            (_, None, Some(target)) => (Direction::Backward, target, None),
        };
        if let Some(solutions) = self.walk(direction, &origin, other.as_ref()) {
            return solutions;
        }
        self.on_closure(direction, &origin, other.as_ref())
            .unwrap_or_else(|error| {
                // A walk holds only the nodes that it reaches.
                self.walker.must_walk.set(error.is_memory_limit());
                let walked = error
                    .is_memory_limit()
                    .then(|| self.walk(direction, &origin, other.as_ref()));
                walked.flatten().unwrap_or_else(|| self.host.fail(error))
            })
    }

    fn on_closure(
        self: &Rc<Self>,
        direction: Direction,
        origin: &Rc<Term>,
        other: Option<&Rc<Term>>,
    ) -> Result<Solutions<'a>, SparqlError> {
        let around = self.paths_around(direction, origin)?;
        let paths = (around.as_ref()).map_or_else(|| self.try_paths(Ends::Bound), Ok)?;
        let Some(origin) = Origin::new(paths, direction, origin, other) else {
            return Ok(Box::new(empty()));
        };
        let solutions = match self.relation.answer {
            Answer::Shortest | Answer::AllPaths { .. } => self.witnesses(origin.clone()),
            Answer::Pairs if origin.other.is_some() => self.one_pair(&origin)?,
            Answer::LengthCounts(_) => self.length_counts(&origin)?,
            _ => self.row(origin.clone())?,
        };
        if (origin.node as usize) < paths.projection().graph_nodes() {
            return Ok(solutions);
        }
        let this = Rc::clone(self);
        Ok(Box::new(
            solutions.filter(move |_| this.admits_stand_in(&origin)),
        ))
    }

    /// Whether `target` has come so often in a row that its own row should answer. Lengths and paths
    /// always come from the source, so that a pair's path does not depend on its neighbours.
    fn recurs(&self, target: &Rc<Term>) -> bool {
        let (last, count) = &mut *self.recurring.borrow_mut();
        if last.as_ref() == Some(target) {
            *count += 1;
        } else {
            (*last, *count) = (Some(Rc::clone(target)), 0);
        }
        *count >= RECURRENCES && self.relation.answer == Answer::Pairs && self.bound.get().is_some()
    }

    /// The neighbourhood of `origin`, until the host prefers the whole graph. A property path has
    /// Oxigraph's walk for the same purpose.
    fn paths_around(
        &self,
        direction: Direction,
        origin: &Term,
    ) -> Result<Option<Arc<dyn Paths>>, SparqlError> {
        let relation = &self.relation;
        let wants_row = matches!(relation.answer, Answer::Pairs | Answer::RowSizes(_));
        if !wants_row || !relation.warns || self.bound.get().is_some() {
            return Ok(None);
        }
        let label = Some(relation.label.as_str());
        (self.host).paths_around(&relation.grammar, label, &self.graph, direction, origin)
    }

    fn paths(&self, ends: Ends) -> &Arc<dyn Paths> {
        self.host.ok(self.try_paths(ends))
    }

    fn try_paths(&self, ends: Ends) -> Result<&Arc<dyn Paths>, SparqlError> {
        let cell = match ends {
            Ends::Bound => &self.bound,
            Ends::Free => &self.free,
        };
        if let Some(paths) = cell.get() {
            return Ok(paths);
        }
        let Relation { grammar, label, .. } = &self.relation;
        let named = self.relation.warns.then_some(label.as_str());
        let paths = match self.relation.answer {
            Answer::Shortest | Answer::AllPaths { .. } => {
                (self.host).paths_for_witnesses(grammar, named, &self.graph, ends)?
            }
            _ => self.host.paths(grammar, named, &self.graph, ends)?,
        };
        if named.is_none() {
            self.host.explain(format_args!("{label}: on the closure"));
        }
        Ok(cell.get_or_init(|| paths))
    }

    /// An origin for when neither end is bound.
    fn free_origin(&self, direction: Direction, node: Node) -> Origin {
        let paths = Arc::clone(self.paths(Ends::Free));
        Origin {
            term: Rc::new(paths.projection().term(node)),
            paths,
            direction,
            node,
            other: self.relation.diagonal.then_some(node),
        }
    }

    /// Whether the empty path may match a term that has none of the grammar's edges.
    fn admits_stand_in(&self, origin: &Origin) -> bool {
        self.relation.takes_any_term
            || !origin.paths.projection().has_every_node()
                && self.host.has_node(Term::as_ref(&origin.term), &self.graph)
    }
}

//! Lets Oxigraph walk a property path from each bound end, until a projection would have cost less.

use std::cell::Cell;
use std::iter::from_fn;
use std::rc::Rc;

use oxrdf::{Term, Variable};
use spareval::QuerySolutionIter;

use super::{Solution, Solutions, Traversal, integer};
use crate::closure::Direction;
use crate::sparql::algebra::{as_count, count, path_pattern, select};
use crate::sparql::plan::Answer;
use crate::sparql::walks::{SMALL, Walk};

/// Work is counted in nodes reached. This is the work of starting a walk.
const START: usize = 16;
/// A query projects once its walks have done this much work for each edge, so it takes at most
/// 1.5 times as long as walking to the end would.
const WORK_PER_EDGE: usize = 3;

#[derive(Default)]
pub(super) struct Walker {
    work: Cell<usize>,
    /// The work done when it was last compared with the cost of a projection.
    last_compared: Cell<usize>,
    /// Set once the closure has passed the memory limit.
    pub(super) must_walk: Cell<bool>,
}

impl Walker {
    fn add(&self, work: usize) {
        self.work.set(self.work.get() + work);
    }

    fn should_project(&self, walk: &Walk<'_, '_>) -> bool {
        let work = self.work.get();
        if work == 0 && walk.cached_projection().is_some() || walk.recurs_widely() {
            return true;
        }
        if work < SMALL.max(2 * self.last_compared.get()) {
            return false;
        }
        self.last_compared.set(work);
        walk.has_fewer_edges(work / WORK_PER_EDGE)
    }
}

impl<'a> Traversal<'a> {
    /// `None` where the closure is to answer.
    pub(super) fn walk(
        self: &Rc<Self>,
        direction: Direction,
        origin: &Rc<Term>,
        other: Option<&Rc<Term>>,
    ) -> Option<Solutions<'a>> {
        let walk = Walk {
            host: &*self.host,
            path: self.relation.walk.as_ref()?,
            graph: &self.graph,
            direction,
            origin,
            other: other.map(Rc::as_ref),
        };
        if !self.walker.must_walk.get()
            && (self.bound.get().is_some() || self.walker.should_project(&walk))
        {
            return None;
        }
        let counts = matches!(self.relation.answer, Answer::RowSizes(_));
        let (solutions, tally) = (start(&walk, counts)?, walk.tally());
        if self.walker.work.get() == 0 {
            let label = &self.relation.label;
            (self.host).explain(format_args!("{label}: walked by Oxigraph"));
        }
        self.walker.add(START);

        // Oxigraph finds nothing from a term that the graph lacks, not even the empty path.
        let matches_itself = self.relation.takes_any_term && other.is_none_or(|o| o == origin);
        let (this, origin) = (Rc::clone(self), Rc::clone(origin));
        let host = Rc::clone(&self.host);
        let mut found = solutions.filter_map(move |solution| host.ok(solution).get(0).cloned());
        if counts {
            let nodes = found.next().map_or(0, |size| as_count(&size));
            tally.add(nodes);
            self.walker.add(nodes);
            let nodes = nodes.max(usize::from(matches_itself));
            let row = (nodes > 0).then(|| Solution::new([origin, integer(nodes)]));
            return Some(Box::new(row.into_iter()));
        }
        Some(Box::new(from_fn(move || {
            let other = match found.next() {
                Some(other) => Rc::new(other),
                None if tally.nodes() == 0 && matches_itself => Rc::clone(&origin),
                None => return None,
            };
            tally.add(1);
            this.walker.add(1);
            Some(Solution::pair(direction, Rc::clone(&origin), other))
        })))
    }
}

/// Solutions whose first value is a node that the walk reaches, or else how many there are.
fn start<'a>(walk: &Walk<'_, 'a>, counts: bool) -> Option<QuerySolutionIter<'a>> {
    let [near, far, size] = ["near", "far", "size"].map(Variable::new_unchecked);
    let (subject, object) = match walk.direction {
        Direction::Forward => (near.clone().into(), far.clone().into()),
        Direction::Backward => (far.clone().into(), near.clone().into()),
    };
    let pattern = path_pattern(subject, walk.path.clone(), object);
    let query = if counts {
        select(count(pattern, size.clone()), vec![size, near.clone()])
    } else {
        select(pattern, vec![far.clone(), near.clone()])
    };
    let mut bindings = vec![(near, walk.origin.clone())];
    bindings.extend(walk.other.map(|other| (far, other.clone())));
    walk.host.select(query, walk.graph.as_dataset(), bindings)
}

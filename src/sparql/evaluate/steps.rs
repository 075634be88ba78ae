//! The rows of `cfpq:step`.

use std::cell::RefCell;
use std::iter::empty;
use std::rc::Rc;

use oxrdf::{Literal, Term};

use super::{Solution, Solutions, integer};
use crate::sparql::Host;
use crate::sparql::json::{Edge, read_path};

/// Keeps the last path that was read, since a join of a path's steps asks for it once for each.
#[derive(Default)]
pub(in crate::sparql) struct Steps {
    last: RefCell<Option<ReadPath>>,
}

type ReadPath = (Rc<Term>, Rc<[Edge]>);

impl Steps {
    /// Only the step at `index`, if that is bound. A path that `OPTIONAL` left unbound has none.
    pub(in crate::sparql) fn solutions<'a>(
        &self,
        host: &dyn Host<'a>,
        path: Option<Rc<Term>>,
        index: Option<Rc<Term>>,
    ) -> Solutions<'a> {
        let Some(path) = path else {
            return Box::new(empty());
        };
        let edges = self.edges(host, &path);
        let indices = match index.as_deref().and_then(number) {
            Some(index) => index.max(1)..=index.min(edges.len()),
            None => 1..=edges.len(),
        };
        Box::new(indices.map(move |index| {
            let edge = edges[index - 1].clone();
            let inverse = Literal::from(edge.inverse).into();
            let terms = [edge.subject, edge.predicate, edge.object, inverse].map(Rc::new);
            Solution::new([Rc::clone(&path), integer(index)].into_iter().chain(terms))
        }))
    }

    fn edges(&self, host: &dyn Host<'_>, path: &Rc<Term>) -> Rc<[Edge]> {
        let mut last = self.last.borrow_mut();
        last.take_if(|(known, _)| known != path);
        let read = || (Rc::clone(path), host.ok(read_path(path)).into());
        Rc::clone(&last.get_or_insert_with(read).1)
    }
}

fn number(term: &Term) -> Option<usize> {
    match term {
        Term::Literal(literal) => literal.value().parse().ok(),
        _ => None,
    }
}

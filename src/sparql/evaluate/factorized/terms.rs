//! Numbers for the terms of one factorization.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use oxrdf::{Term, TermRef};
use rustc_hash::FxBuildHasher;

use crate::budget::{Budget, Reservation, throw};
use crate::grammar::NodeKind;
use crate::index::narrow;
use crate::matrix::Node;
use crate::projection::Projection;
use crate::sparql::Paths;

/// A node of the main relation has its own number. Other terms follow, in the order of arrival.
pub(super) type Id = u32;

pub(super) const UNBOUND: Id = Id::MAX;

/// A guess at the bytes of a term that is not a node.
const TERM_BYTES: usize = 160;

pub(super) struct Terms {
    /// Those of the main relation, if there is one.
    paths: Option<Arc<dyn Paths>>,
    nodes: usize,
    others: RefCell<(Vec<Term>, HashTable<u32>)>,
    /// Pays for the terms and for the tables that are made of them.
    memory: Reservation,
    budget: Budget,
}

impl Terms {
    pub(super) fn new(paths: Option<Arc<dyn Paths>>, budget: &Budget) -> Self {
        Self {
            nodes: paths
                .as_ref()
                .map_or(0, |paths| paths.projection().graph_nodes()),
            paths,
            others: RefCell::default(),
            memory: budget.reserve(0).unwrap_or_else(|stop| throw(stop)),
            budget: budget.clone(),
        }
    }

    pub(super) fn projection(&self) -> Option<&Projection> {
        Some(self.paths.as_ref()?.projection())
    }

    /// Ends the query if it has been stopped.
    #[inline]
    pub(super) fn checkpoint(&self) {
        self.budget.checkpoint();
    }

    /// Ends the query if `bytes` more would pass the memory limit.
    pub(super) fn charge(&self, bytes: usize) {
        self.memory.grow(bytes).unwrap_or_else(|stop| throw(stop));
    }

    /// Like [`charge`](Self::charge), until the reservation is dropped.
    pub(super) fn reserve(&self, bytes: usize) -> Reservation {
        (self.budget.reserve(bytes)).unwrap_or_else(|stop| throw(stop))
    }

    /// Charges for lists that have `bytes` for each of their `len` items, before they grow by one.
    #[inline]
    pub(super) fn charge_growth(&self, len: usize, bytes: usize) {
        const ITEMS_AT_ONCE: usize = 1024;
        if len % ITEMS_AT_ONCE == ITEMS_AT_ONCE - 1 {
            self.checkpoint();
            self.charge(ITEMS_AT_ONCE * bytes);
        }
    }

    /// `node`, unless the projection has given a stand-in for a term that it lacks.
    fn own(&self, node: impl FnOnce(&Projection) -> Node) -> Option<Id> {
        self.projection()
            .map(node)
            .filter(|&node| (node as usize) < self.nodes)
    }

    /// All ids so far are below this.
    pub(super) fn len(&self) -> usize {
        self.nodes + self.others.borrow().0.len()
    }

    pub(super) fn id(&self, term: TermRef<'_>) -> Id {
        if let Some(node) = self.own(|projection| projection.node(term)) {
            return node;
        }
        let (terms, table) = &mut *self.others.borrow_mut();
        let hash = |term: TermRef<'_>| FxBuildHasher.hash_one(term);
        let stored = |index: &u32| terms[*index as usize].as_ref();
        let entry = table.entry(hash(term), |i| stored(i) == term, |i| hash(stored(i)));
        let index = *entry.or_insert(narrow(terms.len())).get();
        if index as usize == terms.len() {
            self.charge_growth(terms.len(), TERM_BYTES);
            terms.push(term.into_owned());
        }
        narrow(self.nodes) + index
    }

    /// The id of each node of another projection, or `None` where they are the nodes' numbers.
    pub(super) fn ids_of(&self, other: &Projection) -> Option<Vec<Id>> {
        if self
            .projection()
            .is_some_and(|own| std::ptr::eq(other, own))
        {
            return None;
        }
        self.charge(other.graph_nodes() * size_of::<Id>());
        let id = |node: Node| {
            self.checkpoint();
            let own = self.own(|projection| projection.node_from(other, node));
            own.unwrap_or_else(|| self.id(other.term(node).as_ref()))
        };
        Some((0..narrow(other.graph_nodes())).map(id).collect())
    }

    pub(super) fn term(&self, id: Id) -> Option<Term> {
        match (id as usize).checked_sub(self.nodes) {
            None => Some(self.projection()?.term(id)),
            Some(index) => self.others.borrow().0.get(index).cloned(),
        }
    }

    pub(super) fn kind(&self, id: Id) -> Option<NodeKind> {
        if (id as usize) < self.nodes {
            return self.projection()?.kind(id);
        }
        match self.term(id)? {
            Term::NamedNode(_) => Some(NodeKind::Iri),
            Term::BlankNode(_) => Some(NodeKind::Blank),
            Term::Literal(_) => Some(NodeKind::Literal),
            Term::Triple(_) => None,
        }
    }

    /// The different ids among `ids`, ascending, so with [`UNBOUND`] last.
    pub(super) fn distinct<'i>(&self, ids: impl IntoIterator<Item = &'i Id>) -> Vec<Id> {
        let mut seen = self.map(false);
        ids.into_iter().for_each(|&id| seen[id] = true);
        let all = (0..narrow(self.len())).chain([UNBOUND]);
        all.filter(|&id| seen[id]).collect()
    }

    /// A value for each id so far.
    pub(super) fn map<T: Clone>(&self, initial: T) -> IdMap<T> {
        IdMap(vec![initial; self.len() + 1])
    }
}

/// An array with a place for [`UNBOUND`] too.
pub(super) struct IdMap<T>(Vec<T>);

impl<T> std::ops::Index<Id> for IdMap<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id) -> &T {
        &self.0[id.wrapping_add(1) as usize]
    }
}

impl<T> std::ops::IndexMut<Id> for IdMap<T> {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut T {
        &mut self.0[id.wrapping_add(1) as usize]
    }
}

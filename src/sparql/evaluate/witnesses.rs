//! Pairs with their lengths and paths, and single pairs, which a search for a path may settle.

use std::iter::{empty, once};
use std::rc::Rc;
use std::sync::Arc;

use oxrdf::Term;

use super::pairs::batches;
use super::{Iter, Origin, Solution, Solutions, Traversal, integer};
use crate::closure::{Direction, Lengths, Witness, WitnessError, Witnesses};
use crate::matrix::Node;
use crate::projection::{Ends, Grounded};
use crate::sparql::json::{Edge, write_path};
use crate::sparql::plan::Answer;

/// The most rows of lengths that are asked for at once.
const LONGEST_BATCH: Node = 256;

/// Each batch finds the caches cold from the solutions of the last, so few should be small.
const BATCH_GROWTH: Node = 8;

impl<'a> Traversal<'a> {
    pub(super) fn witnesses(self: &Rc<Self>, origin: Origin) -> Solutions<'a> {
        let (witnesses, grounded) = self.host.ok(origin.paths.witnesses(self.host.budget()));
        if let Answer::AllPaths { max_edges } = self.relation.answer {
            return self.every_path(&witnesses, &grounded, origin, max_edges);
        }
        if let (Direction::Forward, Some(target)) = (origin.direction, origin.other) {
            return self.one_witness(witnesses, grounded, origin, target);
        }
        let lengths = witnesses.row(origin.direction, origin.node, self.host.budget());
        let restricted = self.has_candidates(&origin);
        self.shortest(
            witnesses,
            grounded,
            origin,
            &self.host.ok(lengths),
            restricted,
        )
    }

    /// The one pair whose ends are both bound, if the grammar relates it.
    pub(super) fn one_pair(&self, origin: &Origin) -> Result<Solutions<'a>, WitnessError> {
        let reachability = origin.paths.reachability(origin.direction);
        Ok(match origin.other {
            Some(other)
                if reachability.relates(origin.node, other, &self.turns, self.host.budget())? =>
            {
                Box::new(once(origin.pair(other)))
            }
            _ => Box::new(empty()),
        })
    }

    /// The same with its length and path.
    fn one_witness(
        self: &Rc<Self>,
        witnesses: Arc<Witnesses>,
        grounded: Arc<Grounded>,
        origin: Origin,
        target: Node,
    ) -> Solutions<'a> {
        let length = witnesses.length_between(origin.node, target, &self.turns, self.host.budget());
        let Some(length) = self.host.ok(length) else {
            return Box::new(empty());
        };
        let this = Rc::clone(self);
        Box::new(once(origin.pair(target).with_path(length, move || {
            let path = witnesses.path_between(origin.node, target, &this.turns, this.host.budget());
            let path = this.host.ok(path);
            write_path(path.iter().flat_map(|path| origin.edges(path, &grounded)))
        })))
    }

    pub(super) fn all_witnesses(self: &Rc<Self>) -> Solutions<'a> {
        let paths = self.paths(Ends::Free);
        let (witnesses, grounded) = self.host.ok(paths.witnesses(self.host.budget()));
        let (this, nodes) = (Rc::clone(self), self.free_nodes());
        if let Answer::AllPaths { max_edges } = self.relation.answer {
            return Box::new((0..nodes).flat_map(move |node| {
                this.host.budget().checkpoint();
                let origin = this.free_origin(Direction::Forward, node);
                this.every_path(&witnesses, &grounded, origin, max_edges)
            }));
        }
        Box::new(
            batches(nodes, BATCH_GROWTH, LONGEST_BATCH).flat_map(move |batch| {
                let origins: Vec<Node> = batch.clone().collect();
                let rows = witnesses.rows(Direction::Forward, &origins, this.host.budget());
                let (this, witnesses) = (Rc::clone(&this), Arc::clone(&witnesses));
                let grounded = Arc::clone(&grounded);
                batch.zip(this.host.ok(rows)).flat_map(move |(node, row)| {
                    let origin = this.free_origin(Direction::Forward, node);
                    this.shortest(
                        Arc::clone(&witnesses),
                        Arc::clone(&grounded),
                        origin,
                        &row,
                        false,
                    )
                })
            }),
        )
    }

    fn shortest(
        self: &Rc<Self>,
        witnesses: Arc<Witnesses>,
        grounded: Arc<Grounded>,
        origin: Origin,
        lengths: &Lengths,
        restricted: bool,
    ) -> Solutions<'a> {
        let this = Rc::clone(self);
        let others: Iter<'a, (Node, u64)> = match origin.other {
            Some(other) => {
                let length = self.host.ok(lengths.get(other));
                Box::new(length.map(|length| (other, length)).into_iter())
            }
            None => Box::new(lengths.iter().filter_map(move |entry| {
                let (node, length) = this.host.ok(entry);
                (!restricted || this.is_candidate(node)).then_some((node, length))
            })),
        };
        let shared = Rc::new((Rc::clone(&self.host), witnesses, origin, grounded));
        Box::new(others.map(move |(other, length)| {
            let pair = shared.2.pair(other);
            let shared = Rc::clone(&shared);
            pair.with_path(length, move || {
                let (host, witnesses, origin, grounded) = &*shared;
                let path = witnesses.path(origin.direction, origin.node, other, host.budget());
                write_path(
                    host.ok(path)
                        .iter()
                        .flat_map(|path| origin.edges(path, grounded)),
                )
            })
        }))
    }

    fn every_path(
        &self,
        witnesses: &Arc<Witnesses>,
        grounded: &Arc<Grounded>,
        origin: Origin,
        max_edges: u64,
    ) -> Solutions<'a> {
        let Origin {
            direction, node, ..
        } = origin;
        let host = Rc::clone(&self.host);
        let grounded = Arc::clone(grounded);
        let paths = witnesses.all_paths(direction, node, origin.other, max_edges, host.budget());
        Box::new(paths.map(move |path| {
            let path = host.ok(path);
            let pair = origin.pair(match direction {
                Direction::Forward => path.target,
                Direction::Backward => path.source,
            });
            let (origin, grounded) = (origin.clone(), Arc::clone(&grounded));
            pair.with_path(path.steps.len() as u64, move || {
                write_path(origin.edges(&path, &grounded))
            })
        }))
    }
}

impl<'a> Solution<'a> {
    fn with_path(mut self, length: u64, path: impl Fn() -> Term + 'a) -> Self {
        self.fields.push(integer(length));
        self.path = Some(Box::new(path));
        self
    }
}

impl Origin {
    fn edges(&self, path: &Witness, grounded: &Grounded) -> impl Iterator<Item = Edge> {
        let projection = self.paths.projection();
        path.steps.iter().filter_map(|step| {
            let (triple, inverse) = projection.triple(grounded, step)?;
            Some(Edge {
                subject: triple.subject.into(),
                predicate: triple.predicate.into(),
                object: triple.object,
                inverse,
            })
        })
    }
}

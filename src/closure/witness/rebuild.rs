//! A shortest path, found again from the lengths.
//!
//! A subpath of known length is split at a node where the lengths of its two parts add up. Ties go to
//! the first production and then to the lowest node, so the path does not depend on the order in
//! which the table was filled.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::memo::{RowKey, RowRef};
use super::row::{NO_PATH, ShiftedRow, sum};
use super::rules::{Production, Rule, Rules};
use super::table::LengthTable;
use super::{MAX_PATH_EDGES, WitnessEdge, WitnessError};
use crate::closure::{Nonterminal, Terminal};
use crate::matrix::Node;

/// Up to this many nodes are tried one by one as the middle of a subpath. More are indexed, because a
/// long path may split the same row at each of its edges.
const FEW_MIDDLES: usize = if cfg!(test) { 2 } else { 64 };

/// A shortest path of `head`, of at least one edge.
#[derive(Clone, Copy)]
struct Subpath {
    head: Nonterminal,
    from: Node,
    to: Node,
    length: u64,
}

enum Derivation {
    Edge(Terminal),
    Parts(Subpath, Subpath),
}

/// The steps of a shortest path, which has `length` edges.
pub(super) fn steps(
    table: &mut LengthTable,
    from: Node,
    to: Node,
    length: u64,
) -> Result<Vec<WitnessEdge>, WitnessError> {
    let edges = usize::try_from(length)
        .ok()
        .filter(|_| length <= MAX_PATH_EDGES)
        .ok_or(WitnessError::TooLong { edges: length })?;
    let _memory = table
        .memo
        .budget
        .shared()
        .reserve(edges * size_of::<WitnessEdge>())?;
    let mut steps = Vec::with_capacity(edges);
    let mut rebuild = Rebuild {
        rules: &Arc::clone(&table.memo.rules),
        table,
        heads: Vec::new(),
        seen: FxHashSet::default(),
    };
    let mut subpaths = vec![Subpath {
        head: rebuild.rules.start,
        from,
        to,
        length,
    }];
    while let Some(subpath @ Subpath { from, to, .. }) =
        subpaths.pop().filter(|subpath| subpath.length > 0)
    {
        match rebuild.expand(subpath)? {
            Derivation::Edge(terminal) => steps.push(WitnessEdge { from, terminal, to }),
            Derivation::Parts(first, second) => subpaths.extend([second, first]),
        }
    }
    Ok(steps)
}

struct Rebuild<'a> {
    rules: &'a Rules,
    table: &'a mut LengthTable,
    /// The nonterminals that derive the whole of the subpath being expanded, as a list and a set.
    heads: Vec<Nonterminal>,
    seen: FxHashSet<Nonterminal>,
}

impl Rebuild<'_> {
    /// Finds an edge, or two parts that are both shorter.
    ///
    /// Unit productions and parts without edges pass the whole subpath on to another nonterminal,
    /// perhaps in a circle, so those are searched breadth first.
    fn expand(&mut self, subpath: Subpath) -> Result<Derivation, WitnessError> {
        let Subpath { from, to, .. } = subpath;
        self.heads.clear();
        self.seen.clear();
        self.heads.push(subpath.head);
        let mut tried = 0;
        while let Some(&head) = self.heads.get(tried) {
            tried += 1;
            if let Rule::Edge(terminal) = *self.rules.rule(head) {
                return Ok(Derivation::Edge(terminal));
            }
            for Production { first, second } in self.rules.productions(head, from) {
                self.table.memo.budget.work(FEW_MIDDLES)?;
                if let Some(second) = second {
                    if let Some(parts) = self.split(subpath, first, second)? {
                        return Ok(parts);
                    }
                    if self.has(first, from, from, 0)?
                        && self.has(second, from, to, subpath.length)?
                    {
                        self.pass_on(second);
                    }
                }
                if self.has(first, from, to, subpath.length)?
                    && second.map_or(Ok(true), |second| self.has(second, to, to, 0))?
                {
                    self.pass_on(first);
                }
            }
        }
        unreachable!("every length in the table has a derivation")
    }

    fn pass_on(&mut self, head: Nonterminal) {
        if self.seen.insert(head) {
            self.heads.push(head);
        }
    }

    /// Whether the shortest path of `head` from `node` to `to` has exactly `length` edges.
    fn has(
        &mut self,
        head: Nonterminal,
        node: Node,
        to: Node,
        length: u64,
    ) -> Result<bool, WitnessError> {
        Ok(self.table.length(RowKey { head, node }, to)? == Some(length))
    }

    /// Splits `subpath` into a `first` and a `second` part of at least one edge each.
    fn split(
        &mut self,
        subpath: Subpath,
        first: Nonterminal,
        second: Nonterminal,
    ) -> Result<Option<Derivation>, WitnessError> {
        let left = self.table.row(RowKey {
            head: first,
            node: subpath.from,
        })?;
        let row = self.table.memo.share(left);
        let in_row = |middle: Node| Some((middle, row.length(middle)?));
        let before_target = match *self.rules.rule(second) {
            Rule::Edge(terminal) => {
                let edges = &self.rules.problem.terminals[terminal as usize];
                Some(edges.backward().row(subpath.to))
            }
            _ => None,
        };
        let middle = if row.stored.slots() <= FEW_MIDDLES {
            let middles = row.entries().map(|(_, node, length)| (node, length));
            self.first_middle(subpath, second, middles)?
        } else if let Some(middles) = before_target.filter(|it| it.len() <= FEW_MIDDLES) {
            self.first_middle(subpath, second, middles.iter().copied().filter_map(in_row))?
        } else {
            self.indexed_middle(subpath, second, left, &row)?
                .and_then(in_row)
        };
        Ok(middle.map(|(middle, before)| {
            let first = Subpath {
                head: first,
                to: middle,
                length: before,
                ..subpath
            };
            let second = Subpath {
                head: second,
                from: middle,
                length: subpath.length - before,
                ..subpath
            };
            Derivation::Parts(first, second)
        }))
    }

    /// The first of `candidates`, each a node and the length up to it, from which `second` derives
    /// the rest of `subpath`.
    fn first_middle(
        &mut self,
        subpath: Subpath,
        second: Nonterminal,
        candidates: impl Iterator<Item = (Node, u64)>,
    ) -> Result<Option<(Node, u64)>, WitnessError> {
        for (middle, before) in candidates {
            if (1..subpath.length).contains(&before)
                && self.has(second, middle, subpath.to, subpath.length - before)?
            {
                return Ok(Some((middle, before)));
            }
        }
        Ok(None)
    }

    /// As [`Self::first_middle`] among all nodes of `row`, through an index that is built once.
    fn indexed_middle(
        &mut self,
        subpath: Subpath,
        second: Nonterminal,
        left: RowRef,
        row: &ShiftedRow,
    ) -> Result<Option<Node>, WitnessError> {
        if !self.table.middles.contains_key(&(left, second)) {
            let mut by_target = FxHashMap::default();
            for (_, node, before) in row.entries().filter(|&(.., before)| before > 0) {
                let known = by_target.len();
                let key = RowKey { head: second, node };
                self.table.for_each(key, |target, after| {
                    if after > 0 {
                        let best = by_target.entry(target).or_insert((NO_PATH, node));
                        *best = (sum(before, after), node).min(*best);
                    }
                    Ok(())
                })?;
                let added = by_target.len() - known;
                self.table
                    .memo
                    .budget
                    .charge::<(Node, u64, Node)>(2 * added)?;
            }
            self.table.middles.insert((left, second), by_target);
        }
        let best = self.table.middles[&(left, second)].get(&subpath.to);
        Ok(best.and_then(|&(length, middle)| (length == subpath.length).then_some(middle)))
    }
}

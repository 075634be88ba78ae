//! A shortest path, found again from the lengths.
//!
//! A span of known length is split at a node where the lengths of its two parts add up. Ties go to
//! the first production and then to the lowest node, so the path does not depend on the order in
//! which the table was filled.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::memo::{Cell, RowRef};
use super::row::{NO_PATH, ShiftedRow, sum};
use super::rules::{Production, Rule, Rules};
use super::table::Table;
use super::{MAX_PATH_EDGES, Step, WitnessError};
use crate::closure::{Nonterminal, Terminal};
use crate::matrix::Node;

/// Up to this many nodes are tried one by one as the middle of a span. More are indexed, because a
/// long path may split the same row at each of its edges.
const FEW_MIDDLES: usize = if cfg!(test) { 2 } else { 64 };

/// For a row times a nonterminal: by target, the least length and its lowest middle node.
pub(super) type Splits = FxHashMap<(RowRef, Nonterminal), FxHashMap<Node, (u64, Node)>>;

/// A shortest path of `head`, of at least one edge.
#[derive(Clone, Copy)]
struct Span {
    head: Nonterminal,
    from: Node,
    to: Node,
    length: u64,
}

enum Expansion {
    Edge(Terminal),
    Parts(Span, Span),
}

/// The steps of a shortest path, which has `length` edges.
pub(super) fn steps(
    table: &mut Table,
    from: Node,
    to: Node,
    length: u64,
) -> Result<Vec<Step>, WitnessError> {
    let edges = usize::try_from(length)
        .ok()
        .filter(|_| length <= MAX_PATH_EDGES)
        .ok_or(WitnessError::TooLong { edges: length })?;
    let _memory = table.meter.budget().reserve(edges * size_of::<Step>())?;
    let mut steps = Vec::with_capacity(edges);
    let mut rebuild = Rebuild {
        rules: &Arc::clone(&table.rules),
        table,
        heads: Vec::new(),
        seen: FxHashSet::default(),
    };
    let mut spans = vec![Span {
        head: rebuild.rules.start,
        from,
        to,
        length,
    }];
    while let Some(span @ Span { from, to, .. }) = spans.pop().filter(|span| span.length > 0) {
        match rebuild.expand(span)? {
            Expansion::Edge(terminal) => steps.push(Step { from, terminal, to }),
            Expansion::Parts(first, second) => spans.extend([second, first]),
        }
    }
    Ok(steps)
}

struct Rebuild<'a> {
    rules: &'a Rules,
    table: &'a mut Table,
    heads: Vec<Nonterminal>,
    seen: FxHashSet<Nonterminal>,
}

impl Rebuild<'_> {
    /// Finds an edge, or two parts that are both shorter.
    ///
    /// Unit productions and parts without edges pass the whole span on to another nonterminal,
    /// perhaps in a circle, so those are searched breadth first.
    fn expand(&mut self, span: Span) -> Result<Expansion, WitnessError> {
        let Span { from, to, .. } = span;
        self.heads.clear();
        self.seen.clear();
        self.heads.push(span.head);
        let mut tried = 0;
        while let Some(&head) = self.heads.get(tried) {
            tried += 1;
            if let Rule::Edge(terminal) = *self.rules.rule(head) {
                return Ok(Expansion::Edge(terminal));
            }
            for Production { first, second } in self.rules.productions(head, from) {
                self.table.meter.work(FEW_MIDDLES)?;
                if let Some(second) = second {
                    if let Some(parts) = self.split(span, first, second)? {
                        return Ok(parts);
                    }
                    if self.has(first, from, from, 0)? && self.has(second, from, to, span.length)? {
                        self.pass_on(second);
                    }
                }
                if self.has(first, from, to, span.length)?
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

    fn has(
        &mut self,
        head: Nonterminal,
        node: Node,
        to: Node,
        length: u64,
    ) -> Result<bool, WitnessError> {
        Ok(self.table.length(Cell { head, node }, to)? == Some(length))
    }

    /// Splits `span` into a `first` and a `second` part of at least one edge each.
    fn split(
        &mut self,
        span: Span,
        first: Nonterminal,
        second: Nonterminal,
    ) -> Result<Option<Expansion>, WitnessError> {
        let left = self.table.row(Cell {
            head: first,
            node: span.from,
        })?;
        let row = self.table.share(left);
        let in_row = |middle: Node| Some((middle, row.length(middle)?));
        let before_target = match *self.rules.rule(second) {
            Rule::Edge(terminal) => {
                let edges = &self.rules.problem.terminals[terminal as usize];
                Some(edges.backward().row(span.to))
            }
            _ => None,
        };
        let middle = if row.stored.slots() <= FEW_MIDDLES {
            let middles = row.entries().map(|(_, node, length)| (node, length));
            self.first_middle(span, second, middles)?
        } else if let Some(middles) = before_target.filter(|it| it.len() <= FEW_MIDDLES) {
            self.first_middle(span, second, middles.iter().copied().filter_map(in_row))?
        } else {
            self.indexed_middle(span, second, left, &row)?
                .and_then(in_row)
        };
        Ok(middle.map(|(middle, before)| {
            let first = Span {
                head: first,
                to: middle,
                length: before,
                ..span
            };
            let second = Span {
                head: second,
                from: middle,
                length: span.length - before,
                ..span
            };
            Expansion::Parts(first, second)
        }))
    }

    fn first_middle(
        &mut self,
        span: Span,
        second: Nonterminal,
        candidates: impl Iterator<Item = (Node, u64)>,
    ) -> Result<Option<(Node, u64)>, WitnessError> {
        for (middle, before) in candidates {
            if (1..span.length).contains(&before)
                && self.has(second, middle, span.to, span.length - before)?
            {
                return Ok(Some((middle, before)));
            }
        }
        Ok(None)
    }

    fn indexed_middle(
        &mut self,
        span: Span,
        second: Nonterminal,
        left: RowRef,
        row: &ShiftedRow,
    ) -> Result<Option<Node>, WitnessError> {
        if !self.table.splits.contains_key(&(left, second)) {
            let mut by_target = FxHashMap::default();
            for (_, node, before) in row.entries().filter(|&(.., before)| before > 0) {
                let known = by_target.len();
                let cell = Cell { head: second, node };
                self.table.for_each(cell, |target, after| {
                    if after > 0 {
                        let best = by_target.entry(target).or_insert((NO_PATH, node));
                        *best = (sum(before, after), node).min(*best);
                    }
                    Ok(())
                })?;
                let added = by_target.len() - known;
                self.table.meter.charge::<(Node, u64, Node)>(2 * added)?;
            }
            self.table.splits.insert((left, second), by_target);
        }
        let best = self.table.splits[&(left, second)].get(&span.to);
        Ok(best.and_then(|&(length, middle)| (length == span.length).then_some(middle)))
    }
}

//! An Earley chart over one prefix of a path, which knows how soon that prefix can be finished.
//!
//! A column holds every way in which the grammar can go on after the edges so far. So a path has one
//! chart however many derivations it has, and is found once. The items and their callers form
//! a graph-structured stack. Each item also holds, from the table of lengths, the fewest edges
//! that finish the path once it ends. That rules out every next edge that cannot finish in time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::WitnessError;
use super::local_budget::LocalBudget;
use super::memo::RowKey;
use super::row::{NO_PATH, ShiftedRow, sum};
use super::rules::{Production, Rule};
use super::table::LengthTable;
use crate::budget::{Interrupt, Reservation};
use crate::closure::{Nonterminal, Terminal, components};
use crate::index::narrow;
use crate::matrix::Node;

/// Which paths are wanted.
#[derive(Clone, Copy)]
pub(super) struct PathBounds {
    pub(super) origin: Node,
    pub(super) other: Option<Node>,
    pub(super) max_edges: u64,
}

/// An edge by which a prefix can go on and still be finished in time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NextEdge {
    /// The length of the shortest wanted path that begins with the prefix and this edge.
    pub(super) shortest: u64,
    pub(super) to: Node,
    pub(super) terminal: Terminal,
    item: usize,
}

/// The state of the grammar after a prefix.
pub(super) struct Column {
    pub(super) node: Node,
    /// Whether the prefix is itself a wanted path.
    pub(super) accepts: bool,
    /// Ascending.
    pub(super) next_edges: Vec<NextEdge>,
    items: Vec<EarleyItem>,
    _memory: Reservation,
}

/// A nonterminal that begins at a column.
struct EarleyItem {
    head: Nonterminal,
    /// Where it can end.
    ends: ShiftedRow,
    /// For each slot of `ends`, the fewest edges that finish the path from there.
    remaining: Vec<u64>,
    callers: SmallVec<[Caller; 2]>,
}

impl EarleyItem {
    fn remaining_from(&self, node: Node) -> u64 {
        self.ends
            .stored
            .slot(node)
            .map_or(NO_PATH, |at| self.remaining[at])
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ItemId {
    column: usize,
    index: usize,
}

/// The item of the whole path.
const ROOT: ItemId = ItemId {
    column: 0,
    index: 0,
};

/// What happens when an item ends: `then` begins, if there is one, and after that `item` ends.
#[derive(Clone, Copy)]
struct Caller {
    item: ItemId,
    then: Option<Nonterminal>,
}

/// A node where an item of the new column can end: the item's index, and the node's slot.
type ItemEnd = (usize, usize);

impl Column {
    /// The column after `earlier` and `step`, or with neither the column of the empty prefix.
    pub(super) fn new(
        table: &mut LengthTable,
        bounds: PathBounds,
        earlier: &[Self],
        step: Option<NextEdge>,
    ) -> Result<Self, WitnessError> {
        let mut builder = ColumnBuilder {
            budget: LocalBudget::new(table.memo.budget.shared())?,
            table,
            bounds,
            earlier,
            node: step.map_or(bounds.origin, |step| step.to),
            items: Vec::new(),
            index_of: FxHashMap::default(),
            ended: FxHashSet::default(),
            agenda: Vec::new(),
        };
        match step {
            None => drop(builder.begin(builder.table.memo.rules.root)?),
            Some(step) => builder.end(ItemId {
                column: earlier.len() - 1,
                index: step.item,
            }),
        }
        builder.close()?;
        builder.compute_remaining()?;
        Ok(builder.finish()?)
    }
}

struct ColumnBuilder<'a> {
    table: &'a mut LengthTable,
    budget: LocalBudget,
    bounds: PathBounds,
    earlier: &'a [Column],
    node: Node,
    items: Vec<EarleyItem>,
    index_of: FxHashMap<Nonterminal, usize>,
    /// The items that can end at this column.
    ended: FxHashSet<ItemId>,
    /// The callers of those items that have not been resumed yet.
    agenda: Vec<Caller>,
}

impl ColumnBuilder<'_> {
    fn id(&self, index: usize) -> ItemId {
        ItemId {
            column: self.earlier.len(),
            index,
        }
    }

    fn item(&self, id: ItemId) -> &EarleyItem {
        let column = self.earlier.get(id.column);
        &column.map_or(&self.items, |column| &column.items)[id.index]
    }

    /// The item of `head` at this column, unless it has no path from here.
    fn begin(&mut self, head: Nonterminal) -> Result<Option<usize>, WitnessError> {
        if let Some(&index) = self.index_of.get(&head) {
            return Ok(Some(index));
        }
        let node = self.node;
        let row = self.table.row(RowKey { head, node })?;
        if row.is_empty() {
            return Ok(None);
        }
        let ends = self.table.memo.share(row);
        self.budget.charge::<u64>(ends.stored.slots())?;
        self.index_of.insert(head, self.items.len());
        self.items.push(EarleyItem {
            head,
            remaining: vec![NO_PATH; ends.stored.slots()],
            ends,
            callers: SmallVec::new(),
        });
        Ok(Some(self.items.len() - 1))
    }

    fn call(&mut self, head: Nonterminal, caller: Caller) -> Result<(), WitnessError> {
        self.table.memo.budget.work(1)?;
        if let Some(index) = self.begin(head)? {
            self.items[index].callers.push(caller);
            if self.ended.contains(&self.id(index)) {
                self.agenda.push(caller);
            }
        }
        Ok(())
    }

    fn end(&mut self, id: ItemId) {
        let is_hopeless =
            id.column < self.earlier.len() && self.item(id).remaining_from(self.node) == NO_PATH;
        if !is_hopeless && self.ended.insert(id) {
            let callers = self.item(id).callers.clone();
            self.agenda.extend(callers);
        }
    }

    /// Earley's prediction and completion, until neither adds anything.
    fn close(&mut self) -> Result<(), WitnessError> {
        let rules = Arc::clone(&self.table.memo.rules);
        let mut predicted = 0;
        loop {
            if let Some(Caller { item, then }) = self.agenda.pop() {
                match then {
                    Some(head) => self.call(head, Caller { item, then: None })?,
                    None => self.end(item),
                }
            } else if let Some(&EarleyItem { head, .. }) = self.items.get(predicted) {
                let item = self.id(predicted);
                predicted += 1;
                if matches!(rules.rule(head), Rule::Stay(_)) {
                    self.end(item);
                }
                for Production { first, second } in rules.productions(head, self.node) {
                    let then = second;
                    self.call(first, Caller { item, then })?;
                }
            } else {
                return Ok(());
            }
        }
    }

    /// Fills in [`EarleyItem::remaining`], callers first. Left recursion makes items call each other.
    fn compute_remaining(&mut self) -> Result<(), WitnessError> {
        let column = self.earlier.len();
        if let (0, Some(root)) = (column, self.items.first_mut()) {
            for (slot, node, _) in root.ends.entries() {
                if self.bounds.other.is_none_or(|other| other == node) {
                    root.remaining[slot] = 0;
                }
            }
        }
        let callers = |index: u32| {
            let items = self.items[index as usize].callers.iter();
            items.filter_map(|it| (it.item.column == column).then_some(narrow(it.item.index)))
        };
        let count = self.items.len();
        let mut groups: Vec<SmallVec<[u32; 4]>> = Vec::with_capacity(count);
        components::visit(count, 0..narrow(count), callers, |group| {
            groups.push(group.into());
        });
        for mut group in groups {
            group.sort_unstable();
            let mut links = Vec::new();
            for &index in &group {
                for caller in self.items[index as usize].callers.clone() {
                    let in_group = caller.item.column == column
                        && group.binary_search(&narrow(caller.item.index)).is_ok();
                    self.follow(index as usize, caller, in_group.then_some(&mut links))?;
                }
            }
            self.settle(links)?;
        }
        Ok(())
    }

    /// Lowers [`EarleyItem::remaining`] at `index` to what `caller` allows. A caller on the same
    /// cycle has no final values yet, so `links` receives the dependencies for [`Self::settle`]:
    /// an end of the caller, an end of this item, and the length between the two.
    fn follow(
        &mut self,
        index: usize,
        caller: Caller,
        mut links: Option<&mut Vec<(ItemEnd, ItemEnd, u64)>>,
    ) -> Result<(), WitnessError> {
        let ends = self.items[index].ends.clone();
        let edges_left = self.bounds.max_edges - self.earlier.len() as u64;
        self.table.memo.budget.work(ends.stored.slots())?;
        for (slot, node, length) in ends.entries() {
            if length > edges_left {
                continue;
            }
            let column = self.earlier.get(caller.item.column);
            let outer = &column.map_or(&self.items, |it| &it.items)[caller.item.index];
            let mut least = self.items[index].remaining[slot];
            let mut reach = |end: Node, distance: u64| {
                match (outer.ends.stored.slot(end), &mut links) {
                    (Some(at), Some(links)) => {
                        self.budget.charge_slot::<(ItemEnd, ItemEnd, u64)>()?;
                        links.push(((caller.item.index, at), (index, slot), distance));
                    }
                    (Some(at), None) => {
                        least = least.min(outer.remaining[at].saturating_add(distance))
                    }
                    (None, _) => {}
                }
                Ok(())
            };
            match caller.then {
                Some(head) => self.table.for_each(RowKey { head, node }, reach)?,
                None => reach(node, 0)?,
            }
            self.items[index].remaining[slot] = least;
        }
        Ok(())
    }

    /// Dijkstra's algorithm along `links`, from the remaining lengths that are known.
    fn settle(&mut self, mut links: Vec<(ItemEnd, ItemEnd, u64)>) -> Result<(), Interrupt> {
        links.sort_unstable();
        let mut queue: BinaryHeap<_> = links
            .chunk_by(|one, other| one.0 == other.0)
            .map(|chunk| chunk[0].0)
            .map(|end @ (index, at)| Reverse((self.items[index].remaining[at], end)))
            .filter(|&Reverse((remaining, _))| remaining != NO_PATH)
            .collect();
        while let Some(Reverse((remaining, outer))) = queue.pop() {
            if remaining > self.items[outer.0].remaining[outer.1] {
                continue;
            }
            let first = links.partition_point(|link| link.0 < outer);
            for &(_, inner, distance) in links[first..].iter().take_while(|it| it.0 == outer) {
                self.table.memo.budget.work(1)?;
                let least = &mut self.items[inner.0].remaining[inner.1];
                if sum(remaining, distance) < *least {
                    *least = sum(remaining, distance);
                    queue.push(Reverse((*least, inner)));
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Column, Interrupt> {
        let walked = self.earlier.len() as u64 + 1;
        let mut next_edges = Vec::new();
        let mut bytes = size_of::<Column>() + self.items.capacity() * size_of::<EarleyItem>();
        for (index, item) in self.items.iter().enumerate() {
            bytes += size_of_val(&item.remaining[..]) + size_of_val(&item.callers[..]);
            if let Rule::Edge(terminal) = *self.table.memo.rules.rule(item.head) {
                let all = item.ends.entries().map(|(slot, to, _)| NextEdge {
                    shortest: sum(walked, item.remaining[slot]),
                    to,
                    terminal,
                    item: index,
                });
                next_edges.extend(all.filter(|it| it.shortest <= self.bounds.max_edges));
            }
        }
        next_edges.sort_unstable();
        drop(self.budget);
        let budget = self.table.memo.budget.shared();
        Ok(Column {
            node: self.node,
            accepts: self.ended.contains(&ROOT)
                && self.bounds.other.is_none_or(|other| other == self.node),
            _memory: budget.reserve(bytes + size_of_val(&next_edges[..]))?,
            next_edges,
            items: self.items,
        })
    }
}

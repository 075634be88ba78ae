//! An Earley chart over one prefix of a path, which knows how soon that prefix can be finished.
//!
//! A column holds every way in which the grammar can go on after the edges so far. However many
//! derivations a path has, it therefore has one chart, and is found once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::WitnessError;
use super::local_budget::Meter;
use super::memo::Cell;
use super::row::{NO_PATH, ShiftedRow, sum};
use super::rules::{Production, Rule};
use super::table::Table;
use crate::budget::{Interrupt, Reservation};
use crate::closure::{Nonterminal, Terminal, components};
use crate::index::narrow;
use crate::matrix::Node;

/// Which paths are wanted.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) origin: Node,
    pub(super) other: Option<Node>,
    pub(super) max_edges: u64,
}

/// An edge by which a prefix can go on and still be finished in time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    /// The length of the shortest wanted path that begins with the prefix and this edge.
    pub(super) shortest: u64,
    pub(super) to: Node,
    pub(super) terminal: Terminal,
    frame: usize,
}

/// The state of the grammar after a prefix.
pub(super) struct Column {
    pub(super) node: Node,
    /// Whether the prefix is itself a wanted path.
    pub(super) accepts: bool,
    /// Ascending.
    pub(super) moves: Vec<Move>,
    frames: Vec<Frame>,
    _memory: Reservation,
}

/// A nonterminal that begins at a column.
struct Frame {
    head: Nonterminal,
    /// Where it can end.
    ends: ShiftedRow,
    /// For each slot of `ends`, the fewest edges that finish the path from there.
    rest: Vec<u64>,
    callers: SmallVec<[Caller; 2]>,
}

impl Frame {
    fn rest_from(&self, node: Node) -> u64 {
        self.ends
            .stored
            .slot(node)
            .map_or(NO_PATH, |at| self.rest[at])
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FrameId {
    column: usize,
    index: usize,
}

/// The frame of the whole path.
const ROOT: FrameId = FrameId {
    column: 0,
    index: 0,
};

/// What happens when a frame ends: `then` begins, if there is one, and after that `frame` ends.
#[derive(Clone, Copy)]
struct Caller {
    frame: FrameId,
    then: Option<Nonterminal>,
}

/// One end of a frame of the column in the making: the frame's index and the slot in its row.
type End = (usize, usize);

impl Column {
    /// The column after `earlier` and `step`, or with neither the column of the empty prefix.
    pub(super) fn new(
        table: &mut Table,
        goal: Goal,
        earlier: &[Self],
        step: Option<Move>,
    ) -> Result<Self, WitnessError> {
        let mut builder = Builder {
            meter: Meter::new(table.meter.budget())?,
            table,
            goal,
            earlier,
            node: step.map_or(goal.origin, |step| step.to),
            frames: Vec::new(),
            index_of: FxHashMap::default(),
            ended: FxHashSet::default(),
            agenda: Vec::new(),
        };
        match step {
            None => drop(builder.begin(builder.table.rules.root)?),
            Some(step) => builder.end(FrameId {
                column: earlier.len() - 1,
                index: step.frame,
            }),
        }
        builder.close()?;
        builder.measure_rests()?;
        Ok(builder.finish()?)
    }
}

struct Builder<'a> {
    table: &'a mut Table,
    meter: Meter,
    goal: Goal,
    earlier: &'a [Column],
    node: Node,
    frames: Vec<Frame>,
    index_of: FxHashMap<Nonterminal, usize>,
    /// The frames that can end at this column.
    ended: FxHashSet<FrameId>,
    /// The callers of those frames that have not been resumed yet.
    agenda: Vec<Caller>,
}

impl Builder<'_> {
    fn id(&self, index: usize) -> FrameId {
        FrameId {
            column: self.earlier.len(),
            index,
        }
    }

    fn frame(&self, id: FrameId) -> &Frame {
        let column = self.earlier.get(id.column);
        &column.map_or(&self.frames, |column| &column.frames)[id.index]
    }

    /// The frame of `head` at this column, unless it has no path from here.
    fn begin(&mut self, head: Nonterminal) -> Result<Option<usize>, WitnessError> {
        if let Some(&index) = self.index_of.get(&head) {
            return Ok(Some(index));
        }
        let node = self.node;
        let row = self.table.row(Cell { head, node })?;
        if row.is_empty() {
            return Ok(None);
        }
        let ends = self.table.share(row);
        self.meter.charge::<u64>(ends.stored.slots())?;
        self.index_of.insert(head, self.frames.len());
        self.frames.push(Frame {
            head,
            rest: vec![NO_PATH; ends.stored.slots()],
            ends,
            callers: SmallVec::new(),
        });
        Ok(Some(self.frames.len() - 1))
    }

    fn call(&mut self, head: Nonterminal, caller: Caller) -> Result<(), WitnessError> {
        self.table.meter.work(1)?;
        if let Some(index) = self.begin(head)? {
            self.frames[index].callers.push(caller);
            if self.ended.contains(&self.id(index)) {
                self.agenda.push(caller);
            }
        }
        Ok(())
    }

    fn end(&mut self, id: FrameId) {
        let is_hopeless =
            id.column < self.earlier.len() && self.frame(id).rest_from(self.node) == NO_PATH;
        if !is_hopeless && self.ended.insert(id) {
            let callers = self.frame(id).callers.clone();
            self.agenda.extend(callers);
        }
    }

    /// Earley's prediction and completion, until neither adds anything.
    fn close(&mut self) -> Result<(), WitnessError> {
        let rules = Arc::clone(&self.table.rules);
        let mut predicted = 0;
        loop {
            if let Some(Caller { frame, then }) = self.agenda.pop() {
                match then {
                    Some(head) => self.call(head, Caller { frame, then: None })?,
                    None => self.end(frame),
                }
            } else if let Some(&Frame { head, .. }) = self.frames.get(predicted) {
                let frame = self.id(predicted);
                predicted += 1;
                if matches!(rules.rule(head), Rule::Stay(_)) {
                    self.end(frame);
                }
                for Production { first, second } in rules.productions(head, self.node) {
                    let then = second;
                    self.call(first, Caller { frame, then })?;
                }
            } else {
                return Ok(());
            }
        }
    }

    /// Fills in [`Frame::rest`], callers first. Left recursion makes frames call each other.
    fn measure_rests(&mut self) -> Result<(), WitnessError> {
        let column = self.earlier.len();
        if let (0, Some(root)) = (column, self.frames.first_mut()) {
            for (slot, node, _) in root.ends.entries() {
                if self.goal.other.is_none_or(|other| other == node) {
                    root.rest[slot] = 0;
                }
            }
        }
        let callers = |index: u32| {
            let frames = self.frames[index as usize].callers.iter();
            frames.filter_map(|it| (it.frame.column == column).then_some(narrow(it.frame.index)))
        };
        let count = self.frames.len();
        let mut groups: Vec<SmallVec<[u32; 4]>> = Vec::with_capacity(count);
        components::visit(count, 0..narrow(count), callers, |group| {
            groups.push(group.into());
        });
        for mut group in groups {
            group.sort_unstable();
            let mut links = Vec::new();
            for &index in &group {
                for caller in self.frames[index as usize].callers.clone() {
                    let in_group = caller.frame.column == column
                        && group.binary_search(&narrow(caller.frame.index)).is_ok();
                    self.follow(index as usize, caller, in_group.then_some(&mut links))?;
                }
            }
            self.settle(links)?;
        }
        Ok(())
    }

    /// Lowers the rests of a frame to what `caller` allows. If the caller's own rests are not final
    /// yet, `links` instead receives each of its ends, the end that leads to it and their distance.
    fn follow(
        &mut self,
        index: usize,
        caller: Caller,
        mut links: Option<&mut Vec<(End, End, u64)>>,
    ) -> Result<(), WitnessError> {
        let ends = self.frames[index].ends.clone();
        let edges_left = self.goal.max_edges - self.earlier.len() as u64;
        self.table.meter.work(ends.stored.slots())?;
        for (slot, node, length) in ends.entries() {
            if length > edges_left {
                continue;
            }
            let column = self.earlier.get(caller.frame.column);
            let outer = &column.map_or(&self.frames, |it| &it.frames)[caller.frame.index];
            let mut least = self.frames[index].rest[slot];
            let mut reach = |end: Node, distance: u64| {
                match (outer.ends.stored.slot(end), &mut links) {
                    (Some(at), Some(links)) => {
                        self.meter.charge_slot::<(End, End, u64)>()?;
                        links.push(((caller.frame.index, at), (index, slot), distance));
                    }
                    (Some(at), None) => least = least.min(outer.rest[at].saturating_add(distance)),
                    (None, _) => {}
                }
                Ok(())
            };
            match caller.then {
                Some(head) => self.table.for_each(Cell { head, node }, reach)?,
                None => reach(node, 0)?,
            }
            self.frames[index].rest[slot] = least;
        }
        Ok(())
    }

    /// Dijkstra's algorithm along `links`, from the rests that are known.
    fn settle(&mut self, mut links: Vec<(End, End, u64)>) -> Result<(), Interrupt> {
        links.sort_unstable();
        let mut queue: BinaryHeap<_> = links
            .chunk_by(|one, other| one.0 == other.0)
            .map(|chunk| chunk[0].0)
            .map(|end @ (index, at)| Reverse((self.frames[index].rest[at], end)))
            .filter(|&Reverse((rest, _))| rest != NO_PATH)
            .collect();
        while let Some(Reverse((rest, outer))) = queue.pop() {
            if rest > self.frames[outer.0].rest[outer.1] {
                continue;
            }
            let first = links.partition_point(|link| link.0 < outer);
            for &(_, inner, distance) in links[first..].iter().take_while(|it| it.0 == outer) {
                self.table.meter.work(1)?;
                let least = &mut self.frames[inner.0].rest[inner.1];
                if sum(rest, distance) < *least {
                    *least = sum(rest, distance);
                    queue.push(Reverse((*least, inner)));
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Column, Interrupt> {
        let walked = self.earlier.len() as u64 + 1;
        let mut moves = Vec::new();
        let mut bytes = size_of::<Column>() + self.frames.capacity() * size_of::<Frame>();
        for (index, frame) in self.frames.iter().enumerate() {
            bytes += size_of_val(&frame.rest[..]) + size_of_val(&frame.callers[..]);
            if let Rule::Edge(terminal) = *self.table.rules.rule(frame.head) {
                let all = frame.ends.entries().map(|(slot, to, _)| Move {
                    shortest: sum(walked, frame.rest[slot]),
                    to,
                    terminal,
                    frame: index,
                });
                moves.extend(all.filter(|it| it.shortest <= self.goal.max_edges));
            }
        }
        moves.sort_unstable();
        drop(self.meter);
        let budget = self.table.meter.budget();
        Ok(Column {
            node: self.node,
            accepts: self.ended.contains(&ROOT)
                && self.goal.other.is_none_or(|other| other == self.node),
            _memory: budget.reserve(bytes + size_of_val(&moves[..]))?,
            moves,
            frames: self.frames,
        })
    }
}

//! Why two nodes are related: shortest lengths, shortest paths and all paths.
//!
//! The lengths are the closure over the (min, +) semiring. They are computed a row at a time, as
//! far as they are asked for, and kept. Paths are never kept, but found again from the lengths.
//!
//! | Part | Job |
//! |---|---|
//! | `row`, `merge`, `node_map` | A row of lengths, and the minimum of several |
//! | `memo` | The finished rows |
//! | `dijkstra`, `frontier` | Finishes rows that need each other |
//! | `table` | Finishes a row after those that it needs, and hands cycles to `dijkstra` |
//! | `rebuild` | One shortest path, from the table |
//! | `chart`, `all_paths` | Every path up to a length, pruned by the table |
//! | `bidirectional` | The length between two given nodes, with no table |
//! | `pair` | Decides between the table and that search |
//!
//! **Invariant.** A finished row of `A` at `u` holds, for each `v`, the least number of edges in a
//! path from `u` to `v` that `A` derives. It is never changed again.
//!
//! **Example.** Take `S -> a T | a b` and `T -> S b` on the chain `0 -a-> 1 -a-> 2 -b-> 3 -b-> 4`,
//! and ask for the row of `S` at 0. It needs `T` at 1, which needs `S` at 1. That row is `{3: 2}` by
//! `a b`. One `b` further, `T` at 1 is `{4: 3}`. With the first `a` in front, `S` at 0 is `{4: 4}`.
//! To rebuild the path, `S` from 0 to 4 is split at node 1, where the lengths 1 and 3 add up to 4,
//! and so on down to single edges.

mod all_paths;
mod bidirectional;
mod chart;
mod dijkstra;
mod frontier;
mod lengths;
mod local_budget;
mod memo;
mod merge;
mod node_map;
mod node_tests;
mod pair;
mod rebuild;
mod row;
mod rules;
mod table;
#[cfg(test)]
mod tests;

use std::iter;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub(crate) use lengths::Lengths;
pub(crate) use pair::{Reachability, Turns};

use self::all_paths::PathEnumeration;
use self::bidirectional::Meeting;
use self::chart::{Column, PathBounds};
use self::memo::Memo;
use self::pair::PairSearch;
use self::row::OVERFLOW;
use self::rules::Rules;
use self::table::LengthTable;
use super::{Backend, ClosureError, Problem, Report, Settings, Terminal};
use crate::budget::{Budget, Interrupt};
use crate::index::narrow;
use crate::matrix::Node;

/// The most edges in a path that is written out. As JSON, such a path fills some hundred megabytes.
pub(crate) const MAX_PATH_EDGES: u64 = 1_000_000;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum WitnessError {
    #[error(transparent)]
    Closure(#[from] ClosureError),
    #[error(
        "a grammar with a conjunction (`&`) has no lengths or paths, because its two sides may \
         relate a pair by different paths; ask for the pairs alone"
    )]
    Conjunction,
    #[error(
        "the length of a shortest path overflows: it passes the limit of {} edges",
        OVERFLOW - 1
    )]
    Overflow,
    #[error("a path of {edges} edges passes the limit of {MAX_PATH_EDGES} edges in one path")]
    TooLong { edges: u64 },
}

impl From<Interrupt> for WitnessError {
    fn from(interrupt: Interrupt) -> Self {
        Self::Closure(interrupt.into())
    }
}

/// Which end of the paths is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    /// The origin is the source.
    Forward,
    /// The origin is the target.
    Backward,
}

/// One edge of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WitnessEdge {
    pub(crate) from: Node,
    pub(crate) terminal: Terminal,
    pub(crate) to: Node,
}

/// A path that shows why its ends are related. Its edges are in walking order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Witness {
    pub(crate) source: Node,
    pub(crate) target: Node,
    pub(crate) steps: Vec<WitnessEdge>,
}

/// The paths behind the answer to a problem. Threads that share one compute each length once.
///
/// Paths are told apart by their terminals, so no two terminals that a path can walk may stand for
/// the same edge of the data.
pub(crate) struct Witnesses {
    problem: Arc<Problem>,
    settings: Settings,
    /// For each direction, the table of all lengths and one that stops at a given length.
    tables: [[Mutex<Option<LengthTable>>; 2]; 2],
    time: Mutex<Duration>,
    search: PairSearch,
}

impl Witnesses {
    /// A conjunction is refused, unless it stands inside a node test, which adds no edge.
    pub(crate) fn new(problem: Arc<Problem>, settings: Settings) -> Result<Self, WitnessError> {
        if rules::has_conjunction(&problem) {
            return Err(WitnessError::Conjunction);
        }
        Ok(Self {
            search: PairSearch::new(&problem, &settings),
            problem,
            settings,
            tables: Default::default(),
            time: Mutex::default(),
        })
    }

    /// For each of `origins`, the nodes related to it and the lengths of their shortest paths.
    pub(crate) fn rows(
        &self,
        direction: Direction,
        origins: &[Node],
        budget: &Budget,
    ) -> Result<Vec<Lengths>, WitnessError> {
        self.with_table(direction, OVERFLOW, budget, |table| {
            origins.iter().map(|&origin| table.answer(origin)).collect()
        })
    }

    pub(crate) fn row(
        &self,
        direction: Direction,
        origin: Node,
        budget: &Budget,
    ) -> Result<Lengths, WitnessError> {
        self.with_table(direction, OVERFLOW, budget, |table| table.answer(origin))
    }

    /// A shortest path between two nodes. Which one depends on the problem and the direction alone.
    pub(crate) fn path(
        &self,
        direction: Direction,
        origin: Node,
        other: Node,
        budget: &Budget,
    ) -> Result<Option<Witness>, WitnessError> {
        let steps = self.with_table(direction, OVERFLOW, budget, |table| {
            let length = table.answer(origin)?.get(other)?;
            length
                .map(|length| rebuild::steps(table, origin, other, length))
                .transpose()
        })?;
        Ok(steps.map(|steps| self.in_walking_order(direction, origin, steps)))
    }

    /// The length of a shortest path, for a caller who has no use for the rest of the row.
    pub(crate) fn length_between(
        &self,
        source: Node,
        target: Node,
        turns: &Turns,
        budget: &Budget,
    ) -> Result<Option<u64>, WitnessError> {
        self.search.answer(
            (source, target),
            (turns, Duration::ZERO),
            budget,
            |budget| self.row(Direction::Forward, source, budget)?.get(target),
            |meeting, _| meeting.map(|it| lengths::checked(it.length)).transpose(),
        )
    }

    /// The forward [`path`](Self::path), for a caller who has no use for the rest of the row.
    pub(crate) fn path_between(
        &self,
        source: Node,
        target: Node,
        turns: &Turns,
        budget: &Budget,
    ) -> Result<Option<Witness>, WitnessError> {
        self.search.answer(
            (source, target),
            (turns, Duration::ZERO),
            budget,
            |budget| self.path(Direction::Forward, source, target, budget),
            |meeting, budget| {
                meeting
                    .map(|it| path_of(&it, source, target, budget))
                    .transpose()
            },
        )
    }

    /// Every path of at most `max_edges` between `origin` and `other`, or any node, shortest first.
    /// The iterator ends after an error.
    pub(crate) fn all_paths(
        self: &Arc<Self>,
        direction: Direction,
        origin: Node,
        other: Option<Node>,
        max_edges: u64,
        budget: &Budget,
    ) -> impl Iterator<Item = Result<Witness, WitnessError>> + use<> {
        let bounds = PathBounds {
            origin,
            other,
            max_edges: max_edges.min(OVERFLOW - 1),
        };
        let (this, budget, mut paths) = (Arc::clone(self), budget.clone(), PathEnumeration::new());
        iter::from_fn(move || {
            let steps = paths.next(|chart, edge| {
                let extend = |table: &mut _| Column::new(table, bounds, chart, edge);
                this.with_table(direction, bounds.max_edges, &budget, extend)
            });
            let in_order = |steps| this.in_walking_order(direction, origin, steps);
            Some(steps.transpose()?.map(in_order))
        })
    }

    /// The work so far. Lengths are always computed on the CPU.
    pub(crate) fn report(&self) -> Report {
        let mut report = Report {
            backend: Backend::Cpu,
            time: *self.time.lock(),
            ..Report::default()
        };
        self.search.add_work_to(&mut report);
        report
    }

    /// Turns steps away from `origin` into a path of the problem as it was given.
    fn in_walking_order(
        &self,
        direction: Direction,
        origin: Node,
        mut steps: Vec<WitnessEdge>,
    ) -> Witness {
        let (mut source, mut target) = (origin, steps.last().map_or(origin, |step| step.to));
        if direction == Direction::Backward {
            (source, target) = (target, source);
            steps.reverse();
            for step in &mut steps {
                (step.from, step.to) = (step.to, step.from);
                step.terminal -= narrow(self.problem.terminals.len());
            }
        }
        Witness {
            source,
            target,
            steps,
        }
    }

    /// Runs `work` on a table whose lengths are exact up to `max_length`.
    ///
    /// What a table keeps is only a cache: when memory runs out it is dropped, and `work` gets a
    /// second try on an empty one.
    fn with_table<T>(
        &self,
        direction: Direction,
        max_length: u64,
        budget: &Budget,
        work: impl Fn(&mut LengthTable) -> Result<T, WitnessError>,
    ) -> Result<T, WitnessError> {
        let shared = &self.tables[direction as usize][usize::from(max_length < OVERFLOW)];
        let mut slot = budget.lock(shared)?;
        let started = Instant::now();
        slot.take_if(|table| table.memo.max_length < max_length);
        let result = loop {
            let was_empty = slot.is_none();
            let table = match &mut *slot {
                Some(table) => table,
                None => slot.insert(self.new_table(direction, max_length, budget)?),
            };
            table.memo.budget.rebind(budget);
            let result = work(table);
            if let Err(WitnessError::Closure(ClosureError::Interrupted(Interrupt::Memory {
                ..
            }))) = result
            {
                *slot = None;
                if !was_empty {
                    continue;
                }
            }
            break result;
        };
        *self.time.lock() += started.elapsed();
        result
    }

    fn new_table(
        &self,
        direction: Direction,
        max_length: u64,
        budget: &Budget,
    ) -> Result<LengthTable, Interrupt> {
        let problem = match direction {
            Direction::Forward => Arc::clone(&self.problem),
            Direction::Backward => Arc::new(self.problem.reversed()),
        };
        let rules = Arc::new(Rules::new(problem, budget)?);
        Memo::new(rules, self.settings.clone(), max_length, budget).map(LengthTable::new)
    }
}

/// The path between the ends of a search that has met.
fn path_of(
    meeting: &Meeting,
    source: Node,
    target: Node,
    budget: &Budget,
) -> Result<Witness, WitnessError> {
    let length = lengths::checked(meeting.length)?;
    let memo = Memo::closed(Arc::clone(meeting.rules), meeting.entries(), budget)?;
    let steps = rebuild::steps(&mut LengthTable::new(memo), source, target, length)?;
    Ok(Witness {
        source,
        target,
        steps,
    })
}

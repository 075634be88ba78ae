//! A question about one pair, put in turns to whole rows and to the bidirectional search.
//!
//! Neither is always the quicker. The search wins where the ends are close. Rows win where there is
//! no path, and where many pairs share them. So rows get turns that grow fourfold, the search gets a
//! quarter of the time that they took, and the first to finish answers. That takes under three times
//! as long as rows alone. Both give the same answer, down to which path, so the clock decides nothing
//! that a user can see in it.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::WitnessError;
use super::bidirectional::{Bidirectional, Meeting};
use super::rules::has_conjunction;
use crate::budget::{Budget, Interrupt};
use crate::closure::{Backend, Closure, ClosureError, Problem, Report, Settings};
use crate::matrix::Node;

/// With fewer edges, any row is computed in a moment.
const MIN_EDGES: usize = 1000;

const FIRST_ROWS_TURN: Duration = Duration::from_millis(2);
const SHORTEST_SEARCH_TURN: Duration = Duration::from_micros(400);

/// Rows get this many times the time of the search.
const ROWS_SHARE: u32 = 4;

/// The time that the pairs of one query have taken so far, by each method.
#[derive(Default)]
pub(crate) struct Turns {
    rows: Cell<Duration>,
    search: Cell<Duration>,
}

fn timed<T>(total: &Cell<Duration>, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    total.set(total.get() + started.elapsed());
    result
}

/// The bidirectional search on one problem, and the rule for when it runs.
pub(super) struct PairSearch {
    problem: Arc<Problem>,
    settings: Settings,
    applies: bool,
    /// Made in its first turn.
    search: Mutex<Option<Bidirectional>>,
    /// The time of all its turns, and how many of them gave the answer.
    work: Mutex<(Duration, usize)>,
}

impl PairSearch {
    pub(super) fn new(problem: &Arc<Problem>, settings: &Settings) -> Self {
        let edges: usize = problem.terminals.iter().map(|it| it.forward().len()).sum();
        Self {
            applies: edges >= MIN_EDGES && !has_conjunction(problem),
            problem: Arc::clone(problem),
            settings: settings.clone(),
            search: Mutex::default(),
            work: Mutex::default(),
        }
    }

    /// Answers by `rows`, or by `read` from the search between the two nodes.
    ///
    /// `at_stake` is the time of earlier work that is lost if `rows` is interrupted. A turn of `rows`
    /// is longer than that, so the loss is never more than what the turn itself takes.
    pub(super) fn answer<T>(
        &self,
        (source, target): (Node, Node),
        (turns, at_stake): (&Turns, Duration),
        budget: &Budget,
        rows: impl Fn(&Budget) -> Result<T, WitnessError>,
        read: impl Fn(Option<Meeting>, &Budget) -> Result<T, WitnessError>,
    ) -> Result<T, WitnessError> {
        if !self.applies {
            return rows(budget);
        }
        let rows = |budget: &Budget| timed(&turns.rows, || rows(budget));
        let search = |budget: &Budget| {
            let before = turns.search.get();
            let result = timed(&turns.search, || {
                let mut slot = budget.lock(&self.search)?;
                let search = match &mut *slot {
                    Some(search) => search,
                    None => slot.insert(Bidirectional::new(&self.problem, &self.settings, budget)?),
                };
                read(search.search(source, target, budget)?, budget)
            });
            let (time, answers) = &mut *self.work.lock();
            *time += turns.search.get() - before;
            *answers += usize::from(result.is_ok());
            result
        };
        loop {
            let credit = (turns.rows.get() / ROWS_SHARE).saturating_sub(turns.search.get());
            if credit >= SHORTEST_SEARCH_TURN {
                let result = search(&budget.for_at_most(credit));
                match interrupt(&result, budget)? {
                    None => return result,
                    Some(Interrupt::Memory { .. }) => return rows(budget),
                    Some(_) => {}
                }
            }
            let turn = FIRST_ROWS_TURN.max(3 * turns.rows.get().max(at_stake));
            let result = rows(&budget.for_at_most(turn));
            match interrupt(&result, budget)? {
                None => return result,
                Some(Interrupt::Memory { .. }) => {
                    // If the search fails too, the limit to name is the query's, not its own.
                    let searched = search(budget);
                    return match interrupt(&searched, budget)? {
                        Some(_) => result,
                        None => searched,
                    };
                }
                Some(_) => {}
            }
        }
    }

    pub(super) fn add_work_to(&self, report: &mut Report) {
        let (time, answers) = *self.work.lock();
        report.time += time;
        report.searched_pairs += answers;
    }
}

/// Why a turn was cut short, if it was. It is an error if the whole query must stop.
fn interrupt<T>(
    result: &Result<T, WitnessError>,
    query: &Budget,
) -> Result<Option<Interrupt>, Interrupt> {
    match result {
        Err(WitnessError::Closure(ClosureError::Interrupted(reason))) => {
            query.check().map(|()| Some(*reason))
        }
        _ => Ok(None),
    }
}

/// Tells whether a closure relates two given nodes, if it can without computing a row.
pub(crate) struct Reachability {
    closure: Arc<Closure>,
    search: PairSearch,
}

impl Reachability {
    pub(crate) fn new(closure: Arc<Closure>) -> Self {
        let mut search = PairSearch::new(closure.problem(), closure.settings());
        // Whoever names another back end wants it to compute the answer.
        search.applies &= matches!(closure.settings().backend, Backend::Auto | Backend::Cpu);
        Self { closure, search }
    }

    /// Whether the row of `origin` holds `other`.
    pub(crate) fn relates(
        &self,
        origin: Node,
        other: Node,
        turns: &Turns,
        budget: &Budget,
    ) -> Result<bool, WitnessError> {
        self.search.answer(
            (origin, other),
            (turns, self.closure.report().kept_time),
            budget,
            |budget| Ok(self.closure.row(origin, budget)?.contains(other)),
            |meeting, _| Ok(meeting.is_some()),
        )
    }

    /// Adds the work of the search to the closure's own.
    pub(crate) fn add_work_to(&self, report: &mut Report) {
        self.search.add_work_to(report);
    }
}

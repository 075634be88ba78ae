//! Spreads work over threads once it proves large enough.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rayon::ThreadPool;

use super::descent::{Descent, ThreadState};
use super::workspace::{RowKey, Workspace};
use crate::budget::{Budget, Interrupt};
use crate::matrix::Threads;

/// The least work of an item.
const WORK_PER_ITEM: usize = 8;
/// The most items of a chunk.
const MAX_CHUNK: usize = 1 << 15;
/// Threads go back to the pool this often, so that other queries get their turn.
const TURN: Duration = Duration::from_millis(100);

pub(super) struct Scheduler {
    pub(super) threads: Threads,
    /// The state of the calling thread.
    caller: ThreadState,
    others: Vec<ThreadState>,
}

impl Scheduler {
    pub(super) fn new(threads: Option<Arc<ThreadPool>>) -> Self {
        Self {
            threads: Threads::new(threads),
            caller: ThreadState::default(),
            others: Vec::new(),
        }
    }

    pub(super) fn descent<'a>(
        &'a mut self,
        workspace: &'a Workspace,
        budget: &'a Budget,
    ) -> Descent<'a> {
        Descent::new(workspace, &mut self.caller, budget)
    }

    fn thread_states(&mut self) -> impl Iterator<Item = &mut ThreadState> {
        std::iter::once(&mut self.caller).chain(&mut self.others)
    }

    pub(super) fn take_blockers(&mut self) -> Vec<RowKey> {
        self.thread_states()
            .flat_map(|thread| thread.blockers.drain(..))
            .collect()
    }

    pub(super) fn forget(&mut self) {
        self.thread_states()
            .for_each(|thread| thread.scratch.forget());
    }

    /// All the work done so far.
    pub(super) fn work(&mut self) -> usize {
        self.thread_states()
            .map(|thread| thread.scratch.work())
            .sum()
    }

    /// Calls `work` on chunks of `items`, each with the index of its first item.
    ///
    /// The last come first. Nodes are numbered breadth first, so those are leaves, whereas the
    /// descent from a root would do all the work on one thread.
    pub(super) fn for_each_chunk<T: Send>(
        &mut self,
        workspace: &Workspace,
        budget: &Budget,
        items: &mut [T],
        work: impl Fn(&mut Descent<'_>, usize, &mut [T]) -> Result<(), Interrupt> + Sync,
    ) -> Result<(), Interrupt> {
        self.pipeline(workspace, budget, items, work, |_, _| Ok(()))
    }

    /// Like [`Self::for_each_chunk`], and the calling thread then hands each chunk to `finish`, while
    /// the other threads go on.
    pub(super) fn pipeline<T: Send>(
        &mut self,
        workspace: &Workspace,
        budget: &Budget,
        items: &mut [T],
        work: impl Fn(&mut Descent<'_>, usize, &mut [T]) -> Result<(), Interrupt> + Sync,
        mut finish: impl FnMut(&mut Descent<'_>, &mut [T]) -> Result<(), Interrupt>,
    ) -> Result<(), Interrupt> {
        let size = (items.len() / 128).clamp(1, MAX_CHUNK);
        let mut chunks = items.chunks_mut(size).enumerate().rev();
        let total = chunks.len();
        let (before, enough) = (self.caller.scratch.work(), self.threads.worth_sharing());
        // One chunk can descend into most of the graph, so a trial of many items would be too late.
        let mut is_worth_sharing = WORK_PER_ITEM * size * total > enough;
        while !is_worth_sharing {
            let Some((index, chunk)) = chunks.next() else {
                return Ok(());
            };
            let descent = &mut self.descent(workspace, budget);
            work(descent, index * size, chunk)?;
            finish(descent, chunk)?;
            let (spent, left) = (self.caller.scratch.work() - before, chunks.len());
            is_worth_sharing = left > 1 && spent * left > enough * (total - left);
        }

        let count = self.threads.count();
        self.others.resize_with(count - 1, ThreadState::default);
        let (chunks, failure) = (Mutex::new(Shares::new(chunks, count)), Mutex::new(None));
        let worked = Mutex::new(Vec::new());
        let succeeds = |outcome: Result<(), Interrupt>| {
            let Err(interrupt) = outcome else { return true };
            *failure.lock() = Some(interrupt);
            chunks.lock().0.clear();
            false
        };
        while !chunks.lock().is_empty() {
            let turn_ends = Instant::now() + TURN;
            let work_on_next = |thread, descent: &mut Descent<'_>| {
                let next = chunks.lock().take(thread);
                next.is_some_and(|(index, chunk)| {
                    let has_worked = succeeds(work(descent, index * size, chunk));
                    worked.lock().extend(has_worked.then_some(chunk));
                    has_worked && Instant::now() < turn_ends
                })
            };
            let mut finish_all = |descent: &mut Descent<'_>| {
                let mut ready = std::iter::from_fn(|| worked.lock().pop());
                succeeds(ready.try_for_each(|chunk| finish(descent, chunk)))
            };
            let own = &mut Descent::new(workspace, &mut self.caller, budget);
            self.threads.beside(
                || while work_on_next(0, own) && finish_all(own) {},
                (1..).zip(&mut self.others),
                |(number, thread)| {
                    let descent = &mut Descent::new(workspace, thread, budget);
                    while work_on_next(number, descent) {}
                },
            );
            if failure.lock().is_none() {
                finish_all(own);
            }
        }
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// A run of chunks for each thread. Threads that work on nearby rows descend into the same
/// dependencies at the same time and so repeat each other's work, so the runs lie far apart.
struct Shares<T>(Vec<VecDeque<T>>);

impl<T> Shares<T> {
    fn new(mut chunks: impl ExactSizeIterator<Item = T>, threads: usize) -> Self {
        let share = chunks.len().div_ceil(threads);
        Self(
            (0..threads)
                .map(|_| chunks.by_ref().take(share).collect())
                .collect(),
        )
    }

    /// A thread that has finished its own run takes over the far half of the longest.
    fn take(&mut self, thread: usize) -> Option<T> {
        if self.0.get(thread)?.is_empty() {
            let longest = self.0.iter_mut().max_by_key(|run| run.len())?;
            self.0[thread] = longest.split_off(longest.len() / 2);
        }
        self.0[thread].pop_front()
    }

    fn is_empty(&self) -> bool {
        self.0.iter().all(VecDeque::is_empty)
    }
}

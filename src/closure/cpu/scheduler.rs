//! Spreads work over threads once it proves large enough.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rayon::{Scope, ThreadPool};

use super::descent::{Descent, ThreadState};
use super::workspace::{RowKey, Workspace};
use crate::budget::{Budget, Interrupt};

/// Waking a thread costs about as much as a third of this work.
const WORTH_SHARING: usize = if cfg!(test) { 64 } else { 60_000 };
/// Threads that work on nearby rows descend into the same dependencies, so chunks are long.
const MAX_CHUNK: usize = 1 << 15;
/// Threads go back to the pool this often, so that other queries get their turn.
const TURN: Duration = Duration::from_millis(100);

/// The caller stays awake this long for the others' last chunks: waking it costs more than most do.
const SPIN: Duration = Duration::from_millis(2);

pub(super) struct Scheduler {
    pub(super) threads: Threads,
    /// The state of the calling thread.
    caller: ThreadState,
    others: Vec<ThreadState>,
}

impl Scheduler {
    pub(super) fn new(threads: Option<Arc<ThreadPool>>) -> Self {
        Self {
            threads: Threads(threads),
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
        let size = (items.len() / 128).clamp(1, MAX_CHUNK);
        let mut chunks = items.chunks_mut(size).enumerate().rev();
        let total = chunks.len();
        let before = self.caller.scratch.work();
        loop {
            let Some((index, chunk)) = chunks.next() else {
                return Ok(());
            };
            work(&mut self.descent(workspace, budget), index * size, chunk)?;
            let spent = self.caller.scratch.work() - before + (total - chunks.len()) * size;
            if chunks.len() > 1 && spent * chunks.len() > WORTH_SHARING * (total - chunks.len()) {
                break;
            }
        }

        let count = self.threads.count();
        self.others.resize_with(count - 1, ThreadState::default);
        let (chunks, failure) = (Mutex::new(chunks), Mutex::new(None));
        while chunks.lock().len() > 0 {
            let turn_ends = Instant::now() + TURN;
            let take_turn = |thread: &mut ThreadState| {
                let mut descent = Descent::new(workspace, thread, budget);
                let next = || chunks.lock().next();
                while let Some((index, chunk)) = next() {
                    if let Err(interrupt) = work(&mut descent, index * size, chunk) {
                        *failure.lock() = Some(interrupt);
                        chunks.lock().by_ref().for_each(drop);
                    }
                    if Instant::now() > turn_ends {
                        break;
                    }
                }
            };
            let states = std::iter::once(&mut self.caller).chain(&mut self.others);
            self.threads.for_each(count, states, take_turn);
        }
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// A pool of threads, or rayon's global one.
pub(super) struct Threads(Option<Arc<ThreadPool>>);

impl Threads {
    pub(super) fn count(&self) -> usize {
        let threads = self.0.as_ref();
        threads.map_or_else(rayon::current_num_threads, |pool| {
            pool.current_num_threads()
        })
    }

    /// Over how many threads to spread this much work.
    pub(super) fn count_for(&self, work: usize) -> usize {
        if work < WORTH_SHARING {
            1
        } else {
            self.count()
        }
    }

    /// Calls `work` on each of a few `tasks`, at the same time if there are several `threads`.
    pub(super) fn for_each<T: Send>(
        &self,
        threads: usize,
        mut tasks: impl Iterator<Item = T>,
        work: impl Fn(T) + Sync,
    ) {
        if threads == 1 {
            return tasks.for_each(work);
        }
        let (first, work) = (tasks.next(), &work);
        let busy = &AtomicUsize::new(0);
        in_scope(self.0.as_deref(), |scope| {
            for task in tasks {
                busy.fetch_add(1, Relaxed);
                scope.spawn(move |_| {
                    work(task);
                    busy.fetch_sub(1, Relaxed);
                });
            }
            first.into_iter().for_each(work);
            let finished = Instant::now();
            while busy.load(Relaxed) > 0 && finished.elapsed() < SPIN {
                std::thread::yield_now();
            }
        });
    }
}

fn in_scope<'scope>(threads: Option<&ThreadPool>, work: impl FnOnce(&Scope<'scope>)) {
    match threads {
        Some(threads) => threads.in_place_scope(work),
        None => rayon::in_place_scope(work),
    }
}

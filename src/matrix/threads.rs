//! Runs a few tasks at the same time, with the caller as one of the threads.

use std::iter::Sum;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rayon::{Scope, ThreadPool};

/// Waking a thread costs about as much as half of this work, in the units of `Algebra::spend`.
const WORTH_WAKING: usize = if cfg!(test) { 64 } else { 30_000 };
/// The first time, the threads may have to be started.
const WORTH_STARTING: usize = 4 * WORTH_WAKING;

/// The caller stays awake this long for the others' last tasks: waking it costs more than most do.
const SPIN: Duration = Duration::from_millis(2);

/// Items differ in cost, so a slice is cut into more chunks than there are threads.
const CHUNKS_PER_THREAD: usize = 16;

/// A pool of threads, or rayon's global one.
pub(crate) struct Threads {
    pool: Option<Arc<ThreadPool>>,
    have_run: AtomicBool,
}

impl Threads {
    pub(crate) fn new(pool: Option<Arc<ThreadPool>>) -> Self {
        Self {
            pool,
            have_run: AtomicBool::new(false),
        }
    }

    /// The least work that is done sooner on several threads.
    pub(crate) fn worth_sharing(&self) -> usize {
        match self.have_run.load(Relaxed) {
            true => WORTH_WAKING,
            false => WORTH_STARTING,
        }
    }

    pub(crate) fn count(&self) -> usize {
        let threads = self.pool.as_ref();
        threads.map_or_else(rayon::current_num_threads, |pool| {
            pool.current_num_threads()
        })
    }

    /// Over how many threads to spread this much work.
    pub(crate) fn count_for(&self, work: usize) -> usize {
        if work < self.worth_sharing() {
            1
        } else {
            self.count()
        }
    }

    /// Does `own` on this thread, while others call `work` on each of a few `tasks`.
    pub(crate) fn beside<T: Send>(
        &self,
        own: impl FnOnce(),
        tasks: impl Iterator<Item = T>,
        work: impl Fn(T) + Sync,
    ) {
        let (work, busy) = (&work, &AtomicUsize::new(0));
        self.have_run.store(true, Relaxed);
        in_scope(self.pool.as_deref(), |scope| {
            for task in tasks {
                busy.fetch_add(1, Relaxed);
                scope.spawn(move |_| {
                    work(task);
                    busy.fetch_sub(1, Relaxed);
                });
            }
            own();
            let finished = Instant::now();
            while busy.load(Relaxed) > 0 && finished.elapsed() < SPIN {
                std::thread::yield_now();
            }
        });
    }

    /// The results of `work` on each of the `tasks`, in no particular order, from so many `threads`.
    pub(crate) fn map<T, R: Send>(
        &self,
        threads: usize,
        tasks: impl Iterator<Item = T> + Send,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        if threads == 1 {
            return tasks.map(work).collect();
        }
        let (tasks, results) = (Mutex::new(tasks), Mutex::new(Vec::new()));
        let take_tasks = || {
            for result in std::iter::from_fn(|| tasks.lock().next()).map(&work) {
                results.lock().push(result);
            }
        };
        self.beside(take_tasks, 1..threads, |_| take_tasks());
        results.into_inner()
    }

    /// The sum of `work` over chunks of `items`, each with the index of its first item.
    pub(crate) fn sum_over_chunks<T: Send, R: Send + Sum>(
        &self,
        work_per_item: usize,
        items: &mut [T],
        work: impl Fn(usize, &mut [T]) -> R + Sync,
    ) -> R {
        let threads = self.count_for(work_per_item * items.len());
        if threads == 1 {
            return work(0, items);
        }
        let size = items.len().div_ceil(CHUNKS_PER_THREAD * threads);
        let chunks = items.chunks_mut(size).enumerate();
        let sums = self.map(threads, chunks, |(index, chunk)| work(index * size, chunk));
        sums.into_iter().sum()
    }
}

fn in_scope<'scope>(threads: Option<&ThreadPool>, work: impl FnOnce(&Scope<'scope>)) {
    match threads {
        Some(threads) => threads.in_place_scope(work),
        None => rayon::in_place_scope(work),
    }
}

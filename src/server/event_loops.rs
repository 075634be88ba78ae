//! The event loops that serve connections, one for each core, and how blocking work is run on them.
//!
//! Passing a query to another thread and its answer back costs more than a simple query does. So
//! the thread that read a request pauses its loop and does the work itself, as a goroutine does in
//! a system call. A monitor thread looks at each loop once a [`TICK`]. If it finds a loop paused
//! for the same work twice, it starts a new thread to run that loop, and the old thread ends with
//! its work.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Weak};
use std::thread::{self, Thread};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::mpsc;

/// Twice this is the longest that one piece of work keeps a loop's other connections waiting.
const TICK: Duration = Duration::from_millis(2);

/// `None` ends the loop.
type Job = Option<Box<dyn FnOnce() -> Wake + Send>>;
type Wake = Box<dyn FnOnce()>;

tokio::task_local! {
    static JOBS: Arc<mpsc::UnboundedSender<Job>>;
}

/// Starts `work`, which may block. The caller is a task of [`EventLoops::spawn`].
///
/// `work` returns the step that wakes the caller, which must not block. That runs inside the
/// loop where it can, since waking a task from outside takes a system call.
pub(super) fn start_blocking<W: FnOnce() + 'static>(work: impl FnOnce() -> W + Send + 'static) {
    let job = move || Box::new(work()) as Wake;
    // A loop that has ended drops the work, as it will drop the task.
    let _ = JOBS.with(|jobs| jobs.send(Some(Box::new(job))));
}

struct EventLoop {
    runtime: Runtime,
    jobs: Mutex<mpsc::UnboundedReceiver<Job>>,
    /// Counts up when the loop is paused and when it is resumed, so it is odd during a pause. The
    /// worker and the monitor race to make it even, and the winner gets to run the loop.
    epoch: AtomicU64,
}

impl EventLoop {
    fn run(&self, monitor: &Thread) {
        let mut wake: Wake = Box::new(|| ());
        loop {
            let mut jobs = self.jobs.lock();
            let next = async {
                wake();
                jobs.recv().await
            };
            let Some(Some(work)) = self.runtime.block_on(next) else {
                return;
            };
            drop(jobs);
            let epoch = self.epoch.fetch_add(1, SeqCst) + 1;
            monitor.unpark();
            // The work's client learns of a panic from the channel that it drops.
            wake = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Box::new(|| ()));
            if !self.take_over(epoch) {
                return wake();
            }
        }
    }

    fn take_over(&self, epoch: u64) -> bool {
        let exchange = self
            .epoch
            .compare_exchange(epoch, epoch + 1, SeqCst, SeqCst);
        exchange.is_ok()
    }
}

/// Gives a new thread to each loop that has been paused for a whole tick. Sleeps while none is paused.
fn replace_absent_threads(loops: &[Weak<EventLoop>], threads: &Handle) {
    let mut last_seen = vec![0; loops.len()];
    loop {
        if last_seen.iter().all(|epoch| epoch % 2 == 0) {
            thread::park();
        }
        thread::sleep(TICK);
        for (event_loop, last_seen) in loops.iter().zip(&mut last_seen) {
            let Some(event_loop) = event_loop.upgrade() else {
                continue;
            };
            let epoch = event_loop.epoch.load(SeqCst);
            if epoch % 2 == 1 && epoch == *last_seen && event_loop.take_over(epoch) {
                let monitor = thread::current();
                threads.spawn_blocking(move || event_loop.run(&monitor));
            }
            *last_seen = epoch;
        }
    }
}

#[derive(Clone)]
pub(super) struct EventLoops(Arc<[(Handle, Arc<mpsc::UnboundedSender<Job>>)]>);

impl EventLoops {
    /// Starts `count` loops on the blocking threads of `threads`, so that its shutdown waits for all work.
    pub(super) fn start(count: usize, threads: &Handle) -> io::Result<Self> {
        let (mut loops, mut senders) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let (sender, receiver) = mpsc::unbounded_channel();
            senders.push((runtime.handle().clone(), Arc::new(sender)));
            loops.push(Arc::new(EventLoop {
                runtime,
                jobs: Mutex::new(receiver),
                epoch: AtomicU64::new(0),
            }));
        }
        let watched: Vec<_> = loops.iter().map(Arc::downgrade).collect();
        let pool = threads.clone();
        let monitor = thread::Builder::new().name("monitor".into());
        let monitor = monitor.spawn(move || replace_absent_threads(&watched, &pool))?;
        for event_loop in loops {
            let monitor = monitor.thread().clone();
            threads.spawn_blocking(move || event_loop.run(&monitor));
        }
        Ok(Self(senders.into()))
    }

    /// Runs `task` on the loop with the fewest tasks. Each task holds a reference to its loop's
    /// sender, so the reference count tells which that is.
    pub(super) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        if let Some((runtime, jobs)) = self.0.iter().min_by_key(|it| Arc::strong_count(&it.1)) {
            runtime.spawn(JOBS.scope(Arc::clone(jobs), task));
        }
    }

    pub(super) fn stop(&self) {
        for (_, jobs) in self.0.iter() {
            let _ = jobs.send(None);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn a_loop_outlives_work_that_blocks_or_panics() {
        let threads = Builder::new_current_thread().build().unwrap();
        let event_loops = EventLoops::start(1, threads.handle()).unwrap();
        let (release, released) = channel();
        let (finish, finished) = channel();
        event_loops.spawn(async move {
            start_blocking::<fn()>(|| std::panic::resume_unwind(Box::new(())));
            start_blocking(move || {
                let outcome = released.recv();
                move || finish.send(outcome).unwrap()
            });
            // Only a loop that runs can end this sleep.
            tokio::time::sleep(TICK * 5).await;
            release.send("released").unwrap();
        });
        let outcome = finished.recv_timeout(Duration::from_secs(60));
        event_loops.stop();
        threads.shutdown_background();
        assert_eq!(outcome, Ok(Ok("released")));
    }
}

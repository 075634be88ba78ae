//! The event loops that serve connections, and how a thread leaves one to do blocking work.
//!
//! Passing a query to another thread and its answer back costs more than a simple query does. So
//! the thread that read a request steps out of its loop and does the work itself. If it is not back
//! within a tick or two, another thread takes the loop over, and the first is a worker from then on.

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
type Job = Option<Box<dyn FnOnce() + Send>>;

tokio::task_local! {
    static JOBS: Arc<mpsc::UnboundedSender<Job>>;
}

/// Starts `work`, which may block. The caller is a task of [`Spawner::spawn`].
pub(super) fn start_blocking(work: impl FnOnce() + Send + 'static) {
    // A loop that has ended drops the work, as it will drop the task.
    let _ = JOBS.with(|jobs| jobs.send(Some(Box::new(work))));
}

struct Lane {
    runtime: Runtime,
    jobs: Mutex<mpsc::UnboundedReceiver<Job>>,
    /// Odd while the loop's thread is away at work. Whoever makes it even again runs the loop.
    shift: AtomicU64,
}

impl Lane {
    fn run(&self, overseer: &Thread) {
        loop {
            let Some(Some(work)) = self.runtime.block_on(self.jobs.lock().recv()) else {
                return;
            };
            let shift = self.shift.fetch_add(1, SeqCst) + 1;
            overseer.unpark();
            // The work's client learns of a panic from the channel that it drops.
            let _ = catch_unwind(AssertUnwindSafe(work));
            if !self.take_over(shift) {
                return;
            }
        }
    }

    fn take_over(&self, shift: u64) -> bool {
        let exchange = self
            .shift
            .compare_exchange(shift, shift + 1, SeqCst, SeqCst);
        exchange.is_ok()
    }
}

/// Gives a new thread to each loop that has been left for a whole tick. Sleeps while none is left.
fn oversee(lanes: &[Weak<Lane>], threads: &Handle) {
    let mut last_seen = vec![0; lanes.len()];
    loop {
        if last_seen.iter().all(|shift| shift % 2 == 0) {
            thread::park();
        }
        thread::sleep(TICK);
        for (lane, last_seen) in lanes.iter().zip(&mut last_seen) {
            let Some(lane) = lane.upgrade() else { continue };
            let shift = lane.shift.load(SeqCst);
            if shift % 2 == 1 && shift == *last_seen && lane.take_over(shift) {
                let overseer = thread::current();
                threads.spawn_blocking(move || lane.run(&overseer));
            }
            *last_seen = shift;
        }
    }
}

/// Puts tasks on the loops.
#[derive(Clone)]
pub(super) struct Spawner(Arc<[(Handle, Arc<mpsc::UnboundedSender<Job>>)]>);

impl Spawner {
    /// Starts `count` loops on the blocking threads of `threads`, whose shutdown so waits for all work.
    pub(super) fn start(count: usize, threads: &Handle) -> io::Result<Self> {
        let (mut lanes, mut entrances) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let (sender, receiver) = mpsc::unbounded_channel();
            entrances.push((runtime.handle().clone(), Arc::new(sender)));
            lanes.push(Arc::new(Lane {
                runtime,
                jobs: Mutex::new(receiver),
                shift: AtomicU64::new(0),
            }));
        }
        let watched: Vec<_> = lanes.iter().map(Arc::downgrade).collect();
        let pool = threads.clone();
        let overseer = thread::Builder::new().name("overseer".into());
        let overseer = overseer.spawn(move || oversee(&watched, &pool))?;
        for lane in lanes {
            let overseer = overseer.thread().clone();
            threads.spawn_blocking(move || lane.run(&overseer));
        }
        Ok(Self(entrances.into()))
    }

    /// Runs `task` on the loop that has the fewest: each task holds one copy of its loop's sender.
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
        let spawner = Spawner::start(1, threads.handle()).unwrap();
        let (release, released) = channel();
        let (finish, finished) = channel();
        spawner.spawn(async move {
            start_blocking(|| std::panic::resume_unwind(Box::new(())));
            start_blocking(move || finish.send(released.recv()).unwrap());
            // Only a loop that runs can end this sleep.
            tokio::time::sleep(TICK * 5).await;
            release.send("released").unwrap();
        });
        let outcome = finished.recv_timeout(Duration::from_secs(60));
        spawner.stop();
        threads.shutdown_background();
        assert_eq!(outcome, Ok(Ok("released")));
    }
}

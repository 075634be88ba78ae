//! One thread that stops work which cannot watch its own time and memory.
//!
//! Matrices are charged to the budget before they are allocated, but Oxigraph's sorts, groups and
//! joins are not, and they never look at a clock. So each running request registers a [`Watch`]. At
//! every tick the watchdog checks the deadlines, reads the resident memory of the process, and shares
//! its change equally among the requests that ran since the last tick. It only marks a budget as
//! stopped: the request's own thread unwinds at its next [`Budget::checkpoint`].
//!
//! **Invariant.** Growth is blamed only on work that ran while it happened, and a limit stops only
//! the request that is blamed for the most.
//!
//! **Example.** The limit is 100 MiB. In one tick query A runs alone, and the process grows by
//! 90 MiB: A has 90. In the next, A and B run and it grows by 20: A has 100 and B has 10. The sum is
//! past the limit, so A is stopped and B goes on. A query whose client was not reading has 0.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Once, Weak};
use std::thread;
use std::time::Duration;

use oxigraph::sparql::CancellationToken;
use parking_lot::{Condvar, Mutex};

use super::system_memory::{self, ResidentMemory};
use super::{Budget, Interrupt};

const TICK: Duration = Duration::from_millis(20);

/// Growth below this stops nothing: it may as well be the allocator's, or another thread's.
const NOISE_BYTES: usize = 32 << 20;

/// Whatever the limit, work that takes the process past this share of the machine is stopped
/// before the kernel ends the process.
const CEILING_PERCENT: usize = 90;

/// Queries may always grow by the limit divided by this, however large [`KEPT`] is.
const LEAST_SHARE_DIVISOR: usize = 4;

/// Bytes that stopped queries have freed, but that are still resident. Later queries fill them
/// without any growth to see, so they count as used.
static KEPT: AtomicUsize = AtomicUsize::new(0);

static WATCHED: Mutex<Vec<Weak<Watch>>> = Mutex::new(Vec::new());
static WAKE: Condvar = Condvar::new();

/// How many calls of [`unattributed`] have begun, and how many have ended.
static UNATTRIBUTED: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];

const IDLE: u8 = 0;
const RAN: u8 = 1;
const RUNNING: u8 = 2;

/// What some work uses its memory for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MemoryUse {
    /// Intermediate results, which the memory limit bounds.
    Results,
    /// Loaded data, which only the machine bounds.
    Data,
}

/// Work that is watched for as long as this lives.
pub(crate) struct Watch {
    budget: Budget,
    token: CancellationToken,
    memory_use: MemoryUse,
    activity: AtomicU8,
    grown: AtomicUsize,
}

impl Watch {
    /// `token` is cancelled soon after the budget runs out.
    pub(crate) fn start(
        budget: &Budget,
        token: &CancellationToken,
        memory_use: MemoryUse,
    ) -> Arc<Self> {
        static SPAWN: Once = Once::new();
        SPAWN.call_once(|| {
            let spawned = thread::Builder::new()
                .name("watchdog".into())
                .spawn(monitor);
            if let Err(error) = spawned {
                tracing::warn!("limits will not stop Oxigraph's operators: {error}");
            }
        });
        let watch = Arc::new(Self {
            budget: budget.clone(),
            token: token.clone(),
            memory_use,
            activity: AtomicU8::new(IDLE),
            grown: AtomicUsize::new(0),
        });
        WATCHED.lock().push(Arc::downgrade(&watch));
        WAKE.notify_one();
        watch
    }

    /// Runs a stretch of the work. Between two, as while a client reads, no growth is its doing.
    #[inline]
    pub(crate) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        self.activity.store(RUNNING, Relaxed);
        let result = work();
        self.activity.store(RAN, Relaxed);
        result
    }

    fn ran_since_last_tick(&self) -> bool {
        self.activity.compare_exchange(RAN, IDLE, Relaxed, Relaxed) != Err(IDLE)
    }

    fn grown(&self) -> usize {
        self.grown.load(Relaxed)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let was_stopped = self.budget.stopped().is_some();
        if was_stopped && self.memory_use == MemoryUse::Results && self.grown() > NOISE_BYTES {
            KEPT.fetch_add(self.grown(), Relaxed);
        }
    }
}

/// Runs `work`, which takes memory for the whole process. No request is blamed for growth meanwhile.
#[cfg(feature = "cuda")]
pub(crate) fn unattributed<T>(work: impl FnOnce() -> T) -> T {
    let [begun, ended] = &UNATTRIBUTED;
    begun.fetch_add(1, Relaxed);
    let result = work();
    ended.fetch_add(1, Relaxed);
    result
}

fn monitor() {
    let mut resident = ResidentMemory::default();
    let [begun, ended] = &UNATTRIBUTED;
    let mut read = || (ended.load(Relaxed), resident.read());
    let mut before = read();
    loop {
        thread::sleep(TICK);
        let watches: Vec<_> = WATCHED.lock().iter().filter_map(Weak::upgrade).collect();
        for watch in &watches {
            // The token comes a tick late, so that a checkpoint gets the first turn: it unwinds at
            // once, whereas after the token Oxigraph still reads each scan to its end.
            if watch.budget.stopped().is_some() {
                watch.token.cancel();
            }
            let _stops_at_the_deadline = watch.budget.check();
        }
        let now = read();
        if let ((ended_before, Some(before)), (_, Some(now))) = (before, now)
            && ended_before == begun.load(Relaxed)
        {
            let ceiling = system_memory::capacity() / 100 * CEILING_PERCENT;
            enforce(&watches, before, now, ceiling, &KEPT);
        }
        before = now;
        drop(watches);

        let mut watched = WATCHED.lock();
        watched.retain(|watch| watch.strong_count() > 0);
        if watched.is_empty() {
            WAKE.wait(&mut watched);
            drop(watched);
            before = read();
        }
    }
}

/// Shares out the change of resident bytes, and stops the largest grower past a limit.
fn enforce(watches: &[Arc<Watch>], before: usize, now: usize, ceiling: usize, kept: &AtomicUsize) {
    // If more was freed than running work had grown by, the rest was memory of stopped queries.
    let running = watches.iter().map(|watch| watch.grown()).sum();
    let returned = before.saturating_sub(now).saturating_sub(running);
    kept.fetch_sub(returned.min(kept.load(Relaxed)), Relaxed);

    let mut active: Vec<_> = (watches.iter().filter(|watch| watch.ran_since_last_tick())).collect();
    share_growth(&active, before, now);
    if now <= before {
        return;
    }
    active.retain(|watch| watch.grown() > NOISE_BYTES);
    active.sort_by_key(|watch| std::cmp::Reverse(watch.grown()));
    // One that was stopped stays the largest while it frees its memory, which spares the others.
    if now > ceiling
        && let Some(largest) = active.first()
    {
        largest.budget.stop(Interrupt::Memory { limit: ceiling });
    }
    let Some(largest) = (active.iter()).find(|watch| watch.memory_use == MemoryUse::Results) else {
        return;
    };
    let memory = largest.budget.memory();
    let total: usize = (watches.iter())
        .filter(|watch| watch.memory_use == MemoryUse::Results)
        .filter(|watch| Arc::ptr_eq(watch.budget.memory(), memory))
        .map(|watch| watch.grown())
        .sum();
    let limit = memory.limit();
    let uncharged_share =
        (limit.saturating_sub(kept.load(Relaxed))).max(limit / LEAST_SHARE_DIVISOR);
    if total > limit || total > memory.used() + uncharged_share {
        largest.budget.stop(Interrupt::Memory { limit });
    } else {
        memory.make_room(total);
    }
}

/// While a load runs, all growth counts as data: it must not stop the queries beside it.
fn share_growth(active: &[&Arc<Watch>], before: usize, now: usize) {
    let is_load = |watch: &&Arc<Watch>| watch.memory_use == MemoryUse::Data;
    let loading = active.iter().any(is_load);
    let growers = active.iter().filter(|watch| is_load(watch) == loading);
    let count = growers.clone().count();
    for watch in growers {
        let grown = (watch.grown() + now / count).saturating_sub(before / count);
        watch.grown.store(grown, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Memory;

    const MIB: usize = 1 << 20;

    /// Watches that the real watchdog does not know, on one memory of 100 MiB.
    fn watches<const N: usize>(uses: [MemoryUse; N]) -> [Arc<Watch>; N] {
        let memory = Memory::new(100 * MIB);
        uses.map(|memory_use| {
            Arc::new(Watch {
                budget: Budget::new(Arc::clone(&memory), None),
                token: CancellationToken::new(),
                memory_use,
                activity: AtomicU8::new(IDLE),
                grown: AtomicUsize::new(0),
            })
        })
    }

    fn stopped<const N: usize>(watches: &[Arc<Watch>; N]) -> [bool; N] {
        (watches.each_ref()).map(|watch| watch.budget.stopped().is_some())
    }

    #[test]
    fn only_the_largest_grower_is_stopped() {
        let all = watches([MemoryUse::Results; 3]);
        let [hog, small, _stalled] = &all;
        hog.run(|| ());
        enforce(&all, 500 * MIB, 590 * MIB, usize::MAX, &AtomicUsize::new(0));
        assert_eq!(stopped(&all), [false; 3]);
        hog.run(|| small.run(|| ()));
        enforce(&all, 590 * MIB, 610 * MIB, usize::MAX, &AtomicUsize::new(0));
        assert_eq!(stopped(&all), [true, false, false]);
    }

    #[test]
    fn loaded_data_is_bounded_by_the_machine_alone() {
        let all = watches([MemoryUse::Data, MemoryUse::Results]);
        let [load, query] = &all;
        load.run(|| query.run(|| ()));
        enforce(&all, 0, 900 * MIB, 1000 * MIB, &AtomicUsize::new(0));
        assert_eq!(stopped(&all), [false; 2]);
        load.run(|| query.run(|| ()));
        enforce(
            &all,
            900 * MIB,
            1001 * MIB,
            1000 * MIB,
            &AtomicUsize::new(0),
        );
        assert_eq!(stopped(&all), [true, false]);
    }

    #[test]
    fn what_the_allocator_kept_counts_until_it_is_returned() {
        let grows_past = |kept: &AtomicUsize| {
            let all = watches([MemoryUse::Results]);
            all[0].run(|| ());
            enforce(&all, 500 * MIB, 550 * MIB, usize::MAX, kept);
            stopped(&all) == [true]
        };
        let kept = AtomicUsize::new(100 * MIB);
        assert!(grows_past(&kept));
        enforce(&[], 560 * MIB, 500 * MIB, usize::MAX, &kept);
        assert!(!grows_past(&kept));
    }
}

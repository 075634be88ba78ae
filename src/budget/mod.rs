//! The time and memory that a request may use, and how it is stopped.
//!
//! A database has one [`Memory`], and each request a [`Budget`] on it. Our own code charges a
//! [`Reservation`] before it allocates, calls [`Budget::check`] in long loops, and returns an
//! [`Interrupt`]. Oxigraph's operators do neither, so the [`watchdog`] stops their budget from
//! outside, and [`Budget::checkpoint`] unwinds out of them. [`system_memory`] reads the machine.

pub(crate) mod system_memory;
pub(crate) mod watchdog;

use std::any::Any;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

/// How often a caller that waits for a lock looks at its own budget.
const LOCK_POLL: Duration = Duration::from_millis(20);

/// Why work stopped before it was finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Interrupt {
    #[error("the memory limit of {} was passed", Size(*.limit))]
    Memory { limit: usize },
    #[error("the time limit of {limit:?} was passed")]
    Timeout { limit: Duration },
    #[error("the query was cancelled")]
    Cancelled,
}

/// Shows a number of bytes in the largest binary unit that it fills.
pub(crate) struct Size(pub(crate) usize);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)];
        match units.into_iter().find(|&(_, unit)| self.0 >= unit) {
            Some((name, unit)) if self.0.is_multiple_of(unit) => {
                write!(f, "{} {name}", self.0 / unit)
            }
            Some((name, unit)) => write!(f, "{:.1} {name}", self.0 as f64 / unit as f64),
            None => write!(f, "{} bytes", self.0),
        }
    }
}

/// Bytes that several pieces of work and their cached results share.
pub(crate) struct Memory {
    limit: usize,
    used: AtomicUsize,
    evict: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Memory {
    pub(crate) fn new(limit: usize) -> Arc<Self> {
        Self::with_eviction(limit, || false)
    }

    /// When a charge does not fit, `evict` is asked to drop something cached, until it says that
    /// nothing is left. It runs on the charging thread, so it must not wait for that one's locks.
    pub(crate) fn with_eviction(
        limit: usize,
        evict: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            limit,
            used: AtomicUsize::new(0),
            evict: Box::new(evict),
        })
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// Evicts until `bytes` more would fit, and says whether they do.
    pub(crate) fn make_room(&self, bytes: usize) -> bool {
        let Some(most) = self.limit.checked_sub(bytes) else {
            return false;
        };
        while self.used.load(Relaxed) > most {
            if !(self.evict)() {
                return false;
            }
        }
        true
    }

    fn charge(&self, bytes: usize) -> Result<(), Interrupt> {
        let add = |used: usize| used.checked_add(bytes).filter(|&sum| sum <= self.limit);
        while self.used.fetch_update(Relaxed, Relaxed, add).is_err() {
            if !self.make_room(bytes) {
                return Err(Interrupt::Memory { limit: self.limit });
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} of {}",
            Size(self.used.load(Relaxed)),
            Size(self.limit)
        )
    }
}

/// Bytes charged to a [`Memory`], given back on drop.
#[derive(Debug)]
pub(crate) struct Reservation {
    memory: Arc<Memory>,
    bytes: AtomicUsize,
}

impl Reservation {
    /// Charges `bytes` more. Call it before allocating them.
    pub(crate) fn grow(&self, bytes: usize) -> Result<(), Interrupt> {
        self.memory.charge(bytes)?;
        self.bytes.fetch_add(bytes, Relaxed);
        Ok(())
    }

    /// Gives back `bytes` of what was charged.
    pub(crate) fn shrink(&self, bytes: usize) {
        self.bytes.fetch_sub(bytes, Relaxed);
        self.memory.used.fetch_sub(bytes, Relaxed);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink(self.bytes());
    }
}

/// The limits of one request. Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    memory: Arc<Memory>,
    started: Instant,
    timeout: Option<Duration>,
    stopped: Arc<OnceLock<Interrupt>>,
    /// The time since `started` at which this clone alone runs out.
    attempt_ends: Option<Duration>,
    attachments: Arc<Mutex<Vec<Arc<dyn Any + Send + Sync>>>>,
}

impl Budget {
    pub(crate) fn new(memory: Arc<Memory>, timeout: Option<Duration>) -> Self {
        Self {
            memory,
            started: Instant::now(),
            timeout,
            stopped: Arc::default(),
            attempt_ends: None,
            attachments: Arc::default(),
        }
    }

    #[cfg(test)]
    pub(crate) fn unlimited() -> Self {
        Self::new(Memory::new(usize::MAX), None)
    }

    pub(crate) fn memory(&self) -> &Arc<Memory> {
        &self.memory
    }

    /// A clone for one attempt, whose checks also fail after `time`. That does not stop the request.
    pub(crate) fn for_at_most(&self, time: Duration) -> Self {
        Self {
            attempt_ends: Some(self.started.elapsed().saturating_add(time)),
            ..self.clone()
        }
    }

    /// The request's one value of this type. It is dropped with the last clone of the budget.
    pub(crate) fn attachment<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut attachments = self.attachments.lock();
        let known = (attachments.iter()).find_map(|it| Arc::clone(it).downcast().ok());
        known.unwrap_or_else(|| {
            let new = Arc::new(T::default());
            attachments.push(Arc::clone(&new) as _);
            new
        })
    }

    /// A clone that an [attachment](Self::attachment) can hold without keeping itself alive.
    pub(crate) fn without_attachments(&self) -> Self {
        Self {
            attachments: Arc::default(),
            ..self.clone()
        }
    }

    /// The time until the time limit, if there is one.
    pub(crate) fn time_left(&self) -> Option<Duration> {
        Some(self.timeout?.saturating_sub(self.started.elapsed()))
    }

    pub(crate) fn cancel(&self) {
        self.stop(Interrupt::Cancelled);
    }

    /// Makes every later check fail. The first reason stands.
    pub(crate) fn stop(&self, reason: Interrupt) -> Interrupt {
        *self.stopped.get_or_init(|| reason)
    }

    /// Why the work was stopped, without a look at the clock.
    #[inline]
    pub(crate) fn stopped(&self) -> Option<Interrupt> {
        self.stopped.get().copied()
    }

    /// Fails once the work must stop. Long loops call it every millisecond or so.
    pub(crate) fn check(&self) -> Result<(), Interrupt> {
        match (self.stopped(), self.timeout) {
            (Some(reason), _) => Err(reason),
            (_, Some(limit)) if self.started.elapsed() > limit => {
                Err(self.stop(Interrupt::Timeout { limit }))
            }
            _ => match self.attempt_ends {
                Some(limit) if self.started.elapsed() > limit => Err(Interrupt::Timeout { limit }),
                _ => Ok(()),
            },
        }
    }

    /// Unwinds to where the request is guarded, once the work was stopped. It costs one load.
    ///
    /// This is for callbacks from Oxigraph's operators, which cannot be left by an error: they
    /// drain their input after one, or drop it, and a comparison in a sort has none to return.
    #[inline]
    pub(crate) fn checkpoint(&self) {
        if let Some(reason) = self.stopped() {
            throw(reason);
        }
    }

    /// Waits for a lock, but no longer than the budget lasts.
    pub(crate) fn lock<'a, T>(&self, mutex: &'a Mutex<T>) -> Result<MutexGuard<'a, T>, Interrupt> {
        loop {
            self.check()?;
            if let Some(guard) = mutex.try_lock_for(LOCK_POLL) {
                return Ok(guard);
            }
        }
    }

    /// Charges `bytes` for as long as the reservation lives, which may be longer than the query.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<Reservation, Interrupt> {
        let reservation = Reservation {
            memory: Arc::clone(&self.memory),
            bytes: AtomicUsize::new(0),
        };
        reservation.grow(bytes)?;
        Ok(reservation)
    }
}

/// Unwinds with `signal`, but without the panic hook.
#[cold]
pub(crate) fn throw<Signal: Send + 'static>(signal: Signal) -> ! {
    panic::resume_unwind(Box::new(signal))
}

#[cfg(not(panic = "unwind"))]
compile_error!("oxcfpq stops a query by unwinding, so it needs `panic = \"unwind\"`");

/// Runs `work`, which may [`throw`] a `Signal`. What it was changing must then be dropped unused.
pub(crate) fn catch<Signal: 'static, T>(work: impl FnOnce() -> T) -> Result<T, Signal> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast() {
        Ok(signal) => *signal,
        Err(other) => panic::resume_unwind(other),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_charge_evicts_only_what_it_must() {
        let cached = Arc::new(Mutex::new(Vec::new()));
        let evictable = Arc::clone(&cached);
        let memory = Memory::with_eviction(100, move || evictable.lock().pop().is_some());
        let budget = Budget::new(memory, None);
        *cached.lock() = (0..3).map(|_| budget.reserve(30).unwrap()).collect();

        let held = budget.reserve(40).unwrap();
        assert_eq!(cached.lock().len(), 2);
        assert_eq!(held.grow(101), Err(Interrupt::Memory { limit: 100 }));
        assert_eq!(cached.lock().len(), 2, "a hopeless charge evicts nothing");
        assert_eq!(held.grow(61), Err(Interrupt::Memory { limit: 100 }));
        drop(held);
        assert!(budget.reserve(100).is_ok());
    }

    #[test]
    fn a_checkpoint_unwinds_with_the_first_reason() {
        let budget = Budget::unlimited();
        assert_eq!(catch::<Interrupt, _>(|| budget.checkpoint()), Ok(()));
        budget.stop(Interrupt::Memory { limit: 1 });
        budget.cancel();
        assert_eq!(
            catch(|| budget.checkpoint()),
            Err(Interrupt::Memory { limit: 1 })
        );
    }

    #[test]
    fn sizes_are_shown_in_binary_units() {
        let shown = [12, 500 << 20, 3 << 29].map(|bytes| Size(bytes).to_string());
        assert_eq!(shown, ["12 bytes", "500 MiB", "1.5 GiB"]);
    }
}

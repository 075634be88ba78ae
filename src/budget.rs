//! What a piece of work may spend: memory, time, and the caller's patience.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Why work stopped before it was finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Interrupt {
    #[error("the memory limit of {limit} bytes was passed")]
    Memory { limit: usize },
    #[error("the time limit of {limit:?} was passed")]
    Timeout { limit: Duration },
    #[error("the query was cancelled")]
    Cancelled,
}

/// Bytes that several pieces of work and their cached results share.
#[derive(Debug)]
pub(crate) struct Memory {
    limit: usize,
    used: AtomicUsize,
}

impl Memory {
    pub(crate) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self {
            limit,
            used: AtomicUsize::new(0),
        })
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
        let Memory { limit, used } = &*self.memory;
        used.fetch_update(Relaxed, Relaxed, |used| {
            used.checked_add(bytes).filter(|sum| sum <= limit)
        })
        .map_err(|_| Interrupt::Memory { limit: *limit })?;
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

/// The limits of one query. Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    memory: Arc<Memory>,
    started: Instant,
    timeout: Option<Duration>,
    cancelled: Arc<AtomicBool>,
}

impl Budget {
    pub(crate) fn new(memory: Arc<Memory>, timeout: Option<Duration>) -> Self {
        Self {
            memory,
            started: Instant::now(),
            timeout,
            cancelled: Arc::default(),
        }
    }

    pub(crate) fn unlimited() -> Self {
        Self::new(Memory::new(usize::MAX), None)
    }

    pub(crate) fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails once the work must stop. Long loops call it every millisecond or so.
    pub(crate) fn check(&self) -> Result<(), Interrupt> {
        match self.timeout {
            _ if self.cancelled.load(Relaxed) => Err(Interrupt::Cancelled),
            Some(limit) if self.started.elapsed() > limit => Err(Interrupt::Timeout { limit }),
            _ => Ok(()),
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

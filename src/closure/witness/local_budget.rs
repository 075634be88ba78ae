//! A [`Budget`] for inner loops: it batches the looks at the clock and the charges of memory.

use crate::budget::{Budget, Interrupt, Reservation};

/// Units of work, each a few nanoseconds, between two looks at the clock.
const WORK_BETWEEN_CHECKS: usize = 1 << 14;

/// Memory is reserved this far ahead, so that small charges touch no shared counter.
const BYTES_AHEAD: usize = 1 << 12;

/// Counts work and memory. The memory is given back on drop.
pub(super) struct LocalBudget {
    budget: Budget,
    work: usize,
    memory: Reservation,
    spare_bytes: usize,
    max_bytes: usize,
}

impl LocalBudget {
    pub(super) fn new(budget: &Budget) -> Result<Self, Interrupt> {
        Self::capped(budget, usize::MAX)
    }

    /// One that also refuses to charge more than `max_bytes` in all.
    pub(super) fn capped(budget: &Budget, max_bytes: usize) -> Result<Self, Interrupt> {
        Ok(Self {
            max_bytes,
            budget: budget.clone(),
            work: 0,
            memory: budget.reserve(0)?,
            spare_bytes: 0,
        })
    }

    pub(super) fn shared(&self) -> &Budget {
        &self.budget
    }

    /// Follows the time limit and the cancellation of `budget` from now on. A cached table outlives
    /// the query that made it.
    pub(super) fn rebind(&mut self, budget: &Budget) {
        self.budget = budget.clone();
    }

    #[inline]
    pub(super) fn work(&mut self, units: usize) -> Result<(), Interrupt> {
        self.work += units;
        if self.work >= WORK_BETWEEN_CHECKS {
            self.work = 0;
            self.budget.check()?;
        }
        Ok(())
    }

    /// Charges for `count` values, before they are allocated.
    #[inline]
    pub(super) fn charge<T>(&mut self, count: usize) -> Result<(), Interrupt> {
        let bytes = count * size_of::<T>();
        if bytes > self.spare_bytes {
            if self.memory.bytes().saturating_add(bytes) > self.max_bytes {
                return Err(self.exhausted());
            }
            self.memory.grow(bytes + BYTES_AHEAD)?;
            self.spare_bytes += bytes + BYTES_AHEAD;
        }
        self.spare_bytes -= bytes;
        Ok(())
    }

    /// Charges for one more value in a collection that grows by doubling.
    #[inline]
    pub(super) fn charge_slot<T>(&mut self) -> Result<(), Interrupt> {
        self.charge::<T>(2)
    }

    /// The error for passing the cap or running out of 32-bit ids, whatever memory is left.
    pub(super) fn exhausted(&self) -> Interrupt {
        Interrupt::Memory {
            limit: self.memory.bytes(),
        }
    }
}

//! How far a query has come through the pairs that it has to read one by one.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The query writes it, and any thread may read it.
#[derive(Debug, Default)]
pub(crate) struct PairProgress {
    done: AtomicU64,
    total: AtomicU64,
}

impl PairProgress {
    pub(super) fn expect(&self, pairs: u64) {
        self.total.fetch_add(pairs, Relaxed);
    }

    pub(super) fn advance(&self, pairs: u64) {
        self.done.fetch_add(pairs, Relaxed);
    }

    /// How many pairs have been reached, and how many there are. `None` if the query reads none.
    pub(crate) fn get(&self) -> Option<(u64, u64)> {
        let total = self.total.load(Relaxed);
        (total > 0).then(|| (self.done.load(Relaxed).min(total), total))
    }
}

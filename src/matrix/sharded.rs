//! A table that threads share, split so that they rarely wait for each other.

use parking_lot::{Mutex, MutexGuard};

const SHARDS: usize = 64;

#[derive(Debug, Default)]
#[repr(align(64))]
struct Shard<T>(Mutex<T>);

#[derive(Debug)]
pub(crate) struct Sharded<T>(Box<[Shard<T>; SHARDS]>);

impl<T: Default> Default for Sharded<T> {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| Shard::default())))
    }
}

impl<T> Sharded<T> {
    /// Picks by middle bits, since `hashbrown` uses those at both ends.
    #[inline]
    pub(crate) fn lock(&self, hash: u64) -> MutexGuard<'_, T> {
        self.0[(hash >> 40) as usize % SHARDS].0.lock()
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|shard| shard.0.get_mut())
    }
}

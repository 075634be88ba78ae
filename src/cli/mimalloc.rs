//! Makes an idle process give freed memory back to the system.
//!
//! mimalloc 3 returns a page a second after it was freed, but only looks at the clock when a thread
//! allocates much or ends. A worker does neither between jobs, and would stay at its largest size.
//! This can go once the crate `mimalloc` has a safe way to ask for it.

use std::hint::black_box;
use std::time::Duration;
use std::{io, thread};

const INTERVAL: Duration = Duration::from_secs(1);

/// From now on, a thread that has used the allocator ends every second.
pub(super) fn keep_purging() -> io::Result<()> {
    let purge = || {
        loop {
            thread::sleep(INTERVAL);
            let allocate = || drop(black_box(Box::new(0_u8)));
            _ = thread::Builder::new().spawn(allocate).map(|it| it.join());
        }
    };
    thread::Builder::new()
        .name("purge".into())
        .spawn(purge)
        .map(drop)
}

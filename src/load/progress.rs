//! Telling the caller how far a load is, and letting it stop the load.

use std::cell::{Cell, RefCell};
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::budget::Interrupt;

/// How far a load is. Bytes are counted as on disk, over all sources.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress<'a> {
    pub(crate) name: &'a str,
    pub(crate) bytes_read: u64,
    pub(crate) bytes_total: Option<u64>,
    pub(crate) quads: u64,
}

type Hook<'a> = Box<dyn FnMut(Progress<'_>) -> Result<(), Interrupt> + 'a>;

/// The counters of one load.
#[derive(Default)]
pub(crate) struct ProgressMeter<'a> {
    pub(super) hook: RefCell<Option<Hook<'a>>>,
    pub(super) name: RefCell<String>,
    pub(super) bytes_total: Option<u64>,
    pub(super) quads: Cell<u64>,
    pub(super) bytes_read: Arc<AtomicU64>,
}

impl ProgressMeter<'_> {
    pub(super) fn report(&self) -> Result<(), Interrupt> {
        self.hook.borrow_mut().as_mut().map_or(Ok(()), |hook| {
            hook(Progress {
                name: &self.name.borrow(),
                bytes_read: self.bytes_read.load(Relaxed),
                bytes_total: self.bytes_total,
                quads: self.quads.get(),
            })
        })
    }

    pub(super) fn count<R>(&self, reader: R) -> Counted<R> {
        Counted(reader, Arc::clone(&self.bytes_read))
    }
}

/// A reader whose bytes count as progress.
pub(crate) struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.fetch_add(read as u64, Relaxed);
        Ok(read)
    }
}

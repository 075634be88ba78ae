//! Runs the library's work without the interpreter's lock, and lets Ctrl-C end it.
//!
//! Python handles a signal only when its main thread asks. So work runs on a thread of its own,
//! while the caller waits for its items and asks every [`TICK`]. Starting a thread costs more than
//! a small query, so a read is first tried on the calling thread, for [`QUICK_TIME`] at most.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{mem, thread};

use oxcfpq::{Database, Error, Request};
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::errors::{exception, internal_error, warn};

const TICK: Duration = Duration::from_millis(100);
const QUICK_TIME: Duration = Duration::from_millis(5);
/// The most items that go to the caller at a time.
const BATCH: usize = 4096;
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Takes one item, and fails once nobody wants more.
pub type Emit<'a, T> = &'a mut dyn FnMut(T) -> Result<(), Error>;

/// Work that yields items. A read may be run twice, so it must not change anything.
pub trait Work<T>: Fn(&Request, Emit<'_, T>) -> Result<(), Error> + Send + Sync + 'static {}

impl<T, F: Fn(&Request, Emit<'_, T>) -> Result<(), Error> + Send + Sync + 'static> Work<T> for F {}

/// Work that has begun, with the items that the caller has not yet taken. Dropping it cancels it.
pub struct Task<T> {
    pub ready: VecDeque<T>,
    request: Request,
    /// `None` once the work has ended.
    batches: Option<Mutex<Receiver<PyResult<Vec<T>>>>>,
    warnings_given: Vec<String>,
}

impl<T: Send + 'static> Task<T> {
    pub fn read(py: Python<'_>, database: &Database, work: impl Work<T>) -> PyResult<Self> {
        let quick = database
            .request_with_timeout(Some(QUICK_TIME))
            .with_data_prefixes();
        let mut items = Vec::new();
        let mut collect = |item| {
            items.push(item);
            (items.len() <= BATCH).then_some(()).ok_or(Error::Cancelled)
        };
        match py.detach(|| contained(|| work(&quick, &mut collect)))? {
            Err(Error::Timeout { .. } | Error::Cancelled) => Self::spawn(database.request(), work),
            Err(error) => Err(exception(error)),
            Ok(()) => {
                let mut task = Self::new(quick, None);
                task.ready = items.into();
                task.give_warnings(py).map(|()| task)
            }
        }
    }

    pub fn spawn(request: Request, work: impl Work<T>) -> PyResult<Self> {
        let request = request.with_data_prefixes();
        let (sender, receiver) = mpsc::sync_channel(2);
        let task = Self::new(request.clone(), Some(receiver));
        let run = move || {
            let (mut batch, mut sent) = (Vec::new(), Instant::now());
            let mut emit = |item| {
                batch.push(item);
                if batch.len() == BATCH || sent.elapsed() > TICK {
                    (sender.send(Ok(mem::take(&mut batch)))).map_err(|_| Error::Cancelled)?;
                    sent = Instant::now();
                }
                Ok(())
            };
            let outcome = contained(|| work(&request, &mut emit));
            // The caller may reopen a database on disk as soon as it hears of the end.
            drop((request, work));
            let _caller_may_be_gone = sender.send(Ok(batch));
            if let Err(error) = outcome.and_then(|outcome| outcome.map_err(exception)) {
                let _caller_may_be_gone = sender.send(Err(error));
            }
        };
        thread::Builder::new().stack_size(STACK_BYTES).spawn(run)?;
        Ok(task)
    }

    fn new(request: Request, batches: Option<Receiver<PyResult<Vec<T>>>>) -> Self {
        Self {
            ready: VecDeque::new(),
            request,
            batches: batches.map(Mutex::new),
            warnings_given: Vec::new(),
        }
    }

    /// Waits until `count` items are ready or the work has ended.
    pub fn fill(&mut self, py: Python<'_>, count: usize) -> PyResult<()> {
        if self.ready.len() >= count || self.batches.is_none() {
            return Ok(());
        }
        let mut progress = None;
        let outcome = self.wait(py, count, &mut progress);
        if outcome.is_err() {
            self.request.cancel();
        }
        if let Some(progress) = progress {
            progress.call_method0("close")?;
        }
        outcome.and_then(|()| self.give_warnings(py))
    }

    fn wait<'py>(
        &mut self,
        py: Python<'py>,
        count: usize,
        progress: &mut Option<Bound<'py, PyAny>>,
    ) -> PyResult<()> {
        while let Some(batches) = self.batches.as_ref().filter(|_| self.ready.len() < count) {
            match py.detach(|| batches.lock().recv_timeout(TICK)) {
                Ok(batch) => self.ready.extend(batch?),
                Err(RecvTimeoutError::Disconnected) => self.batches = None,
                Err(RecvTimeoutError::Timeout) => {
                    let shown = match progress {
                        Some(shown) => shown,
                        None => progress.insert(new_progress(py)?),
                    };
                    shown.call_method1("update", (self.request.progress(),))?;
                }
            }
            py.check_signals()?;
        }
        Ok(())
    }

    fn give_warnings(&mut self, py: Python<'_>) -> PyResult<()> {
        for warning in [self.request.warnings(), self.request.notes()].concat() {
            if !self.warnings_given.contains(&warning) {
                warn(py, &warning)?;
                self.warnings_given.push(warning);
            }
        }
        Ok(())
    }

    pub fn next(&mut self, py: Python<'_>) -> PyResult<Option<T>> {
        self.fill(py, 1)?;
        Ok(self.ready.pop_front())
    }

    /// The item of work that yields one, once the work has ended.
    pub fn only(mut self, py: Python<'_>) -> PyResult<T> {
        self.fill(py, usize::MAX)?;
        (self.ready.pop_front()).ok_or_else(|| internal_error("the work gave no result"))
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        if self.batches.is_some() {
            self.request.cancel();
        }
    }
}

fn new_progress(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    py.import("oxcfpq._progress")?.call_method0("Progress")
}

/// Python sees a panic as an ordinary exception.
fn contained<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|cause| {
        let formatted = cause.downcast_ref::<String>().map(String::as_str);
        internal_error(
            formatted
                .or(cause.downcast_ref().copied())
                .unwrap_or("a panic"),
        )
    })
}

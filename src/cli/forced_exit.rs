//! Ends the process when a query that passed a limit is slow to return.
//!
//! Such a query may be freeing gigabytes row by row, or be blocked on a full pipe. A command has
//! nothing left to do then, so it need not wait.

use std::fs;
use std::path::PathBuf;
use std::process;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::Failure;
use crate::database::{Error, Request};

/// How often the limits are looked at, and how long the query then has to return by itself.
const GRACE: Duration = Duration::from_millis(150);

/// Runs `work` for `request`. `partial_file` is a file to remove if the process has to end meanwhile.
pub(super) fn run<T>(
    request: &Request,
    partial_file: Option<PathBuf>,
    work: impl FnOnce() -> T,
) -> T {
    let (working, done) = mpsc::channel::<()>();
    let is_working = move || done.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout);
    let watch = move || {
        while is_working() {
            if let Some(interrupt) = request.budget().stopped()
                && is_working()
            {
                let _ = partial_file.map(fs::remove_file);
                if console::user_attended_stderr() {
                    let _ = console::Term::stderr().clear_line();
                }
                process::exit(Failure::from(Error::from(interrupt)).report().into());
            }
        }
    };
    thread::scope(|scope| {
        // If no thread can be started, the query still ends, only later.
        let _ = thread::Builder::new().spawn_scoped(scope, watch);
        let _working = working;
        work()
    })
}

//! The log on stderr, of a server or of a worker.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{mem, thread};

use axum::extract::Request;
use axum::http::{Method, StatusCode, Uri};
use axum::response::Response;
use parking_lot::Mutex;
use tracing::Level;

use super::error::HttpError;
use crate::text;

/// Lines are gathered for this long, so that a request costs no system call.
const INTERVAL: Duration = Duration::from_millis(50);
/// If nobody reads stderr, lines beyond so many bytes are dropped: the log must not stop the server.
const MAX_BACKLOG: usize = 4 << 20;
/// Characters of an error's message that are logged.
const MAX_REASON_LENGTH: usize = 200;

/// One request's line, written on drop so that a request whose client left gets one too.
pub(super) struct Entry {
    method: Method,
    url: Uri,
    started: Instant,
    status: Option<StatusCode>,
    reason: Cow<'static, str>,
}

impl Entry {
    pub(super) fn begin(request: &Request) -> Self {
        Self {
            method: request.method().clone(),
            url: request.uri().clone(),
            started: Instant::now(),
            status: None,
            reason: " the connection closed".into(),
        }
    }

    pub(super) fn answered(&mut self, response: &Response) {
        self.status = Some(response.status());
        let reason = response.extensions().get().map(|error: &HttpError| {
            let message = format!(" {error}");
            let first_line = message.chars().take_while(|&c| c != '\n');
            first_line.take(MAX_REASON_LENGTH).collect()
        });
        self.reason = reason.unwrap_or_default();
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let line = format_args!(
            "{} {} {} {} ms{}",
            self.method,
            text::escape(self.url.path()),
            self.status.as_ref().map_or("-", StatusCode::as_str),
            self.started.elapsed().as_millis(),
            text::escape(&self.reason),
        );
        if self.status.is_some_and(|status| status.is_server_error()) {
            tracing::error!("{line}");
        } else {
            tracing::info!("{line}");
        }
    }
}

#[derive(Default)]
struct Backlog(Mutex<Vec<u8>>);

impl Write for &Backlog {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut lines = self.0.lock();
        if lines.len() < MAX_BACKLOG {
            lines.extend_from_slice(line);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes the last lines when dropped.
pub(crate) struct Log {
    stop: mpsc::Sender<()>,
    stopped: mpsc::Receiver<()>,
}

/// Sends `tracing` events to stderr: only warnings and errors, unless `requests` is set.
pub(crate) fn start(requests: bool) -> io::Result<Log> {
    let backlog = Arc::new(Backlog::default());
    let subscriber = tracing_subscriber::fmt()
        .with_writer(Arc::clone(&backlog))
        .with_max_level(if requests { Level::INFO } else { Level::WARN })
        .with_target(false)
        .finish();
    tracing::subscriber::set_global_default(subscriber).map_err(io::Error::other)?;
    let (stop, stopping) = mpsc::channel();
    let (done, stopped) = mpsc::channel();
    thread::Builder::new().name("log".into()).spawn(move || {
        loop {
            let last = stopping.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout);
            let lines = mem::take(&mut *backlog.0.lock());
            let _ = io::stderr().write_all(&lines);
            if last {
                return done.send(());
            }
        }
    })?;
    Ok(Log { stop, stopped })
}

impl Drop for Log {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.stopped.recv_timeout(Duration::from_secs(1));
    }
}

//! Runs the work of requests, a bounded number at once, and sends what it writes to the client.
//!
//! [`Workers::run`] waits for a permit and starts the work, which writes into a [`Reply`]. A short
//! answer is sent whole when the work returns. A longer one is sent in chunks through a bounded
//! channel, so the work runs only as fast as the client reads. While it waits for a slow client it
//! releases its permit, so that such clients cannot use up all permits.

use std::io::{self, Write};
use std::mem;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_TYPE, VARY, WARNING};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::Response;
use futures_util::stream;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};
use tokio::time::timeout;

use super::error::HttpError;
use super::{Answer, event_loops};
use crate::database::{Database, Error, Request};
use crate::diagnostic::naming_flags;
use crate::text;

/// How long a request waits for a permit: enough to ride out a burst, too short to look like a hang.
const MAX_WAIT: Duration = Duration::from_secs(5);
/// An answer up to this size is sent whole, so that an error anywhere in it gets its own status.
const CHUNK_SIZE: usize = 64 * 1024;
/// Most answers are a few rows.
const FIRST_BUFFER_SIZE: usize = 1024;
/// How far the work may run ahead of the client.
const CHUNKS_AHEAD: usize = 4;
/// A client that takes nothing for this long is slow, and its work releases its permit.
const SLOW_CLIENT: Duration = Duration::from_millis(100);
/// Clients and proxies refuse long heads, so only so many warnings become headers, each cut short.
const MAX_WARNINGS: usize = 5;
const MAX_WARNING_LENGTH: usize = 400;

pub(super) struct Workers {
    database: Database,
    permits: Arc<Semaphore>,
    count: NonZeroUsize,
    /// Whether to answer at the time limit even if the work has not stopped yet.
    answers_at_deadline: bool,
}

impl Workers {
    pub(super) fn for_reading(database: &Database, count: NonZeroUsize) -> Self {
        Self {
            database: database.clone(),
            permits: Arc::new(Semaphore::new(count.get().min(Semaphore::MAX_PERMITS))),
            count,
            answers_at_deadline: true,
        }
    }

    /// A write that is past its time limit may already be committing, so its client waits for the
    /// real outcome.
    pub(super) fn for_writing(database: &Database, count: NonZeroUsize) -> Self {
        Self {
            answers_at_deadline: false,
            ..Self::for_reading(database, count)
        }
    }

    async fn wait_for_permit(&self) -> Result<OwnedSemaphorePermit, HttpError> {
        let permit = timeout(MAX_WAIT, Arc::clone(&self.permits).acquire_owned()).await;
        permit.ok().and_then(Result::ok).ok_or_else(|| {
            HttpError::unavailable(format!(
                "the server is busy: its limit is {} at once (--max-queries)",
                self.count
            ))
        })
    }

    /// Answers with what `work` writes. Dropping the future or the response cancels the work,
    /// and that is what happens to them when the connection closes.
    pub(super) async fn run(
        &self,
        work: impl FnOnce(Request, &mut Reply) -> Result<(), HttpError> + Send + 'static,
    ) -> Answer {
        let permit = match Arc::clone(&self.permits).try_acquire_owned() {
            Ok(permit) => permit,
            Err(_) => self.wait_for_permit().await?,
        };
        let request = self.database.request();
        let cancel = CancelOnDrop(request.clone());
        let (sender, mut receiver) = oneshot::channel();
        let mut reply = Reply {
            request: request.clone(),
            runtime: Handle::current(),
            permit: Some(permit),
            head: Response::default(),
            buffer: Vec::with_capacity(FIRST_BUFFER_SIZE),
            delivery: Delivery::Unsent(sender),
        };
        event_loops::start_blocking(move || {
            let outcome = work(request, &mut reply);
            reply.finish(outcome)
        });
        let budget = cancel.0.budget();
        let outcome = loop {
            let Some(time_left) = budget.time_left().filter(|_| self.answers_at_deadline) else {
                break receiver.await;
            };
            // Oxigraph's parser and optimiser cannot be stopped, so the work may outlast its limit.
            match timeout(time_left, &mut receiver).await {
                Ok(outcome) => break outcome,
                Err(_) => budget.check().map_err(Error::from)?,
            }
        };
        Ok(outcome.map_err(|_| crashed())??.map(|body| match body {
            ResponseBody::Whole(bytes) => Body::from(bytes),
            ResponseBody::Chunks(chunks) => body_of(chunks, cancel),
        }))
    }
}

/// `Ok(None)` ends a complete answer. A channel that closes without it means that the work panicked.
type Chunk = Result<Option<Bytes>, HttpError>;

enum ResponseBody {
    Whole(Vec<u8>),
    Chunks(mpsc::Receiver<Chunk>),
}

/// An error in this body makes the connection break off.
fn body_of(chunks: mpsc::Receiver<Chunk>, cancel: CancelOnDrop) -> Body {
    Body::from_stream(stream::try_unfold(
        (chunks, cancel),
        async |(mut chunks, cancel)| {
            let chunk = chunks.recv().await.unwrap_or_else(|| Err(crashed()))?;
            Ok::<_, HttpError>(chunk.map(|bytes| (bytes, (chunks, cancel))))
        },
    ))
}

fn crashed() -> HttpError {
    HttpError::internal("the work ended before its answer was complete")
}

struct CancelOnDrop(Request);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// The response as a worker writes it. Status and headers can be set until the first chunk is sent.
pub(super) struct Reply {
    request: Request,
    runtime: Handle,
    permit: Option<OwnedSemaphorePermit>,
    head: Response<()>,
    buffer: Vec<u8>,
    delivery: Delivery,
}

enum Delivery {
    Unsent(oneshot::Sender<Result<Response<ResponseBody>, HttpError>>),
    Streaming(mpsc::Sender<Chunk>),
}

impl Reply {
    pub(super) fn set_status(&mut self, status: StatusCode) {
        *self.head.status_mut() = status;
    }

    pub(super) fn set_header(&mut self, name: HeaderName, value: HeaderValue) {
        self.head.headers_mut().insert(name, value);
    }

    pub(super) fn set_content_type(&mut self, media_type: &'static str) {
        let media_type = match media_type {
            // Some clients read any text that names no charset as Latin-1.
            "text/turtle" => "text/turtle; charset=utf-8",
            "text/n3" => "text/n3; charset=utf-8",
            other => other,
        };
        self.set_header(CONTENT_TYPE, HeaderValue::from_static(media_type));
    }

    /// Sets a type that was chosen by the request's `Accept`.
    pub(super) fn set_negotiated_type(&mut self, media_type: &'static str) {
        self.set_header(VARY, HeaderValue::from_static("Accept"));
        self.set_content_type(media_type);
    }

    /// Tells the log and, in a `Warning` header, the client.
    pub(super) fn warn(&mut self, warning: &str) {
        tracing::warn!("{}", text::escape(warning));
        let headers = self.head.headers_mut();
        let ascii: String = (warning.chars().take(MAX_WARNING_LENGTH))
            .map(|c| match c {
                '"' | '\\' => format!("\\{c}"),
                ' '..='~' => c.to_string(),
                _ => "?".to_owned(),
            })
            .collect();
        if headers.get_all(WARNING).iter().count() < MAX_WARNINGS
            && let Ok(value) = HeaderValue::try_from(format!("199 oxcfpq \"{ascii}\""))
        {
            headers.append(WARNING, value);
        }
    }

    fn take_head(&mut self) -> Response<()> {
        for warning in self.request.warnings() {
            self.warn(&naming_flags(warning));
        }
        mem::take(&mut self.head)
    }

    fn send_buffer(&mut self) -> Result<(), HttpError> {
        self.request.budget().check().map_err(Error::from)?;
        let chunks = match &self.delivery {
            Delivery::Streaming(chunks) => chunks.clone(),
            Delivery::Unsent(_) => self.begin_stream(),
        };
        let chunk = mem::replace(&mut self.buffer, Vec::with_capacity(CHUNK_SIZE));
        self.runtime.block_on(async {
            let mut released = None;
            let room = loop {
                if let Ok(room) = timeout(SLOW_CLIENT, chunks.reserve()).await {
                    break room.map_err(|_| Error::Cancelled)?;
                }
                self.request.budget().check().map_err(Error::from)?;
                if let Some(permit) = self.permit.take() {
                    released = Some(Arc::clone(permit.semaphore()));
                }
            };
            room.send(Ok(Some(chunk.into())));
            if let Some(permits) = released {
                tokio::select! {
                    permit = permits.acquire_owned() => self.permit = permit.ok(),
                    () = chunks.closed() => return Err(Error::Cancelled.into()),
                }
            }
            Ok(())
        })
    }

    #[cold]
    #[inline(never)]
    fn write_past_capacity(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffer.len() + bytes.len() > CHUNK_SIZE && !self.buffer.is_empty() {
            self.send_buffer().map_err(io::Error::other)?;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn begin_stream(&mut self) -> mpsc::Sender<Chunk> {
        let (chunks, receiver) = mpsc::channel(CHUNKS_AHEAD);
        let response = self.take_head().map(|()| ResponseBody::Chunks(receiver));
        if let Delivery::Unsent(sender) =
            mem::replace(&mut self.delivery, Delivery::Streaming(chunks.clone()))
        {
            // If the client is gone, so is the receiver, and the first chunk finds that out.
            let _ = sender.send(Ok(response));
        }
        chunks
    }

    /// Ends a stream, or returns the step that sends an answer whole. A send fails only if the
    /// client is gone, and then nobody is left to tell.
    fn finish(mut self, outcome: Result<(), HttpError>) -> impl FnOnce() + 'static {
        self.permit = None;
        let head = matches!(self.delivery, Delivery::Unsent(_)).then(|| self.take_head());
        let rest = outcome.map(|()| self.buffer);
        let unsent = match self.delivery {
            Delivery::Unsent(sender) => Some((sender, head.unwrap_or_default(), rest)),
            Delivery::Streaming(chunks) => {
                let complete = rest.is_ok();
                if chunks.blocking_send(rest.map(|it| Some(it.into()))).is_ok() && complete {
                    let _ = chunks.blocking_send(Ok(None));
                }
                None
            }
        };
        move || {
            if let Some((sender, head, body)) = unsent {
                let _ = sender.send(body.map(|body| head.map(|()| ResponseBody::Whole(body))));
            }
        }
    }
}

impl Write for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    /// The serialisers write character by character, so this must inline to a store.
    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() > self.buffer.capacity() - self.buffer.len() {
            return self.write_past_capacity(bytes);
        }
        match bytes {
            [byte] => self.buffer.push(*byte),
            _ => self.buffer.extend_from_slice(bytes),
        }
        Ok(())
    }

    /// Only the worker's end says that the answer is whole, so there is nothing to flush early.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

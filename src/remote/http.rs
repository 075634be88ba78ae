//! One HTTP request, whose wait ends when its budget does.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use flate2::bufread::MultiGzDecoder;
use oxhttp::model::header::LOCATION;
use oxhttp::model::{Request, Response, StatusCode};

use super::{RemoteError, Result};
use crate::budget::Budget;

/// Ontologies and endpoints are often published behind a chain of permanent addresses.
pub(crate) const MAX_REDIRECTS: usize = 5;

/// Without a time limit, a server that says nothing for this long is given up.
const SILENCE_LIMIT: Duration = Duration::from_secs(60);

/// How often a wait looks at its budget.
const POLL: Duration = Duration::from_millis(20);

const CHUNK_BYTES: u64 = 64 << 10;

/// How long another server may say nothing.
pub(crate) fn silence_limit(budget: &Budget) -> Duration {
    // A little past the time limit, so that the error is ours and names it.
    (budget.time_left()).map_or(SILENCE_LIMIT, |left| left.saturating_add(5 * POLL))
}

/// Sends `request` and reads the whole response.
///
/// A read from a socket cannot be interrupted, so it has a thread of its own. Once the budget has
/// run out, that thread ends at the server's next bytes, or at the limit on silence.
pub(super) fn exchange(request: Request<Vec<u8>>, budget: &Budget) -> Result<Response<Vec<u8>>> {
    let (sender, receiver) = mpsc::channel();
    let own_budget = budget.clone();
    let thread = thread::Builder::new().name("SPARQL client".into());
    (thread.spawn(move || drop(sender.send(blocking_exchange(request, &own_budget)))))
        .map_err(failed)?;
    loop {
        let received = receiver.recv_timeout(POLL);
        budget.check()?;
        match received {
            Ok(response) => return response,
            Err(RecvTimeoutError::Timeout) => {}
            Err(error) => return Err(failed(io::Error::other(error))),
        }
    }
}

fn blocking_exchange(request: Request<Vec<u8>>, budget: &Budget) -> Result<Response<Vec<u8>>> {
    let client = oxhttp::Client::new().with_global_timeout(silence_limit(budget));
    let (head, body) = match client.request(request) {
        Ok(response) => response.into_parts(),
        Err(error) => return as_redirect(&error).ok_or_else(|| failed(error)),
    };
    let broken_off = |error: io::Error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => failed(error),
        _ => RemoteError::Incomplete(format!("it was broken off ({error})")),
    };
    let mut body = BufReader::new(body);
    let is_gzip = body.fill_buf().map_err(broken_off)?.starts_with(&[0x1f]);
    let mut body: Box<dyn Read> = match is_gzip {
        true => Box::new(MultiGzDecoder::new(body)),
        false => Box::new(body),
    };
    let (mut bytes, memory) = (Vec::new(), budget.reserve(0)?);
    loop {
        budget.check()?;
        let chunk = body.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes);
        match chunk.map_err(broken_off)? {
            0 => return Ok(Response::from_parts(head, bytes)),
            read => memory.grow(read)?,
        }
    }
}

/// oxhttp 0.3 cannot hand a 301, 302 or 303 to its caller. It either follows it, without the body
/// and with the credentials, or fails with this text. Only the target is of interest.
fn as_redirect(error: &io::Error) -> Option<Response<Vec<u8>>> {
    let message = error.to_string();
    let (_, target) = message.split_once("The latest redirection target is ")?;
    let response = Response::builder().status(StatusCode::TEMPORARY_REDIRECT);
    response.header(LOCATION, target).body(Vec::new()).ok()
}

fn failed(error: io::Error) -> RemoteError {
    RemoteError::Failed(match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => {
            format!("it was silent for longer than the limit of {SILENCE_LIMIT:?}")
        }
        _ => error.to_string(),
    })
}

/// Waits for `time`, unless the budget runs out first.
pub(super) fn pause(time: Duration, budget: &Budget) -> Result<()> {
    let started = Instant::now();
    while let Some(left) = time.checked_sub(started.elapsed()) {
        budget.check()?;
        thread::sleep(left.min(POLL));
    }
    Ok(())
}

//! Reads request bodies into memory, within limits.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use http_body_util::BodyExt;

use super::Config;
use super::address::header;
use super::error::HttpError;
use crate::budget::{Budget, Memory, Reservation, Size};

/// So many bodies of the largest size may be held at once, which bounds what a crowd can cost.
const LARGEST_BODIES_HELD: usize = 2;

pub(super) struct Bodies {
    max_request_size: usize,
    pub(super) max_upload_size: usize,
    timeout: Duration,
    held: Arc<Memory>,
}

/// A whole body. It counts as held until it is dropped.
pub(super) struct Content {
    bytes: Vec<u8>,
    held: Reservation,
}

impl Content {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl Bodies {
    pub(super) fn new(config: &Config) -> Self {
        let largest = config.max_request_size.max(config.max_upload_size);
        Self {
            max_request_size: config.max_request_size,
            max_upload_size: config.max_upload_size,
            timeout: config.client_timeout,
            held: Memory::new(largest.saturating_mul(LARGEST_BODIES_HELD)),
        }
    }

    /// A query, an update or a form.
    pub(super) async fn request(
        &self,
        headers: &HeaderMap,
        body: Body,
    ) -> Result<Content, HttpError> {
        check_encoding(headers, &["identity"])?;
        self.read(body, self.max_request_size, "--max-request-size")
            .await
    }

    /// RDF data. The loader recognises compression by itself.
    pub(super) async fn upload(
        &self,
        headers: &HeaderMap,
        body: Body,
    ) -> Result<Content, HttpError> {
        check_encoding(headers, &["identity", "gzip", "x-gzip", "zstd"])?;
        self.read(body, self.max_upload_size, "--max-upload-size")
            .await
    }

    async fn read(&self, mut body: Body, limit: usize, flag: &str) -> Result<Content, HttpError> {
        let too_large = || {
            let message = format!("the request passes the limit of {} ({flag})", Size(limit));
            HttpError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
        };
        let stalled = |_| {
            let message = "the body stalled for longer than the limit (--client-timeout-s)";
            HttpError::new(StatusCode::REQUEST_TIMEOUT, message)
        };
        let crowded = |_| HttpError::unavailable("the limit on uploads at once was reached");
        if body.size_hint().lower() > limit as u64 {
            return Err(too_large());
        }
        let budget = Budget::new(Arc::clone(&self.held), None);
        let mut content = Content {
            bytes: Vec::new(),
            held: budget.reserve(0).map_err(crowded)?,
        };
        while let Some(frame) = tokio::time::timeout(self.timeout, body.frame())
            .await
            .map_err(stalled)?
        {
            let frame = frame
                .map_err(|error| HttpError::bad_request(format!("the body broke off: {error}")))?;
            let Some(data) = frame.data_ref() else {
                continue;
            };
            if data.len() > limit - content.bytes.len() {
                return Err(too_large());
            }
            content.held.grow(data.len()).map_err(crowded)?;
            content.bytes.extend_from_slice(data);
        }
        Ok(content)
    }
}

/// The Content-Type as it was sent, or the empty string.
pub(super) fn content_type(headers: &HeaderMap) -> &str {
    header(headers, CONTENT_TYPE).unwrap_or_default()
}

/// A Content-Type without its parameters, in lower case.
pub(super) fn essence(content_type: &str) -> String {
    let essence = content_type.split(';').next().unwrap_or_default();
    essence.trim().to_ascii_lowercase()
}

fn check_encoding(headers: &HeaderMap, known: &[&str]) -> Result<(), HttpError> {
    match header(headers, CONTENT_ENCODING) {
        Some(given) if !known.iter().any(|name| name.eq_ignore_ascii_case(given)) => {
            let message = format!("the Content-Encoding {given} is not supported here");
            Err(HttpError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message))
        }
        _ => Ok(()),
    }
}

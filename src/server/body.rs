//! Reads request bodies into memory, within limits.

use std::fmt::Display;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use http_body_util::BodyExt;

use super::Config;
use super::address::header;
use super::error::HttpError;
use crate::budget::{Budget, Interrupt, Memory, Reservation, Size};

pub(super) const MULTIPART: &str = "multipart/form-data";

/// So many bodies of the largest size may be held at once, which bounds the memory of many clients.
const LARGEST_BODIES_HELD: usize = 2;

pub(super) struct Bodies {
    max_request_size: usize,
    pub(super) max_upload_size: usize,
    timeout: Duration,
    held: Arc<Memory>,
}

/// A whole body. It counts as held until it is dropped.
pub(super) struct HeldBody {
    bytes: Vec<u8>,
    limit: Limit,
    held: Reservation,
}

impl HeldBody {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes, which still count as held until `self` is dropped.
    pub(super) fn take_bytes(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), HttpError> {
        self.limit.check((self.bytes.len() + bytes.len()) as u64)?;
        self.held.grow(bytes.len()).map_err(too_many_bodies)?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }
}

/// A number of bytes, and the flag that sets it.
#[derive(Clone, Copy)]
struct Limit(usize, &'static str);

impl Limit {
    fn check(self, size: u64) -> Result<(), HttpError> {
        let Self(limit, flag) = self;
        if size > limit as u64 {
            let message = format!("the request passes the limit of {} ({flag})", Size(limit));
            return Err(HttpError::new(StatusCode::PAYLOAD_TOO_LARGE, message));
        }
        Ok(())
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
    ) -> Result<HeldBody, HttpError> {
        let limit = Limit(self.max_request_size, "--max-request-size");
        self.read_decoded(&encoding(headers), body, limit).await
    }

    /// RDF data.
    pub(super) async fn upload(
        &self,
        headers: &HeaderMap,
        body: Body,
    ) -> Result<HeldBody, HttpError> {
        let limit = Limit(self.max_upload_size, "--max-upload-size");
        let encoding = encoding(headers);
        let is_form = essence(content_type(headers)) == MULTIPART;
        if is_form || !matches!(encoding.as_str(), "gzip" | "x-gzip" | "zstd") {
            return self.read_decoded(&encoding, body, limit).await;
        }
        // The loader decompresses these as it goes. It knows them by their first bytes, so it would
        // take a body that lacks those, such as an empty one, for a plain document.
        let content = self.read(body, limit).await?;
        match content.bytes() {
            [0x1F, 0x8B, ..]
            | [0x28, 0xB5, 0x2F, 0xFD, ..]
            | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Ok(content),
            _ => Err(not_encoded(&encoding)),
        }
    }

    async fn read_decoded(
        &self,
        encoding: &str,
        body: Body,
        limit: Limit,
    ) -> Result<HeldBody, HttpError> {
        let decoder: fn(&[u8]) -> Box<dyn Read + '_> = match encoding {
            "identity" => return self.read(body, limit).await,
            "gzip" | "x-gzip" => |bytes| Box::new(MultiGzDecoder::new(bytes)),
            // HTTP means zlib's format, whose first byte ends in 8. Oxigraph takes the bare one.
            "deflate" => |bytes| match bytes.first() {
                Some(first) if first % 16 == 8 => Box::new(ZlibDecoder::new(bytes)),
                _ => Box::new(DeflateDecoder::new(bytes)),
            },
            _ => {
                let message = format!("the Content-Encoding {encoding} is not supported; use gzip");
                return Err(HttpError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
            }
        };
        let (encoded, mut decoded) = (self.read(body, limit).await?, self.empty(limit)?);
        if encoded.bytes().is_empty() {
            return Err(not_encoded(encoding));
        }
        let decode = move || {
            let (mut decoder, mut piece) = (decoder(encoded.bytes()), vec![0; 1 << 16]);
            loop {
                match decoder.read(&mut piece).map_err(broken)? {
                    0 => return Ok(decoded),
                    length => decoded.append(&piece[..length])?,
                }
            }
        };
        let decoding = tokio::task::spawn_blocking(decode);
        decoding.await.map_err(HttpError::internal)?
    }

    fn empty(&self, limit: Limit) -> Result<HeldBody, HttpError> {
        let budget = Budget::new(Arc::clone(&self.held), None);
        Ok(HeldBody {
            bytes: Vec::new(),
            limit,
            held: budget.reserve(0).map_err(too_many_bodies)?,
        })
    }

    async fn read(&self, mut body: Body, limit: Limit) -> Result<HeldBody, HttpError> {
        let stalled = |_| {
            let message = "the body stalled for longer than the limit (--client-timeout-s)";
            HttpError::new(StatusCode::REQUEST_TIMEOUT, message)
        };
        limit.check(body.size_hint().lower())?;
        let mut content = self.empty(limit)?;
        while let Some(frame) = tokio::time::timeout(self.timeout, body.frame())
            .await
            .map_err(stalled)?
        {
            if let Some(data) = frame.map_err(broken)?.data_ref() {
                content.append(data)?;
            }
        }
        Ok(content)
    }
}

fn not_encoded(encoding: &str) -> HttpError {
    HttpError::bad_request(format!(
        "the body is not {encoding} data, as its Content-Encoding says"
    ))
}

fn broken(cause: impl Display) -> HttpError {
    HttpError::bad_request(format!("the body broke off: {cause}"))
}

fn too_many_bodies(cause: Interrupt) -> HttpError {
    HttpError::unavailable(format!("the server holds too many bodies at once: {cause}"))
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

fn encoding(headers: &HeaderMap) -> String {
    let encoding = header(headers, CONTENT_ENCODING);
    encoding.unwrap_or("identity").to_ascii_lowercase()
}

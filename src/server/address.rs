//! The address that a request was sent to.

use axum::http::HeaderMap;
use axum::http::header::{AsHeaderName, FORWARDED, HOST};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use oxiri::Iri;

use super::error::HttpError;

/// A header's text, if it is there and is ASCII.
pub(super) fn header(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// The host and port that the client named. HTTP/1.0 clients may name none.
pub(super) fn authority(headers: &HeaderMap) -> Result<Authority, HttpError> {
    match headers.get(HOST) {
        Some(host) => Authority::try_from(host.as_bytes())
            .map_err(|_| HttpError::bad_request("the Host header is not a host")),
        None => Ok(Authority::from_static("localhost")),
    }
}

/// The request's URL without its parameters: the base of relative IRIs, and a graph's direct name.
pub(super) fn base_iri(head: &Parts) -> Result<Iri<String>, HttpError> {
    iri("http", authority(&head.headers)?.as_str(), head)
}

/// The same URL as the client sees it from beyond a reverse proxy.
pub(super) fn public_iri(head: &Parts) -> Result<Iri<String>, HttpError> {
    let first_hop = |name: &str| Some(header(&head.headers, name)?.split(',').next()?.trim());
    let forwarded = |wanted: &str| {
        first_hop(FORWARDED.as_str())?
            .split(';')
            .filter_map(|pair| pair.trim().split_once('='))
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
            .map(|(_, value)| value.trim_matches('"'))
    };
    let own = authority(&head.headers)?;
    let scheme = forwarded("proto").or_else(|| first_hop("x-forwarded-proto"));
    let host = forwarded("host").or_else(|| first_hop("x-forwarded-host"));
    iri(scheme.unwrap_or("http"), host.unwrap_or(own.as_str()), head)
}

fn iri(scheme: &str, authority: &str, head: &Parts) -> Result<Iri<String>, HttpError> {
    Iri::parse([scheme, "://", authority, head.uri.path()].concat())
        .map_err(|error| HttpError::bad_request(format!("the request's URL is no IRI: {error}")))
}

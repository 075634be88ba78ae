//! Sends a `SELECT` to an endpoint, and reads the signs by which servers admit to a cut answer.
//!
//! | Server | Sign |
//! |---|---|
//! | Virtuoso | `X-SPARQL-MaxRows` at its cap on rows, `X-SQL-State: S1TAT` at its time limit |
//! | QLever | 429 at its time limit, or an error appended to the body (see `results`) |
//! | Fuseki | An error appended to the body |

use std::fmt;
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use oxhttp::model::header::{
    ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, CONTENT_TYPE, LOCATION, RETRY_AFTER, USER_AGENT,
};
use oxhttp::model::{Request, Response, StatusCode};
use oxrdf::Term;
use percent_encoding::percent_decode_str;
use url::Url;

use super::http::{self, MAX_REDIRECTS};
use super::results::{self, SelectResults, excerpt};
use super::{RemoteError, Result};
use crate::budget::Budget;

const AGENT: &str = concat!("oxcfpq/", env!("CARGO_PKG_VERSION"), " (SPARQL client)");

/// JSON first, since Virtuoso's TSV is not the standard's.
const ACCEPTED: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.8";

/// How often one query is sent again at a server's request, and the longest wait that it may ask for.
const MAX_RETRIES: usize = 5;
const MAX_RETRY_WAIT: Duration = Duration::from_secs(600);

pub(crate) enum Credentials {
    /// `user:password`.
    Basic(String),
    Bearer(String),
}

pub(crate) struct Client {
    /// Without a user or a password, so that messages can show it.
    url: Url,
    credentials: Option<Credentials>,
    pub(super) budget: Budget,
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.url.fmt(f)
    }
}

impl Client {
    /// A user and password in `address` count unless `credentials` are given.
    pub(crate) fn new(
        address: &str,
        credentials: Option<Credentials>,
        budget: &Budget,
    ) -> Result<Self> {
        let url = Url::parse(address)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut url =
            url.ok_or_else(|| RemoteError::Failed("it is not an HTTP or HTTPS address".into()))?;
        let in_address = (!url.username().is_empty()).then(|| {
            let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
            Credentials::Basic(percent_decode_str(&pair).decode_utf8_lossy().into())
        });
        let _succeed_for_http = (url.set_username(""), url.set_password(None));
        Ok(Self {
            url,
            credentials: credentials.or(in_address),
            budget: budget.clone(),
        })
    }

    /// The rows of `query`. They may stop at the server's cap, which the caller must check.
    pub(super) fn select(&self, query: &str) -> Result<SelectResults> {
        let response = self.post(query)?;
        let header = |name: &str| response.headers().get(name).and_then(|it| it.to_str().ok());
        let status = response.status();
        if !status.is_success() {
            let message = format!("it answered {status}: {}", excerpt(response.body()));
            return Err(match status {
                StatusCode::TOO_MANY_REQUESTS if header("Retry-After").is_some() => {
                    RemoteError::Failed(message)
                }
                StatusCode::TOO_MANY_REQUESTS | StatusCode::GATEWAY_TIMEOUT => {
                    RemoteError::Incomplete(message)
                }
                _ => RemoteError::Failed(message),
            });
        }
        if header("X-SQL-State") == Some("S1TAT") || status == StatusCode::PARTIAL_CONTENT {
            return Err(RemoteError::Incomplete(
                "the server's time limit was passed".into(),
            ));
        }
        let mut results =
            results::parse(header("Content-Type").unwrap_or_default(), response.body())?;
        results.is_at_cap = header("X-SPARQL-MaxRows").is_some();
        Ok(results)
    }

    /// The number of solutions of `select`, a query without `FROM`. `prologue` and `dataset` are the
    /// text that stands before `SELECT` and before `WHERE`.
    pub(super) fn count(&self, prologue: &str, dataset: &str, select: &str) -> Result<u64> {
        let query = format!(
            "{prologue}SELECT (COUNT(*) AS ?oxcfpq_count) {dataset}WHERE {{ {{ {select} }} }}"
        );
        let count = match self.select(&query)?.rows.concat()[..] {
            [Some(Term::Literal(ref count))] => count.value().parse().ok(),
            // Some servers give no row for the count of nothing.
            [] => Some(0),
            _ => None,
        };
        count.ok_or_else(|| RemoteError::Failed("it did not answer a count with a number".into()))
    }

    /// Sends `query` as a form, since Virtuoso never answers a query that is the body itself.
    fn post(&self, query: &str) -> Result<Response<Vec<u8>>> {
        let form = form_urlencoded::Serializer::new(String::new())
            .append_pair("query", query)
            .finish();
        let (mut url, mut redirects, mut retries) = (self.url.clone(), 0, 0);
        loop {
            let response = http::exchange(self.request(&url, &form)?, &self.budget)?;
            let header = |name| response.headers().get(name).and_then(|it| it.to_str().ok());
            if response.status().is_redirection()
                && let Some(next) = header(LOCATION).and_then(|it| url.join(it).ok())
            {
                (url, redirects) = (next, redirects + 1);
                if redirects > MAX_REDIRECTS {
                    let message =
                        format!("there are more redirects than the limit of {MAX_REDIRECTS}");
                    return Err(RemoteError::Failed(message));
                }
            } else if matches!(response.status().as_u16(), 429 | 503)
                && let Some(wait) = header(RETRY_AFTER).and_then(retry_wait)
                && retries < MAX_RETRIES
            {
                if wait > MAX_RETRY_WAIT {
                    let (wait, limit) = (wait.as_secs(), MAX_RETRY_WAIT.as_secs());
                    let message =
                        format!("it asks for a wait of {wait} s, past the limit of {limit} s");
                    return Err(RemoteError::Failed(message));
                }
                retries += 1;
                http::pause(wait, &self.budget)?;
            } else {
                return Ok(response);
            }
        }
    }

    fn request(&self, url: &Url, form: &str) -> Result<Request<Vec<u8>>> {
        let mut request = Request::post(url.as_str())
            .header(USER_AGENT, AGENT)
            .header(ACCEPT, ACCEPTED)
            .header(ACCEPT_ENCODING, "gzip")
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded");
        // A redirect must not take the credentials to another server.
        if let Some(credentials) =
            (self.credentials.as_ref()).filter(|_| url.origin() == self.url.origin())
        {
            let value = match credentials {
                Credentials::Basic(pair) => format!("Basic {}", BASE64_STANDARD.encode(pair)),
                Credentials::Bearer(token) => format!("Bearer {token}"),
            };
            request = request.header(AUTHORIZATION, value);
        }
        (request.body(form.into())).map_err(|error| RemoteError::Failed(error.to_string()))
    }
}

/// Reads `Retry-After`, which is a number of seconds or a date.
fn retry_wait(value: &str) -> Option<Duration> {
    value
        .trim()
        .parse()
        .map(Duration::from_secs)
        .ok()
        .or_else(|| {
            let date = httpdate::parse_http_date(value).ok()?;
            Some(date.duration_since(SystemTime::now()).unwrap_or_default())
        })
}

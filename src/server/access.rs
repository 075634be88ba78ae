//! Who may read and who may write.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, Uri, Version};
use subtle::ConstantTimeEq;

use super::address::{authority, header};
use super::error::HttpError;
use super::{Config, Listener};
use crate::database::Error;

/// The clients whose writes are taken.
#[derive(Clone)]
pub(crate) enum WritePolicy {
    /// All, but only while the server is bound to loopback.
    Local,
    /// Those that show this bearer token.
    Token(String),
    Anyone,
}

pub(super) struct Access {
    policy: WritePolicy,
    read_only: bool,
    loopback: bool,
    bound_host: String,
    proxies: Vec<Authority>,
}

impl Access {
    pub(super) fn new(config: &Config, listener: &Listener, read_only: bool) -> Self {
        Self {
            policy: config.write_policy.clone(),
            read_only,
            loopback: listener.is_loopback(),
            bound_host: listener.host().to_owned(),
            proxies: config.proxies.clone(),
        }
    }

    /// Stops DNS rebinding: a foreign page can point its own name at loopback, but the `Host` of
    /// its requests is then still that name.
    pub(super) fn check_host(&self, request: &Request) -> Result<(), HttpError> {
        // RFC 9112, section 3.2. With two, a proxy and this server might each heed another.
        let hosts = request.headers().get_all(HOST).iter().count();
        if hosts > 1 || (hosts == 0 && request.version() >= Version::HTTP_11) {
            return Err(HttpError::bad_request(
                "a request needs exactly one Host header",
            ));
        }
        let authority = authority(request.headers())?;
        let host = authority.host();
        if !self.loopback
            || names_loopback(host)
            || host.eq_ignore_ascii_case(&self.bound_host)
            || (self.proxies.iter()).any(|proxy| proxy.host().eq_ignore_ascii_case(host))
        {
            return Ok(());
        }
        Err(HttpError::forbidden(format!(
            "the host {host} is not this server's; behind a reverse proxy, start it with --allow-host {host}"
        )))
    }

    /// Fails, with the reason, if no client at all may write.
    pub(super) fn check_writable(&self) -> Result<(), HttpError> {
        match self.policy {
            _ if self.read_only => Err(Error::ReadOnly.into()),
            WritePolicy::Local if !self.loopback => Err(HttpError::forbidden(
                "this server is not bound to loopback, so it takes writes only if started with \
                 --token-file FILE, OXCFPQ_TOKEN or --allow-anonymous-writes",
            )),
            _ => Ok(()),
        }
    }

    pub(super) fn needs_token(&self) -> bool {
        matches!(self.policy, WritePolicy::Token(_))
    }

    pub(super) fn check_write(&self, headers: &HeaderMap) -> Result<(), HttpError> {
        self.check_writable()?;
        self.check_origin(headers)?;
        match &self.policy {
            WritePolicy::Token(token) if !has_token(headers, token) => Err(HttpError::new(
                StatusCode::UNAUTHORIZED,
                "a write needs the server's token, in the header `Authorization: Bearer TOKEN`",
            )),
            _ => Ok(()),
        }
    }

    /// Browsers let any page post a form anywhere, but they say which page it was.
    fn check_origin(&self, headers: &HeaderMap) -> Result<(), HttpError> {
        let Some(origin) = headers.get(ORIGIN) else {
            return Ok(());
        };
        let own = authority(headers)?;
        let is_own = |site: &Uri| {
            let mut names = self.proxies.iter().chain([&own]);
            names.any(|name| is_origin_of(site, name))
        };
        match Uri::try_from(origin.as_bytes()) {
            Ok(site) if is_own(&site) => Ok(()),
            _ => Err(HttpError::forbidden(format!(
                "writes from another site ({}) are refused; if that is a reverse proxy of this \
                 server, name it with --allow-host, and with its port if it has one",
                String::from_utf8_lossy(origin.as_bytes())
            ))),
        }
    }
}

/// Another port of the same host is another site. A missing port is the scheme's default.
fn is_origin_of(site: &Uri, name: &Authority) -> bool {
    let default_port = match site.scheme_str() {
        Some("http") => 80,
        Some("https") => 443,
        _ => return false,
    };
    site.host()
        .is_some_and(|host| host.eq_ignore_ascii_case(name.host()))
        && site.port_u16().unwrap_or(default_port) == name.port_u16().unwrap_or(default_port)
}

fn names_loopback(host: &str) -> bool {
    let address = host.trim_start_matches('[').trim_end_matches(']');
    host.eq_ignore_ascii_case("localhost")
        || address
            .parse()
            .is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
}

fn has_token(headers: &HeaderMap, token: &str) -> bool {
    header(headers, AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer")
                && bool::from(given.trim().as_bytes().ct_eq(token.as_bytes()))
        })
}

#[cfg(test)]
mod tests {
    use axum::body::Body;
    use axum::response::IntoResponse;

    use super::*;

    fn public(policy: WritePolicy) -> Access {
        Access {
            policy,
            read_only: false,
            loopback: false,
            bound_host: "0.0.0.0".into(),
            proxies: Vec::new(),
        }
    }

    fn request(headers: &[(&str, &str)]) -> Request {
        let builder = Request::builder().header("host", "data.example:7878");
        let builder = headers.iter().fold(builder, |b, &(k, v)| b.header(k, v));
        builder.body(Body::empty()).unwrap()
    }

    fn refusal(access: &Access, headers: &[(&str, &str)]) -> Option<u16> {
        let error = access.check_write(request(headers).headers()).err()?;
        Some(error.into_response().status().as_u16())
    }

    #[test]
    fn off_loopback_any_host_reads_and_nobody_writes() {
        let access = public(WritePolicy::Local);
        assert!(access.check_host(&request(&[])).is_ok());
        assert_eq!(refusal(&access, &[]), Some(403));
        let message = access.check_writable().unwrap_err().to_string();
        assert!(message.contains("--token-file") && message.contains("--allow-anonymous-writes"));
    }

    #[test]
    fn off_loopback_a_token_opens_writes() {
        let access = public(WritePolicy::Token("sesame".into()));
        let with = |value| refusal(&access, &[("authorization", value)]);
        assert_eq!(refusal(&access, &[]), Some(401));
        assert_eq!(with("Bearer sesam"), Some(401));
        assert_eq!(with("Basic sesame"), Some(401));
        assert_eq!(with("bearer sesame"), None);
    }

    #[test]
    fn anonymous_writes_are_still_refused_to_other_sites() {
        let access = public(WritePolicy::Anyone);
        let from = |site| refusal(&access, &[("origin", site)]);
        assert_eq!(refusal(&access, &[]), None);
        assert_eq!(from("http://data.example:7878"), None);
        assert_eq!(from("http://data.example:8080"), Some(403));
        assert_eq!(from("null"), Some(403));
    }
}

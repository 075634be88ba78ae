//! Gives each request to its handler, after the steps that all requests share.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_REQUEST_HEADERS, VARY,
};
use axum::http::{HeaderMap, HeaderValue, Method};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;

use super::error::HttpError;
use super::protocol::{self, Operation, QUERY, UPDATE};
use super::{Answer, Endpoint, graph_store, log, workbench};

pub(super) struct Routes {
    endpoint: Arc<Endpoint>,
    /// All but the SPARQL Protocol's, since a router's layers would show in the time of a small query.
    others: TowerToHyperService<Router>,
    cors: bool,
}

impl Routes {
    pub(super) fn new(endpoint: Arc<Endpoint>, cors: bool) -> Self {
        let others = workbench::routes()
            .route("/store", any(graph_store::route))
            .route("/store/", any(graph_store::route))
            .route("/store/{*graph}", any(graph_store::route))
            .route("/health", get(async || "ok\n"))
            .fallback(not_found)
            .with_state(Arc::clone(&endpoint));
        Self {
            endpoint,
            others: TowerToHyperService::new(others),
            cors,
        }
    }

    pub(super) async fn respond(&self, request: Request) -> Response {
        let mut entry = log::Entry::begin(&request);
        let path = request.uri().path();
        let is_for_any_site = self.cors && path != "/" && !path.starts_with("/workbench/");
        let mut response = match self.endpoint.access.check_host(&request) {
            Ok(()) if is_for_any_site && request.method() == Method::OPTIONS => {
                preflight(request.headers())
            }
            Ok(()) => self.handle(request).await.into_response(),
            Err(error) => error.into_response(),
        };
        if is_for_any_site {
            let exposed = HeaderValue::from_static("retry-after,warning");
            let headers = response.headers_mut();
            headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
            headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
        }
        entry.answered(&response);
        response
    }

    async fn handle(&self, request: Request) -> Answer {
        let offered: &[Operation] = match request.uri().path() {
            "/query" => &[QUERY],
            "/update" => &[UPDATE],
            "/sparql" => &[QUERY, UPDATE],
            _ => return (self.others.call(request).await).map_err(|never| match never {}),
        };
        protocol::handle(&self.endpoint, request, offered).await
    }
}

/// Tells a browser that another site's page may read. A `POST` that writes is refused by its `Origin`.
fn preflight(headers: &HeaderMap) -> Response {
    let allowed = [
        (ACCESS_CONTROL_ALLOW_METHODS, "GET,HEAD,POST,QUERY"),
        (VARY, "access-control-request-headers"),
    ];
    let asked = headers.get(ACCESS_CONTROL_REQUEST_HEADERS).cloned();
    let asked = asked.map(|names| [(ACCESS_CONTROL_ALLOW_HEADERS, names)]);
    (allowed, asked, ()).into_response()
}

async fn not_found(request: Request) -> HttpError {
    HttpError::not_found(format!(
        "there is nothing at {}; the routes are /query, /update, /sparql, /store and /health",
        request.uri().path()
    ))
}

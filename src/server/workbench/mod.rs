//! The web workbench: its page at `/`, and under `/workbench/` its files and its helper routes.
//! Those serve this page alone, and change with it.

mod answers;
mod names;
mod tools;

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::{MethodRouter, get, post};
use serde_json::Value;

use super::error::HttpError;
use super::parameters::Parameters;
use super::protocol::QUERY;
use super::workers::Reply;
use super::{Endpoint, State, address};
use crate::database;

/// Only our own files run, nothing is fetched from elsewhere, and no string can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; form-action 'self'; base-uri 'none'; \
                      frame-ancestors 'none'; require-trusted-types-for 'script'";

macro_rules! assets {
    ($($name:literal),* $(,)?) => {
        &[$((concat!("/workbench/", $name), include_str!(concat!("assets/", $name)))),*]
    };
}

const ASSETS: &[(&str, &str)] = assets![
    "api.js",
    "compare.js",
    "completion.js",
    "dom.js",
    "editor.js",
    "examples.js",
    "grammar.js",
    "icon.svg",
    "main.js",
    "node.js",
    "picture.js",
    "plan.js",
    "popup.js",
    "results.js",
    "style.css",
    "syntax.js",
    "terms.js",
    "upload.js",
];

pub(super) fn routes() -> Router<Arc<Endpoint>> {
    let router = Router::new()
        .route("/", file("index.html", include_str!("assets/index.html")))
        .route("/workbench/page", reading(answers::page))
        .route("/workbench/count", reading(answers::count))
        .route("/workbench/download", reading(answers::download))
        .route("/workbench/explain", reading(answers::explain))
        .route("/workbench/complete", reading(names::complete))
        .route("/workbench/resolve", reading(names::resolve))
        .route("/workbench/describe", reading(names::describe))
        .route("/workbench/check", reading(tools::check))
        .route("/workbench/compare", reading(tools::compare))
        .route("/workbench/overview", post(tools::overview))
        .route("/workbench/upload", post(tools::upload));
    let assets = ASSETS.iter();
    assets.fold(router, |router, (path, text)| {
        router.route(path, file(path, text))
    })
}

fn file(name: &str, text: &'static str) -> MethodRouter<Arc<Endpoint>> {
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let headers = [
        (CONTENT_TYPE, media_type),
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
        (CACHE_CONTROL, "no-cache"),
    ];
    get((headers, text))
}

type Reader = fn(&database::Request, &Parameters, &mut Reply) -> Result<(), HttpError>;

/// A route that takes a form and only reads.
fn reading(reader: Reader) -> MethodRouter<Arc<Endpoint>> {
    post(move |endpoint: State, request: Request| async move {
        let (head, body) = request.into_parts();
        let content = endpoint.bodies.request(&head.headers, body).await?;
        // Relative IRIs mean here what they mean at `/query`.
        let base_iri = address::base_iri(&head)?.resolve("/query");
        let base_iri = base_iri.map_err(HttpError::bad_request)?;
        let work = move |request: database::Request, reply: &mut Reply| {
            let mut form = Parameters::default();
            form.add_form(content.bytes())?;
            reader(&QUERY.configure(request, base_iri, &form)?, &form, reply)
        };
        endpoint.readers.run(work).await
    })
}

fn write_json(reply: &mut Reply, value: &Value) -> Result<(), HttpError> {
    reply.set_content_type("application/json");
    Ok(serde_json::to_writer(reply, value).map_err(std::io::Error::from)?)
}

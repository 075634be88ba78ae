//! What the workbench asks beside queries.

use std::collections::BTreeMap;

use axum::extract;
use serde_json::json;

use super::write_json;
use crate::database::{GrammarOrigin, PairQuery, Request};
use crate::grammar::{Grammar, PREDECLARED_PREFIXES, Prologue};
use crate::load::{LoadOptions, Source};
use crate::server::error::HttpError;
use crate::server::graph_store::upload_options;
use crate::server::parameters::Parameters;
use crate::server::workers::Reply;
use crate::server::{Answer, State, address};

/// What the page needs to know of the server: who may write, the prefixes, the named grammars.
pub(super) async fn overview(endpoint: State) -> Answer {
    let writable = endpoint.access.check_writable().is_ok();
    let needs_token = endpoint.access.needs_token();
    let database = endpoint.database.clone();
    let work = move |_, reply: &mut Reply| {
        let grammars = database.grammars()?.into_iter().map(|grammar| {
            let origin = match grammar.origin {
                GrammarOrigin::Added => "file",
                GrammarOrigin::Stored => "stored",
                GrammarOrigin::BuiltIn => "built in",
            };
            json!({ "name": grammar.name, "text": grammar.text, "origin": origin })
        });
        let overview = json!({
            "writable": writable,
            "needsToken": needs_token,
            "predeclared": BTreeMap::from(PREDECLARED_PREFIXES),
            "prefixes": BTreeMap::from_iter(database.prefixes()),
            "grammars": grammars.collect::<Vec<_>>(),
        });
        write_json(reply, &overview)
    };
    endpoint.readers.run(work).await
}

/// The normal form of `grammar`, or its error with a range as JavaScript counts it.
pub(super) fn check(_: &Request, form: &Parameters, reply: &mut Reply) -> Result<(), HttpError> {
    let text = form.required("grammar")?;
    let verdict = match Grammar::parse(text, &Prologue::default()) {
        Ok(grammar) => {
            let printed = grammar.chomsky_normal_form();
            json!({
                "normalForm": printed.unwrap_or_else(|error| format!("# {}", error.message())),
                "warnings": grammar.warnings(),
                "notes": grammar.notes(),
            })
        }
        Err(error) => {
            let units = |end| text.get(..end).unwrap_or(text).encode_utf16().count();
            let range = error.range().map(|it| [units(it.start), units(it.end)]);
            json!({ "error": { "message": error.message(), "help": error.help(), "range": range } })
        }
    };
    write_json(reply, &verdict)
}

/// What `oxcfpq compare --json` prints for `grammar`, with `path` and `from` if they are given.
pub(super) fn compare(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let mut query = PairQuery::text(form.required("grammar")?);
    if let Some(from) = form.optional("from")? {
        query = query.with_sources([request.names()?.find(from)?]);
    }
    let comparison = request.compare(&query, form.optional("path")?)?;
    write_json(reply, &comparison.to_json())
}

/// Adds the file in the body to the dataset, and tells all that the loader had to say.
pub(super) async fn upload(endpoint: State, request: extract::Request) -> Answer {
    let (head, body) = request.into_parts();
    endpoint.access.check_write(&head.headers)?;
    let name = Parameters::of_url(&head.uri)?.required("name")?.to_owned();
    let base_iri = address::base_iri(&head)?.resolve("/store");
    let options = LoadOptions {
        base_iri: Some(base_iri.map_err(HttpError::bad_request)?.into_inner()),
        ..upload_options(&endpoint)
    };
    let content = endpoint.bodies.upload(&head.headers, body).await?;
    let work = move |request: Request, reply: &mut Reply| {
        let source = Source::upload(name, content.bytes());
        let report = request.write(|writer| writer.load(source, &options))?;
        let warnings: Vec<_> = report.warnings.iter().map(ToString::to_string).collect();
        let report = json!({ "quads": report.quads, "warnings": warnings, "notes": report.notes });
        write_json(reply, &report)
    };
    endpoint.writers.run(work).await
}

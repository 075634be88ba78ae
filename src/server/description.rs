//! The SPARQL 1.1 Service Description.

use axum::http::request::Parts;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, GraphName, Literal, NamedNode, Term, Triple};
use spargeo::GEOSPARQL_EXTENSION_FUNCTIONS;

use super::error::HttpError;
use super::negotiation::{Accept, RDF_FORMATS};
use super::workers::Reply;
use super::{Answer, Endpoint, address};
use crate::database::Database;
use crate::grammar::{GRAMMAR_NAMESPACE as GRAMMAR, NAMESPACE as CFPQ};
use crate::serialize::{self, TableFormat};

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";

/// Describes a route that takes `queries`, `updates` or both.
pub(super) async fn answer(
    endpoint: &Endpoint,
    head: &Parts,
    queries: bool,
    updates: bool,
) -> Answer {
    let format = Accept::of(&head.headers).graph()?;
    let url = NamedNode::from(address::public_iri(head)?);
    let updates = updates && endpoint.access.check_writable().is_ok();
    let database = endpoint.database.clone();
    let work = move |_, reply: &mut Reply| {
        reply.set_negotiated_type(format.media_type());
        let prefixes = [("sd", SD), ("cfpq", CFPQ), ("grammar", GRAMMAR)];
        let triples = describe(&database, url, queries, updates)?.into_iter();
        let quads = triples.map(|triple| Ok(triple.in_graph(GraphName::DefaultGraph)));
        serialize::quads(format, &prefixes, reply, quads)
    };
    endpoint.readers.run(work).await
}

fn describe(
    database: &Database,
    url: NamedNode,
    queries: bool,
    updates: bool,
) -> Result<Vec<Triple>, HttpError> {
    let iri = |namespace: &str, name: &str| NamedNode::new_unchecked([namespace, name].concat());
    let service = BlankNode::default();
    let mut triples = vec![Triple::new(service.clone(), rdf::TYPE, iri(SD, "Service"))];
    let mut state = |property: &str, value: NamedNode| {
        triples.push(Triple::new(service.clone(), iri(SD, property), value));
    };

    state("endpoint", url);
    let options = database.options();
    for (property, value, holds) in [
        ("supportedLanguage", "SPARQL10Query", queries),
        ("supportedLanguage", "SPARQL11Query", queries),
        ("supportedLanguage", "SPARQL11Update", updates),
        ("feature", "EmptyGraphs", true),
        ("feature", "UnionDefaultGraph", options.union_default_graph),
        ("feature", "BasicFederatedQuery", options.remote_service),
    ] {
        if holds {
            state(property, iri(SD, value));
        }
    }
    let simple = iri("http://www.w3.org/ns/entailment/", "Simple");
    state("defaultEntailmentRegime", simple);
    if queries {
        let results = (TableFormat::ALL.into_iter()).filter_map(|it| Some(it.standard()?.iri()));
        for format in results.chain(RDF_FORMATS.map(|it| it.iri())) {
            state("resultFormat", iri(format, ""));
        }
    }
    state("extensionFunction", iri(CFPQ, "reaches"));
    for (function, _) in GEOSPARQL_EXTENSION_FUNCTIONS {
        state("extensionFunction", function.into());
    }
    for predicate in ["path", "allPaths", "step"] {
        state("propertyFeature", iri(CFPQ, predicate));
    }
    // A file's name need not make an IRI, and then no query can name its grammar either.
    let grammars: Vec<(NamedNode, Term)> = (database.grammars()?.into_iter())
        .filter_map(|grammar| {
            let name = NamedNode::new([GRAMMAR, &grammar.name].concat()).ok()?;
            Some((name, Literal::from(grammar.text).into()))
        })
        .collect();
    for (name, _) in &grammars {
        state("propertyFeature", name.clone());
    }
    let texts = grammars.into_iter();
    triples.extend(texts.map(|(name, text)| Triple::new(name, iri(CFPQ, "text"), text)));
    Ok(triples)
}

//! The W3C's tests of the SPARQL Protocol and the Graph Store Protocol. All pass, so there is no
//! list of exceptions. The hosts that they name are only ever a `Host` header or a graph's name.

use std::fs;

use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::model::{Graph, NamedNode, NamedOrBlankNode, Term, Triple};
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};

use super::http::{Response, encode};
use super::running::Server;
use crate::support::public_data;

const BASE: &str = "http://manifest.example/";
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";
const HT: &str = "http://www.w3.org/2011/http#";
const CNT: &str = "http://www.w3.org/2011/content#";

#[test]
#[ignore = "needs the public data"]
fn protocol() {
    assert_eq!(run_manifest("protocol", "manifest.ttl"), 34);
}

#[test]
#[ignore = "needs the public data"]
fn graph_store_protocol() {
    assert_eq!(
        run_manifest("graph-store-protocol", "manifest-direct.ttl"),
        5
    );
    assert_eq!(
        run_manifest("graph-store-protocol", "manifest-indirect.ttl"),
        9
    );
}

/// A resource of a manifest.
#[derive(Clone)]
struct Node<'a>(&'a Graph, Term);

impl Node<'_> {
    fn all(&self, namespace: &str, name: &str) -> Vec<Self> {
        let subject = NamedOrBlankNode::try_from(self.1.clone()).unwrap();
        let predicate = NamedNode::new([namespace, name].concat()).unwrap();
        let objects = self.0.objects_for_subject_predicate(&subject, &predicate);
        objects.map(|it| Node(self.0, it.into_owned())).collect()
    }

    fn get(&self, namespace: &str, name: &str) -> Option<Self> {
        self.all(namespace, name).pop()
    }

    fn text(&self, namespace: &str, name: &str) -> Option<String> {
        self.get(namespace, name).map(|it| it.value())
    }

    fn list(&self, namespace: &str, name: &str) -> Vec<Self> {
        let cells = std::iter::successors(self.get(namespace, name), |it| it.get(RDF, "rest"));
        cells.filter_map(|cell| cell.get(RDF, "first")).collect()
    }

    fn value(&self) -> String {
        match &self.1 {
            Term::Literal(literal) => literal.value().to_owned(),
            Term::NamedNode(iri) => iri.as_str().to_owned(),
            other => panic!("{other} has no value"),
        }
    }

    fn headers(&self) -> Vec<(String, String)> {
        let header = |it: &Self| it.text(HT, "fieldName").zip(it.text(HT, "fieldValue"));
        self.list(HT, "headers").iter().filter_map(header).collect()
    }

    fn body(&self) -> Option<Vec<u8>> {
        let body = self.get(HT, "body")?;
        let text = body.text(CNT, "chars")?;
        Some(match body.text(CNT, "characterEncoding").as_deref() {
            Some("UTF-16") => format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect(),
            _ => text.into_bytes(),
        })
    }
}

fn parse(format: RdfFormat, bytes: &[u8]) -> Graph {
    let quads = RdfParser::from_format(format)
        .with_base_iri(BASE)
        .unwrap()
        .for_slice(bytes);
    quads.map(|quad| Triple::from(quad.unwrap())).collect()
}

/// Runs each test on a server of its own, and says how many there were.
fn run_manifest(folder: &str, manifest: &str) -> usize {
    let read =
        |file: &str| fs::read(public_data(&format!("w3c/sparql11/{folder}/{file}"))).unwrap();
    let graph = parse(RdfFormat::Turtle, &read(manifest));
    // Not `mf:entries`, which leaves one test out.
    let action = NamedNode::new([MF, "action"].concat()).unwrap();
    let tests = graph.triples_for_predicate(&action);
    let tests: Vec<_> = tests
        .map(|it| Node(&graph, it.subject.into_owned().into()))
        .collect();
    for test in &tests {
        println!("{}", test.1);
        let connection = test.get(MF, "action").unwrap();
        let host = connection.text(HT, "connectionAuthority").unwrap();
        let server = Server::start(&["--allow-host", &host]);
        for data in test.all(UT, "graphData") {
            let target = format!(
                "/store?graph={}",
                encode(&data.text(RDFS, "label").unwrap())
            );
            let file = data.text(UT, "graph").unwrap().replace(BASE, "");
            server
                .send(
                    "PUT",
                    &target,
                    &[("Content-Type", "application/n-triples")],
                    read(&file),
                )
                .expect(201);
        }
        let mut location = String::new();
        for request in connection.list(HT, "requests") {
            let target = (request.text(HT, "absolutePath").unwrap())
                .replacen("/sparql/", "/sparql", 1)
                .replace("$LOCATION$", &encode(&location));
            let target = target
                .strip_prefix("/gsp")
                .map_or(target.clone(), |rest| format!("/store{rest}"));
            let headers = request.headers();
            let mut headers: Vec<_> = headers.iter().map(|(name, it)| (&**name, &**it)).collect();
            headers.push(("Host", &host));
            let method = request.text(HT, "methodName").unwrap();
            let response = server.send(
                &method,
                &target,
                &headers,
                request.body().unwrap_or_default(),
            );
            check(&request.get(HT, "resp").unwrap(), &response);
            if let Some(created) = response.header("location") {
                created.clone_into(&mut location);
            }
        }
    }
    tests.len()
}

fn check(expected: &Node<'_>, response: &Response) {
    let allows = |status: &Node<'_>| match status.value().rsplit('#').next().unwrap() {
        "OK" => response.status == 200,
        "Created" => response.status == 201,
        "NoContent" => response.status == 204,
        "NotFound" => response.status == 404,
        class => class == format!("StatusCode{}xx", response.status / 100),
    };
    let statuses = expected.all(MF, "expectedStatus");
    assert!(
        statuses.iter().any(allows),
        "{} {}",
        response.status,
        response.text()
    );
    for (name, value) in expected.headers() {
        assert_eq!(response.header(&name), Some(&*value));
    }
    if expected.get(MF, "expectedLocation").is_some() {
        assert!(response.header("location").is_some());
    }
    let content_type = response.header("content-type").unwrap_or_default();
    let graph = || {
        parse(
            RdfFormat::from_media_type(content_type).unwrap(),
            &response.body,
        )
    };
    if let Some(body) = expected.body() {
        let mut graphs = [graph(), parse(RdfFormat::Turtle, &body)];
        for graph in &mut graphs {
            graph.canonicalize(CanonicalizationAlgorithm::Unstable);
        }
        assert_eq!(graphs[0], graphs[1]);
    }
    match expected.text(MF, "expectedFormat").as_deref() {
        None => {}
        Some("RDF") => drop(graph()),
        Some(form) => {
            let parser = QueryResultsParser::from_format(
                QueryResultsFormat::from_media_type(content_type).unwrap(),
            );
            match parser.for_slice(&response.body).unwrap() {
                SliceQueryResultsParserOutput::Solutions(_) => assert_eq!(form, "tabular"),
                SliceQueryResultsParserOutput::Boolean(value) => {
                    assert_eq!(form, "boolean");
                    assert!(
                        expected
                            .text(MF, "expectedBoolean")
                            .is_none_or(|it| it == value.to_string())
                    );
                }
            }
        }
    }
}

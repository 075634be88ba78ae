//! The W3C suites for RDF/XML and Turtle, beside Oxigraph's own parsers, and real ontologies.

use std::fs;
use std::path::{Path, PathBuf};

use oxigraph::io::RdfParser;
use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNodeRef, TermRef, TripleRef};

use super::*;

const MANIFEST: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

fn public_data() -> PathBuf {
    let root = std::env::var_os("OXCFPQ_TEST_DATA").unwrap_or_else(|| "data/public".into());
    Path::new(env!("CARGO_MANIFEST_DIR")).join(root)
}

fn oxigraph(format: RdfFormat, base: &str, bytes: &[u8]) -> Option<Vec<Quad>> {
    let parser = RdfParser::from_format(format).with_base_iri(base).unwrap();
    parser.for_slice(bytes).collect::<Result<_, _>>().ok()
}

/// Returns how many tests there are, and how many of them Oxigraph passes.
fn run_suite(suite: &str, format: RdfFormat) -> (usize, usize) {
    let folder = public_data().join("w3c").join(suite);
    let base = format!("https://w3c.github.io/rdf-tests/rdf/rdf11/{suite}/");
    let read = |iri: &str| fs::read(folder.join(iri.strip_prefix(&base).unwrap_or(iri))).unwrap();
    let manifest = oxigraph(RdfFormat::Turtle, &base, &read("manifest.ttl")).unwrap();
    let manifest: Graph = manifest
        .iter()
        .map(|quad| TripleRef::from(quad.as_ref()))
        .collect();
    let file_of = |test, property| {
        let property = format!("{MANIFEST}{property}");
        match manifest.object_for_subject_predicate(test, NamedNodeRef::new(&property).unwrap())? {
            TermRef::NamedNode(file) => Some(file.as_str()),
            _ => None,
        }
    };
    let (mut tests, mut passed_by_oxigraph) = (0, 0);
    let mut failures = Vec::new();
    for typed in manifest.triples_for_predicate(rdf::TYPE) {
        let Some(action) = file_of(typed.subject, "action") else {
            continue;
        };
        let is_negative = typed.object.to_string().contains("Negative");
        let expected = file_of(typed.subject, "result")
            .map(|file| canonical(oxigraph(RdfFormat::NTriples, &base, &read(file)).unwrap()));
        let passes = |graph: &Option<Dataset>| match graph {
            None => is_negative,
            Some(graph) => !is_negative && expected.as_ref().is_none_or(|it| it == graph),
        };
        let bytes = read(action);
        let ours = |options: LoadOptions| {
            let loaded = try_load(action, &bytes, &options.with_base_iri(action));
            loaded.ok().map(|loaded| canonical(loaded.quads))
        };
        let theirs = oxigraph(format, action, &bytes).map(canonical);
        let (strict, lenient) = (ours(options().strict()), ours(options()));
        tests += 1;
        passed_by_oxigraph += usize::from(passes(&theirs));
        if (passes(&theirs) && !passes(&strict))
            || (!is_negative && (lenient != strict || !(passes(&strict) || strict == theirs)))
        {
            failures.push(action);
        }
    }
    assert_eq!(failures, [""; 0]);
    (tests, passed_by_oxigraph)
}

#[test]
#[ignore = "needs the public data"]
fn rdf_xml_suite() {
    assert_eq!(run_suite("rdf-xml", RdfFormat::RdfXml), (166, 164));
}

#[test]
#[ignore = "needs the public data"]
fn turtle_suite() {
    assert_eq!(run_suite("rdf-turtle", RdfFormat::Turtle), (313, 313));
}

#[test]
#[ignore = "needs the public data"]
fn the_papers_ontologies_load_and_survive_a_dump() {
    let folder = public_data().join("data/ontologies");
    let loaded = load_all([Source::path(folder)], &options()).unwrap();
    let warnings = loaded.warnings();
    assert_eq!(warnings.len(), 1, "{warnings:?}");
    assert!(
        warnings[0].contains("funding.rdf, line 958: invalid IRI"),
        "{warnings:?}"
    );
    for suffix in SUFFIXES {
        let bytes = dump(&loaded.quads, parse_format(suffix).unwrap());
        let again = try_load(&format!("a.{suffix}"), bytes, &options().strict()).unwrap();
        assert!(again.quads == loaded.quads, "{suffix}");
    }
}

//! Tests of whole loads. Those through the binary are in `tests/suite/load`.

mod archives;
mod encodings;
mod formats;
mod mutations;
mod owl;
mod public_data;
mod repairs;
mod sources;
mod xml;

use oxigraph::io::{RdfFormat, RdfSerializer};
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Quad};

use super::{LoadError, LoadOptions, LoadReport, Loader, Source, parse_format};
use crate::serialize::oxigraph::XmlFilter;

const SUFFIXES: [&str; 7] = ["nt", "nq", "ttl", "trig", "n3", "rdf", "jsonld"];

fn options() -> LoadOptions {
    LoadOptions {
        number_blank_nodes: true,
        ..LoadOptions::default().with_base_iri("http://base/dir/file")
    }
}

#[derive(Debug)]
struct Loaded {
    quads: Vec<Quad>,
    report: LoadReport,
}

impl Loaded {
    /// The quads as sorted N-Quads without their dots.
    fn lines(&self) -> Vec<String> {
        let mut lines: Vec<_> = self.quads.iter().map(Quad::to_string).collect();
        lines.sort();
        lines
    }

    fn warnings(&self) -> Vec<String> {
        let warnings = self.report.warnings.iter();
        warnings.map(ToString::to_string).collect()
    }
}

fn load_all<'a>(
    sources: impl IntoIterator<Item = Source<'a>>,
    options: &LoadOptions,
) -> Result<Loaded, LoadError> {
    let mut loader = Loader::new(sources, options)?;
    let quads = loader.by_ref().collect::<Result<_, _>>()?;
    let report = loader.finish();
    Ok(Loaded { quads, report })
}

fn try_load(name: &str, bytes: impl AsRef<[u8]>, options: &LoadOptions) -> Result<Loaded, String> {
    load_all([Source::reader(name, bytes.as_ref())], options).map_err(|error| error.to_string())
}

#[track_caller]
fn load(name: &str, bytes: impl AsRef<[u8]>) -> Loaded {
    try_load(name, bytes, &options()).unwrap()
}

/// Loads a file that must need no repair.
#[track_caller]
fn clean(name: &str, bytes: impl AsRef<[u8]>) -> Vec<String> {
    let loaded = load(name, bytes);
    assert_eq!(loaded.warnings(), [""; 0]);
    loaded.lines()
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    let error = try_load(name, bytes, &options()).unwrap_err();
    assert!(error.starts_with(name) && error.contains(cause), "{error}");
}

fn canonical(quads: Vec<Quad>) -> Dataset {
    let mut dataset = Dataset::from_iter(quads);
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn dump(quads: &[Quad], format: RdfFormat) -> Vec<u8> {
    let mut bytes = Vec::new();
    let writer: Box<dyn std::io::Write> = match format {
        RdfFormat::RdfXml => Box::new(XmlFilter(&mut bytes)),
        _ => Box::new(&mut bytes),
    };
    let mut serializer = RdfSerializer::from_format(format).for_writer(writer);
    for quad in quads {
        serializer.serialize_quad(quad).unwrap();
    }
    serializer.finish().unwrap();
    bytes
}

/// One small graph in the format of each suffix.
fn samples() -> (Vec<String>, Vec<(String, String)>) {
    let graph = load(
        "a.ttl",
        r#"<urn:s> <http://a/p> "tigré €"@fr, <http://a/é>, "1"^^<urn:t>, "a\r\nb\t\u001B<&\"" ."#,
    );
    let files = SUFFIXES.map(|suffix| {
        let bytes = dump(&graph.quads, parse_format(suffix).unwrap());
        (format!("a.{suffix}"), String::from_utf8(bytes).unwrap())
    });
    (graph.lines(), files.into())
}

/// RDF/XML whose `body` starts on line 2.
fn rdf_xml(body: &str) -> String {
    let rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
    format!("<rdf:RDF xmlns:rdf='{rdf}' xmlns='urn:'>\n{body}\n</rdf:RDF>")
}

/// RDF/XML whose `properties` of `<urn:s>` start on line 2.
fn described(properties: &str) -> String {
    rdf_xml(&format!(
        "<rdf:Description rdf:about='urn:s'>{properties}</rdf:Description>"
    ))
}

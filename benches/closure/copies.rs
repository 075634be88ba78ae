//! Disjoint copies of a graph.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Term;

use crate::Result;

/// Gzipped N-Triples or plain RDF/XML, as the public data comes.
pub fn open(file: &Path) -> Result<(RdfParser, Box<dyn Read>)> {
    let input = File::open(file)?;
    Ok(if file.extension().is_some_and(|suffix| suffix == "gz") {
        (
            RdfFormat::NTriples.into(),
            Box::new(MultiGzDecoder::new(input)),
        )
    } else {
        (
            RdfParser::from(RdfFormat::RdfXml)
                .with_base_iri("file:///")?
                .lenient(),
            Box::new(input),
        )
    })
}

/// Node `n` of copy `c` is `<urn:copy:c:n>`; nodes are numbered as they first occur.
pub fn write(original: &Path, count: usize, target: &Path) -> Result<()> {
    let (parser, input) = open(original)?;
    let (mut numbers, mut triples) = (HashMap::new(), Vec::new());
    for quad in parser.for_reader(input) {
        let quad = quad?;
        let [subject, object] = [Term::from(quad.subject), quad.object].map(|term| {
            let next = numbers.len();
            *numbers.entry(term).or_insert(next)
        });
        triples.push((subject, quad.predicate, object));
    }
    let mut output = BufWriter::new(GzEncoder::new(File::create(target)?, Compression::fast()));
    for copy in 0..count {
        for (subject, predicate, object) in &triples {
            writeln!(
                output,
                "<urn:copy:{copy}:{subject}> {predicate} <urn:copy:{copy}:{object}> ."
            )?;
        }
    }
    output.into_inner()?.finish()?;
    Ok(())
}

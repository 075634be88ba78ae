//! Ontologies in the syntaxes that are not RDF.
//!
//! ```text
//! functional | xml | manchester | obo | obo_graphs ──► model ──► mapping ──► triples
//! ```
//!
//! Each syntax only turns its text into the axioms of [`model`], a few at a time, and hands them to
//! an [`ontology::Ontology`], which also makes its IRIs and literals valid. [`mapping`] is the one
//! place that knows an axiom's triples. [`reader`] drives a syntax, and [`lexer`] serves two of them.

mod functional;
mod lexer;
mod manchester;
mod mapping;
mod model;
mod obo;
mod obo_graphs;
mod ontology;
mod reader;
mod vocabulary;
mod xml;

use self::reader::{OwlReader, Syntax};
use super::format::OwlFormat;
use super::input::Input;
use super::reader::Reader;
use super::terms::check::TermCheck;

pub(super) fn open(format: OwlFormat, input: Input<'_>, check: TermCheck) -> Box<dyn Reader + '_> {
    let syntax: Box<dyn Syntax> = match format {
        OwlFormat::Functional => Box::<functional::Functional>::default(),
        OwlFormat::Xml => Box::<xml::OwlXml>::default(),
        OwlFormat::Manchester => Box::<manchester::Manchester>::default(),
        OwlFormat::Obo => Box::<obo::Obo>::default(),
        OwlFormat::OboGraphs => Box::<obo_graphs::OboGraphs>::default(),
    };
    Box::new(OwlReader::new(syntax, input, check))
}

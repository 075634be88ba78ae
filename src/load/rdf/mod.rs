//! RDF's own syntaxes, which Oxigraph's parsers read.
//!
//! ```text
//! Input ──► filter ──► Oxigraph's parser, lenient ──► TermCheck
//! ```
//!
//! Each syntax ([`turtle`], [`xml`], [`json_ld`]) has a [`filter`] that repairs its text and
//! enforces the limits before the [`parser`] sees it. A lenient parser passes invalid terms on, so
//! that they can be repaired where a strict one would refuse the file.

mod filter;
pub(super) mod json_ld;
mod parser;
pub(super) mod turtle;
mod xml;

use oxigraph::io::RdfFormat;

use self::filter::Filter;
use self::json_ld::{JsonFilter, reader::JsonLdReader};
use self::parser::Parser;
use super::error::Result;
use super::input::Input;
use super::reader::Reader;
use super::terms::check::TermCheck;

/// The reader for a text that starts on `first_line` of its file.
pub(super) fn open(
    format: RdfFormat,
    input: Input<'_>,
    first_line: u64,
    check: TermCheck,
) -> Result<Box<dyn Reader + '_>> {
    let base = check.base.clone();
    let parser = |filter: Box<dyn Filter>| Parser::new(format, input, filter, first_line, check);
    Ok(match format {
        RdfFormat::JsonLd { .. } => {
            Box::new(JsonLdReader::new(parser(Box::<JsonFilter>::default())?))
        }
        RdfFormat::RdfXml => Box::new(parser(Box::new(xml::XmlFilter::new(base)))?),
        _ => Box::new(parser(Box::new(turtle::TurtleFilter::new(format)))?),
    })
}

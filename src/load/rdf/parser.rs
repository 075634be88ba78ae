//! Oxigraph's parsers behind their filters, with errors that name a line of the user's file.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver};

use oxigraph::io::{LoadedDocument, RdfFormat, RdfParseError, RdfParser, ReaderQuadParser};
use oxrdf::{GraphName, Quad};
use oxrdfxml::{RdfXmlParseError, RdfXmlParser, ReaderRdfXmlParser};

use super::filter::{Filter, FilteredInput, Output};
use super::json_ld::stand_in_context;
use super::xml::oxigraph::declare_namespaces_once;
use crate::load::error::{Fault, Result};
use crate::load::input::Input;
use crate::load::limits::{MAX_QUAD_EXPANSION, token_too_long};
use crate::load::reader::Reader;
use crate::load::terms::check::TermCheck;

pub(super) struct Parser<'a> {
    engine: Engine<'a>,
    pub(super) input: FilteredInput<'a>,
    pub(super) check: TermCheck,
    /// The remote JSON-LD contexts that the parser has asked for. It is given a stand-in.
    pub(super) remote_contexts: Receiver<String>,
    first_line: u64,
    /// The length of the IRIs given out so far.
    pub(super) expanded: u64,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each file")]
enum Engine<'a> {
    General(ReaderQuadParser<FilteredInput<'a>>),
    /// Only this parser's own type tells where in the text it is.
    Xml(ReaderRdfXmlParser<FilteredInput<'a>>),
}

impl Reader for Parser<'_> {
    fn next_quad(&mut self) -> Result<Option<Quad>> {
        self.parse()?.map(|quad| self.checked(quad)).transpose()
    }
}

impl<'a> Parser<'a> {
    pub(super) fn new(
        format: RdfFormat,
        input: Input<'a>,
        filter: Box<dyn Filter>,
        first_line: u64,
        check: TermCheck,
    ) -> Result<Self> {
        let out = Output::new(first_line, check.findings.clone());
        let has_own_vocabulary = Arc::clone(&out.has_own_vocabulary);
        let input = FilteredInput::new(input, filter, out);
        let mut parser = RdfParser::from_format(format);
        // N3's parser tells the operator `<=` from an IRI by validating it.
        if format != RdfFormat::N3 {
            parser = parser.lenient();
        }
        let mut xml = RdfXmlParser::new().lenient();
        if let Some(base) = &check.base {
            let invalid = |error: oxiri::IriParseError| Fault::invalid(error.to_string());
            parser = parser.with_base_iri(base.as_str()).map_err(invalid)?;
            xml = xml.with_base_iri(base.as_str()).map_err(invalid)?;
        }
        let (sender, remote_contexts) = mpsc::channel();
        let stand_in = move |url: &str| {
            sender.send(url.to_owned())?;
            Ok(LoadedDocument {
                url: url.to_owned(),
                content: stand_in_context(has_own_vocabulary.load(Relaxed)).into(),
                format,
            })
        };
        let text = input.clone();
        let engine = match format {
            RdfFormat::RdfXml => Engine::Xml(xml.for_reader(text)),
            _ => Engine::General(parser.for_reader(text).with_document_loader(stand_in)),
        };
        Ok(Self {
            engine,
            input,
            check,
            remote_contexts,
            first_line,
            expanded: 0,
        })
    }

    /// The next quad, whose terms may still be invalid.
    pub(super) fn parse(&mut self) -> Result<Option<Quad>> {
        match &mut self.engine {
            Engine::Xml(parser) => match parser.next().transpose() {
                Ok(triple) => Ok(triple.map(|triple| triple.in_graph(GraphName::DefaultGraph))),
                Err(RdfXmlParseError::Io(error)) => Err(read_fault(error)),
                Err(RdfXmlParseError::Syntax(error)) => {
                    let line = self.input.output().line_at(parser.buffer_position());
                    Err(xml_fault(error.to_string()).on_line(line))
                }
            },
            Engine::General(parser) => {
                let quad = parser.next().transpose();
                if matches!(quad, Ok(None)) {
                    let mut prefixes: Vec<_> = parser.prefixes().collect();
                    prefixes.sort_unstable();
                    for (name, namespace) in prefixes {
                        self.check.findings.prefix(name, namespace);
                    }
                }
                quad.map_err(|error| syntax_fault(error, self.first_line, &self.input.output()))
            }
        }
    }

    pub(super) fn checked(&mut self, mut quad: Quad) -> Result<Quad> {
        let out = self.input.output();
        if out.doubles_namespaces {
            declare_namespaces_once(&mut quad.object);
        }
        let position = || match &self.engine {
            Engine::Xml(parser) => Some(out.line_at(parser.buffer_position())),
            Engine::General(_) => None,
        };
        let locate = |piece: &str| out.line_of(piece).or_else(position);
        self.expanded += self.check.quad(&mut quad, &locate)? as u64;
        MAX_QUAD_EXPANSION.check(self.expanded, out.offset())?;
        Ok(quad)
    }
}

fn read_fault(error: io::Error) -> Fault {
    // That is how the parsers say that their buffer is full.
    match error.kind() {
        ErrorKind::OutOfMemory => Fault::limit(token_too_long()),
        _ => error.into(),
    }
}

/// Rewords those of the parser's messages that mislead.
fn xml_fault(message: String) -> Fault {
    Fault::invalid(match message.as_str() {
        "Unexpected node, a text value is already present" => {
            "a property element has a node beside its text or its attributes' value; \
             for markup, add rdf:parseType=\"Literal\" or write < as &lt;"
        }
        "XML namespaces are required in RDF/XML" => {
            "an element has no namespace; give it a prefix, or declare xmlns"
        }
        other => other,
    })
}

fn syntax_fault(error: RdfParseError, first_line: u64, out: &Output) -> Fault {
    let error = match error {
        RdfParseError::Io(error) => return read_fault(error),
        RdfParseError::Syntax(error) => error,
    };
    let message = error.to_string();
    let Some(location) = error.location() else {
        let line = (out.string_subject_line).filter(|_| message.ends_with("RDF subjects"));
        return Fault::invalid(message).on_line(line);
    };
    // The parser's own position counts from where it took over.
    let cause = message
        .split_once(": ")
        .map_or(&*message, |(_, cause)| cause);
    // These are its messages for the end of the file.
    let fault = if [
        "Unexpected end",
        "Triples must be followed by a dot",
        "Triples should be followed by a dot",
    ]
    .iter()
    .any(|it| cause.starts_with(it))
    {
        Fault::truncated("in the middle of a statement")
    } else if location.start == location.end && location.start.column == 0 {
        // A line end that comes too early is reported at the start of the next line.
        Fault::invalid(cause).on_line(first_line + location.start.line.saturating_sub(1))
    } else {
        Fault::invalid(cause).in_column(location.start.column + 1)
    };
    fault.on_line(first_line + location.start.line)
}

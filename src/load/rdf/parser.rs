//! Oxigraph's parsers behind their filters, with errors that name a line of the user's file.
//!
//! They run lenient: the filters and [`Check`] validate instead, and can repair what they find.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::mpsc::{self, Receiver};

use oxigraph::io::{LoadedDocument, RdfFormat, RdfParseError, RdfParser, ReaderQuadParser};
use oxrdf::{GraphName, Quad};
use oxrdfxml::{RdfXmlParseError, RdfXmlParser, ReaderRdfXmlParser};

use super::xml::XmlFilter;
use super::xml::literal::declare_namespaces_once;
use crate::load::error::{Fault, Result, excerpt};
use crate::load::format::Family;
use crate::load::input::Input;
use crate::load::limits::{MAX_QUAD_EXPANSION, token_too_long};
use crate::load::rdf::filter::{Feed, Output};
use crate::load::rdf::json_ld::JsonFilter;
use crate::load::rdf::json_ld::oxigraph::contain_json_ld_panic;
use crate::load::rdf::turtle::TurtleFilter;
use crate::load::report::{Dirt, Skipped};
use crate::load::terms::check::Check;
use crate::load::terms::is_absolute;

/// Enough for JSON-LD at its nesting limit, also in an unoptimised build.
const JSON_STACK_BYTES: usize = 64 << 20;

/// How many quads are read on that stack before it is given back.
const JSON_BATCH: usize = 1024;

pub(crate) struct Parser<'a> {
    engine: Engine<'a>,
    feed: Feed<'a>,
    check: Check,
    first_line: u64,
    /// The length of the IRIs given out so far.
    expanded: u64,
    batch: VecDeque<Quad>,
}

enum Engine<'a> {
    Turtle(ReaderQuadParser<Feed<'a>>),
    Xml(ReaderRdfXmlParser<Feed<'a>>),
    /// With the addresses of the contexts that it asked for.
    Json(ReaderQuadParser<Feed<'a>>, Receiver<String>),
}

impl<'a> Parser<'a> {
    pub(crate) fn new(
        format: RdfFormat,
        input: Input<'a>,
        first_line: u64,
        check: Check,
    ) -> Result<Self> {
        let out = Output::new(first_line, check.findings.clone());
        let family = Family::of(format);
        let feed = match family {
            Family::Turtle => Feed::new(input, TurtleFilter::new(format), out),
            Family::Xml => Feed::new(input, XmlFilter::new(check.base.clone()), out),
            Family::Json => Feed::new(input, JsonFilter::default(), out),
        };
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
        let engine = match family {
            Family::Turtle => Engine::Turtle(parser.for_reader(feed.clone())),
            Family::Xml => Engine::Xml(xml.for_reader(feed.clone())),
            Family::Json => {
                let (sender, asked_for) = mpsc::channel();
                let empty_context = move |url: &str| {
                    sender.send(url.to_owned())?;
                    Ok(LoadedDocument {
                        url: url.to_owned(),
                        content: br#"{"@context": {}}"#.to_vec(),
                        format,
                    })
                };
                let parser = parser.for_reader(feed.clone());
                Engine::Json(parser.with_document_loader(empty_context), asked_for)
            }
        };
        Ok(Self {
            engine,
            feed,
            check,
            first_line,
            expanded: 0,
            batch: VecDeque::new(),
        })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Quad>> {
        if !matches!(self.engine, Engine::Json(..)) {
            return self.parse()?.map(|quad| self.checked(quad)).transpose();
        }
        if self.batch.is_empty() {
            stacker::maybe_grow(JSON_STACK_BYTES, JSON_STACK_BYTES, || self.read_json())?;
        }
        Ok(self.batch.pop_front())
    }

    fn parse(&mut self) -> Result<Option<Quad>> {
        match &mut self.engine {
            Engine::Xml(parser) => match parser.next().transpose() {
                Ok(triple) => Ok(triple.map(|triple| triple.in_graph(GraphName::DefaultGraph))),
                Err(RdfXmlParseError::Io(error)) => Err(read_fault(error)),
                Err(RdfXmlParseError::Syntax(error)) => {
                    let line = self.feed.output().line_at(parser.buffer_position());
                    Err(xml_fault(error.to_string()).on_line(line))
                }
            },
            Engine::Turtle(parser) | Engine::Json(parser, _) => {
                let quad = parser.next().transpose();
                if matches!(quad, Ok(None)) {
                    let mut prefixes: Vec<_> = parser.prefixes().collect();
                    prefixes.sort_unstable();
                    for (name, namespace) in prefixes {
                        self.check.findings.prefix(name, namespace);
                    }
                }
                quad.map_err(|error| syntax_fault(error, self.first_line, &self.feed.output()))
            }
        }
    }

    fn checked(&mut self, mut quad: Quad) -> Result<Quad> {
        let out = self.feed.output();
        if out.doubles_namespaces {
            declare_namespaces_once(&mut quad.object);
        }
        let position = || match &self.engine {
            Engine::Xml(parser) => Some(out.line_at(parser.buffer_position())),
            _ => None,
        };
        let locate = |piece: &str| out.line_of(piece).or_else(position);
        self.expanded += self.check.quad(&mut quad, &locate)? as u64;
        MAX_QUAD_EXPANSION.check(self.expanded, out.offset())?;
        Ok(quad)
    }

    fn read_json(&mut self) -> Result<()> {
        while self.batch.len() < JSON_BATCH {
            let quad = contain_json_ld_panic(|| self.parse())??;
            if let Engine::Json(_, asked_for) = &self.engine {
                for url in asked_for.try_iter() {
                    self.check.findings.skip(Skipped::RemoteContext, &url);
                }
            }
            match quad {
                Some(quad) if is_absolute(quad.predicate.as_str()) => {
                    let quad = self.checked(quad)?;
                    self.batch.push_back(quad);
                }
                Some(quad) => self.skip_key(quad.predicate.as_str())?,
                None if self.expanded == 0 => return self.refuse_if_all_was_skipped(),
                None => break,
            }
        }
        Ok(())
    }

    /// JSON-LD ignores a key that has no IRI. That loses data if a skipped context defines it.
    fn skip_key(&self, key: &str) -> Result<()> {
        let findings = &self.check.findings;
        findings.skip(Skipped::UndefinedKey, key);
        if findings.first_skipped(Skipped::RemoteContext).is_none() {
            return Ok(());
        }
        findings.warn(Dirt::UndefinedKey, || {
            let line = self.feed.output().line_of(&format!("\"{key}\""));
            let key = excerpt(key);
            let message =
                format!("the key \"{key}\" has no IRI without the remote context, skipped");
            (line, message)
        })
    }

    fn refuse_if_all_was_skipped(&self) -> Result<()> {
        let skipped = |kind| self.check.findings.first_skipped(kind);
        match (
            skipped(Skipped::UndefinedKey),
            skipped(Skipped::RemoteContext),
        ) {
            (None, _) => Ok(()),
            (Some(_), Some(url)) => Err(Fault::invalid(format!(
                "no triple can be read without the remote context {url}, which is skipped, \
                 never fetched; paste it into the file's @context"
            ))),
            (Some(_), None) => Err(Fault::not_rdf(
                "this is JSON, but not JSON-LD; add an @context that gives its keys IRIs",
            )),
        }
    }
}

fn read_fault(error: io::Error) -> Fault {
    // That is how the parsers say that their buffer is full.
    match error.kind() {
        ErrorKind::OutOfMemory => token_too_long(),
        _ => error.into(),
    }
}

/// Words again the parser's messages that mislead.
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

//! Reads a text of Turtle's family a line at a time, for as long as each line is one statement.
//!
//! Such lines mean the same in the whole family and leave no state behind. So the format need not
//! be known beforehand: the first line that is anything else is where a parser takes over.

use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::{Quad, QuadRef};

use super::TurtleFilter;
use super::plain::PlainLine;
use crate::load::error::Result;
use crate::load::input::Input;
use crate::load::limits::MAX_TOKEN_BYTES;
use crate::load::rdf::filter::{Filter, Output};
use crate::load::report::Findings;

pub(crate) struct Lines<'a> {
    pub(crate) input: Input<'a>,
    /// The line at which the input stands.
    pub(crate) line: u64,
    pub(crate) plain: PlainLine,
    /// The length of the line last returned. It stays in the input while its quad borrows from it.
    lent: usize,
    claimed: Option<RdfFormat>,
    is_decided: bool,
    has_triples: bool,
    has_quads: bool,
    findings: Findings,
}

pub(crate) enum Line {
    /// See [`Lines::plain_quad`].
    Plain,
    Parsed(Box<Quad>),
    /// The rest needs a parser for this format.
    Rest(RdfFormat),
    End,
}

impl<'a> Lines<'a> {
    /// `claimed` is the format that the file claims to be in, and must be in if `is_decided`.
    pub(crate) fn new(
        input: Input<'a>,
        claimed: Option<RdfFormat>,
        is_decided: bool,
        findings: Findings,
    ) -> Self {
        Self {
            input,
            line: 1,
            plain: PlainLine::default(),
            lent: 0,
            claimed,
            is_decided,
            has_triples: false,
            has_quads: false,
            findings,
        }
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Result<Line> {
        loop {
            self.line += u64::from(self.lent > 0);
            self.input.consume(std::mem::take(&mut self.lent));
            if self.plain.read(self.input.rest()).is_some()
                && self.plain.length <= MAX_TOKEN_BYTES
                && self.admit(self.plain.has_graph())
            {
                self.lent = self.plain.length;
                return Ok(Line::Plain);
            }
            if let Some(line) = self.other_line()? {
                return Ok(line);
            }
        }
    }

    #[inline]
    pub(crate) fn plain_quad(&self) -> QuadRef<'_> {
        self.plain.quad(self.input.rest())
    }

    /// Gives `None` after reading more text or passing over a comment.
    fn other_line(&mut self) -> Result<Option<Line>> {
        let text = self.input.rest();
        let length = match memchr::memchr2(b'\n', b'\r', text.as_bytes()) {
            Some(end) if text[end..].starts_with("\r\n") => end + 2,
            Some(end) if &text[end..] != "\r" => end + 1,
            _ if self.input.is_complete() && text.is_empty() => return Ok(Some(Line::End)),
            _ if self.input.is_complete() || text.len() > MAX_TOKEN_BYTES => text.len(),
            _ => return self.input.extend().map(|()| None),
        };
        let statement = text[..length].trim_start_matches([' ', '\t', '\r', '\n']);
        let is_directive = !statement.starts_with(['<', '_']);
        if length <= MAX_TOKEN_BYTES {
            if statement.is_empty() || statement.starts_with('#') {
                self.lent = length;
                return Ok(None);
            }
            let findings = self.findings.tentative();
            if let Some(quad) = parse_line(statement, self.line, &findings)
                && quad
                    .as_ref()
                    .is_none_or(|it| self.admit(!it.graph_name.is_default_graph()))
            {
                self.findings.adopt(&findings);
                self.lent = length;
                return Ok(quad.map(|quad| Line::Parsed(Box::new(quad))));
            }
        }
        Ok(Some(Line::Rest(self.format_of_rest(is_directive))))
    }

    /// Whether a statement may stand here. In Turtle, a fourth term is a forgotten comma.
    #[inline]
    fn admit(&mut self, has_graph: bool) -> bool {
        if !has_graph {
            self.has_triples = true;
            return true;
        }
        self.has_quads |= match self.claimed {
            None | Some(RdfFormat::NQuads) => true,
            Some(_) => !self.is_decided && !self.has_triples,
        };
        self.has_quads
    }

    fn format_of_rest(&self, is_directive: bool) -> RdfFormat {
        match self.claimed {
            Some(format) if self.is_decided => format,
            _ if self.has_quads => RdfFormat::NQuads,
            Some(format @ (RdfFormat::NTriples | RdfFormat::NQuads))
                if self.has_triples && !is_directive =>
            {
                format
            }
            Some(RdfFormat::N3) => RdfFormat::N3,
            _ => RdfFormat::TriG,
        }
    }
}

/// What a line of N-Quads holds, or `None` if it is not one.
fn parse_line(line: &str, number: u64, findings: &Findings) -> Option<Option<Quad>> {
    let mut out = Output::new(number, findings.clone());
    out.text.reserve(line.len());
    TurtleFilter::default().filter(line, true, &mut out).ok()?;
    let parser = RdfParser::from_format(RdfFormat::NQuads).lenient();
    let mut quads = parser.for_slice(&out.text);
    let quad = quads.next().transpose().ok()?;
    quads.next().is_none().then_some(quad)
}

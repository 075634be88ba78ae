//! One file: chooses its format, opens the reader for that, and gives out its quads one by one.

use std::path::Path;
use std::rc::Rc;

use oxigraph::io::RdfFormat;
use oxiri::Iri;
use oxrdf::{Quad, QuadRef};

use super::detect::{detect, is_preamble};
use super::edges::{self, EdgeList};
use super::error::{Fault, LoadErrorKind, Result};
use super::format::Format;
use super::header::Header;
use super::input::Input;
use super::limits::MAX_TOKEN_BYTES;
use super::options::LoadOptions;
use super::owl;
use super::progress::ProgressMeter;
use super::rdf;
use super::rdf::turtle::lines::{Line, Lines};
use super::reader::Reader;
use super::report::Findings;
use super::source::Source;
use super::terms::blank_nodes::BlankNodes;
use super::terms::check::TermCheck;

/// The reader of each format.
fn open_reader(format: Format, input: Input<'_>, check: TermCheck) -> Result<Box<dyn Reader + '_>> {
    match format {
        Format::Rdf(format) => rdf::open(format, input, 1, check),
        Format::Owl(format) => Ok(owl::open(format, input, check)),
    }
}

/// Whether `path` is a file that would load as an edge list, with no columns given.
pub(crate) fn is_edge_list(path: &Path) -> bool {
    path.is_file() && Document::peek(path).is_some_and(|document| document.edges.is_some())
}

pub(super) struct Document<'a> {
    pub(super) format: Format,
    /// As far as the file was read.
    pub(super) header: Header,
    /// In Turtle's family, reads whole-line statements until it gives way to `reader`.
    lines: Option<Lines<'a>>,
    reader: Option<Box<dyn Reader + 'a>>,
    /// Takes the place of both for an edge list.
    edges: Option<EdgeList<'a>>,
    /// The current quad, unless `lines` or `edges` lends it.
    quad: Option<Quad>,
    check: TermCheck,
    without_named_graphs: bool,
    /// For a syntax error, if the format was not the one that the content suggests.
    advice: Option<String>,
}

impl<'a> Document<'a> {
    pub(super) fn open(
        source: Source<'a>,
        options: &LoadOptions,
        findings: &Findings,
        meter: &Rc<ProgressMeter<'a>>,
    ) -> Result<Self> {
        let base = source.base(options.base_iri.as_deref());
        let (name, hint) = (source.name.clone(), source.hint.clone());
        let is_cut_archive = hint.is_compressed && source.size() == Some(0);
        let bytes = source.open(meter, options.max_bytes)?;
        let charset = hint.charset.as_deref();
        let mut input = Input::new(bytes, charset, findings.clone(), Rc::clone(meter))?;
        while is_preamble(input.rest())
            && !input.is_complete()
            && input.rest().len() < MAX_TOKEN_BYTES
        {
            input.extend()?;
        }
        let claimed = options.format.or(hint.format);
        // Whatever is in no other format is taken for Turtle, unless it is an edge list.
        let may_be_edges = claimed.is_none()
            && !hint.is_rdf
            && detect(input.rest(), None)?.is_none_or(|found| found == Format::TURTLE);
        let row_reader = match may_be_edges {
            true => edges::recognise(&mut input, &name, options.columns.as_deref(), findings)?,
            false => None,
        };
        if let Some(reader) = row_reader {
            return Ok(Self::of_edges(EdgeList::new(input, reader), findings));
        }
        let is_decided = options.format.is_some() || (options.strict && claimed.is_some());
        let may_be_empty = claimed.map(Format::family) == Some(Format::TURTLE) && !is_cut_archive;
        if input.rest().trim_ascii().is_empty() && input.is_complete() && !may_be_empty {
            let message = "the file is empty; check that it was saved or downloaded whole";
            return Err(Fault::not_rdf(message));
        }
        let found = detect(input.rest(), claimed)?;
        let claimed = claimed.filter(|it| match found {
            Some(found) if options.format.is_none() && found != it.family() => {
                is_decided && found.notation() != it.notation()
            }
            _ => true,
        });
        let format = claimed.or(found).unwrap_or(Format::TURTLE);
        let check = TermCheck {
            base: base.and_then(|base| Iri::parse(base).ok()),
            warns_of_relative_iris: matches!(
                format,
                Format::Rdf(RdfFormat::RdfXml | RdfFormat::NTriples | RdfFormat::NQuads)
            ),
            findings: findings.clone(),
        };
        let (lines, reader) = match format {
            Format::Rdf(syntax) if format.family() == Format::TURTLE => {
                let lines = Lines::new(
                    input,
                    claimed.and(Some(syntax)),
                    is_decided,
                    findings.clone(),
                );
                (Some(lines), None)
            }
            _ => (None, Some(open_reader(format, input, check.clone())?)),
        };
        let unheeded = found.filter(|&found| found != format.family());
        Ok(Self {
            format,
            header: Header::default(),
            lines,
            reader,
            edges: None,
            quad: None,
            check,
            without_named_graphs: options.without_named_graphs,
            advice: unheeded.map(|found| {
                format!(
                    "it was read as {}, but looks like {}",
                    format.title(),
                    found.title()
                )
            }),
        })
    }

    fn of_edges(edges: EdgeList<'a>, findings: &Findings) -> Self {
        Self {
            format: Format::TURTLE,
            header: Header::default(),
            lines: None,
            reader: None,
            edges: Some(edges),
            quad: None,
            check: TermCheck {
                base: None,
                warns_of_relative_iris: false,
                findings: findings.clone(),
            },
            without_named_graphs: false,
            advice: None,
        }
    }

    /// Opens a file only to look into it. Nothing is reported, and it counts as no progress.
    pub(super) fn peek(path: &Path) -> Option<Self> {
        let (options, findings) = (LoadOptions::default(), Findings::default());
        Self::open(Source::path(path), &options, &findings, &Rc::default()).ok()
    }

    /// Moves to the next quad, if there is one.
    #[inline]
    pub(super) fn advance(&mut self, blank_nodes: &mut BlankNodes) -> Result<bool> {
        if let Some(edges) = &mut self.edges {
            return edges.advance();
        }
        let mut line = None;
        if let Some(lines) = &mut self.lines {
            line = Some(lines.next()?);
            if matches!(line, Some(Line::Plain))
                && !lines.plain.has_blank_node()
                && !(self.without_named_graphs && lines.plain.has_graph())
            {
                if Header::uses(lines.plain.predicate(lines.input.rest())) {
                    self.header.observe(lines.plain_quad());
                }
                self.quad = None;
                return Ok(true);
            }
        }
        self.quad = self.owned_quad(line).map_err(|fault| match &self.advice {
            Some(advice) if fault.kind == LoadErrorKind::Invalid => fault.with_advice(advice),
            _ => fault,
        })?;
        let Some(quad) = &mut self.quad else {
            return Ok(false);
        };
        if self.without_named_graphs && !quad.graph_name.is_default_graph() {
            return Err(Fault::invalid(format!(
                "it holds the named graph {}, but only triples can be loaded into one graph",
                quad.graph_name
            )));
        }
        self.header.observe(quad.as_ref());
        blank_nodes.relabel(quad);
        Ok(true)
    }

    /// The quad that [`Self::advance`] has moved to.
    #[inline]
    pub(super) fn quad(&self) -> Option<QuadRef<'_>> {
        match (&self.quad, &self.edges) {
            (Some(quad), _) => Some(quad.as_ref()),
            (None, Some(edges)) => Some(edges.quad()),
            (None, None) => self.lines.as_ref().map(Lines::plain_quad),
        }
    }

    /// Like [`Self::quad`], but moves the quad out if it is not lent.
    pub(super) fn take_quad(&mut self) -> Option<Quad> {
        (self.quad.take()).or_else(|| self.quad().map(QuadRef::into_owned))
    }

    fn owned_quad(&mut self, line: Option<Line>) -> Result<Option<Quad>> {
        match (line, &self.lines) {
            (Some(Line::Plain), Some(lines)) => return Ok(Some(lines.plain_quad().into_owned())),
            (Some(Line::Parsed(mut quad)), Some(lines)) => {
                self.check.quad(&mut quad, &|_| Some(lines.line))?;
                return Ok(Some(*quad));
            }
            (Some(Line::Rest(format)), _) => {
                if let Some(lines) = self.lines.take() {
                    let (line, check) = (lines.line, self.check.clone());
                    self.reader = Some(rdf::open(format, lines.input, line, check)?);
                }
            }
            _ => {}
        }
        self.reader.as_mut().map_or(Ok(None), |it| it.next_quad())
    }
}

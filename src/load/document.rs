//! One source: its format is chosen, and its quads are given out one by one.

use std::rc::Rc;

use oxigraph::io::RdfFormat;
use oxiri::Iri;
use oxrdf::{Quad, QuadRef, TermRef};

use super::error::{Fault, LoadErrorKind, Result};
use super::format::Family;
use super::input::Input;
use super::limits::MAX_TOKEN_BYTES;
use super::options::LoadOptions;
use super::progress::Meter;
use super::rdf::parser::Parser;
use super::rdf::turtle::lines::{Line, Lines};
use super::report::{Findings, Skipped};
use super::source::Source;
use super::terms::blank_nodes::BlankNodes;
use super::terms::check::Check;

const OWL_IMPORTS: &str = "http://www.w3.org/2002/07/owl#imports";

pub(super) struct Document<'a> {
    /// Reads first, where there is one, until it gives way to `parser`.
    lines: Option<Lines<'a>>,
    parser: Option<Parser<'a>>,
    /// The current quad, unless that is the plain one of `lines`.
    quad: Option<Quad>,
    check: Check,
    without_named_graphs: bool,
    /// For a syntax error, if the format was not the one that the content suggests.
    advice: Option<String>,
}

impl<'a> Document<'a> {
    pub(super) fn open(
        mut source: Source<'a>,
        options: &LoadOptions,
        findings: &Findings,
        meter: &Rc<Meter<'a>>,
    ) -> Result<Self> {
        let base = source.base(options.base_iri.as_deref());
        let label = std::mem::take(&mut source.label);
        let is_cut_archive = label.is_compressed && source.size() == Some(0);
        let bytes = source.open(meter, options.max_bytes, label.is_compressed)?;
        let charset = label.charset.as_deref();
        let mut input = Input::new(bytes, charset, findings.clone(), Rc::clone(meter))?;
        let is_blank = |input: &Input<'_>| input.rest().trim_ascii().is_empty();
        while is_blank(&input) && !input.is_complete() && input.rest().len() < MAX_TOKEN_BYTES {
            input.extend()?;
        }
        let labelled = options.format.or(label.format);
        let is_decided = options.format.is_some() || (options.strict && labelled.is_some());
        let claimed = labelled.map(Family::of);
        let may_be_empty = claimed == Some(Family::Turtle) && !is_cut_archive;
        if is_blank(&input) && input.is_complete() && !may_be_empty {
            let message = "the file is empty; check that it was saved or downloaded whole";
            return Err(Fault::not_rdf(message));
        }
        let found = Family::sniff(input.rest())?;
        let family = if is_decided {
            claimed
        } else {
            found.or(claimed)
        };
        let family = family.unwrap_or(Family::Turtle);
        let labelled = labelled.filter(|_| claimed == Some(family));

        let mut document = Self {
            lines: None,
            parser: None,
            quad: None,
            check: Check {
                base: base.and_then(|base| Iri::parse(base).ok()),
                warns_of_relative_iris: family == Family::Xml
                    || matches!(labelled, Some(RdfFormat::NTriples | RdfFormat::NQuads)),
                findings: findings.clone(),
            },
            without_named_graphs: options.without_named_graphs,
            advice: found.filter(|&found| found != family).map(|found| {
                let (format, found) = (labelled.unwrap_or(RdfFormat::Turtle), found.usual_format());
                format!("it was read as {format}, but looks like {found}")
            }),
        };
        if family == Family::Turtle {
            document.lines = Some(Lines::new(input, labelled, is_decided, findings.clone()));
        } else {
            let format = labelled.unwrap_or(family.usual_format());
            document.parser = Some(Parser::new(format, input, 1, document.check.clone())?);
        }
        Ok(document)
    }

    /// Moves to the next quad, if there is one.
    #[inline]
    pub(super) fn advance(&mut self, blank_nodes: &mut BlankNodes) -> Result<bool> {
        let mut line = None;
        if let Some(lines) = &mut self.lines {
            line = Some(lines.next()?);
            if matches!(line, Some(Line::Plain))
                && !lines.plain.has_blank_node()
                && !(self.without_named_graphs && lines.plain.has_graph())
                && lines.plain.predicate(lines.text()) != OWL_IMPORTS
            {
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
        if quad.predicate == OWL_IMPORTS
            && let TermRef::NamedNode(import) = quad.object.as_ref()
        {
            self.check.findings.skip(Skipped::Import, import.as_str());
        }
        blank_nodes.relabel(quad);
        Ok(true)
    }

    /// The quad that [`Self::advance`] has moved to.
    #[inline]
    pub(super) fn quad(&self) -> Option<QuadRef<'_>> {
        match &self.quad {
            Some(quad) => Some(quad.as_ref()),
            None => self.lines.as_ref().map(Lines::plain_quad),
        }
    }

    /// The same, once, and without a copy where there is none to make.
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
                    self.parser = Some(Parser::new(format, lines.into_input(), line, check)?);
                }
            }
            _ => {}
        }
        self.parser.as_mut().map_or(Ok(None), Parser::next)
    }
}

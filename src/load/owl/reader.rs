//! Asks a syntax for more axioms whenever the triples of the last ones have been given out.

use oxrdf::{GraphName, Quad};

use super::ontology::Ontology;
use crate::load::error::{LoadErrorKind, Result};
use crate::load::input::Input;
use crate::load::reader::Reader;
use crate::load::terms::check::TermCheck;

/// One way to write an ontology.
pub(super) trait Syntax {
    /// Reads a small part of the file, such as one axiom, into `ontology`, and keeps the line of
    /// that up to date. Returns whether there may be more.
    fn read(&mut self, input: &mut Input<'_>, ontology: &mut Ontology) -> Result<bool>;
}

pub(super) struct OwlReader<'a> {
    syntax: Box<dyn Syntax>,
    input: Input<'a>,
    ontology: Ontology,
    has_more: bool,
}

impl<'a> OwlReader<'a> {
    pub(super) fn new(syntax: Box<dyn Syntax>, input: Input<'a>, check: TermCheck) -> Self {
        Self {
            syntax,
            ontology: Ontology::new(check, input.rest().len()),
            input,
            has_more: true,
        }
    }
}

impl Reader for OwlReader<'_> {
    fn next_quad(&mut self) -> Result<Option<Quad>> {
        loop {
            if let Some(triple) = self.ontology.next_triple() {
                return Ok(Some(triple.in_graph(GraphName::DefaultGraph)));
            }
            if !self.has_more {
                return Ok(None);
            }
            let outcome = self.syntax.read(&mut self.input, &mut self.ontology);
            self.has_more = outcome.map_err(|fault| match fault.kind {
                LoadErrorKind::Invalid | LoadErrorKind::Limit => fault.on_line(self.ontology.line),
                _ => fault,
            })?;
        }
    }
}

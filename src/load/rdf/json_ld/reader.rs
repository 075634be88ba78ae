//! Runs the JSON-LD parser on a large stack, and tells what is lost with a remote context.

use std::collections::VecDeque;

use oxrdf::{Literal, Quad, Term, TermRef};

use super::UNDEFINED;
use super::oxigraph::catch_parser_panic;
use crate::load::error::{Fault, Result, excerpt};
use crate::load::rdf::parser::Parser;
use crate::load::reader::Reader;
use crate::load::report::{Repair, Skipped};
use crate::load::terms::is_absolute;

/// Enough for the parser's recursion at the nesting limit, also in an unoptimised build.
const STACK_BYTES: usize = 64 << 20;

/// How many quads are read on that stack before it is given back.
const BATCH: usize = 1024;

pub(crate) struct JsonLdReader<'a> {
    parser: Parser<'a>,
    batch: VecDeque<Quad>,
}

impl Reader for JsonLdReader<'_> {
    fn next_quad(&mut self) -> Result<Option<Quad>> {
        if self.batch.is_empty() {
            stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || self.read_batch())?;
        }
        Ok(self.batch.pop_front())
    }
}

impl<'a> JsonLdReader<'a> {
    pub(in super::super) fn new(parser: Parser<'a>) -> Self {
        let batch = VecDeque::new();
        Self { parser, batch }
    }

    fn read_batch(&mut self) -> Result<()> {
        while self.batch.len() < BATCH {
            let quad = catch_parser_panic(|| self.parser.parse())??;
            for url in self.parser.remote_contexts.try_iter() {
                (self.parser.check.findings).skip(Skipped::RemoteContext, &url);
            }
            match quad {
                Some(quad) => {
                    if let Some(quad) = self.without_undefined_names(quad)? {
                        self.batch.push_back(self.parser.checked(quad)?);
                    }
                }
                None if self.parser.expanded == 0 => return self.refuse_if_all_was_skipped(),
                None => break,
            }
        }
        Ok(())
    }

    /// Drops a quad that needs a name without an IRI. A literal loses only its datatype.
    fn without_undefined_names(&self, mut quad: Quad) -> Result<Option<Quad>> {
        let predicate = quad.predicate.as_str();
        let key = predicate.strip_prefix(UNDEFINED);
        if let Some(key) = key.or((!is_absolute(predicate)).then_some(predicate)) {
            return self.skip_key(key).map(|()| None);
        }
        for end in [quad.subject.as_ref().into(), quad.object.as_ref()] {
            if let TermRef::NamedNode(iri) = end
                && let Some(name) = iri.as_str().strip_prefix(UNDEFINED)
            {
                return self
                    .warn(Repair::UndefinedType, "the type or term", name)
                    .map(|()| None);
            }
        }
        if let Term::Literal(literal) = &mut quad.object
            && let Some(name) = literal.datatype().as_str().strip_prefix(UNDEFINED)
        {
            self.warn(Repair::UndefinedType, "the datatype", name)?;
            *literal = Literal::new_simple_literal(literal.value());
        }
        Ok(Some(quad))
    }

    /// JSON-LD ignores a key that has no IRI. That loses data if a skipped context defines it.
    fn skip_key(&self, key: &str) -> Result<()> {
        let findings = &self.parser.check.findings;
        findings.skip(Skipped::UndefinedKey, key);
        if findings.first_skipped(Skipped::RemoteContext).is_none() {
            return Ok(());
        }
        self.warn(Repair::UndefinedKey, "the key", key)
    }

    fn warn(&self, repair: Repair, what: &str, name: &str) -> Result<()> {
        self.parser.check.findings.warn(repair, || {
            let line = self.parser.input.output().line_of(&format!("\"{name}\""));
            let name = excerpt(name);
            let message =
                format!("{what} \"{name}\" has no IRI without the remote context, skipped");
            (line, message)
        })
    }

    fn refuse_if_all_was_skipped(&self) -> Result<()> {
        let skipped = |kind| self.parser.check.findings.first_skipped(kind);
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

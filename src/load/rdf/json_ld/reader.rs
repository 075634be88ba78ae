//! Runs the JSON-LD parser on a large stack, and tells what is lost with a remote context.

use std::collections::VecDeque;

use oxrdf::Quad;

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
                Some(quad) if is_absolute(quad.predicate.as_str()) => {
                    self.batch.push_back(self.parser.checked(quad)?);
                }
                Some(quad) => self.skip_key(quad.predicate.as_str())?,
                None if self.parser.expanded == 0 => return self.refuse_if_all_was_skipped(),
                None => break,
            }
        }
        Ok(())
    }

    /// JSON-LD ignores a key that has no IRI. That loses data if a skipped context defines it.
    fn skip_key(&self, key: &str) -> Result<()> {
        let findings = &self.parser.check.findings;
        findings.skip(Skipped::UndefinedKey, key);
        if findings.first_skipped(Skipped::RemoteContext).is_none() {
            return Ok(());
        }
        findings.warn(Repair::UndefinedKey, || {
            let line = self.parser.input.output().line_of(&format!("\"{key}\""));
            let key = excerpt(key);
            let message =
                format!("the key \"{key}\" has no IRI without the remote context, skipped");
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

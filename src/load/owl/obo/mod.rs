//! OBO 1.2 and 1.4, by the OBO-to-OWL mapping as Protégé and ROBOT apply it.
//!
//! A file is a header and then stanzas, each a list of `tag: value` lines, the clauses. This file
//! collects each [`stanza`]. [`value`] takes a value apart, and [`identifiers`] turns identifiers
//! into IRIs. [`header`] and [`logic`] make the axioms, and leave annotations to [`clause`].
//!
//! A relation's IRI and kind are set by its `[Typedef]`, which usually comes last. So the clauses
//! that name a relation wait, as text, until the file ends. All others are mapped at once.

mod clause;
mod header;
pub(super) mod identifiers;
mod logic;
mod stanza;
mod value;

use std::collections::VecDeque;

use self::clause::Translator;
use self::identifiers::Identifiers;
use self::stanza::{Kind, Stanza};
use super::ontology::Ontology;
use super::reader::Syntax;
use crate::load::error::{Fault, Result, excerpt};
use crate::load::input::Input;
use crate::load::limits::check_token;
use crate::load::report::Repair;

#[derive(Default)]
pub(super) struct Obo {
    identifiers: Identifiers,
    /// The stanza that is being read. The first is the header.
    stanza: Stanza,
    postponed: VecDeque<Stanza>,
    is_at_end: bool,
}

impl Syntax for Obo {
    fn read(&mut self, input: &mut Input<'_>, ontology: &mut Ontology) -> Result<bool> {
        if self.is_at_end {
            let Some(stanza) = self.postponed.pop_front() else {
                return Ok(false);
            };
            let identifiers = &mut self.identifiers;
            let mut translator = Translator {
                identifiers,
                ontology,
            };
            match stanza.kind {
                Kind::Header => translator.finish_header(&stanza)?,
                _ => translator.finish_stanza(&stanza)?,
            }
            return Ok(true);
        }
        let next = self.read_stanza(input, ontology)?;
        let (line, identifiers) = (ontology.line, &mut self.identifiers);
        let mut translator = Translator {
            identifiers,
            ontology,
        };
        match self.stanza.kind {
            Kind::Header => self
                .postponed
                .push_back(translator.start_header(&self.stanza)?),
            Kind::Unknown => {}
            _ => self
                .postponed
                .extend(translator.start_stanza(&self.stanza)?),
        }
        ontology.line = line;
        self.is_at_end = next.is_none();
        self.stanza.restart(next.unwrap_or_default(), line - 1);
        Ok(true)
    }
}

impl Obo {
    /// Collects clauses up to the start of the next stanza, whose kind it gives, or the file's end.
    fn read_stanza(
        &mut self,
        input: &mut Input<'_>,
        ontology: &mut Ontology,
    ) -> Result<Option<Kind>> {
        let mut is_continued = false;
        loop {
            let text = input.rest();
            let length = match memchr::memchr2(b'\n', b'\r', text.as_bytes()) {
                Some(end) if text[end..].starts_with("\r\n") => end + 2,
                Some(end) if &text[end..] != "\r" => end + 1,
                _ if !input.is_complete() => {
                    ontology.extend(input)?;
                    continue;
                }
                _ if text.is_empty() => return Ok(None),
                _ => text.len(),
            };
            check_token(length)?;
            let line = text[..length].trim_start_matches('\u{FEFF}').trim_ascii();
            let mut next = None;
            // A backslash at the end of a line joins the next line to it, unless that is a clause.
            if is_continued && !line.is_empty() && !line.starts_with('[') && !starts_with_tag(line)
            {
                check_token(self.stanza.continue_clause(line))?;
            } else if let Some(heading) = line.strip_prefix('[') {
                next = Some(kind_of(heading, ontology)?);
            } else if !line.is_empty() && !line.starts_with(['!', '#']) {
                self.stanza.push(ontology.line, line);
            }
            let backslashes = line.len() - line.trim_end_matches('\\').len();
            is_continued = backslashes % 2 == 1 && !line.starts_with(['!', '#']);
            input.consume(length);
            ontology.line += 1;
            if next.is_some() {
                return Ok(next);
            }
        }
    }
}

fn starts_with_tag(line: &str) -> bool {
    let tag = line.split_once(": ").map_or(" ", |(tag, _)| tag);
    tag.bytes()
        .all(|it| it.is_ascii_lowercase() || matches!(it, b'_' | b'-'))
}

/// `heading` is what follows the `[`.
fn kind_of(heading: &str, ontology: &Ontology) -> Result<Kind> {
    let (name, rest) = heading.split_once(']').unwrap_or((heading, "?"));
    if !rest.is_empty() && !rest.trim_ascii_start().starts_with('!') {
        let message = format!(
            "expected a heading such as [Term], found [{}",
            excerpt(heading)
        );
        return Err(Fault::invalid(message));
    }
    let known = [
        ("Term", Kind::Term),
        ("Typedef", Kind::Typedef),
        ("Instance", Kind::Instance),
    ];
    if let Some(&(_, kind)) = known
        .iter()
        .find(|it| it.0.eq_ignore_ascii_case(name.trim()))
    {
        return Ok(kind);
    }
    let message = || {
        format!(
            "a [{}] stanza has no meaning in OWL, skipped",
            excerpt(name)
        )
    };
    ontology
        .warn(Repair::UnknownStanza, message)
        .map(|()| Kind::Unknown)
}

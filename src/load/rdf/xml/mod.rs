//! RDF/XML. Its filter rewrites XML into the subset that Oxigraph's parser reads correctly, and
//! [`elements`] follows RDF's grammar in order to repair attributes.
//!
//! What comes out has only tags and text: no DOCTYPE, entities, comments or CDATA, and with line
//! ends and attribute values normalised. The line ends of what is dropped are made up for inside
//! the next tag, so that every tag ends on the line it did.

mod elements;
pub(super) mod oxigraph;

use oxiri::Iri;

use self::elements::Elements;
use super::filter::{Filter, Output};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::check_token;
use crate::load::report::{Findings, Repair};
use crate::load::xml::scanner::{Handler, Scanner};
use crate::load::xml::tag::{Tag, write_escaped};
use crate::text::line_ends;

pub(super) struct XmlFilter {
    scanner: Scanner,
    elements: Elements,
    /// Where the text after the last tag starts in the output.
    text_start: u64,
}

impl XmlFilter {
    pub(super) fn new(base: Option<Iri<String>>) -> Self {
        Self {
            scanner: Scanner::default(),
            elements: Elements::new(base),
            text_start: 0,
        }
    }
}

impl Filter for XmlFilter {
    fn filter(&mut self, text: &str, is_last: bool, out: &mut Output) -> Result<usize> {
        let mut rewriter = Rewriter {
            elements: &mut self.elements,
            text_start: &mut self.text_start,
            out,
        };
        let mut rest = text;
        while let Some(length) = self.scanner.next(rest, is_last, &mut rewriter)? {
            rest = &rest[length..];
        }
        if is_last {
            rewriter.skip(rest);
            self.elements.finish()?;
            self.scanner.finish(rest)?;
        }
        Ok(text.len() - rest.len())
    }
}

struct Rewriter<'r> {
    elements: &'r mut Elements,
    text_start: &'r mut u64,
    out: &'r mut Output,
}

impl Handler for Rewriter<'_> {
    fn start(&mut self, mut tag: Tag<'_>) -> Result<()> {
        let role = self.elements.open(&mut tag, self.out)?;
        self.out.doubles_namespaces |= self.elements.literal_declares_namespace(role);
        if tag.has_bare_bracket {
            let message = || "a < in an attribute's value, read as &lt;".to_owned();
            self.out.warn(Repair::IllFormedXml, message)?;
        }
        self.out.text.extend(["<", tag.name]);
        for attribute in &mut tag.attributes {
            self.skip(attribute.before);
            self.elements.repair(attribute, role, self.out)?;
            attribute.write(&mut self.out.text);
        }
        if tag.closes_itself {
            self.elements.close();
        }
        self.end_tag(tag.after, if tag.closes_itself { "/>" } else { ">" });
        Ok(())
    }

    fn end(&mut self, name: &str, space: &str) -> Result<()> {
        self.elements.close();
        self.out.text.extend(["</", name]);
        self.end_tag(space, ">");
        Ok(())
    }

    fn text(&mut self, text: &str, is_verbatim: bool) -> Result<()> {
        if !self.elements.takes_text() && !text.trim_ascii_start().is_empty() {
            if is_verbatim {
                self.skip(&text[..text.len() - text.trim_ascii_start().len()]);
            }
            let words = excerpt(text.trim_ascii());
            let message = format!("RDF/XML allows no text here: \"{words}\"");
            return Err(Fault::invalid(message));
        }
        if is_verbatim {
            self.out.text.push_str(text);
        } else {
            write_escaped(text, &mut self.out.text);
        }
        check_token(usize::try_from(self.out.offset() - *self.text_start).unwrap_or(usize::MAX))
    }

    fn skip(&mut self, markup: &str) {
        self.out.owed_lines += line_ends(markup);
    }

    fn findings(&self) -> &Findings {
        &self.out.findings
    }
}

impl Rewriter<'_> {
    fn end_tag(&mut self, dropped: &str, end: &str) {
        self.skip(dropped);
        for _ in 0..std::mem::take(&mut self.out.owed_lines) {
            self.out.text.push('\n');
        }
        self.out.text.push_str(end);
        *self.text_start = self.out.offset();
    }
}

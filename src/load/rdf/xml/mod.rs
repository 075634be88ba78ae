//! RDF/XML. Its filter rewrites XML into the subset that Oxigraph's parser reads correctly, and
//! [`elements`] follows RDF's grammar in order to repair attributes.
//!
//! What comes out has only tags and text: no DOCTYPE, entities, comments or CDATA, and with line
//! ends and attribute values normalised. The line ends of what is dropped are made up for inside
//! the next tag, so that every tag ends on the line it did.

mod elements;
pub(super) mod oxigraph;

use memchr::memchr3;
use oxiri::Iri;

use self::elements::Elements;
use super::filter::{Filter, Output};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::check_token;
use crate::load::report::Repair;
use crate::load::xml::cursor::{Cursor, Reference, Scan, Stop};
use crate::load::xml::dtd::{Dtd, Replacement, whole_in_entity};
use crate::load::xml::tag::{Tag, line_ends, write_escaped};

pub(super) struct XmlFilter {
    dtd: Dtd,
    elements: Elements,
    /// How many entities deep the text at hand is.
    depth: usize,
    /// Where the text after the last tag starts in the output.
    text_start: u64,
    consumed: u64,
}

impl Filter for XmlFilter {
    fn filter(&mut self, text: &str, is_last: bool, out: &mut Output) -> Result<usize> {
        let mut cursor = Cursor::new(text);
        // The limit on expansion must not depend on how the text is cut, so it is set by token.
        while !cursor.rest().is_empty() {
            let start = cursor.at;
            self.dtd.bytes_read = self.consumed + start as u64;
            match self.token(&mut cursor, is_last, out) {
                Ok(()) => check_token(cursor.at - start)?,
                Err(Stop::Incomplete) => {
                    cursor.at = start;
                    break;
                }
                Err(Stop::Fault(fault)) => return Err(fault),
            }
        }
        self.consumed += cursor.at as u64;
        if is_last {
            out.owed_lines += line_ends(cursor.rest());
            self.elements.finish()?;
            if !cursor.rest().is_empty() {
                return Err(Fault::truncated("inside a tag or a comment"));
            }
        }
        Ok(cursor.at)
    }
}

impl XmlFilter {
    pub(super) fn new(base: Option<Iri<String>>) -> Self {
        Self {
            dtd: Dtd::default(),
            elements: Elements::new(base),
            depth: 0,
            text_start: 0,
            consumed: 0,
        }
    }

    fn token(&mut self, cursor: &mut Cursor<'_>, is_last: bool, out: &mut Output) -> Scan<()> {
        let start = cursor.at;
        match cursor.rest().as_bytes() {
            [b'<', b'/', ..] => {
                cursor.at += 2;
                let name = cursor.name()?;
                let space = cursor.at;
                cursor.skip_space();
                cursor.expect(">")?;
                self.elements.close(name)?;
                out.text.extend(["</", name]);
                self.end_tag(cursor.since(space), ">", out);
            }
            [b'<', b'!' | b'?', ..] => self.markup(cursor, out)?,
            [b'<', ..] => {
                cursor.at += 1;
                let tag = Tag::read(cursor, &self.dtd, self.depth);
                if matches!(tag, Err(Stop::Fault(_))) {
                    self.drop_lines(cursor.since(start), out);
                }
                self.start_tag(tag?, out)?;
            }
            [b'&', ..] => match cursor.reference()? {
                Reference::Character(c) => self.character(c, out)?,
                Reference::Entity(name) => match self.dtd.replacement(name, self.depth)? {
                    Replacement::Character(c) => self.character(c, out)?,
                    Replacement::Markup(text) => self.entity(&text, out)?,
                    Replacement::External(_) => {}
                },
            },
            [b'\r'] if !is_last => return Err(Stop::Incomplete),
            [b'\r', ..] if self.depth == 0 => {
                cursor.at += 1 + usize::from(cursor.rest().starts_with("\r\n"));
                out.text.push('\n');
            }
            bytes => {
                cursor.at += 1 + memchr3(b'<', b'&', b'\r', &bytes[1..]).unwrap_or(bytes.len() - 1);
                self.text(cursor.since(start), self.depth > 0, out)?;
            }
        }
        Ok(())
    }

    /// Whatever starts with `<!` or `<?`.
    fn markup(&mut self, cursor: &mut Cursor<'_>, out: &mut Output) -> Scan<()> {
        let start = cursor.at;
        if cursor.eat("<!--")? {
            cursor.until("-->")?;
        } else if cursor.eat("<?")? {
            cursor.until("?>")?;
        } else if cursor.eat("<![CDATA[")? {
            let text = cursor.until("]]>")?;
            if self.depth == 0 {
                self.text(&text.replace("\r\n", "\n").replace('\r', "\n"), true, out)?;
            } else {
                self.text(text, true, out)?;
            }
        } else if self.elements.depth() == 0 && self.depth == 0 && cursor.eat("<!DOCTYPE")? {
            let mut dtd = self.dtd.successor();
            let outcome = dtd.read(cursor, &out.findings);
            if !matches!(outcome, Err(Stop::Incomplete)) {
                self.drop_lines(cursor.since(start), out);
                self.dtd = dtd;
            }
            return outcome;
        } else if cursor.eat("<!doctype html")? {
            return Err(Fault::not_rdf(crate::load::detect::HTML_PAGE).into());
        } else {
            return Err(cursor.expected("a comment or CDATA"));
        }
        self.drop_lines(cursor.since(start), out);
        Ok(())
    }

    fn entity(&mut self, text: &str, out: &mut Output) -> Result<()> {
        let open = self.elements.depth();
        self.depth += 1;
        let mut cursor = Cursor::new(text);
        while !cursor.rest().is_empty() {
            self.token(&mut cursor, true, out)
                .map_err(whole_in_entity)?;
        }
        self.depth -= 1;
        if self.elements.depth() != open {
            return Err(whole_in_entity(Stop::Incomplete));
        }
        Ok(())
    }

    fn character(&self, c: char, out: &mut Output) -> Result<()> {
        self.text(c.encode_utf8(&mut [0; 4]), true, out)
    }

    fn text(&self, text: &str, needs_escaping: bool, out: &mut Output) -> Result<()> {
        if !self.elements.takes_text() {
            let words = text.trim_ascii_start();
            if !words.is_empty() {
                self.drop_lines(&text[..text.len() - words.len()], out);
                let words = excerpt(words.trim_ascii_end());
                return Err(Fault::invalid(format!(
                    "RDF/XML allows no text here: \"{words}\""
                )));
            }
        }
        if needs_escaping {
            write_escaped(text, &mut out.text);
        } else {
            out.text.push_str(text);
        }
        check_token(usize::try_from(out.offset() - self.text_start).unwrap_or(usize::MAX))
    }

    fn start_tag(&mut self, mut tag: Tag<'_>, out: &mut Output) -> Result<()> {
        tag.apply_declarations(&self.dtd)?;
        let role = self.elements.open(&mut tag, out)?;
        out.doubles_namespaces |= self.elements.literal_declares_namespace(role);
        if tag.has_bare_bracket {
            let message = || "a < in an attribute's value, read as &lt;".to_owned();
            out.warn(Repair::IllFormedXml, message)?;
        }
        out.text.extend(["<", tag.name]);
        for attribute in &mut tag.attributes {
            self.drop_lines(attribute.before, out);
            self.elements.repair(attribute, role, out)?;
            attribute.write(&mut out.text);
        }
        if tag.closes_itself {
            self.elements.close(tag.name)?;
        }
        self.end_tag(tag.after, if tag.closes_itself { "/>" } else { ">" }, out);
        Ok(())
    }

    fn end_tag(&mut self, dropped: &str, end: &str, out: &mut Output) {
        self.drop_lines(dropped, out);
        for _ in 0..std::mem::take(&mut out.owed_lines) {
            out.text.push('\n');
        }
        out.text.push_str(end);
        self.text_start = out.offset();
    }

    fn drop_lines(&self, dropped: &str, out: &mut Output) {
        if self.depth == 0 {
            out.owed_lines += line_ends(dropped);
        }
    }
}

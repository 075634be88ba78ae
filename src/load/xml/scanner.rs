//! Splits XML into tags and text, with entities replaced and line ends normalised.

use memchr::memchr3;

use super::cursor::{Cursor, Reference, Scan, Stop};
use super::dtd::{Dtd, Replacement, whole_in_entity};
use super::tag::Tag;
use crate::load::detect::HTML_PAGE;
use crate::load::error::{Fault, Result};
use crate::load::limits::check_token;
use crate::load::report::Findings;

/// What a vocabulary makes of tags and text.
pub(crate) trait Handler {
    /// A tag that closes itself gets no call of [`Self::end`].
    fn start(&mut self, tag: Tag<'_>) -> Result<()>;

    /// `space` is what the end tag has after the name.
    fn end(&mut self, name: &str, space: &str) -> Result<()>;

    /// A piece of text. Unless it `is_verbatim`, it stems from a reference or from CDATA.
    fn text(&mut self, text: &str, is_verbatim: bool) -> Result<()>;

    /// Markup of the file that has no content, such as a comment.
    fn skip(&mut self, _markup: &str) {}

    fn findings(&self) -> &Findings;
}

#[derive(Default)]
pub(crate) struct Scanner {
    dtd: Dtd,
    /// How many entities deep the text at hand is.
    depth: usize,
    /// The names of the open elements, joined, and where each starts.
    names: String,
    open: Vec<usize>,
}

impl Scanner {
    /// Handles the token that `text` starts with and gives its length, if all of it is there.
    pub(crate) fn next(
        &mut self,
        text: &str,
        is_last: bool,
        handler: &mut impl Handler,
    ) -> Result<Option<usize>> {
        let mut cursor = Cursor::new(text);
        match self.token(&mut cursor, is_last, handler) {
            Ok(()) => check_token(cursor.at)?,
            Err(Stop::Incomplete) => return Ok(None),
            Err(Stop::Fault(fault)) => return Err(fault),
        }
        // The limit on expansion must not depend on how the text is cut, so it is set by token.
        self.dtd.bytes_read += cursor.at as u64;
        Ok(Some(cursor.at))
    }

    /// Checks the end of the file, where `rest` is left over.
    pub(crate) fn finish(&self, rest: &str) -> Result<()> {
        if !self.open.is_empty() {
            let root = &self.names[..self.open.get(1).copied().unwrap_or(self.names.len())];
            return Err(Fault::truncated(format!("before </{root}>")));
        }
        if !rest.is_empty() {
            return Err(Fault::truncated("inside a tag or a comment"));
        }
        Ok(())
    }

    fn token(
        &mut self,
        cursor: &mut Cursor<'_>,
        is_last: bool,
        handler: &mut impl Handler,
    ) -> Scan<()> {
        let start = cursor.at;
        match cursor.rest().as_bytes() {
            [] => return Err(Stop::Incomplete),
            [b'<', b'/', ..] => {
                cursor.at += 2;
                let name = cursor.name()?;
                let space = cursor.at;
                cursor.skip_space();
                cursor.expect(">")?;
                self.close(name)?;
                handler.end(name, self.in_file(cursor.since(space)))?;
            }
            [b'<', b'!' | b'?', ..] => self.markup(cursor, handler)?,
            [b'<', ..] => {
                cursor.at += 1;
                let tag = Tag::read(cursor, &self.dtd, self.depth);
                if matches!(tag, Err(Stop::Fault(_))) {
                    handler.skip(self.in_file(cursor.since(start)));
                }
                handler.start(self.enter(tag?)?)?;
            }
            [b'&', ..] => {
                let replacement = match cursor.reference()? {
                    Reference::Character(c) => Replacement::Character(c),
                    Reference::Entity(name) => self.dtd.replacement(name, self.depth)?,
                };
                match replacement {
                    Replacement::Character(c) => handler.text(c.encode_utf8(&mut [0; 4]), false)?,
                    Replacement::Markup(text) => self.entity(&text, handler)?,
                    Replacement::External(_) => {}
                }
            }
            [b'\r'] if !is_last => return Err(Stop::Incomplete),
            [b'\r', ..] if self.depth == 0 => {
                cursor.at += 1 + usize::from(cursor.rest().starts_with("\r\n"));
                handler.text("\n", true)?;
            }
            bytes => {
                cursor.at += 1 + memchr3(b'<', b'&', b'\r', &bytes[1..]).unwrap_or(bytes.len() - 1);
                handler.text(cursor.since(start), self.depth == 0)?;
            }
        }
        Ok(())
    }

    fn enter<'t>(&mut self, mut tag: Tag<'t>) -> Result<Tag<'t>> {
        tag.apply_declarations(&self.dtd)?;
        if self.depth > 0 {
            tag.after = "";
            tag.attributes.iter_mut().for_each(|it| it.before = "");
        }
        if !tag.closes_itself {
            self.open.push(self.names.len());
            self.names.push_str(tag.name);
        }
        Ok(tag)
    }

    fn close(&mut self, name: &str) -> Result<()> {
        let Some(start) = self.open.pop() else {
            return Err(Fault::invalid(format!("</{name}> closes no element")));
        };
        let expected = &self.names[start..];
        if name != expected {
            let message = format!("ill-formed XML: expected </{expected}>, found </{name}>");
            return Err(Fault::invalid(message));
        }
        self.names.truncate(start);
        Ok(())
    }

    /// Whatever starts with `<!` or `<?`.
    fn markup(&mut self, cursor: &mut Cursor<'_>, handler: &mut impl Handler) -> Scan<()> {
        let start = cursor.at;
        if cursor.eat("<!--")? {
            cursor.until("-->")?;
        } else if cursor.eat("<?")? {
            cursor.until("?>")?;
        } else if cursor.eat("<![CDATA[")? {
            let text = cursor.until("]]>")?;
            match self.depth {
                0 => handler.text(&text.replace("\r\n", "\n").replace('\r', "\n"), false)?,
                _ => handler.text(text, false)?,
            }
        } else if self.open.is_empty() && self.depth == 0 && cursor.eat("<!DOCTYPE")? {
            let mut dtd = self.dtd.successor();
            let outcome = dtd.read(cursor, handler.findings());
            if !matches!(outcome, Err(Stop::Incomplete)) {
                handler.skip(cursor.since(start));
                self.dtd = dtd;
            }
            return outcome;
        } else if cursor.eat("<!doctype html")? {
            return Err(Fault::not_rdf(HTML_PAGE).into());
        } else {
            return Err(cursor.expected("a comment or CDATA"));
        }
        handler.skip(self.in_file(cursor.since(start)));
        Ok(())
    }

    fn entity(&mut self, text: &str, handler: &mut impl Handler) -> Result<()> {
        let open = self.open.len();
        self.depth += 1;
        let mut cursor = Cursor::new(text);
        while !cursor.rest().is_empty() {
            (self.token(&mut cursor, true, handler)).map_err(whole_in_entity)?;
        }
        self.depth -= 1;
        if self.open.len() != open {
            return Err(whole_in_entity(Stop::Incomplete));
        }
        Ok(())
    }

    /// Nothing, if `markup` is an entity's, whose line ends are not the file's.
    fn in_file<'t>(&self, markup: &'t str) -> &'t str {
        if self.depth == 0 { markup } else { "" }
    }
}

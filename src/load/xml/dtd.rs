//! The DOCTYPE: its entities and its attribute defaults. Nothing outside the file is read.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use super::cursor::{Cursor, Reference, Scan, Stop, bare_ampersand};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::{
    MAX_DEFINITION_NESTING, MAX_ENTITY_EXPANSION, check_attributes, check_nesting,
};
use crate::load::report::{Findings, Skipped};

#[derive(Default)]
pub(super) struct Dtd {
    /// Parameter entities are kept under `%name`.
    entities: HashMap<String, Entity>,
    attributes: HashMap<String, Vec<Declared>>,
    /// The address of declarations that were not read.
    unread: Option<String>,
    expanded: Cell<u64>,
    /// How much of the file has been read, on which the limit on expansion depends.
    pub(super) bytes_read: u64,
}

enum Entity {
    Internal(Rc<str>),
    External(String),
}

/// An attribute in an `ATTLIST`.
pub(super) struct Declared {
    pub(super) name: String,
    pub(super) is_cdata: bool,
    pub(super) default: Option<String>,
}

/// What a reference to an entity stands for.
pub(super) enum Replacement {
    Character(char),
    Markup(Rc<str>),
    External(String),
}

impl Dtd {
    /// An empty one under the same limit, for an attempt to read a DOCTYPE.
    pub(super) fn successor(&self) -> Self {
        Self {
            expanded: self.expanded.clone(),
            bytes_read: self.bytes_read,
            ..Self::default()
        }
    }

    /// Reads from after `<!DOCTYPE` to its `>`.
    pub(super) fn read(&mut self, cursor: &mut Cursor<'_>, findings: &Findings) -> Scan<()> {
        cursor.skip_space();
        cursor.name()?;
        if let Some(address) = external_address(cursor)? {
            self.skip(address, findings);
        }
        if cursor.eat("[")? {
            cursor.skip_space();
            while !cursor.eat("]")? {
                self.declaration(cursor, 0, findings)?;
                cursor.skip_space();
            }
            cursor.skip_space();
        }
        cursor.expect(">")
    }

    fn skip(&mut self, address: &str, findings: &Findings) {
        findings.skip(Skipped::ExternalEntity, address);
        self.unread = Some(excerpt(address));
    }

    fn declaration(
        &mut self,
        cursor: &mut Cursor<'_>,
        depth: usize,
        findings: &Findings,
    ) -> Scan<()> {
        if cursor.eat("<!--")? {
            cursor.until("-->")?;
        } else if cursor.eat("<?")? {
            cursor.until("?>")?;
        } else if cursor.eat("<!ENTITY")? {
            self.entity(cursor, depth, findings)?;
        } else if cursor.eat("<!ATTLIST")? {
            self.attribute_list(cursor)?;
        } else if cursor.eat("<!ELEMENT")? {
            cursor.until(">")?;
        } else if cursor.eat("<!NOTATION")? {
            cursor.skip_space();
            cursor.name()?;
            external_address(cursor)?;
            cursor.expect(">")?;
        } else if cursor.peek()? == b'%' {
            let Some(text) = self.parameter(cursor, depth, findings)? else {
                return Ok(());
            };
            let mut inner = Cursor::new(text.trim_ascii());
            while !inner.rest().is_empty() {
                self.declaration(&mut inner, depth + 1, findings)
                    .map_err(whole_in_entity)?;
                inner.skip_space();
            }
        } else {
            return Err(cursor.expected("a declaration"));
        }
        Ok(())
    }

    /// Reads `%name;` and gives its text, unless that is external.
    fn parameter(
        &mut self,
        cursor: &mut Cursor<'_>,
        depth: usize,
        findings: &Findings,
    ) -> Scan<Option<Rc<str>>> {
        cursor.expect("%")?;
        let name = format!("%{}", cursor.name()?);
        cursor.expect(";")?;
        if self.unread.is_some() && !self.entities.contains_key(&name) {
            return Ok(None);
        }
        match self.replacement(&name, depth)? {
            Replacement::Markup(text) => return Ok(Some(text)),
            Replacement::External(address) => self.skip(&address, findings),
            Replacement::Character(_) => {}
        }
        Ok(None)
    }

    fn entity(&mut self, cursor: &mut Cursor<'_>, depth: usize, findings: &Findings) -> Scan<()> {
        cursor.skip_space();
        let sigil = if cursor.eat("%")? { "%" } else { "" };
        cursor.skip_space();
        let name = format!("{sigil}{}", cursor.name()?);
        let entity = if let Some(address) = external_address(cursor)? {
            findings.skip(Skipped::ExternalEntity, address);
            if cursor.eat("NDATA")? {
                cursor.skip_space();
                cursor.name()?;
            }
            Entity::External(excerpt(address))
        } else {
            let literal = cursor.quoted()?;
            let literal = if depth == 0 {
                literal.replace("\r\n", "\n").replace('\r', "\n")
            } else {
                literal.to_owned()
            };
            Entity::Internal(self.entity_value(&literal, depth, findings)?.into())
        };
        cursor.skip_space();
        cursor.expect(">")?;
        // The first declaration binds.
        self.entities.entry(name).or_insert(entity);
        Ok(())
    }

    /// Characters and parameter entities are replaced now, other entities where they are used.
    fn entity_value(&mut self, literal: &str, depth: usize, findings: &Findings) -> Scan<String> {
        let mut value = String::new();
        let mut cursor = Cursor::new(literal);
        while let Some(run) = cursor.rest().find(['&', '%']) {
            value.push_str(&cursor.rest()[..run]);
            cursor.at += run;
            let start = cursor.at;
            if cursor.peek()? == b'&' {
                match cursor.reference().map_err(|stop| stop.or(bare_ampersand))? {
                    Reference::Character(c) => value.push(c),
                    Reference::Entity(_) => value.push_str(cursor.since(start)),
                }
            } else if self.starts_with_parameter(cursor.rest()) {
                let text = self.parameter(&mut cursor, depth, findings)?;
                value.push_str(text.as_deref().unwrap_or_default());
            } else {
                // Not legal, but it is how people write a percent-encoded namespace.
                value.push('%');
                cursor.at += 1;
            }
        }
        Ok(value + cursor.rest())
    }

    fn starts_with_parameter(&self, text: &str) -> bool {
        let mut cursor = Cursor::new(text);
        cursor.at = 1;
        cursor.name().is_ok()
            && cursor.rest().starts_with(';')
            && self.entities.contains_key(cursor.since(0))
    }

    fn attribute_list(&mut self, cursor: &mut Cursor<'_>) -> Scan<()> {
        cursor.skip_space();
        let element = cursor.name()?;
        cursor.skip_space();
        while !cursor.eat(">")? {
            let name = cursor.name()?.to_owned();
            cursor.skip_space();
            let is_cdata = cursor.peek()? != b'(' && cursor.name()? == "CDATA";
            cursor.skip_space();
            if cursor.eat("(")? {
                cursor.until(")")?;
                cursor.skip_space();
            }
            let default = if cursor.eat("#REQUIRED")? || cursor.eat("#IMPLIED")? {
                None
            } else {
                cursor.eat("#FIXED")?;
                cursor.skip_space();
                Some(self.attribute_value(cursor.quoted()?, 0)?.into_owned())
            };
            let list = self.attributes.entry(element.to_owned()).or_default();
            check_attributes("attributes of one element", list.len() + 1)?;
            list.push(Declared {
                name,
                is_cdata,
                default,
            });
            cursor.skip_space();
        }
        Ok(())
    }

    /// Looks up an entity that is used `depth` entities deep, and charges for its text.
    pub(super) fn replacement(&self, name: &str, depth: usize) -> Result<Replacement> {
        Ok(Replacement::Character(match name {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "quot" => '"',
            "apos" => '\'',
            _ => match self.entities.get(name) {
                Some(Entity::Internal(text)) => {
                    let what = "entities that refer to entities, or to themselves,";
                    check_nesting(what, depth + 1, MAX_DEFINITION_NESTING)?;
                    self.charge(text.len())?;
                    return Ok(Replacement::Markup(Rc::clone(text)));
                }
                Some(Entity::External(address)) => {
                    return Ok(Replacement::External(address.clone()));
                }
                None => return Err(self.undeclared(name)),
            },
        }))
    }

    fn undeclared(&self, name: &str) -> Fault {
        let sigil = if name.starts_with('%') { "" } else { "&" };
        let fault = Fault::invalid(format!(
            "the entity {sigil}{}; is not declared",
            excerpt(name)
        ));
        match &self.unread {
            Some(address) => fault.with_advice(&format!(
                "the external {address} is skipped, never read, so copy the declaration from it"
            )),
            None => fault,
        }
    }

    pub(super) fn charge(&self, bytes: usize) -> Result<()> {
        self.expanded.set(self.expanded.get() + bytes as u64);
        MAX_ENTITY_EXPANSION.check(self.expanded.get(), self.bytes_read)
    }

    /// A value as XML normalises it. It stays borrowed only if it can be written as it is.
    pub(super) fn attribute_value<'a>(
        &self,
        written: &'a str,
        depth: usize,
    ) -> Result<Cow<'a, str>> {
        // Without a branch, so that it compiles to vector instructions.
        let is_special =
            |byte: u8| (byte < b' ') | (byte == b'&') | (byte == b'<') | (byte == b'"');
        if !written
            .bytes()
            .fold(false, |any, byte| any | is_special(byte))
        {
            return Ok(written.into());
        }
        let mut value = String::with_capacity(written.len() + 64);
        self.append_value(written, depth, &mut value)?;
        Ok(value.into())
    }

    fn append_value(&self, written: &str, depth: usize, value: &mut String) -> Result<()> {
        let mut cursor = Cursor::new(written);
        let is_replaced = |byte| matches!(byte, b'&' | b'\t' | b'\r' | b'\n');
        while let Some(run) = cursor.rest().bytes().position(is_replaced) {
            value.push_str(&cursor.rest()[..run]);
            cursor.at += run;
            if !cursor.rest().starts_with('&') {
                value.push(' ');
                cursor.at += 1 + usize::from(depth == 0 && cursor.rest().starts_with("\r\n"));
                continue;
            }
            let replacement = match cursor.reference().map_err(|stop| stop.or(bare_ampersand))? {
                Reference::Character(c) => Replacement::Character(c),
                Reference::Entity(name) => self.replacement(name, depth)?,
            };
            match replacement {
                Replacement::Character(c) => value.push(c),
                Replacement::Markup(text) => self.append_value(&text, depth + 1, value)?,
                Replacement::External(address) => {
                    return Err(Fault::invalid(format!(
                        "an attribute needs the external entity {address}, which is never read"
                    )));
                }
            }
        }
        value.push_str(cursor.rest());
        Ok(())
    }

    pub(super) fn attributes_of(&self, element: &str) -> &[Declared] {
        self.attributes.get(element).map_or(&[], Vec::as_slice)
    }
}

/// Reads a `SYSTEM` or `PUBLIC` identifier, if one comes, and the space around it.
fn external_address<'a>(cursor: &mut Cursor<'a>) -> Scan<Option<&'a str>> {
    cursor.skip_space();
    if !cursor.eat("SYSTEM")? && !cursor.eat("PUBLIC")? {
        return Ok(None);
    }
    let mut address = None;
    cursor.skip_space();
    while matches!(cursor.peek()?, b'"' | b'\'') {
        address = Some(cursor.quoted()?);
        cursor.skip_space();
    }
    address
        .map(Some)
        .ok_or_else(|| cursor.expected("an address"))
}

/// In an entity's text, nothing more is to come.
pub(super) fn whole_in_entity(stop: Stop) -> Fault {
    stop.or(|| Fault::invalid("ill-formed XML: an entity ends inside its markup"))
}

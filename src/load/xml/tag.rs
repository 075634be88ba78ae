//! Start tags: read with their values normalised, and written again.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::cursor::{Cursor, Scan};
use super::dtd::Dtd;
use crate::load::error::Result;
use crate::load::limits::check_attributes;

pub(crate) struct Tag<'a> {
    pub(crate) name: &'a str,
    pub(crate) attributes: SmallVec<[Attribute<'a>; 3]>,
    /// The text between the last attribute's name and the end of the tag.
    pub(crate) after: &'a str,
    pub(crate) closes_itself: bool,
    /// Whether its end follows at once. Known only where it has a `parseType`.
    pub(crate) is_empty: bool,
    pub(crate) has_bare_bracket: bool,
}

pub(crate) struct Attribute<'a> {
    pub(crate) name: Cow<'a, str>,
    /// Borrowed only if it needs no escaping.
    pub(crate) value: Cow<'a, str>,
    /// The text between the previous name and this one, for the line ends in it.
    pub(crate) before: &'a str,
}

impl Attribute<'_> {
    pub(crate) fn new(name: String, value: &str) -> Self {
        Self {
            name: name.into(),
            value: value.to_owned().into(),
            before: "",
        }
    }

    /// It stays in its tag with no name, for the line ends before it.
    pub(crate) fn discard(&mut self) {
        self.name = "".into();
    }

    pub(crate) fn write(&self, out: &mut String) {
        if self.name.is_empty() {
            return;
        }
        out.extend([" ", &self.name, "=\""]);
        match &self.value {
            Cow::Borrowed(value) => out.push_str(value),
            Cow::Owned(value) => write_escaped(value, out),
        }
        out.push('"');
    }
}

impl<'a> Tag<'a> {
    /// Reads from after the `<` to the `>`, in the file or `depth` entities deep.
    pub(super) fn read(cursor: &mut Cursor<'a>, dtd: &Dtd, depth: usize) -> Scan<Self> {
        let name = cursor.name()?;
        let mut attributes = SmallVec::<[Attribute<'a>; 3]>::new();
        let mut has_bare_bracket = false;
        let mut gap = cursor.at;
        cursor.skip_space();
        while !matches!(cursor.peek()?, b'>' | b'/') {
            check_attributes("attributes of one element", attributes.len() + 1)?;
            let before = cursor.since(gap);
            let name = cursor.name()?.into();
            gap = cursor.at;
            cursor.skip_space();
            cursor.expect("=")?;
            cursor.skip_space();
            let value = cursor.quoted()?.into();
            attributes.push(Attribute {
                name,
                value,
                before,
            });
            cursor.skip_space();
        }
        let closes_itself = cursor.eat("/")?;
        cursor.expect(">")?;
        let has_parse_type = attributes.iter().any(|it| it.name.ends_with("parseType"));
        let is_empty = closes_itself || (has_parse_type && Cursor::new(cursor.rest()).eat("</")?);
        // Only now that the tag is whole, since entities are charged for.
        for attribute in &mut attributes {
            if let Cow::Borrowed(written) = attribute.value {
                attribute.value = dtd.attribute_value(written, depth)?;
                has_bare_bracket |=
                    matches!(attribute.value, Cow::Owned(_)) && written.contains('<');
            }
        }
        Ok(Self {
            name,
            attributes,
            after: cursor.since(gap),
            closes_itself,
            is_empty,
            has_bare_bracket,
        })
    }

    /// Adds the attributes that have a default, and trims those that are not plain text.
    pub(super) fn apply_declarations(&mut self, dtd: &Dtd) -> Result<()> {
        for declared in dtd.attributes_of(self.name) {
            dtd.charge(self.attributes.len() + 1)?;
            let given = self
                .attributes
                .iter()
                .position(|it| it.name == declared.name);
            let index = given.unwrap_or(self.attributes.len());
            if let (None, Some(default)) = (given, &declared.default) {
                dtd.charge(declared.name.len() + default.len())?;
                self.attributes
                    .push(Attribute::new(declared.name.clone(), default));
            }
            if !declared.is_cdata
                && let Some(attribute) = self.attributes.get_mut(index)
            {
                let words = attribute.value.split(' ').filter(|word| !word.is_empty());
                attribute.value = words.collect::<Vec<_>>().join(" ").into();
            }
        }
        Ok(())
    }
}

/// Writes text that adds no line, and that the parser reads back as it is.
pub(crate) fn write_escaped(mut text: &str, out: &mut String) {
    let is_escaped = |byte| matches!(byte, b'&' | b'<' | b'"' | b'\n' | b'\r');
    while let Some(run) = text.bytes().position(is_escaped) {
        out.push_str(&text[..run]);
        out.push_str(match text.as_bytes()[run] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'"' => "&quot;",
            b'\n' => "&#10;",
            _ => "&#13;",
        });
        text = &text[run + 1..];
    }
    out.push_str(text);
}

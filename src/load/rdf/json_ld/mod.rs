//! JSON-LD. Its filter only enforces limits, since which strings are IRIs is known only after
//! parsing. The parser recurses, and expands each outermost object all at once: [`footprint`]
//! bounds the memory for that, from what [`context`] finds. [`reader`] runs the parser.

mod context;
mod footprint;
pub(crate) mod oxigraph;
pub(super) mod reader;

use std::sync::atomic::Ordering::Relaxed;

use memchr::memchr2;
use serde_json::Value;

use self::context::Context;
use self::footprint::Footprint;
use super::filter::{Filter, Output};
use crate::load::error::{Fault, Result};
use crate::load::limits::{
    FREE_JSON_NESTING, MAX_DEEP_JSON_COPIES, MAX_HELD_EXPANSION, MAX_JSON_NESTING,
    MAX_JSON_STRING_BYTES, check_nesting, check_token,
};

/// What a name that only a remote context defines starts with, once it is expanded.
const UNDEFINED: &str = "urn:oxcfpq:undefined:";

/// The context that stands in for a remote one. Without a `@vocab`, the parser would resolve a type
/// such as `Dataset` against the file's address. One that the file sets itself must stay in force.
pub(super) fn stand_in_context(has_own_vocabulary: bool) -> String {
    match has_own_vocabulary {
        true => r#"{"@context": {}}"#.to_owned(),
        false => format!(r#"{{"@context": {{"@vocab": "{UNDEFINED}"}}}}"#),
    }
}

#[derive(Default)]
pub(super) struct JsonFilter {
    depth: usize,
    footprint: Footprint,
    /// Where the outermost open object starts. The parser answers only once that is closed.
    object_start: u64,
    deep_copies: usize,
    /// The end of the last context that was checked, with the contexts inside it.
    checked_to: u64,
    /// The last string that may have been a key, and whether its value comes next.
    key: String,
    is_after_key: bool,
    has_own_vocabulary: bool,
}

impl Filter for JsonFilter {
    fn filter(&mut self, text: &str, is_last: bool, out: &mut Output) -> Result<usize> {
        let mut at = 0;
        let outcome = self.scan(text, is_last, out.offset(), &mut at);
        out.text.push_str(&text[..at]);
        (out.has_own_vocabulary).store(self.has_own_vocabulary, Relaxed);
        outcome.map(|()| at)
    }

    fn held_from(&self) -> Option<u64> {
        (self.footprint.open_objects() > 0).then_some(self.object_start)
    }
}

impl JsonFilter {
    /// Moves `at` past the whole tokens of `text`, which starts at `offset` in the output.
    fn scan(&mut self, text: &str, is_last: bool, offset: u64, at: &mut usize) -> Result<()> {
        while let Some(&byte) = text.as_bytes().get(*at) {
            let position = offset + *at as u64;
            match byte {
                b'"' => {
                    let Some(length) = self.string(&text[*at..], is_last, position)? else {
                        break;
                    };
                    self.count_string(&text[*at..*at + length], position);
                    *at += length;
                    continue;
                }
                b'{' | b'[' => {
                    if byte == b'{' {
                        if self.footprint.open_objects() == 0 {
                            (self.object_start, self.deep_copies) = (position, 0);
                        }
                        self.footprint.open();
                    }
                    self.depth += 1;
                    check_nesting("objects and arrays", self.depth, MAX_JSON_NESTING)?;
                    self.count_value(position)?;
                }
                b'}' | b']' => {
                    if byte == b'}'
                        && let Some(bytes) = self.footprint.close()
                    {
                        MAX_HELD_EXPANSION.check(bytes, position - self.object_start)?;
                    }
                    self.depth = self.depth.saturating_sub(1);
                }
                b',' => self.count_value(position)?,
                b':' => {
                    self.footprint.add_key(self.key.len() as u64);
                    self.is_after_key = true;
                }
                _ => {}
            }
            *at += 1;
        }
        if is_last && self.depth > 0 {
            return Err(Fault::truncated("before its last bracket is closed"));
        }
        if is_last && *at < text.len() {
            return Err(Fault::truncated("inside a string"));
        }
        Ok(())
    }

    fn count_string(&mut self, string: &str, position: u64) {
        let key = self.is_after_key.then_some(self.key.as_str());
        if position >= self.checked_to {
            self.footprint.add_string(key, string);
        }
        if !self.is_after_key {
            string.clone_into(&mut self.key);
        }
    }

    fn count_value(&mut self, position: u64) -> Result<()> {
        self.is_after_key = false;
        self.footprint.add_value(position < self.checked_to);
        self.deep_copies += (self.footprint.open_objects()).saturating_sub(FREE_JSON_NESTING);
        if self.deep_copies > MAX_DEEP_JSON_COPIES {
            return Err(Fault::limit(format!(
                "values nested deeper than {FREE_JSON_NESTING} objects pass the limit of \
                 {MAX_DEEP_JSON_COPIES} extra levels in all"
            )));
        }
        Ok(())
    }

    /// The length of the string that `text` starts with, once that and any context are whole.
    fn string(&mut self, text: &str, is_last: bool, position: u64) -> Result<Option<usize>> {
        let Some(length) = string_length(text.as_bytes()) else {
            return Ok(None);
        };
        if length > MAX_JSON_STRING_BYTES {
            return Err(Fault::limit(format!(
                "a string passes the length limit of {MAX_JSON_STRING_BYTES} bytes"
            )));
        }
        let (string, after) = text.split_at(length);
        if position < self.checked_to || !is_context_key(string) {
            return Ok(Some(length));
        }
        let Some(value) = after.trim_ascii_start().strip_prefix(':') else {
            return Ok((is_last || !after.trim_ascii_start().is_empty()).then_some(length));
        };
        let mut values = serde_json::Deserializer::from_str(value).into_iter::<Value>();
        match values.next() {
            Some(Ok(context)) => {
                check_token(values.byte_offset())?;
                self.footprint.add_context(Context::measure(&context)?);
                self.has_own_vocabulary |= value[..values.byte_offset()].contains("\"@vocab\"");
                self.checked_to =
                    position + (text.len() - value.len() + values.byte_offset()) as u64;
                Ok(Some(length))
            }
            Some(Err(error)) if error.to_string().starts_with("recursion limit") => Err(
                Fault::limit("an @context passes the nesting limit of 127 levels"),
            ),
            Some(Err(error)) if error.to_string().starts_with("number out of range") => {
                Err(Fault::invalid("an @context holds a number out of range"))
            }
            // The parser will say what is wrong, and where.
            Some(Err(error)) if !error.is_eof() => Ok(Some(length)),
            _ => Ok(is_last.then_some(length)),
        }
    }
}

fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut end = 1;
    loop {
        end += memchr2(b'"', b'\\', bytes.get(end..)?)?;
        if bytes[end] == b'"' {
            return Some(end + 1);
        }
        end += 2;
    }
}

fn is_context_key(string: &str) -> bool {
    string == "\"@context\""
        || (string.len() <= 50
            && string.as_bytes().contains(&b'\\')
            && serde_json::from_str::<String>(string).is_ok_and(|key| key == "@context"))
}

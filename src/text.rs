//! Users' text: decoded on its way in, and made harmless on its way to a terminal or a log.
//!
//! [`decoder`] turns bytes in any encoding into UTF-8, and asks [`evidence`] whether bytes that
//! contradict their declaration are UTF-8 on purpose. [`escape`] is for text that is shown.

mod decoder;
mod evidence;

use std::borrow::Cow;
use std::io::{self, Read};

pub(crate) use decoder::Decoder;

/// The largest grammar, query or update that is read. Each is held whole while it is parsed.
pub(crate) const MAX_TEXT_BYTES: u64 = 256 << 20;

/// Text, and what had to be guessed to get it.
#[derive(Debug)]
pub(crate) struct Decoded {
    pub(crate) text: String,
    pub(crate) warning: Option<String>,
}

/// Why bytes gave no text.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DecodeError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("line {line}: the text is not valid {encoding}; it is truncated or damaged")]
    Malformed { line: u64, encoding: &'static str },
    #[error("line {line}: the encoding {label} is not known; convert the text to UTF-8 with iconv")]
    Unknown { line: u64, label: String },
    #[error("the text passes the size limit of {MAX_TEXT_BYTES} bytes")]
    TooLarge,
}

/// Decodes a whole grammar, query or request body. `charset` is what HTTP declares, if anything.
pub(crate) fn decode(bytes: &[u8], charset: Option<&str>) -> Result<Decoded, DecodeError> {
    let (mut decoder, body) = Decoder::new(bytes, charset);
    let mut text = String::new();
    decoder.decode(body, true, &mut text)?;
    let guesses: Vec<_> = decoder
        .take_guesses()
        .map(|guess| format!("line {}: {}", guess.line, guess.message))
        .collect();
    let warning = (!guesses.is_empty()).then(|| guesses.join("; "));
    Ok(Decoded { text, warning })
}

/// Reads and decodes at most [`MAX_TEXT_BYTES`].
pub(crate) fn read(reader: impl Read) -> Result<Decoded, DecodeError> {
    let mut bytes = Vec::new();
    if reader.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_TEXT_BYTES {
        return Err(DecodeError::TooLarge);
    }
    decode(&bytes, None)
}

/// Spells out every character that could move the cursor, start a line or reorder the text.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    escape_where(text, is_control)
}

/// Like [`escape`], for a message that has lines of its own.
pub(crate) fn escape_lines(text: &str) -> Cow<'_, str> {
    escape_where(text, |c| c != '\n' && is_control(c))
}

fn is_control(c: char) -> bool {
    // The ranges are the line and paragraph separators and the bidirectional overrides.
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn escape_where(text: &str, is_escaped: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&is_escaped) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        match c {
            _ if !is_escaped(c) => escaped.push(c),
            '\n' | '\r' | '\t' => escaped.extend(c.escape_default()),
            _ => escaped.push_str(&format!("\\u{:04X}", u32::from(c))),
        }
    }
    escaped.into()
}

/// The values of an expression for all 256 bytes, for scanners that look a byte up.
macro_rules! byte_table {
    (|$byte:ident| $value:expr) => {{
        let mut $byte = 0_u8;
        let mut table = [$value; 256];
        while $byte < u8::MAX {
            $byte += 1;
            table[$byte as usize] = $value;
        }
        table
    }};
}
pub(crate) use byte_table;

/// The line reached in a text that comes in pieces. LF, CR and CRLF each end a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineCounter {
    pub(crate) line: u64,
    after_cr: bool,
}

impl LineCounter {
    pub(crate) fn at(line: u64) -> Self {
        Self {
            line,
            after_cr: false,
        }
    }

    #[must_use]
    pub(crate) fn after(self, text: &[u8]) -> Self {
        let Some(&last) = text.last() else {
            return self;
        };
        let ends = memchr::memchr_iter(b'\n', text).count()
            + memchr::memchr_iter(b'\r', text)
                .filter(|&at| text.get(at + 1) != Some(&b'\n'))
                .count()
            - usize::from(self.after_cr && text[0] == b'\n');
        Self {
            line: self.line + ends as u64,
            after_cr: last == b'\r',
        }
    }
}

/// The number of line ends in a text that is not cut inside one.
pub(crate) fn line_ends(text: &str) -> u64 {
    // Most texts here are short and have none. Without a branch, this is faster than `memchr`.
    if !(text.bytes()).fold(false, |any, byte| any | (byte < b' ')) {
        return 0;
    }
    LineCounter::at(0).after(text.as_bytes()).line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_spelt_out() {
        let text = "é\u{1b}[2J\t\r\n\u{9b}\u{202e}";
        assert_eq!(escape(text), r"é\u001B[2J\t\r\n\u009B\u202E");
        assert_eq!(escape_lines(text), "é\\u001B[2J\\t\\r\n\\u009B\\u202E");
    }

    #[test]
    fn lines_count_the_same_wherever_the_text_is_cut() {
        let text = b"a\r\nb\rc\n\r\r\n";
        for cut in 0..text.len() {
            let (head, tail) = text.split_at(cut);
            assert_eq!(LineCounter::at(1).after(head).after(tail).line, 6);
        }
    }

    #[test]
    fn a_guess_names_its_line_and_encoding() {
        let decoded = decode(b"a\r\ntigr\xE9 \xC3\xA9", None).unwrap();
        assert_eq!(decoded.text, "a\r\ntigré é");
        assert_eq!(
            decoded.warning.unwrap(),
            "line 2: not UTF-8, read as windows-1252 (Latin-1)"
        );
    }

    /// The text, which must be the same wherever the bytes are cut.
    fn decoded(bytes: &[u8], charset: Option<&str>) -> String {
        let whole = decode(bytes, charset).unwrap().text;
        for cut in bytes.len().saturating_sub(40)..bytes.len() {
            let (mut decoder, body) = Decoder::new(bytes, charset);
            let mut text = String::new();
            decoder.decode(&body[..cut], false, &mut text).unwrap();
            decoder.decode(&body[cut..], true, &mut text).unwrap();
            assert_eq!(text, whole);
        }
        whole
    }

    #[test]
    fn legacy_text_may_be_utf8_by_chance() {
        let far = format!("é{}", " ".repeat(1 << 17));
        for text in ["«\u{A0}café\u{A0}»", "„Spaß“", "CAFÉ\u{A0}: thé"] {
            for text in [text.to_owned(), format!("{far}{text}")] {
                let bytes = encoding_rs::WINDOWS_1252.encode(&text).0;
                assert_eq!(decoded(&bytes, None), text);
            }
        }
    }

    #[test]
    fn utf8_may_be_pasted_into_legacy_text() {
        for pasted in ["à Ó œ", "α и ёл", "猫 ’ 😺"] {
            let bytes = [b"\xE9 ", pasted.as_bytes()].concat();
            assert_eq!(decoded(&bytes, None), format!("é {pasted}"));
        }
    }

    #[test]
    fn chance_does_not_overrule_a_declaration() {
        let far = format!("猫{}动物", " ".repeat(1 << 17));
        for (charset, text) in [
            ("gb2312", far.as_str()),
            ("windows-1250", "Úžice"),
            ("latin1", "CAFÉ\u{A0}:"),
        ] {
            let encoding = encoding_rs::Encoding::for_label(charset.as_bytes()).unwrap();
            assert_eq!(decoded(&encoding.encode(text).0, Some(charset)), text);
        }
    }

    #[test]
    fn text_that_overruled_a_wide_encoding_must_stay_utf8() {
        let text = format!("老虎猫{}", " ".repeat(1 << 17));
        let bytes = [text.as_bytes(), b"\xB6\xAF"].concat();
        let error = decode(&bytes, Some("gb2312")).unwrap_err().to_string();
        assert!(error.contains("not valid UTF-8"), "{error}");
    }

    #[test]
    fn a_charset_is_obeyed() {
        let decoded = decode(b"\xEA\xEE\xF2", Some("windows-1251")).unwrap();
        assert_eq!((decoded.text.as_str(), decoded.warning), ("кот", None));
    }
}

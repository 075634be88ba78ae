//! Bytes in any encoding to UTF-8, a piece at a time.
//!
//! The bytes have the last word: a byte-order mark or the zeros of UTF-16 overrule a declaration,
//! and so does text that is declared in a legacy encoding but is plainly UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::evidence::{LOOKAHEAD, first_character, lone_chance, overrules};
use super::{DecodeError, LineCounter};

/// An encoding is judged on this many bytes, from the first that is not ASCII.
const SAMPLE_BYTES: usize = 64 << 10;

/// A place where the text was not read as it was declared.
#[derive(Debug)]
pub(crate) struct Guess {
    pub(crate) line: u64,
    pub(crate) message: String,
}

/// Decodes one text.
pub(crate) struct Decoder {
    mode: Mode,
    /// A declared encoding that there is no decoder for. Only UTF-8 is safe to read then.
    unknown: Option<String>,
    /// What the last piece left: the start of a character, or of the sample.
    carry: Vec<u8>,
    lines: LineCounter,
    guesses: Vec<Guess>,
}

enum Mode {
    /// All so far was ASCII. A legacy encoding may be declared, under this label.
    Undecided(Option<(&'static Encoding, String)>),
    /// A byte that is not UTF-8 leads to [`Mode::Mixed`], or with no `fallback` is an error.
    Utf8 {
        fallback: Option<&'static Encoding>,
    },
    /// Text in `fallback`, but for what is UTF-8, since files get pasted together.
    Mixed {
        fallback: &'static Encoding,
        fell_back: bool,
        /// Whether the last character was UTF-8 beyond ASCII.
        after_utf8: bool,
    },
    Utf32 {
        big_endian: bool,
    },
    Other(encoding_rs::Decoder),
}

impl Mode {
    const UTF_8: Self = Self::Utf8 {
        fallback: Some(WINDOWS_1252),
    };

    fn mixed(fallback: &'static Encoding) -> Self {
        Self::Mixed {
            fallback,
            fell_back: false,
            after_utf8: false,
        }
    }

    fn other(encoding: &'static Encoding) -> Self {
        Self::Other(encoding.new_decoder_without_bom_handling())
    }

    /// The mode that the first bytes prove, its name, and the length of the byte-order mark.
    fn evident(head: &[u8]) -> Option<(Self, &'static str, usize)> {
        let utf32 = |big_endian, mark| Some((Self::Utf32 { big_endian }, "UTF-32", mark));
        let utf16 = |encoding, mark| Some((Self::other(encoding), "UTF-16", mark));
        match head {
            [0xEF, 0xBB, 0xBF, ..] => Some((Self::UTF_8, "UTF-8", 3)),
            [0xFF, 0xFE, 0, 0, ..] => utf32(false, 4),
            [0, 0, 0xFE, 0xFF, ..] => utf32(true, 4),
            [0xFF, 0xFE, ..] => utf16(UTF_16LE, 2),
            [0xFE, 0xFF, ..] => utf16(UTF_16BE, 2),
            [9..=126, 0, 0, 0, ..] => utf32(false, 0),
            [0, 0, 0, 9..=126, ..] => utf32(true, 0),
            [9..=126, 0, ..] => utf16(UTF_16LE, 0),
            [0, 9..=126, ..] => utf16(UTF_16BE, 0),
            _ => None,
        }
    }
}

impl Decoder {
    /// Chooses an encoding from the start of a text, and returns that start without its mark.
    pub(crate) fn new<'a>(head: &'a [u8], charset: Option<&str>) -> (Self, &'a [u8]) {
        // Clients send `charset=utf-8` whatever the file holds, so XML's own word goes first then.
        let label = match charset {
            Some(charset) if encoding_named(charset) != Some(UTF_8) => Some(charset.to_owned()),
            _ => xml_encoding(head),
        };
        let legacy = label
            .as_deref()
            .and_then(encoding_named)
            .filter(|encoding| encoding.output_encoding() != UTF_8);
        let (mode, read_as, mark) = match (Mode::evident(head), legacy, &label) {
            (Some((mode, name, mark)), ..) => (mode, Some(name), mark),
            (None, Some(declared), Some(label)) if declared.is_ascii_compatible() => {
                (Mode::Undecided(Some((declared, label.clone()))), None, 0)
            }
            (None, Some(declared), _) => (Mode::other(declared), None, 0),
            (None, None, _) => (Mode::Undecided(None), Some("UTF-8"), 0),
        };
        let mut decoder = Self {
            mode,
            unknown: label.clone().filter(|label| {
                read_as == Some("UTF-8")
                    && encoding_named(label).is_none()
                    && !bare_label(label).starts_with("utf")
            }),
            carry: Vec::new(),
            lines: LineCounter::at(1),
            guesses: Vec::new(),
        };
        if decoder.unknown.is_some() {
            decoder.mode = Mode::Utf8 { fallback: None };
        }
        if let (Some(label), Some(name)) = (label, read_as)
            && !is_label_of(&label, name)
        {
            decoder.guess("", format!("declared {label}, read as {name}"));
        }
        (decoder, &head[mark..])
    }

    /// Appends the text of `bytes` to `out`.
    pub(crate) fn decode(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        out: &mut String,
    ) -> Result<(), DecodeError> {
        let mut joined = std::mem::take(&mut self.carry);
        let bytes = if joined.is_empty() {
            bytes
        } else {
            joined.extend_from_slice(bytes);
            &joined
        };
        let start = out.len();
        let left = self.append(bytes, is_last, out, start);
        self.lines = self.lines.after(&out.as_bytes()[start..]);
        self.carry = left.map(<[u8]>::to_vec).map_err(|encoding| {
            let line = self.lines.line;
            match self.unknown.take() {
                Some(label) => DecodeError::Unknown { line, label },
                None => DecodeError::Malformed { line, encoding },
            }
        })?;
        Ok(())
    }

    /// Whether text is held back until the sample is whole.
    pub(crate) fn is_sampling(&self) -> bool {
        matches!(self.mode, Mode::Undecided(_)) && !self.carry.is_empty()
    }

    pub(crate) fn take_guesses(&mut self) -> impl Iterator<Item = Guess> {
        self.guesses.drain(..)
    }

    fn guess(&mut self, text_before: &str, message: String) {
        let line = self.lines.after(text_before.as_bytes()).line;
        self.guesses.push(Guess { line, message });
    }

    /// Returns the bytes that must wait for the next piece, or the encoding that they break.
    fn append<'a>(
        &mut self,
        mut bytes: &'a [u8],
        is_last: bool,
        out: &mut String,
        start: usize,
    ) -> Result<&'a [u8], &'static str> {
        loop {
            match &mut self.mode {
                Mode::Undecided(declared) => {
                    bytes = append_ascii(bytes, out);
                    if bytes.is_empty() || (bytes.len() < SAMPLE_BYTES && !is_last) {
                        return Ok(bytes);
                    }
                    let (sample, invalid) = split_utf8(&bytes[..bytes.len().min(SAMPLE_BYTES)]);
                    let is_cut = sample.len() < bytes.len() && bytes.len() < SAMPLE_BYTES;
                    let is_utf8 = !invalid && !is_cut;
                    self.mode = match declared.take() {
                        None if is_utf8 => Mode::UTF_8,
                        None => Mode::mixed(WINDOWS_1252),
                        Some((declared, label)) if is_utf8 && overrules(sample, declared) => {
                            self.guess(&out[start..], format!("declared {label}, read as UTF-8"));
                            let fallback = Some(declared).filter(|it| it.is_single_byte());
                            Mode::Utf8 { fallback }
                        }
                        Some((declared, _)) => Mode::other(declared),
                    };
                }
                Mode::Utf8 { fallback } => {
                    let (valid, invalid) = split_utf8(bytes);
                    out.push_str(valid);
                    bytes = &bytes[valid.len()..];
                    if bytes.is_empty() || !(invalid || is_last) {
                        return Ok(bytes);
                    }
                    self.mode = Mode::mixed(fallback.ok_or("UTF-8")?);
                }
                Mode::Mixed {
                    fallback,
                    fell_back,
                    after_utf8,
                } => {
                    *after_utf8 &= !bytes.first().is_some_and(u8::is_ascii);
                    bytes = append_ascii(bytes, out);
                    if bytes.is_empty() || (bytes.len() < LOOKAHEAD && !is_last) {
                        return Ok(bytes);
                    }
                    let utf8 =
                        first_character(bytes).filter(|_| *after_utf8 || !lone_chance(bytes));
                    *after_utf8 = utf8.is_some();
                    if let Some(character) = utf8 {
                        out.push(character);
                        bytes = &bytes[character.len_utf8()..];
                        continue;
                    }
                    let fallback = *fallback;
                    if !std::mem::replace(fell_back, true) {
                        self.guess(&out[start..], not_utf8(fallback));
                    }
                    out.push_str(&fallback.decode_without_bom_handling(&bytes[..1]).0);
                    bytes = &bytes[1..];
                }
                Mode::Utf32 { big_endian } => {
                    let (units, rest) = bytes.as_chunks();
                    for &unit in units {
                        let code = if *big_endian {
                            u32::from_be_bytes(unit)
                        } else {
                            u32::from_le_bytes(unit)
                        };
                        out.push(char::from_u32(code).ok_or("UTF-32")?);
                    }
                    return if is_last && !rest.is_empty() {
                        Err("UTF-32")
                    } else {
                        Ok(rest)
                    };
                }
                Mode::Other(decoder) => {
                    out.reserve(bytes.len() + 16);
                    let (result, read) =
                        decoder.decode_to_string_without_replacement(bytes, out, is_last);
                    bytes = &bytes[read..];
                    match result {
                        DecoderResult::InputEmpty => return Ok(bytes),
                        DecoderResult::OutputFull => {}
                        DecoderResult::Malformed(..) => return Err(decoder.encoding().name()),
                    }
                }
            }
        }
    }
}

/// Returns what follows the ASCII that `bytes` start with.
fn append_ascii<'a>(bytes: &'a [u8], out: &mut String) -> &'a [u8] {
    let (ascii, rest) = bytes.split_at(Encoding::ascii_valid_up_to(bytes));
    out.push_str(split_utf8(ascii).0);
    rest
}

fn not_utf8(fallback: &'static Encoding) -> String {
    let alias = if fallback == WINDOWS_1252 {
        " (Latin-1)"
    } else {
        ""
    };
    format!("not UTF-8, read as {}{alias}", fallback.name())
}

/// The UTF-8 that `bytes` starts with, and whether what follows is wrong rather than cut short.
fn split_utf8(bytes: &[u8]) -> (&str, bool) {
    match str::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(error) => (
            str::from_utf8(&bytes[..error.valid_up_to()]).unwrap_or_default(),
            error.error_len().is_some(),
        ),
    }
}

/// The encoding in an XML declaration, in whatever width it is written.
fn xml_encoding(head: &[u8]) -> Option<String> {
    let ascii: String = head
        .iter()
        .take(1024)
        .filter(|byte| byte.is_ascii_graphic())
        .map(|&byte| char::from(byte))
        .collect();
    let (declaration, _) = ascii.strip_prefix("<?xml")?.split_once('>')?;
    let (_, value) = declaration.split_once("encoding=")?;
    value.split(['"', '\'']).nth(1).map(str::to_ascii_uppercase)
}

/// Also knows the spellings of Java and Python, such as `ISO8859_1`, `latin-1` and `MacRoman`.
fn encoding_named(label: &str) -> Option<&'static Encoding> {
    let bare = bare_label(label);
    let alias = match bare.as_str() {
        "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "ansi" => "windows-1252",
        other => other,
    };
    [label, &label.replace('_', "-"), alias]
        .into_iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}

fn is_label_of(label: &str, unicode_encoding: &str) -> bool {
    let label = encoding_named(label).map_or(label, |known| known.name());
    let label = bare_label(label).replace("ucs4", "utf32");
    label.contains(&bare_label(unicode_encoding))
}

fn bare_label(label: &str) -> String {
    label.to_ascii_lowercase().replace(['-', '_'], "")
}

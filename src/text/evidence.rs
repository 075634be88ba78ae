//! Whether bytes that are valid UTF-8 were meant as UTF-8. A few can be so by chance.

use encoding_rs::{Encoding, WINDOWS_1252};

/// In windows-1252: the ellipsis, quotes, dashes, `™`, `®`, the no-break space and the soft hyphen.
const AFTER_A_WORD: &[u8] = b"\x85\x8B\x91\x92\x93\x94\x96\x97\x99\x9B\xA0\xAB\xAD\xAE\xBB";

/// Latin letters end here. In windows-1252 their UTF-8 starts with `Â`, `Ã`, `Ä` or `Å`, which
/// hardly end a word.
const LAST_LATIN: char = '\u{17F}';

/// One Chinese character in seven is valid UTF-8 in GB2312, so four are by chance in 1 text of 2,500.
const CONVINCING_BYTES: usize = 8;

/// Enough bytes for [`lone_chance`] to see two characters.
pub(super) const LOOKAHEAD: usize = 8;

/// The character beyond ASCII that `bytes` start with in UTF-8.
pub(super) fn first_character(bytes: &[u8]) -> Option<char> {
    let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next()?;
    chunk.valid().chars().next().filter(|c| !c.is_ascii())
}

/// Whether `bytes` start with one character on its own that may be legacy text.
pub(super) fn lone_chance(bytes: &[u8]) -> bool {
    first_character(bytes)
        .is_some_and(|c| is_chance(c) && first_character(&bytes[c.len_utf8()..]).is_none())
}

/// Whether windows-1252 reads the UTF-8 of `c` as the end of a word, such as `ß“` or `é »`.
fn is_chance(c: char) -> bool {
    let mut bytes = [0; 4];
    let trail = &c.encode_utf8(&mut bytes).as_bytes()[1..];
    c > LAST_LATIN && trail.iter().all(|byte| AFTER_A_WORD.contains(byte))
}

/// Whether a sample that is valid UTF-8 shows a declaration to be wrong.
pub(super) fn overrules(sample: &str, declared: &'static Encoding) -> bool {
    let mut characters = sample.chars().filter(|c| !c.is_ascii());
    // Templates declare Latin-1 whatever follows. Other encodings are declared on purpose.
    if declared == WINDOWS_1252 {
        return !characters.all(is_chance);
    }
    characters.clone().map(char::len_utf8).sum::<usize>() >= CONVINCING_BYTES
        || (declared.is_single_byte() && characters.any(|c| c <= LAST_LATIN))
        || declared.decode_without_bom_handling(sample.as_bytes()).1
}

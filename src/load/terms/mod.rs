//! Invalid IRIs and language tags, made valid so that they can be queried, dumped and read again.
//!
//! This file has the repairs themselves. [`check`] applies them to a whole quad and warns of them,
//! and [`blank_nodes`] keeps the blank nodes of different files apart.

pub(super) mod blank_nodes;
pub(super) mod check;

use std::fmt::Write;

use oxilangtag::LanguageTag;
use oxiri::IriRef;

use crate::load::error::excerpt;
use crate::text::byte_table;

/// 0 for a byte that stands for itself in a path, a query and a fragment, 1 for `#`, else 2.
/// So the bytes of a plain IRI add up to at most 1, which can be checked without a branch.
static IRREGULARITY: [u8; 256] = byte_table!(|byte| match byte {
    ..=b' ' | b'"' | b'%' | b'<' | b'>' | b'['..=b'^' | b'`' | b'{'..=b'}' | 0x7F.. => 2,
    b'#' => 1,
    _ => 0,
});

/// The bytes of a host's name.
static IS_HOST: [bool; 256] =
    byte_table!(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-'));

/// How many bytes at the start can be added to the path, query or fragment of any valid IRI.
#[inline]
pub(crate) fn plain_run(bytes: &[u8]) -> usize {
    let is_special = |&byte: &u8| IRREGULARITY[usize::from(byte)] > 0;
    bytes.iter().position(is_special).unwrap_or(bytes.len())
}

/// The length of the scheme, if there is one.
fn scheme_length(iri: &[u8]) -> Option<usize> {
    let ends_scheme = |byte: &u8| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte);
    let end = iri.iter().position(ends_scheme)?;
    (iri[end] == b':' && iri[0].is_ascii_alphabetic()).then_some(end)
}

pub(crate) fn is_absolute(iri: &str) -> bool {
    scheme_length(iri.as_bytes()).is_some()
}

/// A quick proof that an IRI is valid and absolute. It fails on some that are.
pub(crate) fn is_plain_iri(iri: &str) -> bool {
    let mut rest = match iri.as_bytes() {
        [b'h', b't', b't', b'p', b':', rest @ ..] => rest,
        bytes => match scheme_length(bytes) {
            Some(scheme) => &bytes[scheme + 1..],
            None => return false,
        },
    };
    if let Some(authority) = rest.strip_prefix(b"//") {
        let is_host = |&&byte: &&u8| IS_HOST[usize::from(byte)];
        rest = &authority[authority.iter().take_while(is_host).count()..];
        if !matches!(rest.first(), None | Some(b'/' | b'#')) {
            return false;
        }
    }
    let irregularity = |&byte: &u8| usize::from(IRREGULARITY[usize::from(byte)]);
    rest.iter().map(irregularity).sum::<usize>() <= 1
}

/// If an absolute or relative IRI is invalid: the same trimmed, with what may not stand where it
/// does percent-encoded.
pub(crate) fn repair_iri(iri: &str) -> Option<String> {
    if is_plain_iri(iri) || IriRef::parse(iri).is_ok() {
        return None;
    }
    let iri = iri.trim_ascii();
    let (scheme, mut rest) = iri.split_at(scheme_length(iri.as_bytes()).map_or(0, |end| end + 1));
    let mut repaired = scheme.to_owned();
    let segment_end = |text: &str| text.find(['/', '?', '#']).unwrap_or(text.len());
    if let Some(after_slashes) = rest.strip_prefix("//") {
        let authority;
        (authority, rest) = rest.split_at(2 + segment_end(after_slashes));
        if IriRef::parse(authority).is_ok() {
            repaired.push_str(authority);
        } else {
            let port = authority.trim_end_matches(|c: char| c.is_ascii_digit());
            let host = port.strip_suffix(':').unwrap_or(authority);
            encode(host, ":@", &mut repaired);
            repaired.push_str(&authority[host.len()..]);
        }
    } else if scheme.is_empty() {
        let first_segment;
        (first_segment, rest) = rest.split_at(segment_end(rest));
        encode(first_segment, ":", &mut repaired);
    }
    let (path, fragment) = rest.split_at(rest.find('#').map_or(rest.len(), |hash| hash + 1));
    encode(path.trim_end_matches('#'), "", &mut repaired);
    if path.ends_with('#') {
        repaired.push('#');
    }
    encode(fragment, "", &mut repaired);
    Some(repaired)
}

fn encode(text: &str, also: &str, out: &mut String) {
    for (at, c) in text.char_indices() {
        let character = &text[at..at + c.len_utf8()];
        let is_allowed = match c {
            '%' => starts_with_hex_pair(&text[at + 1..]),
            _ if c.is_ascii() => plain_run(character.as_bytes()) == 1 && !also.contains(c),
            _ => IriRef::parse(character).is_ok(),
        };
        if is_allowed {
            out.push(c);
        } else {
            out.extend(character.bytes().map(percent_encoding::percent_encode_byte));
        }
    }
}

pub(crate) fn starts_with_hex_pair(text: &str) -> bool {
    matches!(text.as_bytes(), [a, b, ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit())
}

/// If a language tag is invalid: the tag that was meant, as `en-gb` for `en_GB`, or else a
/// private-use tag that spells it. A blank tag becomes the empty one, which means no language.
pub(crate) fn repair_language(tag: &str) -> Option<String> {
    if LanguageTag::parse(tag).is_ok() {
        return None;
    }
    let subtags = tag.split(|c: char| !c.is_alphanumeric());
    let subtags: Vec<_> = subtags.filter(|subtag| !subtag.is_empty()).collect();
    let meant = subtags.join("-").to_ascii_lowercase();
    if meant.is_empty() || LanguageTag::parse(meant.as_str()).is_ok() {
        return Some(meant);
    }
    let mut private = "x".to_owned();
    for subtag in meant.split('-') {
        let mut ascii = String::new();
        for c in subtag.chars() {
            if c.is_ascii() {
                ascii.push(c);
            } else {
                write!(ascii, "{:x}", u32::from(c)).ok();
            }
        }
        for piece in ascii.as_bytes().chunks(8) {
            private.push('-');
            private.extend(piece.iter().copied().map(char::from));
        }
    }
    Some(private)
}

pub(crate) fn describe_iri(iri: &str, repaired: &str) -> String {
    let (iri, repaired) = (excerpt(iri), excerpt(repaired));
    format!("invalid IRI <{iri}>, read as <{repaired}>")
}

pub(crate) fn describe_language(tag: &str, repaired: &str) -> String {
    let (tag, repaired) = (excerpt(tag), excerpt(repaired));
    if repaired.is_empty() {
        return format!("invalid language tag \"{tag}\", read as no language");
    }
    format!("invalid language tag \"{tag}\", read as \"{repaired}\"")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn only_what_is_wrong_is_encoded() {
        for (iri, repaired) in [
            ("http://a/é[1] b?c=d#e", "http://a/é%5B1%5D%20b?c=d#e"),
            ("http://a/100%/%41#b#c", "http://a/100%25/%41#b%23c"),
            ("http://[::1]:80/a b", "http://[::1]:80/a%20b"),
            ("http://a b:80/", "http://a%20b:80/"),
            ("http://a:b/", "http://a%3Ab/"),
            (" http://a/\n", "http://a/"),
            (":a/b:c", "%3Aa/b:c"),
        ] {
            assert_eq!(repair_iri(iri).unwrap(), repaired);
        }
    }

    #[test]
    fn tags_become_what_was_meant() {
        for (tag, repaired) in [
            ("en_GB", "en-gb"),
            (" en ", "en"),
            ("Portuguese", "x-portugue-se"),
            ("é", "x-e9"),
        ] {
            assert_eq!(repair_language(tag).unwrap(), repaired);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_iri_ends_up_valid(iri in r"(a:|a://|//)?([a1/:@#?%.\[\] é\u{e000}]|[ -~]){0,9}") {
            prop_assert!(!is_plain_iri(&iri) || oxiri::Iri::parse(iri.as_str()).is_ok());
            let valid = repair_iri(&iri).unwrap_or(iri);
            prop_assert!(IriRef::parse(valid.as_str()).is_ok(), "{valid}");
        }

        #[test]
        fn every_tag_ends_up_valid(tag in "[aeXZ1_é .-]{0,14}") {
            let valid = repair_language(&tag).unwrap_or(tag);
            prop_assert!(valid.is_empty() || LanguageTag::parse(valid.as_str()).is_ok());
        }
    }
}

//! Every format in every encoding.

use encoding_rs::{Encoding, WINDOWS_1252};

use super::*;
use crate::load::input::CHUNK_BYTES;

fn wide(text: &str) -> [Vec<u8>; 4] {
    let utf32 = || text.chars().map(u32::from);
    [
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        utf32().flat_map(u32::to_le_bytes).collect(),
        utf32().flat_map(u32::to_be_bytes).collect(),
    ]
}

fn declared(label: &str, value: &str) -> String {
    let body = described(&format!("<p>{value}</p>"));
    format!("<?xml version='1.0' encoding = '{label}'?>{body}")
}

#[test]
fn unicode_needs_no_mark_and_no_warning() {
    let (expected, files) = samples();
    for (name, text) in files {
        let text = text.replace(" encoding=\"UTF-8\"", "");
        for end in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{FEFF}"] {
                let text = format!("{mark}{}", text.replace('\n', end));
                assert_eq!(clean(&name, &text), expected, "{name}");
                for bytes in wide(&text) {
                    assert_eq!(clean(&name, &bytes), expected, "{name}");
                    assert_refused(&name, &bytes[..bytes.len() - 1], "truncated");
                }
            }
        }
    }
}

#[test]
fn legacy_bytes_load_with_a_warning_and_their_line() {
    let (expected, files) = samples();
    for (name, text) in files {
        let text = format!("{}{text}", "\r\n".repeat(CHUNK_BYTES));
        let line = text[..text.find('é').unwrap()].lines().count();
        let bytes = WINDOWS_1252.encode(&text).0;
        let loaded = load(&name, &bytes);
        assert_eq!(loaded.lines(), expected);
        let warning = format!("{name}, line {line}: not UTF-8, read as windows-1252 (Latin-1)");
        assert_eq!(loaded.warnings(), [warning.as_str()]);
        assert!(
            try_load(&name, &bytes, &options().strict())
                .unwrap_err()
                .starts_with(&warning)
        );
    }
}

#[test]
fn declarations_are_obeyed_unless_the_bytes_say_otherwise() {
    for (label, name, value) in [
        ("ISO8859_2", "iso-8859-2", "żółć"),
        ("Cp1251", "windows-1251", "кошка"),
        ("MacRoman", "macintosh", "tigré"),
        ("Shift_JIS", "shift_jis", "ねこ表"),
        ("GB2312", "gbk", "老虎猫"),
    ] {
        let encoding = Encoding::for_label(name.as_bytes()).unwrap();
        let (text, expected) = (
            declared(label, value),
            [format!("<urn:s> <urn:p> \"{value}\"")],
        );
        assert_eq!(clean("a", encoding.encode(&text).0), expected);

        let turtle = format!("{} .", expected[0]);
        let bytes = encoding.encode(&turtle).0;
        let media_type = format!("text/turtle; Charset=\"{label}\"");
        let source = Source::reader("upload", &*bytes).with_media_type(&media_type);
        assert_eq!(
            load_all([source], &options().strict()).unwrap().lines(),
            expected
        );

        for (bytes, actual) in [(text.as_bytes(), "UTF-8"), (&wide(&text)[0], "UTF-16")] {
            let loaded = load("a", bytes);
            assert_eq!(loaded.lines(), expected);
            assert!(loaded.warnings()[0].ends_with(&format!(
                "declared {}, read as {actual}",
                label.to_uppercase()
            )));
        }
    }
}

#[test]
fn a_character_may_straddle_two_chunks() {
    let line = "<urn:s> <urn:p> \"é€😺\"";
    for shift in 15..30 {
        let padded =
            |width: usize| format!("#{}\n{line} .", " ".repeat(CHUNK_BYTES / width - shift));
        assert_eq!(clean("a", padded(1)), [line]);
        assert_eq!(clean("a", &wide(&padded(2))[0]), [line]);
    }
}

#[test]
fn the_format_is_found_while_the_encoding_is_still_open() {
    let text = described(&format!("<p>a</p>{}", " ".repeat(3 * CHUNK_BYTES)));
    let text = format!("<é:RDF {}", &text["<rdf:RDF ".len()..]).replace("rdf:", "é:");
    let text = text.replace("xmlns:rdf", "xmlns:é");
    assert_eq!(clean("a", text), ["<urn:s> <urn:p> \"a\""]);
}

#[test]
fn joined_files_may_keep_their_marks() {
    let file = "\u{FEFF}<urn:s> <urn:p> \"\u{FEFF}\" .\n";
    for name in ["a.nt", "a.ttl"] {
        assert_eq!(
            clean(name, file.repeat(2)),
            ["<urn:s> <urn:p> \"\u{FEFF}\""; 2]
        );
    }
}

#[test]
fn an_unknown_encoding_is_not_guessed_at() {
    let text = declared("cp437", "é");
    assert_eq!(load("a", &text).lines(), ["<urn:s> <urn:p> \"é\""]);
    assert_refused(
        "a",
        WINDOWS_1252.encode(&text).0,
        "line 2: the encoding CP437 is not known",
    );
}

#[test]
fn a_file_may_start_in_japanese_and_end_in_ctrl_z() {
    let text = format!("#{}\n<urn:s> <urn:p> <urn:o> .\r\n\u{1A}", "猫".repeat(300));
    for bytes in wide(&text) {
        assert_eq!(clean("a", bytes), ["<urn:s> <urn:p> <urn:o>"]);
    }
}

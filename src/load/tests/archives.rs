//! Zip archives, from files and from streams.

use std::io::Write;

use super::*;
use crate::load::LoadErrorKind;

/// Sizes and checksums follow the data, as in the archives of macOS and Java.
fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, bytes) in files {
        let file = archive.new_file(*name).compression_method(8.into());
        let (mut entry, config) = file.start().unwrap();
        let encoder = flate2::write::DeflateEncoder::new(&mut entry, Default::default());
        let mut writer = config.wrap(encoder);
        writer.write_all(bytes).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

const TURTLE: &[u8] = b"_:a <urn:p> <#o> .";

#[test]
fn an_archive_loads_like_a_directory() {
    let bytes = zip(&[
        ("zoo/b c.ttl", TURTLE),
        ("zoo/b c.obo", b"[Term]\nid: A:1"),
        ("zoo/a.ofn", b"Ontology(<urn:a>)"),
        ("zoo/d.ttl", TURTLE),
        ("zoo/catalog-v001.xml", b"<catalog xmlns='urn:x'/>"),
        ("README", b"Read me."),
        ("__MACOSX/zoo/._d.ttl", b"\0\x05"),
    ]);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("zoo.zip");
    std::fs::write(&path, &bytes).unwrap();
    let at_its_address = LoadOptions {
        base_iri: None,
        ..options()
    };
    let from_file = load_all([Source::path(&path)], &at_its_address).unwrap();
    assert!(from_file.lines()[1].ends_with("/zoo.zip/zoo/b%20c.ttl#o>"));

    let loaded = load("zoo", bytes);
    let second = "_:b2 <urn:p> <http://base/dir/file#o>";
    assert_eq!(loaded.lines()[1..], [&*second.replace("b2", "b1"), second]);
    assert_eq!((loaded.quads.len(), from_file.quads.len()), (3, 3));
    let notes = loaded.report.notes.join("\n");
    for skipped in ["README", "zoo/b c.obo", "zoo/zoo/catalog-v001.xml"] {
        assert!(notes.contains(skipped), "{notes}");
    }
}

#[test]
fn a_lone_file_may_have_any_name() {
    assert_eq!(clean("a.owl", zip(&[("download", TURTLE)])).len(), 1);
}

#[test]
fn what_is_wrong_with_an_archive_is_named() {
    let broken = zip(&[
        ("a.ttl", TURTLE),
        ("b.ttl", b"\n<s> ."),
        ("c.omn", b"Class: ("),
    ]);
    let error = try_load("z", broken, &options()).unwrap_err();
    assert!(
        error.contains("z/b.ttl, line 2") && error.contains("z/c.omn, line 1"),
        "{error}"
    );
    assert_refused("z", zip(&[]), "holds no file with an RDF suffix");
    assert_refused(
        "z",
        zip(&[("[Content_Types].xml", b"<a/>")]),
        "office document",
    );
    assert_refused("z", zip(&[("a.zip", &zip(&[]))]), "packed again");

    let whole = zip(&[("a.ttl", TURTLE)]);
    for cut in 4..whole.len() {
        assert_refused("z", &whole[..cut], "truncated or damaged");
    }
    let directory = whole.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    for (offset, cause) in [(8, "encrypted"), (10, "method 9"), (16, "wrong checksum")] {
        let mut bytes = whole.clone();
        bytes[directory + offset] ^= 1;
        assert_refused("z", bytes, cause);
    }
}

#[test]
fn the_limit_on_size_is_for_all_files_together() {
    let blanks = [b' '; 4000];
    let bytes = zip(&[("a.ttl", &blanks), ("b.ttl", &blanks)]);
    let within = |limit| {
        let options = LoadOptions {
            max_bytes: Some(limit),
            ..options()
        };
        load_all([Source::reader("z", &bytes[..])], &options)
    };
    within(8000).unwrap();
    assert_eq!(within(7999).unwrap_err().kind(), LoadErrorKind::TooLarge);
}

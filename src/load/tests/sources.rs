//! Compression, directories, blank nodes and progress.

use std::fs;
use std::io::Write;

use super::*;
use crate::budget::Interrupt;
use crate::load::LoadErrorKind;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn compressed(bytes: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(bytes).unwrap();

    [
        ("gzip", gzip(bytes)),
        ("bzip2", bzip2.finish().unwrap()),
        ("xz", stored_xz(bytes, 0)),
        (
            "zstd",
            ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest),
        ),
    ]
}

/// An xz file of one uncompressed chunk, since only the decoder is built.
/// It asks for a window of `2^(12 + window / 2)` bytes.
fn stored_xz(bytes: &[u8], window: u8) -> Vec<u8> {
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    let number = |n: usize| match u8::try_from(n) {
        Ok(small @ ..128) => vec![small],
        _ => vec![n.to_le_bytes()[0] | 0x80, u8::try_from(n >> 7).unwrap()],
    };
    let padded = |mut bytes: Vec<u8>| {
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes
    };
    let (flags, header) = ([0, 1], [2, 0, 0x21, 1, window, 0, 0, 0]);
    let size = u16::try_from(bytes.len() - 1).unwrap().to_be_bytes();
    let block = [&header[..], &crc(&header), &[1], &size, bytes, &[0]].concat();
    let index = padded([vec![0, 1], number(block.len() + 4), number(bytes.len())].concat());
    let footer = [u8::try_from(index.len() / 4).unwrap(), 0, 0, 0, 0, 1];
    let start = [
        &b"\xFD7zXZ\0"[..],
        &flags,
        &crc(&flags),
        &padded(block),
        &crc(bytes),
    ]
    .concat();
    [
        &start[..],
        &index,
        &crc(&index),
        &crc(&footer),
        &footer,
        b"YZ",
    ]
    .concat()
}

#[test]
fn compression_is_found_by_its_magic_bytes() {
    let (expected, files) = samples();
    for (_, text) in files {
        let (head, tail) = text.as_bytes().split_at(text.len() / 2);
        for ((_, head), (_, tail)) in compressed(head).into_iter().zip(compressed(tail)) {
            let joined = [head, tail].concat();
            assert_eq!(clean("a", &joined), expected);
            assert_eq!(clean("a", [gzip(&joined), vec![0; 9]].concat()), expected);
        }
    }
    let zstd = &compressed(b"<urn:s> <urn:p> 1 .")[3].1;
    assert_eq!(
        clean("a", [b"\x50\x2A\x4D\x18\x01\0\0\0?", &zstd[..]].concat()).len(),
        1
    );
}

#[test]
fn cut_or_damaged_compression_is_refused() {
    for (codec, mut bytes) in compressed("<urn:s> <urn:p> <urn:o> .\n".repeat(4).as_bytes()) {
        let twice = bytes.repeat(2);
        for cut in (1..twice.len()).filter(|&cut| cut != bytes.len()) {
            assert_refused("a.nt", &twice[..cut], if cut >= 6 { codec } else { "" });
        }
        let near_the_end = bytes.len() - 3;
        bytes[near_the_end] ^= 1;
        assert_refused("a.nt", bytes, codec);
    }
}

#[test]
fn decompression_has_limits() {
    let text = b"<urn:s> <urn:p> <urn:o> .\n".repeat(100);
    for (_, bytes) in compressed(&text) {
        let load_within = |limit: usize| {
            let max_bytes = Some(limit as u64);
            load_all(
                [Source::reader("a", &bytes[..])],
                &LoadOptions {
                    max_bytes,
                    ..options()
                },
            )
        };
        assert_eq!(
            load_within(text.len().max(bytes.len()))
                .unwrap()
                .quads
                .len(),
            100
        );
        assert_eq!(
            load_within(text.len() - 1).unwrap_err().kind(),
            LoadErrorKind::TooLarge
        );
    }
    assert_eq!(clean("a", stored_xz(&text, 32)).len(), 100);
    assert_refused("a", stored_xz(&text, 33), "xz window passes the limit");
}

#[test]
fn a_large_compressed_file_is_read_ahead_to_its_end() {
    let mut random = fastrand::Rng::with_seed(1);
    let lines = (0..30_000).map(|_| format!("<urn:s> <urn:p> <urn:{:x}> .\n", random.u128(..)));
    let bytes = gzip(lines.collect::<String>().as_bytes());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.nt.gz");
    let load_file = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        load_all([Source::path(&path)], &options())
    };
    assert_eq!(load_file(&bytes).unwrap().quads, load("a", &bytes).quads);
    assert!(
        load_file(&bytes[..bytes.len() - 1])
            .unwrap_err()
            .to_string()
            .contains("truncated")
    );
    assert!(load_file(&[]).unwrap_err().to_string().contains("empty"));
}

#[test]
fn a_directory_gives_its_rdf_files_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let load_root = || load_all([Source::path(root)], &LoadOptions::default());
    assert!(
        load_root()
            .unwrap_err()
            .to_string()
            .contains("holds no file")
    );
    fs::create_dir_all(root.join("b c/.git")).unwrap();
    for (name, bytes) in [
        ("a.TTL.gz", gzip(b"<> <urn:p> 1 .")),
        ("b c/[d].owl", b"<#e> <urn:p> 2 .".to_vec()),
        ("b c/.git/f.ttl", b"hidden".to_vec()),
        ("catalog-v001.xml", b"<catalog xmlns='urn:oasis'/>".to_vec()),
        ("g.json", br#"{"@id": "g", "urn:p": 3}"#.to_vec()),
        ("README.md", b"words".to_vec()),
    ] {
        fs::write(root.join(name), bytes).unwrap();
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink(root, root.join("loop")).unwrap();
    let loaded = load_root().unwrap();
    let subjects: Vec<_> = loaded
        .quads
        .iter()
        .map(|it| it.subject.to_string())
        .collect();
    let address = |name| format!("<{}{name}>", url::Url::from_directory_path(root).unwrap());
    assert_eq!(
        subjects,
        ["a.TTL.gz", "b%20c/%5Bd%5D.owl#e", "g"].map(address)
    );
    let notes = loaded.report.notes;
    assert!(
        notes[0].ends_with("README.md") && notes[1].contains("catalog"),
        "{notes:?}"
    );

    fs::write(root.join("h.owl"), "<html>").unwrap();
    assert!(
        load_root()
            .unwrap_err()
            .to_string()
            .contains("h.owl: this is an HTML page")
    );
}

#[test]
fn blank_nodes_are_apart_per_file_and_per_load() {
    let text = &b"_:a <urn:p> _:a .\n_:a <urn:p> <<( [] <urn:p> _:a )>> ."[..];
    let twice = || [Source::reader("a", text), Source::reader("a", text)];
    assert_eq!(
        load_all(twice(), &options()).unwrap().lines(),
        [
            "_:b1 <urn:p> <<( _:b2 <urn:p> _:b1 )>>",
            "_:b1 <urn:p> _:b1",
            "_:b3 <urn:p> <<( _:b4 <urn:p> _:b3 )>>",
            "_:b3 <urn:p> _:b3"
        ]
    );
    let fresh = || load_all(twice(), &LoadOptions::default()).unwrap().quads;
    let subjects = [fresh(), fresh()]
        .concat()
        .into_iter()
        .map(|quad| quad.subject);
    assert_eq!(subjects.collect::<std::collections::HashSet<_>>().len(), 4);
}

#[test]
fn the_hook_can_stop_a_load_that_gives_no_quads() {
    let comments = "# nothing\n".repeat(100_000);
    let mut loader = Loader::new([Source::reader("a", comments.as_bytes())], &options())
        .unwrap()
        .on_progress(|progress| match progress.bytes_read {
            ..500_000 => Ok(()),
            _ => Err(Interrupt::Cancelled),
        });
    let kind = loader.next_quad().unwrap_err().kind();
    assert_eq!(kind, LoadErrorKind::Interrupted(Interrupt::Cancelled));
    assert!(loader.next().is_none());
}

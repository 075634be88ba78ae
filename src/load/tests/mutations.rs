//! Seeded property tests on files that are damaged, or cut into chunks, at random places.

use oxigraph::io::RdfParser;

use super::*;
use crate::load::input::CHUNK_BYTES;

/// Files that use most of their syntax. The fuzzer starts from them too.
const SEEDS: [(&str, &str); 4] = [
    (
        "a.trig",
        include_str!("../../../fuzz/seeds/input/rich.trig"),
    ),
    ("a.nq", include_str!("../../../fuzz/seeds/input/rich.nq")),
    ("a.rdf", include_str!("../../../fuzz/seeds/input/rich.rdf")),
    (
        "a.jsonld",
        include_str!("../../../fuzz/seeds/input/rich.jsonld"),
    ),
];

fn mutate(text: &str, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..random.usize(1..4) {
        let (at, from) = (random.usize(..bytes.len()), random.usize(..text.len()));
        let end = bytes.len().min(at + random.usize(..4));
        let new = match random.u8(..4) {
            0 => vec![],
            1 => vec![random.u8(..)],
            2 => vec![*random.choice(b"<>\"'\\&%#@_:[]{}() \r\n").unwrap()],
            _ => text.bytes().skip(from).take(random.usize(..30)).collect(),
        };
        bytes.splice(at..end, new);
    }
    bytes
}

#[test]
fn a_mutated_file_gives_valid_quads_or_an_error() {
    let mut random = fastrand::Rng::with_seed(1);
    let ontologies = owl::SEEDS.map(|(name, text, _)| (name, text));
    for (name, text) in SEEDS.into_iter().chain(ontologies) {
        let mut loads = 0;
        for _ in 0..1500 {
            let bytes = mutate(text, &mut random);
            let shown = String::from_utf8_lossy(&bytes);
            match try_load(name, &bytes, &options()) {
                Ok(loaded) => {
                    loads += 1;
                    let dumped = dump(&loaded.quads, RdfFormat::NQuads);
                    let again = RdfParser::from_format(RdfFormat::NQuads).for_slice(&dumped);
                    let again: Result<Vec<_>, _> = again.collect();
                    assert_eq!(again.ok(), Some(loaded.quads), "{shown}");
                }
                Err(error) => assert!(!error.contains(char::is_control), "{shown}"),
            }
        }
        assert!((50..1400).contains(&loads), "{name}: {loads}");
    }
}

#[test]
fn whatever_oxigraph_reads_of_turtle_is_read_alike() {
    let mut random = fastrand::Rng::with_seed(2);
    for (name, text) in &SEEDS[..2] {
        let format = parse_format(&name[2..]).unwrap();
        let parser = RdfParser::from_format(format)
            .with_base_iri("http://base/dir/file")
            .unwrap();
        let mut compared = 0;
        for _ in 0..1000 {
            let bytes = mutate(text, &mut random);
            let theirs: Result<Vec<_>, _> = parser.clone().for_slice(&bytes).collect();
            if let (Ok(theirs), Ok(shown)) = (theirs, str::from_utf8(&bytes)) {
                compared += 1;
                let ours = try_load(name, &bytes, &options()).expect(shown);
                assert_eq!(canonical(ours.quads), canonical(theirs), "{shown}");
            }
        }
        assert!(compared > 50, "{name}: {compared}");
    }
}

#[test]
fn a_chunk_may_end_anywhere() {
    for (name, text) in SEEDS {
        // A comment at the end of the first line pads the file.
        let (first, rest) = text.split_at(text.find('\n').unwrap() + 1);
        let rest = rest.replace("dirt", "di rt").replace('\n', "\r\n");
        let expected = load(name, format!("{first}{rest}"));
        assert_eq!(expected.warnings().len(), 1);
        let comment = match name {
            "a.rdf" => ["<!--", "-->"],
            "a.jsonld" => ["\"@", "\": null,"],
            _ => ["#", ""],
        };
        let (first, line_end) = first.split_at(first.len() - 1);
        for cut in 0..rest.len() {
            let padding = "x".repeat(CHUNK_BYTES - first.len() - comment.concat().len() - cut - 1);
            let [open, close] = comment;
            let loaded = load(
                name,
                format!("{first}{open}{padding}{close}{line_end}{rest}"),
            );
            assert_eq!(loaded.quads, expected.quads, "{name} {cut}");
            assert_eq!(loaded.warnings(), expected.warnings(), "{name} {cut}");
        }
    }
}

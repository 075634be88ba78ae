//! Files as people save them.

use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::net::TcpListener;
use std::num::NonZeroUsize;

use oxcfpq::{Database, LoadOptions, Options};
use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdfs;
use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;

use super::*;

const INPUTS: &str = "tests/suite/load/inputs";
const ZOO: &str = "http://example.org/zoo#";
const OBO_ZOO: &str = "http://purl.obolibrary.org/obo/ZOO_";

fn triples_of(file: &str, flags: &[&str]) -> Outcome {
    let mut command = oxcfpq();
    command.args(["query", "--query", EVERYTHING, "--results-format", "nt"]);
    Outcome::of(
        command
            .args(flags)
            .arg("--data")
            .arg(format!("{INPUTS}/{file}")),
    )
}

/// What `expected.tsv` says that a message names, in the message's words.
fn words_for(file: &str) -> &'static [&'static str] {
    match file {
        "utf16-declared-utf8-bytes.rdf" => &["declared UTF-16, read as UTF-8"],
        "utf8-declared-latin1-bytes.rdf" => &["line 5: not UTF-8", "windows-1252"],
        "latin1.ttl" => &["line 4: not UTF-8", "windows-1252"],
        "iri-brackets.ttl" => &["line 5:", "<http://example.org/zoo#pen[2]>"],
        "iri-brackets.rdf" => &["line 9:", "<http://example.org/zoo#pen[2]>"],
        "iri-space.rdf" => &["line 9:", "<http://example.org/dog care.pdf>"],
        "lang-underscore.ttl" => &["line 5:", "en_GB"],
        "lang-underscore.rdf" => &["line 9:", "en_GB"],
        "duplicate-id.rdf" => &["line 9:", "repeated rdf:ID \"Cat\""],
        "html-page.owl" => &["an HTML page, not RDF; download the raw file"],
        "lfs-pointer.ttl" => &["a Git LFS pointer"],
        "truncated.rdf" => &["the file ends before </rdf:RDF>"],
        "empty.rdf" => &["the file is empty"],
        "two-nodes-in-property.rdf" => &["line 11:", "two nodes inside one property element"],
        _ => panic!("{file} needs no message"),
    }
}

#[test]
fn every_sample_has_its_expected_outcome() {
    let clean = triples_of("clean.ttl", &[]);
    let rows: Vec<_> = include_str!("inputs/expected.tsv")
        .lines()
        .skip(1)
        .collect();
    assert_eq!(rows.len(), 42);
    for row in rows {
        let [file, expected, count, _] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}");
        };
        let outcome = triples_of(file, &[]);
        let stderr = &outcome.stderr;
        if expected == "load" {
            assert_eq!(stderr, "", "{file}");
        } else {
            for words in words_for(file).iter().chain([&file]) {
                assert!(stderr.contains(words), "{words}: {stderr}");
            }
            assert_eq!(triples_of(file, &["--strict"]).status, Some(1), "{file}");
        }
        if expected == "refuse" {
            assert_eq!((outcome.status, &*outcome.stdout), (Some(1), ""), "{file}");
            continue;
        }
        assert_eq!(
            stderr.starts_with("warning: "),
            expected != "load",
            "{file}"
        );
        let triples = outcome.sorted_lines();
        assert_eq!(triples.len().to_string(), count, "{file}");
        let holds = |triple: &str| match file {
            // It has its own IRIs for the classes, and no label.
            "obo-format.obo" if triple.contains("label") => true,
            "obo-format.obo" => triples.contains(&&*triple.replace(ZOO, OBO_ZOO)),
            _ => triples.contains(&triple),
        };
        assert!(clean.sorted_lines().into_iter().all(holds), "{file}");
    }
    assert!(
        triples_of("attribute-newline.rdf", &[])
            .stdout
            .contains("\"Barks loudly\"")
    );
    let multiline = triples_of("crlf-multiline.rdf", &[]).stdout;
    assert!(multiline.contains("\\n") && !multiline.contains("\\r"));
}

#[test]
fn standard_input_may_be_compressed() {
    let path = format!("{}/{INPUTS}/xz.rdf.xz", env!("CARGO_MANIFEST_DIR"));
    let mut command = oxcfpq();
    command.args([
        "pairs",
        "--data",
        "-",
        "--grammar",
        "same-generation",
        "--count",
    ]);
    assert_eq!(
        Outcome::of(command.stdin(File::open(path).unwrap())).sorted_lines(),
        ["13"]
    );
}

#[test]
fn a_refusal_leaves_the_store_as_it_was() {
    let folder = folder_with(&[
        ("a.ttl", b"<urn:s> <urn:p> 1 ."),
        ("b.ttl", b"<urn:s> <urn:p> 2 . <urn:s> <urn:p>"),
    ]);
    let database = Database::new(Store::new().unwrap());
    let error = database.load(&folder).unwrap_err().to_string();
    assert!(error.contains("b.ttl, line 1: the file ends"), "{error}");
    assert!(database.store().is_empty().unwrap());
}

#[test]
fn a_second_thread_changes_nothing_in_a_load() {
    let plain = (0..10_000).map(|i| format!("<urn:{i}> <urn:p> <urn:{}> .\n", i / 2));
    let rich = "[] <urn:q> <<( [] <urn:a b> 'c'@en )>> . <urn:h> { [] a 1 }\n".repeat(2000);
    let text = String::from_iter(plain) + &rich;
    let options = LoadOptions::default().with_graph(NamedNode::new("urn:g").unwrap());
    let [one, two] = [1, 2].map(|threads| {
        let threads = Options::new().with_threads(NonZeroUsize::new(threads).unwrap());
        let database = Database::with_options(Store::new().unwrap(), threads).unwrap();
        let load = |text: &str| database.load_from_reader("a", text.as_bytes(), &options);
        let error = load(&format!("{text}<urn:s> ; .")).unwrap_err().to_string();
        assert!(error.starts_with("a, line 12001,"), "{error}");
        assert!(database.store().is_empty().unwrap());
        let report = load(&text).unwrap();
        let quads: Vec<_> = database.store().iter().map(Result::unwrap).collect();
        assert_eq!((report.quads, quads.len()), (14_000, 14_000));
        (quads, report.warnings[0].to_string())
    });
    assert!(one == two);
}

#[test]
fn what_a_second_thread_loads_reaches_a_cached_closure() {
    let threads = Options::new().with_threads(NonZeroUsize::new(2).unwrap());
    let database = Database::with_options(Store::new().unwrap(), threads).unwrap();
    let reaches_after = |text: &str| {
        (database.load_from_reader("a", text.as_bytes(), &LoadOptions::default())).unwrap();
        let answer = database.query("ASK { ?x cfpq:path ('<urn:p> <urn:p>' ?y) }");
        matches!(answer.unwrap(), QueryResults::Boolean(true))
    };
    assert!(!reaches_after("<urn:a> <urn:p> <urn:b> ."));
    let padding = "<urn:s> <urn:q> <urn:o> .\n".repeat(10_000);
    assert!(reaches_after(&(padding + "<urn:b> <urn:p> <urn:c> .")));
}

#[test]
fn what_loaded_is_written_and_read_again_unchanged() {
    let dirty = r#"<urn:s[1]> <http://a/p> "a\r\n "@en_GB, " ", <a b>, "1"^^<urn:t|> ."#;
    let beyond_xml = format!(r#"{dirty} <urn:s> <http://a/1> "\u001B" ."#);
    let folder = folder_with(&[
        ("dirty.ttl", dirty.as_bytes()),
        ("beyond-xml.ttl", beyond_xml.as_bytes()),
    ]);
    let convert = |file: &str, format: &str, flags: &[&str]| {
        let query = [
            "query",
            "--query",
            EVERYTHING,
            "--results-format",
            format,
            "--data",
            file,
        ];
        run_in(&folder, &[&query, flags].concat())
    };
    for format in ["nt", "nq", "ttl", "trig", "n3", "rdf", "jsonld"] {
        let (source, triples) = if format == "rdf" {
            ("dirty.ttl", 4)
        } else {
            ("beyond-xml.ttl", 5)
        };
        let expected = convert(source, "nt", &[]);
        assert_eq!(expected.sorted_lines().len(), triples);
        let file = format!("dump.{format}");
        fs::write(
            folder.path().join(&file),
            convert(source, format, &[]).stdout,
        )
        .unwrap();
        let again = convert(&file, "nt", &["--strict"]);
        assert_eq!(again.sorted_lines(), expected.sorted_lines(), "{format}");
    }
}

#[test]
fn grammars_and_queries_come_in_any_encoding() {
    let grammar = "# Tigré\rS -> <urn:é>\r  <urn:é>\r";
    let query = "# Tigré\rASK { <urn:a> grammar:g <urn:c> }\r";
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| {
            format!("\u{FEFF}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ];
    for (index, encode) in encodings.into_iter().enumerate() {
        let folder = folder_with(&[
            ("a.ttl", "<urn:a> <urn:é> [ <urn:é> <urn:c> ] .".as_bytes()),
            ("g.cfg", &encode(grammar)),
            ("q.rq", &encode(query)),
        ]);
        let arguments = [
            "query",
            "--data",
            "a.ttl",
            "--grammar",
            "g.cfg",
            "--query-file",
            "q.rq",
        ];
        let outcome = run_in(&folder, &arguments);
        assert_eq!(outcome.sorted_lines(), ["true"]);
        let is_latin1 = index == 3;
        assert_eq!(
            outcome.stderr.matches("not UTF-8").count(),
            2 * usize::from(is_latin1)
        );
        let strict = run_in(&folder, &[&arguments[..], &["--strict"]].concat());
        assert_eq!(strict.status, Some(is_latin1.into()));
    }
}

#[test]
fn nothing_is_fetched() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let site = format!("http://{}", listener.local_addr().unwrap());
    let xml = format!(
        "<!DOCTYPE C SYSTEM '{site}/dtd' [<!ENTITY e SYSTEM '{site}/entity'>]>
         <C xmlns='urn:x:'><p>&e;</p></C>"
    );
    let json = format!(r#"{{"@context": "{site}/context", "urn:p": 1}}"#);
    let turtle = format!("<> <http://www.w3.org/2002/07/owl#imports> <{site}/import> .");
    let folder = folder_with(&[
        ("a.rdf", xml.as_bytes()),
        ("b.jsonld", json.as_bytes()),
        ("c.ttl", turtle.as_bytes()),
    ]);
    let query = [
        "query",
        "--strict",
        "--data",
        ".",
        "--query",
        EVERYTHING,
        "--results-format",
        "nt",
    ];
    let outcome = run_in(&folder, &query);
    assert_eq!(outcome.sorted_lines().len(), 4);
    assert!(
        outcome
            .stderr
            .lines()
            .all(|line| line.starts_with("note: "))
    );
    for skipped in ["dtd", "entity", "context", "import"] {
        assert!(
            outcome.stderr.contains(&format!("{site}/{skipped}")),
            "{}",
            outcome.stderr
        );
    }
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn json_ld_that_breaks_its_parser_is_refused() {
    let json =
        br#"{"@context": {"g": {"@id": "urn:g", "@container": "@graph"}}, "g": {"@list": []}}"#;
    let folder = folder_with(&[("a.jsonld", json)]);
    let outcome = run_in(
        &folder,
        &["query", "--data", "a.jsonld", "--query", "ASK {}"],
    );
    assert_eq!(outcome.status, Some(1));
    assert!(
        outcome
            .stderr
            .starts_with("error: a.jsonld: the JSON-LD has a shape")
    );
}

#[test]
fn an_update_loads_ontologies_and_archives() {
    for file in [
        "obo-format.obo",
        "functional.owl",
        "owlxml.owl",
        "zip.owl.zip",
    ] {
        let body = fs::read(format!("{}/{INPUTS}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let update = format!("LOAD <http://{}/latest>", listener.local_addr().unwrap());
        let server = std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            let mut head = BufReader::new(&stream).lines();
            head.find(|line| line.as_ref().unwrap().is_empty());
            write!(
                stream,
                "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n",
                body.len()
            )
            .unwrap();
            stream.write_all(&body).unwrap();
        });
        let store = Store::new().unwrap();
        let options = Options::new().with_remote_load(true);
        let database = Database::with_options(store.clone(), options).unwrap();
        database.update(&update).unwrap();
        server.join().unwrap();
        let edges = store.quads_for_pattern(None, Some(rdfs::SUB_CLASS_OF), None, None);
        assert_eq!(edges.count(), 5, "{file}");
    }
}

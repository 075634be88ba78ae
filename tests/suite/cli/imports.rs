//! Working directories: imports, catalogs, one ontology in two syntaxes, and several broken files.

use std::io::ErrorKind;
use std::net::TcpListener;

use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Database, LoadOptions};

use super::{Desk, Outcome};
use crate::server::running::{Server, TURTLE};

/// Writes the ontology `<http://e.org/NAME>`, which holds the one class `:NAME` under a blank node.
fn write_ontology(desk: &Desk, file: &str, name: &str, imports: &[&str]) {
    let imports: String = imports
        .iter()
        .map(|iri| format!("; owl:imports <{iri}>"))
        .collect();
    desk.write(
        file,
        format!(
            "PREFIX owl: <http://www.w3.org/2002/07/owl#>
         <http://e.org/{name}> a owl:Ontology ; owl:versionIRI <http://e.org/v1/{name}> {imports} .
         <urn:{name}> <http://www.w3.org/2000/01/rdf-schema#subClassOf> [] ."
        ),
    );
}

fn write_catalog(desk: &Desk, file: &str, entries: &str) {
    let namespace = "urn:oasis:names:tc:entity:xmlns:xml:catalog";
    desk.write(
        file,
        format!("<?xml version='1.0'?>\n<catalog xmlns='{namespace}'>{entries}</catalog>"),
    );
}

/// The classes that `flags` load, each as often as its file was read, and stderr.
#[track_caller]
fn load(desk: &Desk, flags: &str) -> (String, String) {
    let query = "SELECT ?c { ?c rdfs:subClassOf [] } ORDER BY ?c";
    let Outcome {
        status,
        stdout,
        stderr,
    } = desk.feed(&format!("query --results-format csv {flags}"), query);
    assert_eq!(status, Some(0), "{stderr}");
    let classes: Vec<_> = stdout
        .lines()
        .filter_map(|line| line.strip_prefix("urn:"))
        .collect();
    (classes.join(" "), stderr)
}

#[test]
fn imports_are_followed_through_every_kind_of_catalog_entry_and_a_cycle() {
    let desk = Desk::new();
    write_ontology(
        &desk,
        "src/a.ttl",
        "a",
        &["http://x.org/b?1&2", "http://x.org/tree/d.ttl"],
    );
    write_ontology(
        &desk,
        "far/my b.ttl",
        "b",
        &["http://x.org/c", "http://e.org/a", "http://x.org/a"],
    );
    write_ontology(&desk, "far/c.ttl", "c", &[]);
    write_ontology(&desk, "tree/d.ttl", "d", &["../far/e.ttl"]);
    write_ontology(&desk, "far/e.ttl", "e", &[]);
    write_catalog(
        &desk,
        "src/catalog-v001.xml",
        "
        <!-- <uri name='http://x.org/c' uri='a.ttl'/> -->
        <group xml:base='../far/'><uri name='http://x.org/b?1&amp;2' uri='my%20b.ttl'/></group>
        <uri name='http://x.org/a' uri='a.ttl'/>
        <rewriteURI uriStartString='http://x.org/tree/' rewritePrefix='../tree/'/>
        <nextCatalog catalog='more.xml'/>",
    );
    write_catalog(
        &desk,
        "src/more.xml",
        "<uri name='http://x.org/c' uri='../far/c.ttl'/> <nextCatalog catalog='catalog-v001.xml'/>",
    );
    let loaded = load(&desk, "--data src/a.ttl --follow-imports --strict");
    assert_eq!(loaded, ("a b c d e".into(), String::new()));
    let count = "pairs --data src/a.ttl --follow-imports --grammar ancestors --count";
    assert_eq!(desk.run(count).quiet(), "5\n");
}

#[test]
fn without_a_catalog_an_import_is_the_neighbour_that_declares_it() {
    let desk = Desk::new();
    write_ontology(
        &desk,
        "a.ttl",
        "a",
        &["http://e.org/b#", "http://e.org/v1/c"],
    );
    write_ontology(&desk, "b.ttl", "named-like-b", &[]);
    write_ontology(&desk, "modules/one.ttl", "b", &["http://e.org/d"]);
    write_ontology(&desk, "two.ttl", "c", &[]);
    write_ontology(&desk, "three.ttl", "d", &[]);
    desk.write("broken.ttl", "<unclosed");
    // `--format` is about the named files alone.
    desk.write(
        "e.rdf",
        "<Ontology xmlns='http://www.w3.org/2002/07/owl#' \
        xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' rdf:about='http://e.org/e'/>",
    );
    // OWL 1 gives an import a type, which does not make this file that ontology.
    desk.write(
        "f.ttl",
        "PREFIX owl: <http://www.w3.org/2002/07/owl#>
        <urn:f> owl:imports <http://e.org/a>, <http://e.org/e> . <http://e.org/a> a owl:Ontology .",
    );
    for flags in [
        "--data a.ttl",
        "--data f.ttl --format ttl",
        "--data a.ttl two.ttl",
    ] {
        let loaded = load(&desk, &format!("{flags} --follow-imports"));
        assert_eq!(loaded, ("a b c d".into(), String::new()), "{flags}");
    }
}

#[test]
fn without_the_flag_one_short_note_names_it_and_only_what_is_not_loaded() {
    let desk = Desk::new();
    for n in 0..100 {
        let imports = [
            format!("http://e.org/m{}", (n + 1) % 100),
            format!("http://x.org/{n}"),
        ];
        write_ontology(
            &desk,
            &format!("all/{n}.ttl"),
            &format!("m{n}"),
            &[&imports[0], &imports[1]],
        );
    }
    let (_, note) = load(&desk, "--data all --strict");
    assert!(
        note.starts_with("note: ") && note.lines().count() == 1 && note.len() < 300,
        "{note}"
    );
    assert!(
        note.contains("and 97 more; --follow-imports") && !note.contains("e.org"),
        "{note}"
    );
    assert_eq!(load(&desk, "--data all/0.ttl").0, "m0");

    write_catalog(
        &desk,
        "all/catalog-v001.xml",
        &(0..100)
            .map(|n| format!("<uri name='http://x.org/{n}' uri='0.ttl'/>"))
            .collect::<String>(),
    );
    assert!(!load(&desk, "--data all").1.contains("owl:imports"));
}

#[test]
fn a_missing_import_is_a_warning_and_no_address_is_opened() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let site = format!("http://{}", listener.local_addr().unwrap());
    let desk = Desk::new();
    desk.write("notes.txt", "not an ontology");
    write_ontology(
        &desk,
        "a.ttl",
        "a",
        &[&format!("{site}/b"), "http://x.org/c", "notes.txt"],
    );
    write_catalog(
        &desk,
        "catalog-v001.xml",
        &format!("<uri name='http://x.org/c' uri='{site}/c'/>"),
    );
    let (classes, warnings) = load(&desk, "--data a.ttl --follow-imports");
    assert_eq!(classes, "a");
    assert_eq!(
        warnings.matches("warning: a.ttl: the import <").count(),
        3,
        "{warnings}"
    );
    desk.feed("query --data a.ttl --follow-imports --strict", "ASK {}")
        .assert_fails(1, &["a.ttl", "the import <"]);
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn a_broken_catalog_is_a_warning_and_a_broken_import_undoes_the_load() {
    let desk = Desk::new();
    write_ontology(&desk, "a.ttl", "a", &["http://e.org/b"]);
    write_ontology(&desk, "b.ttl", "b", &[]);
    for catalog in [
        "<catalog><uri name='x'".to_owned(),
        "<catalog>".into(),
        "<group>".repeat(100_000),
    ] {
        desk.write("catalog-v001.xml", catalog);
        let (classes, warning) = load(&desk, "--data a.ttl --follow-imports");
        assert_eq!(classes, "a b");
        assert!(
            warning.starts_with("warning: a.ttl: cannot read")
                && warning.contains("catalog-v001.xml"),
            "{warning}"
        );
    }
    desk.write("b.ttl", desk.read("b.ttl") + " <unclosed");
    let database = Database::new(Store::new().unwrap());
    let error = database.load_with_options(
        desk.0.path().join("a.ttl"),
        &LoadOptions::default().follow_imports(),
    );
    assert!(error.unwrap_err().to_string().contains("b.ttl, line 3"));
    assert!(database.store().is_empty().unwrap());
}

#[test]
fn the_endpoint_follows_the_imports_of_its_data_but_not_of_an_upload() {
    let desk = Desk::new();
    write_ontology(&desk, "a.ttl", "a", &["http://e.org/b"]);
    write_ontology(&desk, "b.ttl", "b", &[]);
    write_ontology(&desk, "c.ttl", "c", &[]);
    let address = url::Url::from_file_path(desk.0.path().join("c.ttl")).unwrap();
    write_ontology(
        &desk,
        "upload.txt",
        "upload",
        &["http://e.org/c", address.as_str()],
    );
    let server = Server::run(&mut desk.command("serve --data a.ttl --follow-imports"));
    server
        .send("POST", "/store?default", &[TURTLE], desk.read("upload.txt"))
        .expect(204);
    let classes = server.rows("SELECT ?c { ?c rdfs:subClassOf [] } ORDER BY ?c");
    assert_eq!(classes, ["urn:a", "urn:b", "urn:upload"]);
}

#[test]
fn reports_and_settings_do_not_keep_a_directory_from_loading() {
    let desk = Desk::new();
    write_ontology(&desk, "all/a.ttl.txt", "a", &[]);
    desk.write(
        "all/profile.owl.txt",
        "OWL 2 DL Profile Report: in profile\n",
    );
    desk.write("all/build.xml", "<project/>\n");
    let (classes, notes) = load(&desk, "--data all --strict");
    assert_eq!(classes, "a");
    assert_eq!(notes.matches("skipped as not RDF").count(), 2, "{notes}");
    desk.write("all/b.ttl.txt", "PREFIX : <urn:>\n\n:a :b .");
    desk.feed("query --data all", "ASK {}")
        .assert_fails(1, &["b.ttl.txt, line 3"]);
}

#[test]
fn the_error_names_every_broken_file() {
    let desk = Desk::new();
    write_ontology(&desk, "all/b.ttl", "b", &[]);
    desk.write("all/a.ttl", "<urn:a> <urn:b> .");
    desk.write("all/c.owl", "<!DOCTYPE html><html></html>");
    desk.write("all/deep/d.nt", "<urn:a> <urn:b> <urn:c> .\n<urn:a> .");
    desk.write("all/pom.xml", "<project xmlns='urn:maven'/>");
    let outcome = desk.feed("query --data all", "ASK {}");
    outcome.assert_fails(
        1,
        &[
            "3 files",
            "a.ttl, line 1",
            "c.owl: this is an HTML page",
            "d.nt, line 2",
        ],
    );
    assert!(!outcome.stderr.contains("b.ttl") && !outcome.stderr.contains("pom"));
}

#[test]
fn a_file_in_an_owl_syntax_gives_way_to_an_rdf_file_with_its_stem() {
    let desk = Desk::new();
    let functional =
        |name| format!("Ontology(<http://e.org/{name}> SubClassOf(<urn:{name}> <urn:top>))");
    write_ontology(&desk, "all/a.v1.ttl", "a", &[]);
    desk.write(
        "all/a.v1.ofn.gz",
        crate::support::gzip(functional("twin").as_bytes()),
    );
    desk.write("all/a.v1.owl", functional("twin"));
    desk.write("all/a.v2.ofn", functional("b"));
    desk.write("all/below/a.v1.ofn", functional("c"));
    desk.write("all/below/a.v1.xml", "<project xmlns='urn:maven'/>");
    let (classes, notes) = load(&desk, "--data all --strict");
    assert_eq!(classes, "a b c");
    assert!(
        notes.contains("same stem: a.v1.ofn.gz, a.v1.owl\n"),
        "{notes}"
    );
    assert_eq!(load(&desk, "--data all/a.v1.ttl all/a.v1.owl").0, "a twin");
}

#[test]
fn an_import_in_obo_is_followed() {
    let desk = Desk::new();
    let header = "format-version: 1.2\nontology:";
    let import = "import: http://purl.obolibrary.org/obo/low.obo";
    desk.write(
        "high.obo",
        format!("{header} high\n{import}\n\n[Term]\nid: H:1\nis_a: L:1\n"),
    );
    desk.write(
        "other.obo",
        format!("{header} low\n\n[Term]\nid: L:1\nis_a: L:2\n"),
    );
    let count = "pairs --data high.obo --follow-imports --grammar is-a --from H:1 --count";
    assert_eq!(desk.run(count).quiet(), "2\n");
}

//! Pairs that are written straight from their rows, against the same pairs as Oxigraph's solutions.

use super::*;

const DATA: &str = r#"@prefix : <http://e.org/> .
    :a :p :b, "x,\"y\"\n"@en, 01, "" . :b :p :c, <urn:a,b>, <<( :a :p "<" )>> . [] :p :a . :c :q :d .
    :g { :a :p :z }"#;

/// The output, and whether it came straight from the rows.
fn ask(desk: &Desk, flags: &str, query: &str) -> (String, bool) {
    let words = format!("query --data data.trig --explain {flags}");
    let outcome = desk.feed(&words, &format!("PREFIX : <http://e.org/> {query}"));
    assert_eq!(outcome.status, Some(0), "{query}: {}", outcome.stderr);
    let is_straight = outcome.stderr.contains("straight from their rows");
    (outcome.stdout, is_straight)
}

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("data.trig", DATA);
    desk
}

/// A query with a limit is never written straight.
fn with_limit(query: &str) -> String {
    format!("{query} LIMIT 1000")
}

#[test]
fn every_format_is_the_same_either_way() {
    let (desk, query) = (
        desk(),
        "SELECT ?source ?target { ?source cfpq:path (':p*' ?target) }",
    );
    desk.write("p.cfg", "<http://e.org/p>*");
    for format in ["tsv", "csv", "json", "xml"] {
        let flags = format!("--results-format {format}");
        let (expected, is_straight) = ask(&desk, &flags, &with_limit(query));
        assert!(!is_straight);
        assert_eq!(ask(&desk, &flags, query), (expected.clone(), true));
        let pairs = desk.run(&format!("pairs --data data.trig --grammar p.cfg {flags}"));
        assert_eq!(pairs.quiet(), expected);
    }
}

#[test]
fn only_a_query_for_nothing_but_pairs_is_written_straight() {
    let desk = desk();
    let lines = |text: &str| {
        let mut lines: Vec<_> = text.lines().map(String::from).collect();
        lines[1..].sort();
        lines
    };
    for (query, is_straight) in [
        ("SELECT * { ?x :p+ ?y }", true),
        ("SELECT ?y ?none ?x { ?x cfpq:path (':p ^:p' ?y) }", true),
        ("SELECT ?y { [] cfpq:path (':p+' ?y) }", true),
        ("SELECT DISTINCT ?y ?x { ?x cfpq:path (':p+' ?y) }", true),
        ("SELECT * { :a cfpq:path (':p*' ?y) }", true),
        ("SELECT * { :absent cfpq:path (':p*' ?y) }", true),
        ("SELECT * { ?x cfpq:path (':p*' 01) }", true),
        ("SELECT * FROM :g { ?x cfpq:path (':p*' ?y) }", true),
        ("SELECT DISTINCT ?y { ?x cfpq:path (':p+' ?y) }", false),
        ("SELECT * { ?x cfpq:path (':p ^:p' ?x) }", false),
        ("SELECT * { ?x cfpq:path (':p+' ?y ?length) }", false),
        ("SELECT * { GRAPH :g { ?x cfpq:path (':p+' ?y) } }", false),
        (
            "SELECT * { ?x cfpq:path (':p+' ?y) FILTER isLiteral(?y) }",
            false,
        ),
        (
            "SELECT * { ?x cfpq:path (':p+' ?y) VALUES ?x { :b } }",
            false,
        ),
        ("SELECT ?x (1 AS ?n) { ?x cfpq:path (':p+' ?y) }", false),
    ] {
        let (found, expected) = (ask(&desk, "", query), ask(&desk, "", &with_limit(query)));
        assert_eq!(
            (lines(&found.0), found.1),
            (lines(&expected.0), is_straight),
            "{query}"
        );
        assert!(found.0.lines().count() > 1, "{query}");
    }
}

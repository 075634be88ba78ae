use std::io::Read;

use super::*;

const QUERY: &str = "query --data family.ttl --grammar cousins.cfg";
const COUSINS_OF_ADA: &str =
    "PREFIX e: <http://e.org/> SELECT ?y ?none { e:ada grammar:cousins ?y } ORDER BY ?y";

#[test]
fn results_are_tsv_unless_a_format_is_asked_for() {
    let desk = Desk::new();
    let ask = |flags: &str| {
        desk.feed(&format!("{QUERY} {flags}"), COUSINS_OF_ADA)
            .quiet()
    };
    assert_eq!(
        ask(""),
        "?y\t?none\n<http://e.org/ada>\t\n<http://e.org/cy>\t\n"
    );
    assert_eq!(
        ask("--results-format text/csv"),
        "y,none\r\nhttp://e.org/ada,\r\nhttp://e.org/cy,\r\n"
    );
    assert!(ask("--results-format xml").contains("<uri>http://e.org/cy</uri>"));
    assert_eq!(ask("--results-file out.json"), "");
    let json: serde_json::Value = serde_json::from_str(&desk.read("out.json")).unwrap();
    assert_eq!(
        json["results"]["bindings"][1]["y"]["value"],
        "http://e.org/cy"
    );
}

#[test]
fn booleans_and_graphs_have_formats_of_their_own() {
    let desk = Desk::new();
    assert_eq!(
        desk.feed(QUERY, "ASK { ?x grammar:cousins ?y }").quiet(),
        "true\n"
    );
    let construct = "CONSTRUCT { <urn:a> <urn:p> 1 } {}";
    assert!(
        desk.feed(QUERY, construct)
            .quiet()
            .starts_with("<urn:a> <urn:p> \"1\"^^<")
    );
    assert_eq!(
        desk.feed(&format!("{QUERY} --results-format ttl"), construct)
            .quiet(),
        "<urn:a> <urn:p> 1 .\n"
    );
}

#[test]
fn a_table_is_aligned_prefixed_and_free_of_control_characters() {
    let desk = Desk::new();
    let query = r#"PREFIX q: <urn:q:>
        SELECT * { VALUES (?a ?b) { (<http://e.org/ada> "\u001B[2J") ("漢字" q:x) (UNDEF 7) } }"#;
    let table = desk
        .feed(&format!("{QUERY} --results-format table"), query)
        .quiet();
    let expected = [
        "a       b",
        "──────  ───────────",
        r#":ada    "\u001B[2J""#,
        r#""漢字"  q:x"#,
        "        7",
        "(3 rows)",
    ];
    assert_eq!(table.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn stats_end_stderr_after_the_explanation() {
    let outcome = Desk::new().feed(
        &format!("{QUERY} --explain --stats --backend reference"),
        COUSINS_OF_ADA,
    );
    for word in [
        "normal form",
        "5 x 5 nodes",
        "4 edges",
        "forward",
        "backend reference",
        "rounds",
    ] {
        assert!(
            outcome.stderr.contains(word),
            "`{word}` is not in: {}",
            outcome.stderr
        );
    }
    assert!(!outcome.stderr.contains("checkpoint"), "{}", outcome.stderr);
    let stats = outcome.stats();
    assert_eq!(stats["backend"], "reference");
    for key in ["load_seconds", "project_seconds", "closure_seconds"] {
        assert!(stats[key].as_f64().unwrap() > 0.0, "{stats}");
    }
}

#[test]
fn a_bad_query_or_file_is_named_with_its_place() {
    let desk = Desk::new();
    desk.write("bad.rq", "SELECT * {\n  ?x ?y }");
    desk.run("query --data missing.ttl --query-file bad.rq")
        .assert_fails(1, &["bad.rq", "line 2", "^"]);
    desk.run("query --data missing.ttl --query ASK{}")
        .assert_fails(1, &["missing.ttl"]);
    desk.write("cut.ttl", "<urn:a> <urn:p> <urn:b> .\n<urn:a> <urn:p>");
    desk.run("query --data family.ttl cut.ttl --query ASK{}")
        .assert_fails(1, &["cut.ttl", "line 2"]);
}

#[test]
fn a_warning_names_the_grammars_file_and_is_an_error_under_strict() {
    let desk = Desk::new();
    desk.write("cousins.cfg", "<http://e.org/parnet>");
    let outcome = desk.feed(QUERY, COUSINS_OF_ADA);
    assert_eq!(outcome.status, Some(0));
    assert!(
        outcome.stderr.starts_with("warning: cousins.cfg: "),
        "{}",
        outcome.stderr
    );
    desk.feed(&format!("{QUERY} --strict"), COUSINS_OF_ADA)
        .assert_fails(1, &["cousins.cfg", "parnet"]);
}

#[test]
fn data_may_come_from_stdin_with_a_base() {
    let words = "query --data - --format ttl --base http://e.org/ --query-base http://e.org/ --query ASK{<a><p><b>}";
    assert_eq!(Desk::new().feed(words, "<a> <p> <b> .").quiet(), "true\n");
}

#[test]
fn a_failed_query_leaves_the_results_file_as_it_was() {
    let desk = Desk::new();
    desk.write_star(1000);
    desk.write("out.tsv", "earlier results");
    let endless = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }";
    (desk.feed(
        "query --data star.nt --results-file out.tsv --timeout-s 0.1",
        endless,
    ))
    .assert_fails(1, &["time limit"]);
    assert_eq!(desk.read("out.tsv"), "earlier results");
    assert_eq!(
        fs::read_dir(desk.0.path()).unwrap().count(),
        4,
        "a draft was left behind"
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::new();
    desk.write_star(3000);
    desk.write("all.rq", "SELECT * { ?x grammar:same-generation ?y }");
    desk.write(
        "graph.rq",
        "CONSTRUCT { ?x <urn:p> ?y } { ?x grammar:same-generation ?y }",
    );
    for words in [
        "pairs --grammar same-generation",
        "query --query-file all.rq --results-format json",
        "query --query-file all.rq --results-format xml",
        "query --query-file all.rq --results-format table",
        "query --query-file graph.rq --results-format rdf",
    ] {
        let mut child = desk
            .command(&format!("{words} --data star.nt"))
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 10])
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &[][..]),
            "{words}"
        );
    }
}

#[test]
fn values_that_oxigraph_cannot_sort_are_an_error_and_not_a_panic() {
    let desk = Desk::new();
    let triple = |n| format!("<urn:{n}> <urn:p> {}, '{}' .\n", n * 37 % 101, n * 37 % 103);
    desk.write("mixed.ttl", (0..100).map(triple).collect::<String>());
    let sorted = |keys| {
        desk.feed(
            "query --data mixed.ttl",
            &format!("SELECT ?o {{ ?s ?p ?o }} ORDER BY {keys}"),
        )
    };
    sorted("?o").assert_fails(1, &["error: ORDER BY"]);
    assert_eq!(sorted("DATATYPE(?o) ?o").quiet().lines().count(), 201);
}

#[test]
fn xml_keeps_a_carriage_return() {
    for query in [
        r"SELECT ('a\rb' AS ?x) {}",
        r"CONSTRUCT { <urn:a> <urn:p> 'a\rb' } {}",
    ] {
        let xml = Desk::new()
            .feed(&format!("{QUERY} --results-format xml"), query)
            .quiet();
        assert!(xml.contains("a&#13;b"), "{xml}");
    }
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    for (format, query) in [
        ("xml", r"SELECT ('\u001B' AS ?x) {}"),
        ("rdf", "CONSTRUCT { <urn:a> <http://e.org/123> 1 } {}"),
    ] {
        let words = format!("{QUERY} --results-format {format} --results-file out");
        Desk::new()
            .feed(&words, query)
            .assert_fails(1, &["cannot hold"]);
    }
}

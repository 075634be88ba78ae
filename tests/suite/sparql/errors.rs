//! A query that is wrong gets an error that says why, never an empty answer.

use oxcfpq::{Error, Options};

use super::{PREFIX, ZOO, database, database_with, refusal, try_answer};

#[test]
#[rustfmt::skip]
fn a_misused_function_shows_the_right_form() {
    let path = "cfpq:path (GRAMMAR ?y)";
    let all = "cfpq:allPaths (GRAMMAR ?y 6 ?length ?path)";
    let step = "cfpq:step (?index ?subject ?predicate ?object ?inverse)";
    let reaches = "cfpq:reaches(?x, GRAMMAR, ?y)";
    let database = database(ZOO);
    for (pattern, expected) in [
        ("?x cfpq:path ?y", path),
        ("?x cfpq:path ()", path),
        ("?x cfpq:path (':sub')", path),
        ("?x cfpq:path (':sub' ?y ?n ?p ?more)", path),
        ("?x cfpq:path (?g ?y)", path),
        ("?x cfpq:path (:sub ?y)", path),
        ("?x cfpq:path (3 ?y)", path),
        ("?x cfpq:path (':sub' ?y 'long')", path),
        ("?x cfpq:path (':sub' ?y ?n :path)", path),
        ("?x cfpq:path (':sub' (?y ?n))", path),
        ("?x cfpq:path (':sub' ?y (?n))", path),
        ("?x cfpq:path (':sub' ?y ?n (?p))", path),
        ("?x cfpq:path _:l . _:l rdf:first ':sub' ; rdf:rest _:l", path),
        ("?x cfpq:path+ (':sub' ?y)", path),
        ("FILTER cfpq:path(?x, ':sub', ?y)", path),
        ("?x cfpq:allPaths (':sub' ?y ?n ?p)", all),
        ("?x cfpq:allPaths (':sub' ?y -1 ?n ?p)", all),
        ("?x cfpq:allPaths (':sub' ?y ?most ?n ?p)", all),
        ("?x cfpq:allPaths (':sub' ?y 6 (?n) ?p)", all),
        ("?p cfpq:step (?i ?s)", step),
        ("?x cfpq:path (':sub' ?y ?n ?w) . ?w cfpq:step (?i (?s) ?p ?o ?b)", step),
        (":Cat cfpq:step (?i ?s ?p ?o ?b)", step),
        ("?path cfpq:step (?i ?s ?p ?o ?b)", "nothing binds ?path"),
        ("?x :name ?path . ?path cfpq:step (?i ?s ?p ?o ?b)", "is not a path"),
        ("?x cfpq:reaches ?y", reaches),
        ("FILTER cfpq:reaches(?x, ?y)", reaches),
        ("FILTER cfpq:reaches(?x, ?g, ?y)", reaches),
        ("?x cfpq:paht (':sub' ?y)", "did you mean `cfpq:path`"),
        ("FILTER(false && cfpq:nothing())", "cfpq:nothing is not a path function"),
        ("FILTER grammar:up(?x, ?y)", "cfpq:reaches(?x, grammar:up, ?y)"),
        ("?x grammar:up (?y ?n)", "not a list"),
        ("?x !grammar:up ?y", "under `!`"),
        ("?x grammar:pear ?y", "peer"),
        ("?x <urn:oxcfpq:grammar:peer#Op> ?y", "Op"),
        ("?x cfpq:path ('grammar:up' ?y)", "cannot be an edge"),
        ("?x cfpq:path ('S -> :a S :b | Empty' ?y)", "Empty"),
        ("?x cfpq:path (':sub & :sub' ?y ?n)", "&"),
        ("?x :absent ?y FILTER EXISTS { ?x cfpq:path ('(' ?y) }", "the inline grammar"),
    ] {
        let message = refusal(&database, &format!("SELECT * {{ {pattern} }}"));
        assert!(message.contains(expected), "{pattern}\n{message}");
    }
}

#[test]
fn a_failure_is_not_lost_where_oxigraph_drops_errors() {
    let chain: String = (0..2000)
        .map(|n| format!(":n{n} :sub :n{} .", n + 1))
        .collect();
    let database = database_with(&chain, Options::new().with_memory_limit(1000));
    for query in [
        "SELECT * { FILTER cfpq:reaches(:n0, grammar:up, :n1) }",
        "SELECT * { BIND(COALESCE(cfpq:reaches(:n0, grammar:up, :n1), 1) AS ?r) }",
        "SELECT * { FILTER NOT EXISTS { :n0 grammar:up :n1 } }",
        "SELECT * { BIND(:n0 AS ?x) MINUS { SELECT * { ?x grammar:up :n1 } LIMIT 1 } }",
        "SELECT * { :n0 grammar:up ?y } OFFSET 1",
    ] {
        let result = try_answer(&database, query);
        assert!(
            matches!(result, Err(Error::MemoryLimit { .. })),
            "{query}: {result:?}"
        );
    }
}

#[test]
#[rustfmt::skip]
fn a_syntax_error_gives_its_position_and_cause() {
    let database = database("");
    for (query, column, cause) in [
        ("SELCT * { ?s ?p ?o } LIMIT 10", 1, "unexpected `SELCT`"),
        ("SELECT * { ?s ?p } LIMIT 10 OFFSET 10", 18, "expected a variable"),
        ("SELECT * { ?s ?p ?o ?a ?b ?c } LIMIT 10", 21, "unexpected `?a`"),
        ("SELECT * { ?s rdsf:label ?o } LIMIT 10", 15, "did you mean `rdfs:`"),
        ("SELECT * { ?s foaf:name ?o }", 15, "`foaf:` is not declared"),
        ("SELECT * { ?s ?p ?o ", 20, "`{` on line 2 is not closed"),
        ("SELECT * { ?s ?p 'é\n }", 18, "no closing quote"),
        ("SELECT * { 'é' <p> ?o } LIMIT 10", 16, "relative IRI"),
        ("SELECT * { ?s ?p ?o FILTER(?o >) } LIMIT 10", 32, "unexpected `)`"),
        ("SELECT * { ?s ?p ?o FILTER(STRLENGTH(?o)) } LIMIT 10", 28, "unexpected `STRLENGTH`"),
        ("SELECT * { ?s ?p ?o BIND(1 AS ?o) } LIMIT 10 OFFSET 10", 33, "BIND is overriding"),
        ("SELECT ?s { ?s ?p ?o } GROUP BY ?o", 33, "unbound"),
        ("SELECT\u{a0}* { ?s ?p ?o }", 7, "U+00A0 is not a space"),
        ("SELECT * { ?s\u{a0}?p ?o }", 14, "U+00A0 is not a space"),
        ("SELECT * { \u{3000}?s ?p ?o }", 12, "U+3000 is not a space"),
        ("SELECT * { ?s ?p ?o }\u{200b}", 22, "U+200B is not a space"),
        ("SELECT * { ?s ?p ?o } }", 23, "unexpected `}`"),
    ] {
        let Err(Error::Query(error)) = database.query(&format!("{PREFIX}{query}")) else {
            panic!("{query} is accepted");
        };
        assert!(error.to_string().contains(cause), "{query}\n{error}");
        assert_eq!((error.line(), error.column()), (Some(2), Some(column)), "{query}\n{error}");
    }
}

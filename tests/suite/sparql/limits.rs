//! Each limit on a query or an update, just below and past it, on a thread with little stack.

use oxcfpq::Error;

use super::{PREFIX, database, try_answer};
use crate::support::nest;

/// `count` copies of `link`, with their number in place of `#`.
fn chain(link: &str, between: &str, count: usize) -> String {
    let links = (0..count).map(|number| link.replace('#', &number.to_string()));
    links.collect::<Vec<_>>().join(between)
}

/// The number of solutions of a group, both as a query and as the `WHERE` of an update.
fn evaluate(group: String) -> Result<usize, Error> {
    let work = move || {
        let database = database(":a :p :a .");
        let query = try_answer(&database, &format!("SELECT * {{ {group} }}"));
        if query.is_err() || group.len() < 10_000 {
            let update = database.update(&format!("{PREFIX}INSERT {{ }} WHERE {{ {group} }}"));
            assert_eq!(query.is_ok(), update.is_ok());
        }
        Ok(query?.len())
    };
    let thread = std::thread::Builder::new().stack_size(512 << 10);
    thread.spawn(work).unwrap().join().unwrap()
}

#[track_caller]
fn assert_refused(group: String, limit: &str) {
    let message = evaluate(group).unwrap_err().to_string();
    assert!(
        message.contains("limit") && message.contains(limit),
        "{message}"
    );
}

/// `shape` has a solution at size `most`, and is past `limit` from the next size on.
#[track_caller]
fn assert_limit(limit: &str, most: usize, shape: impl Fn(usize) -> String) {
    assert_ne!(evaluate(shape(most)).unwrap(), 0);
    assert_refused(shape(most + 1), limit);
}

#[test]
fn nesting() {
    let shapes: [fn(usize) -> String; 7] = [
        |n| nest("{", "?s :p ?o", "}", n),
        |n| {
            nest(
                "?s :p ?o FILTER EXISTS {",
                "?s cfpq:path _:l . _:l rdf:first ':p' ; rdf:rest _:m . _:m rdf:first ?o ; rdf:rest rdf:nil",
                "}",
                n,
            )
        },
        |n| format!("FILTER {}", nest("STR(", "1", ")", n)),
        |n| format!("?s {} ?o", nest("(", ":p", ")+", n)),
        |n| format!("?s :p {}", nest("[ :p ", "?o", "]", n)),
        |n| {
            format!(
                "OPTIONAL {{ ?s :p {} }}",
                nest("<<( ?s :p ", "?o", ")>>", n - 1)
            )
        },
        |n| format!("FILTER({}true || true)", "!".repeat(n - 1)),
    ];
    for shape in shapes {
        assert_limit("256", 255, shape);
        assert_refused(shape(20_000), "256");
    }
}

#[test]
fn brackets_cannot_hide_from_the_nesting_limit() {
    let deep = nest("(", "1", ")", 20_000);
    for group in [
        format!("FILTER(?a<{deep}&&?b>1)"),
        format!("FILTER(?a<1#>'''\n+{deep})"),
        format!("?s :p 1FILTERisIRI(?a<'>'||{deep})"),
        format!("?s :p (1 <urn:a#b> {deep})"),
        format!("?s :p\\' {deep}"),
    ] {
        assert_refused(group, "256");
    }
    let quoted = format!("OPTIONAL {{ ?s <urn:{deep}> '{deep}' }} # {deep}\n");
    assert_eq!(evaluate(quoted).unwrap(), 1);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow without optimisation")]
fn chains() {
    assert_limit("10000", 10_000, |n| chain("{ ?s :p ?o }", " UNION ", n));
    assert_limit("10000", 9_999, |n| {
        format!("?s {}|:p ?o", chain(":q#", "|", n - 1))
    });
    assert_limit("10000", 9_999, |n| {
        format!("FILTER({})", chain("true", "||", n))
    });
    assert_refused(format!("FILTER({})", chain("1", "-", 90_000)), "10000");
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow without optimisation")]
fn joins() {
    assert_limit("2000", 2000, |n| chain("?s :p ?o", " . ", n));
    assert_refused(format!("?s {} ?o", chain(":p", "/", 2001)), "2000");
    assert_refused(chain("BIND(1 AS ?v#)", " ", 2001), "2000");
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow without optimisation")]
fn links() {
    let list = |n| format!("FILTER(1 IN ({}, 1))", chain("-#", ",", n));
    assert_limit("100000", 99_996, list);
    // Each object gets a copy of the path.
    assert_refused(
        format!("?s {} {}", chain(":p+", "/", 1000), chain("?o", ",", 1000)),
        "100000",
    );
}

#[test]
fn variables() {
    let list = |n| format!("FILTER(COALESCE({}, true))", chain("?v#", ",", n));
    assert_limit("10000", 10_000, list);
}

#[test]
fn calls_that_the_parser_reads_twice() {
    let replaced = |n| format!("FILTER {}", nest("REPLACE(", "'a'", ", 'b', 'c', 'i')", n));
    assert_limit("parser", 14, replaced);
    assert_refused(format!("FILTER {}", nest(":f(", "oops", ")", 40)), "parser");
    assert_refused(format!("FILTER({})", nest("!(", "oops", ")", 40)), "parser");
}

#[test]
fn the_optimisers_work() {
    let limit = "optimiser";
    assert_limit(limit, 25, |n| {
        format!(
            "OPTIONAL {{ :a :p ?s . ?s {} ?o }}",
            nest("(:q/", ":p", ")?", n)
        )
    });
    assert_refused(
        nest("{ SELECT ?s {", "?s :p ?o", "} GROUP BY ?s }", 40),
        limit,
    );
    assert_refused(
        format!("FILTER {}", nest("(", "?o", " IN (1, 2))", 40)),
        limit,
    );
    let copied = nest("(", "?o", " NOT IN (1, 2))", 40);
    assert_refused(
        format!("SERVICE SILENT :nowhere {{ FILTER {copied} }}"),
        limit,
    );
    assert_refused(chain("OPTIONAL { ?s :p ?o# }", " ", 900), limit);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow without optimisation")]
fn large_queries_that_people_generate_are_answered() {
    for (group, solutions) in [
        (
            format!(
                "VALUES (?s ?n) {{ {} }} ?s :p ?o",
                chain("(:a -#)", " ", 60_000)
            ),
            60_000,
        ),
        (
            format!("?s :p ?o FILTER(?o IN ({}, :a))", chain(":n#", ",", 20_000)),
            1,
        ),
        (
            format!("?s :p ?o {}", chain("OPTIONAL { ?s :p ?o# }", " ", 150)),
            1,
        ),
        (chain("?o# :p ?o OPTIONAL {", " ", 60) + &"}".repeat(60), 1),
        (chain("?o# :p ?o OPTIONAL {", " ", 22) + &"}".repeat(22), 1),
        (chain("?s# :p ?o#", " . ", 150), 1),
        (chain("{ SELECT ?s { ?s :p ?o } LIMIT 1 }", " ", 60), 1),
        (chain("{ ?s cfpq:path (':p' ?o#) }", " UNION ", 500), 500),
        (format!(":a :p ?s . ?s ({})+ ?o", chain(":p", "/", 200)), 1),
        (nest("{ SELECT ?s {", "?s :p ?o", "} GROUP BY ?s }", 12), 1),
    ] {
        let start = group[..40].to_owned();
        assert_eq!(
            evaluate(group).unwrap_or_else(|error| panic!("{start}: {error}")),
            solutions
        );
    }
}

//! Limits that show only in a process of its own.

use super::*;
use crate::support::capped;

#[test]
fn number_of_threads() {
    let desk = Desk::new();
    let count = |threads| {
        let words =
            format!("pairs --data family.ttl --grammar cousins.cfg --count --threads {threads}");
        Outcome::of(desk.prepare(capped(), &words), "")
    };
    assert_eq!(count(1024).quiet(), "8\n");
    count(1025).assert_fails(2, &["limit of 1024"]);
}

#[test]
fn the_memory_limit_reaches_into_oxigraphs_operators() {
    let desk = Desk::new();
    desk.write_star(10_000);
    let pairs = "?x grammar:same-generation ?y";
    let double = |n: u8| format!("BIND(CONCAT(?a{n}, ?a{n}) AS ?a{}) ", n + 1);
    let doublings: String = (0..27).map(double).collect();
    for query in [
        format!("SELECT (STRLEN(?a27) AS ?n) {{ BIND('12345678' AS ?a0) {doublings} }}"),
        format!("SELECT * {{ {pairs} }} ORDER BY ?y"),
        format!("SELECT DISTINCT * {{ {pairs} }} OFFSET 999999999"),
        format!("SELECT (MAX(?x) AS ?m) {{ {pairs} }} GROUP BY ?x ?y"),
        "SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?d".into(),
    ] {
        // The time limit only ends a test that fails.
        let outcome = desk.feed(
            "query --data star.nt --memory-limit 40M --timeout-s 60",
            &query,
        );
        outcome.assert_fails(1, &["memory limit of 40 MiB"]);
    }
}

#[test]
fn the_time_limit_ends_a_command_whose_output_nobody_reads() {
    let desk = Desk::new();
    desk.write_star(1000);
    let mut command =
        desk.command("pairs --data star.nt --grammar same-generation --timeout-s 0.3");
    let mut child = command.spawn().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

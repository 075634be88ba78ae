//! The limits on paths, at their values and one past them, under caps on memory and time.

use crate::support::capped;

/// The output of a query about one loop, or else its error.
fn on_a_loop(variables: &str, call: &str) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("loop.nt");
    std::fs::write(&data, "<urn:a> <urn:a> <urn:a> .").unwrap();
    let query = format!("PREFIX : <urn:> SELECT {variables} {{ :a {call} }}");
    let mut command = capped();
    command.args(["query", "--query", &query, "--data"]);
    let output = command.arg(data).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{}: {query}", output.status),
    }
}

#[test]
#[ignore = "slow without optimisation"]
fn edges_of_a_path() {
    for call in [
        "cfpq:path (G ?y ?n ?path)",
        "cfpq:allPaths (G ?y 2000000 ?n ?path)",
    ] {
        let answer = |edges| on_a_loop("?path", &call.replace('G', &format!("':a{{{edges}}}'")));
        let path = answer(1_000_000).unwrap();
        assert_eq!(path.matches("inverse").count(), 1_000_000);
        let error = answer(1_000_001).unwrap_err();
        assert!(error.contains("limit of 1000000 edges"), "{error}");
    }
}

#[test]
fn length_as_a_number() {
    let longest = "((:a{218934409}){859764727}){49}";
    let answer = |more| on_a_loop("?n", &format!("cfpq:path ('{longest} {more}' ?y ?n)"));
    assert_eq!(answer("").unwrap(), format!("?n\n{}\n", i64::MAX));
    let error = answer(":a").unwrap_err();
    assert!(error.contains(&format!("limit of {}", i64::MAX)), "{error}");
}

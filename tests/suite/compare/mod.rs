//! `oxcfpq compare`, under caps on memory and time.

use std::path::Path;
use std::process::Output;

use serde_json::{Value, json};

use crate::support::{capped, public_data};

const PROLOGUE: &str = "PREFIX : <http://example.org/zoo#>\n";

const ZOO: &str = r#"
    :Cat :sub :Mammal . :Sparrow :sub :Bird . :Mammal :sub :Animal . :Bird :sub :Animal .
    :Cat <http://www.w3.org/2000/01/rdf-schema#label> "Katze"@de , "cat"@en .
"#;

const GENERATION: &str = "S -> :sub S? ^:sub";

fn compare_file(data: &Path, grammar: &str, arguments: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("grammar.cfg");
    std::fs::write(&file, format!("{PROLOGUE}{grammar}")).unwrap();
    let mut command = capped();
    command.arg("compare").arg("--data").arg(data);
    command.arg("--grammar").arg(file).args(arguments);
    command.output().unwrap()
}

fn compare(turtle: &str, grammar: &str, arguments: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data.ttl");
    std::fs::write(&data, format!("{PROLOGUE}{turtle}")).unwrap();
    compare_file(&data, grammar, arguments)
}

fn text(output: Output) -> String {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{stderr}");
    String::from_utf8(output.stdout).unwrap()
}

fn report(turtle: &str, grammar: &str, arguments: &[&str]) -> Value {
    let output = compare(turtle, grammar, &[arguments, &["--json"]].concat());
    serde_json::from_str(&text(output)).unwrap()
}

fn counts(report: &Value) -> [u64; 3] {
    ["both", "only_path", "only_grammar"].map(|key| report[key].as_u64().expect(key))
}

fn refusal(output: Output) -> String {
    assert_eq!(output.status.code(), Some(1));
    assert!(output.stdout.is_empty());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_derived_path_covers_the_grammar() {
    let report = report(ZOO, GENERATION, &[]);
    assert_eq!(report["path"], ":sub+/^:sub+");
    assert_eq!(report["prefixes"], json!({ "": "http://example.org/zoo#" }));
    assert_eq!(report["exact"], false);
    assert_eq!(counts(&report), [8, 8, 0]);
    let examples = report["examples"]["only_path"].as_array().unwrap();
    assert_eq!(examples.len(), 3);
    for example in examples {
        assert_eq!(example["path"][0]["subject"], example["source"]);
        assert_eq!(example["path"][2]["subject"], example["target"]);
    }
}

#[test]
fn both_differences_come_with_labels_and_paths() {
    let arguments = ["--path", ":sub/:sub?/^:sub", "--from", ":Cat"];
    assert_eq!(counts(&report(ZOO, GENERATION, &arguments)), [1, 2, 1]);
    let text = text(compare(ZOO, GENERATION, &arguments));
    let (of_path, of_grammar) = text.split_once("Only the grammar relates").unwrap();
    let lines = ":Cat \"cat\" to :Bird\n    :Cat -sub-> :Mammal -sub-> :Animal <-sub- :Bird\n";
    assert!(of_path.contains(lines), "{text}");
    assert!(
        of_grammar.contains("<-sub- :Bird <-sub- :Sparrow"),
        "{text}"
    );
}

#[test]
fn from_narrows_both_sides() {
    let from = ["--from", ":Cat", "--from", ":Bird", "--from", ":Cat"];
    assert_eq!(counts(&report(ZOO, GENERATION, &from)), [4, 4, 0]);
    let absent = ["--from", ":Yeti", "--from", ":Animal"];
    assert_eq!(counts(&report(ZOO, ":sub*", &absent)), [1, 0, 0]);
    let stderr = String::from_utf8(compare(ZOO, ":sub*", &absent).stderr).unwrap();
    assert!(stderr.contains("Yeti> is not in the graph"), "{stderr}");
    // It is in the graph, though not in the grammar's part of it.
    let arguments = ["--path", "rdfs:label?", "--from", ":Cat"];
    assert_eq!(counts(&report(ZOO, ":absent*", &arguments)), [1, 2, 0]);
}

#[test]
fn without_self_embedding_a_property_path_is_enough() {
    let grammar = "S -> :sub S | epsilon";
    assert!(text(compare(ZOO, grammar, &[])).contains("a property path is enough"));
    assert!(!text(compare(ZOO, GENERATION, &[])).contains("enough"));
    let report = report(ZOO, grammar, &[]);
    assert_eq!(
        (&report["path"], &report["exact"]),
        (&json!(":sub*"), &json!(true))
    );
    assert_eq!(counts(&report), [13, 0, 0]);
}

#[test]
fn two_empty_answers_are_not_called_the_same() {
    assert!(text(compare(ZOO, ":sub+", &[])).contains("the same pairs"));
    assert!(text(compare(ZOO, ":sub+", &["--from", ":Yeti"])).contains("neither relates"));
}

#[test]
fn a_conjunction_has_examples_without_paths() {
    let report = report(ZOO, ":sub+ & :sub :sub", &["--path", ":sub"]);
    assert_eq!(counts(&report), [0, 4, 2]);
    assert!(report["examples"]["only_grammar"][1]["source"].is_object());
    assert!(report["examples"]["only_grammar"][1]["path"].is_null());
}

#[test]
fn a_long_path_is_abridged() {
    let chain: String = (0..40)
        .map(|at| format!(":n{at} :p :n{} .", at + 1))
        .collect();
    let text = text(compare(&chain, ":p{40}", &["--path", "^:p"]));
    assert!(text.contains(":n8 … 24 edges … :n32 -p-> :n33"), "{text}");
}

#[test]
fn where_no_path_can_be_derived_it_asks_for_one() {
    let message = refusal(compare(ZOO, ":s$rest", &[]));
    assert!(message.contains(":s$rest") && message.contains("--path"));
    assert_eq!(
        counts(&report(ZOO, ":s$rest", &["--path", ":sub"])),
        [4, 0, 0]
    );
}

#[test]
fn a_derived_path_may_have_as_many_symbols_as_the_limit() {
    let names = |count| (1..count).map(|at| format!("|:p{at}")).collect::<String>();
    let shapes = |count| {
        [
            (format!(":sub{{1,{count}}}"), 6),
            (format!(":sub{}", names(count)), 4),
            (format!("!(:sub{})", names(count)), 2),
        ]
    };
    for ((at_limit, pairs), (past, _)) in shapes(1000).into_iter().zip(shapes(1001)) {
        assert_eq!(counts(&report(ZOO, &at_limit, &[])), [pairs, 0, 0]);
        let message = refusal(compare(ZOO, &past, &[]));
        assert!(message.contains("limit of 1000 symbols") && message.contains("--path"));
    }
}

#[test]
fn a_derived_path_stays_within_the_limit_on_nesting() {
    let rules = (0..300).map(|at| format!("A{at} -> :sub A{}? ; ", at + 1));
    let grammar = rules.collect::<String>() + "A300 -> :sub";
    let message = refusal(compare(ZOO, &grammar, &[]));
    assert!(message.contains("limit") && message.contains("--path"));
}

#[test]
fn a_path_is_one_property_path_and_nothing_else() {
    for (path, position) in [
        (":sub//:sub", "line 1, column 6"),
        (":sub/\n  zo:sub", "line 2, column 3"),
        (":sub ?y . ?y :sub", "line 1, column 6"),
        (":sub) ?o } #", "line 1, column 5"),
        (":sub{2}", "line 1, column 5"),
        ("(:sub", "line 1, column"),
        ("", "line 1, column 1"),
    ] {
        let message = refusal(compare(ZOO, GENERATION, &["--path", path]));
        assert!(message.contains(position), "{path}: {message}");
    }
    let message = refusal(compare(ZOO, GENERATION, &["--path", ":sub :sub"]));
    assert!(message.contains("goes on with `/`"), "{message}");
}

#[test]
fn a_mistyped_predicate_in_the_path_gets_a_warning() {
    let output = compare(ZOO, GENERATION, &["--path", "rdfs:lable"]);
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(stderr.starts_with("warning: the path: ") && stderr.contains("lable"));
    assert_eq!(text(output).matches("PREFIX").count(), 1);
}

#[test]
fn when_oxigraph_passes_the_time_limit_our_side_stands() {
    // Oxigraph follows each of the 10¹⁹ walks, for a hundred pairs.
    let clique: String = (0..100)
        .map(|pair| format!(":n{} :p :n{} .", pair / 10, pair % 10))
        .collect();
    let limit = ["--timeout-s", "1"];
    let report = report(&clique, ":p{18}", &limit);
    assert_eq!(report["path_timed_out"], true);
    assert_eq!(report["grammar_pairs"], 100);
    assert!(report["both"].is_null());
    let text = text(compare(&clique, ":p{18}", &limit));
    assert!(
        text.contains("time limit") && text.contains("100"),
        "{text}"
    );
}

#[test]
#[ignore = "needs the public data"]
fn the_figures_on_pizza_and_wine() {
    let classes = "S -> rdfs:subClassOf S? ^rdfs:subClassOf";
    let generation = include_str!("../../../grammars/same-generation.cfg");
    let any_depth = "(rdfs:subClassOf|a)+/(^rdfs:subClassOf|^a)+";
    for (file, grammar, path, expected) in [
        (
            "pizza.owl",
            classes,
            "rdfs:subClassOf+/^rdfs:subClassOf+",
            [3130, 3128, 0],
        ),
        (
            "pizza.owl",
            classes,
            "rdfs:subClassOf/^rdfs:subClassOf",
            [912, 0, 2218],
        ),
        ("pizza.owl", generation, any_depth, [56_195, 25_880, 0]),
        ("wine.rdf", generation, any_depth, [66_572, 62_102, 0]),
    ] {
        let data = public_data(&format!("data/ontologies/{file}"));
        let output = compare_file(&data, grammar, &["--json", "--path", path]);
        let report = serde_json::from_str(&text(output)).unwrap();
        assert_eq!(counts(&report), expected, "{path} on {file}");
    }
}

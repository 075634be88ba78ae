//! Results for spreadsheets and terminals, `--explain-file` and `convert`.

use std::process::Command;

use super::{Desk, Outcome};

const QUERY: &str = "query --data family.ttl";

#[test]
fn a_file_with_a_formula_gets_a_note() {
    let desk = Desk::new();
    for (file, value, is_noted) in [
        ("a.csv", "'=1+1'", true),
        ("a.tsv", "'@x'", true),
        ("a.csv", "-1", false),
        ("a.json", "'=1+1'", false),
        ("a.xlsx", "'=1+1'", false),
    ] {
        let query = format!("SELECT ({value} AS ?x) {{}}");
        let outcome = desk.feed(&format!("{QUERY} --results-file {file}"), &query);
        assert_eq!(outcome.status, Some(0));
        assert_eq!(outcome.stderr.contains("xlsx"), is_noted, "{file} {value}");
    }
    let query = "SELECT (<urn:x:Washington,_D.C.> AS ?x) ('=1' AS ?y) {}";
    let csv = desk.feed(&format!("{QUERY} --results-format csv"), query);
    assert_eq!(csv.quiet(), "x,y\r\n\"urn:x:Washington,_D.C.\",=1\r\n");
}

#[test]
#[ignore = "needs a Python with openpyxl: python3, or OXCFPQ_TEST_PYTHON"]
fn a_workbook_has_typed_cells() {
    let desk = Desk::new();
    let read = |words: &str, query: &str| {
        desk.feed(&format!("{words} --results-file a.xlsx"), query)
            .quiet();
        let script = "import openpyxl\nfor row in openpyxl.load_workbook('a.xlsx').active:\n  \
                      print(*(f'{cell.data_type}:{cell.value}' for cell in row), sep='|')";
        let python = std::env::var_os("OXCFPQ_TEST_PYTHON").unwrap_or_else(|| "python3".into());
        let mut command = desk.prepare(Command::new(python), "-X utf8 -c");
        command.arg(script);
        Outcome::of(command, "").quiet()
    };
    let query = "SELECT ?a ?b ?c { VALUES (?a ?b ?c) { ('=1+1' UNDEF -2.5) (<urn:a&é> true ' 007') \
                 ('2024-02-29'^^xsd:date '2024-02-29T06:30:00'^^xsd:dateTime 12345678901234567) } }";
    assert_eq!(
        read(QUERY, query),
        "s:a|s:b|s:c\ns:=1+1|n:None|n:-2.5\ns:urn:a&é|b:True|s: 007\n\
         d:2024-02-29 00:00:00|d:2024-02-29 06:30:00|s:12345678901234567\n"
    );
    assert_eq!(read(QUERY, "ASK {}"), "s:answer\nb:True\n");
    let count = "pairs --data family.ttl --grammar cousins.cfg --count";
    assert_eq!(read(count, ""), "s:count\nn:8\n");
}

#[test]
#[ignore = "slow without optimisation"]
fn a_workbook_takes_as_many_rows_as_a_sheet() {
    let desk = Desk::new();
    desk.write_star(1024);
    let write = |rows: u32| {
        let query = format!("SELECT ?none {{ ?x grammar:same-generation ?y }} LIMIT {rows}");
        desk.feed("query --data star.nt --results-file a.xlsx", &query)
    };
    write(1 << 20).assert_fails(1, &["limit of 1,048,575 rows"]);
    assert!(!desk.0.path().join("a.xlsx").exists());
    write((1 << 20) - 1).quiet();
}

#[test]
#[ignore = "needs `script` of util-linux, for a terminal"]
fn no_format_writes_control_characters_to_a_terminal() {
    let desk = Desk::new();
    desk.write("a.nt", r#"<urn:s> <urn:p> "a\u001B[2J\u009B\u007F\rz" ."#);
    desk.write("a.rq", "CONSTRUCT WHERE { ?s ?p ?o }");
    for format in ["table", "csv", "tsv", "json", "nt", "ttl", "jsonld", "xlsx"] {
        let mut script = desk.prepare(Command::new("script"), "--quiet /dev/null --command");
        script
            .env("BINARY", env!("CARGO_BIN_EXE_oxcfpq"))
            .arg(format!(
                "\"$BINARY\" query --data a.nt --query-file a.rq --results-format {format} 2>errors"
            ));
        let shown = Outcome::of(script, "").quiet();
        let mut lines = shown.lines().map(|line| line.trim_end_matches('\r'));
        assert!(
            !lines.any(|line| line.contains(|c: char| c.is_control() && c != '\t')),
            "{shown:?}"
        );
        match format {
            "xlsx" => assert!(desk.read("errors").contains("--results-file")),
            _ => assert!(shown.contains(r"\u009B\u007F\rz"), "{format}: {shown:?}"),
        }
    }
}

#[test]
fn an_explanation_goes_to_a_file_as_text_or_json() {
    let desk = Desk::new();
    let explain = |file| {
        let words = format!("{QUERY} --grammar cousins.cfg --explain-file {file}");
        desk.feed(
            &words,
            "SELECT ?y { <http://e.org/ada> grammar:cousins ?y }",
        )
    };
    explain("plan.txt").quiet();
    assert!(desk.read("plan.txt").contains("normal form:"));
    explain("plan.json").quiet();
    let json: serde_json::Value = serde_json::from_str(&desk.read("plan.json")).unwrap();
    assert_eq!(json["plan"]["name"], "Project(?y)");
    assert!(json["plan"]["children"][0]["name"].is_string());
    assert!(json["paths"].to_string().contains("normal form:"));
    explain("absent/plan.txt").assert_fails(1, &["absent/plan.txt"]);
}

#[test]
fn convert_chooses_and_names_graphs() {
    let desk = Desk::new();
    let convert = |flags: &str| {
        let trig = "PREFIX e: <http://e.org/> e:a e:p e:b . e:g { e:c e:p <d> }";
        desk.feed(&format!("convert --from-base http://e.org/ {flags}"), trig)
    };
    let quads = |flags: &str| {
        let text = convert(&format!("--to-format nq {flags}")).quiet();
        text.replace("<http://e.org/", "").replace('>', "")
    };
    assert_eq!(quads(""), "a p b .\nc p d g .\n");
    assert_eq!(quads("--from-default-graph --lenient"), "a p b .\n");
    assert_eq!(quads("--from-graph http://e.org/g"), "c p d .\n");
    assert_eq!(quads("--to-graph http://e.org/h"), "a p b h .\nc p d g .\n");
    convert("--to-file a.ttl --from-default-graph").quiet();
    assert!(desk.read("a.ttl").contains("e:a e:p e:b"));
    convert("--to-file a.ttl").assert_fails(1, &["--from-graph"]);
    convert("--to-file a.ttl --from-graph urn:absent").assert_fails(1, &["no graph"]);
    convert("--to-file a.ttl --from-format nt").assert_fails(1, &["stdin"]);
    convert("--to-file a.unknown").assert_fails(2, &["--to-format"]);
    assert!(desk.read("a.ttl").contains("e:a e:p e:b"));
    let relative = "convert --from-format ttl --to-format ttl --to-base http://e.org/";
    let turtle = desk.feed(relative, "<http://e.org/a> <urn:p> 1 .").quiet();
    assert!(turtle.contains("<a> <urn:p> 1"), "{turtle}");
}

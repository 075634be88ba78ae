//! Edge lists and other solvers' grammars, from the files to the printed pairs.

use std::fs;

use super::Desk;
use crate::support::{oxcfpq, public_data};

/// The rows below the header, sorted, with a space between their fields.
fn rows(output: &str) -> Vec<String> {
    sorted(output.lines().skip(1))
}

fn sorted<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut rows: Vec<_> = lines.map(|line| line.replace('\t', " ")).collect();
    rows.sort();
    rows
}

#[test]
fn nodes_are_typed_and_printed_as_the_file_wrote_them() {
    let desk = Desk::new();
    let edges = "source;target;label\nGO:1;\"é, b\";up\né, b;http://e.org/c;up\n";
    desk.write("edges.csv", edges);
    desk.write("up.txt", "S -> up S | up");
    let pairs = "pairs --data edges.csv --grammar up.txt";
    let all = ["GO:1 http://e.org/c", "GO:1 é, b", "é, b http://e.org/c"];
    assert_eq!(rows(&desk.run(pairs).quiet()), all);
    let bound = format!("{pairs} --from GO:1 --to http://e.org/c");
    assert_eq!(rows(&desk.run(&bound).quiet()), all[..1]);
    let csv = desk.run(&format!("{pairs} --results-format csv")).quiet();
    assert!(csv.contains("GO:1,\"é, b\"\r\n"), "{csv}");
}

#[test]
fn a_reversed_edge_may_be_listed_or_implied() {
    let desk = Desk::new();
    desk.write("siblings.txt", "S -> up up_r");
    for edges in ["0 2 up\n1 2 up", "0 2 up\n1 2 up\n2 0 up_r\n2 1 up_r"] {
        desk.write("edges.csv", edges);
        let pairs = desk.run("pairs --data edges.csv --grammar siblings.txt --strict");
        assert_eq!(rows(&pairs.quiet()), ["0 0", "0 1", "1 0", "1 1"]);
    }
}

#[test]
fn a_bare_a_is_a_label_only_on_an_edge_list() {
    let desk = Desk::new();
    desk.write("plus.cfg", "S -> S S | a");
    desk.write("line.txt", "0 a 1\n1 a 2");
    desk.write(
        "rdf.txt",
        "<urn:x> a <urn:y> ; <http://example.org/e/a> 1, 2 .",
    );
    let outcome = desk.run("pairs --data line.txt --grammar plus.cfg --count --strict");
    assert_eq!(outcome.stdout, "3\n");
    assert!(outcome.stderr.starts_with("note:"), "{}", outcome.stderr);
    let outcome = desk.run("pairs --data rdf.txt --grammar plus.cfg --count");
    assert_eq!(outcome.quiet(), "1\n");
}

#[test]
fn an_unknown_order_names_the_flag() {
    let desk = Desk::new();
    desk.write("up.cfg", "S -> up");
    desk.write("edges.csv", "ann,up,bob");
    let pairs = "pairs --data edges.csv --grammar up.cfg";
    desk.run(pairs).assert_fails(1, &["edges.csv", "--columns"]);
    let outcome = desk.run(&format!("{pairs} --columns to,label,from"));
    assert_eq!(rows(&outcome.quiet()), ["bob ann"]);
    (desk.run(&format!("{pairs} --columns to"))).assert_fails(2, &["--columns"]);
}

#[test]
fn a_directory_leaves_edge_lists_out() {
    let desk = Desk::new();
    desk.write("edges.g", "0 1 parent");
    let outcome = desk.feed("query --data .", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }");
    assert_eq!(outcome.stdout, "?n\n4\n");
    assert!(outcome.stderr.contains("edges.g"), "{}", outcome.stderr);
}

#[test]
fn built_in_grammars_match_indices_and_ignore_reversed_edges() {
    let desk = Desk::new();
    desk.write(
        "brackets.g",
        "0 1 open_i 1\n1 2 close_i 1\n1 3 close_i 2\n2 4 open_5\n4 5 close_5",
    );
    let pairs = desk.run("pairs --data brackets.g --grammar dyck --from 0");
    assert_eq!(rows(&pairs.quiet()), ["0 0", "0 2", "0 5"]);
    // Taken for forward edges, the last two would make 4 point to 9.
    for reversed in ["_r_i 7", "_7_r"] {
        let edges = format!(
            "0 8 alloc\n2 9 alloc\n0 2 store_7\n3 0 load_7\n4 0 load{reversed}\n0 2 store{reversed}"
        );
        desk.write("heap.g", edges);
        let pairs = desk.run("pairs --data heap.g --grammar java-points-to");
        assert_eq!(rows(&pairs.quiet()), ["0 8", "2 9", "3 9"]);
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_solvers_own_files_give_their_expected_pairs() {
    let mut folders = 0;
    for entry in fs::read_dir(public_data("solvers")).unwrap() {
        let Ok(files) = fs::read_dir(entry.unwrap().path()) else {
            continue;
        };
        let files: Vec<_> = files.map(|file| file.unwrap().path()).collect();
        let file = |suffix| {
            files
                .iter()
                .find(|it| it.extension().unwrap() == suffix)
                .unwrap()
        };
        let mut command = oxcfpq();
        command.args(["pairs", "--data"]).arg(file("g"));
        let output = command.arg("--grammar").arg(file("cnf")).output().unwrap();
        let expected = fs::read_to_string(file("txt")).unwrap();
        let found = rows(&String::from_utf8(output.stdout).unwrap());
        assert_eq!(found, sorted(expected.lines()), "{:?}", file("g"));
        folders += 1;
    }
    assert_eq!(folders, 8);
}

#[test]
fn one_field_for_a_whole_repetition_gets_a_note_and_passes_strict() {
    let desk = Desk::new();
    desk.write("loads.g", "0 1 load_i 1\n1 2 load_i 2");
    desk.write(
        "one.cfg",
        "PREFIX e: <http://example.org/e/>\nS -> e:load_$f+",
    );
    let pairs = desk.run("pairs --data loads.g --grammar one.cfg --count --strict");
    assert_eq!(pairs.stdout, "2\n");
    let checked = desk.run("grammar one.cfg --strict");
    assert_eq!((checked.status, &checked.stderr), (Some(0), &pairs.stderr));
    let (advice, rewritten) = pairs.stderr.split_once('\n').unwrap();
    assert!(advice.starts_with("note: one.cfg: `$f`"), "{advice}");
    desk.write("any.cfg", rewritten);
    let pairs = desk.run("pairs --data loads.g --grammar any.cfg --count");
    assert_eq!(pairs.quiet(), "3\n");
}

use super::*;

const PAIRS: &str = "pairs --data family.ttl --grammar cousins.cfg";

#[test]
fn ends_are_iris_or_prefixed_names_of_the_data_or_the_grammar() {
    let desk = Desk::new();
    for ada in [":ada", "f:ada", "http://e.org/ada", "<http://e.org/ada>"] {
        let pairs = desk
            .run(&format!("{PAIRS} --from {ada} --to :cy --to :bea"))
            .quiet();
        assert_eq!(
            pairs,
            "?source\t?target\n<http://e.org/ada>\t<http://e.org/cy>\n"
        );
    }
    assert_eq!(
        desk.run(&format!("{PAIRS} --start Up --to :gran --count"))
            .quiet(),
        "4\n"
    );
}

#[test]
fn a_mistyped_end_is_never_just_an_empty_answer() {
    let desk = Desk::new();
    desk.run(&format!("{PAIRS} --from rdsf:Class"))
        .assert_fails(1, &["`rdfs:`", "`<rdsf:Class>`"]);
    desk.run(&format!("{PAIRS} --from x:Cat"))
        .assert_fails(1, &["`<x:Cat>`"]);
    desk.run(&format!("{PAIRS} --from http://e.org/ada>?p?o.<urn:x"))
        .assert_fails(1, &["IRI"]);
    let outcome = desk.run(&format!("{PAIRS} --from :adda --count"));
    assert_eq!(outcome.stdout, "0\n");
    assert!(outcome.stderr.starts_with("warning:") && outcome.stderr.contains("adda"));
}

#[test]
fn paths_are_readable() {
    let rows = Desk::new()
        .run(&format!("{PAIRS} --from :bea --to :dov --paths"))
        .quiet();
    let row = "<http://e.org/bea>\t<http://e.org/dov>\t2\t\":bea -parent-> :gran <-parent- :dov\"";
    assert_eq!(
        rows.lines().collect::<Vec<_>>(),
        ["?source\t?target\t?length\t?path", row]
    );
}

#[test]
fn a_count_enumerates_nothing() {
    let desk = Desk::new();
    desk.write_star(70_000);
    let outcome = desk.run("pairs --data star.nt --grammar same-generation --count --stats");
    assert_eq!(outcome.stdout, "4900000000\n");
    assert_eq!(outcome.stats()["backend"], "cpu");
}

/// A named grammar on data from stdin goes through the store, and on files straight from the parser.
#[test]
fn the_parser_gives_the_same_pairs_as_the_store() {
    let desk = Desk::new();
    let data = "@prefix : <http://e.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
        :a rdfs:subClassOf :top ; :size 1 . :b rdfs:subClassOf :top, :top ; :size 01 . [] rdfs:subClassOf :b .
        :g { :c rdfs:subClassOf :top . :c :only :top }";
    let stored = |name: &str, text: &str| {
        format!(
            "<urn:oxcfpq:grammars> {{ <urn:oxcfpq:grammar:{name}> <urn:oxcfpq:text> '{text}' }}"
        )
    };
    let size = "<http://e.org/size>";
    for (name, more, counts) in [
        ("same-generation", String::new(), [5, 10]),
        (
            "ancestors",
            stored("ancestors", &format!("{size} ^{size}")),
            [4, 4],
        ),
        (
            "ancestors",
            stored("ancestors", "rdfs:subClassOf{2}"),
            [1, 1],
        ),
        ("own", stored("own", "<http://e.org/only>?"), [5, 9]),
    ] {
        let data = format!("{data}\n{more}");
        desk.write("data.trig", &data);
        for (flag, count) in ["", "--union-default-graph"].into_iter().zip(counts) {
            let [parsed, stored] = ["data.trig", "-"].map(|file| {
                let outcome = desk.feed(
                    &format!("pairs --data {file} --grammar {name} {flag}"),
                    &data,
                );
                let mut rows: Vec<_> = outcome.stdout.lines().skip(1).map(str::to_owned).collect();
                rows.sort();
                (rows, outcome.stderr)
            });
            assert_eq!(parsed, stored, "{name} {flag}");
            assert_eq!(parsed.0.len(), count, "{name} {flag}");
        }
    }
}

#[test]
fn data_that_is_all_in_named_graphs_gets_a_hint() {
    let desk = Desk::new();
    desk.write("data.nq", "<urn:a> <http://e.org/parent> <urn:b> <urn:g> .");
    let outcome = desk.run("pairs --data data.nq --grammar cousins.cfg --count");
    assert_eq!(outcome.stdout, "0\n");
    assert!(
        outcome.stderr.contains("--union-default-graph"),
        "{}",
        outcome.stderr
    );
}

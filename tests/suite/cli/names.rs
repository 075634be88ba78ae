//! Naming nodes and prefixes as people know them, and the grammars for OWL.

use super::{Desk, Outcome};

const ZOO: &str = r#"
    PREFIX zoo: <http://e.org/zoo/>
    PREFIX ZOO: <http://e.org/unused#>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
    BASE <http://purl.obolibrary.org/obo/>
    <ZOO_1> rdfs:label "Tier"@de, "animal"@en-gb .
    <ZOO_2> rdfs:subClassOf <ZOO_1> ; rdfs:label "Große  Katze" ; skos:altLabel "lion" .
    zoo:EFO_3 rdfs:subClassOf <ZOO_2> ; skos:prefLabel "seal" .
    zoo:four rdfs:subClassOf <ZOO_1> ; rdfs:label "Seal" ; zoo:eats zoo:fish .
    zoo:five rdfs:subClassOf zoo:four ."#;

/// Runs on `zoo.ttl`. Arguments are separated by `|`.
fn run(arguments: &str) -> Outcome {
    let desk = Desk::new();
    desk.write("zoo.ttl", ZOO);
    desk.write("eats.cfg", "rdfs:subClassOf* zoo:eats");
    let mut command = desk.command("");
    command
        .args(arguments.split('|'))
        .args(["--data", "zoo.ttl"]);
    Outcome::of(command, "")
}

/// The sorted rows of `pairs` as CSV, without namespaces.
#[track_caller]
fn pairs(arguments: &str) -> Vec<String> {
    let csv = run(&format!("pairs|--results-format|csv|{arguments}")).quiet();
    let csv = csv
        .replace("http://purl.obolibrary.org/obo/", "")
        .replace("http://e.org/zoo/", "");
    let mut rows: Vec<_> = csv.lines().skip(1).map(str::to_owned).collect();
    rows.sort();
    rows
}

#[test]
fn an_end_may_be_an_identifier_a_prefixed_name_or_a_label() {
    for from in [
        "--from|ZOO:2",
        "--from|zOO:2",
        "--from|obo:ZOO_2",
        "--from-label| GROSSE katze",
    ] {
        assert_eq!(
            pairs(&format!("--grammar|is-a|{from}")),
            ["ZOO_2,ZOO_1"],
            "{from}"
        );
    }
    for from in [
        "zoo:four",
        "http://e.org/zoo/four",
        "<http://e.org/zoo/four>",
        r"zoo:fo\ur",
    ] {
        assert_eq!(
            pairs(&format!("--grammar|is-a|--from|{from}")),
            ["four,ZOO_1"],
            "{from}"
        );
    }
    for from in ["four", "<http://e.org/> ?p <urn:o>", "zoo:a }", ""] {
        run(&format!("pairs|--grammar|is-a|--from|{from}")).assert_fails(1, &["neither an IRI"]);
    }
    let mixed = "--grammar|is-a|--from|EFO:3|--from-label|große katze|--to-label|TIER";
    assert_eq!(pairs(mixed), ["EFO_3,ZOO_1", "ZOO_2,ZOO_1"]);
    let compared =
        run("compare|--grammar|is-a|--from|EFO:3|--path|rdfs:subClassOf+|--json").quiet();
    assert!(compared.contains(r#""both":2"#), "{compared}");
    let absent = run("pairs|--grammar|is-a|--from|GO:0008150|--count");
    assert!(
        absent
            .stderr
            .contains("obo/GO_0008150> has none of the edges"),
        "{}",
        absent.stderr
    );
    for from in ["zo:four", "zo:4"] {
        run(&format!("pairs|--grammar|is-a|--from|{from}")).assert_fails(1, &["did you mean"]);
    }
}

#[test]
fn a_label_of_several_nodes_or_of_none_lists_the_candidates() {
    let from = |label: &str| run(&format!("pairs|--grammar|is-a|--from-label|{label}"));
    from("seal").assert_fails(
        1,
        &["several", "zoo/EFO_3>  \"seal\"", "zoo/four>  \"Seal\""],
    );
    from("katze").assert_fails(1, &["no node", "ZOO_2>  \"Große  Katze\""]);
    from("lion").assert_fails(1, &["ZOO_2>", "also called \"lion\""]);
    from("aminal").assert_fails(1, &["ZOO_1>  \"animal\""]);
    from("").assert_fails(1, &["no node"]);
    from("\u{1b}[2J").assert_fails(1, &["no node has the label \"\\u001B[2J\"\n"]);
}

#[test]
fn labels_come_after_the_other_columns() {
    assert_eq!(
        pairs("--grammar|is-a|--from|zoo:five|--labels"),
        ["five,ZOO_1,,animal", "five,four,,Seal"]
    );
    let paths = run("pairs|--grammar|is-a|--from|ZOO:2|--labels|--paths").quiet();
    assert!(paths.starts_with("?source\t?target\t?length\t?path\t?source_label\t?target_label\n"));
    assert!(
        paths.ends_with("\t\"Große  Katze\"\t\"animal\"\n"),
        "{paths}"
    );
}

#[test]
fn queries_and_grammars_may_use_the_prefixes_of_the_data() {
    let eats = ["five,fish", "four,fish"];
    assert_eq!(pairs("--grammar|eats.cfg"), eats);
    assert_eq!(pairs("--grammar-text|rdfs:subClassOf* zoo:eats"), eats);
    assert_eq!(
        pairs("--grammar-text|rdfs:subClassOf [() = obo:ZOO_2]"),
        ["EFO_3,ZOO_2"]
    );
    for pattern in [
        "zoo:four rdfs:subClassOf obo:ZOO_1",
        "zoo:five cfpq:path ('rdfs:subClassOf zoo:eats' zoo:fish)",
        "zoo:five grammar:eats zoo:fish",
    ] {
        assert_eq!(
            run(&format!(
                "query|--grammar|eats.cfg|--query|ASK {{ {pattern} }}"
            ))
            .quiet(),
            "true\n"
        );
    }
    assert_eq!(
        run("query|--query|PREFIX zoo: <urn:> ASK { zoo:four ?p ?o }").quiet(),
        "false\n"
    );
    run("query|--query|ASK { zo:four ?p ?o }").assert_fails(1, &["`zo:` is not declared"]);
    run("pairs|--grammar-text|zo:eats").assert_fails(1, &["`zo:` is not declared"]);
    let piped = Desk::new().feed("pairs --data - --grammar-text zoo:eats --count", ZOO);
    assert_eq!(piped.quiet(), "1\n");
}

#[test]
fn a_grammar_comes_from_one_flag_or_the_other() {
    run("pairs|--grammar|is-a|--grammar-text|a").assert_fails(2, &[]);
    let compared = run("compare|--grammar-text|zoo:eats+|--json").quiet();
    assert!(compared.contains(r#""both":1"#), "{compared}");
    let normal_form = Desk::new().run("grammar --grammar-text obo:p").quiet();
    assert!(normal_form.ends_with("S -> obo:p\n"), "{normal_form}");
    Desk::new().run("grammar").assert_fails(2, &[]);
}

#[test]
fn a_constant_that_the_data_lacks_gets_a_warning() {
    for command in [
        "pairs|--count|--grammar-text|{}",
        "query|--query|ASK { ?x cfpq:path ('{}' ?y) }",
    ] {
        let test = |test: &str| run(&command.replace("{}", &format!("rdfs:subClassOf {test}")));
        for (absent, named) in [
            ("[rdfs:subClassOf = zoo:for]", "`zoo:for`"),
            ("[not () = zoo:for]", "`zoo:for`"),
            ("[rdfs:label = \"SEAL\"]", "\"SEAL\""),
        ] {
            let warning = test(absent).stderr;
            assert!(
                warning.starts_with("warning:") && warning.contains(named),
                "{warning}"
            );
        }
        // The data has these, though not on the edges that the grammar walks.
        test("[rdfs:subClassOf = zoo:fish] [not () = \"lion\"]").quiet();
    }
}

const PETS: &str = "
    PREFIX : <http://e.org/zoo/>
    PREFIX obo: <http://purl.obolibrary.org/obo/>
    PREFIX owl: <http://www.w3.org/2002/07/owl#>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    :animal a owl:Class ; rdfs:subClassOf owl:Thing . :home rdfs:subClassOf owl:Thing .
    :cat rdfs:subClassOf :animal, [ owl:onProperty :eats ; owl:someValuesFrom :mouse ] .
    :pet owl:equivalentClass [ owl:intersectionOf (:animal [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom :home ]) ] .
    :tom owl:intersectionOf (:cat) ; owl:equivalentClass :alias .
    :alias owl:intersectionOf (:pet) .
    :tail obo:BFO_0000050 :tom ; rdfs:subClassOf [ owl:unionOf (:home) ; rdfs:subClassOf :home ] .
    [] rdfs:subClassOf :cat .";

#[test]
fn the_grammars_for_owl_relate_named_classes_by_what_is_told() {
    let desk = Desk::new();
    desk.write("pets.ttl", PETS);
    let related = |grammar: &str| {
        let csv = desk
            .run(&format!(
                "pairs --data pets.ttl --results-format csv --grammar {grammar}"
            ))
            .quiet();
        let csv = csv.replace("http://e.org/zoo/", "");
        let mut rows: Vec<_> = csv.lines().skip(1).collect();
        rows.sort_unstable();
        rows.join(" ")
    };
    // Into a pipe, no note says that they are better.
    assert!(related("ancestors").contains("_:"));
    assert_eq!(
        related("is-a"),
        "alias,animal alias,pet cat,animal pet,animal tom,animal tom,cat"
    );
    assert_eq!(
        related("is-a-or-part-of"),
        "alias,animal alias,home alias,pet cat,animal pet,animal pet,home \
         tail,animal tail,cat tail,tom tom,animal tom,cat"
    );
    assert_eq!(
        related("same-level"),
        "alias,alias alias,tom cat,cat cat,pet pet,cat pet,pet tom,alias tom,tom"
    );
}

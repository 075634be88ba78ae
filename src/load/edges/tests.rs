use crate::edge_names::{LABEL_NAMESPACE, NODE_NAMESPACE};
use crate::load::{LoadOptions, LoadReport, Loader, Source};

/// The edges as `from label to` with the usual namespaces left out, or the error.
fn read(name: &str, text: &str, options: &LoadOptions) -> Result<(String, LoadReport), String> {
    let mut loader = Loader::new([Source::reader(name, text.as_bytes())], options).unwrap();
    let quads: Result<Vec<_>, _> = loader.by_ref().collect();
    let quads = quads.map_err(|error| error.to_string())?;
    let edges: Vec<_> = quads.iter().map(ToString::to_string).collect();
    let edges = edges.join("; ").replace(['<', '>'], "");
    let edges = edges
        .replace(NODE_NAMESPACE, "")
        .replace(LABEL_NAMESPACE, "");
    Ok((edges, loader.finish()))
}

#[track_caller]
fn edges(name: &str, text: &str) -> String {
    read(name, text, &LoadOptions::default().strict())
        .unwrap()
        .0
}

#[test]
fn each_tool_has_its_order() {
    for (name, text) in [
        ("x.g", "0\t1\ta\n\n1  2 b"),
        ("x.PEG", "0 1 a 0\r\n1 2 b 0\r\n"),
        ("x.csv", "0 1 a\n1 2 b\n"),
        ("x.csv", "0,1,a\n1,2,b\n"),
        ("x.txt", "# a comment\n0 a 1\n'1' 'b' '2'\n"),
        ("stdin", "0 a 1\r1 b 2"),
    ] {
        assert_eq!(edges(name, text), "0 a 1; 1 b 2", "{name}: {text}");
    }
    assert_eq!(edges("x.dig", "père q 1"), "père 1 q");
    assert_eq!(
        edges("in/Var.Flow.facts", "a b\t\"c\"\n"),
        "a%20b Var.Flow %22c%22"
    );
    assert_eq!(edges("empty.facts", ""), "");
}

#[test]
fn an_index_joins_its_label() {
    let text = "0 1 f_i 07\n0 1 f_i\n0 1 load_r_i 7\n0 1 load_7_r\n0 1 d_r";
    let expected = "0 f_i_7 1; 0 f_i_0 1; 0 load-r_i_7 1; 0 load-7_r 1; 0 d_r 1";
    assert_eq!(edges("x.vfg", text), expected);
    let (edges, report) = read("x.g", "0 1 f 7", &LoadOptions::default()).unwrap();
    assert_eq!(edges, "0 f 1");
    assert!(
        report.warnings[0]
            .to_string()
            .contains("does not end in `_i`")
    );
}

#[test]
fn the_habits_of_spreadsheets_change_nothing() {
    for text in [
        "source,target,label\nA,B,p\nB,C,q",
        "\u{feff}Label;Weight;Source;Target\r\np;0,5;A;B\r\n;;;\r\nq;1;B;C;;\r\n",
        "sep=;\nEdges from A to C\n\n\"from\";\"to\";\"type\"\n\"A\" ; \"B\";\"p\"\nB;C;q\n",
        "index,src,dst,relation,note\n7,A,B,p,\"two,\n\"\"lines\"\"\"\n8, B ,C,q,5\" long\n",
        "subject\tpredicate\tobject\tsource\nA\tp\tB\t\"5' end\nB\tq\tC\t3\"\n",
        "source target label\nA B p\nsource target label\n# the end\nB C q\n",
    ] {
        assert_eq!(edges("x.csv", text), "A p B; B q C", "{text}");
    }
}

#[test]
fn kgx_and_sssom_have_prefixed_labels_and_negated_rows() {
    let kgx = "id\tsubject\tpredicate\tobject\trelation\tnegated\n\
               1\tGO:1\tbiolink:part_of\thttp://e.org/x\tBFO:50\t\n\
               2\tGO:1\tbiolink:part_of\tGO:3\tBFO:50\tTrue\n";
    let (edges, report) = read("edges.tsv", kgx, &LoadOptions::default()).unwrap();
    assert_eq!(
        edges,
        "GO:1 https://w3id.org/biolink/vocab/part_of http://e.org/x"
    );
    assert!(report.notes[0].ends_with("on lines: 3"), "{report:?}");

    let sssom = "# curie_map:\n#   my: \"http://my.org/\"\n# license: http://e.org/\n\
                 subject_id\tpredicate_id\tpredicate_modifier\tobject_id\n\
                 A:1\tmy:same\t\tB:1\nA:1\tmy:same\tNot\tB:2\nA:2\tlicense:x\t\tB:2\n";
    let expected = "A:1 http://my.org/same B:1; A:2 license:x B:2";
    assert_eq!(self::edges("x.sssom.tsv", sssom), expected);
}

#[test]
fn an_order_that_cannot_be_told_is_never_guessed_in_silence() {
    let options = LoadOptions::default();
    for (name, text) in [
        ("x.txt", "1 2 3\n"),
        ("x.csv", "ann,bob,knows\n"),
        ("x.csv", "u v w\n0 1 a\n"),
        ("x.tsv", "child\tparent\nA\tB\n"),
        ("load.facts", "x\ty\tf\n"),
        ("x.csv", "source,target,target\nA,B,C\n"),
    ] {
        let error = read(name, text, &options).unwrap_err();
        assert!(error.contains("with_columns"), "{error}");
    }
    let (edges, report) = read("x.txt", "ann knows bob", &options).unwrap();
    assert_eq!(edges, "ann knows bob");
    assert!(report.warnings[0].to_string().contains("with_columns"));
}

#[test]
fn the_user_can_name_the_columns() {
    for (name, text, columns, expected) in [
        ("x.txt", "1 2 3", "to,label,from", "3 2 1"),
        ("x.csv", "source,w,target\nA,9,B", "to,_,from", "B x A"),
        ("load.facts", "x\ty\tf", "from,to,index", "x load_i_f y"),
        (
            "x",
            "Title\nChild;Parent\nA;B",
            "from=child, to=Parent",
            "A x B",
        ),
    ] {
        let options = LoadOptions::default().strict().with_columns(columns);
        assert_eq!(read(name, text, &options).unwrap().0, expected);
    }
    for columns in ["from", "from,to,to", "from,to,weight", "from=a,to"] {
        let options = LoadOptions::default().with_columns(columns);
        let error = read("x.csv", "0,1", &options).unwrap_err();
        assert!(error.contains("each once"), "{error}");
    }
}

#[test]
fn a_bad_row_is_refused_with_its_line() {
    let header = "source,target,label,note\nA,B,p,\"1\n2\"\n";
    for (row, cause) in [
        ("A,,p", "line 4: the row `A,,p` has no target"),
        ("A,B", "line 4: the row `A,B` has no label"),
        ("A,B,p,x,y", "has more than 4 fields"),
        ("A,B,p,\"x\nC,D,q", "line 4: the file ends inside a quoted"),
        (&",".repeat(20_000), "limit of 16384 columns"),
    ] {
        let text = format!("{header}{row}");
        let error = read("x.csv", &text, &LoadOptions::default()).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn rows_are_whole_wherever_a_chunk_of_the_file_ends() {
    // Rows of several lengths, past the part that is read at once.
    let note = "x".repeat(97);
    let row = |n: usize| format!("\"{n}\",{},\"p\",\"{note}\"\"\r\n\"\r\n", n + 1);
    let rows: String = (0..15_000).map(row).collect();
    let expected: Vec<_> = (0..15_000).map(|n| format!("{n} p {}", n + 1)).collect();
    let found = edges("x.csv", &format!("from,to,label,note\r\n{rows}"));
    assert!(found == expected.join("; "));
}

#[test]
fn rdf_stays_rdf_under_these_suffixes() {
    for text in [
        "<urn:s> <urn:p> <urn:o> .",
        "# a b c\nprefix u: <urn:>\nu:s u:p u:o .",
        "@prefix u: <urn:> . u:s u:p u:o .",
    ] {
        for name in ["x.txt", "x.csv", "x.g"] {
            assert_eq!(edges(name, text), "urn:s urn:p urn:o");
        }
    }
}

#[test]
fn a_mutated_file_gives_valid_edges_or_an_error() {
    let seeds = [
        include_str!("../../../fuzz/seeds/edge_list/rich.csv"),
        include_str!("../../../fuzz/seeds/edge_list/rich.g"),
    ];
    let pieces: Vec<_> = "\" ' , ; | \t \n \r # _i _r é \u{a0} < http://% 0"
        .split(' ')
        .collect();
    let mut loaded = 0;
    for seed in 0..3000 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let mut text = seeds[rng.usize(..2)].to_owned();
        for _ in 0..rng.usize(1..5) {
            let start = rng.usize(..=text.len());
            let range = start..text.len().min(start + rng.usize(..3));
            if text.get(range.clone()).is_some() {
                text.replace_range(range, pieces.get(rng.usize(..20)).unwrap_or(&" "));
            }
        }
        let name = ["a.g", "a.csv", "a.txt", "a.facts"][rng.usize(..4)];
        let source = Source::reader(name, text.as_bytes());
        let loader = Loader::new([source], &LoadOptions::default()).unwrap();
        for quad in loader.flatten() {
            let line = format!("{quad} .");
            let parser = oxigraph::io::RdfParser::from_format(oxigraph::io::RdfFormat::NQuads);
            assert!(parser.for_slice(&line).all(|it| it.is_ok()), "{line}");
            loaded += 1;
        }
    }
    assert!(loaded > 500, "{loaded}");
}

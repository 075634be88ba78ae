//! Invalid IRIs, tags and names, in every format and place where they can occur.

use super::*;

/// The file loads as `expected` with one warning, which strictness turns into a refusal.
/// What it gave can be written in every format, and is then clean.
#[track_caller]
fn assert_repaired(name: &str, text: &str, expected: &[&str], warning: &str) {
    let loaded = load(name, text);
    assert_eq!(loaded.lines(), expected, "{text}");
    let (warnings, warning) = (loaded.warnings(), format!("{name}, {warning}"));
    assert!(
        warnings.len() == 1 && warnings[0].starts_with(&warning),
        "{warnings:?}"
    );
    let error = try_load(name, text, &options().strict()).unwrap_err();
    assert!(error.starts_with(&warning), "{error}");
    let has_graphs = loaded
        .quads
        .iter()
        .any(|it| !it.graph_name.is_default_graph());
    for format in SUFFIXES.map(|suffix| parse_format(suffix).unwrap()) {
        if format.supports_datasets() || !has_graphs {
            let strict = options().strict().with_format(format);
            let again = try_load("dump", dump(&loaded.quads, format), &strict).unwrap();
            assert_eq!(again.lines(), expected, "{format}");
        }
    }
}

#[test]
fn an_invalid_iri_is_repaired_in_every_place_and_format() {
    for (bad, good) in [
        ("http://a/b[1] c/d", "http://a/b%5B1%5D%20c/d"),
        ("http://a/5%#b#c/d", "http://a/5%25#b%23c/d"),
        ("http://a/{b}|^/d", "http://a/%7Bb%7D%7C%5E/d"),
    ] {
        for template in [
            "<IRI> <urn:p> <urn:o>",
            "<urn:s> <IRI> <urn:o>",
            "<urn:s> <urn:p> <IRI>",
            "<urn:s> <urn:p> \"1\"^^<IRI>",
            "<urn:s> <urn:p> <urn:o> <IRI>",
        ] {
            let expected = template.replace("IRI", good);
            let quads = load(
                "a.nq",
                format!("{} .", template.replace("IRI", "http://x/d")),
            )
            .quads;
            for suffix in SUFFIXES {
                let format = parse_format(suffix).unwrap();
                if format.supports_datasets() || quads[0].graph_name.is_default_graph() {
                    let text = String::from_utf8(dump(&quads, format)).unwrap();
                    let text = format!("\n\n{text}");
                    let line = text[..text.find("http://x/").unwrap()].lines().count();
                    let text = text.replace("http://x/", bad.strip_suffix('d').unwrap());
                    let warning = format!("line {line}: invalid IRI <{bad}>, read as <{good}>");
                    assert_repaired(&format!("a.{suffix}"), &text, &[&expected], &warning);
                }
            }
        }
    }
}

#[test]
fn an_invalid_iri_is_repaired_however_it_is_put_together() {
    let xml_base = described("<p xml:base='http://a/b c/' rdf:resource='d'/>");
    for text in [
        "\n@prefix a: <http://a/b c/> . <urn:s> <urn:p> a:d .",
        "\n@base <http://a/b c/> . <urn:s> <urn:p> <d> .",
        "@base <http://a/> .\n<urn:s> <urn:p> <b\\u0020c/d> .",
        "{\"@id\": \"urn:s\", \"urn:p\": {\"@id\": \"a:d\"},\n\"@context\": {\"a\": \"http://a/b c/\"}}",
        &xml_base,
    ] {
        let expected = ["<urn:s> <urn:p> <http://a/b%20c/d>"];
        assert_repaired("a", text, &expected, "line 2: invalid IRI");
    }
    for (object, expected) in [
        ("a:C\\#", "<urn:a#C%23>"),
        ("a:5\\%", "<urn:a#5%25>"),
        ("<file:C:\\users\\x>", "<file:C:%5Cusers%5Cx>"),
    ] {
        let text = format!("PREFIX a: <urn:a#>\n<urn:s> <urn:p> {object} .");
        let expected = format!("<urn:s> <urn:p> {expected}");
        assert_repaired("a", &text, &[&expected], "line 2: invalid IRI");
    }
    assert_eq!(
        clean("a", "PREFIX a: <urn:> a:s a:p a:C\\#, a:\\%41 ."),
        ["<urn:s> <urn:p> <urn:%41>", "<urn:s> <urn:p> <urn:C#>"]
    );
}

#[test]
fn a_bad_language_tag_is_repaired_in_every_format() {
    let quads = load("a", "<urn:s> <urn:p> \"a\"@zz .").quads;
    for (bad, good) in [
        ("en_GB", "en-gb"),
        ("portuguese", "x-portugue-se"),
        ("en-", "en"),
    ] {
        for suffix in SUFFIXES {
            let text = String::from_utf8(dump(&quads, parse_format(suffix).unwrap())).unwrap();
            let line = text[..text.find("zz").unwrap()].lines().count();
            assert_repaired(
                &format!("a.{suffix}"),
                &text.replace("zz", bad),
                &[&format!("<urn:s> <urn:p> \"a\"@{good}")],
                &format!("line {line}: invalid language tag \"{bad}\""),
            );
        }
    }
    let json = r#"{"@id": "urn:s", "urn:p": {"@value": "a", "@language": "en-GB"}}"#;
    assert_eq!(clean("a", json), ["<urn:s> <urn:p> \"a\"@en-gb"]);
    let directed = load("a", "<urn:s> <urn:p> \"a\"@ar_EG--rtl .");
    assert_eq!(directed.lines(), ["<urn:s> <urn:p> \"a\"@ar-eg--rtl"]);
}

#[test]
fn what_exporters_get_wrong_is_repaired() {
    let rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
    for name in ["a.nt", "a.ttl"] {
        let pair = "\n<urn:s> <urn:p> \"\\\\uD83D \\uD83D\\uDE3A\" .";
        assert_repaired(
            name,
            pair,
            &["<urn:s> <urn:p> \"\\\\uD83D 😺\""],
            "line 2: surrogate pair",
        );
        assert_refused(
            name,
            "<urn:s> <urn:p> \"\\uD83D\" .",
            "half of a surrogate pair",
        );
        let untagged = format!("\n<urn:s> <urn:p> \"a\"^^<{rdf}langString> .\n");
        assert_repaired(name, &untagged, &["<urn:s> <urn:p> \"a\""], "line 2: <");
    }
    let expected = ["<urn:s> <urn:p> <http://base/dir/o>"];
    assert_repaired(
        "a.nt",
        "\n<urn:s> <urn:p> <o> .\n",
        &expected,
        "line 2: relative IRI <o>",
    );
    assert_eq!(clean("a.ttl", "<urn:s> <urn:p> <o> .\n"), expected);
}

#[test]
fn wrong_rdf_attributes_are_repaired() {
    let node = |attribute| format!("<rdf:Description {attribute}><p>a</p></rdf:Description>");
    for (attribute, subject, warning) in [
        (
            "rdf:ID='1 a'",
            "<http://base/dir/file#1%20a>",
            "rdf:ID=\"1 a\" is not",
        ),
        ("rdf:nodeID='1'", "_:b1", "rdf:nodeID=\"1\" is not"),
        (
            "about='urn:s'",
            "<urn:s>",
            "the attribute about has no prefix",
        ),
        (
            "rdf:resource='urn:s'",
            "<urn:s>",
            "rdf:resource does not belong",
        ),
        (
            "rdf:about='urn:s' xml:id='<'",
            "<urn:s>",
            "a < in an attribute",
        ),
    ] {
        let (expected, warning) = (
            format!("{subject} <urn:p> \"a\""),
            format!("line 2: {warning}"),
        );
        assert_repaired("a", &rdf_xml(&node(attribute)), &[&expected], &warning);
    }
    let misplaced = described("<p rdf:about='urn:o'/>");
    assert_repaired(
        "a",
        &misplaced,
        &["<urn:s> <urn:p> <urn:o>"],
        "line 2: rdf:about does not",
    );

    let twice = rdf_xml(&format!("{0}\n{0}", node("rdf:ID='a'")));
    let expected = ["<http://base/dir/file#a> <urn:p> \"a\""; 2];
    assert_repaired("a", &twice, &expected, "line 3: repeated rdf:ID \"a\"");
    let apart = rdf_xml(&(node("rdf:ID='a'") + &node("rdf:ID='a' xml:base='other'")));
    assert_eq!(
        clean("a", apart)[1],
        "<http://base/dir/other#a> <urn:p> \"a\""
    );
}

#[test]
fn warnings_are_summed_up_by_kind_and_escaped() {
    let text = "<urn:s> <urn:p> <urn:\u{1b}[2J> .\n<urn:s> <urn:p> \"a\"@a_B .\n".repeat(5000);
    for name in ["a.nt", "a.ttl"] {
        let loaded = load(name, format!("{text}PREFIX : <urn:>\n{text}"));
        assert_eq!(loaded.quads.len(), 20_000);
        let warnings = loaded.warnings();
        assert_eq!(warnings.len(), 2);
        assert_eq!(
            warnings[0],
            format!(
                "{name}, line 1: invalid IRI <urn:\\u001B[2J>, read as <urn:%1B%5B2J> \
                 (and 9999 more of this kind)"
            )
        );
    }
}

#[test]
fn an_iri_counts_once_however_many_triples_inherit_it() {
    let json = r#"{"@id": "urn:a b", "urn:p": [1, 2, 3, {"@id": "urn:c d"}]}"#;
    assert!(load("a", json).warnings()[0].ends_with("(and 1 more of this kind)"));
}

#[test]
fn a_relative_iri_without_a_base_is_refused() {
    let json = "\n{\"@id\": \"o\", \"urn:p\": 1}";
    for text in [
        "\n<urn:s> <urn:p> <o> .",
        &described("<p rdf:resource='o'/>"),
        json,
    ] {
        let error = try_load("a", text, &LoadOptions::default()).unwrap_err();
        assert_eq!(error, "a, line 2: the relative IRI <o> needs a base IRI");
    }
}

//! Finding the format, and refusing what is not RDF or not whole.

use super::*;
use crate::load::LoadErrorKind;

#[test]
fn content_finds_the_format_under_any_name() {
    let (expected, files) = samples();
    for (_, text) in &files {
        for suffix in SUFFIXES
            .into_iter()
            .chain(["OWL", "TTL", "txt", "download"])
        {
            assert_eq!(clean(&format!("a.{suffix}"), text), expected, "{suffix}");
        }
    }
}

#[test]
fn a_suffix_decides_when_strict_and_a_format_always() {
    let turtle = "@prefix : <urn:> . :s :p :o .";
    let strict = options().strict();
    for name in ["a.TTL", "a.ttl.gz", "a.owl", "a.txt", "a"] {
        assert_eq!(try_load(name, turtle, &strict).unwrap().quads.len(), 1);
    }
    for name in ["a.NT", "a.nq", "a.jsonld"] {
        try_load(name, turtle, &strict).unwrap_err();
    }
    try_load("a.ttl", "<urn:g> { <urn:s> <urn:p> 1 }", &strict).unwrap_err();
    let error = try_load("a.ttl", turtle, &options().with_format(RdfFormat::RdfXml)).unwrap_err();
    assert!(
        error.ends_with("read as RDF/XML, but looks like Turtle"),
        "{error}"
    );
}

#[test]
fn turtle_may_follow_lines_of_n_triples() {
    let text =
        "_:a <urn:p> <urn:o> .\n# note\n_:a <urn:p> \"\\t\" .\n@prefix : <urn:> .\n_:a :q [] .";
    let expected = [
        r#"_:b1 <urn:p> "\t""#,
        "_:b1 <urn:p> <urn:o>",
        "_:b1 <urn:q> _:b2",
    ];
    assert_eq!(clean("a", text), expected);
    assert_refused("a", format!("{text}\n:s :p ."), "line 6, column 7: ");
}

#[test]
fn named_graphs_are_found_but_not_invented() {
    let quad = "<urn:s> <urn:p> <urn:o> <urn:g>";
    for name in ["a", "a.nt", "a.ttl", "a.nq"] {
        assert_eq!(clean(name, format!("{quad} .\n")), [quad]);
        assert_eq!(clean(name, "<urn:g> { <urn:s> <urn:p> <urn:o> }"), [quad]);
    }
    for name in ["a.nt", "a.ttl"] {
        assert_refused(
            name,
            format!("<urn:s> <urn:p> <urn:o> .\n{quad} .\n"),
            "line 2",
        );
    }
    let triples_only = LoadOptions {
        without_named_graphs: true,
        ..options()
    };
    let error = try_load("a.nq", format!("{quad} .\n"), &triples_only).unwrap_err();
    assert!(error.contains("named graph <urn:g>"), "{error}");
}

#[test]
fn what_only_looks_like_another_format_is_turtle() {
    for text in [
        "<a> <b> <c> .",
        "<?a> <b> \"</a>\" .",
        "[] <b> <c> .",
        "[ <b> \"c\" ] .",
        "{ <a> <b> <c> }",
        "PREFIX Class: <urn:>\nClass:a a Class:b .",
    ] {
        assert_eq!(clean("a", text).len(), 1, "{text}");
    }
    assert_eq!(
        clean("a.n3", "{ <a> <b> <c> } <= { <a> <b> <d> } .").len(),
        3
    );
}

#[test]
fn other_things_are_refused_by_name() {
    for (text, name) in [
        ("<!-- a --><!-- b -->\n<html lang=en>", "HTML"),
        ("\n\n<HTML><p>Not found", "HTML"),
        ("<!-- saved from url -->\n<!doctype html><html>", "HTML"),
        (
            "<?xml version='1.0'?><html xmlns='http://www.w3.org/1999/xhtml'/>",
            "HTML",
        ),
        (
            "<project xmlns='urn:pom'><name><a/></name></project>",
            "root <project>",
        ),
        ("{\"name\": \"a\"}", "not JSON-LD"),
        (
            r#"{"urn:s": {"urn:p": [{"type": "literal", "value": "a"}]}}"#,
            "RDF/JSON",
        ),
        ("%PDF-1.4", "PDF"),
        ("\u{1}\u{2}", "binary"),
    ] {
        for file in ["a.owl", "a.ttl", "a.rdf"] {
            assert_refused(file, text, name);
        }
        let error = load_all([Source::reader("a", text.as_bytes())], &options()).unwrap_err();
        assert_eq!(error.kind(), LoadErrorKind::NotRdf);
    }
}

#[test]
fn only_turtles_family_may_be_empty() {
    for text in ["", " \r\n", "\u{FEFF}"] {
        for name in ["a.ttl", "a.nt", "a.nq", "a.trig", "a.n3"] {
            assert_eq!(clean(name, text), [""; 0]);
            let note = format!("{name}: the file holds no triples");
            assert_eq!(load(name, text).report.notes, [note]);
        }
        for name in ["a.rdf", "a.owl", "a.jsonld", "a"] {
            assert_refused(name, text, "the file is empty");
        }
    }
}

#[test]
fn a_file_cut_inside_a_statement_is_refused() {
    for name in ["a.nt", "a.ttl"] {
        assert_refused(
            name,
            "<urn:s> <urn:p> <urn:o> .\n<urn:s> <urn:p> <urn:o>",
            "truncated",
        );
    }
    for (name, text) in samples().1 {
        let text = text.trim_end().as_bytes();
        for cut in 1..text.len() {
            let is_between_statements = text[..cut].trim_ascii_end().ends_with(b" .");
            let outcome = try_load(&name, &text[..cut], &options());
            assert_eq!(outcome.is_ok(), is_between_statements, "{name} {cut}");
        }
    }
    assert_refused(
        "a.trig",
        "<urn:g> { <urn:s> <urn:p> <urn:o> .\n",
        "truncated",
    );
}

#[test]
fn an_unclosed_token_does_not_swallow_statements() {
    for name in ["a.nt", "a.nq", "a.ttl", "a.n3"] {
        let after = "\n<urn:s> <urn:p> <urn:o> .\n<urn:s> <urn:p> \" .\n";
        assert_refused(
            name,
            format!("\n<urn:s> <urn:p> <urn:o .{after}"),
            "line 2: the IRI",
        );
        assert_refused(
            name,
            "\n<urn:s <urn:p> <urn:o> <urn:g> .",
            "line 2: the IRI",
        );
        assert_refused(
            name,
            format!("\n<urn:s> <urn:p> \"a .{after}"),
            "line 2: a string",
        );
    }
}

#[test]
fn a_syntax_error_names_its_line() {
    for end in ["\n", "\r\n", "\r"] {
        let good = format!("<urn:s> <urn:p> <urn:o> .{end}").repeat(9000);
        assert_refused(
            "a.nt",
            format!("{good}<urn:s> <urn:p> <urn:o>{end}{good}"),
            "line 9001:",
        );
        assert_refused(
            "a.ttl",
            format!("BASE <a:>{end}{good}<s> ; .{end}{good}"),
            "line 9002,",
        );
        let good = format!("<p><!--{end}-->a{end}</p{end}>").repeat(9000);
        assert_refused(
            "a.rdf",
            described(&format!("{good}<x:p/>{good}")),
            "line 27002: Unknown",
        );
        assert_refused("a.jsonld", format!("[{end}{{}},{end}{{1}}]"), "line 3,");
    }
}

#[test]
fn n3_beyond_rdf_is_refused_with_its_line() {
    let facts = "<a?b> <p> \"?\" . # ?\n";
    assert_eq!(clean("a.n3", facts).len(), 1);
    let rule = format!("{facts}{{ ?x a <C> }} => {{ ?x a <D> }} .");
    assert_refused("a.n3", rule, "line 2: an N3 variable");
    let subject = format!("{facts}<s> <p> # Look.\n'a' . # Here\n'b' <p> <o> .");
    assert_refused("a.n3", subject, "line 4: literals are not allowed");
    assert_eq!(clean("a.n3", "'a' is <p> of <s> .").len(), 1);
}

#[test]
fn a_long_string_in_json_ld_is_charged_only_as_a_name() {
    let (long, values) = ("a".repeat(100_000), "1,".repeat(5000));
    let json = |iri: &str| {
        format!(r#"{{"key": "{long}", "urn:p": [{values}1], "@context": {{"key": "{iri}"}}}}"#)
    };
    assert_eq!(load("a", json("urn:abstract")).quads.len(), 5002);
    assert_refused("a", json("@id"), "line 1: the terms that the parser may");
}

#[test]
fn no_context_escapes_the_limits() {
    assert_refused("a", r#"{"@context": {"@version": 1e999}}"#, "out of range");
}

#[test]
fn remote_contexts_and_imports_are_noted() {
    let imports = "<http://www.w3.org/2002/07/owl#imports>";
    let quads = load("a.nt", format!("<urn:s> {imports} <urn:other> .\n")).quads;
    for suffix in SUFFIXES {
        let loaded = load("a", dump(&quads, parse_format(suffix).unwrap()));
        let note = "a: skipped owl:imports: urn:other; load their files too";
        assert_eq!(
            (loaded.report.notes, loaded.quads),
            (vec![note.to_owned()], quads.clone())
        );
    }

    let json = |keys: &str| format!(r#"{{"@context": ["urn:far", {{"p": "urn:p"}}], {keys}}}"#);
    let loaded = try_load("a", json(r#""p": 1"#), &options().strict()).unwrap();
    assert!(loaded.report.notes[0].ends_with("never fetched: urn:far"));
    let partial = load("a", json("\"p\": 1,\n\"q\": 2"));
    assert_eq!(partial.quads.len(), 1);
    assert!(partial.warnings()[0].starts_with("a, line 2: the key \"q\""));
    assert_refused("a", json(r#""q": 2"#), "without the remote context urn:far");
}

#[test]
fn no_type_is_invented_for_want_of_a_remote_context() {
    let json = |own: &str| {
        let keys = r#""@id": "urn:s", "@type": ["Dataset", "urn:Known"], "urn:p": {"@value": "v", "@type": "Date"}"#;
        let loaded = load(
            "a",
            format!(r#"{{"@context": [{{{own}}}, "urn:far"], {keys}}}"#),
        );
        let mut objects: Vec<_> = loaded
            .quads
            .iter()
            .map(|it| it.object.to_string())
            .collect();
        objects.sort();
        (objects.join(" "), loaded.warnings().concat())
    };
    for own in ["", r#""@base": "http://e.org/""#] {
        let (objects, warning) = json(own);
        assert_eq!(objects, r#""v" <urn:Known>"#);
        assert!(
            warning.contains("has no IRI without the remote context"),
            "{warning}"
        );
    }
    let with_vocabulary = r#""v"^^<urn:x:Date> <urn:Known> <urn:x:Dataset>"#;
    assert_eq!(
        json(r#""@vocab": "urn:x:""#),
        (with_vocabulary.into(), String::new())
    );
}

#[test]
fn prefixes_are_kept() {
    for text in [
        "@prefix zoo: <http://zoo/> .",
        r#"{"@context": {"zoo": "http://zoo/"}, "zoo:p": 1}"#,
        &rdf_xml("").replace("xmlns=", "xmlns:zoo='http://zoo/' xmlns="),
    ] {
        assert_eq!(load("a", text).report.prefixes["zoo"], "http://zoo/");
    }
}

#[test]
fn the_json_ld_parser_still_panics() {
    let json =
        r#"{"@context": {"g": {"@id": "urn:g", "@container": "@graph"}}, "g": {"@list": []}}"#;
    assert_refused("a", json, "the JSON-LD has a shape that cannot be read");
    assert!(!crate::load::is_parsing_json_ld());
}

//! The syntaxes of OWL and OBO, against triples that were written from the specifications.

use super::*;
use crate::load::Format;
use crate::load::input::CHUNK_BYTES;

macro_rules! seeds {
    ($($name:literal => $triples:literal),*) => {[$((
        $name,
        include_str!(concat!("../../../fuzz/seeds/owl/", $name)),
        include_str!(concat!("../../../fuzz/seeds/owl/", $triples)),
    )),*]};
}

/// The name and text of files that use most of their syntax, and their triples in Turtle.
pub(super) const SEEDS: [(&str, &str, &str); 5] = seeds![
    "rich.ofn" => "rich.ttl", "rich.owx" => "rich.ttl", "rich.omn" => "rich.ttl",
    "rich.obo" => "obo.ttl", "rich.json" => "json.ttl"
];

fn graph(name: &str, text: &str) -> Dataset {
    canonical(try_load(name, text, &options().strict()).unwrap().quads)
}

/// The triples, with each IRI cut down to its last part.
fn short(name: &str, text: &str) -> Vec<String> {
    let cut = |word: &str| match word.strip_suffix('>') {
        Some(iri) => iri.rsplit(['/', '#', '<']).next().unwrap().to_owned(),
        None => word.to_owned(),
    };
    let lines = load(name, text).lines().into_iter();
    lines
        .map(|line| line.split(' ').map(cut).collect::<Vec<_>>().join(" "))
        .collect()
}

#[track_caller]
fn assert_holds(name: &str, text: &str, triples: &[&str]) {
    let found = short(name, text);
    for triple in triples {
        assert!(found.iter().any(|it| it == triple), "{triple}: {found:#?}");
    }
}

#[test]
fn every_construct_has_its_triples() {
    for (name, text, triples) in SEEDS {
        assert_eq!(graph(name, text), graph("a.ttl", triples), "{name}");
    }
}

#[test]
fn the_content_finds_the_syntax_and_line_ends_do_not_count() {
    for (name, text, _) in SEEDS {
        let expected = load(name, text).quads;
        for other in ["a", "a.owl", "a.ttl", "a.rdf", "a.obo", "a.omn"] {
            assert_eq!(load(other, text).quads, expected, "{name} as {other}");
        }
        for end in ["\r\n", "\r"] {
            assert_eq!(
                load(name, text.replace('\n', end)).quads,
                expected,
                "{name}"
            );
        }
    }
    assert_eq!(
        clean("a.obo", "PREFIX : <urn:> :s :p :o ."),
        ["<urn:s> <urn:p> <urn:o>"]
    );
    let json_ld = r#"{"graphs": [1], "@context": {"@vocab": "urn:"}}"#;
    assert_eq!(short("a.json", json_ld), ["_:b1 urn:graphs integer"]);
}

#[test]
fn a_format_can_be_named() {
    let text = "remark: a\n[Term]\nid: A:1";
    assert_holds("a.obo", text, &["A_1 type Class"]);
    let named = |name| LoadOptions {
        format: Format::parse(name).ok(),
        ..options()
    };
    assert_eq!(
        try_load("a", text, &named("OBO")).unwrap().lines(),
        clean("a.obo", text)
    );
    let error = try_load("a", SEEDS[0].1, &named("text/owl-manchester")).unwrap_err();
    assert!(
        error.ends_with("but looks like OWL functional syntax"),
        "{error}"
    );
}

#[test]
fn a_chunk_may_end_anywhere() {
    for (name, text, _) in SEEDS {
        let text = text.replace("dirt", "di|rt").replace('\n', "\r\n");
        let expected = load(name, &text);
        assert_eq!(expected.warnings().len(), 1, "{name}");
        let (first, rest) = text.split_at(text.find('\r').unwrap());
        for cut in (0..rest.len()).step_by(29) {
            let padding = " ".repeat(CHUNK_BYTES - first.len() - cut);
            let loaded = load(name, format!("{first}{padding}{rest}"));
            assert_eq!(loaded.quads, expected.quads, "{name} {cut}");
            assert_eq!(loaded.warnings(), expected.warnings(), "{name} {cut}");
        }
    }
}

#[test]
fn a_syntax_that_has_an_end_is_refused_without_it() {
    for (name, text, _) in [SEEDS[0], SEEDS[1], SEEDS[4]] {
        let text = text.trim_end().as_bytes();
        for cut in (100..text.len()).step_by(23).chain([text.len() - 1]) {
            assert!(
                try_load(name, &text[..cut], &options()).is_err(),
                "{name} {cut}"
            );
        }
        assert_refused(name, &text[..text.len() - 1], "truncated");
    }
}

#[test]
fn an_error_names_its_line_and_cause() {
    let (ofn, owx) = ("Ontology(\n", "<Ontology>\n");
    let (omn, obo) = ("Prefix: : <urn:>\n", "[Term]\n");
    let json = "{\"graphs\": [{\n";
    for (start, text, cause) in [
        (
            ofn,
            "SubClassOf(<a>)\n\n)",
            "line 2: SubClassOf has too few arguments",
        ),
        (
            ofn,
            "SubClassOf(<a> <b> <c>))",
            "line 2: SubClassOf has too many arguments",
        ),
        (
            ofn,
            "SubClassOf(<a> \"b\"))",
            "line 2: SubClassOf needs an entity",
        ),
        (
            ofn,
            "SubClassOf(<a> SubClassOf(<a> <b>)))",
            "line 2: SubClassOf is not an expression",
        ),
        (
            ofn,
            "ObjectUnionOf(<a> <b>))",
            "line 2: ObjectUnionOf is not an axiom",
        ),
        (
            ofn,
            "Annotation(<a> \"\n\") Subclass(<a>))",
            "line 3: expected an axiom, found Subclass",
        ),
        (
            ofn,
            "SubClassOf(x:a <b>))",
            "line 2: the prefix \"x:\" of x:a is not declared",
        ),
        (
            ofn,
            "SubClassOf(<a <b>))",
            "line 2: the IRI <a <b lacks its closing >",
        ),
        (
            owx,
            "<Frame/></Ontology>",
            "line 2: <Frame> is not an element of OWL/XML",
        ),
        (
            owx,
            "<Declaration><Class/>",
            "line 2: <Class> lacks its IRI",
        ),
        (
            owx,
            "<Class IRI='a'/></Ontology>",
            "stands where a keyword of OWL is expected",
        ),
        (
            owx,
            "<Declaration></Class>",
            "line 2: ill-formed XML: expected </Declaration>",
        ),
        (
            owx,
            "<Annotation><Literal><b/>",
            "line 2: <b> stands inside text",
        ),
        (
            omn,
            "Class: A\nDomain: B",
            "line 3: expected a frame, or a section",
        ),
        (
            omn,
            "Class: A SubClassOf: p some\nClass: B",
            "line 3: expected a name, found Class:",
        ),
        (
            omn,
            "Class: A SubClassOf: p min many",
            "line 2: ObjectMinCardinality needs a count",
        ),
        (
            omn,
            "Class: A SubClassOf: (B",
            "line 2: the file ends before \")\"",
        ),
        (obo, "name: a", "line 1: the stanza has no id"),
        (obo, "id: a\ndef: \"b", "line 3: expected the closing \""),
        (
            obo,
            "id: a\nrelationship: b\n\n[Term]\nid: c",
            "line 3: expected an identifier",
        ),
        (obo, "id: a\nid: b", "line 3: the stanza has a second id"),
        (
            obo,
            "id: a\nsome words",
            "line 3: expected a tag and a colon",
        ),
        (
            json,
            "\"nodes\": [{\n\"lbl\": \"a\"}]}]}",
            "line 3: missing field `id`",
        ),
        (json, "\"nodes\": [] \"edges\"", "line 2: expected ,"),
    ] {
        assert_refused("a", format!("{start}{text}"), cause);
    }
}

#[test]
fn each_repair_has_a_warning() {
    for (text, warning) in [
        (
            "Ontology(\nSubClassOf(<urn:a b> <urn:c>))",
            "line 2: invalid IRI",
        ),
        (
            "Ontology(\nAnnotation(rdfs:label \"a\"@en_GB))",
            "line 2: invalid language tag",
        ),
        (
            "Ontology(\nImport(http://a/b))",
            "line 2: the IRI http://a/b has no < and >",
        ),
        (
            "Prefix: r: <urn:r/>\nDatatype: r: 1",
            "line 2: a space after a prefix, read as <urn:r/1>",
        ),
        (
            "[Term]\nid: a\ndef: no quotes",
            "line 3: the text of \"def:\" has no quotes",
        ),
        (
            "[Term]\nid: a\ndef: \"a \"b\" c\" []",
            "line 3: the text of \"def:\" has unescaped quotes",
        ),
        (
            "[Term]\nid: a\nis_obsolete: yes",
            "line 3: \"is_obsolete: yes\" is neither",
        ),
        (
            "[Term]\nid: a\n[Note]\nid: b",
            "line 3: a [Note] stanza has no meaning in OWL",
        ),
    ] {
        let warnings = load("a", text).warnings();
        assert!(
            matches!(&warnings[..], [only] if only.contains(warning)),
            "{warnings:?}"
        );
        try_load("a", text, &options().strict()).unwrap_err();
    }
    let json = r#"{"graphs": [{"size": 1, "nodes": [{"id": "a", "colour": []}]}]}"#;
    let note = "a: skipped keys that OBO Graphs does not define: size, colour";
    assert_eq!(load("a", json).report.notes, [note]);
}

#[test]
fn what_protege_accepts_loads() {
    let ranges = "Prefix: by:=<urn:by>\nontology: <urn:o> annotationproperty: by:\n\
        Datatype: r Annotations: by: 7, EquivalentTo: xsd:integer[> 1]";
    assert_holds(
        "a",
        ranges,
        &["urn:by type AnnotationProperty", "r urn:by integer"],
    );
    let names = "Ontology: <urn:o> ObjectProperty: p Class: Not SubClassOf: string, p SOME float";
    assert_holds(
        "a",
        names,
        &["Not subClassOf string", "_:b1 someValuesFrom float"],
    );
    assert!(!load("a", names).lines().concat().contains("XMLSchema"));

    let cut = "<Ontology xml:base='http://a/o'><Import>/b</Import><Import>c</Import></Ontology>";
    let imports = load("a", cut).lines().concat();
    assert!(
        imports.contains("<http://a/o/b>") && imports.contains("<http://a/c>"),
        "{imports}"
    );

    let obo = "[Term]\nid:A:1\ncomment: one \\\ntwo\nxref: http://a/b[1],c\nsynonym: \"s\"\nis_a: A:2!b\ndef: \"d\" [D:1[2\\]3, D:4]";
    let triples = [
        "A_1 comment \"one two\"",
        "A_1 hasDbXref \"http://a/b[1],c\"",
        "A_1 hasRelatedSynonym \"s\"",
        "A_1 subClassOf A_2",
        "_:b2 hasDbXref \"D:1[2]3\"",
    ];
    assert_holds("a", obo, &triples);
}

#[test]
fn declared_prefixes_are_kept() {
    for text in [
        "Prefix(zoo:=<http://zoo/>) Ontology()",
        "Prefix: zoo: <http://zoo/>",
        "<Ontology><Prefix name='zoo' IRI='http://zoo/'/></Ontology>",
        "format-version: 1.2\nidspace: zoo http://zoo/",
        r#"{"@context": {"zoo": "http://zoo/"}, "graphs": []}"#,
    ] {
        assert_eq!(load("a", text).report.prefixes["zoo"], "http://zoo/");
    }
}

#[test]
fn triples_come_before_the_file_has_been_read() {
    for (start, item) in [
        ("Ontology(", "SubClassOf(<urn:a> <urn:b>)"),
        (
            "<Ontology>",
            "<Declaration><Class IRI='urn:a'/></Declaration>",
        ),
        ("Ontology: <urn:o>\n", "Class: A SubClassOf: p some B\n"),
        (
            "ontology: o\n",
            "[Term]\nid: A:1\nis_a: A:2\nrelationship: p A:3\n",
        ),
        (
            r#"{"graphs": [{"nodes": ["#,
            r#"{"id": "A:1", "lbl": "a"},"#,
        ),
    ] {
        let text = format!("{start}{}", item.repeat(20_000));
        let mut unread = text.as_bytes();
        let loader = Loader::new([Source::reader("a", &mut unread)], &options()).unwrap();
        assert_eq!(loader.take(1000).map(Result::unwrap).count(), 1000);
        assert!(text.len() - unread.len() <= 2 * CHUNK_BYTES, "{start}");
    }
}

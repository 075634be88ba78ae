//! XML as XML defines it.

use super::*;

fn with_doctype(declarations: &str, properties: &str) -> String {
    format!(
        "<!DOCTYPE rdf:RDF [{declarations}]>{}",
        described(properties)
    )
}

/// The file gives this one string, without a warning.
#[track_caller]
fn assert_value(declarations: &str, property: &str, value: &str) {
    let expected = format!("<urn:s> <urn:p> {}", oxrdf::Literal::from(value));
    assert_eq!(clean("a", with_doctype(declarations, property)), [expected]);
}

#[test]
fn entities_work_in_all_their_forms() {
    for (declarations, value) in [
        (r#"<!ENTITY e "first"><!ENTITY e "second">"#, "first"),
        (
            r#"<!-- it's <!ENTITY e "no"> ]> --><?pi > ?><!ENTITY e 'a"]>'>"#,
            "a\"]>",
        ),
        (
            r#"<!ENTITY e "&f;&f;"><!ENTITY f "&#233;&amp;&#38;#60;">"#,
            "é&<é&<",
        ),
        (r#"<!ENTITY % e "no"><!ENTITY e "yes">"#, "yes"),
        (r#"<!ENTITY % d "<!ENTITY e 'inner'>"> %d;"#, "inner"),
        (
            r#"<!ENTITY % v "v"><!ENTITY % d "<!ENTITY e '&#37;v;'>">%d;"#,
            "v",
        ),
        (r#"<!ENTITY lt "&#38;#60;"><!ENTITY e "&lt;5%20">"#, "<5%20"),
        (
            r#"<!ELEMENT p (#PCDATA)><!NOTATION n PUBLIC "a>"><!ENTITY e "">"#,
            "",
        ),
    ] {
        assert_value(declarations, "<p>&e;</p>", value);
        let attribute = rdf_xml("<rdf:Description rdf:about='urn:s' u:p='&e;' xmlns:u='urn:'/>");
        assert_eq!(
            clean("a", format!("<!DOCTYPE a [{declarations}]>{attribute}")),
            clean("a", with_doctype(declarations, "<p>&e;</p>"))
        );
    }
    assert_value(
        "<!ENTITY e '<p>a\r\n&f;</p>'><!ENTITY f '&#13;'>",
        "&e;",
        "a\n\r",
    );
    assert_value("<!ENTITY u 'urn:'>", "<u:p xmlns:u='&u;'>a</u:p>", "a");
}

#[test]
fn attribute_defaults_apply() {
    let list = "<!ATTLIST p xml:lang NMTOKEN 'fr' a (x|y) #IMPLIED>";
    assert_eq!(
        clean("a", with_doctype(list, "<p>a</p><p xml:lang=' de '>b</p>")),
        ["<urn:s> <urn:p> \"a\"@fr", "<urn:s> <urn:p> \"b\"@de"]
    );
}

#[test]
fn text_is_joined_and_line_ends_are_normalised() {
    assert_value(
        "",
        "<p> <![CDATA[<&\r\n]]>a<!-- b -->c<?d?> </p>",
        " <&\nac ",
    );
    assert_value("", "<p>a\r\nb\rc&#13;&#10;</p>", "a\nb\nc\r\n");
    let node = rdf_xml("<rdf:Description xmlns:u='urn:' u:p='a\r\nb\tc&#10;&#9;\"'/>");
    assert_eq!(clean("a", node), [r#"_:b1 <urn:p> "a b c\n\t\"""#]);
}

#[test]
fn an_empty_language_ends_the_inherited_one() {
    let text = described("<p xml:lang=''>a</p>").replace("xmlns=", "xml:lang='en' xmlns=");
    assert_eq!(clean("a", text), ["<urn:s> <urn:p> \"a\""]);
}

#[test]
fn legal_forms_lose_no_triple() {
    let rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
    for (property, value) in [
        ("<p rdf:parseType='Literal'/>", ""),
        ("<p rdf:parseType='Literal'></p>", ""),
        ("<p rdf:parseType='Other'>a</p>", "a"),
    ] {
        let expected = format!("<urn:s> <urn:p> \"{value}\"^^<{rdf}XMLLiteral>");
        assert_eq!(clean("a", described(property)), [expected]);
    }
    assert_eq!(
        clean("a", described("<p rdf:type='urn:T'/>")),
        [
            "<urn:s> <urn:p> _:b1".to_owned(),
            format!("_:b1 <{rdf}type> <urn:T>")
        ]
    );
    let markup = described("<p rdf:parseType='Literal'><a rdf:about='a b' type='c'/><a/></p>");
    assert!(clean("a", markup)[0].contains(r#"<a rdf:about=\"a b\" type=\"c\""#));
}

#[test]
fn nothing_beside_a_parse_type_is_dropped() {
    for attribute in [
        "rdf:resource='urn:o'",
        "rdf:nodeID='n'",
        "rdf:type='urn:T'",
        "rdf:value='v'",
    ] {
        let expected = clean("a", described(&format!("<p {attribute}/>")));
        for kind in ["Resource", "Collection", "Literal", "Triple"] {
            let tag = format!("p rdf:parseType='{kind}' {attribute}");
            let loaded = load("a", described(&format!("<{tag}/>")));
            assert_eq!(loaded.lines(), expected);
            assert!(loaded.warnings()[0].ends_with("read without rdf:parseType"));
            let full = described(&format!("<{tag}><q/></p>"));
            assert_refused("a", full, "line 2: rdf:parseType cannot stand beside rdf:");
        }
    }
}

#[test]
fn attributes_that_add_nothing_are_left_out() {
    let twice = load("a", described("<p resource='urn:o' rdf:resource='urn:o'/>"));
    assert_eq!(twice.lines(), ["<urn:s> <urn:p> <urn:o>"]);
    let on_root = described("").replace("xmlns=", "rdf:value='v' xmlns=");
    let warning = "a, line 1: rdf:value on <rdf:RDF> describes no node, skipped";
    assert_eq!(load("a", on_root).warnings(), [warning]);
    let typed = format!("rdf:datatype='{}'", oxrdf::vocab::rdf::XML_LITERAL.as_str());
    assert_eq!(
        clean(
            "a",
            described(&format!("<p rdf:parseType='Literal' {typed}/>"))
        ),
        clean("a", described(&format!("<p {typed}/>")))
    );
}

#[test]
fn a_literal_declares_each_namespace_once() {
    let markup = r#"<a xmlns='urn:a' b='"' xmlns:c='urn:c'>"d" "d"<e xmlns='urn:e'/></a>"#;
    let loaded = load(
        "a",
        described(&format!("<p rdf:parseType='Literal'>{markup}</p>")),
    );
    let expected = concat!(
        r#"<a xmlns="urn:a" b="&quot;" xmlns:c="urn:c" "#,
        r#"xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">"#,
        r#"&quot;d&quot; &quot;d&quot;<e xmlns="urn:e"></e></a>"#
    );
    let expected = oxrdf::Literal::new_typed_literal(expected, oxrdf::vocab::rdf::XML_LITERAL);
    assert_eq!(loaded.quads[0].object, expected.into());
}

#[test]
fn external_entities_are_noted_and_not_read() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("outside");
    std::fs::write(&file, "<!ENTITY inside 'secret'>").unwrap();
    let address = format!("file://{}", file.display());
    for declarations in [
        format!("<!ENTITY e SYSTEM '{address}'>"),
        format!("<!ENTITY % x PUBLIC 'id' '{address}'>%x;<!ENTITY e ''>"),
    ] {
        let text = with_doctype(&declarations, "<p>a&e;</p>");
        let loaded = try_load("a", &text, &options().strict()).unwrap();
        assert_eq!(loaded.lines(), ["<urn:s> <urn:p> \"a\""]);
        let note = format!("a: skipped external entities, which are never read: {address}");
        assert_eq!(loaded.report.notes, [note]);
    }
    let in_attribute = with_doctype("<!ENTITY e SYSTEM 'x'>", "<p rdf:resource='&e;'/>");
    assert_refused("a", in_attribute, "needs the external entity x");
    let subset = format!(
        "<!DOCTYPE a SYSTEM '{address}'>{}",
        described("<p>&inside;</p>")
    );
    assert_refused("a", subset, "&inside; is not declared; the external file:");
}

#[test]
fn ill_formed_xml_is_refused_with_its_line() {
    for (declarations, properties, cause) in [
        (
            "",
            "<p>&nbsp;</p>",
            "line 2: the entity &nbsp; is not declared",
        ),
        ("", "<p>\na & b</p>", "line 3: ill-formed XML: an &"),
        (
            "",
            "<p>\n</q>",
            "line 3: ill-formed XML: expected </p>, found </q>",
        ),
        (
            "",
            "<p\na=b/>",
            "line 3: ill-formed XML: expected a value in quotes",
        ),
        ("", "\nstray\n\n", "line 3: RDF/XML allows no text here"),
        (
            "",
            "<p>a<T/></p>",
            "line 2: a property element has a node beside",
        ),
        (
            "",
            "<p name='a'/>",
            "line 2: the attribute name needs a prefix",
        ),
        ("", "<p xmlns=''/>", "line 2: an element has no namespace"),
        (
            "",
            "<p resource='a:' rdf:resource='b:'/>",
            "resource and rdf:resource differ",
        ),
        (
            "",
            "<p><T/>\n<T/></p>",
            "line 3: two nodes inside one property element",
        ),
        (
            "<!ENTITY e '&f;'><!ENTITY f '&e;'>",
            "<p>&e;</p>",
            "to themselves",
        ),
        (
            "<!ENTITY e '<p>'>",
            "&e;</p>",
            "an entity ends inside its markup",
        ),
        ("\n\n<!ENTITY e>", "", "line 3: ill-formed XML"),
    ] {
        assert_refused("a", with_doctype(declarations, properties), cause);
    }
}

#[test]
fn the_rdf_xml_parser_still_repeats_namespaces() {
    let text = described("<p rdf:parseType='Literal'><a:b xmlns:a='urn:a'/></p>");
    let parser = oxigraph::io::RdfParser::from_format(RdfFormat::RdfXml);
    let theirs = parser.for_slice(&text).next().unwrap().unwrap().to_string();
    assert_eq!(theirs.matches("xmlns:a=").count(), 2);
    assert_eq!(clean("a.rdf", &text)[0].matches("xmlns:a=").count(), 1);
}

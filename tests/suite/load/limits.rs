//! Each limit of `docs/limits.md`, just below and just past it, within 4 GiB of address space and
//! 10 seconds of processor time.

use super::*;
use crate::support::{capped, gzip, nest};

const RDF: &str = "xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='urn:'";
const HELD: &str = "may hold at once expand past the limit";

/// Runs `words` on the file that `content` makes of each size. The first size must work, and the
/// second must be refused in a message that holds `limit`.
#[track_caller]
fn check<T: AsRef<[u8]>>(
    words: &str,
    sizes: [usize; 2],
    limit: &str,
    content: impl Fn(usize) -> T,
) {
    let [below, past] = sizes.map(|size| {
        let folder = folder_with(&[
            ("input", content(size).as_ref()),
            ("loop.nt", b"<urn:a> <urn:a> <urn:a> ."),
            ("copied.cfg", each(2000, copied_rule).as_bytes()),
        ]);
        Outcome::of(capped().current_dir(&folder).args(words.split(' ')))
    });
    assert_eq!(below.status, Some(0), "{:.500}", below.stderr);
    assert_eq!(past.status, Some(1), "{:.500}", past.stderr);
    assert!(past.stderr.contains(limit), "{:.500}", past.stderr);
    assert!(past.stderr.len() < 2000, "the message is too long");
}

/// A rule that is copied once for each predicate of the data.
fn copied_rule(i: usize) -> String {
    format!("S -> R{i} R{i}; R{i} -> $p $p | <urn:{i}>\n")
}

#[track_caller]
fn check_data<T: AsRef<[u8]>>(limit: usize, content: impl Fn(usize) -> T) {
    let words = "query --data input --query CONSTRUCT{?s?p?o}{?s?p?o}";
    check(words, [limit, limit + 1], "limit of", content);
}

#[track_caller]
fn check_expansion(sizes: [usize; 2], limit: &str, text: impl Fn(usize) -> String) {
    check("query --data input --query ASK{}", sizes, limit, text);
}

#[track_caller]
fn check_query(sizes: [usize; 2], limit: &str, text: impl Fn(usize) -> String) {
    check(
        "query --data loop.nt --query-file input",
        sizes,
        limit,
        text,
    );
}

#[track_caller]
fn check_grammar(sizes: [usize; 2], limit: &str, text: impl Fn(usize) -> String) {
    check("pairs --data loop.nt --grammar input", sizes, limit, text);
}

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn nesting_in_data() {
    for (open, close) in [("[ <p> ", "]"), ("(", ")")] {
        check_data(5000, |n| format!("<s> <p> {} .", nest(open, "1", close, n)));
    }
    check_data(5000, |n| {
        format!("<g> {{ <s> <p> {} }}", nest("(", "1", ")", n - 1))
    });
    check(
        "query --data input --format n3 --query ASK{}",
        [5000, 5001],
        "limit of",
        |n| format!("<s> <p> {} .", nest("{ <s> <p> ", "1", "}", n)),
    );
    check_data(5000, |n| {
        let property = "<p r:parseType='Resource'>";
        format!("<C {RDF}>{}</C>", nest(property, "", "</p>", n - 1))
    });
    check_data(500, |n| nest("{\"urn:p\":", "1", "}", n));
    check_data(500, |n| {
        format!("{{\"urn:p\":{}}}", nest("[", "1", "]", n - 1))
    });
    check_data(127, |n| {
        let context = nest("{\"urn:p\":{\"@context\":", "[]", "}}", 63);
        let context = if n == 127 {
            context
        } else {
            format!("[{context}]")
        };
        format!("{{\"@context\":{context}}}")
    });
}

#[test]
fn nesting_in_ontologies() {
    let not = |n| nest("ObjectComplementOf(", "<b>", ")", n);
    check_data(500, |n| format!("Ontology(SubClassOf(<a> {}))", not(n - 1)));
    check_data(500, |n| {
        format!("Ontology({})", nest("Annotation(", "", "<p> <o>)", n))
    });
    check_data(500, |n| {
        let class = "<Class IRI='a'/>";
        let not = nest(
            "<ObjectComplementOf>",
            class,
            "</ObjectComplementOf>",
            n - 1,
        );
        format!("<Ontology><SubClassOf>{class}{not}</SubClassOf></Ontology>")
    });
    for (open, close) in [("(", ")"), ("not ", ""), ("p some ", "")] {
        check_data(500, |n| {
            format!(
                "Ontology: <o> Class: A SubClassOf: {}",
                nest(open, "B", close, n)
            )
        });
    }
    check_expansion([30, 50], "nesting limit", |n| {
        let meta = nest(r#"{"xrefs": [{"meta": "#, "{}", "}]}", n);
        format!(r#"{{"graphs": [{{"meta": {meta}}}]}}"#)
    });
}

#[test]
#[ignore = "slow without optimisation"]
fn size_in_ontologies() {
    check_data(8192, |n| format!("Prefix: a: <urn:{}>", "a".repeat(n - 4)));
    for text in [
        "Ontology(Annotation(<p> \"…\"))",
        "<Ontology><Annotation><IRI>p</IRI><Literal>…</Literal></Annotation></Ontology>",
        "[Term]\nid: a\nname: …\n",
        r#"{"graphs": [{"lbl": "…"}]}"#,
    ] {
        check_expansion([15_999_000, 16_000_001], "limit of", |n| {
            text.replace('…', &"a".repeat(n))
        });
    }
    let limit = "the triples expand past the limit";
    let long = "a".repeat(1_000_000);
    check_expansion([100, 600], limit, |n| {
        format!(
            "Ontology(SameIndividual(Annotation(<p> \"{long}\") {}))",
            "<a> ".repeat(n)
        )
    });
    check_expansion([100, 600], limit, |n| {
        format!(
            "Ontology: <o> Class: {long} SubClassOf: {}B",
            "B, ".repeat(n)
        )
    });
    check_expansion([100, 600], limit, |n| {
        format!("[Term]\nid: {long}\n{}", "name: a\n".repeat(n))
    });
}

#[test]
fn nesting_of_triple_terms() {
    let term = |n| nest("<<( <urn:s> <urn:p> ", "<urn:o>", " )>>", n);
    check_data(128, |n| format!("<urn:s> <urn:p> {} .", term(n)));
    check_data(128, |n| format!("BASE <urn:> <s> <p> {} .", term(n)));
    check_data(128, |n| {
        let open = "<p r:parseType='Triple'><r:Description>";
        format!(
            "<C {RDF}>{}</C>",
            nest(open, "<p/>", "</r:Description></p>", n)
        )
    });
}

#[test]
fn chains_of_definitions() {
    check_data(64, |n| {
        let chain = each(n - 1, |i| format!("<!ENTITY e{} '&e{i};'>", i + 1));
        format!(
            "<!DOCTYPE C [<!ENTITY e0 'a'>{chain}]><C {RDF}><p>&e{};</p></C>",
            n - 1
        )
    });
    check_data(64, |n| {
        let chain = each(n - 1, |i| format!("\"t{i}\": \"t{}:a/\",", i + 1));
        format!(
            "{{\"@context\": {{{chain} \"t{}\": \"urn:/\"}}, \"t0\": 1}}",
            n - 1
        )
    });
}

#[test]
fn attributes_and_namespaces() {
    check_data(4096, |n| {
        format!("<C {RDF}{}/>", each(n - 2, |i| format!(" r:_{i}=''")))
    });
    check_data(4096, |n| {
        let namespaces = each(n - 2, |i| format!(" xmlns:a{i}='urn:'"));
        format!("<C {RDF}><p{namespaces}/></C>")
    });
    check_data(4096, |n| {
        let declared = each(n, |i| format!(" a{i} CDATA #IMPLIED"));
        format!("<!DOCTYPE C [<!ATTLIST C{declared}>]><C {RDF}/>")
    });
}

#[test]
fn length_of_what_is_inherited() {
    check_data(8192, |n| {
        format!("BASE <urn:/> {} <s> <p> 1 .", "@base <a> .".repeat(n - 5))
    });
    check_data(8192, |n| {
        format!("<C {RDF} xml:base='urn:{}'/>", "a".repeat(n - 4))
    });
    for text in [
        "<C xmlns='urn:' xml:lang='TAG'><p/></C>",
        "BASE <urn:> <s> <p> 'a'@TAG .",
        "<urn:s> <urn:p> \"a\"@TAG .\n",
        r#"{"@context": {"@language": "TAG"}, "urn:p": "a"}"#,
    ] {
        check_data(8192, |n| {
            let tag = format!("x{}-{}", "-a".repeat(4094), "a".repeat(n - 8190));
            text.replace("TAG", &tag)
        });
    }
}

#[test]
fn layers_of_compression() {
    check_data(3, |layers| {
        (0..layers).fold(b"<s> <p> <o> .".to_vec(), |bytes, _| gzip(&bytes))
    });
}

#[test]
fn window_of_compression() {
    // A zstd frame of one stored block. Its sixth byte is the window's size, from 256 MiB at 144.
    check_data(144, |window| {
        let header = [0x28, 0xB5, 0x2F, 0xFD, 0, u8::try_from(window).unwrap()];
        [&header[..], &[13 << 3 | 1, 0, 0], b"<s> <p> <o> ."].concat()
    });
    // In xz's first block, byte 16 is the window's size, from 256 MiB at 32. A checksum follows.
    check_data(32, |window| {
        let mut bytes = include_bytes!("inputs/xz.rdf.xz").to_vec();
        bytes[16] = u8::try_from(window).unwrap();
        let mut checksum = flate2::Crc::new();
        checksum.update(&bytes[12..20]);
        bytes[20..24].copy_from_slice(&checksum.sum().to_le_bytes());
        bytes
    });
}

#[test]
#[ignore = "slow without optimisation"]
fn expansion_of_entities() {
    // Ten times each entity makes the next. The last stands for a million times `leaf`.
    let laughs = |leaf: usize, levels: usize, uses: &str| {
        let level = |i| format!("<!ENTITY e{} '{}'>", i + 1, format!("&e{i};").repeat(10));
        let (leaf, levels) = ("a".repeat(leaf), each(levels, level));
        format!("<!DOCTYPE C [<!ENTITY e0 '{leaf}'>{levels}]><C {RDF}>{uses}</C>")
    };
    let limit = "XML entities expand past the limit";
    check_expansion([5, 6], limit, |leaf| laughs(leaf, 6, "<p>&e6;</p>"));
    check_expansion([5, 6], limit, |leaf| laughs(leaf, 6, "<p r:value='&e6;'/>"));
    check_expansion([6, 9], limit, |levels| {
        laughs(0, levels, &format!("&e{levels};"))
    });
    check_expansion([110, 111], limit, |uses| {
        laughs(100_000, 0, &"<p>&e0;</p>".repeat(uses))
    });
    check_expansion([110, 111], limit, |uses| {
        let (default, uses) = ("a".repeat(100_000), "<p/>".repeat(uses));
        format!("<!DOCTYPE C [<!ATTLIST p r:value CDATA '{default}'>]><C {RDF}>{uses}</C>")
    });
    check_expansion([5, 9], limit, |levels| {
        let level = |i| format!("<!ENTITY % e{} '{}'>", i + 1, format!("%e{i};").repeat(10));
        format!(
            "<!DOCTYPE C [<!ENTITY % e0 'lol'>{}]><C {RDF}/>",
            each(levels, level)
        )
    });
}

#[test]
#[ignore = "slow without optimisation"]
fn expansion_of_triples() {
    check_expansion([450, 460], "the triples expand past the limit", |n| {
        let namespace = "a".repeat(1_000_000);
        format!("PREFIX : <urn:{namespace}> {}", "[] a :a .".repeat(n))
    });
    check_expansion([21_000, 21_500], "extra levels", |n| {
        nest("{\"urn:p\":", &format!("[{}1]", "1,".repeat(n)), "}", 499)
    });
}

#[test]
#[ignore = "slow without optimisation"]
fn what_the_json_ld_parser_holds() {
    let long = format!("urn:{}", "a".repeat(100_000));
    for text in [
        r#"{"@context": {"p": "LONG"}, "p": [VALUES]}"#,
        r#"{"p": [VALUES], "@context": {"@vocab": "LONG"}}"#,
        r#"{"LONG": [VALUES]}"#,
        r#"{"@id": "LONG", "urn:p": [VALUES]}"#,
        r#"{"urn:p": [VALUES], "j": "LONG", "@context": {"i": "@id", "j": "i"}}"#,
        r#"{"@context": {"@vocab": "@"}, "id": "LONG", "urn:p": [VALUES]}"#,
    ] {
        check_expansion([1250, 1300], HELD, |n| {
            let text = text.replace("LONG", &long);
            text.replace("VALUES", &vec!["1"; n].join(","))
        });
    }
    check_expansion([1_600_000, 1_610_000], HELD, |n| {
        format!("{{\"urn:p\": [{}1]}}", "1,".repeat(n))
    });
    check_expansion([82, 90], HELD, |n| {
        let terms = each(20_000, |i| format!("\"t{i}\": \"urn:p\","));
        let copies = nest(r#"{"@context": {}, "t0":"#, "1", "}", n);
        format!(r#"{{"@context": {{{terms} "p": "urn:p"}}, "p": {copies}}}"#)
    });
    // Each type applies its context on top of the last.
    let typed = |scoped: &str, n: usize| {
        let context = format!(r#"{{"@vocab": "urn:a", "T": {{"@context": {scoped}}}}}"#);
        let types = vec!["\"T\""; n].join(",");
        format!(r#"{{"@context": {context}, "@type": [{types}], "urn:p": 1}}"#)
    };
    let longer = format!(r#"{{"@vocab": "{}"}}"#, "a".repeat(1000));
    check_expansion([330, 360], HELD, |n| typed(&longer, n));
    check_expansion([95_000, 102_000], HELD, |n| typed("null", n));
    check_expansion([95_000, 115_000], HELD, |n| {
        let types = vec!["\"T\""; n].join(",");
        format!(
            r#"{{"@type": [{types}], "@context": {{"@vocab": "urn:a", "T": {{"@context": null}}}}}}"#
        )
    });
}

#[test]
fn ordinary_json_ld_stays_clear_of_what_the_parser_may_hold() {
    let terms = each(1000, |i| {
        format!(r#""t{i}": "http://example.org/vocabulary#t{i}","#)
    });
    let nodes = each(30_000, |i| {
        format!(r#"{{"@id": "urn:{i}", "t1": "name"}},"#)
    });
    let keywords = each(5000, |i| format!(r#""word {i}","#));
    let summary = "text ".repeat(600);
    for context in [
        r#"[null, {TERMS "s": "urn:s"}]"#,
        r#"{TERMS "s": {"@id": "urn:s", "@context": null}}"#,
        r#"{TERMS "s": {"@id": "urn:s", "@context": {"isbn": "urn:isbn:"}}}"#,
        r#"{TERMS "@vocab": "http://example.org/", "s": "description"}"#,
    ] {
        let context = context.replace("TERMS", &terms);
        let text = format!(
            r#"{{"@context": {context}, "s": "{summary}", "t2": [{keywords} "end"], "t3": [{nodes} {{}}]}}"#
        );
        let folder = folder_with(&[("input.jsonld", text.as_bytes())]);
        let words = [
            "query",
            "--data",
            "input.jsonld",
            "--query",
            "ASK { ?s ?p 'end' }",
        ];
        let outcome = Outcome::of(capped().current_dir(&folder).args(words));
        assert_eq!(outcome.stdout, "true\n", "{:.500}", outcome.stderr);
    }
}

#[test]
#[ignore = "slow without optimisation"]
fn what_the_other_parsers_hold() {
    let long = |bytes| format!("urn:/{}/", "a".repeat(bytes));
    check_expansion([195, 205], HELD, |n| {
        let open = nest("[ :p ", "1", "]", n);
        format!("PREFIX : <{}> [] :p {open} .", long(1_000_000))
    });
    check_expansion([290, 300], HELD, |n| {
        let open = nest("<a:p r:parseType='Resource'>", "", "</a:p>", n);
        format!("<C {RDF} xmlns:a='{}'>{open}</C>", long(1_000_000))
    });
    for (sizes, attribute, bytes, parse_type) in [
        ([37_000, 38_500], "xml:base", 8000, "Collection"),
        ([2550, 2600], "xmlns:a", 100_000, "Collection"),
        ([5200, 5300], "xmlns:a", 100_000, "Literal"),
    ] {
        check_expansion(sizes, HELD, |n| {
            let members = "<r:Description r:about='a'/>".repeat(n);
            let property = format!("<p r:parseType='{parse_type}'>{members}</p>");
            format!("<C {RDF} {attribute}='{}'>{property}</C>", long(bytes))
        });
    }
}

#[test]
#[ignore = "slow without optimisation"]
fn length_of_a_token() {
    check_data(8_000_000, |n| {
        format!("{{\"urn:p\": \"{}\"}}", "a".repeat(n - 2))
    });
    let limit = 16_000_000;
    for (before, token, after) in [
        ("<urn:s> <urn:p> ", "\"…\"", " .\n"),
        ("BASE <urn:>\n<s> <p> ", "'''\n…'''", " ."),
        ("<urn:s> <urn:p> ", "<urn:…>", " ."),
        ("", "#…", "\n<s> <p> <o> ."),
        ("<C xmlns='urn:'><p>", "…", "</p></C>"),
        ("<C xmlns='urn:'>", "<!--…-->", "</C>"),
        ("<C xmlns='urn:' xmlns:a='urn:'>", "<p a:q='…'/>", "</C>"),
    ] {
        check_data(limit, |n| {
            let filling = "a".repeat(n + "…".len() - token.len());
            [before, &token.replace('…', &filling), after].concat()
        });
    }
    check_expansion([limit - 2, 2 * limit], "limit of", |n| {
        format!("PREFIX : <urn:>\n:s :p :{} .", "a".repeat(n))
    });
    check_data(limit, |n| {
        format!("{{\"@context\":{{{}}}}}", "\n".repeat(n - 2))
    });
}

#[test]
fn nesting_in_grammars() {
    for (open, close) in [("(", ")"), ("[", "]"), ("^", "")] {
        check_grammar([256, 257], "limit of 256", |n| {
            nest(open, "<urn:a>", close, n)
        });
    }
    check_grammar([64, 65], "limit of 64", |n| {
        each(n, |i| format!("$p{i} ")).repeat(2)
    });
}

#[test]
fn count_of_a_repetition() {
    check_grammar([(1 << 32) - 1, 1 << 32], "limit of 4294967295", |n| {
        format!("<urn:a>{{{n}}}")
    });
}

#[test]
#[ignore = "slow without optimisation"]
fn size_of_grammars() {
    let sizes = [100_000, 100_001];
    check_grammar(sizes, "limit of 100000", |n| "<urn:a> ".repeat(n));
    check_grammar(sizes, "limit of 100000", |n| "a|".repeat(n - 1) + "<urn:a>");
    check_grammar([3100, 3150], "limit of 500000 productions", |n| {
        each(n, |i| format!("<urn:{i}>{{0,4294967295}} "))
    });
    check_grammar([62, 63], "limit of 64 MiB", |n| {
        format!(
            "PREFIX e: <urn:{}> {}",
            "a".repeat(1 << 20),
            "e:a ".repeat(n - 1) + "e:a{0}"
        )
    });
    check("grammar input", [125, 130], "limit of 64 MiB", |n| {
        let name = "p".repeat(8000);
        let rule = |i| format!("S -> R{i} R{i}; R{i} -> <urn:{name}{i}> | R{}\n", i + 1);
        each(n, rule) + &format!("R{n} -> a")
    });
    check(
        "pairs --data input --count --grammar copied.cfg",
        [1980, 2000],
        "limit of 4000000 productions",
        |n| each(n, |i| format!("<urn:a> <urn:{i}> <urn:b> .\n")),
    );
    check_grammar([256 << 20, (256 << 20) + 1], "size limit", |n| {
        "<urn:a> #".to_owned() + &"a".repeat(n - 9)
    });
}

#[test]
fn nesting_in_queries() {
    let limit = "limit of 256";
    for past in [257, 20_000] {
        check_query([256, past], limit, |n| {
            format!("ASK {}", nest("{", "", "}", n))
        });
        check_query([256, past], limit, |n| {
            format!("ASK {{ FILTER {} }}", nest("(", "1", ")", n - 1))
        });
        check_query([256, past], limit, |n| {
            format!("ASK {{ ?s {} ?o }}", nest("(", "a", ")", n - 1))
        });
        check_query([256, past], limit, |n| {
            format!("ASK {{ ?s a {} }}", nest("[ a ", "1", "]", n - 1))
        });
    }
}

#[test]
#[ignore = "slow without optimisation"]
fn size_of_queries() {
    let (sizes, limit) = ([9_990, 10_001], "limit of 10000");
    check_query(sizes, limit, |n| {
        format!("SELECT * {{ {} {{}} }}", "{ ?s ?p ?o } UNION ".repeat(n))
    });
    check_query(sizes, limit, |n| {
        format!("ASK {{ FILTER ({}1) }}", "1 + ".repeat(n))
    });
    check_query(sizes, limit, |n| {
        format!("ASK {{ ?s {}a ?o }}", "a|".repeat(n))
    });
    check_query([99_000, 100_001], "limit of 100000", |n| {
        format!("ASK {{ FILTER (0 IN ({}1)) }}", "-1,".repeat(n))
    });
    check_query([10_000, 10_001], limit, |n| {
        format!(
            "ASK {{ FILTER COALESCE({}1) }}",
            each(n, |i| format!("?v{i},"))
        )
    });
    check_query([2000, 2001], "limit of 2000", |n| {
        format!("ASK {{ {} }}", "?s ?p ?o . ".repeat(n))
    });
    check_query([300, 900], "optimiser", |n| {
        format!(
            "ASK {{ {} }}",
            each(n, |i| format!("OPTIONAL {{ ?s ?p ?o{i} }}"))
        )
    });
    check_query([12, 20], "limit on the parser's work", |n| {
        format!("ASK {{ FILTER ({}) }}", nest("SUBSTR(", "'a'", ", 1)", n))
    });
    check_query([256 << 20, (256 << 20) + 1], "size limit", |n| {
        "ASK {} #".to_owned() + &"a".repeat(n - 8)
    });
}

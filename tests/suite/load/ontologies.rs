//! Real ontologies in the syntaxes of OWL and OBO, beside their twins in RDF/XML and other readers.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::env;

use oxcfpq::{Database, LoadOptions};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term};
use oxigraph::store::Store;

use super::*;
use crate::support::public_data;

/// A graph up to its blank nodes: one line for each triple of an IRI, and for each blank node that
/// nothing refers to. The blank nodes below those are written out in place.
type Statements = BTreeSet<String>;

type Properties = HashMap<Term, Vec<(NamedNode, Term)>>;

fn statements_in(bytes: &[u8]) -> Statements {
    let store = Store::new().unwrap();
    let database = Database::new(store.clone());
    let options = LoadOptions::default().strict();
    database.load_from_reader("file", bytes, &options).unwrap();
    let (mut properties, mut objects) = (Properties::new(), HashSet::new());
    for quad in store.iter().map(Result::unwrap) {
        objects.insert(quad.object.clone());
        let of_subject = properties.entry(quad.subject.into()).or_default();
        of_subject.push((quad.predicate, quad.object));
    }
    let mut statements = Statements::new();
    for subject in properties.keys() {
        if subject.is_named_node() {
            let lines = properties_of(subject, &properties).into_iter();
            statements.extend(lines.map(|it| format!("{subject} {it}")));
        } else if !objects.contains(subject) {
            statements.insert(written_out(subject, &properties));
        }
    }
    statements
}

fn properties_of(subject: &Term, all: &Properties) -> BTreeSet<String> {
    let write = |(property, value): &(_, _)| format!("{property} {}", written_out(value, all));
    all.get(subject).into_iter().flatten().map(write).collect()
}

/// The members of a list are sorted, since Protégé sorts them too when it saves.
fn written_out(term: &Term, all: &Properties) -> String {
    if !term.is_blank_node() {
        return term.to_string();
    }
    let value = |cell, wanted| Some(&all.get(cell)?.iter().find(|it| it.0 == wanted)?.1);
    let cells = std::iter::successors(Some(term), |&cell| value(cell, rdf::REST));
    let members = cells.filter_map(|cell| Some(written_out(value(cell, rdf::FIRST)?, all)));
    let parts = match value(term, rdf::FIRST) {
        Some(_) => members.collect(),
        None => properties_of(term, all),
    };
    format!("[{}]", Vec::from_iter(parts).join("; "))
}

fn statements_of(file: &str) -> Statements {
    statements_in(&fs::read(public_data(&format!("owl/{file}.gz"))).unwrap())
}

/// What only the first has, with each IRI cut down to its last part.
fn only_in(first: &Statements, second: &Statements) -> Vec<String> {
    let cut = |piece: &str| match piece.split_once('<') {
        Some((before, iri)) => [before, iri.rsplit(['/', '#']).next().unwrap()].concat(),
        None => piece.to_owned(),
    };
    let lines = first.difference(second);
    lines.map(|it| it.split('>').map(cut).collect()).collect()
}

fn is_declaration(line: &str) -> bool {
    let kinds = [
        "Class",
        "ObjectProperty",
        "NamedIndividual",
        "AnnotationProperty",
        "DatatypeProperty",
        "Datatype",
    ];
    matches!(line.split(' ').collect::<Vec<_>>()[..], [_, "type", kind] if kinds.contains(&kind))
}

#[test]
#[ignore = "needs the public data"]
fn functional_syntax_gives_the_graph_of_its_twin() {
    let (ours, twin) = (
        statements_of("twins/bfo-core.ofn"),
        statements_of("twins/bfo-core.owl"),
    );
    assert!(ours.len() > 600);
    assert_eq!(only_in(&ours, &twin), ["bfo.owl versionIRI bfo-core.ofn"]);
    assert_eq!(only_in(&twin, &ours), ["bfo.owl versionIRI bfo-core.owl"]);
}

/// The Primer's authors wrote each syntax by hand, so its files differ in a few places.
#[test]
#[ignore = "needs the public data"]
fn owl_xml_gives_the_graph_of_its_twins() {
    let [xml, functional, rdf] =
        ["owx", "ofn", "owl"].map(|it| statements_of(&format!("twins/primer.{it}")));
    let comment = |text| {
        format!(
            "[type Axiom; comment {text}; annotatedProperty subClassOf; annotatedSource Man; annotatedTarget Person]"
        )
    };
    let quoted = comment(r#""\"States that every man is a person.\"""#);
    assert_eq!(
        only_in(&xml, &functional),
        ["Meg type NamedIndividual", &quoted]
    );
    assert_eq!(
        only_in(&functional, &xml),
        [comment(r#""States that every man is a person.""#)]
    );

    // The RDF declares other entities, one with a misspelt type, gives its two inverses a type, and lists two disjoint classes.
    let rdf = rdf
        .iter()
        .map(|it| {
            it.replace(
                &format!(
                    "[{} <http://www.w3.org/2002/07/owl#ObjectProperty>; ",
                    rdf::TYPE
                ),
                "[",
            )
        })
        .collect();
    let axioms = |first, second| {
        Vec::from_iter(
            only_in(first, second)
                .into_iter()
                .filter(|it| !is_declaration(it)),
        )
    };
    assert_eq!(axioms(&functional, &rdf), ["Woman disjointWith Man"]);
    assert_eq!(
        axioms(&rdf, &functional),
        [
            "hasSSN type DataProperty",
            "[type AllDisjointClasses; members [Man; Woman]]"
        ]
    );
}

#[test]
#[ignore = "needs the public data"]
fn obo_gives_the_graph_of_its_twin() {
    for (stem, extra) in [("so", 22), ("taxrank", 8)] {
        let [ours, twin] = ["obo", "owl"].map(|it| statements_of(&format!("twins/{stem}.{it}")));
        assert_eq!(only_in(&ours, &twin), [""; 0]);
        // ROBOT also labels the properties that tags stand for, and declares the built-in ones.
        let missing = only_in(&twin, &ours);
        assert_eq!(missing.len(), extra, "{missing:#?}");
        assert!(
            missing
                .iter()
                .all(|it| is_declaration(it) || it.contains(" label "))
        );
    }
}

#[test]
#[ignore = "needs the public data"]
fn obo_graphs_give_the_hierarchy_and_the_names_of_their_twin() {
    let [ours, twin] = ["json", "owl"].map(|it| statements_of(&format!("twins/so.{it}")));
    let properties = [
        "subClassOf",
        "equivalentClass",
        "label",
        "IAO_0000115",
        "hasExactSynonym",
        "deprecated",
    ];
    for (first, second) in [(&ours, &twin), (&twin, &ours)] {
        let mut differences = only_in(first, second);
        differences.retain(|it| {
            it.starts_with("SO_") && properties.contains(&it.split(' ').nth(1).unwrap())
        });
        assert_eq!(differences, [""; 0]);
    }
    assert!(ours.len() > 25_000);
}

fn peer(file: &str) -> Statements {
    let python = env::var_os("OXCFPQ_TEST_PYTHON").unwrap_or_else(|| "python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/load/peers.py");
    let mut command = Command::new(python);
    command.env("PYTHONUTF8", "1").arg(script);
    let outcome = Outcome::of(command.arg(public_data(&format!("owl/{file}.gz"))));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    statements_in(outcome.stdout.as_bytes())
}

#[test]
#[ignore = "needs the public data, and py-horned-owl in python3 or OXCFPQ_TEST_PYTHON"]
fn horned_owl_reads_the_same() {
    for file in [
        "manchester/oeo-model.omn",
        "manchester/oeo-sector.omn",
        "manchester/oeo-shared.omn",
        "twins/bfo-core.ofn",
    ] {
        let (ours, theirs) = (statements_of(file), peer(file));
        // It writes three or more disjoint classes as pairs, which is not the W3C's mapping.
        let (extra, missing) = (only_in(&ours, &theirs), only_in(&theirs, &ours));
        assert!(
            extra
                .iter()
                .all(|it| it.starts_with("[type AllDisjointClasses")),
            "{extra:#?}"
        );
        assert!(
            missing.iter().all(|it| it.contains(" disjointWith ")),
            "{missing:#?}"
        );
        assert_eq!(extra.is_empty(), missing.is_empty());
        assert!(ours.len() > 600);
    }
}

#[test]
#[ignore = "needs the public data, and fastobo in python3 or OXCFPQ_TEST_PYTHON"]
fn fastobo_reads_the_same() {
    for file in ["twins/uo.obo", "twins/taxrank.obo"] {
        let theirs = peer(file);
        assert!(theirs.len() > 150);
        assert_eq!(only_in(&theirs, &statements_of(file)), [""; 0]);
    }
}

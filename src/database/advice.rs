//! What a grammar's user should know of the data: a constant that it lacks, and OWL's scaffolding,
//! through which the older built-in grammars give answers that nobody wants.

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNodeRef, Term};

use super::Error;
use super::session::Session;
use crate::grammar::{Grammar, Path, Production, sum_up};
use crate::projection::Projection;

const OWL_CLASS: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#Class");

/// Each built-in grammar that takes OWL's triples as they are, and what to use instead.
const BETTER: [(&str, &str); 4] = [
    ("grammar:ancestors", "grammar:is-a keeps to named classes"),
    (
        "grammar:same-generation",
        "grammar:same-level keeps to named classes",
    ),
    (
        "grammar:adjacent-layers",
        "the rule Parent of grammar:same-level keeps to named classes",
    ),
    (
        "grammar:common-descendant",
        "the rule Parent of grammar:same-level keeps to named classes",
    ),
];

/// The terms of the node tests. A built-in grammar may name some that sound data has no use for.
pub(super) fn tested_constants(grammar: &Grammar) -> impl Iterator<Item = &Term> {
    let productions = grammar.normal_form().productions();
    productions.filter_map(|production| match production {
        Production::Test { target, .. } if !grammar.is_built_in() => target.as_deref(),
        _ => None,
    })
}

impl Session<'_> {
    pub(super) fn absent_constants(&self, grammar: &Grammar) -> Result<Vec<String>, Error> {
        let mut absent = Vec::new();
        for term in tested_constants(grammar) {
            if !self.has_node(term.as_ref())? {
                absent.push(term);
            }
        }
        absent.sort_by_cached_key(ToString::to_string);
        absent.dedup();
        let warn = |&term: &&Term| {
            let short = match term {
                Term::NamedNode(iri) => grammar.syntax().display(&Path::Edge(iri.clone())),
                _ => term.to_string(),
            };
            let shown = match term.to_string() {
                full if full == short => full,
                full => format!("`{short}` ({full})"),
            };
            format!("the constant {shown} of a node test occurs nowhere in the data")
        };
        Ok(sum_up(&absent, warn, "constants occur nowhere in the data"))
    }
}

/// A note if `grammar`, which messages call `label`, is built in and meets OWL's scaffolding.
pub(super) fn better_grammar(
    grammar: &Grammar,
    label: &str,
    projection: &Projection,
) -> Option<String> {
    let (_, better) = BETTER
        .iter()
        .find(|(name, _)| grammar.is_built_in() && *name == label)?;
    let edges = |predicate| Some(projection.edges(projection.find(predicate)?));
    let class = projection.node(OWL_CLASS.into());
    let has_classes =
        edges(rdf::TYPE).is_some_and(|edges| edges.forward().pairs().any(|(_, to)| to == class));
    let has_blank_nodes = || {
        let ends = edges(rdfs::SUB_CLASS_OF)
            .into_iter()
            .flat_map(|edges| edges.forward().pairs());
        let mut ends = ends.flat_map(<[_; 2]>::from);
        ends.any(|node| projection.term(node).is_blank_node())
    };
    let fault = if has_classes {
        "passes through owl:Class here, so it relates classes that have nothing else in common"
    } else if has_blank_nodes() {
        "reaches blank nodes here, such as OWL's restrictions"
    } else {
        return None;
    };
    Some(format!("{label} {fault}; {better}"))
}

#[cfg(test)]
mod tests {
    use oxigraph::store::Store;

    use crate::database::{Database, PairQuery};

    #[test]
    fn a_note_names_the_grammar_for_owl_where_an_older_one_misleads() {
        let notes = |data: &str, grammar| {
            let database = Database::new(Store::new().unwrap());
            database
                .update(&format!(
                    "INSERT DATA {{ <urn:a> rdfs:subClassOf <urn:b> {data} }}"
                ))
                .unwrap();
            let request = database.request().with_advice(true);
            request.count_pairs(&PairQuery::named(grammar)).unwrap();
            request.notes().concat()
        };
        assert!(
            notes(", []", "ancestors")
                .contains("blank nodes here, such as OWL's restrictions; grammar:is-a ")
        );
        let note = notes("; a owl:Class", "same-generation");
        assert!(note.contains("owl:Class") && note.contains("grammar:same-level "));
        assert_eq!(
            [
                notes(", []", "is-a"),
                notes("; a owl:Class", "ancestors"),
                notes("; a <urn:c>", "same-generation")
            ],
            [""; 3]
        );
    }
}

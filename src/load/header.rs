//! What a file says of itself as an ontology: its IRIs, and those that it imports.

use std::collections::BTreeSet;

use oxrdf::vocab::rdf;
use oxrdf::{NamedOrBlankNodeRef, QuadRef, TermRef};

const IMPORTS: &str = "http://www.w3.org/2002/07/owl#imports";
const ONTOLOGY: &str = "http://www.w3.org/2002/07/owl#Ontology";
const VERSION_IRI: &str = "http://www.w3.org/2002/07/owl#versionIRI";

/// The ontology header, gathered from a file's quads as they pass.
#[derive(Default)]
pub(super) struct Header {
    pub(super) imports: BTreeSet<String>,
    /// What is `a owl:Ontology`. OWL 1 says that of the imported ontologies too.
    typed: BTreeSet<String>,
    /// The version IRIs, and what has a version or imports.
    own: BTreeSet<String>,
}

impl Header {
    /// Whether a quad with this predicate can matter to [`Self::observe`].
    #[inline]
    pub(super) fn uses(predicate: &str) -> bool {
        predicate == IMPORTS || predicate == VERSION_IRI || predicate == rdf::TYPE.as_str()
    }

    pub(super) fn observe(&mut self, quad: QuadRef<'_>) {
        let TermRef::NamedNode(object) = quad.object else {
            return;
        };
        let subject = || match quad.subject {
            NamedOrBlankNodeRef::NamedNode(iri) => Some(iri.as_str().to_owned()),
            NamedOrBlankNodeRef::BlankNode(_) => None,
        };
        match (quad.predicate.as_str(), object.as_str()) {
            (IMPORTS, import) => {
                self.imports.insert(import.to_owned());
                self.own.extend(subject());
            }
            (VERSION_IRI, version) => {
                self.own.insert(version.to_owned());
                self.own.extend(subject());
            }
            (_, ONTOLOGY) if quad.predicate == rdf::TYPE => self.typed.extend(subject()),
            _ => {}
        }
    }

    pub(super) fn has_ontology(&self) -> bool {
        !self.typed.is_empty()
    }

    /// The IRIs by which this file can be imported, each as its [`import_key`].
    pub(super) fn keys(&self) -> impl Iterator<Item = String> {
        let iris = self.typed.difference(&self.imports).chain(&self.own);
        iris.map(|iri| import_key(iri))
    }
}

/// One spelling for the IRIs that mean the same ontology: with or without a final `#` or `/`, and
/// `x.obo`, which by OBO's convention declares itself as `x.owl`.
pub(super) fn import_key(iri: &str) -> String {
    let iri = iri.trim_end_matches(['#', '/']);
    match iri.strip_suffix(".obo") {
        Some(stem) => format!("{stem}.owl"),
        None => iri.to_owned(),
    }
}

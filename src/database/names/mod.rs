//! Nodes by the names that people know: prefixed names, identifiers such as `GO:0008150`, labels.
//!
//! [`Names`] serves the library, the command line and the workbench alike. From a node to its label
//! or its [`neighbours`] is a look-up in the store. The other way needs the [`index`], which is built
//! on first use and cached with the version of the data. Where files are read without being stored,
//! [`kept`] says which quads these look-ups still need. [`prefixes`] lends the data's prefixes to
//! queries and grammars.

mod index;
mod kept;
mod neighbours;
mod prefixes;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use oxrdf::vocab::rdfs;
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef};

pub(super) use self::index::NameIndex;
use self::index::{Builder, Kind, Name};
pub(crate) use self::kept::Kept;
pub(crate) use self::neighbours::EdgeGroup;
pub(crate) use self::prefixes::{ImplicitPrefixes, OBO_NAMESPACE};
use super::session::Session;
use super::{Error, Request};
use crate::diagnostic::{Diagnostic, suggest};
use crate::edge_names::{self, NODE_NAMESPACE};
use crate::grammar::{PREDECLARED_PREFIXES, Prologue};

/// The predicates that give a label, the preferred one first.
const LABELS: [NamedNodeRef<'_>; 2] = [
    rdfs::LABEL,
    NamedNodeRef::new_unchecked("http://www.w3.org/2004/02/skos/core#prefLabel"),
];

const SYNONYMS: [NamedNodeRef<'_>; 2] = [
    NamedNodeRef::new_unchecked("http://www.geneontology.org/formats/oboInOwl#hasExactSynonym"),
    NamedNodeRef::new_unchecked("http://www.w3.org/2004/02/skos/core#altLabel"),
];

/// A store cannot list its predicates or nodes. Those without a label are taken from this many
/// quads, so that the index of a huge store takes little longer than reading its labels.
const SCANNED_QUADS: usize = 500_000;

/// How many candidates an error lists.
const CANDIDATES: usize = 10;

/// Schemes that are usual in IRIs without `//`. Another word before a colon may be a wrong prefix.
const OPAQUE_SCHEMES: [&str; 6] = ["urn", "mailto", "tag", "file", "did", "tel"];

/// Finds nodes by name, and names for nodes, in all graphs as they were at [`Request::names`].
///
/// A label is an `rdfs:label` or a `skos:prefLabel`.
///
/// ```
/// use oxcfpq::Database;
/// use oxcfpq::oxigraph::store::Store;
///
/// let database = Database::new(Store::new()?);
/// database.update(
///     "INSERT DATA { <http://purl.obolibrary.org/obo/GO_0006915> rdfs:label 'apoptotic process' }",
/// )?;
/// let names = database.request().names()?;
/// let node = names.node("GO:0006915")?;
/// assert_eq!(names.node_by_label("Apoptotic Process")?, node);
/// assert_eq!(names.label(&node)?.as_deref(), Some("apoptotic process"));
/// # Ok::<(), oxcfpq::Error>(())
/// ```
pub struct Names {
    session: Session<'static>,
    prefixes: BTreeMap<String, String>,
}

/// A node that a search has found.
pub(crate) struct Match {
    pub(crate) node: Term,
    pub(crate) label: Option<String>,
    /// The synonym that matched, if no label did.
    pub(crate) synonym: Option<String>,
    pub(crate) is_predicate: bool,
}

impl Request {
    /// Looks up nodes by label or identifier, and their labels.
    pub fn names(&self) -> Result<Names, Error> {
        let predeclared = PREDECLARED_PREFIXES
            .into_iter()
            .chain([("obo", OBO_NAMESPACE)]);
        let predeclared = predeclared.map(|(name, iri)| (name.to_owned(), iri.to_owned()));
        Ok(Names {
            session: self.session()?,
            prefixes: predeclared.chain(self.database.prefixes()).collect(),
        })
    }
}

impl Names {
    /// Lets the prefixes that a grammar declares override those of the data.
    pub(crate) fn with_prefixes_of(mut self, prologue: &Prologue) -> Self {
        let own = (prologue.prefixes()).filter(|prefix| !PREDECLARED_PREFIXES.contains(prefix));
        (self.prefixes).extend(own.map(|(name, iri)| (name.to_owned(), iri.to_owned())));
        self
    }

    /// The node that `name` stands for, whether the data has it or not.
    ///
    /// It is a node as an edge list wrote it, an IRI, bare or in angle brackets, a blank node's label,
    /// a name with a prefix that the loaded files declare, or an identifier.
    /// `EFO:0000408` is the IRI of the data that ends in
    /// `EFO_0000408`, and if there is none, the one that OBO would give it.
    pub fn node(&self, name: &str) -> Result<Term, Error> {
        let invalid = |error: &dyn fmt::Display| {
            Error::query(format!(
                "`{name}` is neither an IRI nor a prefixed name: {error}"
            ))
        };
        let iri = |iri: &str| Ok(NamedNode::new(iri).map_err(|error| invalid(&error))?.into());
        if let Some(bracketed) = name.strip_prefix('<').and_then(|it| it.strip_suffix('>')) {
            return iri(bracketed);
        }
        let listed = Term::from(edge_names::node(name));
        let has_edge_list = self.prefixes.values().any(|it| it == NODE_NAMESPACE);
        if self.session.has_node(listed.as_ref())? || (has_edge_list && !name.contains(':')) {
            return Ok(listed);
        }
        let (prefix, local) = match name.split_once(':') {
            Some(("_", label)) => {
                return Ok(BlankNode::new(label)
                    .map_err(|error| invalid(&error))?
                    .into());
            }
            Some((prefix, local)) if !local.starts_with("//") => (prefix, local),
            _ => return iri(name),
        };
        let declared = match self.prefixes.get(prefix) {
            Some(namespace) => Some(iri(&format!("{namespace}{}", local.replace('\\', "")))?),
            None if OPAQUE_SCHEMES.contains(&prefix) => return iri(name),
            None => None,
        };
        if !is_identifier(prefix, local) {
            return declared.ok_or_else(|| self.unknown_prefix(prefix, name));
        }
        let in_obo = iri(&format!("{OBO_NAMESPACE}{prefix}_{local}"))?;
        for guess in declared.iter().chain([&in_obo]) {
            if self.session.has_node(guess.as_ref())? {
                return Ok(guess.clone());
            }
        }
        if let Some(node) = declared {
            return Ok(node);
        }
        // OBO's prefixes have capitals. Any other is more likely mistyped.
        let in_obo = prefix.contains(char::is_uppercase).then_some(in_obo);
        let found = self.only(name, Kind::Identifier, "identifier")?;
        (found.or(in_obo)).ok_or_else(|| self.unknown_prefix(prefix, name))
    }

    /// The one node that has this label, in any letter case and any language. If there are several
    /// or none, the error lists the candidates.
    pub fn node_by_label(&self, label: &str) -> Result<Term, Error> {
        if let Some(node) = self.only(label, Kind::Label, "label")? {
            return Ok(node);
        }
        let index = self.index()?;
        let mut near = index.search(label, "", CANDIDATES);
        if near.is_empty() {
            near = index.similar_to(label, CANDIDATES);
        }
        let message = format!("no node has the label \"{label}\"");
        match near.is_empty() {
            true => Err(Error::query(message)),
            false => Err(self.listing(format!("{message}; the nearest are:"), &index, &near)?),
        }
    }

    /// The node's label: one without a language, or else an English one, or else any.
    pub fn label<'a>(&self, node: impl Into<TermRef<'a>>) -> Result<Option<String>, Error> {
        self.session.label(node.into())
    }

    /// The node that `text` names in any way: as a label, as an identifier, or as for [`Self::node`].
    pub(crate) fn find(&self, text: &str) -> Result<Term, Error> {
        let is_one_word = !text.contains(char::is_whitespace);
        let as_iri = (is_one_word && text.contains(':')).then(|| self.node(text));
        if let Some(Ok(node)) = as_iri {
            return Ok(node);
        }
        match self.only(text, Kind::Label, "label")? {
            Some(node) => Ok(node),
            None => (self.only(text, Kind::Identifier, "identifier")?.map(Ok))
                .or(as_iri)
                .unwrap_or_else(|| self.node_by_label(text)),
        }
    }

    /// The IRIs in `namespace` whose label, synonym or identifier holds the words of `text`, the best
    /// first.
    pub(crate) fn search(
        &self,
        text: &str,
        namespace: &str,
        limit: usize,
    ) -> Result<Vec<Match>, Error> {
        let index = self.index()?;
        let names = index.search(text, namespace, limit).into_iter();
        names.map(|name| self.to_match(&index, name)).collect()
    }

    fn to_match(&self, index: &NameIndex, name: &Name) -> Result<Match, Error> {
        let node = index.node(name);
        // The index has only the folded text.
        let written = |predicates: &[NamedNodeRef<'_>]| -> Result<_, Error> {
            let mut all = Vec::new();
            for &predicate in predicates {
                all.extend(self.session.literals(node, predicate)?);
            }
            let mut all = all.into_iter().map(|literal| literal.value().to_owned());
            Ok(all.find(|text| index::fold(text) == index.text(name)))
        };
        let (label, synonym) = match name.kind {
            Kind::Label => (written(&LABELS)?, None),
            Kind::Synonym => (self.label(node)?, written(&SYNONYMS)?),
            Kind::Identifier => (self.label(node)?, None),
        };
        Ok(Match {
            node: node.into_owned().into(),
            label,
            synonym,
            is_predicate: index.is_predicate(name),
        })
    }

    /// The node that has `text` as such a name, if any has. Several are an error.
    fn only(&self, text: &str, kind: Kind, called: &str) -> Result<Option<Term>, Error> {
        let index = self.index()?;
        match &index.equal_to(text, kind, CANDIDATES + 1)[..] {
            [] => Ok(None),
            [only] => Ok(Some(index.node(only).into_owned().into())),
            several => {
                let message =
                    format!("several nodes have the {called} \"{text}\"; choose one by its IRI:");
                Err(self.listing(message, &index, several)?)
            }
        }
    }

    fn listing(&self, message: String, index: &NameIndex, names: &[&Name]) -> Result<Error, Error> {
        let mut lines = Vec::new();
        for name in names.iter().take(CANDIDATES) {
            let Match {
                node,
                label,
                synonym,
                ..
            } = self.to_match(index, name)?;
            let label = label.map(|label| format!("  {}", Literal::from(label)));
            let synonym =
                synonym.map(|synonym| format!(", also called {}", Literal::from(synonym)));
            lines.push(format!(
                "{node}{}{}",
                label.unwrap_or_default(),
                synonym.unwrap_or_default()
            ));
        }
        lines.extend((names.len() > CANDIDATES).then(|| "and more".to_owned()));
        Ok(Diagnostic::new(message).with_list(lines).into())
    }

    fn unknown_prefix(&self, prefix: &str, name: &str) -> Error {
        let known = self.prefixes.keys().map(String::as_str);
        let guess = match suggest(prefix, known.filter(|known| !known.is_empty())) {
            Some(likely) => format!("did you mean `{likely}:`? Or "),
            None => String::new(),
        };
        let message =
            format!("`{name}`: neither the data nor the grammar declares the prefix `{prefix}:`");
        let help = format!("{guess}if it is a whole IRI, write `<{name}>`");
        Diagnostic::new(message).with_help(help).into()
    }

    fn index(&self) -> Result<Arc<NameIndex>, Error> {
        let budget = &self.session.request.budget;
        let mut cached = budget.lock(&self.session.cache.names)?;
        Ok(Arc::clone(match &mut *cached {
            Some(index) => index,
            None => cached.insert(Arc::new(self.build_index()?)),
        }))
    }

    fn build_index(&self) -> Result<NameIndex, Error> {
        let budget = &self.session.request.budget;
        let mut builder = Builder::new(budget)?;
        let labels = LABELS.map(|predicate| (predicate, Kind::Label));
        let synonyms = SYNONYMS.map(|predicate| (predicate, Kind::Synonym));
        for (predicate, kind) in labels.into_iter().chain(synonyms) {
            for quad in self.session.read(None, Some(predicate), None, None) {
                budget.check()?;
                let quad = quad?;
                if let Term::Literal(text) = quad.object {
                    let node = builder.add_node(quad.subject)?;
                    builder.add_name(node, kind, text.value())?;
                }
            }
        }
        for quad in self
            .session
            .read(None, None, None, None)
            .take(SCANNED_QUADS)
        {
            budget.check()?;
            let quad = quad?;
            let predicate = builder.add_node(quad.predicate.into())?;
            builder.mark_predicate(predicate);
            for end in [quad.subject.into(), quad.object] {
                if let Term::NamedNode(iri) = end {
                    builder.add_node(iri.into())?;
                }
            }
        }
        Ok(builder.finish())
    }
}

impl fmt::Debug for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Names").finish_non_exhaustive()
    }
}

/// Whether `prefix:local` has the form of `GO:0008150` or `NCIT:C3262`.
fn is_identifier(prefix: &str, local: &str) -> bool {
    prefix.starts_with(|first: char| first.is_ascii_alphabetic())
        && prefix
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && local.bytes().any(|byte| byte.is_ascii_digit())
        && local
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.'))
}

fn as_subject(term: TermRef<'_>) -> Option<NamedOrBlankNodeRef<'_>> {
    match term {
        TermRef::NamedNode(node) => Some(node.into()),
        TermRef::BlankNode(node) => Some(node.into()),
        _ => None,
    }
}

impl Session<'_> {
    pub(super) fn label(&self, node: TermRef<'_>) -> Result<Option<String>, Error> {
        as_subject(node).map_or(Ok(None), |node| self.best_text(node, &LABELS))
    }

    /// Whether `term` is a subject or an object in any graph.
    pub(super) fn has_node(&self, term: TermRef<'_>) -> Result<bool, Error> {
        let first =
            as_subject(term).and_then(|node| self.read(Some(node), None, None, None).next());
        let first = first.or_else(|| self.read(None, None, Some(term), None).next());
        Ok(first.transpose()?.is_some())
    }

    /// Of the literals that `predicates` give, one without a language, or else an English one, or
    /// else any. Among equals, the earlier predicate wins.
    fn best_text(
        &self,
        node: NamedOrBlankNodeRef<'_>,
        predicates: &[NamedNodeRef<'_>],
    ) -> Result<Option<String>, Error> {
        let mut ranked = Vec::new();
        for (place, &predicate) in predicates.iter().enumerate() {
            for literal in self.literals(node, predicate)? {
                let language = literal
                    .language()
                    .map(|tag| tag.split('-').next() != Some("en"));
                ranked.push((language, place, literal.value().to_owned()));
            }
        }
        Ok(ranked.into_iter().min().map(|(.., text)| text))
    }

    fn literals(
        &self,
        node: NamedOrBlankNodeRef<'_>,
        predicate: NamedNodeRef<'_>,
    ) -> Result<Vec<Literal>, Error> {
        let mut literals = Vec::new();
        for quad in self.read(Some(node), Some(predicate), None, None) {
            if let Term::Literal(literal) = quad?.object {
                literals.push(literal);
            }
        }
        Ok(literals)
    }
}

//! The ontology that a syntax reads into: it makes valid terms of what is written, takes axioms,
//! and knows the line for messages.

use oxrdf::{BlankNode, Literal, NamedNode, Triple};
use rustc_hash::FxHashMap;

use super::mapping::{Mapping, text_length, with_stack};
use super::model::Tree;
use super::vocabulary::{iri, standard_namespace};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::input::Input;
use crate::load::limits::{check_inherited, check_token};
use crate::load::report::Repair;
use crate::load::terms::check::TermCheck;
use crate::load::terms::repair_language;

pub(super) struct Ontology {
    pub(super) line: u64,
    /// Whether a line has ended with CR. One inside a string is then a line end too, and not data.
    pub(super) ends_lines_with_cr: bool,
    /// Set while the text is a value in another file, which has its own header and lines.
    pub(super) is_embedded: bool,
    pub(super) check: TermCheck,
    prefixes: FxHashMap<String, String>,
    mapping: Mapping,
}

impl Ontology {
    pub(super) fn new(check: TermCheck, bytes_read: usize) -> Self {
        let mut mapping = Mapping::default();
        mapping.bytes_read = bytes_read as u64;
        Self {
            line: 1,
            ends_lines_with_cr: false,
            is_embedded: false,
            check,
            prefixes: FxHashMap::default(),
            mapping,
        }
    }

    pub(super) fn next_triple(&mut self) -> Option<Triple> {
        self.mapping.triples.pop_front()
    }

    /// Reads more text, since the rest of `input` is not a whole token.
    pub(super) fn extend(&mut self, input: &mut Input<'_>) -> Result<()> {
        let before = input.rest().len();
        check_token(before)?;
        input.extend()?;
        self.mapping.bytes_read += input.rest().len().saturating_sub(before) as u64;
        Ok(())
    }

    pub(super) fn pass_lines(&mut self, count: u64) {
        if !self.is_embedded {
            self.line += count;
        }
    }

    pub(super) fn start(&mut self, name: Option<NamedNode>, version: Option<NamedNode>) {
        if !self.is_embedded {
            self.mapping.start(name);
            version.into_iter().for_each(|it| self.set_version(it));
        }
    }

    pub(super) fn set_version(&mut self, version: NamedNode) {
        self.mapping.version(version);
    }

    pub(super) fn add(&mut self, axiom: Tree) -> Result<()> {
        self.mapping.add(axiom)
    }

    pub(super) fn warn(&self, repair: Repair, message: impl FnOnce() -> String) -> Result<()> {
        let describe = || (Some(self.line), message());
        self.check.findings.warn(repair, describe)
    }

    pub(super) fn declare_prefix(&mut self, prefix: &str, namespace: &str) -> Result<()> {
        check_inherited("a prefix's namespace", namespace.len())?;
        self.check.findings.prefix(prefix, namespace);
        (self.prefixes).insert(prefix.to_owned(), namespace.to_owned());
        Ok(())
    }

    pub(super) fn namespace(&self, prefix: &str) -> Option<&str> {
        let declared = self.prefixes.get(prefix).map(String::as_str);
        declared.or_else(|| standard_namespace(prefix))
    }

    pub(super) fn iri(&mut self, iri: impl Into<String>) -> Result<NamedNode> {
        let mut node = NamedNode::new_unchecked(iri);
        self.mapping.expanded += self.check.iri(&mut node, &|_| Some(self.line))? as u64;
        self.mapping.check_expansion().map(|()| node)
    }

    /// A copy of a subject that is written once for many axioms. It counts as expansion.
    pub(super) fn copy(&mut self, tree: &Tree) -> Result<Tree> {
        match tree {
            Tree::Leaf(term) => {
                self.mapping.expanded += text_length(term.as_ref()) as u64;
                self.mapping.check_expansion().map(|()| tree.clone())
            }
            Tree::Branch(construct, arguments) => with_stack(|| {
                let copies = arguments.iter().map(|it| self.copy(it));
                Ok(construct.of(copies.collect::<Result<Vec<_>>>()?))
            }),
        }
    }

    /// The IRI of `prefix:name`. Without a colon, the prefix is the empty one.
    pub(super) fn abbreviated_iri(&mut self, written: &str) -> Result<NamedNode> {
        let (prefix, name) = written.split_once(':').unwrap_or(("", written));
        let namespace = self.namespace(prefix).or(match prefix {
            // Protégé knows these too.
            "xml" => Some("http://www.w3.org/XML/1998/namespace"),
            "dc" => Some("http://purl.org/dc/elements/1.1/"),
            _ => None,
        });
        if let Some(namespace) = namespace {
            return self.iri([namespace, name].concat());
        }
        if name.starts_with("//") {
            let message = || {
                format!(
                    "the IRI {} has no < and >, read as if it had",
                    excerpt(written)
                )
            };
            self.warn(Repair::BareIri, message)?;
            return self.iri(written);
        }
        let (prefix, written) = (excerpt(prefix), excerpt(written));
        let message = format!("the prefix \"{prefix}:\" of {written} is not declared");
        Err(Fault::invalid(message))
    }

    /// The blank node of a label, with or without its `_:`.
    pub(super) fn anonymous_individual(label: &str) -> Tree {
        // The mapping's own blank nodes have only hexadecimal digits.
        let label = label.strip_prefix("_:").unwrap_or(label);
        BlankNode::new_unchecked(["_", label].concat()).into()
    }

    pub(super) fn tagged_literal(&self, text: String, language: &str) -> Result<Tree> {
        self.checked(Literal::new_language_tagged_literal_unchecked(
            text, language,
        ))
    }

    pub(super) fn typed_literal(&self, text: String, datatype: NamedNode) -> Result<Tree> {
        if datatype != iri!(rdf "PlainLiteral") {
            return self.checked(Literal::new_typed_literal(text, datatype));
        }
        // OWL writes the language after the last `@`.
        match text.rsplit_once('@') {
            Some((text, tag)) if tag.is_empty() || repair_language(tag).is_none() => {
                self.tagged_literal(text.to_owned(), tag)
            }
            _ => Ok(Literal::from(text).into()),
        }
    }

    fn checked(&self, mut literal: Literal) -> Result<Tree> {
        self.check.literal(&mut literal, &|_| Some(self.line))?;
        Ok(literal.into())
    }
}

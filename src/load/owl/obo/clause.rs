//! The clauses that become annotations, which mean the same in the header and in every stanza.

use oxrdf::{Literal, NamedNode};

use super::identifiers::{Identifiers, property_of, to_iri};
use super::value::{Qualifier, Text, Value, Xref};
use crate::load::error::{Result, excerpt};
use crate::load::owl::model::Construct::{self, *};
use crate::load::owl::model::Tree;
use crate::load::owl::ontology::Ontology;
use crate::load::owl::vocabulary::iri;
use crate::load::report::Repair;

/// Turns clauses into axioms.
pub(super) struct Translator<'r> {
    pub(super) identifiers: &'r mut Identifiers,
    pub(super) ontology: &'r mut Ontology,
}

/// What a clause says of its subject.
pub(super) struct Statement {
    pub(super) annotations: Vec<Tree>,
    pub(super) property: Tree,
    pub(super) value: Tree,
}

pub(super) fn literal(text: impl Into<String>) -> Tree {
    Literal::new_simple_literal(text).into()
}

/// Whether a clause's value is `true`.
pub(super) fn is_true(mut value: Value<'_>) -> bool {
    value.unquoted().eq_ignore_ascii_case("true")
}

impl Translator<'_> {
    pub(super) fn iri(&mut self, id: &str) -> Result<NamedNode> {
        let identifiers = &*self.identifiers;
        to_iri(
            identifiers.expand(id),
            &identifiers.local_namespace,
            self.ontology,
        )
    }

    /// An identifier's IRI, which is declared as an entity of this kind.
    pub(super) fn entity(&mut self, kind: Construct, id: &str) -> Result<Tree> {
        let iri = self.iri(id)?;
        self.declared(kind, iri)
    }

    pub(super) fn declared(&mut self, kind: Construct, iri: NamedNode) -> Result<Tree> {
        let name = iri.as_str();
        let is_built_in = [iri!(owl ""), iri!(rdfs ""), iri!(xsd "")]
            .iter()
            .any(|it| name.starts_with(it.as_str()));
        let declared = self.identifiers.declared.entry(kind).or_default();
        // The namespace that nearly all share is left out, to save memory.
        let key = name.strip_prefix(iri!(obo "").as_str()).unwrap_or(name);
        if !is_built_in && !declared.contains(key) {
            declared.insert(key.into());
            (self.ontology).add(Declaration.of([kind.of([iri.clone().into()])]))?;
        }
        Ok(iri.into())
    }

    /// The annotation property of a tag, or of a qualifier's name.
    pub(super) fn property(&mut self, tag: &str) -> Result<Tree> {
        let iri = match property_of(tag) {
            Some(known) => known.into_owned(),
            None => to_iri(
                self.identifiers.expand(tag),
                iri!(oboInOwl "").as_str(),
                self.ontology,
            )?,
        };
        self.declared(AnnotationProperty, iri)
    }

    /// States that `subject` has `value` for the property of `tag`.
    pub(super) fn assert(&mut self, subject: &Tree, tag: &str, value: Tree) -> Result<()> {
        let axiom = AnnotationAssertion.of([self.property(tag)?, subject.clone(), value]);
        self.ontology.add(axiom)
    }

    pub(super) fn annotations(&mut self, qualifiers: Vec<Qualifier<'_>>) -> Result<Vec<Tree>> {
        let annotation = |(name, value): Qualifier<'_>| {
            Ok(Annotation.of([self.property(&name)?, literal(value)]))
        };
        qualifiers.into_iter().map(annotation).collect()
    }

    /// What is said of a cross-reference itself.
    fn about_xref(&mut self, xref: &mut Xref<'_>) -> Result<Vec<Tree>> {
        let label = xref.description.take().map(|it| ("name".into(), it));
        let mut qualifiers = std::mem::take(&mut xref.qualifiers);
        qualifiers.extend(label);
        self.annotations(qualifiers)
    }

    fn xrefs(&mut self, value: &mut Value<'_>, annotations: &mut Vec<Tree>) -> Result<()> {
        for mut xref in value.xrefs()?.into_iter().filter(|it| !it.id.is_empty()) {
            let about = self.about_xref(&mut xref)?;
            annotations
                .push(Annotation.annotated(about, [self.property("xref")?, literal(xref.id)]));
        }
        Ok(())
    }

    /// Text that should be in quotes.
    pub(super) fn text<'a>(&self, tag: &str, value: &mut Value<'a>) -> Result<Text<'a>> {
        let (text, fault) = if let Some(text) = value.quoted_with_quotes() {
            (text, "unescaped quotes, read as part of it")
        } else if let Some(text) = value.quoted()? {
            return Ok(text);
        } else {
            (value.unquoted(), "no quotes, read to the end of the line")
        };
        let message = || format!("the text of \"{tag}:\" has {fault}");
        self.ontology
            .warn(Repair::MalformedClause, message)
            .map(|()| text)
    }

    pub(super) fn statement(&mut self, mut tag: &str, mut value: Value<'_>) -> Result<Statement> {
        let mut annotations = Vec::new();
        let mut property = None;
        let object = match tag {
            "def" | "expand_assertion_to" | "expand_expression_to" => {
                let text = self.text(tag, &mut value)?;
                self.xrefs(&mut value, &mut annotations)?;
                literal(text)
            }
            "synonym" | "exact_synonym" | "broad_synonym" | "narrow_synonym"
            | "related_synonym" => {
                let text = self.text(tag, &mut value)?;
                while let Some(word) = value.optional_word() {
                    let scopes = ["EXACT", "BROAD", "NARROW", "RELATED"];
                    if let Some(scope) = scopes.iter().find(|it| it.eq_ignore_ascii_case(&word)) {
                        tag = scope;
                    } else {
                        let kind = [self.property("has_synonym_type")?, self.iri(&word)?.into()];
                        annotations.push(Annotation.of(kind));
                    }
                }
                self.xrefs(&mut value, &mut annotations)?;
                literal(text)
            }
            "xref" | "xref_analog" | "xref_unknown" | "xref_unk" => {
                let mut xref = value.xref(false)?;
                (tag, annotations) = ("xref", self.about_xref(&mut xref)?);
                literal(xref.id)
            }
            "property_value" | "relationship" => {
                let name = value.quoted()?.map_or_else(|| value.word(), Ok)?;
                property = Some(self.entity(AnnotationProperty, name.trim_end_matches(':'))?);
                self.property_value(&mut value)?
            }
            "subset" | "replaced_by" | "consider" => self.iri(&value.unquoted())?.into(),
            "builtin" => self.truth_value(tag, &mut value)?,
            _ if is_flag(tag) => self.truth_value(tag, &mut value)?,
            _ => literal(value.unquoted()),
        };
        annotations.extend(self.annotations(value.end()?)?);
        Ok(Statement {
            annotations,
            property: property.map_or_else(|| self.property(tag), Ok)?,
            value: object,
        })
    }

    /// An identifier, or text with an optional datatype.
    fn property_value(&mut self, value: &mut Value<'_>) -> Result<Tree> {
        let is_quoted = value.starts_with('"');
        let text = value.quoted()?.map_or_else(|| value.word(), Ok)?;
        match value.quoted()?.or_else(|| value.optional_word()) {
            Some(datatype) => {
                let datatype = self.iri(&datatype)?;
                self.ontology.typed_literal(text.into_owned(), datatype)
            }
            None if is_quoted => Ok(literal(text)),
            None => Ok(self.iri(&text)?.into()),
        }
    }

    fn truth_value(&self, tag: &str, value: &mut Value<'_>) -> Result<Tree> {
        let text = value.unquoted();
        if let Ok(truth) = text.to_ascii_lowercase().parse::<bool>() {
            return Ok(Literal::from(truth).into());
        }
        self.ontology.warn(Repair::MalformedClause, || {
            format!(
                "\"{tag}: {}\" is neither true nor false, read as text",
                excerpt(&text)
            )
        })?;
        Ok(literal(text))
    }
}

fn is_flag(tag: &str) -> bool {
    matches!(
        tag.strip_prefix("is_"),
        Some(
            "obsolete"
                | "anonymous"
                | "cyclic"
                | "metadata_tag"
                | "class_level"
                | "transitive"
                | "reflexive"
        ) | Some(
            "symmetric" | "asymmetric" | "anti_symmetric" | "functional" | "inverse_functional"
        )
    )
}

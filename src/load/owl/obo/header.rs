//! The header of an OBO file: the ontology's name, its prefixes, imports and annotations.

use std::rc::Rc;

use super::clause::{Translator, literal};
use super::identifiers::OBO;
use super::stanza::Stanza;
use super::value::{Value, split};
use crate::load::error::Result;
use crate::load::input::Input;
use crate::load::limits::check_inherited;
use crate::load::owl::functional::Functional;
use crate::load::owl::model::Construct::*;
use crate::load::owl::reader::Syntax;
use crate::load::report::Findings;
use crate::load::terms::is_absolute;

impl Translator<'_> {
    /// Maps the header, but for the clauses that it returns, which wait for the typedefs.
    pub(super) fn start_header(&mut self, header: &Stanza) -> Result<Stanza> {
        let (mut name, mut version) = (None, None);
        for (line, clause) in header.clauses() {
            self.ontology.line = line;
            match split(clause)? {
                ("ontology", mut value) => name = Some(value.unquoted()),
                ("data-version", mut value) => version = Some(value.unquoted()),
                ("default-namespace", mut value) => {
                    self.identifiers.default_namespace = Some(value.unquoted().into_owned());
                }
                ("idspace", mut value) => {
                    let (prefix, namespace) = (value.word()?, value.word()?);
                    self.ontology.declare_prefix(&prefix, &namespace)?;
                }
                _ => {}
            }
        }
        let name = name.filter(|name| !name.is_empty());
        let has_version_iri = self.start(name.as_deref(), version.as_deref())?;
        let mut postponed = Stanza::default();
        for (line, clause) in header.clauses() {
            self.ontology.line = line;
            match split(clause)? {
                ("ontology" | "idspace", _) => {}
                ("data-version", _) if has_version_iri => {}
                ("import", mut value) => {
                    // Anything but an address is the name of a file beside this one.
                    let import = self.ontology.iri(value.unquoted())?;
                    self.ontology.add(Import.of([import.into()]))?;
                }
                _ => postponed.push(line, clause),
            }
        }
        Ok(postponed)
    }

    /// Returns whether the version has become part of an IRI.
    fn start(&mut self, name: Option<&str>, version: Option<&str>) -> Result<bool> {
        let (iri, version, namespace) = match name {
            // This is where Protégé puts the names of an ontology that has none.
            None => (None, None, format!("{OBO}TEMP#")),
            Some(iri) if is_absolute(iri) => {
                let version = version.filter(|it| is_absolute(it)).map(str::to_owned);
                (
                    Some(iri.to_owned()),
                    version,
                    format!("{}#", iri.trim_end_matches('#')),
                )
            }
            Some(name) => {
                let version =
                    version.map(|it| format!("{OBO}{name}/{}/{name}.owl", it.replace(' ', "%20")));
                (
                    Some(format!("{OBO}{name}.owl")),
                    version,
                    format!("{OBO}{name}#"),
                )
            }
        };
        check_inherited("the ontology's name", namespace.len())?;
        self.identifiers.local_namespace = namespace;
        let has_version = version.is_some();
        let mut valid = |iri: Option<String>| iri.map(|it| self.ontology.iri(it)).transpose();
        let (iri, version) = (valid(iri)?, valid(version)?);
        self.ontology.start(iri, version);
        Ok(has_version)
    }

    pub(super) fn finish_header(&mut self, postponed: &Stanza) -> Result<()> {
        for (line, clause) in postponed.clauses() {
            self.ontology.line = line;
            let (tag, value) = split(clause)?;
            self.header_clause(tag, value)?;
        }
        Ok(())
    }

    fn header_clause(&mut self, tag: &str, mut value: Value<'_>) -> Result<()> {
        match tag {
            "subsetdef" | "synonymtypedef" => {
                let property = self.entity(AnnotationProperty, &value.word()?)?;
                let text = literal(self.text(tag, &mut value)?);
                self.assert(
                    &property,
                    if tag == "subsetdef" {
                        "comment"
                    } else {
                        "name"
                    },
                    text,
                )?;
                if let Some(scope) = value.optional_word() {
                    let scope = self.property(&scope)?;
                    self.assert(&property, "scope", scope)?;
                }
                let (annotations, parent) = (self.annotations(value.end()?)?, self.property(tag)?);
                (self.ontology)
                    .add(SubAnnotationPropertyOf.annotated(annotations, [property, parent]))
            }
            // The axioms that OBO cannot express, in functional syntax.
            "owl-axioms" => {
                let text = value.whole();
                let bytes = Box::new(text.as_bytes());
                let mut input = Input::new(bytes, None, Findings::default(), Rc::default())?;
                let mut syntax = Functional::default();
                self.ontology.is_embedded = true;
                while syntax.read(&mut input, self.ontology)? {}
                self.ontology.is_embedded = false;
                Ok(())
            }
            _ => {
                let it = self.statement(tag, value)?;
                (self.ontology).add(Annotation.annotated(it.annotations, [it.property, it.value]))
            }
        }
    }
}

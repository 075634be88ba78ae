//! The repairs of attributes, which depend on what their element is for.

use oxrdf::vocab::rdf;

use super::{Content, Elements, RDF, Role};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::{MAX_TRIPLE_TERM_NESTING, check_nesting};
use crate::load::rdf::filter::Output;
use crate::load::report::Repair;
use crate::load::xml::tag::{Attribute, Tag};

const ITS: &str = "http://www.w3.org/2005/11/its";

impl Elements {
    /// Gives a prefix to the attributes that the RDF of 1999 allowed without one.
    pub(super) fn qualify(&mut self, tag: &mut Tag<'_>, out: &Output) -> Result<()> {
        for index in 0..tag.attributes.len() {
            let Attribute { name, value, .. } = &tag.attributes[index];
            if name.contains(':') || name.starts_with("xml") {
                continue;
            }
            let twin = self.find(tag, name).map(|twin| &tag.attributes[twin].value);
            if !matches!(&**name, "about" | "ID" | "resource" | "parseType" | "type") {
                let message = format!("the attribute {} needs a prefix", excerpt(name));
                return Err(Fault::invalid(message));
            } else if twin.is_some_and(|twin| twin != value) {
                let message = format!("the attributes {name} and rdf:{name} differ; remove one");
                return Err(Fault::invalid(message));
            }
            out.warn(Repair::UnqualifiedAttribute, || {
                format!("the attribute {name} has no prefix, read as rdf:{name}")
            })?;
            if twin.is_some() {
                tag.attributes[index].discard();
            } else {
                let name = name.to_string();
                tag.attributes[index].name = self.rdf_attribute(&name, tag).into();
            }
        }
        Ok(())
    }

    /// The first attribute that names a node or says something of one.
    fn statement<'a>(&self, tag: &'a Tag<'_>) -> Option<&'a str> {
        let mut names = tag.attributes.iter().map(|attribute| &*attribute.name);
        names.find(|name| match name.split_once(':') {
            Some((prefix, name)) if !prefix.starts_with("xml") => match self.namespace(prefix) {
                Some(RDF) => !matches!(
                    name,
                    "ID" | "bagID"
                        | "parseType"
                        | "datatype"
                        | "version"
                        | "annotation"
                        | "annotationNodeID"
                ),
                namespace => namespace != Some(ITS),
            },
            _ => false,
        })
    }

    pub(super) fn root_content(&self, tag: &Tag<'_>, out: &Output) -> Result<Content> {
        if let Some(name) = self.statement(tag) {
            out.warn(Repair::MisplacedAttribute, || {
                format!(
                    "{} on <{}> describes no node, skipped",
                    excerpt(name),
                    tag.name
                )
            })?;
        }
        Ok(Content::Nodes)
    }

    /// The parser would drop what stands beside `rdf:parseType` without a word.
    fn parse_type(&self, tag: &mut Tag<'_>, out: &Output) -> Result<Option<usize>> {
        let Some(index) = self.find(tag, "parseType") else {
            return Ok(None);
        };
        let Some(name) = self.statement(tag).map(excerpt) else {
            return Ok(Some(index));
        };
        let fault = format!("rdf:parseType cannot stand beside {name}");
        if !tag.is_empty {
            return Err(Fault::invalid(format!(
                "{fault}; move that to a node inside the property element, or remove it"
            )));
        }
        out.warn(Repair::MisplacedAttribute, || {
            format!("{fault}, read without rdf:parseType")
        })?;
        tag.attributes[index].discard();
        Ok(None)
    }

    /// How to write `rdf:name` in this tag, which gets a prefix for it if there is none.
    fn rdf_attribute(&mut self, name: &str, tag: &mut Tag<'_>) -> String {
        let known = self.namespaces.iter().rev().find(|(prefix, namespace)| {
            namespace == RDF && !prefix.is_empty() && self.namespace(prefix) == Some(RDF)
        });
        if let Some((prefix, _)) = known {
            return format!("{prefix}:{name}");
        }
        let prefix = "rdf-syntax";
        self.namespaces.push((prefix.to_owned(), RDF.to_owned()));
        tag.attributes
            .push(Attribute::new(format!("xmlns:{prefix}"), RDF));
        format!("{prefix}:{name}")
    }

    /// Also rewrites the legal forms on which the parser fails, or drops a triple without a word.
    pub(super) fn property_content(&mut self, tag: &mut Tag<'_>, out: &Output) -> Result<Content> {
        let Some(index) = self.parse_type(tag, out)? else {
            let is_named = |name| self.find(tag, name).is_some();
            if is_named("type") && !["resource", "about", "nodeID"].into_iter().any(is_named) {
                let label = oxrdf::BlankNode::default();
                let name = self.rdf_attribute("nodeID", tag);
                tag.attributes.push(Attribute::new(name, label.as_str()));
            }
            return Ok(Content::Value);
        };
        Ok(match &*tag.attributes[index].value {
            "Resource" => Content::Properties,
            "Collection" => Content::Nodes,
            "Triple" => {
                self.triple_terms += 1;
                check_nesting("triple terms", self.triple_terms, MAX_TRIPLE_TERM_NESTING)?;
                if let Some(version) = self.find(tag, "version") {
                    tag.attributes[version].value = "1.2".into();
                } else {
                    let name = self.rdf_attribute("version", tag);
                    tag.attributes.push(Attribute::new(name, "1.2"));
                }
                Content::Triple
            }
            _ if tag.is_empty => {
                if let Some(datatype) = self.find(tag, "datatype") {
                    tag.attributes[datatype].discard();
                }
                tag.attributes[index].name = self.rdf_attribute("datatype", tag).into();
                tag.attributes[index].value = rdf::XML_LITERAL.as_str().into();
                Content::Value
            }
            _ => {
                tag.attributes[index].value = "Literal".into();
                Content::Markup
            }
        })
    }

    pub(in super::super) fn repair(
        &mut self,
        attribute: &mut Attribute<'_>,
        role: Role,
        out: &Output,
    ) -> Result<()> {
        if role == Role::Markup {
            return Ok(());
        }
        let value = &*attribute.value;
        let (name, value) = match (self.rdf_name(attribute), role) {
            (None, _) if attribute.name == "xml:lang" && !value.is_empty() => {
                (None, out.repair_language(value)?)
            }
            (Some(wrong @ "resource"), Role::Node) | (Some(wrong @ "about"), Role::Property) => {
                let right = if role == Role::Node {
                    "about"
                } else {
                    "resource"
                };
                out.warn(Repair::MisplacedAttribute, || {
                    format!("rdf:{wrong} does not belong on this element, read as rdf:{right}")
                })?;
                (Some(right), out.repair_iri(value)?)
            }
            (Some("about" | "resource" | "datatype" | "type" | "annotation"), _) => {
                (None, out.repair_iri(value)?)
            }
            (Some("ID"), Role::Node) if !is_nc_name(value) => {
                let iri = format!("#{value}");
                let iri = crate::load::terms::repair_iri(&iri).unwrap_or(iri);
                out.warn(Repair::InvalidId, || {
                    let (value, iri) = (excerpt(value), excerpt(&iri));
                    format!("rdf:ID=\"{value}\" is not an XML name, read as rdf:about=\"{iri}\"")
                })?;
                (Some("about"), Some(iri))
            }
            (Some("ID"), _) => return self.note_id(value, out),
            (Some("nodeID"), _) if !is_nc_name(value) => {
                out.warn(Repair::InvalidId, || {
                    let value = excerpt(value);
                    format!("rdf:nodeID=\"{value}\" is not an XML name, read as if it were")
                })?;
                let codes = value.bytes().map(|byte| format!(".{byte}"));
                (
                    None,
                    Some(format!("not-a-name{}", codes.collect::<String>())),
                )
            }
            _ => return Ok(()),
        };
        if let (Some(name), Some((prefix, _))) = (name, attribute.name.split_once(':')) {
            attribute.name = format!("{prefix}:{name}").into();
        }
        if let Some(value) = value {
            attribute.value = value.into();
        }
        Ok(())
    }

    fn note_id(&mut self, id: &str, out: &Output) -> Result<()> {
        let base = self.bases.last().and_then(|base| base.split('#').next());
        let ids = self.ids.entry(base.unwrap_or_default().to_owned());
        if ids.or_default().insert(id.into()) {
            return Ok(());
        }
        out.warn(Repair::RepeatedId, || {
            format!("repeated rdf:ID \"{}\", read as the same node", excerpt(id))
        })
    }
}

fn is_nc_name(name: &str) -> bool {
    // XML's names are Turtle's labels, but for how they may start and end.
    !name.starts_with(|c: char| c.is_ascii_digit())
        && !name.contains(':')
        && oxrdf::BlankNodeRef::new(name.trim_end_matches('.')).is_ok()
}

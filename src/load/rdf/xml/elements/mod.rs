//! The open elements of an RDF/XML file: what each is for, and the namespaces and bases in scope.

mod repairs;

use std::collections::{HashMap, HashSet};

use oxiri::Iri;

use crate::load::detect::HTML_PAGE;
use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::{
    MAX_HELD_EXPANSION, MAX_NESTING, check_attributes, check_inherited, check_nesting,
};
use crate::load::rdf::filter::Output;
use crate::load::report::Repair;
use crate::load::terms::is_absolute;
use crate::load::xml::tag::{Attribute, Tag};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const OWL: &str = "http://www.w3.org/2002/07/owl#";

/// What an element is in RDF/XML's grammar.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Root,
    Node,
    Property,
    /// Part of an XML literal, where nothing is RDF.
    Markup,
}

/// What an element holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Nodes,
    Properties,
    /// Text or one node.
    Value,
    /// Its one node has been seen.
    Full,
    Triple,
    Markup,
}

struct Open {
    content: Content,
    /// The longest namespace or IRI in this element and those around it.
    longest_iri: usize,
    /// The lengths of the stacks of [`Elements`] outside this element.
    namespaces: usize,
    bases: usize,
}

#[derive(Default)]
pub(super) struct Elements {
    open: Vec<Open>,
    namespaces: Vec<(String, String)>,
    bases: Vec<Iri<String>>,
    triple_terms: usize,
    has_root: bool,
    /// A bound on the IRIs that the parser has made. In a collection it holds them all.
    expanded: u64,
    /// The `rdf:ID`s under each base.
    ids: HashMap<String, HashSet<Box<str>>>,
}

impl Elements {
    pub(super) fn new(base: Option<Iri<String>>) -> Self {
        Self {
            bases: base.into_iter().collect(),
            ..Self::default()
        }
    }

    /// Whether the element at hand is in an XML literal, and declares a namespace.
    pub(super) fn literal_declares_namespace(&self, role: Role) -> bool {
        let outside = self.open.last().map_or(0, |open| open.namespaces);
        role == Role::Markup && self.namespaces.len() > outside
    }

    pub(super) fn takes_text(&self) -> bool {
        let content = self.open.last().map(|open| open.content);
        matches!(content, Some(Content::Value | Content::Markup))
    }

    /// Enters an element. Its attributes then go through [`Self::repair`].
    pub(super) fn open(&mut self, tag: &mut Tag<'_>, out: &Output) -> Result<Role> {
        check_nesting("XML elements", self.open.len() + 1, MAX_NESTING)?;
        let mut open = Open {
            content: Content::Markup,
            longest_iri: self.open.last().map_or(0, |parent| parent.longest_iri),
            namespaces: self.namespaces.len(),
            bases: self.bases.len(),
        };
        self.declare_namespaces(tag)?;
        let role = match self.open.last_mut().map(|parent| &mut parent.content) {
            None => self.root(tag, out)?,
            Some(Content::Nodes | Content::Triple) => Role::Node,
            Some(Content::Properties) => Role::Property,
            Some(Content::Markup) => Role::Markup,
            Some(content @ Content::Value) => {
                *content = Content::Full;
                Role::Node
            }
            Some(Content::Full) => {
                return Err(Fault::invalid(
                    "two nodes inside one property element; repeat the property for each, \
                     or add rdf:parseType=\"Collection\"",
                ));
            }
        };
        if role != Role::Markup {
            self.enter_base(tag, out)?;
            self.qualify(tag, out)?;
        }
        open.content = match role {
            Role::Root => self.root_content(tag, out)?,
            Role::Node => Content::Properties,
            Role::Property => self.property_content(tag, out)?,
            Role::Markup => Content::Markup,
        };
        self.charge(tag, role, &mut open, out)?;
        self.open.push(open);
        Ok(role)
    }

    /// Counts what the parser will copy into the terms of an element.
    fn charge(&mut self, tag: &Tag<'_>, role: Role, open: &mut Open, out: &Output) -> Result<()> {
        let bytes = if role == Role::Markup {
            // Each outermost element of an XML literal gets all the namespaces in scope.
            let outside = self.open.iter().nth_back(1);
            let is_outermost = outside.is_some_and(|it| it.content != Content::Markup);
            let copied = self.namespaces.iter().take_while(|_| is_outermost);
            copied.map(|(name, iri)| name.len() + iri.len()).sum()
        } else {
            for attribute in &tag.attributes {
                if attribute.value.len() > open.longest_iri
                    && (attribute.name.starts_with("xml") || self.rdf_name(attribute).is_some())
                {
                    open.longest_iri = attribute.value.len();
                }
            }
            // The element and each of its attributes may make a triple.
            (1 + tag.attributes.len()).saturating_mul(open.longest_iri)
        };
        self.expanded += bytes as u64;
        MAX_HELD_EXPANSION.check(self.expanded, out.offset())
    }

    pub(super) fn close(&mut self) {
        if let Some(open) = self.open.pop() {
            self.triple_terms -= usize::from(open.content == Content::Triple);
            self.namespaces.truncate(open.namespaces);
            self.bases.truncate(open.bases);
        }
    }

    pub(super) fn finish(&self) -> Result<()> {
        if !self.has_root {
            return Err(Fault::truncated("before <rdf:RDF>"));
        }
        Ok(())
    }

    fn declare_namespaces(&mut self, tag: &Tag<'_>) -> Result<()> {
        for attribute in &tag.attributes {
            let prefix = match attribute.name.strip_prefix("xmlns") {
                Some("") => Some(""),
                rest => rest.and_then(|rest| rest.strip_prefix(':')),
            };
            if let Some(prefix) = prefix {
                self.namespaces
                    .push((prefix.to_owned(), attribute.value.to_string()));
            }
        }
        check_attributes("XML namespaces in scope", self.namespaces.len())
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        let mut newest_first = self.namespaces.iter().rev();
        let (_, namespace) = newest_first.find(|(declared, _)| declared == prefix)?;
        Some(namespace)
    }

    /// The local name of an attribute in RDF's namespace.
    fn rdf_name<'a>(&self, attribute: &'a Attribute<'_>) -> Option<&'a str> {
        let colon = attribute.name.bytes().position(|byte| byte == b':')?;
        let (prefix, name) = (&attribute.name[..colon], &attribute.name[colon + 1..]);
        (self.namespace(prefix) == Some(RDF)).then_some(name)
    }

    fn find(&self, tag: &Tag<'_>, name: &str) -> Option<usize> {
        let is_it = |it: &Attribute<'_>| it.name.ends_with(name) && self.rdf_name(it) == Some(name);
        tag.attributes.iter().position(is_it)
    }

    /// Refuses other kinds of XML, which would often parse, and give nonsense.
    fn root(&mut self, tag: &Tag<'_>, out: &Output) -> Result<Role> {
        if std::mem::replace(&mut self.has_root, true) {
            let message = || "a second root element, read like the first".to_owned();
            out.warn(Repair::IllFormedXml, message)?;
        }
        for (prefix, namespace) in &self.namespaces {
            out.findings.prefix(prefix, namespace);
        }
        let (prefix, name) = tag.name.split_once(':').unwrap_or(("", tag.name));
        let is_named = ["about", "ID", "nodeID"]
            .iter()
            .any(|it| self.find(tag, it).is_some());
        let knows_rdf = self.namespaces.iter().any(|(_, it)| it == RDF);
        Err(Fault::not_rdf(match (self.namespace(prefix), name) {
            (Some(RDF), "RDF") => return Ok(Role::Root),
            (_, "RDF") => {
                return Err(Fault::invalid(format!(
                    "<{}> is not in RDF's namespace, {RDF}",
                    tag.name
                )));
            }
            _ if is_named => return Ok(Role::Node),
            (None | Some(OWL | "http://www.w3.org/2006/12/owl2-xml#"), "Ontology") => {
                "this is OWL/XML, not RDF/XML".to_owned()
            }
            (_, "html" | "HTML") => HTML_PAGE.to_owned(),
            // A lone node need not mention RDF, but its name must make a sensible IRI.
            (Some(namespace), _)
                if (knows_rdf || namespace.ends_with(['#', '/', ':']))
                    && !matches!(name, "svg" | "sparql" | "TriX" | "trix") =>
            {
                return Ok(Role::Node);
            }
            _ => format!(
                "this is XML with the root <{}>, not RDF/XML; convert it to RDF/XML or Turtle",
                excerpt(tag.name)
            ),
        }))
    }

    /// Also makes `xml:base` absolute, as the parser needs it.
    fn enter_base(&mut self, tag: &mut Tag<'_>, out: &Output) -> Result<()> {
        let Some(index) = tag.attributes.iter().position(|it| it.name == "xml:base") else {
            return Ok(());
        };
        let written = &tag.attributes[index].value;
        let valid = out
            .repair_iri(written)?
            .unwrap_or_else(|| written.to_string());
        let base = match self.bases.last() {
            Some(outer) if !is_absolute(&valid) => outer.resolve(&valid),
            _ => Iri::parse(valid),
        };
        let base =
            base.map_err(|error| Fault::invalid(format!("xml:base=\"{written}\": {error}")))?;
        tag.attributes[index].value = base.to_string().into();
        check_inherited("the base IRI", base.len())?;
        self.bases.push(base);
        Ok(())
    }
}

//! OWL/XML: the model's trees with an element for each construct, and leaves in attributes and text.

use oxiri::Iri;
use oxrdf::{Literal, NamedNode};

use super::model::{Construct, Tree};
use super::ontology::Ontology;
use super::reader::Syntax;
use super::vocabulary::iri;
use crate::load::error::{Fault, Result, excerpt};
use crate::load::input::Input;
use crate::load::limits::{MAX_AXIOM_NESTING, check_inherited, check_nesting, check_token};
use crate::load::report::{Findings, Repair};
use crate::load::terms::is_absolute;
use crate::load::xml::scanner::{Handler, Scanner};
use crate::load::xml::tag::Tag;
use crate::text::line_ends;

#[derive(Default)]
pub(super) struct OwlXml {
    scanner: Scanner,
    state: State,
}

#[derive(Default)]
struct State {
    open: Vec<Element>,
    /// The arguments of all open elements, the outermost one's first.
    arguments: Vec<Tree>,
    text: String,
    /// Each `xml:base` in scope, with the number of elements outside it.
    bases: Vec<(usize, Iri<String>)>,
    has_root: bool,
}

/// What is made of an element at its end.
enum Element {
    Ontology,
    /// With the index of its first argument.
    Branch(Construct, usize),
    /// Nothing: what it holds goes straight to its parent.
    Transparent,
    Iri,
    AbbreviatedIri,
    Import,
    Literal(Option<NamedNode>, Option<String>),
}

impl Syntax for OwlXml {
    fn read(&mut self, input: &mut Input<'_>, ontology: &mut Ontology) -> Result<bool> {
        let (text, is_last) = (input.rest(), input.is_complete());
        let state = &mut self.state;
        if let Some(length) =
            (self.scanner).next(text, is_last, &mut Builder { state, ontology })?
        {
            ontology.pass_lines(line_ends(&text[..length]));
            input.consume(length);
        } else if is_last {
            self.scanner.finish(text)?;
            let truncated = || Fault::truncated("before <Ontology>");
            return self.state.has_root.then_some(false).ok_or_else(truncated);
        } else {
            ontology.extend(input)?;
        }
        Ok(true)
    }
}

struct Builder<'r> {
    state: &'r mut State,
    ontology: &'r mut Ontology,
}

impl Handler for Builder<'_> {
    fn start(&mut self, tag: Tag<'_>) -> Result<()> {
        // The root is no level of an axiom, and neither are its leaves.
        let depth = self.state.open.len();
        check_nesting("expressions", depth.saturating_sub(1), MAX_AXIOM_NESTING)?;
        if tag.has_bare_bracket {
            let message = || "a < in an attribute's value, read as &lt;".to_owned();
            self.ontology.warn(Repair::IllFormedXml, message)?;
        }
        if let Some(base) = attribute(&tag, "xml:base") {
            let base = self.iri(base)?.into_string();
            check_inherited("the base IRI", base.len())?;
            self.state.bases.push((depth, Iri::parse_unchecked(base)));
        }
        let name = tag.name.rsplit(':').next().unwrap_or_default();
        let element = match self.state.open.last() {
            None => self.root(name, &tag)?,
            Some(Element::Ontology | Element::Branch(..) | Element::Transparent) => {
                self.element(name, &tag)?
            }
            Some(_) => return Err(misplaced(&tag, "stands inside text; write < as &lt;")),
        };
        self.state.open.push(element);
        if tag.closes_itself {
            self.end(tag.name, "")?;
        }
        Ok(())
    }

    fn end(&mut self, _: &str, _: &str) -> Result<()> {
        let text = std::mem::take(&mut self.state.text);
        let tree = match self.state.open.pop() {
            None | Some(Element::Ontology | Element::Transparent) => None,
            Some(Element::Branch(construct, first)) => {
                Some(construct.of(self.state.arguments.split_off(first)))
            }
            Some(Element::Iri) => Some(self.iri(text.trim_ascii())?.into()),
            Some(Element::AbbreviatedIri) => {
                Some(self.ontology.abbreviated_iri(text.trim_ascii())?.into())
            }
            Some(Element::Import) => {
                Some(Construct::Import.of([self.iri(text.trim_ascii())?.into()]))
            }
            Some(Element::Literal(_, Some(tag))) => Some(self.ontology.tagged_literal(text, &tag)?),
            Some(Element::Literal(Some(datatype), _)) if datatype != iri!(rdf "PlainLiteral") => {
                Some(self.ontology.typed_literal(text, datatype)?)
            }
            Some(Element::Literal(..)) => Some(Literal::from(text).into()),
        };
        self.state.arguments.extend(tree);
        let depth = self.state.open.len();
        self.state.bases.pop_if(|(outside, _)| *outside == depth);
        if depth == 1 {
            let mut axioms = self.state.arguments.drain(..);
            return axioms.try_for_each(|axiom| self.ontology.add(axiom));
        }
        Ok(())
    }

    fn text(&mut self, text: &str, _: bool) -> Result<()> {
        match self.state.open.last() {
            Some(
                Element::Iri | Element::AbbreviatedIri | Element::Import | Element::Literal(..),
            ) => {
                self.state.text.push_str(text);
                check_token(self.state.text.len())
            }
            _ if text.trim_ascii_start().is_empty() => Ok(()),
            _ => Err(Fault::invalid(format!(
                "OWL/XML allows no text here: \"{}\"",
                excerpt(text.trim_ascii())
            ))),
        }
    }

    fn findings(&self) -> &Findings {
        &self.ontology.check.findings
    }
}

impl Builder<'_> {
    fn root(&mut self, name: &str, tag: &Tag<'_>) -> Result<Element> {
        if name != "Ontology" {
            return Err(misplaced(tag, "is the root, where OWL/XML has <Ontology>"));
        }
        if std::mem::replace(&mut self.state.has_root, true) {
            let message = || "a second root element, read like the first".to_owned();
            self.ontology.warn(Repair::IllFormedXml, message)?;
        }
        for attribute in &tag.attributes {
            if let Some(prefix) = attribute.name.strip_prefix("xmlns:") {
                self.ontology.declare_prefix(prefix, &attribute.value)?;
            }
        }
        let mut optional = |name| attribute(tag, name).map(|it| self.iri(it)).transpose();
        let (name, version) = (optional("ontologyIRI")?, optional("versionIRI")?);
        self.ontology.start(name, version);
        Ok(Element::Ontology)
    }

    fn element(&mut self, name: &str, tag: &Tag<'_>) -> Result<Element> {
        use Construct::*;
        let required = |name: &str| {
            attribute(tag, name).ok_or_else(|| misplaced(tag, &format!("lacks its {name}")))
        };
        let first = self.state.arguments.len();
        let is_declared = matches!(
            self.state.open.last(),
            Some(Element::Branch(Declaration, _))
        );
        let (element, leaf) = match (Construct::named(name), name) {
            (Some(Import), _) => (Element::Import, None),
            (
                Some(
                    construct @ (Class | Datatype | ObjectProperty | DataProperty
                    | AnnotationProperty | NamedIndividual | Variable | BuiltInAtom),
                ),
                _,
            ) => {
                let iri = match attribute(tag, "abbreviatedIRI") {
                    Some(name) => self.ontology.abbreviated_iri(name)?,
                    None => self.iri(required("IRI")?)?,
                };
                // Elsewhere the model has an entity's bare IRI.
                if is_declared || matches!(construct, Variable | BuiltInAtom) {
                    (Element::Branch(construct, first), Some(iri.into()))
                } else {
                    (Element::Transparent, Some(iri.into()))
                }
            }
            (Some(construct), _) => {
                let count = attribute(tag, "cardinality").map(|it| Literal::from(it.trim()).into());
                (Element::Branch(construct, first), count)
            }
            (_, "IRI") => (Element::Iri, None),
            (_, "AbbreviatedIRI") => (Element::AbbreviatedIri, None),
            (_, "Literal") => {
                let datatype = attribute(tag, "datatypeIRI").map(|it| self.iri(it));
                let language = attribute(tag, "xml:lang").filter(|it| !it.is_empty());
                (
                    Element::Literal(datatype.transpose()?, language.map(str::to_owned)),
                    None,
                )
            }
            (_, "AnonymousIndividual") => {
                let individual = Ontology::anonymous_individual(required("nodeID")?);
                (Element::Transparent, Some(individual))
            }
            (_, "FacetRestriction") => (
                Element::Transparent,
                Some(self.iri(required("facet")?)?.into()),
            ),
            (_, "Prefix") => {
                let (prefix, namespace) = (required("name")?, self.iri(required("IRI")?)?);
                (self.ontology).declare_prefix(prefix.trim_end_matches(':'), namespace.as_str())?;
                (Element::Transparent, None)
            }
            _ => return Err(misplaced(tag, "is not an element of OWL/XML")),
        };
        self.state.arguments.extend(leaf);
        Ok(element)
    }

    fn iri(&mut self, written: &str) -> Result<NamedNode> {
        let base = self.state.bases.last().map(|(_, base)| base);
        let Some(base) = base.filter(|_| !is_absolute(written.trim_ascii_start())) else {
            return self.ontology.iri(written);
        };
        // Protégé shortens an IRI by cutting the base off, where resolving would not restore it.
        let was_cut = (base.ends_with('#') && !written.starts_with('#'))
            || (written.starts_with('/') && !written.starts_with("//") && !base.ends_with('/'));
        let iri = if was_cut {
            [base.as_str(), written].concat()
        } else {
            base.resolve_unchecked(written).into_inner()
        };
        self.ontology.iri(iri)
    }
}

fn attribute<'t>(tag: &'t Tag<'_>, name: &str) -> Option<&'t str> {
    let found = tag.attributes.iter().find(|it| it.name == name)?;
    Some(&found.value)
}

fn misplaced(tag: &Tag<'_>, complaint: &str) -> Fault {
    Fault::invalid(format!("<{}> {complaint}", excerpt(tag.name)))
}

//! The axioms that OBO Graphs' records stand for.

use oxrdf::{Literal, NamedNodeRef};
use rustc_hash::FxHashMap;

use super::schema::{DomainAndRange, Edge, Entity, EquivalentNodes, LogicalDefinition, Meta};
use super::schema::{PropertyChain, PropertyValue, Unknown};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::owl::model::Construct::{self, *};
use crate::load::owl::model::Tree;
use crate::load::owl::obo::identifiers::to_iri;
use crate::load::owl::ontology::Ontology;
use crate::load::owl::vocabulary::iri;
use crate::load::report::{Repair, Skipped};
use crate::load::terms::is_plain_iri;

const XREF: NamedNodeRef<'_> = iri!(oboInOwl "hasDbXref");
const LABEL: NamedNodeRef<'_> = iri!(rdfs "label");

/// The kind of each node that is not a class, by its identifier.
pub(super) type Kinds = FxHashMap<String, Construct>;

pub(super) struct Translator<'r> {
    pub(super) kinds: &'r mut Kinds,
    pub(super) ontology: &'r mut Ontology,
}

fn annotation(property: impl Into<Tree>, text: String) -> Tree {
    Annotation.of([property.into(), Literal::from(text).into()])
}

impl Translator<'_> {
    pub(super) fn start(&mut self, id: &str) -> Result<()> {
        let name = (!id.is_empty()).then(|| to_iri(id, iri!(obo "").as_str(), self.ontology));
        self.ontology.start(name.transpose()?, None);
        Ok(())
    }

    pub(super) fn describe_graph(
        &mut self,
        label: Option<String>,
        mut meta: Option<Meta>,
    ) -> Result<()> {
        if let Some(version) = meta
            .as_mut()
            .and_then(|meta| meta.version.take_if(|it| is_plain_iri(it)))
        {
            let version = self.ontology.iri(version)?;
            self.ontology.set_version(version);
        }
        let label = label.map(|label| annotation(LABEL, label));
        let mut annotations = self.annotations(meta)?.into_iter().chain(label);
        annotations.try_for_each(|annotation| self.ontology.add(annotation))
    }

    pub(super) fn entity(&mut self, entity: Entity) -> Result<()> {
        self.skip(&entity.unknown);
        let subject = self.name(&entity.id)?;
        let kind = match (entity.r#type.as_deref(), entity.property_type.as_deref()) {
            (None, None) => None,
            (Some("CLASS"), _) => Some(Class),
            (Some("INDIVIDUAL"), _) => Some(NamedIndividual),
            (_, Some("ANNOTATION")) => Some(AnnotationProperty),
            (_, Some("DATA")) => Some(DataProperty),
            (_, Some("OBJECT")) => Some(ObjectProperty),
            // Older files do not say which kind of property it is.
            (Some("PROPERTY"), None) => {
                (self.ontology)
                    .add(ClassAssertion.of([iri!(rdf "Property").into(), subject.clone()]))?;
                self.kinds.insert(entity.id.clone(), ObjectProperty);
                None
            }
            (_, Some(other)) | (Some(other), _) => {
                return Err(Fault::invalid(format!(
                    "\"{}\" is not a type of node",
                    excerpt(other)
                )));
            }
        };
        if let Some(kind) = kind {
            if !entity.id.starts_with("_:") {
                self.ontology
                    .add(Declaration.of([kind.of([subject.clone()])]))?;
            }
            if kind != Class {
                self.kinds.insert(entity.id, kind);
            }
        }
        let label = entity
            .lbl
            .filter(|it| !it.is_empty())
            .map(|it| annotation(LABEL, it));
        for annotation in label.into_iter().chain(self.annotations(entity.meta)?) {
            if let Tree::Branch(_, mut arguments) = annotation {
                arguments.insert(arguments.len() - 1, subject.clone());
                self.ontology.add(AnnotationAssertion.of(arguments))?;
            }
        }
        Ok(())
    }

    pub(super) fn edge(&mut self, edge: Edge) -> Result<()> {
        self.skip(&edge.unknown);
        let (subject, object) = (self.name(&edge.sub)?, self.name(&edge.obj)?);
        let annotations = self.annotations(edge.meta)?;
        let kind = |id| self.kinds.get(id).copied();
        let is_fact = kind(&edge.sub).is_some() || kind(&edge.pred) == Some(AnnotationProperty);
        let axiom = match &*edge.pred {
            "is_a" | "subClassOf" | "rdfs:subClassOf" => {
                SubClassOf.annotated(annotations, [subject, object])
            }
            "subPropertyOf" => SubObjectPropertyOf.annotated(annotations, [subject, object]),
            "inverseOf" => InverseObjectProperties.annotated(annotations, [subject, object]),
            "type" => ClassAssertion.annotated(annotations, [object, subject]),
            property if is_fact => ObjectPropertyAssertion
                .annotated(annotations, [self.name(property)?, subject, object]),
            property => {
                let restriction = ObjectSomeValuesFrom.of([self.name(property)?, object]);
                SubClassOf.annotated(annotations, [subject, restriction])
            }
        };
        self.ontology.add(axiom)
    }

    pub(super) fn equivalence(&mut self, mut set: EquivalentNodes) -> Result<()> {
        self.skip(&set.unknown);
        let representative = set
            .representative_node_id
            .filter(|it| !set.node_ids.contains(it));
        set.node_ids.extend(representative);
        let construct = match set.node_ids.first().and_then(|it| self.kinds.get(it)) {
            None => EquivalentClasses,
            Some(NamedIndividual) => SameIndividual,
            Some(_) => EquivalentObjectProperties,
        };
        let members = self.names(&set.node_ids)?;
        self.add(construct, set.meta, members)
    }

    pub(super) fn definition(&mut self, definition: LogicalDefinition) -> Result<()> {
        self.skip(&definition.unknown);
        let mut operands = self.names(&definition.genus_ids.unwrap_or_default())?;
        let mut construct = EquivalentClasses;
        for restriction in definition.restrictions.into_iter().flatten() {
            // Older writers put `null` for what they cannot express. The rest is still necessary.
            let Some(restriction) = restriction else {
                let message =
                    || "a definition has a null restriction, read as a superclass".to_owned();
                self.ontology.warn(Repair::MalformedClause, message)?;
                construct = SubClassOf;
                continue;
            };
            self.skip(&restriction.unknown);
            let arguments = [
                self.name(&restriction.property_id)?,
                self.name(&restriction.filler_id)?,
            ];
            operands.push(ObjectSomeValuesFrom.of(arguments));
        }
        let sides = vec![
            self.name(&definition.defined_class_id)?,
            ObjectIntersectionOf.of(operands),
        ];
        self.add(construct, definition.meta, sides)
    }

    pub(super) fn domain_and_range(&mut self, record: DomainAndRange) -> Result<()> {
        self.skip(&record.unknown);
        let (property, annotations) = (
            self.name(&record.predicate_id)?,
            self.annotations(record.meta)?,
        );
        let (domains, ranges) = (record.domain_class_ids, record.range_class_ids);
        for (construct, classes) in [
            (ObjectPropertyDomain, domains),
            (ObjectPropertyRange, ranges),
        ] {
            for class in self.names(&classes.unwrap_or_default())? {
                (self.ontology)
                    .add(construct.annotated(annotations.clone(), [property.clone(), class]))?;
            }
        }
        for edge in record.all_values_from_edges.into_iter().flatten() {
            self.skip(&edge.unknown);
            let restriction =
                ObjectAllValuesFrom.of([self.name(&edge.pred)?, self.name(&edge.obj)?]);
            let sides = vec![self.name(&edge.sub)?, restriction];
            self.add(SubClassOf, edge.meta, sides)?;
        }
        Ok(())
    }

    pub(super) fn chain(&mut self, record: PropertyChain) -> Result<()> {
        self.skip(&record.unknown);
        let chain = ObjectPropertyChain.of(self.names(&record.chain_predicate_ids)?);
        let sides = vec![chain, self.name(&record.predicate_id)?];
        self.add(SubObjectPropertyOf, record.meta, sides)
    }

    fn add(
        &mut self,
        construct: Construct,
        meta: Option<Meta>,
        arguments: Vec<Tree>,
    ) -> Result<()> {
        let axiom = construct.annotated(self.annotations(meta)?, arguments);
        self.ontology.add(axiom)
    }

    fn annotations(&mut self, meta: Option<Meta>) -> Result<Vec<Tree>> {
        let mut all = Vec::new();
        let Some(meta) = meta else {
            return Ok(all);
        };
        self.skip(&meta.unknown);
        if let Some(definition) = meta.definition {
            all.push(self.property_value(definition, Some(iri!(obo "IAO_0000115")))?);
        }
        for (values, property) in [
            (meta.synonyms, Some(iri!(oboInOwl "hasRelatedSynonym"))),
            (meta.xrefs, Some(XREF)),
            (meta.basic_property_values, None),
        ] {
            for value in values.into_iter().flatten() {
                all.push(self.property_value(value, property)?);
            }
        }
        for subset in self.names(&meta.subsets.unwrap_or_default())? {
            all.push(Annotation.of([iri!(oboInOwl "inSubset").into(), subset]));
        }
        let comments = meta.comments.into_iter().flatten();
        all.extend(comments.map(|it| annotation(iri!(rdfs "comment"), it)));
        let version = meta.version.filter(|it| !it.is_empty());
        all.extend(version.map(|it| annotation(iri!(owl "versionInfo"), it)));
        if meta.deprecated == Some(true) {
            all.push(Annotation.of([iri!(owl "deprecated").into(), Literal::from(true).into()]));
        }
        Ok(all)
    }

    /// `usual` is the property of the list that the value is in, whose values are all text.
    fn property_value(
        &mut self,
        value: PropertyValue,
        usual: Option<NamedNodeRef<'_>>,
    ) -> Result<Tree> {
        self.skip(&value.unknown);
        let mut annotations = self.annotations(value.meta.map(|meta| *meta))?;
        annotations.extend(
            value
                .xrefs
                .into_iter()
                .flatten()
                .map(|it| annotation(XREF, it)),
        );
        annotations.extend(value.lbl.map(|it| annotation(LABEL, it)));
        if let Some(kind) = value.synonym_type.filter(|it| !it.is_empty()) {
            annotations
                .push(Annotation.of([iri!(oboInOwl "hasSynonymType").into(), self.name(&kind)?]));
        }
        let property = match (value.pred.filter(|it| !it.is_empty()), usual) {
            (Some(name), _) => to_iri(&name, iri!(oboInOwl "").as_str(), self.ontology)?.into(),
            (None, Some(usual)) => usual.into(),
            (None, None) => return Err(Fault::invalid("a basic property value has no \"pred\"")),
        };
        let text = value.val.unwrap_or_default();
        let object = match (value.lang, value.val_type) {
            (Some(language), _) => self.ontology.tagged_literal(text, &language)?,
            (_, Some(datatype)) => {
                let datatype = to_iri(&datatype, iri!(xsd "").as_str(), self.ontology)?;
                self.ontology.typed_literal(text, datatype)?
            }
            // The format writes IRIs and text alike.
            _ if usual.is_none() && text.starts_with("http") && is_plain_iri(&text) => {
                self.ontology.iri(text)?.into()
            }
            _ => Literal::from(text).into(),
        };
        Ok(Annotation.annotated(annotations, [property, object]))
    }

    fn name(&mut self, id: &str) -> Result<Tree> {
        if id.starts_with("_:") {
            return Ok(Ontology::anonymous_individual(id));
        }
        to_iri(id, iri!(obo "").as_str(), self.ontology).map(Into::into)
    }

    fn names(&mut self, ids: &[String]) -> Result<Vec<Tree>> {
        ids.iter().map(|id| self.name(id)).collect()
    }

    fn skip(&self, unknown: &Unknown) {
        for key in unknown.keys() {
            self.ontology.check.findings.skip(Skipped::UnknownKey, key);
        }
    }
}

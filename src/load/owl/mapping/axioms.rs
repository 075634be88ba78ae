//! Axioms. Most are one main triple, which an `owl:Axiom` reifies if it has annotations. The others
//! are a blank node, which takes the annotations itself.

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNodeRef, Triple};

use super::Mapping;
use super::arguments::Arguments;
use super::expressions::Take;
use crate::load::error::Result;
use crate::load::owl::model::Construct::{self, *};
use crate::load::owl::model::Tree;
use crate::load::owl::vocabulary::iri;

const AXIOM: NamedNodeRef<'_> = iri!(owl "Axiom");

impl Mapping {
    /// Writes the triples of an axiom, an import, or an annotation of the ontology.
    pub(crate) fn add(&mut self, tree: Tree) -> Result<()> {
        if matches!(tree, Tree::Branch(Annotation, _)) {
            let ontology = self.ontology();
            return self.annotate(&ontology, vec![tree]);
        }
        let mut arguments = Arguments::of(tree)?;
        let annotations = arguments.annotations();
        if let Some((class, fields)) = as_record(&arguments) {
            let node = self.record(class, &fields, &mut arguments)?;
            self.annotate(&node, annotations)?;
        } else if let Some(property) = as_equality(arguments.construct) {
            self.equalities(property, &mut arguments, &annotations)?;
        } else {
            let triple = self.main_triple(&mut arguments)?;
            self.write_annotated(triple, annotations, AXIOM)?;
        }
        arguments.end()?;
        self.check_expansion()
    }

    /// Relates each argument to the next. A lone one, which Protégé accepts, is related to itself.
    fn equalities(
        &mut self,
        property: NamedNodeRef<'_>,
        arguments: &mut Arguments,
        annotations: &[Tree],
    ) -> Result<()> {
        let mut subject = self.node(arguments)?;
        loop {
            let object = match arguments.len() {
                0 => subject.clone(),
                _ => self.node(arguments)?,
            };
            let triple = Triple::new(subject, property, object.clone());
            self.write_annotated(triple, annotations.to_vec(), AXIOM)?;
            if arguments.len() == 0 {
                return Ok(());
            }
            subject = object;
        }
    }

    fn main_triple(&mut self, arguments: &mut Arguments) -> Result<Triple> {
        let construct = arguments.construct;
        if let Some(class) = as_characteristic(construct) {
            return Ok(Triple::new(self.node(arguments)?, rdf::TYPE, class));
        }
        let (property, object) = match construct {
            Import => {
                return Ok(Triple::new(
                    self.ontology(),
                    iri!(owl "imports"),
                    arguments.iri()?,
                ));
            }
            Declaration => return declaration(Arguments::of(arguments.next()?)?),
            ClassAssertion => {
                let class = self.node(arguments)?;
                return Ok(Triple::new(self.node(arguments)?, rdf::TYPE, class));
            }
            ObjectPropertyAssertion if arguments.next_is(ObjectInverseOf) => {
                let mut inverse = arguments.inner(ObjectInverseOf)?;
                let (property, object) = (inverse.iri()?, self.node(arguments)?);
                inverse.end()?;
                return Ok(Triple::new(self.node(arguments)?, property, object));
            }
            ObjectPropertyAssertion | DataPropertyAssertion | AnnotationAssertion => {
                let (property, subject) = (arguments.iri()?, self.node(arguments)?);
                return Ok(Triple::new(subject, property, arguments.leaf()?));
            }
            SubObjectPropertyOf if arguments.next_is(ObjectPropertyChain) => {
                let chain = Self::NODES(self, &mut arguments.inner(ObjectPropertyChain)?)?;
                let property = iri!(owl "propertyChainAxiom");
                return Ok(Triple::new(self.node(arguments)?, property, chain));
            }
            SubClassOf => (rdfs::SUB_CLASS_OF, Self::NODE),
            DisjointClasses => (iri!(owl "disjointWith"), Self::NODE),
            DisjointUnion => (iri!(owl "disjointUnionOf"), Self::NODES),
            HasKey => (iri!(owl "hasKey"), Self::NODES),
            DatatypeDefinition => (iri!(owl "equivalentClass"), Self::NODE),
            SubObjectPropertyOf | SubDataPropertyOf | SubAnnotationPropertyOf => {
                (rdfs::SUB_PROPERTY_OF, Self::NODE)
            }
            DisjointObjectProperties | DisjointDataProperties => {
                (iri!(owl "propertyDisjointWith"), Self::NODE)
            }
            InverseObjectProperties => (iri!(owl "inverseOf"), Self::NODE),
            ObjectPropertyDomain | DataPropertyDomain | AnnotationPropertyDomain => {
                (rdfs::DOMAIN, Self::NODE)
            }
            ObjectPropertyRange | DataPropertyRange | AnnotationPropertyRange => {
                (rdfs::RANGE, Self::NODE)
            }
            DifferentIndividuals => (iri!(owl "differentFrom"), Self::NODE),
            _ => return Err(arguments.fault("is not an axiom")),
        };
        let subject = self.node(arguments)?;
        Ok(Triple::new(subject, property, object(self, arguments)?))
    }
}

fn declaration(mut entity: Arguments) -> Result<Triple> {
    let class = match entity.construct {
        Class => iri!(owl "Class"),
        Datatype => rdfs::DATATYPE,
        ObjectProperty => iri!(owl "ObjectProperty"),
        DataProperty => iri!(owl "DatatypeProperty"),
        AnnotationProperty => iri!(owl "AnnotationProperty"),
        NamedIndividual => iri!(owl "NamedIndividual"),
        _ => return Err(entity.fault("cannot be declared")),
    };
    let triple = Triple::new(entity.iri()?, rdf::TYPE, class);
    entity.end().map(|()| triple)
}

fn as_characteristic(construct: Construct) -> Option<NamedNodeRef<'static>> {
    Some(match construct {
        FunctionalObjectProperty | FunctionalDataProperty => iri!(owl "FunctionalProperty"),
        InverseFunctionalObjectProperty => iri!(owl "InverseFunctionalProperty"),
        TransitiveObjectProperty => iri!(owl "TransitiveProperty"),
        ReflexiveObjectProperty => iri!(owl "ReflexiveProperty"),
        IrreflexiveObjectProperty => iri!(owl "IrreflexiveProperty"),
        SymmetricObjectProperty => iri!(owl "SymmetricProperty"),
        AsymmetricObjectProperty => iri!(owl "AsymmetricProperty"),
        _ => return None,
    })
}

fn as_equality(construct: Construct) -> Option<NamedNodeRef<'static>> {
    Some(match construct {
        EquivalentClasses => iri!(owl "equivalentClass"),
        EquivalentObjectProperties | EquivalentDataProperties => iri!(owl "equivalentProperty"),
        SameIndividual => iri!(owl "sameAs"),
        _ => return None,
    })
}

type Fields = Vec<(NamedNodeRef<'static>, Take)>;

/// The class and the properties of an axiom that is a blank node.
fn as_record(arguments: &Arguments) -> Option<(NamedNodeRef<'static>, Fields)> {
    let members = || vec![(iri!(owl "members"), Mapping::NODES)];
    let negative = |target| {
        let property = (iri!(owl "assertionProperty"), Mapping::NODE);
        let source = (iri!(owl "sourceIndividual"), Mapping::NODE);
        (
            iri!(owl "NegativePropertyAssertion"),
            vec![property, source, target],
        )
    };
    Some(match arguments.construct {
        NegativeObjectPropertyAssertion => negative((iri!(owl "targetIndividual"), Mapping::NODE)),
        NegativeDataPropertyAssertion => negative((iri!(owl "targetValue"), Mapping::LITERAL)),
        DLSafeRule => {
            let body: Take = |this, rule| this.atoms(rule.inner(Body)?);
            let head: Take = |this, rule| this.atoms(rule.inner(Head)?);
            (
                iri!(swrl "Imp"),
                vec![(iri!(swrl "body"), body), (iri!(swrl "head"), head)],
            )
        }
        // Two things that differ get a main triple.
        _ if matches!(arguments.len(), 0 | 2) => return None,
        DisjointClasses => (iri!(owl "AllDisjointClasses"), members()),
        DisjointObjectProperties | DisjointDataProperties => {
            (iri!(owl "AllDisjointProperties"), members())
        }
        DifferentIndividuals => (iri!(owl "AllDifferent"), members()),
        _ => return None,
    })
}

//! Axioms as OWL 2's structural specification has them: trees of constructs over RDF terms.
//!
//! A tree has the shape of its functional syntax, with annotations as the first arguments. So
//! `A SubClassOf: p some B` is `SubClassOf.of([a, ObjectSomeValuesFrom.of([p, b])])`. Whether the
//! arguments fit their construct is checked by the mapping.

use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, Term};

#[derive(Clone, Debug)]
pub(super) enum Tree {
    Leaf(Term),
    Branch(Construct, Vec<Tree>),
}

macro_rules! leaves {
    ($($term:ty),*) => {$(
        impl From<$term> for Tree {
            fn from(term: $term) -> Self {
                Self::Leaf(term.into())
            }
        }
    )*};
}
leaves!(NamedNode, NamedNodeRef<'_>, BlankNode, Literal);

macro_rules! constructs {
    ($($name:ident)*) => {
        /// The keywords of functional syntax, which are also the elements of OWL/XML.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Construct {
            $($name),*
        }

        impl Construct {
            pub(super) fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$name),)*
                    _ => None,
                }
            }
        }
    };
}

constructs! {
    // About the ontology. Inside an axiom, an annotation is about that axiom.
    Import Annotation

    // Entities
    Declaration Class Datatype ObjectProperty DataProperty AnnotationProperty NamedIndividual

    // Expressions
    ObjectInverseOf ObjectPropertyChain
    ObjectIntersectionOf ObjectUnionOf ObjectComplementOf ObjectOneOf
    DataIntersectionOf DataUnionOf DataComplementOf DataOneOf DatatypeRestriction
    ObjectSomeValuesFrom ObjectAllValuesFrom ObjectHasValue ObjectHasSelf
    ObjectMinCardinality ObjectMaxCardinality ObjectExactCardinality
    DataSomeValuesFrom DataAllValuesFrom DataHasValue
    DataMinCardinality DataMaxCardinality DataExactCardinality

    // Axioms
    SubClassOf EquivalentClasses DisjointClasses DisjointUnion HasKey DatatypeDefinition
    SubObjectPropertyOf EquivalentObjectProperties DisjointObjectProperties InverseObjectProperties
    ObjectPropertyDomain ObjectPropertyRange
    FunctionalObjectProperty InverseFunctionalObjectProperty TransitiveObjectProperty
    ReflexiveObjectProperty IrreflexiveObjectProperty
    SymmetricObjectProperty AsymmetricObjectProperty
    SubDataPropertyOf EquivalentDataProperties DisjointDataProperties
    DataPropertyDomain DataPropertyRange FunctionalDataProperty
    SameIndividual DifferentIndividuals ClassAssertion
    ObjectPropertyAssertion NegativeObjectPropertyAssertion
    DataPropertyAssertion NegativeDataPropertyAssertion
    AnnotationAssertion SubAnnotationPropertyOf AnnotationPropertyDomain AnnotationPropertyRange

    // SWRL rules
    DLSafeRule Body Head Variable
    ClassAtom DataRangeAtom ObjectPropertyAtom DataPropertyAtom BuiltInAtom
    SameIndividualAtom DifferentIndividualsAtom
}

impl Construct {
    pub(super) fn of(self, arguments: impl Into<Vec<Tree>>) -> Tree {
        Tree::Branch(self, arguments.into())
    }

    pub(super) fn annotated(
        self,
        mut annotations: Vec<Tree>,
        arguments: impl IntoIterator<Item = Tree>,
    ) -> Tree {
        annotations.extend(arguments);
        Tree::Branch(self, annotations)
    }
}

//! Tells data from objects. `p min 1 A` has `owl:onDataRange` if `p` is a data property, and
//! `owl:onClass` if not, and only a declaration or a telling filler shows which.

use oxrdf::{NamedNode, Term};
use rustc_hash::FxHashMap;

use crate::load::owl::mapping::with_stack;
use crate::load::owl::model::Construct::{self, *};
use crate::load::owl::model::Tree;
use crate::load::owl::vocabulary::iri;

/// The properties and datatypes that frames have declared so far.
#[derive(Default)]
pub(super) struct Kinds(FxHashMap<NamedNode, Construct>);

pub(super) fn is_literal(tree: &Tree) -> bool {
    matches!(tree, Tree::Leaf(Term::Literal(_)))
}

impl Kinds {
    pub(super) fn declare(&mut self, kind: Construct, name: &NamedNode) {
        if matches!(kind, ObjectProperty | DataProperty | Datatype) {
            self.0.insert(name.clone(), kind);
        }
    }

    /// `None` if the property is not declared.
    pub(super) fn is_data_property(&self, property: &Tree) -> Option<bool> {
        match property {
            Tree::Leaf(Term::NamedNode(name)) => self.0.get(name).map(|&it| it == DataProperty),
            _ => Some(false),
        }
    }

    /// Whether an expression holds a literal or a datatype outside any restriction.
    fn shows_data(&self, tree: &Tree) -> bool {
        match tree {
            Tree::Leaf(Term::NamedNode(name)) => {
                name.as_str().starts_with(iri!(xsd "").as_str())
                    || name.as_str().starts_with(iri!(rdf "").as_str())
                        && name.as_str().ends_with("Literal")
                    || [
                        iri!(rdfs "Literal"),
                        iri!(rdf "langString"),
                        iri!(owl "real"),
                        iri!(owl "rational"),
                    ]
                    .contains(&name.as_ref())
                    || self.0.get(name) == Some(&Datatype)
            }
            Tree::Leaf(_) => is_literal(tree),
            Tree::Branch(
                ObjectIntersectionOf | ObjectUnionOf | ObjectComplementOf | ObjectOneOf,
                operands,
            ) => with_stack(|| operands.iter().any(|it| self.shows_data(it))),
            Tree::Branch(construct, _) => *construct == DatatypeRestriction,
        }
    }

    /// Turns the constructs that are about data into those for data. Returns `false` if a later
    /// declaration could still change the result.
    pub(super) fn correct(&self, tree: &mut Tree) -> bool {
        let Tree::Branch(construct, arguments) = tree else {
            return true;
        };
        let is_data = match (*construct, &arguments[..]) {
            (DataPropertyRange | DatatypeDefinition, _) => Some(true),
            (ClassAtom, [range, value]) => Some(self.shows_data(range) || is_literal(value)),
            // With a name for its filler, such a restriction maps alike for both.
            (ObjectSomeValuesFrom | ObjectAllValuesFrom, [_, Tree::Leaf(_)]) => Some(false),
            (
                ObjectSomeValuesFrom | ObjectAllValuesFrom | ObjectPropertyAtom,
                [property, .., filler],
            )
            | (
                ObjectMinCardinality | ObjectMaxCardinality | ObjectExactCardinality,
                [_, property, filler],
            ) => self
                .shows_data(filler)
                .then_some(true)
                .or(self.is_data_property(property)),
            _ => Some(false),
        };
        if is_data == Some(true) {
            make_data(tree);
            return true;
        }
        let correct = |is_sure, argument: &mut Tree| self.correct(argument) & is_sure;
        with_stack(|| arguments.iter_mut().fold(is_data.is_some(), correct))
    }
}

fn make_data(tree: &mut Tree) {
    let Tree::Branch(construct, arguments) = tree else {
        return;
    };
    *construct = match *construct {
        ObjectIntersectionOf => DataIntersectionOf,
        ObjectUnionOf => DataUnionOf,
        ObjectComplementOf => DataComplementOf,
        ObjectOneOf => DataOneOf,
        ObjectSomeValuesFrom => DataSomeValuesFrom,
        ObjectAllValuesFrom => DataAllValuesFrom,
        ObjectMinCardinality => DataMinCardinality,
        ObjectMaxCardinality => DataMaxCardinality,
        ObjectExactCardinality => DataExactCardinality,
        ClassAtom => DataRangeAtom,
        ObjectPropertyAtom => DataPropertyAtom,
        other => other,
    };
    with_stack(|| arguments.iter_mut().for_each(make_data));
}

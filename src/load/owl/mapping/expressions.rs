//! Class, property and data expressions, and the atoms of rules. Each becomes a blank node.

use oxrdf::vocab::{rdf, rdfs, xsd};
use oxrdf::{Literal, NamedNodeRef, NamedOrBlankNode, Term};

use super::arguments::Arguments;
use super::{Mapping, with_stack};
use crate::load::error::Result;
use crate::load::owl::model::Construct::*;
use crate::load::owl::model::Tree;
use crate::load::owl::vocabulary::iri;

/// How to take one argument.
pub(super) type Take = fn(&mut Mapping, &mut Arguments) -> Result<Term>;

impl Mapping {
    /// Takes an argument of any kind.
    pub(super) fn term(&mut self, arguments: &mut Arguments) -> Result<Term> {
        match arguments.next()? {
            Tree::Leaf(term) => Ok(term),
            Tree::Branch(construct, inner) => {
                let mut inner = Arguments::new(construct, inner);
                let node = with_stack(|| self.expression(&mut inner))?;
                inner.end().map(|()| node.into())
            }
        }
    }

    /// Takes an entity or an expression.
    pub(super) fn node(&mut self, arguments: &mut Arguments) -> Result<NamedOrBlankNode> {
        match self.term(arguments)? {
            Term::NamedNode(node) => Ok(node.into()),
            Term::BlankNode(node) => Ok(node.into()),
            other => Err(arguments.misfit("an entity or an expression", &other)),
        }
    }

    pub(super) const NODE: Take = |this, arguments| this.node(arguments).map(Into::into);
    pub(super) const LITERAL: Take = |_, arguments| arguments.literal();

    /// Takes all the arguments that are left.
    fn all(&mut self, arguments: &mut Arguments, take: Take) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(arguments.len());
        while arguments.len() > 0 {
            terms.push(take(self, arguments)?);
        }
        Ok(terms)
    }

    pub(super) fn list_of(&mut self, arguments: &mut Arguments, take: Take) -> Result<Term> {
        let members = self.all(arguments, take)?;
        Ok(self.list(members, None))
    }

    pub(super) const NODES: Take = |this, arguments| this.list_of(arguments, Self::NODE);
    const LITERALS: Take = |this, arguments| this.list_of(arguments, Self::LITERAL);

    /// A new node of `class`, with one argument as the value of each property.
    pub(super) fn record(
        &mut self,
        class: NamedNodeRef<'_>,
        fields: &[(NamedNodeRef<'_>, Take)],
        arguments: &mut Arguments,
    ) -> Result<NamedOrBlankNode> {
        let node = self.typed(class);
        for &(property, take) in fields {
            let value = take(self, arguments)?;
            self.write(node.clone(), property, value);
        }
        Ok(node)
    }

    fn expression(&mut self, arguments: &mut Arguments) -> Result<NamedOrBlankNode> {
        let (class, data, restriction) =
            (iri!(owl "Class"), rdfs::DATATYPE, iri!(owl "Restriction"));
        // A data restriction may be on several properties, all before its data range.
        let on: (_, Take) = match arguments.construct {
            DataSomeValuesFrom | DataAllValuesFrom if arguments.len() > 2 => {
                (iri!(owl "onProperties"), Self::properties)
            }
            _ => (iri!(owl "onProperty"), Self::NODE),
        };
        let (kind, fields): (_, &[(_, Take)]) = match arguments.construct {
            ObjectIntersectionOf => (class, &[(iri!(owl "intersectionOf"), Self::NODES)]),
            ObjectUnionOf => (class, &[(iri!(owl "unionOf"), Self::NODES)]),
            ObjectComplementOf => (class, &[(iri!(owl "complementOf"), Self::NODE)]),
            ObjectOneOf => (class, &[(iri!(owl "oneOf"), Self::NODES)]),
            DataIntersectionOf => (data, &[(iri!(owl "intersectionOf"), Self::NODES)]),
            DataUnionOf => (data, &[(iri!(owl "unionOf"), Self::NODES)]),
            DataComplementOf => (data, &[(iri!(owl "datatypeComplementOf"), Self::NODE)]),
            DataOneOf => (data, &[(iri!(owl "oneOf"), Self::LITERALS)]),
            DatatypeRestriction => {
                let base = (iri!(owl "onDatatype"), Self::NODE);
                (data, &[base, (iri!(owl "withRestrictions"), Self::facets)])
            }
            ObjectSomeValuesFrom | DataSomeValuesFrom => {
                (restriction, &[on, (iri!(owl "someValuesFrom"), Self::NODE)])
            }
            ObjectAllValuesFrom | DataAllValuesFrom => {
                (restriction, &[on, (iri!(owl "allValuesFrom"), Self::NODE)])
            }
            ObjectHasValue => (restriction, &[on, (iri!(owl "hasValue"), Self::NODE)]),
            DataHasValue => (restriction, &[on, (iri!(owl "hasValue"), Self::LITERAL)]),
            ObjectHasSelf => {
                let yes: Take = |_, _| Ok(Literal::from(true).into());
                (restriction, &[on, (iri!(owl "hasSelf"), yes)])
            }
            ObjectMinCardinality
            | ObjectMaxCardinality
            | ObjectExactCardinality
            | DataMinCardinality
            | DataMaxCardinality
            | DataExactCardinality => {
                return self.cardinality(arguments);
            }
            ObjectInverseOf => {
                let (node, property) = (self.fresh(), self.node(arguments)?);
                self.write(node.clone(), iri!(owl "inverseOf"), property);
                return Ok(node);
            }
            Variable => {
                let node = NamedOrBlankNode::from(arguments.iri()?);
                self.write(node.clone(), rdf::TYPE, iri!(swrl "Variable"));
                return Ok(node);
            }
            _ => return Err(arguments.fault("is not an expression")),
        };
        self.record(kind, fields, arguments)
    }

    fn cardinality(&mut self, arguments: &mut Arguments) -> Result<NamedOrBlankNode> {
        let (plain, qualified) = match arguments.construct {
            ObjectMinCardinality | DataMinCardinality => (
                iri!(owl "minCardinality"),
                iri!(owl "minQualifiedCardinality"),
            ),
            ObjectMaxCardinality | DataMaxCardinality => (
                iri!(owl "maxCardinality"),
                iri!(owl "maxQualifiedCardinality"),
            ),
            _ => (iri!(owl "cardinality"), iri!(owl "qualifiedCardinality")),
        };
        let filler = match arguments.construct {
            DataMinCardinality | DataMaxCardinality | DataExactCardinality => {
                iri!(owl "onDataRange")
            }
            _ => iri!(owl "onClass"),
        };
        let on = (iri!(owl "onProperty"), Self::NODE);
        let fields: &[(_, Take)] = match arguments.len() {
            ..=2 => &[(plain, Self::count), on],
            _ => &[(qualified, Self::count), on, (filler, Self::NODE)],
        };
        self.record(iri!(owl "Restriction"), fields, arguments)
    }

    fn count(&mut self, arguments: &mut Arguments) -> Result<Term> {
        let term = arguments.leaf()?;
        if let Term::Literal(count) = &term
            && let Ok(count) = count.value().parse::<u128>()
        {
            let digits = count.to_string();
            return Ok(Literal::new_typed_literal(digits, xsd::NON_NEGATIVE_INTEGER).into());
        }
        Err(arguments.misfit("a count", &term))
    }

    fn properties(&mut self, arguments: &mut Arguments) -> Result<Term> {
        let properties = (1..arguments.len()).map(|_| arguments.iri().map(Into::into));
        let properties = properties.collect::<Result<_>>()?;
        Ok(self.list(properties, None))
    }

    /// Facets and their values take turns.
    fn facets(&mut self, arguments: &mut Arguments) -> Result<Term> {
        self.list_of(arguments, |this, arguments| {
            let node = this.fresh();
            this.write(node.clone(), arguments.iri()?, arguments.literal()?);
            Ok(node.into())
        })
    }

    /// The body or the head of a rule.
    pub(super) fn atoms(&mut self, mut atoms: Arguments) -> Result<Term> {
        let atoms = self.all(&mut atoms, |this, atoms| {
            let mut atom = Arguments::of(atoms.next()?)?;
            let node = this.atom(&mut atom)?;
            atom.end().map(|()| node.into())
        })?;
        Ok(self.list(atoms, Some(iri!(swrl "AtomList"))))
    }

    fn atom(&mut self, arguments: &mut Arguments) -> Result<NamedOrBlankNode> {
        let first: (_, Take) = (iri!(swrl "argument1"), Self::term);
        let second: (_, Take) = (iri!(swrl "argument2"), Self::term);
        let class = (iri!(swrl "classPredicate"), Self::NODE);
        let range = (iri!(swrl "dataRange"), Self::NODE);
        let property = (iri!(swrl "propertyPredicate"), Self::NODE);
        let (kind, fields): (_, &[(_, Take)]) = match arguments.construct {
            ClassAtom => (iri!(swrl "ClassAtom"), &[class, first]),
            DataRangeAtom => (iri!(swrl "DataRangeAtom"), &[range, first]),
            ObjectPropertyAtom => (
                iri!(swrl "IndividualPropertyAtom"),
                &[property, first, second],
            ),
            DataPropertyAtom => (
                iri!(swrl "DatavaluedPropertyAtom"),
                &[property, first, second],
            ),
            SameIndividualAtom => (iri!(swrl "SameIndividualAtom"), &[first, second]),
            DifferentIndividualsAtom => (iri!(swrl "DifferentIndividualsAtom"), &[first, second]),
            BuiltInAtom => {
                let name = (iri!(swrl "builtin"), Self::NODE);
                let rest: Take = |this, it| this.list_of(it, Self::term);
                let rest = (iri!(swrl "arguments"), rest);
                (iri!(swrl "BuiltinAtom"), &[name, rest])
            }
            _ => return Err(arguments.fault("is not an atom of a rule")),
        };
        self.record(kind, fields, arguments)
    }
}

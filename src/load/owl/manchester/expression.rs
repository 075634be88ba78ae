//! Expressions, values and annotations. From loose to tight: `or`, `and`, `not`, restrictions.

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, NamedNodeRef};

use super::kinds::{Kinds, is_literal};
use crate::load::error::Result;
use crate::load::owl::lexer::{Lexer, Token};
use crate::load::owl::model::Construct::{self, *};
use crate::load::owl::model::Tree;
use crate::load::owl::vocabulary::iri;

pub(super) struct Parser<'p, 'r, 'a> {
    pub(super) lexer: &'p mut Lexer<'r, 'a>,
    pub(super) kinds: &'p Kinds,
}

const RESTRICTIONS: [(&str, Construct); 7] = [
    ("some", ObjectSomeValuesFrom),
    ("only", ObjectAllValuesFrom),
    ("value", ObjectHasValue),
    ("Self", ObjectHasSelf),
    ("min", ObjectMinCardinality),
    ("max", ObjectMaxCardinality),
    ("exactly", ObjectExactCardinality),
];

const FACETS: [(&str, NamedNodeRef<'_>); 11] = [
    ("<=", iri!(xsd "maxInclusive")),
    ("<", iri!(xsd "maxExclusive")),
    (">=", iri!(xsd "minInclusive")),
    (">", iri!(xsd "minExclusive")),
    ("length", iri!(xsd "length")),
    ("minLength", iri!(xsd "minLength")),
    ("maxLength", iri!(xsd "maxLength")),
    ("pattern", iri!(xsd "pattern")),
    ("langRange", iri!(rdf "langRange")),
    ("totalDigits", iri!(xsd "totalDigits")),
    ("fractionDigits", iri!(xsd "fractionDigits")),
];

/// The datatypes that need no `xsd:`. The specification has the first four.
const SHORT_DATATYPES: [&str; 9] = [
    "integer", "decimal", "float", "string", "int", "long", "double", "boolean", "dateTime",
];

/// Whether the current token ends a section: the end of the file, or a word such as `Class:`.
pub(super) fn is_keyword(lexer: &Lexer<'_, '_>) -> bool {
    // A declared prefix on its own is a name.
    let prefix = lexer
        .text()
        .strip_suffix(':')
        .filter(|it| !it.contains(':'));
    lexer.token == Token::End || prefix.is_some_and(|it| lexer.ontology.namespace(it).is_none())
}

/// Passes the current token if it is a keyword of `table`, and gives its meaning.
pub(super) fn keyword<T: Copy>(
    lexer: &mut Lexer<'_, '_>,
    table: &[(&str, T)],
) -> Result<Option<T>> {
    let found = table.iter().find(|(keyword, _)| lexer.is(keyword));
    found
        .map(|&(_, meaning)| lexer.advance().map(|()| meaning))
        .transpose()
}

impl Parser<'_, '_, '_> {
    /// A class expression, or a data range if `may_be_data`. A name or an inverse property is one too.
    pub(super) fn description(&mut self, may_be_data: bool) -> Result<Tree> {
        self.joined(ObjectUnionOf, &["or"], |this| {
            this.joined(ObjectIntersectionOf, &["and", "that"], |this| {
                this.primary(may_be_data)
            })
        })
    }

    pub(super) fn descriptions(&mut self) -> Result<Vec<Tree>> {
        self.separated(|this| this.description(false))
    }

    pub(super) fn separated(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<Tree>,
    ) -> Result<Vec<Tree>> {
        let mut items = vec![item(self)?];
        while self.lexer.eat(",")? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn joined(
        &mut self,
        construct: Construct,
        operators: &[&str],
        operand: impl Fn(&mut Self) -> Result<Tree>,
    ) -> Result<Tree> {
        let goes_on = |this: &Self| operators.iter().any(|it| this.lexer.is(it));
        let first = operand(self)?;
        if !goes_on(self) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while goes_on(self) {
            self.lexer.advance()?;
            operands.push(operand(self)?);
        }
        Ok(construct.of(operands))
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Parser<'_, '_, '_>) -> Result<T>) -> Result<T> {
        let kinds = self.kinds;
        self.lexer
            .nested(|lexer| read(&mut Parser { lexer, kinds }))
    }

    /// Passes an operator that stands where a name might. `Not` and `Inverse` are likely names.
    pub(super) fn eat_operator(&mut self, operator: &str) -> Result<bool> {
        let is_capitalised = matches!(self.lexer.text().as_bytes(), [b'A'..=b'Z', b'a'..=b'z', ..]);
        Ok(!is_capitalised && self.lexer.eat(operator)?)
    }

    fn primary(&mut self, may_be_data: bool) -> Result<Tree> {
        if self.eat_operator("not")? {
            return Ok(ObjectComplementOf.of([self.nested(|this| this.primary(may_be_data))?]));
        }
        let operand = self.operand(may_be_data)?;
        match keyword(self.lexer, &RESTRICTIONS)? {
            Some(construct) => self.nested(|this| this.restriction(construct, operand)),
            None => Ok(operand),
        }
    }

    /// What needs no operator: a name, a restricted datatype, or something in brackets.
    pub(super) fn operand(&mut self, may_be_data: bool) -> Result<Tree> {
        if self.lexer.eat("(")? {
            let inner = self.nested(|this| this.description(may_be_data))?;
            return self.lexer.expect(")").map(|()| inner);
        }
        if self.lexer.eat("{")? {
            let members = self.separated(Self::value)?;
            return self.lexer.expect("}").map(|()| ObjectOneOf.of(members));
        }
        let name = if may_be_data {
            self.datatype()?
        } else {
            self.property()?
        };
        if !self.lexer.eat("[")? {
            return Ok(name);
        }
        let mut arguments = vec![name];
        loop {
            let facet = keyword(self.lexer, &FACETS)?;
            arguments.push(facet.map_or_else(|| self.lexer.name(), |facet| Ok(facet.into()))?);
            arguments.push(self.value()?);
            if !self.lexer.eat(",")? {
                return self
                    .lexer
                    .expect("]")
                    .map(|()| DatatypeRestriction.of(arguments));
            }
        }
    }

    fn datatype(&mut self) -> Result<Tree> {
        if !SHORT_DATATYPES.contains(&self.lexer.text()) {
            return self.property();
        }
        let iri = NamedNode::new_unchecked([iri!(xsd "").as_str(), self.lexer.text()].concat());
        self.lexer.advance().map(|()| iri.into())
    }

    /// A name, or the inverse of one.
    pub(super) fn property(&mut self) -> Result<Tree> {
        if is_keyword(self.lexer) {
            return Err(self.lexer.expected("a name"));
        }
        if !self.eat_operator("inverse")? {
            return self.lexer.name();
        }
        Ok(ObjectInverseOf.of([self.nested(|this| this.operand(false))?]))
    }

    /// What follows the property and the keyword of a restriction.
    fn restriction(&mut self, construct: Construct, property: Tree) -> Result<Tree> {
        let may_be_data = self.kinds.is_data_property(&property) != Some(false);
        Ok(match construct {
            ObjectHasSelf => construct.of([property]),
            ObjectSomeValuesFrom if self.lexer.text() == "Self" => self
                .lexer
                .advance()
                .map(|()| ObjectHasSelf.of([property]))?,
            ObjectSomeValuesFrom | ObjectAllValuesFrom => {
                construct.of([property, self.primary(may_be_data)?])
            }
            ObjectHasValue => match self.value()? {
                value if is_literal(&value) => DataHasValue.of([property, value]),
                value => construct.of([property, value]),
            },
            _ => {
                let mut arguments = vec![self.value()?, property];
                let ends = ["and", "or", "that", ",", ")"];
                if !is_keyword(self.lexer) && !ends.iter().any(|it| self.lexer.is(it)) {
                    arguments.push(self.primary(may_be_data)?);
                }
                construct.of(arguments)
            }
        })
    }

    /// A literal or a name.
    pub(super) fn value(&mut self) -> Result<Tree> {
        if self.lexer.token == Token::String {
            return self.lexer.literal();
        }
        match bare_literal(self.lexer.text()) {
            Some(literal) => self.lexer.advance().map(|()| literal.into()),
            None if is_keyword(self.lexer) => Err(self.lexer.expected("a name or a literal")),
            None => self.lexer.name(),
        }
    }

    /// The annotations of the item that follows, if it has any.
    pub(super) fn annotations(&mut self) -> Result<Vec<Tree>> {
        let mut all = Vec::new();
        while self.lexer.eat("Annotations:")? {
            all.extend(self.nested(|this| this.separated(Parser::annotation))?);
        }
        Ok(all)
    }

    pub(super) fn annotation(&mut self) -> Result<Tree> {
        let annotations = self.annotations()?;
        Ok(Annotation.annotated(annotations, [self.property()?, self.value()?]))
    }
}

/// A number or a truth value.
fn bare_literal(word: &str) -> Option<Literal> {
    let is_number = |text: &str| {
        text.trim_start_matches(['+', '-', '.'])
            .starts_with(|c: char| c.is_ascii_digit())
            && text.parse::<f64>().is_ok()
    };
    let (text, datatype) = match word.strip_suffix(['f', 'F']) {
        Some(number) if is_number(number) => (number, xsd::FLOAT),
        _ if matches!(word, "true" | "false") => (word, xsd::BOOLEAN),
        _ if !is_number(word) => return None,
        _ if word.contains(['e', 'E']) => (word, xsd::DOUBLE),
        _ if word.contains('.') => (word, xsd::DECIMAL),
        _ => (word, xsd::INTEGER),
    };
    Some(Literal::new_typed_literal(text, datatype))
}

//! SWRL rules as Protégé writes them: `Rule: Person(?x), hasChild(?x, ?y) -> Parent(?x)`.

use oxrdf::Term;

use super::expression::{Parser, is_keyword, keyword};
use super::kinds::is_literal;
use crate::load::error::Result;
use crate::load::owl::model::Construct::*;
use crate::load::owl::model::Tree;
use crate::load::owl::vocabulary::iri;

impl Parser<'_, '_, '_> {
    pub(super) fn rule(&mut self) -> Result<Tree> {
        let (annotations, body) = (self.annotations()?, self.atoms()?);
        self.lexer.expect("->")?;
        Ok(DLSafeRule.annotated(annotations, [Body.of(body), Head.of(self.atoms()?)]))
    }

    fn atoms(&mut self) -> Result<Vec<Tree>> {
        let mut atoms = Vec::new();
        while !is_keyword(self.lexer) && !self.lexer.is("->") {
            atoms.push(self.atom()?);
            if !self.lexer.eat(",")? && !self.lexer.eat("^")? {
                break;
            }
        }
        Ok(atoms)
    }

    fn atom(&mut self) -> Result<Tree> {
        let identities = [
            ("SameAs", SameIndividualAtom),
            ("DifferentFrom", DifferentIndividualsAtom),
        ];
        if let Some(construct) = keyword(self.lexer, &identities)? {
            return Ok(construct.of(self.arguments()?));
        }
        let (predicate, arguments) = (self.operand(true)?, self.arguments()?);
        let is_built_in = matches!(&predicate, Tree::Leaf(Term::NamedNode(name)) if name.as_str().starts_with(iri!(swrlb "").as_str()));
        let construct = match &arguments[..] {
            _ if is_built_in => BuiltInAtom,
            [_] => ClassAtom,
            [subject, _] if !is_literal(subject) => ObjectPropertyAtom,
            _ => BuiltInAtom,
        };
        Ok(construct.annotated(vec![predicate], arguments))
    }

    fn arguments(&mut self) -> Result<Vec<Tree>> {
        self.lexer.expect("(")?;
        let arguments = self.separated(Self::argument)?;
        self.lexer.expect(")").map(|()| arguments)
    }

    fn argument(&mut self) -> Result<Tree> {
        let Some(name) = self.lexer.text().strip_prefix('?') else {
            return self.value();
        };
        let is_short = !name.is_empty();
        let short = format!("urn:swrl:var#{name}");
        self.lexer.advance()?;
        let variable = if is_short {
            self.lexer.ontology.iri(short)?
        } else {
            self.lexer.iri()?
        };
        Ok(Variable.of([variable.into()]))
    }
}

//! IRIs and literals.

use oxiri::Iri;
use oxrdf::vocab::rdf;
use oxrdf::{BaseDirection, Literal, NamedNode, Term};

use super::{Parser, Result, Token};
use crate::diagnostic::clip;
use crate::grammar::limits::MAX_IRI_BYTES;
use crate::grammar::prologue::check_edge;
use crate::grammar::{GrammarError, suggest};

impl Parser<'_> {
    pub(super) fn predicate(&mut self) -> Result<NamedNode> {
        if self.token == Token::Name("a") {
            self.advance()?;
            return Ok(rdf::TYPE.into_owned());
        }
        let span = self.span.clone();
        let predicate = self.iri("a predicate")?;
        check_edge(predicate.as_ref()).map_err(|error| error.at(self.text, span))?;
        Ok(predicate)
    }

    pub(super) fn term(&mut self) -> Result<Term> {
        let literal = match &self.token {
            Token::String(value) => return self.string(value.clone()).map(Term::from),
            Token::Number(value, datatype) => Literal::new_typed_literal(*value, *datatype),
            Token::Name(word) if word.eq_ignore_ascii_case("true") => true.into(),
            Token::Name(word) if word.eq_ignore_ascii_case("false") => false.into(),
            _ => return self.iri("an IRI or a literal").map(Term::from),
        };
        self.advance()?;
        Ok(literal.into())
    }

    fn string(&mut self, value: String) -> Result<Literal> {
        self.advance()?;
        match self.token {
            Token::Language(tag) => {
                let directed = Literal::new_directional_language_tagged_literal;
                let literal = match tag.rsplit_once("--") {
                    Some((tag, "ltr")) => directed(value, tag, BaseDirection::Ltr),
                    Some((tag, "rtl")) => directed(value, tag, BaseDirection::Rtl),
                    _ => Literal::new_language_tagged_literal(value, tag),
                };
                let literal = literal.map_err(|cause| {
                    self.error(format!("this is not a valid language tag: {cause}"))
                })?;
                self.advance()?;
                Ok(literal)
            }
            Token::Datatype => {
                self.advance()?;
                Ok(Literal::new_typed_literal(value, self.iri("a datatype")?))
            }
            _ => Ok(Literal::new_simple_literal(value)),
        }
    }

    /// `<iri>` or `prefix:local`.
    fn iri(&mut self, what: &str) -> Result<NamedNode> {
        match self.token {
            Token::Iri(_) => Ok(self.iri_reference()?.into()),
            Token::Prefixed { name: None, .. } => {
                let iri = self.expand()?.unwrap_or_default();
                let iri = self.prologue.resolve(&iri).and(Ok(iri));
                let iri = iri.map_err(|error| self.here(error))?;
                self.advance()?;
                Ok(NamedNode::new_unchecked(iri))
            }
            _ => Err(self.expected(what)),
        }
    }

    /// `<iri>`, resolved against the base.
    pub(super) fn iri_reference(&mut self) -> Result<Iri<String>> {
        let Token::Iri(reference) = &self.token else {
            return Err(self.expected("an IRI between `<` and `>`"));
        };
        let iri = self.prologue.resolve(reference);
        let iri = iri.map_err(|error| self.here(error))?;
        self.count_iri(&iri)?;
        self.advance()?;
        Ok(iri)
    }

    /// What the next token stands for, without its `$name`, if it is a prefixed name.
    pub(super) fn expand(&mut self) -> Result<Option<String>> {
        let Token::Prefixed { prefix, local, .. } = &self.token else {
            return Ok(None);
        };
        let namespace = self.prologue.namespace(prefix);
        let iri = namespace.ok_or_else(|| self.undeclared(prefix))?.to_owned() + local;
        self.count_iri(&iri)?;
        Ok(Some(iri))
    }

    fn undeclared(&self, prefix: &str) -> GrammarError {
        let shown = clip(prefix);
        let error = GrammarError::new(format!("the prefix `{shown}:` is not declared"));
        let error = error.at(
            self.text,
            self.span.start..self.span.start + prefix.len() + 1,
        );
        if self.text[self.span.start..][prefix.len()..].starts_with("://") {
            return error.with_help("a whole IRI stands between `<` and `>`");
        }
        match suggest(prefix, self.prologue.prefixes().map(|(known, _)| known)) {
            Some(known) => error.suggesting(Some(format!("{known}:"))),
            None => error.with_help(format!("declare it by `PREFIX {shown}: <…>`")),
        }
    }

    fn count_iri(&mut self, iri: &str) -> Result<()> {
        self.iri_bytes += iri.len();
        if self.iri_bytes > MAX_IRI_BYTES {
            return Err(self.here(GrammarError::too_many_iri_bytes()));
        }
        Ok(())
    }
}

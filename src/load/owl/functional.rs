//! OWL's functional syntax, which writes the model's trees as they are.

use oxrdf::{Literal, NamedNode};

use super::lexer::{Dialect, Lexer, Token};
use super::model::{Construct, Tree};
use super::ontology::Ontology;
use super::reader::Syntax;
use crate::load::error::{Fault, Result};
use crate::load::input::Input;

#[derive(Default)]
pub(super) struct Functional {
    /// Whether `Ontology(` has been read, and its `)` has not.
    is_open: bool,
    /// Whether the file may end here.
    is_whole: bool,
}

impl Syntax for Functional {
    fn read(&mut self, input: &mut Input<'_>, ontology: &mut Ontology) -> Result<bool> {
        let lexer = &mut Lexer::new(input, ontology, Dialect::Functional)?;
        if lexer.token == Token::End {
            let place = "before the ) that closes its Ontology";
            return self
                .is_whole
                .then_some(false)
                .ok_or_else(|| Fault::truncated(place));
        }
        if self.is_open && lexer.eat(")")? {
            (self.is_open, self.is_whole) = (false, true);
        } else if !self.is_open && lexer.eat("Prefix")? {
            self.is_whole = false;
            lexer.expect("(")?;
            lexer.prefix_declaration()?;
            lexer.expect(")")?;
        } else if !self.is_open && lexer.eat("Ontology")? {
            (self.is_open, self.is_whole) = (true, false);
            lexer.expect("(")?;
            let (name, version) = (optional_iri(lexer)?, optional_iri(lexer)?);
            lexer.ontology.start(name, version);
        } else {
            self.is_whole = !self.is_open;
            let line = lexer.ontology.line;
            let axiom = branch(lexer, "an axiom")?;
            (lexer.ontology.add(axiom)).map_err(|fault| fault.on_line(line))?;
        }
        Ok(true)
    }
}

/// Unlike a keyword, an abbreviated IRI has a colon.
fn is_name(lexer: &Lexer<'_, '_>) -> bool {
    lexer.token == Token::Iri || (lexer.token == Token::Word && lexer.text().contains(':'))
}

fn optional_iri(lexer: &mut Lexer<'_, '_>) -> Result<Option<NamedNode>> {
    is_name(lexer).then(|| lexer.iri()).transpose()
}

fn branch(lexer: &mut Lexer<'_, '_>, expected: &str) -> Result<Tree> {
    let construct = Construct::named(lexer.text()).ok_or_else(|| lexer.expected(expected))?;
    lexer.advance()?;
    let mut all = Vec::new();
    arguments(lexer, construct, &mut all)?;
    Ok(construct.of(all))
}

/// Reads from a `(` to its `)`.
fn arguments(lexer: &mut Lexer<'_, '_>, construct: Construct, all: &mut Vec<Tree>) -> Result<()> {
    lexer.expect("(")?;
    lexer.nested(|lexer| {
        while !lexer.eat(")")? {
            if lexer.token == Token::String {
                all.push(lexer.literal()?);
            } else if is_name(lexer) {
                all.push(lexer.name()?);
            } else if lexer.text().starts_with(|c: char| c.is_ascii_digit()) {
                all.push(Literal::from(lexer.text()).into());
                lexer.advance()?;
            } else if construct == Construct::HasKey && lexer.is("(") {
                // Object and data properties come in two groups, but make one key.
                arguments(lexer, construct, all)?;
            } else {
                all.push(branch(lexer, "an argument or \")\"")?);
            }
        }
        Ok(())
    })
}

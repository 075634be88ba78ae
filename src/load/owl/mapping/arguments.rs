//! The arguments of one construct, taken in order. One that does not fit is an error.

use oxrdf::{NamedNode, Term};

use crate::load::error::{Fault, Result, excerpt};
use crate::load::owl::model::{Construct, Tree};

pub(super) struct Arguments {
    pub(super) construct: Construct,
    rest: std::vec::IntoIter<Tree>,
}

impl Arguments {
    pub(super) fn new(construct: Construct, arguments: Vec<Tree>) -> Self {
        let rest = arguments.into_iter();
        Self { construct, rest }
    }

    pub(super) fn of(tree: Tree) -> Result<Self> {
        match tree {
            Tree::Branch(construct, arguments) => Ok(Self::new(construct, arguments)),
            Tree::Leaf(term) => Err(Fault::invalid(format!(
                "{} stands where a keyword of OWL is expected",
                excerpt(&term.to_string())
            ))),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.rest.len()
    }

    pub(super) fn next(&mut self) -> Result<Tree> {
        let next = self.rest.next();
        next.ok_or_else(|| self.fault("has too few arguments"))
    }

    /// Whether the next argument is this construct.
    pub(super) fn next_is(&self, wanted: Construct) -> bool {
        matches!(self.rest.as_slice(), [Tree::Branch(next, _), ..] if *next == wanted)
    }

    /// The arguments of the next argument, which must be this construct.
    pub(super) fn inner(&mut self, wanted: Construct) -> Result<Self> {
        if !self.next_is(wanted) {
            return Err(self.fault(&format!("lacks its {wanted:?}")));
        }
        Self::of(self.next()?)
    }

    pub(super) fn annotations(&mut self) -> Vec<Tree> {
        let mut annotations = Vec::new();
        while self.next_is(Construct::Annotation) {
            annotations.extend(self.rest.next());
        }
        annotations
    }

    pub(super) fn leaf(&mut self) -> Result<Term> {
        match self.next()? {
            Tree::Leaf(term) => Ok(term),
            Tree::Branch(inner, _) => Err(self.fault(&format!("cannot hold {inner:?} there"))),
        }
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode> {
        match self.leaf()? {
            Term::NamedNode(iri) => Ok(iri),
            other => Err(self.misfit("an IRI", &other)),
        }
    }

    pub(super) fn literal(&mut self) -> Result<Term> {
        match self.leaf()? {
            literal @ Term::Literal(_) => Ok(literal),
            other => Err(self.misfit("a literal", &other)),
        }
    }

    pub(super) fn end(&self) -> Result<()> {
        match self.len() {
            0 => Ok(()),
            _ => Err(self.fault("has too many arguments")),
        }
    }

    pub(super) fn misfit(&self, wanted: &str, found: &Term) -> Fault {
        let found = excerpt(&found.to_string());
        self.fault(&format!("needs {wanted} in place of {found}"))
    }

    pub(super) fn fault(&self, complaint: &str) -> Fault {
        Fault::invalid(format!("{:?} {complaint}", self.construct))
    }
}

//! The normal form that closures are computed from.
//!
//! A syntax tree is [lowered](lower) to binary expressions, of which equal ones are stored once.
//! Rules that are equal up to renaming are [merged](merge). Each expression then becomes a
//! nonterminal whose [productions] derive all its paths but the empty one, and what the start
//! cannot use is [trimmed](trim).

mod expression;
mod lower;
mod merge;
mod productions;
mod trim;

use std::sync::Arc;

use oxrdf::{NamedNode, Term};

pub(crate) use trim::{Operands, trim};

use super::{GrammarError, NodeKind, Syntax};

/// An index into a list of rules.
pub(crate) type Nonterminal = u32;

/// A `$name`, numbered from 0 within its alternative.
pub(crate) type Name = u8;

/// Chomsky normal form with its unit rules left in, which keeps it linear in the grammar's size.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct NormalForm {
    /// The productions of each nonterminal. The start is the first.
    pub(crate) rules: Vec<Vec<Production>>,
    /// For each nonterminal, a bit for each `$name` that it uses and does not bind.
    /// It stands for one copy of itself for every choice of their values.
    pub(crate) free_names: Vec<u64>,
    /// Whether the start also derives the empty path.
    pub(crate) nullable: bool,
}

/// The right-hand side of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Production {
    Edge(Arc<Label>),
    Unit(Nonterminal),
    Sequence(Nonterminal, Nonterminal),
    Both(Nonterminal, Nonterminal),
    /// The pairs of the first that the second lacks. The second never depends on this production.
    Difference(Nonterminal, Nonterminal),
    /// Each node of a kind with itself: the only production of the path of a test.
    Kind(NodeKind),
    /// The empty path, which only the operands of a test or a conjunction need.
    Identity,
    Test {
        path: Nonterminal,
        target: Option<Arc<Term>>,
        negated: bool,
    },
    /// The union of a nonterminal's copies for all values of a `$name`.
    Each(Name, Nonterminal),
}

/// The edges that one step may take.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub(crate) predicates: Predicates,
    pub(crate) inverse: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Predicates {
    Named(NamedNode),
    /// `!(p | q)`: all but these, which are sorted.
    Except(Vec<NamedNode>),
    /// A `$name` that occurs once: all whose IRI is this prefix and a rest that is not empty.
    Prefixed(String),
    /// The one whose IRI is this prefix followed by the value of the `$name`.
    Matched(String, Name),
}

impl Operands for Production {
    fn required(&self) -> [Option<u32>; 2] {
        match *self {
            Self::Edge(_) | Self::Identity | Self::Kind(_) | Self::Test { negated: true, .. } => {
                [None; 2]
            }
            Self::Unit(only)
            | Self::Difference(only, _)
            | Self::Each(_, only)
            | Self::Test { path: only, .. } => [Some(only), None],
            Self::Sequence(left, right) | Self::Both(left, right) => [Some(left), Some(right)],
        }
    }

    fn rename(&self, mut new: impl FnMut(u32) -> u32) -> Self {
        let mut renamed = self.clone();
        match &mut renamed {
            Self::Edge(_) | Self::Identity | Self::Kind(_) => {}
            Self::Unit(only) | Self::Each(_, only) | Self::Test { path: only, .. } => {
                *only = new(*only);
            }
            Self::Sequence(left, right)
            | Self::Both(left, right)
            | Self::Difference(left, right) => {
                (*left, *right) = (new(*left), new(*right));
            }
        }
        renamed
    }
}

impl NormalForm {
    pub(crate) fn productions(&self) -> impl Iterator<Item = &Production> {
        self.rules.iter().flatten()
    }

    /// For each nonterminal, whether it may relate a node that has no edge, to itself.
    pub(crate) fn matches_without_edges(&self) -> Vec<bool> {
        let rules = self.rules.iter().zip(0..);
        let clauses = rules.flat_map(|(productions, head)| {
            let edgeless = productions.iter();
            let edgeless = edgeless.filter(|production| !matches!(production, Production::Edge(_)));
            edgeless.map(move |production| (head, production.required()))
        });
        trim::least_set(self.rules.len(), clauses)
    }
}

/// The normal form of every rule of a grammar, before a start is chosen.
pub(super) struct Rules {
    pub(super) productions: Vec<Vec<Production>>,
    free_names: Vec<u64>,
    /// One for each rule of the syntax tree.
    pub(super) heads: Vec<Head>,
}

/// What became of one of the user's rules.
#[derive(Clone, Copy)]
pub(super) struct Head {
    pub(super) nonterminal: Nonterminal,
    pub(super) nullable: bool,
    /// Whether it derives any path, the empty one included.
    pub(super) productive: bool,
}

pub(super) fn normalise(syntax: &Syntax) -> Result<Rules, GrammarError> {
    let rules = productions::derive(&merge::merge(lower::lower(syntax)?));
    if rules.productions.iter().map(Vec::len).sum::<usize>() > super::limits::MAX_PRODUCTIONS {
        return Err(GrammarError::too_many_productions());
    }
    Ok(rules)
}

impl Rules {
    pub(super) fn starting_at(&self, rule: usize) -> NormalForm {
        let start = self.heads[rule];
        let (rules, originals) = trim(&self.productions, start.nonterminal);
        let free_names = originals.iter().map(|&old| self.free_names[old as usize]);
        NormalForm {
            rules,
            free_names: free_names.collect(),
            nullable: start.nullable,
        }
    }
}

//! The syntax tree: a grammar as it was written, with its names resolved.

use oxrdf::{NamedNode, NamedNodeRef, Term};

use super::Prologue;

/// The name of the one rule of a text that has no arrow.
const IMPLICIT_START: &str = "S";

/// A whole grammar. It prints as text that parses to the same rules.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Syntax {
    pub(crate) rules: Vec<Rule>,
    /// An index into `rules`.
    pub(crate) start: usize,
    /// The declarations in force at the end of the text.
    pub(crate) prologue: Prologue,
}

/// All the rules with one head.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rule {
    pub(crate) name: String,
    /// At least one. Each is the scope of its `$name`s.
    pub(crate) alternatives: Vec<Path>,
}

/// A property path that may name rules. Its depth is bounded by the limit on nesting.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Path {
    /// `epsilon`
    Empty,
    Edge(NamedNode),
    /// `!(p | q)`: one edge, walked forwards, of any other predicate.
    Except(Vec<NamedNode>),
    /// `e:call_$i`, with the prefix expanded. That of a bare `$p` is empty.
    Matched {
        prefix: String,
        name: String,
    },
    /// An index into [`Syntax::rules`].
    Rule(usize),
    /// `^X`
    Inverse(Box<Path>),
    /// `X Y`
    Sequence(Vec<Path>),
    /// `X | Y`
    Alternative(Vec<Path>),
    /// `X & Y`. The first conjunct is no [`Self::Not`], and those that are come last.
    Both(Vec<Path>),
    /// `not Y`, only as a conjunct.
    Not(Box<Path>),
    /// `X?`, `X*`, `X+`, `X{n,m}`
    Repeat {
        path: Box<Path>,
        min: u32,
        max: Option<u32>,
    },
    /// `[not P = term]`
    Test {
        path: Box<Path>,
        target: Option<Term>,
        negated: bool,
    },
    /// `cfpq:isIRI`: each node of a kind with itself. It is only ever the whole path of a test.
    Kind(NodeKind),
}

/// A kind of term that a node test can ask for. A triple term is of none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NodeKind {
    Iri,
    Blank,
    Literal,
}

impl NodeKind {
    pub(crate) const ALL: [Self; 3] = [Self::Iri, Self::Blank, Self::Literal];

    /// The kind that `iri` tests for.
    pub(super) fn named(iri: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.iri() == iri)
    }

    pub(super) fn iri(self) -> NamedNodeRef<'static> {
        NamedNodeRef::new_unchecked(match self {
            Self::Iri => "urn:oxcfpq:isIRI",
            Self::Blank => "urn:oxcfpq:isBlank",
            Self::Literal => "urn:oxcfpq:isLiteral",
        })
    }
}

impl Syntax {
    /// The grammar of a single body.
    pub(super) fn of_body(alternatives: Vec<Path>, prologue: Prologue) -> Self {
        let name = IMPLICIT_START.to_owned();
        Self {
            rules: vec![Rule { name, alternatives }],
            start: 0,
            prologue,
        }
    }
}

impl Path {
    /// Joins `items` by `operator`, unless there is only one.
    pub(crate) fn join(operator: fn(Vec<Self>) -> Self, items: Vec<Self>) -> Self {
        match <[Self; 1]>::try_from(items) {
            Ok([only]) => only,
            Err(items) => operator(items),
        }
    }

    /// Whether this is `not Y` or `[not P]`.
    pub(super) fn is_negation(&self) -> bool {
        matches!(self, Self::Not(_) | Self::Test { negated: true, .. })
    }

    pub(crate) fn children(&self) -> &[Self] {
        match self {
            Self::Sequence(items) | Self::Alternative(items) | Self::Both(items) => items,
            Self::Inverse(path)
            | Self::Not(path)
            | Self::Repeat { path, .. }
            | Self::Test { path, .. } => std::slice::from_ref(path),
            _ => &[],
        }
    }

    pub(super) fn children_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Sequence(items) | Self::Alternative(items) | Self::Both(items) => items,
            Self::Inverse(path)
            | Self::Not(path)
            | Self::Repeat { path, .. }
            | Self::Test { path, .. } => std::slice::from_mut(path),
            _ => &mut [],
        }
    }

    /// This path and all that it holds, in the order of the text.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let path = pending.pop()?;
            pending.extend(path.children().iter().rev());
            Some(path)
        })
    }

    /// Replaces each rule that the path names.
    pub(super) fn replace_rules(&mut self, mut replacement: impl FnMut(usize) -> Self) {
        let mut pending = vec![self];
        while let Some(path) = pending.pop() {
            match path {
                Self::Rule(rule) => *path = replacement(*rule),
                _ => pending.extend(path.children_mut()),
            }
        }
    }
}

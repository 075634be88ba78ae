//! The syntax tree: a grammar as it was written, with its names resolved.

use oxrdf::{NamedNode, Term};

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
    /// `X & Y`
    Both(Vec<Path>),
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

    pub(crate) fn children(&self) -> &[Self] {
        match self {
            Self::Sequence(items) | Self::Alternative(items) | Self::Both(items) => items,
            Self::Inverse(path) | Self::Repeat { path, .. } | Self::Test { path, .. } => {
                std::slice::from_ref(path)
            }
            _ => &[],
        }
    }

    pub(super) fn children_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Sequence(items) | Self::Alternative(items) | Self::Both(items) => items,
            Self::Inverse(path) | Self::Repeat { path, .. } | Self::Test { path, .. } => {
                std::slice::from_mut(path)
            }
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

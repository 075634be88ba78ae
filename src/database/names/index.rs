//! The labels, synonyms and identifiers of the data, folded and laid end to end for searching.
//!
//! A search is one substring scan of that text, which is a few megabytes for the Gene Ontology.

use std::ops::Range;

use memchr::memmem;
use oxrdf::{NamedOrBlankNode, NamedOrBlankNodeRef};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Interrupt, Reservation};

/// What a node costs beside its text, with its share of the table that numbers it.
const NODE_BYTES: usize = 128;

/// What a name is to its node. Of two equally good matches, the earlier kind comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Label,
    /// The last part of an IRI, such as `GO_0008150`.
    Identifier,
    Synonym,
}

/// How well a name matches a search, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Whole,
    Start,
    /// Each word of the search starts a word of the name.
    Words,
    Inside,
}

pub(super) struct Name {
    node: usize,
    pub(super) kind: Kind,
    /// In [`NameIndex::folded`].
    span: Range<usize>,
}

pub(in crate::database) struct NameIndex {
    nodes: Vec<NamedOrBlankNode>,
    predicates: FxHashSet<usize>,
    names: Vec<Name>,
    /// Each name, followed by a line feed.
    folded: String,
    memory: Reservation,
}

pub(super) struct Builder {
    index: NameIndex,
    numbers: FxHashMap<NamedOrBlankNode, usize>,
}

impl Builder {
    pub(super) fn new(budget: &Budget) -> Result<Self, Interrupt> {
        let index = NameIndex {
            nodes: Vec::new(),
            predicates: FxHashSet::default(),
            names: Vec::new(),
            folded: String::new(),
            memory: budget.reserve(0)?,
        };
        let numbers = FxHashMap::default();
        Ok(Self { index, numbers })
    }

    /// Returns the node's number. A new IRI gets its identifier as a name.
    pub(super) fn add_node(&mut self, node: NamedOrBlankNode) -> Result<usize, Interrupt> {
        if let Some(&number) = self.numbers.get(&node) {
            return Ok(number);
        }
        let number = self.numbers.len();
        self.index.memory.grow(NODE_BYTES)?;
        if let NamedOrBlankNode::NamedNode(iri) = &node {
            self.index.memory.grow(iri.as_str().len())?;
            self.add_name(number, Kind::Identifier, identifier(iri.as_str()))?;
        }
        self.numbers.insert(node, number);
        Ok(number)
    }

    pub(super) fn mark_predicate(&mut self, node: usize) {
        self.index.predicates.insert(node);
    }

    pub(super) fn add_name(
        &mut self,
        node: usize,
        kind: Kind,
        text: &str,
    ) -> Result<(), Interrupt> {
        let NameIndex {
            names,
            folded,
            memory,
            ..
        } = &mut self.index;
        memory.grow(size_of::<Name>() + text.len())?;
        let start = folded.len();
        fold_into(text, folded);
        let span = start..folded.len();
        names.push(Name { node, kind, span });
        folded.push('\n');
        Ok(())
    }

    pub(super) fn finish(mut self) -> NameIndex {
        let mut nodes: Vec<_> = self.numbers.into_iter().collect();
        nodes.sort_unstable_by_key(|&(_, number)| number);
        self.index.nodes = nodes.into_iter().map(|(node, _)| node).collect();
        self.index.names.shrink_to_fit();
        self.index.folded.shrink_to_fit();
        self.index
    }
}

impl NameIndex {
    pub(super) fn node(&self, name: &Name) -> NamedOrBlankNodeRef<'_> {
        self.nodes[name.node].as_ref()
    }

    pub(super) fn text(&self, name: &Name) -> &str {
        &self.folded[name.span.clone()]
    }

    pub(super) fn is_predicate(&self, name: &Name) -> bool {
        self.predicates.contains(&name.node)
    }

    /// The names of this kind that fold to the same as `text`, one for each of `limit` nodes.
    pub(super) fn equal_to(&self, text: &str, kind: Kind, limit: usize) -> Vec<&Name> {
        let text = fold(text);
        let equal = self
            .containing(&text)
            .filter(|name| name.kind == kind && self.text(name) == text);
        self.best(equal.map(|name| ((), name)), limit)
    }

    /// The best name of each of the `limit` nodes that `text` matches best, among the IRIs that start
    /// with `namespace`. Each word of `text` must occur in the name.
    pub(super) fn search(&self, text: &str, namespace: &str, limit: usize) -> Vec<&Name> {
        let text = fold(text);
        let words: Vec<_> = text.split(' ').collect();
        let longest = words.iter().max_by_key(|word| word.len()).unwrap_or(&"");
        let ranked = self.containing(longest).filter_map(|name| {
            let NamedOrBlankNodeRef::NamedNode(iri) = self.node(name) else {
                return None;
            };
            let fit = iri
                .as_str()
                .starts_with(namespace)
                .then(|| fit(self.text(name), &text, &words))??;
            // Predicates are few and often wanted, so they come before the many classes.
            Some((
                (fit, !self.is_predicate(name), name.kind, name.span.len()),
                name,
            ))
        });
        self.best(ranked, limit)
    }

    /// The labels that `text` may be a misspelling of, one for each node.
    pub(super) fn similar_to(&self, text: &str, limit: usize) -> Vec<&Name> {
        // The distance is quadratic, and nobody types a longer label.
        const LONGEST: usize = 200;
        let text = fold(text);
        let tolerance = text.len().div_ceil(4).min(4);
        let is_near = |name: &&Name| {
            name.kind == Kind::Label
                && text.len() <= LONGEST
                && name.span.len().abs_diff(text.len()) <= tolerance
        };
        let distances = (self.names.iter().filter(is_near))
            .map(|name| (strsim::osa_distance(&text, self.text(name)), name));
        self.best(
            distances.filter(|(distance, _)| *distance <= tolerance),
            limit,
        )
    }

    fn containing<'a>(&'a self, piece: &str) -> impl Iterator<Item = &'a Name> + use<'a> {
        let finder = memmem::Finder::new(piece).into_owned();
        let mut rest = &self.names[..];
        std::iter::from_fn(move || {
            let from = rest.first()?.span.start;
            let found = from + finder.find(&self.folded.as_bytes()[from..])?;
            let skipped = rest.iter().position(|name| name.span.end >= found)?;
            let name = &rest[skipped];
            rest = &rest[skipped + 1..];
            Some(name)
        })
    }

    /// Orders by rank, and equals by their text and node, so that the store's order does not show.
    fn best<'a, Rank: Ord + Copy>(
        &'a self,
        ranked: impl Iterator<Item = (Rank, &'a Name)>,
        limit: usize,
    ) -> Vec<&'a Name> {
        let iri = |name| match self.node(name) {
            NamedOrBlankNodeRef::NamedNode(iri) => iri.as_str(),
            NamedOrBlankNodeRef::BlankNode(node) => node.as_str(),
        };
        let mut best = Vec::new();
        for (rank, name) in ranked {
            let key = (rank, self.text(name), iri(name));
            let place = best.partition_point(|(other, _)| *other <= key);
            let is_same_node = |(_, other): &(_, &Name)| other.node == name.node;
            if place < limit && !best[..place].iter().any(is_same_node) {
                best.retain(|other| !is_same_node(other));
                best.insert(place, (key, name));
                best.truncate(limit);
            }
        }
        best.into_iter().map(|(_, name)| name).collect()
    }
}

fn fit(name: &str, text: &str, words: &[&str]) -> Option<Fit> {
    let starts_a_word = |word: &&str| {
        (name.match_indices(word)).any(|(at, _)| !name[..at].ends_with(char::is_alphanumeric))
    };
    match name.strip_prefix(text) {
        Some("") => Some(Fit::Whole),
        Some(_) => Some(Fit::Start),
        None if words.iter().all(starts_a_word) => Some(Fit::Words),
        None => (words.iter().all(|word| name.contains(word))).then_some(Fit::Inside),
    }
}

/// The part of an IRI after its last `#`, `/` or `:`.
pub(super) fn identifier(iri: &str) -> &str {
    iri.rsplit(['#', '/', ':'])
        .find(|part| !part.is_empty())
        .unwrap_or(iri)
}

/// The form in which names are compared: in lower case, with single spaces between the words, and
/// with `_` for `:`, so that `GO:0008150` is `GO_0008150`.
pub(super) fn fold(text: &str) -> String {
    let mut folded = String::new();
    fold_into(text, &mut folded);
    folded
}

fn fold_into(text: &str, folded: &mut String) {
    for (index, word) in text.split_whitespace().enumerate() {
        if index > 0 {
            folded.push(' ');
        }
        for letter in word.chars() {
            match letter {
                ':' => folded.push('_'),
                _ if letter.is_ascii() => folded.push(letter.to_ascii_lowercase()),
                // By way of the capital, ß becomes ss and ς becomes σ.
                _ => folded.extend(letter.to_uppercase().flat_map(char::to_lowercase)),
            }
        }
    }
}

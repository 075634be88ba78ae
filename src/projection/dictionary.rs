//! Terms, stored once each, end to end in one string.
//!
//! A dictionary can lie on top of a shared one, so that adding a few terms to millions copies nothing.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use oxrdf::vocab::xsd;
use oxrdf::{
    BaseDirection, BlankNode, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef,
    Triple,
};
use rustc_hash::FxBuildHasher;

use super::literal::respelt;
use super::{ProjectionError, charged_push, limits};
use crate::budget::{Budget, Reservation};
use crate::grammar::NodeKind;
use crate::index::narrow;

/// The number of a term, in the order of arrival.
pub(super) type Entry = u32;

#[derive(Debug)]
pub(super) struct Dictionary {
    /// Has the entries below `first`. The other fields are about those from `first` on.
    base: Option<Arc<Self>>,
    first: usize,
    /// The [encoded](encode) terms.
    text: String,
    /// Where each ends in `text`.
    ends: Vec<usize>,
    /// The hash of each, so that the table grows without reading `text` again.
    hashes: Vec<u32>,
    table: HashTable<Entry>,
    /// Room to encode the term that is being added.
    key: String,
    memory: Reservation,
}

impl Dictionary {
    pub(super) fn new(budget: &Budget) -> Result<Self, ProjectionError> {
        Self::from_parts(String::new(), Vec::new(), budget.reserve(0)?)
    }

    pub(super) fn on_top_of(base: &Arc<Self>, budget: &Budget) -> Result<Self, ProjectionError> {
        Ok(Self {
            base: Some(Arc::clone(base)),
            first: base.len(),
            ..Self::new(budget)?
        })
    }

    /// Shares the base, and copies the rest.
    pub(super) fn copy(&self, budget: &Budget) -> Result<Self, ProjectionError> {
        Ok(Self {
            memory: budget.reserve(self.memory.bytes())?,
            base: self.base.clone(),
            first: self.first,
            text: self.text.clone(),
            ends: self.ends.clone(),
            hashes: self.hashes.clone(),
            table: self.table.clone(),
            key: String::new(),
        })
    }

    /// The text and the ends of a dictionary that has no base.
    pub(super) fn parts(&self) -> (&str, &[usize]) {
        (&self.text, &self.ends)
    }

    /// `memory` is charged for `text` and `ends`.
    pub(super) fn from_parts(
        text: String,
        ends: Vec<usize>,
        memory: Reservation,
    ) -> Result<Self, ProjectionError> {
        memory.grow(ends.len() * 4 * size_of::<u32>())?;
        let starts = std::iter::once(&0).chain(&ends);
        let hashes = (starts.zip(&ends)).map(|(&start, &end)| hash(&text[start..end]));
        let hashes: Vec<u32> = hashes.collect();
        let mut table = HashTable::with_capacity(ends.len());
        for (&hash, entry) in hashes.iter().zip(0..) {
            table.insert_unique(spread(hash), entry, |&it| spread(hashes[it as usize]));
        }
        Ok(Self {
            base: None,
            first: 0,
            text,
            ends,
            hashes,
            table,
            key: String::new(),
            memory,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.first + self.own_len()
    }

    /// How many terms are not the base's.
    pub(super) fn own_len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.memory.bytes() + self.base.as_ref().map_or(0, |base| base.bytes())
    }

    pub(super) fn find(&self, term: TermRef<'_>) -> Option<Entry> {
        let find = |term: TermRef<'_>| {
            let mut key = String::new();
            encode(term, &mut key);
            self.find_key(&key, hash(&key))
        };
        find(term).or_else(|| find(respelt(term)?.as_ref()))
    }

    /// Like [`find`](Self::find), for an entry of another dictionary.
    pub(super) fn find_from(&self, other: &Self, entry: Entry) -> Option<Entry> {
        match (&self.base, &other.base) {
            (Some(a), Some(b)) if Arc::ptr_eq(a, b) && (entry as usize) < self.first => Some(entry),
            _ => self.find_key(other.encoded(entry), other.hash_of(entry)),
        }
    }

    /// The entry of `term`, which is added if it is new.
    pub(super) fn intern(&mut self, term: TermRef<'_>) -> Result<Entry, ProjectionError> {
        // Only the store's spellings are ever added, so a term that is found needs no respelling.
        let mut found = self.stage(term);
        if found.is_err()
            && let Some(respelt) = respelt(term)
        {
            found = self.stage(respelt.as_ref());
        }
        found.or_else(|hash| self.add_key(hash))
    }

    /// Like [`intern`](Self::intern), for an entry of another dictionary.
    pub(super) fn intern_from(
        &mut self,
        other: &Self,
        entry: Entry,
    ) -> Result<Entry, ProjectionError> {
        let (key, hash) = (other.encoded(entry), other.hash_of(entry));
        self.find_key(key, hash).map(Ok).unwrap_or_else(|| {
            key.clone_into(&mut self.key);
            self.add_key(hash)
        })
    }

    /// Encodes `term` as the key, and gives its entry or else its hash.
    fn stage(&mut self, term: TermRef<'_>) -> Result<Entry, u32> {
        self.key.clear();
        encode(term, &mut self.key);
        let hash = hash(&self.key);
        self.find_key(&self.key, hash).ok_or(hash)
    }

    fn find_key(&self, key: &str, hash: u32) -> Option<Entry> {
        let own = self.table.find(spread(hash), |&it| self.encoded(it) == key);
        (own.copied()).or_else(|| self.base.as_ref()?.find_key(key, hash))
    }

    fn add_key(&mut self, hash: u32) -> Result<Entry, ProjectionError> {
        limits::check_terms(self.len() + 1)?;
        let (entry, memory) = (narrow(self.len()), &self.memory);
        if self.text.capacity() - self.text.len() < self.key.len() {
            let more = self.text.len() / 2 + self.key.len();
            memory.grow(more)?;
            self.text.reserve_exact(more);
        }
        if self.table.len() == self.table.capacity() {
            memory.grow(self.table.allocation_size())?;
        }
        charged_push(&mut self.hashes, hash, memory)?;
        charged_push(&mut self.ends, self.text.len() + self.key.len(), memory)?;
        self.text.push_str(&self.key);
        let rehash = |&entry: &Entry| spread(self.hashes[entry as usize - self.first]);
        self.table.insert_unique(spread(hash), entry, rehash);
        Ok(entry)
    }

    pub(super) fn term(&self, entry: Entry) -> Term {
        decode(self.encoded(entry))
    }

    /// The IRI of `entry`, if it is one.
    pub(super) fn iri(&self, entry: Entry) -> Option<NamedNodeRef<'_>> {
        (self.encoded(entry).strip_prefix('<')).map(NamedNodeRef::new_unchecked)
    }

    pub(super) fn kind(&self, entry: Entry) -> Option<NodeKind> {
        match self.encoded(entry).as_bytes()[0] {
            b'<' => Some(NodeKind::Iri),
            b'_' => Some(NodeKind::Blank),
            b'(' => None,
            _ => Some(NodeKind::Literal),
        }
    }

    /// All are found before any is decoded, so that their cache misses overlap.
    pub(super) fn terms(&self, entries: impl Iterator<Item = Entry>) -> Vec<Term> {
        let encoded: Vec<&str> = entries.map(|entry| self.encoded(entry)).collect();
        encoded.into_iter().map(decode).collect()
    }

    /// Sorts entries into an order that depends on their terms alone, and not on their arrival.
    pub(super) fn sort(&self, entries: &mut [Entry], scratch: &mut Vec<(u32, Entry)>) {
        if entries.len() < 2 {
            return;
        }
        scratch.clear();
        scratch.extend(entries.iter().map(|&entry| (self.hash_of(entry), entry)));
        scratch.sort_unstable_by_key(|&(hash, _)| hash);
        for equal in scratch.chunk_by_mut(|a, b| a.0 == b.0) {
            equal.sort_unstable_by_key(|&(_, entry)| self.encoded(entry));
        }
        (entries.iter_mut().zip(scratch)).for_each(|(entry, sorted)| *entry = sorted.1);
    }

    /// Frees the room that was kept for more terms.
    pub(super) fn shrink_to_fit(&mut self) {
        self.text.shrink_to_fit();
        self.ends.shrink_to_fit();
        self.hashes.shrink_to_fit();
        let lists = size_of_val(&*self.ends) + size_of_val(&*self.hashes);
        let kept = self.text.len() + lists + self.table.allocation_size();
        self.memory.shrink(self.memory.bytes().saturating_sub(kept));
    }

    /// The dictionary that holds `entry`, and its place there. A base has no base of its own.
    fn locate(&self, entry: Entry) -> (&Self, usize) {
        match &self.base {
            Some(base) if (entry as usize) < self.first => (base, entry as usize),
            _ => (self, entry as usize - self.first),
        }
    }

    fn hash_of(&self, entry: Entry) -> u32 {
        let (owner, place) = self.locate(entry);
        owner.hashes[place]
    }

    fn encoded(&self, entry: Entry) -> &str {
        let (owner, place) = self.locate(entry);
        let start = place.checked_sub(1).map_or(0, |before| owner.ends[before]);
        &owner.text[start..owner.ends[place]]
    }
}

#[expect(clippy::cast_possible_truncation, reason = "half a hash is a hash")]
fn hash(key: &str) -> u32 {
    FxBuildHasher.hash_one(key) as u32
}

/// The table takes its bits from both ends of a word.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// A character for the kind of term, and then its parts: each but the last with its length.
pub(super) fn encode(term: TermRef<'_>, key: &mut String) {
    let mut write = |kind: char, parts: &[&str], last: &str| {
        key.push(kind);
        for part in parts {
            key.extend([&part.len().to_string(), " ", part]);
        }
        key.push_str(last);
    };
    match term {
        TermRef::NamedNode(iri) => write('<', &[], iri.as_str()),
        TermRef::BlankNode(node) => write('_', &[], node.as_str()),
        TermRef::Literal(literal) => match (literal.language(), literal.direction()) {
            (None, _) if literal.datatype() == xsd::STRING => write('"', &[], literal.value()),
            (None, _) => write('^', &[literal.datatype().as_str()], literal.value()),
            (Some(tag), None) => write('@', &[tag], literal.value()),
            (Some(tag), Some(BaseDirection::Ltr)) => write('L', &[tag], literal.value()),
            (Some(tag), Some(BaseDirection::Rtl)) => write('R', &[tag], literal.value()),
        },
        TermRef::Triple(triple) => {
            let mut subject = String::new();
            encode(triple.subject.as_ref().into(), &mut subject);
            write('(', &[&subject, triple.predicate.as_str()], "");
            encode(triple.object.as_ref(), key);
        }
    }
}

pub(super) fn decode(key: &str) -> Term {
    fn part(rest: &str) -> (&str, &str) {
        let (length, rest) = rest.split_once(' ').unwrap_or_default();
        rest.split_at(length.parse().unwrap_or_default())
    }
    let (kind, rest) = key.split_at(1);
    let directed = |direction| {
        let (tag, value) = part(rest);
        Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction).into()
    };
    match kind {
        "<" => NamedNode::new_unchecked(rest).into(),
        "_" => BlankNode::new_unchecked(rest).into(),
        "\"" => Literal::new_simple_literal(rest).into(),
        "^" => {
            let (datatype, value) = part(rest);
            Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype)).into()
        }
        "@" => {
            let (tag, value) = part(rest);
            Literal::new_language_tagged_literal_unchecked(value, tag).into()
        }
        "L" => directed(BaseDirection::Ltr),
        "R" => directed(BaseDirection::Rtl),
        _ => {
            let (subject, rest) = part(rest);
            let (predicate, object) = part(rest);
            let subject: NamedOrBlankNode = match subject.split_at(1) {
                ("_", id) => BlankNode::new_unchecked(id).into(),
                (_, iri) => NamedNode::new_unchecked(iri).into(),
            };
            Triple::new(subject, NamedNode::new_unchecked(predicate), decode(object)).into()
        }
    }
}

//! Terms, stored once each, end to end in one string.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use oxrdf::vocab::xsd;
use oxrdf::{
    BaseDirection, BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, TermRef, Triple,
};
use rustc_hash::FxBuildHasher;

use super::literal::respelt;
use super::{ProjectionError, charged_push, limits};
use crate::budget::Reservation;
use crate::index::narrow;

/// The number of a term, in the order of arrival.
pub(super) type Entry = u32;

#[derive(Debug, Default)]
pub(super) struct Dictionary {
    /// The [encoded](encode) terms.
    text: String,
    /// Where each ends in `text`.
    ends: Vec<usize>,
    /// The hash of each, so that the table grows without reading `text` again.
    hashes: Vec<u32>,
    table: HashTable<Entry>,
    /// Room to encode the term that is being added.
    key: String,
}

impl Dictionary {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn find(&self, term: TermRef<'_>) -> Option<Entry> {
        let find = |term: TermRef<'_>| {
            let mut key = String::new();
            encode(term, &mut key);
            self.find_key(&key, hash(&key))
        };
        find(term).or_else(|| find(respelt(term)?.as_ref()))
    }

    /// The entry of `term`, which is added if it is new.
    pub(super) fn intern(
        &mut self,
        term: TermRef<'_>,
        memory: &Reservation,
    ) -> Result<Entry, ProjectionError> {
        // Only the store's spellings are ever added, so a term that is found needs no respelling.
        let mut found = self.stage(term);
        if found.is_err()
            && let Some(respelt) = respelt(term)
        {
            found = self.stage(respelt.as_ref());
        }
        found.or_else(|hash| self.add_key(hash, memory))
    }

    /// Encodes `term` as the key, and gives its entry or else its hash.
    fn stage(&mut self, term: TermRef<'_>) -> Result<Entry, u32> {
        self.key.clear();
        encode(term, &mut self.key);
        let hash = hash(&self.key);
        self.find_key(&self.key, hash).ok_or(hash)
    }

    fn find_key(&self, key: &str, hash: u32) -> Option<Entry> {
        let is_key = |&entry: &Entry| self.encoded(entry) == key;
        self.table.find(spread(hash), is_key).copied()
    }

    fn add_key(&mut self, hash: u32, memory: &Reservation) -> Result<Entry, ProjectionError> {
        limits::check_terms(self.len() + 1)?;
        if self.text.capacity() - self.text.len() < self.key.len() {
            let more = self.text.len() / 2 + self.key.len();
            memory.grow(more)?;
            self.text.reserve_exact(more);
        }
        if self.table.len() == self.table.capacity() {
            memory.grow(self.table.allocation_size())?;
        }
        let entry = narrow(self.len());
        charged_push(&mut self.hashes, hash, memory)?;
        charged_push(&mut self.ends, self.text.len() + self.key.len(), memory)?;
        self.text.push_str(&self.key);
        let rehash = |&entry: &Entry| spread(self.hashes[entry as usize]);
        self.table.insert_unique(spread(hash), entry, rehash);
        Ok(entry)
    }

    pub(super) fn term(&self, entry: Entry) -> Term {
        decode(self.encoded(entry))
    }

    /// All are found before any is decoded, so that their cache misses overlap.
    pub(super) fn terms(&self, entries: impl Iterator<Item = Entry>) -> Vec<Term> {
        let encoded: Vec<&str> = entries.map(|entry| self.encoded(entry)).collect();
        encoded.into_iter().map(decode).collect()
    }

    /// Sorts entries into an order that depends on their terms alone, and not on their arrival.
    pub(super) fn sort(&self, entries: &mut [Entry]) {
        entries.sort_unstable_by(|&a, &b| {
            let by_hash = self.hashes[a as usize].cmp(&self.hashes[b as usize]);
            by_hash.then_with(|| self.encoded(a).cmp(self.encoded(b)))
        });
    }

    /// Frees the room that was kept for more terms, and gives the size that is left.
    pub(super) fn seal(&mut self) -> usize {
        self.text.shrink_to_fit();
        self.ends.shrink_to_fit();
        (self.hashes, self.key) = Default::default();
        self.text.len() + size_of_val(&*self.ends) + self.table.allocation_size()
    }

    fn encoded(&self, entry: Entry) -> &str {
        let entry = entry as usize;
        let start = entry.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[entry]]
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
fn encode(term: TermRef<'_>, key: &mut String) {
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

fn decode(key: &str) -> Term {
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

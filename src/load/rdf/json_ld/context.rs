//! What a JSON-LD `@context` can make of the strings under it.

use std::collections::{HashMap, HashSet};

use serde_json::{Map, Value};

use crate::load::error::Result;
use crate::load::limits::{MAX_DEFINITION_NESTING, check_nesting};

/// Bounds on one context, with the scoped ones inside it.
#[derive(Default)]
pub(super) struct Context {
    /// The bytes that it can add to an IRI.
    pub(super) growth: u64,
    /// The bytes that it adds again whenever it is applied, as a relative `@vocab` does.
    regrowth: u64,
    /// The largest `regrowth` of a context inside it. A type or a key applies those.
    pub(super) scoped_regrowth: u64,
    /// Its `null`s. Each time one is applied, the parser keeps the context before it.
    pub(super) resets: u64,
    /// The most `resets` of a context inside it.
    pub(super) scoped_resets: u64,
    pub(super) terms: Terms,
}

/// What the terms of some contexts mean, wherever those apply.
#[derive(Default)]
pub(super) struct Terms {
    /// The terms that have a scoped context.
    scoped: HashSet<String>,
    /// The terms that are defined as each keyword, term or IRI.
    synonyms: HashMap<String, Vec<String>>,
    /// Whether a keyword can be put together from a prefix and a rest.
    hides_keywords: bool,
}

impl Terms {
    pub(super) fn extend(&mut self, more: Self) {
        self.scoped.extend(more.scoped);
        for (meaning, terms) in more.synonyms {
            self.synonyms.entry(meaning).or_default().extend(terms);
        }
        self.hides_keywords |= more.hides_keywords;
    }

    /// `string` is as written, with its quotes.
    pub(super) fn is_scoped(&self, string: &str) -> bool {
        !self.scoped.is_empty()
            && serde_json::from_str(string).is_ok_and(|term: String| self.scoped.contains(&term))
    }

    /// Tells which keys may stand for `@id`.
    pub(super) fn into_id_test(mut self) -> impl Fn(&str) -> bool {
        let (mut aliases, mut pending) = (HashSet::new(), vec!["@id".to_owned()]);
        while let Some(alias) = pending.pop() {
            pending.extend(self.synonyms.remove(&alias).unwrap_or_default());
            aliases.insert(alias);
        }
        move |key| self.hides_keywords || aliases.contains(key)
    }
}

/// The longest chain of definitions that starts at a term.
#[derive(Clone, Copy, Default)]
struct Chain {
    terms: usize,
    bytes: u64,
}

impl Context {
    /// Fails where the parser would recurse too deeply on terms that are defined by terms.
    pub(super) fn measure(value: &Value) -> Result<Self> {
        let mut context = Self::default();
        context.add(value)?;
        Ok(context)
    }

    fn add(&mut self, value: &Value) -> Result<()> {
        match value {
            Value::Array(items) => return items.iter().try_for_each(|item| self.add(item)),
            Value::Object(terms) => return self.add_terms(terms),
            Value::Null => self.resets += 1,
            _ => {}
        }
        Ok(())
    }

    fn add_terms(&mut self, terms: &Map<String, Value>) -> Result<()> {
        let mut chains = HashMap::new();
        let (mut longest, mut longest_scoped) = (0, 0);
        for (term, definition) in terms {
            let bytes = chain(term, terms, 1, &mut chains)?.bytes;
            let iri = definition.get("@id").unwrap_or(definition).as_str();
            let is_default = matches!(term.as_str(), "@vocab" | "@base");
            if is_default {
                self.growth += bytes;
            } else {
                longest = longest.max(bytes);
            }
            if let Some(iri) = iri {
                let is_prefix = iri.ends_with([':', '/', '?', '#', '[', ']', '@'])
                    || definition.get("@prefix").is_some();
                if (is_default || is_prefix) && !iri.contains("://") {
                    self.regrowth += iri.len() as u64;
                }
                let synonyms = self.terms.synonyms.entry(iri.to_owned()).or_default();
                synonyms.push(term.clone());
                self.terms.hides_keywords |= iri == "@";
            }
            if let Some(scoped) = definition.get("@context") {
                let scoped = Self::measure(scoped)?;
                longest_scoped = longest_scoped.max(scoped.growth);
                self.scoped_regrowth =
                    (self.scoped_regrowth).max(scoped.regrowth + scoped.scoped_regrowth);
                self.scoped_resets =
                    (self.scoped_resets).max(scoped.resets.max(scoped.scoped_resets));
                self.terms.scoped.insert(term.clone());
                self.terms.extend(scoped.terms);
            }
        }
        self.growth += longest + longest_scoped;
        Ok(())
    }
}

fn chain<'a>(
    term: &'a str,
    terms: &'a Map<String, Value>,
    depth: usize,
    chains: &mut HashMap<&'a str, Chain>,
) -> Result<Chain> {
    let Some(definition) = terms.get(term) else {
        return Ok(Chain::default());
    };
    if let Some(&known) = chains.get(term) {
        return Ok(known);
    }
    let check = |levels| check_nesting("terms defined by terms", levels, MAX_DEFINITION_NESTING);
    check(depth)?;
    // A cycle ends here. The parser refuses it.
    chains.insert(term, Chain::default());
    let fields = definition.as_object().into_iter().flat_map(Map::values);
    let mentions = fields.chain([definition]).filter_map(Value::as_str);
    let mut longest = Chain::default();
    for mention in mentions.chain([term]) {
        for used in [mention, mention.split(':').next().unwrap_or_default()] {
            let below = chain(used, terms, depth + 1, chains)?;
            longest.terms = longest.terms.max(below.terms + 1);
            longest.bytes = longest.bytes.max(below.bytes + mention.len() as u64);
        }
    }
    check(longest.terms)?;
    chains.insert(term, longest);
    Ok(longest)
}

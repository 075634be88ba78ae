//! An estimate of the memory in which the parser expands one outermost object.
//!
//! It makes all the object's quads before it gives out the first, and nothing can stop it
//! meanwhile. So what it would take has to be known from the text.

use std::collections::{HashMap, HashSet};
use std::num::Saturating;

use super::context::Context;

/// What the parser holds for a value whose names are short: its events and its quad.
const VALUE_BYTES: u64 = 512;

/// A key or an `@id` up to this length counts as short, and so does what a context adds to it.
const SHORT_BYTES: u64 = 128;

/// A value holds this many IRIs: the terms of its quad, and its key.
const IRIS_PER_VALUE: u64 = 4;

/// What a copy of a context takes, and each entry in it besides its IRI.
const CONTEXT_BYTES: u64 = 4096;
const ENTRY_BYTES: u64 = 256;

#[derive(Default)]
pub(super) struct Footprint {
    open: Vec<Object>,
    bytes: Saturating<u64>,
    values: u64,
    context_values: u64,
    /// For each key with long strings, what they take if it is `@id`. A context may tell later.
    if_id: HashMap<String, Saturating<u64>>,
    aliases: HashSet<String>,
    hides_aliases: bool,
}

#[derive(Default)]
struct Object {
    values_before: u64,
    context_values_before: u64,
    context: Option<Context>,
    longest_key: u64,
    long_strings: Vec<(String, u64)>,
    strings: u64,
    /// The most objects, and the most strings in them, on a way down from this one.
    levels_below: u64,
    strings_below: u64,
}

impl Footprint {
    pub(super) fn open_objects(&self) -> usize {
        self.open.len()
    }

    pub(super) fn open(&mut self) {
        self.open.push(Object {
            values_before: self.values,
            context_values_before: self.context_values,
            ..Object::default()
        });
    }

    pub(super) fn add_value(&mut self, is_in_context: bool) {
        if !self.open.is_empty() {
            self.values += 1;
            self.context_values += u64::from(is_in_context);
        }
    }

    /// Counts any string. `key` is its key as written, if it stands directly after that.
    pub(super) fn add_string(&mut self, key: Option<&str>, length: u64) {
        let Some(object) = self.open.last_mut() else {
            return;
        };
        object.strings += 1;
        if length > SHORT_BYTES
            && let Some(Ok(key)) = key.map(serde_json::from_str)
        {
            object.long_strings.push((key, length));
        }
    }

    pub(super) fn add_key(&mut self, length: u64) {
        if let Some(object) = self.open.last_mut() {
            object.longest_key = object.longest_key.max(length);
        }
    }

    pub(super) fn add_context(&mut self, mut context: Context) {
        self.aliases.extend(context.aliases.drain(..));
        self.hides_aliases |= context.hides_aliases;
        if let Some(object) = self.open.last_mut() {
            // Of two, the parser expands with the first before it refuses the second.
            object.context.get_or_insert(context);
        }
    }

    /// Charges each value of an object for what it inherits from it. After the outermost object,
    /// gives the estimate and starts again.
    pub(super) fn close(&mut self) -> Option<u64> {
        let object = self.open.pop()?;
        let iris = Saturating((self.values - object.values_before) * IRIS_PER_VALUE);
        let excess = |length: u64| Saturating(length.saturating_sub(SHORT_BYTES));
        self.bytes += iris * excess(object.longest_key);
        for (key, length) in object.long_strings {
            *self.if_id.entry(key).or_default() += iris * excess(length);
        }
        let levels = object.levels_below + 1;
        // Any of these may be a type or a key that applies a scoped context.
        let strings = object.strings_below + object.strings;
        if let Some(context) = object.context {
            let n = Saturating;
            let growth = n(context.growth) + n(context.scoped_regrowth) * n(strings);
            let entries = n(self.context_values - object.context_values_before);
            let copies = n(levels) + n(context.resets) * n(strings);
            let copy = n(CONTEXT_BYTES) + entries * (n(ENTRY_BYTES) + growth);
            self.bytes += iris * excess(growth.0) + copies * copy;
        }
        let Some(parent) = self.open.last_mut() else {
            return Some(self.take_total());
        };
        parent.levels_below = parent.levels_below.max(levels);
        parent.strings_below = parent.strings_below.max(strings);
        None
    }

    fn take_total(&mut self) -> u64 {
        let whole = std::mem::take(self);
        let mut total = whole.bytes + Saturating(whole.values * VALUE_BYTES);
        for (key, bytes) in whole.if_id {
            if key == "@id" || whole.hides_aliases || whole.aliases.contains(&key) {
                total += bytes;
            }
        }
        total.0
    }
}

//! An estimate of the memory in which the parser expands one outermost object.
//!
//! It makes all the object's quads before it gives out the first, and nothing can stop it
//! meanwhile. So what it would take has to be known from the text.
//!
//! The text's length alone does not bound it. With a term that stands for an IRI of 100 kB,
//! `"p": [1, 1, …]` takes 100 kB for every two bytes: 100 GB for an upload of 2 MB.

use std::collections::HashMap;
use std::num::Saturating;

use super::context::{Context, Terms};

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
    terms: Terms,
}

#[derive(Default)]
struct Object {
    values_before: u64,
    context_values_before: u64,
    context: Option<Context>,
    longest_key: u64,
    long_strings: Vec<(String, u64)>,
    strings: Strings,
    /// Strings that came before its context, and so may be any of its scoped terms.
    early_strings: u64,
    /// The most objects, and the most strings in them, on a way down from this one.
    levels_below: u64,
    strings_below: Strings,
}

#[derive(Clone, Copy, Default)]
struct Strings {
    all: u64,
    /// Those known to apply a scoped context, if they are a type or a key.
    scoped: u64,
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

    /// Counts a string outside contexts. `key` is its key, if it stands directly after that.
    /// Both are as written.
    pub(super) fn add_string(&mut self, key: Option<&str>, string: &str) {
        let Some(object) = self.open.last_mut() else {
            return;
        };
        object.strings.all += 1;
        object.strings.scoped += u64::from(self.terms.is_scoped(string));
        let length = string.len() as u64;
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
        self.terms.extend(std::mem::take(&mut context.terms));
        if let Some(object) = self.open.last_mut() {
            // Of two, the parser expands with the first before it refuses the second.
            if object.context.is_none() {
                object.context = Some(context);
                object.early_strings = object.strings.all + object.strings_below.all;
            }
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
        let all = object.strings_below.all + object.strings.all;
        let scoped = object.strings_below.scoped + object.strings.scoped;
        if let Some(context) = object.context {
            let n = Saturating;
            let applications = n(all.min(scoped + object.early_strings));
            let growth = n(context.growth) + n(context.scoped_regrowth) * applications;
            let entries = n(self.context_values - object.context_values_before);
            let copies = n(levels + context.resets) + n(context.scoped_resets) * applications;
            let copy = n(CONTEXT_BYTES) + entries * (n(ENTRY_BYTES) + growth);
            self.bytes += iris * excess(growth.0) + copies * copy;
        }
        let Some(parent) = self.open.last_mut() else {
            return Some(self.take_total());
        };
        parent.levels_below = parent.levels_below.max(levels);
        parent.strings_below = Strings {
            all: parent.strings_below.all.max(all),
            scoped: parent.strings_below.scoped.max(scoped),
        };
        None
    }

    fn take_total(&mut self) -> u64 {
        let whole = std::mem::take(self);
        let mut total = whole.bytes + Saturating(whole.values * VALUE_BYTES);
        let is_id = whole.terms.into_id_test();
        for (key, bytes) in whole.if_id {
            if is_id(&key) {
                total += bytes;
            }
        }
        total.0
    }
}

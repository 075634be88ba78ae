//! What a load has to say besides its quads: prefixes, warnings and notes.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::rc::Rc;

use oxiri::Iri;

use super::error::{Fault, Result, excerpt, write_place};
use crate::text;

/// How many things of one kind a note names before it only says that there are more.
const NAMED_IN_A_NOTE: usize = 20;

/// The outcome of a load.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadReport {
    /// How many quads were read, repeated ones included.
    pub quads: u64,
    /// The namespace of each prefix that the files declare. The first file to use a name wins.
    pub prefixes: BTreeMap<String, String>,
    /// What was repaired: one warning for each file and kind of fault.
    pub warnings: Vec<LoadWarning>,
    /// What was left unread on purpose, such as imports and external entities.
    pub notes: Vec<String>,
}

/// How an error ends that would otherwise be a warning. A front end adds how it is asked to be strict.
pub(crate) const UNLESS_STRICT: &str = "unless loading is strict";

/// A kind of fault that was repaired in one file. It displays the first case and the count.
#[derive(Clone, Debug)]
pub struct LoadWarning {
    name: String,
    repair: Repair,
    line: Option<u64>,
    message: String,
    count: u64,
}

impl fmt::Display for LoadWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_place(f, &self.name, self.line)?;
        write!(f, ": {}", text::escape(&self.message))?;
        match self.count - 1 {
            0 => Ok(()),
            more => write!(f, " (and {more} more of this kind)"),
        }
    }
}

/// The kinds of repair. A file gets one warning for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Repair {
    Encoding,
    InvalidIri,
    RelativeIri,
    LanguageTag,
    MissingLanguageTag,
    SurrogatePair,
    RepeatedId,
    InvalidId,
    MisplacedAttribute,
    UnqualifiedAttribute,
    IllFormedXml,
    UndefinedKey,
    UndefinedType,
    Catalog,
    MissingImport,
    BareIri,
    MalformedClause,
    UnknownStanza,
    ColumnOrder,
    UnusedIndex,
}

/// The kinds of things left unread. A file gets one note for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Skipped {
    ExternalEntity,
    RemoteContext,
    UndefinedKey,
    UnknownKey,
    File,
    Twin,
    Column,
    NegatedRow,
}

impl Skipped {
    fn heading(self) -> &'static str {
        match self {
            Self::ExternalEntity => "skipped external entities, which are never read",
            Self::RemoteContext => "skipped remote JSON-LD contexts, which are never fetched",
            Self::UndefinedKey => "skipped keys that the JSON-LD context does not define",
            Self::UnknownKey => "skipped keys that OBO Graphs does not define",
            Self::Column => {
                "no column is named like a label, so the file's stem is the label; skipped"
            }
            Self::NegatedRow => "skipped rows that deny an edge, on lines",
            Self::File => "skipped as not RDF",
            Self::Twin => "skipped for an RDF file with the same stem",
        }
    }
}

/// The prefixes, repairs and skipped things of the file that is being read. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    strict: bool,
    found: Rc<RefCell<Found>>,
}

#[derive(Default)]
struct Found {
    prefixes: Vec<(String, String)>,
    warnings: Vec<LoadWarning>,
    skipped: BTreeMap<Skipped, Vec<String>>,
    repaired: HashSet<(Repair, String)>,
}

impl Findings {
    pub(super) fn new(strict: bool) -> Self {
        Self {
            strict,
            found: Rc::default(),
        }
    }

    /// Findings of an attempt that may be abandoned. [`Self::adopt`] keeps their warnings.
    pub(super) fn tentative(&self) -> Self {
        Self::new(self.strict)
    }

    pub(super) fn adopt(&self, tentative: &Self) {
        let warnings = &mut self.found.borrow_mut().warnings;
        for new in tentative.found.take().warnings {
            match warnings.iter_mut().find(|old| old.repair == new.repair) {
                Some(old) => old.count += new.count,
                None => warnings.push(new),
            }
        }
    }

    /// Counts a repair, or refuses it when strict. Only the first of a kind is asked for its line
    /// and its message, which reads "what is wrong, what was done".
    pub(super) fn warn(
        &self,
        repair: Repair,
        describe: impl FnOnce() -> (Option<u64>, String),
    ) -> Result<()> {
        let warnings = &mut self.found.borrow_mut().warnings;
        if let Some(warning) = warnings.iter_mut().find(|warning| warning.repair == repair) {
            warning.count += 1;
            return Ok(());
        }
        let (line, message) = describe();
        if self.strict {
            let message = format!("{message} {UNLESS_STRICT}");
            return Err(Fault::invalid(message).on_line(line));
        }
        warnings.push(LoadWarning {
            name: String::new(),
            repair,
            line,
            message,
            count: 1,
        });
        Ok(())
    }

    /// Like [`Self::warn`], for a term that is written once but may recur in many quads.
    pub(super) fn warn_once(
        &self,
        repair: Repair,
        term: &str,
        describe: impl FnOnce() -> (Option<u64>, String),
    ) -> Result<()> {
        let is_new = (self.found.borrow_mut().repaired).insert((repair, term.to_owned()));
        if is_new {
            self.warn(repair, describe)?;
        }
        Ok(())
    }

    pub(super) fn skip(&self, kind: Skipped, what: &str) {
        let mut found = self.found.borrow_mut();
        let named = found.skipped.entry(kind).or_default();
        if named.len() <= NAMED_IN_A_NOTE && !named.contains(&excerpt(what)) {
            named.push(excerpt(what));
        }
    }

    /// The first thing of a kind that was skipped.
    pub(super) fn first_skipped(&self, kind: Skipped) -> Option<String> {
        self.found.borrow().skipped.get(&kind)?.first().cloned()
    }

    pub(super) fn prefix(&self, name: &str, namespace: &str) {
        if Iri::parse(namespace).is_ok() {
            let prefix = (name.to_owned(), namespace.to_owned());
            self.found.borrow_mut().prefixes.push(prefix);
        }
    }

    pub(super) fn move_to(&self, report: &mut LoadReport, name: &str) {
        let found = self.found.take();
        for (prefix, namespace) in found.prefixes {
            report.prefixes.entry(prefix).or_insert(namespace);
        }
        for mut warning in found.warnings {
            name.clone_into(&mut warning.name);
            report.warnings.push(warning);
        }
        for (kind, mut named) in found.skipped {
            if let Some(one_too_many) = named.get_mut(NAMED_IN_A_NOTE) {
                "and more".clone_into(one_too_many);
            }
            let note = format!("{name}: {}: {}", kind.heading(), named.join(", "));
            report.notes.push(text::escape(&note).into_owned());
        }
    }
}

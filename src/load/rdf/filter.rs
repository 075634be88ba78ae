//! The text on its way to one of Oxigraph's parsers, repaired as it passes.
//!
//! A [`Filter`] copies text from the [`Input`] to its [`Output`], from which the parser reads
//! through [`FilteredInput`]. Every token keeps its line, so the parser's lines are the file's.

use std::cell::RefCell;
use std::io::{self, Read};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::load::error::{LoadErrorKind, Result};
use crate::load::input::Input;
use crate::load::limits::check_token;
use crate::load::report::{Findings, Repair};
use crate::load::terms;
use crate::text::LineCounter;

/// The repairs and limits of one family of syntax.
pub(super) trait Filter {
    /// Writes out the whole tokens that `text` starts with, and returns their length. The rest
    /// comes again with more behind it, unless `is_last`. Each token stays on its line.
    fn filter(&mut self, text: &str, is_last: bool, out: &mut Output) -> Result<usize>;

    /// The offset in the output from which the parser may hold text without having answered.
    fn held_from(&self) -> Option<u64> {
        None
    }
}

/// The latest repaired text. Lines are counted in it only when a message needs one.
pub(super) struct Output {
    pub(super) text: String,
    /// Line ends that a filter has dropped and not yet made up for.
    pub(super) owed_lines: u64,
    /// Where an N3 statement first starts with a string. The parser refuses that without a line.
    pub(super) string_subject_line: Option<u64>,
    /// Whether an XML literal has declared a namespace, which the parser then declares again.
    pub(super) doubles_namespaces: bool,
    /// Whether a JSON-LD context has set `@vocab`. The parser's hook for remote contexts reads it.
    pub(super) has_own_vocabulary: Arc<AtomicBool>,
    pub(super) findings: Findings,
    start_line: LineCounter,
    start_offset: u64,
}

impl Output {
    pub(super) fn new(line: u64, findings: Findings) -> Self {
        Self {
            text: String::new(),
            owed_lines: 0,
            string_subject_line: None,
            doubles_namespaces: false,
            has_own_vocabulary: Arc::default(),
            findings,
            start_line: LineCounter::at(line),
            start_offset: 0,
        }
    }

    /// How many bytes have been written in all.
    pub(super) fn offset(&self) -> u64 {
        self.start_offset + self.text.len() as u64
    }

    pub(super) fn line(&self) -> u64 {
        self.line_at(self.offset()) + self.owed_lines
    }

    pub(super) fn line_at(&self, offset: u64) -> u64 {
        let before = &self.text.as_bytes()[..self.index_of(offset)];
        self.start_line.after(before).line
    }

    /// The line on which `piece` first occurs.
    pub(super) fn line_of(&self, piece: &str) -> Option<u64> {
        Some(self.line_at(self.start_offset + self.text.find(piece)? as u64))
    }

    pub(super) fn warn(&self, repair: Repair, message: impl FnOnce() -> String) -> Result<()> {
        self.findings
            .warn(repair, || (Some(self.line()), message()))
    }

    /// What to write instead of an invalid IRI.
    pub(super) fn repair_iri(&self, iri: &str) -> Result<Option<String>> {
        let repaired = terms::repair_iri(iri);
        if let Some(repaired) = &repaired {
            self.warn(Repair::InvalidIri, || terms::describe_iri(iri, repaired))?;
        }
        Ok(repaired)
    }

    /// What to write instead of an invalid language tag.
    pub(super) fn repair_language(&self, tag: &str) -> Result<Option<String>> {
        let repaired = terms::repair_language(tag);
        if let Some(new) = &repaired {
            self.warn(Repair::LanguageTag, || terms::describe_language(tag, new))?;
        }
        Ok(repaired)
    }

    fn index_of(&self, offset: u64) -> usize {
        usize::try_from(offset.saturating_sub(self.start_offset))
            .map_or(self.text.len(), |index| index.min(self.text.len()))
    }

    fn forget_before(&mut self, offset: u64) {
        let index = self.index_of(offset);
        self.start_line = self.start_line.after(&self.text.as_bytes()[..index]);
        self.start_offset += index as u64;
        self.text.drain(..index);
    }
}

/// What a parser reads from. A clone lets the parser's owner look at the [`Output`].
#[derive(Clone)]
pub(super) struct FilteredInput<'a>(Rc<RefCell<State<'a>>>);

struct State<'a> {
    input: Input<'a>,
    filter: Box<dyn Filter>,
    out: Output,
    /// How much of the output the parser has read.
    served: u64,
    /// Where the output of the last step begins.
    last_step: u64,
    has_started: bool,
    /// Set after the last step. A fault waits here, since the parser may find an earlier one.
    outcome: Option<Result<()>>,
}

impl<'a> FilteredInput<'a> {
    pub(super) fn new(input: Input<'a>, filter: Box<dyn Filter>, out: Output) -> Self {
        Self(Rc::new(RefCell::new(State {
            input,
            filter,
            out,
            served: 0,
            last_step: 0,
            has_started: false,
            outcome: None,
        })))
    }

    pub(super) fn output(&self) -> std::cell::Ref<'_, Output> {
        std::cell::Ref::map(self.0.borrow(), |state| &state.out)
    }
}

impl State<'_> {
    fn step(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_started, true) {
            self.input.extend()?;
        }
        let held = self.filter.held_from().unwrap_or(u64::MAX);
        self.out.forget_before(held.min(self.last_step));
        self.last_step = self.out.offset();
        let (text, is_last) = (self.input.rest(), self.input.is_complete());
        let used = self
            .filter
            .filter(text, is_last, &mut self.out)
            .and_then(|used| check_token(text.len() - used).map(|()| used))
            .map_err(|fault| match fault.kind {
                LoadErrorKind::NotRdf => fault,
                _ => fault.on_line(self.out.line()),
            })?;
        self.input.consume(used);
        self.outcome = is_last.then_some(Ok(()));
        Ok(())
    }
}

impl Read for FilteredInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let state = &mut *self.0.borrow_mut();
        while state.served == state.out.offset() {
            if let Some(outcome) = &mut state.outcome {
                std::mem::replace(outcome, Ok(()))?;
                return Ok(0);
            }
            if let Err(fault) = state.step() {
                state.outcome = Some(Err(fault));
            }
        }
        let mut fresh = &state.out.text.as_bytes()[state.out.index_of(state.served)..];
        let read = fresh.read(buffer)?;
        state.served += read as u64;
        Ok(read)
    }
}

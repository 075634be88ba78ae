//! Users' files to quads, as a stream.
//!
//! ```text
//! source ──► input ──► document ──► a format's reader ──► Loader
//!  bytes     UTF-8     format, detect        quads        one file after the other
//! ```
//!
//! [`source`] finds the bytes, and [`input`] decompresses and decodes them. [`document`] chooses
//! the format, by name ([`format`](mod@format)) and by content ([`detect`]), and opens its
//! [`reader`]. The readers of RDF's syntaxes are in [`rdf`], those of OWL's and OBO's in [`owl`],
//! and both use [`xml`]. All readers repair IRIs and language
//! tags with [`terms`], tell of that through [`report`], and keep to [`limits`].
//! [`directory`] lists a directory's files, and [`imports`] finds those that a file's [`header`] names.
//!
//! A new format needs a reader, a name in `format`, a test in `detect` if its content gives it
//! away, and a line in `document::open_reader`.

mod archive;
mod detect;
mod directory;
mod document;
mod edges;
mod error;
mod format;
mod header;
mod imports;
mod input;
mod limits;
mod options;
mod owl;
mod progress;
mod rdf;
mod reader;
mod report;
mod source;
mod terms;
#[cfg(test)]
mod tests;
mod xml;

use std::rc::Rc;

use oxiri::Iri;
use oxrdf::{Quad, QuadRef};

use self::document::Document;
pub(crate) use self::document::is_edge_list;
pub(crate) use self::edges::Columns;
pub use self::error::LoadError;
pub(crate) use self::error::LoadErrorKind;
use self::error::{Fault, Result};
pub(crate) use self::format::{Format, parse_format};
use self::imports::Imports;
pub use self::options::LoadOptions;
pub(crate) use self::progress::Progress;
use self::progress::ProgressMeter;
pub(crate) use self::rdf::json_ld::oxigraph::is_parsing_json_ld;
pub(crate) use self::report::UNLESS_STRICT;
use self::report::{Findings, Skipped};
pub use self::report::{LoadReport, LoadWarning};
pub(crate) use self::source::Source;
use self::terms::blank_nodes::BlankNodes;
use crate::budget::Interrupt;
use crate::text;

/// Besides this, progress is reported for each chunk of text.
const QUADS_PER_REPORT: u64 = 4096;

/// The quads of several sources, one after the other. After an error it gives no more.
pub(crate) struct Loader<'a> {
    sources: std::vec::IntoIter<Source<'a>>,
    options: LoadOptions,
    document: Option<Document<'a>>,
    /// This and the next two fields are about the source that is being read.
    findings: Findings,
    may_be_other_data: bool,
    quads_before: u64,
    blank_nodes: BlankNodes,
    imports: Imports,
    meter: Rc<ProgressMeter<'a>>,
    report: LoadReport,
}

impl<'a> Loader<'a> {
    /// Lists directories, and fails if a file is missing. Nothing is read yet.
    pub(crate) fn new(
        sources: impl IntoIterator<Item = Source<'a>>,
        options: &LoadOptions,
    ) -> Result<Self, LoadError> {
        if let Some(base) = &options.base_iri {
            Iri::parse(base.as_str()).map_err(|error| {
                Fault::invalid(error.to_string()).in_file(format!("the base IRI <{base}>"))
            })?;
        }
        let mut report = LoadReport::default();
        let mut files = Vec::new();
        for source in sources {
            files.extend(directory::expand(source, &mut report)?);
        }
        Ok(Self {
            meter: Rc::new(ProgressMeter {
                bytes_total: files.iter().map(Source::size).sum(),
                ..ProgressMeter::default()
            }),
            sources: files.into_iter(),
            options: options.clone(),
            document: None,
            findings: Findings::new(options.strict),
            may_be_other_data: false,
            quads_before: 0,
            blank_nodes: BlankNodes::new(options.number_blank_nodes),
            imports: Imports::default(),
            report,
        })
    }

    /// Calls `hook` every few milliseconds. An error from it ends the load.
    pub(crate) fn on_progress(
        self,
        hook: impl FnMut(Progress<'_>) -> Result<(), Interrupt> + 'a,
    ) -> Self {
        self.meter.hook.replace(Some(Box::new(hook)));
        self
    }

    /// The next quad, lent so that plain N-Triples need no allocation.
    #[inline]
    pub(crate) fn next_quad(&mut self) -> Result<Option<QuadRef<'_>>, LoadError> {
        self.advance()?;
        let mut quad = self.document.as_ref().and_then(Document::quad);
        if let Some(quad) = quad.as_mut().filter(|it| it.graph_name.is_default_graph()) {
            quad.graph_name = self.options.graph.as_ref();
        }
        Ok(quad)
    }

    /// The prefixes of the files that have been read to their end.
    pub(crate) fn prefixes(&self) -> impl Iterator<Item = (&String, &String)> {
        self.report.prefixes.iter()
    }

    pub(crate) fn finish(mut self) -> LoadReport {
        self.close_source();
        self.report.quads = self.meter.quads.get();
        self.report
    }

    /// Leaves `self.document` at the next quad, or empty at the end.
    #[inline]
    fn advance(&mut self) -> Result<(), LoadError> {
        while let Err(fault) = self.try_to_advance() {
            if let Some(error) = self.skip_or_refuse(fault) {
                return Err(self.with_other_broken_files(error));
            }
        }
        Ok(())
    }

    #[inline]
    fn try_to_advance(&mut self) -> Result<()> {
        loop {
            if let Some(document) = &mut self.document
                && document.advance(&mut self.blank_nodes)?
            {
                let quads = self.meter.quads.get() + 1;
                self.meter.quads.set(quads);
                if quads.is_multiple_of(QUADS_PER_REPORT) {
                    self.meter.report()?;
                }
                return Ok(());
            }
            self.close_source();
            let Some(mut source) = self.next_source()? else {
                return Ok(());
            };
            self.meter.name.replace(source.name.clone());
            self.may_be_other_data = source.may_be_other_data();
            self.quads_before = self.meter.quads.get();
            if let Some(members) = source.members(&self.meter, self.options.max_bytes)? {
                let mut sources = archive::expand(&source, members, &self.findings)?;
                sources.extend(&mut self.sources);
                self.sources = sources.into_iter();
                continue;
            }
            self.imports.start_file(&source);
            self.blank_nodes.start_file();
            let document = Document::open(source, &self.options, &self.findings, &self.meter)?;
            self.document = Some(document);
        }
    }

    /// The named sources, and then what they import.
    fn next_source(&mut self) -> Result<Option<Source<'a>>> {
        if let Some(source) = self.sources.next() {
            return Ok(Some(source));
        }
        // These are about the named sources alone.
        (self.options.format, self.options.base_iri) = (None, None);
        let import = (self.imports).next_file(&self.options, &self.meter, &mut self.report)?;
        Ok(import.map(Source::path))
    }

    fn close_source(&mut self) {
        let name = self.meter.name.borrow();
        if let Some(document) = self.document.take() {
            self.imports.end_file(document.header);
            if self.meter.quads.get() == self.quads_before {
                let note = format!("{}: the file holds no triples", text::escape(&name));
                self.report.notes.push(note);
            }
        }
        self.findings.move_to(&mut self.report, &name);
    }

    fn skip_or_refuse(&mut self, fault: Fault) -> Option<LoadError> {
        let name = self.meter.name.take();
        // Text of no known kind is tried as Turtle, and fails where it starts.
        let is_unknown_text = (self.document.take()).is_some_and(|document| {
            document.format.family() == Format::TURTLE
                && fault.kind == LoadErrorKind::Invalid
                && fault.line.is_some_and(|line| line <= 2)
        });
        self.findings = Findings::new(self.options.strict);
        if self.may_be_other_data
            && (fault.kind == LoadErrorKind::NotRdf || is_unknown_text)
            && self.meter.quads.get() == self.quads_before
        {
            self.findings.skip(Skipped::File, &fault.to_string());
            self.findings.move_to(&mut self.report, &name);
            return None;
        }
        Some(fault.in_file(name))
    }

    /// Reads the remaining files only for their faults, so that the user can mend all at once.
    #[cold]
    fn with_other_broken_files(&mut self, mut first: LoadError) -> LoadError {
        let is_interrupt =
            |error: &LoadError| matches!(error.kind(), LoadErrorKind::Interrupted(_));
        // A stream may never end.
        let files = (self.sources.by_ref())
            .filter(|source| source.size().is_some() || source.is_in_directory);
        self.sources = files.collect::<Vec<_>>().into_iter();
        (self.options.follow_imports, self.imports) = (false, Imports::default());
        while !is_interrupt(&first) {
            match self
                .try_to_advance()
                .map_err(|fault| self.skip_or_refuse(fault))
            {
                Ok(()) if self.document.is_none() => break,
                Err(Some(error)) if is_interrupt(&error) => first = error,
                Err(Some(error)) => first.others.push(error),
                Ok(()) | Err(None) => {}
            }
        }
        self.sources = Default::default();
        first
    }
}

impl Iterator for Loader<'_> {
    type Item = Result<Quad, LoadError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Err(error) = self.advance() {
            return Some(Err(error));
        }
        let mut quad = self.document.as_mut()?.take_quad()?;
        if quad.graph_name.is_default_graph() {
            quad.graph_name = self.options.graph.clone();
        }
        Some(Ok(quad))
    }
}

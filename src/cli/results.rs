//! Answers, as a table or in a standard format.

use std::io::Write;
use std::iter::Peekable;
use std::path::PathBuf;

use clap::ValueHint;
use oxigraph::io::RdfFormat;
use oxigraph::sparql::{QueryResults, QuerySolution};
use oxrdf::{Term, Variable};

use super::explanation::ExplainArgs;
use super::names::Prefixes;
use super::output::Output;
use super::progress::Progress;
use super::table::Table;
use super::{Failure, Result, forced_exit, report};
use crate::database::{PairTable, Request};
use crate::edge_names::AsWritten;
use crate::load;
use crate::serialize::{self, Row, TableFormat, TableWriter};
use crate::text::escape;

/// How many rows pass between two updates of the progress line.
const PROGRESS_ROWS: u64 = 1 << 14;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct ResultsArgs {
    /// table, tsv, csv, json, xml or xlsx; for CONSTRUCT and DESCRIBE also nt, ttl, rdf, jsonld…
    /// [default: after the file's suffix, else a table on a terminal, else tsv or nt]
    #[arg(long, value_name = "FORMAT")]
    results_format: Option<String>,

    /// Write the results to this file, which appears only once it is complete
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    results_file: Option<PathBuf>,

    #[command(flatten)]
    explain: ExplainArgs,
}

/// What kind of answer is to come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AnswerKind {
    Rows,
    Triples,
}

#[derive(Clone, Copy)]
enum Format {
    Table,
    Rows(TableFormat),
    Triples(RdfFormat),
}

pub(super) struct Printer {
    output: Output,
    format: Format,
    explain: ExplainArgs,
    pub(super) as_written: AsWritten,
}

/// A row that a table can show.
pub(super) trait TableRow: Row {
    fn cells(&self, prefixes: &Prefixes) -> Vec<String> {
        let show = |term: Option<_>| term.map(|term| prefixes.show(term)).unwrap_or_default();
        self.terms().map(show).collect()
    }
}

impl<const N: usize> TableRow for [Term; N] {}

impl TableRow for QuerySolution {}

impl ResultsArgs {
    pub(super) fn explained(&self, request: Request) -> Request {
        if self.explain.is_wanted() {
            request.with_explanation()
        } else {
            request
        }
    }

    /// Checks the format and the file. Call it before the work, which may be long.
    pub(super) fn open(&self, kind: AnswerKind) -> Result<Printer> {
        let suffix = (self.results_file.as_ref()).and_then(|file| file.extension()?.to_str());
        let format = match &self.results_format {
            Some(name) => Some(Format::named(name, kind).ok_or_else(|| wrong_format(name, kind))?),
            None => suffix.and_then(|suffix| Format::named(suffix, kind)),
        };
        let output = Output::open(self.results_file.as_deref())?;
        let format = format.unwrap_or(match kind {
            _ if output.is_terminal => Format::Table,
            AnswerKind::Rows => Format::Rows(TableFormat::Tsv),
            AnswerKind::Triples => Format::Triples(RdfFormat::NTriples),
        });
        if output.is_terminal && matches!(format, Format::Rows(TableFormat::Xlsx)) {
            return Err(Failure::usage(
                "xlsx is not text; write it to a file with --results-file",
            ));
        }
        self.explain.check()?;
        let explain = self.explain.clone();
        Ok(Printer {
            output,
            format,
            explain,
            as_written: AsWritten::None,
        })
    }
}

fn wrong_format(name: &str, kind: AnswerKind) -> Failure {
    let known = match kind {
        AnswerKind::Rows => "table, tsv, csv, json, xml or xlsx",
        AnswerKind::Triples => "table, nt, ttl, rdf, jsonld, nq, trig, n3, tsv, csv or xlsx",
    };
    Failure::usage(format!(
        "--results-format: these results can be {known}, but not `{}`",
        escape(name)
    ))
}

impl Format {
    fn named(name: &str, kind: AnswerKind) -> Option<Self> {
        let rows = TableFormat::from_extension(name).or_else(|| TableFormat::from_media_type(name));
        let triples = load::parse_format(name)
            .ok()
            .filter(|_| kind == AnswerKind::Triples);
        let table = name.eq_ignore_ascii_case("table").then_some(Self::Table);
        (table.or(triples.map(Self::Triples))).or(rows.map(Self::Rows))
    }
}

impl Printer {
    /// Lets `answer` evaluate `request` and print, but not outlast the request's limits. Then
    /// explains the request, if that was asked for.
    pub(super) fn within(self, request: &Request, answer: impl FnOnce(Self) -> Result) -> Result {
        let partial_file = self.output.partial_file().map(PathBuf::from);
        let explain = self.explain.clone();
        let outcome = forced_exit::run(request, partial_file, || answer(self));
        let explained = request
            .explanation()
            .map_or(Ok(()), |text| explain.write(&text));
        outcome.and(explained)
    }

    pub(super) fn results(
        mut self,
        results: QueryResults<'_>,
        prefixes: &Prefixes,
        mut progress: Progress,
    ) -> Result {
        match (results, self.format) {
            (QueryResults::Solutions(solutions), _) => {
                let variables = solutions.variables().to_vec();
                self.rows(variables, solutions.map(|row| Ok(row?)), prefixes, progress)
            }
            (QueryResults::Graph(triples), Format::Triples(format)) => {
                let triples = self.await_first(triples.map(|triple| Ok(triple?)), &mut progress)?;
                serialize::triples(format, &mut self.output, triples)?;
                self.output.finish()
            }
            (QueryResults::Graph(triples), _) => {
                let rows = triples.map(|triple| {
                    let triple = triple?;
                    Ok([
                        triple.subject.into(),
                        triple.predicate.into(),
                        triple.object,
                    ])
                });
                self.rows(
                    columns(&["subject", "predicate", "object"]),
                    rows,
                    prefixes,
                    progress,
                )
            }
            (QueryResults::Boolean(answer), Format::Rows(format)) => {
                progress.stop();
                format.write_boolean(&mut self.output, answer)?;
                match format {
                    TableFormat::Xlsx => self.output.finish(),
                    _ => self.line(""),
                }
            }
            (QueryResults::Boolean(answer), _) => {
                progress.stop();
                self.line(answer)
            }
        }
    }

    /// Prints a bare number, or for a spreadsheet a table with one cell.
    pub(super) fn count(self, count: u64) -> Result {
        let Format::Rows(format @ TableFormat::Xlsx) = self.format else {
            return self.line(count);
        };
        let count = Term::from(oxrdf::Literal::from(count));
        self.write_table(format, &columns(&["count"]), |table| {
            Ok(table.row([count].terms())?)
        })
    }

    fn line(mut self, text: impl std::fmt::Display) -> Result {
        writeln!(self.output, "{text}")?;
        self.output.finish()
    }

    pub(super) fn rows(
        mut self,
        variables: Vec<Variable>,
        rows: impl Iterator<Item = Result<impl TableRow>>,
        prefixes: &Prefixes,
        mut progress: Progress,
    ) -> Result {
        let rows = self.await_first(rows, &mut progress)?;
        let rows = rows.zip(1..).map(move |(row, count): (_, u64)| {
            if count.is_multiple_of(PROGRESS_ROWS) {
                progress.show_rows(count);
            }
            row
        });
        let Format::Rows(format) = self.format else {
            let header = variables
                .iter()
                .map(|name| escape(name.as_str()).into_owned());
            let mut table = Table::new(&mut self.output, header.collect());
            let prefixes = prefixes.clone().with_obo();
            for row in rows {
                table.push(row?.cells(&prefixes))?;
            }
            table.finish()?;
            return self.output.finish();
        };
        self.write_table(format, &variables, |table| {
            rows.into_iter()
                .try_for_each(|row| Ok(table.row(row?.terms())?))
        })
    }

    /// Whether rows are drawn as a table, and not written in a results format.
    pub(super) fn is_for_people(&self) -> bool {
        matches!(self.format, Format::Table)
    }

    /// Writes pairs in a results format, many times faster than [`rows`](Self::rows) would.
    pub(super) fn pairs(self, pairs: &PairTable, mut progress: Progress) -> Result {
        let Format::Rows(format) = self.format else {
            return Err(Failure::usage("pairs need a results format"));
        };
        if self.output.partial_file().is_none() {
            progress.stop();
        }
        self.write_table(format, &pairs.variables, move |table| {
            pairs.write(table, |rows| progress.show_rows_of(rows, pairs.len))
        })
    }

    /// Writes a whole table in `format`, with the rows that `fill` gives it.
    fn write_table(
        mut self,
        format: TableFormat,
        variables: &[Variable],
        fill: impl FnOnce(&mut TableWriter<&mut Output>) -> Result,
    ) -> Result {
        let mut table = TableWriter::new(format, &mut self.output, variables)?;
        table.as_written = self.as_written;
        fill(&mut table)?;
        let has_formula = table.has_formula();
        table.finish()?;
        if has_formula && self.output.is_file() {
            report::note(
                "some text starts with =, +, - or @, which a spreadsheet may run as a formula; \
                 for spreadsheets, use --results-format xlsx",
            );
        }
        match format {
            TableFormat::Json | TableFormat::Xml => self.line(""),
            _ => self.output.finish(),
        }
    }

    /// Waits for the first item, so that an answer which fails at once prints nothing.
    fn await_first<T, I: Iterator<Item = Result<T>>>(
        &self,
        items: I,
        progress: &mut Progress,
    ) -> Result<Peekable<I>> {
        let mut items = items.peekable();
        if let Some(failure) = items.next_if(Result::is_err) {
            failure?;
        }
        // A pipe may end at the terminal too, and a progress line would garble what it prints.
        if self.output.partial_file().is_none() {
            progress.stop();
        }
        Ok(items)
    }
}

pub(super) fn columns(names: &[&str]) -> Vec<Variable> {
    names.iter().copied().map(Variable::new_unchecked).collect()
}

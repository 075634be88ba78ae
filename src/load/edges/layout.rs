//! Works out an edge list's separator and columns from its name and its first rows.
//!
//! The first of these decides: the user's [`Columns`], a header, the suffix of a tool that has one
//! order, and which columns hold numbers. Where none does, the file is refused, or read in
//! CFPQ_Data's order with a warning.

use super::columns::{Columns, Header, Roles};
use super::record::{Record, Separator};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::report::{Findings, Repair, Skipped};

/// How many rows are looked at.
const SAMPLE_ROWS: usize = 100;

/// A header is looked for in this many rows. Those above it are a title.
const TITLE_ROWS: usize = 20;

const ADVICE: &str = "name the columns with `LoadOptions::with_columns`";

/// What a file's suffix says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Suffix {
    /// POCR's and FastMatrixCFPQ's `from to label [index]`.
    Solver,
    /// Soufflé's `from to`.
    Facts,
    Csv,
    Tsv,
    Txt,
}

impl Suffix {
    /// The stem of a file's name, and its suffix if that is one of an edge list.
    pub(super) fn of(path: &str) -> (&str, Option<Self>) {
        let mut name = path.rsplit(['/', '\\']).next().unwrap_or(path);
        while let Some((stem, suffix)) = name.rsplit_once('.') {
            name = stem;
            let suffix = match suffix.to_ascii_lowercase().as_str() {
                "gz" | "gzip" | "bz2" | "bzip2" | "xz" | "zst" | "zstd" => continue,
                "g" | "peg" | "vfg" | "dig" => Some(Self::Solver),
                "facts" => Some(Self::Facts),
                "csv" => Some(Self::Csv),
                "tsv" | "tab" => Some(Self::Tsv),
                "txt" => Some(Self::Txt),
                _ => None,
            };
            return (stem, suffix);
        }
        (name, None)
    }
}

pub(super) struct Layout {
    pub(super) separator: Separator,
    pub(super) roles: Roles,
    /// The column that says whether a row denies its edge.
    pub(super) negation: Option<usize>,
    /// No row may have more fields.
    pub(super) width: usize,
    /// Empty if there is none.
    pub(super) header: Vec<String>,
    /// The byte and the line at which the header is, or else the first edge.
    pub(super) start: (usize, u64),
}

struct SampleRow {
    fields: Vec<String>,
    start: (usize, u64),
}

/// The first rows as one separator splits them, without comments and blank rows.
struct Sample {
    separator: Separator,
    rows: Vec<SampleRow>,
}

/// `head` is the start of a file. `None` if neither its suffix nor its rows make it an edge list.
pub(super) fn find(
    head: &str,
    is_complete: bool,
    suffix: Option<Suffix>,
    columns: Option<&Columns>,
    findings: &Findings,
) -> Result<Option<Layout>> {
    let tab = match suffix {
        Some(Suffix::Solver) => None,
        Some(Suffix::Facts) => Some(Separator::BareTab),
        _ => Some(Separator::Byte(b'\t')),
    };
    let others = [b',', b';', b'|'].map(Separator::Byte);
    let separators = tab.into_iter().chain(others).chain([Separator::Spaces]);
    let samples: Vec<_> = (separators.map(|it| Sample::take(head, is_complete, it))).collect();
    let names = match columns {
        Some(Columns::ByName(names)) => Some(names),
        _ => None,
    };
    let headers = samples.iter().filter_map(|it| it.with_header(names));
    let layout = match (headers.min_by_key(|layout| layout.start), columns) {
        (Some(layout), Some(Columns::InOrder(roles, _))) => Layout {
            roles: roles.clone(),
            ..layout
        },
        (Some(layout), _) => check_header(layout, columns.is_some(), findings)?,
        (None, Some(Columns::ByName(_))) => {
            return Err(Fault::invalid(format!(
                "none of the first {TITLE_ROWS} rows is a header with the names that were given"
            )));
        }
        (None, _) => {
            // Of those that split the most rows, the first.
            let split = |it: &&Sample| it.rows.iter().filter(|row| row.fields.len() > 1).count();
            let sample = samples
                .iter()
                .rev()
                .max_by_key(split)
                .unwrap_or(&samples[0]);
            let (roles, width) = match columns {
                Some(Columns::InOrder(roles, width)) => (roles.clone(), *width),
                _ => match sample.order(suffix, findings)? {
                    Some(roles) => (roles.clone(), roles.used().count()),
                    None => return Ok(None),
                },
            };
            sample.layout(roles, width, sample.rows.first())
        }
    };
    Ok(Some(layout))
}

fn check_header(layout: Layout, is_given: bool, findings: &Findings) -> Result<Layout> {
    let (header, roles) = (Header::new(&layout.header), &layout.roles);
    if let Some(column) = roles.used().find(|&column| header.is_repeated(column)) {
        let name = excerpt(&layout.header[column]);
        let message = format!("two columns are named `{name}`; {ADVICE}");
        return Err(Fault::invalid(message).on_line(layout.start.1));
    }
    if roles.label.is_none() && !is_given {
        let named = (0..).zip(&layout.header).filter(|(_, it)| !it.is_empty());
        let others = named.filter(|(column, _)| !roles.used().any(|used| used == *column));
        others.for_each(|(_, name)| findings.skip(Skipped::Column, name));
    }
    Ok(layout)
}

impl Sample {
    fn take(head: &str, is_complete: bool, separator: Separator) -> Self {
        let (mut rows, mut record, (mut at, mut line)) = (Vec::new(), Record::default(), (0, 1));
        while rows.len() < SAMPLE_ROWS && at < head.len() {
            let text = &head[at..];
            // Excel reads `sep=;` as the choice of a separator.
            let is_comment = text.trim_start_matches([' ', '\t']).starts_with('#')
                || (at == 0 && text.starts_with("sep="));
            // A quote in a comment opens nothing.
            let split_by = if is_comment {
                Separator::BareTab
            } else {
                separator
            };
            if !matches!(record.split(text, is_complete, split_by), Ok(true)) {
                break;
            }
            let fields = (0..record.width()).map(|it| record.field(text, it).into_owned());
            let (fields, start): (Vec<_>, _) = (fields.collect(), (at, line));
            if !is_comment && !fields.iter().all(String::is_empty) {
                rows.push(SampleRow { fields, start });
            }
            (at, line) = (at + record.length, line + record.lines);
        }
        Self { separator, rows }
    }

    fn layout(&self, roles: Roles, width: usize, first: Option<&SampleRow>) -> Layout {
        Layout {
            separator: self.separator,
            roles,
            negation: None,
            width,
            header: Vec::new(),
            start: first.map_or((0, 1), |row| row.start),
        }
    }

    fn with_header(&self, names: Option<&Roles<String>>) -> Option<Layout> {
        let mut rows = self.rows.iter().take(TITLE_ROWS).enumerate();
        rows.find_map(|(index, row)| {
            let (header, width) = (Header::new(&row.fields), row.fields.len());
            let roles = header.roles(names)?;
            // `source` and `target` may be nodes, and `from` and `to` words of a title.
            let is_prose = self.separator == Separator::Spaces && roles.used().count() < width;
            let is_below_edges = self.rows[..index].iter().any(|it| it.fields.len() == width);
            let is_doubtful = is_prose || (roles.label.is_none() && is_below_edges);
            (names.is_some() || !is_doubtful).then(|| Layout {
                negation: header.negation(),
                header: row.fields.clone(),
                ..self.layout(roles, width, Some(row))
            })
        })
    }

    /// The order of the columns where there is no header.
    fn order(&self, suffix: Option<Suffix>, findings: &Findings) -> Result<Option<Roles>> {
        let order = |to, label, index| Roles {
            from: 0,
            to,
            label,
            index,
        };
        let Some(first) = self.rows.first() else {
            return Ok((suffix == Some(Suffix::Facts)).then(|| order(1, None, None)));
        };
        // A row that lacks a field is refused when it is read, with its own line.
        let numbers = |rows: &[SampleRow], column: usize| {
            let mut fields = rows.iter().filter_map(|row| row.fields.get(column));
            fields.all(|it| it.ends_with(|c: char| c.is_ascii_digit()) && it.parse::<f64>().is_ok())
        };
        let numeric = [0, 1, 2].map(|column| numbers(&self.rows, column));
        let has_unknown_header = !numeric[0] && self.rows.len() > 1 && numbers(&self.rows[1..], 0);
        let is_like_cfpq_data =
            self.separator == Separator::Spaces && !has_unknown_header && numeric != [true; 3];
        let line = first.start.1;
        Ok(Some(match (suffix, first.fields.len(), numeric) {
            (Some(Suffix::Facts), 2, _) | (_, 2, [true, true, _]) => order(1, None, None),
            (Some(Suffix::Facts), ..) => return Err(unknown_order(first)),
            (_, 3 | 4, [true, true, false]) => order(1, Some(2), Some(3)),
            (_, 3, [true, false, true]) => order(2, Some(1), None),
            (Some(Suffix::Solver), 3 | 4, _) if !has_unknown_header => order(1, Some(2), Some(3)),
            (Some(suffix @ (Suffix::Csv | Suffix::Txt)), 3, _) if is_like_cfpq_data => {
                let (name, roles) = match suffix {
                    Suffix::Csv => ("from to label", order(1, Some(2), None)),
                    _ => ("from label to", order(2, Some(1), None)),
                };
                let message = format!(
                    "the rows do not tell the order of the columns ({ADVICE}), \
                     read as CFPQ_Data's `{name}`"
                );
                findings.warn(Repair::ColumnOrder, || (Some(line), message))?;
                roles
            }
            (Some(_), ..) => return Err(unknown_order(first)),
            (None, ..) => return Ok(None),
        }))
    }
}

fn unknown_order(first: &SampleRow) -> Fault {
    let row = excerpt(&first.fields.join(" | "));
    let message = format!(
        "this is not RDF, and as an edge list the order of its columns cannot be told from \
         `{row}`; add a header such as `source,target,label`, or {ADVICE}"
    );
    Fault::not_rdf(message).on_line(first.start.1)
}

//! Edge lists: the graphs of other solvers, Soufflé's facts, and tables with a header.
//!
//! `layout` works out from the first rows which `columns` hold an edge's ends and its label.
//! [`EdgeList`] then splits each row into a `record`, and names its parts by
//! [`edge_names`](crate::edge_names). It lends each triple from buffers that it reuses.

mod columns;
mod layout;
mod prefixes;
mod record;
#[cfg(test)]
mod tests;

use oxrdf::{GraphNameRef, NamedNodeRef, QuadRef};

pub(crate) use self::columns::Columns;
use self::layout::{Layout, Suffix};
use self::prefixes::LabelPrefixes;
use self::record::{Record, Separator};
use super::error::{Fault, Result, excerpt};
use super::input::Input;
use super::limits::check_token;
use super::report::{Findings, Repair, Skipped};
use crate::edge_names::{self, INDEXED, LABEL_NAMESPACE, LABEL_PREFIX, NODE_NAMESPACE};

/// The header and the sample are looked for in this much text. SSSOM's comments can be long.
const HEAD_BYTES: usize = 1 << 20;

pub(super) struct EdgeList<'a> {
    input: Input<'a>,
    record: Record,
    /// The line at which `record` starts.
    line: u64,
    reader: RowReader,
}

/// Makes the IRIs of an edge from a row, and keeps those of the last one.
pub(super) struct RowReader {
    layout: Layout,
    /// The label of every edge, if no column holds one.
    stem: String,
    prefixes: LabelPrefixes,
    findings: Findings,
    from: String,
    label: String,
    to: String,
}

/// Whether the file `name`, which claims no other format, is an edge list. Consumes nothing.
pub(super) fn recognise(
    input: &mut Input<'_>,
    name: &str,
    columns: Option<&str>,
    findings: &Findings,
) -> Result<Option<RowReader>> {
    let columns = columns.map(str::parse::<Columns>).transpose();
    let columns = columns.map_err(|cause| Fault::invalid(format!("as its columns, {cause}")))?;
    let (stem, suffix) = Suffix::of(name);
    if columns.is_none() && starts_like_rdf(input.rest()) {
        return Ok(None);
    }
    while !input.is_complete() && input.rest().len() < HEAD_BYTES {
        input.extend()?;
    }
    let (head, is_complete) = (input.rest(), input.is_complete());
    if columns.is_none() && starts_like_rdf(head) {
        return Ok(None);
    }
    let Some(layout) = layout::find(head, is_complete, suffix, columns.as_ref(), findings)? else {
        return Ok(None);
    };
    findings.prefix("node", NODE_NAMESPACE);
    findings.prefix(LABEL_PREFIX, LABEL_NAMESPACE);
    let lacks_mark = layout.roles.index.is_some() && !stem.ends_with(INDEXED);
    Ok(Some(RowReader {
        stem: [stem, if lacks_mark { INDEXED } else { "" }].concat(),
        prefixes: LabelPrefixes::new(&head[..layout.start.0]),
        layout,
        findings: findings.clone(),
        from: String::new(),
        label: String::new(),
        to: String::new(),
    }))
}

/// RDF loads under any suffix. Its first word is an IRI, a blank node, a bracket or a keyword.
fn starts_like_rdf(head: &str) -> bool {
    let mut lines = head.split(['\n', '\r']).map(str::trim);
    let Some(line) = lines.find(|line| !line.is_empty() && !line.starts_with('#')) else {
        return false;
    };
    let word = line.split(|c: char| !c.is_ascii_alphabetic()).next();
    let is_keyword = |keyword| word.is_some_and(|word| word.eq_ignore_ascii_case(keyword));
    let is_directive = ["prefix", "base", "graph", "version"]
        .into_iter()
        .any(is_keyword)
        && (line.contains(['<', '"', '\'', '{']) || word == Some(line) || line.ends_with(':'));
    is_directive
        || line.starts_with(['<', '@', '{', '[', '('])
        || line.starts_with("_:")
        || line.ends_with(" .")
}

impl<'a> EdgeList<'a> {
    pub(super) fn new(mut input: Input<'a>, reader: RowReader) -> Self {
        let (start, line) = reader.layout.start;
        input.consume(start);
        Self {
            input,
            record: Record::default(),
            line,
            reader,
        }
    }

    /// Moves to the next edge, if there is one.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool> {
        self.try_to_advance().map_err(|it| it.on_line(self.line))
    }

    #[inline]
    fn try_to_advance(&mut self) -> Result<bool> {
        loop {
            let (text, is_complete) = (self.input.rest(), self.input.is_complete());
            if text.is_empty() && is_complete {
                return Ok(false);
            } else if !(self.record).split(text, is_complete, self.reader.layout.separator)? {
                check_token(text.len())?;
                self.input.extend()?;
                continue;
            }
            check_token(self.record.length)?;
            let is_edge = self.reader.read(&self.record, text, self.line)?;
            self.input.consume(self.record.length);
            self.line += self.record.lines;
            if is_edge {
                return Ok(true);
            }
        }
    }

    /// The edge that [`Self::advance`] has moved to.
    #[inline]
    pub(super) fn quad(&self) -> QuadRef<'_> {
        let RowReader {
            from, label, to, ..
        } = &self.reader;
        let [from, label, to] = [from, label, to].map(|iri| NamedNodeRef::new_unchecked(iri));
        QuadRef::new(from, label, to, GraphNameRef::DefaultGraph)
    }
}

impl RowReader {
    /// Takes the edge of a row. Returns false for a row that has none.
    #[inline]
    fn read(&mut self, record: &Record, text: &str, line: u64) -> Result<bool> {
        let Layout { roles, header, .. } = &self.layout;
        let field = |column| record.field(text, column);
        let (from, to) = (field(roles.from), field(roles.to));
        let label = roles.label.map_or(self.stem.as_str().into(), field);
        let is_whole = !from.is_empty() && !to.is_empty() && !label.is_empty();
        // In a table, a node's name may start with `#`.
        let is_comment = text
            .trim_start_matches([' ', '\t'])
            .strip_prefix('#')
            .is_some_and(|rest| {
                !is_whole || rest.starts_with(' ') || self.layout.separator == Separator::Spaces
            });
        let is_blank = !is_whole && (0..record.width()).all(|column| field(column).is_empty());
        // Files that were joined repeat their header.
        let is_header = header.get(roles.from).is_some_and(|name| *name == from)
            && (0..)
                .zip(header)
                .all(|(column, name)| *name == field(column));
        if is_comment || is_blank || is_header {
            return Ok(false);
        } else if !is_whole {
            let lacking = [(&from, "source"), (&to, "target"), (&label, "label")];
            let lacking = lacking.iter().find(|(field, _)| field.is_empty());
            let problem = format!("has no {}", lacking.map_or("", |(_, role)| role));
            return Err(bad_row(&text[..record.length], &problem));
        } else if record.width() > self.layout.width {
            let problem = format!("has more than {} fields", self.layout.width);
            return Err(bad_row(&text[..record.length], &problem));
        } else if let Some(negation) = self.layout.negation.map(field)
            && ["not", "true"]
                .iter()
                .any(|it| negation.eq_ignore_ascii_case(it))
        {
            (self.findings).skip(Skipped::NegatedRow, &line.to_string());
            return Ok(false);
        }

        for (name, iri) in [(&from, &mut self.from), (&to, &mut self.to)] {
            iri.clear();
            edge_names::push_node(without_brackets(name), iri);
        }
        self.label.clear();
        if !self.prefixes.expand(&label, &mut self.label) {
            edge_names::push_label(without_brackets(&label), &mut self.label);
        }
        // As in POCR, an index is 0 unless it is given, and only a label in `_i` has one.
        let index = roles.index.map(field).unwrap_or_default();
        let index = index.trim_start_matches('0');
        if label.ends_with(INDEXED) && self.label.starts_with(LABEL_NAMESPACE) {
            edge_names::push_index(if index.is_empty() { "0" } else { index }, &mut self.label);
        } else if !index.is_empty() {
            self.findings.warn(Repair::UnusedIndex, || {
                let label = excerpt(&label);
                let message = format!("`{label}` has an index but does not end in `_i`, ignored");
                (Some(line), message)
            })?;
        }
        Ok(true)
    }
}

/// `<http://…>` is written for `http://…` by SPARQL's TSV.
#[inline]
fn without_brackets(name: &str) -> &str {
    let inner = name.strip_prefix('<').and_then(|it| it.strip_suffix('>'));
    inner.filter(|it| edge_names::is_iri(it)).unwrap_or(name)
}

fn bad_row(row: &str, problem: &str) -> Fault {
    let row = excerpt(row.trim()).replace('\t', " ");
    Fault::invalid(format!("the row `{row}` {problem}"))
}

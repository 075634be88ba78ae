//! Tables of results. In every format, a row is the bytes of its terms with fixed text around them.
//!
//! A term's bytes depend on neither its row nor its column. So a caller whose terms recur can
//! [`encode`](TableWriter::encode) each once, and write rows at the speed of copying.

use std::io::{self, Write};

use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxrdf::{Literal, LiteralRef, TermRef, Variable};

use super::terms;
use super::xlsx::{self, Workbook};
use crate::edge_names::AsWritten;
use crate::text::escape;

/// Rows are gathered up to this size, since most writers are slow on pieces of a few bytes.
const BATCH_BYTES: usize = 16 << 10;

/// The W3C's four formats of results, and one for spreadsheets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TableFormat {
    Json,
    Xml,
    Csv,
    Tsv,
    Xlsx,
}

impl TableFormat {
    pub(crate) const ALL: [Self; 5] = [Self::Json, Self::Xml, Self::Csv, Self::Tsv, Self::Xlsx];

    pub(crate) fn standard(self) -> Option<QueryResultsFormat> {
        match self {
            Self::Json => Some(QueryResultsFormat::Json),
            Self::Xml => Some(QueryResultsFormat::Xml),
            Self::Csv => Some(QueryResultsFormat::Csv),
            Self::Tsv => Some(QueryResultsFormat::Tsv),
            Self::Xlsx => None,
        }
    }

    pub(crate) fn from_extension(suffix: &str) -> Option<Self> {
        let is_xlsx = suffix.eq_ignore_ascii_case("xlsx");
        Self::of(QueryResultsFormat::from_extension(suffix), is_xlsx)
    }

    pub(crate) fn from_media_type(media_type: &str) -> Option<Self> {
        let essence = media_type.split(';').next()?.trim();
        let is_xlsx = essence.eq_ignore_ascii_case(xlsx::MEDIA_TYPE);
        Self::of(QueryResultsFormat::from_media_type(media_type), is_xlsx)
    }

    fn of(standard: Option<QueryResultsFormat>, is_xlsx: bool) -> Option<Self> {
        let found = Self::ALL.into_iter().find(|it| it.standard() == standard);
        found.filter(|_| standard.is_some() || is_xlsx)
    }

    pub(crate) fn media_type(self) -> &'static str {
        (self.standard()).map_or(xlsx::MEDIA_TYPE, QueryResultsFormat::media_type)
    }

    /// Writes the answer to an `ASK`.
    pub(crate) fn write_boolean(self, out: impl Write, answer: bool) -> io::Result<()> {
        if let Some(format) = self.standard() {
            let serializer = QueryResultsSerializer::from_format(format);
            return (serializer.serialize_boolean_to_writer(out, answer)).map(drop);
        }
        let mut table = TableWriter::new(self, out, &[Variable::new_unchecked("answer")])?;
        table.row([Some(Literal::from(answer).as_ref().into())])?;
        table.finish()
    }
}

/// Writes one table. Nothing is complete before [`finish`](Self::finish).
pub(crate) struct TableWriter<W> {
    format: TableFormat,
    out: W,
    /// What the JSON and XML formats put before a term of each column.
    column_names: Vec<String>,
    batch: Vec<u8>,
    rows: u64,
    /// Takes the batches in place of `out`, for XLSX.
    workbook: Option<Box<Workbook>>,
    has_formula: bool,
    pub(crate) as_written: AsWritten,
}

impl<W: Write> TableWriter<W> {
    pub(crate) fn new(format: TableFormat, out: W, columns: &[Variable]) -> io::Result<Self> {
        // No format needs to escape a variable's name.
        let each = |before: &'static str, after: &'static str| {
            (columns.iter()).map(move |name| [before, name.as_str(), after].concat())
        };
        let list = |before, after, comma| each(before, after).collect::<Vec<_>>().join(comma);
        let (header, column_names): (&[&str], _) = match format {
            TableFormat::Json => (
                &[
                    r#"{"head":{"vars":["#,
                    &list("\"", "\"", ","),
                    r#"]},"results":{"bindings":["#,
                ],
                each("\"", "\":").collect(),
            ),
            TableFormat::Xml => (
                &[
                    r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#"><head>"#,
                    &list("<variable name=\"", "\"/>", ""),
                    "</head><results>",
                ],
                each("<binding name=\"", "\">").collect(),
            ),
            TableFormat::Csv => (&[&list("", "", ","), "\r\n"], Vec::new()),
            TableFormat::Tsv => (&[&list("?", "", "\t"), "\n"], Vec::new()),
            TableFormat::Xlsx => (&[&xlsx::sheet_start(columns)], Vec::new()),
        };
        let mut batch = Vec::with_capacity(1024);
        (header.iter()).for_each(|piece| batch.extend_from_slice(piece.as_bytes()));
        let is_xlsx = format == TableFormat::Xlsx;
        Ok(Self {
            format,
            out,
            column_names,
            batch,
            rows: 0,
            workbook: is_xlsx.then(|| Box::new(Workbook::new())),
            has_formula: false,
            as_written: AsWritten::None,
        })
    }

    /// Appends to `bytes` what stands for `term` in an [`encoded_row`](Self::encoded_row).
    pub(crate) fn encode(&mut self, term: TermRef<'_>, bytes: &mut Vec<u8>) -> io::Result<()> {
        let name = self.as_written.name(term);
        let term = (name.as_deref()).map_or(term, |it| LiteralRef::new_simple_literal(it).into());
        match self.format {
            TableFormat::Json => terms::json(term, bytes),
            TableFormat::Xml => terms::xml(term, bytes)?,
            TableFormat::Xlsx => xlsx::cell(term, bytes)?,
            TableFormat::Csv | TableFormat::Tsv => {
                self.has_formula |= xlsx::looks_like_formula(term);
                match (self.format, &name) {
                    (TableFormat::Csv, _) => terms::csv(term, bytes),
                    (_, Some(name)) => bytes.extend_from_slice(escape(name).as_bytes()),
                    _ => terms::tsv(term, bytes),
                }
            }
        }
        Ok(())
    }

    /// Writes a row that has one term, or none, for each column.
    pub(crate) fn row<'t>(
        &mut self,
        terms: impl IntoIterator<Item = Option<TermRef<'t>>>,
    ) -> io::Result<()> {
        self.write_row(terms, Self::encode)
    }

    /// Like [`row`](Self::row), with terms that have been through [`encode`](Self::encode).
    #[inline]
    pub(crate) fn encoded_row<'t>(
        &mut self,
        terms: impl IntoIterator<Item = Option<&'t [u8]>>,
    ) -> io::Result<()> {
        self.write_row(terms, |_, bytes, batch| batch.write_all(bytes))
    }

    #[inline]
    fn write_row<T>(
        &mut self,
        terms: impl IntoIterator<Item = Option<T>>,
        write: impl Fn(&mut Self, T, &mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        let terms = (0_usize..).zip(terms);
        match self.format {
            TableFormat::Csv | TableFormat::Tsv => {
                let is_csv = self.format == TableFormat::Csv;
                for (column, term) in terms {
                    if column > 0 {
                        batch.push(if is_csv { b',' } else { b'\t' });
                    }
                    term.map_or(Ok(()), |term| write(self, term, &mut batch))?;
                }
                if is_csv {
                    batch.push(b'\r');
                }
                batch.push(b'\n');
            }
            TableFormat::Json => {
                if self.rows > 0 {
                    batch.push(b',');
                }
                batch.push(b'{');
                let start = batch.len();
                for (column, term) in terms.filter_map(|(column, term)| Some((column, term?))) {
                    if batch.len() > start {
                        batch.push(b',');
                    }
                    batch.extend_from_slice(self.column_names[column].as_bytes());
                    write(self, term, &mut batch)?;
                }
                batch.push(b'}');
            }
            TableFormat::Xml => {
                batch.extend_from_slice(b"<result>");
                for (column, term) in terms.filter_map(|(column, term)| Some((column, term?))) {
                    batch.extend_from_slice(self.column_names[column].as_bytes());
                    write(self, term, &mut batch)?;
                    batch.extend_from_slice(b"</binding>");
                }
                batch.extend_from_slice(b"</result>");
            }
            TableFormat::Xlsx => {
                xlsx::check_rows(self.rows + 1)?;
                batch.extend_from_slice(b"<row>");
                for (_, term) in terms {
                    match term {
                        Some(term) => write(self, term, &mut batch)?,
                        None => batch.extend_from_slice(b"<c/>"),
                    }
                }
                batch.extend_from_slice(b"</row>");
            }
        }
        self.batch = batch;
        self.rows += 1;
        if self.batch.len() >= BATCH_BYTES {
            self.write_batch()?;
        }
        Ok(())
    }

    fn write_batch(&mut self) -> io::Result<()> {
        match &mut self.workbook {
            Some(workbook) => workbook.extend_sheet(&self.batch)?,
            None => self.out.write_all(&self.batch)?,
        }
        self.batch.clear();
        Ok(())
    }

    /// Whether this is CSV or TSV, and has text that a spreadsheet would run as a formula.
    pub(crate) fn has_formula(&self) -> bool {
        self.has_formula
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.batch.extend_from_slice(match self.format {
            TableFormat::Json => b"]}}",
            TableFormat::Xml => b"</results></sparql>",
            TableFormat::Csv | TableFormat::Tsv => b"",
            TableFormat::Xlsx => xlsx::SHEET_END,
        });
        self.write_batch()?;
        (self.workbook).map_or(Ok(()), |workbook| workbook.finish(self.out))
    }
}

#[cfg(test)]
mod tests {
    use oxigraph::io::{RdfFormat, RdfParser};
    use oxigraph::sparql::results::{QueryResultsParser, SliceQueryResultsParserOutput};
    use oxrdf::Term;

    use super::*;

    /// Oxigraph writes these correctly in every format.
    const ORDINARY: &str = r#"<http://e.org/a?b&c='d'>, _:b, "", " é<&>'\"\\ ", "a\tb\nc", "x"@en,
        "x"@ar--rtl, 1, -1.5, .5e-3, 1.e3, true, "1"^^xsd:boolean, "1."^^xsd:decimal, "e1"^^xsd:double,
        "1"^^xsd:double, "+"^^xsd:integer, "x"^^<urn:a&b>, <<( _:b <urn:p> <<( <urn:s> <urn:p> 1 )>> )>>"#;
    const TRICKY: &str = r#"<urn:x:Washington,_D.C.>, "a\r\nb", <<( <urn:a,b> <urn:p> "a\n\"" )>>"#;

    fn terms(objects: &str) -> Vec<Term> {
        let turtle = format!("PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> [] a {objects} .");
        let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle);
        quads.map(|quad| quad.unwrap().object).collect()
    }

    fn columns() -> [Variable; 3] {
        ["a", "b", "c"].map(Variable::new_unchecked)
    }

    /// The same in both ways of writing a row.
    fn written(format: TableFormat, terms: &[Term]) -> Vec<u8> {
        let (mut direct, mut encoded) = (Vec::new(), Vec::new());
        let mut first = TableWriter::new(format, &mut direct, &columns()).unwrap();
        let mut second = TableWriter::new(format, &mut encoded, &columns()).unwrap();
        for term in terms {
            let mut bytes = Vec::new();
            second.encode(term.as_ref(), &mut bytes).unwrap();
            let (term, bytes) = (Some(term.as_ref()), Some(&*bytes));
            first.row([None, term, term]).unwrap();
            second.encoded_row([None, bytes, bytes]).unwrap();
        }
        first.finish().and(second.finish()).unwrap();
        assert_eq!(direct, encoded, "{format:?}");
        direct
    }

    #[test]
    fn ordinary_terms_are_written_as_oxigraph_writes_them() {
        let (terms, columns) = (vec![terms(ORDINARY); 100].concat(), columns());
        for format in TableFormat::ALL {
            let ours = written(format, &terms);
            let Some(standard) = format.standard() else {
                continue;
            };
            let mut theirs = QueryResultsSerializer::from_format(standard)
                .serialize_solutions_to_writer(Vec::new(), columns.to_vec())
                .unwrap();
            for term in &terms {
                (theirs.serialize([(&columns[1], term), (&columns[2], term)])).unwrap();
            }
            let theirs = theirs.finish().unwrap();
            assert_eq!(String::from_utf8(ours), String::from_utf8(theirs));
        }
    }

    #[test]
    fn tricky_terms_are_read_back() {
        let terms = terms(TRICKY);
        for format in [TableFormat::Json, TableFormat::Xml, TableFormat::Tsv] {
            let bytes = written(format, &terms);
            assert!(!bytes.contains(&b'\r'));
            let parser = QueryResultsParser::from_format(format.standard().unwrap());
            let Ok(SliceQueryResultsParserOutput::Solutions(rows)) = parser.for_slice(&bytes)
            else {
                panic!("{format:?} has no rows");
            };
            let read: Vec<_> = rows.map(|row| row.unwrap()["c"].clone()).collect();
            assert_eq!(read, terms);
        }
    }

    #[test]
    fn in_csv_each_term_is_one_field() {
        let fields = [
            "\"urn:x:Washington,_D.C.\"",
            "\"a\r\nb\"",
            "\"urn:a,b urn:p a\n\"\"\"",
        ];
        let rows = fields.map(|field| format!(",{field},{field}\r\n"));
        let csv = String::from_utf8(written(TableFormat::Csv, &terms(TRICKY))).unwrap();
        assert_eq!(csv, format!("a,b,c\r\n{}", rows.concat()));
    }
}

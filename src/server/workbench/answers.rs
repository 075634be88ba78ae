//! A query's answer as the workbench wants it: a page, a count, or a file.

use std::iter;
use std::time::{Duration, Instant};

use axum::http::HeaderValue;
use axum::http::header::CONTENT_DISPOSITION;
use oxigraph::model::{Literal, Term};
use oxigraph::sparql::{QueryEvaluationError, QueryResults};
use serde_json::{Value, json};

use super::write_json;
use crate::database::Request;
use crate::diagnostic::naming_flags;
use crate::server::error::HttpError;
use crate::server::negotiation::Accept;
use crate::server::parameters::Parameters;
use crate::server::protocol::write_results;
use crate::server::workers::Reply;
use crate::sparql::term_json;

const PAGE_ROWS: usize = 100;
/// A page ends early once its literals are this long, as those of long paths are.
const PAGE_BYTES: usize = 4 << 20;
/// A count that nobody asked for stops after this long, and gives a lower bound.
const BRIEF_COUNT: Duration = Duration::from_secs(2);

type Cells = Result<Vec<Option<Term>>, QueryEvaluationError>;

/// Any form of answer, seen as a table.
struct TabularAnswer {
    form: &'static str,
    columns: Vec<String>,
    rows: Box<dyn Iterator<Item = Cells>>,
}

impl From<QueryResults<'static>> for TabularAnswer {
    fn from(results: QueryResults<'static>) -> Self {
        match results {
            QueryResults::Solutions(solutions) => Self {
                form: "solutions",
                columns: (solutions.variables().iter().map(|it| it.as_str().into())).collect(),
                rows: Box::new(solutions.map(|solution| Ok(solution?.values().to_vec()))),
            },
            QueryResults::Boolean(value) => Self {
                form: "boolean",
                columns: vec!["answer".into()],
                rows: Box::new(iter::once(Ok(vec![Some(Literal::from(value).into())]))),
            },
            QueryResults::Graph(triples) => Self {
                form: "graph",
                columns: vec!["subject".into(), "predicate".into(), "object".into()],
                rows: Box::new(triples.map(|triple| {
                    let triple = triple?;
                    let terms = [
                        triple.subject.into(),
                        triple.predicate.into(),
                        triple.object,
                    ];
                    Ok(terms.map(Some).into())
                })),
            },
        }
    }
}

/// The rows of `query` from `offset` on, as far as a page goes. The rest is never computed.
pub(super) fn page(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let offset = form.required("offset")?.parse();
    let offset: usize = offset.map_err(HttpError::bad_request)?;
    let started = Instant::now();
    let table = TabularAnswer::from(request.query(form.required("query")?)?);
    let (mut rows, mut bytes, mut more) = (Vec::new(), 0, false);
    for (index, row) in table.rows.enumerate() {
        let row = row?;
        more = rows.len() == PAGE_ROWS || bytes > PAGE_BYTES;
        if more {
            break;
        }
        if index >= offset {
            for cell in &row {
                if let Some(Term::Literal(literal)) = cell {
                    bytes += literal.value().len();
                }
            }
            let cells = row
                .iter()
                .map(|cell| Some(term_json(cell.as_ref()?.into())));
            rows.push(cells.collect::<Value>());
        }
    }
    let page = json!({
        "form": table.form,
        "columns": table.columns,
        "rows": rows,
        "more": more,
        "seconds": started.elapsed().as_secs_f64(),
        "warnings": Vec::from_iter(request.warnings().iter().map(naming_flags)),
    });
    write_json(reply, &page)
}

/// The number of rows of `query`: of all if `all` is given, else of those that come quickly.
pub(super) fn count(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let (rows, complete) = count_rows(request, form.required("query")?, !form.has("all"))?;
    write_json(reply, &json!({ "rows": rows, "complete": complete }))
}

/// What `--explain` prints for `query`, after the rows that come quickly.
pub(super) fn explain(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let request = request.clone().with_explanation();
    let (_, complete) = count_rows(&request, form.required("query")?, true)?;
    let plan = request.explanation();
    write_json(reply, &json!({ "plan": plan, "complete": complete }))
}

/// The number of rows that were read, and whether that is all of them.
fn count_rows(request: &Request, query: &str, brief: bool) -> Result<(u64, bool), HttpError> {
    let table = TabularAnswer::from(request.query(query)?);
    let (mut rows, mut complete) = (0_u64, true);
    let mut first_row = None;
    for row in table.rows {
        row?;
        if brief && first_row.get_or_insert_with(Instant::now).elapsed() > BRIEF_COUNT {
            complete = false;
            break;
        }
        rows += 1;
    }
    Ok((rows, complete))
}

/// The whole answer in the media type `format`, which the browser streams to a file with `suffix`.
pub(super) fn download(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let suffix = form.required("suffix")?;
    if !suffix.chars().all(|c| c.is_ascii_alphanumeric()) {
        return Err(HttpError::bad_request("`suffix` is not a file's suffix"));
    }
    let disposition = HeaderValue::try_from(format!("attachment; filename=results.{suffix}"));
    let disposition = disposition.map_err(HttpError::bad_request)?;
    reply.set_header(CONTENT_DISPOSITION, disposition);
    // A browser sends a form's line breaks as CRLF, which would change a literal of several lines.
    let query = form.required("query")?.replace("\r\n", "\n");
    write_results(
        request.prepare(&query)?.answer()?,
        &Accept::parse(form.required("format")?),
        reply,
    )
}

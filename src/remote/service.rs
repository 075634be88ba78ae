//! The solutions of a `SERVICE`, whole or not at all.

use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::results::SelectResults;
use super::{Client, RemoteError, Result};

/// Virtuoso never sends more rows than this, whatever its settings.
const HARD_CAP: u64 = 1 << 20;

/// Caps on rows are round numbers. An answer of such a size is counted, though no header warns of it.
const ROUND_NUMBER: u64 = 100;

pub(crate) fn select(
    client: &Client,
    pattern: &GraphPattern,
    base_iri: Option<&str>,
) -> Result<SelectResults> {
    let prologue = base_iri.map_or(String::new(), |iri| format!("BASE <{iri}>\n"));
    let select = Query::Select {
        dataset: None,
        pattern: pattern.clone(),
        base_iri: None,
    };
    let results = client.select(&format!("{prologue}{select}"))?;
    let rows = results.rows.len() as u64;
    let is_capped = results.is_at_cap || rows.abs_diff(HARD_CAP) <= 1;
    if is_capped || (rows > 0 && rows.is_multiple_of(ROUND_NUMBER)) {
        let of_all = match client.count(&prologue, "", &select.to_string()) {
            Ok(count) if count <= rows => return Ok(results),
            Ok(count) => format!(" of {count}"),
            Err(error @ RemoteError::Interrupted(_)) => return Err(error),
            Err(_) if is_capped => String::new(),
            Err(_) => return Ok(results),
        };
        let message =
            format!("the server stopped at its limit of {rows} rows{of_all}; ask it for fewer");
        return Err(RemoteError::Incomplete(message));
    }
    Ok(results)
}

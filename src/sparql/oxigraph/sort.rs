//! Two workarounds for `ORDER BY` in Oxigraph 0.5 (spareval 0.2).
//!
//! **A sort on the store cannot be stopped.** Oxigraph never looks at its cancellation token while
//! it compares rows. On our own [`Dataset`](crate::sparql::Dataset) each comparison passes a
//! checkpoint, but reading is slower there. So a plain query starts on the store, and starts again
//! on our dataset once it is about to sort many rows. This can go when sorts heed the token.
//!
//! **A sort can panic.** Oxigraph compares numbers by value, and a number with a string by their
//! text: `9 < 10 < "5" < 9`. The standard library panics when it notices such a cycle, and the
//! panic's text is the only sign of its cause. This can go when Oxigraph's order is total.

use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use oxigraph::sparql::SparqlEvaluator;

use super::checkpoints::SORT_CHECKPOINT;
use crate::budget::{Budget, catch, throw};

/// Oxigraph sorts this many rows in a fraction of a second.
const MAX_UNSTOPPABLE_ROWS: isize = 20_000;

/// Starts a query with `start`, or gives `None` as soon as too many rows enter its sorts. No row has
/// been handed out by then, so the caller can start the query again.
pub(crate) fn unless_long<T>(
    evaluator: SparqlEvaluator,
    budget: &Budget,
    start: impl FnOnce(SparqlEvaluator) -> T,
) -> Option<T> {
    struct LongSort;
    let rows_left = Arc::new(AtomicIsize::new(MAX_UNSTOPPABLE_ROWS));
    let (left, budget) = (Arc::clone(&rows_left), budget.clone());
    let evaluator = evaluator.with_custom_function(SORT_CHECKPOINT.into(), move |_| {
        budget.checkpoint();
        if left.fetch_sub(1, Relaxed) == 0 {
            throw(LongSort);
        }
        None
    });
    let results = catch::<LongSort, _>(|| start(evaluator));
    // The outermost sort is over by now. A later one may follow rows that were handed out.
    rows_left.store(-1, Relaxed);
    results.ok()
}

/// What to tell the user, if `message` is that of a sort's panic.
pub(crate) fn explain_panic(message: &str) -> Option<&'static str> {
    message.contains("total order").then_some(
        "ORDER BY met values that Oxigraph cannot put in one order, such as numbers beside \
         strings; order by STR(?x), or by DATATYPE(?x) and then ?x",
    )
}

/// Each test fails once Oxigraph no longer needs the workaround.
#[cfg(test)]
mod tests {
    use oxigraph::sparql::{CancellationToken, QueryResults};
    use oxigraph::store::Store;

    use super::*;

    fn first_value(evaluator: SparqlEvaluator, query: &str) -> String {
        let query = evaluator.parse_query(query).unwrap();
        match query.on_store(&Store::new().unwrap()).execute().unwrap() {
            QueryResults::Solutions(mut rows) => rows.next().unwrap().unwrap()["x"].to_string(),
            _ => unreachable!(),
        }
    }

    #[test]
    fn oxigraph_finishes_a_sort_that_was_cancelled() {
        let token = CancellationToken::new();
        let evaluator = SparqlEvaluator::new().with_cancellation_token(token.clone());
        let evaluator = evaluator.with_custom_function(SORT_CHECKPOINT.into(), move |arguments| {
            token.cancel();
            arguments.first().cloned()
        });
        let query =
            format!("SELECT * {{ VALUES ?x {{ 'b' 'a' }} }} ORDER BY {SORT_CHECKPOINT}(?x)");
        assert_eq!(first_value(evaluator, &query), "\"a\"");
    }

    #[test]
    fn oxigraph_orders_numbers_and_strings_in_a_cycle() {
        for [lesser, greater] in [["9", "10"], ["10", "'5'"], ["'5'", "9"]] {
            let query = format!("SELECT * {{ VALUES ?x {{ {greater} {lesser} }} }} ORDER BY ?x");
            let first = first_value(SparqlEvaluator::new(), &query);
            assert_eq!(first.split('"').nth(1), Some(lesser.trim_matches('\'')));
        }
    }
}

//! What `src/sparql/oxigraph` works around. A test that fails here means that a workaround can go.
//!
//! `property_paths::oxigraphs_departures_are_fixed` does the same for `path_fixes`.

use std::sync::{Arc, Mutex};

use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::CancellationToken;

use super::{lines, oxigraph, store};
use crate::support::nest;

/// Runs `query`, in which `<urn:probe>()` gives 1 after it calls `probe`. Returns what each call gave.
fn probed<T: Send + 'static>(
    query: &str,
    token: CancellationToken,
    probe: impl Fn() -> T + Send + Sync + 'static,
) -> Vec<T> {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let record = Arc::clone(&calls);
    let function = move |_: &[_]| {
        record.lock().unwrap().push(probe());
        Some(Literal::from(1).into())
    };
    let evaluator = oxigraph()
        .with_cancellation_token(token)
        .with_custom_function(NamedNode::new_unchecked("urn:probe"), function);
    let query = evaluator.parse_query(query).unwrap();
    let _ = query.on_store(&store("")).execute().map(lines);
    std::mem::take(&mut calls.lock().unwrap())
}

#[test]
fn checkpoints_are_needed_since_a_join_ignores_cancellation() {
    let token = CancellationToken::new();
    let query = "SELECT (SUM(<urn:probe>()) AS ?n) { VALUES ?a { 1 2 3 } VALUES ?b { 1 2 3 } }";
    assert_eq!(
        probed(query, token.clone(), move || token.cancel()).len(),
        9
    );
}

#[test]
fn optimizer_cost_is_needed_since_each_nested_in_doubles_an_expression() {
    let query = format!(
        "ASK {{ FILTER{} }}",
        nest("(", "<urn:probe>()", " IN (7, 8))", 6)
    );
    assert_eq!(probed(&query, CancellationToken::new(), || ()).len(), 64);
}

#[test]
fn stack_is_needed_since_evaluation_recurses_for_each_operator() {
    let stack_left = |operators: usize| {
        let query = format!(
            "ASK {{ FILTER({}) }}",
            nest("ABS(", "<urn:probe>()", ")", operators)
        );
        let probe = || stacker::remaining_stack().unwrap();
        probed(&query, CancellationToken::new(), probe)[0]
    };
    assert!(stack_left(20) < stack_left(1));
}

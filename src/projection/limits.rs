//! How large a projection and its problem may be.

use super::ProjectionError;
use crate::matrix::{MAX_EDGES, MAX_NODES};

/// One node's number stays free for the spare.
const MAX_TERMS: usize = MAX_NODES - 1;

/// Copies of productions: making this many takes seconds. Names whose scopes cross multiply their
/// numbers of values.
const MAX_COPIES: usize = 4_000_000;

pub(super) fn check_terms(count: usize) -> Result<(), ProjectionError> {
    if count > MAX_TERMS {
        let message = format!("the graph passes the limit of {MAX_TERMS} nodes");
        return Err(ProjectionError::Limit(message));
    }
    Ok(())
}

pub(super) fn check_edges(count: usize) -> Result<(), ProjectionError> {
    if count > MAX_EDGES {
        let message = format!("a matrix passes the limit of {MAX_EDGES} edges");
        return Err(ProjectionError::Limit(message));
    }
    Ok(())
}

pub(super) fn check_copies(count: usize) -> Result<(), ProjectionError> {
    if count > MAX_COPIES {
        return Err(ProjectionError::Limit(format!(
            "on this data the grammar passes the limit of {MAX_COPIES} productions: \
             an alternative is copied for each value of its `$name`s"
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Graphs with this many nodes or edges take dozens of gigabytes.
    #[test]
    fn each_guard_takes_its_limit_and_refuses_one_more() {
        type Guard = fn(usize) -> Result<(), ProjectionError>;
        let guards: [(Guard, usize); 3] = [
            (check_terms, (1 << 30) - 1),
            (check_edges, (1 << 32) - 1),
            (check_copies, 4_000_000),
        ];
        for (guard, limit) in guards {
            guard(limit).unwrap();
            let refusal = guard(limit + 1).unwrap_err().to_string();
            assert!(refusal.contains(&format!("limit of {limit} ")), "{refusal}");
        }
    }
}

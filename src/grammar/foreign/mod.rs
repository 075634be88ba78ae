//! Grammars as other solvers write them, over the labels of an edge list.
//!
//! `read` takes the text apart into productions of bare words, in one of two [`Dialect`]s.
//! `translate` makes a syntax tree of those. A text is tried here only after our own parser has
//! refused it, so a grammar in our syntax never changes its meaning.

mod read;
#[cfg(test)]
mod tests;
mod translate;

use super::{GrammarError, Syntax};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// POCR and FastMatrixCFPQ: lines of `Head B C`, and the start after `Count:`.
    Pocr,
    /// CFPQ_Data: lines of `Head -> a B | c_r`, where `c_r` is a reversed edge.
    CfpqData,
}

/// `None` if `text` is in neither dialect.
pub(super) fn parse(text: &str) -> Option<(Dialect, Result<Syntax, GrammarError>)> {
    let productions = read::read(text)?;
    let syntax = translate::translate(text, &productions);
    Some((productions.dialect, syntax))
}

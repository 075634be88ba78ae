//! The pairs that grammars relate are tested in `projection`.

mod limits;
mod normal_form;
mod syntax;

use super::testing::prologue;
use super::{Grammar, GrammarError};

fn refusal(text: &str) -> GrammarError {
    match Grammar::parse(text, &prologue()) {
        Ok(grammar) => panic!("{text} was read as {}", grammar.syntax()),
        Err(error) => error,
    }
}

/// The printed rules, without their declarations.
fn rules(text: &str) -> Vec<&str> {
    text.lines().filter(|line| line.contains(" -> ")).collect()
}

//! Any text gives a grammar or an error. A grammar's text and its normal form parse again.
#![no_main]
#![allow(unused, reason = "only the product calls all of these modules")]

#[path = "../../src"]
mod src {
    pub(crate) mod components;
    pub(crate) mod diagnostic;
    pub(crate) mod edge_names;
    pub(crate) mod grammar;
    pub(crate) mod index;
    pub(crate) mod text;
}

use grammar::{Grammar, Prologue};
use src::{components, diagnostic, edge_names, grammar, index, text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(decoded) = text::decode(bytes, None) else {
        return;
    };
    let parse = |text: &str| Grammar::parse(text, &Prologue::default());
    let grammar = match Grammar::parse_any_dialect(&decoded.text, &Prologue::default()) {
        Ok(grammar) => grammar,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let printed = grammar.syntax().to_string();
    let again = parse(&printed).expect(&printed);
    assert_eq!(again.syntax().rules, grammar.syntax().rules, "{printed}");
    grammar.warnings();
    grammar.notes();
    if let Ok(normal_form) = grammar.chomsky_normal_form()
        && let Err(error) = parse(&normal_form)
    {
        assert!(error.message().contains("limit"), "{error}\n{normal_form}");
    }
});

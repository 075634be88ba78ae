//! A comparison for scripts and for the workbench.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Comparison, Difference, Example};
use crate::database::{Error, PairQuery, Request, Step};
use crate::sparql::term_json;

impl Request {
    /// Compares the pairs of `query` with those of a SPARQL property path, or else with those of the
    /// nearest one, and gives the object that `oxcfpq compare --json` prints.
    pub fn compare_as_json(&self, query: &PairQuery, path: Option<&str>) -> Result<String, Error> {
        if query.targets.is_some() {
            return Err(Error::query("a comparison takes sources, but no targets"));
        }
        Ok(self.compare(query, path)?.to_json().to_string())
    }
}

impl Comparison {
    /// What is unknown because Oxigraph was stopped is `null`.
    pub(crate) fn to_json(&self) -> Value {
        let (overlap, stop) = (self.overlap.as_ref().ok(), self.overlap.as_ref().err());
        let only_path = overlap.map(|it| &it.only_path);
        let only_grammar = overlap.map(|it| &it.only_grammar);
        let examples = |difference: Option<&Difference>| -> Value {
            let examples = difference.into_iter().flat_map(|it| &it.examples);
            examples.map(example_json).collect()
        };
        let losses = self.path.losses.as_ref();
        json!({
            "path": self.path.text,
            "prefixes": self.path.prefixes,
            "derived": losses.is_some(),
            "exact": losses.map(BTreeSet::is_empty),
            "both": overlap.map(|it| it.both),
            "only_path": only_path.map(|it| it.pairs),
            "only_grammar": only_grammar.map(|it| it.pairs),
            "path_pairs": overlap.map(|it| it.both + it.only_path.pairs),
            "grammar_pairs": self.grammar_pairs,
            "path_timed_out": matches!(stop, Some(Error::Timeout { .. })),
            "path_stopped": stop.map(Error::to_string),
            "path_seconds": self.path_time.as_secs_f64(),
            "grammar_seconds": self.grammar_time.as_secs_f64(),
            "examples": {
                "only_path": examples(only_path),
                "only_grammar": examples(only_grammar),
            },
        })
    }
}

fn example_json(example: &Example) -> Value {
    let step_json = |Step { triple, inverse }: &Step| {
        json!({
            "subject": term_json(triple.subject.as_ref().into()),
            "predicate": term_json(triple.predicate.as_ref().into()),
            "object": term_json(triple.object.as_ref()),
            "inverse": inverse,
        })
    };
    let steps = example.path.as_ref().map(|path| &path.steps);
    json!({
        "source": term_json(example.source.as_ref()),
        "target": term_json(example.target.as_ref()),
        "source_label": example.source_label,
        "target_label": example.target_label,
        "path": steps.map(|steps| steps.iter().map(step_json).collect::<Value>()),
    })
}

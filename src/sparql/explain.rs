//! Oxigraph's plan of a query, as an indented outline.

use oxigraph::sparql::QueryExplanation;
use serde_json::Value;

use super::oxigraph::checkpoints::{CHECKPOINT, CHECKPOINT_VARIABLE};

pub(crate) fn outline(explanation: &QueryExplanation) -> String {
    let mut json = Vec::new();
    let written = explanation.write_in_json(&mut json).ok();
    let Some(root) = written.and_then(|()| serde_json::from_slice::<Value>(&json).ok()) else {
        return "SPARQL plan: too deep to show".into();
    };
    let mut text = String::from("SPARQL plan:");
    let mut pending = vec![(&root["plan"], 1)];
    while let Some((node, mut depth)) = pending.pop() {
        let name = node["name"].as_str().unwrap_or_default();
        // Checkpoints are no part of what the user asked for.
        if !name.contains(&format!("-> ?{CHECKPOINT_VARIABLE}")) {
            let name = name.replace(&format!("COALESCE({CHECKPOINT}(), "), "(");
            text += &format!("\n{}{name}", "  ".repeat(depth));
            depth += 1;
        }
        let children = node["children"].as_array().into_iter().flatten();
        pending.extend(children.rev().map(|child| (child, depth)));
    }
    text
}

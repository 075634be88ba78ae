//! Advice on a grammar that may not mean what its author expects.
//!
//! A `$name` has one value in its whole alternative, so `(e:load_$f Alias e:store_$f)*` uses one
//! field in every round. Papers write the same for a new field in each round, which here takes a
//! rule of its own. The note shows the grammar with that rule.

use std::collections::BTreeMap;

use super::{Grammar, Path, Rule, Syntax, with_stack};
use crate::diagnostic::clip;

/// A larger grammar is not shown in a note.
const MAX_SHOWN_BYTES: usize = 4096;

/// How often each `$name` occurs.
type Uses = BTreeMap<String, usize>;

impl Grammar {
    /// Unlike a warning, a note is about something that may well be meant.
    pub(crate) fn notes(&self) -> Vec<String> {
        // An index of another solver's grammar has no other reading.
        if self.dialect.is_some() {
            return Vec::new();
        }
        let mut extraction = Extraction {
            syntax: self.syntax().clone(),
            in_alternative: Uses::new(),
            first: None,
        };
        for rule in 0..self.syntax().rules.len() {
            let mut alternatives = std::mem::take(&mut extraction.syntax.rules[rule].alternatives);
            for alternative in &mut alternatives {
                extraction.in_alternative = uses(alternative);
                extraction.visit(alternative, false);
            }
            extraction.syntax.rules[rule].alternatives = alternatives;
        }
        let Some(name) = extraction.first else {
            return Vec::new();
        };
        let mut note = format!(
            "`${}` occurs only inside a repetition, and keeps one value in all its rounds. \
             For a new value in each round, make that part a rule of its own",
            clip(&name)
        );
        let rewritten = extraction.syntax.to_string();
        if extraction.syntax != *self.syntax() && rewritten.len() <= MAX_SHOWN_BYTES {
            note.push(':');
            let lines = rewritten.lines().filter(|line| !line.is_empty());
            note.extend(lines.flat_map(|line| ["\n  ", line]));
        }
        vec![note]
    }
}

/// Moves each part that holds all uses of a `$name` inside a repetition to a new rule.
struct Extraction {
    syntax: Syntax,
    /// The uses in the whole alternative that is being visited.
    in_alternative: Uses,
    /// The first such `$name`.
    first: Option<String>,
}

impl Extraction {
    fn visit(&mut self, path: &mut Path, is_repeated: bool) {
        let here = uses(path);
        let holds_all =
            |uses: &Uses, name: &String| uses.get(name) == self.in_alternative.get(name);
        if !here.keys().any(|name| holds_all(&here, name)) {
            return;
        }
        let below: Vec<_> = path.children().iter().map(uses).collect();
        let is_least_part = |name: &&String| {
            holds_all(&here, name) && !below.iter().any(|uses| holds_all(uses, name))
        };
        let name = here.keys().find(is_least_part).filter(|_| is_repeated);
        // A new rule would cut the tie of a name that also occurs outside this part.
        let is_movable = name.is_some() && here.keys().all(|name| holds_all(&here, name));
        self.first = self.first.take().or(name.cloned());
        let repeats = matches!(path, Path::Repeat { max, .. } if max.is_none_or(|max| max > 1));
        for child in path.children_mut() {
            with_stack(|| self.visit(child, repeats || (is_repeated && !is_movable)));
        }
        if is_movable {
            let rules = &mut self.syntax.rules;
            let name = match rules.iter().any(|rule| rule.name == "Step") {
                true => format!("Step_{}", rules.len()),
                false => "Step".to_owned(),
            };
            let alternatives = match std::mem::replace(path, Path::Rule(rules.len())) {
                Path::Alternative(alternatives) => alternatives,
                part => vec![part],
            };
            rules.push(Rule { name, alternatives });
        }
    }
}

fn uses(path: &Path) -> Uses {
    let mut uses = Uses::new();
    for part in path.descendants() {
        if let Path::Matched { name, .. } = part {
            *uses.entry(name.clone()).or_default() += 1;
        }
    }
    uses
}

#[cfg(test)]
mod tests {
    use crate::grammar::testing::grammar;

    #[test]
    fn a_name_that_stays_inside_a_repetition_gets_a_rule() {
        for (text, expected) in [
            (
                "S -> (:a | :in$f T :out$f)* :b ; T -> S ^S",
                "S -> (:a | Step)* :b; T -> S ^S; Step -> :in$f T :out$f",
            ),
            ("Step -> $p{2}", "Step -> Step_1{2}; Step_1 -> $p"),
            (
                "S -> :x$i (:in$i :y$j :z$j :out$j)+",
                "S -> :x$i (:in$i :y$j :z$j :out$j)+",
            ),
        ] {
            let [note] = &grammar(text).notes()[..] else {
                panic!("{text}");
            };
            let rules: Vec<_> = note.lines().filter(|it| it.contains(" -> ")).collect();
            let shown = if rules.is_empty() {
                text.to_owned()
            } else {
                rules.join(";")
            };
            assert_eq!(shown.replace("  ", " ").trim(), expected);
        }
    }

    #[test]
    fn a_name_that_ties_more_than_rounds_gets_no_note() {
        for text in [":in$i :x$i*", ":in$i* :out$i*", "(:in$i :out$i)?", ":a* $p"] {
            assert_eq!(grammar(text).notes(), [""; 0], "{text}");
        }
    }
}

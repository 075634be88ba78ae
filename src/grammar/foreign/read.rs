//! Recognises the two dialects, and cuts their lines into words.
//!
//! Every word is a slice of the text, so that an error can mark it.

use super::Dialect;

/// A grammar of bare words.
pub(super) struct Productions<'a> {
    pub(super) dialect: Dialect,
    /// Each head with one of its bodies. There is at least one.
    pub(super) list: Vec<(&'a str, Vec<&'a str>)>,
    /// The symbols whose pairs are wanted. If the text names none, that is the first head.
    pub(super) starts: Vec<&'a str>,
}

/// What pyformlang, which reads CFPQ_Data's grammars, takes for the empty path.
const EPSILON: [&str; 5] = ["epsilon", "$", "ε", "ϵ", "Є"];

pub(super) fn read(text: &str) -> Option<Productions<'_>> {
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']);
    let lines = lines.map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    let productions = if lines.clone().next()?.contains("->") {
        cfpq_data(lines)?
    } else {
        pocr(lines)?
    };
    (!productions.list.is_empty()).then_some(productions)
}

fn cfpq_data<'a>(lines: impl Iterator<Item = &'a str>) -> Option<Productions<'a>> {
    let mut list = Vec::new();
    for line in lines {
        let (head, bodies) = line.split_once("->")?;
        let [head] = words(head)?[..] else {
            return None;
        };
        for body in bodies.split('|') {
            let mut body = words(body)?;
            body.retain(|word| !EPSILON.contains(word));
            // This is far more likely to mean the empty path than a label.
            if body.contains(&"eps") {
                return None;
            }
            list.push((head, body));
        }
    }
    let start = list.iter().map(|&(head, _)| head).find(|&head| head == "S");
    Some(Productions {
        dialect: Dialect::CfpqData,
        starts: start.into_iter().collect(),
        list,
    })
}

fn pocr<'a>(lines: impl Iterator<Item = &'a str>) -> Option<Productions<'a>> {
    let (mut list, mut starts, mut section) = (Vec::new(), Vec::new(), None);
    for line in lines {
        match (line, section) {
            ("Production:" | "Count:" | "Insert:" | "Follow:", _) => section = Some(line),
            (_, None | Some("Production:")) => {
                let words = words(line)?;
                let (&head, body) = words.split_first()?;
                list.push((head, body.to_vec()));
            }
            (_, Some("Count:")) => {
                for symbols in line.split(',') {
                    starts.extend(words(symbols)?);
                }
            }
            // `Insert:` and `Follow:` tell POCR what to store, and do not change the answer.
            _ => {}
        }
    }
    // Without a heading, a few bare words are more likely a mistake in our own syntax.
    let is_binary = list.iter().all(|(_, body)| body.len() <= 2);
    let has_body = list.iter().any(|(_, body)| !body.is_empty());
    (section.is_some() || (list.len() > 1 && is_binary && has_body)).then_some(Productions {
        dialect: Dialect::Pocr,
        list,
        starts,
    })
}

/// `None` if a word has a character that belongs to our own syntax, such as `:` or `*`.
fn words(text: &str) -> Option<Vec<&str>> {
    let is_bare = |word: &str| {
        // pyformlang makes up names such as `a#CNF#1`.
        let is_accent = |c| matches!(c, '\u{300}'..='\u{36f}');
        let is_allowed = |c: char| c.is_alphanumeric() || is_accent(c) || "_-.#'".contains(c);
        word == "$" || (word.chars().all(is_allowed) && !word.starts_with(['#', '.', '\'']))
    };
    let words = text.split_whitespace();
    words.map(|word| is_bare(word).then_some(word)).collect()
}

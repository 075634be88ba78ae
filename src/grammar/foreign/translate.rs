//! From productions of bare words to a syntax tree.
//!
//! A word that is no head is a label. All words of a production that end in `_i` share one index,
//! which becomes `$i`. Our rules take no parameters, so an indexed head is written out where it is
//! used: `A CA_i ret_i` and `CA_i call_i A` become `A -> e:call_i_$i A e:ret_i_$i`.

use oxrdf::NamedNode;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Dialect;
use super::read::Productions;
use crate::diagnostic::{clip, suggest};
use crate::edge_names::{self, INDEXED, LABEL_NAMESPACE, LABEL_PREFIX, REVERSED};
use crate::grammar::limits::{MAX_IRI_BYTES, MAX_NESTING, MAX_SYMBOLS};
use crate::grammar::parser::is_rule_name;
use crate::grammar::{GrammarError, Path, Prologue, Rule, Syntax, with_stack};

type Result<T> = std::result::Result<T, GrammarError>;

/// Writing out one indexed head adds up to this many levels of nesting.
const LEVELS_PER_HEAD: usize = 4;

pub(super) fn translate(text: &str, productions: &Productions<'_>) -> Result<Syntax> {
    let starts = match &productions.starts[..] {
        [] => &[productions.list[0].0],
        starts => starts,
    };
    let mut translation = Translation {
        text,
        dialect: productions.dialect,
        bodies: FxHashMap::default(),
        numbers: FxHashMap::default(),
        open: Vec::new(),
        symbols: 0,
        iri_bytes: 0,
    };
    for (head, body) in &productions.list {
        translation.bodies.entry(head).or_default().push(body);
    }
    // The start is the first rule. One is made up if no single rule of the text will do.
    let is_rule = |word: &str| translation.bodies.contains_key(word) && !word.ends_with(INDEXED);
    let start = starts.first().filter(|it| starts.len() == 1 && is_rule(it));
    let mut heads = vec![start.copied().unwrap_or_default()];
    let mut seen = FxHashSet::from_iter([heads[0]]);
    let others = productions.list.iter().map(|&(head, _)| head);
    heads.extend(others.filter(|head| is_rule(head) && seen.insert(head)));
    translation.numbers = heads.iter().copied().zip(0..).collect();

    let mut rules = Vec::new();
    for (head, name) in heads.iter().zip(rule_names(&heads)) {
        let bodies = match translation.bodies.get(head) {
            Some(bodies) => bodies.clone(),
            None => starts.chunks(1).collect(),
        };
        let mut alternatives = Vec::new();
        for body in bodies {
            match translation.sequence(body)? {
                Path::Alternative(items) => alternatives.extend(items),
                path => alternatives.push(path),
            }
        }
        rules.push(Rule { name, alternatives });
    }
    let mut prologue = Prologue::default();
    prologue.declare(LABEL_PREFIX, LABEL_NAMESPACE);
    Ok(Syntax {
        rules,
        start: 0,
        prologue,
    })
}

/// Each head, or a new name where our syntax does not allow it as one.
fn rule_names(heads: &[&str]) -> Vec<String> {
    let taken: FxHashSet<&str> = heads.iter().copied().collect();
    let mut fresh = (1..).map(|number| format!("R{number}"));
    let name = |&head: &&str| match is_rule_name(head) {
        true => head.to_owned(),
        false => (fresh.find(|name| !taken.contains(name.as_str()))).unwrap_or_default(),
    };
    heads.iter().map(name).collect()
}

struct Translation<'a> {
    text: &'a str,
    dialect: Dialect,
    bodies: FxHashMap<&'a str, Vec<&'a [&'a str]>>,
    /// The rule of each head that has no index.
    numbers: FxHashMap<&'a str, usize>,
    /// The indexed heads that are being written out, outermost first.
    open: Vec<&'a str>,
    symbols: usize,
    iri_bytes: usize,
}

impl<'a> Translation<'a> {
    fn sequence(&mut self, words: &[&'a str]) -> Result<Path> {
        self.count_symbols(usize::from(words.is_empty()))?;
        let items = words.iter().map(|word| self.symbol(word));
        Ok(concatenate(items.collect::<Result<_>>()?))
    }

    fn symbol(&mut self, word: &'a str) -> Result<Path> {
        self.count_symbols(1)?;
        if let Some(&rule) = self.numbers.get(word) {
            return Ok(Path::Rule(rule));
        } else if self.bodies.contains_key(word) {
            return with_stack(|| self.indexed_head(word));
        } else if self.dialect == Dialect::Pocr {
            return self.label(word);
        } else if word.starts_with(char::is_uppercase) {
            let error = self.error(word, format!("there is no rule `{}`", clip(word)));
            return Err(match suggest(word, self.numbers.keys().copied()) {
                None => error.with_help("define it, or start a label with a small letter"),
                suggestion => error.suggesting(suggestion),
            });
        }
        // Some of CFPQ_Data's graphs list their reversed edges, and some leave them implied.
        Ok(
            match word.strip_suffix(REVERSED).filter(|it| !it.is_empty()) {
                Some(forward) => {
                    self.count_symbols(2)?;
                    let implied = Path::Inverse(Box::new(self.label(forward)?));
                    Path::Alternative(vec![implied, self.label(word)?])
                }
                None => self.label(word)?,
            },
        )
    }

    fn label(&mut self, word: &str) -> Result<Path> {
        let mut iri = String::new();
        edge_names::push_label(word, &mut iri);
        self.iri_bytes += iri.len();
        if self.iri_bytes > MAX_IRI_BYTES {
            return Err(GrammarError::too_many_iri_bytes());
        } else if !word.ends_with(INDEXED) {
            return Ok(Path::Edge(NamedNode::new_unchecked(iri)));
        }
        edge_names::push_index("", &mut iri);
        Ok(Path::Matched {
            prefix: iri,
            name: "i".to_owned(),
        })
    }

    /// Writes out `head`, which may recur at the ends of its own bodies: by Arden's rule,
    /// `A -> A A | L A | A R | X` is `(L* X R*)+`.
    fn indexed_head(&mut self, head: &'a str) -> Result<Path> {
        if self.open.contains(&head) {
            let message = format!("`{}` passes its index on to itself here", clip(head));
            return Err(self.error(head, message).with_help(
                "an indexed symbol can recur only at the start or the end of its own productions",
            ));
        } else if LEVELS_PER_HEAD * (self.open.len() + 2) > MAX_NESTING {
            return Err(GrammarError::too_deep());
        }
        self.open.push(head);
        let (mut before, mut middle, mut after) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_transitive = false;
        for body in self.bodies[head].clone() {
            match body {
                [first, last] if *first == head && *last == head => is_transitive = true,
                [rest @ .., last] if *last == head => before.push(self.sequence(rest)?),
                [first, rest @ ..] if *first == head => after.push(self.sequence(rest)?),
                _ => middle.push(self.sequence(body)?),
            }
        }
        self.open.pop();
        if middle.is_empty() {
            let cause = "derives nothing: none of its productions comes to an end";
            return Err(self.error(head, format!("`{}` {cause}", clip(head))));
        }
        let repeat = |path, min| Path::Repeat {
            path: Box::new(path),
            min,
            max: None,
        };
        let star = |paths: Vec<Path>| match paths.is_empty() {
            true => Path::Empty,
            false => repeat(Path::join(Path::Alternative, paths), 0),
        };
        let middle = Path::join(Path::Alternative, middle);
        let once = concatenate(vec![star(before), middle, star(after)]);
        Ok(if is_transitive { repeat(once, 1) } else { once })
    }

    fn count_symbols(&mut self, count: usize) -> Result<()> {
        self.symbols += count;
        if self.symbols > MAX_SYMBOLS {
            return Err(GrammarError::too_long());
        }
        Ok(())
    }

    /// An error that marks `word`, which is a slice of the text.
    fn error(&self, word: &str, message: String) -> GrammarError {
        let start = word.as_ptr().addr() - self.text.as_ptr().addr();
        GrammarError::new(message).at(self.text, start..start + word.len())
    }
}

/// One flat sequence, so that only the part between the uses of `$i` is copied for each index.
fn concatenate(paths: Vec<Path>) -> Path {
    let mut items = Vec::new();
    for path in paths {
        match path {
            Path::Empty => {}
            Path::Sequence(inner) => items.extend(inner),
            path => items.push(path),
        }
    }
    match items.is_empty() {
        true => Path::Empty,
        false => Path::join(Path::Sequence, items),
    }
}

//! From a syntax tree back to text.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Display, Write};

use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};

use super::{Path, Prologue, Syntax, with_stack};

/// How tightly a form holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Alternative,
    Both,
    Sequence,
    Inverse,
    Repeat,
    Atom,
}

/// Prints paths, and remembers which prefixes they need.
pub(super) struct Printer<'a> {
    prologue: &'a Prologue,
    /// The name of each [`Path::Rule`].
    rules: Vec<Cow<'a, str>>,
    prefix_of: HashMap<&'a str, &'a str>,
    /// The namespace of each prefix that was printed.
    used: BTreeMap<String, String>,
    /// Prefixes made up for matched predicates whose own prefix was later declared anew.
    invented: HashMap<String, String>,
    text: String,
}

impl<'a> Printer<'a> {
    pub(super) fn new(prologue: &'a Prologue, rules: Vec<Cow<'a, str>>) -> Self {
        let prefixes = prologue.prefixes();
        Self {
            prologue,
            rules,
            prefix_of: prefixes.map(|(prefix, iri)| (iri, prefix)).collect(),
            used: BTreeMap::new(),
            invented: HashMap::new(),
            text: String::new(),
        }
    }

    pub(super) fn add_rule(&mut self, name: String) -> usize {
        self.rules.push(name.into());
        self.rules.len() - 1
    }

    /// Prints `head -> alternative` on a line of its own.
    pub(super) fn production(&mut self, head: usize, alternative: &Path) {
        self.bare(&Path::Rule(head));
        self.write(" -> ");
        self.path(alternative, Precedence::Both);
        self.text.push('\n');
    }

    /// The declarations that the printed rules need, and then the rules.
    pub(super) fn finish(self) -> String {
        let declarations = self.used.iter();
        let declarations: String = declarations
            .map(|(prefix, namespace)| format!("PREFIX {prefix}: <{namespace}>\n"))
            .collect();
        let gap = if declarations.is_empty() { "" } else { "\n" };
        format!("{declarations}{gap}{}", self.text)
    }

    /// The size of the rules printed so far.
    pub(super) fn bytes(&self) -> usize {
        self.text.len()
    }

    fn write(&mut self, text: impl Display) {
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{text}");
    }

    /// Adds parentheses if `path` holds together less tightly than its place demands.
    fn path(&mut self, path: &Path, place: Precedence) {
        let precedence = match path {
            Path::Alternative(_) => Precedence::Alternative,
            Path::Both(_) => Precedence::Both,
            Path::Sequence(_) => Precedence::Sequence,
            Path::Inverse(_) => Precedence::Inverse,
            Path::Repeat { .. } => Precedence::Repeat,
            _ => Precedence::Atom,
        };
        if precedence < place {
            self.text.push('(');
            with_stack(|| self.bare(path));
            self.text.push(')');
        } else {
            with_stack(|| self.bare(path));
        }
    }

    fn bare(&mut self, path: &Path) {
        match path {
            Path::Empty => self.write("epsilon"),
            Path::Edge(predicate) => self.predicate(predicate),
            Path::Except(excluded) => self.except(excluded, ""),
            Path::Matched { prefix, name } => self.matched(prefix, name),
            Path::Rule(rule) => self.text.push_str(&self.rules[*rule]),
            Path::Inverse(path) => match &**path {
                Path::Except(excluded) if !excluded.is_empty() => self.except(excluded, "^"),
                path => {
                    self.write("^");
                    self.path(path, Precedence::Inverse);
                }
            },
            Path::Sequence(items) => self.list(items, " ", Precedence::Inverse),
            Path::Both(items) => self.list(items, " & ", Precedence::Sequence),
            Path::Not(path) => {
                self.write("not ");
                self.path(path, Precedence::Sequence);
            }
            Path::Kind(kind) => self.iri(&kind.iri().into_owned()),
            Path::Alternative(items) => self.list(items, " | ", Precedence::Both),
            Path::Repeat { path, min, max } => {
                self.path(path, Precedence::Atom);
                match (*min, *max) {
                    (0, Some(1)) => self.write("?"),
                    (0, None) => self.write("*"),
                    (1, None) => self.write("+"),
                    (min, None) => self.write(format_args!("{{{min},}}")),
                    (min, Some(max)) if min == max => self.write(format_args!("{{{min}}}")),
                    (min, Some(max)) => self.write(format_args!("{{{min},{max}}}")),
                }
            }
            Path::Test {
                path,
                target,
                negated,
            } => {
                self.write(if *negated { "[not " } else { "[" });
                self.path(path, Precedence::Alternative);
                if let Some(target) = target {
                    self.write(" = ");
                    match target {
                        Term::NamedNode(iri) => self.iri(iri),
                        literal => self.write(crate::text::escape(&literal.to_string())),
                    }
                }
                self.write("]");
            }
        }
    }

    fn list(&mut self, items: &[Path], separator: &str, place: Precedence) {
        for (index, item) in items.iter().enumerate() {
            self.write(if index == 0 { "" } else { separator });
            self.path(item, place);
        }
    }

    fn except(&mut self, excluded: &[NamedNode], direction: &str) {
        let (open, close) = match excluded {
            [_] => ("!", ""),
            _ => ("!(", ")"),
        };
        self.write(open);
        for (index, predicate) in excluded.iter().enumerate() {
            self.write(if index == 0 { "" } else { " | " });
            self.write(direction);
            self.predicate(predicate);
        }
        self.write(close);
    }

    fn predicate(&mut self, predicate: &NamedNode) {
        if *predicate == rdf::TYPE {
            self.write("a");
        } else {
            self.iri(predicate);
        }
    }

    fn iri(&mut self, iri: &NamedNode) {
        if !self.prefixed(iri.as_str()) {
            self.write(iri);
        }
    }

    fn matched(&mut self, start: &str, name: &str) {
        if !start.is_empty() && !self.prefixed(start) {
            let prefix = self.invented.get(start).cloned().or_else(|| {
                let mut names = (self.invented.len() + 1..).map(|number| format!("p{number}"));
                names.find(|name| {
                    self.prologue.namespace(name).is_none() && !self.used.contains_key(name)
                })
            });
            let prefix = prefix.unwrap_or_default();
            self.write(format_args!("{prefix}:"));
            self.used.insert(prefix.clone(), start.to_owned());
            self.invented.insert(start.to_owned(), prefix);
        }
        self.write(format_args!("${name}"));
    }

    /// Prints `iri` as a prefixed name, if there is one that needs no escape.
    fn prefixed(&mut self, iri: &str) -> bool {
        /// Each place where the local name might start costs a look-up.
        const LONGEST_LOCAL_NAME: usize = 128;
        let plain = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
        let longest = iri.bytes().rev().take(LONGEST_LOCAL_NAME).take_while(plain);
        let found = (0..=longest.count()).find_map(|length| {
            let (namespace, local) = iri.split_at(iri.len() - length);
            let prefix = *self.prefix_of.get(namespace)?;
            (!local.starts_with('-')).then_some((prefix, namespace, local))
        });
        let Some((prefix, namespace, local)) = found else {
            return false;
        };
        self.write(format_args!("{prefix}:{local}"));
        if !self.used.contains_key(prefix) {
            self.used.insert(prefix.to_owned(), namespace.to_owned());
        }
        true
    }
}

impl Syntax {
    /// One path of this grammar, with its prefixed names.
    pub(crate) fn display(&self, path: &Path) -> String {
        let mut printer = self.printer();
        printer.path(path, Precedence::Alternative);
        printer.text
    }

    fn printer(&self) -> Printer<'_> {
        let names = self.rules.iter().map(|rule| rule.name.as_str().into());
        Printer::new(&self.prologue, names.collect())
    }
}

impl Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut printer = self.printer();
        for head in (self.start..self.rules.len()).chain(0..self.start) {
            for alternative in &self.rules[head].alternatives {
                printer.production(head, alternative);
            }
        }
        f.write_str(&printer.finish())
    }
}

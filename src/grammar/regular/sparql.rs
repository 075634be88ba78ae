//! A regular expression in the syntax of SPARQL's property paths.

use std::collections::BTreeMap;

use oxrdf::NamedNode;

use super::expression::Expression;
use crate::grammar::{Path, Syntax, with_stack};

/// How tightly a form holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Choice,
    Sequence,
    Atom,
}

/// The text of a path that walks an edge and has no calls, and the prefixes of `syntax` in it.
pub(super) fn print(path: &Expression, syntax: &Syntax) -> (String, BTreeMap<String, String>) {
    let mut printer = Printer {
        syntax,
        prefixes: BTreeMap::new(),
    };
    (printer.path(path, Precedence::Choice), printer.prefixes)
}

struct Printer<'a> {
    syntax: &'a Syntax,
    prefixes: BTreeMap<String, String>,
}

impl Printer<'_> {
    fn path(&mut self, path: &Expression, place: Precedence) -> String {
        let mut list = |items: &[Expression], separator, precedence| {
            let print = |item| with_stack(|| self.path(item, precedence));
            let text = items.iter().map(print).collect::<Vec<_>>().join(separator);
            if precedence < place {
                format!("({text})")
            } else {
                text
            }
        };
        match path {
            Expression::Sequence(items) => list(items, "/", Precedence::Sequence),
            Expression::Choice(items) => list(items, "|", Precedence::Choice),
            // SPARQL reads `^p+` as `^(p+)`, which is the same as `(^p)+`.
            Expression::Repeat(base, times) => {
                let operator = match (times.optional, times.many) {
                    (true, true) => '*',
                    (true, false) => '?',
                    (false, _) => '+',
                };
                format!("{}{operator}", self.path(base, Precedence::Atom))
            }
            &Expression::Edge(ref predicate, inverse) => self.predicate(predicate, inverse),
            &Expression::Except(ref excluded, inverse) => {
                let names = excluded.iter().map(|it| self.predicate(it, inverse));
                match &names.collect::<Vec<_>>()[..] {
                    [only] => format!("!{only}"),
                    names => format!("!({})", names.join("|")),
                }
            }
            Expression::Nothing | Expression::Empty | Expression::Call(_) => {
                unreachable!("a solution that walks an edge holds none of these")
            }
        }
    }

    fn predicate(&mut self, predicate: &NamedNode, inverse: bool) -> String {
        let name = self.syntax.display(&Path::Edge(predicate.clone()));
        if let Some((prefix, _)) = name.split_once(':')
            && let Some(namespace) = self.syntax.prologue.namespace(prefix)
        {
            self.prefixes.insert(prefix.into(), namespace.into());
        }
        format!("{}{name}", if inverse { "^" } else { "" })
    }
}

//! Prints a grammar in strict Chomsky normal form, for `oxcfpq grammar`.
//!
//! Matched alternatives, node tests and conjunctions have no normal form without data, so they are
//! printed as written. Each is replaced by a placeholder, an edge with a reserved IRI. The rest is
//! normalised as usual, and the printer removes unit rules and puts the originals back.

use oxrdf::NamedNode;
use rustc_hash::{FxHashMap, FxHashSet};

use super::limits::{MAX_PRINTED_BYTES, MAX_PRODUCTIONS};
use super::normal::{Head, Nonterminal, Rules, normalise};
use super::printer::Printer;
use super::{GrammarError, Label, Operands, Path, Predicates, Production, Syntax, with_stack};

/// The start of every placeholder. The parser refuses such IRIs, so none can clash with an edge.
const PLACEHOLDER: &str = "urn:oxcfpq:placeholder:";

/// `productive` tells for each rule of `syntax` whether it derives anything.
pub(super) fn print(syntax: &Syntax, productive: &[bool]) -> Result<String, GrammarError> {
    let (plain, originals) = with_placeholders(syntax, productive);
    let normal = normalise(&plain)?;
    let mut chomsky = ChomskyPrinter {
        normal: &normal,
        originals,
        printer: Printer::new(&syntax.prologue, Vec::new()),
        names: FxHashMap::default(),
        taken: syntax.rules.iter().map(|rule| &*rule.name).collect(),
        generated: 0,
        numbers: FxHashMap::default(),
        order: Vec::new(),
        productions_seen: 0,
    };
    let (start, name) = (
        normal.heads[syntax.start],
        &*syntax.rules[syntax.start].name,
    );
    for (rule, head) in syntax.rules.iter().zip(&normal.heads) {
        if rule.name != name {
            chomsky.names.entry(head.nonterminal).or_insert(&rule.name);
        }
    }
    if start.nullable {
        // Only a start that stands in no body may derive the empty path.
        let head = chomsky.printer.add_rule(name.to_owned());
        chomsky.print_without_units(head, start.nonterminal)?;
        chomsky.printer.production(head, &Path::Empty);
    } else {
        chomsky.names.insert(start.nonterminal, name);
        chomsky.mention(start.nonterminal);
    }
    let mut printed = 0;
    while let Some(&nonterminal) = chomsky.order.get(printed) {
        let head = chomsky.mention(nonterminal);
        if normal.productions[nonterminal as usize].is_empty() {
            let endless = Path::Sequence(vec![Path::Rule(head); 2]);
            chomsky.printer.production(head, &endless);
        }
        chomsky.print_without_units(head, nonterminal)?;
        printed += 1;
    }
    Ok(chomsky.printer.finish())
}

/// The grammar with placeholders, and what each stands for.
fn with_placeholders(syntax: &Syntax, productive: &[bool]) -> (Syntax, FxHashMap<NamedNode, Path>) {
    let mut plain = syntax.clone();
    let mut placeholders = FxHashMap::default();
    for rule in &mut plain.rules {
        for alternative in &mut rule.alternatives {
            let is_matched = |path: &Path| matches!(path, Path::Matched { .. });
            let matched = alternative.descendants().any(is_matched);
            let mut pending = vec![alternative];
            while let Some(path) = pending.pop() {
                if !matched && !matches!(path, Path::Test { .. } | Path::Both(_)) {
                    pending.extend(path.children_mut());
                } else if is_productive(path, productive) {
                    let fresh =
                        NamedNode::new_unchecked(format!("{PLACEHOLDER}{}", placeholders.len()));
                    *path = Path::Edge(placeholders.entry(path.clone()).or_insert(fresh).clone());
                } else {
                    *path = Path::Alternative(Vec::new());
                }
            }
        }
    }
    let originals = placeholders.into_iter().map(|(path, iri)| (iri, path));
    (plain, originals.collect())
}

fn is_productive(path: &Path, rules: &[bool]) -> bool {
    let holds = |path| with_stack(|| is_productive(path, rules));
    match path {
        Path::Rule(rule) => rules[*rule],
        Path::Repeat { min: 0, .. } => true,
        _ if path.is_negation() => true,
        Path::Alternative(items) => items.iter().any(holds),
        _ => path.children().iter().all(holds),
    }
}

struct ChomskyPrinter<'a> {
    normal: &'a Rules,
    originals: FxHashMap<NamedNode, Path>,
    printer: Printer<'a>,
    /// The nonterminals that keep a name of the user's.
    names: FxHashMap<Nonterminal, &'a str>,
    taken: FxHashSet<&'a str>,
    /// How many names were made up.
    generated: usize,
    /// The printer's number for each nonterminal that has been mentioned.
    numbers: FxHashMap<Nonterminal, usize>,
    /// Those nonterminals, in the order of their first mention.
    order: Vec<Nonterminal>,
    productions_seen: usize,
}

impl ChomskyPrinter<'_> {
    /// Prints the productions of `nonterminal`, and of all that its unit rules lead to.
    fn print_without_units(
        &mut self,
        head: usize,
        nonterminal: Nonterminal,
    ) -> Result<(), GrammarError> {
        let mut seen = FxHashSet::from_iter([Production::Unit(nonterminal)]);
        let mut pending = vec![nonterminal];
        while let Some(next) = pending.pop() {
            for production in &self.normal.productions[next as usize] {
                self.check_limits()?;
                if !seen.insert(production.clone()) {
                    continue;
                }
                let body = match *production {
                    Production::Edge(ref label) => self.edge(label),
                    Production::Sequence(left, right) => {
                        let operands = [left, right].map(|part| Path::Rule(self.mention(part)));
                        Path::Sequence(operands.into())
                    }
                    // Only a unit rule is left: the other kinds were replaced by placeholders.
                    _ => {
                        pending.extend(production.required().into_iter().flatten());
                        continue;
                    }
                };
                self.printer.production(head, &body);
            }
        }
        Ok(())
    }

    fn edge(&mut self, label: &Label) -> Path {
        let path = match &label.predicates {
            Predicates::Named(iri) => match self.originals.get(iri).cloned() {
                Some(mut original) => {
                    original.replace_rules(|rule| self.original_rule(self.normal.heads[rule]));
                    original
                }
                None => Path::Edge(iri.clone()),
            },
            Predicates::Except(excluded) => Path::Except(excluded.clone()),
            Predicates::Prefixed(prefix) | Predicates::Matched(prefix, _) => Path::Matched {
                prefix: prefix.clone(),
                name: "any".to_owned(),
            },
        };
        match path {
            Path::Test { .. } => path,
            _ if label.inverse => Path::Inverse(Box::new(path)),
            _ => path,
        }
    }

    /// How a part that is printed as written names `rule`. The normal form of a rule lacks the
    /// empty path, so a nullable `T` becomes `T?`.
    fn original_rule(&mut self, rule: Head) -> Path {
        if rule.nullable && self.normal.productions[rule.nonterminal as usize].is_empty() {
            return Path::Empty;
        }
        let path = Path::Rule(self.mention(rule.nonterminal));
        if !rule.nullable {
            return path;
        }
        Path::Repeat {
            path: Box::new(path),
            min: 0,
            max: Some(1),
        }
    }

    /// The printer's number for `nonterminal`. The first mention queues its rule for printing.
    fn mention(&mut self, nonterminal: Nonterminal) -> usize {
        if let Some(&number) = self.numbers.get(&nonterminal) {
            return number;
        }
        let name = match self.names.get(&nonterminal) {
            Some(&name) => name.to_owned(),
            None => self.fresh_name(),
        };
        let number = self.printer.add_rule(name);
        self.numbers.insert(nonterminal, number);
        self.order.push(nonterminal);
        number
    }

    fn fresh_name(&mut self) -> String {
        loop {
            self.generated += 1;
            let name = format!("N{}", self.generated);
            if !self.taken.contains(&*name) {
                return name;
            }
        }
    }

    fn check_limits(&mut self) -> Result<(), GrammarError> {
        self.productions_seen += 1;
        if self.productions_seen > MAX_PRODUCTIONS {
            return Err(GrammarError::too_many_productions());
        } else if self.printer.bytes() > MAX_PRINTED_BYTES {
            let limit = MAX_PRINTED_BYTES >> 20;
            let message = format!("the normal form passes the limit of {limit} MiB of text");
            return Err(GrammarError::new(message));
        }
        Ok(())
    }
}

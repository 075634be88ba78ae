//! Strict Chomsky normal form, as text.
//!
//! Matched alternatives, node tests and conjunctions have no normal form without data. While the
//! rest is normalised, an edge with a reserved IRI holds the place of each.

use oxrdf::NamedNode;
use rustc_hash::{FxHashMap, FxHashSet};

use super::limits::{MAX_PRINTED_BYTES, MAX_PRODUCTIONS};
use super::normal::{Head, Nonterminal, Rules, normalise};
use super::printer::Printer;
use super::{GrammarError, Label, Operands, Path, Predicates, Production, Syntax, descend};

/// No grammar can name an edge under this.
const PLACEHOLDER: &str = "urn:oxcfpq:whole:";

/// `productive` tells for each rule of `syntax` whether it derives anything.
pub(super) fn print(syntax: &Syntax, productive: &[bool]) -> Result<String, GrammarError> {
    let (plain, wholes) = set_aside(syntax, productive);
    let normal = normalise(&plain)?;
    let mut strict = Strict {
        normal: &normal,
        wholes,
        printer: Printer::new(&syntax.prologue, Vec::new()),
        names: FxHashMap::default(),
        taken: syntax.rules.iter().map(|rule| &*rule.name).collect(),
        generated: 0,
        numbers: FxHashMap::default(),
        order: Vec::new(),
        work: 0,
    };
    let (start, name) = (
        normal.heads[syntax.start],
        &*syntax.rules[syntax.start].name,
    );
    for (rule, head) in syntax.rules.iter().zip(&normal.heads) {
        if rule.name != name {
            strict.names.entry(head.nonterminal).or_insert(&rule.name);
        }
    }
    if start.nullable {
        // Only a start that stands in no body may derive the empty path.
        let head = strict.printer.add_rule(name.to_owned());
        strict.print_without_units(head, start.nonterminal)?;
        strict.printer.production(head, &Path::Empty);
    } else {
        strict.names.insert(start.nonterminal, name);
        strict.mention(start.nonterminal);
    }
    let mut printed = 0;
    while let Some(&nonterminal) = strict.order.get(printed) {
        let head = strict.mention(nonterminal);
        if normal.productions[nonterminal as usize].is_empty() {
            let endless = Path::Sequence(vec![Path::Rule(head); 2]);
            strict.printer.production(head, &endless);
        }
        strict.print_without_units(head, nonterminal)?;
        printed += 1;
    }
    Ok(strict.printer.finish())
}

/// The grammar with placeholders, and what each stands for.
fn set_aside(syntax: &Syntax, productive: &[bool]) -> (Syntax, FxHashMap<NamedNode, Path>) {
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
    let wholes = placeholders.into_iter().map(|(path, iri)| (iri, path));
    (plain, wholes.collect())
}

fn is_productive(path: &Path, rules: &[bool]) -> bool {
    let holds = |path| descend(|| is_productive(path, rules));
    match path {
        Path::Rule(rule) => rules[*rule],
        Path::Repeat { min: 0, .. } | Path::Test { negated: true, .. } => true,
        Path::Alternative(items) => items.iter().any(holds),
        _ => path.children().iter().all(holds),
    }
}

struct Strict<'a> {
    normal: &'a Rules,
    wholes: FxHashMap<NamedNode, Path>,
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
    /// How many productions were looked at.
    work: usize,
}

impl Strict<'_> {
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
                self.spend()?;
                if !seen.insert(production.clone()) {
                    continue;
                }
                let body = match *production {
                    Production::Edge(ref label) => self.edge(label),
                    Production::Sequence(left, right) => {
                        let operands = [left, right].map(|part| Path::Rule(self.mention(part)));
                        Path::Sequence(operands.into())
                    }
                    // Only a unit rule is left: the other kinds come from what was set aside.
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
            Predicates::Named(iri) => match self.wholes.get(iri).cloned() {
                Some(mut whole) => {
                    whole.replace_rules(|rule| self.whole_rule(self.normal.heads[rule]));
                    whole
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

    /// What a rule's name meant before the rule lost its empty path.
    fn whole_rule(&mut self, rule: Head) -> Path {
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

    fn spend(&mut self) -> Result<(), GrammarError> {
        self.work += 1;
        if self.work > MAX_PRODUCTIONS {
            return Err(GrammarError::too_many_productions());
        } else if self.printer.bytes() > MAX_PRINTED_BYTES {
            let limit = MAX_PRINTED_BYTES >> 20;
            let message = format!("the normal form passes the limit of {limit} MiB of text");
            return Err(GrammarError::new(message));
        }
        Ok(())
    }
}

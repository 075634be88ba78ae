//! From expressions to productions that never derive the empty path.
//!
//! Expression `i` becomes nonterminal `i`. Since every sequence is binary by now, leaving out its
//! nullable operands adds two productions at most.

use rustc_hash::FxHashSet;

use super::expression::{Expression, Id, System};
use super::trim::{is_productive, least_set, productive};
use super::{Head, Nonterminal, Operands, Predicates, Production, Rules};
use crate::index::narrow;

pub(super) fn derive(system: &System) -> Rules {
    let expressions = system.expressions.list();
    let mut derivation = Derivation {
        system,
        nullable: nullable(system),
        rules: vec![Vec::new(); expressions.len()],
        free_names: free_names(expressions),
    };
    for id in 0..expressions.len() {
        derivation.rules[id] = derivation.productions(narrow(id));
    }
    let Derivation {
        nullable,
        mut rules,
        free_names,
        ..
    } = derivation;
    let productive = productive(&rules);
    for productions in &mut rules {
        productions.retain(|production| is_productive(production, &productive));
    }
    let replacements = skip_aliases(&mut rules);
    let heads = system.definitions[..system.user_rules].iter().map(|&body| {
        let body = body as usize;
        Head {
            nonterminal: replacements[body],
            nullable: nullable[body],
            productive: productive[body] || nullable[body],
        }
    });
    Rules {
        heads: heads.collect(),
        productions: rules,
        free_names,
    }
}

struct Derivation<'a> {
    system: &'a System,
    nullable: Vec<bool>,
    rules: Vec<Vec<Production>>,
    free_names: Vec<u64>,
}

impl Derivation<'_> {
    fn productions(&mut self, id: Id) -> Vec<Production> {
        let expressions = self.system.expressions.list();
        match expressions[id as usize] {
            Expression::Empty => Vec::new(),
            Expression::Edge(ref label) => vec![Production::Edge(label.clone())],
            Expression::Rule(rule) => {
                vec![Production::Unit(self.system.definitions[rule as usize])]
            }
            Expression::Sequence(left, right) => {
                let mut productions = vec![Production::Sequence(left, right)];
                for (empty, other) in [(left, right), (right, left)] {
                    productions.extend(self.is_nullable(empty).then_some(Production::Unit(other)));
                }
                productions
            }
            Expression::Choice(ref items) => {
                let items = items.iter().copied();
                let items = items.filter(|&item| expressions[item as usize] != Expression::Empty);
                match items.collect::<Vec<_>>()[..] {
                    [only] => vec![Production::Unit(only)],
                    ref items => items.iter().flat_map(|&item| self.inline(item)).collect(),
                }
            }
            Expression::Plus(path) => vec![Production::Sequence(path, id), Production::Unit(path)],
            Expression::Each(name, path) => vec![Production::Each(name, path)],
            Expression::Both(left, right) if self.is_nullable(id) => {
                vec![Production::Both(left, right)]
            }
            Expression::Both(left, right) => {
                vec![Production::Both(
                    self.with_empty_path(left),
                    self.with_empty_path(right),
                )]
            }
            Expression::Difference(left, right) => {
                let [left, right] = [left, right].map(|id| self.with_empty_path(id));
                vec![Production::Difference(left, right)]
            }
            Expression::Kind(kind) => vec![Production::Kind(kind)],
            // Every node passes `[P?]`, so it is only the empty path. No node passes `[not P?]`.
            Expression::Test {
                path, target: None, ..
            } if self.is_nullable(path) => Vec::new(),
            Expression::Test {
                path,
                ref target,
                negated,
            } => vec![Production::Test {
                path: self.with_empty_path(path),
                target: target.clone(),
                negated,
            }],
        }
    }

    /// An alternative's productions go to the rule itself, so that the closure sees `A -> A A` and
    /// direct recursion for what they are.
    fn inline(&self, alternative: Id) -> Vec<Production> {
        match self.system.expressions.list()[alternative as usize] {
            Expression::Plus(_) | Expression::Choice(_) => vec![Production::Unit(alternative)],
            _ => self.rules[alternative as usize].clone(),
        }
    }

    /// A nonterminal for all paths of an expression, the empty one included.
    fn with_empty_path(&mut self, id: Id) -> Nonterminal {
        if !self.is_nullable(id) {
            return id;
        }
        self.rules
            .push(vec![Production::Unit(id), Production::Identity]);
        self.free_names.push(self.free_names[id as usize]);
        narrow(self.rules.len() - 1)
    }

    fn is_nullable(&self, id: Id) -> bool {
        self.nullable[id as usize]
    }
}

fn nullable(system: &System) -> Vec<bool> {
    let expressions = system.expressions.list();
    let mut clauses = Vec::new();
    for (expression, id) in expressions.iter().zip(0..) {
        let when = |operand: Id| (id, [Some(operand), None]);
        match *expression {
            Expression::Empty => clauses.push((id, [None; 2])),
            Expression::Rule(rule) => clauses.push(when(system.definitions[rule as usize])),
            Expression::Choice(ref items) => clauses.extend(items.iter().copied().map(when)),
            Expression::Sequence(left, right) | Expression::Both(left, right) => {
                clauses.push((id, [Some(left), Some(right)]));
            }
            Expression::Plus(path)
            | Expression::Each(_, path)
            | Expression::Test {
                path,
                target: None,
                negated: false,
            } => clauses.push(when(path)),
            // These may relate some nodes to themselves, but are not known to relate all.
            Expression::Test { .. } | Expression::Kind(_) | Expression::Difference(..) => {}
            Expression::Edge(_) => {}
        }
    }
    least_set(expressions.len(), clauses.into_iter())
}

fn free_names(expressions: &[Expression]) -> Vec<u64> {
    let mut free: Vec<u64> = Vec::with_capacity(expressions.len());
    for expression in expressions {
        let of = |id: &Id| free[*id as usize];
        free.push(match expression {
            Expression::Empty | Expression::Rule(_) | Expression::Kind(_) => 0,
            Expression::Edge(label) => match label.predicates {
                Predicates::Matched(_, name) => 1 << name,
                _ => 0,
            },
            Expression::Choice(items) => items.iter().map(of).fold(0, |all, names| all | names),
            Expression::Sequence(left, right)
            | Expression::Both(left, right)
            | Expression::Difference(left, right) => of(left) | of(right),
            Expression::Plus(path) | Expression::Test { path, .. } => of(path),
            Expression::Each(name, path) => of(path) & !(1 << name),
        });
    }
    free
}

/// Replaces each nonterminal whose one production is a unit rule by the one that it names, and
/// returns the replacements. All productions are productive, so such rules form no cycle.
fn skip_aliases(rules: &mut [Vec<Production>]) -> Vec<Nonterminal> {
    let mut replacements: Vec<Option<Nonterminal>> = vec![None; rules.len()];
    let mut chain = Vec::new();
    for first in 0..rules.len() {
        let mut last = first;
        while let (None, &[Production::Unit(next)]) = (replacements[last], &rules[last][..]) {
            chain.push(last);
            last = next as usize;
        }
        let end = replacements[last].or(Some(narrow(last)));
        chain
            .drain(..)
            .chain([last])
            .for_each(|alias| replacements[alias] = end);
    }
    let replacements: Vec<Nonterminal> = replacements.into_iter().flatten().collect();
    for head in 0..rules.len() {
        let renamed = rules[head].iter().map(|production| {
            let production = production.rename(|operand| replacements[operand as usize]);
            match production {
                Production::Unit(only) => match &rules[only as usize][..] {
                    [edge @ Production::Edge(_)] => edge.clone(),
                    _ => production,
                },
                _ => production,
            }
        });
        let mut seen = FxHashSet::from_iter([Production::Unit(narrow(head))]);
        rules[head] = renamed.filter(|new| seen.insert(new.clone())).collect();
    }
    replacements
}

//! A SPARQL property path as a grammar.

use std::mem::discriminant;

use oxrdf::NamedNode;
use spargebra::algebra::PropertyPathExpression as Source;

use super::limits::{MAX_NESTING, MAX_SYMBOLS};
use super::prologue::check_edge;
use super::{Grammar, GrammarError, Path, Prologue, Syntax, with_stack};

/// The path is the first rule. Those of the `named` grammars that it uses follow.
pub(super) fn convert(
    source: &Source,
    named: &[(NamedNode, Grammar)],
) -> Result<Syntax, GrammarError> {
    let mut conversion = Conversion {
        syntax: Syntax::of_body(Vec::new(), Prologue::default()),
        named,
        starts: vec![None; named.len()],
        symbols: 0,
    };
    let body = conversion.path(source, 0)?;
    conversion.syntax.rules[0].alternatives.push(body);
    Ok(conversion.syntax)
}

struct Conversion<'a> {
    syntax: Syntax,
    named: &'a [(NamedNode, Grammar)],
    /// The start of each named grammar whose rules were copied.
    starts: Vec<Option<usize>>,
    symbols: usize,
}

impl Conversion<'_> {
    fn path(&mut self, source: &Source, depth: usize) -> Result<Path, GrammarError> {
        self.symbols += 1;
        if depth > MAX_NESTING {
            return Err(GrammarError::too_deep());
        } else if self.symbols > MAX_SYMBOLS {
            return Err(GrammarError::too_long());
        }
        let mut inner = |source| with_stack(|| self.path(source, depth + 1));
        let repeat = |path, min, max| Path::Repeat {
            path: Box::new(path),
            min,
            max,
        };
        Ok(match source {
            Source::NamedNode(predicate) => self.edge(predicate)?,
            Source::NegatedPropertySet(excluded) => {
                excluded
                    .iter()
                    .try_for_each(|iri| check_edge(iri.as_ref()))?;
                Path::Except(excluded.clone())
            }
            Source::Reverse(only) => Path::Inverse(Box::new(inner(only)?)),
            Source::ZeroOrOne(only) => repeat(inner(only)?, 0, Some(1)),
            Source::ZeroOrMore(only) => repeat(inner(only)?, 0, None),
            Source::OneOrMore(only) => repeat(inner(only)?, 1, None),
            Source::Sequence(..) => {
                Path::Sequence(chain(source).map(inner).collect::<Result<_, _>>()?)
            }
            Source::Alternative(..) => {
                Path::Alternative(chain(source).map(inner).collect::<Result<_, _>>()?)
            }
        })
    }

    fn edge(&mut self, predicate: &NamedNode) -> Result<Path, GrammarError> {
        let Some(index) = self.named.iter().position(|(iri, _)| iri == predicate) else {
            check_edge(predicate.as_ref())?;
            return Ok(Path::Edge(predicate.clone()));
        };
        let start = self.starts[index].get_or_insert_with(|| {
            let (named, offset) = (self.named[index].1.syntax(), self.syntax.rules.len());
            for mut rule in named.rules.iter().cloned() {
                rule.name = format!("G{index}_{}", rule.name);
                for path in &mut rule.alternatives {
                    path.replace_rules(|rule| Path::Rule(offset + rule));
                }
                self.syntax.rules.push(rule);
            }
            offset + named.start
        });
        Ok(Path::Rule(*start))
    }
}

/// The operands of `a/b/c` or `a|b|c`, which the SPARQL parser nests as deep as they are many.
fn chain(whole: &Source) -> impl Iterator<Item = &Source> {
    let mut pending = vec![whole];
    std::iter::from_fn(move || {
        loop {
            match pending.pop()? {
                part @ (Source::Sequence(left, right) | Source::Alternative(left, right))
                    if discriminant(part) == discriminant(whole) =>
                {
                    pending.extend([&**right, &**left]);
                }
                operand => return Some(operand),
            }
        }
    })
}

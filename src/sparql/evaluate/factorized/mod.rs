//! Runs a [`Factorization`] in time that follows a relation's distinct rows, and not its pairs.
//!
//! Sources that share a row are related to the same targets. Their solutions form a *block*: every
//! pair from one list of source tuples and one list of target tuples. A block is never expanded
//! unless its pairs are the answer.
//!
//! 1. [`inputs`] evaluates each side to [`tuples`] of numbered [`terms`], and reads the relation as
//!    [`shared_rows`].
//! 2. [`blocks`] makes a block of each distinct row.
//! 3. [`pair_tests`] cut the blocks into smaller ones, with the ranks of [`order`].
//! 4. [`groups`] with its [`aggregates`], or [`top`], or a plain listing consumes them.

mod aggregates;
mod blocks;
mod groups;
mod inputs;
mod order;
mod pair_tests;
mod shared_rows;
mod terms;
mod top;
mod tuples;

use std::iter::{empty, repeat_n};
use std::rc::Rc;
use std::sync::Arc;

use oxrdf::Term;
use smallvec::SmallVec;
use spargebra::Query;

use self::blocks::Blocks;
pub(in crate::sparql) use self::inputs::{Environment, SideNodes};
use self::terms::{Id, Terms, UNBOUND};
use self::tuples::Tuples;
use super::{Iter, integer};
use crate::sparql::PairProgress;
use crate::sparql::explain::every_pair;
use crate::sparql::factorization::{Column, Factorization, Link, Shape, Top};

/// If the two sides have at most this many pairs of keys, a weighted table has each only once.
const MERGED_KEYS: usize = 1 << 20;

/// How many solutions are gathered before all but the first are dropped.
const UNSORTED_TUPLES: usize = 1 << 18;

/// One tuple of a factorization's table.
pub(in crate::sparql) type Fields = Rc<[Option<Rc<Term>>]>;

/// Tuples with their weights.
type Weighted<'a> = Iter<'a, (SmallVec<[Id; 4]>, u64)>;

impl<'a> Environment<'_, 'a> {
    pub(in crate::sparql) fn run(&self, factorization: &Factorization) -> Iter<'a, Fields> {
        let Link::Closure(call) = factorization.link else {
            return Box::new(empty());
        };
        let (Some(paths), Some(relation)) = (self.paths(call), self.plan.relation(call)) else {
            return Box::new(empty());
        };
        let terms = Rc::new(Terms::new(Some(Arc::clone(&paths)), self.host.budget()));
        let blocks = self.blocks(factorization, Some(paths), &terms);
        let [sources, targets] = blocks.sides.each_ref().map(|side| side.tuples.len());
        self.host.explain(format_args!(
            "{}: factorized, on {} distinct rows, {sources} source tuples and {targets} target tuples",
            relation.label,
            blocks.batches() - 1,
        ));

        let [source_keys, target_keys] = blocks.keys.each_ref().map(|keys| keys.len());
        let has_few_keys = source_keys.min(target_keys) <= 1
            || source_keys.saturating_mul(target_keys) <= MERGED_KEYS;
        let is_merged = has_few_keys && factorization.every_pair.is_none();
        let tuples = match (&factorization.shape, &factorization.top) {
            (Shape::Groups(aggregates), top) => {
                let groups = groups::group(&blocks, aggregates, factorization.keys.is_empty());
                match top {
                    Some(top) => stored(groups.select(&top::first_tuples(&groups, top, &terms))),
                    None => stored(groups),
                }
            }
            (_, Some(top)) => stored(top::first_solutions(&blocks, top)),
            _ if is_merged => stored(groups::group(&blocks, &[], false)),
            _ => match factorization.every_pair {
                Some(reason) => {
                    let mut pairs = 0_u64;
                    blocks.for_each(&mut |[a, b]| pairs += a.len() as u64 * b.len() as u64);
                    let progress = every_pair(&**self.host, &relation.label, pairs, reason);
                    streamed(blocks, Some(progress))
                }
                None => streamed(blocks, None),
            },
        };

        output(tuples, &factorization.shape, terms)
    }

    /// The first solutions of `query`. Only a bounded number of the others is ever held.
    pub(in crate::sparql) fn first(&self, query: &Query, top: &Top) -> Iter<'a, Fields> {
        (self.host).explain(format_args!(
            "ORDER BY: keeps the first {} solutions",
            top.length
        ));
        let terms = Rc::new(Terms::new(None, self.host.budget()));
        let solutions = (self.select)(query, None);
        let mut table = Tuples::new(solutions.variables().len());
        let (room, mut most) = (top.length.saturating_mul(2).max(UNSORTED_TUPLES), 0);
        let cut = |table: &Tuples| {
            let first = top::first_tuples(table, top, &terms);
            table.select(&first[..first.len().min(top.length)])
        };
        for solution in solutions {
            let solution = self.host.ok(solution);
            for (index, column) in table.columns.iter_mut().enumerate() {
                column.push(
                    solution
                        .get(index)
                        .map_or(UNBOUND, |term| terms.id(term.as_ref())),
                );
            }
            table.weights.push(1);
            if table.len() > most {
                terms.charge_growth(most, table.tuple_bytes());
                most += 1;
            }
            if table.len() == room {
                table = cut(&table);
            }
        }
        output(stored(cut(&table)), &Shape::Solutions, terms)
    }
}

fn output<'a>(tuples: Weighted<'a>, shape: &Shape, terms: Rc<Terms>) -> Iter<'a, Fields> {
    let fields = move |ids: &[Id], weight: Option<u64>| -> Fields {
        let values = ids.iter().map(|&id| terms.term(id).map(Rc::new));
        values
            .chain(weight.map(|weight| Some(integer(weight))))
            .collect()
    };
    match shape {
        Shape::Groups(_) => Box::new(tuples.map(move |(ids, _)| fields(&ids, None))),
        Shape::Weighted => Box::new(tuples.map(move |(ids, weight)| fields(&ids, Some(weight)))),
        Shape::Solutions => Box::new(tuples.flat_map(move |(ids, weight)| {
            repeat_n(
                fields(&ids, None),
                usize::try_from(weight).unwrap_or(usize::MAX),
            )
        })),
    }
}

fn stored<'a>(table: Tuples) -> Weighted<'a> {
    Box::new(
        (table.all()).map(move |tuple| (table.get(tuple).collect(), table.weights[tuple as usize])),
    )
}

/// Expands the blocks as they are asked for, one batch at a time.
fn streamed<'a>(blocks: Blocks, progress: Option<Arc<PairProgress>>) -> Weighted<'a> {
    let blocks = Rc::new(blocks);
    let source = Rc::clone(&blocks);
    let products = (0..blocks.batches()).flat_map(move |batch| {
        let mut products = Vec::new();
        source.for_each_in(batch, &mut |block| {
            let runs = [0, 1].map(|side| source.weighted_keys(side, block[side]));
            products.push((runs, block[0].len() as u64 * block[1].len() as u64));
        });
        products
    });
    let pairs = products.flat_map(move |([sources, targets], pairs)| {
        let (targets, progress) = (Rc::<[_]>::from(targets), progress.clone());
        let share = pairs / sources.len() as u64;
        sources.into_iter().flat_map(move |source| {
            progress.iter().for_each(|progress| progress.advance(share));
            let targets = Rc::clone(&targets);
            (0..targets.len()).map(move |target| [source, targets[target]])
        })
    });
    Box::new(pairs.map(move |runs| {
        let value = |&column: &Column| blocks.value(column, runs[column.side].0);
        (
            blocks.columns().iter().map(value).collect(),
            runs[0].1.saturating_mul(runs[1].1),
        )
    }))
}

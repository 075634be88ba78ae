//! Conditions on both ends, applied to blocks.
//!
//! A test takes a block and gives the pairs that pass as smaller blocks, which do not overlap. Their
//! sides are, in all, only a logarithmic factor longer than the block's. For `?a < ?b` on the values
//! `{1 2 3} × {1 2 3}`, the pivot 2 gives `{1} × {2 3}` and `{2} × {3}`, and leaves `{1} × {1}` and
//! `{3} × {3}` to be looked at in the same way.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use spargebra::algebra::Expression;

use super::order::{Predicate, Purpose, Ranks};
use super::shared_rows::SharedRows;
use super::terms::{Id, Terms};
use super::tuples::{Tuple, pick};
use crate::index::narrow;

/// Every pair of one of these source tuples and one of these target tuples.
pub(super) type Block<'b> = [&'b [Tuple]; 2];

/// Is given only blocks that have a pair.
pub(super) type Sink<'s> = &'s mut dyn FnMut(Block<'_>);

/// A [`PairTest`](crate::sparql::factorization::PairTest) with its data.
pub(super) enum Test {
    /// A side, and whether each of its tuples passes.
    Flag(usize, Vec<bool>),
    Compare(Box<Comparison>),
    Related(Box<Membership>),
    Not(Box<Test>),
    All(Vec<Test>),
}

impl Test {
    /// Gives the pairs of `block` for which the test's outcome is `wanted`.
    pub(super) fn split(&self, block: Block<'_>, wanted: bool, sink: Sink<'_>) {
        match self {
            Self::Flag(side, flags) => {
                let tuples = block[*side].iter().copied();
                let kept: Vec<Tuple> = tuples.filter(|&t| flags[t as usize] == wanted).collect();
                emit(*side, &kept, block[1 - side], sink);
            }
            Self::Compare(comparison) => comparison.split(block, wanted, sink),
            Self::Related(membership) => membership.split(block, wanted, sink),
            Self::Not(test) => test.split(block, !wanted, sink),
            Self::All(tests) => split_by_all(tests, block, wanted, sink),
        }
    }

    pub(super) fn or(self, other: Self) -> Self {
        let not = |test| Self::Not(Box::new(test));
        not(Self::All(vec![not(self), not(other)]))
    }
}

fn split_by_all(tests: &[Test], block: Block<'_>, wanted: bool, sink: Sink<'_>) {
    match tests {
        [] if wanted => sink(block),
        [] => {}
        [only] => only.split(block, wanted, sink),
        [first, rest @ ..] => {
            if !wanted {
                first.split(block, false, sink);
            }
            first.split(block, true, &mut |passed| {
                split_by_all(rest, passed, wanted, sink)
            });
        }
    }
}

/// Gives the block that has `near` on `side`, unless it is empty.
pub(super) fn emit(side: usize, near: &[Tuple], far: &[Tuple], sink: Sink<'_>) {
    if !near.is_empty() && !far.is_empty() {
        sink(if side == 0 { [near, far] } else { [far, near] });
    }
}

/// `tuples` in the order of `key`.
pub(super) fn sorted_by(tuples: &[Tuple], key: impl Fn(Tuple) -> u32) -> Vec<Tuple> {
    if tuples.is_sorted_by_key(|&tuple| key(tuple)) {
        return tuples.to_vec();
    }
    // One integer for each tuple sorts several times faster than a look-up for each comparison.
    let pack = |&tuple: &Tuple| u64::from(key(tuple)) << 32 | u64::from(tuple);
    let mut packed: Vec<u64> = tuples.iter().map(pack).collect();
    packed.sort_unstable();
    #[expect(
        clippy::cast_possible_truncation,
        reason = "the tuple is the lower half"
    )]
    packed.into_iter().map(|packed| packed as Tuple).collect()
}

/// A comparison between a value of each side.
pub(super) struct Comparison {
    values: [Vec<Id>; 2],
    ranks: [Vec<u32>; 2],
    families: Vec<u32>,
    predicate: Predicate,
    /// By the families of the values and the order of their ranks.
    outcomes: RefCell<FxHashMap<([u32; 2], Ordering), bool>>,
    terms: Rc<Terms>,
}

impl Comparison {
    const REMEMBERED_OUTCOMES: usize = 1 << 20;

    pub(super) fn new(values: [Vec<Id>; 2], test: Expression, terms: &Rc<Terms>) -> Self {
        let mut operator = &test;
        while let Expression::Not(inner) = operator {
            operator = inner;
        }
        let purpose = match operator {
            Expression::SameTerm(..) => Purpose::SameTerm,
            Expression::Equal(..) => Purpose::Equality,
            _ => Purpose::Comparison,
        };
        terms.charge(2 * (values[0].len() + values[1].len()) * size_of::<Id>());
        let ranks = Ranks::new(values.iter().flatten(), purpose, terms);
        Self {
            ranks: (values.each_ref()).map(|ids| ids.iter().map(|&id| ranks.of_id[id]).collect()),
            families: ranks.families,
            values,
            predicate: Predicate::new(test),
            outcomes: RefCell::default(),
            terms: Rc::clone(terms),
        }
    }

    fn rank(&self, side: usize, tuple: Tuple) -> u32 {
        self.ranks[side][tuple as usize]
    }

    fn family(&self, side: usize, tuple: Tuple) -> u32 {
        self.families[self.rank(side, tuple) as usize]
    }

    fn split(&self, block: Block<'_>, wanted: bool, sink: Sink<'_>) {
        let sorted = [0, 1].map(|side| sorted_by(block[side], |tuple| self.rank(side, tuple)));
        let [sources, targets] = [0, 1].map(|side| {
            let same_family = |&a: &Tuple, &b: &Tuple| self.family(side, a) == self.family(side, b);
            sorted[side].chunk_by(same_family).collect::<Vec<_>>()
        });
        for sources in sources {
            for targets in &targets {
                self.divide([sources, targets], wanted, sink);
            }
        }
    }

    /// Each side of `block` is of one family, and sorted by rank.
    fn divide(&self, block: Block<'_>, wanted: bool, sink: Sink<'_>) {
        let (
            [first_a, .., last_a] | [first_a @ last_a],
            [first_b, .., last_b] | [first_b @ last_b],
        ) = (block[0], block[1])
        else {
            return;
        };
        if self.rank(0, *last_a) < self.rank(1, *first_b)
            || self.rank(1, *last_b) < self.rank(0, *first_a)
        {
            return self.judge(block, wanted, sink);
        }
        let shorter = usize::from(block[1].len() < block[0].len());
        let pivot = self.rank(shorter, block[shorter][block[shorter].len() / 2]);
        let [(a_from, a_to), (b_from, b_to)] = [0, 1].map(|side| {
            let from = block[side].partition_point(|&tuple| self.rank(side, tuple) < pivot);
            let equal = block[side][from..].partition_point(|&t| self.rank(side, t) == pivot);
            (from, from + equal)
        });
        let [a, b] = block;
        for uniform in [
            [&a[..a_from], &b[b_from..]],
            [&a[a_from..a_to], &b[b_to..]],
            [&a[a_from..a_to], &b[b_from..b_to]],
            [&a[a_from..], &b[..b_from]],
            [&a[a_to..], &b[b_from..b_to]],
        ] {
            self.judge(uniform, wanted, sink);
        }
        self.divide([&a[..a_from], &b[..b_from]], wanted, sink);
        self.divide([&a[a_to..], &b[b_to..]], wanted, sink);
    }

    /// All pairs of `block` compare alike, so the first speaks for them.
    fn judge(&self, block: Block<'_>, wanted: bool, sink: Sink<'_>) {
        let [&[a, ..], &[b, ..]] = block else {
            return;
        };
        let case = (
            [self.family(0, a), self.family(1, b)],
            self.rank(0, a).cmp(&self.rank(1, b)),
        );
        let mut outcomes = self.outcomes.borrow_mut();
        if outcomes.len() == Self::REMEMBERED_OUTCOMES {
            outcomes.clear();
        }
        let outcome = *outcomes.entry(case).or_insert_with(|| {
            self.terms.checkpoint();
            let ids = [self.values[0][a as usize], self.values[1][b as usize]];
            self.predicate.holds(ids.map(|id| self.terms.term(id)))
        });
        drop(outcomes);
        if outcome == wanted {
            sink(block);
        }
    }
}

/// Whether a value of the far side is in the shared row of a value of the near side.
pub(super) struct Membership {
    pub(super) near: usize,
    pub(super) sources: Vec<Id>,
    pub(super) targets: Vec<Id>,
    pub(super) rows: Rc<SharedRows>,
    pub(super) terms: Rc<Terms>,
}

/// Some near tuples of one class, and the positions among the far tuples that their row has.
type Hits = (usize, Vec<u32>);

impl Membership {
    /// A row is searched for its nodes if it is this many times shorter than the far side.
    const SHORT_ROW: usize = 8;

    fn split(&self, block: Block<'_>, wanted: bool, sink: Sink<'_>) {
        let class = |tuple: Tuple| self.rows.class(self.sources[tuple as usize]);
        let near = sorted_by(block[self.near], class);
        let far = sorted_by(block[1 - self.near], |tuple| self.targets[tuple as usize]);
        let targets = pick(&self.targets, &far);
        let everywhere: Vec<u32> = (0..narrow(far.len())).collect();
        let mut marks = vec![false; far.len()];
        let (mut pending, mut found, mut done, mut seen) = (Vec::<Hits>::new(), 0, 0, 0);
        for tuples in near.chunk_by(|&a, &b| class(a) == class(b)) {
            self.terms.checkpoint();
            let row = &self.rows.rows[class(tuples[0]) as usize];
            let hits: Vec<u32> = if row.len() * Self::SHORT_ROW < far.len() {
                let positions = |node: Id| {
                    let first = targets.partition_point(|&target| target < node);
                    let equal = targets[first..]
                        .iter()
                        .take_while(|&&target| target == node);
                    narrow(first)..narrow(first + equal.count())
                };
                row.iter().flat_map(positions).collect()
            } else {
                let is_hit = |&at: &u32| row.contains(targets[at as usize]);
                everywhere.iter().copied().filter(is_hit).collect()
            };
            if wanted {
                emit(self.near, tuples, &pick(&far, &hits), sink);
                continue;
            }
            // Classes with few hits are complemented together, and share the far tuples that all miss.
            (found, seen) = (found + hits.len(), seen + tuples.len());
            pending.push((tuples.len(), hits));
            if found >= far.len() || seen == near.len() {
                self.complement(
                    &near[done..seen],
                    &pending,
                    &everywhere,
                    (&far, &mut marks),
                    sink,
                );
                (found, done) = (0, seen);
                pending.clear();
            }
        }
    }

    /// Gives the pairs of `near` and of the far tuples at `positions` that are not hits. `marks`
    /// are all false before and after.
    fn complement(
        &self,
        near: &[Tuple],
        classes: &[Hits],
        positions: &[u32],
        (far, marks): (&[Tuple], &mut [bool]),
        sink: Sink<'_>,
    ) {
        let hits = || classes.iter().flat_map(|(_, hits)| hits);
        hits().for_each(|&at| marks[at as usize] = true);
        let (hit, missed): (Vec<u32>, Vec<u32>) =
            positions.iter().partition(|&&at| marks[at as usize]);
        hit.iter().for_each(|&at| marks[at as usize] = false);
        emit(self.near, near, &pick(far, &missed), sink);
        if classes.len() > 1 && !hit.is_empty() {
            let (first, second) = classes.split_at(classes.len() / 2);
            let (before, after) = near.split_at(first.iter().map(|(tuples, _)| tuples).sum());
            self.complement(before, first, &hit, (far, marks), sink);
            self.complement(after, second, &hit, (far, marks), sink);
        }
    }
}

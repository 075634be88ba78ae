//! Algorithm 1 of Azimov and Grigorev on `sprs`: `T ← T ∪ T × T` until nothing changes.
//!
//! `T` is held as one Boolean matrix for each nonterminal. This back end judges all the others,
//! so it stays small enough to check by eye.

use std::ops::{Add, Mul};

use sprs::{CsMat, TriMat};

use super::{Body, Nonterminal, Problem, Test};
use crate::budget::{Budget, Interrupt};
use crate::index::narrow;
use crate::matrix::{Relation, Row};

/// The Boolean semiring.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Bit(bool);

impl Add for Bit {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 || other.0)
    }
}

impl Mul for Bit {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 && other.0)
    }
}

impl sprs::MulAcc for Bit {
    fn mul_acc(&mut self, left: &Self, right: &Self) {
        *self = *self + *left * *right;
    }
}

impl num_traits::Zero for Bit {
    fn zero() -> Self {
        Self(false)
    }

    fn is_zero(&self) -> bool {
        !self.0
    }
}

type Matrix = CsMat<Bit>;

/// A product is taken this many rows at a time, so that the budget can stop it.
const BAND: usize = 64;

/// Returns the answer and the number of rounds.
pub(super) fn solve(problem: &Problem, budget: &Budget) -> Result<(Relation, usize), Interrupt> {
    let mut rounds = 0;
    let table = close(problem, budget, |_| rounds += 1)?;
    let rows = table[problem.start as usize].outer_iterator().map(|row| {
        Row::from_sorted(
            &row.indices()
                .iter()
                .map(|&node| narrow(node))
                .collect::<Vec<_>>(),
        )
    });
    Ok((
        Relation::from_rows(rows, problem.reflexive, budget)?,
        rounds,
    ))
}

/// Calls `observe` with T₀, T₁ and so on, up to the fixpoint.
fn close(
    problem: &Problem,
    budget: &Budget,
    mut observe: impl FnMut(&[Matrix]),
) -> Result<Vec<Matrix>, Interrupt> {
    let order = problem.nodes;
    let _empty = budget.reserve(2 * problem.rules.len() * order * size_of::<usize>())?;
    let mut table = vec![Matrix::zero((order, order)); problem.rules.len()];
    for heads in levels(problem) {
        loop {
            let memory = budget.reserve(table.iter().map(bytes).sum())?;
            let mut next = table.clone();
            for &head in &heads {
                for &body in &problem.rules[head as usize] {
                    budget.check()?;
                    let found = evaluate(problem, body, &table, budget)?;
                    memory.grow(2 * bytes(&found))?;
                    next[head as usize] = union(&next[head as usize], &found);
                }
            }
            if next == table {
                break;
            }
            table = next;
            observe(&table);
        }
    }
    Ok(table)
}

/// The paper has one level. A negation needs its operand finished, so it opens the next.
fn levels(problem: &Problem) -> Vec<Vec<Nonterminal>> {
    let mut levels = vec![Vec::new()];
    for stratum in problem.strata() {
        let mut bodies = stratum
            .iter()
            .flat_map(|&head| &problem.rules[head as usize]);
        match levels.last_mut() {
            Some(level) if !bodies.any(|body| body.negated_operand().is_some()) => {
                level.extend(stratum)
            }
            _ => levels.push(stratum),
        }
    }
    levels
}

fn evaluate(
    problem: &Problem,
    body: Body,
    table: &[Matrix],
    budget: &Budget,
) -> Result<Matrix, Interrupt> {
    let order = problem.nodes;
    let of = |nonterminal: Nonterminal| &table[nonterminal as usize];
    Ok(match body {
        Body::Edge(terminal) => {
            let edges = problem.terminals[terminal as usize].forward().pairs();
            matrix(order, edges.map(|(from, to)| (from as usize, to as usize)))
        }
        Body::Unit(only) => of(only).clone(),
        Body::Sequence(left, right) => product(of(left), of(right), budget)?,
        Body::Both(left, right) => {
            sprs::binop::csmat_binop(of(left).view(), of(right).view(), |&a, &b| a * b)
        }
        Body::Difference(left, right) => {
            sprs::binop::csmat_binop(of(left).view(), of(right).view(), |a, b| Bit(a.0 && !b.0))
        }
        Body::Identity => matrix(order, (0..order).map(|node| (node, node))),
        Body::Test(Test {
            path,
            target,
            negated,
        }) => {
            let leads = |node: usize| match target {
                Some(target) => of(path).get(node, target as usize).is_some(),
                None => of(path).indptr().nnz_in_outer_sz(node) > 0,
            };
            matrix(
                order,
                (0..order)
                    .filter(|&node| leads(node) != negated)
                    .map(|node| (node, node)),
            )
        }
    })
}

fn matrix(order: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Matrix {
    let mut triplets = TriMat::new((order, order));
    pairs.for_each(|(row, column)| triplets.add_triplet(row, column, Bit(true)));
    triplets.to_csr()
}

fn union(left: &Matrix, right: &Matrix) -> Matrix {
    sprs::binop::csmat_binop(left.view(), right.view(), |&a, &b| a + b)
}

fn product(left: &Matrix, right: &Matrix, budget: &Budget) -> Result<Matrix, Interrupt> {
    let memory = budget.reserve(0)?;
    let mut product = Matrix::empty(sprs::CSR, right.cols());
    // Each band costs a pass over the columns, so the bands of a sparse matrix are wider.
    let band = BAND.max(BAND * left.rows() / (left.nnz() / BAND + 1));
    for first in (0..left.rows()).step_by(band) {
        budget.check()?;
        let rows = sprs::smmp::mul_csr_csr(
            left.slice_outer(first..left.rows().min(first + band)),
            right.view(),
        );
        memory.grow(2 * bytes(&rows))?;
        product = rows
            .outer_iterator()
            .fold(product, Matrix::append_outer_csvec);
    }
    Ok(product)
}

fn bytes(matrix: &Matrix) -> usize {
    matrix.nnz() * (size_of::<usize>() + size_of::<Bit>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::Edges;

    /// Section 4.3 of the paper. Nonterminal 0 is its S, and nonterminal `i` its Sᵢ.
    #[test]
    fn passes_through_the_matrices_of_the_papers_example() {
        let labels: [&[_]; 4] = [&[(0, 0)], &[(2, 0)], &[(0, 1), (1, 2)], &[(2, 2)]];
        let start =
            [(1, 5), (3, 6), (1, 2), (3, 4)].map(|(left, right)| Body::Sequence(left, right));
        let mut rules = vec![start.to_vec()];
        rules.extend((0..4).map(|label| vec![Body::Edge(label)]));
        rules.extend([vec![Body::Sequence(0, 2)], vec![Body::Sequence(0, 4)]]);
        let terminals = labels.iter().map(|pairs| Edges::new(3, pairs)).collect();
        let problem = Problem {
            nodes: 3,
            terminals,
            rules,
            start: 0,
            reflexive: false,
        };

        let mut seen = Vec::new();
        let show = |table: &[Matrix]| {
            let entry = |row, column| {
                let heads = (0..7).filter(|&head| table[head].get(row, column).is_some());
                format!(
                    "{{{}}}",
                    heads.map(|head| head.to_string()).collect::<String>()
                )
            };
            [0, 1, 2]
                .map(|row| [0, 1, 2].map(|column| entry(row, column)).concat())
                .join(" ")
        };
        close(&problem, &Budget::unlimited(), |table| {
            seen.push(show(table))
        })
        .unwrap();
        let expected = [
            "{1}{3}{} {}{}{3} {2}{}{4}",
            "{1}{3}{} {}{}{03} {2}{}{4}",
            "{1}{3}{} {5}{}{036} {2}{}{4}",
            "{1}{3}{0} {5}{}{036} {2}{}{4}",
            "{15}{3}{06} {5}{}{036} {2}{}{4}",
            "{015}{3}{06} {5}{}{036} {2}{}{4}",
        ];
        assert_eq!(seen, expected);
    }
}

//! Where the rules repeat, and which of their parts a repetition can treat as single letters.

use rustc_hash::FxHashSet;

use crate::closure::{Body, Nonterminal, components};
use crate::index::narrow;

/// A *loop* is a nonterminal that can derive itself as its first symbol, or as its last. An end of
/// a nonterminal is *open* if a loop can stand there. `a+ b` is open on the left only. `a S b` is
/// *closed*, which is open at neither end, whatever `S` is.
pub(super) struct Shape {
    pub(super) is_loop: Vec<bool>,
    /// On the left, then on the right.
    is_open: [Vec<bool>; 2],
}

impl Shape {
    pub(super) fn of(rules: &[Vec<Body>]) -> Self {
        let ends = |head: Nonterminal, side: usize| {
            (rules[head as usize].iter()).filter_map(move |&body| match body {
                Body::Unit(only) => Some(only),
                Body::Sequence(left, right) => Some([left, right][side]),
                _ => None,
            })
        };
        let mut is_loop = vec![false; rules.len()];
        let orders = [0, 1].map(|side| {
            let mut order = Vec::with_capacity(rules.len());
            let successors = |head| ends(head, side);
            components::visit(rules.len(), 0..narrow(rules.len()), successors, |group| {
                let is_cycle = group.len() > 1 || successors(group[0]).any(|end| end == group[0]);
                (group.iter()).for_each(|&head| is_loop[head as usize] |= is_cycle);
                order.extend_from_slice(group);
            });
            order
        });
        // `a L` is a repetition too, if that is the body by which `L` repeats.
        let repeating: FxHashSet<Body> = (0..)
            .zip(rules)
            .flat_map(|(head, bodies)| {
                let repeats = move |body: &Body| body.operands().any(|operand| operand == head);
                bodies.iter().copied().filter(repeats)
            })
            .collect();
        for (is_loop, bodies) in is_loop.iter_mut().zip(rules) {
            *is_loop |= bodies
                .iter()
                .any(|body| matches!(body, Body::Sequence(..)) && repeating.contains(body));
        }
        let is_open = [0, 1].map(|side| {
            let mut is_open = is_loop.clone();
            for &head in &orders[side] {
                is_open[head as usize] |= ends(head, side).any(|end| is_open[end as usize]);
            }
            is_open
        });
        Self { is_loop, is_open }
    }

    /// The shape in which no product counts as closed.
    pub(super) fn all_open(nonterminals: usize) -> Self {
        Self {
            is_loop: vec![false; nonterminals],
            is_open: [vec![true; nonterminals], vec![true; nonterminals]],
        }
    }

    pub(super) fn is_closed(&self, head: Nonterminal) -> bool {
        self.is_open.iter().all(|side| !side[head as usize])
    }

    /// Whether an automaton takes `body` as it is, without a look at its operands.
    pub(super) fn is_letter(&self, body: Body) -> bool {
        match body {
            Body::Unit(_) => false,
            Body::Sequence(left, right) => {
                !self.is_open[0][left as usize] && !self.is_open[1][right as usize]
            }
            _ => true,
        }
    }

    /// Whether `head` repeats, or multiplies two relations that do.
    pub(super) fn is_costly(&self, head: Nonterminal, bodies: &[Body]) -> bool {
        let is_dense_product = |&body| match body {
            Body::Sequence(left, right) => !self.is_closed(left) && !self.is_closed(right),
            _ => false,
        };
        self.is_loop[head as usize]
            || (!self.is_closed(head) && bodies.iter().any(is_dense_product))
    }
}

/// Whether all words are made of one and the same edge, so that any two languages commute.
pub(super) fn is_unary(rules: &[Vec<Body>]) -> bool {
    let bodies = rules.iter().flatten();
    let mut leaves = bodies.filter(|body| !matches!(body, Body::Unit(_) | Body::Sequence(..)));
    let first = leaves.next();
    matches!(first, Some(Body::Edge(_))) && leaves.all(|leaf| Some(leaf) == first)
}

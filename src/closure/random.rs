//! Seeded random problems, with rules that no grammar compiler has tidied.

use fastrand::Rng;

use super::{Body, Problem, Test};
use crate::index::narrow;
use crate::matrix::Edges;

fn edges(random: &mut Rng, nodes: u32) -> Edges {
    let count = [2, nodes / 4, nodes, nodes + nodes / 2][random.usize(..4)];
    let shape = random.u8(..4);
    let mut edge = |index: u32| {
        let (source, target) = (random.u32(..nodes), random.u32(..nodes));
        match shape {
            0 => (source.min(target), source.max(target)),
            1 => (index % nodes, (index + 1) % nodes),
            2 => (source, target / 8),
            _ => (source, target),
        }
    };
    Edges::new(
        nodes as usize,
        &(0..count).map(&mut edge).collect::<Vec<_>>(),
    )
}

/// Terminals come first, then layers of rules; a negation looks only into a lower layer.
pub(super) fn problem(random: &mut Rng, nodes: u32) -> Problem {
    let mut terminals: Vec<_> = (0..3).map(|_| edges(random, nodes)).collect();
    terminals.push(terminals[0].inverse());
    let mut rules: Vec<_> = (0..4).map(|terminal| vec![Body::Edge(terminal)]).collect();
    for _ in 0..random.u8(1..=3) {
        let (lower, known) = (narrow(rules.len()), narrow(rules.len()) + random.u32(1..=3));
        for head in lower..known {
            let count = [1, 2, 2, 3, 4, 10][random.usize(..6)];
            let mut body = || {
                let (left, right) = (random.u32(..known), random.u32(..known));
                let target = random.bool().then(|| random.u32(..nodes));
                match random.u8(..20) {
                    0..3 => Body::Edge(random.u32(..4)),
                    3..6 => Body::Unit(left),
                    6..8 => Body::Sequence(left, head),
                    8..10 => Body::Sequence(head, right),
                    10 => Body::Both(left, right),
                    11 => Body::Test(Test {
                        path: left,
                        target,
                        negated: false,
                    }),
                    12 => Body::Test(Test {
                        path: random.u32(..lower),
                        target,
                        negated: true,
                    }),
                    14 => Body::Difference(left, random.u32(..lower)),
                    13 if random.bool() => Body::Identity,
                    _ => Body::Sequence(left, right),
                }
            };
            rules.push((0..count).map(|_| body()).collect());
        }
    }
    Problem {
        nodes: nodes as usize,
        terminals,
        start: narrow(rules.len() - 1),
        rules,
        reflexive: random.bool(),
    }
}

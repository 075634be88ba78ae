//! Turns repetition, however it is written, into right-linear rules.
//!
//! `S -> S S | a`, `S -> a | S T; T -> S | a T` and `S -> a+` are one language, but as written the
//! first two multiply dense matrices. So the rules are not matched against patterns. Their language
//! is computed as a minimal automaton, and each state becomes a nonterminal: `S -> a S | a`. A row is
//! then the union of the rows one step away, and the nodes of a cycle share one row.
//!
//! What is not regular, such as `call S return`, is one letter of the automaton, so
//! `S -> S S | a | call S return` becomes `S -> Step S | Step` with `Step -> a | call S return`.
//! That is sound: rules that are equal for any meaning of a letter are equal for its real one.
//!
//! [`shape`] decides what is a letter, [`languages`] sets up equations between the languages, and
//! [`equations`] solves them with [`automaton`]. [`writer`] turns the solutions into rules again.
//! Rules whose solution is not found stay as they are.

mod automaton;
mod equations;
mod languages;
mod shape;
mod writer;

use self::languages::Languages;
use self::shape::{Shape, is_unary};
use crate::closure::problem::{stratum_of_each, visit_strata};
use crate::closure::{Body, Nonterminal};
use crate::index::narrow;

/// A grammar of up to this many bodies may first be tried with single edges as its only letters.
const SMALL_GRAMMAR: usize = 128;
/// Each state has long rows, so that attempt counts only if it needs no more states than this.
const FEW_STATES: usize = 8;

/// Every nonterminal that `start` still needs keeps its number and its language. The others lose
/// their rules.
pub(in crate::closure) fn repeat_on_the_right(rules: &mut Vec<Vec<Body>>, start: Nonterminal) {
    drop_unneeded(rules, start);
    let mut shape = Shape::of(rules);
    if may_hide_a_loop(rules, &shape) {
        let languages = Languages::find(rules, &Shape::all_open(rules.len()), &[start]);
        if languages
            .states_over_edges(start)
            .is_some_and(|states| states <= FEW_STATES)
        {
            writer::write(rules, &languages, &[start]);
            drop_unneeded(rules, start);
            shape = Shape::of(rules);
        }
    }
    if !shape.is_loop.contains(&true) {
        return;
    }
    let is_costly =
        |&head: &Nonterminal| head != start && shape.is_costly(head, &rules[head as usize]);
    let mut costly = Vec::from_iter((!shape.is_closed(start)).then_some(start));
    costly.extend((0..narrow(rules.len())).filter(is_costly));
    let languages = Languages::find(rules, &shape, &costly);
    costly.retain(|head| languages.automata.contains_key(head));
    writer::write(rules, &languages, &costly);
    drop_unneeded(rules, start);
}

fn drop_unneeded(rules: &mut [Vec<Body>], start: Nonterminal) {
    let mut is_needed = vec![false; rules.len()];
    visit_strata(rules, [start], |group| {
        group
            .iter()
            .for_each(|&head| is_needed[head as usize] = true);
    });
    for (bodies, _) in rules.iter_mut().zip(is_needed).filter(|it| !it.1) {
        bodies.clear();
    }
}

/// Whether a small grammar may be a plain loop that shows only if no product is a letter, as
/// `S -> a S | a S a | a` and `S -> a S a | a a | a` are `a+`. That takes a closed product in the
/// stratum of a loop, or a recursion over one edge alone.
fn may_hide_a_loop(rules: &[Vec<Body>], shape: &Shape) -> bool {
    if rules.iter().map(Vec::len).sum::<usize>() > SMALL_GRAMMAR {
        return false;
    }
    let (stratum, is_unary) = (stratum_of_each(rules), is_unary(rules));
    let loops =
        (stratum.iter().zip(&shape.is_loop)).filter_map(|(&own, &is_loop)| is_loop.then_some(own));
    let loops: Vec<_> = loops.collect();
    rules.iter().zip(&stratum).any(|(bodies, own)| {
        bodies.iter().any(|&body| {
            body.operands()
                .any(|operand| stratum[operand as usize] == *own)
                && (is_unary || shape.is_letter(body) && loops.contains(own))
        })
    })
}

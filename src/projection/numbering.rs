//! Node numbers, given breadth first so that related nodes are close together.
//!
//! A row's bitset spans only the range of its members, and neighbours' rows are read together.
//! The numbers depend on the graph alone, and not on the order in which its triples came.

use std::collections::VecDeque;

use super::PeriodicCheck;
use super::dictionary::{Dictionary, Entry};
use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;
use crate::matrix::Node;

/// Among more predicates than this, one with less than this share of the edges is rare.
const MANY_PREDICATES: usize = 64;

/// Marks an entry that has no node.
const NO_NODE: Node = Node::MAX;

/// A bijection between nodes and some of a dictionary's entries.
#[derive(Debug)]
pub(super) struct Numbering {
    entries: Vec<Entry>,
    nodes: Vec<Node>,
}

impl Numbering {
    /// Numbers `entries` in their order. The dictionary has `terms` in all.
    pub(super) fn new(
        entries: Vec<Entry>,
        terms: usize,
        memory: &Reservation,
    ) -> Result<Self, Interrupt> {
        memory.grow((entries.capacity() + terms) * size_of::<Node>())?;
        let mut nodes = vec![NO_NODE; terms];
        for (&entry, node) in entries.iter().zip(0..) {
            nodes[entry as usize] = node;
        }
        Ok(Self { entries, nodes })
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn node(&self, entry: Entry) -> Option<Node> {
        (self.nodes.get(entry as usize).copied()).filter(|&node| node != NO_NODE)
    }

    /// The node of each entry of the dictionary, if it has one.
    pub(super) fn by_entry(&self) -> impl ExactSizeIterator<Item = Option<Node>> {
        (self.nodes.iter()).map(|&node| (node != NO_NODE).then_some(node))
    }

    pub(super) fn entry(&self, node: Node) -> Entry {
        self.entries[node as usize]
    }
}

/// The fewest edges of a predicate that is not rare, given the `sizes` of all.
///
/// A program graph has a few large predicates for the edges within functions, and thousands of
/// rare ones between functions. A row stays within a function, so those must not be interleaved.
fn least_frequent(sizes: impl ExactSizeIterator<Item = usize> + Clone) -> usize {
    let total: usize = sizes.clone().sum();
    let least = total / MANY_PREDICATES;
    let frequent: usize = sizes.clone().filter(|&size| size >= least).sum();
    if sizes.len() > MANY_PREDICATES && 2 * frequent > total {
        least
    } else {
        0
    }
}

/// The entries for which `is_node` holds, in the order in which to number them. An edge of a rare
/// predicate is followed only when no other is left.
pub(super) fn breadth_first<'a>(
    dictionary: &Dictionary,
    is_node: &[bool],
    predicates: impl ExactSizeIterator<Item = &'a Vec<[Entry; 2]>> + Clone,
    budget: &Budget,
) -> Result<Vec<Entry>, Interrupt> {
    let least = least_frequent(predicates.clone().map(Vec::len));
    let bytes_per_entry =
        (1 + usize::from(least > 0)) * size_of::<usize>() + 3 * size_of::<Node>() + 2;
    let edge_bytes = predicates.clone().flatten().count() * 2 * size_of::<Entry>();
    let _memory = budget.reserve(is_node.len() * bytes_per_entry + edge_bytes)?;
    let mut check = PeriodicCheck::new(budget);
    let mut edges = |is_rare| {
        let chosen = predicates
            .clone()
            .filter(move |it| (it.len() < least) == is_rare);
        Undirected::new(is_node.len(), chosen.flatten(), &mut check)
    };
    let (graph, rare) = (edges(false)?, (least > 0).then(|| edges(true)).transpose()?);
    let mut put_off = VecDeque::new();
    let mut is_unseen = is_node.to_vec();
    let mut order = Vec::with_capacity(is_node.iter().filter(|&&is_node| is_node).count());
    let mut scratch = Vec::new();
    // From the top of a hierarchy, where no edge leaves, each generation gets one range.
    let is_top = |entry| !graph.has_exit[entry as usize] && !graph.neighbours(entry).is_empty();
    let is_linked = |entry| !graph.neighbours(entry).is_empty();
    for is_root in [&is_top as &dyn Fn(Entry) -> bool, &is_linked, &|_| true] {
        let unseen = (0..narrow(is_node.len())).filter(|&entry| is_unseen[entry as usize]);
        let mut roots: Vec<Entry> = unseen.filter(|&entry| is_root(entry)).collect();
        dictionary.sort(&mut roots, &mut scratch);
        let mut roots = roots.into_iter();
        while let Some(root) = put_off.pop_front().or_else(|| roots.next()) {
            let mut next = order.len();
            let mut is_new = |entry: &Entry| std::mem::take(&mut is_unseen[*entry as usize]);
            order.extend(Some(root).filter(&mut is_new));
            while let Some(&entry) = order.get(next) {
                check.step()?;
                let known = order.len();
                order.extend(graph.neighbours(entry).iter().copied().filter(&mut is_new));
                dictionary.sort(&mut order[known..], &mut scratch);
                if let Some(rare) = &rare {
                    let mut neighbours = rare.neighbours(entry).to_vec();
                    dictionary.sort(&mut neighbours, &mut scratch);
                    put_off.extend(neighbours);
                }
                next += 1;
            }
        }
    }
    Ok(order)
}

/// All the edges, in both directions.
struct Undirected {
    starts: Vec<usize>,
    neighbours: Vec<Entry>,
    /// Whether an edge leads from the entry to another.
    has_exit: Vec<bool>,
}

impl Undirected {
    fn new<'a>(
        size: usize,
        edges: impl Iterator<Item = &'a [Entry; 2]> + Clone,
        check: &mut PeriodicCheck,
    ) -> Result<Self, Interrupt> {
        let mut starts = vec![0; size + 1];
        let mut has_exit = vec![false; size];
        for &[source, target] in edges.clone() {
            check.step()?;
            starts[source as usize] += 1;
            starts[target as usize] += 1;
            has_exit[source as usize] |= source != target;
        }
        // Each start begins as its row's end, and moves down as the row is filled.
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut neighbours = vec![0; total];
        for &[source, target] in edges {
            check.step()?;
            for (from, to) in [(source, target), (target, source)] {
                starts[from as usize] -= 1;
                neighbours[starts[from as usize]] = to;
            }
        }
        Ok(Self {
            starts,
            neighbours,
            has_exit,
        })
    }

    fn neighbours(&self, entry: Entry) -> &[Entry] {
        &self.neighbours[self.starts[entry as usize]..self.starts[entry as usize + 1]]
    }
}

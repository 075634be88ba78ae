//! Node numbers, given breadth first so that related nodes are close together.
//!
//! A row's bitset spans only the range of its members, and neighbours' rows are read together.
//! The numbers depend on the graph alone, and not on the order in which its triples came.

use super::PeriodicCheck;
use super::dictionary::{Dictionary, Entry};
use crate::budget::{Budget, Interrupt};
use crate::index::narrow;
use crate::matrix::Node;

/// A bijection between a dictionary's entries and nodes.
#[derive(Debug)]
pub(super) struct Numbering {
    entries: Vec<Entry>,
    nodes: Vec<Node>,
}

impl Numbering {
    /// Numbers the first `graph_nodes` entries along `edges`. Later ones keep their numbers.
    pub(super) fn new<'a>(
        dictionary: &Dictionary,
        graph_nodes: usize,
        edges: impl Iterator<Item = &'a (Entry, Entry)> + Clone,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let bytes_per_node = size_of::<usize>() + 3 * size_of::<Node>() + 2;
        let edge_bytes = edges.clone().count() * 2 * size_of::<Entry>();
        let _memory = budget.reserve(dictionary.len() * bytes_per_node + edge_bytes)?;
        let mut check = PeriodicCheck::new(budget);
        let graph = Undirected::new(graph_nodes, edges, &mut check)?;
        let mut seen = vec![false; graph_nodes];
        let mut entries = Vec::with_capacity(dictionary.len());
        // From the top of a hierarchy, where no edge leaves, each generation gets one range.
        let is_top = |entry| !graph.has_exit[entry as usize] && !graph.neighbours(entry).is_empty();
        let is_linked = |entry| !graph.neighbours(entry).is_empty();
        for is_root in [&is_top as &dyn Fn(Entry) -> bool, &is_linked, &|_| true] {
            let unseen = (0..narrow(graph_nodes)).filter(|&entry| !seen[entry as usize]);
            let mut roots: Vec<Entry> = unseen.filter(|&entry| is_root(entry)).collect();
            dictionary.sort(&mut roots);
            for root in roots {
                let mut next = entries.len();
                let mut is_new =
                    |entry: &Entry| !std::mem::replace(&mut seen[*entry as usize], true);
                entries.extend(Some(root).filter(&mut is_new));
                while let Some(&entry) = entries.get(next) {
                    check.step()?;
                    let known = entries.len();
                    entries.extend(graph.neighbours(entry).iter().copied().filter(&mut is_new));
                    dictionary.sort(&mut entries[known..]);
                    next += 1;
                }
            }
        }
        entries.extend(narrow(graph_nodes)..narrow(dictionary.len()));
        let mut nodes = vec![0; entries.len()];
        for (&entry, node) in entries.iter().zip(0..) {
            nodes[entry as usize] = node;
        }
        Ok(Self { entries, nodes })
    }

    pub(super) fn node(&self, entry: Entry) -> Node {
        self.nodes[entry as usize]
    }

    pub(super) fn entry(&self, node: Node) -> Entry {
        self.entries[node as usize]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.entries) + size_of_val(&*self.nodes)
    }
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
        edges: impl Iterator<Item = &'a (Entry, Entry)> + Clone,
        check: &mut PeriodicCheck,
    ) -> Result<Self, Interrupt> {
        let mut starts = vec![0; size + 1];
        let mut has_exit = vec![false; size];
        for &(source, target) in edges.clone() {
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
        for &(source, target) in edges {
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

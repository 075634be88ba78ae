//! A relation as node numbers and a dictionary.

use std::borrow::Cow;
use std::fmt;

use oxrdf::Term;
use rustc_hash::FxHashSet;

use super::rows::PairRows;
use crate::budget::{Budget, Interrupt, Reservation};
use crate::closure::Direction;
use crate::edge_names::{AsWritten, plain_name};
use crate::index::narrow;
use crate::matrix::Node;

/// With fewer pairs than one for so many terms, a table of all nodes is not worth making.
const MAX_TERMS_PER_PAIR: u64 = 64;

/// The pairs of a [`PairQuery`](super::PairQuery) as numbers, with a dictionary of their terms.
///
/// The dictionary holds the nodes that occur in a pair, numbered from 0 in no particular order. The
/// pairs stay in the closure's shared rows until they are iterated, so look at [`len`](Self::len)
/// before collecting them. Later writes to the database change nothing here.
///
/// ```
/// use oxcfpq::oxigraph::store::Store;
/// use oxcfpq::{Database, PairQuery};
///
/// let database = Database::new(Store::new()?);
/// database.update(
///     "PREFIX : <http://example.org/>
///      INSERT DATA { :Cat rdfs:subClassOf :Mammal . :Mammal rdfs:subClassOf :Animal }",
/// )?;
/// let pairs = database.request().numbered_pairs(&PairQuery::named("ancestors"))?;
/// assert_eq!(pairs.len(), 3);
///
/// let names: Vec<String> = pairs.terms().map(|term| term.to_string()).collect();
/// for (source, target) in pairs.iter() {
///     println!("{} {}", names[source as usize], names[target as usize]);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct NumberedPairs {
    rows: PairRows,
    len: u64,
    /// The projection's node for each number. They ascend if there are no `numbers`.
    nodes: Vec<Node>,
    /// The number of each of the projection's nodes that has one. Empty if the pairs are few.
    numbers: Vec<u32>,
    _memory: Reservation,
}

impl NumberedPairs {
    pub(super) fn new(rows: PairRows, budget: &Budget) -> Result<Self, Interrupt> {
        let (len, mut numbers) = (rows.len(), Vec::new());
        let memory = budget.reserve(0)?;
        let mut nodes = Vec::new();
        let by_term = || rows.projection.nodes_by_term();
        if len < by_term().len() as u64 / MAX_TERMS_PER_PAIR {
            for_each_end(&rows, budget, |node| nodes.push(node));
            memory.grow(size_of_val(&*nodes))?;
            nodes.sort_unstable();
            nodes.dedup();
        } else {
            memory.grow(rows.nodes() * 2 * size_of::<Node>())?;
            numbers = vec![0; rows.nodes()];
            for_each_end(&rows, budget, |node| numbers[node as usize] = 1);
            nodes.reserve_exact(numbers.len());
            let loops = narrow(rows.projection.graph_nodes())..narrow(rows.nodes());
            let in_graph = by_term().flatten().filter(|&node| node < loops.start);
            for node in in_graph.chain(loops.clone()) {
                if numbers[node as usize] == 1 {
                    numbers[node as usize] = narrow(nodes.len());
                    nodes.push(node);
                }
            }
        }
        Ok(Self {
            rows,
            len,
            nodes,
            numbers,
            _memory: memory,
        })
    }

    #[inline]
    fn number(&self, node: Node) -> u32 {
        let search = || narrow(self.nodes.partition_point(|&it| it < node));
        (self.numbers.get(node as usize).copied()).unwrap_or_else(search)
    }

    /// The number of pairs.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there is no pair.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Each pair once, as the numbers of its source and its target, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32)> + Send {
        (self.rows.pairs()).map(|(source, target)| (self.number(source), self.number(target)))
    }

    /// Writes what [`iter`](Self::iter) gives into two columns, many times faster.
    ///
    /// # Panics
    ///
    /// If a column has fewer than [`len`](Self::len) places.
    pub fn write_columns(&self, sources: &mut [u32], targets: &mut [u32]) {
        let (origins, others) = match self.rows.direction {
            Direction::Forward => (sources, targets),
            Direction::Backward => (targets, sources),
        };
        let mut next = 0;
        for (run, row) in self.rows.runs() {
            let first = next..next + row.len();
            for (place, other) in others[first.clone()].iter_mut().zip(row.iter()) {
                *place = self.number(other);
            }
            for origin in run {
                others.copy_within(first.clone(), next);
                origins[next..next + first.len()].fill(self.number(origin));
                next += first.len();
            }
        }
    }

    /// The term with this number.
    pub fn term(&self, number: u32) -> Option<Term> {
        Some(self.rows.term(*self.nodes.get(number as usize)?))
    }

    /// The dictionary: every term, in the order of the numbers.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = Term> + Send {
        self.nodes.iter().map(|&node| self.rows.term(node))
    }

    /// The [`plain_name`] of every term, in the order of the numbers. Most are not copied.
    pub fn plain_names(&self) -> impl ExactSizeIterator<Item = Cow<'_, str>> + Send {
        let projection = &self.rows.projection;
        self.nodes.iter().map(|&node| {
            let is_in_graph = (node as usize) < projection.graph_nodes();
            let iri = is_in_graph.then(|| projection.iri(node)).flatten();
            iri.and_then(|iri| AsWritten::AllIris.name(iri.into()))
                .unwrap_or_else(|| plain_name(self.rows.term(node)).into())
        })
    }
}

/// Visits each node that occurs in a pair, some of them more than once.
fn for_each_end(rows: &PairRows, budget: &Budget, mut visit: impl FnMut(Node)) {
    let mut shared = FxHashSet::default();
    for (origins, row) in rows.runs() {
        budget.checkpoint();
        origins.for_each(&mut visit);
        // A long row that many nodes share is walked once.
        if row.len() < 64 || !row.is_shared() || shared.insert(row.address()) {
            row.iter().for_each(&mut visit);
        }
    }
}

impl fmt::Debug for NumberedPairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NumberedPairs")
            .field("pairs", &self.len)
            .field("terms", &self.nodes.len())
            .finish()
    }
}

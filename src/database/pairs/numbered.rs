//! A relation as node numbers and a dictionary.

use std::fmt;

use oxrdf::Term;
use rustc_hash::FxHashSet;

use super::rows::PairRows;
use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;
use crate::matrix::Node;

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
    /// The projection's node for each number.
    nodes: Vec<Node>,
    /// The number of each of the projection's nodes that has one.
    numbers: Vec<u32>,
    _memory: Reservation,
}

impl NumberedPairs {
    pub(super) fn new(rows: PairRows, budget: &Budget) -> Result<Self, Interrupt> {
        let memory = budget.reserve(rows.nodes() * 2 * size_of::<Node>())?;
        let (mut numbers, mut shared) = (vec![0; rows.nodes()], FxHashSet::default());
        for (origin, row) in rows.rows() {
            budget.checkpoint();
            numbers[origin as usize] = 1;
            // A long row that many nodes share is walked once.
            if row.len() < 64 || !row.is_shared() || shared.insert(row.address()) {
                row.iter().for_each(|other| numbers[other as usize] = 1);
            }
        }
        let nodes = (0..narrow(numbers.len())).filter(|&node| numbers[node as usize] == 1);
        let nodes: Vec<Node> = nodes.collect();
        for (&node, number) in nodes.iter().zip(0..) {
            numbers[node as usize] = number;
        }
        Ok(Self {
            len: rows.len(),
            rows,
            nodes,
            numbers,
            _memory: memory,
        })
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
        let number = |node: Node| self.numbers[node as usize];
        (self.rows.pairs()).map(move |(source, target)| (number(source), number(target)))
    }

    /// The term with this number.
    pub fn term(&self, number: u32) -> Option<Term> {
        Some(self.rows.term(*self.nodes.get(number as usize)?))
    }

    /// The dictionary: every term, in the order of the numbers.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = Term> + Send {
        self.nodes.iter().map(|&node| self.rows.term(node))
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

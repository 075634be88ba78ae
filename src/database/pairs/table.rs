//! Writing pairs in a results format at the speed of copying: a node is encoded once, however many
//! pairs it is in.

use std::io::{self, Write};

use oxrdf::Variable;

use super::rows::{PairRows, PairSource, Rows};
use super::{PairQuery, Selection, Wanted};
use crate::budget::watchdog::MemoryUse;
use crate::budget::{Budget, Reservation};
use crate::closure::Direction;
use crate::database::session::Session;
use crate::database::{Error, Request};
use crate::index::narrow;
use crate::matrix::Node;
use crate::serialize::TableWriter;
use crate::sparql::{ActiveGraph, Host, Listing};

/// This many rows are written between two looks at the budget.
const ROWS_BETWEEN_CHECKS: u64 = 1 << 14;

/// At most this many bytes of encoded terms are kept.
const MAX_CELL_BYTES: usize = 1 << 30;

/// Encoded terms are kept only if there is a pair for every so many nodes, to pay for their table.
const MAX_NODES_PER_PAIR: u64 = 8;

/// Computed pairs, with the columns to write them in.
pub(crate) struct PairTable {
    request: Request,
    rows: PairSource,
    pub(crate) len: u64,
    pub(crate) variables: Vec<Variable>,
    /// The end in each column: 0 for the source, and 1 for the target.
    columns: Vec<Option<usize>>,
}

impl Request {
    /// The pairs of `query`, in the columns `source` and `target`.
    pub(crate) fn pair_table(&self, query: &PairQuery) -> Result<PairTable, Error> {
        let rows = self.pair_source(query)?;
        Ok(PairTable {
            request: self.clone(),
            len: rows.len(),
            rows,
            variables: ["source", "target"].map(Variable::new_unchecked).into(),
            columns: vec![Some(0), Some(1)],
        })
    }
}

impl Session<'_> {
    pub(in crate::database) fn pair_table(
        &self,
        listing: Listing<'_>,
        graph: &ActiveGraph,
    ) -> Result<PairTable, Error> {
        let Listing { grammar, label, .. } = listing;
        let source = (listing.warns).then(|| self.request.database.source_of(label));
        let ends = listing.constants.map(|end| end.map(|term| vec![term]));
        let ends = ends.each_ref().map(Option::as_deref);
        let selection =
            Selection::new(self, grammar, source.as_deref(), graph, ends, Wanted::Pairs)?;
        let rows = selection.source()?;
        let len = rows.len();
        if source.is_none() {
            self.explain(format_args!("{label}: on the closure"));
        }
        self.explain(format_args!(
            "SPARQL plan:\n  Project({})\n    List({len} pairs, written straight from their rows)",
            Vec::from_iter(listing.variables.iter().map(Variable::to_string)).join(", ")
        ));
        Ok(PairTable {
            request: self.request.clone(),
            rows,
            len,
            variables: listing.variables,
            columns: listing.columns,
        })
    }
}

impl PairTable {
    /// Writes every row, and now and then tells `progress` how many there have been.
    pub(crate) fn write<E: From<Error> + From<io::Error>>(
        &self,
        table: &mut TableWriter<impl Write>,
        mut progress: impl FnMut(u64),
    ) -> Result<(), E> {
        let budget = &self.request.budget;
        // The watchdog marks the deadline even while a write is blocked.
        let _watch = self.request.watch(MemoryUse::Results);
        let rows = &self.rows.local;
        let origin_end = usize::from(rows.direction == Direction::Backward);
        let is_written = |end| self.columns.contains(&Some(end));
        let (writes_origin, writes_other) = (is_written(origin_end), is_written(1 - origin_end));
        let mut cells = Cells::new(rows, self.len, budget);
        let (mut origin_cell, mut written) = (Vec::new(), 0_u64);
        for row in self.rows.rows(budget).map_err(Error::from)? {
            let (origin, row) = row.map_err(Error::from)?;
            origin_cell.clear();
            if writes_origin {
                table.encode(rows.term(origin).as_ref(), &mut origin_cell)?;
            }
            for other in row.iter() {
                let mut ends = [&origin_cell[..]; 2];
                if writes_other {
                    let encode = |bytes: &mut _| table.encode(rows.term(other).as_ref(), bytes);
                    ends[1 - origin_end] = cells.get(other, encode)?;
                }
                table.encoded_row(self.columns.iter().map(|end| end.map(|end| ends[end])))?;
                written += 1;
                if written.is_multiple_of(ROWS_BETWEEN_CHECKS) {
                    budget.check().map_err(Error::from)?;
                    progress(written);
                }
            }
        }
        Ok(())
    }
}

/// The encoded terms of the nodes that were met so far.
struct Cells {
    bytes: Vec<u8>,
    /// Where each node's are. It is empty if none are kept, and an end of 0 marks a node not met.
    spans: Vec<[u32; 2]>,
    memory: Option<Reservation>,
    /// How many of `bytes` are kept, and whether more may be.
    kept: usize,
    has_room: bool,
}

impl Cells {
    fn new(rows: &PairRows, pairs: u64, budget: &Budget) -> Self {
        let is_one_row = matches!(&rows.rows, Rows::Given(given) if given.len() == 1);
        let pays = !is_one_row && rows.nodes() as u64 / MAX_NODES_PER_PAIR < pairs;
        let memory = pays.then(|| budget.reserve(rows.nodes() * size_of::<[u32; 2]>()).ok());
        let memory = memory.flatten();
        Self {
            bytes: Vec::new(),
            spans: vec![[0; 2]; memory.as_ref().map_or(0, |_| rows.nodes())],
            memory,
            kept: 0,
            has_room: true,
        }
    }

    #[inline]
    fn get(
        &mut self,
        node: Node,
        encode: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<&[u8]> {
        match self.spans.get(node as usize) {
            Some(&[start, end]) if end != 0 => Ok(&self.bytes[start as usize..end as usize]),
            _ => self.add(node, encode),
        }
    }

    /// Once there is no more room, a term is encoded behind those that are kept, each time anew.
    fn add(
        &mut self,
        node: Node,
        encode: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<&[u8]> {
        let start = self.kept;
        self.bytes.truncate(start);
        encode(&mut self.bytes)?;
        let end = self.bytes.len();
        // A vector may have twice the room that it uses.
        let grows = |memory: &Reservation| memory.grow(2 * (end - start)).is_ok();
        self.has_room =
            self.has_room && end <= MAX_CELL_BYTES && self.memory.as_ref().is_some_and(grows);
        if self.has_room {
            self.spans[node as usize] = [narrow(start), narrow(end)];
            self.kept = end;
        }
        Ok(&self.bytes[start..])
    }
}

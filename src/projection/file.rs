//! Edge lists as bytes, to keep them between runs.
//!
//! A file is a run of blocks, each a length of eight bytes and its content: the dictionary's text, the
//! ends of its terms, and then for each list its graph, its predicate and its pairs. Numbers are in
//! the machine's byte order. The caller checks that the bytes are those that were written.

use std::io::{self, Read, Take, Write};
use std::sync::Arc;

use bytemuck::Pod;
use oxrdf::{GraphName, NamedOrBlankNode};
use rustc_hash::FxHashMap;

use super::EdgeLists;
use super::dictionary::{Dictionary, decode, encode};
use super::edge_lists::{LIST_BYTES, Lists};
use crate::budget::{Budget, Reservation};

impl EdgeLists {
    pub(crate) fn write(&self, mut out: impl Write) -> io::Result<()> {
        let (text, ends) = self.dictionary.parts();
        write_block(&mut out, text.as_bytes())?;
        write_block(&mut out, ends)?;
        for (graph, lists) in &self.graphs {
            let mut name = String::new();
            match graph {
                GraphName::NamedNode(node) => encode(node.as_ref().into(), &mut name),
                GraphName::BlankNode(node) => encode(node.as_ref().into(), &mut name),
                GraphName::DefaultGraph => {}
            }
            for (predicate, list) in lists {
                write_block(&mut out, name.as_bytes())?;
                write_block(&mut out, predicate.as_bytes())?;
                write_block(&mut out, list)?;
            }
        }
        out.flush()
    }

    /// Reads `input` to its limit. Nothing is interpreted before `is_intact` has seen it at its end.
    pub(crate) fn from_bytes<R: Read>(
        mut input: Take<R>,
        is_intact: impl FnOnce(&R) -> bool,
        budget: &Budget,
    ) -> io::Result<Self> {
        let reserve = || budget.reserve(0).map_err(io::Error::other);
        let (memory, terms) = (reserve()?, reserve()?);
        let text = read_text(&mut input, &terms)?;
        let ends = read_block(&mut input, &terms)?;
        let mut blocks = Vec::new();
        while input.limit() > 0 {
            (budget.check().and(memory.grow(LIST_BYTES))).map_err(io::Error::other)?;
            let graph = read_text(&mut input, &memory)?;
            let predicate = read_text(&mut input, &memory)?;
            blocks.push((graph, predicate, read_block(&mut input, &memory)?));
        }
        if !is_intact(input.get_ref()) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let mut graphs = FxHashMap::<_, Lists>::default();
        for (graph, predicate, list) in blocks {
            let name = Some(&graph).filter(|name| !name.is_empty());
            let name = name.and_then(|name| NamedOrBlankNode::try_from(decode(name)).ok());
            let graph = name.map_or(GraphName::DefaultGraph, GraphName::from);
            graphs.entry(graph).or_default().insert(predicate, list);
        }
        let dictionary = Dictionary::from_parts(text, ends, terms).map_err(io::Error::other)?;
        Ok(Self {
            dictionary: Arc::new(dictionary),
            graphs,
            memory,
        })
    }
}

fn write_block<T: Pod>(out: &mut impl Write, items: &[T]) -> io::Result<()> {
    out.write_all(&(items.len() as u64).to_ne_bytes())?;
    out.write_all(bytemuck::cast_slice(items))
}

fn read_block<T: Pod>(input: &mut Take<impl Read>, memory: &Reservation) -> io::Result<Vec<T>> {
    let mut length = [0; 8];
    input.read_exact(&mut length)?;
    let length = Some(u64::from_ne_bytes(length))
        .filter(|&length| length <= input.limit() / size_of::<T>() as u64)
        .and_then(|length| usize::try_from(length).ok())
        .ok_or(io::ErrorKind::InvalidData)?;
    (memory.grow(length * size_of::<T>())).map_err(io::Error::other)?;
    let mut items = vec![T::zeroed(); length];
    input.read_exact(bytemuck::cast_slice_mut(&mut items))?;
    Ok(items)
}

fn read_text(input: &mut Take<impl Read>, memory: &Reservation) -> io::Result<String> {
    String::from_utf8(read_block(input, memory)?).map_err(io::Error::other)
}

#[cfg(test)]
mod tests {
    use oxrdf::BlankNode;

    use super::*;
    use crate::grammar::testing::{triples, zoo};
    use crate::projection::testing::contents;
    use crate::projection::{Builder, Needs};

    #[test]
    fn lists_are_read_back_and_a_cut_file_is_refused() {
        let (needs, budget) = (&Needs::everything(), &Budget::unlimited());
        let graphs = [
            GraphName::DefaultGraph,
            zoo("g").into(),
            BlankNode::default().into(),
        ];
        let mut builder = Builder::new(needs, budget).unwrap();
        let data = triples(":a :p :b, 'é'@en, 01 . [] :q <<( :a :p :b )>> . :b :p :c .");
        for (triple, graph) in data.iter().zip(graphs.iter().cycle()) {
            builder.push_quad(triple.as_ref().in_graph(graph)).unwrap();
        }
        let (written, mut bytes) = (builder.into_lists(), Vec::new());
        written.write(&mut bytes).unwrap();
        let length = bytes.len() as u64;
        let read =
            |bytes: &[u8], intact| EdgeLists::from_bytes(bytes.take(length), |_| intact, budget);
        for graph in graphs.chunks(1) {
            let project =
                |lists: &EdgeLists| contents(&lists.project(needs, Some(graph), budget).unwrap());
            assert!(!project(&written).1.is_empty());
            assert_eq!(project(&read(&bytes, true).unwrap()), project(&written));
        }
        assert!(read(&bytes, false).is_err());
        assert!((0..bytes.len()).all(|cut| read(&bytes[..cut], true).is_err()));
    }
}

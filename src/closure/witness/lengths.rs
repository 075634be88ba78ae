//! The lengths from one node, as callers see them.

use super::WitnessError;
use super::row::{OVERFLOW, ShiftedRow};
use crate::matrix::Node;

fn checked(length: u64) -> Result<u64, WitnessError> {
    if length < OVERFLOW {
        Ok(length)
    } else {
        Err(WitnessError::Overflow)
    }
}

/// The nodes related to one node, each with the length of a shortest path. Cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Lengths {
    pub(super) row: ShiftedRow,
    /// The origin, if the empty path relates it to itself. It stays out of the shared row.
    pub(super) itself: Option<Node>,
}

impl Lengths {
    pub(crate) fn get(&self, node: Node) -> Result<Option<u64>, WitnessError> {
        if self.itself == Some(node) {
            return Ok(Some(0));
        }
        self.row.length(node).map(checked).transpose()
    }

    /// Ascending by node. The iterator keeps the row alive.
    pub(crate) fn iter(&self) -> LengthIter {
        LengthIter {
            rest: self.clone(),
            slot: 0,
        }
    }
}

/// The nodes of [`Lengths`] with their lengths.
#[derive(Clone, Debug)]
pub(crate) struct LengthIter {
    rest: Lengths,
    slot: usize,
}

impl Iterator for LengthIter {
    type Item = Result<(Node, u64), WitnessError>;

    fn next(&mut self) -> Option<Self::Item> {
        let Lengths { row, itself } = &mut self.rest;
        let Some((slot, node, length)) = row.entries_from(self.slot).next() else {
            return itself.take().map(|origin| Ok((origin, 0)));
        };
        if let Some(origin) = itself.take_if(|origin| *origin <= node) {
            self.slot = slot + usize::from(origin == node);
            return Some(Ok((origin, 0)));
        }
        self.slot = slot + 1;
        Some(checked(length).map(|length| (node, length)))
    }
}

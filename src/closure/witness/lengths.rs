//! The lengths from one node, as callers see them.

use std::iter;

use super::WitnessError;
use super::row::{OVERFLOW, ShiftedRow};
use crate::matrix::Node;

/// Refuses a length that has overflowed.
pub(super) fn checked(length: u64) -> Result<u64, WitnessError> {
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
    pub(crate) fn iter(&self) -> impl Iterator<Item = Result<(Node, u64), WitnessError>> + use<> {
        let (Self { row, mut itself }, mut next_slot) = (self.clone(), 0);
        iter::from_fn(move || {
            let Some((slot, node, length)) = row.entries_from(next_slot).next() else {
                return itself.take().map(|origin| Ok((origin, 0)));
            };
            if let Some(origin) = itself.take_if(|origin| *origin <= node) {
                next_slot = slot + usize::from(origin == node);
                return Some(Ok((origin, 0)));
            }
            next_slot = slot + 1;
            Some(checked(length).map(|length| (node, length)))
        })
    }
}

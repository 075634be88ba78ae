//! Finds the cycles among the cells, and an order for the rest.

use super::agenda::Rank;
use super::cell::{Cell, CellId};
use crate::closure::components;
use crate::matrix::narrow;

/// The groups of cells that include each other, and so must end up equal; and for each cell the
/// length of the longest chain of inclusions that starts at its group.
pub(super) fn inclusion_cycles(cells: &[Cell]) -> (Vec<Vec<CellId>>, Vec<u32>) {
    let mut cycles = Vec::new();
    let copies = |cell: CellId| cells[cell as usize].copies.iter().copied();
    let heights = heights(cells.len(), copies, |group| {
        if group.len() > 1 {
            cycles.push(group.to_vec());
        }
    });
    (cycles, heights)
}

/// `inclusion_heights` come from [`inclusion_cycles`].
pub(super) fn rank(cells: &mut [Cell], inclusion_heights: &[u32]) {
    let dependants = |cell: CellId| {
        let Cell { copies, uses, .. } = &cells[cell as usize];
        copies
            .iter()
            .copied()
            .chain(uses.iter().map(|&(_, target)| target))
    };
    let heights = heights(cells.len(), dependants, |_| {});
    for ((cell, height), inclusion_height) in cells.iter_mut().zip(heights).zip(inclusion_heights) {
        // Levels are two apart, to leave room for new cells.
        cell.rank = Rank {
            stage: u32::MAX - height,
            level: u32::MAX - 2 * inclusion_height,
        };
    }
}

/// For each vertex, the length of the longest path from its strongly connected component.
fn heights<I: Iterator<Item = u32>>(
    vertices: usize,
    successors: impl Fn(u32) -> I,
    mut found: impl FnMut(&[u32]),
) -> Vec<u32> {
    let mut heights = vec![0; vertices];
    components::visit(vertices, 0..narrow(vertices), &successors, |group| {
        // The group's own members still stand at zero.
        let below = group
            .iter()
            .flat_map(|&member| successors(member))
            .map(|next| heights[next as usize])
            .max();
        group
            .iter()
            .for_each(|&member| heights[member as usize] = below.unwrap_or(0) + 1);
        found(group);
    });
    heights
}

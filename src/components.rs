//! Strongly connected components, by Tarjan's algorithm on an explicit stack.

use crate::index::narrow;

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

/// Calls `found` with each component that `roots` reach, after all those that it points to.
pub(crate) fn visit<I: Iterator<Item = u32>>(
    vertices: usize,
    roots: impl IntoIterator<Item = u32>,
    successors: impl Fn(u32) -> I,
    mut found: impl FnMut(&[u32]),
) {
    // For a vertex on `open`: the lowest position there, from 1, that it is known to reach.
    let mut low = vec![UNSEEN; vertices];
    let mut open = Vec::new();
    let mut calls: Vec<(u32, u32, I)> = Vec::new();
    for root in roots {
        let mut next = Some(root);
        loop {
            match next {
                Some(vertex) if low[vertex as usize] == UNSEEN => {
                    open.push(vertex);
                    low[vertex as usize] = narrow(open.len());
                    calls.push((vertex, low[vertex as usize], successors(vertex)));
                }
                Some(vertex) => {
                    if let Some(&(caller, ..)) = calls.last() {
                        low[caller as usize] = low[caller as usize].min(low[vertex as usize]);
                    }
                }
                None => {
                    let Some((vertex, position, _)) = calls.pop() else {
                        break;
                    };
                    if low[vertex as usize] == position {
                        let component = &open[position as usize - 1..];
                        component
                            .iter()
                            .for_each(|&member| low[member as usize] = DONE);
                        found(component);
                        open.truncate(position as usize - 1);
                    }
                    next = Some(vertex);
                    continue;
                }
            }
            next = calls
                .last_mut()
                .and_then(|(.., successors)| successors.next());
        }
    }
}

/// For each vertex, the length of the longest path from its strongly connected component, from 1.
pub(crate) fn heights<I: Iterator<Item = u32>>(
    vertices: usize,
    successors: impl Fn(u32) -> I,
    mut found_cycle: impl FnMut(&[u32]),
) -> Vec<u32> {
    let mut heights = vec![0; vertices];
    visit(vertices, 0..narrow(vertices), &successors, |component| {
        // The component's own members still stand at zero.
        let below = component.iter().flat_map(|&member| successors(member));
        let height = 1 + below.map(|it| heights[it as usize]).max().unwrap_or(0);
        (component.iter()).for_each(|&member| heights[member as usize] = height);
        if component.len() > 1 {
            found_cycle(component);
        }
    });
    heights
}

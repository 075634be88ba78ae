//! A quick test for whether a node may be in a set.

use super::Node;
use super::set::{bit_of, word_of};

/// A bitset that wraps around. It is exact if it has a bit for every node, and else a Bloom filter
/// with one hash.
#[derive(Clone, Debug)]
pub(crate) struct NodeFilter(Box<[u64]>);

impl NodeFilter {
    /// A filter of at least so many `bits`.
    pub(super) fn new(bits: usize, nodes: impl Iterator<Item = Node>) -> Self {
        let mut words = vec![0; bits.div_ceil(64).next_power_of_two()].into_boxed_slice();
        nodes.for_each(|node| words[word_of(node) & (words.len() - 1)] |= bit_of(node));
        Self(words)
    }

    /// Passes every node that one of the `filters` passes.
    pub(crate) fn union(filters: &[&Self]) -> Self {
        let len = filters.iter().map(|filter| filter.0.len()).max();
        let mut words = vec![0; len.unwrap_or(1)].into_boxed_slice();
        for filter in filters {
            for period in words.chunks_mut(filter.0.len()) {
                (period.iter_mut().zip(&filter.0)).for_each(|(word, other)| *word |= other);
            }
        }
        Self(words)
    }

    #[inline(always)]
    pub(crate) fn may_hold(&self, node: Node) -> bool {
        self.0[word_of(node) & (self.0.len() - 1)] & bit_of(node) != 0
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_union_passes_what_its_filters_pass_whatever_their_sizes() {
        let exact = NodeFilter::new(1000, [3, 700].into_iter());
        let wrapping = NodeFilter::new(128, [900].into_iter());
        let passed =
            |filter: &NodeFilter| Vec::from_iter((0..1000).filter(|&it| filter.may_hold(it)));
        assert_eq!(passed(&exact), [3, 700]);
        let union = NodeFilter::union(&[&wrapping, &exact]);
        assert_eq!(
            passed(&union),
            [3, 4, 132, 260, 388, 516, 644, 700, 772, 900]
        );
        assert!(passed(&NodeFilter::union(&[])).is_empty());
    }
}

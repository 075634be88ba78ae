//! New labels for blank nodes, which keep apart those of different files and loads.

use hashbrown::HashMap;
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};

/// Labels blank nodes in the order in which they are met.
pub(crate) struct BlankNodes {
    /// A random label to count on from. Without one, the labels are `b1`, `b2` and so on.
    origin: Option<u128>,
    count: u64,
    numbers: HashMap<String, u64>,
}

impl BlankNodes {
    pub(crate) fn new(is_numbered: bool) -> Self {
        // The low half is cleared, so that counting never changes the label's first letter.
        let random = || BlankNode::default().as_ref().unique_id();
        Self {
            origin: (!is_numbered)
                .then(random)
                .flatten()
                .map(|id| id >> 64 << 64),
            count: 0,
            numbers: HashMap::new(),
        }
    }

    pub(crate) fn start_file(&mut self) {
        self.numbers = HashMap::new();
    }

    pub(crate) fn relabel(&mut self, quad: &mut Quad) {
        let (mut subject, mut object) = (&mut quad.subject, &mut quad.object);
        loop {
            if let NamedOrBlankNode::BlankNode(node) = subject {
                self.replace(node);
            }
            match object {
                Term::Triple(inner) => (subject, object) = (&mut inner.subject, &mut inner.object),
                Term::BlankNode(node) => break self.replace(node),
                _ => break,
            }
        }
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            self.replace(node);
        }
    }

    fn replace(&mut self, node: &mut BlankNode) {
        let number = *self.numbers.entry_ref(node.as_str()).or_insert_with(|| {
            self.count += 1;
            self.count
        });
        *node = match self.origin {
            Some(origin) => BlankNode::new_from_unique_id(origin + u128::from(number)),
            None => BlankNode::new_unchecked(format!("b{number}")),
        };
    }
}

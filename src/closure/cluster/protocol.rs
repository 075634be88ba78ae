//! What a coordinator and its workers tell each other, once the handshake is over.
//!
//! The caller opens with a [`Greeting`]. After that of a coordinator, each [`Request`] gets one
//! [`Reply`]. After that of another worker, the connection belongs to timely.

use serde::{Deserialize, Serialize};

use super::partition::{Partition, WorkerIndex};
use crate::closure::{Body, Nonterminal, Problem};
use crate::matrix::{MAX_NODES, Node, PackedId, PackedRows};

/// A worker's part in a job. One process may have several, if it is listed more than once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Member {
    /// Random.
    pub(super) job: [u8; 32],
    pub(super) index: WorkerIndex,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Greeting {
    Coordinator(Member),
    Peer { from: WorkerIndex, to: Member },
}

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// The first request, and only that.
    Load(Assignment),
    /// Computes the rows of `head` at `sources`, or at every node. All workers must get it.
    Solve {
        head: Nonterminal,
        sources: Option<Vec<Node>>,
    },
    /// Sums the sizes of the start's rows at the worker's nodes below this one.
    Count(Node),
    /// Asks for solved rows. The reply holds the first ones, until they fill about so many `bytes`.
    Fetch {
        head: Nonterminal,
        sources: Vec<Node>,
        bytes: usize,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    Loaded,
    Solved(Usage),
    Count(u64),
    Rows(PackedRows, Vec<PackedId>),
    /// The job is over. The `culprit` is the sender, or a worker that it cannot reach.
    Failed {
        culprit: WorkerIndex,
        cause: String,
    },
}

/// All the work of a job so far.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(in crate::closure) struct Usage {
    pub(in crate::closure) rounds: usize,
    pub(in crate::closure) distinct_rows: usize,
}

/// A [`Problem`] whose rules are rewritten, and the workers that share it.
#[derive(Serialize, Deserialize)]
pub(super) struct Assignment {
    pub(super) addresses: Vec<String>,
    pub(super) nodes: usize,
    /// The edges of each terminal; none for one that no rule names.
    pub(super) terminals: Vec<Vec<(Node, Node)>>,
    pub(super) rules: Vec<Vec<Body>>,
    pub(super) start: Nonterminal,
    pub(super) reflexive: bool,
}

impl Assignment {
    pub(super) fn new(problem: Problem, addresses: &[String]) -> Self {
        let mut terminals = vec![Vec::new(); problem.terminals.len()];
        for body in problem.rules.iter().flatten() {
            if let &Body::Edge(terminal) = body
                && terminals[terminal as usize].is_empty()
            {
                let matrix = problem.terminals[terminal as usize].forward();
                terminals[terminal as usize].reserve_exact(matrix.len());
                terminals[terminal as usize].extend(matrix.pairs());
            }
        }
        Self {
            addresses: addresses.into(),
            nodes: problem.nodes,
            terminals,
            rules: problem.rules,
            start: problem.start,
            reflexive: problem.reflexive,
        }
    }

    pub(super) fn partition(&self) -> Partition {
        Partition::new(self.nodes, self.addresses.len())
    }

    /// Whether every number in it names something.
    pub(super) fn is_valid_for(&self, worker: WorkerIndex) -> bool {
        let is_node = |node: Node| (node as usize) < self.nodes;
        let is_nonterminal = |head: Nonterminal| (head as usize) < self.rules.len();
        let is_body = |body: &Body| match *body {
            Body::Edge(terminal) => (terminal as usize) < self.terminals.len(),
            _ => body.operands().all(is_nonterminal),
        };
        (worker as usize) < self.addresses.len()
            && self.nodes <= MAX_NODES
            && is_nonterminal(self.start)
            && self.rules.iter().flatten().all(is_body)
            && (self.terminals.iter().flatten()).all(|&(from, to)| is_node(from) && is_node(to))
    }
}

//! What the shards of a job send each other. Each round, a worker sends each other one batch at most.

use serde::{Deserialize, Serialize};

use super::order::Rank;
use crate::closure::Nonterminal;
use crate::closure::cluster::partition::WorkerIndex;
use crate::closure::cpu::parts::VariableId;
use crate::matrix::{PackedId, PackedRows, Packer, RowId, RowPool};

/// A worker ends its round when a batch has this size, which bounds the bytes that are on their way.
const BATCH_BYTES: usize = if cfg!(test) { 400 } else { 768 << 10 };

/// A variable of any worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Address {
    pub(super) worker: WorkerIndex,
    pub(super) variable: VariableId,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    /// The receiver's `variable` is to include `row`.
    Gain {
        row: PackedId,
        variable: VariableId,
    },
    /// `target` is to include the rows of `right` at the nodes of `left`, which the receiver owns.
    Join {
        left: PackedId,
        right: Nonterminal,
        target: Address,
        rank: Rank,
    },
    /// The lowest stratum that one of the sender's negations waits for.
    Negation {
        stratum: u32,
    },
    Ranking(Box<RankingMessage>),
}

/// The three steps of a ranking.
#[derive(Serialize, Deserialize)]
pub(super) enum RankingMessage {
    /// From any worker to all.
    Due,
    /// From all to the first.
    Links(Links),
    /// From the first to all.
    Ranks(Ranks),
}

/// The links that leave one worker's variables.
#[derive(Serialize, Deserialize)]
pub(super) struct Links {
    pub(super) worker: WorkerIndex,
    pub(super) variables: u32,
    pub(super) supersets: Vec<(VariableId, Address)>,
    pub(super) uses: Vec<(VariableId, VariableId)>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Ranks {
    /// For each of the receiver's variables.
    pub(super) ranks: Vec<Rank>,
    /// The receiver's members of each cycle of inclusions. The first will stand for them all.
    pub(super) cycles: Vec<Vec<VariableId>>,
    /// The targets of the receiver's links that other workers merge, each with its representative.
    pub(super) merged: Vec<(Address, VariableId)>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::closure::cluster) struct Batch {
    pub(in crate::closure::cluster) to: WorkerIndex,
    pub(super) rows: PackedRows,
    pub(super) messages: Vec<Message>,
}

/// The batches of the current round.
pub(super) struct Outbox {
    /// By worker.
    batches: Vec<(Packer, Vec<Message>)>,
    is_full: bool,
}

impl Outbox {
    pub(super) fn new(workers: u32) -> Self {
        Self {
            batches: (0..workers).map(|_| Default::default()).collect(),
            is_full: false,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, to: WorkerIndex, message: Message) {
        let (packer, messages) = &mut self.batches[to as usize];
        messages.push(message);
        self.is_full |= packer.bytes() + size_of_val(&messages[..]) >= BATCH_BYTES;
    }

    /// Names `row` in the batch for a worker.
    #[inline]
    pub(super) fn pack(&mut self, to: WorkerIndex, row: RowId, pool: &RowPool) -> PackedId {
        self.batches[to as usize].0.add(row, pool)
    }

    /// The sender gets it too.
    pub(super) fn broadcast(&mut self, message: impl Fn() -> Message) {
        (self.batches.iter_mut()).for_each(|(_, messages)| messages.push(message()));
    }

    pub(super) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(super) fn take(&mut self) -> impl Iterator<Item = Batch> {
        self.is_full = false;
        let batches = (0..).zip(&mut self.batches);
        let filled = batches.filter(|(_, (_, messages))| !messages.is_empty());
        filled.map(|(to, batch)| {
            let (packer, messages) = std::mem::take(batch);
            let rows = packer.finish();
            Batch { to, rows, messages }
        })
    }
}

//! The order in which the workers take up changed variables, and the timestamps that stand for it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::closure::cpu::parts::VariableId;

/// A variable's place among the dependencies of all workers' variables.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Rank {
    /// Above that of each variable that this one depends on without a cycle.
    pub(super) stage: u32,
    /// Above that of each variable of its stage that this one includes.
    pub(super) level: u32,
}

impl Rank {
    /// A guess for a new variable that one of this rank depends on.
    pub(super) fn of_operand(mut self) -> Self {
        self.level = self.level.saturating_sub(1);
        self
    }
}

/// Times compare field by field, and each field starts over when one before it advances.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::closure::cluster) struct Time {
    turn: Turn,
    /// A message arrives in the round after that in which it was sent.
    round: u64,
}

/// A pass ends when only negations are left. In it, sweeps go through the stages, and in each stage,
/// waves go through the levels until it is stable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Turn {
    pass: u64,
    sweep: u64,
    stage: u32,
    wave: u64,
    level: u32,
}

impl Time {
    pub(in crate::closure::cluster) fn after(mut self, rounds: u64) -> Self {
        self.round += rounds;
        self
    }

    /// Whether no message of an earlier round can still be on its way, or have work left over.
    pub(super) fn begins_turn(self) -> bool {
        self.round == 0
    }

    pub(super) fn begins_pass(self) -> bool {
        self.turn.pass > 0 && self == Self::start_of(self.turn.pass)
    }

    pub(super) fn next_pass(self) -> Self {
        Self::start_of(self.turn.pass + 1)
    }

    fn start_of(pass: u64) -> Self {
        let mut time = Self::default();
        time.turn.pass = pass;
        time
    }
}

/// This worker's variables that have rows to take in.
#[derive(Default)]
pub(super) struct Worklist {
    turns: BTreeMap<Turn, Vec<VariableId>>,
    now: Turn,
}

impl Worklist {
    pub(super) fn advance_to(&mut self, time: Time) {
        self.now = self.now.max(time.turn);
    }

    /// Forgets all variables. Those that are pushed next wait for a new sweep.
    pub(super) fn end_sweep(&mut self) {
        self.turns.clear();
        self.now.stage = u32::MAX;
    }

    /// Puts `variable` down for the next turn of its rank. The members of a cycle on different
    /// workers have one rank, and settle within its turn.
    #[inline]
    pub(super) fn push(&mut self, variable: VariableId, rank: Rank, is_on_cycle: bool) {
        let (Rank { stage, level }, mut turn) = (rank, self.now);
        if stage != turn.stage {
            (turn.sweep, turn.wave) = (turn.sweep + u64::from(stage < turn.stage), 0);
        } else if level < turn.level || (level == turn.level && !is_on_cycle) {
            turn.wave += 1;
        }
        (turn.stage, turn.level) = (stage, level);
        self.turns.entry(turn).or_default().push(variable);
    }

    pub(super) fn first(&self) -> Option<Time> {
        let (&turn, _) = self.turns.first_key_value()?;
        Some(Time { turn, round: 0 })
    }

    /// The first variable, if its turn has come or it `may_run_ahead`.
    #[inline]
    pub(super) fn pop(&mut self, may_run_ahead: bool) -> Option<VariableId> {
        let first = self.turns.first_entry();
        let mut first = first.filter(|first| may_run_ahead || *first.key() <= self.now)?;
        let variable = first.get_mut().pop();
        if first.get().is_empty() {
            first.remove();
        }
        variable
    }
}

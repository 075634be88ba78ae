//! The order in which changed variables are taken up. It decides the cost, never the result.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::variable::VariableId;

/// A variable's place among the dependencies. Those of one rank can be worked on at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// Above that of each variable that this one depends on without a cycle.
    pub(super) stage: u32,
    /// Above that of each variable of its stage that this one includes.
    pub(super) level: u32,
}

impl Rank {
    /// A guess for a new variable that one of this rank depends on.
    pub(super) fn before(self) -> Self {
        Self {
            level: self.level.saturating_sub(1),
            ..self
        }
    }
}

/// A sweep goes through the stages. In each, waves go through the levels until it is stable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Priority {
    sweep: u64,
    stage: u32,
    wave: u64,
    level: u32,
}

pub(super) type Round = SmallVec<[VariableId; 4]>;

#[derive(Default)]
pub(super) struct Worklist {
    rounds: FxHashMap<Priority, Round>,
    /// The keys of `rounds`, which are far fewer than the variables that are pushed.
    order: BinaryHeap<Reverse<Priority>>,
    now: Option<Priority>,
}

impl Worklist {
    /// Puts `variable` down for the next time that its rank comes round.
    #[inline]
    pub(super) fn push(&mut self, variable: VariableId, Rank { stage, level }: Rank) {
        let (sweep, wave) = match self.now {
            None => (0, 0),
            Some(now) if stage == now.stage => {
                (now.sweep, now.wave + u64::from(level <= now.level))
            }
            Some(now) => (now.sweep + u64::from(stage < now.stage), 0),
        };
        let priority = Priority {
            sweep,
            stage,
            wave,
            level,
        };
        let round = self.rounds.entry(priority).or_default();
        if round.is_empty() {
            self.order.push(Reverse(priority));
        }
        round.push(variable);
    }

    pub(super) fn pop(&mut self) -> Option<Round> {
        let Reverse(turn) = self.order.pop()?;
        self.now = Some(turn);
        self.rounds.remove(&turn)
    }

    /// Whether the next round begins a wave.
    pub(super) fn is_between_waves(&self) -> bool {
        match (self.now, self.order.peek()) {
            (Some(now), Some(Reverse(next))) => {
                Priority {
                    level: now.level,
                    ..*next
                } != now
            }
            _ => true,
        }
    }
}

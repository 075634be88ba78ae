//! The dataflow that runs the shards of a job until their rows are complete.
//!
//! It is one operator whose output returns to its input, exchanged among the workers. The operator
//! holds a capability for the [`Time`] of its shard's next work, and does that work once timely's
//! frontier shows that nothing earlier is left anywhere. When no worker holds a capability and no
//! batch is on its way, timely ends the dataflow.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::generic::Operator;
use timely::dataflow::operators::{ConnectLoop, Feedback};
use timely::order::{PartialOrder, TotalOrder};
use timely::progress::timestamp::Refines;
use timely::progress::{PathSummary, Timestamp};

use super::channel::POLL;
use super::partition::WorkerIndex;
use super::shard::{Batch, Shard, Time};
use super::timely::Mesh;
use crate::budget::{Budget, Interrupt};

/// Completes the rows that were demanded of the shards. Returns the peer whose loss prevented that.
pub(super) fn run(
    mesh: &mut Mesh,
    shard: &Rc<RefCell<Shard>>,
    budget: &Budget,
) -> Result<Option<WorkerIndex>, Interrupt> {
    let interrupt = Rc::new(Cell::new(None));
    // Weak, so that the rows of a failed job are freed while its mesh is still open.
    let (weak_shard, failure) = (Rc::downgrade(shard), Rc::clone(&interrupt));
    mesh.worker.dataflow::<Time, _, _>(|scope| {
        let (handle, batches) = scope.feedback::<Vec<Batch>>(1);
        let exchange = Exchange::new(|batch: &Batch| batch.to.into());
        let sent = batches.unary_frontier::<CapacityContainerBuilder<Vec<Batch>>, _, _, _>(
            exchange,
            "Shard",
            |capability, _| {
                let mut held = Some(capability);
                move |(input, frontier), output| {
                    let Some(shard) = weak_shard.upgrade() else {
                        return;
                    };
                    let shard = &mut *shard.borrow_mut();
                    let mut outcome = Ok(());
                    input.for_each(|arrival, batches| {
                        let Some(&time) = arrival.least() else { return };
                        for batch in batches.drain(..) {
                            outcome = outcome.and_then(|()| shard.receive(batch, time));
                        }
                        // After a failure the capability stays, so that no worker takes the job as done.
                        let next = outcome.map_or(Some(time), |()| shard.next_work(time));
                        if let Some(next) = next
                            && held.as_ref().is_none_or(|held| next < *held.time())
                        {
                            held = Some(arrival.delayed(&next, 0));
                        }
                    });
                    if let Some(now) = &held
                        && !frontier.less_equal(now.time())
                    {
                        outcome = outcome.and_then(|()| shard.work(*now.time()));
                        if outcome.is_ok() {
                            output.session(now).give_iterator(shard.take_batches());
                            let next = shard.next_work(now.time().after(1));
                            held = next.map(|next| now.delayed(&next));
                        }
                    }
                    failure.set(failure.get().or(outcome.err()));
                }
            },
        );
        sent.connect_loop(handle);
    });
    loop {
        let is_running = mesh.worker.step_or_park(Some(POLL));
        interrupt.get().map_or_else(|| budget.check(), Err)?;
        if !is_running {
            return Ok(None);
        }
        if let Some(peer) = mesh.lost_peer() {
            return Ok(Some(peer));
        }
    }
}

impl PartialOrder for Time {
    fn less_equal(&self, other: &Self) -> bool {
        self <= other
    }
}

impl TotalOrder for Time {}

impl Timestamp for Time {
    /// A number of rounds.
    type Summary = u64;

    fn minimum() -> Self {
        Self::default()
    }
}

impl PathSummary<Time> for u64 {
    fn results_in(&self, time: &Time) -> Option<Time> {
        Some(time.after(*self))
    }

    fn followed_by(&self, other: &Self) -> Option<Self> {
        self.checked_add(*other)
    }
}

impl Refines<()> for Time {
    fn to_inner((): ()) -> Self {
        Self::default()
    }

    fn to_outer(self) {}

    fn summarize(_: u64) {}
}

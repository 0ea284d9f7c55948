//! Where a group runs: inside its caller's calls, or as a task behind a `Handle`.

use std::sync::Arc;

use super::scheduler::Scheduler;
use crate::event::Event;
use crate::event::message::Message;
use crate::executor::unconstrained;
use crate::reactor::driver::OrderWatch;
use crate::reactor::instance::{JobSlot, Local};
use crate::reactor::life::Order;
use crate::reactor::mailbox::{Mailbox, Rejection};
use crate::reactor::trace::Envelope;
use crate::reactor::{Reactor, StopReason};
use crate::support::queue::Trim;
use crate::wiring::Wiring;
use crate::wiring::outputs::PendingSend;

/// What a group needs of the place where it runs. The defaults are those of an inline wiring.
pub(crate) trait Placement: Sized + 'static {
    /// A task shares its thread, and other threads read its outputs. So it has a time slice in place of
    /// a budget, and waits for a subscriber instead of holding back.
    const IS_TASK: bool;

    type Slot<R: Reactor>: JobSlot<R> + ?Sized;
    type Door<R: Reactor>: Door<R::Input>;

    /// Runs user code that may read the time or wait.
    fn enter<T>(scheduler: &Scheduler, code: impl FnOnce() -> T) -> T;

    /// `Run`, `Drain` once a shutdown has begun, or `Abort` after its deadline.
    fn order(&self, scheduler: &Scheduler) -> Order;

    /// As a link's, for the node `id`.
    fn watch_order(&self, _id: usize) -> Option<OrderWatch> {
        None
    }

    /// A reactor has asked for a shutdown, or has failed.
    fn shut_down(&self, scheduler: &Scheduler) {
        scheduler.close();
    }

    fn stop_reason(&self, scheduler: &Scheduler) -> StopReason {
        scheduler.monitor.stop_reason()
    }

    /// As `Outputs::publish`.
    #[inline]
    fn publish<W: Wiring, E: Event>(
        &self,
        scheduler: &Scheduler,
        message: &mut Option<Message<E>>,
        overfilled: impl FnMut(PendingSend),
    ) {
        scheduler.outputs.publish::<W, E>(message, overfilled);
    }

    /// Whether to drop what a node emits. What it asks is still sent.
    #[inline]
    fn is_muted(&self) -> bool {
        false
    }

    /// A node has ended a turn in the middle of a job.
    #[inline]
    fn note_waiting(&self) {}

    /// Code of this node is about to run.
    #[inline]
    fn begin_job(&self, _id: usize) {}

    /// Counts a job, and returns whether the group may keep the thread for it.
    #[inline]
    fn has_time(&self) -> bool {
        true
    }

    /// The nodes cannot get any further with what they poll until the executor has had a turn.
    fn end_slice(&self) {}

    /// A node has been called, and its batch hook is to run after the present turn.
    fn defer(&self, _id: usize) {}

    /// A node has stopped waiting, and takes mail again.
    fn goes_on(&self, _id: usize) {}

    /// As [`Door::push`], to the node `id` of another task.
    fn send_away<R: Reactor, E: Event>(
        &self,
        _id: usize,
        _item: &mut Option<Envelope<R::Input>>,
        _is_feedback: bool,
    ) -> Result<Option<PendingSend>, Rejection> {
        unreachable!("the group has every node")
    }

    /// Whether a node of another task may be in a job.
    fn is_another_running(&self) -> bool {
        false
    }
}

/// A node's own way in for inputs. `()` is none, for inputs that are put with its other mail.
///
/// The two must act as one queue, as a handler may rely on an input that was fired before the one that it
/// follows from. So a neighbour's event passes a door only while that is clear, and otherwise queues there.
/// And a node takes nothing from its door while it has other mail, which is therefore older.
pub(crate) trait Door<I> {
    /// Whether nothing is queued there. Finding that out may take a batch in hand, or put it to sleep.
    #[inline]
    fn is_clear(&self) -> bool {
        true
    }

    /// Queues a neighbour's event, or leaves there the one that is lost. Gives what the sender must wait
    /// for, if it has overfilled the door.
    fn push(
        &self,
        _item: &mut Option<Envelope<I>>,
        _is_feedback: bool,
    ) -> Result<Option<PendingSend>, Rejection> {
        unreachable!("it is always clear")
    }

    /// How many events can be taken. Unless it `must_look`, that may leave out new ones.
    #[inline]
    fn queued(&self, _must_look: bool) -> usize {
        0
    }

    #[inline]
    fn pop(&self) -> Option<Envelope<I>> {
        None
    }

    /// The mailbox for urgent inputs, of a node that has urgent handlers. The node reads that itself.
    fn urgent(&self) -> Option<Arc<Mailbox<Envelope<I>>>> {
        None
    }

    /// The node has taken an event from there.
    fn count_urgent(&self) {}

    /// Refuses further inputs, and passes each that was queued to `left_over`.
    fn close(&self, _left_over: impl FnMut(I)) {}

    /// Whether a caller waits for the node to catch up.
    #[inline]
    fn is_watched(&self) -> bool {
        false
    }

    /// The node has finished all that it has taken. Of its neighbours' events, that is `taken`, and `queued`
    /// are still to come.
    fn caught_up(&self, _taken: u64, _queued: usize) {}

    #[inline]
    fn is_oversize(&self) -> bool {
        false
    }

    /// Returns whether it is still oversize.
    fn trim(&self, _trim: Trim) -> bool {
        false
    }
}

impl<I> Door<I> for () {}

/// The placement of an inline wiring.
pub(in crate::wiring) struct InCalls;

impl Placement for InCalls {
    const IS_TASK: bool = false;

    type Slot<R: Reactor> = Local<R>;
    type Door<R: Reactor> = ();

    #[inline]
    fn enter<T>(scheduler: &Scheduler, code: impl FnOnce() -> T) -> T {
        scheduler.clock.enter_with(&scheduler.spare_clock, || unconstrained(code))
    }

    #[inline]
    fn order(&self, scheduler: &Scheduler) -> Order {
        match scheduler.is_closing() {
            false => Order::Run,
            true if scheduler.is_overdue() => Order::Abort,
            true => Order::Drain,
        }
    }
}

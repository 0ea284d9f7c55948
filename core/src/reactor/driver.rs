//! What an [`Instance`](super::instance::Instance) needs of whatever runs it.

use std::sync::Arc;
use std::task::{Poll, Waker};

use super::activity::WaitSlot;
use super::agenda::Scope;
use super::call::Outcome;
use super::counts::{Census, Counts};
use super::failure::Fault;
use super::life::Order;
use super::mailbox::Mark;
use super::trace::Trace;
use super::{Job, Reactor, StopReason};
use crate::event::name::TypeName;

/// Where a reactor's mail comes from, and how long it may keep the thread.
pub(crate) trait Driver<R: Reactor> {
    /// How many events are queued together, if the first may be taken now. Unless it `must_look`, a
    /// driver that will look before it sleeps may leave that until then.
    fn queued(&mut self, must_look: bool) -> usize;
    /// Moves the first of those into `job`, and returns the span for its handler.
    fn take(&mut self, job: &mut Option<Job<R::Input>>) -> Trace;
    /// Refuses further events, and passes each that was queued to `left_over`.
    fn close(&mut self, left_over: impl FnMut(R::Input));

    /// Whether `take` would give an urgent event.
    #[inline]
    fn has_urgent(&self) -> bool {
        false
    }

    /// Whether every event before `mark` has been taken.
    fn has_passed(&self, _mark: &Mark) -> bool {
        true
    }

    /// A job has begun.
    fn count_job(&mut self);
    /// Whether another job may begin.
    fn may_go_on(&mut self) -> bool;

    #[inline]
    fn scope(&self) -> Scope {
        Scope::Everything
    }

    /// Whether the loop hook may have a round.
    #[inline]
    fn take_loop(&mut self) -> bool {
        true
    }

    /// Whether a request that is sent now may be answered before the send returns.
    #[inline]
    fn may_answer_at_once(&self) -> bool {
        false
    }

    /// Runs user code that may read the time or wait.
    #[inline]
    fn enter<T>(&self, code: impl FnOnce() -> T) -> T {
        code()
    }
}

/// Why an event has reached no entity or connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TurnedAway {
    /// None has its key.
    Absent,
    /// A limit has been reached.
    Full,
    /// A datagram held no packet.
    #[cfg(feature = "net")]
    Malformed,
}

/// Gives an order that a reactor's link has, or is about to have.
pub(crate) type OrderWatch = Box<dyn Fn() -> Order + Send>;

/// A reactor's connection to whatever it is part of.
pub(crate) trait Link<R: Reactor> {
    type Outlet: Outlet<R::Output>;

    /// An entity's mail has been through its host. `shut_down` ends it at once, and leaves that to another.
    const IS_ENTITY: bool = false;

    fn outlet(&mut self) -> &mut Self::Outlet;
    fn counts(&self) -> &Counts;
    fn order(&self) -> Order;
    /// The reactor asks for a shutdown.
    fn shut_down(&mut self);
    fn stop_reason(&self) -> StopReason;
    fn fail(&mut self, fault: Fault, is_fatal: bool);
    /// The handler of an event was cut short.
    fn unhandled(&self, event: &'static TypeName);

    /// An event was still in the mailbox when that was closed.
    fn left_over(&self, event: &'static TypeName) {
        self.unhandled(event);
    }

    /// An event has reached no entity.
    fn turn_away(&self, _event: &'static TypeName, _reason: TurnedAway) {}

    /// Has `census` show in the reactor's counts, and returns the reactor's name.
    fn watch_entities(&self, _census: Arc<Census>) -> &str {
        R::SPEC.name
    }

    /// For a host, whose one job may be many of its reactors'. `None` if no other thread can raise its order.
    fn watch_order(&self) -> Option<OrderWatch> {
        None
    }

    /// For a host that has a wiring inside it: the `Monitor` of its own wiring, and its number there.
    #[cfg(feature = "journal")]
    fn monitor(&self) -> Option<(&dyn std::any::Any, usize)> {
        None
    }

    /// Whether a caller waits for it to catch up.
    #[cfg(feature = "journal")]
    fn is_watched(&self) -> bool {
        false
    }

    /// The start hook has succeeded.
    fn started(&mut self) {}

    /// It has finished all the mail that it has taken, and has sent what followed from that.
    #[inline]
    fn caught_up(&self, _driver: &impl Driver<R>) {}

    /// How many events it and the other reactors of its wiring have handled. `None` while one of those
    /// is running.
    fn handled_by_all(&self) -> Option<u64> {
        Some(self.counts().handled.get())
    }

    /// The output whose subscriber it waits for. That room can only be made outside its wiring.
    fn awaited_output(&self) -> Option<&'static TypeName> {
        None
    }

    /// When its task last got the thread or new mail, as in its monitor. 0 if that is not known.
    fn turn_began(&self) -> u64 {
        0
    }

    /// Where it shows what it waits for, if there is a monitor to read that.
    fn wait_slot(&mut self) -> Option<&WaitSlot> {
        None
    }
}

/// Where an [`Actor`](crate::actor::Actor)'s outputs go. It cannot be implemented by hand.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::{Actor, Address, Outlet};
/// use counter::{Counter, Output};
///
/// fn start(options: Actor<Counter, impl Outlet<Output> + Send + 'static>) -> Option<Address<Counter>> {
///     options.capacity(16).spawn_blocking(Threads::new(), Counter::default()).ok()
/// }
/// # fn main() { assert!(start(Actor::new().outputs_with(drop)).is_some()); }
/// ```
pub trait Outlet<O> {
    /// Delivers `output` without waiting, even to a full mailbox. `is_last` says that the reactor has
    /// nothing left to do after it.
    ///
    /// # Errors
    ///
    /// If that is a fault of the sender's.
    #[doc(hidden)]
    fn send(&mut self, output: &mut Option<O>, is_last: bool) -> Outcome;

    /// Whether an earlier `send` overfilled a mailbox.
    #[inline]
    #[doc(hidden)]
    fn must_wait(&self) -> bool {
        false
    }

    /// Waits until those mailboxes have made room.
    #[doc(hidden)]
    fn poll_room(&mut self, _waker: &Waker) -> Poll<()> {
        Poll::Pending
    }
}

//! What an actor's task shares with its addresses, and where its outputs go.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::task::Waker;

use crate::event::Responder;
use crate::event::name::TypeName;
use crate::executor::Host;
use crate::future::Completer;
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::driver::{Link, Outlet};
use crate::reactor::failure::{Fault, Stage};
use crate::reactor::life::Order;
use crate::reactor::lists::Silent;
use crate::reactor::mailbox::{Gate, Mailbox};
use crate::reactor::task::{TaskLink, is_polling};
use crate::reactor::trace::Envelope;
use crate::reactor::{Failure, Reactor, StopReason};
use crate::support::lock::guard;
use crate::support::queue::take;
use crate::support::shim::Lock;

pub(super) struct Shared<R: Reactor> {
    pub(super) mailbox: Arc<Mailbox<Envelope<R::Input>>>,
    pub(super) counts: Counts,
    pub(super) host: Host,
    /// How many strong addresses there are. `Address::add_owner` keeps it from wrapping around.
    pub(super) owners: AtomicU32,
    pub(super) is_stopping: AtomicBool,
    /// Its own handler has begun that.
    pub(super) has_asked_to_stop: AtomicBool,
    /// Whether its state is dropped at its end, and not kept for `shutdown`.
    pub(super) discards_state: bool,
    /// Made when it is first needed, which for most actors is at their end.
    pub(super) exit: Lock<Option<Box<ExitState>>>,
}

#[derive(Default)]
pub(super) struct ExitState {
    pub(super) last_failure: Option<Failure>,
    pub(super) is_fatal: bool,
    pub(super) has_ended: bool,
    pub(super) watchers: Option<Completer<(), Failure>>,
    pub(super) state: Option<Box<dyn Any + Send>>,
    /// The task, while it waits to restart.
    backing_off: Option<Waker>,
}

impl ExitState {
    pub(super) fn fatal_failure(&self) -> Option<Failure> {
        self.last_failure.clone().filter(|_| self.is_fatal)
    }
}

impl<R: Reactor> Shared<R> {
    pub(super) fn stop(&self) {
        // In this order, so that the task finds every accepted event before it stops.
        self.mailbox.refuse_inputs();
        self.is_stopping.store(true, Release);
        self.mailbox.finish();
        let backing_off = self.exit.lock().as_mut().and_then(|exit| exit.backing_off.take());
        if let Some(task) = backing_off {
            task.wake();
        }
    }

    /// `edit` must drop nothing of the user's.
    pub(super) fn with_exit<T>(&self, edit: impl FnOnce(&mut ExitState) -> T) -> T {
        edit(self.exit.lock().get_or_insert_default())
    }

    pub(super) fn fatal_failure(&self) -> Option<Failure> {
        self.exit.lock().as_ref()?.fatal_failure()
    }

    /// Whether the actor cannot run while the calling thread blocks.
    pub(super) fn needs_this_thread(&self) -> bool {
        is_polling(&*self.mailbox) || self.host.needs_this_thread()
    }
}

pub(super) struct ActorLink<R: Reactor, O> {
    pub(super) shared: Arc<Shared<R>>,
    pub(super) outlet: O,
    /// Tells the spawner that the start hook has succeeded, or by being dropped that it has not.
    pub(super) starter: Option<Box<Responder<()>>>,
    /// Boxes the final state, if that may leave its thread.
    pub(super) keep: fn(R) -> Option<Box<dyn Any + Send>>,
}

impl<R: Reactor, O: Outlet<R::Output>> Link<R> for ActorLink<R, O> {
    type Outlet = O;

    #[inline]
    fn outlet(&mut self) -> &mut O {
        &mut self.outlet
    }

    #[inline]
    fn counts(&self) -> &Counts {
        &self.shared.counts
    }

    fn started(&mut self) {
        if let Some(starter) = self.starter.take() {
            starter.send(());
        }
    }

    #[inline]
    fn order(&self) -> Order {
        if self.shared.is_stopping.load(Acquire) { Order::Stop } else { Order::Run }
    }

    fn shut_down(&mut self) {
        self.shared.has_asked_to_stop.fetch_or(!self.shared.is_stopping.load(Acquire), Relaxed);
        self.shared.stop();
    }

    fn stop_reason(&self) -> StopReason {
        if self.shared.has_asked_to_stop.load(Relaxed) {
            StopReason::Handler
        } else {
            StopReason::Shutdown
        }
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        if let Stage::Event(event) = fault.stage {
            self.unhandled(event);
        }
        fault.report(R::SPEC.name, |failure| {
            let earlier = self.shared.with_exit(|exit| {
                exit.is_fatal = is_fatal;
                exit.last_failure.replace(failure.clone())
            });
            drop(earlier);
            if is_fatal {
                self.shared.stop();
            }
        });
    }

    fn unhandled(&self, _: &'static TypeName) {
        self.shared.counts.unhandled.add(1);
    }
}

impl<R: Reactor, O: Outlet<R::Output>> TaskLink<R> for ActorLink<R, O> {
    fn backs_off(&self, waker: &Waker) {
        let waker = waker.clone();
        let _dropped_unlocked = self.shared.with_exit(|exit| exit.backing_off.replace(waker));
    }

    fn hand_back(&mut self, state: R) {
        // The actor must end even if the state's `Drop` panics.
        let state =
            guard(|| (self.keep)(state).filter(|_| !self.shared.discards_state)).ok().flatten();
        self.shared.with_exit(|exit| exit.state = state);
    }
}

/// The link goes after the rest of its task, so by now all has been counted.
impl<R: Reactor, O> Drop for ActorLink<R, O> {
    fn drop(&mut self) {
        let (watchers, failure) = self.shared.with_exit(|exit| {
            exit.has_ended = true;
            (exit.watchers.take(), exit.fatal_failure())
        });
        watchers.map(|watchers| watchers.complete_with(failure.map_or(Ok(()), Err)));
    }
}

/// The outlet of an actor that has no outputs.
///
/// ```
/// use eventwire::actor::{Actor, NoOutputs};
/// use eventwire::prelude::*;
///
/// #[reactor]
/// mod sum {
///     #[state]
///     pub struct Sum(pub u32);
///
///     #[on]
///     fn add(sum: &mut Sum, add: super::Add) {
///         sum.0 += add.0;
///     }
/// }
/// # #[derive(Event)]
/// # pub struct Add(u32);
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let options: Actor<sum::Sum, NoOutputs> = Actor::new();
/// let sum = options.spawn_blocking(Threads::new(), sum::Sum(1))?;
/// sum.fire_blocking(Add(2))?;
/// assert_eq!(sum.shutdown_blocking()?.0, 3);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct NoOutputs;

impl<O: Silent> Outlet<O> for NoOutputs {
    fn send(&mut self, _: &mut Option<O>, _: bool) -> Outcome {
        Ok(())
    }
}

/// The outlet that is a closure, from [`Actor::outputs_with`](super::Actor::outputs_with).
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::Actor;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (sender, outputs) = std::sync::mpsc::channel();
/// let counter = Actor::new()
///     .outputs_with(move |output| drop(sender.send(output)))
///     .spawn_blocking(Threads::new(), counter::Counter::default())?;
/// counter.fire_blocking(Add(2))?;
/// assert!(matches!(outputs.recv()?, counter::Output::Changed(Changed(2))));
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct ToClosure<F>(pub(super) F);

impl<O, F: FnMut(O)> Outlet<O> for ToClosure<F> {
    fn send(&mut self, output: &mut Option<O>, _: bool) -> Outcome {
        guard(|| self.0(take(output))).map_err(Fault::from_payload)
    }
}

//! What an actor's task shares with its addresses, and where its outputs go.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use crate::event::Responder;
use crate::event::name::TypeName;
use crate::future::Completer;
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::failure::{Fault, Stage};
use crate::reactor::lists::Silent;
use crate::reactor::mailbox::{Gate, Mailbox};
use crate::reactor::task::{Link, Outlet};
use crate::reactor::trace::Letter;
use crate::reactor::{Failure, Reactor};
use crate::support::shim::Lock;

pub(super) struct Shared<R: Reactor> {
    pub(super) mailbox: Arc<Mailbox<Letter<R::Input>>>,
    pub(super) counts: Counts,
    /// How many strong addresses there are.
    pub(super) owners: AtomicUsize,
    /// Made when it is first needed, which for most actors is at their end.
    pub(super) fate: Lock<Option<Box<Fate>>>,
}

#[derive(Default)]
pub(super) struct Fate {
    pub(super) last_failure: Option<Failure>,
    pub(super) is_fatal: bool,
    pub(super) has_ended: bool,
    pub(super) watchers: Option<Completer<(), Failure>>,
    pub(super) state: Option<Box<dyn Any + Send>>,
}

impl Fate {
    pub(super) fn fatal_failure(&self) -> Option<Failure> {
        self.last_failure.clone().filter(|_| self.is_fatal)
    }
}

impl<R: Reactor> Shared<R> {
    pub(super) fn stop(&self) {
        self.mailbox.refuse_inputs();
        self.mailbox.stop();
    }

    /// `edit` must drop nothing of the user's.
    pub(super) fn with_fate<T>(&self, edit: impl FnOnce(&mut Fate) -> T) -> T {
        edit(self.fate.lock().get_or_insert_default())
    }

    pub(super) fn fatal_failure(&self) -> Option<Failure> {
        self.fate.lock().as_ref()?.fatal_failure()
    }
}

pub(super) struct ActorLink<R: Reactor, O> {
    pub(super) shared: Arc<Shared<R>>,
    pub(super) outlet: O,
    /// Tells the spawner that the start hook has succeeded, or by being dropped that it has not.
    pub(super) starter: Option<Responder<()>>,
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
        self.starter.take().into_iter().for_each(|starter| starter.send(()));
    }

    fn shut_down(&self) {
        self.shared.stop();
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        if let Stage::Event(event) = fault.stage {
            self.unhandled(event);
        }
        fault.report(R::SPEC.name, |failure| {
            let earlier = self.shared.with_fate(|fate| {
                fate.is_fatal = is_fatal;
                fate.last_failure.replace(failure.clone())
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

    fn hand_back(&self, state: R) {
        let state = (self.keep)(state);
        self.shared.with_fate(|fate| fate.state = state);
    }
}

/// The link goes after the rest of its task, so by now all has been counted.
impl<R: Reactor, O> Drop for ActorLink<R, O> {
    fn drop(&mut self) {
        let (watchers, failure) = self.shared.with_fate(|fate| {
            fate.has_ended = true;
            (fate.watchers.take(), fate.fatal_failure())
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
    fn send(&mut self, _: O) -> Outcome {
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
    fn send(&mut self, output: O) -> Outcome {
        crate::support::lock::guard(|| self.0(output)).map_err(|panic| Fault::from_panic(&*panic))
    }
}

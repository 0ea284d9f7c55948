use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32};

use super::link::{ActorLink, NoOutputs, Shared, ToClosure};
use super::{Address, WeakAddress};
use crate::event::{Answer, Responder};
use crate::executor::{Executor, Host, Threads, block_on, pins};
use crate::reactor::counts::Counts;
use crate::reactor::driver::{Link, Outlet};
use crate::reactor::failure::{Fault, Stage};
use crate::reactor::instance::{Instance, Local, Mobility, Movable};
use crate::reactor::lists::InputsOf;
use crate::reactor::mailbox::Bounds;
use crate::reactor::task::Task;
use crate::reactor::timing::Probe;
use crate::reactor::trace::Envelope;
use crate::reactor::{Cause, Failure, Overflow, Reactor, SendReactor, Supervision};
use crate::support::lock::guard;
use crate::support::shim::Lock;
use crate::wiring::error::DEADLOCK;
use crate::wiring::graph::MailboxSpec;
use crate::wiring::routed::check_requests;
use crate::wiring::{Handle, ToWiring, Wiring};

/// The options of a reactor that is spawned on its own.
///
/// The compiler checks that it handles what its [`Address`] is sent, and that its outputs have somewhere
/// to go. It does not look for cycles of waits through addresses.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::Actor;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let counter = Actor::new()
///     .capacity(16)
///     .outputs_with(|output| println!("{output:?}"))
///     .spawn_blocking(Threads::new(), counter::Counter::default())?;
/// counter.fire_blocking(Add(2))?;
/// assert_eq!(counter.ask_blocking(Total)?, 2);
/// assert_eq!(counter.shutdown_blocking()?.total, 2);
/// # Ok(()) }
/// ```
#[must_use = "an actor does nothing until it is spawned"]
pub struct Actor<R: Reactor, O = NoOutputs> {
    bounds: Bounds,
    supervision: Supervision<R>,
    discards_state: bool,
    outlet: O,
}

impl<R: Reactor> Actor<R> {
    /// A mailbox of 1,024 events that makes senders wait, and an end at the first failure.
    pub fn new() -> Self {
        Self {
            bounds: MailboxSpec::DEFAULT.bounds(),
            supervision: Supervision::stop(),
            discards_state: false,
            outlet: NoOutputs,
        }
    }

    /// Sends what it emits and asks into `wiring`, whose inputs those must all be.
    ///
    /// The actor waits for room as a reactor of the wiring would. What it sends after the wiring has
    /// begun to shut down is dropped, and counted by the wiring's monitor.
    #[allow(long_running_const_eval, reason = "it grows with the wiring")]
    pub fn outputs_to<W: Wiring>(self, wiring: &Handle<W>) -> Actor<R, ToWiring<W, R>>
    where
        R::Output: InputsOf<W>,
    {
        const { check_requests::<W, R>() };
        self.with_outlet(ToWiring::from_outside(wiring))
    }

    /// Passes what it emits and asks to `receive`, on its own task.
    pub fn outputs_with<F: FnMut(R::Output)>(self, receive: F) -> Actor<R, ToClosure<F>> {
        self.with_outlet(ToClosure(receive))
    }

    fn with_outlet<O>(self, outlet: O) -> Actor<R, O> {
        Actor {
            bounds: self.bounds,
            supervision: self.supervision,
            discards_state: self.discards_state,
            outlet,
        }
    }
}

impl<R: Reactor, O> Actor<R, O> {
    /// Sets the size of its mailbox, which is at least 1.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.bounds.capacity = capacity.max(1);
        self
    }

    /// Sets what its mailbox does when it is full.
    pub const fn overflow(mut self, overflow: Overflow) -> Self {
        self.bounds.overflow = overflow;
        self
    }

    /// Sets what follows when a handler fails.
    pub fn supervise(mut self, supervision: Supervision<R>) -> Self {
        self.supervision = supervision;
        self
    }

    /// Drops its state as soon as it ends, and with that its sockets and the addresses that it holds.
    ///
    /// Otherwise the state is kept for [`Address::shutdown`] until the last address is dropped. With this
    /// option `shutdown` has no state to give, so use [`Address::stop`] and [`Address::ended`].
    pub const fn discard_state(mut self) -> Self {
        self.discards_state = true;
        self
    }

    /// Starts it as a task on `executor`, and waits for its start hook, if it has one.
    ///
    /// If the future is dropped during that wait, the actor stops after the hook.
    ///
    /// # Errors
    ///
    /// If the executor refuses the task, or the start hook fails and is not tried again.
    pub async fn spawn(self, executor: impl Executor, state: R) -> Result<Address<R>, Failure>
    where
        R: SendReactor,
        O: Outlet<R::Output> + Send + 'static,
    {
        self.spawn_with(executor, |_| state).await
    }

    /// [`spawn`](Self::spawn), for a state that keeps its own address.
    ///
    /// # Errors
    ///
    /// As for `spawn`.
    pub async fn spawn_with(
        self,
        executor: impl Executor,
        state: impl FnOnce(WeakAddress<R>) -> R,
    ) -> Result<Address<R>, Failure>
    where
        R: SendReactor,
        O: Outlet<R::Output> + Send + 'static,
    {
        if let Some((_, error)) = pins::unknown(executor.eventwire_pins(), &[R::SPEC.name]) {
            return Err(refused::<R>(error.into()));
        }
        let (address, started, launch) =
            self.prepare(executor.eventwire_host(), R::SPEC.has_start, |state| {
                Some(Box::new(state))
            });
        let task = launch.with::<Movable<R>>(state(address.downgrade()));
        executor.execute(R::SPEC.name, Box::pin(task.into_future())).map_err(refused::<R>)?;
        drop(executor);
        confirm(address, started).await
    }

    /// [`spawn`](Self::spawn), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `spawn`, or if there is a start hook and the executor needs this very thread to run it.
    pub fn spawn_blocking(self, executor: impl Executor, state: R) -> Result<Address<R>, Failure>
    where
        R: SendReactor,
        O: Outlet<R::Output> + Send + 'static,
    {
        if R::SPEC.has_start && executor.eventwire_host().needs_this_thread() {
            return Err(refused::<R>(DEADLOCK.into()));
        }
        block_on(self.spawn(executor, state))
    }

    /// Starts it on a thread of its own, where its state is made and dropped, and so need not be `Send`.
    /// It blocks until the start hook has run.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started, `state` panics, or the start hook fails and is not tried again.
    pub fn spawn_thread(
        self,
        state: impl FnOnce(WeakAddress<R>) -> R + Send + 'static,
    ) -> Result<Address<R>, Failure>
    where
        O: Outlet<R::Output> + Send + 'static,
    {
        let (address, started, mut launch) = self.prepare(Host::default(), true, |_| None);
        let own = address.downgrade();
        let task = async move {
            match guard(|| state(own)) {
                Ok(state) => block_on(launch.with::<Local<R>>(state).into_future()),
                Err(panic) => {
                    launch.link.fail(*Fault::new(Stage::Start, Cause::from_panic(&*panic)), true);
                }
            }
        };
        Threads::new().execute(R::SPEC.name, Box::pin(task)).map_err(refused::<R>)?;
        block_on(confirm(address, started))
    }

    fn prepare(
        self,
        host: Host,
        confirm_start: bool,
        keep: fn(R) -> Option<Box<dyn Any + Send>>,
    ) -> (Address<R>, Option<Answer<()>>, Launch<R, O>) {
        let shared = Arc::new(Shared {
            mailbox: Arc::new(Envelope::mailbox::<R>(self.bounds)),
            counts: Counts::new(R::SPEC.name, Probe::default()),
            host,
            owners: AtomicU32::new(1),
            is_stopping: AtomicBool::new(false),
            has_asked_to_stop: false.into(),
            discards_state: self.discards_state,
            exit: Lock::new(None),
        });
        let (starter, confirmation) = confirm_start.then(Responder::channel).unzip();
        let starter = starter.map(Box::new);
        let link = ActorLink { shared: shared.clone(), outlet: self.outlet, starter, keep };
        (Address::new(shared), confirmation, Launch { link, supervision: self.supervision })
    }
}

/// All of an actor's task but its state.
struct Launch<R: Reactor, O> {
    link: ActorLink<R, O>,
    supervision: Supervision<R>,
}

impl<R: Reactor, O: Outlet<R::Output>> Launch<R, O> {
    fn with<M: Mobility<R> + ?Sized>(self, state: R) -> Task<R, ActorLink<R, O>, M> {
        let Shared { mailbox, host, .. } = &*self.link.shared;
        Task::new(
            Instance::new(state, 0, self.supervision, host.clock()),
            mailbox.clone(),
            self.link,
        )
    }
}

fn refused<R: Reactor>(error: Box<dyn std::error::Error + Send + Sync>) -> Failure {
    Failure::new(R::SPEC.name, Stage::Start, Cause::Error(error))
}

async fn confirm<R: Reactor>(
    address: Address<R>,
    started: Option<Answer<()>>,
) -> Result<Address<R>, Failure> {
    let Some(started) = started else { return Ok(address) };
    let failure = started.await.err().and_then(|_| address.0.fatal_failure());
    failure.map_or(Ok(address), Err)
}

impl<R: Reactor> Default for Actor<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R: Reactor, O> fmt::Debug for Actor<R, O> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Actor<{}>", R::SPEC.name)
    }
}

//! The one reactor that a wiring sees in place of a field's sockets.
//!
//! It is a [`Host`]. Its mail is what is to be sent, which it queues, and writes at the end of the batch. In
//! place of an agenda it serves the sockets that have been woken. While a receiver of its events is full it
//! goes on writing, and reads nothing.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;

use super::received::Address;
use super::site::{Fallback, Site};
use super::{Backlog, Close, Closed, MaxSilence, OpenFailed, Opened, Received, Transmit};
use crate::event::message::{Message, Router, same, take_as};
use crate::event::name::TypeName;
use crate::event::spec::EventSpec;
use crate::event::{Event, Fireable, Named};
use crate::executor::unconstrained;
use crate::reactor::activity::Meter;
use crate::reactor::agenda::Scope;
use crate::reactor::call::Outcome;
use crate::reactor::counts::Census;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::host::{Host, Parent};
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::reactor::spec::{HandlerSpec, ReactorSpec};
use crate::reactor::timing::Probe;
use crate::reactor::{Cx, Job, Reactor, SendReactor, Sends};

/// The sockets of one field.
pub trait Engine: Send + 'static {
    /// What it reads.
    type In: Fireable;
    /// What it writes.
    type Out: Named + Send + 'static;
    /// Whom packets are from and for.
    type Address: Address;
    /// What the checks know of it.
    const SPEC: &'static ReactorSpec;

    /// Registers its sockets with the runtime.
    fn start(&mut self, site: &mut Site) -> std::io::Result<()>;
    /// Acts on mail, without writing unless a queue is long.
    fn handle(&mut self, input: &Input<Self::Out, Self::Address>, site: &mut Site);
    /// Writes what has been queued.
    fn flush(&mut self, site: &mut Site);
    /// Acts on the wake-ups and the timers, without reading.
    fn tend(&mut self, site: &mut Site);
    /// Whether `read` may have anything to emit.
    fn has_news(&self) -> bool;
    /// Reads for a short while.
    fn read(&mut self, site: &mut Site, cx: &mut Cx<Output<Self::In, Self::Address>>);
    /// Reads no more, as a shutdown has begun.
    fn drain(&mut self, site: &mut Site);
    /// Begins to send the rest, as no more mail can come.
    fn stop(&mut self, site: &mut Site);
    /// Whether it still has a socket after `stop`.
    fn is_sending(&self) -> bool;
    /// Closes everything.
    fn end(&mut self, site: &mut Site);
    /// How many connections it has.
    fn connections(&self) -> usize;
}

/// What a node handles.
#[derive(Debug)]
pub enum Input<P, A> {
    Transmit(Transmit<P, A>),
    Close(Close),
    MaxSilence(MaxSilence),
}

/// What a node emits.
#[derive(Debug)]
pub enum Output<P, A> {
    Received(Received<P, A>),
    Opened(Opened<P>),
    Closed(Closed<P>),
    Backlog(Backlog<P>),
    OpenFailed(OpenFailed<P>),
}

impl<P: Fireable, A: Address> Sends for Output<P, A> {
    type Own = ();
}

impl<P: Fireable, A: Address> Output<P, A> {
    #[inline]
    pub(super) fn emit(self, cx: &mut Cx<Self>) {
        cx.pass_on(&mut Some(self));
    }
}

/// The spec of an event that a node emits. Nothing need handle it if it is `optional`.
pub(super) const fn sent<E: Event>(optional: bool) -> EventSpec {
    EventSpec { optional, ..EventSpec::of::<E>(E::OWN_CLONER) }
}

/// The spec of a node's handler.
pub(super) const fn handler<E: Event>(name: &'static str, every_shard: bool) -> HandlerSpec {
    let (any_shard, observe, urgent, create, own) = (false, false, false, false, false);
    let event = EventSpec::of::<E>(None);
    HandlerSpec {
        name,
        event,
        every_shard,
        any_shard,
        observe,
        urgent,
        create,
        own,
        optional: true,
    }
}

pub(super) const fn spec(
    name: &'static str,
    handlers: &'static [HandlerSpec],
    sends: &'static [EventSpec],
) -> ReactorSpec {
    ReactorSpec {
        name,
        handlers,
        sends,
        has_stop: true,
        has_start: true,
        has_batch_end: true,
        has_agenda: true,
        has_async: false,
        has_sockets: true,
        broken: false,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Running,
    Draining,
    Stopping,
}

/// Sockets that run.
pub struct Node<E> {
    pub(super) engine: E,
    site: Site,
    runtime: Fallback,
    phase: Phase,
    is_held: bool,
    census: Arc<Census>,
    /// The turns that it has had since the last report. They weigh on an inline call's budget.
    turns: u64,
}

impl<E: Engine> Node<E> {
    pub(super) fn new(engine: E, runtime: Fallback) -> Self {
        let (site, census) = (Site::new(), Arc::new(Census::new(Probe::default())));
        Self { engine, site, runtime, phase: Phase::New, is_held: false, census, turns: 0 }
    }

    /// Tokio's budget would make a socket seem full that is not. The time slice limits a turn instead.
    #[inline]
    fn with_engine<T>(&mut self, work: impl FnOnce(&mut E, &mut Site) -> T) -> T {
        let _entered = self.runtime.enter();
        unconstrained(|| work(&mut self.engine, &mut self.site))
    }

    fn may_emit(&self, scope: Scope) -> bool {
        scope == Scope::Everything && !self.is_held
    }

    #[inline(never)]
    fn run_hook(
        &mut self,
        hook: Option<&Job<Input<E::Out, E::Address>>>,
        cx: &Cx<Output<E::In, E::Address>>,
    ) -> Outcome {
        match hook {
            Some(Job::Start) => {
                (self.site.clock, self.runtime) =
                    (cx.clock().clone(), self.runtime.unless_needless());
                let started = self.with_engine(E::start);
                started.map_err(|error| Fault::new(Stage::Start, Cause::Error(error.into())))?;
                self.phase = Phase::Running;
            }
            Some(Job::Stop) => {
                self.phase = Phase::Stopping;
                self.with_engine(E::stop);
            }
            _ => self.with_engine(E::flush),
        }
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<E: Engine> Reactor for Node<E> {
    type Input = Input<E::Out, E::Address>;
    type Output = Output<E::In, E::Address>;

    const SPEC: &'static ReactorSpec = E::SPEC;
    const IS_HOST: bool = true;

    #[inline]
    fn as_host(node: &mut Self) -> Option<&mut dyn Host<Self::Output>> {
        Some(node)
    }

    #[inline]
    fn accept<M: Event>(message: &mut Option<Message<M>>) -> Self::Input {
        if const { same::<M, Close>() } {
            Input::Close(take_as(message))
        } else if const { same::<M, MaxSilence>() } {
            Input::MaxSilence(take_as(message))
        } else {
            Input::Transmit(take_as(message))
        }
    }

    fn event_name(input: &Self::Input) -> &'static TypeName {
        match input {
            Input::Transmit(_) => Transmit::<E::Out, E::Address>::TYPE_NAME,
            Input::Close(_) => Close::TYPE_NAME,
            Input::MaxSilence(_) => MaxSilence::TYPE_NAME,
        }
    }

    #[inline]
    fn route_output<R: Router>(output: &mut Option<Self::Output>, router: &mut R) {
        fn route<M: Fireable>(event: M, router: &mut impl Router) {
            drop(event.route_event(M::OWN_CLONER, router));
        }
        match output.take() {
            Some(Output::Received(event)) => route(event, router),
            Some(Output::Opened(event)) => route(event, router),
            Some(Output::Closed(event)) => route(event, router),
            Some(Output::Backlog(event)) => route(event, router),
            Some(Output::OpenFailed(event)) => route(event, router),
            None => {}
        }
    }

    fn is_ask(_: &Self::Output) -> bool {
        false
    }

    fn from_own(_: &mut Option<()>) -> Self::Input {
        unreachable!("it has no agenda of its own")
    }

    #[inline]
    fn run(
        node: &mut Self,
        job: &mut Option<Job<Self::Input>>,
        cx: &mut Cx<Self::Output>,
        meter: Meter<'_>,
    ) -> Outcome {
        Fault::guard(|| match &job.take() {
            Some(Job::Event(input)) => {
                meter.begin_handler(Self::handler_index(input));
                node.census.counts.handled.bump();
                node.with_engine(|engine, site| engine.handle(input, site));
                Ok(())
            }
            hook => node.run_hook(hook.as_ref(), cx),
        })
    }
}

#[diagnostic::do_not_recommend]
impl<E: Engine> SendReactor for Node<E> {}

#[expect(private_interfaces, reason = "only this crate can name the trait")]
impl<E: Engine> Host<Output<E::In, E::Address>> for Node<E> {
    fn start(&mut self, _: &mut Cx<Output<E::In, E::Address>>, parent: &mut dyn Parent) {
        parent.watch_entities(self.census.clone());
    }

    #[inline]
    fn hear(&mut self, order: Order) {
        if order > Order::Run && self.phase == Phase::Running {
            self.phase = Phase::Draining;
            self.with_engine(E::drain);
        }
    }

    fn serve(&mut self, scope: Scope, cx: &mut Cx<Output<E::In, E::Address>>, _: &dyn Parent) {
        let (may_emit, clock) = (self.may_emit(scope), self.site.clock.clone());
        self.turns += 1;
        clock.enter(|| {
            self.with_engine(|engine, site| {
                engine.tend(site);
                engine.flush(site);
                if may_emit {
                    engine.read(site, cx);
                }
            });
        });
    }

    #[inline]
    fn report(&mut self, parent: &mut dyn Parent) {
        self.census.alive.store(self.engine.connections() as u64, Relaxed);
        if self.turns > 0 {
            parent.counts().count_misses(std::mem::take(&mut self.turns));
        }
        while let Some((event, reason, count)) = self.site.losses.pop() {
            (0..count).for_each(|_| parent.lose(event, Some(reason)));
        }
        if !self.site.faults.is_empty() {
            self.site.faults.drain(..).for_each(|fault| parent.fail(*fault, false));
        }
    }

    fn end(&mut self, _: &mut Cx<Output<E::In, E::Address>>) {
        self.with_engine(E::end);
        self.site.clear_timers();
    }

    fn give_up_replies(&mut self) {}

    #[inline]
    fn hold(&mut self, is_held: bool) {
        self.is_held = is_held;
    }

    #[inline]
    fn listen(&mut self, waker: &Waker) {
        self.site.wakeups.listen(waker);
    }

    #[inline]
    fn is_stirring(&self, scope: Scope) -> bool {
        (scope >= Scope::Work && self.site.wakeups.any())
            || (self.may_emit(scope) && self.engine.has_news())
    }

    #[inline]
    fn is_looping(&self) -> bool {
        false
    }

    #[inline]
    fn is_full(&self) -> bool {
        false
    }

    fn is_stopping(&self) -> bool {
        self.phase == Phase::Stopping && self.engine.is_sending()
    }

    #[inline]
    fn is_caught_up(&self) -> bool {
        true
    }

    fn standing(&self) -> Standing {
        if self.is_stopping() {
            Standing::Busy
        } else {
            Standing::Quiet { is_blocked: false, owes_reply: false }
        }
    }
}

impl<E> fmt::Debug for Node<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Node").finish_non_exhaustive()
    }
}

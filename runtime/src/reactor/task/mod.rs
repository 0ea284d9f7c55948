//! The life of a spawned reactor: start, jobs, failures and restarts, stop.

mod next_job;
mod slice;

use std::future::poll_fn;
use std::mem;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use futures::FutureExt;
use futures::future::BoxFuture;

use self::next_job::Pace;
use super::call::Outcome;
use super::counts::Counts;
use super::failure::{Cause, Fault, Stage};
use super::mailbox::Inbox;
use super::relay::Relay;
use super::supervision::Remedy;
use super::trace::{Letter, Trace};
use super::{Cx, Job, Reactor, SendReactor, Supervision};
use crate::event::name::TypeName;
use crate::support::lock::guard;
use crate::time::{Clock, Sleep};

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
    /// Delivers `output` without waiting, even to a full mailbox.
    ///
    /// # Errors
    ///
    /// If that is a fault of the sender's.
    #[doc(hidden)]
    fn send(&mut self, output: O) -> Outcome;

    /// Whether an earlier `send` overfilled a mailbox.
    #[inline]
    #[doc(hidden)]
    fn must_wait(&self) -> bool {
        false
    }

    /// Waits until those mailboxes have made room.
    #[doc(hidden)]
    fn poll_room(&mut self, _waker: &Waker) -> Poll<()> {
        Poll::Ready(())
    }
}

/// A reactor's connection to whatever it is part of.
pub(crate) trait Link<R: Reactor> {
    type Outlet: Outlet<R::Output>;

    fn outlet(&mut self) -> &mut Self::Outlet;
    fn counts(&self) -> &Counts;
    /// The start hook has succeeded.
    fn started(&mut self) {}
    /// It has finished all the mail that it has taken, and has sent what followed from that.
    #[inline]
    fn caught_up(&self) {}
    /// The reactor has background work, which a shutdown must wait for until a matching `leave`.
    fn enter(&self) {}
    /// The reactor has fallen asleep, or has ended while awake.
    fn leave(&self) {}
    /// Whether a shutdown has begun that will tell this reactor to stop only later.
    fn is_closing(&self) -> bool {
        false
    }
    /// The reactor asks for a shutdown.
    fn shut_down(&self);
    fn fail(&mut self, fault: Fault, is_fatal: bool);
    /// The handler of an event was cut short.
    fn unhandled(&self, event: &'static TypeName);
    /// An event was still in the mailbox when the reactor ended.
    fn left_over(&self, event: &'static TypeName) {
        self.unhandled(event);
    }
    /// The reactor has ended, with this state.
    fn hand_back(&self, state: R);
}

enum Phase {
    Starting,
    Started,
    Running,
    BackingOff(Box<Sleep>),
    /// The stop hook has been called.
    Stopping,
    Ended,
}

/// A reactor with all that it runs on. Dropping it, at any point, ends the reactor in good order.
pub(crate) struct Task<R: Reactor, L: Link<R>> {
    /// Taken only by `drop`.
    state: Option<R>,
    cx: Cx<R::Output>,
    /// The runner's end of the relay, and the end that is lent to the context.
    relay: Option<Arc<Relay<R::Output>>>,
    lent_relay: Option<Arc<Relay<R::Output>>>,
    inbox: Inbox<Letter<R::Input>>,
    pub(crate) link: L,
    supervision: Supervision<R>,
    phase: Phase,
    pace: Pace,
    /// The async job in progress, for the report if the task were dropped now.
    stage: Stage,
    /// The span of the last event, until its outputs have left.
    trace: Trace,
}

/// Defines the async part of a task. It is needed twice, as only `run_send` is known to be `Send`.
macro_rules! driver {
    ($bound:ident::$run:ident, $serve:ident, $perform:ident) => {
        impl<R: $bound, L: Link<R>> Task<R, L> {
            /// It is no `async fn`, whose future would hold `self` twice.
            pub(crate) fn $serve(mut self) -> impl Future<Output = ()> {
                async move {
                    while let Some(job) = poll_fn(|task| self.poll_job(task)).await {
                        if R::SPEC.has_async {
                            self.$perform(job).await;
                        }
                    }
                }
            }

            /// Runs an async job, and delivers what it sends meanwhile.
            pub(crate) async fn $perform(&mut self, job: Job<R::Input>) {
                let Self { state: Some(state), cx, relay: Some(relay), link, trace, .. } = self
                else {
                    unreachable!()
                };
                self.stage = job.stage::<R>();
                cx.swap_relay(&mut self.lent_relay);
                let outcome = {
                    let mut handler = pin!(R::$run(state, job, cx));
                    let mut poll = |task: &mut Context<'_>| {
                        poll_handler(handler.as_mut(), relay, link.outlet(), task)
                    };
                    poll_fn(|task| trace.in_scope(|| poll(task))).await
                };
                self.cx.swap_relay(&mut self.lent_relay);
                if let Err(fault) = outcome {
                    self.recover(*fault);
                }
                self.stage = Stage::Other;
            }
        }
    };
}

driver!(SendReactor::run_send, serve, perform);
driver!(Reactor::run_async, serve_here, perform_here);

impl<R: SendReactor, L: Link<R> + Send + 'static> Task<R, L>
where
    L::Outlet: Send,
{
    /// Boxes it for an executor. Without async handlers it needs no room for one.
    pub(crate) fn into_future(self) -> BoxFuture<'static, ()> {
        if R::SPEC.has_async {
            return Box::pin(self.serve());
        }
        let mut running = Some(self);
        Box::pin(poll_fn(move |task| {
            ready!(running.as_mut().map_or(Poll::Ready(None), |running| running.poll_job(task)));
            running = None;
            Poll::Ready(())
        }))
    }
}

fn poll_handler<O>(
    mut handler: Pin<&mut impl Future<Output = Outcome>>,
    relay: &Relay<O>,
    outlet: &mut impl Outlet<O>,
    task: &mut Context<'_>,
) -> Poll<Outcome> {
    if !relay.note(flush(outlet, || relay.pop(), task)?) {
        return Poll::Pending;
    }
    let poll = handler.as_mut().poll(task);
    if poll.is_pending() {
        relay.note(flush(outlet, || relay.pop(), task)?);
    }
    poll
}

/// Sends outputs one by one, waiting after each that overfills a mailbox.
fn flush<O>(
    outlet: &mut impl Outlet<O>,
    mut next: impl FnMut() -> Option<O>,
    task: &Context<'_>,
) -> Poll<Outcome> {
    loop {
        if outlet.must_wait() {
            ready!(outlet.poll_room(task.waker()));
        }
        let Some(output) = next() else { return Poll::Ready(Ok(())) };
        outlet.send(output)?;
    }
}

impl<R: Reactor, L: Link<R>> Task<R, L> {
    pub(crate) fn new(
        state: R,
        shard: usize,
        supervision: Supervision<R>,
        inbox: Inbox<Letter<R::Input>>,
        link: L,
    ) -> Self {
        let relay = R::SPEC.has_async.then(Relay::new);
        Self {
            state: Some(state),
            cx: Cx::new(shard, Clock::current()),
            lent_relay: relay.clone(),
            relay,
            inbox,
            link,
            supervision,
            phase: Phase::Starting,
            pace: Pace::new(),
            stage: Stage::Other,
            trace: Trace::none(),
        }
    }

    pub(crate) fn state_mut(&mut self) -> &mut R {
        self.state.as_mut().expect("taken only by drop")
    }

    pub(crate) fn state(&self) -> &R {
        self.state.as_ref().expect("taken only by drop")
    }

    /// Runs sync jobs until there is an async one. `None` means that the reactor has ended.
    pub(crate) fn poll_job(&mut self, task: &mut Context<'_>) -> Poll<Option<Job<R::Input>>> {
        loop {
            // Handlers catch their own panics. This is for sources, and for an event's `Drop`.
            match guard(|| self.advance(task))
                .unwrap_or_else(|panic| Poll::Ready(Err(Fault::from_panic(&*panic))))
            {
                Poll::Ready(Err(fault)) => self.recover(*fault),
                Poll::Ready(Ok(job)) => return Poll::Ready(job),
                Poll::Pending => return Poll::Pending,
            }
        }
    }

    fn advance(
        &mut self,
        task: &mut Context<'_>,
    ) -> Poll<Result<Option<Job<R::Input>>, Box<Fault>>> {
        loop {
            let Self { state: Some(state), cx, relay, link, phase, trace, .. } = self else {
                unreachable!()
            };
            if let Phase::Ended = phase {
                return Poll::Ready(Ok(None));
            }
            if cx.take_stop() {
                link.shut_down();
            }
            ready!(trace.in_scope(|| flush(
                link.outlet(),
                || relay.as_ref().and_then(|relay| relay.pop()).or_else(|| cx.pop()),
                task
            )))?;
            *trace = Trace::none();
            let job = match phase {
                Phase::Running => ready!(self.poll_next_job(task))?,
                Phase::Starting => {
                    *phase = Phase::Started;
                    Some(Job::Start)
                }
                Phase::Started => {
                    *phase = Phase::Running;
                    R::schedule(cx);
                    link.started();
                    None
                }
                Phase::BackingOff(sleep) => {
                    ready!(sleep.poll_unpin(task));
                    link.counts().restarts.bump();
                    *phase = Phase::Starting;
                    self.supervision.rebuild(state)?;
                    None
                }
                Phase::Stopping | Phase::Ended => {
                    *phase = Phase::Ended;
                    None
                }
            };
            let Some(job) = job else { continue };
            if let Job::Stop = job {
                self.phase = Phase::Stopping;
            }
            if R::is_async(&job) {
                return Poll::Ready(Ok(Some(job)));
            }
            let Self { state: Some(state), cx, trace, .. } = self else { unreachable!() };
            trace.in_scope(|| R::run(state, job, cx))?;
        }
    }

    /// Closes the mailbox and the agenda of a reactor that has ended, and sends what it had emitted.
    /// Returns whether it was counted as awake.
    pub(crate) fn let_go(&mut self) -> bool {
        // Whatever is left means that there is a failure on record, so later ones are ignored.
        drop(guard(|| drop(self.cx.agenda.take())));
        let (left, was_awake) = self.inbox.close();
        for letter in left {
            self.link.left_over(R::event_name(&letter.input));
            drop(guard(|| drop(letter)));
        }
        while let Some(output) =
            self.relay.as_ref().and_then(|relay| relay.pop()).or_else(|| self.cx.pop())
        {
            drop(guard(|| self.link.outlet().send(output)));
        }
        was_awake
    }

    #[cold]
    fn recover(&mut self, fault: Fault) {
        let stage = if matches!(self.phase, Phase::Stopping) { Stage::Stop } else { fault.stage };
        let remedy = self.supervision.remedy(stage, self.cx.now());
        self.report(fault, matches!(remedy, Remedy::Stop));
        match remedy {
            Remedy::Resume => {}
            Remedy::Stop => self.phase = Phase::Ended,
            Remedy::RestartAfter(delay) => {
                self.phase = Phase::BackingOff(Box::new(self.cx.reset_for(delay)));
            }
        }
    }

    fn report(&mut self, fault: Fault, is_fatal: bool) {
        let cut_short = fault.cuts_short(mem::replace(&mut self.stage, Stage::Other));
        self.link.fail(fault, is_fatal);
        if let Some(event) = cut_short {
            self.link.unhandled(event);
        }
    }
}

impl<R: Reactor, L: Link<R>> Drop for Task<R, L> {
    fn drop(&mut self) {
        if !matches!(self.phase, Phase::Ended) {
            self.report(*Fault::new(self.stage, Cause::Abandoned), true);
        }
        // A sleeping reactor does not hold up the wiring's end once its mailbox is closed, so the
        // failure and the state go first.
        if let Some(state) = self.state.take() {
            self.link.hand_back(state);
        }
        let was_awake = self.let_go();
        for _ in 0..u8::from(was_awake) + u8::from(self.pace.holds_shutdown) {
            self.link.leave();
        }
    }
}

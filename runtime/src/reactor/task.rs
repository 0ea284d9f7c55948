//! The run loop of a spawned reactor.

use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use futures::FutureExt;

use super::call::Outcome;
use super::failure::{Cause, Fault, Stage};
use super::mailbox::{Inbox, Refill};
use super::relay::Relay;
use super::slice::TimeSlice;
use super::{Cx, Job, Reactor, SendReactor};
use crate::event::name::TypeName;
use crate::executor::{Patience, yield_now};
use crate::lock::guard;

/// A reactor's connection to whatever it is part of.
pub(crate) trait Link<R: Reactor> {
    /// Delivers `output` without waiting, even to a full mailbox.
    fn send(&mut self, output: R::Output) -> Outcome;
    /// Whether an earlier `send` overfilled a mailbox.
    fn must_wait(&self) -> bool;
    /// Waits until those mailboxes have made room.
    fn poll_room(&mut self, waker: &Waker) -> Poll<()>;
    /// The reactor has fallen asleep, or has ended while awake.
    fn leave(&self);
    /// The reactor has failed.
    fn fail(&self, fault: Fault);
    /// An accepted event will not be handled, since the reactor has ended.
    fn unhandled(&self, event: &'static TypeName);
    /// The reactor has ended, with this state.
    fn hand_back(&self, state: R);
}

/// A reactor with all that it runs on. Dropping it, at any point, ends the reactor in good order.
pub(crate) struct Task<R: Reactor, L: Link<R>> {
    /// Taken only by `drop`.
    state: Option<R>,
    cx: Cx<R::Output>,
    /// The runner's end of the relay, and the end that is lent to the context.
    relay: Option<Arc<Relay<R::Output>>>,
    lent_relay: Option<Arc<Relay<R::Output>>>,
    inbox: Inbox<R::Input>,
    link: L,
    patience: Patience,
    /// What to report if the task were dropped now.
    stage: Stage,
    ending: Option<Outcome>,
}

/// Why a run of sync handlers ended.
enum Pause<I> {
    BatchOver,
    LookAtClock,
    ReceiverFull,
    Async(Job<I>),
}

impl<R: SendReactor, L: Link<R> + Send> Task<R, L> {
    pub(crate) fn new(state: R, shard: usize, inbox: Inbox<R::Input>, link: L) -> Self {
        let relay = R::SPEC.has_async.then(Relay::new);
        Self {
            state: Some(state),
            cx: Cx::new(shard),
            lent_relay: relay.clone(),
            relay,
            inbox,
            link,
            patience: Patience::new(),
            stage: Stage::Other,
            ending: None,
        }
    }

    pub(crate) async fn run(mut self) {
        // Handlers catch their own panics. This is for an event's `Clone`, `Hash` and `Drop`.
        let ending = AssertUnwindSafe(self.serve()).catch_unwind().await;
        self.ending = Some(ending.unwrap_or_else(|panic| Err(Fault::from_panic(&*panic))));
    }

    async fn serve(&mut self) -> Outcome {
        self.perform(Job::Start).await?;
        let mut slice = TimeSlice::new();
        loop {
            match self.run_sync_handlers(&mut slice.events)? {
                Pause::Async(job) => self.perform(job).await?,
                Pause::ReceiverFull => poll_fn(|task| self.poll_flush(task)).await?,
                Pause::LookAtClock => {
                    if slice.is_over() {
                        yield_now().await;
                        slice.restart();
                    }
                }
                Pause::BatchOver => {
                    let mut slept = false;
                    if !poll_fn(|task| self.poll_batch(task, &mut slept)).await {
                        return self.perform(Job::Stop).await;
                    }
                    if slept {
                        slice.restart();
                    }
                }
            }
        }
    }

    /// The hot loop, kept out of the `async fn` so that its variables stay in registers.
    fn run_sync_handlers(&mut self, allowance: &mut u32) -> Result<Pause<R::Input>, Box<Fault>> {
        let Self { state: Some(state), cx, inbox, link, .. } = self else { unreachable!() };
        while *allowance > 0 {
            let Some(input) = inbox.pop() else { return Ok(Pause::BatchOver) };
            *allowance -= 1;
            let job = Job::Event(input);
            if R::is_async(&job) {
                return Ok(Pause::Async(job));
            }
            R::run(state, job, cx)?;
            while let Some(output) = cx.pop() {
                link.send(output)?;
                if link.must_wait() {
                    return Ok(Pause::ReceiverFull);
                }
            }
        }
        Ok(Pause::LookAtClock)
    }

    /// Runs any job, and delivers what it sends.
    async fn perform(&mut self, job: Job<R::Input>) -> Outcome {
        let Self { state: Some(state), cx, relay, lent_relay, link, stage, .. } = self else {
            unreachable!()
        };
        match relay {
            Some(relay) if R::is_async(&job) => {
                *stage = job.stage::<R>();
                cx.swap_relay(lent_relay);
                {
                    let mut handler = pin!(R::run_send(state, job, cx));
                    poll_fn(|task| {
                        if !relay.note(flush(link, || relay.pop(), task)?) {
                            return Poll::Pending;
                        }
                        let poll = handler.as_mut().poll(task);
                        if poll.is_ready() {
                            *stage = Stage::Other;
                        } else {
                            relay.note(flush(link, || relay.pop(), task)?);
                        }
                        poll
                    })
                    .await?;
                }
                cx.swap_relay(lent_relay);
            }
            _ => R::run(state, job, cx)?,
        }
        poll_fn(|task| self.poll_flush(task)).await
    }

    fn poll_flush(&mut self, task: &Context<'_>) -> Poll<Outcome> {
        let Self { cx, relay, link, .. } = self;
        flush(link, || cx.pop().or_else(|| relay.as_ref()?.pop()), task)
    }

    /// Waits for a batch. Returns `false` if it is time to stop instead.
    fn poll_batch(&mut self, task: &Context<'_>, slept: &mut bool) -> Poll<bool> {
        let inbox = &mut self.inbox;
        let look = || Some(inbox.refill(None)).filter(|refill| *refill != Refill::Empty);
        let early = if *slept { None } else { self.patience.spin(look) };
        match early.unwrap_or_else(|| self.inbox.refill(Some(task.waker()))) {
            Refill::Batch(events) => {
                self.patience.earn(events, *slept);
                return Poll::Ready(true);
            }
            Refill::Stop => return Poll::Ready(false),
            Refill::FellAsleep => self.link.leave(),
            Refill::Empty => {}
        }
        *slept = true;
        Poll::Pending
    }
}

/// Sends outputs one by one, waiting after each that overfills a mailbox.
fn flush<R: Reactor>(
    link: &mut impl Link<R>,
    mut next: impl FnMut() -> Option<R::Output>,
    task: &Context<'_>,
) -> Poll<Outcome> {
    loop {
        if link.must_wait() {
            ready!(link.poll_room(task.waker()));
        }
        let Some(output) = next() else { return Poll::Ready(Ok(())) };
        link.send(output)?;
    }
}

impl<R: Reactor, L: Link<R>> Drop for Task<R, L> {
    fn drop(&mut self) {
        let ending = self.ending.take();
        if let Err(fault) = ending.unwrap_or_else(|| Err(Fault::new(self.stage, Cause::Abandoned)))
        {
            let cut_short = fault.cuts_short(self.stage);
            self.link.fail(*fault);
            if let Some(event) = cut_short {
                self.link.unhandled(event);
            }
        }
        // A sleeping reactor does not hold up the wiring's end once its mailbox is closed, so the
        // failure and the state go first.
        if let Some(state) = self.state.take() {
            self.link.hand_back(state);
        }
        let (left, active) = self.inbox.close();
        // Whatever is left means that there is a failure on record, so later ones are ignored.
        for input in left {
            self.link.unhandled(R::event_name(&input));
            drop(guard(|| drop(input)));
        }
        while let Some(output) = self.cx.pop().or_else(|| self.relay.as_ref()?.pop()) {
            drop(guard(|| self.link.send(output)));
        }
        if active {
            self.link.leave();
        }
    }
}

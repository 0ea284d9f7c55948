//! A group that runs inside its caller's calls, on a virtual clock.

use std::pin::pin;
use std::task::Context;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use futures::{FutureExt, Stream, StreamExt};

use super::error::{Full, Refusal};
use super::group::{Direct, Enqueue, Group, InCalls};
use super::layout::Destination;
use super::routed::Planned;
use super::{
    DeliveryError, HasInput, HasOutput, Monitor, ShutdownError, SubscribeError, Subscription,
    Wiring,
};
use crate::event::message::{Parcel, question_with};
use crate::event::{Answer, Askable, Event, Fireable, NoReply, gather};
use crate::executor::block_on;
use crate::future::Promise;
use crate::reactor::Failure;
use crate::support::real_time;
use crate::time::{Clock, Skipper, Sleep, later};

/// The least real time that a shutdown gets, so that a short limit on the virtual clock does not make a
/// test depend on the machine.
const LEAST_REAL_LIMIT: Duration = Duration::from_millis(50);

/// How long an `ask` waits for another thread to read a subscription that holds its reply back.
const READER_WAIT: Duration = Duration::from_secs(1);

/// A wiring that runs on this thread, inside its own methods. From [`Wiring::inline`].
///
/// Events are handled in the order sent, the same in every run, and states need not be `Send`. A
/// call returns when its event and all that follows from it have been handled. The one exception is
/// an async handler that waits for something outside the wiring: it goes on in a later call, and
/// [`settle`](Self::settle) waits for it.
///
/// Its clock is virtual. It moves in [`advance`](Self::advance), and jumps to the next timer when a call
/// would otherwise block, as `ask`, `settle` and `shutdown` may. A loop hook runs once in each call, and again
/// and again while a call waits; the clock then jumps after every 1,024 rounds.
///
/// Timers, sources and background work that are always ready get about a million jobs in one call, and a
/// thousand in each of the following, so that the calls return.
///
/// Dropping it shuts it down, except that a waiting handler and background work are abandoned.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// let mut changes = app.subscribe::<Changed>()?;
/// app.fire(Add(2))?;
/// assert_eq!(changes.try_recv(), Some(Changed(2)));
/// assert_eq!(app.ask(Total)?, 2);
/// assert_eq!(app.shutdown()?.counter.total, 2);
/// # Ok(()) }
/// ```
pub struct Inline<W: Wiring> {
    group: Group<W, InCalls>,
}

/// What to do when a mailbox is full.
#[derive(Clone, Copy, PartialEq, Eq)]
enum WhenFull {
    Wait(Option<Instant>),
    Refuse,
}

impl<W: Wiring> Inline<W> {
    pub(crate) fn start(wiring: W, seed: Option<u64>) -> Result<Self, Failure> {
        let clock = Clock::manual();
        // Not the very numbers by which the turns are chosen.
        clock.seed(seed.map_or(0, |seed| !seed));
        let inline = Self { group: Group::start(wiring, clock, seed)? };
        inline.group.run();
        inline.failure().map_or(Ok(inline), Err)
    }

    /// Handles an input, and all that follows from it.
    ///
    /// If a receiver's mailbox is full behind a waiting handler, it blocks until there is room.
    ///
    /// # Errors
    ///
    /// Gives the event back if the wiring has failed, or if a subscription is over its capacity:
    /// waiting for a subscriber on this same thread would never end. Fails without the event if a
    /// reactor fails during the call.
    #[inline]
    pub fn fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        self.send(parcel, WhenFull::Wait(None)).map_err(|refusal| refusal.with(parcel))
    }

    /// [`fire`](Self::fire) that never blocks.
    ///
    /// # Errors
    ///
    /// As for `fire`, and gives the event back if a receiver's mailbox is full.
    #[inline]
    pub fn try_fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        self.send(parcel, WhenFull::Refuse).map_err(|refusal| refusal.with(parcel))
    }

    /// Handles a request, and returns its reply. It blocks while the responder waits.
    ///
    /// # Errors
    ///
    /// Gives the request back as [`fire`](Self::fire) does. Fails without it if the request was
    /// accepted but will never be answered.
    pub fn ask<E: Askable>(&mut self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let () = Planned::<W, E>::HAS_ONE_REPLY;
        let (parcel, answer) = &mut question_with(request, W::INPUT_CLONER);
        self.request(parcel, answer, None).map_err(|refusal| refusal.with(parcel))
    }

    /// [`ask`](Self::ask) that gives up when the clock has moved on by `limit`.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the time is up.
    pub fn ask_timeout<E: Askable>(
        &mut self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let () = Planned::<W, E>::HAS_ONE_REPLY;
        let ((parcel, answer), deadline) =
            (&mut question_with(request, W::INPUT_CLONER), self.group.scheduler.clock.after(limit));
        self.request(parcel, answer, Some(deadline)).map_err(|refusal| refusal.with(parcel))
    }

    /// Handles a request in every shard, and returns their replies, as
    /// [`Handle::ask_all`](crate::wiring::Handle::ask_all) does.
    ///
    /// # Errors
    ///
    /// As for [`ask`](Self::ask), as soon as that is so of one shard.
    pub fn ask_all<E: Askable>(&mut self, request: E) -> Result<Vec<E::Reply>, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let () = Planned::<W, E>::REACHES_ALL;
        let (parcel, answer) = &mut gather::question(request, W::INPUT_CLONER);
        self.request(parcel, answer, None).map_err(|refusal| refusal.with(parcel))
    }

    /// Fires each item of `source` until that ends, blocking while it waits.
    ///
    /// # Errors
    ///
    /// As for [`fire`](Self::fire).
    pub fn feed<E: Fireable>(
        &mut self,
        source: impl Stream<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let mut source = pin!(source);
        while !self.group.scheduler.is_closing()
            && let Some(event) = block_on(source.next())
        {
            self.fire(event)?;
        }
        Ok(())
    }

    /// The time on its virtual clock.
    #[must_use]
    pub fn now(&self) -> Instant {
        self.group.scheduler.clock.now()
    }

    /// Moves the clock on by `duration`, and handles each timer at its own time on the way.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn advance(&mut self, duration: Duration) -> Result<(), Failure> {
        self.group.scheduler.clock.step_through(duration, || self.run_all_turns());
        self.failure().map_or(Ok(()), Err)
    }

    /// Blocks until every mailbox is empty, and no handler, background work or loop hook is unfinished.
    /// It does not wait for what a subscription over its capacity holds back.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let (group, scheduler) = (&self.group, &self.group.scheduler);
        let is_busy = || scheduler.has_turns() || scheduler.can_go_on() || group.is_waiting();
        self.run_until(None, || (!is_busy() || group.is_stuck_behind_output()).then_some(()));
        self.failure().map_or(Ok(()), Err)
    }

    /// Starts to receive an output, as [`Handle::subscribe`](crate::wiring::Handle::subscribe) does.
    ///
    /// # Errors
    ///
    /// If `E` is not `Clone` and has a subscriber already.
    pub fn subscribe<E: Event>(&self) -> Result<Subscription<E>, SubscribeError>
    where
        W: HasOutput<E>,
    {
        self.group.scheduler.outputs.subscribe::<W, E>()
    }

    /// A view of the wiring's failure and lost events.
    #[must_use]
    pub fn monitor(&self) -> Monitor {
        self.group.scheduler.is_watched.set(true);
        self.group.scheduler.monitor.clone()
    }

    /// Finishes every accepted event, runs the stop hooks upstream first, and returns the states.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn shutdown(self) -> Result<W, ShutdownError<W>> {
        self.shut_down(None)
    }

    /// [`shutdown`](Self::shutdown) that gives up when the clock has moved on by `limit`. While it waits
    /// for something outside the wiring, the clock follows real time. No handler begins after `limit` of
    /// real time either, or after 50 ms if that is longer.
    ///
    /// # Errors
    ///
    /// As for `shutdown`. If the time is up, it names a reactor that was still busy, and how many events
    /// were queued.
    pub fn shutdown_timeout(self, limit: Duration) -> Result<W, ShutdownError<W>> {
        self.shut_down(Some(limit))
    }

    /// Completes when the wiring has stopped, or fails with what stopped it.
    #[must_use]
    pub fn ended(&self) -> Promise<(), Failure> {
        self.group.ended.promise()
    }

    fn shut_down(&self, limit: Option<Duration>) -> Result<W, ShutdownError<W>> {
        let (group, scheduler) = (&self.group, &self.group.scheduler);
        group.close(
            limit.and_then(|limit| Some(later(real_time::now()?, limit.max(LEAST_REAL_LIMIT)))),
        );
        let is_over = || (group.ended.is_complete() || scheduler.is_overdue()).then_some(());
        self.run_until(limit.map(|limit| scheduler.clock.after(limit)), is_over);
        if !group.ended.is_complete() {
            let overdue = scheduler.monitor.overdue(group.culprit().unwrap_or_default());
            group.members().for_each(|member| member.end(group));
            return Err(ShutdownError::unfinished(overdue));
        }
        scheduler.monitor.conclude(scheduler.layout.restore(|node| group.member(node).take_state()))
    }

    fn run_all_turns(&self) {
        self.group.run();
        while self.group.scheduler.has_turns() {
            self.group.take_turns();
        }
    }

    /// Runs until `done` gives a result, and lets time pass when nothing else can happen. `None` means
    /// that the clock has reached `deadline`.
    fn run_until<T>(
        &self,
        deadline: Option<Instant>,
        mut done: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let scheduler = &self.group.scheduler;
        let mut skipper = Skipper::new(&scheduler.clock, deadline);
        self.group.run();
        loop {
            if let Some(result) = done() {
                return Some(result);
            }
            if scheduler.has_turns() {
                self.group.take_turns();
                continue;
            }
            let has_time = if scheduler.can_go_on() {
                skipper.spin()
            } else {
                skipper.pass_time(|| scheduler.is_woken())
            };
            if !has_time {
                return None;
            }
            self.group.run();
        }
    }

    fn failure(&self) -> Option<Failure> {
        self.group.scheduler.monitor.failure()
    }

    fn request<T>(
        &self,
        parcel: &mut impl Parcel,
        answer: &mut Answer<T>,
        deadline: Option<Instant>,
    ) -> Result<T, Refusal> {
        self.reply(self.send(parcel, WhenFull::Wait(deadline)), answer, deadline)
    }

    /// Apart from the send, so that a debug build's copies of the reply are not under the handler's.
    fn reply<T>(
        &self,
        sent: Result<(), Refusal>,
        answer: &mut Answer<T>,
        deadline: Option<Instant>,
    ) -> Result<T, Refusal> {
        // A reply stands even if something that followed from the request has failed.
        let answered = match (answer.take(None), sent) {
            (Some(Ok(reply)), _) => return Ok(reply),
            (_, Err(refusal)) => return Err(refusal),
            (answered, Ok(())) => answered.or_else(|| self.await_reply(answer, deadline)),
        };
        answered
            .ok_or(Refusal::TimedOut)?
            .map_err(|no_reply| Refusal::unanswered(&no_reply, self.failure()))
    }

    fn await_reply<T>(
        &self,
        answer: &mut Answer<T>,
        deadline: Option<Instant>,
    ) -> Option<Result<T, NoReply>> {
        let (scheduler, mut unread) = (&self.group.scheduler, None);
        scheduler.is_asked.set(true);
        let reply = self.run_until(deadline, || {
            if scheduler.overfull_output().is_none() {
                unread = None;
            } else if !real_time::EXISTS {
                scheduler.is_unbounded.set(true);
            } else {
                let wait = unread.get_or_insert_with(|| {
                    Sleep::new(later(Instant::now(), READER_WAIT), Clock::system())
                });
                scheduler
                    .is_unbounded
                    .set(wait.poll_unpin(&mut Context::from_waker(scheduler.waker())).is_ready());
            }
            answer.take(Some(scheduler.waker()))
        });
        scheduler.is_asked.set(false);
        scheduler.bound_again();
        reply
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send(&self, parcel: &mut impl Parcel, when_full: WhenFull) -> Result<(), Refusal> {
        self.group.scheduler.note_turn_if_watched();
        let mut direct = Direct { group: &self.group, destination: Destination::default() };
        if !parcel.offer(&mut direct) {
            self.enqueue(parcel, direct.destination, when_full)?;
        } else if self.group.scheduler.is_calm() {
            return Ok(());
        }
        self.follow_up()
    }

    #[inline(never)]
    fn enqueue(
        &self,
        parcel: &mut impl Parcel,
        destination: Destination,
        when_full: WhenFull,
    ) -> Result<(), Refusal> {
        let (group, scheduler) = (&self.group, &self.group.scheduler);
        let deadline = if let WhenFull::Wait(deadline) = when_full { deadline } else { None };
        let admit = || {
            if scheduler.is_closing() {
                return Some(Err(Refusal::Closed(self.failure())));
            }
            if let Some(output) = scheduler.overfull_output() {
                return Some(Err(Refusal::Full(Full::Subscription(output))));
            }
            match group.find_full(destination) {
                Some((full, refuses)) => {
                    (refuses || when_full == WhenFull::Refuse).then_some(Err(Refusal::Full(full)))
                }
                None => Some(Ok(())),
            }
        };
        let at_once = scheduler.is_calm().then(admit).flatten();
        at_once.or_else(|| self.run_until(deadline, admit)).unwrap_or(Err(Refusal::TimedOut))?;
        scheduler.picks.set(destination.picks);
        parcel.offer(&mut Enqueue::from_outside(group));
        Ok(())
    }

    #[inline(never)]
    fn follow_up(&self) -> Result<(), Refusal> {
        self.group.run();
        let failure = self.group.scheduler.is_closing().then(|| self.failure()).flatten();
        failure.map_or(Ok(()), |failure| Err(Refusal::Unhandled(Some(failure))))
    }
}

impl<W: Wiring> Drop for Inline<W> {
    fn drop(&mut self) {
        let outputs = &self.group.scheduler.outputs;
        outputs.discard_backlogs();
        if thread::panicking() {
            // No more handlers run, but subscribers on other threads must not wait for ever.
            return outputs.end();
        }
        self.group.close(None);
        self.run_all_turns();
        while let Some(node) = self.group.culprit() {
            self.group.member(node).end(&self.group);
            self.run_all_turns();
        }
    }
}

impl<W: Wiring> fmt::Debug for Inline<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Inline<{}>", W::GRAPH.declaration.name)
    }
}

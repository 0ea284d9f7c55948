//! What a reactor has to do besides its mail: timers, sources, background work and late replies.

use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures::future::{AbortHandle, BoxFuture};
use futures::stream::{self, BoxStream, SelectAll};
use futures::{FutureExt, Stream, StreamExt, TryStreamExt};

use super::Job;
use super::replies::Replies;
use crate::support::small_map::SmallMap;
use crate::time::{Clock, Sleep, later};

/// Names a timer, a source or background work of one reactor, for [`Cx::cancel`](super::Cx::cancel).
///
/// Dropping it cancels nothing.
///
/// ```
/// use eventwire::reactor::{Cx, Scheduled, Sends};
///
/// fn disarm<O: Sends>(timer: &mut Option<Scheduled>, cx: &mut Cx<O>) -> bool {
///     timer.take().is_some_and(|timer| cx.cancel(timer))
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheduled(u64);

enum Timer<O> {
    Once(O),
    Every(Duration, Box<dyn FnMut() -> Job<O> + Send>),
}

enum Entry {
    Timer(Instant),
    Stream(AbortHandle),
}

/// The name of a stream that has ended, and its panic if that is why.
type End = (Scheduled, Option<Box<dyn Any + Send>>);
type Streams<O> = SelectAll<BoxStream<'static, Result<O, End>>>;

/// Whether a shutdown detaches a stream, or waits for it.
#[derive(Clone, Copy)]
pub(super) enum Lifetime {
    UntilShutdown,
    ToItsEnd,
}

/// What a look at the agenda covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    Everything,
    /// Background work and late replies. Timers and sources wait.
    Begun,
    /// The same, but timers and sources are dropped.
    Closing,
}

pub(crate) struct Agenda<O> {
    entries: HashMap<Scheduled, Entry>,
    last_id: u64,
    timers: SmallMap<(Instant, u64), Timer<O>>,
    /// Set for the first timer or earlier, so that putting a timer off does not touch the clock.
    alarm: Option<Sleep>,
    sources: Option<Streams<O>>,
    work: Option<Streams<O>>,
    replies: Replies,
    /// Which of the three goes first next time.
    rotation: u8,
    pub(crate) looping: bool,
    pub(crate) stop_wanted: bool,
}

impl<O: Send + 'static> Agenda<O> {
    pub(super) fn new() -> Self {
        Self {
            entries: HashMap::new(),
            last_id: 0,
            timers: SmallMap::new(),
            alarm: None,
            sources: None,
            work: None,
            replies: Replies::default(),
            rotation: 0,
            looping: false,
            stop_wanted: false,
        }
    }

    pub(super) fn once(&mut self, at: Instant, event: O) -> Scheduled {
        self.add_timer(at, Timer::Once(event))
    }

    pub(super) fn every(
        &mut self,
        now: Instant,
        period: Duration,
        job: impl FnMut() -> Job<O> + Send + 'static,
    ) -> Scheduled {
        let period = period.max(Duration::from_micros(1));
        self.add_timer(later(now, period), Timer::Every(period, Box::new(job)))
    }

    pub(super) fn attach(
        &mut self,
        lifetime: Lifetime,
        events: impl Stream<Item = O> + Send + 'static,
    ) -> Scheduled {
        let (events, abort) = stream::abortable(events);
        let id = self.add(Entry::Stream(abort));
        let streams = match lifetime {
            Lifetime::UntilShutdown => &mut self.sources,
            Lifetime::ToItsEnd => &mut self.work,
        };
        let events =
            AssertUnwindSafe(events).catch_unwind().map_err(move |panic| (id, Some(panic)));
        streams.get_or_insert_default().push(events.chain(stream::iter([Err((id, None))])).boxed());
        id
    }

    /// Runs `reply`, which passes a late reply on.
    pub(super) fn keep(&mut self, lifetime: Lifetime, reply: BoxFuture<'static, ()>) {
        match lifetime {
            Lifetime::UntilShutdown => self.replies.push(reply),
            Lifetime::ToItsEnd => {
                self.attach(
                    lifetime,
                    reply.into_stream().filter_map(|()| std::future::ready(None)),
                );
            }
        }
    }

    pub(super) fn cancel(&mut self, id: Scheduled) -> bool {
        match self.entries.remove(&id) {
            Some(Entry::Timer(at)) => drop(self.timers.remove((at, id.0))),
            Some(Entry::Stream(abort)) => abort.abort(),
            None => return false,
        }
        true
    }

    /// Whether a shutdown has to wait.
    pub(crate) fn has_work(&self) -> bool {
        self.work.as_ref().is_some_and(|work| !work.is_empty())
    }

    /// Drops the timers and the sources, and ends the loop hook. Names stay unique.
    fn wind_down(&mut self) {
        for ((_, id), _) in self.timers.take_all() {
            self.entries.remove(&Scheduled(id));
        }
        (self.alarm, self.sources, self.looping) = (None, None, false);
    }

    /// For a reactor that has no mail during a shutdown. Unless work may yet give them, it gives up
    /// on its late replies too, since their askers may be what the shutdown waits for.
    pub(crate) fn wind_down_idle(&mut self) {
        if !self.has_work() {
            self.replies = Replies::default();
        }
        self.wind_down();
    }

    /// Drops everything.
    pub(super) fn clear(&mut self) {
        *self = Self { last_id: self.last_id, stop_wanted: self.stop_wanted, ..Self::new() };
    }

    /// A job that is due. If there is none, `task` is woken when there may be.
    pub(crate) fn poll(
        &mut self,
        scope: Scope,
        clock: &Clock,
        task: &mut Context<'_>,
    ) -> Option<Job<O>> {
        self.replies.pass_on(task);
        if scope == Scope::Closing {
            self.wind_down();
        }
        (0..3).find_map(|_| {
            self.rotation = (self.rotation + 1) % 3;
            match self.rotation {
                0 | 1 if scope != Scope::Everything => None,
                0 => self.poll_timers(clock, task),
                1 => poll_streams(self.sources.as_mut()?, &mut self.entries, task),
                _ => poll_streams(self.work.as_mut()?, &mut self.entries, task),
            }
        })
    }

    fn poll_timers(&mut self, clock: &Clock, task: &mut Context<'_>) -> Option<Job<O>> {
        loop {
            let ((at, id), now) = (self.timers.first_key()?, clock.now());
            if at <= now {
                return Some(match self.timers.pop_first()?.1 {
                    Timer::Once(event) => {
                        self.entries.remove(&Scheduled(id));
                        Job::Event(event)
                    }
                    Timer::Every(period, mut job) => {
                        let (due, next) = (job(), next_tick(at, period, now));
                        self.entries.insert(Scheduled(id), Entry::Timer(next));
                        self.timers.insert((next, id), Timer::Every(period, job));
                        due
                    }
                });
            }
            self.alarm.take_if(|alarm| alarm.deadline() > at);
            let alarm = self.alarm.get_or_insert_with(|| Sleep::new(at, clock.clone()));
            if alarm.poll_unpin(task).is_pending() {
                return None;
            }
            self.alarm = None;
        }
    }

    fn add_timer(&mut self, at: Instant, timer: Timer<O>) -> Scheduled {
        let id = self.add(Entry::Timer(at));
        self.timers.insert((at, id.0), timer);
        id
    }

    fn add(&mut self, entry: Entry) -> Scheduled {
        self.last_id += 1;
        self.entries.insert(Scheduled(self.last_id), entry);
        Scheduled(self.last_id)
    }
}

/// The first time after `now` that is a whole number of periods after `tick`.
fn next_tick(tick: Instant, period: Duration, now: Instant) -> Instant {
    let into_period = (now - tick).as_nanos() % period.as_nanos();
    later(now, period.saturating_sub(Duration::from_nanos_u128(into_period)))
}

fn poll_streams<O>(
    streams: &mut Streams<O>,
    entries: &mut HashMap<Scheduled, Entry>,
    task: &mut Context<'_>,
) -> Option<Job<O>> {
    while let Poll::Ready(Some(step)) = streams.poll_next_unpin(task) {
        match step {
            Ok(event) => return Some(Job::Event(event)),
            Err((ended, panic)) => {
                entries.remove(&ended);
                if let Some(panic) = panic {
                    resume_unwind(panic);
                }
            }
        }
    }
    None
}

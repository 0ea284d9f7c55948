//! The methods of [`Cx`] by which a reactor sends events to itself.

use std::time::{Duration, Instant};

use futures::{FutureExt, Stream, StreamExt};

use super::Cx;
use super::agenda::{Items, Scheduled, Timer};
use super::lists::{Owns, Sends};

/// Each of these events must be listed in the reactor's `own(..)`. It goes to this reactor's handler
/// alone, between the events of its mailbox, and never waits for room. All of it ends with the reactor,
/// or when that restarts.
impl<O: Sends> Cx<O> {
    /// The time on the reactor's clock, which is virtual in an inline wiring.
    #[must_use]
    pub fn now(&self) -> Instant {
        self.clock.now()
    }

    /// Sends `event` to this reactor after `delay`. A shutdown cancels it.
    ///
    /// ```
    /// use std::time::Duration;
    /// use eventwire::prelude::*;
    ///
    /// #[derive(Event)]
    /// pub struct Ping;
    ///
    /// #[derive(Event)]
    /// pub struct Silence;
    ///
    /// #[reactor(own(Silence))]
    /// mod watchdog {
    ///     use super::*;
    ///
    ///     #[state]
    ///     pub struct Watchdog(pub Option<eventwire::reactor::Scheduled>);
    ///
    ///     #[on]
    ///     fn ping(watchdog: &mut Watchdog, _: Ping, cx: &mut Cx) {
    ///         let next = cx.after(Duration::from_secs(30), Silence);
    ///         if let Some(previous) = watchdog.0.replace(next) {
    ///             cx.cancel(previous);
    ///         }
    ///     }
    ///
    ///     #[on]
    ///     fn silence(_: &Watchdog, _: Silence, cx: &mut Cx) {
    ///         cx.stop();
    ///     }
    /// }
    /// # fn main() {}
    /// ```
    pub fn after<E, Position>(&mut self, delay: Duration, event: E) -> Scheduled
    where
        O: Owns<E, Position>,
    {
        self.at(self.clock.after(delay), event)
    }

    /// Sends `event` to this reactor at `time`. Timers for the same time keep their order.
    pub fn at<E, Position>(&mut self, time: Instant, event: E) -> Scheduled
    where
        O: Owns<E, Position>,
    {
        self.agenda().once(time, O::own(event))
    }

    /// Sends a clone of `event` to this reactor at each whole `period` from now, without drift.
    ///
    /// If the reactor is too busy, it gets one late tick, and the others that it missed are skipped.
    /// The shortest period is a microsecond.
    pub fn every<E: Clone + Send + 'static, Position>(
        &mut self,
        period: Duration,
        event: E,
    ) -> Scheduled
    where
        O: Owns<E, Position>,
    {
        let now = self.now();
        self.agenda().repeat(now, period, |period| {
            Timer::Every(period, Box::new(move || O::own(event.clone())))
        })
    }

    /// Feeds this reactor from `source`, which is polled only when the reactor is ready for an item.
    /// A shutdown detaches it.
    pub fn attach<S: Stream + Send + 'static, Position>(&mut self, source: S) -> Scheduled
    where
        O: Owns<S::Item, Position>,
    {
        self.agenda().attach(Items::Source(source.map(|event| O::own(event)).boxed()))
    }

    /// As [`attach`](Self::attach), for a source whose values and errors are both events. For a
    /// future, pass `future.into_stream()`.
    pub fn attach_results<T, E, First, Second>(
        &mut self,
        source: impl Stream<Item = Result<T, E>> + Send + 'static,
    ) -> Scheduled
    where
        O: Owns<T, First> + Owns<E, Second>,
    {
        let own = |result: Result<T, E>| {
            result.map_or_else(<O as Owns<E, Second>>::own, <O as Owns<T, First>>::own)
        };
        self.agenda().attach(Items::Source(source.map(own).boxed()))
    }

    /// Starts `work`, whose result comes back as an event. A shutdown waits for it.
    ///
    /// It is polled by this reactor's own task, between handlers, so it must not block, and a handler
    /// must not wait for it. For work that blocks, await a [`Promise`](crate::future::Promise) in it.
    pub fn spawn<F: Future + Send + 'static, Position>(&mut self, work: F) -> Scheduled
    where
        O: Owns<F::Output, Position>,
    {
        self.agenda().attach(Items::Work(work.map(|event| O::own(event)).boxed()))
    }

    /// Cancels a timer, a source or work, so that no further event comes from it. Returns whether it
    /// was still there.
    pub fn cancel(&mut self, scheduled: Scheduled) -> bool {
        self.agenda.as_mut().is_some_and(|agenda| agenda.cancel(scheduled))
    }

    /// Begins the shutdown of this actor, or of this reactor's wiring, once the handler has returned.
    ///
    /// In one of the [`Entities`](crate::wiring::Entities) of a wiring, it ends that entity alone.
    pub fn stop(&mut self) {
        self.wants_stop = true;
        self.outbox.close();
    }
}

/// Starts the timer of the `#[on(every = ..)]` hook with this index.
pub fn start_ticks<O: Sends>(cx: &mut Cx<O>, hook: usize, period: Duration) {
    let now = cx.now();
    cx.agenda().repeat(now, period, |period| Timer::Hook(period, hook));
}

/// Sets whether the `#[on(loop)]` hook is to be called.
pub fn set_looping<O: Sends>(cx: &mut Cx<O>, looping: bool) {
    cx.agenda().looping = looping;
}

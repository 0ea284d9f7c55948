//! What follows when a handler fails.

use std::collections::VecDeque;
use std::time::{Duration, Instant};
use std::{fmt, mem};

use super::call::Outcome;
use super::failure::{Cause, Fault, Stage};
use crate::support::lock::guard;

/// What follows when a reactor's handler or hook returns an error or panics.
///
/// Put it on a wiring's field as `#[supervise(..)]`, or pass it to an actor's builder. Whatever the
/// policy, the event counts as unhandled, its asker gets an error, and the failure is on record. On an
/// [`Entities`](crate::wiring::Entities) it applies to each entity, and never ends more than that one.
///
/// ```
/// use std::time::Duration;
/// use eventwire::reactor::Supervision;
///
/// struct Link {
///     address: String,
///     attempts: u32,
/// }
///
/// let reconnect = Supervision::restart(|failed: &mut Link| Link {
///     address: std::mem::take(&mut failed.address),
///     attempts: 0,
/// });
/// let policy = reconnect.backoff(Duration::from_millis(100), Duration::from_secs(30));
/// ```
#[must_use]
pub struct Supervision<R>(Policy<R>);

enum Policy<R> {
    Stop,
    Resume,
    Restart(Box<Restart<R>>),
}

struct Restart<R> {
    factory: Box<dyn FnMut(&mut R) -> R + Send>,
    first_delay: Duration,
    longest_delay: Duration,
    limit: usize,
    window: Duration,
    /// When each restart that is still inside the window began.
    recent: VecDeque<Instant>,
}

/// What to do about one fault.
pub(crate) enum Remedy {
    Stop,
    Resume,
    RestartAfter(Duration),
}

impl<R> Supervision<R> {
    /// Ends the reactor, and shuts its wiring down. This is the default.
    pub const fn stop() -> Self {
        Self(Policy::Stop)
    }

    /// Goes on with the next event, and the state as the handler left it. A failure of the start or
    /// the stop hook still ends the reactor.
    pub const fn resume() -> Self {
        Self(Policy::Resume)
    }

    /// Replaces the state with what `factory` makes of the failed one, and runs the start hook again.
    ///
    /// The mailbox is kept, and timers, sources and background work are dropped. The stop hook does not
    /// run for the failed state. By default it waits 10 ms, twice as long for each recent restart up to
    /// 10 s, and ends the reactor instead of restarting more than 5 times in a minute.
    pub fn restart(factory: impl FnMut(&mut R) -> R + Send + 'static) -> Self {
        Self(Policy::Restart(Box::new(Restart {
            factory: Box::new(factory),
            first_delay: Duration::from_millis(10),
            longest_delay: Duration::from_secs(10),
            limit: 5,
            window: Duration::from_mins(1),
            recent: VecDeque::new(),
        })))
    }

    /// Sets the first and the longest wait before a restart.
    pub fn backoff(mut self, first: Duration, longest: Duration) -> Self {
        if let Policy::Restart(restart) = &mut self.0 {
            (restart.first_delay, restart.longest_delay) = (first, longest);
        }
        self
    }

    /// Allows at most `restarts` within any `window` of time.
    pub fn limit(mut self, restarts: usize, window: Duration) -> Self {
        if let Policy::Restart(restart) = &mut self.0 {
            (restart.limit, restart.window) = (restarts, window);
        }
        self
    }

    pub(crate) fn remedy(&mut self, stage: Stage, now: Instant) -> Remedy {
        match (&mut self.0, stage) {
            (Policy::Stop, _) | (_, Stage::Stop) | (Policy::Resume, Stage::Start) => Remedy::Stop,
            (Policy::Resume, _) => Remedy::Resume,
            (Policy::Restart(restart), _) => {
                while restart.recent.pop_front_if(|at| now - *at >= restart.window).is_some() {}
                if restart.recent.len() >= restart.limit {
                    return Remedy::Stop;
                }
                let delay = restart.first_delay.saturating_mul(1 << restart.recent.len().min(31));
                restart.recent.push_back(now);
                Remedy::RestartAfter(delay.min(restart.longest_delay))
            }
        }
    }

    /// Exchanges its record of restarts for `recent`, so that one policy can serve many reactors in turn.
    pub(crate) fn swap_restarts(&mut self, recent: &mut VecDeque<Instant>) {
        if let Policy::Restart(restart) = &mut self.0 {
            mem::swap(&mut restart.recent, recent);
        }
    }

    /// Whether a restart at this time still counts against the limit.
    pub(crate) fn remembers(&self, restarted: Instant, now: Instant) -> bool {
        matches!(&self.0, Policy::Restart(restart) if now - restarted < restart.window)
    }

    /// The policy for the host of reactors that have this one. Its only faults are those of sending.
    pub(crate) const fn for_host<H>(&self) -> Supervision<H> {
        if matches!(self.0, Policy::Stop) { Supervision::stop() } else { Supervision::resume() }
    }

    pub(crate) fn rebuild(&mut self, state: &mut R) -> Outcome {
        let Policy::Restart(restart) = &mut self.0 else { return Ok(()) };
        let rebuilt = guard(|| *state = (restart.factory)(state));
        rebuilt.map_err(|panic| Fault::new(Stage::Start, Cause::from_panic(&*panic)))
    }
}

impl<R> Default for Supervision<R> {
    fn default() -> Self {
        Self::stop()
    }
}

impl<R> fmt::Debug for Supervision<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.0 {
            Policy::Stop => "Supervision::stop",
            Policy::Resume => "Supervision::resume",
            Policy::Restart(_) => "Supervision::restart",
        })
    }
}

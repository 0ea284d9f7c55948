//! Clocks and timers that work under any executor, and on a plain thread.
//!
//! The functions here use the [current](Clock::current) clock. That is the system's, unless a test
//! has entered a [manual](Clock::manual) one.

mod clock;
mod hold;
mod parker;
mod queue;
#[cfg(feature = "journal")]
mod recorded;
pub(crate) mod scheduler;
mod skipper;
mod sleep;
#[cfg(test)]
mod tests;
#[cfg(feature = "tokio")]
mod tokio;
mod watch;

use std::time::{Duration, Instant};

pub use self::clock::Clock;
pub(crate) use self::hold::Hold;
pub(crate) use self::queue::Alarm;
pub(crate) use self::skipper::Skipper;
pub use self::sleep::{Sleep, TimedOut};
pub(crate) use self::watch::{Watch, inner_waker};

/// The time on the current clock.
///
/// ```
/// let start = eventwire::time::now();
/// assert!(eventwire::time::now() >= start);
/// ```
#[must_use]
pub fn now() -> Instant {
    Clock::current().now()
}

/// Completes once `duration` has passed. [`Sleep`] has an example.
pub fn sleep(duration: Duration) -> Sleep {
    let clock = Clock::current();
    Sleep::new(clock.after(duration), clock)
}

/// Completes at `deadline`.
pub fn sleep_until(deadline: Instant) -> Sleep {
    Sleep::new(deadline, Clock::current())
}

/// Runs `future` for at most `duration`, counted from this call. It is as cancel-safe as `future`.
///
/// ```
/// use std::time::Duration;
///
/// let never = std::future::pending::<()>();
/// let limited = eventwire::time::timeout(Duration::from_millis(1), never);
/// assert!(futures::executor::block_on(limited).is_err());
/// ```
///
/// # Errors
///
/// If the time is up first. `future` has then been dropped.
pub fn timeout<F: IntoFuture>(
    duration: Duration,
    future: F,
) -> impl Future<Output = Result<F::Output, TimedOut>> {
    sleep(duration).limit(future.into_future())
}

/// `start + duration`, or a time so far ahead that it never comes.
pub(crate) fn later(start: Instant, duration: Duration) -> Instant {
    const CENTURY: Duration = Duration::from_hours(100 * 365 * 24);
    start.checked_add(duration.min(CENTURY)).unwrap_or(start)
}

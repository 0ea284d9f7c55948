use std::error::Error;
use std::fmt;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use super::{Alarm, Clock, inner_waker};

/// A future that completes at a point in time. It is cancel-safe.
///
/// ```
/// use std::time::Duration;
/// use eventwire::time::{now, sleep};
///
/// let start = now();
/// futures::executor::block_on(sleep(Duration::from_millis(2)));
/// assert!(now() - start >= Duration::from_millis(2));
/// ```
#[must_use = "a future does nothing unless it is awaited"]
pub struct Sleep {
    deadline: Instant,
    clock: Clock,
    /// The alarm, and whom it wakes.
    alarm: Option<(Alarm, Waker)>,
}

impl Sleep {
    pub(crate) const fn new(deadline: Instant, clock: Clock) -> Self {
        Self { deadline, clock, alarm: None }
    }

    /// When it completes.
    #[must_use]
    pub const fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Runs `future` until this completes.
    pub(crate) async fn limit<F: Future>(mut self, future: F) -> Result<F::Output, TimedOut> {
        let mut future = pin!(future);
        poll_fn(|task| match future.as_mut().poll(task) {
            Poll::Ready(output) => Poll::Ready(Ok(output)),
            Poll::Pending => Pin::new(&mut self).poll(task).map(|()| Err(TimedOut)),
        })
        .await
    }
}

impl Future for Sleep {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<()> {
        let waker = inner_waker(&self.clock, task.waker());
        let is_set = self.alarm.as_ref().is_some_and(|(_, set)| set.will_wake(&waker));
        if !is_set && self.clock.now() < self.deadline {
            let alarm = self.clock.set_alarm(self.deadline, Waker::clone(&waker));
            self.alarm = Some((alarm, waker.into_owned()));
        }
        // Read after the alarm is set, since another thread may advance a manual clock meanwhile.
        if self.clock.now() < self.deadline {
            return Poll::Pending;
        }
        self.alarm = None;
        Poll::Ready(())
    }
}

impl fmt::Debug for Sleep {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Sleep").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}

/// The error of something that did not finish in the time allowed.
///
/// ```
/// assert_eq!(eventwire::time::TimedOut.to_string(), "timed out");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimedOut;

impl fmt::Display for TimedOut {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("timed out")
    }
}

impl Error for TimedOut {}

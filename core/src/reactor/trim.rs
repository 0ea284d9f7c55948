//! When the queues of a reactor or a subscription give back what a burst took.

use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use futures::FutureExt;

use crate::support::queue::Trim;
use crate::support::real_time;
use crate::time::{Clock, Sleep};

/// Room that goes unused for one such period, of real time, is given back at its end.
const PERIOD: Duration = Duration::from_millis(50);

/// Holds the end of the period, for as long as some queue is oversize.
#[derive(Default)]
pub(crate) struct Trimmer(Option<Box<Sleep>>);

impl Trimmer {
    /// Whether `tend` has anything to do, even if no queue is oversize.
    #[inline]
    pub(crate) const fn is_running(&self) -> bool {
        self.0.is_some()
    }

    /// Calls `trim` if that is due, which returns whether a queue is still oversize. `waker` is woken
    /// when it is due next.
    #[cold]
    pub(crate) fn tend(&mut self, waker: Option<&Waker>, mut trim: impl FnMut(Trim) -> bool) {
        if !real_time::EXISTS {
            trim(Trim::Vast);
            return;
        }
        let next_period = || Sleep::new(Instant::now() + PERIOD, Clock::system());
        let period = self.0.get_or_insert_with(|| Box::new(next_period()));
        trim(Trim::Vast);
        while match waker {
            Some(waker) => period.poll_unpin(&mut Context::from_waker(waker)).is_ready(),
            None => period.deadline() <= Instant::now(),
        } {
            if !trim(Trim::Unused) {
                self.0 = None;
                return;
            }
            **period = next_period();
        }
    }
}

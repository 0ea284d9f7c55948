//! The depth of each mailbox, as a `metrics` gauge.
//!
//! A reactor that is stuck could not keep its own gauge up, so the clock's thread sets them all. It does that
//! for as long as anything moves or is queued, and the next turn of any reactor starts it again.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::task::Wake;
use std::time::Duration;

use super::{Monitor, Record};
use crate::reactor::activity::Code;
use crate::support::lock::{guard, lock};
use crate::support::stopwatch;
use crate::time::{Alarm, Clock};

const PERIOD: Duration = Duration::from_millis(250);

/// One mailbox's share of a gauge, which other wirings with a field of that name add to.
pub(super) struct Depth {
    gauge: metrics::Gauge,
    shown: Mutex<u64>,
}

impl Depth {
    pub(super) fn new(reactor: &str) -> Self {
        Self {
            gauge: metrics::gauge!("eventwire_queued", "reactor" => reactor.to_owned()),
            shown: 0.into(),
        }
    }

    #[expect(clippy::cast_precision_loss, reason = "no mailbox is that long")]
    fn show(&self, queued: u64) {
        let before = std::mem::replace(&mut *lock(&self.shown), queued);
        if queued != before {
            // A recorder is the user's code, and must not end the clock's thread.
            drop(guard(|| self.gauge.increment(queued as f64 - before as f64)));
        }
    }
}

impl Drop for Depth {
    fn drop(&mut self) {
        self.show(0);
    }
}

#[derive(Default)]
pub(super) struct Refresher {
    is_on: AtomicBool,
    alarm: Mutex<Option<Alarm>>,
}

struct Refresh(Weak<Record>);

impl Wake for Refresh {
    fn wake(self: Arc<Self>) {
        let Some(monitor) = self.0.upgrade().map(Monitor) else { return };
        monitor.0.refresher.is_on.store(false, SeqCst);
        if monitor.refresh_depths() {
            monitor.keep_depths_fresh();
        }
    }
}

impl Monitor {
    #[inline]
    pub(super) fn keep_depths_fresh(&self) {
        if !self.0.refresher.is_on.load(Relaxed) {
            self.set_refresh_alarm();
        }
    }

    #[cold]
    fn set_refresh_alarm(&self) {
        let Refresher { is_on, alarm } = &self.0.refresher;
        if !is_on.swap(true, SeqCst) && stopwatch::millis() > 0 {
            let (clock, waker) =
                (Clock::system(), Arc::new(Refresh(Arc::downgrade(&self.0))).into());
            let mut alarm = lock(alarm);
            *alarm = Some(clock.set_alarm(clock.after(PERIOD), waker));
        }
    }

    /// Returns whether a depth may change without a further turn.
    fn refresh_depths(&self) -> bool {
        let (now, mut is_active) = (stopwatch::millis(), false);
        for (node, stats) in self.0.nodes.iter().zip(self.own_stats()) {
            node.depth.show(stats.queued);
            let since_turn =
                Duration::from_millis(now.saturating_sub(node.activity.turn.load(Relaxed)));
            is_active |= node.inner.get().is_some_and(Self::refresh_depths)
                || stats.queued > 0
                || since_turn <= PERIOD
                || node.counts.running.get() != Code::NONE
                || node.activity.wait.get().is_some();
        }
        is_active
    }
}

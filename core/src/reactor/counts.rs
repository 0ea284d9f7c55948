//! What is counted for each reactor.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use super::activity::{Running, WaitSlots};
use super::timing::Probe;
use super::trace::FieldName;

/// What one reactor or shard has done so far. Under load the numbers may be an event apart.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// app.fire(Add(1))?;
/// let counter = &app.monitor().stats()[0];
/// assert_eq!((&*counter.name, counter.handled, counter.queued), ("counter", 1, 0));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReactorStats {
    /// Its name, as in [`Failure::reactor`](super::Failure::reactor).
    pub name: String,
    /// Events whose handler has begun, including its own, and those that then failed.
    pub handled: u64,
    /// Events in its mailbox.
    pub queued: u64,
    /// Events that its full mailbox dropped, or refused from another reactor, and those that reached no entity.
    pub dropped: u64,
    /// Events whose handler failed, or that it had ended before.
    pub unhandled: u64,
    /// How often it has been restarted.
    pub restarts: u64,
    /// How many entities are alive, if it is an [`Entities`](crate::wiring::Entities). The other counts are then those
    /// of all its entities together. For a listener or a connector, it is the number of connections.
    pub alive: u64,
}

pub(crate) struct Count {
    value: AtomicU64,
    #[cfg(feature = "metrics")]
    exported: metrics::Counter,
}

impl Count {
    #[cfg_attr(
        not(feature = "metrics"),
        expect(unused_variables, reason = "only metrics have names")
    )]
    fn new(metric: &'static str, reactor: &str) -> Self {
        Self {
            value: AtomicU64::new(0),
            #[cfg(feature = "metrics")]
            exported: metrics::counter!(metric, "reactor" => reactor.to_owned()),
        }
    }

    fn unexported() -> Self {
        Self {
            value: AtomicU64::new(0),
            #[cfg(feature = "metrics")]
            exported: metrics::Counter::noop(),
        }
    }

    /// For a count that only the reactor itself writes.
    #[inline]
    pub(crate) fn bump(&self) {
        self.value.store(self.get() + 1, Relaxed);
        #[cfg(feature = "metrics")]
        self.exported.increment(1);
    }

    pub(crate) fn add(&self, amount: u64) {
        self.value.fetch_add(amount, Relaxed);
        #[cfg(feature = "metrics")]
        self.exported.increment(amount);
    }

    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.value.load(Relaxed)
    }
}

pub(crate) struct Counts {
    pub(crate) handled: Count,
    /// How many of those handled did not come through the mailbox.
    pub(crate) own: AtomicU64,
    pub(crate) dropped: Count,
    pub(crate) unhandled: Count,
    /// Half as wide as the rest, so that `running` makes no actor larger.
    restarts: AtomicU32,
    #[cfg(feature = "metrics")]
    exported_restarts: metrics::Counter,
    pub(crate) running: Running,
    pub(crate) probe: Probe,
    pub(crate) field: FieldName,
}

impl Counts {
    pub(crate) fn new(reactor: &str, probe: Probe) -> Self {
        Self {
            running: Running::default(),
            probe,
            field: FieldName::default(),
            handled: Count::new("eventwire_handled_total", reactor),
            own: AtomicU64::new(0),
            dropped: Count::new("eventwire_dropped_total", reactor),
            unhandled: Count::new("eventwire_unhandled_total", reactor),
            restarts: AtomicU32::new(0),
            #[cfg(feature = "metrics")]
            exported_restarts: metrics::counter!("eventwire_restarts_total", "reactor" => reactor.to_owned()),
        }
    }

    pub(crate) fn count_restart(&self) {
        self.restarts.store(self.restarts.load(Relaxed).saturating_add(1), Relaxed);
        #[cfg(feature = "metrics")]
        self.exported_restarts.increment(1);
    }

    pub(crate) fn restarts(&self) -> u64 {
        self.restarts.load(Relaxed).into()
    }

    pub(crate) fn count_own(&self) {
        self.own.fetch_add(1, Relaxed);
        self.handled.bump();
    }

    /// Has polls that found nothing weigh on a driver's budget, as events of its own do.
    pub(crate) fn count_misses(&self, misses: u64) {
        self.own.fetch_add(misses, Relaxed);
        self.handled.value.fetch_add(misses, Relaxed);
    }

    #[cfg(feature = "journal")]
    pub(crate) fn forget_mishaps(&self) {
        for count in [&self.dropped, &self.unhandled] {
            count.value.store(0, Relaxed);
        }
        self.restarts.store(0, Relaxed);
    }

    /// How many events have been taken out of the mailbox.
    pub(crate) fn taken(&self) -> u64 {
        self.handled.get().saturating_sub(self.own.load(Relaxed))
    }

    /// `queued` gives the length of the mailbox, from how many events have been taken out of it.
    pub(crate) fn stats(&self, name: &str, queued: impl FnOnce(u64) -> u64) -> ReactorStats {
        ReactorStats {
            name: name.into(),
            handled: self.handled.get(),
            queued: queued(self.taken()),
            dropped: self.dropped.get(),
            unhandled: self.unhandled.get(),
            restarts: self.restarts(),
            alive: 0,
        }
    }
}

/// What the node of an `Entities` counts besides. Its own `handled` says only what has left its mailbox.
pub(crate) struct Census {
    /// Those of all its entities together.
    pub(crate) counts: Counts,
    pub(crate) alive: AtomicU64,
    /// Events that have left the mailbox, and wait for their entities.
    pub(crate) held: AtomicU64,
    pub(crate) waits: Arc<WaitSlots>,
}

impl Census {
    pub(crate) fn new(probe: Probe) -> Self {
        let [handled, dropped, unhandled] = [(); 3].map(|()| Count::unexported());
        let (own, restarts, running, field, alive, held, waits) = Default::default();
        let counts = Counts {
            handled,
            own,
            dropped,
            unhandled,
            restarts,
            #[cfg(feature = "metrics")]
            exported_restarts: metrics::Counter::noop(),
            running,
            probe,
            field,
        };
        Self { counts, alive, held, waits }
    }

    /// Completes the counts of the node.
    pub(crate) fn amend(&self, stats: &mut ReactorStats) {
        stats.handled = self.counts.handled.get();
        stats.queued += self.held.load(Relaxed);
        stats.alive = self.alive.load(Relaxed);
    }
}

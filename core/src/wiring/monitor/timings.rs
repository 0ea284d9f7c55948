//! The percentiles of each reactor and event.

use std::fmt;
use std::time::Duration;

use super::{Monitor, NodeRecord};
use crate::reactor::timing::{Histogram, Probe};

/// How long one reactor's events of one type have waited, and how long their handler has taken.
///
/// The times are real ones, also on a virtual clock. They come from samples of the last 30 to 60 seconds in
/// which there were such events, and are right to within 7% or 4 ns.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// app.fire(Add(1))?;
///
/// let [add, total] = &app.monitor().timings()[..] else { panic!("the counter has two handlers") };
/// assert_eq!((add.reactor(), add.event(), add.count()), ("counter", "Add", 1));
/// assert!(add.handler(99.0).is_some());
/// assert_eq!(total.wait(50.0), None);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Timing {
    reactor: String,
    event: String,
    count: u64,
    histograms: [Histogram; 2],
}

impl Timing {
    /// The reactor, named as by [`Failure::reactor`](crate::reactor::Failure::reactor).
    #[must_use]
    pub fn reactor(&self) -> &str {
        &self.reactor
    }

    /// The events' type.
    #[must_use]
    pub fn event(&self) -> &str {
        &self.event
    }

    /// How many its handler has begun since the wiring started, timed or not.
    #[must_use]
    pub const fn count(&self) -> u64 {
        self.count
    }

    /// How many timed events the percentiles rest on.
    #[must_use]
    pub const fn samples(&self) -> u64 {
        self.histograms[1].samples
    }

    /// The time from being sent to the start of the handler, which `percent` of the events did not exceed.
    ///
    /// `None` without samples, for events that the reactor sends itself, or unless `percent` is from 0 to 100.
    #[must_use]
    pub fn wait(&self, percent: f64) -> Option<Duration> {
        self.histograms[0].percentile(percent)
    }

    /// The time from the start of the handler to its end, with all that it awaits, which `percent` of the
    /// events did not exceed.
    ///
    /// `None` without samples, or unless `percent` is from 0 to 100.
    #[must_use]
    pub fn handler(&self, percent: f64) -> Option<Duration> {
        self.histograms[1].percentile(percent)
    }

    /// Makes it cover another shard's events too.
    #[cfg(feature = "status")]
    pub(in crate::wiring) fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.histograms.iter_mut().zip(&other.histograms).for_each(|(own, other)| own.merge(other));
    }
}

impl fmt::Debug for Timing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Timing")
            .field("reactor", &self.reactor)
            .field("event", &self.event)
            .field("count", &self.count)
            .field("wait_p50", &self.wait(50.0))
            .field("wait_p99", &self.wait(99.0))
            .field("handler_p50", &self.handler(50.0))
            .field("handler_p99", &self.handler(99.0))
            .finish_non_exhaustive()
    }
}

impl NodeRecord {
    /// The sum of its own count and that of its entities.
    pub(super) fn tally(&self, count: impl Fn(&Probe) -> u64) -> u64 {
        count(&self.counts.probe)
            + self.census.get().map_or(0, |census| count(&census.counts.probe))
    }
}

impl Monitor {
    /// One for each handler of each reactor and shard, in the order of [`stats`](Self::stats). It needs the
    /// feature `timings`.
    #[must_use]
    pub fn timings(&self) -> Vec<Timing> {
        let mut all = Vec::new();
        for (id, node) in self.0.nodes.iter().enumerate() {
            let handlers = 0..self.0.shape.nodes[id].spec.handlers.len();
            all.extend(handlers.map(|handler| self.timing(id, handler)));
            all.extend(node.inner.get().into_iter().flat_map(Self::timings));
        }
        all
    }

    pub(in crate::wiring) fn timing(&self, node: usize, handler: usize) -> Timing {
        let record = &self.0.nodes[node];
        Timing {
            reactor: self.name(node).into(),
            event: self.0.shape.nodes[node].spec.handlers[handler].event.name.to_string(),
            count: record.tally(|probe| probe.handled(handler)),
            histograms: record.counts.probe.histograms(handler),
        }
    }
}

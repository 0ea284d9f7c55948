//! The record of what went wrong in a wiring.

#[cfg(feature = "journal")]
mod nesting;

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use crossbeam_utils::CachePadded;

use super::ShutdownError;
use super::error::Full;
use crate::event::name::{Id, TypeName};
use crate::reactor::counts::{Census, Counts};
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::mailbox::Rejection;
use crate::reactor::{Failure, ReactorStats};
use crate::support::lock::lock;

/// A live view of a wiring's failure and of every event that it did not handle.
///
/// It can be cloned, sent to any thread, and read after the wiring has gone.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::LossKind;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// let monitor = app.monitor();
/// app.fire(Add(1))?;
/// app.shutdown()?;
///
/// assert!(monitor.failure().is_none());
/// assert_eq!(monitor.lost(LossKind::Unsubscribed), 1); // nobody read the output `Changed`
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Monitor(Arc<Record>);

/// How many failures are remembered.
const RECENT_FAILURES: usize = 64;

struct Record {
    nodes: Box<[NodeRecord]>,
    failure: OnceLock<Failure>,
    recent: Mutex<VecDeque<Failure>>,
    failure_count: AtomicU64,
    losses: Mutex<BTreeMap<LossKey, (&'static TypeName, u64)>>,
    /// For a journaled wiring: the monitor of the wiring around it, and what that calls each node.
    outer: OnceLock<(Weak<Self>, Box<[Arc<str>]>)>,
    /// The record that it is running, or else 0.
    position: AtomicU64,
}

/// The length of a mailbox, from how many events have been taken out of it.
pub(crate) type Gauge = Box<dyn Fn(u64) -> u64 + Send + Sync>;

struct NodeRecord {
    name: Arc<str>,
    counts: Arc<CachePadded<Counts>>,
    gauge: OnceLock<Gauge>,
    census: OnceLock<Arc<Census>>,
    /// That of the journaled wiring which the node stands for.
    inner: OnceLock<Monitor>,
    /// How many it had handled when it last had no handler under way. Kept only for `#[on(any_shard)]`.
    settled: CachePadded<AtomicU64>,
}

type LossKey = (Option<usize>, LossKind, Id);

/// Events of one type that one receiver did not get to, for one reason.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// app.fire(Add(u64::MAX))?;
/// assert!(app.fire(Add(1)).is_err());
///
/// let losses = app.monitor().losses();
/// let loss = losses.iter().find(|loss| loss.reactor() == Some("counter")).unwrap();
/// assert_eq!((loss.event(), loss.count()), ("Add", 1));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loss {
    reactor: Option<String>,
    event: String,
    kind: LossKind,
    count: u64,
}

/// Why an accepted event was not handled.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().inline()?;
/// assert_eq!(app.monitor().lost(eventwire::wiring::LossKind::Dropped), 0);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum LossKind {
    /// Its handler failed, its reactor had ended, it was feedback past the limit, or its `Clone`
    /// panicked, which is counted at its sender. A [`Failure`] is then on record.
    Unhandled,
    /// A full mailbox that does not wait dropped it, a limit of `Entities` refused it, a socket could not
    /// send it, or an actor sent it after shutdown had begun.
    Dropped,
    /// It was an output, and had no subscriber or its subscription was dropped unread.
    Unsubscribed,
    /// No entity had its key, and its handler is not `#[on(create)]`; or it was for a connection that had gone.
    Absent,
    /// It came as a datagram that was too long, or could not be decoded.
    Malformed,
}

impl From<TurnedAway> for LossKind {
    fn from(reason: TurnedAway) -> Self {
        match reason {
            TurnedAway::Absent => Self::Absent,
            TurnedAway::Full => Self::Dropped,
            #[cfg(feature = "net")]
            TurnedAway::Malformed => Self::Malformed,
        }
    }
}

impl Loss {
    /// The reactor that it was meant for, named as by [`Failure::reactor`]; `None` for an output, or
    /// for an event of an actor that no reactor was chosen for.
    #[must_use]
    pub fn reactor(&self) -> Option<&str> {
        self.reactor.as_deref()
    }

    /// The events' type.
    #[must_use]
    pub fn event(&self) -> &str {
        &self.event
    }

    /// Why they were lost.
    #[must_use]
    pub const fn kind(&self) -> LossKind {
        self.kind
    }

    /// How many were lost.
    #[must_use]
    pub const fn count(&self) -> u64 {
        self.count
    }
}

impl Record {
    fn remember(&self, failure: &Failure, is_fatal: bool) {
        self.failure_count.fetch_add(1, Ordering::Relaxed);
        let mut recent = lock(&self.recent);
        recent.push_back(failure.clone());
        let forgotten = (recent.len() > RECENT_FAILURES).then(|| recent.pop_front());
        drop((recent, forgotten));
        if is_fatal {
            // The first failure stands; later ones tend to follow from it.
            self.failure.get_or_init(|| failure.clone());
        }
        if let Some(outer) = self.outer.get().and_then(|(outer, _)| outer.upgrade()) {
            outer.remember(failure, is_fatal);
        }
    }
}

impl Monitor {
    pub(crate) fn new(names: impl Iterator<Item = String>) -> Self {
        let node = |name: String| NodeRecord {
            counts: Arc::new(Counts::new(&name).into()),
            name: name.into(),
            gauge: OnceLock::new(),
            census: OnceLock::new(),
            inner: OnceLock::new(),
            settled: CachePadded::default(),
        };
        let (failure, recent, failure_count, losses, outer, position) = Default::default();
        Self(Arc::new(Record {
            nodes: names.map(node).collect(),
            failure,
            recent,
            failure_count,
            losses,
            outer,
            position,
        }))
    }

    /// The first failure that ended a reactor, and so began the wiring's shutdown.
    #[must_use]
    pub fn failure(&self) -> Option<Failure> {
        self.0.failure.get().cloned()
    }

    /// The last 64 failures, oldest first, including those after which a reactor went on.
    #[must_use]
    pub fn recent_failures(&self) -> Vec<Failure> {
        lock(&self.0.recent).iter().cloned().collect()
    }

    /// The counts of each reactor and shard, in field order. Those of nested wirings are named by
    /// their path, such as `auth.check`. A journaled wiring has a row for its inputs, and then those of its reactors.
    #[must_use]
    pub fn stats(&self) -> Vec<ReactorStats> {
        let mut all = Vec::new();
        for (stats, node) in self.own_stats().into_iter().zip(&self.0.nodes) {
            all.push(stats);
            all.extend(node.inner.get().into_iter().flat_map(Self::stats));
        }
        all
    }

    /// One row for each node.
    pub(crate) fn own_stats(&self) -> Vec<ReactorStats> {
        let stats = |(node, NodeRecord { counts, gauge, census, .. }): (usize, &NodeRecord)| {
            let mut stats =
                counts.stats(self.name(node), |taken| gauge.get().map_or(0, |gauge| gauge(taken)));
            if let Some(census) = census.get() {
                census.amend(&mut stats);
            }
            stats
        };
        self.0.nodes.iter().enumerate().map(stats).collect()
    }

    fn inner(&self) -> impl Iterator<Item = &Self> {
        self.0.nodes.iter().filter_map(|node| node.inner.get())
    }

    /// How many events have been lost for this reason. An event counts once for each receiver.
    #[must_use]
    pub fn lost(&self, kind: LossKind) -> u64 {
        let inner: u64 = self.inner().map(|inner| inner.lost(kind)).sum();
        let losses = lock(&self.0.losses);
        losses.iter().filter(|(key, _)| key.1 == kind).map(|(_, (_, count))| count).sum::<u64>()
            + inner
    }

    /// Everything lost so far: outputs first, then by reactor in field order, and last within journaled wirings.
    #[must_use]
    pub fn losses(&self) -> Vec<Loss> {
        let losses = lock(&self.0.losses).clone();
        let describe = |((node, kind, _), (event, count)): (LossKey, (&TypeName, u64))| Loss {
            reactor: node.map(|node| self.name(node).to_owned()),
            event: event.to_string(),
            kind,
            count,
        };
        losses.into_iter().map(describe).chain(self.inner().flat_map(Self::losses)).collect()
    }

    /// A number that grows with each failure, and with each event that a reactor loses.
    #[cfg(feature = "nats")]
    pub(crate) fn mishaps(&self) -> u64 {
        let lost = |node: &NodeRecord| node.counts.unhandled.get() + node.counts.dropped.get();
        let all = self.inner().chain([self]).flat_map(|monitor| &monitor.0.nodes);
        self.failure_count() + all.map(lost).sum::<u64>()
    }

    /// Whether both are of one wiring.
    #[cfg(feature = "nats")]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[cfg(any(feature = "nats", feature = "journal"))]
    #[inline]
    pub(crate) fn failure_count(&self) -> u64 {
        self.0.failure_count.load(Ordering::Relaxed)
    }

    pub(crate) fn handled(&self) -> u64 {
        self.0.nodes.iter().map(|node| node.counts.handled.get()).sum()
    }

    /// How many events `node` has queued, and one more if it is at work.
    pub(crate) fn load(&self, node: usize) -> u64 {
        let NodeRecord { counts, gauge, settled, .. } = &self.0.nodes[node];
        let queued = gauge.get().map_or(0, |gauge| gauge(counts.taken()));
        queued + u64::from(settled.load(Ordering::Relaxed) != counts.handled.get())
    }

    /// `node` has no handler under way.
    #[inline]
    pub(crate) fn settle(&self, node: usize) {
        let NodeRecord { counts, settled, .. } = &self.0.nodes[node];
        settled.store(counts.handled.get(), Ordering::Relaxed);
    }

    pub(crate) fn name(&self, node: usize) -> &str {
        self.0.outer.get().map_or(&self.0.nodes[node].name, |(_, names)| &names[node])
    }

    pub(crate) fn full(&self, node: usize) -> Full {
        Full::Reactor(self.0.nodes[node].name.clone(), self.0.nodes.len() > 1)
    }

    /// Gives the monitor a way to see the mailbox of `node`, and returns that node's counts.
    pub(crate) fn watch(&self, node: usize, gauge: Gauge) -> Arc<CachePadded<Counts>> {
        self.0.nodes[node].gauge.get_or_init(|| gauge);
        self.0.nodes[node].counts.clone()
    }

    /// Has the counts of `node` include those of its entities, and returns its name.
    pub(crate) fn watch_entities(&self, node: usize, census: Arc<Census>) -> &str {
        self.0.nodes[node].census.get_or_init(|| census);
        self.name(node)
    }

    #[cold]
    pub(crate) fn lose(
        &self,
        node: Option<usize>,
        event: &'static TypeName,
        kind: LossKind,
        count: usize,
    ) {
        if let Some(node) = node {
            let counts = &self.0.nodes[node].counts;
            (if kind == LossKind::Unhandled { &counts.unhandled } else { &counts.dropped })
                .add(count as u64);
        }
        if count > 0 {
            let mut losses = lock(&self.0.losses);
            losses.entry((node, kind, event.id)).or_insert((event, 0)).1 += count as u64;
        }
    }

    /// Records an event for a reactor that has ended. Unless it failed, that is a failure itself.
    pub(crate) fn unhandled(&self, node: usize, event: &'static TypeName) {
        self.lose(Some(node), event, LossKind::Unhandled, 1);
        let late = || Failure::new(self.name(node), Stage::Event(event), Cause::AlreadyStopped);
        self.0.failure.get_or_init(late);
    }

    /// Records `fault`, and the event that it happened in. If it is fatal, `shut_down` is given, and is
    /// called before an asker is told.
    pub(crate) fn fail(&self, node: usize, fault: Fault, shut_down: Option<&dyn Fn()>) {
        if let Stage::Event(event) = fault.stage {
            self.lose(Some(node), event, LossKind::Unhandled, 1);
        }
        let position =
            Some(self.0.position.load(Ordering::Relaxed)).filter(|&position| position > 0);
        fault.report_at(self.name(node), position, |failure| {
            self.0.remember(failure, shut_down.is_some());
            if let Some(shut_down) = shut_down {
                shut_down();
            }
        });
    }

    /// Records that `node`, among others, has not stopped in time. Also returns how many events are queued.
    pub(crate) fn overdue(&self, node: usize) -> (Failure, u64) {
        let left = self.stats().iter().map(|reactor| reactor.queued).sum();
        let failure = Failure::new(self.name(node), Stage::Other, Cause::TimedOut);
        self.0.failure.get_or_init(|| failure.clone());
        (failure, left)
    }

    /// Records that the mailbox of `node` did not take `event`. Returns the sender's fault, if it
    /// is one.
    #[cold]
    pub(crate) fn reject(
        &self,
        node: usize,
        event: &'static TypeName,
        rejection: Rejection,
    ) -> Option<Box<Fault>> {
        match rejection {
            Rejection::Overflow => self.lose(Some(node), event, LossKind::Dropped, 1),
            Rejection::Closed => self.unhandled(node, event),
            Rejection::FeedbackLimit(limit) => {
                self.lose(Some(node), event, LossKind::Unhandled, 1);
                return Some(Fault::new(Stage::Sending(event), Cause::FeedbackLimit(limit)));
            }
        }
        None
    }

    /// Records that the `Clone`, `Hash` or `Drop` of an event has panicked on its way. That is the sender's fault.
    #[cold]
    #[expect(clippy::unnecessary_box_returns, reason = "a fault is always boxed")]
    pub(crate) fn fail_sending(
        &self,
        sender: Option<usize>,
        event: &'static TypeName,
        panic: Box<dyn Any + Send>,
    ) -> Box<Fault> {
        self.lose(sender, event, LossKind::Unhandled, 1);
        Fault::new(Stage::Sending(event), Cause::from_payload(panic))
    }

    pub(crate) fn conclude<W>(&self, states: Option<W>) -> Result<W, ShutdownError<W>> {
        ShutdownError::check(states, self.failure(), self.lost(LossKind::Unhandled))
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut monitor = formatter.debug_struct("Monitor");
        monitor.field("failure", &self.failure()).field("losses", &self.losses()).finish()
    }
}

//! The record of what a wiring is doing, and of what has gone wrong in it.

#[cfg(feature = "metrics")]
mod depths;
mod diagnosis;
mod loss;
#[cfg(feature = "journal")]
mod nesting;
#[cfg(feature = "status")]
mod parts;
mod shape;
#[cfg(feature = "timings")]
mod timings;

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use crossbeam_utils::CachePadded;

pub use self::diagnosis::Diagnosis;
pub use self::loss::{Loss, LossKind};
pub(crate) use self::shape::Runner;
pub(super) use self::shape::Shape;
#[cfg(feature = "timings")]
pub use self::timings::Timing;
use super::ShutdownError;
use super::error::Full;
use super::layout::Layout;
use crate::event::name::{Id, TypeName};
use crate::reactor::activity::WaitSlot;
use crate::reactor::counts::{Census, Counts};
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::mailbox::Rejection;
use crate::reactor::timing::Probe;
use crate::reactor::{Failure, ReactorStats, StopReason};
use crate::support::lock::lock;
use crate::support::stopwatch;

/// A live view of a wiring: its counts, what each reactor is doing, its failures, and every event that it did not handle.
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
    shape: Shape,
    nodes: Box<[NodeRecord]>,
    /// A handler has begun the shutdown.
    is_stopped_by_handler: AtomicBool,
    #[cfg(feature = "metrics")]
    refresher: depths::Refresher,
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
    activity: CachePadded<Activity>,
    failures: AtomicU64,
    #[cfg(feature = "metrics")]
    depth: depths::Depth,
}

#[derive(Default)]
struct Activity {
    wait: WaitSlot,
    /// If it is the first node of a task: when that last got the thread or new mail, by [`stopwatch::millis`].
    /// Its time slice keeps that close to the start of the present job, which would cost too much to note.
    turn: AtomicU64,
    /// For readers: how many events it had handled when one first found it with mail and no turn, and when that was.
    unserved: Mutex<Option<(u64, u64)>>,
}

type LossKey = (Option<usize>, LossKind, Id);

/// The report of a shutdown that was not waited for to its end.
#[derive(Clone)]
pub(crate) struct Overdue {
    pub(crate) failure: Failure,
    /// How many events were queued.
    pub(crate) left: u64,
    pub(crate) diagnosis: Option<Box<Diagnosis>>,
}

impl NodeRecord {
    fn queued(&self) -> u64 {
        self.gauge.get().map_or(0, |gauge| gauge(self.counts.taken()))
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
    pub(crate) fn new(layout: &Layout, runner: Runner) -> Self {
        let (shape, mut nodes) = (Shape::new(layout, runner), Vec::new());
        for (id, node) in shape.nodes.iter().enumerate() {
            let name = layout.name(id);
            let counts = Counts::new(name, Probe::new(name, node.spec));
            // A journaled wiring learns its path when it joins the one around it.
            if matches!(runner, Runner::Spawned | Runner::Inline) {
                counts.field.set(name);
            }
            let (gauge, census, inner, settled, activity, failures) = Default::default();
            nodes.push(NodeRecord {
                name: name.into(),
                counts: Arc::new(counts.into()),
                gauge,
                census,
                inner,
                settled,
                activity,
                failures,
                #[cfg(feature = "metrics")]
                depth: depths::Depth::new(name),
            });
        }
        let (failure, recent, failure_count, losses, outer, position) = Default::default();
        Self(Arc::new(Record {
            shape,
            nodes: nodes.into(),
            is_stopped_by_handler: AtomicBool::new(false),
            #[cfg(feature = "metrics")]
            refresher: depths::Refresher::default(),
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
        let node @ NodeRecord { counts, settled, .. } = &self.0.nodes[node];
        node.queued() + u64::from(settled.load(Ordering::Relaxed) != counts.handled.get())
    }

    /// The task whose first node is `leader` has got the thread, or new mail.
    #[inline]
    pub(crate) fn note_turn(&self, leader: usize) {
        if let Some(node) = self.0.nodes.get(leader) {
            node.activity.turn.store(stopwatch::millis(), Ordering::Relaxed);
        }
        #[cfg(feature = "metrics")]
        self.keep_depths_fresh();
    }

    /// When that last happened to the task of `node`, or else 0.
    pub(crate) fn turn(&self, node: usize) -> u64 {
        self.0.nodes[self.0.shape.nodes[node].leader].activity.turn.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn wait_slot(&self, node: usize) -> &WaitSlot {
        &self.0.nodes[node].activity.wait
    }

    pub(crate) fn note_stop_by_handler(&self) {
        self.0.is_stopped_by_handler.store(true, Ordering::Relaxed);
    }

    pub(crate) fn stop_reason(&self) -> StopReason {
        match self.failure() {
            Some(failure) => StopReason::Failure(failure),
            None if self.0.is_stopped_by_handler.load(Ordering::Relaxed) => StopReason::Handler,
            None => StopReason::Shutdown,
        }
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
        self.counts(node)
    }

    pub(crate) fn counts(&self, node: usize) -> Arc<CachePadded<Counts>> {
        self.0.nodes[node].counts.clone()
    }

    /// Has the counts of `node` include those of its entities, and returns its name.
    pub(crate) fn watch_entities(&self, node: usize, census: Arc<Census>) -> &str {
        self.0.nodes[node].counts.probe.share_with(&census.counts.probe);
        census.counts.field.set(self.name(node));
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
        self.0.nodes[node].failures.fetch_add(1, Ordering::Relaxed);
        let position =
            Some(self.0.position.load(Ordering::Relaxed)).filter(|&position| position > 0);
        fault.report_at(self.name(node), position, |failure| {
            self.0.remember(failure, shut_down.is_some());
            if let Some(shut_down) = shut_down {
                shut_down();
            }
        });
    }

    /// Records that `node`, among others, has not stopped in time.
    pub(crate) fn overdue(&self, node: usize) -> Overdue {
        let diagnosis = self.why_stuck();
        let (node, diagnosis) = (diagnosis.blame(node), Some(Box::new(diagnosis)));
        let left = self.stats().iter().map(|reactor| reactor.queued).sum();
        let failure = Failure::new(self.name(node), Stage::Other, Cause::TimedOut);
        self.0.failure.get_or_init(|| failure.clone());
        Overdue { failure, left, diagnosis }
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

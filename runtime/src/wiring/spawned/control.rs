//! Shutting a spawned wiring down.
//!
//! No task is in charge. Once inputs are refused, whoever leaves the wiring quiet tells the next
//! field to stop, and whoever does so after the last field declares the end.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use futures::future::AbortHandle;

use super::progress::Progress;
use crate::future::{Completer, Promise};
use crate::reactor::Failure;
use crate::reactor::mailbox::{Activity, Gate};
use crate::support::lock::lock;
use crate::sync::CancelToken;
use crate::wiring::layout::Layout;
use crate::wiring::outputs::Outputs;
use crate::wiring::{Monitor, ShutdownError, Wiring};

pub(super) struct Control {
    pub(super) layout: Layout,
    /// The mailbox of each node.
    pub(super) gates: Box<[Arc<dyn Gate>]>,
    pub(super) progress: Box<[Progress]>,
    pub(super) outputs: Outputs,
    pub(super) monitor: Monitor,
    pub(super) activity: Arc<Activity>,
    /// How many fields have been told to stop.
    stopped: AtomicUsize,
    /// The state of each node that has ended.
    states: Mutex<Vec<Option<Box<dyn Any + Send>>>>,
    pub(super) closing: CancelToken,
    pub(super) ended: Completer<(), Failure>,
    /// What drops the task of each node.
    aborts: Box<[AbortHandle]>,
}

impl Control {
    pub(super) fn new<W: Wiring>(
        layout: Layout,
        activity: Arc<Activity>,
        gates: Vec<Arc<dyn Gate>>,
        aborts: Vec<AbortHandle>,
    ) -> Self {
        let monitor = Monitor::new(layout.names());
        Self {
            layout,
            states: Mutex::new(gates.iter().map(|_| None).collect()),
            progress: gates.iter().map(|_| Progress::default()).collect(),
            gates: gates.into(),
            outputs: Outputs::new::<W>(&monitor),
            monitor,
            activity,
            stopped: AtomicUsize::new(0),
            closing: CancelToken::new(),
            ended: Promise::pending().0,
            aborts: aborts.into(),
        }
    }

    /// Refuses new inputs. When this returns they are refused, whichever call came first.
    pub(super) fn begin_shutdown(&self) {
        let first = self.activity.begin_closing();
        self.gates.iter().for_each(|gate| gate.refuse_inputs());
        if first {
            self.leave();
            self.closing.cancel();
        }
    }

    /// Leaves the activity, and takes the shutdown a step further if that leaves the wiring quiet.
    #[inline]
    pub(super) fn leave(&self) {
        if self.activity.leave() {
            self.stop_next();
        }
    }

    #[cold]
    fn stop_next(&self) {
        loop {
            let next = self.stopped.fetch_add(1, Ordering::AcqRel);
            let Some(nodes) = self.layout.stop_order.get(next) else {
                self.outputs.end();
                self.ended.complete_with(self.monitor.failure().map_or(Ok(()), Err));
                return;
            };
            // Entered so that one shard's end does not look like quiet before the next is told.
            self.activity.enter();
            self.gates[nodes.clone()].iter().for_each(|gate| gate.stop());
            if !self.activity.leave() {
                return;
            }
        }
    }

    pub(super) fn hand_back(&self, node: usize, state: Box<dyn Any + Send>) {
        lock(&self.states)[node] = Some(state);
    }

    /// Reports what is left, and has every task dropped as soon as it is between two polls.
    pub(super) fn give_up<W>(&self) -> ShutdownError<W> {
        let states = lock(&self.states);
        let nodes = self.layout.stop_order.iter().cloned().flatten();
        let running = nodes.filter(|node| matches!(states.get(*node), Some(None)));
        // Those upstream may only be waiting for the last one that is awake.
        let culprit = running.max_by_key(|node| !self.gates[*node].is_asleep()).unwrap_or_default();
        drop(states);
        let error = self.monitor.overdue(culprit);
        self.aborts.iter().for_each(AbortHandle::abort);
        error
    }

    /// Waits for the end, and takes the states.
    pub(super) async fn finish<W: Wiring>(&self) -> Result<W, ShutdownError<W>> {
        let _reported_below = self.ended.promise().await;
        let mut states = std::mem::take(&mut *lock(&self.states));
        self.monitor.conclude(self.layout.restore(|node| Some(states.get_mut(node)?.take()?)))
    }
}

//! Shutting a spawned wiring down.
//!
//! No task is in charge, and none reports anything until the shutdown begins. From then on each says
//! how it stands at the end of each poll, and counts as busy again from the moment that it is woken.
//! Whoever leaves them all quiet makes the next move of the [`Drain`].
//!
//! The nodes of a `together` wiring make those moves among themselves, and count as busy until they end.
//! The first node's order stands for them all, and `Stop` says only that no more inputs can come.

use std::any::Any;
use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::task::{Wake, Waker};

use crossbeam_utils::CachePadded;

use super::presence::Presence;
use super::progress::Progress;
use super::senders::Senders;
use crate::executor::Host;
use crate::future::{Completer, Promise};
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::reactor::mailbox::{Gate, Mailbox};
use crate::reactor::task::is_polling;
use crate::reactor::trace::Envelope;
use crate::reactor::{Failure, Reactor};
use crate::support::lock::lock;
use crate::sync::CancelToken;
use crate::wiring::drain::{Drain, Move};
use crate::wiring::layout::Layout;
use crate::wiring::monitor::Gauge;
use crate::wiring::outputs::Outputs;
use crate::wiring::{Monitor, ShutdownError, Wiring};

const ENDED: Standing = Standing::Quiet { is_blocked: false, owes_reply: false };

pub(super) struct Control {
    pub(super) layout: Layout,
    pub(super) nodes: Box<[NodeControl]>,
    pub(super) outputs: Outputs,
    pub(super) monitor: Monitor,
    pub(super) host: Host,
    pub(super) senders: Senders,
    is_together: bool,
    /// Whether any node has an urgent handler.
    pub(super) has_urgent: bool,
    /// If the nodes share a task: the one to blame if a shutdown is overdue now.
    pub(super) suspect: Arc<CachePadded<AtomicUsize>>,
    /// Each `Sender` that has yet to be closed, by its address.
    presences: Mutex<BTreeMap<usize, Arc<Presence>>>,
    tally: Mutex<Tally>,
    pub(super) closing: CancelToken,
    pub(super) ended: Completer<(), Failure>,
}

pub(super) struct NodeControl {
    pub(super) gate: Arc<dyn Gate>,
    pub(super) progress: Progress,
    pub(super) order: Arc<SharedOrder>,
}

/// An `Order` that only rises.
#[derive(Default)]
pub(super) struct SharedOrder(AtomicU8);

impl SharedOrder {
    #[inline]
    pub(super) fn get(&self) -> Order {
        let order = self.0.load(Acquire);
        if order == 0 {
            return Order::Run;
        }
        std::hint::cold_path();
        match order {
            1 => Order::Drain,
            2 => Order::Stop,
            _ => Order::Abort,
        }
    }
}

struct Tally {
    nodes: Box<[NodeTally]>,
    /// How many nodes are busy, and one more until the last sender from outside has left.
    busy: usize,
    drain: Drain,
}

#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
struct NodeTally {
    standing: Standing,
    /// It has been woken since its poll began, so how it stands at the end is out of date.
    is_woken: bool,
    /// It has not said how it stands since its poll began.
    is_running: bool,
    must_give_up_replies: bool,
    has_ended: bool,
    waker: Option<Arc<Waker>>,
    state: Option<Box<dyn Any + Send>>,
}

impl Tally {
    fn set(&mut self, node: usize, standing: Standing) {
        let before = mem::replace(&mut self.nodes[node].standing, standing);
        self.busy += usize::from(standing == Standing::Busy);
        self.busy -= usize::from(before == Standing::Busy);
    }

    /// Counts `node` as busy, and returns what wakes it.
    fn rouse(&mut self, node: usize) -> Option<Arc<Waker>> {
        if !self.nodes[node].has_ended {
            self.set(node, Standing::Busy);
            self.nodes[node].is_woken = true;
        }
        self.nodes[node].waker.clone()
    }
}

/// The waker of a node during the shutdown.
struct Rouse(Weak<Control>, usize);

impl Wake for Rouse {
    fn wake(self: Arc<Self>) {
        let waker = self.0.upgrade().and_then(|control| lock(&control.tally).rouse(self.1));
        if let Some(waker) = waker {
            waker.wake_by_ref();
        }
    }
}

impl Control {
    pub(super) fn new<W: Wiring>(layout: Layout, gates: Vec<Arc<dyn Gate>>, host: Host) -> Self {
        let monitor = Monitor::new(layout.names());
        let new_tally = |_| NodeTally {
            standing: Standing::Busy,
            is_woken: false,
            is_running: true,
            must_give_up_replies: false,
            has_ended: false,
            waker: None,
            state: None,
        };
        let nodes = gates.iter().map(new_tally).collect();
        let tally = Mutex::new(Tally { nodes, busy: gates.len() + 1, drain: Drain::default() });
        let new_node =
            |gate| NodeControl { gate, progress: Progress::default(), order: Arc::default() };
        Self {
            has_urgent: gates.iter().any(|gate| gate.urgent_gate().is_some()),
            layout,
            nodes: gates.into_iter().map(new_node).collect(),
            outputs: Outputs::new::<W>(&monitor, host.clone(), None),
            monitor,
            host,
            senders: Senders::new(),
            is_together: W::GRAPH.declaration.together,
            suspect: Arc::default(),
            presences: Mutex::default(),
            tally,
            closing: CancelToken::new(),
            ended: Promise::pending().0,
        }
    }

    pub(super) fn mailbox<R: Reactor>(&self, node: usize) -> Arc<Mailbox<Envelope<R::Input>>> {
        let gate: Arc<dyn Any + Send + Sync> = self.nodes[node].gate.clone();
        gate.downcast().expect("the mailbox of that reactor")
    }

    pub(super) fn gauge(&self, node: usize) -> Gauge {
        let gate = Arc::downgrade(&self.nodes[node].gate);
        Box::new(move |taken| gate.upgrade().map_or(0, |gate| gate.len(taken)))
    }

    /// Refuses new inputs. When this returns they are refused, whichever call came first.
    pub(super) fn begin_shutdown(&self) {
        let first = self.senders.begin_closing();
        let mut presences = lock(&self.presences);
        let idle = Presence::close(mem::take(&mut *presences).values().map(|presence| &**presence));
        drop(presences);
        self.nodes.iter().for_each(|node| node.gate.refuse_inputs());
        (0..idle).for_each(|_| self.sender_leaves());
        if first {
            self.tell(lock(&self.tally), 0..self.nodes.len(), Order::Drain);
            self.sender_leaves();
            self.closing.cancel();
        }
    }

    pub(super) fn add_sender(&self) -> Arc<Presence> {
        let mut presences = lock(&self.presences);
        let is_counted = self.senders.try_enter();
        let presence = Arc::new(Presence::new(is_counted));
        if is_counted {
            presences.insert(Arc::as_ptr(&presence).addr(), presence.clone());
        }
        presence
    }

    pub(super) fn remove_sender(&self, presence: &Arc<Presence>) {
        lock(&self.presences).remove(&Arc::as_ptr(presence).addr());
        if presence.uncount() {
            self.sender_leaves();
        }
    }

    #[cold]
    pub(super) fn sender_leaves(&self) {
        if self.senders.leave() {
            let mut tally = lock(&self.tally);
            tally.busy -= 1;
            if self.is_together && tally.busy > 0 {
                self.tell(tally, 0..1, Order::Stop);
            } else {
                self.go_on(tally);
            }
        }
    }

    /// Sets how the task of `node` is woken. It must look at its order after this.
    pub(super) fn register(&self, node: usize, waker: Arc<Waker>) {
        let _dropped_unlocked = lock(&self.tally).nodes[node].waker.replace(waker);
    }

    pub(super) fn rouser(self: &Arc<Self>, node: usize) -> Waker {
        Arc::new(Rouse(Arc::downgrade(self), node)).into()
    }

    /// Returns whether `node` must give up its late replies to other reactors.
    pub(super) fn begin_poll(&self, node: usize) -> bool {
        let mut tally = lock(&self.tally);
        tally.set(node, Standing::Busy);
        (tally.nodes[node].is_woken, tally.nodes[node].is_running) = (false, true);
        mem::take(&mut tally.nodes[node].must_give_up_replies)
    }

    pub(super) fn end_poll(&self, node: usize, standing: Standing) {
        let mut tally = lock(&self.tally);
        tally.nodes[node].is_running = false;
        if !tally.nodes[node].is_woken {
            tally.set(node, standing);
            self.go_on(tally);
        }
    }

    pub(super) fn is_another_running(&self, own: usize) -> bool {
        let is_running =
            |(id, node): (usize, &NodeTally)| id != own && node.is_running && !node.has_ended;
        lock(&self.tally).nodes.iter().enumerate().any(is_running)
    }

    pub(super) fn hand_back(&self, node: usize, state: Box<dyn Any + Send>) {
        let mut tally = lock(&self.tally);
        tally.set(node, ENDED);
        let node = &mut tally.nodes[node];
        (node.state, node.has_ended) = (Some(state), true);
        let _dropped_unlocked = node.waker.take();
        self.go_on(tally);
    }

    /// Unlocks, and makes the next move if the wiring is quiet.
    fn go_on(&self, mut tally: MutexGuard<'_, Tally>) {
        while tally.busy == 0 {
            let Tally { nodes, drain, .. } = &mut *tally;
            match drain.next(&self.layout, |node| nodes[node].standing) {
                Some(Move::Stop(field))
                    if nodes[field.clone()].iter().all(|node| node.has_ended) => {}
                Some(Move::Stop(field)) => return self.tell(tally, field, Order::Stop),
                Some(Move::GiveUpReplies(node)) => {
                    nodes[node].must_give_up_replies = true;
                    return self.tell(tally, node..node + 1, Order::Drain);
                }
                Some(Move::End) => {
                    drop(tally);
                    self.outputs.end();
                    self.ended.complete_with(self.monitor.failure().map_or(Ok(()), Err));
                    return;
                }
                None => return,
            }
        }
    }

    /// Unlocks, and wakes `nodes` with an order.
    fn tell(&self, mut tally: MutexGuard<'_, Tally>, nodes: std::ops::Range<usize>, order: Order) {
        let rouse = |node: usize| {
            self.nodes[node].order.0.fetch_max(order as u8, AcqRel);
            tally.rouse(node)
        };
        let wakers: Vec<_> = nodes.filter_map(rouse).collect();
        drop(tally);
        wakers.iter().for_each(|waker| waker.wake_by_ref());
    }

    /// Reports what is left, and has every task end before its next job. Does nothing if all have ended.
    pub(super) fn give_up(&self) -> Option<(Failure, u64)> {
        let tally = lock(&self.tally);
        let running = self.layout.flow_order.iter().filter(|node| !tally.nodes[**node].has_ended);
        // Those upstream may only be waiting for the last one that is busy.
        let culprit = running.max_by_key(|node| match tally.nodes[**node].standing {
            Standing::Busy => (true, !self.nodes[**node].gate.is_asleep()),
            Standing::Quiet { is_blocked, .. } => (false, is_blocked),
        })?;
        let culprit = if self.is_together { self.suspect.load(Relaxed) } else { *culprit };
        let overdue = self.monitor.overdue(culprit);
        self.tell(tally, 0..self.nodes.len(), Order::Abort);
        Some(overdue)
    }

    /// As `finish`, unless `give_up` has cut the shutdown short with this report.
    pub(super) async fn finish_unless<W: Wiring>(
        &self,
        overdue: Option<(Failure, u64)>,
    ) -> Result<W, ShutdownError<W>> {
        match overdue {
            Some(overdue) => Err(ShutdownError::unfinished(overdue)),
            None => self.finish().await,
        }
    }

    /// Waits until `node` has finished the mail that it has now. Never completes if it ends first.
    pub(super) async fn catch_up_with(&self, node: usize) {
        let NodeControl { gate, progress, .. } = &self.nodes[node];
        if !self.is_together && gate.is_asleep() {
            return;
        }
        let reached = progress.watch(gate.mark());
        let waker = lock(&self.tally).nodes[node].waker.clone();
        if let Some(waker) = waker {
            waker.wake_by_ref();
        }
        let _dropped_when_reached = reached.await;
    }

    /// Whether `node` cannot run while the calling thread blocks.
    pub(super) fn needs_this_thread(&self, node: &NodeControl) -> bool {
        let first_of_task = if self.is_together { &self.nodes[0] } else { node };
        is_polling(&*first_of_task.gate) || self.host.needs_this_thread()
    }

    /// Waits for the end, and takes the states.
    pub(super) async fn finish<W: Wiring>(&self) -> Result<W, ShutdownError<W>> {
        let _reported_below = self.ended.promise().await;
        let mut states: Vec<_> =
            lock(&self.tally).nodes.iter_mut().map(|node| node.state.take()).collect();
        self.monitor.conclude(self.layout.restore(|node| Some(states[node].take()?)))
    }
}

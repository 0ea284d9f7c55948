//! Shutting a spawned wiring down.
//!
//! No task is in charge, and none reports anything until the shutdown begins. From then on each says
//! how it stands at the end of each poll, and counts as busy again from the moment that it is woken.
//! Whoever leaves them all quiet makes the next move of the [`Drain`].
//!
//! A task of several nodes speaks for each of them, and a wake makes them all busy.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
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
use crate::wiring::monitor::{Gauge, Overdue, Runner};
use crate::wiring::outputs::Outputs;
use crate::wiring::{Monitor, ShutdownError, Wiring};

const ENDED: Standing = Standing::Quiet { is_blocked: false, owes_reply: false };

pub(super) struct Control {
    pub(super) layout: Arc<Layout>,
    pub(super) nodes: Box<[NodeControl]>,
    pub(super) outputs: Outputs,
    pub(super) monitor: Monitor,
    pub(super) host: Host,
    pub(super) senders: Senders,
    /// Whether any node has an urgent handler.
    pub(super) has_urgent: bool,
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
    /// The first node of its task.
    pub(super) leader: usize,
    /// If that is a `together` wiring: the node to blame if a shutdown is overdue now.
    pub(super) suspect: Option<Arc<CachePadded<AtomicUsize>>>,
    /// The one node that all its mail comes from, if a lane may stand in for its mailbox.
    pub(super) sole_sender: Option<usize>,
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

    fn raise(&self, order: Order) {
        self.0.fetch_max(order as u8, AcqRel);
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

/// The waker of a task of several nodes during the shutdown, and the one that it stands in for.
struct RouseAll(Weak<Control>, Box<[usize]>, Waker);

impl Wake for RouseAll {
    fn wake(self: Arc<Self>) {
        if let Some(control) = self.0.upgrade() {
            let mut tally = lock(&control.tally);
            self.1.iter().for_each(|node| drop(tally.rouse(*node)));
        }
        self.2.wake_by_ref();
    }
}

impl Control {
    pub(super) fn new<W: Wiring>(
        layout: Arc<Layout>,
        gates: Vec<Arc<dyn Gate>>,
        host: Host,
    ) -> Self {
        let monitor = Monitor::new(&layout, Runner::Spawned);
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
        let (mut nodes, mut tasks) = (Vec::<NodeControl>::new(), HashMap::new());
        for (id, (gate, sole_sender)) in gates.into_iter().zip(layout.sole_senders()).enumerate() {
            let shared = layout.shared_task(id).map(|task| {
                tasks
                    .entry(task)
                    .or_insert_with(|| (id, Arc::new(AtomicUsize::new(id).into())))
                    .clone()
            });
            let (leader, suspect) =
                shared.map_or((id, None), |(leader, suspect)| (leader, Some(suspect)));
            let (progress, order) = Default::default();
            nodes.push(NodeControl { gate, progress, order, leader, suspect, sole_sender });
        }
        Self {
            has_urgent: nodes.iter().any(|node| node.gate.urgent_gate().is_some()),
            nodes: nodes.into(),
            outputs: Outputs::new::<W>(layout.output_bounds, &monitor, host.clone(), None),
            layout,
            monitor,
            host,
            senders: Senders::new(),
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

    /// The nodes of the task whose first is `leader`.
    pub(super) fn members(&self, leader: usize) -> impl Iterator<Item = usize> {
        (leader..self.nodes.len()).filter(move |node| self.nodes[*node].leader == leader)
    }

    pub(super) fn gauge(&self, node: usize) -> Gauge {
        let gate = Arc::downgrade(&self.nodes[node].gate);
        Box::new(move |taken| gate.upgrade().map_or(0, |gate| gate.len(taken)))
    }

    /// Refuses new inputs, and ends timers. Both hold when this returns, whichever call came first.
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
        } else {
            // The first call may be held up on another thread. It will wake the tasks.
            self.nodes.iter().for_each(|node| node.order.raise(Order::Drain));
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
            self.go_on(tally);
        }
    }

    /// Sets how the task of `node` is woken. It must look at its order after this.
    pub(super) fn register(&self, node: usize, waker: Arc<Waker>) {
        let _dropped_unlocked = lock(&self.tally).nodes[node].waker.replace(waker);
    }

    pub(super) fn rouser(self: &Arc<Self>, node: usize) -> Waker {
        Arc::new(Rouse(Arc::downgrade(self), node)).into()
    }

    pub(super) fn group_rouser(self: &Arc<Self>, leader: usize, task: Waker) -> Waker {
        Arc::new(RouseAll(Arc::downgrade(self), self.members(leader).collect(), task)).into()
    }

    /// Returns whether `node` must give up its late replies to other reactors.
    pub(super) fn begin_poll(&self, node: usize) -> bool {
        let mut tally = lock(&self.tally);
        tally.set(node, Standing::Busy);
        (tally.nodes[node].is_woken, tally.nodes[node].is_running) = (false, true);
        mem::take(&mut tally.nodes[node].must_give_up_replies)
    }

    /// Says how the nodes of one task stand. Returns `false` if one has been woken since the poll began.
    pub(super) fn end_poll(&self, standings: &[(usize, Standing)]) -> bool {
        let mut tally = lock(&self.tally);
        standings.iter().for_each(|(node, _)| tally.nodes[*node].is_running = false);
        if standings.iter().any(|(node, _)| tally.nodes[*node].is_woken) {
            return false;
        }
        standings.iter().for_each(|(node, standing)| tally.set(*node, *standing));
        self.go_on(tally);
        true
    }

    /// Whether a node is running that is not of the task whose first is `leader`.
    pub(super) fn is_another_running(&self, leader: usize) -> bool {
        let is_running = |(control, node): (&NodeControl, &NodeTally)| {
            control.leader != leader && node.is_running && !node.has_ended
        };
        self.nodes.iter().zip(&lock(&self.tally).nodes).any(is_running)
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
            self.nodes[node].order.raise(order);
            tally.rouse(node)
        };
        let wakers: Vec<_> = nodes.filter_map(rouse).collect();
        drop(tally);
        wakers.iter().for_each(|waker| waker.wake_by_ref());
    }

    /// Reports what is left, and has every task end before its next job. Does nothing if all have ended.
    pub(super) fn give_up(&self) -> Option<Overdue> {
        let tally = lock(&self.tally);
        let running = self.layout.flow_order.iter().filter(|node| !tally.nodes[**node].has_ended);
        // Those upstream may only be waiting for the last one that is busy.
        let culprit = running.max_by_key(|node| match tally.nodes[**node].standing {
            Standing::Busy => (true, !self.nodes[**node].gate.is_asleep()),
            Standing::Quiet { is_blocked, .. } => (false, is_blocked),
        })?;
        let culprit =
            self.nodes[*culprit].suspect.as_ref().map_or(*culprit, |node| node.load(Relaxed));
        let overdue = self.monitor.overdue(culprit);
        self.tell(tally, 0..self.nodes.len(), Order::Abort);
        Some(overdue)
    }

    /// As `finish`, unless `give_up` has cut the shutdown short with this report.
    pub(super) async fn finish_unless<W: Wiring>(
        &self,
        overdue: Option<Overdue>,
    ) -> Result<W, ShutdownError<W>> {
        match overdue {
            Some(overdue) => Err(ShutdownError::unfinished(overdue)),
            None => self.finish().await,
        }
    }

    /// Waits until `node` has finished the mail that it has now. Never completes if it ends first.
    pub(super) async fn catch_up_with(&self, node: usize) {
        let NodeControl { gate, progress, suspect, .. } = &self.nodes[node];
        if suspect.is_none() && !self.layout.spec(node).holds_mail() && gate.is_asleep() {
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
        is_polling(&*self.nodes[node.leader].gate) || self.host.needs_this_thread()
    }

    /// Waits for the end, and takes the states.
    pub(super) async fn finish<W: Wiring>(&self) -> Result<W, ShutdownError<W>> {
        let _reported_below = self.ended.promise().await;
        let mut states: Vec<_> =
            lock(&self.tally).nodes.iter_mut().map(|node| node.state.take()).collect();
        self.monitor.conclude(self.layout.restore(|node| Some(states[node].take()?)))
    }
}

//! The placement of a group that is a task, and the doors at which inputs may be waiting.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::door::Entrance;
use crate::event::Event;
use crate::executor::TimeSlice;
use crate::reactor::Reactor;
use crate::reactor::driver::OrderWatch;
use crate::reactor::instance::Movable;
use crate::reactor::life::Order;
use crate::reactor::mailbox::{Mailbox, Rejection};
use crate::reactor::trace::{Envelope, is_urgent};
use crate::wiring::group::{Placement, Scheduler};
use crate::wiring::outputs::PendingSend;
use crate::wiring::spawned::control::{Control, SharedOrder};

/// Whether the task looks at a door. A neighbour may refill the door or put its mailbox to sleep in any
/// state. What always holds is that an event at a door that is `Asleep` has a wake-up on its way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DoorState {
    /// An input wakes the task.
    Asleep,
    /// It is among the `awake`, and has been found empty this many times in a row.
    Awake(u8),
    /// Its node is waiting, and could take no input.
    Stalled,
}

pub(in crate::wiring) struct Together {
    pub(super) control: Arc<Control>,
    /// Its first node, and the order of that, which shows when a shutdown begins and is given up.
    pub(super) leader: usize,
    pub(super) order: Arc<SharedOrder>,
    /// The node to blame if a shutdown is overdue now.
    pub(super) suspect: Arc<CachePadded<AtomicUsize>>,
    /// One event may be many jobs here, and should still leave the ticker asleep.
    pub(super) slice: TimeSlice<32>,
    pub(super) must_yield: Cell<bool>,
    pub(super) doors: Box<[Cell<DoorState>]>,
    pub(super) awake: RefCell<VecDeque<usize>>,
    /// The nodes that are to run their batch hooks after the present turn.
    pub(super) deferred: RefCell<Vec<usize>>,
}

impl Together {
    pub(super) fn new(control: Arc<Control>, leader: usize) -> Self {
        let nodes = control.nodes.len();
        Self {
            leader,
            order: control.nodes[leader].order.clone(),
            suspect: control.nodes[leader].suspect.clone().unwrap_or_default(),
            slice: TimeSlice::new(),
            must_yield: Cell::new(false),
            doors: vec![Cell::new(DoorState::Awake(0)); nodes].into(),
            awake: RefCell::new(control.members(leader).collect()),
            deferred: RefCell::default(),
            control,
        }
    }

    /// Has the task look at the door of `id`, if that is in the state `from`.
    pub(super) fn wake_door(&self, id: usize, from: DoorState) {
        if self.doors[id].get() == from {
            self.doors[id].set(DoorState::Awake(0));
            self.awake.borrow_mut().push_back(id);
        }
    }

    #[inline]
    pub(super) fn is_slice_over(&self) -> bool {
        self.must_yield.get() || self.slice.is_over()
    }
}

impl Placement for Together {
    const IS_TASK: bool = true;

    type Slot<R: Reactor> = Movable<R>;
    type Door<R: Reactor> = Entrance<R::Input>;

    #[inline]
    fn enter<T>(_: &Scheduler, code: impl FnOnce() -> T) -> T {
        code()
    }

    #[inline]
    fn order(&self, _: &Scheduler) -> Order {
        match self.order.get() {
            Order::Stop => Order::Drain,
            order => order,
        }
    }

    fn watch_order(&self, id: usize) -> Option<OrderWatch> {
        let order = self.control.nodes[id].order.clone();
        Some(Box::new(move || order.get()))
    }

    fn shut_down(&self, scheduler: &Scheduler) {
        scheduler.close();
        self.control.begin_shutdown();
    }

    #[inline]
    fn begin_job(&self, id: usize) {
        self.suspect.store(id, Relaxed);
    }

    #[inline]
    fn has_time(&self) -> bool {
        self.slice.count_job();
        !self.slice.is_over()
    }

    fn end_slice(&self) {
        self.must_yield.set(true);
    }

    fn defer(&self, id: usize) {
        self.deferred.borrow_mut().push(id);
    }

    fn goes_on(&self, id: usize) {
        self.wake_door(id, DoorState::Stalled);
    }

    fn send_away<R: Reactor, E: Event>(
        &self,
        id: usize,
        item: &mut Option<Envelope<R::Input>>,
        is_feedback: bool,
    ) -> Result<Option<PendingSend>, Rejection> {
        let gate = &self.control.nodes[id].gate;
        let mailbox: &Mailbox<_> =
            (&**gate as &dyn Any).downcast_ref().expect("the mailbox of that reactor");
        if const { is_urgent::<R, E>() } {
            let is_over = mailbox.urgent().push_urgent(item, is_feedback)?;
            Ok(is_over.then(|| PendingSend::new(mailbox.urgent().clone(), None)))
        } else if is_feedback {
            mailbox.push_feedback(item).map(|()| None)
        } else {
            Ok(mailbox.push(item)?.then(|| PendingSend::new(gate.clone(), None)))
        }
    }

    fn is_another_running(&self) -> bool {
        self.control.is_another_running(self.leader)
    }
}

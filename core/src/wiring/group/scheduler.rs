//! Whose turn it is in a group, and what is held back.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use super::urgent::UrgentTurns;
use crate::event::name::TypeName;
use crate::reactor::agenda::Scope;
use crate::reactor::budget::Budget;
use crate::support::queue::{Queue, Trim};
use crate::support::random::SplitMix;
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::Clock;
use crate::wiring::Monitor;
use crate::wiring::layout::Layout;
use crate::wiring::outputs::{Outputs, PendingSend};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::wiring) enum Turn {
    /// The node handles its next event.
    Mail,
    /// The node goes on with what it was waiting in, or does one job that is not mail.
    Resume,
    /// A mailbox that the node has overfilled has made room.
    Room,
    /// The node has an urgent event.
    Urgent,
}

/// The number of the group's own wake-up. Those of the nodes begin at 0, then come those of their doors, and
/// then those for their urgent events.
const OWN: u64 = u64::MAX;
/// The bit of `obstacles` by which no receiver is called at once, whether or not a turn is queued.
const NO_CALLS: usize = 1 << (usize::BITS - 1);
/// The bit that is set from when an urgent turn is queued until a look finds none.
const URGENT: usize = NO_CALLS >> 1;

/// In a task nothing is seeded, held back, overfull or overdue here, and the budget is never spent.
pub(crate) struct Scheduler {
    pub(in crate::wiring) layout: Arc<Layout>,
    /// The nodes that the group has, in order.
    pub(in crate::wiring) members: Box<[usize]>,
    /// The shards that have been chosen for the input that is being sent.
    pub(in crate::wiring) picks: Cell<u64>,
    pub(in crate::wiring) outputs: Outputs,
    pub(in crate::wiring) monitor: Monitor,
    pub(in crate::wiring) clock: Clock,
    pub(super) spare_clock: Cell<Option<Clock>>,
    pub(super) wakeups: Wakeups,
    /// Wakes the thread, and no node.
    own: Wakeup,
    turns: RefCell<Queue<(Turn, usize)>>,
    /// Made for the first node that has an urgent handler.
    urgent: OnceCell<Box<UrgentTurns>>,
    /// How many turns are queued, with [`NO_CALLS`] and [`URGENT`]. A hop reads only this and `wakeups`.
    obstacles: Cell<usize>,
    /// Only in seeded mode.
    random: Option<SplitMix>,
    pub(super) runs: Cell<u64>,
    /// Spent by the reactors' own events.
    pub(super) budget: Budget,
    /// No turn is queued, and nothing is held back, overfull, closing or left to chance.
    is_calm: Cell<bool>,
    /// A node has something to do that has been put off until the next run.
    pub(super) has_held_back: Cell<bool>,
    /// The subscriptions that hold more than their capacity. Their readers may be on this thread, so
    /// nobody waits for them. Instead, all that could add to them without end is held back.
    overfull: RefCell<Vec<PendingSend>>,
    /// A caller waits for a reply, which feedback may lead to.
    pub(in crate::wiring) is_asked: Cell<bool>,
    /// That caller has waited in vain for a reader, and so may be the only one.
    pub(in crate::wiring) is_unbounded: Cell<bool>,
    /// The monitor of an inline wiring has been handed out, or has gauges to keep up.
    pub(in crate::wiring) is_watched: Cell<bool>,
    is_oversize: Cell<bool>,
    is_closing: Cell<bool>,
    pub(super) deadline: Cell<Option<Instant>>,
}

impl Scheduler {
    pub(in crate::wiring) fn new(
        (layout, members): (Arc<Layout>, Box<[usize]>),
        monitor: Monitor,
        outputs: Outputs,
        clock: Clock,
        wakeups: Wakeups,
        seed: Option<u64>,
    ) -> Self {
        Self {
            outputs,
            own: wakeups.add(OWN),
            layout,
            members,
            picks: Cell::new(0),
            monitor,
            clock,
            spare_clock: Cell::new(None),
            wakeups,
            turns: RefCell::default(),
            urgent: OnceCell::new(),
            obstacles: Cell::new(NO_CALLS),
            random: seed.map(SplitMix::new),
            runs: Cell::new(0),
            budget: Budget::new(),
            is_calm: Cell::new(false),
            has_held_back: Cell::new(false),
            overfull: RefCell::default(),
            is_asked: Cell::new(false),
            is_unbounded: Cell::new(false),
            is_watched: Cell::new(cfg!(feature = "metrics")),
            is_oversize: Cell::new(false),
            is_closing: Cell::new(false),
            deadline: Cell::new(None),
        }
    }

    /// For an inline wiring, whose calls are too short to read a clock for nobody.
    #[inline]
    pub(in crate::wiring) fn note_turn_if_watched(&self) {
        if self.is_watched.get() {
            std::hint::cold_path();
            self.monitor.note_turn(0);
        }
    }

    /// Ends a wait of this thread.
    pub(in crate::wiring) const fn waker(&self) -> &Waker {
        self.own.waker()
    }

    pub(in crate::wiring) fn door_wakeup(&self, id: usize) -> Wakeup {
        self.wakeups.add((self.layout.len() + id) as u64)
    }

    pub(super) fn urgent_wakeup(&self, id: usize) -> Wakeup {
        self.urgent.get_or_init(Box::default);
        self.wakeups.add((2 * self.layout.len() + id) as u64)
    }

    pub(super) fn schedule_urgent(&self, id: usize) {
        self.is_calm.set(false);
        self.obstacles.update(|count| (count + 1) | URGENT);
        self.urgent.get_or_init(Box::default).push(id);
    }

    #[inline]
    pub(in crate::wiring) fn may_have_urgent_turn(&self) -> bool {
        self.urgent.get().is_some_and(|urgent| !urgent.is_empty() || self.is_woken())
    }

    /// Has any wake-up of the group wake `task`.
    pub(in crate::wiring) fn listen(&mut self, task: &Waker) {
        self.wakeups.listen(task);
    }

    /// As `listen`, for a task that is shutting down. Each wake must have made it busy when that returns.
    pub(in crate::wiring) fn listen_to_every_wake(&mut self, task: &Waker) {
        self.wakeups.listen(task);
        self.wakeups.pass_on_every_wake();
    }

    /// A call of an inline wiring begins, or a poll of a task.
    pub(in crate::wiring) fn begin_run(&self) {
        self.runs.update(|count| count + 1);
        self.budget.renew();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn schedule(&self, turn: Turn, id: usize) {
        self.is_calm.set(false);
        self.obstacles.update(|count| count + 1);
        self.turns.borrow_mut().push((turn, id));
    }

    /// `None` if there is none, or if chance or the deadline leaves the rest. First, `hear` is given each
    /// door that has been woken, and `None` if `waker` has.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::wiring) fn next_turn(
        &self,
        mut hear: impl FnMut(Option<usize>),
    ) -> Option<(Turn, usize)> {
        if self.wakeups.any() {
            self.hear_wakeups(&mut hear);
        }
        let turn = if self.obstacles.get() < URGENT {
            self.turns.borrow_mut().pop()
        } else {
            self.choose_turn()
        }?;
        self.obstacles.update(|count| count - 1);
        Some(turn)
    }

    fn hear_wakeups(&self, hear: &mut dyn FnMut(Option<usize>)) {
        while let Some(id) = self.wakeups.pop() {
            match usize::try_from(id).ok().filter(|_| id != OWN) {
                Some(id) if id < self.layout.len() => self.schedule(Turn::Resume, id),
                Some(id) if id >= 2 * self.layout.len() => {
                    self.schedule_urgent(id - 2 * self.layout.len());
                }
                Some(door) => hear(Some(door - self.layout.len())),
                None => {
                    self.own.rearm();
                    hear(None);
                }
            }
        }
    }

    #[inline]
    pub(in crate::wiring) const fn queued(&self) -> usize {
        self.obstacles.get() & !(NO_CALLS | URGENT)
    }

    fn choose_turn(&self) -> Option<(Turn, usize)> {
        if self.is_overdue() || self.draw(3) == Some(0) {
            return None;
        }
        let mut turns = self.turns.borrow_mut();
        if let Some(urgent) = self.urgent.get() {
            if let Some(id) = urgent.pop(!turns.is_empty()) {
                return Some((Turn::Urgent, id));
            } else if urgent.is_empty() {
                self.obstacles.update(|count| count & !URGENT);
            }
        }
        match self.draw(turns.len()) {
            Some(chosen) => turns.swap_remove(chosen),
            None => turns.pop(),
        }
    }

    /// Whether a run has left turns for later, or a node has been woken that has none yet.
    #[inline]
    pub(in crate::wiring) fn has_turns(&self) -> bool {
        self.queued() > 0 || self.wakeups.any()
    }

    #[inline]
    pub(in crate::wiring) fn is_woken(&self) -> bool {
        self.wakeups.any()
    }

    /// Whether a further run would find something to do that the last one has held back.
    pub(in crate::wiring) fn can_go_on(&self) -> bool {
        (self.budget.is_spent() && !self.is_closing())
            || (self.has_held_back.get() && self.overfull_output().is_none())
    }

    /// Whether an input may go straight to a receiver that is at rest.
    #[inline]
    pub(in crate::wiring) fn is_calm(&self) -> bool {
        self.is_calm.get() && !self.wakeups.any()
    }

    /// Whether a reactor's event may go straight to a receiver that is at rest.
    #[inline]
    pub(super) fn may_call(&self) -> bool {
        (self.obstacles.get() | usize::from(self.wakeups.any())) == 0
    }

    /// Notes, at the end of a run, which short cuts are open.
    pub(in crate::wiring) fn review(&self, is_trimming: bool) {
        if !self.is_seeded() && !self.is_closing() {
            self.obstacles.update(|count| count & !NO_CALLS);
        }
        let is_troubled =
            is_trimming || self.has_held_back.get() || self.overfull_output().is_some();
        self.is_calm.set(self.may_call() && !is_troubled);
    }

    /// What may run now, besides mail.
    #[inline]
    pub(super) fn scope(&self) -> Scope {
        if self.budget.is_spent() && !self.is_closing() {
            Scope::Nothing
        } else if self.overfull_output().is_some() {
            Scope::Work
        } else {
            Scope::Everything
        }
    }

    #[inline]
    pub(super) fn holds_back_feedback(&self) -> bool {
        self.overfull_output().is_some() && !self.is_asked.get()
    }

    /// Leaves the rest to the next run.
    pub(super) fn hold_back(&self) {
        self.has_held_back.set(true);
        self.is_calm.set(false);
    }

    pub(in crate::wiring) fn note_oversize(&self) {
        self.is_oversize.set(true);
        self.is_calm.set(false);
    }

    /// Whether a queue may have become oversize since this was last asked.
    pub(super) fn take_oversize(&self) -> bool {
        self.is_oversize.take() || self.turns.borrow().is_oversize()
    }

    pub(super) fn trim(&self, trim: Trim) -> bool {
        self.turns.borrow_mut().trim(trim)
    }

    /// The event of a subscription that holds more than its capacity. This thread is woken when that
    /// has been read. During a shutdown there is no such bound.
    #[inline]
    pub(in crate::wiring) fn overfull_output(&self) -> Option<&'static TypeName> {
        let mut overfull = self.overfull.borrow_mut();
        if overfull.is_empty() || self.is_closing() || self.is_unbounded.get() {
            return None;
        }
        overfull.retain_mut(|send| send.poll(Some(self.waker())).is_pending());
        overfull.first()?.output
    }

    pub(in crate::wiring) fn bound_again(&self) {
        if self.is_unbounded.take() {
            self.is_calm.set(false);
        }
    }

    pub(super) fn note_overfull(&self, send: PendingSend) {
        self.is_calm.set(false);
        // Those that have been read meanwhile go first, so that this one is not taken for one of them.
        let mut overfull = self.overfull.borrow_mut();
        overfull.retain_mut(|send| send.poll(Some(self.waker())).is_pending());
        if !overfull.iter().any(|known| known.has_same_receiver(&send)) {
            overfull.push(send);
        }
    }

    pub(in crate::wiring) fn close(&self) {
        self.is_closing.set(true);
        self.is_calm.set(false);
        self.obstacles.update(|count| count | NO_CALLS);
    }

    #[inline]
    pub(in crate::wiring) const fn is_closing(&self) -> bool {
        self.is_closing.get()
    }

    #[inline]
    pub(in crate::wiring) fn is_overdue(&self) -> bool {
        self.deadline.get().is_some_and(|deadline| deadline <= Instant::now())
    }

    pub(super) const fn is_seeded(&self) -> bool {
        self.random.is_some()
    }

    /// A number below `bound`, or `None` without a seed.
    fn draw(&self, bound: usize) -> Option<usize> {
        (self.random.as_ref()?.next() % bound.max(1) as u64).try_into().ok()
    }
}

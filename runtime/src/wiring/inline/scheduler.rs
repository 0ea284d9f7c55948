//! Whose turn it is. Events are handled in the order in which they were sent, except that those of
//! a reactor that is waiting are put off until it goes on. With a seed, any turn may be next.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::Instant;

use super::Network;
use super::seat::{Seat, Status};
use super::wakeups::Wakeups;
use crate::future::{Completer, Promise};
use crate::reactor::Failure;
use crate::time::{Clock, Skipper};
use crate::wiring::layout::Layout;
use crate::wiring::outputs::Outputs;
use crate::wiring::{Monitor, Wiring};

#[derive(Clone, Copy)]
pub(super) enum Turn {
    /// The node handles its next event.
    Deliver(usize),
    /// The node goes on with what it was waiting in, or looks at its agenda.
    Resume(usize),
}

pub(super) struct Scheduler {
    pub(super) layout: Layout,
    pub(super) outputs: Outputs,
    pub(super) monitor: Monitor,
    pub(super) wakeups: Wakeups,
    pub(super) clock: Clock,
    pub(super) ended: Completer<(), Failure>,
    turns: RefCell<VecDeque<Turn>>,
    /// The state of the random numbers, in seeded mode.
    random: Option<Cell<u64>>,
    /// How many nodes are held.
    pub(super) held: Cell<usize>,
    /// Nothing is queued, held, due, overfull or closing, so an input may go straight to its handler.
    pub(super) calm: Cell<bool>,
    /// A node has an agenda.
    pub(super) restless: Cell<bool>,
    /// A subscription may hold more than its capacity.
    pub(super) crowded: Cell<bool>,
    pub(super) closing: Cell<bool>,
    /// The agendas have been told of the shutdown.
    wound_down: Cell<bool>,
    /// How many fields have been stopped.
    stopped: Cell<usize>,
}

impl Scheduler {
    pub(super) fn new<W: Wiring>(layout: Layout, seed: Option<u64>) -> Self {
        let monitor = Monitor::new(layout.names());
        let (turns, held, calm, restless, crowded, closing, wound_down, stopped) =
            Default::default();
        Self {
            outputs: Outputs::new::<W>(&monitor),
            layout,
            monitor,
            wakeups: Wakeups::new(),
            clock: Clock::manual(),
            ended: Promise::pending().0,
            turns,
            random: seed.map(Cell::new),
            held,
            calm,
            restless,
            crowded,
            closing,
            wound_down,
            stopped,
        }
    }

    #[inline]
    pub(super) fn schedule(&self, turn: Turn) {
        self.turns.borrow_mut().push_back(turn);
    }

    pub(super) fn nudge(&self, seat: &Seat) {
        if !seat.nudged.replace(true) {
            self.schedule(Turn::Resume(seat.id));
        }
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.crowded.set(self.crowded.get() && self.outputs.any_overfull());
        self.crowded.get()
    }

    /// A number below `bound`, by `SplitMix64`, or `None` without a seed.
    fn draw(&self, bound: usize) -> Option<usize> {
        let state = self.random.as_ref()?;
        state.update(|state| state.wrapping_add(0x9e37_79b9_7f4a_7c15));
        let mixed = (state.get() ^ state.get() >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound.max(1) as u64).try_into().ok()
    }

    #[inline]
    const fn hears_wakeups(&self) -> bool {
        self.held.get() > 0 || self.restless.get()
    }

    #[inline]
    fn next_turn(&self) -> Option<Turn> {
        if self.hears_wakeups()
            && let Some(node) = self.wakeups.pop()
        {
            self.schedule(Turn::Resume(node));
        }
        let mut turns = self.turns.borrow_mut();
        match self.draw(turns.len()) {
            Some(chosen) => turns.swap_remove_back(chosen),
            None => turns.pop_front(),
        }
    }

    fn has_turns(&self) -> bool {
        !self.turns.borrow().is_empty()
    }
}

impl<W: Wiring> Network<W> {
    /// Does all that can be done without waiting, for time or for something outside the wiring. In
    /// seeded mode it may leave turns for later.
    pub(super) fn run(&self) {
        let scheduler = &self.scheduler;
        if scheduler.restless.get() {
            self.nodes.iter().for_each(|node| node.seat().may_loop.set(true));
            self.nudge_all();
        }
        self.take_turns();
    }

    /// Whether `run` has left turns for later, or a node has been woken that has none yet.
    pub(super) fn has_turns(&self) -> bool {
        self.scheduler.has_turns()
            || (self.scheduler.hears_wakeups() && self.scheduler.wakeups.any())
    }

    /// Goes on with what `run` has begun.
    pub(super) fn take_turns(&self) {
        let scheduler = &self.scheduler;
        loop {
            while scheduler.draw(3) != Some(0)
                && let Some(turn) = scheduler.next_turn()
            {
                match turn {
                    Turn::Deliver(node) => self.nodes[node].deliver(self),
                    Turn::Resume(node) => {
                        self.nodes[node].seat().nudged.set(false);
                        self.nodes[node].resume(self);
                    }
                }
            }
            if !(scheduler.closing.get() && self.close_further()) {
                break;
            }
        }
        let troubled =
            scheduler.closing.get() || scheduler.crowded.get() || scheduler.restless.get();
        scheduler.calm.set(!troubled && scheduler.held.get() == 0 && scheduler.random.is_none());
    }

    /// Takes the next step of the shutdown. Returns whether it could.
    fn close_further(&self) -> bool {
        let scheduler = &self.scheduler;
        if !scheduler.wound_down.replace(true) {
            self.nudge_all();
            return true;
        }
        if scheduler.has_turns() {
            return true;
        }
        if self.is_waiting() || scheduler.ended.is_complete() {
            return false;
        }
        if let Some(nodes) = scheduler.layout.stop_order.get(scheduler.stopped.get()) {
            self.nodes[nodes.clone()].iter().for_each(|node| node.stop(self));
        } else {
            scheduler.outputs.end();
            scheduler.ended.complete_with(scheduler.monitor.failure().map_or(Ok(()), Err));
        }
        scheduler.stopped.update(|count| count + 1);
        true
    }

    fn nudge_all(&self) {
        let free = self
            .nodes
            .iter()
            .map(|node| node.seat())
            .filter(|seat| seat.status.get() == Status::Free);
        free.for_each(|seat| self.scheduler.nudge(seat));
    }

    /// Whether a node is in the middle of a job, or has background work.
    pub(super) fn is_waiting(&self) -> bool {
        self.scheduler.held.get() > 0 || self.nodes.iter().any(|node| node.outlook().0)
    }

    /// Whether a loop hook is ready for another round.
    pub(super) fn is_looping(&self) -> bool {
        self.nodes.iter().any(|node| node.seat().status.get() == Status::Free && node.outlook().1)
    }

    /// Runs until `done` gives a result, and lets time pass when nothing else can happen. `None` means
    /// that the clock has reached `deadline`.
    pub(super) fn run_until<T>(
        &self,
        deadline: Option<Instant>,
        mut done: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let Scheduler { clock, wakeups, .. } = &self.scheduler;
        let mut skipper = Skipper::new(clock, deadline);
        self.run();
        loop {
            if let Some(result) = done() {
                return Some(result);
            }
            if self.has_turns() {
                self.take_turns();
                continue;
            }
            let has_time = if self.is_looping() {
                skipper.spin()
            } else {
                skipper.pass_time(|| wakeups.any())
            };
            if !has_time {
                return None;
            }
            self.run();
        }
    }

    /// `sender` has one overfilled mailbox fewer to wait for.
    pub(super) fn forgive(&self, sender: usize) {
        let debts = &self.nodes[sender].seat().debts;
        debts.update(|count| count - 1);
        if debts.get() == 0 {
            self.scheduler.schedule(Turn::Resume(sender));
        }
    }
}

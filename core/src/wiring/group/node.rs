//! One reactor of a group, and what it does with a turn.

use std::cell::{Cell, RefCell, RefMut};
use std::hint::cold_path;
use std::mem::{self, ManuallyDrop};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::task::Context;

use crossbeam_utils::CachePadded;

use super::Group;
use super::mailbox::LocalMailbox;
use super::placement::{Door, Placement};
use super::route::{Last, Sending, is_callable};
use super::running::{Inputs, Running};
use super::scheduler::{Scheduler, Turn};
use super::urgent::UrgentInbox;
use crate::executor::is_budget_spent;
use crate::reactor::agenda::{MOST_MISSES, Scope};
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::driver::Driver;
use crate::reactor::failure::Fault;
use crate::reactor::instance::{Instance, Pause, Resting};
use crate::reactor::life::Order;
use crate::reactor::mailbox::Mailbox;
use crate::reactor::trace::{Envelope, Trace};
use crate::reactor::{Job, Reactor};
use crate::support::wakeups::Wakeup;
use crate::wiring::Wiring;
use crate::wiring::tree::{Select, Storage};

/// A group's [`Storage`].
pub(crate) struct Nodes<P>(P);

impl<P: Placement> Storage for Nodes<P> {
    const IS_TASK: bool = P::IS_TASK;

    type Node<R: Reactor> = Node<R, P>;
}

pub(crate) struct Node<R: Reactor, P: Placement> {
    /// Set while its next job is the next event that comes, and each event in its mailbox has a turn.
    resting: Cell<Option<Resting<R>>>,
    pub(super) counts: Arc<CachePadded<Counts>>,
    pub(super) sending: Sending,
    instance: RefCell<Instance<R, P::Slot<R>>>,
    pub(super) mailbox: LocalMailbox<Envelope<R::Input>>,
    pub(in crate::wiring) door: P::Door<R>,
    urgent: Option<Box<UrgentInbox<Envelope<R::Input>>>>,
    pub(super) wakeup: Wakeup,
    pub(super) order: Cell<Order>,
    /// Its last turn ended in [`Pause::Waiting`].
    pub(in crate::wiring) is_waiting: Cell<bool>,
    pub(super) has_ended: Cell<bool>,
    /// It has been called while it rested, and its instance has yet to hear of that.
    owes_batch_hook: Cell<bool>,
    /// Turns for mail in which it could take none.
    missed: Cell<usize>,
    /// The last run in which it had a turn, and in which its loop hook had a round.
    ran_in: Cell<u64>,
    pub(super) looped_in: Cell<Option<u64>>,
}

impl<R: Reactor, P: Placement> Node<R, P> {
    pub(in crate::wiring) fn new(
        id: usize,
        instance: Instance<R, P::Slot<R>>,
        (door, door_gauge): (P::Door<R>, impl Fn() -> u64 + Send + Sync + 'static),
        scheduler: &Scheduler,
    ) -> Self {
        let bounds = scheduler.layout.bounds(id);
        let mailbox = LocalMailbox::new(bounds);
        let urgent = const { R::SPEC.has_urgent() }.then(|| {
            let mailbox = door.urgent().unwrap_or_else(|| Arc::new(Mailbox::new(bounds)));
            Box::new(UrgentInbox { mailbox, wakeup: scheduler.urgent_wakeup(id) })
        });
        // A door's gauge counts its urgent events.
        let uncounted =
            urgent.as_ref().filter(|_| !P::IS_TASK).map(|urgent| Arc::downgrade(&urgent.mailbox));
        let door_gauge = move || {
            let urgent = uncounted.as_ref().and_then(Weak::upgrade);
            door_gauge() + urgent.map_or(0, |urgent| urgent.queued() as u64)
        };
        Self {
            resting: Cell::new(None),
            counts: scheduler.monitor.watch(id, mailbox.gauge(door_gauge)),
            sending: Sending::new::<R, P>(id, &scheduler.layout),
            instance: instance.into(),
            mailbox,
            door,
            urgent,
            wakeup: scheduler.wakeups.add(id as u64),
            order: Cell::new(Order::Run),
            is_waiting: Cell::new(false),
            has_ended: Cell::new(false),
            owes_batch_hook: Cell::new(false),
            missed: Cell::new(0),
            ran_in: Cell::new(0),
            looped_in: Cell::new(None),
        }
    }

    #[inline]
    pub(in crate::wiring) const fn id(&self) -> usize {
        self.sending.id
    }

    /// Whether it has mail that comes before anything at its door.
    #[inline]
    pub(in crate::wiring) fn has_older_mail(&self) -> bool {
        self.mailbox.len() > 0
    }

    #[inline]
    pub(super) fn urgent(&self) -> Option<&UrgentInbox<Envelope<R::Input>>> {
        if const { R::SPEC.has_urgent() } { self.urgent.as_deref() } else { None }
    }

    /// What `handle` needs, if it is at rest and no urgent event comes first.
    #[inline]
    pub(in crate::wiring) fn take_resting(&self) -> Option<Resting<R>> {
        if self.urgent().is_some_and(|urgent| !urgent.mailbox.is_asleep()) {
            return None;
        }
        self.resting.take()
    }

    #[inline]
    fn rest(&self, resting: Option<Resting<R>>) {
        mem::forget(self.resting.replace(resting));
    }

    /// Ends its rest.
    pub(super) fn wake(&self) -> RefMut<'_, Instance<R, P::Slot<R>>> {
        let mut instance = self.instance.borrow_mut();
        if let Some(resting) = self.resting.take() {
            instance.take_back(resting);
        }
        if R::SPEC.has_batch_end && self.owes_batch_hook.take() {
            instance.owe_batch_hook();
        }
        instance
    }

    /// For what leaves it as it is. `look` is also told whether it is at rest.
    pub(super) fn inspect<T>(
        &self,
        look: impl FnOnce(&mut Instance<R, P::Slot<R>>, bool) -> T,
    ) -> T {
        let mut instance = self.instance.borrow_mut();
        let Some(resting) = self.resting.take() else { return look(&mut instance, false) };
        instance.take_back(resting);
        let result = look(&mut instance, true);
        self.rest(instance.lend());
        result
    }

    /// Runs the handler of one event.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::wiring) fn handle<W: Wiring>(
        &self,
        resting: Resting<R>,
        envelope: Envelope<R::Input>,
        group: &Group<W, P>,
    ) {
        if const { size_of::<Envelope<R::Input>>() <= 2 * size_of::<usize>() } {
            return self.handle_in_registers(resting, envelope, group);
        }
        let job = &mut *const { ManuallyDrop::new(None) };
        let trace = envelope.open::<R>(job);
        self.handle_in_place(resting, job, trace, group);
    }

    /// The next hop can then be a tail call. Inlined into each other, later hops would seem too cold to the
    /// optimizer to have their handlers inlined.
    #[inline(never)]
    fn handle_in_registers<W: Wiring>(
        &self,
        resting: Resting<R>,
        envelope: Envelope<R::Input>,
        group: &Group<W, P>,
    ) {
        let job = &mut *const { ManuallyDrop::new(None) };
        let trace = envelope.open::<R>(job);
        self.hop(resting, job, trace, group);
    }

    /// Copying a larger event that has just been written would stall the processor.
    #[inline(never)]
    fn handle_in_place<W: Wiring>(
        &self,
        resting: Resting<R>,
        job: &mut Option<Job<R::Input>>,
        trace: Trace,
        group: &Group<W, P>,
    ) {
        self.hop(resting, job, trace, group);
    }

    /// The hot path. All else is out of line.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hop<W: Wiring>(
        &self,
        resting: Resting<R>,
        job: &mut Option<Job<R::Input>>,
        trace: Trace,
        group: &Group<W, P>,
    ) {
        let mut resting = ManuallyDrop::new(resting);
        group.placement.begin_job(self.id());
        if (R::SPEC.has_batch_end && !P::IS_TASK)
            || (R::SPEC.has_async && job.as_ref().is_some_and(R::is_async))
        {
            return self.begin_handler(ManuallyDrop::into_inner(resting), job, trace, group);
        }
        if R::SPEC.has_batch_end && !self.owes_batch_hook.replace(true) {
            group.placement.defer(self.id());
        }
        let (entered, output) = (trace.span.enter(), &mut *const { ManuallyDrop::new(None) });
        let counts: &Counts = &self.counts;
        let outcome = resting.run(job, &trace, &Running::new(self, group), counts);
        if outcome.is_err() || !resting.take_only_output(output) {
            cold_path();
            resting.end_job(counts);
            drop(entered);
            return self.finish_handler(ManuallyDrop::into_inner(resting), outcome, trace, group);
        }
        resting.end_job(counts);
        self.rest(Some(ManuallyDrop::into_inner(resting)));
        counts.probe.route::<R>(output, &mut Last { group, sender: self });
    }

    /// For a handler that is async, or has a batch hook after it.
    #[inline(never)]
    fn begin_handler<W: Wiring>(
        &self,
        resting: Resting<R>,
        job: &mut Option<Job<R::Input>>,
        trace: Trace,
        group: &Group<W, P>,
    ) {
        let mut running = Running::new(self, group);
        self.rest(Some(resting));
        let outcome =
            Fault::guard(|| self.wake().begin_lone(job, trace, &{ running }, &mut running));
        self.go_on(outcome.err(), group);
    }

    /// For one that has failed, or has done more than to send one event.
    #[inline(never)]
    fn finish_handler<W: Wiring>(
        &self,
        resting: Resting<R>,
        outcome: Outcome,
        trace: Trace,
        group: &Group<W, P>,
    ) {
        let mut instance = self.instance.borrow_mut();
        instance.take_back(resting);
        match Fault::guard(|| instance.finish_lone(outcome, trace, &mut Running::new(self, group)))
        {
            Ok(true) => self.rest(instance.lend()),
            other => {
                drop(instance);
                self.go_on(other.err(), group);
            }
        }
    }

    /// Leaves the rest of a handler's turn to its instance.
    #[inline(never)]
    pub(super) fn go_on<W: Wiring>(&self, fault: Option<Box<Fault>>, group: &Group<W, P>) {
        let mut running = Running { has_run: true, ..Running::new(self, group) };
        if let Some(fault) = fault {
            self.wake().recover(*fault, &mut running);
        }
        self.run(running);
    }

    #[inline]
    fn take_turn<W: Wiring>(&self, turn: Turn, group: &Group<W, P>) {
        let running = || Running { wants_mail: turn == Turn::Mail, ..Running::new(self, group) };
        if const { is_callable::<R>() && (P::IS_TASK || !R::SPEC.has_batch_end) }
            && running().queued(true) > 0
            && let Some(resting) = self.take_resting()
        {
            self.handle(resting, running().pop().expect("it was counted as queued"), group);
        } else {
            self.take_other_turn(turn, group);
        }
    }

    #[inline(never)]
    fn take_other_turn<W: Wiring>(&self, turn: Turn, group: &Group<W, P>) {
        let mut running = Running::new(self, group);
        match turn {
            Turn::Mail => running.wants_mail = true,
            Turn::Resume => self.wakeup.rearm(),
            Turn::Room => self.sending.has_room(),
            Turn::Urgent => {
                if let Some(urgent) = self.urgent() {
                    urgent.wakeup.rearm();
                }
            }
        }
        self.run(running);
    }

    /// Handles the batch at its door, for as long as nothing else needs the thread.
    pub(in crate::wiring) fn take_batch<W: Wiring>(&self, group: &Group<W, P>) {
        self.run(Running { inputs: Inputs::Batch, ..Running::new(self, group) });
    }

    #[inline(never)]
    fn run<W: Wiring>(&self, mut running: Running<'_, W, R, P>) {
        let (scheduler, mut instance) = (&running.group.scheduler, self.wake());
        if !running.wants_mail && !running.has_run {
            // Mail whose turn has passed, or is left to chance, must not wait behind a busy agenda.
            running.wants_mail =
                self.missed.get() > 0 || (scheduler.is_seeded() && self.mailbox.len() > 0);
            self.missed.update(|count| count.saturating_sub(1));
        }
        // While a handler waits, it has the agenda.
        if P::IS_TASK
            && running.inputs == Inputs::None
            && ((R::SPEC.has_agenda && self.is_waiting.get())
                || instance.is_looping()
                || instance.is_stirring(Scope::Everything, self.wakeup.waker()))
        {
            running.inputs = Inputs::One;
        }
        if !P::IS_TASK {
            instance.begin_turn();
        } else if self.ran_in.replace(scheduler.runs.get()) != scheduler.runs.get() {
            instance.begin_turn();
            instance.end_run();
        }
        let (own_events, mut link) = (self.counts.own.load(Relaxed), running);
        running.group.placement.begin_job(self.id());
        let pause =
            instance.run(&mut running, &mut link, &mut Context::from_waker(self.wakeup.waker()));
        if !P::IS_TASK {
            scheduler.budget.spend(self.counts.own.load(Relaxed) - own_events);
        }
        self.missed.update(|count| self.mailbox.len().min(count + usize::from(running.wants_mail)));
        self.pause(pause, &mut instance, running.group);
    }

    /// Arranges its next turn.
    #[inline(never)]
    fn pause<W: Wiring>(
        &self,
        pause: Pause,
        instance: &mut Instance<R, P::Slot<R>>,
        group: &Group<W, P>,
    ) {
        let (Group { scheduler, placement, .. }, waker) = (group, self.wakeup.waker());
        if instance.is_oversize() || self.door.is_oversize() {
            scheduler.note_oversize();
        }
        if P::IS_TASK && self.is_waiting.replace(pause == Pause::Waiting) && pause != Pause::Waiting
        {
            placement.goes_on(self.id());
            if self.mailbox.is_oversize() {
                scheduler.note_oversize();
            }
        }
        if P::IS_TASK && (R::SPEC.has_async || R::SPEC.has_agenda) && is_budget_spent() {
            placement.end_slice();
        }
        match pause {
            Pause::Waiting => return placement.note_waiting(),
            // At the deadline, the caller first reports what is left.
            Pause::Over if placement.order(scheduler) == Order::Abort => return,
            Pause::Over => {
                let mut running = Running::new(self, group);
                self.has_ended.set(true);
                return instance.end(&mut { running }, &mut running);
            }
            Pause::Yield | Pause::Idle => {}
        }
        if let Some(urgent) = self.urgent() {
            urgent.arrange_turn(self.id(), scheduler);
        }
        if self.mailbox.next_is_feedback() && scheduler.holds_back_feedback() {
            scheduler.hold_back();
        } else {
            (0..self.missed.take()).for_each(|_| scheduler.schedule(Turn::Mail, self.id()));
        }
        if instance.is_at_rest(waker) && self.order.get() == Order::Run {
            if self.missed.get() == 0 && !self.door.is_watched() {
                self.rest(instance.lend());
            }
        } else if pause == Pause::Yield {
            self.nudge(scheduler);
        } else if instance.is_stirring(scheduler.scope(), waker) {
            // It has polled its streams in vain, and one may be waking itself for ever.
            if P::IS_TASK {
                placement.end_slice();
            } else {
                scheduler.budget.spend(MOST_MISSES.into());
            }
            self.nudge(scheduler);
        } else if !P::IS_TASK
            && (instance.is_looping() || instance.is_stirring(Scope::Everything, waker))
        {
            scheduler.hold_back();
        }
    }

    pub(super) fn nudge(&self, scheduler: &Scheduler) {
        if self.wakeup.disarm() {
            scheduler.schedule(Turn::Resume, self.id());
        }
    }
}

/// Gives a node of a group its turn.
pub(super) struct TakeTurn<'a, W: Wiring, P: Placement>(
    pub(super) &'a Group<W, P>,
    pub(super) Turn,
);

impl<W: Wiring, P: Placement> Select<'_, Nodes<P>> for TakeTurn<'_, W, P> {
    type Output = ();

    #[inline]
    fn select<R: Reactor>(self, node: &Node<R, P>) {
        node.take_turn(self.1, self.0);
    }
}

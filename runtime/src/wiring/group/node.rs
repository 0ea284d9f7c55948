//! One reactor of a group, and what it does with a turn.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Context;

use crossbeam_utils::CachePadded;

use super::Group;
use super::mailbox::LocalMailbox;
use super::route::Enqueue;
use super::scheduler::{Scheduler, Turn};
use crate::event::name::TypeName;
use crate::executor::unconstrained;
use crate::reactor::agenda::{MOST_MISSES, Scope};
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::driver::{Driver, Link, Outlet};
use crate::reactor::failure::Fault;
use crate::reactor::instance::{Instance, Local, Pause, Standing};
use crate::reactor::life::Order;
use crate::reactor::mailbox::Bounds;
use crate::reactor::trace::{Envelope, Trace};
use crate::reactor::{Job, Reactor};
use crate::support::lock::guard;
use crate::support::queue::Trim;
use crate::support::wakeups::Wakeup;
use crate::wiring::tree::{Select, Storage};
use crate::wiring::{LossKind, Wiring};

/// A group's [`Storage`].
pub(in crate::wiring) enum Nodes {}

impl Storage for Nodes {
    type Node<R: Reactor> = Node<R>;
}

pub(in crate::wiring) struct Node<R: Reactor> {
    pub(super) id: usize,
    instance: RefCell<Instance<R, Local<R>>>,
    pub(super) mailbox: LocalMailbox<Envelope<R::Input>>,
    counts: Arc<CachePadded<Counts>>,
    wakeup: Wakeup,
    order: Cell<Order>,
    /// Its next job is the next event that comes. No such event comes while it is running.
    pub(super) is_at_rest: Cell<bool>,
    /// Turns for mail in which it could take none.
    missed: Cell<usize>,
    /// The run in which its loop hook last had a round.
    looped_in: Cell<Option<u64>>,
    /// How many mailboxes it has overfilled and waits for.
    pub(super) pending_sends: Cell<usize>,
}

impl<R: Reactor> Node<R> {
    pub(super) fn new(
        id: usize,
        bounds: Bounds,
        instance: Instance<R, Local<R>>,
        scheduler: &Scheduler,
    ) -> Self {
        let mailbox = LocalMailbox::new(bounds);
        Self {
            id,
            instance: instance.into(),
            counts: scheduler.monitor.watch(id, mailbox.gauge()),
            mailbox,
            wakeup: scheduler.wakeups.add(id as u64),
            order: Cell::new(Order::Run),
            is_at_rest: Cell::new(false),
            missed: Cell::new(0),
            looped_in: Cell::new(None),
            pending_sends: Cell::new(0),
        }
    }

    /// Whether `handle` may be called for an event that has not been queued.
    #[inline]
    pub(super) fn is_ready(&self) -> bool {
        self.is_at_rest.get() && self.mailbox.len() == 0
    }

    /// Runs the handler of an event that is a batch of its own, on a node that is at rest. `take` gives
    /// it, as [`Driver::take`] does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn handle<W: Wiring>(
        &self,
        take: impl FnOnce(&mut Option<Job<R::Input>>) -> Trace,
        group: &Group<W>,
    ) {
        // Not returned through the guard, which would copy it in pieces that stall the processor.
        let mut is_at_rest = Ok(false);
        let guarded = guard(|| {
            let job = &mut *const { ManuallyDrop::new(None) };
            let (trace, running) = (take(job), || Running::new(self, group, false));
            is_at_rest =
                self.instance.borrow_mut().run_lone(job, trace, &running(), &mut running());
        });
        match (guarded, is_at_rest) {
            (Ok(()), Ok(true)) => {}
            (Ok(()), other) => self.go_on(other.err(), group),
            (Err(panic), _) => self.go_on(Some(Fault::from_panic(&*panic)), group),
        }
    }

    #[inline(never)]
    fn go_on<W: Wiring>(&self, fault: Option<Box<Fault>>, group: &Group<W>) {
        let mut running = Running { has_run: true, ..Running::new(self, group, false) };
        if let Some(fault) = fault {
            self.instance.borrow_mut().recover(*fault, &mut running);
        }
        self.run(running);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_turn<W: Wiring>(&self, turn: Turn, group: &Group<W>) {
        let mut running = Running::new(self, group, turn == Turn::Mail);
        match turn {
            Turn::Mail
                if self.is_at_rest.get() && !R::SPEC.has_batch_end && running.queued(true) > 0 =>
            {
                return self.handle(|job| running.take(job), group);
            }
            Turn::Mail => {}
            Turn::Resume => self.wakeup.rearm(),
            Turn::Room => self.pending_sends.update(|count| count - 1),
        }
        self.run(running);
    }

    #[inline(never)]
    fn run<W: Wiring>(&self, mut running: Running<'_, W, R>) {
        self.is_at_rest.set(false);
        if !running.wants_mail && !running.has_run {
            // Mail whose turn has passed, or is left to chance, must not wait behind a busy agenda.
            let is_seeded = running.group.scheduler.is_seeded();
            running.wants_mail = self.missed.get() > 0 || (is_seeded && self.mailbox.len() > 0);
            self.missed.update(|count| count.saturating_sub(1));
        }
        let (mut instance, mut link) = (self.instance.borrow_mut(), running);
        let own_events = self.counts.own.load(Relaxed);
        instance.begin_turn();
        let pause =
            instance.run(&mut running, &mut link, &mut Context::from_waker(self.wakeup.waker()));
        running.group.scheduler.budget.spend(self.counts.own.load(Relaxed) - own_events);
        self.missed.update(|count| self.mailbox.len().min(count + usize::from(running.wants_mail)));
        self.pause(pause, &mut instance, running.group);
    }

    /// Arranges its next turn.
    #[inline(never)]
    fn pause<W: Wiring>(
        &self,
        pause: Pause,
        instance: &mut Instance<R, Local<R>>,
        group: &Group<W>,
    ) {
        let (scheduler, waker) = (&group.scheduler, self.wakeup.waker());
        if instance.is_oversize() {
            scheduler.note_oversize();
        }
        match pause {
            Pause::Waiting => return,
            // At the deadline, the caller first reports what is left.
            Pause::Over if scheduler.is_overdue() => return,
            Pause::Over => {
                let mut running = Running::new(self, group, false);
                return instance.end(&mut { running }, &mut running);
            }
            Pause::Yield | Pause::Idle => {}
        }
        if self.mailbox.next_is_feedback() && scheduler.holds_back_feedback() {
            scheduler.hold_back();
        } else {
            (0..self.missed.take()).for_each(|_| scheduler.schedule(Turn::Mail, self.id));
        }
        if instance.is_at_rest(waker) && self.order.get() == Order::Run {
            self.is_at_rest.set(true);
        } else if pause == Pause::Yield {
            self.nudge(scheduler);
        } else if instance.is_stirring(scheduler.scope(), waker) {
            // It has polled its streams in vain, and one may be waking itself for ever.
            scheduler.budget.spend(MOST_MISSES.into());
            self.nudge(scheduler);
        } else if instance.is_looping() || instance.is_stirring(Scope::Everything, waker) {
            scheduler.hold_back();
        }
    }

    fn nudge(&self, scheduler: &Scheduler) {
        if self.wakeup.disarm() {
            scheduler.schedule(Turn::Resume, self.id);
        }
    }
}

/// Gives a node of a group its turn.
pub(super) struct TakeTurn<'a, W: Wiring>(pub(super) &'a Group<W>, pub(super) Turn);

impl<W: Wiring> Select<'_, Nodes> for TakeTurn<'_, W> {
    type Output = ();

    #[inline]
    fn select<R: Reactor>(self, node: &Node<R>) {
        node.take_turn(self.1, self.0);
    }
}

/// A node during one turn.
struct Running<'a, W: Wiring, R: Reactor> {
    node: &'a Node<R>,
    group: &'a Group<W>,
    /// The turn is for mail, and lasts until it has taken an event. Any other lasts for one job.
    wants_mail: bool,
    has_run: bool,
}

impl<'a, W: Wiring, R: Reactor> Running<'a, W, R> {
    #[inline]
    const fn new(node: &'a Node<R>, group: &'a Group<W>, wants_mail: bool) -> Self {
        Self { node, group, wants_mail, has_run: false }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pop(&self) -> Option<Envelope<R::Input>> {
        self.node.mailbox.pop(|sender| self.group.scheduler.schedule(Turn::Room, sender))
    }
}

impl<W: Wiring, R: Reactor> Clone for Running<'_, W, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<W: Wiring, R: Reactor> Copy for Running<'_, W, R> {}

impl<W: Wiring, R: Reactor> Driver<R> for Running<'_, W, R> {
    #[inline]
    fn queued(&mut self, _: bool) -> usize {
        let mailbox = &self.node.mailbox;
        let is_held_back =
            || mailbox.next_is_feedback() && self.group.scheduler.holds_back_feedback();
        if self.wants_mail && !is_held_back() { mailbox.len() } else { 0 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take(&mut self, job: &mut Option<Job<R::Input>>) -> Trace {
        self.wants_mail = false;
        let Some(envelope) = self.pop() else { unreachable!("it was counted as queued") };
        envelope.open::<R>(job)
    }

    fn close(&mut self, left_over: impl FnMut(R::Input)) {
        self.node.mailbox.close();
        std::iter::from_fn(|| self.pop()).map(|envelope| envelope.input).for_each(left_over);
    }

    #[inline]
    fn count_job(&mut self) {
        self.has_run = true;
    }

    #[inline]
    fn may_go_on(&mut self) -> bool {
        !self.has_run || self.queued(true) > 0
    }

    #[inline]
    fn scope(&self) -> Scope {
        self.group.scheduler.scope()
    }

    fn take_loop(&mut self) -> bool {
        let run = Some(self.group.scheduler.runs.get());
        self.scope() == Scope::Everything && self.node.looped_in.replace(run) != run
    }

    #[inline]
    fn enter<T>(&self, code: impl FnOnce() -> T) -> T {
        self.group.scheduler.clock.enter(|| unconstrained(code))
    }
}

impl<W: Wiring, R: Reactor> Link<R> for Running<'_, W, R> {
    type Outlet = Self;

    #[inline]
    fn outlet(&mut self) -> &mut Self {
        self
    }

    #[inline]
    fn counts(&self) -> &Counts {
        &self.node.counts
    }

    #[inline]
    fn order(&self) -> Order {
        let scheduler = &self.group.scheduler;
        match scheduler.is_closing() {
            false => Order::Run,
            true if scheduler.is_overdue() => Order::Abort,
            true => self.node.order.get().max(Order::Drain),
        }
    }

    fn handled_by_all(&self) -> Option<u64> {
        Some(self.group.scheduler.monitor.handled())
    }

    fn shut_down(&mut self) {
        self.group.scheduler.close();
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        let shut_down = || self.group.scheduler.close();
        self.group.scheduler.monitor.fail(self.node.id, fault, is_fatal.then_some(&shut_down));
    }

    fn unhandled(&self, event: &'static TypeName) {
        self.group.scheduler.monitor.lose(Some(self.node.id), event, LossKind::Unhandled, 1);
    }

    fn left_over(&self, event: &'static TypeName) {
        self.group.scheduler.monitor.unhandled(self.node.id, event);
    }
}

impl<W: Wiring, R: Reactor> Outlet<R::Output> for Running<'_, W, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send(&mut self, output: &mut Option<R::Output>, is_last: bool) -> Outcome {
        let mut router =
            Enqueue::from_node(self.group, self.node.id, &self.node.pending_sends, is_last);
        R::route_output(output, &mut router);
        router.fault.map_or(Ok(()), Err)
    }

    #[inline]
    fn must_wait(&self) -> bool {
        self.node.pending_sends.get() > 0
    }
}

/// What a group does with a node outside its turns, whatever its reactor.
pub(super) trait Member<W: Wiring> {
    /// Gives it a turn for what it has held back.
    fn recall(&self, scheduler: &Scheduler);
    fn tell(&self, order: Order, scheduler: &Scheduler);
    fn standing(&self, group: &Group<W>) -> Standing;
    fn give_up_replies(&self);
    /// If an input cannot get in now: whether it is refused, or must wait.
    fn refuses_if_full(&self) -> Option<bool>;
    fn trim(&self, trim: Trim) -> bool;
    fn end(&self, group: &Group<W>);
    fn take_state(&self) -> Option<Box<dyn Any>>;
}

impl<W: Wiring, R: Reactor> Member<W> for Node<R> {
    fn recall(&self, scheduler: &Scheduler) {
        if !self.is_ready() {
            self.nudge(scheduler);
        }
    }

    fn tell(&self, order: Order, scheduler: &Scheduler) {
        self.order.set(order);
        self.is_at_rest.set(false);
        self.nudge(scheduler);
    }

    fn standing(&self, group: &Group<W>) -> Standing {
        self.instance.borrow().standing(&mut Running::new(self, group, false))
    }

    fn give_up_replies(&self) {
        self.instance.borrow_mut().give_up_replies();
    }

    fn refuses_if_full(&self) -> Option<bool> {
        let overflow = self.mailbox.bounds.overflow;
        (overflow.needs_room() && self.mailbox.is_full()).then_some(!overflow.waits())
    }

    fn trim(&self, trim: Trim) -> bool {
        self.mailbox.trim(trim) | self.instance.borrow_mut().trim(trim)
    }

    fn end(&self, group: &Group<W>) {
        self.is_at_rest.set(false);
        let mut running = Running::new(self, group, false);
        self.instance.borrow_mut().end(&mut { running }, &mut running);
    }

    fn take_state(&self) -> Option<Box<dyn Any>> {
        Some(Box::new(self.instance.borrow_mut().take_state()?))
    }
}

pub(super) struct AsMember<W>(pub(super) PhantomData<W>);

impl<'a, W: Wiring> Select<'a, Nodes> for AsMember<W> {
    type Output = &'a dyn Member<W>;

    fn select<R: Reactor>(self, node: &'a Node<R>) -> &'a dyn Member<W> {
        node
    }
}

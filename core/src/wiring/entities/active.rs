//! An entity that has something going on: an instance, its mail, and the driver and link of that instance.

use std::cell::Cell;
use std::collections::VecDeque;
use std::task::Context;
use std::time::Instant;

use super::report::Report;
use crate::event::name::TypeName;
use crate::reactor::activity::{ListedSlot, WaitSlot};
use crate::reactor::agenda::Scope;
use crate::reactor::call::Outcome;
use crate::reactor::counts::{Census, Counts};
use crate::reactor::driver::{Driver, Link, Outlet};
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::instance::{Instance, Movable, Pause};
use crate::reactor::life::Order;
use crate::reactor::spec::HandlerSpec;
use crate::reactor::trace::Trace;
use crate::reactor::{Cx, Job, Reactor, StopReason, Supervision};
use crate::support::wakeups::Wakeup;
use crate::time::Clock;

/// Enough for a start hook, an event, a batch hook and a stop hook.
const JOBS_IN_A_TURN: u8 = 4;
/// A queue that has been emptied keeps room for this many events.
const KEPT: usize = 16;

pub(super) struct Held<I> {
    pub(super) input: I,
    pub(super) handler: &'static HandlerSpec,
    pub(super) trace: Trace,
}

/// The events that wait for one entity.
pub(super) struct Mail<I> {
    queue: VecDeque<Held<I>>,
    /// How many of the first may not be overtaken: the one that has made the entity, and all up to the
    /// last urgent one.
    fixed: usize,
    /// The entity has not yet taken the event that has made it.
    pub(super) is_unopened: bool,
}

impl<I> Mail<I> {
    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn push(&mut self, held: Held<I>, may_overtake: bool) {
        if !held.handler.urgent {
            return self.queue.push_back(held);
        }
        let place = if may_overtake { self.fixed } else { self.queue.len() };
        self.queue.insert(place, held);
        self.fixed = place + 1;
    }

    /// Puts the event that has made the entity before all others.
    pub(super) fn begin_with(&mut self, held: Held<I>) {
        self.queue.push_front(held);
        self.fixed += 1;
        self.is_unopened = true;
    }

    pub(super) fn pop(&mut self) -> Option<Held<I>> {
        (self.fixed, self.is_unopened) = (self.fixed.saturating_sub(1), false);
        let held = self.queue.pop_front();
        if self.queue.is_empty() {
            self.queue.shrink_to(KEPT);
        }
        held
    }
}

/// What the host knows of an active entity. Each begins as `false`.
#[derive(Default)]
#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub(super) struct Marks {
    /// It has called `stop` or been idle for too long, and takes no more mail.
    pub(super) is_ending: Cell<bool>,
    /// Of those two, it was the second.
    pub(super) has_expired: bool,
    /// It waits for a handler or a restart, and will be woken.
    pub(super) is_waiting: bool,
    /// It has mail, or has not finished what it has taken.
    pub(super) is_behind: bool,
    /// Some of that mail has its key, so its idle time begins when it has caught up.
    pub(super) is_addressed: bool,
    /// It had background work or owed a late reply before its present async job, which hides both.
    pub(super) had_duties: bool,
    /// Its loop hook may have one round.
    pub(super) may_loop: bool,
    /// Which of the queues of turns it is in.
    pub(super) is_ready: bool,
    pub(super) is_held_back: bool,
    pub(super) is_looping: bool,
}

pub(super) struct Active<R: Reactor> {
    pub(super) instance: Instance<R, Movable<R>>,
    pub(super) mail: Mail<R::Input>,
    /// When each of its recent restarts began.
    pub(super) restarts: VecDeque<Instant>,
    pub(super) wakeup: Wakeup,
    pub(super) marks: Marks,
    /// Its place in the host's list of active entities.
    pub(super) place: usize,
    /// Made for its first wait.
    wait: Option<ListedSlot>,
}

/// What an entity has of its host during a turn.
pub(super) struct Surroundings<'a, R: Reactor> {
    pub(super) cx: &'a mut Cx<R::Output>,
    pub(super) reports: &'a mut Vec<Report>,
    pub(super) census: &'a Census,
    /// Why the whole wiring stops, if it does.
    pub(super) stop_reason: &'a StopReason,
    pub(super) order: Order,
    /// Whether `order` is out of date.
    pub(super) has_new_order: &'a dyn Fn() -> bool,
    pub(super) handled_by_all: &'a dyn Fn() -> Option<u64>,
}

impl<R: Reactor> Active<R> {
    pub(super) fn new(new_slot: fn() -> Box<Movable<R>>, wakeup: Wakeup) -> Self {
        let mail = Mail { queue: VecDeque::new(), fixed: 0, is_unopened: false };
        let (restarts, marks, place, wait) = Default::default();
        Self { instance: Instance::vacant(new_slot), mail, restarts, wakeup, marks, place, wait }
    }

    /// Recovers from `fault`, if there is one, and runs a few jobs. With `Order::Abort` it just ends.
    pub(super) fn take_turn(
        &mut self,
        scope: Scope,
        fault: Option<Box<Fault>>,
        policy: &mut Supervision<R>,
        host: Surroundings<'_, R>,
    ) -> Pause {
        let Self { instance, mail, restarts, wakeup, marks, wait, .. } = self;
        if R::SPEC.has_async && instance.state().is_some() {
            marks.had_duties = instance.has_duties();
        }
        let Marks { is_ending, has_expired, may_loop, .. } = marks;
        let (is_ending, clock) = (&*is_ending, host.cx.clock().clone());
        let is_aborted = host.order == Order::Abort;
        let has_new_order = host.has_new_order;
        let is_caught_up = &Cell::new(false);
        let driver = &mut Turn {
            mail,
            is_ending,
            is_caught_up,
            may_loop,
            has_new_order,
            scope,
            clock,
            jobs: 0,
        };
        let link = &mut ToHost {
            host,
            is_ending,
            has_expired: *has_expired,
            is_caught_up,
            wait,
            cut_short: Cell::new(None),
        };
        wakeup.rearm();
        instance.begin_turn();
        let pause = instance.under(policy, restarts, |instance| {
            if let Some(fault) = fault {
                instance.recover(*fault, link);
            }
            let task = &mut Context::from_waker(wakeup.waker());
            if is_aborted { Pause::Over } else { instance.run(driver, link, task) }
        });
        if pause == Pause::Over {
            instance.end(driver, link);
        }
        link.host.reports.extend(link.cut_short.take().map(Report::unhandled));
        marks.is_waiting = pause == Pause::Waiting;
        // One whose timers keep it busy may never end a turn between two batches.
        let is_done = is_caught_up.get() || (!marks.is_waiting && instance.is_between_batches());
        marks.is_behind &= mail.len() > 0 || !is_done;
        pause
    }
}

struct Turn<'a, I> {
    mail: &'a mut Mail<I>,
    is_ending: &'a Cell<bool>,
    /// It has finished all the mail that it has taken.
    is_caught_up: &'a Cell<bool>,
    may_loop: &'a mut bool,
    has_new_order: &'a dyn Fn() -> bool,
    scope: Scope,
    clock: Clock,
    jobs: u8,
}

impl<R: Reactor> Driver<R> for Turn<'_, R::Input> {
    // The event that has made it is its own even if its start hook stops it, or that would make one after another.
    fn queued(&mut self, _: bool) -> usize {
        if self.is_ending.get() { self.mail.is_unopened.into() } else { self.mail.len() }
    }

    fn has_urgent(&self) -> bool {
        !self.is_ending.get() && self.mail.queue.front().is_some_and(|held| held.handler.urgent)
    }

    fn take(&mut self, job: &mut Option<Job<R::Input>>) -> Trace {
        let Some(held) = self.mail.pop() else { unreachable!("it was counted as queued") };
        *job = Some(Job::Event(held.input));
        self.is_caught_up.set(false);
        held.trace
    }

    /// The host sees to what is left.
    fn close(&mut self, _: impl FnMut(R::Input)) {}

    fn count_job(&mut self) {
        self.jobs += 1;
    }

    fn may_go_on(&mut self) -> bool {
        self.jobs < JOBS_IN_A_TURN && !(self.has_new_order)()
    }

    fn scope(&self) -> Scope {
        self.scope
    }

    fn take_loop(&mut self) -> bool {
        self.scope == Scope::Everything && std::mem::take(self.may_loop)
    }

    fn enter<T>(&self, code: impl FnOnce() -> T) -> T {
        self.clock.enter(code)
    }
}

struct ToHost<'a, 'b, R: Reactor> {
    host: Surroundings<'a, R>,
    is_ending: &'b Cell<bool>,
    has_expired: bool,
    is_caught_up: &'b Cell<bool>,
    wait: &'b mut Option<ListedSlot>,
    /// The event of an async handler that a fault elsewhere has ended.
    cut_short: Cell<Option<&'static TypeName>>,
}

impl<R: Reactor> Link<R> for ToHost<'_, '_, R> {
    type Outlet = Self;

    const IS_ENTITY: bool = true;

    fn outlet(&mut self) -> &mut Self {
        self
    }

    fn counts(&self) -> &Counts {
        &self.host.census.counts
    }

    fn order(&self) -> Order {
        self.host.order.max(if self.is_ending.get() { Order::Stop } else { Order::Run })
    }

    fn shut_down(&mut self) {
        self.is_ending.set(true);
    }

    fn stop_reason(&self) -> StopReason {
        match self.is_ending.get() {
            true if self.has_expired => StopReason::Idle,
            true => StopReason::Handler,
            false => self.host.stop_reason.clone(),
        }
    }

    fn wait_slot(&mut self) -> Option<&WaitSlot> {
        Some(&self.wait.get_or_insert_with(|| self.host.census.waits.add()).slot)
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        self.host.reports.extend(self.cut_short.take().map(Report::unhandled));
        match (&fault.cause, fault.stage) {
            // The host reports that once for all.
            (Cause::Abandoned, Stage::Event(event)) => self.unhandled(event),
            (Cause::Abandoned, _) => {}
            _ => {
                // The caller of `shutdown` must hear that a state was not stopped in good order.
                let is_fatal = is_fatal && self.host.order == Order::Stop;
                self.host.reports.push(Report::Failed { fault: Box::new(fault), is_fatal });
            }
        }
    }

    fn unhandled(&self, event: &'static TypeName) {
        self.cut_short.set(Some(event));
    }

    fn caught_up(&self, _: &impl Driver<R>) {
        self.is_caught_up.set(true);
    }

    fn handled_by_all(&self) -> Option<u64> {
        (self.host.handled_by_all)()
    }
}

/// The host waits for room before its next job.
impl<R: Reactor> Outlet<R::Output> for ToHost<'_, '_, R> {
    fn send(&mut self, output: &mut Option<R::Output>, _: bool) -> Outcome {
        self.host.cx.pass_on(output);
        Ok(())
    }
}

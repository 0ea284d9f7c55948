//! What the instance of a journaled wiring's node asks of it.

use std::mem;
use std::task::{Context, Waker};
use std::time::Duration;

use futures::FutureExt;

use super::held::{Effect, Next};
use super::node::Released;
use super::{Live, NodeCx, Phase, Running, Snapshotter};
use crate::event::NoReply;
use crate::journal::boundary::{Input, JournalWiring, Output};
use crate::journal::format::What;
use crate::journal::inputs::HeldReply;
use crate::reactor::Job;
use crate::reactor::agenda::Scope;
use crate::reactor::host::{Host, Parent};
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::support::lock::guard;
use crate::time::{Sleep, later};
use crate::wiring::Monitor;

/// It takes on nothing new while this many bytes of records, or this many effects, wait for the store.
const MOST_BYTES: u64 = 4 << 20;
const MOST_EFFECTS: u64 = 1 << 16;
/// The most records that are no input, and the most effects, in one turn.
const RECORDS_A_TURN: usize = 32;
const EFFECTS_A_TURN: usize = 1024;
/// A batch that is this long does not wait for the end of the mail.
const LONGEST_BATCH: usize = 1 << 18;

impl<W: JournalWiring> Running<W> for Live<W> {
    #[inline]
    fn run(&mut self, job: &mut Option<Job<Input<W>>>, cx: &mut NodeCx<W>) {
        if let Some(Job::Event(_)) = job {
            self.census.counts.handled.bump();
            self.is_between_batches = false;
            self.take_input(job);
            let has_news = self.machine.wiring.wants_stop()
                || !(self.faults.is_empty() && self.lost.is_empty());
            if has_news || self.batch.len() >= LONGEST_BATCH || self.is_full() {
                self.flush(cx);
            }
            return;
        }
        match job.take() {
            Some(Job::Loop) => {
                self.read_clock();
                self.record_plain(What::Resume, 0, |_| ());
            }
            Some(Job::Stop) => {
                self.read_clock();
                if self.phase == Phase::Running {
                    self.phase = Phase::Stopping(0);
                }
            }
            _ => {}
        }
        self.is_between_batches = true;
        self.flush(cx);
        // Only here, since a caller that waits is told at the end of a batch.
        self.is_catching_up &= !self.held.is_empty();
    }

    fn snapshotter(&self) -> Snapshotter {
        self.snapshots.snapshotter.clone()
    }

    fn earlier_runs(&self) -> u64 {
        self.machine.runs - 1
    }

    fn has_ended(&self) -> bool {
        self.phase != Phase::Running
    }

    fn stand_alone(&mut self) {
        self.is_alone = true;
    }

    fn into_wiring(self: Box<Self>) -> W {
        self.machine.wiring.take_states().expect("nothing else takes them")
    }
}

impl<W: JournalWiring> Live<W> {
    /// Hands the writer what has been recorded, and lets out what is durable.
    fn flush(&mut self, cx: &mut NodeCx<W>) {
        self.submit(None);
        if self.phase == Phase::Running && self.snapshots.needs_tending() {
            self.tend_snapshots();
            self.submit(None);
        }
        // The call of an inline wiring ends when nothing is ready, and has its outputs by then.
        if self.clock.is_manual() {
            self.writer.wait();
        }
        // Read first, so that all that was durable before a failure still leaves.
        let failure = self.writer.failure().filter(|_| self.phase != Phase::Ended).cloned();
        self.release(cx);
        if let Some(error) = failure.filter(|_| !self.held.has_any_for(self.durable())) {
            self.fail(error);
        }
        if self.machine.wiring.take_wish_to_stop() || self.phase == Phase::Failed {
            cx.stop();
        }
        self.reading_lasts = 0;
        self.set_alarm();
        cx.call_for_attention();
    }

    /// The last record whose effects may leave now.
    #[inline]
    fn durable(&self) -> u64 {
        match self.phase {
            Phase::Running | Phase::Failed => self.writer.durable(),
            Phase::Stopped(position) if self.writer.last_snapshot() == position => position,
            Phase::Stopping(_) | Phase::Stopped(_) | Phase::Ended => 0,
        }
    }

    /// Outputs leave when this job is over, so a reply that follows them waits for the next.
    fn release(&mut self, cx: &mut NodeCx<W>) {
        let (durable, mut is_sending) = (self.durable(), false);
        for _ in 0..EFFECTS_A_TURN {
            match self.held.next(durable, is_sending) {
                Some(Next::Output) => {
                    cx.pass_on(&mut self.machine.outputs().pop_front().map(Released));
                    is_sending = true;
                }
                Some(Next::Other(Effect::Reply(reply))) => drop(guard(|| reply.release())),
                Some(Next::Other(Effect::Begin(feed))) => self.machine.feeds.begin(feed),
                Some(Next::Other(Effect::Kept(_))) => {}
                None => break,
            }
        }
        if self.held.is_empty() {
            self.held.trim();
            self.machine.outputs().shrink_to(EFFECTS_A_TURN * 4);
            self.body.clear();
            self.body.shrink_to(LONGEST_BATCH);
            self.batch.shrink_to(LONGEST_BATCH * 2);
            self.machine.wiring.tend_memory();
        }
    }

    fn set_alarm(&mut self) {
        let inner = self.machine.wiring.clock().next_deadline().map(|deadline| {
            let ahead = self.machine.tape.time(deadline).saturating_sub(self.origin.1);
            later(self.origin.0, Duration::from_nanos(ahead.try_into().unwrap_or(0)))
        });
        let for_snapshot = self.snapshots.deadline.filter(|_| self.phase == Phase::Running);
        let next = inner.into_iter().chain(for_snapshot).min().filter(|_| self.is_alive());
        let Some(next) = next else { return self.alarm = None };
        if self.alarm.as_ref().is_none_or(|alarm| alarm.deadline() > next) {
            let (alarm, waker) =
                (self.alarm.insert(Sleep::new(next, self.clock.clone())), self.wakeup.waker());
            if alarm.poll_unpin(&mut Context::from_waker(waker)).is_ready() {
                waker.wake_by_ref();
            }
        }
    }

    /// Whether it must wait for the store before it makes more records.
    #[inline]
    fn is_held_up(&self) -> bool {
        let (bytes, effects) = self.held.backlog();
        self.phase == Phase::Running
            && (bytes >= MOST_BYTES || effects >= MOST_EFFECTS || self.is_catching_up)
    }

    /// What may be polled or fired, if the driver allows `scope`.
    #[inline]
    fn scope_within(&self, scope: Scope) -> Scope {
        match self.order {
            _ if !self.is_alive() || self.is_held_up() => Scope::Nothing,
            Order::Run => scope,
            _ => scope.min(Scope::Work),
        }
    }

    /// Whether it has a record to make, besides inputs and readings of the clock.
    #[inline]
    fn has_step(&self, scope: Scope) -> bool {
        let scope = self.scope_within(scope);
        scope > Scope::Nothing
            && (self.machine.wiring.has_turns()
                || self.machine.feeds.is_stirring(scope)
                || (scope == Scope::Everything && self.has_due_timer())
                || self.next_stop().is_some())
    }

    fn next_stop(&self) -> Option<usize> {
        let Phase::Stopping(place) = self.phase else { return None };
        matches!(self.machine.wiring.standing(), Standing::Quiet { is_blocked: false, .. })
            .then_some(place)
    }

    /// Timers, sources and what is left of earlier records take turns.
    fn take_steps(&mut self, scope: Scope) {
        if self.scope_within(scope) == Scope::Everything && self.has_due_timer() {
            self.record_timer();
        }
        if self.machine.feeds.is_stirring(self.scope_within(scope)) {
            self.record_feed(self.scope_within(scope));
        }
        if self.machine.wiring.has_turns() {
            self.record_plain(What::Resume, 0, |_| ());
        } else if let Some(place) = self.next_stop() {
            self.record_stop(place);
        }
    }

    /// Whether a handler is under way, and waits for no other reactor.
    fn is_in_a_handler(&self) -> bool {
        let wiring = &self.machine.wiring;
        self.is_alive()
            && (wiring.has_turns() || (wiring.may_wait() && wiring.standing() == Standing::Busy))
    }
}

impl<W: JournalWiring> Host<Released<Output<W>>> for Live<W> {
    fn start(&mut self, cx: &mut NodeCx<W>, parent: &mut dyn Parent) {
        parent.watch_entities(self.census.clone());
        if let Some((outer, node)) = parent.monitor()
            && let Some(outer) = outer.downcast_ref::<Monitor>()
        {
            self.machine.wiring.monitor().join(outer, node, !self.is_alone);
        }
        self.clock = cx.clock().clone();
        if self.clock.is_manual() {
            self.writer.expect_waits();
        }
        self.begin();
        self.flush(cx);
    }

    #[inline]
    fn hear(&mut self, order: Order) {
        self.order = order;
    }

    fn serve(&mut self, scope: Scope, cx: &mut NodeCx<W>, _: &dyn Parent) {
        if self.wakeups.pop().is_some() {
            self.wakeup.rearm();
            self.snapshots.hear_demands();
        }
        if self.alarm.take_if(|alarm| alarm.deadline() <= self.clock.now()).is_some() {
            self.read_clock();
        }
        self.turns += 1;
        for _ in 0..RECORDS_A_TURN {
            if !self.has_step(scope) {
                break;
            }
            self.turns += 1;
            self.take_steps(scope);
        }
        self.flush(cx);
    }

    fn report(&mut self, parent: &mut dyn Parent) {
        if self.turns > 0 {
            parent.counts().count_misses(mem::take(&mut self.turns));
        }
        for (fault, is_fatal) in mem::take(&mut self.faults) {
            parent.fail(*fault, is_fatal);
            if is_fatal {
                let failure = parent
                    .monitor()
                    .and_then(|(outer, _)| outer.downcast_ref::<Monitor>()?.failure());
                self.drop_held(&NoReply::because_of(failure));
            }
        }
        mem::take(&mut self.lost).into_iter().for_each(|event| parent.lose(event, None));
        self.is_catching_up |=
            self.is_between_batches && !self.held.is_empty() && parent.is_watched();
    }

    fn end(&mut self, _: &mut NodeCx<W>) {
        self.submit(None);
        self.phase = Phase::Ended;
        self.drop_held(&NoReply(None));
        self.snapshots.close(None);
        self.writer.close();
        self.alarm = None;
        self.machine.wiring.abandon();
        self.machine.feeds.update(&self.machine.tape);
    }

    fn give_up_replies(&mut self) {
        if let Standing::Quiet { owes_reply: true, .. } = self.machine.wiring.standing() {
            self.record_plain(What::GiveUp, 0, |machine| machine.wiring.give_up_replies());
        } else {
            self.held.refuse_late(&NoReply(None));
        }
        self.wakeup.waker().wake_by_ref();
    }

    #[inline]
    fn listen(&mut self, waker: &Waker) {
        self.wakeups.listen(waker);
        self.held.listen(waker);
        self.machine.feeds.listen(waker);
        self.machine.wiring.listen(waker);
    }

    #[inline]
    fn is_stirring(&self, scope: Scope) -> bool {
        let has_failed = || self.phase != Phase::Ended && self.writer.failure().is_some();
        scope > Scope::Nothing
            && (self.wakeups.any()
                || self.held.is_woken()
                || self.held.has_any_for(self.durable())
                || self.has_step(scope)
                // It is still full, and so would not get the turn for the end of its batch.
                || (self.is_catching_up && self.held.is_empty() && self.phase == Phase::Running)
                || has_failed())
    }

    #[inline]
    fn is_looping(&self) -> bool {
        self.scope_within(Scope::Everything) == Scope::Everything
            && self.machine.wiring.is_looping()
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.is_held_up()
            || (self.phase == Phase::Running && (self.is_congested || self.snapshots.holds_inputs))
    }

    fn is_stopping(&self) -> bool {
        matches!(self.phase, Phase::Stopping(_)) || self.standing() == Standing::Busy
    }

    #[inline]
    fn is_caught_up(&self) -> bool {
        self.held.is_empty() && self.batch.is_empty() && !self.is_in_a_handler()
    }

    fn standing(&self) -> Standing {
        let is_writing = match self.phase {
            Phase::Stopping(_) => false,
            Phase::Stopped(position) => {
                self.writer.last_snapshot() != position || !self.held.is_empty()
            }
            _ => !(self.held.is_empty() && self.batch.is_empty()),
        };
        if !self.is_alive() && !is_writing {
            return Standing::Quiet { is_blocked: false, owes_reply: false };
        }
        match self.machine.wiring.standing() {
            Standing::Quiet { is_blocked, owes_reply }
                if !(is_writing
                    || self.machine.wiring.has_turns()
                    || self.machine.feeds.is_busy()) =>
            {
                Standing::Quiet { is_blocked, owes_reply: owes_reply || self.held.has_late() }
            }
            _ => Standing::Busy,
        }
    }
}

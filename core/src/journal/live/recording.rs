//! Making the records of a running wiring.

use std::mem;

use super::held::Effect;
use super::writer::Action;
use super::{Live, Phase};
use crate::event::NoReply;
use crate::journal::boundary::{Input, JournalWiring};
use crate::journal::error::JournalError;
use crate::journal::format::{Entry, Outcome, Reading, What};
use crate::journal::inputs::{HeldReply, Inputs, RecordedInputs, Written};
use crate::journal::machine::Machine;
use crate::journal::outputs::Outputs;
use crate::journal::recorded::{attempt, encode};
use crate::reactor::Job;
use crate::reactor::agenda::Scope;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::life::Order;
use crate::reactor::tape::{Fired, Yield};
use crate::support::lock::guard;

/// The most records that share one reading of the clock.
const RECORDS_A_READING: u8 = 64;
/// The most timers that go before one input.
const TIMERS_FIRST: usize = 1024;
/// The longest event, in bytes.
const LONGEST: usize = 1 << 30;

#[inline]
fn input_of<I>(job: &mut Option<Job<I>>) -> I {
    let Some(Job::Event(input)) = job.take() else { unreachable!("it is an input") };
    input
}

impl<W: JournalWiring> Live<W> {
    /// The first records of a run.
    pub(super) fn begin(&mut self) {
        let last = self.machine.reading;
        let downtime = self.clock.date().duration_since(last.date).unwrap_or_default();
        self.origin = (
            self.clock.now(),
            last.time.saturating_add(downtime.as_nanos().try_into().unwrap_or(i64::MAX)),
        );
        self.record_plain(What::Rearm, 0, Machine::rearm);
        self.read_clock();
        for (kind, connection) in mem::take(&mut self.machine.connections) {
            let closed = self.machine.catalog.lost_connection(kind, connection);
            if let Some(Ok(input)) =
                closed.filter(|_| self.is_alive()).map(|bytes| W::Inputs::read(kind, false, &bytes))
            {
                self.record_input(&mut Some(Job::Event(input)));
            }
        }
    }

    #[inline]
    pub(super) fn take_input(&mut self, job: &mut Option<Job<Input<W>>>) {
        if self.reading_lasts == 0 {
            self.read_clock();
            for _ in 0..TIMERS_FIRST {
                if !self.has_due_timer() {
                    break;
                }
                self.record_timer();
            }
        }
        if self.is_alive() {
            self.record_input(job);
        } else {
            let input = input_of(job);
            self.lost.push(W::Inputs::name(&input));
            drop(guard(|| drop(input)));
        }
    }

    /// The input is encoded where it lies, since each move of one that has just been written stalls the processor.
    #[inline]
    fn record_input(&mut self, job: &mut Option<Job<Input<W>>>) {
        let (Self { machine, body, batch, .. }, Some(Job::Event(input))) = (&mut *self, &mut *job)
        else {
            return;
        };
        body.clear();
        let Written { kind, is_for_all, kept } = match attempt(|| W::Inputs::write(input, body)) {
            Ok(_) if body.len() > LONGEST => {
                return self.refuse_input(input_of(job), "it is longer than 1 GiB");
            }
            Ok(written) => written,
            Err(cause) => return self.refuse_input(input_of(job), &cause),
        };
        let effect = machine.record(|machine| machine.send(input_of(job), kind, body));
        Entry { what: What::Input, subject: is_for_all.into(), kind, body, effect }.write(batch);
        self.hold_effects(effect.outcome);
        if let Some(kept) = kept {
            self.held.push(Effect::Kept(kept));
        }
    }

    /// The wiring goes on, or whoever can send it an event could stop it.
    #[cold]
    fn refuse_input(&mut self, input: Input<W>, cause: &str) {
        let cause = Cause::Error(format!("it cannot be recorded: {cause}").into());
        let mut fault = Fault::new(Stage::Event(W::Inputs::name(&input)), cause);
        fault.asker = Some(Box::new(|reason| drop(guard(|| W::Inputs::refuse(input, reason)))));
        self.faults.push((fault, false));
    }

    pub(super) fn read_clock(&mut self) {
        let passed = self.clock.now().saturating_duration_since(self.origin.0).as_nanos();
        let time = self.origin.1.saturating_add(passed.try_into().unwrap_or(i64::MAX));
        let reading = Reading { time, date: self.clock.date() };
        if reading != self.machine.reading && self.is_alive() {
            let mut body = mem::take(&mut self.body);
            body.clear();
            encode(&reading, &mut body).expect("any reading fits");
            let effect = self.machine.record(|machine| machine.set_clock(reading));
            self.commit(Entry::plain(What::Clock, &body, effect));
            self.body = body;
        }
        self.reading_lasts = RECORDS_A_READING;
    }

    /// During a shutdown they are left for the next run.
    #[inline]
    pub(super) fn has_due_timer(&self) -> bool {
        self.machine.tape.has_due_timer() && self.order == Order::Run && self.is_alive()
    }

    pub(super) fn record_timer(&mut self) {
        let mut body = mem::take(&mut self.body);
        match self.machine.fire_timer(false, &mut body) {
            (effect, Some(Fired::Event { kind })) if body.len() <= LONGEST => {
                self.commit(Entry { kind, ..Entry::plain(What::Timer, &body, effect) });
            }
            (effect, _) => self.commit(Entry::plain(What::Tick, &[], effect)),
        }
        self.body = body;
    }

    /// Polls one source or piece of work, and records what that has.
    pub(super) fn record_feed(&mut self, scope: Scope) {
        let mut body = mem::take(&mut self.body);
        body.clear();
        if let Some((subject, yielded)) = self.machine.feeds.poll_one(scope, &self.clock, &mut body)
        {
            if self.reading_lasts == 0 {
                self.read_clock();
            }
            let (what, kind) = match yielded {
                Yield::Item { kind } => (What::Item, kind),
                Yield::End => (What::End, 0),
                Yield::Panic => (What::Panic, 0),
            };
            // That reading may have woken a handler which has cancelled it.
            if self.is_alive() && self.machine.feeds.contains(subject) {
                let effect = self.machine.record(|machine| machine.give(subject));
                self.commit(Entry { what, subject, kind, body: &body, effect });
            }
        }
        self.body = body;
    }

    pub(super) fn record_plain(
        &mut self,
        what: What,
        subject: u64,
        act: impl FnOnce(&mut Machine<W>),
    ) {
        if self.is_alive() {
            let effect = self.machine.record(act);
            self.commit(Entry { subject, ..Entry::plain(what, &[], effect) });
        }
    }

    /// Takes the next step of the shutdown, for a wiring that is quiet.
    pub(super) fn record_stop(&mut self, place: usize) {
        let layout = self.machine.wiring.layout();
        let Some(nodes) = layout.stop_order.get(place) else {
            self.record_plain(What::Detach, 0, Machine::detach);
            return self.finish();
        };
        let has_hook = nodes
            .clone()
            .any(|node| layout.spec(node).reactor().is_some_and(|reactor| reactor.has_stop));
        if self.is_alive() {
            self.phase = Phase::Stopping(place + 1);
        }
        if has_hook {
            self.record_plain(What::Stop, place as u64, |machine| machine.stop_field(place as u64));
        }
    }

    fn finish(&mut self) {
        if self.is_alive() {
            self.write_snapshot();
            self.snapshots.hear_demands();
            match self.take_snapshot() {
                Ok(()) => self.phase = Phase::Stopped(self.machine.position),
                Err(error) => self.fail(error),
            }
        }
    }

    /// Adds the record that has just been run to the batch, and holds its effects back.
    fn commit(&mut self, entry: Entry<'_>) {
        entry.write(&mut self.batch);
        self.hold_effects(entry.effect.outcome);
    }

    #[inline]
    fn hold_effects(&mut self, outcome: Outcome) {
        self.reading_lasts = self.reading_lasts.saturating_sub(1);
        if outcome == Outcome::Fatal {
            return self.withhold();
        }
        self.held.count_outputs(self.machine.new_outputs);
        if let Some(reply) = self.machine.reply.take() {
            self.held.push_reply(reply);
        }
        self.held.collect_late();
        while let Some(feed) = self.machine.feeds.added.pop_front() {
            match self.phase {
                // The last snapshot waits for it.
                Phase::Stopping(_) => self.machine.feeds.begin(feed),
                _ => self.held.push(Effect::Begin(feed)),
            }
        }
        self.is_congested = self.machine.wiring.is_congested();
    }

    /// The last record has failed, and may be skipped, so nothing that follows from it may leave.
    #[cold]
    fn withhold(&mut self) {
        let reason = NoReply::because_of(self.machine.failure());
        if let Some(reply) = self.machine.reply.take() {
            reply.refuse(reason.clone());
        }
        self.held.refuse_late(&reason);
        let kept = self.machine.outputs().len() - self.machine.new_outputs;
        self.lose_outputs(kept);
        if let Phase::Stopping(_) = self.phase {
            self.drop_held(&reason);
        }
        self.phase = Phase::Failed;
        self.snapshots.close(None);
    }

    fn lose_outputs(&mut self, kept: usize) {
        for output in self.machine.outputs().split_off(kept) {
            self.lost.push(W::Outputs::name(&output));
            drop(guard(|| drop(output)));
        }
    }

    /// For what will never be durable.
    pub(super) fn drop_held(&mut self, reason: &NoReply) {
        self.lose_outputs(0);
        drop(guard(|| self.held.refuse_all(reason)));
    }

    /// The journal can go no further. Askers are told once that is on record.
    #[cold]
    pub(super) fn fail(&mut self, error: JournalError) {
        self.snapshots.close(Some(&error));
        self.phase = Phase::Ended;
        self.faults.push((Fault::new(Stage::Other, Cause::Error(Box::new(error))), true));
    }

    pub(super) fn warn(&mut self, error: JournalError) {
        self.faults.push((Fault::new(Stage::Other, Cause::Error(Box::new(error))), false));
    }

    /// Hands the batch to the writer.
    pub(super) fn submit(&mut self, action: Option<Action>) {
        self.held.collect_late();
        self.held.mark(self.machine.position, self.batch.len());
        if !self.batch.is_empty() || action.is_some() {
            self.writer.submit(&self.batch, self.machine.position, action);
        }
        self.snapshots.bytes += self.batch.len() as u64;
        self.batch.clear();
    }
}

//! Taking an event to its entity, making that, or turning the event away.

use std::sync::atomic::Ordering::Relaxed;

use super::Entity;
use super::active::Held;
use super::node::{Identity, Node};
use super::report::Report;
use super::table::Index;
use crate::reactor::activity::{Code, Meter};
use crate::reactor::counts::Counts;
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::spec::HandlerSpec;
use crate::reactor::trace::Trace;
use crate::reactor::{Cx, Job, Reactor};
use crate::support::lock::guard;

type Pending<R> = Option<Job<<R as Reactor>::Input>>;

fn take_input<I>(job: &mut Option<Job<I>>) -> Option<I> {
    if let Some(Job::Event(input)) = job.take() { Some(input) } else { None }
}

impl<K: Identity, R: Reactor> Node<K, R> {
    /// The hot path. If the event's `Hash`, `Eq` or `Clone` panics, the event is left in `job`.
    #[inline]
    pub(super) fn receive(&mut self, job: &mut Pending<R>, cx: &mut Cx<R::Output>) {
        let Some(Job::Event(input)) = job else { return };
        let found = (self.entities.inputs.key)(input);
        let Some(key) = found.get() else { return self.receive_keyless(job, cx) };
        let hash = self.entities.table.hash(key);
        let Some(index) = self.entities.table.find(hash, |other| other == key) else {
            let key = key.clone();
            return self.receive_for_absent(hash, key, job, cx);
        };
        if let Some(idle) = &mut self.idle {
            idle.renew(index);
        }
        self.deliver(index, job, cx);
    }

    #[inline]
    fn deliver(&mut self, index: Index, job: &mut Pending<R>, cx: &mut Cx<R::Output>) {
        let Some(entity) = self.entities.table.get_mut(index) else { return };
        if entity.bare.is_none() || (R::SPEC.has_async && job.as_ref().is_some_and(R::is_async)) {
            return self.hold(index, job, cx);
        }
        if R::SPEC.has_batch_end && !std::mem::replace(&mut entity.owes_batch_hook, true) {
            self.unflushed.push(index);
        }
        self.census.counts.handled.bump();
        self.call(index, job, cx);
    }

    /// Runs a sync job of a bare state.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn call(&mut self, index: Index, job: &mut Pending<R>, cx: &mut Cx<R::Output>) {
        let Some(Entity { bare: Some(state), .. }) = self.entities.table.get_mut(index) else {
            return;
        };
        self.spare_agenda.lend(cx);
        let outcome = R::run(state, job, cx, Meter(&self.census.counts));
        self.census.counts.running.set(Code::NONE);
        if outcome.is_err() || !self.spare_agenda.take_back(cx) {
            self.activate(index, true, cx);
            self.take_turn_now(index, outcome.err(), cx);
        }
    }

    /// Puts the event in the mail of an entity, which takes it at once unless it has older things to do.
    #[inline(never)]
    fn hold(&mut self, index: Index, job: &mut Pending<R>, cx: &mut Cx<R::Output>) {
        cx.call_for_attention();
        self.activate(index, true, cx);
        let (most, handler_of) = (self.entities.backlog_each, self.entities.inputs.handler);
        let (Some(active), Some(input)) = (self.entities.active(index), take_input(job)) else {
            return;
        };
        let (handler, trace) = (handler_of(&input), Trace::passed_on(cx.sample.cancel()));
        // Urgent events have as much room again, so that ordinary mail cannot shut them out.
        if active.mail.len() >= most.saturating_mul(1 + usize::from(handler.urgent)) {
            let report = self.refuse(input, Some(TurnedAway::Full), Cause::BacklogLimit(most));
            return self.report_for(index, report);
        }
        // Behind an ending entity, it would overtake the event that makes the next.
        let may_overtake = !active.marks.is_ending.get();
        active.mail.push(Held { input, handler, trace }, may_overtake);
        active.marks.is_addressed |= !handler.every_shard;
        self.take_up_mail(index, cx);
    }

    /// For an active entity that has been given one more event.
    fn take_up_mail(&mut self, index: Index, cx: &mut Cx<R::Output>) {
        let Some(active) = self.entities.active(index) else { return };
        self.held += 1;
        self.behind += usize::from(!std::mem::replace(&mut active.marks.is_behind, true));
        if !(active.marks.is_waiting || active.marks.is_ready) {
            self.take_turn_now(index, None, cx);
        }
        // The batch cannot end while no mail is taken.
        if R::SPEC.has_batch_end && self.held >= self.entities.backlog {
            self.end_batch(cx);
        }
    }

    #[inline(never)]
    fn receive_for_absent(
        &mut self,
        hash: u64,
        key: K,
        job: &mut Pending<R>,
        cx: &mut Cx<R::Output>,
    ) {
        cx.call_for_attention();
        let Some(input) = take_input(job) else { return };
        let (limit, handler) = (self.entities.limit, (self.entities.inputs.handler)(&input));
        let mut report = if !handler.create {
            self.refuse(input, Some(TurnedAway::Absent), Cause::NoEntity)
        } else if self.entities.len() >= limit {
            self.refuse(input, Some(TurnedAway::Full), Cause::EntityLimit(limit))
        } else {
            match make(&mut self.entities.factory, &key, cx, &self.census.counts) {
                Ok(state) => {
                    let index = self.entities.table.insert(hash, key, Entity::new(state));
                    return self.begin(index, input, handler, cx);
                }
                Err(fault) => self.blame(fault, input),
            }
        };
        cx.sample.cancel();
        report.name_key(|| self.entities.spell(&key));
        self.reports.push(report);
    }

    /// Starts a new entity, and gives it the event that has made it.
    fn begin(
        &mut self,
        index: Index,
        input: R::Input,
        handler: &'static HandlerSpec,
        cx: &mut Cx<R::Output>,
    ) {
        self.census.alive.store(self.entities.len() as u64, Relaxed);
        if let Some(idle) = &mut self.idle {
            idle.add(index);
        }
        if !(R::SPEC.has_start || R::SPEC.has_agenda) {
            return self.deliver(index, &mut Some(Job::Event(input)), cx);
        }
        self.activate(index, false, cx);
        if let Some(active) = self.entities.active(index) {
            let trace = Trace::passed_on(cx.sample.cancel());
            active.mail.begin_with(Held { input, handler, trace });
            active.marks.is_addressed = true;
        }
        self.take_up_mail(index, cx);
    }

    /// `other` is the type of its key, if it has one.
    #[inline(never)]
    fn receive_keyless(&mut self, job: &mut Pending<R>, cx: &mut Cx<R::Output>) {
        let Some(Job::Event(input)) = job else { return };
        let handler = (self.entities.inputs.handler)(input);
        let mistake = if !handler.every_shard {
            "it has no key, so it is for no entity"
        } else if self.deliver_to_all(job, cx) {
            return;
        } else {
            "its handler is `#[on(every_shard)]`, so it must be asked with `ask_all`"
        };
        self.fail_event(Fault::new(Stage::Other, Cause::Error(mistake.into())), job, cx);
    }

    /// Returns whether the event could be copied.
    fn deliver_to_all(&mut self, job: &mut Pending<R>, cx: &mut Cx<R::Output>) -> bool {
        let Some(Job::Event(input)) = job else { return true };
        for index in 0..self.entities.table.end() {
            if self.entities.table.get(index).is_some() {
                let Some(copy) = (self.entities.inputs.copy)(input) else { return false };
                self.deliver(index, &mut Some(Job::Event(copy)), cx);
            }
        }
        if let Some(input) = take_input(job) {
            (self.entities.inputs.refuse)(input, None);
        }
        true
    }

    /// Reports `fault` as that of the event in `job`, if it is still there.
    #[cold]
    pub(super) fn fail_event(
        &mut self,
        fault: Box<Fault>,
        job: &mut Pending<R>,
        cx: &mut Cx<R::Output>,
    ) {
        cx.call_for_attention();
        let report = match take_input(job) {
            Some(input) => self.blame(fault, input),
            None => Report::Failed { fault, is_fatal: false },
        };
        self.reports.push(report);
    }

    /// The failure of an event that has reached no handler.
    pub(super) fn blame(&self, fault: Box<Fault>, input: R::Input) -> Report {
        Report::Failed { fault: self.with_asker(fault, input), is_fatal: false }
    }

    /// The loss of an event that has reached no handler.
    pub(super) fn refuse(
        &self,
        input: R::Input,
        reason: Option<TurnedAway>,
        cause: Cause,
    ) -> Report {
        let event = R::event_name(&input);
        if !(self.entities.inputs.handler)(&input).event.request {
            // The loss is reported, so a panic in the event's `Drop` adds nothing.
            drop(guard(|| drop(input)));
            return Report::Lost { event, reason, refusal: None };
        }
        let refusal = Some(self.with_asker(Fault::new(Stage::Other, cause), input));
        Report::Lost { event, reason, refusal }
    }

    #[expect(clippy::unnecessary_box_returns, reason = "a fault is always boxed")]
    fn with_asker(&self, mut fault: Box<Fault>, input: R::Input) -> Box<Fault> {
        let refuse = self.entities.inputs.refuse;
        fault.stage = Stage::Event(R::event_name(&input));
        fault.asker = Some(Box::new(move |reason| drop(guard(|| refuse(input, Some(reason))))));
        fault
    }

    pub(super) fn report_for(&mut self, index: Index, mut report: Report) {
        report.name_key(|| self.entities.spell(self.entities.table.key(index)?));
        self.reports.push(report);
    }
}

/// Runs the factory, which may read the time.
pub(super) fn make<K, R: Reactor>(
    factory: &mut dyn FnMut(&K) -> R,
    key: &K,
    cx: &Cx<R::Output>,
    counts: &Counts,
) -> Result<R, Box<Fault>> {
    counts.running.set(Code::FACTORY);
    let made = Fault::guard(|| Ok(cx.clock().enter(|| factory(key))));
    counts.running.set(Code::NONE);
    made
}

//! An entity's way from a bare state to an active one, through its turns, and back or to its end.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;

use super::active::{Active, Marks, Surroundings};
use super::mail::make;
use super::node::{Identity, Node};
use super::report::Report;
use super::serve::KEPT;
use super::table::Index;
use crate::reactor::agenda::{MOST_MISSES, Scope};
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::{Cause, Fault};
use crate::reactor::instance::Pause;
use crate::reactor::life::Order;
use crate::reactor::{Cx, Reactor};

const MOST_SPARES: usize = 16;

impl<K: Identity, R: Reactor> Node<K, R> {
    /// Gives a bare state an instance. It must then get a turn.
    #[inline(never)]
    pub(super) fn activate(&mut self, index: Index, has_started: bool, cx: &mut Cx<R::Output>) {
        let Some(entity) = self.entities.table.get_mut(index) else { return };
        let Some(state) = entity.bare.take() else { return };
        let wakeup = self.wakeups.add(index.into());
        let mut active = match self.spares.pop() {
            Some(mut spare) => {
                (spare.wakeup, spare.marks) = (wakeup, Marks::default());
                spare
            }
            None => Box::new(Active::new(self.entities.new_slot, wakeup)),
        };
        active.instance.fill(state, has_started, cx, &mut self.spare_agenda);
        if mem::take(&mut entity.owes_batch_hook) {
            active.instance.owe_batch_hook();
            active.marks.is_behind = true;
            self.behind += 1;
        }
        active.place = self.active.len();
        self.active.push(index);
        entity.active = Some(active);
    }

    /// Leaves the entity with `state`, and returns what it had besides.
    fn deactivate(&mut self, index: Index, state: Option<R>) -> Option<Box<Active<R>>> {
        let entity = self.entities.table.get_mut(index)?;
        let active = entity.active.take()?;
        entity.bare = state;
        self.behind -= usize::from(active.marks.is_behind);
        self.active.swap_remove(active.place);
        if let Some(moved) = self.active.get(active.place).and_then(|it| self.entities.active(*it))
        {
            moved.place = active.place;
        }
        if self.active.is_empty() {
            self.active.shrink_to(KEPT);
        }
        Some(active)
    }

    pub(super) fn make_ready(&mut self, index: Index) {
        if let Some(active) = self.entities.active(index)
            && !mem::replace(&mut active.marks.is_ready, true)
        {
            self.ready.push_back(index);
        }
    }

    /// A turn within a job of the node's, where it is not known what the driver allows besides mail.
    #[inline(never)]
    pub(super) fn take_turn_now(
        &mut self,
        index: Index,
        fault: Option<Box<Fault>>,
        cx: &mut Cx<R::Output>,
    ) {
        cx.call_for_attention();
        self.take_turn(index, Scope::Nothing, fault, cx, &|| None);
    }

    pub(super) fn take_turn(
        &mut self,
        index: Index,
        scope: Scope,
        fault: Option<Box<Fault>>,
        cx: &mut Cx<R::Output>,
        handled_by_all: &dyn Fn() -> Option<u64>,
    ) {
        let order = self.order_for(index);
        let Some(active) = self.entities.active(index) else { return };
        let (counts, reports) = (&self.census.counts, &mut self.reports);
        let (own, restarts) = (counts.own.load(Relaxed), counts.restarts());
        let (mail, was_behind, reported) =
            (active.mail.len(), active.marks.is_behind, reports.len());
        let has_new_order = &|| self.order_watch.as_ref().is_some_and(|watch| watch() > self.order);
        let (census, stop_reason) = (&*self.census, &self.stop_reason);
        let host =
            Surroundings { cx, reports, census, stop_reason, order, has_new_order, handled_by_all };
        let pause = active.take_turn(scope, fault, &mut self.policy, host);

        self.uncounted.own += counts.own.load(Relaxed) - own;
        self.uncounted.restarts += counts.restarts() - restarts;
        self.held -= mail - active.mail.len();
        if was_behind && !active.marks.is_behind {
            self.behind -= 1;
            if mem::take(&mut active.marks.is_addressed)
                && let Some(idle) = &mut self.idle
            {
                idle.renew(index);
            }
        }
        for report in &mut self.reports[reported..] {
            report.name_key(|| self.entities.spell(self.entities.table.key(index)?));
        }
        match pause {
            Pause::Over => self.retire(index, cx),
            Pause::Waiting => {}
            Pause::Yield | Pause::Idle => self.arrange_next_turn(index, pause, scope, cx),
        }
    }

    fn order_for(&self, index: Index) -> Order {
        match self.order {
            Order::Stop if self.stopped.is_none_or(|stopped| index >= stopped) => Order::Drain,
            order => order,
        }
    }

    fn arrange_next_turn(&mut self, index: Index, pause: Pause, scope: Scope, cx: &Cx<R::Output>) {
        let is_told_to_stop = self.order_for(index) == Order::Stop;
        let Some(Active { instance, mail, restarts, wakeup, marks, .. }) =
            self.entities.active(index)
        else {
            return;
        };
        let (waker, is_stopping) = (wakeup.waker(), is_told_to_stop || marks.is_ending.get());
        if mail.len() == 0 && !is_stopping && instance.is_at_rest(waker) {
            // Without its record, it could restart more often than its policy allows.
            restarts.retain(|restarted| self.policy.remembers(*restarted, cx.now()));
            if restarts.is_empty()
                && let state @ Some(_) = instance.vacate(&mut self.spare_agenda)
            {
                let spare = self.deactivate(index, state);
                self.spares.extend(spare.filter(|_| self.spares.len() < MOST_SPARES));
            }
        } else if pause == Pause::Yield {
            self.make_ready(index);
        } else if instance.is_stirring(scope, waker) {
            self.uncounted.misses += u64::from(MOST_MISSES);
            self.make_ready(index);
        } else {
            if instance.is_looping() && !mem::replace(&mut marks.is_looping, true) {
                self.looping.push(index);
            }
            if instance.is_stirring(Scope::Everything, waker) {
                self.held_back_at = self.held_back_at.min(scope);
                if !mem::replace(&mut marks.is_held_back, true) {
                    self.held_back.push(index);
                }
            }
        }
    }

    /// For an entity whose life is over.
    fn retire(&mut self, index: Index, cx: &mut Cx<R::Output>) {
        let order = self.order_for(index);
        let Some(active) = self.entities.active(index) else { return };
        let state = active.instance.take_state();
        if order == Order::Abort {
            while let Some(held) = self.entities.active(index).and_then(|active| active.mail.pop())
            {
                self.held -= 1;
                let report = self.refuse(held.input, None, Cause::Abandoned);
                self.report_for(index, report);
            }
            self.deactivate(index, state);
        } else if order == Order::Stop && !active.marks.is_ending.get() && active.mail.len() == 0 {
            self.deactivate(index, state);
        } else {
            self.discard(state);
            if !self.succeed(index, cx) {
                self.deactivate(index, None);
                self.remove(index);
            }
        }
    }

    /// Treats the mail of an entity that has ended as if that had come just now. Returns whether it has made
    /// a new one, which then has the rest.
    fn succeed(&mut self, index: Index, cx: &mut Cx<R::Output>) -> bool {
        loop {
            let Some(active) = self.entities.active(index) else { return false };
            let is_unopened = active.mail.is_unopened;
            let (Some(held), Some(key)) = (active.mail.pop(), self.entities.table.key(index))
            else {
                return false;
            };
            let report = if is_unopened {
                // Another entity would only fail in the same way.
                let cause = Cause::Error("the entity has failed to start".into());
                self.refuse(held.input, None, cause)
            } else if held.handler.every_shard {
                self.held -= 1;
                let refuse = self.entities.inputs.refuse;
                self.guard(|| refuse(held.input, None));
                continue;
            } else if held.handler.create {
                match (
                    make(&mut self.entities.factory, key, cx, &self.census.counts),
                    self.entities.active(index),
                ) {
                    (Ok(state), Some(active)) => {
                        active.instance.fill(state, false, cx, &mut self.spare_agenda);
                        active.mail.begin_with(held);
                        active.restarts.clear();
                        active.marks.is_ending.set(false);
                        active.marks.has_expired = false;
                        self.make_ready(index);
                        return true;
                    }
                    (Err(fault), _) => self.blame(fault, held.input),
                    (_, None) => unreachable!("it has just given its mail"),
                }
            } else {
                self.refuse(held.input, Some(TurnedAway::Absent), Cause::NoEntity)
            };
            self.held -= 1;
            self.report_for(index, report);
        }
    }

    /// For an entity that is not active.
    pub(super) fn remove(&mut self, index: Index) {
        let removed = self.entities.table.remove(index);
        if let Some(idle) = &mut self.idle {
            idle.remove(index);
            if self.entities.table.end() == 0 {
                idle.shrink();
            }
        }
        self.census.alive.store(self.entities.len() as u64, Relaxed);
        self.discard(removed);
    }

    fn discard<T>(&mut self, value: T) {
        self.guard(|| drop(value));
    }

    /// Runs code of the user's, whose panic must not end the other entities.
    fn guard(&mut self, code: impl FnOnce()) {
        if let Err(panic) = crate::support::lock::guard(code) {
            self.reports
                .push(Report::Failed { fault: Fault::from_payload(panic), is_fatal: false });
        }
    }
}

//! What the node does besides taking mail: hooks, woken entities, idle times and the shutdown.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;

use super::idle::IdleList;
use super::node::{Identity, Node, Uncounted};
use super::table::Index;
use crate::reactor::agenda::Scope;
use crate::reactor::host::{Host, Parent};
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::reactor::{Cx, Job, Reactor};

/// The number of the idle alarm among the wake-ups. No entity has it.
pub(super) const ALARM: u64 = u64::MAX;
/// A list that has been emptied keeps room for this many.
pub(super) const KEPT: usize = 1024;

impl<K: Identity, R: Reactor> Node<K, R> {
    #[inline(never)]
    pub(super) fn run_hook(&mut self, hook: Option<&Job<R::Input>>, cx: &mut Cx<R::Output>) {
        match hook {
            Some(Job::BatchEnd) => self.end_batch(cx),
            Some(Job::Loop) => self.begin_round(),
            Some(Job::Stop) => self.stopped = Some(0),
            _ => {}
        }
    }

    /// Runs the batch hooks of the bare entities. An active one has batches of its own.
    pub(super) fn end_batch(&mut self, cx: &mut Cx<R::Output>) {
        let mut unflushed = mem::take(&mut self.unflushed);
        for index in unflushed.drain(..) {
            let entity = self.entities.table.get_mut(index);
            let Some(entity) = entity.filter(|entity| entity.owes_batch_hook) else { continue };
            if R::is_async(&Job::BatchEnd) {
                self.activate(index, true, cx);
                self.take_turn_now(index, None, cx);
            } else {
                entity.owes_batch_hook = false;
                self.call(index, &mut Some(Job::BatchEnd), cx);
            }
        }
        unflushed.shrink_to(KEPT);
        self.unflushed = unflushed;
    }

    /// Gives each loop hook one round.
    fn begin_round(&mut self) {
        for place in 0..self.looping.len() {
            let index = self.looping[place];
            if let Some(active) = self.entities.active(index) {
                active.marks.may_loop |= mem::take(&mut active.marks.is_looping);
                self.make_ready(index);
            }
        }
        self.looping.clear();
        self.looping.shrink_to(KEPT);
    }

    fn collect_ready(&mut self, scope: Scope) {
        while let Some(id) = self.wakeups.pop() {
            match (Index::try_from(id), &mut self.idle) {
                (Ok(index), _) => self.make_ready(index),
                (Err(_), Some(idle)) => idle.wake(),
                (Err(_), None) => {}
            }
        }
        if scope > self.held_back_at {
            for place in 0..self.held_back.len() {
                let index = self.held_back[place];
                if let Some(active) = self.entities.active(index) {
                    active.marks.is_held_back = false;
                    self.make_ready(index);
                }
            }
            self.held_back.clear();
            self.held_back.shrink_to(KEPT);
            self.held_back_at = Scope::Everything;
        }
    }

    /// Ends an entity whose idle time is up, unless it still has work in hand.
    fn expire(&mut self, index: Index, cx: &mut Cx<R::Output>) {
        if !self.needs_stopping(index) {
            return self.remove(index);
        }
        self.activate(index, true, cx);
        let Some(active) = self.entities.active(index) else { return };
        let is_busy = active.marks.is_addressed
            || active.instance.has_duties()
            || (active.marks.had_duties && active.instance.state().is_none());
        if !is_busy && active.mail.len() == 0 {
            active.marks.has_expired |= !active.marks.is_ending.replace(true);
        }
        // A turn at once would be for mail alone, and a busy entity might never get any other.
        self.make_ready(index);
    }

    /// Whether there is more to its end than to drop it.
    fn needs_stopping(&self, index: Index) -> bool {
        self.entities.table.get(index).is_some_and(|entity| {
            R::SPEC.has_stop || entity.owes_batch_hook || entity.active.is_some()
        })
    }

    /// The next entity that has to be told of the shutdown.
    fn next_to_stop(&mut self) -> Option<Index> {
        let (stopped, end) = (self.stopped?, self.entities.table.end());
        let next = (stopped..end).find(|index| self.needs_stopping(*index));
        self.stopped = Some(next.map_or(end.max(stopped), |index| index + 1));
        next
    }

    fn has_more_to_stop(&self) -> bool {
        self.stopped.is_some_and(|stopped| stopped < self.entities.table.end())
    }
}

#[expect(private_interfaces, reason = "only this crate can name the trait")]
impl<K: Identity, R: Reactor> Host<R::Output> for Node<K, R> {
    fn start(&mut self, cx: &mut Cx<R::Output>, parent: &mut dyn Parent) {
        self.name = parent.watch_entities(self.census.clone()).into();
        self.order_watch = parent.watch_order();
        let idle = |timeout| IdleList::new(timeout, cx.clock().clone(), self.wakeups.add(ALARM));
        self.idle = self.entities.idle_timeout.filter(|_| self.order == Order::Run).map(idle);
        // Those that an earlier shutdown has handed back start again, as any reactor would.
        self.census.alive.store(self.entities.len() as u64, Relaxed);
        for index in 0..self.entities.table.end() {
            if let (Some(idle), Some(_)) = (&mut self.idle, self.entities.table.get(index)) {
                idle.add(index);
            }
            if R::SPEC.has_start || R::SPEC.has_agenda {
                self.activate(index, false, cx);
                self.make_ready(index);
            }
        }
    }

    #[inline]
    fn hear(&mut self, order: Order) {
        if order > self.order {
            // Each has timers and sources to drop, and perhaps a back-off to cut short.
            (self.order, self.idle) = (order, None);
            (0..self.active.len()).for_each(|place| self.make_ready(self.active[place]));
        }
    }

    fn serve(&mut self, scope: Scope, cx: &mut Cx<R::Output>, parent: &dyn Parent) {
        self.collect_ready(scope);
        if let Some(idle) = self.idle.as_mut().filter(|idle| idle.may_be_due())
            && scope == Scope::Everything
            && let Some(index) = idle.take_due()
        {
            self.expire(index, cx);
        }
        if let Some(index) = self.next_to_stop() {
            self.stop_reason = parent.stop_reason();
            self.activate(index, true, cx);
            self.make_ready(index);
        }
        if let Some(index) = self.ready.pop_front()
            && let Some(active) = self.entities.active(index)
            && mem::take(&mut active.marks.is_ready)
        {
            self.take_turn(index, scope, None, cx, &|| parent.handled_by_all());
        }
        if self.ready.is_empty() {
            self.ready.shrink_to(KEPT);
        }
    }

    fn report(&mut self, parent: &mut dyn Parent) {
        self.census.held.store(self.held as u64, Relaxed);
        let Uncounted { own, restarts, misses } = mem::take(&mut self.uncounted);
        let counts = parent.counts();
        (0..own).for_each(|_| counts.count_own());
        (0..restarts).for_each(|_| counts.count_restart());
        if misses > 0 {
            counts.count_misses(misses);
        }
        self.reports.drain(..).for_each(|report| report.pass_on(&self.name, parent));
        self.reports.shrink_to(KEPT);
    }

    fn end(&mut self, cx: &mut Cx<R::Output>) {
        (self.order, self.idle, self.stopped) = (Order::Abort, None, None);
        while let Some(&index) = self.active.last() {
            self.take_turn_now(index, None, cx);
        }
        self.ready.clear();
    }

    fn give_up_replies(&mut self) {
        for &index in &self.active {
            if let Some(active) = self.entities.active(index) {
                active.instance.give_up_replies();
            }
        }
    }

    #[inline]
    fn listen(&mut self, waker: &Waker) {
        self.wakeups.listen(waker);
    }

    #[inline]
    fn is_stirring(&self, scope: Scope) -> bool {
        self.wakeups.any()
            || !self.ready.is_empty()
            || scope > self.held_back_at
            || (scope == Scope::Everything && self.idle.as_ref().is_some_and(IdleList::may_be_due))
            || self.has_more_to_stop()
    }

    #[inline]
    fn is_looping(&self) -> bool {
        !self.looping.is_empty()
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.held >= self.entities.backlog
    }

    fn is_stopping(&self) -> bool {
        self.has_more_to_stop() || (self.stopped.is_some() && !self.active.is_empty())
    }

    #[inline]
    fn is_caught_up(&self) -> bool {
        self.behind == 0
    }

    fn standing(&self) -> Standing {
        let (mut any_blocked, mut any_owes) = (false, false);
        let table = &self.entities.table;
        for active in self.active.iter().filter_map(|index| table.get(*index)?.active.as_ref()) {
            let Standing::Quiet { is_blocked, owes_reply } = active.instance.own_standing(false)
            else {
                return Standing::Busy;
            };
            any_blocked |= is_blocked;
            any_owes |= owes_reply;
        }
        Standing::Quiet { is_blocked: any_blocked, owes_reply: any_owes }
    }
}

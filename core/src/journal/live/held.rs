//! What waits to leave until its cause is durable, in the order in which it came about.

use std::any::Any;
use std::collections::{HashMap, VecDeque};
use std::task::Waker;

use crate::event::NoReply;
use crate::journal::inputs::HeldReply;
use crate::support::wakeups::{Wakeup, Wakeups};

/// A queue that has been emptied keeps room for this many.
const KEPT: usize = 1 << 12;

/// Anything but an output, as those stay where the wiring has put them.
pub(super) enum Effect<R> {
    Reply(R),
    /// The source or work with this number is polled for the first time.
    Begin(u64),
    /// It is only dropped.
    Kept(#[expect(dead_code, reason = "only dropped")] Box<dyn Any + Send>),
}

/// What is to leave next.
pub(super) enum Next<R> {
    Output,
    Other(Effect<R>),
}

/// How many outputs, other effects and bytes there had been in all after the record at `position`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Totals {
    position: u64,
    outputs: u64,
    others: u64,
    bytes: u64,
}

pub(super) struct Held<R> {
    /// Each with the number of outputs before it.
    others: VecDeque<(u64, Effect<R>)>,
    /// One for each batch that the writer has been given.
    marks: VecDeque<Totals>,
    made: Totals,
    released: Totals,
    /// The replies that handlers have yet to give.
    late: HashMap<u64, (Wakeup, R)>,
    last_late: u64,
    wakeups: Wakeups,
}

impl<R: HeldReply> Held<R> {
    pub(super) fn new() -> Self {
        let (others, marks, made, released, late) = Default::default();
        Self { others, marks, made, released, late, last_late: 0, wakeups: Wakeups::new() }
    }

    #[inline]
    pub(super) const fn count_outputs(&mut self, count: usize) {
        self.made.outputs += count as u64;
    }

    #[inline]
    pub(super) fn push(&mut self, effect: Effect<R>) {
        self.others.push_back((self.made.outputs, effect));
        self.made.others += 1;
    }

    #[inline]
    pub(super) fn push_reply(&mut self, mut reply: R) {
        if reply.is_in(None) {
            return self.push(Effect::Reply(reply));
        }
        self.last_late += 1;
        let wakeup = self.wakeups.add(self.last_late);
        if reply.is_in(Some(wakeup.waker())) {
            return self.push(Effect::Reply(reply));
        }
        self.late.insert(self.last_late, (wakeup, reply));
    }

    /// Takes up the late replies that have been given.
    #[inline]
    pub(super) fn collect_late(&mut self) {
        while let Some(id) = self.wakeups.pop() {
            if let Some((_, reply)) = self.late.remove(&id) {
                self.push_reply(reply);
            }
        }
    }

    pub(super) fn listen(&mut self, waker: &Waker) {
        self.wakeups.listen(waker);
    }

    /// Whether `collect_late` may find any.
    #[inline]
    pub(super) fn is_woken(&self) -> bool {
        self.wakeups.any()
    }

    pub(super) fn has_late(&self) -> bool {
        !self.late.is_empty()
    }

    pub(super) fn refuse_late(&mut self, reason: &NoReply) {
        self.late.drain().for_each(|(_, (_, reply))| reply.refuse(reason.clone()));
    }

    /// All so far may leave once the record at `position` is durable. The writer has been given `bytes` more.
    pub(super) fn mark(&mut self, position: u64, bytes: usize) {
        (self.made.position, self.made.bytes) = (position, self.made.bytes + bytes as u64);
        if self.made != *self.marks.back().unwrap_or(&self.released) {
            self.marks.push_back(self.made);
        }
    }

    #[inline]
    pub(super) fn has_any_for(&self, durable: u64) -> bool {
        self.marks.front().is_some_and(|mark| mark.position <= durable)
    }

    /// Takes what is next, if that is durable. It leaves anything but an output if the caller `is_sending`.
    #[inline]
    pub(super) fn next(&mut self, durable: u64, is_sending: bool) -> Option<Next<R>> {
        while let Some(mark) = self.marks.front().filter(|mark| mark.position <= durable) {
            if self.released.others < mark.others && self.others.front()?.0 == self.released.outputs
            {
                let (_, effect) = self.others.pop_front_if(|_| !is_sending)?;
                self.released.others += 1;
                return Some(Next::Other(effect));
            }
            if self.released.outputs < mark.outputs {
                self.released.outputs += 1;
                return Some(Next::Output);
            }
            self.released = self.marks.pop_front()?;
        }
        None
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.made == self.released
    }

    /// How many bytes of records, and how many effects, wait.
    #[inline]
    pub(super) const fn backlog(&self) -> (u64, u64) {
        let (made, released) = (self.made, self.released);
        (
            made.bytes - released.bytes,
            made.outputs + made.others - released.outputs - released.others,
        )
    }

    /// None of it will ever be durable. The caller sees to the outputs.
    pub(super) fn refuse_all(&mut self, reason: &NoReply) {
        self.refuse_late(reason);
        for (_, effect) in self.others.drain(..) {
            if let Effect::Reply(reply) = effect {
                reply.refuse(reason.clone());
            }
        }
        self.marks.clear();
        self.released = self.made;
    }

    pub(super) fn trim(&mut self) {
        self.others.shrink_to(KEPT);
        self.late.shrink_to(KEPT.max(2 * self.late.len()));
    }
}

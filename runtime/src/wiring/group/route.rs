//! How events reach the reactors of a group.
//!
//! While no turn is queued, an event is handed to a resting receiver by a call, if the queue would have given
//! the same order. That is so in three cases:
//!
//! - It is the last thing that its sender has to do.
//! - The receiver sends nothing, to others or to itself.
//! - In a task, the sender [is graded](crate::wiring::layout::Layout::is_graded). Each reactor and subscriber
//!   then sees the same order, though not all of them together, as an inline wiring's would.

use std::cell::{Cell, RefCell};
use std::task::{Poll, Waker};

use super::Group;
use super::node::{Node, Nodes};
use super::placement::{InCalls, Placement};
use super::scheduler::Turn;
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::reactor::Reactor;
use crate::reactor::failure::Fault;
use crate::reactor::instance::Resting;
use crate::reactor::trace::Envelope;
use crate::support::queue::take;
use crate::wiring::Wiring;
use crate::wiring::layout::Destination;
use crate::wiring::outputs::PendingSend;
use crate::wiring::tree::{Routed, Visit};

/// The largest event that goes straight to its receiver. Such calls nest, and each holds copies of it.
const LARGEST_CALLED: usize = 256;

const fn is_small<E: Event>() -> bool {
    size_of::<Message<E>>() <= LARGEST_CALLED
}

#[inline]
fn call<W: Wiring, R: Reactor, P: Placement, E: Event>(
    group: &Group<W, P>,
    node: &Node<R, P>,
    resting: Resting<R>,
    message: Message<E>,
) {
    let take = |job: &mut _| Envelope::wrap::<R, E>(&mut Some(message), false).open::<R>(job);
    node.handle(resting, take, group);
}

type Call<W, R, P, E> = fn(&Group<W, P>, &Node<R, P>, Resting<R>, Message<E>);

const fn may_nest<W: Wiring, E: Event>() -> bool {
    is_small::<E>() && W::GRAPH.may_nest(E::TYPE_NAME.id)
}

/// `call`, chosen by a constant so that the compiler follows no chain of calls past its end.
const fn nested_call<W: Wiring, R: Reactor, P: Placement, E: Event>() -> Call<W, R, P, E> {
    if may_nest::<W, E>() {
        call::<W, R, P, E>
    } else {
        |_, _, _, _| unreachable!("the event is always queued")
    }
}

/// Calls the one handler of an input at once, if the group is calm. Otherwise it gives the input back,
/// and notes where it is going.
pub(in crate::wiring) struct Direct<'a, W: Wiring> {
    pub(in crate::wiring) group: &'a Group<W, InCalls>,
    pub(in crate::wiring) destination: Destination,
}

impl<W: Wiring> Router for Direct<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let mut routed = Routed::<E>::new::<W>(message, cloner);
        if const { W::GRAPH.plan(E::TYPE_NAME.id).is_single() && is_small::<E>() }
            && self.group.scheduler.is_calm()
        {
            routed.deliver::<W, _>(&self.group.tree, self);
        }
        if routed.message.is_some() {
            self.destination = Destination::of::<W, E>(&routed);
        }
        routed.leftover()
    }
}

impl<W: Wiring, E: Event> Visit<Nodes<InCalls>, E> for Direct<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<R: Reactor>(&mut self, node: &Node<R, InCalls>, message: &mut Option<Message<E>>) {
        if let Some(resting) = node.take_resting() {
            let take = |job: &mut _| Envelope::wrap::<R, E>(message, false).open::<R>(job);
            node.handle(resting, take, self.group);
        }
    }
}

/// A node as a sender.
pub(super) struct Sending {
    pub(super) id: usize,
    is_graded: bool,
    /// How many mailboxes it has overfilled and waits for, with those of `subscribers`.
    overfilled: Cell<usize>,
    subscribers: RefCell<Vec<PendingSend>>,
}

impl Sending {
    pub(super) const fn new(id: usize, is_graded: bool) -> Self {
        Self { id, is_graded, overfilled: Cell::new(0), subscribers: RefCell::new(Vec::new()) }
    }

    #[inline]
    pub(super) const fn must_wait(&self) -> bool {
        self.overfilled.get() > 0
    }

    pub(super) fn waits_for_subscriber(&self) -> bool {
        !self.subscribers.borrow().is_empty()
    }

    /// A neighbour's mailbox has made room.
    pub(super) fn has_room(&self) {
        self.overfilled.update(|count| count - 1);
    }

    /// `waker` is for the subscribers. A neighbour gives it a turn.
    pub(super) fn poll_room(&self, waker: &Waker) -> Poll<()> {
        let mut subscribers = self.subscribers.borrow_mut();
        while subscribers.pop_if(|send| send.poll(Some(waker)).is_ready()).is_some() {
            self.has_room();
        }
        if self.must_wait() { Poll::Pending } else { Poll::Ready(()) }
    }
}

/// Gives an event to each of its receivers.
pub(in crate::wiring) struct Enqueue<'a, W: Wiring, P: Placement> {
    group: &'a Group<W, P>,
    /// `None` for an input.
    sender: Option<&'a Sending>,
    is_last: bool,
    pub(super) fault: Option<Box<Fault>>,
}

impl<'a, W: Wiring, P: Placement> Enqueue<'a, W, P> {
    pub(in crate::wiring) const fn from_outside(group: &'a Group<W, P>) -> Self {
        Self { group, sender: None, is_last: false, fault: None }
    }

    #[inline]
    pub(super) const fn from_node(
        group: &'a Group<W, P>,
        sender: &'a Sending,
        is_last: bool,
    ) -> Self {
        Self { group, sender: Some(sender), is_last, fault: None }
    }

    /// `is_last` says that the sender has nothing left to do after this receiver.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn give<R: Reactor, E: Event>(
        &mut self,
        node: &Node<R, P>,
        message: &mut Option<Message<E>>,
        is_last: bool,
    ) {
        let Self { group, sender, .. } = *self;
        // Inline, a batch hook would have its turn before the sender's later events.
        let is_sink = R::SPEC.sends.is_empty()
            && !R::SPEC.has_agenda
            && (P::IS_TASK || !R::SPEC.has_batch_end);
        let keeps_order = |sender: &Sending| is_sink || (P::IS_TASK && sender.is_graded);
        if const { may_nest::<W, E>() }
            && group.scheduler.may_call()
            && (is_last || (sender.is_some_and(keeps_order) && group.placement.has_time()))
            && let Some(resting) = node.take_resting()
        {
            (const { nested_call::<W, R, P, E>() })(group, node, resting, take(message));
        } else if let Some(fault) = enqueue::<W, R, P, E>(group, sender, node, message) {
            self.fault.get_or_insert(fault);
        }
    }

    fn note_overfull(&self, subscriber: PendingSend) {
        let Some(sender) = self.sender.filter(|_| P::IS_TASK) else {
            return self.group.scheduler.note_overfull(subscriber);
        };
        sender.overfilled.update(|count| count + 1);
        sender.subscribers.borrow_mut().push(subscriber);
    }
}

/// Puts an event in the mailbox of `node`. Returns the sender's fault, if that is one.
#[inline]
fn enqueue<W: Wiring, R: Reactor, P: Placement, E: Event>(
    Group { scheduler, .. }: &Group<W, P>,
    sender: Option<&Sending>,
    node: &Node<R, P>,
    message: &mut Option<Message<E>>,
) -> Option<Box<Fault>> {
    let is_feedback = const { W::GRAPH.plan(E::TYPE_NAME.id).feedback } && sender.is_some();
    let mut item = Some((Envelope::wrap::<R, E>(message, is_feedback), is_feedback));
    let pushed = node.mailbox.push(&mut item, sender.map(|sender| sender.id));
    if let (Err(rejection), Some((lost, _))) = (pushed, &item) {
        return scheduler.monitor.reject(node.id(), R::event_name(&lost.input), rejection);
    }
    if let (Ok(true), Some(sender)) = (pushed, sender) {
        sender.overfilled.update(|count| count + 1);
    }
    if node.mailbox.is_long() {
        scheduler.note_oversize();
    }
    scheduler.schedule(Turn::Mail, node.id());
    None
}

impl<W: Wiring, P: Placement> Router for Enqueue<'_, W, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let (Group { tree, scheduler, .. }, sender) = (self.group, self.sender);
        let mut routed = Routed::<E>::unhashed(message, cloner);
        let mut send = || {
            routed.hash_key::<W>();
            routed.deliver::<W, _>(tree, self);
            scheduler.outputs.publish::<W, E>(&mut routed.message, |send| self.note_overfull(send));
        };
        match sender {
            // A panic in an input goes to the caller.
            None => send(),
            Some(Sending { id, .. }) => {
                if let Some(panic) = scheduler.monitor.guard_sending(Some(*id), E::TYPE_NAME, send)
                {
                    self.fault = Some(panic);
                }
            }
        }
        Ok(())
    }
}

impl<W: Wiring, P: Placement, E: Event> Visit<Nodes<P>, E> for Enqueue<'_, W, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<R: Reactor>(&mut self, node: &Node<R, P>, message: &mut Option<Message<E>>) {
        self.give::<R, E>(node, message, self.is_last);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_before_others<R: Reactor>(
        &mut self,
        node: &Node<R, P>,
        copy: &mut Option<Message<E>>,
    ) {
        self.give::<R, E>(node, copy, false);
    }
}

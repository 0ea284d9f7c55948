//! How events reach the reactors of a group.
//!
//! While no turn is queued, an event is handed to a resting receiver by a call, if the queue would have given
//! the same order. That is so in three cases:
//!
//! - It is the last thing that its sender has to do.
//! - The receiver sends nothing, to others or to itself.
//! - In a task, the sender [is graded](crate::wiring::layout::Layout::is_graded). Each reactor and subscriber
//!   then sees the same order, though not all of them together, as an inline wiring's would.
//!
//! Only the first holds for a receiver with an urgent handler, whose event may be among those to come.

use std::cell::{Cell, RefCell};
use std::hint::cold_path;
use std::mem::ManuallyDrop;
use std::panic::resume_unwind;
use std::task::{Poll, Waker};

use super::Group;
use super::node::{Node, Nodes};
use super::placement::{Door, Placement};
use super::scheduler::{Scheduler, Turn};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::event::name::TypeName;
use crate::reactor::Reactor;
use crate::reactor::failure::Fault;
use crate::reactor::instance::Resting;
use crate::reactor::mailbox::Rejection;
use crate::reactor::trace::{Envelope, is_urgent};
use crate::support::lock::guard;
use crate::wiring::Wiring;
use crate::wiring::layout::{Destination, Layout};
use crate::wiring::outputs::PendingSend;
use crate::wiring::routed::{Planned, Routed, Start};
use crate::wiring::tree::Visit;

/// Whether its events are small enough to be passed by value. Such calls nest, and each holds copies. A call
/// would also not show that the reactor is at work.
pub(in crate::wiring) const fn is_callable<R: Reactor>() -> bool {
    size_of::<R::Input>() <= 512 && size_of::<R::Output>() <= 512 && !R::SPEC.has_any_shard()
}

const fn may_nest<W: Wiring, R: Reactor, E: Event>() -> bool {
    is_callable::<R>() && Planned::<W, E>::PLAN.may_nest
}

/// Whether a neighbour's event would overtake no input.
#[inline]
fn may_pass_door<W: Wiring, R: Reactor, P: Placement>(node: &Node<R, P>) -> bool {
    (const { !P::IS_TASK || !W::GRAPH.has_inputs_for(R::SPEC) }) || node.door.is_clear()
}

type Handler<W, R, P> = fn(&Node<R, P>, Resting<R>, Envelope<<R as Reactor>::Input>, &Group<W, P>);

/// [`Node::handle`], chosen by a constant so that the compiler follows no chain of calls past its end.
const fn nested<W: Wiring, R: Reactor, P: Placement, E: Event>() -> Handler<W, R, P> {
    if may_nest::<W, R, E>() {
        Node::handle::<W>
    } else {
        |_, _, _, _| unreachable!("the event is always queued")
    }
}

/// Calls the one handler of an input at once, if the group is calm. Otherwise it gives the input back,
/// and notes where it is going.
pub(in crate::wiring) struct Direct<'a, W: Wiring, P: Placement> {
    pub(in crate::wiring) group: &'a Group<W, P>,
    pub(in crate::wiring) destination: Destination,
}

impl<W: Wiring, P: Placement> Router for Direct<'_, W, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let mut routed = Routed::<E>::new::<W>(message, cloner);
        let (group, scheduler) = (self.group, &self.group.scheduler);
        if scheduler.is_calm() {
            routed.offer::<W, _, _, _>(group.start_at(None), self);
        }
        routed.leftover::<W>(&scheduler.layout, &scheduler.monitor, &mut self.destination)
    }
}

impl<W: Wiring, P: Placement, E: Event> Visit<Nodes<P>, E> for Direct<'_, W, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<R: Reactor>(&mut self, node: &Node<R, P>, message: &mut Option<Message<E>>) {
        if const { is_callable::<R>() }
            && let Some(resting) = node.take_resting()
        {
            node.handle(resting, Envelope::wrap::<R, E>(message, false), self.group);
        }
    }
}

/// Sends the only event of a handler whose node is at rest again.
pub(super) struct Last<'a, W: Wiring, S: Reactor, P: Placement> {
    pub(super) group: &'a Group<W, P>,
    pub(super) sender: &'a Node<S, P>,
}

impl<W: Wiring, S: Reactor, P: Placement> Router for Last<'_, W, S, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let mut routed = ManuallyDrop::new(Routed::<E>::unhashed(message, cloner));
        // Choosing a shard runs the event's own code, which may panic.
        if const { !Planned::<W, E>::PLAN.by_key } {
            let (start, known) =
                (self.group.start_at(Some(self.sender.id())), self.sender.sending.sole::<S, E>());
            routed.offer::<W, _, _, _>(Start { known, ..start }, self);
        }
        if let Some(message) = routed.message.take() {
            send_last::<W, S, P, E>(self.group, self.sender, message, cloner);
        }
        Ok(())
    }
}

impl<W: Wiring, S: Reactor, P: Placement, E: Event> Visit<Nodes<P>, E> for Last<'_, W, S, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<R: Reactor>(&mut self, node: &Node<R, P>, message: &mut Option<Message<E>>) {
        if const { !may_nest::<W, R, E>() } {
            return;
        }
        if !(self.group.scheduler.may_call() && may_pass_door::<W, R, P>(node)) {
            return cold_path();
        }
        let Some(resting) = node.take_resting() else { return cold_path() };
        let envelope = Envelope::wrap::<R, E>(message, false);
        (const { nested::<W, R, P, E>() })(node, resting, envelope, self.group);
    }
}

#[inline(never)]
fn send_last<W: Wiring, S: Reactor, P: Placement, E: Event>(
    group: &Group<W, P>,
    sender: &Node<S, P>,
    message: Message<E>,
    cloner: Cloner<E>,
) {
    let fault = send::<W, P, E>(group, Some(&sender.sending), true, message, cloner);
    if fault.is_some() || sender.sending.must_wait() {
        sender.go_on(fault, group);
    }
}

/// A node as a sender.
pub(super) struct Sending {
    pub(super) id: usize,
    is_graded: bool,
    /// For each of the first events that it declares, the one node that they go to, or 0 for the layout to
    /// say. Each is one more than its number. A hop would wait longer for the layout than it takes.
    soles: [u32; 4],
    /// How many mailboxes it has overfilled and waits for, with those of `shared`.
    overfilled: Cell<usize>,
    /// Subscriptions, doors and mailboxes for urgent events, which wake it. Any other mailbox gives it a turn.
    shared: RefCell<Vec<PendingSend>>,
}

impl Sending {
    pub(super) fn new<R: Reactor, P: Placement>(id: usize, layout: &Layout) -> Self {
        let sole = |index| u32::try_from(layout.sole_from(id, R::SPEC.sends.get(index)?)? + 1).ok();
        let soles = std::array::from_fn(|index| sole(index).unwrap_or(0));
        let is_graded = P::IS_TASK && layout.is_graded(id);
        Self { id, is_graded, soles, overfilled: Cell::new(0), shared: RefCell::new(Vec::new()) }
    }

    #[inline]
    fn sole<R: Reactor, E: Event>(&self) -> Option<usize> {
        let index = const {
            let (sends, mut index) = (R::SPEC.sends, 0);
            while index < sends.len() && sends[index].name.id != E::TYPE_NAME.id {
                index += 1;
            }
            index
        };
        (*self.soles.get(index)? as usize).checked_sub(1)
    }

    #[inline]
    pub(super) const fn must_wait(&self) -> bool {
        self.overfilled.get() > 0
    }

    pub(super) fn awaited_output(&self) -> Option<&'static TypeName> {
        self.shared.borrow().last()?.output
    }

    fn wait_for(&self, send: PendingSend) {
        self.overfilled.update(|count| count + 1);
        self.shared.borrow_mut().push(send);
    }

    /// One of them has made room.
    pub(super) fn has_room(&self) {
        self.overfilled.update(|count| count - 1);
    }

    pub(super) fn poll_room(&self, waker: &Waker) -> Poll<()> {
        let mut shared = self.shared.borrow_mut();
        while shared.pop_if(|send| send.poll(Some(waker)).is_ready()).is_some() {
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
    /// The sender has nothing left to do after this event.
    is_last: bool,
    /// Unless the event is never feedback, or is an input.
    is_feedback: bool,
    pub(super) fault: Option<Box<Fault>>,
}

impl<'a, W: Wiring, P: Placement> Enqueue<'a, W, P> {
    pub(in crate::wiring) const fn from_outside(group: &'a Group<W, P>) -> Self {
        Self { group, sender: None, is_last: false, is_feedback: true, fault: None }
    }

    #[inline]
    pub(super) const fn from_node(
        group: &'a Group<W, P>,
        sender: &'a Sending,
        is_last: bool,
    ) -> Self {
        Self { group, sender: Some(sender), is_last, is_feedback: true, fault: None }
    }

    #[inline]
    const fn is_feedback<E: Event>(&self) -> bool {
        (const { Planned::<W, E>::PLAN.feedback }) && self.sender.is_some() && self.is_feedback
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
        let keeps_order = |sender: &Sending| {
            (const { !R::SPEC.has_urgent() }) && (is_sink || (P::IS_TASK && sender.is_graded))
        };
        let is_feedback = self.is_feedback::<E>();
        // In closures, so that a debug build has only one branch's copies of the event on the stack.
        let mut wrap = || Envelope::wrap::<R, E>(message, is_feedback);
        if const { is_urgent::<R, E>() } {
            self.queue_urgent(node, wrap, is_feedback);
        } else if !may_pass_door::<W, R, P>(node) {
            self.queue_at_door(node, wrap, is_feedback);
        } else if const { may_nest::<W, R, E>() }
            && group.scheduler.may_call()
            && (is_last || (sender.is_some_and(keeps_order) && group.placement.has_time()))
            && let Some(resting) = node.take_resting()
        {
            (const { nested::<W, R, P, E>() })(node, resting, wrap(), group);
        } else if let Some(fault) = enqueue(&group.scheduler, sender, node, wrap, is_feedback) {
            self.fault.get_or_insert(fault);
        }
    }

    fn queue_urgent<R: Reactor>(
        &mut self,
        node: &Node<R, P>,
        wrap: impl FnOnce() -> Envelope<R::Input>,
        is_feedback: bool,
    ) {
        let (Some(urgent), item) = (node.urgent(), &mut Some(wrap())) else {
            unreachable!("it has an urgent handler")
        };
        let pushed = urgent.mailbox.push_urgent(item, is_feedback);
        let pushed =
            pushed.map(|is_over| is_over.then(|| PendingSend::new(urgent.mailbox.clone(), None)));
        self.account::<R>(node.id(), pushed, item.as_ref());
    }

    #[cold]
    fn queue_at_door<R: Reactor>(
        &mut self,
        node: &Node<R, P>,
        wrap: impl FnOnce() -> Envelope<R::Input>,
        is_feedback: bool,
    ) {
        let item = &mut Some(wrap());
        let pushed = node.door.push(item, is_feedback);
        self.account::<R>(node.id(), pushed, item.as_ref());
    }

    /// Acts on a push into a mailbox that threads share, which may have left an event that is `lost`.
    fn account<R: Reactor>(
        &mut self,
        id: usize,
        pushed: Result<Option<PendingSend>, Rejection>,
        lost: Option<&Envelope<R::Input>>,
    ) {
        match (pushed, lost, self.sender) {
            (Ok(Some(send)), _, Some(sender)) => sender.wait_for(send),
            (Err(rejection), Some(lost), _) => {
                let fault =
                    self.group.scheduler.monitor.reject(id, R::event_name(&lost.input), rejection);
                self.fault = self.fault.take().or(fault);
            }
            _ => {}
        }
    }

    fn note_overfull(&self, send: PendingSend) {
        let Some(sender) = self.sender.filter(|_| P::IS_TASK) else {
            return self.group.scheduler.note_overfull(send);
        };
        sender.wait_for(send);
    }
}

/// Puts an event in the mailbox of `node`. Returns the sender's fault, if there is one.
#[inline]
fn enqueue<R: Reactor, P: Placement>(
    scheduler: &Scheduler,
    sender: Option<&Sending>,
    node: &Node<R, P>,
    wrap: impl FnOnce() -> Envelope<R::Input>,
    is_feedback: bool,
) -> Option<Box<Fault>> {
    let item = &mut Some((wrap(), is_feedback));
    let pushed = node.mailbox.push(item, sender.map(|sender| sender.id));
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

/// The one copy of the routing of `E`, with the fields of an [`Enqueue`].
#[inline(never)]
fn send<W: Wiring, P: Placement, E: Event>(
    group: &Group<W, P>,
    sender: Option<&Sending>,
    is_last: bool,
    message: Message<E>,
    cloner: Cloner<E>,
) -> Option<Box<Fault>> {
    let (scheduler, from) = (&group.scheduler, sender.map(|sender| sender.id));
    let mut routed = Routed::<E>::unhashed(message, cloner);
    let mut visitor = Enqueue { group, sender, is_last, is_feedback: true, fault: None };
    let sent = guard(|| {
        routed.hash_key::<W>();
        match from {
            Some(_) => routed.pick::<W>(&scheduler.layout, from, &scheduler.monitor),
            None => routed.picks = scheduler.picks.get(),
        }
        routed.deliver::<W, _, _, _>(group.start_at(from), &mut visitor);
        let overfilled = |send| visitor.note_overfull(send);
        group.placement.publish::<W, E>(scheduler, &mut routed.message, overfilled);
    });
    let Err(panic) = sent else { return visitor.fault };
    // A panic in an input goes to the caller.
    let Some(sender) = sender else { resume_unwind(panic) };
    drop(guard(|| routed.message = None));
    Some(scheduler.monitor.fail_sending(Some(sender.id), E::TYPE_NAME, panic))
}

impl<W: Wiring, P: Placement> Router for Enqueue<'_, W, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        if let Some(fault) = send::<W, P, E>(self.group, self.sender, self.is_last, message, cloner)
        {
            self.fault = Some(fault);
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

    fn visit_elsewhere<R: Reactor>(&mut self, id: usize, message: &mut Option<Message<E>>) {
        let is_feedback = self.is_feedback::<E>();
        let item = &mut Some(Envelope::wrap::<R, E>(message, is_feedback));
        let pushed = self.group.placement.send_away::<R, E>(id, item, is_feedback);
        self.account::<R>(id, pushed, item.as_ref());
    }

    #[inline]
    fn note_feedback(&mut self, is_feedback: bool) {
        self.is_feedback = is_feedback;
    }
}

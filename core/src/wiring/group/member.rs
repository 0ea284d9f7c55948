//! What a group does with a node outside its turns, whatever its reactor.

use std::any::Any;
use std::marker::PhantomData;

use super::Group;
use super::node::{Node, Nodes};
use super::placement::{Door, Placement};
use super::running::Running;
use super::scheduler::Scheduler;
use crate::event::name::Id;
use crate::reactor::Reactor;
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::reactor::mailbox::Gate;
use crate::support::queue::Trim;
use crate::wiring::Wiring;
use crate::wiring::tree::Select;

pub(in crate::wiring) trait Member<W: Wiring, P: Placement> {
    /// Gives it a turn for one job.
    fn nudge(&self, scheduler: &Scheduler);
    /// As `nudge`, and ends its rest.
    #[cfg(feature = "journal")]
    fn rouse(&self, scheduler: &Scheduler);
    /// Gives it a turn for what it has held back.
    fn recall(&self, scheduler: &Scheduler);
    /// Does nothing if it has had that order.
    fn tell(&self, order: Order, scheduler: &Scheduler);
    /// While the group has no turns: whether another thread has begun a wake, which will give it one. It
    /// may then have an order or a reply that it has not seen, and is not as quiet as it seems.
    fn is_being_woken(&self) -> bool;
    fn has_ended(&self) -> bool;
    fn standing(&self, group: &Group<W, P>) -> Standing;
    fn give_up_replies(&self);
    /// If an input cannot get in now: whether it is refused, or must wait.
    fn refuses_if_full(&self, event: Id) -> Option<bool>;
    /// Whether some input could not get in now.
    #[cfg(feature = "journal")]
    fn is_crowded(&self) -> bool;
    fn trim(&self, trim: Trim) -> bool;
    /// Ends its reactor, as a failure unless that has ended by itself.
    fn end(&self, group: &Group<W, P>);
    fn take_state(&self) -> Option<Box<dyn Any>>;
    /// As `end`, which is no failure here, as a journal has what it has left.
    #[cfg(feature = "journal")]
    fn abandon(&self, group: &Group<W, P>);
    /// Shows its instance to `look`, which must give it a turn if it changes what the instance is to do next.
    #[cfg(feature = "journal")]
    fn with_instance(&self, look: &mut dyn FnMut(&mut dyn Any));
}

impl<W: Wiring, R: Reactor, P: Placement> Member<W, P> for Node<R, P> {
    fn nudge(&self, scheduler: &Scheduler) {
        Self::nudge(self, scheduler);
    }

    #[cfg(feature = "journal")]
    fn rouse(&self, scheduler: &Scheduler) {
        drop(self.wake());
        self.nudge(scheduler);
    }

    fn recall(&self, scheduler: &Scheduler) {
        if let Some(urgent) = self.urgent() {
            urgent.arrange_turn(self.id(), scheduler);
        }
        if self.inspect(|_, is_at_rest| !is_at_rest) || self.mailbox.len() > 0 {
            self.nudge(scheduler);
        }
    }

    fn tell(&self, order: Order, scheduler: &Scheduler) {
        if order > self.order.get() {
            self.order.set(order);
            drop(self.wake());
            self.nudge(scheduler);
        }
    }

    fn is_being_woken(&self) -> bool {
        let is_urgent = || self.urgent().is_some_and(|urgent| urgent.wakeup.is_disarmed());
        !self.has_ended.get() && (self.wakeup.is_disarmed() || is_urgent())
    }

    fn has_ended(&self) -> bool {
        self.has_ended.get()
    }

    fn standing(&self, group: &Group<W, P>) -> Standing {
        self.inspect(|instance, _| instance.standing(&mut Running::new(self, group)))
    }

    fn give_up_replies(&self) {
        self.inspect(|instance, _| instance.give_up_replies());
    }

    fn refuses_if_full(&self, event: Id) -> Option<bool> {
        let overflow = self.mailbox.overflow;
        let is_full = match self.urgent() {
            Some(urgent) if R::SPEC.is_urgent(event) => !urgent.mailbox.has_room(false),
            _ => self.mailbox.is_full(),
        };
        (overflow.needs_room() && is_full).then_some(!overflow.waits())
    }

    #[cfg(feature = "journal")]
    fn is_crowded(&self) -> bool {
        let is_urgent_full = self.urgent().is_some_and(|urgent| !urgent.mailbox.has_room(false));
        self.mailbox.overflow.needs_room() && (self.mailbox.is_full() || is_urgent_full)
    }

    fn trim(&self, trim: Trim) -> bool {
        let is_oversize = self.mailbox.trim(trim)
            | self.door.trim(trim)
            | self.inspect(|instance, _| instance.trim(trim));
        // One that is held up may have long queues for any length of time, and says so when it goes on.
        is_oversize && !self.is_waiting.get()
    }

    fn end(&self, group: &Group<W, P>) {
        let mut running = Running::new(self, group);
        self.wake().end(&mut { running }, &mut running);
    }

    fn take_state(&self) -> Option<Box<dyn Any>> {
        Some(Box::new(self.wake().take_state()?))
    }

    #[cfg(feature = "journal")]
    fn abandon(&self, group: &Group<W, P>) {
        self.wake().abandon();
        self.end(group);
    }

    #[cfg(feature = "journal")]
    fn with_instance(&self, look: &mut dyn FnMut(&mut dyn Any)) {
        self.inspect(|instance, _| look(instance));
    }
}

pub(super) struct AsMember<W>(pub(super) PhantomData<W>);

impl<'a, W: Wiring, P: Placement> Select<'a, Nodes<P>> for AsMember<W> {
    type Output = &'a dyn Member<W, P>;

    fn select<R: Reactor>(self, node: &'a Node<R, P>) -> &'a dyn Member<W, P> {
        node
    }
}

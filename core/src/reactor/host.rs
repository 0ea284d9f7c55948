//! A reactor that runs other reactors inside it, as the node of an `Entities` does, or runs sockets.
//!
//! Its jobs never wait. What the reactors inside it have to do besides new mail takes the place of its own
//! agenda, and what they send goes through its outbox. So it is one ordinary reactor to every driver.

#![expect(private_interfaces, reason = "only this crate can name the trait")]

use std::marker::PhantomData;
use std::sync::Arc;
use std::task::Waker;

use super::agenda::Scope;
use super::counts::{Census, Counts};
use super::driver::{Link, OrderWatch, TurnedAway};
use super::failure::Fault;
use super::instance::Standing;
use super::life::Order;
use super::{Cx, Reactor, Sends, StopReason};
use crate::event::name::TypeName;

/// What an instance asks of such a state, besides to run jobs.
pub trait Host<O: Sends> {
    /// Comes before any mail.
    fn start(&mut self, cx: &mut Cx<O>, parent: &mut dyn Parent);
    /// Comes before each step.
    fn hear(&mut self, order: Order);
    /// Gives a turn to one of its reactors, if it `is_stirring`.
    fn serve(&mut self, scope: Scope, cx: &mut Cx<O>, parent: &dyn Parent);
    /// Passes on what has gone wrong in its last job. A job that leaves anything to report closes the outbox.
    fn report(&mut self, parent: &mut dyn Parent);
    /// Ends all that is under way.
    fn end(&mut self, cx: &mut Cx<O>);
    fn give_up_replies(&mut self);
    /// For one that has sockets: whether a receiver is full, so that it is to emit nothing more.
    fn hold(&mut self, _is_held: bool) {}

    /// Has `waker` woken when it begins to stir.
    fn listen(&mut self, waker: &Waker);
    fn is_stirring(&self, scope: Scope) -> bool;
    /// Whether a loop hook is waiting for its next round.
    fn is_looping(&self) -> bool;
    /// Whether it can hold no more mail.
    fn is_full(&self) -> bool;
    /// Whether it has been told to stop, and has reactors that have not stopped yet.
    fn is_stopping(&self) -> bool;
    /// Whether all the mail that it has taken has been handled.
    fn is_caught_up(&self) -> bool;
    fn standing(&self) -> Standing;
}

/// What a host needs of its [`Link`].
pub(crate) trait Parent {
    fn counts(&self) -> &Counts;
    fn fail(&mut self, fault: Fault, is_fatal: bool);
    /// Counts a loss. Without a reason, the event is unhandled.
    fn lose(&self, event: &'static TypeName, reason: Option<TurnedAway>);
    fn watch_entities(&self, census: Arc<Census>) -> &str;
    fn watch_order(&self) -> Option<OrderWatch>;
    fn handled_by_all(&self) -> Option<u64>;
    fn stop_reason(&self) -> StopReason;
    #[cfg(feature = "journal")]
    fn monitor(&self) -> Option<(&dyn std::any::Any, usize)>;
    #[cfg(feature = "journal")]
    fn is_watched(&self) -> bool;
}

pub(super) struct AsParent<'a, R, L>(&'a mut L, PhantomData<R>);

impl<'a, R: Reactor, L: Link<R>> AsParent<'a, R, L> {
    pub(super) const fn new(link: &'a mut L) -> Self {
        Self(link, PhantomData)
    }
}

impl<R: Reactor, L: Link<R>> Parent for AsParent<'_, R, L> {
    fn counts(&self) -> &Counts {
        self.0.counts()
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        self.0.fail(fault, is_fatal);
    }

    fn lose(&self, event: &'static TypeName, reason: Option<TurnedAway>) {
        match reason {
            Some(reason) => self.0.turn_away(event, reason),
            None => self.0.unhandled(event),
        }
    }

    fn watch_entities(&self, census: Arc<Census>) -> &str {
        self.0.watch_entities(census)
    }

    fn watch_order(&self) -> Option<OrderWatch> {
        self.0.watch_order()
    }

    fn handled_by_all(&self) -> Option<u64> {
        self.0.handled_by_all()
    }

    fn stop_reason(&self) -> StopReason {
        self.0.stop_reason()
    }

    #[cfg(feature = "journal")]
    fn monitor(&self) -> Option<(&dyn std::any::Any, usize)> {
        self.0.monitor()
    }

    #[cfg(feature = "journal")]
    fn is_watched(&self) -> bool {
        self.0.is_watched()
    }
}

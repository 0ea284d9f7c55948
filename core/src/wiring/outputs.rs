//! The way out of a wiring: one topic for each output, with a mailbox for each subscriber.

use std::any::Any;
use std::mem;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::thread::{self, ThreadId};

use super::routed::Planned;
use super::{LossKind, Monitor, SubscribeError, Subscription, Wiring};
use crate::event::Event;
use crate::event::message::{Cloner, Message};
use crate::event::name::TypeName;
use crate::executor::Host;
use crate::reactor::mailbox::{Bounds, Gate, Mailbox, Ticket, Wanted};
use crate::support::lock::guard;
use crate::support::shim::Lock;

/// A mailbox that a sender has overfilled, and waits for.
pub(crate) struct PendingSend {
    gate: Arc<dyn Gate>,
    ticket: Option<Ticket>,
    /// The event, if the mailbox is a subscriber's.
    pub(crate) output: Option<&'static TypeName>,
}

impl PendingSend {
    pub(crate) const fn new(gate: Arc<dyn Gate>, output: Option<&'static TypeName>) -> Self {
        Self { gate, ticket: None, output }
    }

    /// Whether the mailbox has come back within its capacity. If not, `waker` is woken when it does.
    pub(crate) fn poll(&mut self, waker: Option<&Waker>) -> Poll<()> {
        self.gate
            .poll_turn(*self.ticket.get_or_insert_with(|| self.gate.join(Wanted::Capacity)), waker)
    }

    pub(crate) fn has_same_receiver(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.gate, &other.gate)
    }
}

/// The topics of a wiring, in the order of `outputs(..)`.
#[derive(Clone)]
pub struct Outputs {
    topics: Vec<Arc<dyn AnyTopic>>,
    bounds: Bounds,
    monitor: Monitor,
    host: Host,
    inline_on: Option<ThreadId>,
}

impl Outputs {
    /// `inline_on` is the thread of an inline wiring.
    pub(crate) fn new<W: Wiring>(
        bounds: Bounds,
        monitor: &Monitor,
        host: Host,
        inline_on: Option<ThreadId>,
    ) -> Self {
        let mut outputs =
            Self { topics: Vec::new(), bounds, monitor: monitor.clone(), host, inline_on };
        W::declare_wiring_outputs(&mut outputs);
        outputs
    }

    /// Adds the next topic.
    pub fn declare<E: Event>(&mut self, cloner: Cloner<E>) {
        let state =
            State { backlog: Some(Vec::new()), subscribers: Arc::new([]), phase: Phase::Open };
        let (bounds, monitor) = (self.bounds, self.monitor.clone());
        let (host, inline_on) = (self.host.clone(), self.inline_on);
        self.topics.push(Arc::new(Topic {
            state: Lock::new(state),
            cloner,
            bounds,
            monitor,
            host,
            inline_on,
        }));
    }

    pub(crate) fn subscribe<W: Wiring, E: Event>(&self) -> Result<Subscription<E>, SubscribeError> {
        let topic: Arc<dyn Any + Send + Sync> = self.find::<W, E>().clone();
        topic.downcast::<Topic<E>>().expect("the topic of its type").subscribe()
    }

    /// If `E` has been left for an output, gives it to every subscriber, and notes those that it overfills.
    #[inline]
    pub(crate) fn publish<W: Wiring, E: Event>(
        &self,
        message: &mut Option<Message<E>>,
        overfilled: impl FnMut(PendingSend),
    ) {
        if const { Planned::<W, E>::PLAN.output.is_some() } && message.is_some() {
            let topic: &dyn Any = &**self.find::<W, E>();
            // An output is no request, so its message is the event itself.
            let event = (message as &mut dyn Any).downcast_mut();
            let (topic, event) =
                topic.downcast_ref::<Topic<E>>().zip(event).expect("the topic of its type");
            topic.publish(event, overfilled);
        }
    }

    fn find<W: Wiring, E: Event>(&self) -> &Arc<dyn AnyTopic> {
        &self.topics[const { Planned::<W, E>::PLAN.output }.expect("a declared output")]
    }

    /// The mailbox of one subscriber of one topic.
    pub(crate) fn subscriber(&self, topic: usize, index: usize) -> Option<Arc<dyn Gate>> {
        self.topics[topic].subscriber(index)
    }

    /// From now on, nothing waits for a subscriber.
    pub(crate) fn remove_bounds(&self) {
        self.topics.iter().for_each(|topic| topic.enter(Phase::Unbounded));
    }

    /// Nobody can subscribe any more.
    pub(crate) fn discard_backlogs(&self) {
        self.topics.iter().for_each(|topic| topic.discard_backlog());
    }

    /// Each subscription ends when it has been read.
    pub(crate) fn end(&self) {
        self.topics.iter().for_each(|topic| topic.enter(Phase::Ended));
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Open,
    Unbounded,
    Ended,
}

impl Phase {
    fn apply(self, subscriber: &dyn Gate) {
        match self {
            Self::Open => {}
            Self::Unbounded => subscriber.remove_bound(),
            Self::Ended => subscriber.finish(),
        }
    }
}

trait AnyTopic: Any + Send + Sync {
    fn subscriber(&self, index: usize) -> Option<Arc<dyn Gate>>;
    fn enter(&self, phase: Phase);
    fn discard_backlog(&self);
}

pub(crate) struct Topic<E> {
    state: Lock<State<E>>,
    cloner: Cloner<E>,
    bounds: Bounds,
    monitor: Monitor,
    host: Host,
    inline_on: Option<ThreadId>,
}

struct State<E> {
    /// Every event so far, for the first subscriber. `None` once that has come, or once there were
    /// too many to keep, so that no subscriber sees a gap.
    backlog: Option<Vec<E>>,
    /// Replaced, never changed, so that events are cloned and sent outside the lock.
    subscribers: Arc<[Arc<Mailbox<E>>]>,
    phase: Phase,
}

impl<E: Event> Topic<E> {
    fn subscribe(self: Arc<Self>) -> Result<Subscription<E>, SubscribeError> {
        let mailbox = Arc::new(Mailbox::new(self.bounds));
        let mut state = self.state.lock();
        if self.cloner.is_none() && !state.subscribers.is_empty() {
            return Err(SubscribeError(E::TYPE_NAME));
        }
        // The mailbox is new, so it takes them all and wakes nobody.
        for event in state.backlog.take().into_iter().flatten() {
            let _never_refused = mailbox.push(&mut Some(event));
        }
        state.phase.apply(&*mailbox);
        state.subscribers = state.subscribers.iter().chain([&mailbox]).cloned().collect();
        drop(state);
        Ok(Subscription::new(mailbox, self))
    }

    pub(crate) fn unsubscribe(&self, mailbox: &Arc<Mailbox<E>>) {
        let mut state = self.state.lock();
        let others = state.subscribers.iter().filter(|other| !Arc::ptr_eq(other, mailbox));
        state.subscribers = others.cloned().collect();
    }

    fn publish(&self, event: &mut Option<E>, mut overfilled: impl FnMut(PendingSend)) {
        let mut state = self.state.lock();
        if let Some(backlog) = &mut state.backlog {
            if let Some(event) = event.take() {
                backlog.push(event);
            }
            if backlog.len() > self.bounds.capacity {
                let backlog = mem::take(backlog);
                state.backlog = None;
                drop(state);
                self.lose(backlog.len());
            }
            return;
        }
        let subscribers = Arc::clone(&state.subscribers);
        drop(state);

        let Some((last, others)) = subscribers.split_last() else { return self.lose(1) };
        let mut send = |mailbox: &Arc<Mailbox<E>>, event: &mut Option<E>| match mailbox.push(event)
        {
            Ok(false) => {}
            Ok(true) => overfilled(PendingSend::new(mailbox.clone(), Some(E::TYPE_NAME))),
            Err(_) => self.lose(1),
        };
        // Without `Clone` there are no others.
        if let Some(clone) = self.cloner {
            for mailbox in others {
                send(mailbox, &mut event.as_ref().map(clone));
            }
        }
        send(last, event);
    }

    /// Whether nothing can be published while the calling thread blocks.
    pub(crate) fn needs_this_thread(&self) -> bool {
        self.host.needs_this_thread()
            || self.inline_on.is_some_and(|id| id == thread::current().id())
    }

    pub(crate) fn lose(&self, count: usize) {
        self.monitor.lose(None, E::TYPE_NAME, LossKind::Unsubscribed, count);
    }
}

impl<E: Event> AnyTopic for Topic<E> {
    fn subscriber(&self, index: usize) -> Option<Arc<dyn Gate>> {
        Some(self.state.lock().subscribers.get(index)?.clone())
    }

    fn enter(&self, phase: Phase) {
        let mut state = self.state.lock();
        state.phase = state.phase.max(phase);
        let subscribers = Arc::clone(&state.subscribers);
        drop(state);
        subscribers.iter().for_each(|subscriber| phase.apply(&**subscriber));
    }

    fn discard_backlog(&self) {
        let unread = self.state.lock().backlog.take().unwrap_or_default();
        self.lose(unread.len());
        // The wiring must end even if an event's `Drop` panics.
        for event in unread {
            drop(guard(|| drop(event)));
        }
    }
}

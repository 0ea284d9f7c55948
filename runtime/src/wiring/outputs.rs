//! The way out of a wiring: one topic for each output, with a mailbox for each subscriber.

use std::any::Any;
use std::mem;
use std::sync::Arc;

use super::{LossKind, Monitor, SubscribeError, Subscription, Wiring};
use crate::event::Event;
use crate::event::message::Cloner;
use crate::reactor::mailbox::{Bounds, Gate, Mailbox, Ticket};
use crate::support::lock::guard;
use crate::support::shim::Lock;

/// A mailbox that a sender has overfilled, and the sender's place in its line.
pub(crate) type Debt = (Arc<dyn Gate>, Ticket);

/// The topics of a wiring, in the order of `outputs(..)`.
pub struct Outputs {
    topics: Vec<Arc<dyn AnyTopic>>,
    bounds: Bounds,
    monitor: Monitor,
}

impl Outputs {
    pub(crate) fn new<W: Wiring>(monitor: &Monitor) -> Self {
        let bounds = W::GRAPH.declaration.mailbox.bounds();
        let mut outputs = Self { topics: Vec::new(), bounds, monitor: monitor.clone() };
        W::declare_wiring_outputs(&mut outputs);
        outputs
    }

    /// Adds the next topic.
    pub fn declare<E: Event>(&mut self, cloner: Cloner<E>) {
        let state =
            State { backlog: Some(Vec::new()), subscribers: Arc::new([]), phase: Phase::Open };
        let (bounds, monitor) = (self.bounds, self.monitor.clone());
        self.topics.push(Arc::new(Topic { state: Lock::new(state), cloner, bounds, monitor }));
    }

    pub(crate) fn subscribe<W: Wiring, E: Event>(&self) -> Result<Subscription<E>, SubscribeError> {
        let topic: Arc<dyn Any + Send + Sync> = self.find::<W, E>().clone();
        topic.downcast::<Topic<E>>().expect("the topic of its type").subscribe()
    }

    /// Gives `event` to every subscriber, and notes those that it overfills.
    pub(crate) fn publish<W: Wiring, E: Event>(&self, event: E, overfilled: impl FnMut(Debt)) {
        let topic: &dyn Any = &**self.find::<W, E>();
        topic.downcast_ref::<Topic<E>>().expect("the topic of its type").publish(event, overfilled);
    }

    fn find<W: Wiring, E: Event>(&self) -> &Arc<dyn AnyTopic> {
        &self.topics[const { W::GRAPH.plan(E::TYPE_NAME.id).output }.expect("a declared output")]
    }

    /// The mailbox of one subscriber of one topic.
    pub(crate) fn subscriber(&self, topic: usize, index: usize) -> Option<Arc<dyn Gate>> {
        self.topics[topic].subscriber(index)
    }

    pub(crate) fn any_overfull(&self) -> bool {
        let subscribers = |topic| (0..).map_while(move |index| self.subscriber(topic, index));
        (0..self.topics.len()).flat_map(subscribers).any(|gate| gate.is_overfull())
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
            Self::Ended => subscriber.stop(),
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
        let mailbox = Arc::new(Mailbox::new(self.bounds, None));
        let mut state = self.state.lock();
        if self.cloner.is_none() && !state.subscribers.is_empty() {
            return Err(SubscribeError(E::TYPE_NAME));
        }
        // The mailbox is new, so it takes them all and wakes nobody.
        for event in state.backlog.take().into_iter().flatten() {
            drop(mailbox.push(event));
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

    fn publish(&self, event: E, mut overfilled: impl FnMut(Debt)) {
        let mut state = self.state.lock();
        if let Some(backlog) = &mut state.backlog {
            backlog.push(event);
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
        let mut send = |mailbox: &Arc<Mailbox<E>>, event| match mailbox.push(event) {
            Ok(None) => {}
            Ok(Some(ticket)) => overfilled((mailbox.clone(), ticket)),
            Err(_) => self.lose(1),
        };
        // Without `Clone` there are no others.
        if let Some(clone) = self.cloner {
            for mailbox in others {
                send(mailbox, clone(&event));
            }
        }
        send(last, event);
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

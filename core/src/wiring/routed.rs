//! One event on its way to its receivers.
//!
//! If all its senders reach the same fields, and those are always there, its way down the [`Tree`] is fixed
//! at compile time. Otherwise the [`Layout`] has a route for each sender, which names nodes by number.

use std::marker::PhantomData;

use super::graph::Plan;
use super::layout::{Destination, Layout};
use super::tree::{Outermost, Storage, Tree, Visit};
use super::{Monitor, Wiring};
use crate::event::Event;
use crate::event::key::hash_key;
use crate::event::message::{Cloner, Kind, Message};
use crate::event::name::TypeName;
use crate::reactor::Reactor;
use crate::support::text::Text;

/// The constants of one event in one wiring.
pub(crate) struct Planned<W, E>(PhantomData<(W, E)>);

#[allow(long_running_const_eval, reason = "it grows with the wiring")]
impl<W: Wiring, E: Event> Planned<W, E> {
    pub(crate) const PLAN: Plan = W::GRAPH.plan(E::TYPE_NAME.id);

    /// Does not compile if `ask` would get several replies.
    pub(crate) const HAS_ONE_REPLY: () = if Self::PLAN.has_many_replies {
        refuse(E::TYPE_NAME, MANY_REPLIES);
    };

    /// Does not compile if `ask_all` would reach one shard of several.
    pub(crate) const REACHES_ALL: () = if Self::PLAN.misses_shards {
        refuse(E::TYPE_NAME, ONE_SHARD);
    };

    const fn is_fixed<S: Storage>() -> bool {
        if S::IS_TASK && W::GRAPH.has_nested_tasks {
            Self::PLAN.is_fixed_in_task
        } else {
            Self::PLAN.is_fixed
        }
    }
}

const MANY_REPLIES: &str = "is answered by every shard, so send it with `ask_all`";
const ONE_SHARD: &str =
    "goes to one shard, so send it with `ask`, or mark its handler `#[on(every_shard)]`";

/// The same two checks for the requests of an actor whose outputs are inputs of `W`.
pub(crate) const fn check_requests<W: Wiring, R: Reactor>() {
    let mut sends = R::SPEC.sends;
    while let [sent, rest @ ..] = sends {
        if sent.request {
            match W::GRAPH.plan(sent.name.id) {
                plan if sent.gathered && plan.misses_shards => refuse(sent.name, ONE_SHARD),
                plan if !sent.gathered && plan.has_many_replies => refuse(sent.name, MANY_REPLIES),
                _ => {}
            }
        }
        sends = rest;
    }
}

const fn refuse(request: &TypeName, why: &str) {
    let mut text = Text::<512>::new();
    text.push("the request `").push(request.short().as_str()).push("` ").push(why);
    panic!("{}", text.as_str());
}

/// The tree of a driver, its layout, and the node that sends, if it is not an input.
pub(crate) struct Start<'a, T> {
    pub(crate) tree: &'a T,
    pub(crate) layout: &'a Layout,
    pub(crate) from: Option<usize>,
    /// The one receiver, if the sender has that at hand.
    pub(crate) known: Option<usize>,
}

/// A way to visit receivers.
///
/// The compiler also instantiates what is behind an `if const` that is false. It leaves out what a constant
/// has not chosen.
type Walk<E, T, V> = fn(&mut Routed<E>, Start<'_, T>, &mut V);

/// A message with what it takes to choose its shards and to copy it.
///
/// It stays in one place until its last receiver takes it, as a parcel does and for the same reason.
pub struct Routed<E: Event> {
    pub(crate) message: Option<Message<E>>,
    pub(crate) hash: u64,
    /// As in a [`Destination`].
    pub(crate) picks: u64,
    cloner: Cloner<E>,
}

impl<E: Event> Routed<E> {
    #[inline]
    pub(crate) fn new<W: Wiring>(message: Message<E>, cloner: Cloner<E>) -> Self {
        let mut routed = Self::unhashed(message, cloner);
        routed.hash_key::<W>();
        routed
    }

    #[inline]
    pub(crate) const fn unhashed(message: Message<E>, cloner: Cloner<E>) -> Self {
        Self { message: Some(message), hash: 0, picks: 0, cloner }
    }

    #[inline]
    pub(crate) fn hash_key<W: Wiring>(&mut self) {
        if const { Planned::<W, E>::PLAN.by_key }
            && let Some(message) = &self.message
        {
            self.hash = hash_key(E::Kind::event(message));
        }
    }

    /// Chooses the least busy shards, for the handlers that take any.
    #[inline]
    pub(crate) fn pick<W: Wiring>(
        &mut self,
        layout: &Layout,
        from: Option<usize>,
        monitor: &Monitor,
    ) {
        if const { Planned::<W, E>::PLAN.any_shard } {
            self.picks = layout.pick(const { Planned::<W, E>::PLAN.row }, from, monitor);
        }
    }

    #[inline]
    pub(crate) const fn destination<W: Wiring>(&self) -> Destination {
        Destination { row: const { Planned::<W, E>::PLAN.row }, hash: self.hash, picks: self.picks }
    }

    /// What a router of inputs returns: the message, if no receiver has taken it. It then notes where that
    /// is going.
    #[inline]
    pub(crate) fn leftover<W: Wiring>(
        &mut self,
        layout: &Layout,
        monitor: &Monitor,
        destination: &mut Destination,
    ) -> Result<(), Message<E>> {
        if self.message.is_some() {
            self.pick::<W>(layout, None, monitor);
            *destination = self.destination::<W>();
        }
        self.message.take().map_or(Ok(()), Err)
    }

    /// Visits its receiver, if there is only one. Otherwise it stays.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn offer<W: Wiring, S: Storage, T: Tree<S>, V: Visit<S, E>>(
        &mut self,
        start: Start<'_, T>,
        visitor: &mut V,
    ) {
        let walk = const {
            match Planned::<W, E>::is_fixed::<S>() {
                true if Planned::<W, E>::PLAN.is_single() => {
                    Self::by_type::<W, S, T, V> as Walk<E, T, V>
                }
                true => Self::stay,
                false => Self::by_sole_number::<W, S, T, V>,
            }
        };
        walk(self, start, visitor);
    }

    /// Visits every receiver in field order. An output is left in place for the subscribers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn deliver<W: Wiring, S: Storage, T: Tree<S>, V: Visit<S, E>>(
        &mut self,
        start: Start<'_, T>,
        visitor: &mut V,
    ) {
        let walk = const {
            match Planned::<W, E>::is_fixed::<S>() {
                true if Planned::<W, E>::PLAN.handlers > 0 => {
                    Self::by_type::<W, S, T, V> as Walk<E, T, V>
                }
                true => Self::stay,
                false => Self::by_number::<W, S, T, V>,
            }
        };
        walk(self, start, visitor);
    }

    #[inline]
    const fn stay<T, V>(_: &mut Self, _: Start<'_, T>, _: &mut V) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_type<W: Wiring, S: Storage, T: Tree<S>, V: Visit<S, E>>(
        &mut self,
        Start { tree, .. }: Start<'_, T>,
        visitor: &mut V,
    ) {
        let is_last = const { Planned::<W, E>::PLAN.output.is_none() };
        tree.route::<W, E, Outermost, V>(self, is_last, visitor);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn by_sole_number<W: Wiring, S: Storage, T: Tree<S>, V: Visit<S, E>>(
        &mut self,
        Start { tree, layout, from, known }: Start<'_, T>,
        visitor: &mut V,
    ) {
        if let Some(node) = known.or_else(|| layout.sole(self.destination::<W>(), from)) {
            tree.visit_at::<W, E, Outermost, V>(node, &mut self.message, true, visitor);
        }
    }

    #[inline]
    fn by_number<W: Wiring, S: Storage, T: Tree<S>, V: Visit<S, E>>(
        &mut self,
        Start { tree, layout, from, .. }: Start<'_, T>,
        visitor: &mut V,
    ) {
        let may_be_feedback = const { Planned::<W, E>::PLAN.feedback };
        match layout.sole(self.destination::<W>(), from).filter(|_| !may_be_feedback) {
            Some(node) => {
                tree.visit_at::<W, E, Outermost, V>(node, &mut self.message, true, visitor);
            }
            None => {
                self.by_numbers::<W, S, T, V>(Start { tree, layout, from, known: None }, visitor);
            }
        }
    }

    #[inline(never)]
    fn by_numbers<W: Wiring, S: Storage, T: Tree<S>, V: Visit<S, E>>(
        &mut self,
        Start { tree, layout, from, .. }: Start<'_, T>,
        visitor: &mut V,
    ) {
        let destination = self.destination::<W>();
        let is_output = layout.output(destination, from).is_some();
        let mut stops = layout.stops(destination, from).peekable();
        let mut copy = None;
        while let Some(stop) = stops.next() {
            self.show::<W>(layout, from, Some(stop.node));
            let is_last = stops.peek().is_none() && !is_output;
            if !is_last {
                // The last responder gets the original, and the observers after it a copy.
                let answers = E::Kind::REQUEST && !stop.observes;
                let is_original = answers && stops.clone().all(|later| later.observes);
                self.copy_into(&mut copy, answers && !is_original);
                if is_original {
                    std::mem::swap(&mut copy, &mut self.message);
                }
            }
            visitor.note_feedback(stop.feedback);
            let message = if is_last { &mut self.message } else { &mut copy };
            tree.visit_at::<W, E, Outermost, V>(stop.node, message, is_last, visitor);
        }
        if is_output {
            self.show::<W>(layout, from, None);
        }
    }

    #[inline]
    fn show<W: Wiring>(&self, layout: &Layout, from: Option<usize>, to: Option<usize>) {
        if const { W::GRAPH.has_taps }
            && let Some(message) = &self.message
        {
            layout.show(
                const { Planned::<W, E>::PLAN.row },
                from,
                to,
                E::Kind::event::<E>(message),
            );
        }
    }

    /// `is_answered` says that the asker waits for a reply to the copy too.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn copy_into(&self, slot: &mut Option<Message<E>>, is_answered: bool) {
        let copy = if is_answered { E::Kind::copy } else { E::Kind::copy_to_observe };
        *slot = self.message.as_ref().and_then(|message| copy(message, self.cloner));
        assert!(
            slot.is_some(),
            "an event with several receivers needs `Clone`, and a request `ask_all`"
        );
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn visit_with_copy<S: Storage, R: Reactor>(
        &self,
        node: &S::Node<R>,
        visitor: &mut impl Visit<S, E>,
    ) {
        let mut copy =
            self.message.as_ref().and_then(|message| E::Kind::copy(message, self.cloner));
        assert!(
            copy.is_some(),
            "an event with several receivers needs `Clone`, and a request `ask_all`"
        );
        visitor.visit_before_others::<R>(node, &mut copy);
    }
}

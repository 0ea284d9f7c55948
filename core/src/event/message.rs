//! An event on its way: bare if it was fired, with a way to answer if it was asked.

use std::any::Any;
use std::marker::PhantomData;
use std::mem;

use super::reply::{self, Answer, LateReply, NoReply, Origin, Responder};
use super::{Askable, Event, Fireable};
use crate::support::queue::take;
use crate::time::Clock;

/// `E::clone`, if there is one.
pub type Cloner<E> = Option<fn(&E) -> E>;

/// What a mailbox holds for an event: `E` itself, or a [`Question`] if `E` is a request.
pub type Message<E> = <<E as Event>::Kind as Kind>::Message<E>;

/// What the handler of `E` returns: `()` unless `E` is a request.
pub type ReplyTo<E> = <<E as Event>::Kind as Kind>::Reply;

/// Whether an event is [`Fired`] or [`Asked`].
pub trait Kind: 'static {
    /// Whether there is a reply.
    const REQUEST: bool;
    /// See [`ReplyTo`].
    type Reply: Send + 'static;
    /// See [`Message`].
    type Message<E: Send + 'static>: Send + 'static;
    /// What is left of a message without its event.
    type Responder: Send + 'static;

    /// The event inside.
    fn event<E: Send + 'static>(message: &Self::Message<E>) -> &E;
    /// Whether it is a request whose asker takes the replies of several consumers.
    fn is_gathering<E: Send + 'static>(message: &Self::Message<E>) -> bool;
    /// A copy for an observer. Nobody waits for the reply to that of a request.
    fn copy_to_observe<E: Send + 'static>(
        message: &Self::Message<E>,
        cloner: Cloner<E>,
    ) -> Option<Self::Message<E>>;
    /// A copy for a further consumer. A request has none unless it is gathering; the copy's reply then
    /// comes just before that to `message`.
    fn copy<E: Send + 'static>(
        message: &Self::Message<E>,
        cloner: Cloner<E>,
    ) -> Option<Self::Message<E>>;
    /// Takes the message apart.
    fn open<E: Send + 'static>(message: Self::Message<E>) -> (E, Self::Responder);
    /// Sends the handler's result to whoever asked.
    fn answer(responder: Self::Responder, reply: Result<Self::Reply, NoReply>);
    /// Has `answer` sent to whoever asked, when it comes.
    fn forward(
        responder: Self::Responder,
        answer: Answer<Self::Reply>,
        clock: &Clock,
    ) -> Option<LateReply>;
}

/// The kind of an event without a reply.
#[derive(Debug)]
pub enum Fired {}

impl Kind for Fired {
    const REQUEST: bool = false;
    type Reply = ();
    type Message<E: Send + 'static> = E;
    type Responder = ();

    #[inline]
    fn event<E: Send + 'static>(message: &E) -> &E {
        message
    }

    #[inline]
    fn is_gathering<E: Send + 'static>(_: &E) -> bool {
        false
    }

    #[inline]
    fn copy_to_observe<E: Send + 'static>(message: &E, cloner: Cloner<E>) -> Option<E> {
        Self::copy(message, cloner)
    }

    #[inline]
    fn copy<E: Send + 'static>(message: &E, cloner: Cloner<E>) -> Option<E> {
        cloner.map(|clone| clone(message))
    }

    #[inline]
    fn open<E: Send + 'static>(message: E) -> (E, ()) {
        (message, ())
    }

    #[inline]
    fn answer((): (), _: Result<(), NoReply>) {}

    fn forward((): (), _: Answer<()>, _: &Clock) -> Option<LateReply> {
        None
    }
}

/// The kind of a request whose reply is a `T`.
#[derive(Debug)]
pub struct Asked<T>(PhantomData<T>);

impl<T: Send + 'static> Kind for Asked<T> {
    const REQUEST: bool = true;
    type Reply = T;
    type Message<E: Send + 'static> = Question<E, T>;
    type Responder = Responder<T>;

    fn event<E: Send + 'static>(message: &Question<E, T>) -> &E {
        &message.request
    }

    #[inline]
    fn is_gathering<E: Send + 'static>(message: &Question<E, T>) -> bool {
        message.responder.is_gathering()
    }

    fn copy_to_observe<E: Send + 'static>(
        message: &Question<E, T>,
        cloner: Cloner<E>,
    ) -> Option<Question<E, T>> {
        Some(Question { request: cloner?(&message.request), responder: Responder::dead() })
    }

    fn copy<E: Send + 'static>(
        message: &Question<E, T>,
        cloner: Cloner<E>,
    ) -> Option<Question<E, T>> {
        let (clone, responder) = (cloner?, message.responder.fork()?);
        Some(Question { request: clone(&message.request), responder })
    }

    fn open<E: Send + 'static>(message: Question<E, T>) -> (E, Responder<T>) {
        (message.request, message.responder)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn answer(mut responder: Responder<T>, reply: Result<T, NoReply>) {
        responder.finish(reply);
    }

    fn forward(responder: Responder<T>, answer: Answer<T>, clock: &Clock) -> Option<LateReply> {
        answer.forward(responder, clock)
    }
}

/// A request and the way back to its asker, as a reactor's `Input` and `Output` enums hold it.
///
/// ```
/// use eventwire::event::{Question, Responder};
///
/// let (responder, answer) = Responder::channel();
/// let (number, responder) = Question::new(2, responder).into_parts();
/// responder.send(number * number);
/// assert_eq!(futures::executor::block_on(answer).ok(), Some(4));
/// ```
#[derive(Debug)]
pub struct Question<E, T> {
    request: E,
    responder: Responder<T>,
}

impl<E, T> Question<E, T> {
    /// Puts the two together.
    pub const fn new(request: E, responder: Responder<T>) -> Self {
        Self { request, responder }
    }

    #[cfg(feature = "journal")]
    pub(crate) const fn request_mut(&mut self) -> &mut E {
        &mut self.request
    }

    /// The request, and the way to answer it.
    pub fn into_parts(self) -> (E, Responder<T>) {
        (self.request, self.responder)
    }
}

/// Takes messages of any event type to their consumers.
pub trait Router {
    /// Delivers `message`.
    ///
    /// # Errors
    ///
    /// Gives the message back if no consumer has received it.
    fn route<E: Event>(&mut self, message: Message<E>, cloner: Cloner<E>)
    -> Result<(), Message<E>>;
}

/// One event that has been routed, and so may be the payload of a split enum.
pub trait Payload {
    /// Takes it, if it is an `E`.
    fn take<E: Event>(&mut self) -> Option<E>;
}

/// An input from outside, which can be offered to several routers in turn.
///
/// It stays in one place until a router takes it. Passing a large event from call to call by value
/// would overflow the stack of a debug build.
pub(crate) trait Parcel {
    type Event: Event;

    /// Returns whether `router` has taken it.
    fn offer(&mut self, router: &mut impl Router) -> bool;
    fn take_event(&mut self) -> Option<Self::Event>;
}

impl<E: Fireable> Parcel for (Option<E>, Cloner<E>) {
    type Event = E;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offer(&mut self, router: &mut impl Router) -> bool {
        let result = &mut take(&mut self.0).route_event(self.1, router);
        result.is_ok() || put_back(&mut self.0, result)
    }

    fn take_event(&mut self) -> Option<E> {
        self.0.take()
    }
}

impl<E: Askable> Parcel for Option<Question<E, E::Reply>> {
    type Event = E;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offer(&mut self, router: &mut impl Router) -> bool {
        let result = &mut router.route::<E>(take(self), None);
        result.is_ok() || put_back(self, result)
    }

    fn take_event(&mut self) -> Option<E> {
        if let Some(Question { request, .. }) = self.take() { Some(request) } else { None }
    }
}

/// The parcel of a request that may need copies, for observers or for shards.
pub(crate) type Request<E> = (Option<Question<E, <E as Askable>::Reply>>, Cloner<E>);

impl<E: Askable> Parcel for Request<E> {
    type Event = E;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offer(&mut self, router: &mut impl Router) -> bool {
        let result = &mut router.route::<E>(take(&mut self.0), self.1);
        result.is_ok() || put_back(&mut self.0, result)
    }

    fn take_event(&mut self) -> Option<E> {
        self.0.take_event()
    }
}

/// Returns `false`.
#[inline]
fn put_back<T>(slot: &mut Option<T>, result: &mut Result<(), T>) -> bool {
    *slot = mem::replace(result, Ok(())).err();
    false
}

/// The parcel of a request from outside, and the future of its reply.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn question<E: Askable>(
    request: E,
) -> (Option<Question<E, E::Reply>>, Answer<E::Reply>) {
    let (responder, answer) = reply::channel(Origin::Outside);
    (Some(Question { request, responder }), answer)
}

/// As [`question`], for a request that may have observers.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn question_with<E: Askable>(
    request: E,
    cloner: Cloner<E>,
) -> (Request<E>, Answer<E::Reply>) {
    let (responder, answer) = reply::channel(Origin::Outside);
    ((Some(Question { request, responder }), cloner), answer)
}

/// Whether `A` and `B` are the same event.
#[must_use]
pub const fn same<A: Event, B: Event>() -> bool {
    A::TYPE_NAME.id == B::TYPE_NAME.id
}

/// Turns an `A` into the `B` that it is known to be. Optimised builds make this a plain move.
///
/// # Panics
///
/// If the types differ, which [`same`] or a compile error rules out.
#[inline]
pub fn cast<A: 'static, B: 'static>(value: A) -> B {
    take_as(&mut Some(value))
}

/// As [`cast`], for a value that is taken out of `slot`.
///
/// # Panics
///
/// As for `cast`, or if `slot` is empty.
#[inline]
pub fn take_as<B: 'static>(slot: &mut impl Any) -> B {
    take((slot as &mut dyn Any).downcast_mut().expect("events with one identity have one type"))
}

//! The inputs of a journaled wiring, and the replies to those that are requests.

use std::any::Any;
use std::convert::Infallible;
use std::mem;
use std::task::Waker;

use super::boundary::{Either, One};
use super::catalog::Catalog;
use super::format::Role;
use super::recorded::{Digested, Recorded};
use crate::event::message::{
    Asked, Cloner, Fired, Kind, Message, Payload, question_with, same, take_as,
};
use crate::event::name::TypeName;
use crate::event::reply::Origin;
use crate::event::{Answer, Askable, Event, Fireable, NoReply, Question, Responder, gather};
use crate::packet::{DecodeError, EncodeError};
use crate::wiring::group::stepped::Stepped;
use crate::wiring::{HasInput, Wiring};

/// A list of inputs.
pub trait Inputs: 'static {
    /// The message of one of them.
    type Input: Send + 'static;

    /// Takes `message`, if it is one of them or a payload of one.
    fn accept<M: Event>(message: &mut Option<Message<M>>) -> Option<Self::Input>;
    fn name(input: &Self::Input) -> &'static TypeName;
    /// Drops it, and tells its asker why.
    fn refuse(input: Self::Input, reason: NoReply);
}

/// A list of inputs of `W` that have encodings. The index of each is its kind.
pub trait RecordedInputs<W: Wiring>: Inputs {
    /// The reply to one of them.
    type Reply: HeldReply;
    const LEN: u32;

    /// Adds the inputs, or their replies.
    fn describe(catalog: &mut Catalog, role: Role);
    fn write(input: &mut Self::Input, bytes: &mut Vec<u8>) -> Result<Written, EncodeError>;
    /// Nobody waits for the reply to what this gives.
    fn read(kind: u32, is_for_all: bool, bytes: &[u8]) -> Result<Self::Input, DecodeError>;
    fn send(input: Self::Input, wiring: &Stepped<W>) -> Option<Self::Reply>;
}

pub struct Written {
    pub(super) kind: u32,
    /// It is a request to all shards.
    pub(super) is_for_all: bool,
    /// As `Recorded::match_replay` gives it.
    pub(super) kept: Option<Box<dyn Any + Send>>,
}

/// A reply on its way from a handler to an asker outside the wiring.
pub trait HeldReply: Send + 'static {
    /// Whether the handler has given it, or never will. If not, `waker` is woken then.
    fn is_in(&mut self, waker: Option<&Waker>) -> bool;
    fn digest(&self, bytes: &mut Vec<u8>);
    /// For one that is in.
    fn release(self);
    fn refuse(self, reason: NoReply);
}

/// How a [`Fired`] or an [`Asked`] event gets into a journal's mailbox.
pub trait Entering<E: Event>: Kind {
    fn assemble<M: Event>(message: &mut Option<Message<M>>) -> Option<Self::Message<E>>;
}

/// How it gets from there into the wiring.
pub trait Sending<E: Event>: Entering<E> {
    type Held: HeldReply;

    fn describe_reply(_catalog: &mut Catalog) {}
    fn event_mut(message: &mut Self::Message<E>) -> &mut E;
    fn unasked(event: E, is_for_all: bool) -> Self::Message<E>;
    fn send<W: Wiring>(
        message: Self::Message<E>,
        cloner: Cloner<E>,
        wiring: &Stepped<W>,
    ) -> Option<Self::Held>;
}

struct Arrived<'a, M: Event>(&'a mut Option<Message<M>>);

impl<M: Event> Payload for Arrived<'_, M> {
    #[inline]
    fn take<E: Event>(&mut self) -> Option<E> {
        if const { same::<M, E>() } { Some(take_as(self.0)) } else { None }
    }
}

impl<E: Fireable> Entering<E> for Fired {
    #[inline]
    fn assemble<M: Event>(message: &mut Option<Message<M>>) -> Option<E> {
        E::assemble_event(&mut Arrived::<M>(message))
    }
}

impl<E: Fireable> Sending<E> for Fired {
    type Held = Infallible;

    #[inline]
    fn event_mut(event: &mut E) -> &mut E {
        event
    }

    #[inline]
    fn unasked(event: E, _: bool) -> E {
        event
    }

    #[inline]
    fn send<W: Wiring>(event: E, cloner: Cloner<E>, wiring: &Stepped<W>) -> Option<Infallible> {
        wiring.send(&mut (Some(event), cloner));
        None
    }
}

impl<E: Event, T: Send + 'static> Entering<E> for Asked<T> {
    #[inline]
    fn assemble<M: Event>(message: &mut Option<Message<M>>) -> Option<Question<E, T>> {
        if const { same::<M, E>() } { Some(take_as(message)) } else { None }
    }
}

impl<E: Askable<Reply = T>, T: Digested + Send + 'static> Sending<E> for Asked<T> {
    type Held = Relayed<T>;

    fn describe_reply(catalog: &mut Catalog) {
        catalog.add_digested::<T>(Role::Reply, E::TYPE_NAME);
    }

    #[inline]
    fn event_mut(question: &mut Question<E, T>) -> &mut E {
        question.request_mut()
    }

    fn unasked(request: E, is_for_all: bool) -> Question<E, T> {
        let asker = if is_for_all { gather::channel(Origin::Outside).0 } else { Responder::dead() };
        Question::new(request, asker)
    }

    #[inline]
    fn send<W: Wiring>(
        question: Question<E, T>,
        cloner: Cloner<E>,
        wiring: &Stepped<W>,
    ) -> Option<Relayed<T>> {
        let (request, asker) = question.into_parts();
        let (mut parcel, reply) = if asker.is_gathering() {
            let (parcel, answer) = gather::question(request, cloner);
            (parcel, Stage::AwaitingAll(answer))
        } else {
            let (parcel, answer) = question_with(request, cloner);
            (parcel, Stage::Awaiting(answer))
        };
        wiring.send(&mut parcel);
        Some(Relayed { asker, reply })
    }
}

pub struct Relayed<T> {
    asker: Responder<T>,
    reply: Stage<T>,
}

enum Stage<T> {
    Awaiting(Answer<T>),
    AwaitingAll(Answer<Vec<T>>),
    One(T),
    All(Vec<T>),
    Failed(NoReply),
}

impl<T: Digested + Send + 'static> HeldReply for Relayed<T> {
    #[inline]
    fn is_in(&mut self, waker: Option<&Waker>) -> bool {
        let reply = match &mut self.reply {
            Stage::Awaiting(answer) => answer.take(waker).map(|reply| reply.map(Stage::One)),
            Stage::AwaitingAll(answer) => answer.take(waker).map(|reply| reply.map(Stage::All)),
            Stage::One(_) | Stage::All(_) | Stage::Failed(_) => return true,
        };
        let Some(reply) = reply else { return false };
        drop(mem::replace(&mut self.reply, reply.unwrap_or_else(Stage::Failed)));
        true
    }

    #[inline]
    fn digest(&self, bytes: &mut Vec<u8>) {
        let replies = match &self.reply {
            Stage::One(reply) => std::slice::from_ref(reply),
            Stage::All(replies) => replies,
            Stage::Awaiting(_) | Stage::AwaitingAll(_) | Stage::Failed(_) => &[],
        };
        replies.iter().for_each(|reply| reply.digest(bytes));
    }

    #[inline]
    fn release(mut self) {
        match self.reply {
            Stage::One(reply) => self.asker.send(reply),
            Stage::All(replies) => {
                for reply in replies {
                    if let Some(place) = self.asker.fork() {
                        place.send(reply);
                    }
                }
                self.asker.abstain();
            }
            Stage::Failed(reason) => self.asker.finish(Err(reason)),
            Stage::Awaiting(_) | Stage::AwaitingAll(_) => {}
        }
    }

    fn refuse(mut self, reason: NoReply) {
        self.asker.finish(Err(reason));
    }
}

impl HeldReply for Infallible {
    fn is_in(&mut self, _: Option<&Waker>) -> bool {
        match *self {}
    }

    fn digest(&self, _: &mut Vec<u8>) {}

    fn release(self) {}

    fn refuse(self, _: NoReply) {}
}

/// Calls the same method of whichever side it is.
macro_rules! either {
    ($value:expr, |$side:ident| $call:expr) => {
        match $value {
            Either::Left($side) => $call,
            Either::Right($side) => $call,
        }
    };
}

impl<A: HeldReply, B: HeldReply> HeldReply for Either<A, B> {
    #[inline]
    fn is_in(&mut self, waker: Option<&Waker>) -> bool {
        either!(self, |reply| reply.is_in(waker))
    }

    #[inline]
    fn digest(&self, bytes: &mut Vec<u8>) {
        either!(self, |reply| reply.digest(bytes));
    }

    #[inline]
    fn release(self) {
        either!(self, |reply| reply.release());
    }

    fn refuse(self, reason: NoReply) {
        either!(self, |reply| reply.refuse(reason));
    }
}

impl Inputs for () {
    type Input = Infallible;

    fn accept<M: Event>(_: &mut Option<Message<M>>) -> Option<Infallible> {
        None
    }

    fn name(input: &Infallible) -> &'static TypeName {
        match *input {}
    }

    fn refuse(_: Infallible, _: NoReply) {}
}

impl<W: Wiring> RecordedInputs<W> for () {
    type Reply = Infallible;
    const LEN: u32 = 0;

    fn describe(_: &mut Catalog, _: Role) {}

    fn write(input: &mut Infallible, _: &mut Vec<u8>) -> Result<Written, EncodeError> {
        match *input {}
    }

    fn read(_: u32, _: bool, _: &[u8]) -> Result<Infallible, DecodeError> {
        Err(DecodeError::invalid(0, "the wiring has no inputs"))
    }

    fn send(input: Infallible, _: &Stepped<W>) -> Option<Infallible> {
        Some(input)
    }
}

impl<E: Event<Kind: Entering<E>>> Inputs for One<E> {
    type Input = Message<E>;

    #[inline]
    fn accept<M: Event>(message: &mut Option<Message<M>>) -> Option<Message<E>> {
        E::Kind::assemble::<M>(message)
    }

    fn name(_: &Message<E>) -> &'static TypeName {
        E::TYPE_NAME
    }

    fn refuse(input: Message<E>, reason: NoReply) {
        E::Kind::answer(E::Kind::open::<E>(input).1, Err(reason));
    }
}

impl<W: Wiring + HasInput<E>, E: Event<Kind: Sending<E>> + Recorded> RecordedInputs<W> for One<E> {
    type Reply = <E::Kind as Sending<E>>::Held;
    const LEN: u32 = 1;

    fn describe(catalog: &mut Catalog, role: Role) {
        if role == Role::Reply {
            return E::Kind::describe_reply(catalog);
        }
        catalog.add_event::<E>(role);
    }

    #[inline]
    fn write(input: &mut Message<E>, bytes: &mut Vec<u8>) -> Result<Written, EncodeError> {
        let is_for_all = E::Kind::is_gathering::<E>(input);
        let event = E::Kind::event_mut(input);
        event.write(bytes)?;
        Ok(Written { kind: 0, is_for_all, kept: event.match_replay() })
    }

    #[inline]
    fn read(_: u32, is_for_all: bool, bytes: &[u8]) -> Result<Message<E>, DecodeError> {
        E::read(bytes).map(|event| E::Kind::unasked(event, is_for_all))
    }

    #[inline]
    fn send(input: Message<E>, wiring: &Stepped<W>) -> Option<Self::Reply> {
        E::Kind::send(input, W::INPUT_CLONER, wiring)
    }
}

impl<A: Inputs, B: Inputs> Inputs for (A, B) {
    type Input = Either<A::Input, B::Input>;

    #[inline]
    fn accept<M: Event>(message: &mut Option<Message<M>>) -> Option<Self::Input> {
        A::accept::<M>(message)
            .map(Either::Left)
            .or_else(|| B::accept::<M>(message).map(Either::Right))
    }

    fn name(input: &Self::Input) -> &'static TypeName {
        match input {
            Either::Left(input) => A::name(input),
            Either::Right(input) => B::name(input),
        }
    }

    fn refuse(input: Self::Input, reason: NoReply) {
        match input {
            Either::Left(input) => A::refuse(input, reason),
            Either::Right(input) => B::refuse(input, reason),
        }
    }
}

impl<W: Wiring, A: RecordedInputs<W>, B: RecordedInputs<W>> RecordedInputs<W> for (A, B) {
    type Reply = Either<A::Reply, B::Reply>;
    const LEN: u32 = A::LEN + B::LEN;

    fn describe(catalog: &mut Catalog, role: Role) {
        A::describe(catalog, role);
        B::describe(catalog, role);
    }

    #[inline]
    fn write(input: &mut Self::Input, bytes: &mut Vec<u8>) -> Result<Written, EncodeError> {
        match input {
            Either::Left(input) => A::write(input, bytes),
            Either::Right(input) => B::write(input, bytes)
                .map(|written| Written { kind: written.kind + A::LEN, ..written }),
        }
    }

    #[inline]
    fn read(kind: u32, is_for_all: bool, bytes: &[u8]) -> Result<Self::Input, DecodeError> {
        match kind.checked_sub(A::LEN) {
            None => A::read(kind, is_for_all, bytes).map(Either::Left),
            Some(kind) => B::read(kind, is_for_all, bytes).map(Either::Right),
        }
    }

    #[inline]
    fn send(input: Self::Input, wiring: &Stepped<W>) -> Option<Self::Reply> {
        match input {
            Either::Left(input) => A::send(input, wiring).map(Either::Left),
            Either::Right(input) => B::send(input, wiring).map(Either::Right),
        }
    }
}

//! What `Entities` needs to know of a reactor's input: whom it is for, and how to copy or refuse it.

use std::any::Any;

use super::Reactor;
use super::spec::HandlerSpec;
use crate::event::key::probe::Printer;
use crate::event::key::typed::{HasKey, Key};
use crate::event::message::{Cloner, Kind, Message, ReplyTo};
use crate::event::name::TypeName;
use crate::event::stand_in::StandIn;
use crate::event::{Event, Named, NoReply, Responder};

/// A reactor whose events all have the key `K`, or are for every entity.
pub trait KeyedBy<K>: Reactor {
    /// The key of `input`.
    fn key_of_input(input: &Self::Input) -> Key<'_, K>;
    /// Its handler.
    fn handler_of_input(input: &Self::Input) -> &'static HandlerSpec;
    /// A copy of an input that is for every entity. A request has none unless it is asked of all.
    fn copy_input(input: &Self::Input) -> Option<Self::Input>;
    /// Drops `input`, and tells its asker why. Without a reason, it is left out of the replies of all.
    fn refuse_input(input: Self::Input, reason: Option<NoReply>);
    /// `key` as `Debug` spells it, if that is known to apply.
    fn spell_key(key: &dyn Any) -> Option<String>;

    /// An event whose key is a path to another type than `K`, and that type.
    #[must_use]
    fn misfit() -> Option<Misfit> {
        None
    }
}

/// See [`KeyedBy::misfit`].
pub type Misfit = (&'static TypeName, &'static str);

/// A list of events with the key `K`: `()`, or a pair of an event and a list.
pub trait AllKeyed<K> {
    /// The key of `event`, if that is in the list.
    fn key_of(event: &dyn Any) -> Key<'_, K>;
    /// As [`KeyedBy::spell_key`].
    fn spell(key: &dyn Any) -> Option<String>;

    /// As [`KeyedBy::misfit`].
    #[must_use]
    fn misfit() -> Option<Misfit> {
        None
    }
}

impl<K> AllKeyed<K> for () {
    #[inline]
    fn key_of(_: &dyn Any) -> Key<'_, K> {
        Key::Missing
    }

    fn spell(_: &dyn Any) -> Option<String> {
        None
    }
}

impl<K, E: HasKey<K, Then<Rest>: AllKeyed<K>> + Named + 'static, Rest> AllKeyed<K> for (E, Rest) {
    #[inline]
    fn key_of(event: &dyn Any) -> Key<'_, K> {
        event.downcast_ref().map_or_else(|| <E::Then<Rest>>::key_of(event), E::event_key)
    }

    fn spell(key: &dyn Any) -> Option<String> {
        E::key_printer()(key).or_else(|| <E::Then<Rest>>::spell(key))
    }

    fn misfit() -> Option<Misfit> {
        E::other_key_type().map(|other| (E::TYPE_NAME, other)).or_else(<E::Then<Rest>>::misfit)
    }
}

#[diagnostic::do_not_recommend]
impl<K> HasKey<K> for StandIn {
    type Then<T> = T;

    fn event_key(&self) -> Key<'_, K> {
        match *self {}
    }

    fn key_printer() -> Printer {
        |_| None
    }
}

/// No event is one.
#[diagnostic::on_unimplemented(
    message = "the handler of `{Self}` is `#[on(any_shard)]`, but an entity is chosen by its key",
    label = "these entities handle `{Self}`",
    note = "remove `any_shard`, and mark a field of `{Self}` with `#[event(key)]`"
)]
pub trait ForAnyEntity {}

/// The event in `message`.
#[inline]
pub fn event_in<E: Event>(message: &Message<E>) -> &dyn Any {
    E::Kind::event::<E>(message)
}

/// See [`KeyedBy::copy_input`].
pub fn copy_message<E: Event>(
    message: &Message<E>,
    cloner: Cloner<E>,
    is_observed: bool,
) -> Option<Message<E>> {
    let copy = if is_observed { E::Kind::copy_to_observe::<E> } else { E::Kind::copy::<E> };
    copy(message, cloner)
}

/// See [`KeyedBy::refuse_input`].
pub fn refuse_message<E: Event>(message: Message<E>, reason: Option<NoReply>) {
    let (_event, responder) = E::Kind::open::<E>(message);
    if let Some(reason) = reason {
        return E::Kind::answer(responder, Err(reason));
    }
    let responder: &mut dyn Any = &mut Some(responder);
    if let Some(responder) = responder.downcast_mut().and_then(Option::take) {
        Responder::<ReplyTo<E>>::abstain(responder);
    }
}

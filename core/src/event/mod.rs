//! Events: the values that reactors handle. Declare one with [`derive(Event)`](../derive.Event.html).

pub(crate) mod asker;
pub(crate) mod eager;
pub(crate) mod gather;
pub(crate) mod key;
pub(crate) mod message;
pub(crate) mod name;
pub(crate) mod reply;
pub(crate) mod spec;
pub(crate) mod stand_in;

use std::hash::Hasher;
use std::sync::Arc;

pub use self::key::EncodeKey;
pub use self::message::Question;
use self::message::{Asked, Cloner, Fired, Kind, Payload, Router};
pub use self::name::Named;
use self::name::TypeName;
pub use self::reply::{Answer, NoReply, Responder};
use self::spec::EventSpec;
use crate::packet::Line;

/// A value that a wiring routes by its type. Derive it; it cannot be implemented by hand.
///
/// An event is either [`Fireable`] or, if it declares a reply, [`Askable`]. `Box<E>`, `Arc<E>` and
/// [`Pooled<E>`](crate::pool::Pooled) are events of their own, with the key and the reply of `E`.
///
/// ```
/// use eventwire::prelude::*;
///
/// #[derive(Event)]
/// struct Placed {
///     #[event(key)]
///     symbol: String,
/// }
///
/// fn is_event<E: Event>() {}
/// is_event::<Placed>();
/// is_event::<std::sync::Arc<Placed>>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an event",
    label = "not an event",
    note = "put `#[derive(Event)]` on it, or wrap it in a type that has it",
    note = "the type arguments of a generic event need `#[derive(eventwire::Named)]`"
)]
pub trait Event: Named + Send + Sized + 'static {
    #[doc(hidden)]
    type Kind: Kind;

    #[doc(hidden)]
    const KEYED: bool = false;

    /// Equal for keys that can hash alike. It is 0 if that is not known.
    #[doc(hidden)]
    const KEY_SHAPE: u64 = 0;

    /// The payloads of a split enum.
    #[doc(hidden)]
    const PARTS: Option<&'static [EventSpec]> = None;

    /// For an enum that could be split and is not: the names of its payloads' types, for advice.
    #[doc(hidden)]
    const PAYLOADS: &'static [&'static str] = &[];

    /// `clone`, if that is known to exist where the type is declared. It serves senders that are generic.
    #[doc(hidden)]
    const OWN_CLONER: Cloner<Self> = None;

    /// The derive reported a mistake, so the wiring checks would only add noise.
    #[doc(hidden)]
    const BROKEN: bool = false;

    #[doc(hidden)]
    #[inline]
    fn hash_event_key<H: Hasher>(&self, _hasher: &mut H) {}
}

/// An event without a reply, sent with `fire` or `emit`.
///
/// ```
/// use eventwire::event::Fireable;
///
/// #[derive(eventwire::Event)]
/// struct Filled(u32);
///
/// fn can_be_fired(_: impl Fireable) {}
/// can_be_fired(Filled(5));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be fired or emitted",
    label = "not an event, or one with a reply",
    note = "an event needs `#[derive(Event)]`; one with `#[event(reply = ..)]` is sent with `ask` \
            and listed in `asks(..)`"
)]
pub trait Fireable: Event<Kind = Fired> {
    #[doc(hidden)]
    const FIRED_SPEC: EventSpec = EventSpec::of::<Self>(None);

    /// Hands the event, or the payload of a split enum, to `router`.
    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route_event<R: Router>(self, cloner: Cloner<Self>, router: &mut R) -> Result<(), Self> {
        router.route::<Self>(self, cloner)
    }

    /// The reverse of `route_event`.
    #[doc(hidden)]
    #[inline]
    fn assemble_event<P: Payload>(payload: &mut P) -> Option<Self> {
        payload.take::<Self>()
    }
}

/// A request: an event with `#[event(reply = ..)]`, sent with `ask`.
///
/// ```
/// use eventwire::event::Askable;
///
/// #[derive(eventwire::Event)]
/// #[event(reply = u64)]
/// struct Volume;
///
/// let reply: <Volume as Askable>::Reply = 5_u64;
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be asked, because it declares no reply",
    label = "not a request",
    note = "give it `#[derive(Event)]` and `#[event(reply = ..)]`, or send it with `fire` or `emit`"
)]
pub trait Askable: Event<Kind = Asked<<Self as Askable>::Reply>> {
    /// What the request's handler returns.
    type Reply: Send + 'static;
}

/// Makes a smart pointer to an event an event too.
macro_rules! pointer_event {
    ($pointer:ident $(, $bound:path)? $(; $cloner:expr)?) => {
        #[diagnostic::do_not_recommend]
        impl<E: $crate::event::Event $(+ $bound)?> $crate::event::Event for $pointer<E> {
            type Kind = E::Kind;
            const KEYED: bool = E::KEYED;
            const KEY_SHAPE: u64 = E::KEY_SHAPE;
            $(const OWN_CLONER: Cloner<Self> = $cloner;)?
            const BROKEN: bool = E::BROKEN;

            #[inline]
            fn hash_event_key<H: std::hash::Hasher>(&self, hasher: &mut H) {
                E::hash_event_key(self, hasher);
            }
        }

        #[diagnostic::do_not_recommend]
        impl<K, E> $crate::__private::HasKey<K> for $pointer<E>
        where
            E: $crate::event::Event + $crate::__private::HasKey<K> $(+ $bound)?,
        {
            type Then<T> = T;

            #[inline]
            fn event_key(&self) -> $crate::__private::Key<'_, K> {
                E::event_key(self)
            }

            fn key_printer() -> $crate::__private::Printer {
                E::key_printer()
            }

            fn other_key_type() -> Option<&'static str> {
                E::other_key_type()
            }
        }

        #[diagnostic::do_not_recommend]
        impl<E: $crate::event::Fireable $(+ $bound)?> $crate::event::Fireable for $pointer<E> {}

        #[diagnostic::do_not_recommend]
        impl<E: $crate::event::Askable $(+ $bound)?> $crate::event::Askable for $pointer<E> {
            type Reply = E::Reply;
        }
    };
}
pub(crate) use pointer_event;

pointer_event!(Box; match E::OWN_CLONER {
    Some(_) => Some(|event| Self::new(clone_own(&**event))),
    None => None,
});
pointer_event!(Arc, Sync; Some(Self::clone));

/// For an event that has an `OWN_CLONER`.
pub(crate) fn clone_own<E: Event>(event: &E) -> E {
    E::OWN_CLONER.expect("the caller has found it to be `Clone`")(event)
}

impl Named for Line {
    const TYPE_NAME: &'static TypeName = &TypeName::new("eventwire::packet", "", "Line", &[]);
}

#[diagnostic::do_not_recommend]
impl Event for Line {
    type Kind = Fired;
    const OWN_CLONER: Cloner<Self> = Some(Self::clone);
}

#[diagnostic::do_not_recommend]
impl Fireable for Line {}

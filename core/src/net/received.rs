//! A packet that has come in, and how that of a split enum is routed by its variant.

use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use super::ConnectionId;
use crate::event::key::probe::Printer;
use crate::event::key::typed::{HasKey, Key};
use crate::event::message::{Cloner, Fired, Kind, Message, Payload, Router, cast};
use crate::event::name::TypeName;
use crate::event::spec::EventSpec;
use crate::event::{Event, Fireable, Named, clone_own};

/// A packet, and whom it is from. That is its key: a [`ConnectionId`], or a `SocketAddr` for a datagram.
///
/// If the packet is an `#[event(split)]` enum, each variant comes as a `Received` of its payload, and needs a
/// handler. Such an enum has at most 2,048 payloads.
///
/// ```
/// use eventwire::net::{Listener, Received};
/// use eventwire::prelude::*;
///
/// #[derive(Event, Packet)]
/// pub struct Add(u32);
///
/// #[derive(Event, Packet)]
/// pub struct Clear;
///
/// #[derive(Event, Packet)]
/// #[event(split)]
/// pub enum Request {
///     Add(Add),
///     Clear(Clear),
/// }
///
/// #[reactor]
/// mod sum {
///     use super::*;
///
///     #[state]
///     pub struct Sum(pub u64);
///
///     #[on]
///     fn add(sum: &mut Sum, Received(_from, Add(amount)): Received<Add>) {
///         sum.0 += u64::from(amount);
///     }
///
///     #[on]
///     fn clear(sum: &mut Sum, _: Received<Clear>) {
///         sum.0 = 0;
///     }
/// }
///
/// #[wiring]
/// struct Server(Listener<Request>, sum::Sum);
/// # fn main() {}
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Received<P, A = ConnectionId>(pub A, pub P);

/// How many type arguments are spelled, of an event whose second is `A`. A default is left out.
pub(super) const fn spelled<A: Named>() -> usize {
    if A::TYPE_NAME.id == ConnectionId::TYPE_NAME.id { 1 } else { 2 }
}

const fn name_of<A: Named>(arguments: &'static [&'static TypeName; 2]) -> TypeName {
    TypeName::new("eventwire::net", "", "Received", arguments.split_at(spelled::<A>()).0)
}

#[diagnostic::do_not_recommend]
impl<P: Named, A: Named> Named for Received<P, A> {
    const TYPE_NAME: &'static TypeName = &name_of::<A>(&[P::TYPE_NAME, A::TYPE_NAME]);
}

/// What can say whom a packet is from or for.
pub trait Address: Named + Hash + Copy + Send + 'static {}

impl<A: Named + Hash + Copy + Send + 'static> Address for A {}

#[diagnostic::do_not_recommend]
impl<P: Event, A: Address> Event for Received<P, A> {
    type Kind = Fired;
    const KEYED: bool = true;
    const BROKEN: bool = P::BROKEN;
    const PAYLOADS: &'static [&'static str] = P::PAYLOADS;

    const PARTS: Option<&'static [EventSpec]> = match P::PARTS {
        None => None,
        Some(parts) => Some(match EventSpec::leaves(parts) {
            len @ ..=32 => Parts::<P, A, 32>::SPECS.split_at(len).0,
            len @ ..=256 => Parts::<P, A, 256>::SPECS.split_at(len).0,
            len @ ..=2048 => Parts::<P, A, 2048>::SPECS.split_at(len).0,
            _ => panic!("a split enum that is received can have at most 2,048 payloads"),
        }),
    };

    const OWN_CLONER: Cloner<Self> = match P::OWN_CLONER {
        Some(_) => Some(|Self(from, packet)| Self(*from, clone_own(packet))),
        None => None,
    };

    #[inline]
    fn hash_event_key<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

#[diagnostic::do_not_recommend]
impl<P: Fireable, A: Address> Fireable for Received<P, A> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route_event<R: Router>(self, cloner: Cloner<Self>, router: &mut R) -> Result<(), Self> {
        if const { P::PARTS.is_none() } {
            return router.route::<Self>(self, cloner);
        }
        let Self(from, packet) = self;
        packet.route_event(None, &mut Addressing(from, router)).map_err(|packet| Self(from, packet))
    }

    #[inline]
    fn assemble_event<S: Payload>(payload: &mut S) -> Option<Self> {
        let addressed = &mut Addressed(None, payload);
        let packet = P::assemble_event(addressed)?;
        Some(Self(addressed.0?, packet))
    }
}

#[diagnostic::do_not_recommend]
impl<P, A: Debug + 'static> HasKey<A> for Received<P, A> {
    type Then<T> = T;

    #[inline]
    fn event_key(&self) -> Key<'_, A> {
        Key::Borrowed(&self.0)
    }

    fn key_printer() -> Printer {
        |key| key.downcast_ref::<A>().map(|key| format!("{key:?}"))
    }
}

/// Makes a `Received` of the payload that a split enum routes.
struct Addressing<'a, A, R>(A, &'a mut R);

impl<A: Address, R: Router> Router for Addressing<'_, A, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(&mut self, message: Message<E>, _: Cloner<E>) -> Result<(), Message<E>> {
        let received = Received(self.0, E::Kind::open(message).0);
        let routed = self.1.route::<Received<E, A>>(received, Received::<E, A>::OWN_CLONER);
        routed.map_err(|Received(_, payload)| cast(payload))
    }
}

/// Takes a payload out of its `Received`, and keeps whom that is from.
struct Addressed<'a, A, S>(Option<A>, &'a mut S);

impl<A: Address, S: Payload> Payload for Addressed<'_, A, S> {
    #[inline]
    fn take<E: Event>(&mut self) -> Option<E> {
        let Received(from, packet) = self.1.take::<Received<E, A>>()?;
        self.0 = Some(from);
        Some(packet)
    }
}

/// The specs of `Received<_, A>` for the first `N` payloads of `P`. The length of an array cannot be
/// computed from a type parameter, so there are a few sizes to choose from.
struct Parts<P, A, const N: usize>(PhantomData<(P, A)>);

impl<P: Event, A: Named, const N: usize> Parts<P, A, N> {
    const PAYLOADS: ([&'static EventSpec; N], usize) = {
        let mut payloads = [&EventSpec::FILLER; N];
        let len = if let Some(parts) = P::PARTS { flatten(parts, &mut payloads, 0) } else { 0 };
        (payloads, len)
    };

    const ARGUMENTS: &'static [[&'static TypeName; 2]; N] = &{
        let (mut arguments, (payloads, mut at)) = ([[A::TYPE_NAME; 2]; N], Self::PAYLOADS);
        while at > 0 {
            at -= 1;
            arguments[at][0] = payloads[at].name;
        }
        arguments
    };

    const NAMES: &'static [TypeName; N] = &{
        let (mut names, mut at) = ([const { TypeName::number(0) }; N], Self::PAYLOADS.1);
        while at > 0 {
            at -= 1;
            names[at] = name_of::<A>(&Self::ARGUMENTS[at]);
        }
        names
    };

    const SPECS: &'static [EventSpec; N] = &{
        let (mut specs, (payloads, mut at)) = ([EventSpec::FILLER; N], Self::PAYLOADS);
        while at > 0 {
            at -= 1;
            let EventSpec { clones_itself, broken, .. } = *payloads[at];
            let (name, keyed, clone) = (&Self::NAMES[at], true, clones_itself);
            specs[at] =
                EventSpec { name, keyed, clone, clones_itself, broken, ..EventSpec::FILLER };
        }
        specs
    };
}

/// Puts the payloads of `parts` into `payloads` from `len` on, as far as they fit. Returns the new length.
const fn flatten(
    mut parts: &'static [EventSpec],
    payloads: &mut [&'static EventSpec],
    mut len: usize,
) -> usize {
    while let [part, rest @ ..] = parts
        && len < payloads.len()
    {
        if let Some(inner) = part.parts {
            len = flatten(inner, payloads, len);
        } else {
            payloads[len] = part;
            len += 1;
        }
        parts = rest;
    }
    len
}

//! A stand-in for a type that should be an event and is not.
//!
//! A reactor uses each event in many places, and each would be an error of its own. With the
//! stand-in in all of them, the one error comes from a `require_` function.

use super::message::Asked;
use super::name::TypeName;
use super::spec::Probe;
use super::{Askable, Event, Fireable, Named};

/// The stand-in, and its reply.
#[derive(Debug)]
pub enum StandIn {}

impl Named for StandIn {
    const TYPE_NAME: &'static TypeName = &TypeName::new("", "", "StandIn", &[]);
}

#[diagnostic::do_not_recommend]
impl Event for StandIn {
    type Kind = Asked<Self>;
    const BROKEN: bool = true;
}

#[diagnostic::do_not_recommend]
impl Askable for StandIn {
    type Reply = Self;
}

/// `T` if `FIT`, and else the stand-in.
pub type OrStandIn<T, const FIT: bool> = <T as Choose<FIT>>::Event;

/// See [`OrStandIn`].
pub trait Choose<const FIT: bool> {
    /// The choice.
    type Event;
}

impl<T> Choose<true> for T {
    type Event = T;
}

impl<T> Choose<false> for T {
    type Event = StandIn;
}

impl<T: Event> Probe<T> {
    /// It is an event.
    pub const IS_EVENT: bool = true;
}

impl<T: Askable> Probe<T> {
    /// It is a request.
    pub const IS_REQUEST: bool = true;
}

/// The fallback of [`Probe`].
pub trait Unfit {
    /// It is no event.
    const IS_EVENT: bool = false;
    /// It is no request.
    const IS_REQUEST: bool = false;
}

impl<T> Unfit for Probe<T> {}

/// Compiles only for an event.
#[must_use]
pub const fn require_event<T: Event>() -> bool {
    true
}

/// Compiles only for an event without a reply.
#[must_use]
pub const fn require_fireable<T: Fireable>() -> bool {
    true
}

/// Compiles only for an event without a reply.
#[inline]
pub const fn fired<T: Fireable>(event: T) -> T {
    event
}

/// Compiles only for a request.
#[must_use]
pub const fn require_request<T: Askable>() -> bool {
    true
}

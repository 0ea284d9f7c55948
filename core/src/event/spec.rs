//! What the compile-time checks know about an event.

use std::marker::PhantomData;

use super::Event;
use super::message::{Cloner, Kind};
use super::name::TypeName;

/// An event as one declaration sees it.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub struct EventSpec {
    pub(crate) name: &'static TypeName,
    pub(crate) keyed: bool,
    pub(crate) key_shape: u64,
    pub(crate) request: bool,
    /// It is listed in `asks_all(..)`; or, at a handler, several reactors behind that answer it.
    pub(crate) gathered: bool,
    /// Whether `Clone` is known to hold at the declaration, which may be generic.
    pub(crate) clone: bool,
    /// Whether it is known to hold where the event itself is declared.
    #[cfg_attr(not(feature = "net"), expect(dead_code, reason = "for the variants of packets"))]
    pub(crate) clones_itself: bool,
    /// Its sender does not mind if nothing handles it.
    pub(crate) optional: bool,
    pub(crate) parts: Option<&'static [EventSpec]>,
    /// As in `Event::PAYLOADS`.
    pub(crate) payloads: &'static [&'static str],
    pub(crate) broken: bool,
}

impl EventSpec {
    /// For a place that holds no event yet.
    pub(crate) const FILLER: Self = Self {
        name: &TypeName::number(0),
        keyed: false,
        key_shape: 0,
        request: false,
        gathered: false,
        clone: false,
        clones_itself: false,
        optional: false,
        parts: None,
        payloads: &[],
        broken: false,
    };

    /// Describes `E`.
    #[must_use]
    pub const fn of<E: Event>(cloner: Cloner<E>) -> Self {
        Self {
            name: E::TYPE_NAME,
            keyed: E::KEYED,
            key_shape: E::KEY_SHAPE,
            request: E::Kind::REQUEST,
            gathered: false,
            clone: cloner.is_some(),
            clones_itself: E::OWN_CLONER.is_some(),
            optional: false,
            parts: E::PARTS,
            payloads: E::PAYLOADS,
            broken: E::BROKEN,
        }
    }

    /// How many events these are, with each split enum counted as its payloads.
    pub(crate) const fn leaves(mut events: &[Self]) -> usize {
        let mut count = 0;
        while let [event, rest @ ..] = events {
            count += if let Some(parts) = event.parts { Self::leaves(parts) } else { 1 };
            events = rest;
        }
        count
    }

    /// The one at `index`, as `leaves` counts them.
    pub(crate) const fn leaf(mut events: &[Self], mut index: usize) -> Option<&Self> {
        while let [event, rest @ ..] = events {
            match event.parts {
                Some(parts) if index < Self::leaves(parts) => return Self::leaf(parts, index),
                Some(parts) => index -= Self::leaves(parts),
                None if index == 0 => return Some(event),
                None => index -= 1,
            }
            events = rest;
        }
        None
    }

    /// Notes that it is listed in `asks_all(..)`.
    #[must_use]
    pub const fn asked_of_all(self) -> Self {
        Self { gathered: true, ..self }
    }

    /// Notes whether the declaration knows the event to be `Clone`.
    #[must_use]
    pub const fn cloned_by<E>(self, cloner: Cloner<E>) -> Self {
        Self { clone: cloner.is_some(), ..self }
    }
}

/// Finds out whether `T` is `Clone`: with [`NotClone`] in scope, `Probe::<T>::CLONER` is the
/// inherent constant if it is, and the trait's if not.
#[derive(Debug)]
pub struct Probe<T>(PhantomData<T>);

impl<T: Clone> Probe<T> {
    /// `T::clone`.
    pub const CLONER: Cloner<T> = Some(T::clone);
}

/// The fallback of [`Probe`].
pub trait NotClone<T> {
    /// There is no way to clone.
    const CLONER: Cloner<T> = None;
}

impl<T> NotClone<T> for Probe<T> {}

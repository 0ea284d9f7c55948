//! The lists of a `#[reactor]` module, as traits. `Position` keeps the impls for generic events apart.

use crate::event::reply::Responder;

/// An `Output` enum.
pub trait Sends: Send + 'static {
    /// An enum of the events in `own(..)`.
    type Own: Send + 'static;
}

impl Sends for () {
    type Own = ();
}

/// An `Output` enum whose reactor lists `E` in `emits(..)`.
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it emits `{E}`",
    label = "undeclared event",
    note = "add it to the list: `#[reactor(emits({E}))]`"
)]
pub trait Emits<E, Position> {
    /// The variant for `event`.
    fn wrap(event: E) -> Self;
}

/// An `Output` enum whose reactor lists `E` in `asks(..)`.
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it asks `{E}`",
    label = "undeclared request",
    note = "add it to the list: `#[reactor(asks({E}))]`"
)]
pub trait Asks<E, Position> {
    /// The reply to `E`.
    type Reply: Send + 'static;

    /// The variant for `request`.
    fn wrap(request: E, responder: Responder<Self::Reply>) -> Self;
}

/// An `Output` enum whose reactor lists `E` in `own(..)`.
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it sends `{E}` to itself",
    label = "undeclared event",
    note = "add it to the list, `#[reactor(own({E}))]`, and give the reactor a handler for it"
)]
pub trait Owns<E, Position>: Sends {
    /// The variant for `event`.
    fn own(event: E) -> Self::Own;
}

/// A reactor that has a handler for `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no handler for `{E}`",
    label = "unhandled event",
    note = "give the reactor an `#[on]` function that takes it"
)]
pub trait Handles<E, Position> {}

/// An `Output` enum without variants.
#[diagnostic::on_unimplemented(
    message = "this actor emits or asks, but nothing would receive that",
    note = "call `outputs_to(&wiring)` or `outputs_with(closure)` before spawning it"
)]
pub trait Silent {}

/// An `Output` enum whose events are all inputs of the wiring `W`.
pub trait InputsOf<W> {}

/// The place of an event in its list.
#[derive(Debug)]
pub enum At<const N: usize> {}

/// Types that nobody sends. Every list accepts two, since with a single impl rustc would infer the
/// event's type and report a mismatch instead of the messages above.
#[derive(Debug)]
pub enum Unsent<const N: usize> {}

macro_rules! accept_unsent {
    ($($unsent:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<O> Emits<$unsent, $unsent> for O {
            fn wrap(event: $unsent) -> Self {
                match event {}
            }
        }

        #[diagnostic::do_not_recommend]
        impl<O> Asks<$unsent, $unsent> for O {
            type Reply = ();

            fn wrap(event: $unsent, _: Responder<()>) -> Self {
                match event {}
            }
        }

        #[diagnostic::do_not_recommend]
        impl<O: Sends> Owns<$unsent, $unsent> for O {
            fn own(event: $unsent) -> O::Own {
                match event {}
            }
        }

        #[diagnostic::do_not_recommend]
        impl<R> Handles<$unsent, $unsent> for R {}
    )+};
}

accept_unsent!(Unsent<0>, Unsent<1>);

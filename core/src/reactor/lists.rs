//! The lists of a `#[reactor]` module, as traits.

use crate::event::reply::Responder;

/// The `Output` enum of a [`#[reactor]`](../attr.reactor.html), which alone can implement it.
///
/// ```
/// use eventwire::reactor::{Cx, Sends};
///
/// fn age<O: Sends>(cx: &Cx<O>, since: std::time::Instant) -> std::time::Duration {
///     cx.now() - since
/// }
/// ```
pub trait Sends: Send + 'static {
    /// An enum of the events in `own(..)`.
    #[doc(hidden)]
    type Own: Send + 'static;
}

impl Sends for () {
    type Own = ();
}

/// An `Output` enum whose reactor lists `E` in `emits(..)`.
///
/// `Position` keeps the impls for generic events apart, here and in the related traits. It is always
/// inferred.
///
/// ```
/// use eventwire::reactor::{Cx, Emits, Sends};
///
/// fn emit_twice<O: Sends + Emits<E, P>, E: Clone, P>(cx: &mut Cx<O>, event: E) {
///     cx.emit(event.clone());
///     cx.emit(event);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it emits `{E}`",
    label = "undeclared event",
    note = "add it to the list: `#[reactor(emits({E}))]`"
)]
pub trait Emits<E, Position> {
    /// The variant for `event`.
    #[doc(hidden)]
    fn wrap(event: E) -> Self;
}

/// An `Output` enum whose reactor lists `E` in `asks(..)`. It is used as [`Emits`] is.
///
/// ```
/// use eventwire::reactor::{Asks, Cx, Sends};
///
/// async fn ask_or_zero<O, E, P>(cx: &mut Cx<O>, request: E) -> u32
/// where
///     O: Sends + Asks<E, P, Reply = u32>,
/// {
///     cx.ask(request).await.unwrap_or(0)
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it asks `{E}`",
    label = "undeclared request",
    note = "add it to the list: `#[reactor(asks({E}))]`"
)]
pub trait Asks<E, Position> {
    /// The reply to `E`.
    type Reply: Send + 'static;

    /// The variant for `request`.
    /// Its place among the requests that the reactor declares.
    #[doc(hidden)]
    const __INDEX: usize = 0;

    #[doc(hidden)]
    fn wrap(request: E, responder: Responder<Self::Reply>) -> Self;
}

/// An `Output` enum whose reactor lists `E` in `asks_all(..)`. It is used as [`Emits`] is.
///
/// ```
/// use eventwire::reactor::{AsksAll, Cx, Sends};
///
/// async fn sum<O, E, P>(cx: &mut Cx<O>, request: E) -> Option<u32>
/// where
///     O: Sends + AsksAll<E, P, Reply = u32>,
/// {
///     Some(cx.ask_all(request).await.ok()?.iter().sum())
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it asks `{E}` of every shard",
    label = "undeclared request",
    note = "list it in `#[reactor(asks_all({E}))]`, in place of any `asks({E})`"
)]
pub trait AsksAll<E, Position> {
    /// The reply of one shard to `E`.
    type Reply: Send + 'static;

    /// The variant for `request`.
    /// Its place among the requests that the reactor declares.
    #[doc(hidden)]
    const __INDEX: usize = 0;

    #[doc(hidden)]
    fn wrap(request: E, responder: Responder<Self::Reply>) -> Self;
}

/// An `Output` enum whose reactor lists `E` in `own(..)`. It is used as [`Emits`] is.
///
/// ```
/// use std::time::Duration;
/// use eventwire::reactor::{Cx, Owns};
///
/// fn retry<O: Owns<E, P>, E, P>(cx: &mut Cx<O>, event: E, attempt: u32) {
///     cx.after(Duration::from_millis(100) * attempt, event);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it sends `{E}` to itself",
    label = "undeclared event",
    note = "add it to the list, `#[reactor(own({E}))]`, and give the reactor a handler for it"
)]
pub trait Owns<E, Position>: Sends {
    /// The variant for `event`.
    #[doc(hidden)]
    fn own(event: E) -> Self::Own;
}

/// A reactor that has a handler for `E`.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::{Actor, Address};
/// use eventwire::reactor::{Handles, Reactor};
///
/// fn add_one<R: Reactor + Handles<Add, P>, P>(actor: &Address<R>) -> bool {
///     actor.try_fire(Add(1)).is_ok()
/// }
/// # fn main() {
/// # let actor = Actor::new().outputs_with(drop).spawn_blocking(Threads::new(), counter::Counter::default());
/// # assert!(add_one(&actor.unwrap())); }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no handler for `{E}`",
    label = "unhandled event",
    note = "give the reactor an `#[on]` function that takes it"
)]
pub trait Handles<E, Position> {
    #[doc(hidden)]
    const __DECLARED: ();
}

/// An `Output` enum without variants.
#[diagnostic::on_unimplemented(
    message = "this actor emits or asks, but nothing would receive that",
    note = "call `outputs_to(&wiring)` or `outputs_with(closure)` before spawning it"
)]
pub trait Silent {}

/// An `Output` enum whose events are all inputs of the wiring `W`.
///
/// ```
/// # eventwire::__counter_example!(with log);
/// # #[wiring(inputs(Changed))]
/// # struct Audit(log::Log);
/// use eventwire::actor::{Actor, Address};
/// use eventwire::reactor::{InputsOf, SendReactor};
/// use eventwire::wiring::Handle;
///
/// fn start_audited<R>(audit: &Handle<Audit>, state: R) -> Option<Address<R>>
/// where
///     R: SendReactor<Output: InputsOf<Audit>>,
/// {
///     Actor::new().outputs_to(audit).spawn_blocking(Threads::new(), state).ok()
/// }
/// # fn main() {
/// # let audit = Audit(log::Log(Vec::new())).spawn(Threads::new()).unwrap();
/// # assert!(start_audited(&audit, counter::Counter::default()).is_some()); }
/// ```
pub trait InputsOf<W> {
    #[doc(hidden)]
    const __DECLARED: ();
}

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
        impl<O> AsksAll<$unsent, $unsent> for O {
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
        impl<R> Handles<$unsent, $unsent> for R {
            const __DECLARED: () = ();
        }
    )+};
}

accept_unsent!(Unsent<0>, Unsent<1>);

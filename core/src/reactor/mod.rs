//! Reactors: a state and the handlers that change it. Declare one with [`#[reactor]`](../attr.reactor.html).

pub(crate) mod activity;
pub(crate) mod agenda;
mod ask_all;
pub(crate) mod budget;
pub(crate) mod call;
pub(crate) mod counts;
mod cx;
pub(crate) mod derived;
pub(crate) mod driver;
pub(crate) mod failure;
pub(crate) mod host;
pub(crate) mod instance;
pub(crate) mod keyed;
pub(crate) mod life;
pub(crate) mod lists;
pub(crate) mod mailbox;
mod outbox;
mod period;
mod relay;
mod replies;
pub(crate) mod schedule;
pub(crate) mod spec;
mod stop_reason;
pub(crate) mod supervision;
#[cfg(feature = "journal")]
pub(crate) mod tape;
pub(crate) mod task;
#[cfg_attr(not(feature = "timings"), path = "timing/untimed.rs")]
pub(crate) mod timing;
pub(crate) mod trace;
pub(crate) mod trim;
pub(crate) mod waits;

use self::activity::Meter;
pub use self::agenda::Scheduled;
use self::call::Outcome;
pub use self::counts::ReactorStats;
pub use self::cx::Cx;
use self::failure::Stage;
pub use self::failure::{Cause, Failure};
pub use self::lists::{Asks, AsksAll, Emits, Handles, InputsOf, Owns, Sends};
use self::spec::ReactorSpec;
pub use self::stop_reason::StopReason;
pub use self::supervision::Supervision;
use crate::event::Event;
use crate::event::message::{Message, Router};
use crate::event::name::TypeName;
pub use crate::support::overflow::Overflow;

/// The state of a [`#[reactor]`](../attr.reactor.html) module. It cannot be implemented by hand.
///
/// ```
/// use eventwire::prelude::*;
///
/// #[derive(Event)]
/// pub struct Tick;
///
/// #[reactor]
/// mod clock {
///     #[state]
///     pub struct Clock(pub u64);
///
///     #[on]
///     fn tick(clock: &mut Clock, _: super::Tick) {
///         clock.0 += 1;
///     }
/// }
///
/// # fn main() {
/// let input: <clock::Clock as eventwire::reactor::Reactor>::Input = clock::Input::Tick(Tick);
/// assert_eq!(format!("{input:?}"), "Tick(..)");
/// # }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a reactor",
    note = "a reactor is the `#[state]` type of a `#[reactor]` module"
)]
// Its methods take events out of `Option`s, which spares a debug build copies of them on the stack.
pub trait Reactor: Sized + 'static {
    /// The module's `Input` enum, with a variant for each handler.
    type Input: Send + 'static;

    /// The module's `Output` enum, with a variant for each event that it emits or asks.
    type Output: Sends;

    #[doc(hidden)]
    const SPEC: &'static ReactorSpec;

    /// Whether `as_host` gives anything.
    #[doc(hidden)]
    const IS_HOST: bool = false;

    #[doc(hidden)]
    #[inline]
    fn as_host(_state: &mut Self) -> Option<&mut dyn host::Host<Self::Output>> {
        None
    }

    /// Takes and wraps a message of an event that `SPEC` lists as handled.
    #[doc(hidden)]
    fn accept<E: Event>(message: &mut Option<Message<E>>) -> Self::Input;

    #[doc(hidden)]
    fn event_name(input: &Self::Input) -> &'static TypeName;

    /// The place in `SPEC.handlers` of the one that takes `input`.
    #[doc(hidden)]
    #[inline]
    fn handler_index(input: &Self::Input) -> usize {
        let (handlers, event) = (Self::SPEC.handlers, Self::event_name(input).id);
        handlers.iter().position(|handler| handler.event.name.id == event).unwrap_or(handlers.len())
    }

    #[doc(hidden)]
    fn route_output<R: Router>(output: &mut Option<Self::Output>, router: &mut R);

    #[doc(hidden)]
    fn is_ask(output: &Self::Output) -> bool;

    #[doc(hidden)]
    fn from_own(own: &mut Option<<Self::Output as Sends>::Own>) -> Self::Input;

    /// Starts the periodic and loop hooks.
    #[doc(hidden)]
    #[inline]
    fn schedule(_state: &Self, _cx: &mut Cx<Self::Output>) -> Outcome {
        Ok(())
    }

    /// Whether `job` is for `run_async` and not for `run`.
    #[doc(hidden)]
    #[inline]
    fn is_async(_job: &Job<Self::Input>) -> bool {
        false
    }

    #[doc(hidden)]
    fn run(
        state: &mut Self,
        job: &mut Option<Job<Self::Input>>,
        cx: &mut Cx<Self::Output>,
        meter: Meter<'_>,
    ) -> Outcome;

    #[doc(hidden)]
    fn run_async(
        _state: &mut Self,
        _job: &mut Option<Job<Self::Input>>,
        _cx: &mut Cx<Self::Output>,
    ) -> impl Future<Output = Outcome> {
        async { unreachable!("none of its jobs is async") }
    }
}

/// A reactor that may move between threads, with the futures of its handlers. Only the macro implements it.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::{Actor, Address};
/// use eventwire::reactor::SendReactor;
///
/// fn start_muted<R: SendReactor>(state: R) -> Option<Address<R>> {
///     Actor::new().outputs_with(drop).spawn_blocking(Threads::new(), state).ok()
/// }
/// # fn main() { assert!(start_muted(counter::Counter::default()).is_some()); }
/// ```
#[diagnostic::on_unimplemented(
    message = "the reactor `{Self}` cannot move to another thread",
    note = "its state is not `Send`, or it is a `#[reactor(local)]`; run the wiring with `inline()`"
)]
pub trait SendReactor: Reactor + Send {
    /// `run_async`, with the promise that its future is `Send`.
    #[doc(hidden)]
    fn run_send(
        _state: &mut Self,
        _job: &mut Option<Job<Self::Input>>,
        _cx: &mut Cx<Self::Output>,
    ) -> impl Future<Output = Outcome> + Send {
        async { unreachable!("none of its jobs is async") }
    }
}

/// One call of a handler or a hook.
#[doc(hidden)]
#[derive(Debug)]
pub enum Job<I> {
    Start,
    Event(I),
    /// The periodic hook with this index.
    Tick(usize),
    Loop,
    BatchEnd,
    Stop,
}

impl<I> Job<I> {
    /// As a function of its own, it keeps the copies that a debug build makes out of its caller's frame.
    #[inline]
    fn set(job: &mut Option<Self>, make: impl FnOnce() -> Self) {
        *job = Some(make());
    }

    pub(crate) fn stage<R: Reactor<Input = I>>(&self) -> Stage {
        match self {
            Self::Start => Stage::Start,
            Self::Event(input) => Stage::Event(R::event_name(input)),
            Self::Stop => Stage::Stop,
            Self::Tick(_) | Self::Loop | Self::BatchEnd => Stage::Other,
        }
    }
}

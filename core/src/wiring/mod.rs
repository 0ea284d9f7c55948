//! Wirings: reactors joined by the types of their events. Declare one with
//! [`#[wiring]`](../attr.wiring.html), and run it with [`Wiring::inline`] or [`Wiring::spawn`].

pub(crate) mod derived;
mod diagram;
mod drain;
pub(crate) mod entities;
pub(crate) mod error;
pub(crate) mod fields;
pub(crate) mod graph;
pub(crate) mod group;
mod inline;
pub(crate) mod kept;
pub(crate) mod layout;
mod monitor;
pub(crate) mod no_drop;
pub(crate) mod outputs;
pub(crate) mod parts;
pub(crate) mod routed;
pub(crate) mod single;
pub(crate) mod spawned;
#[cfg(feature = "status")]
mod status;
mod subscription;
mod tap;
pub(crate) mod tree;

pub use self::diagram::Diagram;
pub use self::entities::Entities;
pub use self::error::{DeliveryError, DeliveryErrorKind, ShutdownError, SubscribeError};
use self::fields::{Fields, SendFields};
use self::graph::Graph;
pub use self::inline::Inline;
use self::layout::Sizes;
#[cfg(feature = "timings")]
pub use self::monitor::Timing;
pub use self::monitor::{Diagnosis, Loss, LossKind, Monitor};
use self::outputs::Outputs;
use self::parts::Part;
pub(crate) use self::spawned::link::ToWiring;
pub use self::spawned::{Handle, Sender};
#[cfg(feature = "status")]
pub use self::status::StatusPage;
pub use self::subscription::Subscription;
pub use self::tap::{Passage, Tap};
use crate::event::message::Cloner;
use crate::executor::Executor;
use crate::reactor::Failure;
use crate::reactor::lists::Unsent;

/// A struct of reactors, checked by [`#[wiring]`](../attr.wiring.html). It cannot be implemented by
/// hand.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// app.fire(Add(2))?;
/// assert_eq!(app.shutdown()?.counter.total, 2);
///
/// let app = App::default().spawn(Threads::new())?;
/// app.fire_blocking(Add(3))?;
/// assert_eq!(app.shutdown_blocking()?.counter.total, 3);
/// # Ok(()) }
/// ```
pub trait Wiring: Part {
    #[doc(hidden)]
    type Fields: Fields;

    #[doc(hidden)]
    const GRAPH: &'static Graph;

    /// Runs the checks of each generic wiring that it is or holds, which need the arguments.
    #[doc(hidden)]
    const CHECKED: () = Self::Fields::CHECKED;

    /// Nothing, or those of each field and then its own.
    #[doc(hidden)]
    fn read_wiring_sizes(_wiring: &Self) -> Vec<Sizes> {
        Vec::new()
    }

    #[doc(hidden)]
    fn into_wiring_fields(wiring: Self) -> Self::Fields;

    #[doc(hidden)]
    fn from_wiring_fields(fields: Self::Fields) -> Self;

    #[doc(hidden)]
    fn declare_wiring_outputs(outputs: &mut Outputs);

    /// Runs the reactors on this thread, inside the calls that you make. Their start hooks run now.
    ///
    /// # Errors
    ///
    /// If a start hook, or an event that one sends, fails; or if a `Vec` of shards is empty, or a capacity
    /// that is read now is 0.
    fn inline(self) -> Result<Inline<Self>, Failure> {
        let () = Self::CHECKED;
        Inline::start(self, None)
    }

    /// As [`inline`](Self::inline), but events are delivered in another order that a spawned wiring
    /// could also have taken. The same `seed` and calls give the same order.
    ///
    /// `fire` may return before its event has been handled; `ask`, `settle` and `shutdown` catch up.
    ///
    /// # Errors
    ///
    /// As for `inline`.
    fn inline_seeded(self, seed: u64) -> Result<Inline<Self>, Failure> {
        let () = Self::CHECKED;
        Inline::start(self, Some(seed))
    }

    /// A picture of its reactors and events.
    #[must_use]
    fn diagram() -> Diagram {
        let () = Self::CHECKED;
        Diagram::new(Self::GRAPH)
    }

    /// Runs each reactor, and each shard, as a task on `executor`. Those of a `#[wiring(together)]`, nested
    /// or not, share one task.
    ///
    /// It does not wait for the start hooks. If one fails, the handle reports that like any other
    /// failure.
    ///
    /// # Errors
    ///
    /// If the executor refuses a task, a `Vec` of shards is empty, or a capacity that is read now is 0.
    /// Reactors that had started are then shut down.
    fn spawn(self, executor: impl Executor) -> Result<Handle<Self>, Failure>
    where
        Self::Fields: SendFields,
    {
        let () = Self::CHECKED;
        Handle::start(self, &executor)
    }
}

/// A wiring that can be spawned, since all its reactors may move between threads.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::{Handle, SendWiring};
///
/// fn start<W: SendWiring + Default>() -> Option<Handle<W>> {
///     W::default().spawn(Threads::new()).ok()
/// }
/// # fn main() { assert!(start::<App>().is_some()); }
/// ```
pub trait SendWiring: Wiring<Fields: SendFields> {}

impl<W: Wiring<Fields: SendFields>> SendWiring for W {}

/// A wiring that lists `E` in `inputs(..)`.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::{Handle, HasInput};
///
/// fn add_one<W: Wiring + HasInput<Add>>(wiring: &Handle<W>) -> bool {
///     wiring.try_fire(Add(1)).is_ok()
/// }
/// # fn main() { assert!(add_one(&App::default().spawn(Threads::new()).unwrap())); }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{E}` is not an input of `{Self}`",
    label = "undeclared input",
    note = "add it to the list: `#[wiring(inputs({E}))]`"
)]
pub trait HasInput<E> {
    #[doc(hidden)]
    const INPUT_CLONER: Cloner<E>;
}

/// A wiring that lists `E` in `outputs(..)`.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::{Handle, HasOutput, Subscription};
///
/// fn watch<W: Wiring + HasOutput<Changed>>(wiring: &Handle<W>) -> Option<Subscription<Changed>> {
///     wiring.subscribe().ok()
/// }
/// # fn main() { assert!(watch(&App::default().spawn(Threads::new()).unwrap()).is_some()); }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{E}` is not an output of `{Self}`",
    label = "undeclared output",
    note = "add it to the list: `#[wiring(outputs({E}))]`"
)]
pub trait HasOutput<E> {
    #[doc(hidden)]
    const OUTPUT_CLONER: Cloner<E>;
}

// Two more inputs and outputs of every wiring, for the reason given at `Unsent`.
#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl<W> HasOutput<Unsent<0>> for W {
    const OUTPUT_CLONER: Cloner<Unsent<0>> = None;
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl<W> HasOutput<Unsent<1>> for W {
    const OUTPUT_CLONER: Cloner<Unsent<1>> = None;
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl<W> HasInput<Unsent<0>> for W {
    const INPUT_CLONER: Cloner<Unsent<0>> = None;
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl<W> HasInput<Unsent<1>> for W {
    const INPUT_CLONER: Cloner<Unsent<1>> = None;
}

//! One result, for callbacks, threads and async code alike.
//!
//! Start with [`Promise`]. Callbacks run on the thread that completes it, never under a lock.

mod cell;
mod chain;
mod completer;
mod error;
mod listener;
mod promise;
mod ring;
mod signal;
mod wait_group;

pub use self::completer::Completer;
pub use self::error::PromiseError;
pub use self::listener::Listener;
pub use self::promise::Promise;
pub use self::ring::PromiseRing;
pub use self::signal::{Signal, SignalPanics};
pub(crate) use self::wait_group::Member;
pub use self::wait_group::WaitGroup;

/// What a [`Promise`] can hold: every reader gets a clone, on any thread.
///
/// Put a value or an error that is not `Clone`, such as `std::io::Error`, in an `Arc`.
///
/// ```
/// fn is_shareable<T: eventwire::future::Shareable>() {}
/// is_shareable::<std::sync::Arc<std::io::Error>>();
/// ```
pub trait Shareable: Clone + Send + Sync + 'static {}

impl<T: Clone + Send + Sync + 'static> Shareable for T {}

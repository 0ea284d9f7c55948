//! All of `eventwire` but its macros. Depend on `eventwire`, which re-exports both.
//!
//! It is a crate of its own so that it compiles while `syn` and the macros do.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;
// The derives name this crate by the usual name, here too.
extern crate self as eventwire;

#[cfg(feature = "std")]
pub mod actor;
#[cfg(feature = "std")]
pub mod buffer;
#[cfg(feature = "std")]
pub mod event;
#[cfg(feature = "std")]
pub mod executor;
#[cfg(feature = "std")]
pub mod future;
#[cfg(feature = "journal")]
pub mod journal;
#[cfg(feature = "nats")]
pub mod nats;
#[cfg(feature = "net")]
pub mod net;
pub mod packet;
#[cfg(feature = "std")]
pub mod pool;
#[cfg(feature = "std")]
pub mod reactor;
pub mod reset;
#[cfg(feature = "std")]
pub mod shard;
#[cfg(feature = "std")]
pub mod stream;
#[cfg(feature = "std")]
mod support;
#[cfg(feature = "std")]
pub mod sync;
#[cfg(feature = "std")]
pub mod time;
#[cfg(feature = "std")]
pub mod wiring;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

// As at the root of `eventwire`, for the modules that use the macros.
#[cfg(any(test, feature = "derives"))]
#[allow(unused_imports, reason = "each feature needs only some")]
use {
    self::event::{Event, Named},
    self::packet::Packet,
    eventwire_macros::{Event, Named, Packet, reactor},
};

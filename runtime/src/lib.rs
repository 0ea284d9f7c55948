//! Typed events, reactors whose wiring the compiler checks, packet codecs and pools.
//!
//! | To | Use |
//! |---|---|
//! | Declare an event | [`derive(Event)`](macro@Event) |
//! | Handle events | [`#[reactor]`](macro@reactor) |
//! | Join reactors, and run them | [`#[wiring]`](macro@wiring) |
//! | Encode and decode | [`derive(Packet)`](macro@Packet) |
//! | Reuse values | [`derive(Reset)`](macro@Reset) and [`Pool`](pool::Pool) |
//! | Build, share, stream and frame bytes | [`buffer`] |
//!
//! Start with `use eventwire::prelude::*`.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `std` | yes | Everything but [`packet`] and [`reset`](mod@reset), which need only `core` and `alloc` |
//! | `bytes` | with `std` | `Bytes` as the type of a packet's field |
//! | `uuid`, `smallvec`, `arrayvec` | no | `Uuid`, `SmallVec`, `ArrayVec` and `ArrayString` as the type of a packet's field |
//! | `schema` | no | `packet::Schema`, which tells whether a change to a packet breaks old bytes |
//! | `tokio` | no | The `Tokio` executor, and tokio's I/O traits and a codec in `buffer` |
//! | `encoding` | no | Text in encodings other than UTF-8, in `buffer` |
//! | `map` | no | `sync::ConcurrentMap` |
//! | `net` | no | The `net` module: sockets as fields of a wiring, on tokio |
//! | `journal` | no | The `journal` module: a wiring that survives its process, and can be replayed |
//! | `nats` | no | The `nats` module, on `async-nats` and tokio |
//! | `signal` | no | `sync::termination_token`, for Ctrl-C and SIGTERM |
//! | `tracing` | no | A span for each event, inside its sender's |
//! | `metrics` | no | Counters and a gauge for each reactor, and with `timings` their histograms |
//! | `timings` | no | `Monitor::timings`: how long events wait and handlers take |
//! | `status` | no | `wiring::StatusPage`, a live web page of a wiring. It turns on `timings` |

#![cfg_attr(not(feature = "std"), no_std)]

// The macros name this crate by its usual name, here too.
extern crate self as eventwire;

#[cfg(feature = "std")]
pub mod actor;
#[cfg(feature = "journal")]
#[doc(inline)]
pub use eventwire_core::journal;
#[cfg(feature = "nats")]
#[doc(inline)]
pub use eventwire_core::nats;
#[cfg(feature = "net")]
#[doc(inline)]
pub use eventwire_core::net;
#[cfg(feature = "std")]
#[doc(inline)]
pub use eventwire_core::{
    buffer, event, executor, future, pool, reactor, shard, stream, sync, time, wiring,
};
#[doc(inline)]
pub use eventwire_core::{packet, reset};

/// What generated code calls. None of it is API.
#[doc(hidden)]
pub mod __private {
    pub use eventwire_core::__private::*;
    #[cfg(feature = "std")]
    pub use eventwire_macros::assemble_reactor;
}

#[cfg(feature = "journal")]
mod bank_example;
#[cfg(feature = "std")]
mod counter_example;

#[cfg(feature = "std")]
pub use eventwire_macros::{Event, Named, reactor, wiring};
pub use eventwire_macros::{Packet, Reset};

#[cfg(feature = "std")]
#[doc(no_inline)]
pub use self::event::{Event, Named};
#[doc(no_inline)]
pub use self::{packet::Packet, reset::Reset};

/// The macros, and the names that nearly every program needs.
pub mod prelude {
    #[cfg(feature = "std")]
    #[doc(no_inline)]
    pub use eventwire_macros::{reactor, wiring};

    #[doc(no_inline)]
    pub use crate::Packet;
    #[cfg(feature = "tokio")]
    #[doc(no_inline)]
    pub use crate::executor::Tokio;
    #[cfg(feature = "std")]
    #[doc(no_inline)]
    pub use crate::{
        Event,
        executor::Threads,
        pool::{Pool, Pooled},
        reactor::Supervision,
        wiring::Wiring,
    };
    // Only the derive: the trait would add a method `reset` to types of `std`.
    #[doc(no_inline)]
    pub use eventwire_macros::Reset;
}

//! What the integration tests share.

#![expect(
    clippy::missing_panics_doc,
    clippy::missing_errors_doc,
    reason = "a panic fails the test"
)]
#![expect(clippy::must_use_candidate, reason = "not a published API")]

mod browser;
mod mosquitto;
mod nats_server;
mod runner;
mod scratch;
pub mod shop;
mod signals;
mod task;

pub use self::browser::rendered;
pub use self::mosquitto::Mosquitto;
pub use self::nats_server::NatsServer;
pub use self::runner::{Runner, Running};
pub use self::scratch::Scratch;
pub use self::signals::{Latch, Log, eventually, with_watchdog};
pub use self::task::{Task, assert_yields};

/// Every Rust block of the manual runs as a doctest, but those that `tests/tutorial.rs` builds.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($page:ident),+) => {$(
            #[doc = include_str!(concat!("../../docs/", stringify!($page), ".md"))]
            mod $page {}
        )+};
    }

    pages!(
        choosing,
        futures_and_streams,
        pools,
        reactors,
        wirings,
        recipes,
        services,
        placement,
        entities,
        net,
        journal,
        actors,
        testing,
        guarantees,
        packets,
        layouts,
        protocols,
        schemas,
        buffers,
        framing,
        flows,
        broker,
        game,
        performance,
        targets,
        architecture
    );

    #[doc = include_str!("../../docs/wire-format.md")]
    mod wire_format {}

    #[doc = include_str!("../../docs/journal-format.md")]
    mod journal_format {}

    #[doc = include_str!("../../docs/coming-from.md")]
    mod coming_from {}

    #[cfg(feature = "observed")]
    pages!(monitoring);

    #[cfg(feature = "nats")]
    pages!(nats);

    #[cfg(feature = "nats")]
    #[doc = include_str!("../../docs/nats-operations.md")]
    mod nats_operations {}

    #[cfg(feature = "nats")]
    #[doc = include_str!("../../docs/journal-operations.md")]
    mod journal_operations_with_nats {}
}

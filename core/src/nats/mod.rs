//! Wirings that span machines, over NATS. Needs the `nats` feature, and runs on tokio.
//!
//! A [`Bridge`] joins a wiring's inputs and outputs to subjects, each as a [`Route`] says. Delivery is
//! at most once on core NATS, and at least once through a [stream](Route::stream).

mod bridge;
mod connection;
mod envelope;
mod error;
mod intake;
mod jetstream;
mod link;
mod publish;
mod report;
mod request;
mod route;
mod subject;
mod subscribers;

/// The client library, in the version whose types this module takes and gives.
#[doc(no_inline)]
pub use async_nats;
pub use async_nats::ConnectOptions;

pub use self::bridge::Bridge;
#[cfg(feature = "journal")]
pub(crate) use self::connection::address::parse as parse_addresses;
pub use self::envelope::Portable;
pub use self::error::{BridgeError, BridgeErrorKind};
pub use self::link::Link;
pub use self::request::Remote;
pub use self::route::Route;

//! Delivery at least once, through a stream.
//!
//! This speaks the `JetStream` API itself, as JSON. The client's own types leave out the settings of
//! newer servers, and its pulls can be neither bounded across partitions nor ended without a loss.

mod api;
pub(super) mod consume;
mod consumer;
mod dead_letters;
mod delivery;
mod interest;
mod pace;
mod pull;
mod puller;
mod receipt;
mod room;
mod settings;
pub(super) mod store;
mod stream;
mod turns;

pub(super) use self::stream::{Role, Stream};

//! Many results, for callbacks, threads and async code alike.
//!
//! | For | Use |
//! |---|---|
//! | Every item to every listener | [`Publisher`] and its [`Broadcast`] |
//! | A value and its changes | [`Observable`] |
//! | Each item to one of the receivers | [`ChannelBuilder`] |
//! | Many sources into one queue | [`Collector`] |
//! | A function over many requests | [`Processor`] |

mod broadcast;
mod channel;
mod collector;
mod derived;
mod elastic;
mod hub;
mod observable;
mod processor;
mod publisher;
mod queues;
mod refused;
mod semaphore;
mod subscriber;
mod valve;

pub use self::broadcast::Broadcast;
pub use self::channel::{ChannelBuilder, ChannelReceiver, ChannelSender};
pub use self::collector::Collector;
pub use self::observable::Observable;
pub use self::processor::{ProcessError, Processor, ProcessorBuilder};
pub use self::publisher::Publisher;
pub use self::refused::Refused;
pub use self::subscriber::BroadcastReceiver;
pub use crate::support::overflow::Overflow;

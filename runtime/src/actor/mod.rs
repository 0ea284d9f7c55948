//! A reactor on its own, outside any wiring: one for each connection, say.
//!
//! [`Actor`] spawns one, [`Harness`] drives one in a test, and [`Dynamic`] is a reactor whose handlers
//! are known only at run time. A [`Recipient`] hides which actor or wiring takes an event.

mod dynamic;

#[doc(inline)]
pub use eventwire_core::actor::*;

pub use self::dynamic::{AnyEvent, Dynamic, DynamicCx};

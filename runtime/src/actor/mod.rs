//! A reactor on its own, outside any wiring: one for each connection, say.
//!
//! [`Actor`] spawns one, [`Harness`] drives one in a test, and [`Dynamic`] is a reactor whose handlers
//! are known only at run time. A [`Recipient`] hides which actor or wiring takes an event.

mod address;
mod builder;
mod dynamic;
mod harness;
mod link;
mod recipient;
mod target;

pub use self::address::{Address, WeakAddress};
pub use self::builder::Actor;
pub use self::dynamic::{AnyEvent, Dynamic, DynamicCx};
pub use self::harness::Harness;
pub use self::link::{NoOutputs, ToClosure};
pub use self::recipient::Recipient;
pub use crate::reactor::driver::Outlet;
pub use crate::wiring::spawned::link::ToWiring;

//! A reactor on its own, outside any wiring. `eventwire::actor` adds `Dynamic`, which needs the macros.

mod address;
mod builder;
mod harness;
mod link;
mod recipient;
mod target;

pub use self::address::{Address, WeakAddress};
pub use self::builder::Actor;
pub use self::harness::Harness;
pub use self::link::{NoOutputs, ToClosure};
pub use self::recipient::Recipient;
pub use crate::reactor::driver::Outlet;
pub use crate::wiring::spawned::link::ToWiring;

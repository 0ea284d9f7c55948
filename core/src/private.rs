//! What generated code calls. None of it is API.

pub use alloc::string::String;

pub use crate::packet::derived::*;
pub use crate::packet::describe::Description;
pub use crate::packet::describe::constant::{
    ByBytes, ByName, ByValue, ByVariant, Constant, spell_len, spell_magic, spell_masks, spell_type,
};
pub use crate::packet::explain::observer::{Observer, Unobserved, spell_flags};
pub use crate::reset::Footprint;
pub use crate::reset::fields::{Shrink, Wipe, reset_with};

#[cfg(feature = "std")]
pub use crate::event::key::derived::*;
#[cfg(feature = "std")]
pub use crate::reactor::derived::*;
#[cfg(feature = "std")]
pub use crate::wiring::derived::*;

/// For tests of memory, which cannot see the features of a dependency.
pub const HAS_TIMINGS: bool = cfg!(feature = "timings");

pub use crate::__if_journal as if_journal;
#[cfg(feature = "journal")]
pub use crate::journal::derived::*;

/// Keeps the items that only a journal needs, if that feature is on.
#[cfg(feature = "journal")]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_journal {
    ($($items:tt)*) => { $($items)* };
}

/// Keeps the items that only a journal needs, if that feature is on.
#[cfg(not(feature = "journal"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_journal {
    ($($items:tt)*) => {};
}

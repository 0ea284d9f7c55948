//! The layouts of the standard types.

mod collections;
mod converted;
mod scalar;
pub(crate) mod strings;
mod wrapper;

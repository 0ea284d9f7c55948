//! Types of other crates as fields, each behind the feature of its crate's name.

#[cfg(feature = "arrayvec")]
mod array_string;
#[cfg(any(feature = "arrayvec", feature = "smallvec"))]
mod lists;
#[cfg(feature = "uuid")]
mod uuid;

/// Refuses `len` items or bytes, which start at `offset`, if a type has room for fewer.
#[cfg(any(feature = "arrayvec", feature = "smallvec"))]
#[inline]
fn check_capacity(len: usize, capacity: usize, offset: usize) -> super::Decoded<()> {
    if len <= capacity {
        return Ok(());
    }
    let reason = alloc::format!("longer than its capacity of {capacity}");
    Err(super::DecodeError::invalid(offset, reason))
}

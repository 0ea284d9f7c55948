//! How much memory a value keeps.

use core::ops::Add;

/// The heap memory of a value: how much holds items, and how much is allocated.
///
/// ```
/// use eventwire::reset::{Footprint, Reset};
///
/// struct Samples(Vec<f32>);
///
/// impl Reset for Samples {
///     fn reset(&mut self) {
///         self.0.clear();
///     }
///
///     fn reset_footprint(&self) -> Footprint {
///         Footprint::of::<f32>(self.0.len(), self.0.capacity())
///     }
/// }
///
/// assert_eq!(Samples(vec![0.0; 2]).reset_footprint(), Footprint::of::<u8>(8, 8));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "std"), allow(dead_code, reason = "only pools read it"))]
pub struct Footprint {
    pub(crate) used: usize,
    pub(crate) reserved: usize,
}

impl Footprint {
    /// No memory.
    pub const NONE: Self = Self { used: 0, reserved: 0 };

    /// That of a collection with this length and capacity.
    #[inline]
    #[must_use]
    pub const fn of<Item>(len: usize, capacity: usize) -> Self {
        let size = size_of::<Item>();
        Self { used: len.saturating_mul(size), reserved: capacity.saturating_mul(size) }
    }
}

impl Add for Footprint {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            used: self.used.saturating_add(other.used),
            reserved: self.reserved.saturating_add(other.reserved),
        }
    }
}

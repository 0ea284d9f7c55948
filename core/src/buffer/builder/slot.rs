//! Numbers that are written after what follows them.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use super::RopeBuilder;
use crate::buffer::{Number, Result};
use crate::packet::{ByteOrder, EncodeError, EncodeErrorKind};

/// The place of a number in a builder, from [`RopeBuilder::reserve_slot`]. It is 0 until it is filled.
///
/// ```
/// use eventwire::buffer::RopeBuilder;
/// use eventwire::packet::ByteOrder;
///
/// let mut builder = RopeBuilder::new();
/// let count = builder.reserve_slot::<u16>(ByteOrder::Little);
/// builder.write_text("a b c");
/// builder.fill_slot(count, 3)?;
/// assert_eq!(builder.build(), b"\x03\x00a b c");
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
#[derive(Debug)]
#[must_use = "a slot stays 0 unless it is filled"]
pub struct Slot<T> {
    offset: usize,
    order: ByteOrder,
    stamp: Stamp,
    number: PhantomData<T>,
}

/// Tells one rope of one builder from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    /// 0 until the builder first reserves a slot.
    builder: u64,
    rope: u64,
}

impl Stamp {
    pub(super) const NEW: Self = Self { builder: 0, rope: 0 };

    #[inline]
    pub(super) const fn renew(&mut self) {
        self.rope += 1;
    }

    fn issue(&mut self) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        if self.builder == 0 {
            self.builder = NEXT.fetch_add(1, Ordering::Relaxed);
        }
        *self
    }
}

/// Slots.
impl RopeBuilder {
    /// Leaves room for a number that is not known yet.
    pub fn reserve_slot<T: Number>(&mut self, order: ByteOrder) -> Slot<T> {
        let offset = self.len() - self.prepended;
        self.write_number(T::default(), order);
        Slot { offset, order, stamp: self.stamp.issue(), number: PhantomData }
    }

    /// Writes `number` in its slot.
    ///
    /// # Errors
    ///
    /// If the slot is from another builder, or from before the last `build` or `reset`.
    #[expect(clippy::needless_pass_by_value, reason = "a slot is filled once")]
    pub fn fill_slot<T: Number>(&mut self, slot: Slot<T>, number: T) -> Result<(), EncodeError> {
        let (start, bytes) = (self.start_of(&slot)?, number.to_bytes(slot.order));
        let bytes = bytes.as_ref();
        if let Some(start) = start.checked_sub(self.done_len) {
            self.space.bytes_mut()[start..start + bytes.len()].copy_from_slice(bytes);
            return Ok(());
        }
        // Those bytes may be shared by now, so others take their place in the chain.
        self.seal();
        let mut after = self.done.take_back(self.done_len - start);
        after.skip(bytes.len());
        self.done.push_back(self.apart(bytes));
        self.done.append(after);
        Ok(())
    }

    /// Writes in a slot how many bytes follow it.
    ///
    /// # Errors
    ///
    /// If that does not fit in a `T`, and as for [`fill_slot`](Self::fill_slot).
    pub fn fill_slot_with_len<T: Number + TryFrom<usize>>(
        &mut self,
        slot: Slot<T>,
    ) -> Result<(), EncodeError> {
        let len = self.len() - self.start_of(&slot)? - size_of::<T>();
        let number = T::try_from(len).map_err(|_| {
            let bits = u32::try_from(8 * size_of::<T>()).unwrap_or(u32::MAX);
            EncodeError::new(EncodeErrorKind::TooLong { len, bits })
        })?;
        self.fill_slot(slot, number)
    }

    fn start_of<T>(&self, slot: &Slot<T>) -> Result<usize, EncodeError> {
        let stale = || EncodeError::invalid("the slot was reserved in another rope");
        (slot.stamp == self.stamp).then(|| slot.offset + self.prepended).ok_or_else(stale)
    }
}

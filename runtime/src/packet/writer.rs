//! The end of the output.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;
use core::mem::{ManuallyDrop, take};

use super::output::Output;
use super::{ByteOrder, Encode, EncodeError};

/// Writes values one after another.
///
/// Use it to choose the byte order at run time. The vector has the bytes once the writer is dropped.
///
/// ```
/// use eventwire::packet::{ByteOrder, Writer};
///
/// let mut bytes = Vec::new();
/// let mut writer = Writer::new(&mut bytes);
/// writer.write(&2_u16, ByteOrder::Little)?;
/// writer.write_bytes(b"hi");
/// drop(writer);
/// assert_eq!(bytes, b"\x02\x00hi");
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
#[derive(Debug)]
pub struct Writer<'a> {
    pub(super) output: Output<'a>,
    /// Only the length matters: the value is checked when it is written for real.
    pub(super) measuring: bool,
    states: Vec<Box<dyn Any + Send>>,
}

impl<'a> Writer<'a> {
    /// A writer that appends to `bytes`.
    #[inline]
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { output: Output::appending(bytes), measuring: false, states: Vec::new() }
    }

    /// A writer that fills `bytes`, and from there on only counts.
    #[inline]
    pub(crate) fn over(bytes: &'a mut [u8]) -> Self {
        Self { output: Output::over(bytes), measuring: false, states: Vec::new() }
    }

    /// Encodes `value` over `bytes`, and also returns how long it is, or was when it failed.
    #[inline]
    pub(crate) fn fill(
        bytes: &'a mut [u8],
        value: &impl Encode,
    ) -> (Result<(), EncodeError>, usize) {
        // A destructor would take the writer's address, and so keep it out of registers. Only the
        // states need one.
        let mut writer = ManuallyDrop::new(Self::over(bytes));
        let result = value.encode_here(&mut writer, ByteOrder::Big);
        if !writer.states.is_empty() {
            drop(take(&mut writer.states));
        }
        (result, writer.offset())
    }

    /// How many bytes have been written.
    #[inline]
    #[must_use]
    pub fn offset(&self) -> usize {
        self.output.len()
    }

    /// Writes a value. `order` is for the numbers in it that name no order of their own.
    ///
    /// # Errors
    ///
    /// If the value does not fit its layout. None of it has then been written.
    #[inline]
    pub fn write<T: Encode + ?Sized>(
        &mut self,
        value: &T,
        order: ByteOrder,
    ) -> Result<(), EncodeError> {
        let start = self.offset();
        value.encode_to(self, order).inspect_err(|_| self.output.truncate(start))
    }

    /// Writes `bytes` as they are, with no length before them.
    #[inline]
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        self.output.put(bytes);
    }

    /// This writer's one `T`, made on first use, in which encoders can note what they have
    /// written: the offsets of names to point back to, for example.
    ///
    /// A field with a `byte_count` is measured by a writer of its own, so an encoder whose length
    /// depends on such notes needs `byte_len` instead.
    #[expect(clippy::missing_panics_doc, reason = "the state is added just before it is looked up")]
    pub fn state<T: Any + Default + Send>(&mut self) -> &mut T {
        if !self.states.iter().any(|state| state.is::<T>()) {
            self.states.push(Box::new(T::default()));
        }
        self.states.iter_mut().find_map(|state| state.downcast_mut()).expect("added above")
    }

    #[inline]
    pub(super) fn reserve(&mut self, len: usize) {
        self.output.reserve(len);
    }

    #[inline]
    pub(super) fn repeat(&mut self, byte: u8, count: usize) {
        if !self.output.overflow(count) {
            (0..count).for_each(|_| self.write_bytes(&[byte]));
        }
    }

    /// What has been written from `start` on, unless it is only being counted.
    #[inline]
    pub(super) fn written_from(&mut self, start: usize) -> Option<&mut [u8]> {
        self.output.written()?.get_mut(start..)
    }
}

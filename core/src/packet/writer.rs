//! The end of the output.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;
use core::cell::Cell;
use core::mem::{ManuallyDrop, take};

use super::depth::Depth;
use super::output::Output;
use super::plan::Plan;
use super::replay::{DRIVEN, SAW_OFFSET, SAW_STATE, UNCHECKED, refill};
use super::{ByteOrder, Encode, EncodeError, Encoded, Limits};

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
    /// In a bit stream: how many bits of the last byte are free.
    pub(super) spare_bits: u8,
    /// What this pass is unsure of, as the constants of `replay`.
    pub(super) marks: Cell<u8>,
    pub(super) depth: Depth,
    pub(super) states: Vec<Box<dyn Any + Send>>,
    /// Only while a value is replayed.
    pub(super) plan: Option<Box<Plan>>,
}

impl<'a> Writer<'a> {
    /// A writer that appends to `bytes`, with the default limits.
    #[inline]
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self::on(Output::appending(bytes), 0)
    }

    /// A writer that fills `bytes`, and from there on only counts. It makes one pass.
    #[inline]
    pub(crate) fn over(bytes: &'a mut [u8]) -> Self {
        Self::on(Output::over(bytes), DRIVEN)
    }

    #[inline]
    fn on(output: Output<'a>, marks: u8) -> Self {
        Self {
            output,
            measuring: false,
            spare_bits: 0,
            marks: Cell::new(marks),
            depth: Depth::new(Limits::new()),
            states: Vec::new(),
            plan: None,
        }
    }

    /// Replaces the limits, of which a writer heeds [`Limits::encode_depth`].
    #[inline]
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.depth = Depth::new(limits);
        self
    }

    /// Encodes `value` over `bytes`, and also returns how long it is, or was when it failed.
    /// If it succeeds with a length that `bytes` can hold, all of those have been written.
    #[inline]
    pub(crate) fn fill(bytes: &mut [u8], value: &impl Encode) -> (Encoded, usize) {
        Self::fill_within(bytes, value, Limits::new())
    }

    #[inline]
    pub(crate) fn fill_within(
        bytes: &mut [u8],
        value: &impl Encode,
        limits: Limits,
    ) -> (Encoded, usize) {
        // A destructor would take the writer's address, and so keep it out of registers. Only the
        // states need one.
        let mut writer = ManuallyDrop::new(Writer::over(bytes).with_limits(limits));
        let result = value.encode_here(&mut writer, ByteOrder::Big);
        if writer.states.capacity() != 0 {
            drop(take(&mut writer.states));
        }
        let len = writer.__offset();
        if !writer.output.is_slice() {
            return (Err(EncodeError::invalid("the encoder replaced its writer")), bytes.len());
        }
        if writer.needs_replay(result.is_err()) {
            return refill(bytes, len, value, limits.encode_depth);
        }
        (result, len)
    }

    /// How many bytes come before the next one in the finished output.
    ///
    /// Where that depends on what is written later, as after a varint length, the encoder may be
    /// run more than once. The bytes that are kept are those of a run that saw the final offsets.
    #[inline]
    #[must_use]
    pub fn offset(&self) -> usize {
        self.mark(SAW_OFFSET);
        self.__offset()
    }

    /// The offset, for those who only subtract it from another that moves with it.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn __offset(&self) -> usize {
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
        self.attempt(|writer| value.encode_to(writer, order))
    }

    /// Writes `bytes` as they are, with no length before them.
    #[inline]
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        self.output.put(bytes);
    }

    /// This writer's one `T`, made on first use, in which encoders can note what they have
    /// written: the offsets of names to point back to, for example.
    ///
    /// The notes of a failed write are gone from the bytes that are kept. Only where you call a
    /// writer of your own for several values does a failed one's stay beside those of earlier ones.
    #[expect(clippy::missing_panics_doc, reason = "the state is added just before it is looked up")]
    pub fn state<T: Any + Default + Send>(&mut self) -> &mut T {
        self.mark(SAW_STATE);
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
        self.output.written_from(start)
    }

    /// The same, for a check that may fail the write.
    #[inline]
    pub(super) fn written_to_check(&mut self, start: usize) -> Option<&[u8]> {
        if self.output.written_from(start).is_none() {
            self.mark(UNCHECKED);
        }
        self.output.written_from(start).map(|written| &*written)
    }

    /// Runs `write` one level deeper.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn nested(&mut self, write: impl FnOnce(&mut Self) -> Encoded) -> Encoded {
        let level = self.depth.level;
        self.depth.descend()?;
        let result = write(self);
        self.depth.level = level;
        result
    }
}

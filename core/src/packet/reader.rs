//! The position in the input.

use super::derived::Trail;
#[cfg(feature = "bytes")]
use super::origin::Origin;
use super::{ByteOrder, Decode, DecodeError, DecodeErrorKind, Decoded, Limits};

/// Reads values one after another from a slice.
///
/// Use it to choose the byte order or the limits at run time, or to read a chain of headers.
///
/// ```
/// use eventwire::packet::{ByteOrder, Reader};
///
/// let mut reader = Reader::new(b"\x02\x00hi!");
/// let len: u16 = reader.read(ByteOrder::Little)?;
/// assert_eq!(reader.read_bytes(len.into())?, b"hi");
/// assert_eq!((reader.offset(), reader.rest()), (4, &b"!"[..]));
/// # Ok::<(), eventwire::packet::DecodeError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reader<'de> {
    input: &'de [u8],
    /// Always a part of `input`.
    rest: &'de [u8],
    end: End,
    /// In a bit stream: how many bits of the byte before `rest` have not been read.
    pub(super) spare_bits: u8,
    /// What is left of a region is passed over.
    skips_tails: bool,
    /// The `depth` at which a field that is not on the wire stays as it is. Below that lie the items of
    /// collections, which are reused for whichever comes next.
    #[cfg(feature = "journal")]
    keeps_skipped_at: Option<u32>,
    /// The owner of `input`, for fields that can share it.
    #[cfg(feature = "bytes")]
    origin: Option<&'de dyn Origin>,
    // What is left of the limits.
    depth: u32,
    empty_items: u32,
    memory: usize,
    /// How much more may be reserved on the word of a count. It is kept apart from `memory` so that
    /// input which is merely incomplete never looks too large.
    credit: usize,
    /// The limit grows by `memory_per_byte` for each byte after the first `counted`.
    memory_per_byte: usize,
    counted: usize,
    pub(super) trail: Trail,
}

/// What ends the bytes that a reader has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// The input, which is taken to be whole.
    Input,
    /// A length, so that more input would not extend them.
    Region,
    /// Nothing but the last read from a stream.
    #[cfg_attr(not(feature = "std"), expect(dead_code, reason = "streams need `std`"))]
    Open,
    /// A CR, which is taken for the end of a stream although an LF may follow.
    CarriageReturn,
}

/// What follows a region.
#[derive(Clone, Copy, Debug)]
pub struct Outside<'de> {
    rest: &'de [u8],
    end: End,
}

impl<'de> Reader<'de> {
    /// A reader at the start of `bytes`, with the default limits.
    #[inline]
    #[must_use]
    pub const fn new(bytes: &'de [u8]) -> Self {
        let (input, rest) = (bytes, bytes);
        Self {
            input,
            rest,
            end: End::Input,
            spare_bits: 0,
            skips_tails: false,
            #[cfg(feature = "journal")]
            keeps_skipped_at: None,
            #[cfg(feature = "bytes")]
            origin: None,
            depth: 0,
            empty_items: 0,
            memory: 0,
            credit: 0,
            memory_per_byte: 0,
            counted: 0,
            trail: Trail::NONE,
        }
        .with_limits(Limits::new())
    }

    /// As [`new`](Self::new), but fields of type `Bytes` share the memory of `bytes`.
    #[cfg(feature = "bytes")]
    #[inline]
    #[must_use]
    pub fn shared(bytes: &'de bytes::Bytes) -> Self {
        Self::new(bytes).with_origin(bytes)
    }

    /// Replaces the limits, which hold for all that this reader goes on to read.
    #[inline]
    #[must_use]
    pub const fn with_limits(mut self, limits: Limits) -> Self {
        self.depth = limits.depth;
        self.empty_items = limits.empty_items;
        self.memory = limits.memory_for(self.input.len());
        self.credit = self.memory;
        (self.memory_per_byte, self.counted) = (limits.memory_per_byte, self.input.len());
        self
    }

    /// Lets a region have more bytes than are read from it, as a later version of a type may write.
    #[cfg(feature = "nats")]
    pub(crate) const fn skipping_tails(mut self) -> Self {
        self.skips_tails = true;
        self
    }

    #[inline]
    pub(super) const fn skips_tails(&self) -> bool {
        cfg!(feature = "nats") && self.skips_tails
    }

    /// Lets a value that is read in place keep its `skip` fields.
    #[cfg(feature = "journal")]
    pub(crate) const fn keeping_skipped(mut self) -> Self {
        self.keeps_skipped_at = Some(self.depth);
        self
    }

    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn __keeps_skipped(&self) -> bool {
        #[cfg(feature = "journal")]
        return self.keeps_skipped_at == Some(self.depth);
        #[cfg(not(feature = "journal"))]
        false
    }

    /// Names the value that owns the input.
    #[cfg(feature = "bytes")]
    #[inline]
    pub(crate) const fn with_origin(mut self, origin: &'de dyn Origin) -> Self {
        self.origin = Some(origin);
        self
    }

    /// The owner of the input, if it is a `T`.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn origin<T: Origin>(&self) -> Option<&'de T> {
        (self.origin? as &dyn core::any::Any).downcast_ref()
    }

    /// Shares `part` of the input, if that has an owner.
    #[cfg(feature = "bytes")]
    #[inline]
    pub(crate) fn share(&self, part: &[u8]) -> Option<bytes::Bytes> {
        self.origin.map(|origin| origin.share(part))
    }

    /// Says that a length gave the end of the input, so that more would not extend it.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) const fn bounded(mut self) -> Self {
        self.end = End::Region;
        self
    }

    /// Says that the input is what has arrived of a stream, and that more may follow.
    /// It goes after `with_limits`.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) const fn open_ended(mut self) -> Self {
        self.end = End::Open;
        self.ended()
    }

    /// Says that the input is what was left of a stream. The memory limit then grows with the
    /// bytes that are read, since how many lie after the packet depends on how they arrived.
    /// It goes after `with_limits`.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) const fn ended(mut self) -> Self {
        if self.memory < usize::MAX {
            let advance = self.counted.saturating_mul(self.memory_per_byte);
            (self.memory, self.counted) = (self.memory.saturating_sub(advance), 0);
        }
        self
    }

    /// As [`ended`](Self::ended), for a stream that has paused after a CR.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) const fn paused_at_cr(mut self) -> Self {
        self.end = End::CarriageReturn;
        self.ended()
    }

    /// Fails if the bytes up to the offset `end` may still grow by an LF.
    #[inline]
    pub(super) fn settled_up_to(&self, end: usize) -> Decoded<()> {
        if self.end == End::CarriageReturn && end == self.input.len() {
            return Err(self.too_short(self.rest.len() + 1));
        }
        Ok(())
    }

    /// The whole input, which [`offset`](Self::offset) indexes, for formats that refer back.
    #[inline]
    #[must_use]
    pub const fn input(&self) -> &'de [u8] {
        self.input
    }

    /// How many bytes have been read.
    #[inline]
    #[must_use]
    pub fn offset(&self) -> usize {
        self.rest.as_ptr().addr() - self.input.as_ptr().addr()
    }

    /// For generated code, which calls this on a reader and on a writer alike.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn __offset(&self) -> usize {
        self.offset()
    }

    /// The bytes that have not been read, up to the end of the innermost region.
    ///
    /// On a stream these are only the bytes that have arrived. A decoder that takes their end for
    /// the end of its value calls [`rest_to_end`](Self::rest_to_end) instead.
    #[inline]
    #[must_use]
    pub const fn rest(&self) -> &'de [u8] {
        self.rest
    }

    /// As [`rest`](Self::rest), once it is certain that no more will follow.
    ///
    /// # Errors
    ///
    /// `Truncated`, on a stream that has no length prefix and has not ended.
    #[inline]
    pub fn rest_to_end(&self) -> Result<&'de [u8], DecodeError> {
        match self.end {
            End::Open => Err(self.too_short(self.rest.len() + 1)),
            End::Input | End::Region | End::CarriageReturn => Ok(self.rest),
        }
    }

    /// Whether nothing is left to read. It is an error if only more input could tell.
    #[inline]
    pub(crate) fn is_at_end(&self) -> Decoded<bool> {
        if self.rest.is_empty() { self.rest_to_end().map(|_| true) } else { Ok(false) }
    }

    /// Reads a value. `order` is for the numbers in it that name no order of their own.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few. The reader has then not moved.
    #[inline]
    pub fn read<T: Decode<'de>>(&mut self, order: ByteOrder) -> Result<T, DecodeError> {
        self.attempt(|reader| T::decode_from(reader, order))
    }

    /// Reads over `value`, reusing its memory.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read). The value is then valid, but partly overwritten.
    #[inline]
    pub fn read_into<T: Decode<'de>>(
        &mut self,
        value: &mut T,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        self.attempt(|reader| value.decode_in_place(reader, order))
    }

    /// Reads `len` bytes, without copying them.
    ///
    /// # Errors
    ///
    /// If there are fewer. The reader has then not moved.
    #[inline]
    pub fn read_bytes(&mut self, len: usize) -> Result<&'de [u8], DecodeError> {
        let (bytes, rest) = self.rest.split_at_checked(len).ok_or_else(|| self.too_short(len))?;
        self.rest = rest;
        Ok(bytes)
    }

    /// Runs `read` on a region of the next `len` bytes, all of which it must read.
    ///
    /// # Errors
    ///
    /// If there are fewer, or `read` fails or leaves some. The reader has then not moved.
    #[inline]
    pub fn read_region<T>(
        &mut self,
        len: usize,
        read: impl FnOnce(&mut Self) -> Result<T, DecodeError>,
    ) -> Result<T, DecodeError> {
        self.attempt(|reader| {
            let outside = reader.enter(len)?;
            let value = read(reader)?;
            reader.leave(outside).map(|()| value)
        })
    }

    /// Checks that everything has been read.
    ///
    /// # Errors
    ///
    /// If bytes are left.
    #[inline]
    pub fn finish(&self) -> Result<(), DecodeError> {
        match self.rest.len() {
            0 => Ok(()),
            bytes => Err(self.error(DecodeErrorKind::LeftOver { bytes })),
        }
    }

    #[inline]
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<T> {
        let mut ahead = self.clone();
        let value = read(&mut ahead)?;
        *self = ahead;
        Ok(value)
    }

    #[inline]
    pub(super) fn enter(&mut self, len: usize) -> Decoded<Outside<'de>> {
        let region = self.read_bytes(len)?;
        let outside = Outside { rest: self.rest, end: self.end };
        (self.rest, self.end) = (region, End::Region);
        Ok(outside)
    }

    #[inline]
    pub(super) fn leave(&mut self, outside: Outside<'de>) -> Decoded<()> {
        if !self.rest.is_empty() && !self.skips_tails() {
            return self.finish();
        }
        self.resume(outside);
        Ok(())
    }

    /// The offset at which `rest` ends, and what ends it.
    #[inline]
    pub(super) fn bound(&self) -> (usize, End) {
        (self.offset() + self.rest.len(), self.end)
    }

    /// Goes to `offset`, from where it can read up to an earlier result of `bound`.
    pub(super) fn jump(&mut self, offset: usize, bound: (usize, End)) -> Decoded<Outside<'de>> {
        let Some(rest) = self.input.get(offset..bound.0) else {
            return Err(self.error(shortage(offset.saturating_sub(bound.0), bound.1)));
        };
        let outside = Outside { rest: self.rest, end: self.end };
        (self.rest, self.end) = (rest, bound.1);
        Ok(outside)
    }

    #[inline]
    pub(super) fn resume(&mut self, outside: Outside<'de>) {
        (self.rest, self.end) = (outside.rest, outside.end);
    }

    /// Runs `read` on all of `bytes`, which were made from `source` in the input, within this
    /// reader's limits.
    pub(super) fn aside<'x, T>(
        &mut self,
        bytes: &'x [u8],
        source: core::ops::Range<usize>,
        read: impl FnOnce(&mut Reader<'x>) -> Decoded<T>,
    ) -> Decoded<T> {
        self.count_bytes(self.offset());
        self.charge(bytes.len())?;
        let Self { skips_tails, depth, empty_items, memory, credit, .. } = *self;
        let mut aside = Reader {
            end: End::Region,
            skips_tails,
            depth,
            empty_items,
            memory,
            credit,
            ..Reader::new(bytes)
        };
        let value = read(&mut aside).and_then(|value| aside.finish().map(|()| value));
        (self.empty_items, self.memory, self.credit) =
            (aside.empty_items, aside.memory, aside.credit);
        value.map_err(|error| {
            let offset = source.start + error.offset().min(source.len());
            error.at(offset)
        })
    }

    /// Continues at `rest`, which an earlier call of `rest` gave, or is a part of that.
    #[inline]
    pub(super) fn seek(&mut self, rest: &'de [u8]) {
        self.rest = rest;
    }

    #[inline]
    pub(super) fn read_array<const N: usize>(&mut self) -> Decoded<&'de [u8; N]> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(|| self.too_short(N))?;
        self.rest = rest;
        Ok(bytes)
    }

    /// Runs `read` one level deeper.
    #[inline]
    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<T> {
        let depth = self.depth;
        self.depth = depth.checked_sub(1).ok_or_else(|| self.error(DecodeErrorKind::TooDeep))?;
        let result = read(self);
        self.depth = depth;
        result
    }

    /// Counts an item of a collection that took no bytes.
    #[inline]
    pub(super) fn count_empty_item(&mut self) -> Decoded<()> {
        let left = self.empty_items.checked_sub(1);
        self.empty_items = left.ok_or_else(|| self.error(DecodeErrorKind::TooManyEmptyItems))?;
        Ok(())
    }

    /// Counts memory that the decoded value holds.
    #[inline]
    pub(super) fn charge(&mut self, bytes: usize) -> Decoded<()> {
        self.charge_for(bytes, 0)
    }

    /// The same, for a value that is known to take the next `len` bytes.
    #[inline]
    pub(super) fn charge_for(&mut self, bytes: usize, len: usize) -> Decoded<()> {
        if bytes > self.memory {
            core::hint::cold_path();
            let ahead = if self.end == End::Region { self.rest.len() } else { len };
            self.count_bytes(self.offset() + ahead);
        }
        let left = self.memory.checked_sub(bytes);
        self.memory = left.ok_or_else(|| self.error(DecodeErrorKind::TooMuchMemory))?;
        Ok(())
    }

    /// Raises the memory limit for a packet that is known to reach the offset `end`.
    #[inline]
    fn count_bytes(&mut self, end: usize) {
        let more = end.saturating_sub(self.counted).saturating_mul(self.memory_per_byte);
        (self.memory, self.counted) = (self.memory.saturating_add(more), self.counted.max(end));
    }

    /// Whether `bytes` may be reserved before the items that will fill them are read.
    #[inline]
    pub(super) fn may_reserve(&mut self, bytes: usize) -> bool {
        self.credit.checked_sub(bytes).map(|left| self.credit = left).is_some()
    }

    // These two are inlined so that no pointer to the reader escapes, and it can stay in registers.
    #[inline]
    pub(super) fn error(&self, kind: DecodeErrorKind) -> DecodeError {
        DecodeError::new(self.offset(), kind)
    }

    #[inline]
    pub(crate) fn too_short(&self, needed: usize) -> DecodeError {
        self.error(shortage(needed - self.rest.len(), self.end))
    }
}

#[inline]
fn shortage(missing: usize, end: End) -> DecodeErrorKind {
    match end {
        End::Region => DecodeErrorKind::Overrun { bytes: missing },
        End::Input | End::Open | End::CarriageReturn => DecodeErrorKind::Truncated { missing },
    }
}

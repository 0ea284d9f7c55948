//! What a reader, a writer or a codec hands to each of its packets.

use crate::packet::{
    ByteOrder, Codec, Contextual, Decode, DecodeError, Encode, EncodeError, Limits, Reader,
    WireLayout, Writer,
};

/// The context of a reader, a writer or a codec whose packets take none.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::buffer::{Framing, NoContext};
///
/// #[derive(Packet)]
/// #[packet(context(len: usize))]
/// struct Nonce(#[packet(count = len)] Vec<u8>);
///
/// let mut nonces = Framing::new().reader::<Nonce, _>(&b"ab\x07"[..]).in_context(2);
/// assert_eq!(nonces.read_blocking()?.unwrap().0, b"ab");
/// let mut numbers = nonces.cast::<u8>().in_context(NoContext);
/// assert_eq!(numbers.read_blocking()?, Some(7));
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
// It is not `Copy`, which keeps its impls apart from those for every real context.
#[derive(Clone, Debug, Default)]
pub struct NoContext;

/// What frames of type `T` are read with: the values of its `#[packet(context(..))]`, or
/// [`NoContext`] if it has none.
///
/// ```
/// use eventwire::buffer::{BufferError, FrameReader, Framing, ReadContext};
///
/// fn count<T>(mut reader: FrameReader<T, &[u8], impl ReadContext<T>>) -> Result<u32, BufferError> {
///     let mut count = 0;
///     while reader.read_blocking()?.is_some() {
///         count += 1;
///     }
///     Ok(count)
/// }
/// assert_eq!(count::<u16>(Framing::new().reader(&[0; 6][..]))?, 3);
/// # Ok::<(), BufferError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be read as a frame with the context `{Self}`",
    note = "derive `Packet` for it, with fields that do not borrow from the input",
    note = "if it has `#[packet(context(..))]`, pass those values to `in_context`"
)]
pub trait ReadContext<T>: Decodes<T> {}

#[diagnostic::do_not_recommend]
impl<T, C: Decodes<T>> ReadContext<T> for C {}

/// What frames of type `T` are written with: the values of its `#[packet(context(..))]`, or
/// [`NoContext`] if it has none.
///
/// ```
/// use eventwire::buffer::{BufferError, FrameWriter, Framing, WriteContext};
///
/// fn send<T>(to: &mut FrameWriter<Vec<u8>, impl WriteContext<T>>, packet: &T) -> Result<(), BufferError> {
///     to.write_blocking(packet)?;
///     to.flush_blocking()
/// }
/// let mut writer = Framing::new().writer(Vec::new());
/// send(&mut writer, &7_u16)?;
/// assert_eq!(writer.get_ref(), &[0, 7]);
/// # Ok::<(), BufferError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be written as a frame with the context `{Self}`",
    note = "derive `Packet` for it",
    note = "if it has `#[packet(context(..))]`, pass those values to `in_context`"
)]
pub trait WriteContext<T>: Encodes<T> {}

#[diagnostic::do_not_recommend]
impl<T, C: Encodes<T>> WriteContext<T> for C {}

/// The methods of [`ReadContext`]. No other crate can name this, so none can implement that.
pub trait Decodes<T> {
    const PACKET_LAYOUT: WireLayout;

    fn read_packet(&self, reader: &mut Reader<'_>) -> Result<T, DecodeError>;

    fn read_packet_into(&self, packet: &mut T, reader: &mut Reader<'_>) -> Result<(), DecodeError>;
}

impl<T: for<'de> Decode<'de>> Decodes<T> for NoContext {
    const PACKET_LAYOUT: WireLayout = T::LAYOUT;

    #[inline]
    fn read_packet(&self, reader: &mut Reader<'_>) -> Result<T, DecodeError> {
        T::decode_from(reader, ByteOrder::Big)
    }

    #[inline]
    fn read_packet_into(&self, packet: &mut T, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
        packet.decode_in_place(reader, ByteOrder::Big)
    }
}

impl<T: for<'de> Codec<'de, T, Context = C>, C: Copy> Decodes<T> for C {
    const PACKET_LAYOUT: WireLayout = <T as Codec<'static, T>>::LAYOUT;

    #[inline]
    fn read_packet(&self, reader: &mut Reader<'_>) -> Result<T, DecodeError> {
        T::read(reader, ByteOrder::Big, *self)
    }

    #[inline]
    fn read_packet_into(&self, packet: &mut T, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
        T::read_into(packet, reader, ByteOrder::Big, *self)
    }
}

type Filled = (Result<(), EncodeError>, usize);

/// The methods of [`WriteContext`], sealed in the same way.
pub trait Encodes<T> {
    const MIN_PACKET_LEN: usize;

    /// As `Writer::fill_within`.
    fn write_packet(&self, packet: &T, bytes: &mut [u8], limits: Limits) -> Filled;
}

impl<T: Encode> Encodes<T> for NoContext {
    const MIN_PACKET_LEN: usize = T::LAYOUT.min_len();

    #[inline]
    fn write_packet(&self, packet: &T, bytes: &mut [u8], limits: Limits) -> Filled {
        Writer::fill_within(bytes, packet, limits)
    }
}

impl<T: Codec<'static, T, Context = C>, C: Copy> Encodes<T> for C {
    const MIN_PACKET_LEN: usize = T::LAYOUT.min_len();

    #[inline]
    fn write_packet(&self, packet: &T, bytes: &mut [u8], limits: Limits) -> Filled {
        Writer::fill_within(bytes, &packet.in_context(*self), limits)
    }
}

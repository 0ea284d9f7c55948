//! Packets over a stream of bytes.

#[cfg(feature = "tokio")]
mod codec;
mod context;
mod decode;
mod ends;
mod inbox;
mod incoming;
mod prefix;
mod reader;
mod skip;
mod writer;

#[cfg(feature = "tokio")]
pub use self::codec::FrameCodec;
pub use self::context::{NoContext, ReadContext, WriteContext};
pub use self::ends::{AsyncSink, AsyncSource};
pub use self::prefix::LengthPrefix;
pub use self::reader::FrameReader;
pub use self::writer::FrameWriter;
use super::{BufferError, ChunkPool, Result, RopeBuilder};
use crate::packet::{ByteOrder, Encode, Limits};

/// How packets follow each other in a stream. It makes the stream's reader and writer.
///
/// By default a packet delimits itself: it ends where its decoder stops. Outside a length, a
/// `trailing` or `default` field then waits for the next byte or the end of the stream, and a `rest`
/// field takes all of the stream. With a [prefix](Self::prefix), they end with their frame.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::buffer::{Framing, LengthPrefix};
///
/// #[derive(Packet, Debug, PartialEq)]
/// struct Note(#[packet(rest)] String);
///
/// let framing = Framing::new().prefix(LengthPrefix::U16).max_len(1000);
/// let mut writer = framing.writer(Vec::new());
/// writer.write_blocking(&Note("hi".into()))?;
/// writer.flush_blocking()?;
/// assert_eq!(writer.get_ref(), b"\x00\x02hi");
///
/// let mut reader = framing.reader(writer.get_ref().as_slice());
/// assert_eq!(reader.read_blocking()?, Some(Note("hi".into())));
/// assert_eq!(reader.read_blocking()?, None);
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Framing {
    prefix: Option<LengthPrefix>,
    prefix_order: ByteOrder,
    max_len: usize,
    batch_len: usize,
    limits: Limits,
    pool: ChunkPool,
}

impl Framing {
    /// Self-delimiting packets of up to 16 MiB, written in batches of 64 KiB.
    pub const fn new() -> Self {
        Self {
            prefix: None,
            prefix_order: ByteOrder::Big,
            max_len: 16 << 20,
            batch_len: 64 << 10,
            limits: Limits::new(),
            pool: ChunkPool::global(),
        }
    }

    /// Puts the length of each packet before it.
    pub const fn prefix(mut self, prefix: LengthPrefix) -> Self {
        self.prefix = Some(prefix);
        self
    }

    /// Sets the byte order of the prefix, which is big-endian by default.
    pub const fn prefix_order(mut self, order: ByteOrder) -> Self {
        self.prefix_order = order;
        self
    }

    /// Sets the most bytes in a packet, without its prefix. A longer one is refused as soon as its
    /// length is known.
    pub const fn max_len(mut self, len: usize) -> Self {
        self.max_len = len;
        self
    }

    /// Sets how many bytes a writer gathers before it writes without being flushed.
    pub const fn batch_len(mut self, len: usize) -> Self {
        self.batch_len = len;
        self
    }

    /// Sets what decoding one packet may spend, and how deep a packet that is encoded may nest.
    pub const fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets where the chunks come from.
    pub fn pool(mut self, pool: &ChunkPool) -> Self {
        self.pool = pool.clone();
        self
    }

    /// Reads packets from `source`, which is a `futures::io::AsyncRead` or a `std::io::Read`.
    /// Wrap a tokio reader in `TokioIo`.
    pub fn reader<T, R>(&self, source: R) -> FrameReader<T, R> {
        FrameReader::new(self.clone(), source)
    }

    /// Writes packets to `sink`, which is a `futures::io::AsyncWrite` or a `std::io::Write`.
    /// Wrap a tokio writer in `TokioIo`.
    pub fn writer<W>(&self, sink: W) -> FrameWriter<W> {
        FrameWriter::new(self.clone(), sink)
    }

    /// Writes one frame to `builder`. To send a packet to many, encode it once and hand the rope to
    /// [`FrameWriter::queue_encoded`].
    ///
    /// # Errors
    ///
    /// If the packet does not fit its layout or is too long. None of it has then been written.
    #[inline]
    pub fn encode<T: Encode>(&self, packet: &T, builder: &mut RopeBuilder) -> Result {
        self.encode_with(&NoContext, packet, builder)
    }

    /// An empty builder over its pool.
    #[cfg(feature = "net")]
    pub(crate) fn builder(&self) -> RopeBuilder {
        RopeBuilder::with_pool(&self.pool)
    }

    #[inline]
    fn encode_with<T, C: WriteContext<T>>(
        &self,
        context: &C,
        packet: &T,
        builder: &mut RopeBuilder,
    ) -> Result {
        let mut len = self.prefix_len(0) + C::MIN_PACKET_LEN;
        loop {
            let spare = builder.spare(len);
            len = self.encode_over(context, packet, spare)?;
            if len <= spare.len() {
                builder.commit(len);
                return Ok(());
            }
        }
    }

    /// Writes a frame if it fits, and returns its length either way. `bytes` has room for a prefix.
    #[inline]
    fn encode_over<T>(
        &self,
        context: &impl WriteContext<T>,
        packet: &T,
        bytes: &mut [u8],
    ) -> Result<usize> {
        let guess = self.prefix_len(0);
        let (result, len) = context.write_packet(packet, &mut bytes[guess..], self.limits);
        result?;
        let limit = self.prefix.map_or(usize::MAX, LengthPrefix::max_len).min(self.max_len);
        if len > limit {
            return Err(BufferError::TooLong { limit });
        }
        let width = self.prefix_len(len);
        if let Some(prefix) = self.prefix
            && width + len <= bytes.len()
        {
            if width > guess {
                bytes.copy_within(guess..guess + len, width);
            }
            prefix.write(len, &mut bytes[..width], self.prefix_order);
        }
        Ok(width + len)
    }

    #[inline]
    fn prefix_len(&self, len: usize) -> usize {
        self.prefix.map_or(0, |prefix| prefix.width(len))
    }
}

impl Default for Framing {
    fn default() -> Self {
        Self::new()
    }
}

//! Packets over a stream of bytes.

#[cfg(feature = "tokio")]
mod codec;
mod ends;
mod inbox;
mod prefix;
mod reader;
mod writer;

#[cfg(feature = "tokio")]
pub use self::codec::FrameCodec;
pub use self::ends::{AsyncSink, AsyncSource};
pub use self::prefix::LengthPrefix;
pub use self::reader::FrameReader;
pub use self::writer::FrameWriter;
use super::error::require;
use super::{BufferError, ChunkPool, Result, RopeBuilder};
use crate::packet::{ByteOrder, DecodeError, Encode, Limits, Reader, Writer};

/// How packets follow each other in a stream. It makes the stream's reader and writer.
///
/// By default a packet delimits itself: it ends where its decoder stops. That needs a layout with
/// no `rest` or `trailing` field outside a length, since those depend on how the bytes happen to
/// arrive. With a [prefix](Self::prefix), any packet will do.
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

/// Why there is no packet.
enum Fault {
    /// At least this many more bytes are needed.
    Incomplete(usize),
    /// The frame is invalid, and the next starts after this many bytes.
    Skippable(usize, BufferError),
    /// There is no telling where the next frame starts.
    Fatal(BufferError),
}

impl From<BufferError> for Fault {
    fn from(error: BufferError) -> Self {
        match error {
            BufferError::Truncated { missing } => Self::Incomplete(missing),
            error => Self::Fatal(error),
        }
    }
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

    /// Sets what decoding one packet may spend.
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
        let mut len = self.prefix_len(0) + T::LAYOUT.min_len();
        loop {
            let spare = builder.spare(len);
            len = self.encode_over(packet, spare)?;
            if len <= spare.len() {
                builder.commit(len);
                return Ok(());
            }
        }
    }

    /// Writes a frame if it fits, and returns its length either way. `bytes` has room for a prefix.
    #[inline]
    fn encode_over(&self, packet: &impl Encode, bytes: &mut [u8]) -> Result<usize> {
        let guess = self.prefix_len(0);
        let (result, len) = Writer::fill(&mut bytes[guess..], packet);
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

    /// Decodes the frame at the start of `bytes`, and also returns its length. `reader_of` makes a
    /// reader of a part of them.
    #[inline]
    fn decode<'de, T>(
        &self,
        bytes: &'de [u8],
        reader_of: impl FnOnce(&'de [u8]) -> Reader<'de>,
        decode: impl FnOnce(&mut Reader<'de>) -> Result<T, DecodeError>,
    ) -> Result<(T, usize), Fault> {
        let too_long = || Fault::Fatal(BufferError::TooLong { limit: self.max_len });
        let (start, end) = match self.prefix {
            Some(prefix) => {
                let (len, width) = prefix.read(bytes, self.prefix_order)?;
                let len = usize::try_from(len).ok().filter(|len| *len <= self.max_len);
                let end = len.ok_or_else(too_long)?.saturating_add(width);
                require(end, bytes.len())?;
                (width, end)
            }
            None => (0, bytes.len().min(self.max_len)),
        };
        let mut reader = reader_of(&bytes[start..end]).with_limits(self.limits);
        if self.prefix.is_some() {
            reader = reader.bounded();
        }
        let result = decode(&mut reader);
        if self.prefix.is_some() {
            let whole = result.and_then(|packet| reader.finish().map(|()| (packet, end)));
            return whole.map_err(|error| Fault::Skippable(end, BufferError::Decode(error)));
        }
        match result.map_err(BufferError::from) {
            Ok(packet) if reader.offset() > 0 => Ok((packet, reader.offset())),
            Ok(_) => Err(Fault::Fatal(BufferError::Decode(DecodeError::invalid(
                0,
                "a packet of no bytes cannot delimit itself, and needs a length prefix",
            )))),
            Err(BufferError::Truncated { missing }) if missing > self.max_len - end => {
                Err(too_long())
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl Default for Framing {
    fn default() -> Self {
        Self::new()
    }
}

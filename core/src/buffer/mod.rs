//! Bytes in pooled chunks: build them, share them and stream them without copying.
//!
//! | To | Use |
//! |---|---|
//! | Write numbers, text and packets | [`RopeBuilder`] |
//! | Share and read what was written | [`Rope`] |
//! | Work in one block, in place | [`Chunk`] |
//! | Stream bytes to another task or thread | [`byte_channel`] |
//! | Read numbers, text and lines from a socket or a file | [`ByteReader`] |
//! | Send and receive packets over a socket or a file | [`Framing`] |
//! | Choose the size of chunks, or count them | [`ChunkPool`] |

mod blocking;
mod buf_mut;
mod builder;
mod channel;
mod chunk;
#[cfg(feature = "encoding")]
mod encoding;
mod error;
mod frame;
mod io;
mod memory;
mod number;
mod origin;
mod pool;
mod progress;
mod reader;
mod rope;
#[cfg(feature = "tokio")]
mod tokio;

/// The encodings, in the version that [`TextDecoder`] takes.
#[cfg(feature = "encoding")]
#[doc(no_inline)]
pub use encoding_rs;

pub use self::builder::{RopeBuilder, Slot};
pub use self::channel::{ByteWriter, ChannelSource, byte_channel};
pub use self::chunk::Chunk;
#[cfg(feature = "encoding")]
pub use self::encoding::TextDecoder;
pub use self::error::BufferError;
#[cfg(feature = "tokio")]
pub use self::frame::FrameCodec;
pub use self::frame::{
    AsyncSink, AsyncSource, FrameReader, FrameWriter, Framing, LengthPrefix, NoContext,
    ReadContext, WriteContext,
};
pub use self::number::{Integer, Number, SignedInteger};
pub use self::pool::ChunkPool;
pub use self::reader::ByteReader;
pub use self::rope::{Rope, TextMode};
#[cfg(feature = "tokio")]
pub use self::tokio::TokioIo;

type Result<T = (), E = BufferError> = std::result::Result<T, E>;

//! What the async methods of a frame reader and a frame writer need of their I/O.

use futures::io::{AsyncRead, AsyncWrite};

/// What a [`FrameReader`](super::FrameReader) reads asynchronously: any `futures::io::AsyncRead`
/// that is `Unpin`.
///
/// ```
/// use eventwire::buffer::{AsyncSource, BufferError, Framing};
///
/// async fn version(socket: impl AsyncSource) -> Result<Option<u16>, BufferError> {
///     Framing::new().reader(socket).read().await
/// }
/// assert_eq!(futures::executor::block_on(version(&[1, 2][..]))?, Some(0x0102));
/// # Ok::<(), BufferError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `futures::io::AsyncRead` that is `Unpin`",
    label = "cannot be read asynchronously",
    note = "wrap a tokio reader in `eventwire::buffer::TokioIo::new(..)`, which needs the `tokio` feature",
    note = "for a `std::io::Read`, call `read_blocking` or `read_into_blocking`"
)]
pub trait AsyncSource: AsyncRead + Unpin {}

#[diagnostic::do_not_recommend]
impl<R: AsyncRead + Unpin> AsyncSource for R {}

/// What a [`FrameWriter`](super::FrameWriter) writes asynchronously: any `futures::io::AsyncWrite`
/// that is `Unpin`.
///
/// ```
/// use eventwire::buffer::{AsyncSink, BufferError, Framing};
///
/// async fn greet(socket: impl AsyncSink) -> Result<(), BufferError> {
///     let mut writer = Framing::new().writer(socket);
///     writer.write(&0x0102_u16).await?;
///     writer.flush().await
/// }
/// let mut sent = Vec::new();
/// futures::executor::block_on(greet(&mut sent))?;
/// assert_eq!(sent, [1, 2]);
/// # Ok::<(), BufferError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `futures::io::AsyncWrite` that is `Unpin`",
    label = "cannot be written asynchronously",
    note = "wrap a tokio writer in `eventwire::buffer::TokioIo::new(..)`, which needs the `tokio` feature",
    note = "for a `std::io::Write`, call `write_blocking` and `flush_blocking`"
)]
pub trait AsyncSink: AsyncWrite + Unpin {}

#[diagnostic::do_not_recommend]
impl<W: AsyncWrite + Unpin> AsyncSink for W {}

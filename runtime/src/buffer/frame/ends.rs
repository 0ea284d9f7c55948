//! What the async methods of a frame reader and a frame writer need of their I/O.

use futures::io::{AsyncRead, AsyncWrite};

/// What a [`FrameReader`](super::FrameReader) reads asynchronously: any `futures::io::AsyncRead`
/// that is `Unpin`.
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
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `futures::io::AsyncWrite` that is `Unpin`",
    label = "cannot be written asynchronously",
    note = "wrap a tokio writer in `eventwire::buffer::TokioIo::new(..)`, which needs the `tokio` feature",
    note = "for a `std::io::Write`, call `write_blocking` and `flush_blocking`"
)]
pub trait AsyncSink: AsyncWrite + Unpin {}

#[diagnostic::do_not_recommend]
impl<W: AsyncWrite + Unpin> AsyncSink for W {}

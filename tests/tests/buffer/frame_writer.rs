//! Packets to a sink that takes them in any way.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};

use eventwire::buffer::{Framing, LengthPrefix, Rope};
use eventwire::packet::ByteOrder;
use futures::executor::block_on;
use futures::io::AsyncWrite;
use futures::{FutureExt, StreamExt, stream};

use crate::frame_reader::{frames, message};
use crate::{Watched, address};

/// Takes bytes until its credit is used up, and is then pending.
#[derive(Default)]
struct Socket {
    credit: usize,
    bytes: Vec<u8>,
    /// The addresses of the slices of each write.
    writes: Vec<Vec<usize>>,
    is_closed: bool,
}

fn open() -> Socket {
    Socket { credit: usize::MAX, ..Socket::default() }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.credit == 0 {
            return Poll::Pending;
        }
        let taken: Vec<u8> =
            slices.iter().flat_map(|slice| slice.iter().copied()).take(self.credit).collect();
        self.credit -= taken.len();
        self.bytes.extend(&taken);
        self.writes.push(slices.iter().map(|slice| slice.as_ptr().addr()).collect());
        Poll::Ready(Ok(taken.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.is_closed = true;
        Poll::Ready(Ok(()))
    }
}

#[test]
fn each_prefix_has_its_bytes() {
    use LengthPrefix::{U8, U16, U24, U32, U64, Varint};

    let prefixes: [(_, &[u8]); _] = [
        (U8, &[200]),
        (U16, &[0, 200]),
        (U24, &[0, 0, 200]),
        (U32, &[0, 0, 0, 200]),
        (U64, &[0, 0, 0, 0, 0, 0, 0, 200]),
        (Varint, &[0xc8, 1]),
    ];
    for (prefix, bytes) in prefixes {
        assert_eq!(
            frames(&Framing::new().prefix(prefix), &[[7_u8; 200]]),
            [bytes, &[7; 200]].concat()
        );
    }
    let little = Framing::new().prefix(U24).prefix_order(ByteOrder::Little);
    assert_eq!(frames(&little, &[7_u8]), [1, 0, 0, 7]);
}

#[test]
fn a_sink_gets_whole_batches_and_is_closed() {
    let pool = Watched::new(4096);
    let framing = Framing::new().batch_len(10_000).pool(&pool);
    let mut writer = framing.writer(open());
    block_on(stream::iter(0..10_000_u32).map(Ok).forward(&mut writer)).unwrap();
    let socket = writer.get_ref();
    assert_eq!(socket.bytes, (0..10_000).flat_map(u32::to_be_bytes).collect::<Vec<_>>());
    assert_eq!((socket.writes.len(), socket.is_closed, pool.in_use()), (4, true, 0));
}

#[test]
fn a_stalled_sink_holds_up_writes_and_cancelling_them_tears_no_frame() {
    let pool = Watched::new(16);
    let framing = Framing::new().batch_len(50).pool(&pool);
    let (mut writer, messages) =
        (framing.writer(Socket::default()), [40, 30, 100, 0, 9].map(message));
    for message in &messages {
        while writer.write(message).now_or_never().is_none() {
            assert!(writer.buffered_len() < 50 + 105);
            writer.get_mut().credit = 7;
        }
    }
    while writer.flush().now_or_never().is_none() {
        writer.get_mut().credit = 1;
    }
    assert_eq!(writer.get_ref().bytes, frames(&framing, &messages));
}

#[test]
fn a_frame_that_is_encoded_once_reaches_many_sinks_without_a_copy() {
    let framing = Framing::new();
    let frame = Rope::try_build(|builder| framing.encode(&message(5000), builder)).unwrap();
    for _ in 0..3 {
        let mut writer = framing.writer(open());
        writer.queue(&1_u8).unwrap();
        writer.queue_encoded(&frame);
        block_on(writer.close()).unwrap();
        let calls = &writer.get_ref().writes;
        assert!(calls.len() == 1 && calls[0][1] == address(&frame));
    }
}

#[test]
fn a_refused_packet_leaves_no_trace() {
    let pool = Watched::new(4096);
    let framing = Framing::new().pool(&pool);
    let mut short = framing.clone().max_len(10).writer(Vec::new());
    assert_fails!(short.write_blocking(&[0_u8; 11]), TooLong { limit: 10 });
    short.flush_blocking().unwrap();
    assert_eq!((short.get_ref().len(), pool.in_use()), (0, 0));

    let mut narrow = framing.prefix(LengthPrefix::U8).writer(());
    narrow.queue(&7_u8).unwrap();
    assert_fails!(narrow.queue(&[0_u8; 256]), TooLong { limit: 255 });
    assert_eq!(narrow.into_parts().1, [1, 7]);
}

#[test]
fn a_sink_that_takes_no_more_is_an_error() {
    let mut room = [0; 3];
    let mut writer = Framing::new().writer(&mut room[..]);
    writer.write_blocking(&7_u32).unwrap();
    assert_eq!(
        io::Error::from(writer.flush_blocking().unwrap_err()).kind(),
        io::ErrorKind::WriteZero
    );
    assert_eq!(writer.buffered_len(), 1);
}

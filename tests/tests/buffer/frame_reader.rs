//! Packets from bytes that arrive in any way.

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use eventwire::Packet;
use eventwire::buffer::{BufferError, FrameReader, Framing, LengthPrefix, Rope};
use eventwire::packet::{ByteOrder, Limits};
use futures::executor::block_on;
use futures::io::AsyncRead;
use futures::{FutureExt, StreamExt};

use crate::{Watched, address, noise};

#[derive(Packet, Clone, Debug, Default, PartialEq)]
pub struct Message {
    pub topic: String,
    pub payload: Rope,
}

pub fn message(len: usize) -> Message {
    Message { topic: "né".into(), payload: noise(len as u64, len).into() }
}

pub fn frames<T: eventwire::packet::Encode>(framing: &Framing, packets: &[T]) -> Vec<u8> {
    let encode =
        |builder: &mut _| packets.iter().try_for_each(|packet| framing.encode(packet, builder));
    Rope::try_build(encode).unwrap().to_vec()
}

/// Gives its bytes `step` at a time. It may be pending before each read, and may never end.
#[derive(Default)]
struct Socket {
    bytes: VecDeque<u8>,
    step: usize,
    stutters: bool,
    stays_open: bool,
    is_ready: bool,
    /// Where each read went.
    addresses: Vec<usize>,
}

fn socket(bytes: &[u8], step: usize) -> Socket {
    Socket { bytes: bytes.to_vec().into(), step, ..Socket::default() }
}

impl Read for Socket {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        self.addresses.push(to.as_ptr().addr());
        let len = to.len().min(self.step);
        self.bytes.read(&mut to[..len])
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        to: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        self.is_ready = !self.is_ready;
        if self.bytes.is_empty() && self.stays_open {
            return Poll::Pending;
        }
        if self.stutters && !self.is_ready {
            task.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(self.read(to))
    }
}

#[test]
fn every_framing_reads_the_same_however_the_bytes_arrive() {
    use LengthPrefix::{U16, U24, U32, U64, Varint};

    let messages = [0, 1, 122, 123, 124, 700, 20_000, 5].map(message);
    for prefix in [None, Some(U16), Some(U24), Some(U32), Some(U64), Some(Varint)] {
        for (step, chunk_len) in [(1, 64), (7, 1), (1000, 4096), (usize::MAX, 1 << 16)] {
            let pool = Watched::new(chunk_len);
            let order = if step == 7 { ByteOrder::Little } else { ByteOrder::Big };
            let framing = prefix.into_iter().fold(Framing::new(), Framing::prefix);
            let framing = framing.prefix_order(order).pool(&pool);
            let bytes = frames(&framing, &messages);

            let stream = framing.reader(Socket { stutters: true, ..socket(&bytes, step) });
            assert_eq!(block_on(stream.map(Result::unwrap).collect::<Vec<Message>>()), messages);

            let (mut reader, mut read) = (framing.reader(socket(&bytes, step)), Message::default());
            for message in &messages {
                assert!(reader.read_into_blocking(&mut read).unwrap() && read == *message);
            }
            assert_eq!(reader.read_blocking().unwrap(), None);
        }
    }
}

#[test]
fn a_read_that_is_cancelled_after_every_byte_loses_nothing() {
    let (framing, messages) = (Framing::new(), [3, 200].map(message));
    let mut reader =
        framing.reader(Socket { stutters: true, ..socket(&frames(&framing, &messages), 1) });
    let read: Vec<Message> =
        (0..250).filter_map(|_| reader.read().now_or_never()?.unwrap()).collect();
    assert_eq!(read, messages);
}

#[test]
fn payloads_share_the_chunk_that_they_arrived_in() {
    let pool = Watched::new(4096);
    let mut reader = Framing::new().pool(&pool).reader(socket(b"\x02ab\x02cd\x02ef\x02gh", 99));
    let first: (Rope, Bytes) = reader.read_blocking().unwrap().unwrap();
    let second = reader.try_read().unwrap().unwrap();
    let found = [address(&first.0), first.1.as_ptr().addr(), address(&second.0)];
    assert_eq!(found, [1, 4, 7].map(|offset| reader.get_ref().addresses[0] + offset));
    assert!(reader.try_read().unwrap().is_none() && pool.in_use() == 1);
}

#[test]
fn an_idle_connection_holds_no_chunk() {
    let pool = Watched::new(4096);
    let mut reader =
        Framing::new().pool(&pool).reader(Socket { stays_open: true, ..socket(b"", 99) });
    for (bytes, packet, in_use) in
        [(&b""[..], None, 0), (b"\0", None, 1), (b"\x07", Some(7_u16), 0), (b"", None, 0)]
    {
        reader.get_mut().bytes.extend(bytes);
        assert_eq!(reader.read().now_or_never().map(|read| read.unwrap().unwrap()), packet);
        assert_eq!(pool.in_use(), in_use);
    }
}

#[test]
fn the_end_inside_a_frame_is_told_from_an_invalid_frame() {
    let read = |framing: Framing, bytes: &[u8]| -> Vec<_> {
        let results = block_on(framing.reader::<String, _>(socket(bytes, 1)).collect::<Vec<_>>());
        results.into_iter().map(|result| result.unwrap_or_else(|error| error.to_string())).collect()
    };
    assert_eq!(
        read(Framing::new(), b"\x01a\x03b"),
        ["a", "the input ends at least 2 bytes too soon"]
    );
    assert_eq!(read(Framing::new(), b"\x01\xff\x01a"), ["at byte 1: invalid UTF-8"]);
    assert_eq!(
        read(Framing::new().prefix(LengthPrefix::U8), b"\x02\x02a\x02\x00a\x02\x01a\x02"),
        [
            "at byte 1: runs 1 byte past the length given for it",
            "at byte 1: 1 byte left over",
            "a",
            "the input ends at least 2 bytes too soon"
        ]
    );
    let endless_varint = read(Framing::new().prefix(LengthPrefix::Varint), &[0xff; 30]);
    assert_eq!(endless_varint, ["at byte 0: the number is out of range"]);
}

#[test]
fn a_frame_past_the_maximum_is_refused_as_soon_as_its_length_is_known() {
    let pool = Watched::new(4096);
    let framing = Framing::new().max_len(100).pool(&pool);
    let prefixed = |prefix| framing.clone().prefix(prefix);
    let cases: [(_, &[u8]); _] = [
        (framing.clone(), &[100]),
        (prefixed(LengthPrefix::U8), &[101]),
        (prefixed(LengthPrefix::U64), &[0xff; 8]),
    ];
    for (framing, bytes) in cases {
        let mut reader =
            framing.reader::<String, _>(Socket { stays_open: true, ..socket(bytes, 1) });
        assert_fails!(reader.read().now_or_never().unwrap(), TooLong { limit: 100 });
        assert!(block_on(reader.read()).unwrap().is_none() && pool.in_use() == 0);
    }
    let longest = frames(&framing, &["x".repeat(99)]).repeat(2);
    let mut reader = framing.reader::<String, _>(longest.as_slice());
    assert_eq!(reader.read_blocking().unwrap().unwrap().len(), 99);
    reader.set_max_len(99);
    assert_fails!(reader.read_blocking(), TooLong { limit: 99 });
}

#[test]
fn the_limits_of_the_decoder_apply_and_an_empty_packet_cannot_loop() {
    let shallow = Framing::new().limits(Limits::new().depth(1));
    assert_fails!(shallow.reader::<Vec<Vec<bool>>, _>(&[1, 1, 0][..]).read_blocking(), Decode(_));
    let error = Framing::new().reader::<(), _>(&[0][..]).read_blocking().unwrap_err();
    assert!(error.to_string().contains("needs a length prefix"));
}

#[test]
fn reading_goes_on_after_an_error_of_the_source() {
    struct Flaky(VecDeque<io::Result<u8>>);

    impl Read for Flaky {
        fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
            self.0.pop_front().unwrap().map(|byte| to[0] = byte).map(|()| 1)
        }
    }

    let [interrupted, timed_out] =
        [io::ErrorKind::Interrupted, io::ErrorKind::TimedOut].map(|kind| Err(kind.into()));
    let mut reader = Framing::new().reader(Flaky([interrupted, Ok(1), timed_out, Ok(2)].into()));
    assert!(
        matches!(reader.read_blocking(), Err(BufferError::Io(error)) if error.kind() == io::ErrorKind::TimedOut)
    );
    assert_eq!(reader.read_blocking().unwrap(), Some(0x0102_u16));
}

#[test]
fn bytes_that_were_read_ahead_survive_a_change_of_protocol() {
    let mut hello = Framing::new().reader(&b"\x01\x02hirest"[..]);
    assert_eq!(hello.read_blocking().unwrap(), Some(1_u8));
    let (mut names, mut name) = (hello.cast(), String::new());
    assert!(names.try_read_into(&mut name).unwrap() && name == "hi" && names.buffered_len() == 4);
    assert_eq!(names.into_parts().1, "rest");
}

thread_local! {
    static DECODED: Cell<usize> = const { Cell::new(0) };
}

/// A byte of a varying length, which counts how often it is decoded.
#[derive(Packet, Clone)]
struct Counted(#[packet(varint, assert = count())] u8);

#[derive(Packet)]
struct Ended(#[packet(until = b"\0")] Vec<Counted>);

fn count() -> bool {
    DECODED.set(DECODED.get() + 1);
    true
}

/// How many items are decoded on the way to the one frame in `socket`.
fn work<T>(
    framing: &Framing,
    socket: Socket,
    read: impl FnOnce(&mut FrameReader<T, Socket>) -> bool,
) -> usize {
    let mut reader = framing.reader(socket);
    DECODED.set(0);
    assert!(read(&mut reader));
    let addresses = &reader.get_ref().addresses;
    let moves = addresses.windows(2).filter(|pair| pair[1] != pair[0] + 1).count();
    assert!(moves < 20, "the bytes were moved {moves} times");
    DECODED.get()
}

#[test]
fn a_frame_that_arrives_a_byte_at_a_time_is_not_decoded_for_each() {
    const ITEMS: usize = 20_000;

    let (plain, prefixed) = (Framing::new(), Framing::new().prefix(LengthPrefix::U32));
    let list = [vec![Counted(200); ITEMS]];
    let blocking =
        |reader: &mut FrameReader<Vec<Counted>, _>| reader.read_blocking().unwrap().is_some();
    assert_eq!(work(&prefixed, socket(&frames(&prefixed, &list), 1), blocking), ITEMS);
    assert!(work(&plain, socket(&frames(&plain, &list), 1), blocking) < 20 * ITEMS);

    // Nothing in this frame says how long it is, and no byte follows it to prompt an attempt.
    let ended = frames(&plain, &list.map(Ended));
    let socket = Socket { stays_open: true, ..socket(&ended, 1) };
    assert!(
        work::<Ended>(&plain, socket, |reader| block_on(reader.read()).unwrap().is_some())
            < 20 * ITEMS
    );
}

#[test]
fn a_source_that_waits_after_each_byte_prompts_no_more_attempts() {
    let clock = eventwire::time::Clock::manual();
    let socket = Socket {
        stays_open: true,
        stutters: true,
        ..socket(&[vec![1; 20_000], vec![0]].concat(), 1)
    };
    let decoded = work::<Ended>(&Framing::new(), socket, |reader| {
        clock.enter(|| (0..=20_000).any(|_| reader.read().now_or_never().is_some())) || {
            clock.advance(std::time::Duration::from_secs(1));
            reader.read().now_or_never().is_some()
        }
    });
    assert!(decoded < 20 * 20_000, "{decoded}");
}

#[test]
fn a_packet_that_is_complete_comes_before_the_failure_that_follows_it() {
    let (writer, failing) = eventwire::buffer::byte_channel(1);
    writer.abort("reset");
    let bytes = socket(&[vec![1; 5000], vec![0]].concat(), 1);
    let mut reader =
        Framing::new().reader::<Ended, _>(futures::AsyncReadExt::chain(bytes, failing));
    assert_eq!(block_on(reader.read()).unwrap().unwrap().0.len(), 5000);
    assert!(matches!(block_on(reader.read()), Err(BufferError::Io(_))));
}

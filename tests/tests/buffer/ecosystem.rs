//! The traits of `bytes`, `std`, `futures` and tokio.

use std::io::{self, BufRead, IoSlice, Read, Write};

use bytes::{Buf, BufMut, BytesMut};
use eventwire::buffer::{Chunk, Framing, LengthPrefix, Rope, TokioIo, byte_channel};
use futures::{SinkExt, StreamExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::{Decoder, Encoder, Framed};

use crate::frame_reader::{Message, message};
use crate::{Watched, address, noise};

#[test]
fn buf_and_buf_mut_work_across_chunks() {
    let pool = Watched::new(3);
    let (mut builder, mut chunk) = (pool.builder(), Chunk::with_pool(4, &pool));
    chunk.put_u32_le(7);
    builder.put(&mut chunk);
    builder.put_bytes(b'x', 4);
    assert!(!chunk.has_remaining() && !chunk.has_remaining_mut());

    let mut rope = builder.build();
    let mut slices = [IoSlice::new(&[]); 4];
    assert_eq!(rope.chunks_vectored(&mut slices), 3);
    assert_eq!(slices.map(|slice| slice.len()), [3, 3, 2, 0]);
    assert_eq!(rope.get_u32_le(), 7);
    let start = address(&rope);
    assert_eq!(rope.copy_to_bytes(1).as_ptr().addr(), start);
    assert_eq!(rope.copy_to_bytes(3), "xxx");
}

#[test]
fn std_io_passes_bytes_through_every_buffer() {
    let pool = Watched::new(3);
    let (mut builder, mut chunk) = (pool.builder(), Chunk::with_pool(8, &pool));
    assert_eq!(chunk.write(b"one\ntwo\nthree").unwrap(), 8);
    io::copy(&mut chunk, &mut builder).unwrap();
    let (mut writer, reader) = byte_channel(64);
    builder.preview().clone().copy_to(&mut writer).unwrap();
    writer.close().unwrap();
    let sources: [Box<dyn BufRead>; _] = [Box::new(builder.build()), Box::new(reader)];
    for source in sources {
        assert_eq!(source.lines().map(Result::unwrap).collect::<Vec<_>>(), ["one", "two"]);
    }
}

#[test]
fn the_end_of_a_channel_has_a_fitting_kind_of_io_error() {
    let (writer, mut reader) = byte_channel(64);
    writer.abort("no disk");
    let error = reader.read(&mut [0]).unwrap_err();
    assert!(
        error.kind() == io::ErrorKind::ConnectionAborted && error.to_string().ends_with("no disk")
    );
    let (mut writer, _) = byte_channel(64);
    assert_eq!(writer.write(b"x").unwrap_err().kind(), io::ErrorKind::BrokenPipe);
}

/// Copies a rope through a chunk and a small channel to a builder, with the functions of `$io`.
macro_rules! relay {
    ($($io:ident)::+, $close:ident) => {{
        use $($io)::+::{AsyncWriteExt, copy, copy_buf};

        let (pool, bytes) = (Watched::new(7), noise(1, 1000));
        let (mut chunk, mut builder) = (Chunk::with_pool(1000, &pool), pool.builder());
        let (mut writer, mut reader) = byte_channel(10);
        copy(&mut pool.rope(&bytes), &mut chunk).await.unwrap();
        let writing = async {
            copy_buf(&mut chunk, &mut writer).await?;
            AsyncWriteExt::$close(&mut writer).await?;
            AsyncWriteExt::$close(&mut writer).await
        };
        futures::try_join!(writing, copy(&mut reader, &mut builder)).unwrap();
        assert_eq!(builder.build(), bytes);
        assert_fails!(writer.write_text("late").await, Closed);
    }};
}

#[tokio::test]
async fn the_async_traits_pass_bytes_through_every_buffer() {
    relay!(futures::io, close);
    relay!(tokio::io, shutdown);
}

#[tokio::test]
async fn frames_cross_tcp_to_a_codec_and_back() {
    let pool = Watched::new(1 << 16);
    let framing = Framing::new().prefix(LengthPrefix::Varint).pool(&pool);
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    let mut server = Framed::new(listener.accept().await.unwrap().0, framing.codec::<Message>());
    let echo = tokio::spawn(async move {
        while let Some(message) = server.next().await {
            server.send(message.unwrap()).await.unwrap();
        }
    });

    let messages = [0, 100, 200, 1 << 20, 3].map(message);
    let (incoming, outgoing) = client.into_split();
    let writing =
        futures::stream::iter(&messages).map(Ok).forward(framing.writer(TokioIo::new(outgoing)));
    let reading =
        framing.reader(TokioIo::new(incoming)).map(Result::unwrap).collect::<Vec<Message>>();
    let (written, echoed) = futures::join!(writing, reading);
    assert!(written.is_ok() && echoed == messages);
    echo.await.unwrap();
}

#[test]
fn the_codec_waits_refuses_and_reports_a_cut_frame() {
    let mut codec = Framing::new().max_len(10).codec::<String>();
    let mut bytes = BytesMut::from(&b"\x03a"[..]);
    assert_fails!(codec.encode("far too long", &mut bytes), TooLong { limit: 10 });
    assert_eq!(codec.decode(&mut bytes).unwrap(), None);
    assert_fails!(codec.decode_eof(&mut bytes), Truncated { missing: 2 });
    bytes.extend(b"bc\x0a");
    assert_eq!(codec.decode(&mut bytes).unwrap().unwrap(), "abc");
    assert_fails!(codec.decode(&mut bytes), TooLong { limit: 10 });
    assert_eq!(format!("{:?}", Rope::from(bytes.freeze())), r#"b"\n""#);
}

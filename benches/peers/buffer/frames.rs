//! Reads messages of a topic and 64 bytes from a stream of length-prefixed frames, and writes each
//! to another. The peer is `LengthDelimitedCodec`, with the fields parsed by hand.

use std::hint::black_box;

use bytes::{Buf, BufMut, BytesMut};
use eventwire::Packet;
use eventwire::buffer::{Framing, LengthPrefix, Rope, TokioIo};
use futures::executor::block_on;
use futures::{SinkExt, StreamExt};
use tokio_util::codec::{BytesCodec, FramedRead, FramedWrite, LengthDelimitedCodec};

use crate::suite::Suite;

const MESSAGES: u64 = 20_000;

#[derive(Packet, Default)]
struct Message {
    #[packet(len = u8)]
    topic: String,
    #[packet(rest)]
    payload: Rope,
}

async fn eventwire(framing: &Framing, input: &[u8], output: &mut Vec<u8>) {
    let (mut reader, mut writer) =
        (framing.reader(TokioIo::new(input)), framing.writer(TokioIo::new(output)));
    let mut message = Message::default();
    while reader.read_into(&mut message).await.unwrap() {
        writer.write(black_box(&message)).await.unwrap();
    }
    writer.flush().await.unwrap();
}

async fn tokio_util(input: &[u8], output: &mut Vec<u8>) {
    let mut reader = FramedRead::with_capacity(input, LengthDelimitedCodec::new(), 64 << 10);
    let (mut writer, mut topic) = (FramedWrite::new(output, BytesCodec::new()), String::new());
    while let Some(frame) = reader.next().await {
        let mut payload = frame.unwrap();
        let len = payload.get_u8();
        str::from_utf8(&payload[..len.into()]).unwrap().clone_into(&mut topic);
        payload.advance(len.into());
        let (topic, payload) = black_box((&topic, &payload));

        let bytes = writer.write_buffer_mut();
        bytes.put_u32((1 + topic.len() + payload.len()).try_into().unwrap());
        bytes.put_u8(len);
        bytes.put_slice(topic.as_bytes());
        bytes.put_slice(payload);
        if bytes.len() >= 64 << 10 {
            SinkExt::<BytesMut>::flush(&mut writer).await.unwrap();
        }
    }
    SinkExt::<BytesMut>::flush(&mut writer).await.unwrap();
}

pub(super) fn relay(suite: &mut Suite) {
    let framing = Framing::new().prefix(LengthPrefix::U32);
    let message = Message { topic: "sensors/kitchen".into(), payload: Rope::from(&[7; 64]) };
    let input = Rope::try_build(|builder| {
        (0..MESSAGES).try_for_each(|_| framing.encode(&message, builder))
    });
    let (input, mut output) = (input.unwrap().to_vec(), Vec::new());
    let mut group = suite.work("relay frames", MESSAGES);
    let mut bench = |name: &str, run: &dyn Fn(&mut Vec<u8>)| {
        group.bench(name, |bencher| {
            bencher.iter(|| {
                output.clear();
                run(&mut output);
                assert!(output == input);
            });
        });
    };
    bench("eventwire", &|output| block_on(eventwire(&framing, &input, output)));
    bench("tokio-util", &|output| block_on(tokio_util(&input, output)));
}
